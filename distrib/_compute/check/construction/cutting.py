"""From nested blocks to a chain of levels. This is where the factors' entries are read.

The blocks of one level must all be cut into equally many pieces. So factors are multiplied out, and
I and J are divided, until the cuts meet.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import numpy as np

from distrib._compute.check.construction.products import (
    NoProductError,
    Products,
    Summand,
    Value,
    family_of,
    total,
    turned,
)
from distrib._compute.check.structure.levels import WHOLE, Level
from distrib._compute.check.structure.squares import LARGEST_ORDER
from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._matrices.node import Node

MOST_TERMS = 32  # of a level. Its proof has a number for each four of them.
MOST_ENTRIES = 2**28  # of all levels
_NAMES = [symbol for symbol in codes.SYMBOLS.values() if symbol >= WHOLE]  # for a level's blocks


class _TooManyError(NoProductError):
    def __init__(self) -> None:
        super().__init__("has too many different blocks")


class _Cut(NamedTuple):
    """A value in square pieces: a pattern of numbers, and the value for each that occurs."""

    pattern: Codes
    pieces: dict[int, Value]

    @classmethod
    def zero(cls, count: int) -> _Cut:
        return cls(np.zeros((count, count), np.uint8), {0: ()})

    def plus(self, other: _Cut) -> _Cut:
        pairs = self.pattern.astype(np.uint16) * codes.COUNT + other.pattern
        numbers: dict[Value, int] = {}
        table = np.zeros(codes.COUNT**2, np.uint8)
        for pair in np.flatnonzero(np.bincount(pairs.ravel())).tolist():
            ours, theirs = divmod(pair, codes.COUNT)
            table[pair] = _number(total([self.pieces[ours], other.pieces[theirs]]), numbers)
        return _Cut(table[pairs], dict(enumerate(numbers)))


def _number(value: Value, numbers: dict[Value, int]) -> int:
    """The number of a value, which is the next one if it is new."""
    if numbers.setdefault(value, len(numbers)) >= codes.COUNT:
        raise _TooManyError
    return numbers[value]


class _Cutter:
    """Cuts the blocks of one matrix."""

    def __init__(self, products: Products) -> None:
        self._products = products
        self._entries = cache(Node.whole)
        self.can_cut = cache(self._can_cut)

    def _can_cut(self, value: Value, count: int) -> bool:
        """Whether a value falls into `count` by `count` pieces that are values too."""
        if count == 1:
            return True
        for factor, parts in map(self._products.__getitem__, value):
            if count % factor.order == 0:
                if not all(self.can_cut(x, count // factor.order) for x in parts.values()):
                    return False
            elif factor.order % count or not family_of(factor):
                return False
        return True

    def _cut_summand(self, summand: Summand, count: int) -> _Cut:
        factor, parts = self._products[summand]
        if count < factor.order and (of_order := family_of(factor)):
            rest = self._products.block(of_order(factor.order // count), parts)
            factor, parts = of_order(count), {**parts, codes.ONE: rest}
        outer = self._entries(factor)
        present = sorted(codes.present(outer))
        side = count // factor.order
        if side == 1:
            return _Cut(outer, {code: parts[code] for code in present})
        numbers: dict[Value, int] = {}
        inner = np.zeros((present[-1] + 1, side, side), np.uint8)
        for code in present:
            pattern, pieces = self.cut(parts[code], side)
            table = np.zeros(codes.COUNT, np.uint8)
            table[list(pieces)] = [_number(piece, numbers) for piece in pieces.values()]
            inner[code] = table[pattern]
        return _Cut(inner[outer].swapaxes(1, 2).reshape(count, count), dict(enumerate(numbers)))

    def cut(self, value: Value, count: int) -> _Cut:
        if count == 1:
            return _Cut(np.zeros((1, 1), np.uint8), {0: value})
        found = self._cut_summand(value[0], count) if value else _Cut.zero(count)
        for summand in value[1:]:
            found = found.plus(self._cut_summand(summand, count))
        return found

    def level(
        self, blocks: dict[Value, int], count: int, order: int
    ) -> tuple[Level, dict[Value, int]]:
        """The level of some blocks of one order, and the names of the next level's blocks."""
        names: dict[Value, int] = {}
        patterns = {}
        for value, name in blocks.items():
            pattern, pieces = self.cut(value, count)
            table = np.zeros(codes.COUNT, np.uint8)
            for number, piece in pieces.items():
                table[number] = _as_entry(piece) if count == order else _as_block(piece, names)
            patterns[name] = table[pattern]
        level = Level(patterns)
        if len(level.terms) > MOST_TERMS:
            raise _TooManyError
        return level, names or {(): WHOLE}

    def next_level(self, blocks: dict[Value, int], order: int) -> tuple[Level, dict[Value, int]]:
        """The level with the fewest pieces into which all of some blocks can be cut."""
        counts = (k for k in range(2, min(order, LARGEST_ORDER) + 1) if order % k == 0)
        count = next((k for k in counts if all(self.can_cut(x, k) for x in blocks)), order)
        if count > LARGEST_ORDER:
            raise NoProductError(
                f"has blocks of order {order:,} that have no factor up to order "
                f"{LARGEST_ORDER:,} in common"
            )
        try:
            return self.level(blocks, count, order)
        except _TooManyError:
            if order > LARGEST_ORDER:
                raise
            return self.level(blocks, order, order)


def _as_entry(value: Value) -> int:
    if len(value) > 1:
        entries = " and ".join(codes.name(sum(each)) for each in value)
        raise NoProductError(f"has a sum in which {entries} meet, which is no entry")
    return sum(value[0]) if value else codes.ZERO


def _as_block(value: Value, names: dict[Value, int]) -> int:
    """The code of a piece: a unit times the name of a block, which may be a new one."""
    if not value:
        return codes.ZERO
    exponent = value[0].exponent
    block = turned(value, -exponent)
    if block not in names:
        if len(names) == MOST_TERMS:
            raise _TooManyError
        names[block] = _NAMES[len(names)]
    return names[block] + exponent


def chain_of(node: Node) -> list[Level]:
    """The levels of a node. It raises NoProductError if there are none."""
    products = Products()
    cutter = _Cutter(products)
    blocks = {products.value(node): WHOLE}
    order = node.order
    chain: list[Level] = []
    entries = 0
    while order > 1 or not chain:
        level, blocks = cutter.next_level(blocks, order)
        chain.append(level)
        order //= level.order
        entries += len(level.patterns) * level.order**2
        if entries > MOST_ENTRIES:
            raise NoProductError(f"has more than {MOST_ENTRIES:,} entries in its factors")
    return chain
