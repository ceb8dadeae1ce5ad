"""Whether a matrix is orthogonal: the pass, and then a proof or the search for a witness."""

from __future__ import annotations

from dataclasses import dataclass

from distrib._base.errors import IncompleteError
from distrib._base.log import log
from distrib._base.units import format_duration
from distrib._compute.check import certificate, cost, exact, one_pass, witness
from distrib._compute.check.findings import Findings
from distrib._compute.check.one_pass import Measured
from distrib._compute.check.report import PAIRS, Witness
from distrib._compute.check.shared import sweep
from distrib._compute.check.shared import witness as shared_witness
from distrib._compute.check.structure.base import Structure
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.runner import Runner
from distrib._matrices import codes
from distrib._matrices.entrywise import Recoded
from distrib._matrices.node import Node
from distrib._recipes.sums import Sum
from distrib._stores.shared import SharedArray

_LONG = 10.0  # seconds, from which a change of method is announced


def _measure(node: Node, seed: int, checkpoint: Checkpoint, model: Node | None) -> Measured:
    if isinstance(node, SharedArray):
        return sweep.measure(node, seed, checkpoint, model)
    return one_pass.measure(node, seed, checkpoint, model=model)


def _witness(node: Node, failure: exact.Failure, weight: int | None) -> Witness:
    """Work the inner product out from the two rows, trusting nothing that led to them."""
    i, j, selected = failure
    chosen = Recoded(node, codes.selecting(*selected))
    product = witness.inner_product(chosen, i, j)
    expected = 0
    if i == j:
        expected = witness.inner_product(chosen, 0, 0).re if weight is None else weight
    if product == expected:
        raise IncompleteError(
            f"Rows {i} and {j} failed a test and then passed it, so no verdict is given. "
            "The data, or this machine's memory, may be faulty."
        )
    at = exact.values_at(selected, node.alphabet)
    if i == j and weight is None and expected == 0:  # row 0 is zero, and so is the one at fault
        return Witness((0, 0), Sum(), product.re, at)
    return Witness((i, j), product, expected, at)


def _disagreement(checkpoint: Checkpoint, what: str) -> IncompleteError:
    """The error for two tests that disagree. The checkpoint, being wrong, is dropped."""
    checkpoint.finish()
    return IncompleteError(
        f"{what}, so no verdict is given. Run the check again, with a new seed; if this repeats, "
        "the data or this machine's memory is faulty."
    )


def _refute(node: Node, measured: Measured, seed: int, checkpoint: Checkpoint) -> Witness | None:
    """Two wrong rows, if the randomised test has failed."""
    if not any(measured.counts):
        return Witness((0, 0), Sum(), 1)  # the zero matrix has no weight
    failing = measured.failing_symbols()
    if not failing:
        return None
    selected = tuple(measured.symbols[k] for k in failing)
    chosen = Recoded(node, codes.selecting(*selected))
    if isinstance(node, SharedArray):
        rows = shared_witness.find_rows(node, chosen, seed, checkpoint)
    else:
        rows = witness.find_rows(chosen, measured.z[list(failing)].sum(axis=0), seed, checkpoint)
    if rows is None:
        raise _disagreement(checkpoint, "The randomised test failed, but no two rows do")
    return _witness(node, exact.Failure(*rows, selected), None)


def randomised_verdict(node: Node, seed: int, checkpoint: Checkpoint) -> Findings:
    """Decide by the pass alone, and find a witness if the matrix fails."""
    measured = _measure(node, seed, checkpoint, None)
    found = _refute(node, measured, seed, checkpoint)
    return Findings.of_pass(measured, found, measured.symmetries())


def _turn_to_pairs(node: Node, runner: Runner, *, certified: bool) -> None:
    """Refuse or announce the cubic work, which the estimates have not foreseen."""
    if certified:
        raise certificate.none_for(node, "Some entries depart from the structure that a sample had")
    estimate = cost.of_pairs(node, runner)
    estimate.require_fit(runner)
    runner.prepare(estimate.core_seconds)
    seconds = estimate.seconds(runner)
    if seconds > _LONG:
        runner.progress.say(
            "Some entries depart from the structure that a sample suggested. Comparing all "
            f"pairs of rows instead takes about {format_duration(seconds)}."
        )


@dataclass
class _Model:
    """Which model the pass compares with, as the checkpoint keeps it."""

    digest: str | None


def _model(node: Node, checkpoint: Checkpoint, *, certified: bool = False) -> Structure | None:
    """The structure to compare the entries with, if there is one.

    A resumed pass must go on with the model that it has compared so far, or with none.
    """
    guess = cost.guess_for(node, checkpoint.runner)
    found = guess.complete(node, checkpoint) if guess else None
    digest = found.digest if found else None
    pinned = checkpoint.record("model", _Model(digest))
    if pinned.digest != digest:
        pinned.digest = None
        found = None
    if guess and found is None:
        _turn_to_pairs(node, checkpoint.runner, certified=certified)
    log.info("The structure to be compared with the entries: %s.", found.name if found else "none")
    return found


def _compare_pairs(node: Node, measured: Measured, checkpoint: Checkpoint) -> Witness | None:
    """Compare all pairs of rows. Return a witness if some fail."""
    height = exact.kept_height(cost.panels(node, checkpoint.runner).height, checkpoint)
    failure = exact.find_failure(exact.Panels(node, height), measured.count_of, checkpoint)
    if failure is None:
        return None
    weight = sum(measured.count_of[symbol] // node.order for symbol in failure.selected)
    return _witness(node, failure, weight)


def exact_verdict(node: Node, seed: int, checkpoint: Checkpoint, *, certified: bool) -> Findings:
    """Decide by a structure if every entry keeps to one, and else by all pairs of rows.

    A check that is to be `certified` is refused as soon as it is known to need the pairs.
    """
    structure = _model(node, checkpoint, certified=certified)
    model = structure.model if structure else None
    measured = _measure(node, seed, checkpoint, model)
    likely = measured.symmetries()
    if structure is None or measured.agreed != node.order**2:
        found = _refute(node, measured, seed, checkpoint)
        if structure and found is None:
            _turn_to_pairs(node, checkpoint.runner, certified=certified)
        found = found or _compare_pairs(node, measured, checkpoint)
        symmetries = exact.confirm(node, likely, checkpoint)
        return Findings.of_pass(measured, found, symmetries)._replace(proof=PAIRS)
    has_passed = measured.failing_symbols() is None
    if structure.is_orthogonal(measured.count_of, checkpoint) != has_passed:
        problem = f"The proof from {structure.name} and the randomised test disagree"
        raise _disagreement(checkpoint, problem)
    symmetries = {name: holds and structure.has_symmetry(name) for name, holds in likely.items()}
    findings = Findings.of_pass(measured, _refute(node, measured, seed, checkpoint), symmetries)
    return findings._replace(proof=structure.name, structure=structure)
