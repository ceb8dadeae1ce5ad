"""Which windows of a matrix hold the same entries, found without making those entries.

A node is asked about a grid of windows of one shape, and gives each a *kind*. Two windows of one
kind and shape are equal. Two of different kinds may be equal too: a node that knows nothing of
its windows gives each a kind of its own.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from distrib._matrices.codes import Codes

Integers = NDArray[np.int64]
Label = TypeVar("Label", bound=Hashable)
Other = TypeVar("Other", bound=Hashable)
Common = TypeVar("Common")
Read = Callable[[int, int, int, int], NDArray[Any]]
"""Gives a window of a grid of whole numbers, from its row, column, height and width."""

_WIDEST_GAP = 16  # lines that are read for nothing, to join two reads
_SMALL_RANGE = 4096  # Numbers below this, or below their count, are looked up and not sorted.


class Strips(NamedTuple):
    """Some ranges of rows, or of columns, that have one length."""

    starts: Integers
    length: int

    def shifted(self, distance: int) -> Strips:
        return Strips(self.starts + distance, self.length)


class Kind(NamedTuple):
    """Some windows that are equal: those of one source, with its codes replaced by some images.

    Keeping the images apart lets -(-X) be of the kind of X, however far apart the signs arise.
    """

    source: Hashable
    images: bytes

    def recoded(self, table: Codes) -> Kind:
        return Kind(self.source, self.images.translate(table.tobytes()))


def numbered(keys: NDArray[Any]) -> tuple[NDArray[Any], Integers]:
    """The distinct values of some whole numbers, in order, and the place of each among them."""
    largest = int(keys.max())
    if keys.min() < 0 or largest >= max(_SMALL_RANGE, keys.size):
        ordered = np.sort(keys, axis=None)
        values = ordered[np.append(True, ordered[1:] != ordered[:-1])]
        return values, np.searchsorted(values, keys)
    occurs = np.zeros(largest + 1, bool)
    occurs[keys] = True
    return np.flatnonzero(occurs), (np.cumsum(occurs) - 1)[keys]


@dataclass(frozen=True)
class Repeats(Generic[Label]):
    """A label for each place of a grid. The labels are distinct, and each of them occurs."""

    pattern: Integers  # for each place, the number of its label
    labels: Sequence[Label]

    @classmethod
    def of(cls, pattern: Integers, labels: Sequence[Label]) -> Repeats[Label]:
        """Make one from labels that may repeat, or may not occur."""
        occurs = np.zeros(len(labels), bool)
        occurs[pattern] = True
        numbers: dict[Label, int] = {}
        table = np.zeros(len(labels), np.int64)
        for old in np.flatnonzero(occurs).tolist():
            table[old] = numbers.setdefault(labels[old], len(numbers))
        return cls(pattern if len(numbers) == len(labels) else table[pattern], list(numbers))

    def relabelled(self, rule: Callable[[Label], Other]) -> Repeats[Other]:
        return Repeats.of(self.pattern, list(map(rule, self.labels)))

    @property
    def transposed(self) -> Repeats[Label]:
        return Repeats(self.pattern.T, self.labels)

    def first_places(self) -> list[tuple[int, int]]:
        """Where each label first stands, when the grid is read row by row."""
        size = self.pattern.size
        first = np.full(len(self.labels), size)
        np.minimum.at(first, self.pattern.ravel(), np.arange(size))
        return [divmod(place, self.pattern.shape[1]) for place in first.tolist()]


def of_numbers(numbers: NDArray[Any]) -> Repeats[int]:
    """A grid of whole numbers, each as its own label."""
    values, pattern = numbered(numbers)
    return Repeats(pattern, values.tolist())


def of_constant(rows: Strips, columns: Strips, code: int) -> Repeats[Kind]:
    """Windows that have one code in every place."""
    pattern = np.zeros((len(rows.starts), len(columns.starts)), np.int64)
    return Repeats(pattern, [Kind("constant", bytes([code]))])


def of_lines(down: Iterable[Hashable], across: Iterable[Hashable]) -> Repeats[tuple[Any, ...]]:
    """Label each place of a grid with a label of its row, and one of its column."""
    rows, columns = list(down), list(across)
    by_row = Repeats.of(np.arange(len(rows))[:, None], rows)
    by_column = Repeats.of(np.arange(len(columns))[None, :], columns)
    return joint(by_row, by_column)


def of_diagonal(rows: Strips, columns: Strips) -> Repeats[int]:
    """Label windows by where the diagonal crosses them. All that it misses have one label."""
    distances = rows.starts[:, None] - columns.starts
    is_crossed = (-rows.length < distances) & (distances < columns.length)
    return of_numbers(np.where(is_crossed, distances + rows.length, 0))


def joint(*parts: Repeats[Any]) -> Repeats[tuple[Any, ...]]:
    """Label each place with the labels that several grids give it. Their shapes broadcast."""
    first, *others = parts
    pattern = first.pattern
    labels = [(label,) for label in first.labels]
    for part in others:
        count = len(part.labels)
        values, pattern = numbered(pattern * count + part.pattern)
        pairs = (divmod(value, count) for value in values.tolist())
        labels = [(*labels[earlier], part.labels[later]) for earlier, later in pairs]
    return Repeats(pattern, labels)


def assembled(
    down: Sequence[tuple[Integers, Common]],
    across: Sequence[tuple[Integers, Common]],
    describe: Callable[[Common, Common], Repeats[Label]],
) -> Repeats[Label]:
    """Put a grid together from groups of its rows and of its columns.

    A group is some places, and what `describe` needs to know of them.
    """
    if len(down) == len(across) == 1:
        return describe(down[0][1], across[0][1])
    height, width = (sum(len(places) for places, _ in groups) for groups in (down, across))
    pattern = np.empty((height, width), np.int64)
    labels: list[Label] = []
    for (i, rows), (j, columns) in itertools.product(down, across):
        part = describe(rows, columns)
        pattern[np.ix_(i, j)] = part.pattern + len(labels)
        labels += part.labels
    return Repeats.of(pattern, labels)


class InBlocks(NamedTuple):
    """Some strips of a matrix of blocks, which all meet equally many blocks."""

    blocks: Strips  # those that each strip meets
    within: Strips  # where each starts in its first block, and their length


def in_blocks(strips: Strips, side: int) -> list[tuple[Integers, InBlocks]]:
    """Group some strips by how many blocks of this side they meet."""
    first, offsets = np.divmod(strips.starts, side)
    counts = (offsets + strips.length - 1) // side + 1
    groups = []
    for count in sorted(set(counts.tolist())):
        places = np.flatnonzero(counts == count)
        group = InBlocks(Strips(first[places], count), Strips(offsets[places], strips.length))
        groups.append((places, group))
    return groups


def _neighbours(strips: Strips) -> list[tuple[Integers, Strips]]:
    """Group the strips that are close enough to be read together."""
    order = np.argsort(strips.starts)
    gaps = np.diff(strips.starts[order]) - strips.length
    runs = np.split(order, np.flatnonzero(gaps > _WIDEST_GAP) + 1)
    return [(places, Strips(strips.starts[places], strips.length)) for places in map(np.sort, runs)]


def of_contents(read: Read, rows: Strips, columns: Strips) -> Repeats[bytes]:
    """Label some small windows with the bytes of all that they hold."""

    def describe(down: Strips, across: Strips) -> Repeats[bytes]:
        top, left = int(down.starts.min()), int(across.starts.min())
        height = int(down.starts.max()) + down.length - top
        width = int(across.starts.max()) + across.length - left
        box = read(top, left, height, width)
        every = np.lib.stride_tricks.sliding_window_view(box, (down.length, across.length))
        windows = every[np.ix_(down.starts - top, across.starts - left)]
        if down.length == across.length == 1:
            return of_numbers(windows[..., 0, 0]).relabelled(lambda x: box.dtype.type(x).tobytes())
        size = down.length * across.length * box.itemsize
        contents = np.frombuffer(windows.tobytes(), f"V{size}").tolist()
        numbers: dict[bytes, int] = {}
        pattern = [numbers.setdefault(each, len(numbers)) for each in contents]
        return Repeats(np.reshape(pattern, windows.shape[:2]), list(numbers))

    return assembled(_neighbours(rows), _neighbours(columns), describe)
