"""A group of automorphisms, and the small matrices that its subgroups collapse a matrix to."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._matrices import codes
from distrib._matrices.codes import UNITS, Codes, Values
from distrib._searches.symmetry.graph import Vertices

_POOL = 10  # the fewest elements that product replacement keeps
_STIRS = 60  # its steps before the first element is used, and four more for each in the pool
_GENERATOR_COUNTS = 1, 1, 1, 2, 2, 3  # one is drawn for each subgroup


@dataclass(frozen=True)
class Orbits:
    """The orbits of the rows, or columns. A vector that the subgroup fixes has a unit for each."""

    of: NDArray[np.intp]  # the number of each line's orbit
    exponents: Codes  # of each line's unit, if the first line of its orbit has 1
    firsts: Vertices
    sizes: NDArray[np.intp]

    @classmethod
    def from_least(cls, least: Vertices, units: int) -> Orbits:
        """Make them from the least vertex in the orbit of each line's first vertex."""
        firsts, of, sizes = np.unique(least // units, return_inverse=True, return_counts=True)
        return cls(of, (-least % units * (4 // units)).astype(np.uint8), firsts, sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    def lift(self, exponents: NDArray[Any]) -> Codes:
        """The unit of each line, from that of each orbit."""
        return np.array((self.exponents + exponents[self.of]) % 4, np.uint8)


def collapse(entries: Codes, rows: Orbits, columns: Orbits) -> Values:
    """The small matrix with an entry for each orbit of rows and each orbit of columns.

    An entry is taken from the first row of its orbit. It is the sum over the orbit of columns,
    each divided by its unit.
    """
    by_orbit = np.argsort(columns.of, kind="stable")
    turned = codes.NUMBERS[entries[rows.firsts]] * UNITS[columns.exponents].conj()
    return np.add.reduceat(turned[:, by_orbit], columns.sizes.cumsum() - columns.sizes, axis=1)


def _least(permutations: list[Vertices]) -> Vertices:
    """The least point in the orbit of each point, under some permutations."""
    least = np.empty_like(permutations[0])
    kernels.orbits.least_points(least, np.array(permutations))
    return least


def _power(permutation: Vertices, exponent: int) -> Vertices:
    result = np.arange(len(permutation), dtype=np.int32)
    for bit in f"{exponent:b}":
        result = result[result]
        if bit == "1":
            result = permutation[result]
    return result


@dataclass(frozen=True)
class Group:
    """Permutations of the vertices of a matrix's lines, numbered as in `graph`."""

    generators: Vertices
    units: int

    @property
    def moves_lines(self) -> bool:
        """Whether it has more than the scalars, which are automorphisms of every matrix."""
        lines = np.arange(self.generators.shape[1]) // self.units
        return bool((self.generators // self.units != lines).any())

    def _elements(self, rng: np.random.Generator) -> Iterator[Vertices]:
        """Yield random elements, by product replacement."""
        count = max(_POOL, len(self.generators) + 1)
        pool = [self.generators[k % len(self.generators)] for k in range(count)]
        product = pool[0]
        step = 0
        while True:
            for i, j in rng.integers([count, count - 1], size=(256, 2)).tolist():
                other = j + 1 if j >= i else j  # any but i
                pool[i] = pool[i][pool[other]]
                product = product[pool[i]]
                step += 1
                if step > _STIRS + 4 * count:
                    yield product

    def _random_power(self, element: Vertices, rng: np.random.Generator) -> Vertices:
        """A random power of an element, times a random scalar."""
        cycle_lengths = set(np.bincount(_least([element])).tolist()) - {0}
        order = math.lcm(*cycle_lengths)
        small_factors = rng.integers(1, 25, size=rng.integers(4)).tolist()
        exponent = math.gcd(order, math.prod(small_factors))
        power = _power(element, exponent if exponent < order else 1)
        turned: Vertices = power - power % self.units
        return turned + (power + int(rng.integers(self.units))) % self.units

    def subgroups(self, rng: np.random.Generator) -> Iterator[tuple[Orbits, Orbits] | None]:
        """The orbits of random subgroups on rows and columns; None where no vector is fixed."""
        elements = self._elements(rng)
        while True:
            count = _GENERATOR_COUNTS[rng.integers(len(_GENERATOR_COUNTS))]
            least = _least([self._random_power(next(elements), rng) for _ in range(count)])
            lines = least.reshape(-1, self.units)
            if (lines[:, 0] == lines[:, self.units // 2]).any():  # it negates a line
                yield None
            else:
                rows, columns = lines[:, 0].reshape(2, -1)
                yield Orbits.from_least(rows, self.units), Orbits.from_least(columns, self.units)
