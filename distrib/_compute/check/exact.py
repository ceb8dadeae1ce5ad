"""The exact check: every inner product of two rows, and every entry against its mirror image."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._compute.check import window_sums, windows
from distrib._compute.check.shared import terms
from distrib._compute.estimates import reading_cost
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.stage import Stage, batches
from distrib._kernels.sizes import GROUP, Slab
from distrib._matrices import codes, grid, mirror
from distrib._matrices.formulas import Identity
from distrib._matrices.grid import Window
from distrib._matrices.interleaved import RowsFirst
from distrib._matrices.node import TILE, Node, spans
from distrib._stores.on_file import snapshots_of
from distrib._stores.shared import SharedArray

# Seconds for each entry of a pair of rows, by the number of bit planes.
_COMPARE = {1: 1 / 650e9, 2: 1 / 250e9, 3: 1 / 130e9}
_SLAB = 2**15  # columns of a panel that are held at once
_TALLEST = 4096  # rows of a panel of two tiles
_FEWEST_PANELS = 8  # of those; with fewer, a worker idles for long while the last pair is compared
_KEPT_MIRRORS = 2**16  # shared chunks that are known to match their mirror images, or not

PanelPair = tuple[range, range]
"""The rows of two panels."""


class Failure(NamedTuple):
    """Two rows whose inner product is wrong."""

    first: int
    second: int
    selected: tuple[int, ...]  # the symbols that are then 1, while the others are 0


def depth(node: Node) -> int:
    """The bit planes of an entry: its sign, whether it is imaginary, and whether it counts."""
    if not window_sums.is_plain(node):
        return 3
    return 1 if codes.is_real(node.alphabet) else 2


def selections(symbols: list[int]) -> list[tuple[int, ...]]:
    """Each symbol, and each two symbols.

    A design is orthogonal exactly if it is so with any one or two variables 1, and the rest 0.
    """
    return [*itertools.combinations(symbols, 1), *itertools.combinations(symbols, 2)]


def values_at(selected: Sequence[int], alphabet: Iterable[int]) -> dict[str, int] | None:
    """The value of each variable in a selection; None for a matrix of numbers.

    If the selection leaves out a design's constant entries, they are named "1" and set to 0.
    """
    symbols = [x for x in codes.symbols_of(alphabet) if x != codes.ONE or x not in selected]
    return {codes.name(x): 1 if x in selected else 0 for x in symbols} or None


def pack(planes: NDArray[np.int64], node: Node, rows: range, columns: range, chosen: int) -> int:
    """Put a window into bit planes. Return the words that each row takes."""
    has_no_mask = planes.shape[2] < 3
    pad = codes.ONE if has_no_mask else codes.ZERO
    tile_words = -(-node.tile // 64)
    words = 0
    for row, column, tile in node.tiles(rows, columns, pad):
        first = (column - columns.start) // node.tile * tile_words
        kernels.gram.pack(planes, tile, row - rows.start, first, chosen)
        words = max(words, first + -(-tile.shape[1] // 64))
    return words


@dataclass
class Panels:
    """The rows in panels of `height`; a task compares a range of the pairs of panels."""

    label: ClassVar[str] = "inner products"
    node: Node
    height: int

    @classmethod
    def choices(cls, node: Node) -> list[Panels]:
        """Panels from the fastest to the leanest. Taller ones read each entry fewer times."""
        tallest = min(node.order, node.tile)
        if 2 * node.tile <= min(_TALLEST, node.order // _FEWEST_PANELS):
            tallest = 2 * node.tile
        return [cls(node, -(-tallest // part)) for part in (1, 2, 4, 8)]

    @property
    def depth(self) -> int:
        return depth(self.node)

    @property
    def _slab(self) -> int:
        return max(1, _SLAB // self.node.tile) * self.node.tile

    def _shapes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """The shapes of the two panels' planes, and of the counts carried from slab to slab."""
        groups = -(-self.height // GROUP)
        order = self.node.order
        words = sum(
            -(-width // 64) for _, width in spans(0, min(order, self._slab), self.node.tile)
        )
        carried = groups if order > self._slab else 1
        return (2, groups, words, self.depth, GROUP), (carried, carried, 2 * GROUP**2)

    @property
    def memory(self) -> int:
        planes, carry = self._shapes()
        return 8 * math.prod(planes) + 4 * math.prod(carry)

    @property
    def count(self) -> int:
        """The number of pairs of panels."""
        return math.comb(-(-self.node.order // self.height) + 1, 2)

    @property
    def products(self) -> int:
        """The number of inner products of two rows."""
        return math.comb(self.node.order + 1, 2)

    @property
    def core_seconds(self) -> float:
        reading = reading_cost(self.node).seconds_per_entry
        each = _COMPARE[self.depth] / 2 + reading / self.height
        return len(selections(windows.symbols(self.node))) * self.node.order**3 * each

    def _rows(self, index: int) -> range:
        return range(index * self.height, min((index + 1) * self.height, self.node.order))

    def pairs(self, task: range) -> Iterator[PanelPair]:
        for number in task:
            # The pairs i <= j are numbered by j and then by i: (0, 0), (0, 1), (1, 1), ...
            j = (math.isqrt(8 * number + 1) - 1) // 2
            i = number - j * (j + 1) // 2
            yield self._rows(i), self._rows(j)

    def _compare_slab(
        self, planes: NDArray[np.int64], carry: NDArray[np.int32], slab: Slab
    ) -> tuple[int, int]:
        right = planes[0 if slab.is_same else 1]
        return kernels.gram_tables.fastest()(planes[0], right, carry, np.array(slab))

    def compare(self, task: range, weights: dict[int, int]) -> Iterator[Failure]:
        """Yield two wrong rows for each pair of panels, and each selection, that has some."""
        order = self.node.order
        planes_shape, carry_shape = self._shapes()
        planes = np.zeros(planes_shape, np.int64)
        carry = np.empty(carry_shape, np.int32)
        cases = itertools.product(self.pairs(task), selections(list(weights)))
        for (left, right), selected in cases:
            chosen = sum(1 << symbol // 4 for symbol in selected)
            weight = sum(weights[symbol] for symbol in selected)
            for start, width in spans(0, order, self._slab):
                columns = range(start, start + width)
                words = pack(planes[0], self.node, left, columns, chosen)
                if right != left:
                    pack(planes[1], self.node, right, columns, chosen)
                slab = Slab(
                    height=len(left),
                    width=len(right),
                    words=words,
                    order=order,
                    weight=weight,
                    is_same=left == right,
                    is_first=columns.start == 0,
                    is_last=columns.stop == order,
                )
                i, j = self._compare_slab(planes, carry, slab)
            if i >= 0:
                yield Failure(left[i], right[j], selected)


@dataclass
class FirstRows(Panels):
    """Panels that compare only the first few rows: with each other, and then with all the rest."""

    label = "inner products of a few rows"
    first: range

    @classmethod
    def of(cls, node: Node, rows: Sequence[int]) -> FirstRows:
        """The panels for some rows of a node, which they move to the top."""
        return cls(RowsFirst(node, rows), min(node.order, TILE), range(len(rows)))

    @property
    def count(self) -> int:
        return 1 + -(-(self.node.order - len(self.first)) // self.height)

    @property
    def products(self) -> int:
        return len(self.first) * self.node.order - math.comb(len(self.first), 2)

    @property
    def core_seconds(self) -> float:
        passes = len(selections(windows.symbols(self.node)))
        return passes * self.node.order**2 * reading_cost(self.node).seconds_per_entry

    def pairs(self, task: range) -> Iterator[PanelPair]:
        rest = range(self.first.stop, self.node.order)
        for number in task:
            panel = rest[(number - 1) * self.height : number * self.height]
            yield self.first, panel if number else self.first


@dataclass
class _Height:
    """The height of the panels, as the checkpoint keeps it."""

    rows: int


def kept_height(fitting: int, checkpoint: Checkpoint) -> int:
    """The height of panels for this run. A resumed run keeps its earlier one, if that fits."""
    height = checkpoint.record("panels", _Height(fitting))
    height.rows = min(height.rows, fitting)
    return height.rows


def _worst(failures: Iterable[Failure | None]) -> Failure | None:
    """The first failure of two distinct rows if there is one; else a row of the wrong weight."""
    found = None
    for found in filter(None, failures):
        if found.first != found.second:
            break
    return found


@dataclass
class _Comparison:
    """The payload that compares pairs of panels."""

    panels: Panels
    weights: dict[int, int]

    def compare_panels(self, units: range) -> Failure | None:
        return _worst(self.panels.compare(units, self.weights))

    def first_failure(self, failures: list[Failure | None]) -> Failure | None:
        return _worst(failures)


@dataclass
class _Found:
    """The worst failure so far, as the checkpoint keeps it."""

    rows: list[int] = field(default_factory=list)
    selected: list[int] = field(default_factory=list)


def find_failure(panels: Panels, counts: dict[int, int], checkpoint: Checkpoint) -> Failure | None:
    """Compare pairs of rows, until two distinct ones fail. `counts` has each symbol's entries."""
    node = panels.node
    found = checkpoint.record(f"failure of {panels.label}", _Found())

    def absorb(_: range, failures: list[Failure | None]) -> bool:
        if failure := _worst(failures):
            found.rows = sorted([failure.first, failure.second])
            found.selected = list(failure.selected)
        return len(set(found.rows)) > 1

    payload = _Comparison(panels, {symbol: count // node.order for symbol, count in counts.items()})
    graph = batches(_Comparison.compare_panels, _Comparison.first_failure)
    work = panels.count, panels.core_seconds, panels.products
    Stage(panels.label, payload, graph, *work, snapshots_of(node), "pairs").run(checkpoint, absorb)
    if not found.rows:
        return None
    first, second = found.rows
    return Failure(first, second, tuple(found.selected))


@dataclass
class _Mirror:
    """The payload that compares windows with their mirror images, for some symmetries."""

    panels: Panels
    names: list[str]

    def _broken(self, rows: range, columns: range) -> set[str]:
        return {name for name, _, _ in mirror.breaches(self.panels.node, rows, columns, self.names)}

    @cached_property
    def _broken_in_chunk(self) -> Callable[[Window], set[str]]:
        return lru_cache(_KEPT_MIRRORS)(lambda chunk: self._broken(chunk.rows, chunk.columns))

    @cached_property
    def _mirrored(self) -> list[Node]:
        """The nodes whose windows decide a window's symmetries. The last marks the diagonal."""
        node = self.panels.node
        return [node, node.transposed, Identity(node.order)]

    def mirror_windows(self, units: range) -> set[str]:
        """The symmetries that fail in some windows. Of shared chunks, each case is tried once."""
        node = self.panels.node
        broken: set[str] = set()
        for rows, columns in self.panels.pairs(units):
            if isinstance(node, SharedArray):
                chunks = grid.cut(self._mirrored, rows, columns, node.layout.chunk)
                broken.update(*map(self._broken_in_chunk, chunks.labels))
            else:
                broken |= self._broken(rows, columns)
        return broken

    def join_breaches(self, parts: list[set[str]]) -> set[str]:
        return set().union(*parts)


@dataclass
class _Failed:
    """The symmetries that have failed so far, as the checkpoint keeps them."""

    names: list[str] = field(default_factory=list)


def confirm(node: Node, likely: dict[str, bool], checkpoint: Checkpoint) -> dict[str, bool]:
    """Test entry by entry the symmetries that the randomised test has not ruled out."""
    failed = checkpoint.record("asymmetries", _Failed())

    def absorb(_: range, parts: list[set[str]]) -> None:
        failed.names = sorted(set(failed.names).union(*parts))

    names = [name for name, holds in likely.items() if holds]
    graph = batches(_Mirror.mirror_windows, _Mirror.join_breaches)
    if names and isinstance(node, SharedArray):
        payload = _Mirror(Panels(node, node.layout.shard), names)
        terms.stage("symmetry", node, payload, graph, payload.panels.count).run(checkpoint, absorb)
    elif names:
        payload = _Mirror(Panels(node, node.tile), names)
        work = payload.panels.count, windows.core_seconds(node), node.order**2
        Stage("symmetry", payload, graph, *work, snapshots_of(node)).run(checkpoint, absorb)
    return {name: holds and name not in failed.names for name, holds in likely.items()}
