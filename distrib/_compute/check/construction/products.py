"""A node as nested blocks, without reading any entry.

A *block* is a *factor*, a node that will be read whole, with a *value* in place of each entry. A
value is a sum of blocks or of symbols, each times a unit. Equal blocks are one object, so a
recursion of many steps has only a few on each level.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from distrib._compute.check.structure.squares import LARGEST_ORDER
from distrib._matrices import codes
from distrib._matrices.added import Added
from distrib._matrices.blocks import Blocks
from distrib._matrices.entrywise import ConferenceDesign, Recoded, SkewDesign
from distrib._matrices.formulas import Identity
from distrib._matrices.node import Constant, Dense, Node, Reversed
from distrib._matrices.substitution import Substitution

_SMALL_SUM = 1024  # the order up to which a sum is a factor, whatever its terms are
_NEGATION = codes.TURNS[codes.MINUS_ONE]


class Summand(NamedTuple):
    """A block or a symbol, times a power of i."""

    number: int  # a symbol's code, or from codes.COUNT on, a block's number
    exponent: int


Value = tuple[Summand, ...]
"""A sum, in a fixed order and without opposite summands. The empty one is zero."""


class NoProductError(Exception):
    """A node cannot be followed. The message completes a sentence about its call."""


def turned(value: Value, exponent: int) -> Value:
    """A value times a power of i."""
    return tuple(sorted(Summand(x.number, (x.exponent + exponent) % 4) for x in value))


def total(values: Iterable[Value]) -> Value:
    left: list[Summand] = []
    for each in itertools.chain.from_iterable(values):
        (opposite,) = turned((each,), codes.MINUS_ONE)
        if opposite in left:
            left.remove(opposite)
        else:
            left.append(each)
    return tuple(sorted(left))


def _entry(code: int) -> Value:
    symbol = codes.symbol_of(code)
    return () if code == codes.ZERO else (Summand(symbol, code - symbol),)


def _reversal(order: int) -> Node:
    return Identity(order).reversed


def family_of(factor: Node) -> Callable[[int], Node] | None:
    """If a factor is I, J or the reversal R, what makes one of any order.

    Each of those is the product of smaller ones of its own kind.
    """
    if isinstance(factor, Identity | Constant):
        return type(factor)
    is_reversal = isinstance(factor, Reversed) and factor.rows != factor.columns
    return _reversal if is_reversal and isinstance(factor.children[0], Identity) else None


def _respects_sums(table: codes.Codes) -> bool:
    return table[codes.ZERO] == codes.ZERO and np.array_equal(table[_NEGATION], _NEGATION[table])


class Block(NamedTuple):
    """A factor, and the value that replaces each of its codes."""

    factor: Node
    parts: dict[int, Value]


@dataclass
class Products:
    """The blocks of one matrix."""

    _blocks: list[Block] = field(default_factory=list)
    _numbers: dict[object, int] = field(default_factory=dict)
    _values: dict[Node, Value] = field(default_factory=dict)

    def __getitem__(self, summand: Summand) -> Block:
        """A summand's block, with its unit taken into the parts."""
        factor, parts = self._blocks[summand.number - codes.COUNT]
        return Block(factor, {code: turned(x, summand.exponent) for code, x in parts.items()})

    def block(self, factor: Node, parts: Mapping[int, Value]) -> Value:
        """The value of a factor with a value in place of each code."""
        if factor.order == 1:
            return parts[int(factor.whole()[0, 0])]
        if factor.order > LARGEST_ORDER and not family_of(factor):
            raise NoProductError(
                f"has a part of order {factor.order:,}, which is no product of factors up to order "
                f"{LARGEST_ORDER:,}"
            )
        first = next((parts[code][0] for code in sorted(parts) if parts[code]), None)
        if first is None:
            return ()
        divided = {code: turned(parts[code], -first.exponent) for code in sorted(parts)}
        key = family_of(factor) or factor, factor.order, *divided.items()
        if key not in self._numbers:
            self._numbers[key] = codes.COUNT + len(self._blocks)
            self._blocks.append(Block(factor, divided))
        return (Summand(self._numbers[key], first.exponent),)

    def _replaced(self, whole: Value, rule: Callable[[int], Value]) -> Value:
        """A value with something else in place of each entry. The rule must respect negation."""
        known: dict[Summand, Value] = {}

        def of_summand(summand: Summand) -> Value:
            if summand.number < codes.COUNT:
                return rule(summand.number + summand.exponent)
            if summand not in known:
                factor, parts = self[summand]
                known[summand] = self.block(factor, {c: of_sum(x) for c, x in parts.items()})
            return known[summand]

        def of_sum(value: Value) -> Value:
            return total(map(of_summand, value))

        return of_sum(whole)

    def _recoded(self, node: Node, table: codes.Codes) -> Value:
        return self._replaced(self.value(node), lambda code: _entry(int(table[code])))

    def _substituted(self, node: Substitution) -> Value:
        def block_at(code: int) -> Value:
            found = node.block_at(code)
            return turned(self.value(found[0]), found[1]) if found else ()

        return self._replaced(self.value(node.outer), block_at)

    def _of_design(self, node: SkewDesign) -> Value:
        """AI + bQ, where the child is I + Q, or Q alone if it is a conference matrix."""
        diagonal = [codes.A]
        if not isinstance(node, ConferenceDesign):
            diagonal.append(codes.B + codes.MINUS_ONE)
        identity = Identity(node.order)
        terms = [self._recoded(identity, codes.replacing({codes.ONE: x})) for x in diagonal]
        return total([*terms, self._recoded(node.child, node.TIMES_B)])

    def _of_grid(self, node: Blocks) -> Value | None:
        """The value of a few blocks that all have one order, or None."""
        side = node.row_edges[1]
        edges = list(range(0, node.order + 1, side))
        cells = list(itertools.chain(*node.grid))
        if node.row_edges != edges or node.column_edges != edges:
            return None
        values = []
        for cell in cells:
            if isinstance(cell, Node):
                values.append(self.value(cell))
            elif cell.ndim:
                return None
            else:
                values.append(self.block(Constant(side), {codes.ONE: _entry(int(cell))}))
        distinct = list(dict.fromkeys(values))
        if len(distinct) > codes.COUNT:
            return None
        places = np.reshape(list(map(distinct.index, values)), (len(node.grid), -1))
        return self.block(Dense(places), dict(enumerate(distinct)))

    def _new_value(self, node: Node) -> Value:
        is_large = node.order > LARGEST_ORDER
        if isinstance(node, Substitution):
            return self._substituted(node)
        if isinstance(node, Recoded) and _respects_sums(node.table):
            return self._recoded(node.child, node.table)
        if isinstance(node, Added) and node.order > _SMALL_SUM:
            return total(map(self.value, node.terms))
        if isinstance(node, SkewDesign) and is_large:
            return self._of_design(node)
        if isinstance(node, Blocks) and is_large and (grid := self._of_grid(node)) is not None:
            return grid
        return self.block(node, {code: _entry(code) for code in node.alphabet})

    def value(self, node: Node) -> Value:
        """The value of a node. It raises NoProductError if that has too large a factor."""
        if node not in self._values:
            self._values[node] = self._new_value(node)
        return self._values[node]
