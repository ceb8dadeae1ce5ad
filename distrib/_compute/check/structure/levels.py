"""A matrix as a *chain* of levels, and exact inner products of such matrices.

A level defines a few blocks, each by a *pattern*: a small design whose symbols stand for the blocks
of the next level. So a block is Σ A_s ⊗ B_s, where A_s holds the pattern's units at the symbol s.
The first level has one block, the whole matrix. The last level's symbols are the matrix's own.

⟨X, Y⟩ is Σ x conj(y) over all entries, with distinct symbols orthogonal. Since
⟨A ⊗ B, C ⊗ D⟩ = ⟨A, C⟩ ⟨B, D⟩, the products among one level's blocks give those of the level above.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._matrices.node import Dense, Node, spans
from distrib._matrices.substitution import substitute

WHOLE = codes.A  # the symbol of the first level's block

_STRIP = 64  # rows that are tallied at a time


class Gaussian(NamedTuple):
    """A complex number whose parts are integers of any size."""

    re: int = 0
    im: int = 0


class LevelTerm(NamedTuple):
    """A block, and one symbol s of its pattern. It stands for A_s, the units at that symbol."""

    block: int
    symbol: int


Table = Mapping[tuple[int, ...], Gaussian]
"""A number for each two, or each four, of a level's blocks. What is missing is zero."""


@dataclass(frozen=True)
class Level:
    """The patterns of a few blocks, all of one order."""

    patterns: dict[int, Codes]  # by the symbol that stands for their block in the level above

    @property
    def order(self) -> int:
        """The order of the patterns."""
        return len(next(iter(self.patterns.values())))

    @cached_property
    def terms(self) -> list[LevelTerm]:
        return [
            LevelTerm(block, symbol)
            for block, pattern in self.patterns.items()
            for symbol in codes.symbols_of(codes.present(pattern))
        ]


Chain = Sequence[Level]


def matrix_of(chain: Chain) -> Node:
    """The matrix that a chain defines, as a node."""
    blocks: dict[int, Node] = {block: Dense(x) for block, x in chain[-1].patterns.items()}
    for level in reversed(chain[:-1]):
        blocks = {block: substitute(Dense(x), blocks) for block, x in level.patterns.items()}
    return blocks[WHOLE]


def transposed(chain: Chain) -> Chain:
    return [Level({block: x.T for block, x in level.patterns.items()}) for level in chain]


def adjoint(chain: Chain) -> Chain:
    return [
        Level({block: codes.CONJUGATE[x] for block, x in level.patterns.items()})
        for level in transposed(chain)
    ]


def identity(chain: Chain) -> Chain:
    """The identity matrix, in levels of the same orders."""
    found = []
    for level in chain:
        pattern = np.full((level.order, level.order), codes.ZERO, np.uint8)
        np.fill_diagonal(pattern, codes.ONE if level is chain[-1] else WHOLE)
        found.append(Level({WHOLE: pattern}))
    return found


def lift(products: Iterable[tuple[Sequence[LevelTerm], complex]], below: Table) -> Table:
    """The table of a level's blocks, from the products of its terms and the next level's table.

    Each product is a whole number that a float holds exactly.
    """
    above: dict[tuple[int, ...], Gaussian] = {}
    for terms, product in products:
        blocks, symbols = zip(*terms, strict=True)
        if factor := below.get(symbols):
            re, im = int(product.real), int(product.imag)
            total = above.get(blocks, Gaussian())
            above[blocks] = Gaussian(
                total.re + re * factor.re - im * factor.im,
                total.im + re * factor.im + im * factor.re,
            )
    return above


def _meetings(left: Codes, right: Codes) -> Iterator[tuple[int, int, int]]:
    """Each two codes that stand in the same place of two patterns, and how often they do."""
    tally = np.zeros(codes.COUNT**2, np.int64)
    for row, height in spans(0, len(left), _STRIP):
        rows = slice(row, row + height)
        both = left[rows].astype(np.intp) * codes.COUNT + right[rows]
        tally += np.bincount(both.ravel(), minlength=len(tally))
    for place in np.flatnonzero(tally).tolist():
        x, y = divmod(place, codes.COUNT)
        yield x, y, int(tally[place])


def _term_products(left: Level, right: Level) -> Iterator[tuple[Sequence[LevelTerm], complex]]:
    """Parts that add up to ⟨A, C⟩, for each term A of one level and C of another."""
    for ours, theirs in itertools.product(left.patterns, right.patterns):
        for x, y, count in _meetings(left.patterns[ours], right.patterns[theirs]):
            if codes.ZERO not in (x, y):
                terms = (
                    LevelTerm(ours, codes.symbol_of(x)),
                    LevelTerm(theirs, codes.symbol_of(y)),
                )
                yield terms, count * codes.UNITS[(x - y) % 4]


def inner_product(
    left: Chain, right: Chain, symbols: Iterable[int] = codes.SYMBOLS.values()
) -> Gaussian:
    """⟨X, Y⟩ for two matrices whose levels have the same orders. Only some `symbols` may count."""
    table: Table = {(symbol, symbol): Gaussian(1) for symbol in symbols}
    for ours, theirs in zip(reversed(left), reversed(right), strict=True):
        table = lift(_term_products(ours, theirs), table)
    return table.get((WHOLE, WHOLE), Gaussian())
