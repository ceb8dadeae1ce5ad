"""Tabu search for a large excess, among all signs or those that a subgroup fixes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._matrices import codes
from distrib._matrices.codes import UNITS, Codes, Values
from distrib._searches.maximize import signs
from distrib._searches.maximize.signs import Signing, alternate, best_turns
from distrib._searches.search import Search
from distrib._searches.symmetry.group import Orbits, collapse

MOST_COLUMNS = 4096  # of the real form, since the kernel's sums have 16 bits
_TRY_WORK = 4 * 10**8  # steps times their length
_STEP_OVERHEAD = 100  # what a step costs besides, as a length
_STEPS_PER_ROW = 2000  # of one start, before the search begins anew
_MOST_STARTS = 8  # in one try
_POLISH_STEPS_PER_ROW = 20
_POLISH_RADIUS = 3  # of the directions that keep the real form's entries small
_NO_GOAL = 2**62  # an excess that the kernel never reaches
_DIRECTIONS = [complex(a, b) for a, b in [(1, 0), (1, 1), (2, 1), (3, 1), (3, 2), (4, 1), (4, 3)]]
_DIRECTIONS += [direction.conjugate() for direction in _DIRECTIONS[2:]]
_HALF_CIRCLE = [turn * direction for direction in _DIRECTIONS for turn in (1, 1j)]  # for signs
_RADIUS = 12  # of the finer directions that a collapsed matrix has room for
# The exponent of i in (s + it)/(1 + i), by s and then by t, each 1 or else -1.
_EXPONENTS: Codes = np.array([[codes.ONE, codes.MINUS_I], [codes.I, codes.MINUS_ONE]], np.uint8)


@dataclass
class Tabu(Search[Signing]):
    """The search for a large excess, on a matrix that is held whole."""

    goal: int  # a norm that ends the search

    @cached_property
    def _is_all_real(self) -> bool:
        """Whether the matrix is real as well as the units, so that every excess is."""
        return self.real and codes.is_real(codes.present(self.entries))

    @cached_property
    def _numbers(self) -> NDArray[Any]:
        return self._single(codes.NUMBERS)[self.entries]

    def _single(self, values: Values) -> NDArray[Any]:
        """Some values in single precision, and real if all can be."""
        return values.real.astype(np.float32) if self._is_all_real else values.astype(np.complex64)

    def _line_sums(self, rows: Codes, columns: Codes) -> tuple[Values, Values]:
        r, c = self._single(UNITS[rows]), self._single(UNITS[columns])
        return (r * (self._numbers @ c)).astype(complex), (c * (r @ self._numbers)).astype(complex)

    def _real_form(self, x: NDArray[Any], direction: complex) -> NDArray[Any]:
        """The real matrix whose excess the kernels raise.

        Write each unit as (s + it)/(1 + i) with signs s and t. The part of a quaternary
        excess in one direction is then the excess of a real matrix of twice the order.
        """
        if self._is_all_real:
            return x.real
        if self.real:  # with signs alone, that part is the excess of a matrix of the same order
            return np.asarray(x * np.complex64(direction.conjugate())).real
        x = x * np.complex64(-1j * direction.conjugate())
        return np.block([[x.real, -x.imag], [-x.imag, -x.real]])

    def _turns(self, found: NDArray[Any]) -> Codes:
        """The units that signs of the real form stand for."""
        if self.real:
            return np.array(1 - found, np.uint8)
        s, t = found.reshape(2, -1)
        return np.asarray(_EXPONENTS[(1 - s) // 2, (1 - t) // 2], np.uint8)

    def _lines(self, direction: complex) -> NDArray[np.int8]:
        """The real form and its transpose, as the kernel takes them."""
        x = self._real_form(self._numbers, direction)
        return np.array([x, x.T], np.int8)

    def _climb(self, start: Signing, lines: NDArray[np.int8], steps: int, seed: int) -> Signing:
        """Run the kernel from the columns of `start`, and fit the rows to its result."""
        units = UNITS[start.columns] * (1 if self.real else 1 + 1j)
        found = (units.real if self.real else np.append(units.real, units.imag)).astype(np.int8)
        goal = round(self.goal**0.5) if self._is_all_real else _NO_GOAL
        kernels.search.tabu(found, lines, steps, goal, seed)
        turns = self._turns(found)
        row_sums, _ = self._line_sums(np.zeros_like(turns), turns)
        rows = best_turns(row_sums, real=self.real).turns
        return alternate(self._line_sums, rows, turns, real=self.real)

    def plain(self, number: int) -> Signing:
        rng = np.random.default_rng([self.seed, number])
        order = len(self.entries)
        directions = _HALF_CIRCLE if self.real else _DIRECTIONS
        lines = self._lines(directions[number % len(directions)])
        steps = _TRY_WORK // (lines.shape[1] + _STEP_OVERHEAD)
        length = min(steps, _STEPS_PER_ROW * order)
        found = []
        for restart in range(min(_MOST_STARTS, steps // length)):
            turns = signs.random_turns(rng, 2 * order, real=self.real)
            if number == 0 and restart == 0:  # the very first start is the matrix as it is
                turns[:] = 0
            start = alternate(self._line_sums, turns[:order], turns[order:], real=self.real)
            found += [start, self._climb(start, lines, length, int(rng.integers(2**31)))]
            if self.is_enough(found[-1]):
                break
        return self.keep_best(found)

    def within(
        self, rows: Orbits, columns: Orbits, steps: int, rng: np.random.Generator
    ) -> Signing:
        small = collapse(self.entries, rows, columns) * rows.sizes[:, None]
        direction = np.round(_RADIUS * np.exp(0.5j * np.pi * rng.random()))
        matrix = self._real_form(small, direction).astype(np.int32)
        found = np.empty(matrix.shape[1], np.int32)
        kernels.orbits.climb(found, matrix, steps, int(rng.integers(2**31)))
        across = self._turns(found)
        norm, down = best_turns(small @ UNITS[across], real=self.real)
        return Signing(norm, rows.lift(down), codes.CONJUGATE[columns.lift(-across)])

    def step_seconds(self, orbits: int) -> float:
        """A fit to the kernel's times, by the side of the collapsed real form."""
        side = orbits if self.real else 2 * orbits
        return 5e-8 + 4e-9 * side + 5e-11 * side**2

    def polish(self, found: Signing, rng: np.random.Generator) -> Signing:
        row_sums, _ = self._line_sums(found.rows, found.columns)
        total = complex(row_sums.sum())
        direction = complex(np.round(_POLISH_RADIUS * total / max(abs(total), 1)))
        steps = _POLISH_STEPS_PER_ROW * len(self.entries)
        climbed = self._climb(found, self._lines(direction), steps, int(rng.integers(2**31)))
        return self.keep_best([found, climbed])

    def keep_best(self, found: Iterable[Signing]) -> Signing:
        return signs.keep_best(found)

    def is_enough(self, found: Signing) -> bool:
        return found.norm >= self.goal
