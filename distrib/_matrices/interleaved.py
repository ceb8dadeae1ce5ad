"""A matrix of blocks, with its rows and columns put in another order."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from distrib import _kernels as kernels
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import TILE, Node, spans


def _used(classes: Codes) -> tuple[list[int], Codes]:
    """The classes that occur, and the place of each given one among those."""
    is_used = np.bincount(classes) > 0
    return np.flatnonzero(is_used).tolist(), (np.cumsum(is_used) - 1).astype(np.uint8)[classes]


class Interleaved(Node):
    """Each row has a *class* and a *point*, and so has each column.

    The entry is that of the block for the two classes, at the two points. Line r has the point
    r // width, modulo the order of a block. The width is 1, 2 or 4.
    """

    kept = ()
    memory = 4 * TILE**2

    def __init__(
        self, blocks: Sequence[Sequence[Node]], width: int, rows: Codes, columns: Codes
    ) -> None:
        self.blocks = blocks
        self.children = tuple(itertools.chain(*blocks))
        self.width = width
        self.rows, self.columns = rows, columns  # their classes
        self.order = len(rows)

    @cached_property
    def alphabet(self) -> Alphabet:
        return frozenset().union(*(child.alphabet for child in self.children))

    def _points(self, start: int, length: int) -> range:
        first = start // self.width % self.children[0].order
        return range(first, first + (start % self.width + length - 1) // self.width + 1)

    def _fill_part(self, out: Codes, row: int, column: int) -> None:
        """Fill a window in which the points do not start again."""
        height, width = out.shape
        down, across = self._points(row, height), self._points(column, width)
        row_classes, rows = _used(self.rows[row : row + height])
        column_classes, columns = _used(self.columns[column : column + width])
        tiles = np.empty((len(row_classes), len(column_classes), len(down), len(across)), np.uint8)
        for (i, ours), (j, theirs) in itertools.product(
            enumerate(row_classes), enumerate(column_classes)
        ):
            self.blocks[ours][theirs].fill(tiles[i, j], down.start, across.start)
        skip = row % self.width, column % self.width
        kernels.blocks.pick(out, tiles, rows, columns, self.width, *skip)

    def fill(self, out: Codes, row: int, column: int) -> None:
        period = self.width * self.children[0].order
        for top, height in spans(row, row + len(out), period):
            for left, width in spans(column, column + out.shape[1], period):
                part = out[top - row : top - row + height, left - column : left - column + width]
                self._fill_part(part, top, left)


class RowsFirst(Node):
    """A node with some of its rows moved to the top. They are kept, to be read again and again."""

    def __init__(self, child: Node, rows: Sequence[int]) -> None:
        self.child = child
        self.children = (child,)
        self.order = child.order
        self.first = sorted(rows)
        self.memory = len(rows) * child.order

    @property
    def alphabet(self) -> Alphabet:
        return self.child.alphabet

    @cached_property
    def _cached_top(self) -> Codes:
        return np.vstack([self.child.window(row, 0, 1, self.order) for row in self.first])

    def fill(self, out: Codes, row: int, column: int) -> None:
        moved = len(self.first)
        if row < moved:
            top = self._cached_top[row : row + len(out), column : column + out.shape[1]]
            out[: len(top)] = top
        # A row that stays is pushed down by each moved row that was below it.
        gaps = itertools.pairwise([-1, *self.first, self.order])
        for passed, (above, below) in enumerate(gaps):
            shift = moved - passed
            start, stop = max(above + 1 + shift, row), min(below + shift, row + len(out))
            if start < stop:
                self.child.fill(out[start - row : stop - row], start - shift, column)
