"""Tabu search for a switching, among all vectors or those that a subgroup fixes."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._matrices import codes
from distrib._matrices.codes import Codes, Values
from distrib._searches.search import TRY_SECONDS, Search
from distrib._searches.symmetry.group import Orbits, collapse

_STEPS_PER_ROW = 200  # of one start, before the search begins anew
_MOST_STARTS = 100  # in one try


def _parts(values: Values) -> NDArray[np.int32]:
    """The real and the imaginary parts, along a new last axis."""
    return np.stack([values.real, values.imag], axis=-1).astype(np.int32)


@dataclass
class Settle(Search[Codes | None]):
    """The search for a switching. A try gives the exponents of i in v, or None if it fails."""

    wanted: Values
    switching: ClassVar[bool] = True

    def _settle(self, matrix: NDArray[np.int32], steps: int, seed: int) -> Codes | None:
        turns = np.zeros(len(matrix), np.int32)
        stride = 2 if self.real else 1  # between the exponents of i that are allowed
        found = kernels.orbits.settle(turns, matrix, _parts(self.wanted), stride, steps, seed)
        return turns.astype(np.uint8) if found else None

    def plain(self, number: int) -> Codes | None:
        rng = np.random.default_rng([self.seed, number])
        n = len(self.entries)
        matrix = _parts(codes.NUMBERS)[self.entries]
        if np.isin(matrix.sum(axis=1) @ np.array([1, 1j]), self.wanted).all():
            return np.zeros(n, np.uint8)
        steps = max(2, round(TRY_SECONDS / self.step_seconds(n)))
        length = min(steps, _STEPS_PER_ROW * n)
        seeds = rng.integers(2**31, size=min(_MOST_STARTS, steps // length)).tolist()
        return self.keep_best(self._settle(matrix, length, seed) for seed in seeds)

    def within(
        self, rows: Orbits, columns: Orbits, steps: int, rng: np.random.Generator
    ) -> Codes | None:
        small = _parts(collapse(self.entries, rows, columns))
        turns = self._settle(small, steps, int(rng.integers(2**31)))
        return None if turns is None else rows.lift(turns)

    def step_seconds(self, orbits: int) -> float:
        """A fit to the kernel's times: each step weighs every move against every row."""
        moves = orbits * (1 if self.real else 3)
        return 5e-8 + moves * (1e-8 + 1e-10 * (orbits + 32) * (2 + len(self.wanted)))

    def keep_best(self, found: Iterable[Codes | None]) -> Codes | None:
        return next((each for each in found if each is not None), None)

    def is_enough(self, found: Codes | None) -> bool:
        return found is not None
