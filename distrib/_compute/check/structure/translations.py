"""Matrices that a group of translations leaves alone, once their lines are put in order.

Each line has a *class* and a *point*: an element of the group, or ∞ if there is a border. In the
*normal form* K, the block of two classes is a function of y - x inside a constant border. Without a
border, it may be a function of y + x instead. The model is K with its lines interleaved, and each
multiplied by a unit. docs/checks.md shows that a few rows of each class decide everything.
"""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._compute.check import exact
from distrib._compute.check.structure.base import Structure, as_text, digest_of
from distrib._engine.checkpoint import Checkpoint
from distrib._matrices import codes, mirror
from distrib._matrices.blocks import Blocks, bordered
from distrib._matrices.codes import Codes
from distrib._matrices.developed import Developed, Shape
from distrib._matrices.entrywise import Repeating, Scaled
from distrib._matrices.interleaved import Interleaved
from distrib._matrices.node import Node


class Numbering(NamedTuple):
    """The lines of a matrix as (region, point, place in the width), in row-major order."""

    regions: int
    width: int
    group: Shape
    has_border: bool  # The first point is then ∞.

    @property
    def classes(self) -> int:
        return self.regions * self.width

    @property
    def zero(self) -> int:
        """The number of the point that is the group's zero."""
        return 1 if self.has_border else 0

    @property
    def points(self) -> int:
        return self.zero + math.prod(self.group)

    def lines(self, point: int) -> list[int]:
        """The lines of a point, from the first on."""
        starts = ((region * self.points + point) * self.width for region in range(self.regions))
        return [start + place for start in starts for place in range(self.width)]

    def by_point(self, values: NDArray[Any]) -> NDArray[Any]:
        """An array with a value for each line on its last axis, as [..., point, its line]."""
        split = values.reshape(*values.shape[:-1], self.regions, self.points, self.width)
        return split.swapaxes(-3, -2).reshape(*values.shape[:-1], self.points, self.classes)

    def in_order(self, values: Codes) -> Codes:
        """The opposite of `by_point`, for one value to a line."""
        return values.reshape(self.points, self.regions, self.width).swapaxes(0, 1).ravel()

    @property
    def deciding_points(self) -> list[int]:
        """With a border, ∞ and zero. Without one, zero and a generator of each cyclic factor."""
        if self.has_border:
            return [0, 1]
        return [0, *(math.prod(self.group[axis + 1 :]) for axis in range(len(self.group)))]


class Lines(NamedTuple):
    """The class and the unit of each row, or of each column, as [point, its line]."""

    classes: Codes
    exponents: Codes

    @classmethod
    def plain(cls, points: int, classes: int) -> Lines:
        """Lines that are in the order of their classes, and have the unit 1."""
        in_order = np.tile(np.arange(classes, dtype=np.uint8), (points, 1))
        return cls(in_order, np.zeros_like(in_order))

    @property
    def is_in_order(self) -> bool:
        return bool((self.classes == np.arange(self.classes.shape[1])).all())


class Border(NamedTuple):
    """The constant entries around each block of K, as [class of rows, class of columns]."""

    corner: Codes
    top: Codes
    left: Codes


@dataclass
class NormalForm:
    """K: a developed matrix for each two classes, and perhaps a border around each."""

    numbering: Numbering
    developed: list[list[Developed]]
    border: Border | None

    @cached_property
    def blocks(self) -> list[list[Node]]:
        def block(i: int, j: int) -> Node:
            if self.border is None:
                return self.developed[i][j]
            return bordered(self.developed[i][j], *(int(part[i, j]) for part in self.border))

        classes = range(self.numbering.classes)
        return [[block(i, j) for j in classes] for i in classes]

    @cached_property
    def matrix(self) -> Node:
        return Blocks(self.blocks) if len(self.blocks) > 1 else self.blocks[0][0]

    def deciding_rows(self) -> exact.FirstRows:
        """The comparison of the few rows that decide with all rows."""
        numbering = self.numbering
        starts = range(0, self.matrix.order, numbering.points)
        rows = [start + point for start in starts for point in numbering.deciding_points]
        return exact.FirstRows.of(self.matrix, rows)


class TranslationModel(Structure):
    """A normal form, with the classes and units of the matrix's own rows and columns."""

    name = "translations"

    def __init__(self, normal: NormalForm, rows: Lines, columns: Lines) -> None:
        self._normal = normal
        self._rows, self._columns = rows, columns
        self.model = self._with_units(self._interleaved())
        functions = list(itertools.chain(*normal.developed))
        description = normal.numbering, [each.backwards for each in functions]
        arrays = [*rows, *columns, *(normal.border or ()), *(each.function for each in functions)]
        self.digest = digest_of(description, arrays)

    def _interleaved(self) -> Node:
        numbering = self._normal.numbering
        if numbering.width == 1 and self._rows.is_in_order and self._columns.is_in_order:
            return self._normal.matrix
        rows, columns = (numbering.in_order(x.classes) for x in (self._rows, self._columns))
        return Interleaved(self._normal.blocks, numbering.width, rows, columns)

    def _with_units(self, node: Node) -> Node:
        numbering = self._normal.numbering
        rows, columns = (numbering.in_order(x.exponents) for x in (self._rows, self._columns))
        if not rows.any() and not columns.any():
            return node
        is_real = not (rows & 1).any() and not (columns & 1).any()
        return Scaled(node, Repeating(rows), Repeating(columns), real=is_real)

    def is_orthogonal(self, counts: dict[int, int], checkpoint: Checkpoint) -> bool:
        return exact.find_failure(self._normal.deciding_rows(), counts, checkpoint) is None

    def has_symmetry(self, name: str) -> bool:
        """Test the rows of the deciding points against their columns, which is enough.

        Those of ∞ tie the classes and units of the rows to those of the columns. The others then
        speak for all points.
        """
        numbering = self._normal.numbering
        whole = range(self.model.order)
        for point in numbering.deciding_points:
            for first in numbering.lines(point)[:: numbering.width]:
                rows = range(first, first + numbering.width)
                if any(mirror.breaches(self.model, rows, whole, [name])):
                    return False
        return True

    def _lines_as_text(self, lines: Lines) -> str:
        """Each line as its unit times its class, whose names are a, b, c and so on."""
        named = codes.A + 4 * lines.classes + lines.exponents
        return as_text(self._normal.numbering.in_order(named))

    def _function_as_text(self, i: int, j: int) -> str:
        """The first row of a developed block, and then the corner, top and left of its border."""
        block = self._normal.developed[i][j]
        border = [part[i, j] for part in self._normal.border or ()]
        return as_text(np.append(block.window(0, 0, 1, block.order), np.array(border, np.uint8)))

    def certificate(self) -> dict[str, Any]:
        numbering, developed = self._normal.numbering, self._normal.developed
        classes = range(numbering.classes)
        return {
            "group": list(numbering.group),
            "width": numbering.width,
            "border": numbering.has_border,
            "signs": ["".join("+" if x.backwards else "-" for x in row) for row in developed],
            "functions": [[self._function_as_text(i, j) for j in classes] for i in classes],
            "rows": self._lines_as_text(self._rows),
            "columns": self._lines_as_text(self._columns),
        }
