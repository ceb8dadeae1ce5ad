"""A matrix of blocks, and a square part of another matrix."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from distrib._matrices import codes, repeats
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import Node
from distrib._matrices.repeats import Integers, Kind, Repeats, Strips

Block = Node | Codes | complex
"""A square node, a rectangle of codes, or what fills a block of any shape: one code or a unit."""


def _edges(lines: Iterable[Iterable[Node | Codes]], axis: int) -> list[int]:
    """Where each row of a grid starts, or with axis 1 each column, and where the last ends."""

    def length(block: Node | Codes) -> int:
        if isinstance(block, Node):
            return block.order
        return block.shape[axis] if block.ndim else 1

    return list(itertools.accumulate((max(map(length, line)) for line in lines), initial=0))


def _met(edges: list[int], start: int, length: int) -> list[tuple[int, int, slice]]:
    """The blocks that a range meets, where in each it starts, and its own part there."""
    met = []
    for k, (low, high) in enumerate(itertools.pairwise(edges)):
        first, last = max(low, start), min(high, start + length)
        if first < last:
            met.append((k, first - low, slice(first - start, last - start)))
    return met


class _Cut(NamedTuple):
    """What some strips have of one row, or one column, of a grid of blocks."""

    line: int  # of the grid
    strips: Strips  # counted from the start of that line


def _cuts(edges: list[int], strips: Strips) -> list[tuple[Integers, list[_Cut]]]:
    """Group the strips that the grid cuts into the same pieces."""
    groups: dict[tuple[tuple[int, int], ...], list[int]] = {}
    for place, start in enumerate(strips.starts.tolist()):
        met = _met(edges, start, strips.length)
        pieces = tuple((line, part.stop - part.start) for line, _, part in met)
        groups.setdefault(pieces, []).append(place)
    found = []
    for pieces, places in groups.items():
        cuts = []
        for line, length in pieces:
            starts = np.maximum(strips.starts[places] - edges[line], 0)
            cuts.append(_Cut(line, Strips(starts, length)))
        found.append((np.array(places), cuts))
    return found


def _block_repeats(block: Node | Codes, rows: Strips, columns: Strips) -> Repeats[Any]:
    if isinstance(block, Node):
        return block.repeats(rows, columns)
    if not block.ndim:
        return repeats.of_constant(rows, columns, int(block))

    def read(row: int, column: int, height: int, width: int) -> Codes:
        return block[row : row + height, column : column + width]

    return repeats.of_contents(read, rows, columns).relabelled(lambda entries: Kind(None, entries))


class Blocks(Node):
    """Blocks in a grid. A row or a column whose blocks have no shape is one entry thick."""

    kept = ()

    def __init__(self, grid: Sequence[Sequence[Block]]) -> None:
        self.grid = [
            [x if isinstance(x, Node | np.ndarray) else constant(codes.of_unit(x)) for x in row]
            for row in grid
        ]
        self.children = tuple(x for row in self.grid for x in row if isinstance(x, Node))
        self.row_edges = _edges(self.grid, axis=0)
        self.column_edges = _edges(zip(*self.grid, strict=True), axis=1)
        self.order = self.row_edges[-1]
        if len(self.children) == 1:
            self.tile = self.children[0].tile

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. Up to release 1.2, two kinds of border were nodes of their own."""
        if "corner" in state:
            loaded = bordered(state["child"], state["corner"], state["top"], state["left"])
        elif "upper" in state:
            loaded = framed(state["child"], state["upper"], state["left"])
        else:
            loaded = Blocks(state["grid"])
        vars(self).update(vars(loaded))

    @cached_property
    def alphabet(self) -> Alphabet:
        blocks = itertools.chain(*self.grid)
        found = (x.alphabet if isinstance(x, Node) else np.unique(x).tolist() for x in blocks)
        return frozenset(itertools.chain(*found))

    def fill(self, out: Codes, row: int, column: int) -> None:
        self.fill_as(out, row, column, codes.IDENTITY)

    def fill_as(self, out: Codes, row: int, column: int, table: Codes) -> None:
        down = _met(self.row_edges, row, len(out))
        across = _met(self.column_edges, column, out.shape[1])
        for (i, top, rows), (j, left, columns) in itertools.product(down, across):
            block = self.grid[i][j]
            part = out[rows, columns]
            if isinstance(block, Node):
                block.fill_as(part, top, left, table)
            elif block.ndim:
                part[:] = table[block[top : top + len(part), left : left + part.shape[1]]]
            else:
                part[:] = table[block]

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        def describe(down: list[_Cut], across: list[_Cut]) -> Repeats[Kind]:
            parts = [
                _block_repeats(self.grid[i.line][j.line], i.strips, j.strips)
                for i, j in itertools.product(down, across)
            ]
            if len(parts) == 1:
                return parts[0]
            shapes = tuple(tuple(cut.strips.length for cut in cuts) for cuts in (down, across))
            return self._as_kinds(repeats.joint(*parts).relabelled(lambda kinds: (shapes, kinds)))

        groups = _cuts(self.row_edges, rows), _cuts(self.column_edges, columns)
        return repeats.assembled(*groups, describe)

    def _own_block_sides(self) -> frozenset[int]:
        return frozenset(child.order for child in self.children if len(self.children) > 1)

    def _transpose(self) -> Node:
        columns = zip(*self.grid, strict=True)
        return Blocks([[x.transposed if isinstance(x, Node) else x.T for x in c] for c in columns])


Framed = Blocks  # as the pickles of release 1.2 name it


def constant(code: int) -> Codes:
    """The block that has one code in every place."""
    return np.array(code, np.uint8)


def bordered(node: Node, corner: int, top: int, left: int) -> Blocks:
    """A node with a new first row and column, each of one code but for their corner."""
    return Blocks([[constant(corner), constant(top)], [constant(left), node]])


def framed(node: Node, upper: Codes, left: Codes) -> Blocks:
    """A node with some whole rows over it, and as many columns beside it."""
    width = len(upper)
    return Blocks([[upper[:, :width], upper[:, width:]], [left, node]])


class Part(Node):
    """The square of some order that starts at (row, column) of another node."""

    kept = ()
    present: Alphabet | None = None  # the codes in it, if they are known

    def __init__(self, child: Node, row: int, column: int, order: int) -> None:
        self.child = child
        self.children = (child,)
        self.tile = child.tile
        self.row, self.column = row, column
        self.order = order

    @property
    def alphabet(self) -> Alphabet:
        return self.present or self.child.alphabet

    def fill(self, out: Codes, row: int, column: int) -> None:
        self.child.fill(out, row + self.row, column + self.column)

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        return self.child.repeats(rows.shifted(self.row), columns.shifted(self.column))

    def _transpose(self) -> Node:
        other = Part(self.child.transposed, self.column, self.row, self.order)
        other.present = self.present
        return other
