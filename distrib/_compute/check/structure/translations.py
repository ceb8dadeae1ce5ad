"""Matrices that a group of translations leaves alone, once their border's units are taken out.

The rows and columns after the first are numbered by a group. The model is diag(r) K diag(c), where
K has a constant border around a matrix whose entry (x, y) depends only on y - x. Translations carry
every pair of rows of K to a pair that includes row 0 or row 1, and likewise every entry.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from distrib._compute.check import exact
from distrib._compute.check.structure.base import Guess, Structure, digest_of, read_rows
from distrib._compute.estimates import Estimate, Work, reading_cost
from distrib._engine.checkpoint import Checkpoint
from distrib._matrices import codes, mirror
from distrib._matrices.blocks import bordered
from distrib._matrices.codes import Codes
from distrib._matrices.developed import Developed, Shape
from distrib._matrices.entrywise import Repeating, Scaled
from distrib._matrices.node import TILE, Node, spans
from distrib._matrices.primes import factorise

_LEAST_ORDER = 4
_MODEL_BYTES = 16  # for each row: the function, the units, and their copies
_SAMPLED_ROWS = 2048  # the rows that are tried lie among so many, so a store decodes little
_GLANCED_COLUMNS = 2048


def _groups(size: int) -> list[Shape]:
    """The cyclic group, and before it the additive group of a field, if there is one."""
    (prime, degree), *others = factorise(size).items()
    if others or degree == 1:
        return [(size,)]
    return [(prime,) * degree, (size,)]


def _exponents(line: Codes) -> Codes:
    """The units of a first row or column. The corner keeps its own."""
    exponents = np.asarray(line & 3, np.uint8)
    exponents[0] = 0
    return exponents


def _inner_row(row: Codes, first_row: Codes) -> Codes:
    """A later row without its first entry, and with the border's units taken out."""
    own_unit = codes.CONJUGATE[row[:1] & 3]
    return codes.scaled(row[None], own_unit, codes.CONJUGATE[_exponents(first_row)])[0, 1:]


def _is_one_symbol(line: Codes) -> bool:
    return line[0] != codes.ZERO and bool((line >> 2 == line[0] >> 2).all())


@dataclass
class _TranslationGuess(Guess):
    """The guess: K and the first row. It lacks only the units of the first column."""

    name: ClassVar[str] = "translations"
    normal: Node  # K
    border: tuple[int, int, int]  # the codes of its corner, its top and its left side
    developed: Developed  # K without its border
    first_row: Codes

    @property
    def model_memory(self) -> int:
        return _MODEL_BYTES * self.normal.order + TILE**2

    def estimate(self, node: Node) -> Estimate:
        first_rows = exact.FirstRows.of(self.normal)
        memory = reading_cost(self.normal).memory + first_rows.memory
        return Estimate((Work(first_rows.count, first_rows.core_seconds),), memory)

    def complete(self, node: Node, checkpoint: Checkpoint) -> Structure:
        parts = [node.window(row, 0, height, 1) for row, height in spans(0, node.order, node.tile)]
        return TranslationModel(self, np.concatenate(parts).ravel())


class TranslationModel(Structure):
    """The model diag(r) K diag(c), which rows 0 and 1 of K prove orthogonal."""

    name = "translations"

    def __init__(self, found: _TranslationGuess, first_column: Codes) -> None:
        normal = self._normal = found.normal
        rows, columns = _exponents(first_column), _exponents(found.first_row)
        is_real = not (rows & 1).any() and not (columns & 1).any()
        self.model = Scaled(normal, Repeating(rows), Repeating(columns), real=is_real)
        description = found.developed.sides, *found.border
        self.digest = digest_of(description, [rows, columns, found.developed.function])

    def is_orthogonal(self, counts: dict[int, int], checkpoint: Checkpoint) -> bool:
        first_rows = exact.FirstRows.of(self._normal)
        return exact.find_failure(first_rows, counts, checkpoint) is None

    def has_symmetry(self, name: str) -> bool:
        """Test the first two rows against the first two columns, which is enough.

        Row and column 0 tie r to c. Then row and column 1 speak for all the others.
        """
        whole = range(self.model.order)
        return not any(mirror.breaches(self.model, range(2), whole, [name]))


def _develop(function: Codes, group: Shape) -> Developed:
    return Developed(lambda: function, codes.present(function), group)


def _starts_developed(node: Node) -> bool:
    """Whether row 2 starts as row 1 does, moved by one place. No whole row is read.

    That is so in every group, but for the places where its last axis wraps around.
    """
    columns = range(min(node.order, _GLANCED_COLUMNS))
    first_row, *others = read_rows(node, [0, 1, 2], columns)
    function, moved = (_inner_row(row, first_row) for row in others)
    shortest_axis = _groups(node.order - 1)[0][-1]
    places = np.flatnonzero(np.arange(len(moved)) % shortest_axis)
    return np.array_equal(moved[places], function[places - 1])


def guess(node: Node) -> Guess | None:
    """Develop row 1 over each group that fits, and try the result on a few more rows."""
    if node.order < _LEAST_ORDER or not _starts_developed(node):
        return None
    last = min(node.order, _SAMPLED_ROWS) - 1
    tried = sorted({2, max(2, last // 2), last})
    first_row, second_row, *others = read_rows(node, [0, 1, *tried])
    starts = np.array([row[0] for row in (second_row, *others)])
    if not _is_one_symbol(first_row[1:]) or not _is_one_symbol(starts):
        return None
    function = _inner_row(second_row, first_row)
    for group in _groups(node.order - 1):
        developed = _develop(function, group)
        expected = read_rows(developed, [row - 1 for row in tried])
        actual = (_inner_row(row, first_row) for row in others)
        if all(map(np.array_equal, expected, actual)):
            corner = int(first_row[0])
            top = codes.symbol_of(int(first_row[1]))
            left = codes.symbol_of(int(second_row[0]))
            normal = bordered(developed, corner, top, left)
            return _TranslationGuess(normal, (corner, top, left), developed, first_row)
    return None
