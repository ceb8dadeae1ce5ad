"""The largest excess under row and column negations, with its certificate."""

from __future__ import annotations

import contextlib
import hashlib
import math
import time
from dataclasses import replace

import numpy as np

from distrib._compute import estimates
from distrib._compute.check import check, choose_seed, one_pass
from distrib._compute.check import cost as check_cost
from distrib._compute.check.report import Report
from distrib._compute.maximize import signs
from distrib._compute.maximize.certificate import Certificate
from distrib._compute.maximize.signs import Signing
from distrib._engine import pace
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.remote import Round
from distrib._engine.runner import Runner
from distrib._engine.stage import Stage, batches
from distrib._errors import IncompleteError, InputError
from distrib._matrices import codes
from distrib._matrices.codes import Codes, Values
from distrib._matrices.entrywise import Repeating, Scaled
from distrib._matrices.node import Node
from distrib._recipes import operations
from distrib._recipes.matrix import Matrix
from distrib._recipes.requirements import spelt
from distrib._recipes.sums import gaussian
from distrib._recipes.term import Term
from distrib._units import format_duration

_EXACT_CHECK = 8192  # the order up to which the bounds rest on an exact check
_EXHAUSTIVE_SECONDS = 3600.0
_TRIES = batches("try_signs", "keep_best")


def _line_sums(node: Node, runner: Runner) -> tuple[Values, Values]:
    measured = one_pass.measure(node, 0, Checkpoint(runner), "signs")
    return measured.row_sums[0] @ np.array([1, 1j]), measured.column_sums[0] @ np.array([1, 1j])


def _bound(report: Report, node: Node, runner: Runner) -> tuple[str, int]:
    """The sharpest bound that is valid for what the check found, as a norm."""
    if report.weight is None:
        count = one_pass.measure(node, 0, Checkpoint(runner)).counts[0]
        return "nonzero_entries", count**2
    name, norm = next(iter(report.bounds)), report.order**2 * report.weight
    if not report.real:
        return name, norm
    # Negations change a real excess by even amounts.
    limit = math.isqrt(norm) - (math.isqrt(norm) - report.excess.re) % 2
    sharper = int(report.bounds.get("kounias_farmakis", limit + 1))
    return ("kounias_farmakis", sharper**2) if sharper <= limit else (name, limit**2)


def _search(job: signs.Tabu, seconds: float, runner: Runner) -> Signing:
    best, started, shown = job(0), time.monotonic(), 0
    if best.norm >= job.goal:
        return best
    runner.prepare(seconds)
    runner.progress.begin("searching", round(1000 * seconds), 0, "")
    tries = 1

    def next_round(workers: int) -> Round[None]:
        nonlocal tries
        workers = max(1, workers)
        each = math.ceil(pace.DRIVER_SECONDS * workers / signs.TRY_SECONDS)
        return Round(None, _TRIES(range(tries, tries := tries + each * workers), workers))

    # A copy travels without the arrays that the first task has cached.
    with contextlib.closing(runner.run(replace(job), next_round)) as results:
        for _, found in results:
            best = job.keep_best([best, *found])
            spent = time.monotonic() - started
            runner.progress.advance(round(1000 * min(spent, seconds)) - shown)
            shown = round(1000 * min(spent, seconds))
            if best.norm >= job.goal or spent >= seconds:
                break
    runner.progress.end()
    return best


def _stream(matrix: Term, goal: int, seconds: float, seed: int, runner: Runner) -> Signing:
    """Alternate between rows and columns, one pass over the entries for each step."""
    real, end = matrix.is_real, time.monotonic() + seconds
    rng, turns = np.random.default_rng(seed), np.zeros((2, matrix.order), np.uint8)
    best = Signing(-1, turns[0], turns[1])

    def line_sums(rows: Codes, columns: Codes) -> tuple[Values, Values]:
        node = Scaled(matrix.node, Repeating(rows), Repeating(columns), real=real)
        return _line_sums(node, runner)

    def late() -> bool:
        return time.monotonic() >= end

    while best.norm < 0 or (best.norm < goal and not late()):
        found = signs.alternate(line_sums, turns[0], turns[1], real=real, stop=late)
        best = max(best, found, key=lambda signing: signing.norm)
        turns = signs.random_turns(rng, turns.size, real=real).reshape(turns.shape)
    return best


def _exhaust(matrix: Term, best: Signing, goal: int, seconds: float, runner: Runner) -> Signing:
    n = matrix.order
    runner.prepare(0)  # a running cluster's size is known only once it is reached
    core_seconds = 2.0 ** min(n - 1, 1000) * n / 40 / signs.PATTERNS_PER_SECOND
    if n > signs.MOST_ROWS or core_seconds / runner.workers > seconds:
        raise InputError(
            f"An exhaustive search of order {n} would take {'over' if n > 1000 else 'about'} "
            f"{format_duration(core_seconds / runner.workers)} on {runner.workers} workers, and "
            f"{format_duration(seconds)} is allowed. Drop --exact to search without proof"
            + (", or allow more with --time." if n <= signs.MOST_ROWS else ".")
        )
    job = signs.Exhaustive(matrix.node.window(0, 0, n, n))
    runner.prepare(core_seconds)
    name = "maximize", matrix.identity(), hashlib.sha256(job.entries.data).hexdigest()
    checkpoint = Checkpoint(runner, name, matrix.fingerprint())
    kept = checkpoint.record("best", replace(best))
    if checkpoint.resumed:
        runner.progress.say("Resuming an unfinished exhaustive search.")

    def absorb(_: range, found: list[Signing]) -> bool:
        vars(kept).update(vars(job.keep_best([kept, *found])))
        return kept.norm >= goal

    absorb(range(0), [best])
    stage = Stage(
        "all signs", job, _TRIES, len(job.tasks), core_seconds, 2 ** (n - 1), (), "patterns"
    )
    stage.run(checkpoint, absorb)
    checkpoint.finish()
    return kept


def _find(
    matrix: Term, goal: int, runner: Runner, *, exactly: bool, seconds: float | None, seed: int
) -> Signing:
    n, real = matrix.order, matrix.is_real
    if n * (2 - real) > signs.MOST_COLUMNS:
        best = _stream(matrix, goal, 0 if exactly else seconds or 30, seed, runner)
    else:
        job = signs.Tabu(matrix.node.window(0, 0, n, n), real, seed, goal)
        estimates.Estimate(
            memory=check_cost.of_check(matrix.node, runner, exactly=False).memory
            + 16 * (n * (2 - real)) ** 2
        ).require_fit(runner)
        best = _search(job, 0.5 if exactly else seconds or (1 if n <= 32 else 5), runner)
    if exactly and best.norm < goal:
        return _exhaust(matrix, best, goal, seconds or _EXHAUSTIVE_SECONDS, runner)
    return best


def maximize(
    matrix: Term, runner: Runner, *, exactly: bool, seconds: float | None, seed: int | None
) -> Certificate:
    started, node, seed = time.monotonic(), matrix.numbers(), choose_seed(seed)
    real, sources = codes.is_real(node.alphabet), matrix.fingerprint()
    if exactly and not real:
        raise InputError("--exact is for real matrices. Drop it, or maximize to_real(...) instead.")
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"The time must be a positive number of seconds, not {seconds}.")
    report = check(matrix, runner, exactly=node.order <= _EXACT_CHECK, seed=None, save=False)
    bound, goal = _bound(report, node, runner)
    best = _find(matrix, goal, runner, exactly=exactly, seconds=seconds, seed=seed)
    signed = operations.signed(matrix, spelt(best.rows.tolist()), spelt(best.columns.tolist()))
    across = _line_sums(signed.node, runner)[0]
    excess = gaussian(
        int(across.real.astype(np.int64).sum()), int(across.imag.astype(np.int64).sum())
    )
    if (
        excess.re**2 + excess.im**2 != best.norm
        or best.norm > goal
        or matrix.fingerprint() != sources
    ):
        raise IncompleteError(
            "The signs do not give the excess that was found. Has the data changed?"
        )
    units = [1, 1j, -1, complex(0, -1)]
    return Certificate(
        recipe=matrix.recipe,
        order=node.order,
        real=real,
        excess=excess,
        original_excess=report.excess,
        upper_bound=math.isqrt(goal) if real else math.sqrt(goal),
        bound=bound,
        proof="bound" if best.norm == goal else "exhaustive" if exactly else None,
        kind=report.kind,
        verified_exactly=report.exact,
        seed=seed,
        seconds=time.monotonic() - started,
        row_signs=[units[e] for e in best.rows.tolist()],
        column_signs=[units[e] for e in best.columns.tolist()],
        matrix=Matrix(signed),
        readings=report.readings,
    )
