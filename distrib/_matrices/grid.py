"""Cutting a part of a matrix into squares, to work on each distinct one only once."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from distrib._matrices import repeats
from distrib._matrices.codes import Codes
from distrib._matrices.node import Node
from distrib._matrices.repeats import Integers, Kind, Repeats, Strips


@dataclass(frozen=True)
class Window:
    """A window of one or more nodes. It equals any other that is known to hold their entries."""

    kinds: tuple[Kind, ...]
    height: int
    width: int
    row: int = field(compare=False)
    column: int = field(compare=False)

    @property
    def rows(self) -> range:
        return range(self.row, self.row + self.height)

    @property
    def columns(self) -> range:
        return range(self.column, self.column + self.width)

    def of(self, node: Node) -> Codes:
        return node.window(self.row, self.column, self.height, self.width)


def _strips(lines: range, side: int) -> list[tuple[Integers, Strips]]:
    """The whole strips of this side in a range, and then the shorter one that may be left."""
    count, rest = divmod(len(lines), side)
    groups = [(np.arange(count), side), (np.array([count]), rest)]
    return [
        (places, Strips(lines.start + side * places, length))
        for places, length in groups
        if len(places) and length
    ]


def windows_at(nodes: Sequence[Node], rows: Strips, columns: Strips) -> Repeats[Window]:
    """Label a grid with its distinct windows, each at the first place where it stands."""
    found = repeats.joint(*(node.repeats(rows, columns) for node in nodes))
    windows = []
    for kinds, (i, j) in zip(found.labels, found.first_places(), strict=True):
        place = int(rows.starts[i]), int(columns.starts[j])
        windows.append(Window(kinds, rows.length, columns.length, *place))
    return Repeats(found.pattern, windows)


def cut(nodes: Sequence[Node], rows: range, columns: range, side: int) -> Repeats[Window]:
    """Cut the same part of some nodes into squares. Those at its far edges may be cut short."""
    return repeats.assembled(
        _strips(rows, side),
        _strips(columns, side),
        lambda down, across: windows_at(nodes, down, across),
    )
