"""The products of two panels of rows, and the tally of their values."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._compute.check import exact
from distrib._kernels.sizes import GROUP, Slab
from distrib._matrices.blocks import Part
from distrib._matrices.node import Node, spans

Counted = NDArray[np.int64]
"""Some distinct values, a row for each: its real part, its imaginary part, and its count."""

Counts = NDArray[np.int32]
"""As the kernel leaves them: by [left group, right group, left row, X or Y, right row]."""

_TALLY_SECONDS = 3e-9  # for each entry of the product
_TALLY_BYTES = 20  # likewise, of a pair of panels
_FEW_VALUES = 2**16  # that are counted in a table, and not by sorting
_CONSTANT = 1  # the bit that selects the symbol of numbers
_X, _Y = 0, 1


def _nothing() -> Counted:
    return np.zeros((0, 3), np.int64)


def _merged(parts: list[Counted]) -> Counted:
    """One row for each value of some tallies, with its counts added. Those that cancel go."""
    rows = np.concatenate(parts)
    keys = (rows[:, 0] << 32) + rows[:, 1]
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    merged = rows[firsts]
    merged[:, 2] = 0
    np.add.at(merged[:, 2], places, rows[:, 2])
    return np.asarray(merged[merged[:, 2] != 0])


def _counted(x: Counts, y: Counts) -> Counted:
    """The distinct pairs of two arrays, each with its count."""
    least_x, least_y = int(x.min()), int(y.min())
    height, width = int(x.max()) - least_x + 1, int(y.max()) - least_y + 1
    if height == width == 1:
        return np.array([[least_x, least_y, x.size]])
    keys = np.subtract(x, least_x, dtype=np.int64).ravel()
    keys *= width
    keys += y.ravel()
    keys -= least_y
    if height * width <= max(_FEW_VALUES, keys.size):
        table = np.bincount(keys)
        found = np.flatnonzero(table)
        counts = table[found]
    else:
        found, counts = np.unique(keys, return_counts=True)
    return np.stack([found // width + least_x, found % width + least_y, counts], axis=1)


def _conjugated(values: Counted) -> Counted:
    return np.asarray(values * [1, -1, 1])


def _subtracted(values: Counted) -> Counted:
    return np.asarray(values * [1, 1, -1])


@dataclass
class Tallied:
    """What is known of a part of XY* and of its mirror image."""

    diagonal: Counted = field(default_factory=_nothing)
    off_diagonal: Counted = field(default_factory=_nothing)
    is_hermitian: bool = True
    is_skew_hermitian: bool = True


def _in_tiles(node: Node, tile: int) -> Node:
    """The same entries in tiles of this side, since two panels must be packed alike."""
    if node.tile == tile:
        return node
    view = Part(node, 0, 0, node.order)
    view.tile = tile
    return view


@dataclass
class Products(exact.Panels):
    """The payload. A unit is two panels: the rows of X in each, against those of Y in the other."""

    other: Node | None = None

    @classmethod
    def of(cls, node: Node, other: Node | None) -> list[Products]:
        """The choices of panels, from the fastest to the leanest."""
        if other:
            tile = max(node.tile, other.tile)
            node, other = _in_tiles(node, tile), _in_tiles(other, tile)
        return [cls(node, each.height, other) for each in exact.Panels.choices(node)]

    @property
    def nodes(self) -> list[Node]:
        return [self.node, self.other] if self.other else [self.node]

    @property
    def depth(self) -> int:
        return max(map(exact.depth, self.nodes))

    @property
    def memory(self) -> int:
        return super().memory + _TALLY_BYTES * self.height**2

    @property
    def core_seconds(self) -> float:
        return len(self.nodes) * (super().core_seconds + _TALLY_SECONDS * self.node.order**2 / 2)

    def _counts(self, planes: NDArray[np.int64], left: range, right: range) -> Counts:
        """The kernel's counts for some rows of X and some of Y. No slab is called the last."""
        order = self.node.order
        groups = [math.ceil(len(rows) / GROUP) for rows in (left, right)]
        carry = np.empty((*groups, 2 * GROUP**2), np.int32)
        for start, width in spans(0, order, self._slab):
            columns = range(start, start + width)
            words = exact.pack(planes[0], self.node, left, columns, _CONSTANT)
            exact.pack(planes[1], self.nodes[-1], right, columns, _CONSTANT)
            slab = Slab(
                height=len(left),
                width=len(right),
                words=words,
                order=order,
                weight=0,
                is_same=False,
                is_first=start == 0,
                is_last=False,
            )
            kernels.gram_tables.fastest()(planes[0], planes[1], carry, np.array(slab))
        return carry.reshape(*groups, GROUP, 2, GROUP)

    def _strips(self, counts: Counts, height: int, width: int) -> Iterator[tuple[Counts, Counts]]:
        """The counts X and Y of each group of rows on the left, by [left row, right row]."""
        for group, (_, rows) in zip(counts, spans(0, height, GROUP), strict=True):
            both = group.transpose(2, 1, 0, 3)[:, :rows]
            y = both[_Y].reshape(rows, -1)[:, :width]
            yield y if self.depth == 1 else both[_X].reshape(rows, -1)[:, :width], y

    def _values(self, counted: Counted) -> Counted:
        """The inner products that some counts stand for, as `_kernels/gram.py` explains."""
        x, y, times = counted.T
        if self.depth < 3:
            x, y = self.node.order - 2 * x, self.node.order - 2 * y
        return np.stack([(x + y) // 2, (y - x) // 2, times], axis=1)

    def _tally(self, counts: Counts, left: range, right: range) -> Tallied:
        parts = []
        diagonal = [_nothing()]
        for number, (x, y) in enumerate(self._strips(counts, len(left), len(right))):
            parts.append(_counted(x, y))
            if left == right:
                diagonal.append(_counted(x.diagonal(number * GROUP), y.diagonal(number * GROUP)))
        on_diagonal = self._values(_merged(diagonal))
        off_diagonal = _merged([self._values(_merged(parts)), _subtracted(on_diagonal)])
        return Tallied(on_diagonal, off_diagonal)

    def _compare(
        self, found: Tallied, counts: Counts, mirror: Counts, left: range, right: range
    ) -> None:
        """Compare a part of XY* with its mirror image. Conjugating a value swaps its X and Y."""
        opposite = self.node.order if self.depth < 3 else 0  # the counts of v and -v add up to it
        ours = self._strips(counts, len(left), len(right))
        theirs = self._strips(mirror.transpose(1, 0, 4, 3, 2), len(left), len(right))
        for (x, y), (mirror_x, mirror_y) in zip(ours, theirs, strict=True):
            if found.is_hermitian:
                found.is_hermitian = np.array_equal(x, mirror_y) and np.array_equal(y, mirror_x)
            if found.is_skew_hermitian:
                sums = np.array([x + mirror_y, y + mirror_x])
                found.is_skew_hermitian = bool((sums == opposite).all())
            if not found.is_hermitian and not found.is_skew_hermitian:
                return

    def _tally_pair(self, planes: NDArray[np.int64], left: range, right: range) -> Tallied:
        counts = self._counts(planes, left, right)
        found = self._tally(counts, left, right)
        if self.other is None:  # XX* is Hermitian, so it is skew-Hermitian only if it is zero
            found.is_skew_hermitian = not found.diagonal[:, :2].any()
            if left != right:
                found.off_diagonal = _merged([found.off_diagonal, _conjugated(found.off_diagonal)])
            return found
        mirror = counts
        if left != right:
            mirror = self._counts(planes, right, left)
            found = self.join([found, self._tally(mirror, right, left)])
        self._compare(found, counts, mirror, left, right)
        return found

    def tally_panels(self, units: range) -> Tallied:
        planes_shape, _ = self._shapes()
        planes = np.zeros(planes_shape, np.int64)
        found = Tallied()
        for left, right in self.pairs(units):
            found = self.join([found, self._tally_pair(planes, left, right)])
        return found

    def join(self, parts: list[Tallied]) -> Tallied:
        return Tallied(
            _merged([part.diagonal for part in parts]),
            _merged([part.off_diagonal for part in parts]),
            all(part.is_hermitian for part in parts),
            all(part.is_skew_hermitian for part in parts),
        )
