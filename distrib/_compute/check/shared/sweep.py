"""All sums, the randomised tests and the comparison with a model, from the distinct chunks.

Down a column of chunks, y = u'X is Σ (u₁'A_d) (u₂'B_d), and z = v'X likewise. So the inner
product of y and z follows from those of the short vectors on either side.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._compute.check import windows
from distrib._compute.check.one_pass import Measured
from distrib._compute.check.shared.terms import Group, Probes, Terms, U, V
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.stage import batches
from distrib._matrices.grid import Window
from distrib._matrices.node import Node
from distrib._matrices.repeats import Integers
from distrib._stores.shared import SharedArray

Exact = NDArray[Any]  # of Python's integers

_LIMB = 20  # bits. A sum of 2**13 products of two limbs stays below 2**53.
_KEPT_COMPARISONS = 2**16
_RE, _IM = 0, 1


def _limbs(numbers: Integers) -> NDArray[np.float64]:
    """Three limbs of numbers below 2**60, the lowest first, along a new first axis."""
    mask = 2**_LIMB - 1
    return np.array([numbers & mask, (numbers >> _LIMB) & mask, numbers >> 2 * _LIMB], np.float64)


def inner_products(left: Integers, right: Integers) -> Exact:
    """Each row of one array times each row of another, exactly. A row has up to 2**13 numbers."""
    total = np.zeros((len(left), len(right)), object)
    right_limbs = _limbs(right)
    for k, ours in enumerate(_limbs(left)):
        for m, theirs in enumerate(right_limbs):
            total += (ours @ theirs.T).astype(np.int64).astype(object) << _LIMB * (k + m)
    return total


class _Strip(NamedTuple):
    """What a column of shards gives, together with the row of shards that has its number."""

    number: int
    row_sums: NDArray[np.int32]  # [symbol, line, re or im]
    column_sums: NDArray[np.int32]
    counts: Integers
    products: Exact  # as `Measured` has them
    agreed: int
    entries_read: int


@dataclass
class _Sweep(Terms):
    """The payload that measures strips."""

    model: Node | None

    def _line_sums(self, number: int, groups: list[Group], *, is_row: bool) -> NDArray[np.int32]:
        """The sums of all the rows, or all the columns, of a strip."""
        layout = self.array.layout
        symbols = len(windows.symbols(self.node))
        out = np.zeros((symbols, layout.per_shard, layout.chunk, 2), np.int32)
        for group in groups:
            sums = np.array([x.rows if is_row else x.columns for x in map(self.sums, group.chunks)])
            # The sums are below 2**27, so double precision holds them exactly.
            totals = np.tensordot(group.counts.astype(float), sums.astype(float), axes=1)
            out[:, group.lines, : sums.shape[2]] = totals.swapaxes(0, 1)
        return out.reshape(symbols, -1, 2)[:, : len(layout.extent(number))]

    def _products(self, number: int, group: Group) -> Exact:
        """What some columns of chunks add to the products of u and each y with v and each z.

        There is a *term* for the probe itself, and one for each chunk and symbol.
        """
        symbols = len(windows.symbols(self.node))
        width = group.chunks[0].width
        first_line = number * self.array.layout.per_shard
        # The outer factors, by [term, line, u or v]. Each symbol of a chunk has the chunk's.
        outer = np.concatenate(
            [
                self.probes.outer[None, first_line + np.array(group.lines)],
                np.repeat(group.products.swapaxes(0, 1), symbols, axis=0),
            ]
        )
        # The inner factors, by [term, u or v, re or im, column].
        inner = np.zeros((len(outer), 2, 2, width), np.int64)
        inner[0, :, _RE] = self.probes.inner[:width].T
        products = np.concatenate([self.sums(chunk).products for chunk in group.chunks])
        inner[1:] = products.swapaxes(1, 2).reshape(-1, 2, 2, width)

        weights = inner_products(outer[..., U], outer[..., V])
        parts = inner_products(inner[:, U].reshape(-1, width), inner[:, V].reshape(-1, width))
        parts = parts.reshape(len(outer), 2, len(outer), 2)
        real = parts[:, _RE, :, _RE] + parts[:, _IM, :, _IM]
        imaginary = parts[:, _IM, :, _RE] - parts[:, _RE, :, _IM]
        vector_of_term = np.append(0, np.tile(np.arange(1, symbols + 1), len(group.chunks)))
        total = np.zeros((symbols + 1, symbols + 1, 2), object)
        terms = np.stack([weights * real, weights * imaginary], axis=-1)
        np.add.at(total, np.ix_(vector_of_term, vector_of_term), terms)
        return total

    @cached_property
    def _agrees(self) -> Callable[[Node, Window], bool]:
        def agrees(model: Node, chunk: Window) -> bool:
            return np.array_equal(chunk.of(self.node), chunk.of(model))

        return lru_cache(_KEPT_COMPARISONS)(agrees)

    def _agreed(self, number: int) -> int:
        """The entries of a column of shards if all are the model's, and else 0."""
        model = self.model
        if model and all(self._agrees(model, x) for x in self.strip(number, model).labels):
            return self.array.order * len(self.array.layout.extent(number))
        return 0

    def _measure_strip(self, number: int) -> _Strip:
        columns = list(self.groups(self.strip(number).transposed))
        counts = []
        products = []
        for group in columns:
            in_chunks = np.array([self.sums(chunk).counts for chunk in group.chunks])
            counts.append(group.counts.sum(axis=0) @ in_chunks)
            products.append(self._products(number, group))
        column_sums = self._line_sums(number, columns, is_row=False)
        agreed = self._agreed(number)
        rows = list(self.groups(self.strip(number, is_row=True)))
        row_sums = self._line_sums(number, rows, is_row=True)
        totals = np.sum(counts, axis=0), np.sum(products, axis=0)
        return _Strip(number, row_sums, column_sums, *totals, agreed, self.newly_read())

    def measure_strips(self, units: range) -> list[_Strip]:
        return list(map(self._measure_strip, units))

    def join_strips(self, parts: list[list[_Strip]]) -> list[_Strip]:
        return [strip for part in parts for strip in part]


def measure(array: SharedArray, seed: int, checkpoint: Checkpoint, model: Node | None) -> Measured:
    """Measure an array as the one pass does, but for z, which a witness does not need here."""
    nothing = replace(Measured.of_nothing(array), z=np.zeros(0, np.int64), entries_read=0)
    measured = checkpoint.record("sums of shared chunks", nothing)
    payload = _Sweep(array, array, Probes.of(seed, array.layout), model)

    def absorb(_: range, parts: list[list[_Strip]]) -> None:
        for strip in payload.join_strips(parts):
            lines = windows.part(array.layout.extent(strip.number))
            measured.row_sums[:, lines] = strip.row_sums
            measured.column_sums[:, lines] = strip.column_sums
            measured.counts = (strip.counts + measured.counts).tolist()
            measured.products = (strip.products + np.array(measured.products, object)).tolist()
            measured.agreed += strip.agreed
            measured.entries_read += strip.entries_read

    payload.stage("sums", batches(_Sweep.measure_strips, _Sweep.join_strips)).run(
        checkpoint, absorb
    )
    return measured
