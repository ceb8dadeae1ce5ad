"""What a probe gives with each term A_d ⊗ B_d of a matrix, a strip of shards at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from distrib._compute.check import one_pass, window_sums, windows
from distrib._compute.check.window_sums import WindowSums
from distrib._engine.graph import Result
from distrib._engine.stage import Graph, Stage
from distrib._matrices import grid, repeats
from distrib._matrices.grid import Window
from distrib._matrices.node import Node
from distrib._matrices.repeats import Integers, Repeats
from distrib._stores.layout import Layout
from distrib._stores.on_file import snapshots_of
from distrib._stores.shared import SharedArray

PROBE_BITS = one_pass.PROBE_BITS + 1  # four factors in place of two, for the same error bound
U, V = 0, 1  # the places of the two probes

_KEPT_COLUMNS = 2**19  # of chunks whose sums are kept, counted once for each symbol
_KEPT_BYTES = 64  # for each of those
_PER_CHUNK = 1e-7  # seconds
_PER_LINE = 2e-8  # seconds for each symbol
_STRIP_BYTES = 80  # for each chunk of a strip of shards
_LINE_BYTES = 40  # for each line of a strip, and each symbol


class Probes(NamedTuple):
    """Two vectors, u = u₁ ⊗ u₂ and v = v₁ ⊗ v₂, without what lies past the matrix's edge."""

    outer: Integers  # [line of chunks, u₁ or v₁]
    inner: Integers  # [line within a chunk, u₂ or v₂]

    @classmethod
    def of(cls, seed: int, layout: Layout) -> Probes:
        both = one_pass.probes(seed, range(layout.chunk + layout.chunks_across), PROBE_BITS)
        return cls(outer=both[layout.chunk :], inner=both[: layout.chunk])


class Group(NamedTuple):
    """Some lines of chunks, in which the same distinct chunks occur."""

    lines: list[int]  # by their places in the strip
    chunks: list[Window]
    patterns: list[Integers]  # for each line, the place of each of its chunks among those
    counts: Integers  # [line, chunk]
    products: Integers  # [line, chunk, u or v]: the sum of the outer probe over its places


@dataclass
class Terms:
    """The base of the payloads that sweep a stored array. A unit is a strip of shards."""

    array: SharedArray
    node: Node  # the array, or a selection of its symbols
    probes: Probes

    def strip(self, number: int, *others: Node, is_row: bool = False) -> Repeats[Window]:
        """The chunks of a column of shards, or of a row, together with those of other nodes."""
        whole, part = range(self.array.order), self.array.layout.extent(number)
        rows, columns = (part, whole) if is_row else (whole, part)
        return grid.cut([self.node, *others], rows, columns, self.array.layout.chunk)

    def groups(self, lines: Repeats[Window]) -> Iterator[Group]:
        """Group the rows of a pattern by the chunks that occur in them."""
        alike: dict[tuple[int, ...], dict[int, Integers]] = {}
        for place, line in enumerate(np.ascontiguousarray(lines.pattern)):
            occurring, pattern = repeats.numbered(line)
            alike.setdefault(tuple(occurring.tolist()), {})[place] = pattern
        vectors = np.ascontiguousarray(self.probes.outer.T)
        for numbers, patterns in alike.items():
            products = np.zeros((len(patterns), 2, len(numbers)), np.int64)
            for out, pattern in zip(products, patterns.values(), strict=True):
                np.add.at(out[U], pattern, vectors[U])
                np.add.at(out[V], pattern, vectors[V])
            counts = np.array([np.bincount(pattern) for pattern in patterns.values()])
            chunks = [lines.labels[number] for number in numbers]
            yield Group(
                list(patterns), chunks, list(patterns.values()), counts, products.swapaxes(1, 2)
            )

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
        return lru_cache(max(1, _KEPT_COLUMNS // columns))(self._sum_chunk)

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
        return stage(label, self.array, self, graph, self.array.layout.shards_across)


def core_seconds(array: SharedArray) -> float:
    """The estimated time of a sweep over the columns and the rows."""
    lines = array.order * len(windows.symbols(array))
    return array.testing_seconds + _PER_CHUNK * array.layout.chunks_across**2 + _PER_LINE * lines


def memory(array: SharedArray) -> int:
    """The bytes that a worker needs for a strip, and for the sums that it keeps."""
    layout = array.layout
    symbols = len(windows.symbols(array))
    kept = _KEPT_BYTES * min(_KEPT_COLUMNS, symbols * layout.order)
    strip = _STRIP_BYTES * layout.per_shard * layout.chunks_across
    return kept + strip + _LINE_BYTES * symbols * layout.shard


def stage(
    label: str, array: SharedArray, payload: Any, graph: Graph[Result], units: int
) -> Stage[Result]:
    """A stage that goes through all the chunks of an array."""
    chunks = array.layout.chunks_across**2
    seconds = core_seconds(array)
    return Stage(label, payload, graph, units, seconds, chunks, snapshots_of(array), "chunks")
