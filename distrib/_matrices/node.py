"""The base of every lazy matrix, and the leaves that need nothing else."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from distrib._matrices import codes, repeats
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.repeats import Kind, Repeats, Strips

TILE = 2048
_CACHE_LINE = 64  # bytes
_TINY = 8  # Windows up to this side are told apart by their entries.

Tile = tuple[int, int, Codes]
"""A small window: its first row, its first column, and its codes."""


def spans(start: int, stop: int, step: int) -> Iterator[tuple[int, int]]:
    """Cut a range at the multiples of `step`, and yield each piece's start and length."""
    while start < stop:
        length = min(step - start % step, stop - start)
        yield start, length
        start += length


def tile_buffer(side: int, rows: range, columns: range) -> Codes:
    """Room for any tile of a window, with rows that are a multiple of 64 bytes long."""
    # An odd number of cache lines per row keeps the rows from evicting each other.
    cache_lines = (min(side, len(columns)) + _CACHE_LINE - 1) // _CACHE_LINE
    if cache_lines % 2 == 0:
        cache_lines += 1
    return np.empty((min(side, len(rows)), _CACHE_LINE * cache_lines), np.uint8)


class Node(ABC):
    """A square matrix that returns any window at a cost that follows the window.

    Nodes never change. They travel to workers by pickle, without their `_cached_` attributes.
    """

    order: int
    children: tuple[Node, ...] = ()
    tile = TILE  # the side of the aligned windows that are cheapest to read
    memory = 0  # bytes that this node, without its children, holds while it is read
    seconds_per_entry = 0.0  # beyond the cost of copying: decoding, for stored entries
    reads_whole_tiles = False  # so that a row alone costs as much as many
    address: str | None = None  # the path or URL of the file or array that it reads

    @property
    @abstractmethod
    def alphabet(self) -> Alphabet:
        """Every code that may occur. It may list spare units.

        Only a large sum or part, whose entries nobody has seen, lists a spare symbol or zero.
        """

    @property
    def kept(self) -> tuple[Node, ...]:
        """The children of which it may keep entries from one window to the next."""
        return self.children

    @property
    def grain(self) -> int:
        """The side of the blocks that are read whole, however little of them is wanted."""
        return self.tile

    @property
    def row_grain(self) -> int:
        """The rows that are read together. With 1, a single row costs only its length."""
        return max((node.grain for node in self.walk() if node.reads_whole_tiles), default=1)

    @property
    def block(self) -> int:
        """The side of the aligned windows that a pass should not share among tasks."""
        return self.tile

    @abstractmethod
    def fill(self, out: Codes, row: int, column: int) -> None:
        """Write the window that starts at (row, column) into `out`, whose rows are contiguous."""

    def fill_as(self, out: Codes, row: int, column: int, table: Codes) -> None:
        """Fill, and pass each code through a table."""
        self.fill(out, row, column)
        if any(table[code] != code for code in self.alphabet):
            codes.recode(out, out, table, max(self.alphabet))

    def window(self, row: int, column: int, height: int, width: int) -> Codes:
        """The codes of the window that starts at (row, column), as a new array."""
        out = np.empty((height, width), np.uint8)
        if out.size:
            self.fill(out, row, column)
        return out

    def whole(self) -> Codes:
        """All the codes, as a new array."""
        return self.window(0, 0, self.order, self.order)

    def tiles(self, rows: range, columns: range, pad: int = codes.ONE) -> Iterator[Tile]:
        """Yield the tiles of a window, in any order, reusing one buffer.

        In that buffer each row is followed by `pad` up to a multiple of 64 bytes.
        """
        buffer = tile_buffer(self.tile, rows, columns)
        for row, height in spans(rows.start, rows.stop, self.tile):
            for column, width in spans(columns.start, columns.stop, self.tile):
                self.fill(buffer[:height, :width], row, column)
                padding = -width % _CACHE_LINE
                buffer[:height, width : width + padding] = pad
                yield row, column, buffer[:height, :width]

    def repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        """The kind of each window in a grid. Windows of one kind and shape are equal.

        The last answer is kept, or else a node that is used twice on each level of a recursion
        would be asked exponentially often.
        """
        tops, down = repeats.numbered(rows.starts)
        lefts, across = repeats.numbered(columns.starts)
        question = tops.tobytes(), lefts.tobytes(), rows.length, columns.length
        asked, found = vars(self).get("_cached_repeats", (None, None))
        if asked != question:
            distinct = Strips(tops, rows.length), Strips(lefts, columns.length)
            if max(rows.length, columns.length) <= _TINY:
                entries = repeats.of_contents(self.window, *distinct)
                found = entries.relabelled(lambda contents: Kind(None, contents))
            else:
                found = self._repeats(*distinct)
            vars(self)["_cached_repeats"] = question, found
        if np.array_equal(tops, rows.starts) and np.array_equal(lefts, columns.starts):
            return Repeats(found.pattern, found.labels)
        return Repeats(found.pattern.take(down, axis=0).take(across, axis=1), found.labels)

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        """As `repeats`, for distinct strips. By default each window is of its own kind."""
        return self._as_kinds(repeats.of_lines(rows.starts.tolist(), columns.starts.tolist()))

    def _as_kinds(self, found: Repeats[Any]) -> Repeats[Kind]:
        """Kinds, from labels that determine the entries of this node's windows."""
        images = bytes(sorted(self.alphabet))
        return Repeats(found.pattern, [Kind((self, label), images) for label in found.labels])

    @property
    def block_sides(self) -> frozenset[int]:
        """The sides of the blocks that it consists of. Windows of such a side may well repeat."""
        return self._cached_block_sides

    @cached_property
    def _cached_block_sides(self) -> frozenset[int]:
        return self._own_block_sides().union(*(child.block_sides for child in self.children))

    def _own_block_sides(self) -> frozenset[int]:
        return frozenset()

    @property
    def transposed(self) -> Node:
        """The transpose, made once. Its own transpose is this node."""
        return self._cached_transpose

    @cached_property
    def _cached_transpose(self) -> Node:
        other = self._transpose()
        other.__dict__.setdefault("_cached_transpose", self)
        return other

    def _transpose(self) -> Node:
        return _Flipped(self)

    @property
    def reversed(self) -> Node:
        """This matrix times R, which reverses the order of the columns. It is made once."""
        return self._cached_reversal

    @cached_property
    def _cached_reversal(self) -> Node:
        return self._reverse()

    def _reverse(self) -> Node:
        return Reversed(self, rows=False, columns=True)

    def walk(self) -> list[Node]:
        """This node and every node below it, once each."""
        found: dict[int, Node] = {}
        waiting: list[Node] = [self]
        while waiting:
            node = waiting.pop()
            if found.setdefault(id(node), node) is node:
                waiting.extend(child for child in node.children if id(child) not in found)
        return list(found.values())

    def addresses(self) -> list[str]:
        """Everything outside this process that the entries come from."""
        return sorted({node.address for node in self.walk() if node.address})

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_cached_")}


class Dense(Node):
    """Codes held in memory."""

    def __init__(self, entries: Codes | list[list[int]]) -> None:
        self.entries = np.ascontiguousarray(entries, np.uint8)
        self.order = len(self.entries)
        self.memory = 3 * self.entries.nbytes

    @cached_property
    def alphabet(self) -> Alphabet:
        return codes.present(self.entries)

    def fill(self, out: Codes, row: int, column: int) -> None:
        out[:] = self.entries[row : row + out.shape[0], column : column + out.shape[1]]


class Constant(Node):
    """J, the matrix of ones."""

    alphabet = frozenset({codes.ONE})

    def __init__(self, order: int) -> None:
        self.order = order

    def fill(self, out: Codes, row: int, column: int) -> None:
        out[:] = codes.ONE

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        return repeats.of_constant(rows, columns, codes.ONE)

    def _transpose(self) -> Node:
        return self

    def _reverse(self) -> Node:
        return self


class Reversed(Node):
    """A node with its rows, its columns or both in the reverse order."""

    kept = ()

    def __init__(self, child: Node, *, rows: bool, columns: bool) -> None:
        self.child = child
        self.children = (child,)
        self.order = child.order
        self.tile = child.tile
        self.memory = self.tile**2
        self.rows, self.columns = rows, columns

    @property
    def alphabet(self) -> Alphabet:
        return self.child.alphabet

    def fill(self, out: Codes, row: int, column: int) -> None:
        height, width = out.shape
        top = self.order - row - height if self.rows else row
        left = self.order - column - width if self.columns else column
        window = self.child.window(top, left, height, width)
        out[:] = window[:: -1 if self.rows else 1, :: -1 if self.columns else 1]

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        def mirrored(strips: Strips) -> Strips:
            return Strips(self.order - strips.starts - strips.length, strips.length)

        found = self.child.repeats(
            mirrored(rows) if self.rows else rows, mirrored(columns) if self.columns else columns
        )
        how = "reversed", self.rows, self.columns
        return found.relabelled(lambda kind: Kind((how, kind.source), kind.images))

    def _transpose(self) -> Node:
        return Reversed(self.child.transposed, rows=self.columns, columns=self.rows)


class _Flipped(Node):
    """The transpose of a node that has no cheaper one."""

    reads_whole_tiles = True
    kept = ()

    def __init__(self, child: Node) -> None:
        self.children = (child,)
        self.order = child.order
        self.tile = child.tile
        self.memory = self.tile**2

    @property
    def alphabet(self) -> Alphabet:
        return self.children[0].alphabet

    def fill(self, out: Codes, row: int, column: int) -> None:
        window = self.children[0].window(column, row, out.shape[1], out.shape[0])
        for start, length in spans(0, len(window), _CACHE_LINE):  # in strips that stay in cache
            out[:, start : start + length] = window[start : start + length].T

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        mirrored = self.children[0].repeats(columns, rows).transposed
        return mirrored.relabelled(lambda kind: Kind(("transposed", kind.source), kind.images))
