"""Guessing the normal form of `translations` from a few rows.

A *glance* at the corner of the matrix rules most numberings out, so that no whole row is read in
vain. Then the rows of zero give the functions, and those of a few more points try them.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from distrib._compute.check.structure.base import Guess, Structure, read_rows
from distrib._compute.check.structure.translations import (
    Border,
    Lines,
    NormalForm,
    Numbering,
    TranslationModel,
)
from distrib._compute.estimates import Estimate, Work, reading_cost
from distrib._engine.checkpoint import Checkpoint
from distrib._kernels.code_bits import EXPONENT, SYMBOL
from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._matrices.developed import Developed, Shape
from distrib._matrices.node import TILE, Node, spans
from distrib._matrices.primes import divisors, factorise

_RANGES = 1, 2, 4  # of the regions, and of the width, of a matrix with a border
_ARRAYS = 1, 2, 4, 8  # the blocks along the side of one without
_LEAST_GROUP = 3
_MODEL_BYTES = 16  # for each row and class: the functions, the units, and their copies
_SAMPLED_ROWS = 2048  # the rows that are tried lie among so many, so a store decodes little
_GLANCED_POINTS = 3  # of rows
_GLANCED_COLUMNS = 2048


def _groups(size: int) -> list[Shape]:
    """The cyclic group, and before it the additive group of a field, if there is one."""
    (prime, degree), *others = factorise(size).items()
    if others or degree == 1:
        return [(size,)]
    return [(prime,) * degree, (size,)]


def _with_border(order: int, ranges: Iterable[tuple[int, int]]) -> Iterator[Numbering]:
    for regions, width in ranges:
        points, rest = divmod(order, regions * width)
        if not rest and points > _LEAST_GROUP:
            yield from (Numbering(regions, width, x, True) for x in _groups(points - 1))


def _without_border(order: int) -> Iterator[Numbering]:
    """Arrays of circulants, and of the blocks that two cyclic groups develop."""
    for regions in _ARRAYS:
        size, rest = divmod(order, regions)
        if not rest and size >= _LEAST_GROUP:
            pairs = [(x, size // x) for x in divisors(size)[1:] if x * x <= size]
            for group in dict.fromkeys([*_groups(size), *pairs]):
                yield Numbering(regions, 1, group, False)


def _divided(entries: Codes, exponents: Codes) -> Codes:
    """Each entry divided by a power of i."""
    turned = (entries & SYMBOL) | ((entries - exponents) & EXPONENT)
    return np.where(entries == codes.ZERO, entries, turned)


def _matched(border: Codes) -> tuple[Lines, Codes] | None:
    """Tell lines by their entries in the border, given as [entry, point from zero on, its line].

    Those of each point must be those of zero, in any order and with any units, and no two of them
    may be multiples of each other. Return the lines from ∞ on, and a column for each class.
    """
    size = len(border)
    leading = border[-1]
    for entries in border[-2::-1]:
        leading = np.where(entries == codes.ZERO, leading, entries)
    exponents = leading & EXPONENT
    divided = _divided(border, exponents)
    reference = divided[:, 0]
    classes = np.zeros_like(leading)
    for number in range(size):
        is_like = (divided == reference[:, number, None, None]).all(axis=0)
        if (is_like.sum(axis=1, dtype=np.uint8) != 1).any():
            return None
        classes[is_like] = number
    if (leading == codes.ZERO).any():
        return None
    infinity = Lines.plain(1, size)
    lines = Lines(
        np.vstack([infinity.classes, classes]), np.vstack([infinity.exponents, exponents])
    )
    return lines, reference


class _Sample(NamedTuple):
    """Some rows of a normal form."""

    inner: Codes  # [sampled point, class of rows, point of columns, class of columns], without ∞
    columns: Lines
    border: Border | None


def _normalised(rows: Codes, *, has_border: bool) -> _Sample | None:
    """Take the order and the units out of the rows of some points, of which the first are ∞ and 0.

    They are given as [point, its row, point, its column].
    """
    _, size, points, _ = rows.shape
    if not has_border:
        return _Sample(rows, Lines.plain(points, size), None)
    across = _matched(rows[0, :, 1:])
    down = across and _matched(np.moveaxis(rows[1:, :, 0], -1, 0))
    if not across or not down:
        return None
    (columns, top), (own, left) = across, down
    inner = _divided(_divided(rows, own.exponents[:, :, None, None]), columns.exponents)
    if size > 1:
        inner = np.take_along_axis(inner, own.classes.argsort()[:, :, None, None], axis=1)
        inner = np.take_along_axis(inner, columns.classes.argsort()[None, None], axis=3)
    return _Sample(
        inner[1:, :, 1:], columns, Border(rows[0, :, 0].copy(), top.copy(), left.T.copy())
    )


def _starts_developed(corner: Codes, numbering: Numbering) -> bool:
    """Whether the rows of the next point start as those of zero do, moved along the last axis."""
    width = numbering.width
    sampled = numbering.zero + 2
    points = min(numbering.points, corner.shape[1] // width)
    rows = corner[: sampled * width, : points * width].reshape(sampled, width, points, width)
    sample = _normalised(rows, has_border=numbering.has_border)
    if sample is None:
        return False
    first, second = sample.inner
    axis = numbering.group[-1]
    places = np.arange(first.shape[1])
    for step in (-1,) if numbering.has_border else (-1, 1):
        sources = places - places % axis + (places + step) % axis
        is_seen = sources < len(places)
        if np.array_equal(second[:, is_seen], first[:, sources[is_seen]]):
            return True
    return False


def _developed(rows: Codes, elements: Sequence[int], numbering: Numbering) -> Developed | None:
    """The block that has these rows at some elements of the group, of which the first is zero."""
    for backwards in (False,) if numbering.has_border else (False, True):
        function = np.array(rows[0, ::-1] if backwards else rows[0])
        block = Developed(
            function.copy, codes.present(function), numbering.group, backwards=backwards
        )
        if all(map(np.array_equal, read_rows(block, elements[1:]), rows[1:])):
            return block
    return None


@dataclass
class _TranslationGuess(Guess):
    """The guess: a normal form, and the columns. It lacks only the rows' classes and units."""

    name: ClassVar[str] = "translations"
    normal: NormalForm
    columns: Lines

    @property
    def model_memory(self) -> int:
        classes = self.normal.numbering.classes
        return _MODEL_BYTES * classes * self.normal.matrix.order + 2 * TILE**2

    def estimate(self, node: Node) -> Estimate:
        deciding = self.normal.deciding_rows()
        memory = reading_cost(deciding.node).memory + deciding.memory
        return Estimate((Work(deciding.count, deciding.core_seconds),), memory)

    def complete(self, node: Node, checkpoint: Checkpoint) -> Structure | None:
        numbering = self.normal.numbering
        if not numbering.has_border:
            return TranslationModel(self.normal, self.columns, self.columns)
        strips = []
        for column in numbering.lines(0)[:: numbering.width]:
            pieces = spans(0, node.order, node.tile)
            parts = [node.window(row, column, height, numbering.width) for row, height in pieces]
            strips.append(np.vstack(parts))
        found = _matched(numbering.by_point(np.hstack(strips).T)[:, 1:])
        if found is None:
            return None
        rows, _ = found
        return TranslationModel(self.normal, rows, self.columns)


def _tried(node: Node, numbering: Numbering) -> Guess | None:
    """Develop the rows of zero over the group, and try the result on a few more points."""
    last = min(math.prod(numbering.group), _SAMPLED_ROWS // numbering.width - 1) - 1
    elements = sorted({0, 1, last // 2, last})
    points = [*range(numbering.zero), *(numbering.zero + each for each in elements)]
    lines = [numbering.lines(point) for point in points]
    wanted = sorted(itertools.chain(*lines))
    read = dict(zip(wanted, read_rows(node, wanted), strict=True))
    rows = numbering.by_point(np.array([[read[line] for line in each] for each in lines]))
    sample = _normalised(rows, has_border=numbering.has_border)
    if sample is None:
        return None
    developed: list[list[Developed]] = [[] for _ in range(numbering.classes)]
    for i, j in itertools.product(range(numbering.classes), repeat=2):
        block = _developed(sample.inner[:, i, :, j], elements, numbering)
        if block is None:
            return None
        developed[i].append(block)
    return _TranslationGuess(NormalForm(numbering, developed, sample.border), sample.columns)


def _first_guess(node: Node, numberings: Iterable[Numbering], widest: int) -> Guess | None:
    rows = range(min(node.order, _GLANCED_POINTS * widest))
    corner = np.array(list(read_rows(node, rows, range(min(node.order, _GLANCED_COLUMNS)))))
    for numbering in numberings:
        if _starts_developed(corner, numbering) and (found := _tried(node, numbering)):
            return found
    return None


def guess(node: Node) -> Guess | None:
    """A normal form with one class and a border, as Paley's matrices have."""
    return _first_guess(node, _with_border(node.order, [(1, 1)]), 1)


def guess_wider(node: Node) -> Guess | None:
    """Any other normal form. Those with fewer classes are tried first."""
    _, *ranges = sorted(itertools.product(_RANGES, _RANGES), key=math.prod)
    numberings = itertools.chain(_with_border(node.order, ranges), _without_border(node.order))
    return _first_guess(node, numberings, max(_RANGES))
