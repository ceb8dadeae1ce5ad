"""Finding two wrong rows from the distinct chunks, in arithmetic that wraps.

With E = XX* - wI, one sweep finds a row of chunks in which Ev is not zero, and another finds
the row within it. For the second row, v is the unit vector of the first, and so Ev is its column.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np

from distrib._compute.check import windows, witness
from distrib._compute.check.shared.terms import Probes, Terms, U, V
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.stage import batches
from distrib._matrices.grid import Window
from distrib._matrices.node import Node
from distrib._matrices.repeats import Integers, Repeats
from distrib._stores.shared import SharedArray


@dataclass
class _Gram(Terms):
    """The payload that multiplies v by XX*. Its vectors are indexed [re or im, place]."""

    def _z(self, lines: Repeats[Window]) -> Integers:
        """The vector z = v'X on a band, by [re or im, line of chunks, column]."""
        parts = (
            x.products[V] @ self.factors(x)[V, :, 0].swapaxes(0, 1) for x in self.batches(lines)
        )
        return np.asarray(reduce(np.add, parts))

    def project_chunks(self, units: range) -> Integers:
        """What some bands add to the product of u₂ with each piece of XX*v."""
        total = np.zeros((2, self.array.layout.chunks_across), np.int64)
        for number in units:
            lines = self.pattern(self.bands[number])
            c, d = self._z(lines)
            meetings = np.empty((2, len(c), len(lines.labels)), np.int64)  # of each z and chunk
            for batch in self.batches(lines):
                a, b = self.factors(batch)[U, :, 0].swapaxes(0, 1)
                meetings[..., windows.part(batch.numbers)] = c @ a.T + d @ b.T, c @ b.T - d @ a.T
            total += np.take_along_axis(meetings, lines.pattern[None], axis=2).sum(axis=1)
        return total

    def multiply_chunks(self, units: range, line: int) -> Integers:
        """What some bands add to the piece of XX*v that belongs to one row of chunks."""
        total = np.zeros((2, self.array.layout.chunk), np.int64)
        for number in units:
            lines = self.pattern(self.bands[number])
            z = self._z(lines)
            met = lines.pattern[:, line]
            for place in set(met.tolist()):
                chunk = lines.labels[place]
                x = witness.conjugated(z[:, met == place].sum(axis=1))
                total[:, : chunk.height] += witness.times(self.node, x, chunk.rows, chunk.columns)
        return total

    def add_vectors(self, parts: list[Integers]) -> Integers:
        return np.asarray(np.sum(parts, axis=0))


def _first_wrong_row(payload: _Gram, weight: int, checkpoint: Checkpoint, label: str) -> int | None:
    """The first place at which XX*v differs from v times a weight."""
    layout = payload.array.layout
    outer, inner = payload.probes

    def swept(name: str, length: int, work: Callable[..., Integers], *line: int) -> Integers:
        total = checkpoint.record(name, witness.Vector(np.zeros((2, length), np.int64)))

        def absorb(_: range, parts: list[Integers]) -> None:
            total.parts += payload.add_vectors(parts)

        # A fresh payload, since one that has worked in this process can no longer travel.
        fresh = _Gram(payload.array, payload.node, payload.probes)
        fresh.stage(name, batches(work, _Gram.add_vectors, *line)).run(checkpoint, absorb)
        return total.parts.copy()

    starts = np.arange(layout.chunks_across) * layout.chunk
    heights = np.minimum(layout.chunk, layout.order - starts)
    residual = swept(f"{label}, roughly", layout.chunks_across, _Gram.project_chunks)
    residual[0] -= weight * outer[:, V] * np.cumsum(inner[:, U] * inner[:, V])[heights - 1]
    if not residual.any():
        return None
    line = int(residual.any(axis=0).argmax())
    residual = swept(label, layout.chunk, _Gram.multiply_chunks, line)
    residual[0] -= weight * inner[:, V] * outer[line, V]
    wrong = np.flatnonzero(residual[:, : heights[line]].any(axis=0))
    return int(starts[line] + wrong[0]) if len(wrong) else None


def find_rows(
    array: SharedArray, chosen: Node, seed: int, checkpoint: Checkpoint
) -> tuple[int, int] | None:
    """Two rows with a wrong inner product, in a selection of the array's symbols."""
    probes = Probes.of(seed, array.layout)
    weight = witness.inner_product(chosen, 0, 0).re
    i = _first_wrong_row(_Gram(array, chosen, probes), weight, checkpoint, "witness, first row")
    if i is None:
        return None
    unit = Probes(probes.outer.copy(), probes.inner.copy())
    for factor, place in zip(unit, divmod(i, array.layout.chunk), strict=True):
        factor[:, V] = 0
        factor[place, V] = 1
    weight = witness.inner_product(chosen, i, i).re
    j = _first_wrong_row(_Gram(array, chosen, unit), weight, checkpoint, "witness, second row")
    if j is None:  # row i meets no other, so it has the wrong weight
        j = i
    return min(i, j), max(i, j)
