"""What a probe gives with each term A_d ⊗ B_d of a matrix, a band of chunks at a time."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from distrib._compute.check import one_pass, window_sums, windows
from distrib._compute.check.window_sums import WindowSums
from distrib._engine.graph import Result, cut
from distrib._engine.stage import Graph, Stage
from distrib._matrices import grid
from distrib._matrices.grid import Window
from distrib._matrices.node import Node, spans
from distrib._matrices.repeats import Integers, Repeats
from distrib._stores.layout import Layout, pieces
from distrib._stores.on_file import snapshots_of
from distrib._stores.shared import SharedArray

PROBE_BITS = one_pass.PROBE_BITS + 1  # four factors in place of two, for the same error bound
U, V = 0, 1  # the places of the two probes

BATCH = 64  # distinct chunks that are taken together, counted once for each symbol
_BAND_LINES = 2**17  # rows or columns of a band, counted likewise
_KEPT_LINES = 2**21  # of chunks whose sums are kept, counted likewise
_KEPT_BYTES = 64  # for each of those
_BAND_BYTES = 80  # for each chunk of a band
_LINE_BYTES = 40  # for each line of a band
_LONG_LINE_BYTES = 1200  # for each, if the band has more than one batch
_PER_CHUNK = 1e-7  # seconds
_PER_LINE = 2e-8  # seconds for each symbol
_SUMMING = 2.5e-9  # seconds for each entry of a distinct chunk


class Probes(NamedTuple):
    """Two vectors, u = u₁ ⊗ u₂ and v = v₁ ⊗ v₂, without what lies past the matrix's edge."""

    outer: Integers  # [line of chunks, u₁ or v₁]
    inner: Integers  # [line within a chunk, u₂ or v₂]

    @classmethod
    def of(cls, seed: int, layout: Layout) -> Probes:
        both = one_pass.probes(seed, range(layout.chunk + layout.chunks_across), PROBE_BITS)
        return cls(outer=both[layout.chunk :], inner=both[: layout.chunk])


class Batch(NamedTuple):
    """Some distinct chunks of a band, and how they occur in each of its lines of chunks."""

    numbers: range  # in the band's pattern
    chunks: Sequence[Window]
    counts: Integers  # [line, chunk]
    products: Integers  # [u or v, line, chunk]: the sum of the outer probe over its places


def bands(array: SharedArray) -> list[range]:
    """The lines of each band. Its chunks lie in one strip of shards, and are equally thick."""
    layout = array.layout
    most = max(1, _BAND_LINES // (layout.chunk * len(windows.symbols(array))))
    whole, rest = divmod(layout.order, layout.chunk)
    found = []
    for first, count in spans(0, whole, layout.per_shard):
        parts = cut(range(first, first + count), pieces(count, most))
        found += [range(part.start * layout.chunk, part.stop * layout.chunk) for part in parts]
    if rest:
        found.append(range(layout.order - rest, layout.order))
    return found


@dataclass
class Terms:
    """The base of the payloads that sweep a stored array. A unit of their work is a band."""

    array: SharedArray
    node: Node  # the array, or a selection of its symbols
    probes: Probes

    @cached_property
    def bands(self) -> list[range]:
        return bands(self.array)

    def pattern(self, band: range, *others: Node, is_row: bool = False) -> Repeats[Window]:
        """The chunks of some columns, or rows, by [line, place], with those of other nodes."""
        nodes = [self.node, *others]
        whole = range(self.array.order)
        if is_row:
            return grid.cut(nodes, band, whole, self.array.layout.chunk)
        return grid.cut(nodes, whole, band, self.array.layout.chunk).transposed

    def batches(self, lines: Repeats[Window]) -> Iterator[Batch]:
        """The distinct chunks of a band, a few at a time."""
        size = max(1, BATCH // len(windows.symbols(self.node)))
        for first, count in spans(0, len(lines.labels), size):
            numbers = range(first, first + count)
            line, place = np.nonzero((first <= lines.pattern) & (lines.pattern < numbers.stop))
            keys = line * count + lines.pattern[line, place] - first
            shape = len(lines.pattern), count
            products = np.zeros((2, math.prod(shape)), np.int64)
            for probe in (U, V):
                np.add.at(products[probe], keys, self.probes.outer[:, probe].take(place))
            counts = np.bincount(keys, minlength=math.prod(shape)).reshape(shape)
            chunks = lines.labels[first : numbers.stop]
            yield Batch(numbers, chunks, counts, products.reshape(2, *shape))

    def factors(self, batch: Batch) -> Integers:
        """u₂'B and v₂'B, by [u or v, chunk, symbol, re or im, column]."""
        products = np.array([self.sums(chunk).products for chunk in batch.chunks])
        return products.reshape(*products.shape[:3], 2, 2).transpose(3, 0, 1, 4, 2)

    def _sum_chunk(self, chunk: Window) -> WindowSums:
        """The kernels take probes of one bit fewer, so the lowest bit goes by itself."""
        upper, lowest = np.divmod(self.probes.inner[: chunk.height], 2)
        sums, rest = (
            window_sums.of(self.node, chunk.rows, chunk.columns, x, None) for x in (upper, lowest)
        )
        self._entries_read.append(chunk.height * chunk.width)
        return sums._replace(products=2 * sums.products + rest.products)

    @cached_property
    def sums(self) -> Callable[[Window], WindowSums]:
        """Gives the sums of a chunk, and its products with the inner probes."""
        columns = self.array.layout.chunk * len(windows.symbols(self.node))
        return lru_cache(max(1, _KEPT_LINES // columns))(self._sum_chunk)

    @cached_property
    def _entries_read(self) -> list[int]:
        return []

    def newly_read(self) -> int:
        """The entries of the chunks that this process has summed since it last asked."""
        total = 0
        try:
            while True:
                total += self._entries_read.pop()
        except IndexError:
            return total

    def stage(self, label: str, graph: Graph[Result]) -> Stage[Result]:
        return stage(label, self.array, self, graph, len(self.bands))


def _distinct_in_band(array: SharedArray) -> int:
    """About how many distinct chunks a band has. If a shard has few, others have the same."""
    if array.distinct <= BATCH:
        return array.distinct
    return array.distinct * array.layout.shards_across


def core_seconds(array: SharedArray) -> float:
    """The estimated time of a sweep over the columns and the rows."""
    layout = array.layout
    symbols = len(windows.symbols(array))
    summed = _distinct_in_band(array)
    if summed * layout.chunk * symbols > _KEPT_LINES:  # then each band sums its own
        summed *= len(bands(array))
    chunks = _PER_CHUNK * layout.chunks_across**2 + _SUMMING * summed * layout.chunk**2
    return array.testing_seconds + chunks + _PER_LINE * symbols * array.order


def memory(array: SharedArray) -> int:
    """The bytes that a worker needs for a band, and for the sums that it keeps."""
    layout = array.layout
    symbols = len(windows.symbols(array))
    distinct = _distinct_in_band(array) * symbols
    lines = max(map(len, bands(array)))
    line_bytes = _LINE_BYTES if distinct <= BATCH else _LONG_LINE_BYTES
    kept = _KEPT_BYTES * min(_KEPT_LINES, distinct * layout.chunk)
    chunks = pieces(lines, layout.chunk) * layout.chunks_across
    return kept + _BAND_BYTES * chunks + line_bytes * symbols * lines


def stage(
    label: str, array: SharedArray, payload: Any, graph: Graph[Result], units: int
) -> Stage[Result]:
    """A stage that goes through all the chunks of an array."""
    chunks = array.layout.chunks_across**2
    seconds = core_seconds(array)
    return Stage(label, payload, graph, units, seconds, chunks, snapshots_of(array), "chunks")
