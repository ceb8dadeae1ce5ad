"""The largest excess under row and column negations, with its certificate."""

from __future__ import annotations

import contextlib
import math
import time

import numpy as np

from distrib._base.errors import IncompleteError, InputError, shorten
from distrib._compute.check import check, choose_seed, one_pass
from distrib._compute.check import cost as check_cost
from distrib._compute.check.report import Report
from distrib._compute.estimates import Estimate
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.runner import Runner
from distrib._matrices import codes
from distrib._matrices.codes import Codes, Values
from distrib._matrices.entrywise import Repeating, Scaled
from distrib._matrices.node import Node
from distrib._recipes import bounds, operations
from distrib._recipes.matrix import Matrix
from distrib._recipes.requirements import spelt
from distrib._recipes.sums import gaussian, norm
from distrib._recipes.term import Term
from distrib._searches import search
from distrib._searches.maximize import doubled, exhaustive, signs, tabu
from distrib._searches.maximize.certificate import Certificate
from distrib._searches.maximize.signs import POWERS_OF_I, SIGNS, Signing
from distrib._searches.symmetry.finder import State

_EXACT_CHECK = 8192  # the order up to which the bounds rest on an exact check
_SLOW_GROUP = 400  # the order above which the automorphisms take several seconds to find
_BRIEF_PROOF = 20  # the order up to which all signs take less time than a search
_QUICK_SEARCH = 32  # the order up to which a second of searching is the default
_QUICK_PROOF = 44  # the order up to which a proof is too short to be worth a long search before it
_TABU_BYTES = 16  # for each entry of the real form


def _line_sums(node: Node, runner: Runner) -> tuple[Values, Values]:
    """The row sums and the column sums, by one pass over the entries."""
    measured = one_pass.measure(node, 0, Checkpoint(runner), "signs")
    return measured.row_sums[0] @ np.array([1, 1j]), measured.column_sums[0] @ np.array([1, 1j])


def _bound(report: Report, node: Node, units: int, runner: Runner) -> tuple[str, int]:
    """The name and the square of the sharpest bound that holds for what the check found."""
    if report.weight is None:
        count = one_pass.measure(node, 0, Checkpoint(runner)).counts[0]
        return "nonzero_entries", count**2
    name = next(iter(report.bounds))
    square = report.order**2 * report.weight
    if not report.real or units == POWERS_OF_I:
        return name, square
    # Negations change a real excess by even amounts.
    limit = math.isqrt(square) - (math.isqrt(square) - report.excess.re) % 2
    sharper = int(report.bounds.get("kounias_farmakis", limit + 1))
    if sharper <= limit:
        name = "kounias_farmakis"
        limit = sharper
    is_hadamard = report.weight == report.order
    if is_hadamard and report.order <= _EXACT_CHECK:
        sharpest = bounds.doubled(report.order)
        if sharpest and sharpest < limit and doubled.is_doubled(node.whole()):
            name = "doubled"
            limit = sharpest
    return name, limit**2


def _stream(
    matrix: Term, units: int, goal: int, seconds: float, seed: int, runner: Runner
) -> Signing:
    """Alternate between rows and columns, one pass over the entries for each step."""
    real = units == SIGNS
    end = time.monotonic() + seconds
    rng = np.random.default_rng(seed)
    rows, columns = np.zeros((2, matrix.order), np.uint8)
    best = Signing(-1, rows, columns)  # any result is better

    def line_sums(rows: Codes, columns: Codes) -> tuple[Values, Values]:
        node = Scaled(matrix.node, Repeating(rows), Repeating(columns), real=real)
        return _line_sums(node, runner)

    def late() -> bool:
        return time.monotonic() >= end

    while best.norm < 0 or (best.norm < goal and not late()):
        found = signs.alternate(line_sums, rows, columns, real=real, stop=late)
        best = signs.keep_best([best, found])
        rows, columns = signs.random_turns(rng, 2 * matrix.order, real=real).reshape(2, -1)
    return best


def _real_order(matrix: Term, units: int) -> int:
    """The order of the real form, on which the tabu search works."""
    return matrix.order if units == SIGNS else 2 * matrix.order


def _fits_tabu(matrix: Term, units: int) -> bool:
    return _real_order(matrix, units) <= tabu.MOST_COLUMNS


def _search_seconds(matrix: Term, units: int, *, exactly: bool, seconds: float | None) -> float:
    """The time for the search. Before a proof, it is only to meet the bound where that is easy."""
    if seconds and not exactly:
        return seconds
    if not _fits_tabu(matrix, units):
        return 0 if exactly else 30
    if matrix.order > _SLOW_GROUP:
        return 20
    if exactly:
        return 0.5 if matrix.order <= _QUICK_PROOF else 3
    return 1 if matrix.order <= _QUICK_SEARCH else 5


def _tabu_memory(matrix: Term, units: int) -> int:
    return _TABU_BYTES * _real_order(matrix, units) ** 2 if _fits_tabu(matrix, units) else 0


def _chosen_units(matrix: Term, units: int | None, *, exactly: bool) -> int:
    """How many units the rows and columns may be multiplied by. By default, the matrix's own."""
    matrix.numbers()
    if units is None:
        units = SIGNS if matrix.is_real else POWERS_OF_I
    if not isinstance(units, int | np.integer) or units not in (SIGNS, POWERS_OF_I):
        raise InputError(
            "The units must be 2, for 1 and -1, or 4, for i and -i too, not "
            f"{shorten(repr(units))}."
        )
    if exactly and not (matrix.is_real and units == SIGNS):
        obstacle = "--units is 4" if matrix.is_real else "this matrix is quaternary"
        raise InputError(
            f"--exact tries all signs 1 and -1 of a real matrix, and {obstacle}. Drop --exact: "
            "the search still proves a maximum that meets the upper bound."
        )
    return int(units)


def estimate(
    matrix: Term, runner: Runner, *, exactly: bool, seconds: float | None, units: int | None = None
) -> Estimate:
    """The cost if no search ends early. It refuses what `maximize` would then refuse."""
    units = _chosen_units(matrix, units, exactly=exactly)
    search.require_time(seconds)
    budget = _search_seconds(matrix, units, exactly=exactly, seconds=seconds)
    total = check_cost.of_check(matrix.node, runner, exactly=matrix.order <= _EXACT_CHECK)
    if exactly:
        total += Estimate((exhaustive.work(matrix.order, runner, seconds),))
    return total + search.estimate(_tabu_memory(matrix, units), budget, runner.workers)


def _search(
    matrix: Term, units: int, goal: int, seconds: float, seed: int, runner: Runner
) -> tuple[Signing, State | None]:
    if not _fits_tabu(matrix, units):
        return _stream(matrix, units, goal, seconds, seed, runner), None
    reading = check_cost.of_check(matrix.node, runner, exactly=False).memory
    Estimate(memory=reading + _tabu_memory(matrix, units)).require_fit(runner)
    payload = tabu.Tabu(matrix.node.whole(), units == SIGNS, seed, goal)
    if units == SIGNS and not matrix.is_real:  # its group would bring i and -i in
        return search.run_without_group(payload, seconds, runner), None
    return search.run(payload, seconds, runner)


def maximize(
    matrix: Term,
    runner: Runner,
    *,
    exactly: bool,
    seconds: float | None,
    seed: int | None,
    units: int | None = None,
) -> Certificate:
    """Search for the best signs, prove them best if `exactly`, and measure their excess."""
    started = time.monotonic()
    node = matrix.numbers()
    seed = choose_seed(seed)
    units = _chosen_units(matrix, units, exactly=exactly)
    search.require_time(seconds)
    report = check(matrix, runner, exactly=node.order <= _EXACT_CHECK, seed=None, save=False)
    bound, goal = _bound(report, node, units, runner)
    budget = _search_seconds(matrix, units, exactly=exactly, seconds=seconds)
    if exactly and node.order <= _BRIEF_PROOF:
        best = _stream(matrix, units, goal, 0, seed, runner)
        symmetry = None
    else:
        best, symmetry = _search(matrix, units, goal, budget, seed, runner)
    with contextlib.ExitStack() as unfinished:
        if exactly and best.norm < goal:
            best = unfinished.enter_context(exhaustive.proving(matrix, best, goal, seconds, runner))
        signed = operations.signed(matrix, spelt(best.rows.tolist()), spelt(best.columns.tolist()))
        row_sums, _ = _line_sums(signed.node, runner)
        matrix.require_unchanged()
    excess = gaussian(
        int(row_sums.real.astype(np.int64).sum()), int(row_sums.imag.astype(np.int64).sum())
    )
    if norm(excess) != best.norm or best.norm > goal:
        raise IncompleteError(
            "The signs do not give the excess that was found. Has the data changed?"
        )
    proof = None
    if best.norm == goal:
        proof = "bound"
    elif exactly:
        proof = "exhaustive"
    return Certificate(
        recipe=matrix.recipe,
        order=node.order,
        real=matrix.is_real,
        excess=excess,
        original_excess=report.excess,
        upper_bound=math.isqrt(goal) if matrix.is_real and units == SIGNS else math.sqrt(goal),
        bound=bound,
        proof=proof,
        kind=report.kind,
        verified_exactly=report.exact,
        seed=seed,
        seconds=time.monotonic() - started,
        row_signs=codes.as_units(best.rows),
        column_signs=codes.as_units(best.columns),
        matrix=Matrix(signed),
        readings=report.readings,
        symmetry=symmetry,
        units=units,
    )
