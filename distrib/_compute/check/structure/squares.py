"""‖XX*‖² for a chain of levels, exactly, as a stage of small products.

For X = Σ A_s ⊗ B_s it is Σ ⟨A_s A_t*, A_u A_v*⟩ ⟨B_s B_t*, B_u B_v*⟩, over all s, t, u and v.

BLAS finds one level's numbers without rounding. In a level of order q ≤ 2¹³, every partial sum of
A_s A_t* is a whole number up to 2¹³, which single precision holds. Every partial sum of an inner
product of two of those is at most q⁴ ≤ 2⁵², which double precision holds. The sums over levels
pass 2⁶⁴, and are taken in Python's integers.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._compute.check.structure.levels import (
    WHOLE,
    Chain,
    Gaussian,
    Level,
    LevelTerm,
    Table,
    lift,
)
from distrib._compute.estimates import Work
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.stage import Stage, batches
from distrib._matrices import codes
from distrib._matrices.codes import Values

LARGEST_ORDER = 2**13  # of a level

_STACKED_ROWS = 1024  # of all the terms together, on each side of one product
_PRODUCT_SECONDS = 1e-10  # for each product of two entries

Products = dict[int, Values]
"""By the number of an expansion: ⟨A_s A_t*, A_u A_v*⟩ at [s, t, u, v], or a part of that sum."""


def _panels(order: int, terms: int) -> list[slice]:
    height = _STACKED_ROWS // terms
    return [slice(row, row + height) for row in range(0, order, height)]


def work(order: int, terms: int) -> Work:
    """The work of multiplying the terms of one level."""
    pieces = math.comb(len(_panels(order, terms)) + 1, 2)
    return Work(pieces, _PRODUCT_SECONDS * (terms**2 * order**3 / 2 + terms**4 * order**2))


def memory(order: int, terms: int) -> int:
    """The bytes of two stacks in single precision, and of their product in several forms."""
    rows = min(_STACKED_ROWS, order * terms)
    return 16 * rows * order + 64 * rows**2


@dataclass
class _Expansion:
    """A level as its terms. Each term comes with the number that it gives each code."""

    level: Level
    values: dict[LevelTerm, Values]
    is_real: bool

    @classmethod
    def of(cls, level: Level, selected: Sequence[int] = ()) -> _Expansion:
        """Expand a level. In the last one, the `selected` symbols are 1 and the others 0."""
        values = {}
        is_real = True
        for block, pattern in level.patterns.items():
            alphabet = codes.present(pattern)
            is_real &= codes.is_real(alphabet)
            if selected:
                values[LevelTerm(block, codes.ONE)] = codes.valuation(dict.fromkeys(selected, 1))
                continue
            for symbol in codes.symbols_of(alphabet):
                values[LevelTerm(block, symbol)] = codes.valuation({symbol: 1})
        return cls(level, values, is_real)

    def _stack(self, rows: slice) -> NDArray[Any]:
        """Some rows of each term, one term below another."""
        height = len(range(self.level.order)[rows])
        shape = len(self.values), height, self.level.order
        stack = np.empty(shape, np.float32 if self.is_real else np.complex64)
        for out, (term, values) in zip(stack, self.values.items(), strict=True):
            numbers = np.asarray(values.real if self.is_real else values, stack.dtype)
            out[:] = numbers[self.level.patterns[term.block][rows]]
        return stack.reshape(-1, self.level.order)

    def products(self, rows: slice, columns: slice) -> Values:
        """What one window of every A_s A_t* adds, together with its mirror image."""
        count = len(self.values)
        left, right = self._stack(rows), self._stack(columns)
        windows = left @ np.conjugate(right, out=right).T
        windows = windows.reshape(count, len(left) // count, count, -1).swapaxes(1, 2)
        flat = windows.astype(float if self.is_real else complex, order="C").reshape(count**2, -1)
        found = np.asarray(flat @ flat.conj().T, complex).reshape((count,) * 4)
        if rows != columns:  # since (A_s A_t*)* is A_t A_s*
            found += found.transpose(1, 0, 3, 2).conj()
        return found

    def by_terms(self, products: Values) -> Iterator[tuple[Sequence[LevelTerm], complex]]:
        """Each four terms whose product is not zero, with that product."""
        terms = list(self.values)
        places = np.argwhere(products).tolist()
        for four, product in zip(places, products[products != 0].tolist(), strict=True):
            yield [terms[k] for k in four], product


class _Squares:
    """The payload that multiplies terms. A unit is one window of one expansion's products."""

    def __init__(self, expansions: list[_Expansion]) -> None:
        self.expansions = expansions
        self.units: list[tuple[int, slice, slice]] = []
        for number, each in enumerate(expansions):
            panels = _panels(each.level.order, len(each.values))
            for rows, columns in itertools.combinations_with_replacement(panels, 2):
                self.units.append((number, rows, columns))

    def multiply_patterns(self, units: range) -> Products:
        total: Products = {}
        for number, rows, columns in self.units[units.start : units.stop]:
            total[number] = total.get(number, 0) + self.expansions[number].products(rows, columns)
        return total

    def add_products(self, parts: list[Products]) -> Products:
        total: Products = {}
        for number, products in itertools.chain.from_iterable(x.items() for x in parts):
            total[number] = total.get(number, 0) + products
        return total


@dataclass
class _Total:
    """The products of one expansion so far, as the checkpoint keeps them."""

    products: Values


def _all_products(expansions: list[_Expansion], checkpoint: Checkpoint) -> list[Values]:
    totals = []
    for number, each in enumerate(expansions):
        nothing = np.zeros((len(each.values),) * 4, complex)
        totals.append(checkpoint.record(f"products {number}", _Total(nothing)))

    def absorb(_: range, parts: list[Products]) -> None:
        for number, products in payload.add_products(parts).items():
            totals[number].products += products

    payload = _Squares(expansions)
    seconds = sum(work(x.level.order, len(x.values)).core_seconds for x in expansions)
    graph = batches(_Squares.multiply_patterns, _Squares.add_products)
    units = len(payload.units)
    stage = Stage(
        "products of blocks", payload, graph, units, seconds, units, counts="", is_steady=False
    )
    stage.run(checkpoint, absorb)
    return [total.products for total in totals]


def squared_norms(
    chain: Chain, selections: Sequence[Sequence[int]], checkpoint: Checkpoint
) -> list[int]:
    """‖XX*‖² for each selection of the matrix's symbols, which are then 1, and the others 0."""
    upper = [_Expansion.of(level) for level in reversed(chain[:-1])]
    lowest = [_Expansion.of(chain[-1], selected) for selected in selections]
    expansions = lowest + upper
    multiplied = list(zip(expansions, _all_products(expansions, checkpoint), strict=True))
    norms = []
    for start in multiplied[: len(lowest)]:
        table: Table = {(codes.ONE,) * 4: Gaussian(1)}
        for expansion, products in [start, *multiplied[len(lowest) :]]:
            table = lift(expansion.by_terms(products), table)
        norms.append(table.get((WHOLE,) * 4, Gaussian()).re)
    return norms
