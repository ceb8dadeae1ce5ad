"""A matrix of blocks, and a square part of another matrix."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

from distrib._matrices import codes
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.entrywise import Recoded
from distrib._matrices.node import Node

Block = Node | complex
"""A square block, or a unit that fills a block of any shape."""


def times(unit: complex, node: Node) -> Node:
    """The node times 1, i, -1 or -i."""
    return node if unit == 1 else Recoded(node, codes.TURNS[codes.of_unit(unit)])


def minus(node: Node) -> Node:
    return times(-1, node)


def adjoint(node: Node) -> Node:
    """The conjugate transpose."""
    return Recoded(node.transposed, codes.CONJUGATE)


class Blocks(Node):
    """Blocks in a grid. A row of the grid without a square block is one entry high."""

    kept = ()

    def __init__(self, grid: Sequence[Sequence[Block]]) -> None:
        self.grid = [list(row) for row in grid]
        self.children = tuple(x for row in grid for x in row if isinstance(x, Node))
        sides = (max(x.order if isinstance(x, Node) else 1 for x in row) for row in grid)
        self.edges = list(itertools.accumulate(sides, initial=0))
        self.order = self.edges[-1]

    @cached_property
    def alphabet(self) -> Alphabet:
        blocks = itertools.chain(*self.grid)
        found = (x.alphabet if isinstance(x, Node) else {codes.of_unit(x)} for x in blocks)
        return frozenset(itertools.chain(*found))

    def _met(self, start: int, length: int) -> Iterator[tuple[int, int, slice]]:
        """The blocks that a range meets, where in each it starts, and its own part there."""
        for k, (low, high) in enumerate(itertools.pairwise(self.edges)):
            first, last = max(low, start), min(high, start + length)
            if first < last:
                yield k, first - low, slice(first - start, last - start)

    def fill(self, out: Codes, row: int, column: int) -> None:
        self.fill_as(out, row, column, codes.IDENTITY)

    def fill_as(self, out: Codes, row: int, column: int, table: Codes) -> None:
        met = itertools.product(self._met(row, len(out)), self._met(column, out.shape[1]))
        for (i, top, rows), (j, left, columns) in met:
            block = self.grid[i][j]
            if isinstance(block, Node):
                block.fill_as(out[rows, columns], top, left, table)
            else:
                out[rows, columns] = table[codes.of_unit(block)]

    def _transpose(self) -> Node:
        columns = zip(*self.grid, strict=True)
        return Blocks([[x.transposed if isinstance(x, Node) else x for x in c] for c in columns])


class Part(Node):
    """The square of some order that starts at (row, column) of another node."""

    kept = ()

    def __init__(self, child: Node, row: int, column: int, order: int) -> None:
        self.child = child
        self.children = (child,)
        self.tile = child.tile
        self.row, self.column = row, column
        self.order = order

    @property
    def alphabet(self) -> Alphabet:
        return self.child.alphabet

    def fill(self, out: Codes, row: int, column: int) -> None:
        self.child.fill(out, row + self.row, column + self.column)

    def _transpose(self) -> Node:
        return Part(self.child.transposed, self.column, self.row, self.order)
