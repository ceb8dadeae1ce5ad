"""Searches for the row and column units that make the excess large.

Units are held as exponents of i, so a sign is 0 or 2.
"""

from __future__ import annotations

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._kernels.sizes import LOW
from distrib._matrices import codes
from distrib._matrices.codes import UNITS, Codes, Values

LineSums = Callable[[Codes, Codes], tuple[Values, Values]]
"""The row sums and the column sums of a matrix, after its rows and columns are turned."""

MOST_COLUMNS = 4096  # for the tabu search, whose sums have 16 bits
MOST_ROWS = 64  # for the exhaustive search, which holds a column in one vector
PATTERNS_PER_SECOND = 2e9  # of the exhaustive search at order 40, on one core
TRY_SECONDS = 0.25  # of one try of the tabu search
_TASK_WORK = 4 * 10**8  # its steps times their length
_DIRECTIONS = [complex(a, b) for a, b in [(1, 0), (1, 1), (2, 1), (3, 1), (3, 2), (4, 1), (4, 3)]]
_DIRECTIONS += [direction.conjugate() for direction in _DIRECTIONS[2:]]


@dataclass
class Signing:
    norm: int  # the square of the modulus of the excess
    rows: Codes
    columns: Codes


def _norm(total: complex) -> int:
    return int(total.real) ** 2 + int(total.imag) ** 2


def _best_turns(sums: Values, *, real: bool) -> tuple[int, Codes]:
    """The units that line some sums up, and the norm of their total then."""
    total, options = complex(sums.sum()), []
    for direction in [1] if real else [total or 1, 1, 1 + 1j]:
        reach = (sums[:, None] * UNITS[:: 1 + real] * np.conj(direction)).real
        turns = (reach.argmax(axis=1) * (1 + real)).astype(np.uint8)
        options.append((_norm(complex(UNITS[turns] @ sums)), turns))
    return max(options, key=lambda option: option[0])


def alternate(
    line_sums: LineSums, rows: Codes, columns: Codes, *, real: bool, stop: Callable[[], bool] = bool
) -> Signing:
    """Turn all the rows or all the columns, whichever gains more, until neither gains."""
    while True:
        across, down = line_sums(rows, columns)
        by_rows, by_columns = _best_turns(across, real=real), _best_turns(down, real=real)
        gains = max(by_rows[0], by_columns[0]) > _norm(complex(across.sum()))
        if by_rows[0] >= by_columns[0]:
            rows = np.bitwise_and(rows + by_rows[1], 3)
        else:
            columns = np.bitwise_and(columns + by_columns[1], 3)
        if not gains or stop():
            return Signing(max(by_rows[0], by_columns[0]), rows, columns)


def random_turns(rng: np.random.Generator, order: int, *, real: bool) -> Codes:
    return np.array(rng.choice([0, 2] if real else [0, 1, 2, 3], order), np.uint8)


class _Search(ABC):
    """Numbered tries, of which the first of the best is kept."""

    @abstractmethod
    def __call__(self, task: int) -> Signing: ...

    def try_signs(self, tasks: range) -> Signing:
        return self.keep_best(map(self, tasks))

    def keep_best(self, found: Iterable[Signing]) -> Signing:
        return max(found, key=lambda signing: signing.norm)


@dataclass
class Tabu(_Search):
    """Task 0 starts from the given signs, and the others from random ones."""

    entries: Codes
    real: bool
    seed: int
    goal: int  # a norm that ends the search

    @cached_property
    def _numbers(self) -> NDArray[Any]:
        return (
            codes.NUMBERS.real.astype(np.float32)
            if self.real
            else codes.NUMBERS.astype(np.complex64)
        )[self.entries]

    def _line_sums(self, rows: Codes, columns: Codes) -> tuple[Values, Values]:
        r, c = (
            UNITS[x].real.astype(np.float32) if self.real else UNITS[x].astype(np.complex64)
            for x in (rows, columns)
        )
        return (r * (self._numbers @ c)).astype(complex), (c * (r @ self._numbers)).astype(complex)

    def _lines(self, direction: complex) -> NDArray[np.int8]:
        """The real matrix whose excess the kernel raises, and its transpose.

        Write each unit as (s + it)/(1 + i) with signs s and t. The part of a quaternary
        excess in one direction is then the excess of a real matrix of twice the order.
        """
        x = self._numbers
        if not self.real:
            x = x * np.complex64(-1j * direction.conjugate())
            x = np.block([[x.real, -x.imag], [-x.imag, -x.real]])
        return np.array([x, x.T], np.int8)

    def _climb(self, start: Signing, lines: NDArray[np.int8], steps: int, seed: int) -> Signing:
        units = UNITS[start.columns] * (1 if self.real else 1 + 1j)
        signs = (units.real if self.real else np.append(units.real, units.imag)).astype(np.int8)
        goal = round(self.goal**0.5) if self.real else 2**62
        kernels.search.tabu(signs, lines, steps, goal, seed)
        if self.real:
            turns = (1 - signs).astype(np.uint8)
        else:
            s, t = signs.reshape(2, -1) < 0
            turns = (2 * t + (s != t)).astype(np.uint8)
        rows = _best_turns(self._line_sums(np.zeros_like(turns), turns)[0], real=self.real)[1]
        return alternate(self._line_sums, rows, turns, real=self.real)

    def __call__(self, task: int) -> Signing:
        rng, order = np.random.default_rng([self.seed, task]), len(self.entries)
        lines = self._lines(_DIRECTIONS[task % len(_DIRECTIONS)])
        steps = _TASK_WORK // (lines.shape[1] + 100)
        length, found = min(steps, 2000 * order), []
        for restart in range(min(8, steps // length)):
            turns = random_turns(rng, 2 * order, real=self.real) * bool(task or restart)
            start = alternate(self._line_sums, turns[:order], turns[order:], real=self.real)
            found += [start, self._climb(start, lines, length, int(rng.integers(2**31)))]
            if found[-1].norm >= self.goal:
                break
        return max(found, key=lambda signing: signing.norm)


@dataclass
class Exhaustive(_Search):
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
        return min(len(self._columns) - 1 - LOW, 21)

    @property
    def tasks(self) -> range:
        return range(2 ** (len(self._columns) - 1 - LOW - self._middle))

    def __call__(self, task: int) -> Signing:
        columns, order, middle = self._columns, len(self.entries), self._middle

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
        return Signing(
            value**2, (2 * (sums[lane] < 0)).astype(np.uint8), (1 - chosen).astype(np.uint8)
        )
