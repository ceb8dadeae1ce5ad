"""Checking a matrix: its verdict, set beside its claims, and saved in its store."""

from __future__ import annotations

import contextlib
import operator
import secrets
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any, NamedTuple

from distrib._base.errors import InputError
from distrib._base.units import format_duration, format_size
from distrib._compute.build import cost as build_cost
from distrib._compute.build.shards import survey
from distrib._compute.check import certificate, construction, cost, one_pass, verdict
from distrib._compute.check.findings import Findings
from distrib._compute.check.report import Report
from distrib._engine.checkpoint import Checkpoint, resuming
from distrib._engine.runner import Runner
from distrib._matrices import codes
from distrib._matrices.node import Node
from distrib._recipes.term import Term
from distrib._stores import sides
from distrib._stores.lease import Say
from distrib._stores.line_sums import LineSums
from distrib._stores.places import folder_at
from distrib._stores.results import save_results, withdraw_report
from distrib._stores.shards import DamageError, StoredArray
from distrib._stores.shared import SharedArray, for_one_computation, unwritten
from distrib._stores.store import Store

Labels = Mapping[str, Any]
Certify = Callable[[Iterable[bytes]], None]
"""Writes a certificate."""

_MINUTES = 120  # seconds, from which the check of a recipe points to a store
_MUCH_QUICKER = 10  # times, that a store must then be


class Method(NamedTuple):
    """How a matrix is to be checked."""

    is_exact: bool
    is_symbolic: bool
    certify: Certify | None


@dataclass
class _Choices:
    """What a resumed check must take over from its checkpoint."""

    seed: int


def choose_seed(seed: int | None) -> int:
    """The given seed, or a fresh one of 53 bits, which any JSON reader keeps whole."""
    if seed is not None and not 0 <= operator.index(seed) < 2**128:
        raise InputError(f"The seed must be from 0 to 2^128 - 1, not {seed}.")
    return secrets.randbits(53) if seed is None else int(seed)


def _stores_of(matrix: Term) -> list[Store]:
    return [source for source in matrix.sources if isinstance(source, Store)]


@contextlib.contextmanager
def _withdrawing_on_damage(matrix: Term, say: Say) -> Iterator[None]:
    """A store that is found damaged loses its report, even if it is only a factor."""
    try:
        yield
    except DamageError as damage:
        for store in _stores_of(matrix):
            if store.folder.address == damage.address:
                withdraw_report(store, say)
        raise


def _verify_stores(matrix: Term, node: Node, runner: Runner, *, resumed: bool) -> list[str]:
    """Test the checksums of what the pass will not read: kept factors, and finished work.

    Return a note for each store that no longer holds what its recipe wrote.
    """
    notes = []
    for store in _stores_of(matrix):
        factors = [(x, x.layout.shards) for x in store.factors() if isinstance(x, StoredArray)]
        survey(factors, runner, strict=True)
        array = node if store is matrix.origin else store.node
        which = "the shards"
        if isinstance(array, StoredArray) and store.has_its_recipe():
            shards = array.layout.shards
            (own,) = survey([(array, shards)], runner, strict=True, whole=resumed)
            if own == set(shards):
                continue
            which = f"{len(shards) - len(own):,} of the {len(shards):,} shards"
        notes.append(f"{which} of {store.location} are not those that its recipe wrote")
    return notes


def _notes(matrix: Term, report: Report) -> tuple[str, ...]:
    """What a reader of the verdict alone must be told."""
    notes = matrix.departures()
    notes += [note for store in _stores_of(matrix) for note in store.notes()]
    is_core = report.row_sums == report.column_sums and list(report.row_sums) in ([1], [-1])
    if is_core and report.order % 4 == 3 and report.readings and not report.orthogonal:
        notes.append(
            "its sums are those of an S-matrix or a core, so border(...) may be meant, which "
            "adds a row and a column of ones"
        )
    return tuple(notes)


def _save(
    store: Store, report: Report, labels: Labels, measured: one_pass.Measured, say: Say
) -> None:
    """Put the report and the sums of all lines into the store."""
    is_design = measured.symbols != [codes.ONE]
    symbols = list(map(codes.name, measured.symbols)) if is_design else []
    arrays = [LineSums(x, report.real, symbols) for x in (measured.row_sums, measured.column_sums)]
    save_results(store, {**report.to_json(), **labels}, arrays, say)


def _decide(
    matrix: Term, node: Node, seed: int, checkpoint: Checkpoint, method: Method
) -> Findings:
    if method.is_symbolic:
        return construction.examine(matrix, seed, checkpoint)
    if method.is_exact:
        return verdict.exact_verdict(node, seed, checkpoint, certified=bool(method.certify))
    return verdict.randomised_verdict(node, seed, checkpoint)


def _examine(
    matrix: Term, node: Node, checkpoint: Checkpoint, fresh_seed: int, method: Method
) -> tuple[Report, Findings]:
    """Run every stage of a check. The node has the matrix's entries."""
    runner = checkpoint.runner
    choices = checkpoint.record("choices", _Choices(fresh_seed))
    if checkpoint.resumed:
        runner.progress.say(f"Resuming an unfinished check, with its seed {choices.seed}.")
    claims = matrix.claims.stated()
    edited = _verify_stores(matrix, node, runner, resumed=checkpoint.resumed)
    found = _decide(matrix, node, choices.seed, checkpoint, method)
    # A large sum may list a symbol that has cancelled everywhere.
    counts = {codes.name(s): count for s, count in found.counts.items() if count}
    weights = {name: count // node.order for name, count in counts.items()}
    report = Report(
        recipe=matrix.recipe,
        order=node.order,
        real=codes.is_real(node.alphabet),
        variables=tuple(name for name in matrix.variables if name in counts),
        orthogonal=found.witness is None,
        witness=found.witness,
        type=None if found.witness else weights,
        row_sums=found.row_sums,
        column_sums=found.column_sums,
        claims=claims,
        exact=method.is_exact,
        proof=found.proof,
        entries_read=found.entries_read,
        sha256=matrix.origin.sha256() if matrix.origin and method.is_exact else None,
        seed=choices.seed,
        resumed=checkpoint.resumed,
        seconds=0,
        store=matrix.origin.location if isinstance(matrix.origin, Store) else None,
        readings=matrix.readings(),
        construction=matrix.claims.construction(),
        notes=tuple(edited),
        date=datetime.now(UTC).isoformat(timespec="seconds"),
        **found.symmetries,
    )
    return replace(report, notes=report.notes + _notes(matrix, report)), found


def _point_to_store(node: Node, runner: Runner) -> None:
    """Say so if the pass will take minutes, and a store with shared chunks would be quick."""
    seconds = cost.of_pass(node).seconds(runner)
    if seconds < _MINUTES or isinstance(node, SharedArray):
        return
    layout = sides.choose(node)
    if not layout.shared:
        return
    stored = unwritten(folder_at("."), "", layout, "")
    quicker = (build_cost.of_writing(node, layout) + cost.of_pass(stored)).seconds(runner)
    if _MUCH_QUICKER * quicker < seconds:
        runner.progress.say(
            f"Making every entry takes about {format_duration(seconds)}. Few of this matrix's "
            f"chunks differ, so `distrib build` and a check of its store would take about "
            f"{format_duration(quicker)}, and {format_size(build_cost.disk(node, layout))} of disk."
        )


def _prepare(matrix: Term, node: Node, runner: Runner, method: Method) -> None:
    """Refuse what does not fit, and start the workers if they are worth it."""
    with _withdrawing_on_damage(matrix, runner.progress.say):
        estimate = construction.estimate(matrix) if method.is_symbolic else cost.of_pass(node)
        if method.is_exact and not method.is_symbolic:
            if runner.memory is None and not method.certify:
                estimate.require_fit(runner)
                runner.prepare(estimate.core_seconds)  # so that they start during the sampling
            estimate = cost.of_check(node, runner, exactly=True)
            if method.certify and not cost.guess_for(node, runner):
                raise certificate.none_for(node, "A sample shows no structure in this matrix")
    if not method.is_symbolic:
        _point_to_store(node, runner)
        if shortcut := construction.shortcut(node, estimate.seconds(runner)):
            runner.progress.say(shortcut)
    estimate.require_fit(runner)
    runner.prepare(estimate.core_seconds)


def _save_if_possible(
    store: Store,
    report: Report,
    labels: Labels,
    measured: one_pass.Measured,
    say: Say,
    *,
    must: bool,
) -> None:
    try:
        _save(store, report, labels, measured, say)
    except OSError as error:
        if not report.ok:
            withdraw_report(store, say)
        if must:
            raise
        say(f"The results are not saved in {store.location}: {error.strerror or error}.")


def check(
    matrix: Term,
    runner: Runner,
    *,
    exactly: bool,
    seed: int | None,
    save: bool | None = None,
    labels: Labels | None = None,
    symbolic: bool = False,
    certify: Certify | None = None,
) -> Report:
    """Check a matrix.

    With `save` None its results go into its store if they can; with True they must; and with
    False they never do. The saved report also gets the keys of `labels`. A `symbolic` check has
    no sums of single lines, and saves nothing.
    """
    started = time.monotonic()
    method = Method(exactly or symbolic, symbolic, certify)
    fresh_seed = choose_seed(seed)
    say = runner.progress.say
    node = for_one_computation(matrix.node)
    _prepare(matrix, node, runner, method)
    name = "check", matrix.identity(), seed, method.is_exact, symbolic
    with (
        resuming(runner, name, matrix.fingerprint()) as checkpoint,
        _withdrawing_on_damage(matrix, say),
    ):
        report, found = _examine(matrix, node, checkpoint, fresh_seed, method)
        matrix.require_unchanged()
        report = replace(report, seconds=time.monotonic() - started)
        store = matrix.origin
        if isinstance(store, Store) and found.measured and save is not False:
            _save_if_possible(store, report, labels or {}, found.measured, say, must=bool(save))
        elif isinstance(store, Store) and symbolic and not report.ok:
            withdraw_report(store, say)
        if certify and found.structure and report.orthogonal:
            certify(certificate.contents(found.structure, report))
        elif certify:
            say("No certificate is written, since the matrix is not orthogonal.")
    return report
