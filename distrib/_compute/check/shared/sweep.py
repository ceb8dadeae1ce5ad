"""All sums, the randomised tests and the comparison with a model, from the distinct chunks.

Down a column of chunks, y = u'X is Σ (u₁'A_d) (u₂'B_d), and z = v'X likewise. So the inner
product of y and z follows from those of the short vectors on either side.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._compute.check import windows
from distrib._compute.check.one_pass import Measured
from distrib._compute.check.shared import products
from distrib._compute.check.shared.products import Exact, Summands
from distrib._compute.check.shared.terms import BATCH, Batch, Probes, Terms
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.stage import batches
from distrib._matrices.grid import Window
from distrib._matrices.node import Node
from distrib._matrices.repeats import Integers
from distrib._stores.shared import SharedArray

_KEPT_COMPARISONS = 2**16


class _Band(NamedTuple):
    """What some columns give, together with the rows that have their numbers."""

    lines: range
    row_sums: NDArray[np.int32]  # [symbol, line, re or im]
    column_sums: NDArray[np.int32]
    counts: Integers
    products: Exact  # as `Measured` has them
    agreed: int
    entries_read: int


@dataclass
class _Sweep(Terms):
    """The payload that measures bands."""

    model: Node | None

    def _line_sums(self, batch: Batch, *, is_row: bool) -> NDArray[np.int32]:
        """What some chunks add to the sums of all the rows, or all the columns, of a band."""
        sums = np.array([x.rows if is_row else x.columns for x in map(self.sums, batch.chunks)])
        # The sums are below 2**27, so double precision holds them exactly.
        totals = np.tensordot(batch.counts.astype(float), sums.astype(float), axes=1)
        return totals.swapaxes(0, 1).astype(np.int32, order="C").reshape(sums.shape[1], -1, 2)

    def _probe_term(self, band: range, lines: int) -> Summands:
        first = band.start // self.array.layout.chunk
        inner = np.zeros((2, 1, 2, len(band) // lines), np.int64)
        inner[:, 0, 0] = self.probes.inner[: inner.shape[-1]].T
        return Summands(0, self.probes.outer[first : first + lines].T[:, None], inner)

    def _measure_columns(self, band: range) -> tuple[NDArray[np.int32], Integers, Exact]:
        """The sums, the counts of the symbols, and the products. Each chunk is visited once."""
        symbols = len(windows.symbols(self.node))
        pattern = self.pattern(band)
        lines = len(pattern.pattern)
        sums = np.zeros((symbols, len(band), 2), np.int32)
        counts = np.zeros(symbols, np.int64)

        def summands() -> Iterator[Summands]:
            yield self._probe_term(band, lines)
            for batch in self.batches(pattern):
                sums[...] += self._line_sums(batch, is_row=False)
                in_chunks = [self.sums(chunk).counts for chunk in batch.chunks]
                counts[...] += batch.counts.sum(axis=0) @ in_chunks
                factors = self.factors(batch)
                for symbol in range(symbols):
                    yield Summands(symbol + 1, batch.products.swapaxes(1, 2), factors[:, :, symbol])

        if len(pattern.labels) * symbols <= BATCH:
            found = products.by_pairs(list(summands()), symbols + 1)
        else:
            found = products.by_entries(summands(), symbols + 1, lines, len(band) // lines)
        return sums, counts, found

    @cached_property
    def _agrees(self) -> Callable[[Node, Window], bool]:
        def agrees(model: Node, chunk: Window) -> bool:
            return np.array_equal(chunk.of(self.node), chunk.of(model))

        return lru_cache(_KEPT_COMPARISONS)(agrees)

    def _agreed(self, band: range) -> int:
        """The entries of some columns if all are the model's, and else 0."""
        model = self.model
        if model and all(self._agrees(model, x) for x in self.pattern(band, model).labels):
            return self.array.order * len(band)
        return 0

    def _measure_band(self, band: range) -> _Band:
        columns = self._measure_columns(band)
        agreed = self._agreed(band)
        rows = self.batches(self.pattern(band, is_row=True))
        row_sums = reduce(np.add, (self._line_sums(batch, is_row=True) for batch in rows))
        return _Band(band, row_sums, *columns, agreed, self.newly_read())

    def measure_bands(self, units: range) -> list[_Band]:
        return [self._measure_band(self.bands[number]) for number in units]

    def join_bands(self, parts: list[list[_Band]]) -> list[_Band]:
        return [band for part in parts for band in part]


def measure(array: SharedArray, seed: int, checkpoint: Checkpoint, model: Node | None) -> Measured:
    """Measure an array as the one pass does, but for z, which a witness does not need here."""
    nothing = replace(Measured.of_nothing(array), z=np.zeros(0, np.int64), entries_read=0)
    measured = checkpoint.record("sums of shared chunks", nothing)
    payload = _Sweep(array, array, Probes.of(seed, array.layout), model)

    def absorb(_: range, parts: list[list[_Band]]) -> None:
        for band in payload.join_bands(parts):
            lines = windows.part(band.lines)
            measured.row_sums[:, lines] = band.row_sums
            measured.column_sums[:, lines] = band.column_sums
            measured.counts = (band.counts + measured.counts).tolist()
            measured.products = (band.products + np.array(measured.products, object)).tolist()
            measured.agreed += band.agreed
            measured.entries_read += band.entries_read

    payload.stage("sums", batches(_Sweep.measure_bands, _Sweep.join_bands)).run(checkpoint, absorb)
    return measured
