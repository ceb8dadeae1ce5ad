"""Two wrong rows of a chain of levels, found level by level.

For vectors u and v that are Kronecker products of one vector for each level, uᵀ(XX* - wI)v comes
from the levels alone. Once it is not zero, half of one level's vector can be dropped so that it
stays so. In the end each vector has one entry left, and so stands for one row.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import IncompleteError
from distrib._compute.check.structure.levels import WHOLE, Chain, Gaussian, LevelTerm, Table, lift
from distrib._matrices import codes
from distrib._matrices.node import spans
from distrib._recipes.sums import Sum, gaussian

Vector = NDArray[np.float64]

# With entries up to 2⁶ and an order up to 2¹³, a level's products stay below 2⁵¹, and are exact.
_LARGEST_ENTRY = 2**6
_DRAWS = 400  # Each finds a fault with a probability of at least (1 - 2⁻⁶)¹²⁴ > 1/8.
_STRIP = 256  # rows of a pattern


class _Side:
    """A product of one vector for each level, and what it gives with each term of its level."""

    def __init__(self, chain: Chain, vectors: Sequence[Vector]) -> None:
        self._chain = chain
        self.vectors = list(vectors)
        self.images = [self._images(depth) for depth in range(len(chain))]

    @classmethod
    def of_row(cls, chain: Chain, row: int) -> _Side:
        digits = np.unravel_index(row, [level.order for level in chain])
        return cls(
            chain, [np.eye(1, x.order, int(k))[0] for x, k in zip(chain, digits, strict=True)]
        )

    def _images(self, depth: int) -> dict[LevelTerm, codes.Values]:
        level, vector = self._chain[depth], self.vectors[depth]
        found = {term: np.zeros(level.order, complex) for term in level.terms}
        for (block, symbol), image in found.items():
            values = codes.valuation({symbol: 1})
            for start, length in spans(0, level.order, _STRIP):
                rows = slice(start, start + length)
                if vector[rows].any():
                    image[:] += vector[rows] @ values[level.patterns[block][rows]]
        return found

    def set(self, depth: int, vector: Vector) -> None:
        self.vectors[depth] = vector
        self.images[depth] = self._images(depth)


class _Search:
    """The search in one matrix, in which the selected symbols are 1 and the others 0."""

    def __init__(self, chain: Chain, selected: Sequence[int], seed: int) -> None:
        self._chain = chain
        self._lowest: Table = dict.fromkeys(itertools.product(selected, repeat=2), Gaussian(1))
        self._rng = np.random.default_rng(seed)

    def _product(self, u: _Side, v: _Side) -> Gaussian:
        """uᵀXX*v."""
        table = self._lowest
        for ours, theirs in zip(reversed(u.images), reversed(v.images), strict=True):
            pairs = itertools.product(ours, theirs)
            table = lift((((s, t), complex(np.vdot(theirs[t], ours[s]))) for s, t in pairs), table)
        return table.get((WHOLE, WHOLE), Gaussian())

    def inner_product(self, i: int, j: int) -> Gaussian:
        return self._product(_Side.of_row(self._chain, i), _Side.of_row(self._chain, j))

    def _shows_fault(self, u: _Side, v: _Side, weight: int) -> bool:
        dot = math.prod(int(x @ y) for x, y in zip(u.vectors, v.vectors, strict=True))
        return self._product(u, v) != Gaussian(weight * dot)

    def _random_side(self) -> _Side:
        draws = (self._rng.integers(1, _LARGEST_ENTRY + 1, x.order) for x in self._chain)
        return _Side(self._chain, [each.astype(float) for each in draws])

    def _narrowed(self, u: _Side, v: _Side, weight: int) -> int:
        """Make u the vector of one row, while it still shows a fault. Return that row."""
        row = 0
        for depth, level in enumerate(self._chain):
            places = np.arange(level.order)
            whole = u.vectors[depth]
            low, high = 0, level.order
            while high - low > 1:
                middle = (low + high) // 2
                u.set(depth, whole * ((low <= places) & (places < middle)))
                low, high = (low, middle) if self._shows_fault(u, v, weight) else (middle, high)
            u.set(depth, whole * (places == low))
            row = row * level.order + low
        return row

    def faulty_row(self, weight: int, against: int | None = None) -> int | None:
        """A row that is wrong with any other, or `against` one; None if the draws show none."""
        fixed = None if against is None else _Side.of_row(self._chain, against)
        for _ in range(_DRAWS):
            u, v = self._random_side(), fixed or self._random_side()
            if self._shows_fault(u, v, weight):
                return self._narrowed(u, v, weight)
        return None


def find_rows(chain: Chain, selected: Sequence[int], seed: int) -> tuple[tuple[int, int], Sum, int]:
    """Two wrong rows of a matrix that is not orthogonal, their product, and the expected one."""
    search = _Search(chain, selected, seed)
    weight = search.inner_product(0, 0).re
    first = search.faulty_row(weight)
    if first is not None:
        own_weight = search.inner_product(first, first).re
        second = search.faulty_row(own_weight, first)
        if second is not None and any(product := search.inner_product(*sorted([first, second]))):
            return (min(first, second), max(first, second)), gaussian(*product), 0
        if weight == 0:  # Row 0 is zero, and so is the one at fault.
            return (0, 0), Sum(), own_weight
        if own_weight != weight:
            return (first, first), gaussian(own_weight), weight
    raise IncompleteError(
        "The proof has failed, but no two rows do, so no verdict is given. Run the check again; if "
        "this repeats, this machine's memory is faulty."
    )
