"""The proof of a maximum: every choice of signs is tried."""

from __future__ import annotations

import contextlib
import hashlib
import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._base.errors import InputError
from distrib._base.units import counted, format_duration
from distrib._compute.estimates import Work
from distrib._engine.checkpoint import resuming
from distrib._engine.runner import Runner
from distrib._engine.stage import Stage, batches
from distrib._kernels.sizes import LOW
from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._recipes.term import Term
from distrib._searches.maximize.signs import Signing, keep_best

MOST_ROWS = 64  # a column is held in one vector
_MIDDLE = 21  # columns, at the most
_PATTERNS_PER_SECOND = 2e9  # at order 40, on one core
_LONGEST_SECONDS = 3600.0  # unless the user allows another time
_LAST_ESTIMATED = 1000  # the order beyond which the time would overflow a float


@dataclass
class Exhaustive:
    """Every vector of column signs of a real matrix, up to negating them all.

    The first columns vary across the lanes of a vector, the middle ones in the kernel's
    loop, and the last ones, but for the very last, from task to task.
    """

    entries: Codes

    @cached_property
    def _columns(self) -> NDArray[np.int64]:
        numbers = codes.NUMBERS.real.astype(np.int64)[self.entries].T
        return np.pad(numbers, ((0, max(0, LOW + 1 - len(numbers))), (0, 0)))

    @property
    def _middle(self) -> int:
        return min(len(self._columns) - 1 - LOW, _MIDDLE)

    @property
    def tasks(self) -> range:
        return range(2 ** (len(self._columns) - 1 - LOW - self._middle))

    def keep_best(self, found: list[Signing]) -> Signing:
        return keep_best(found)

    def try_signs(self, tasks: range) -> Signing:
        return keep_best(map(self, tasks))

    def __call__(self, task: int) -> Signing:
        """The best signs among those that one task tries."""
        columns = self._columns
        order = len(self.entries)
        middle = self._middle

        def signs(pattern: int) -> NDArray[np.int64]:
            return np.array([1 - 2 * (pattern >> k & 1) for k in range(len(columns) - LOW)])

        def wide(x: NDArray[np.int64]) -> NDArray[np.int8]:
            return np.ascontiguousarray(np.pad(x, ((0, 0), (0, MOST_ROWS - order))), np.int8)

        lanes = np.array(list(itertools.product([1, -1], repeat=LOW)))
        low = lanes @ columns[:LOW]
        value, pattern = kernels.search.exhaust(
            wide(signs(task << middle)[None] @ columns[LOW:])[0],
            wide(2 * columns[LOW : LOW + middle]),
            np.ascontiguousarray(low.T + LOW, np.uint8),
            (LOW - low).sum(axis=1).astype(np.uint16),
        )
        rest = signs(task << middle | pattern)
        sums = low + rest @ columns[LOW:]
        lane = int(np.abs(sums).sum(axis=1).argmax())
        if np.abs(sums[lane]).sum() != value:
            raise RuntimeError("the exhaustive search and its own signs disagree")
        chosen = np.append(lanes[lane], rest)[:order]
        row_turns = np.where(sums[lane] < 0, codes.MINUS_ONE, codes.ONE).astype(np.uint8)
        column_turns = np.where(chosen < 0, codes.MINUS_ONE, codes.ONE).astype(np.uint8)
        return Signing(value**2, row_turns, column_turns)


def work(order: int, runner: Runner, seconds: float | None) -> Work:
    """The work of trying all signs. A search that would take too long is refused."""
    core_seconds = 2.0 ** min(order - 1, _LAST_ESTIMATED) * order / 40 / _PATTERNS_PER_SECOND
    allowed = seconds or _LONGEST_SECONDS
    needed = core_seconds / runner.workers_at_hand()
    if order > MOST_ROWS or needed > allowed:
        roughly = "over" if order > _LAST_ESTIMATED else "about"
        advice = "Drop --exact to search without proof"
        if order <= MOST_ROWS:
            advice += ", or allow more with --time"
        raise InputError(
            f"An exhaustive search of order {order} would take {roughly} "
            f"{format_duration(needed)} on {counted(runner.workers, 'worker')}, and "
            f"{format_duration(allowed)} is allowed. {advice}."
        )
    return Work(2 ** max(0, order - 1 - LOW - _MIDDLE), core_seconds)


@contextlib.contextmanager
def proving(
    matrix: Term, best: Signing, goal: int, seconds: float | None, runner: Runner
) -> Iterator[Signing]:
    """The best of all signs. The search stays in its checkpoint until the block ends well."""
    n = matrix.order
    core_seconds = work(n, runner, seconds).core_seconds
    payload = Exhaustive(matrix.node.whole())
    runner.prepare(core_seconds)
    graph = batches(Exhaustive.try_signs, Exhaustive.keep_best)
    size = 2 ** (n - 1)
    stage = Stage(
        "all signs", payload, graph, len(payload.tasks), core_seconds, size, (), "patterns"
    )
    kept = replace(best)

    def absorb(_: range, found: list[Signing]) -> bool:
        # In place, since the checkpoint holds this very object.
        vars(kept).update(vars(keep_best([kept, *found])))
        return kept.norm >= goal

    name = "maximize", matrix.identity(), hashlib.sha256(payload.entries.data).hexdigest()
    with resuming(runner, name, matrix.fingerprint()) as checkpoint:
        checkpoint.record("best", kept)
        if checkpoint.resumed:
            runner.progress.say("Resuming an unfinished exhaustive search.")
        absorb(range(0), [best])
        stage.run(checkpoint, absorb)
        yield kept
