"""The one pass: all sums of a matrix, and the randomised tests, in exact integers.

A matrix is the sum of its symbols x times their coefficient matrices A. For random u and v
the pass forms y = u'A and z = v'A for each symbol, and from them the few numbers that the
tests need. docs/checks.md derives the tests and their error bound.
"""

from __future__ import annotations

import hashlib
import itertools
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._compute.check import window_sums, windows
from distrib._compute.check.windows import FAN
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.graph import Step, tree
from distrib._matrices import codes
from distrib._matrices.node import Node
from distrib._recipes.sums import Sum, conjugate, gaussian

Integers = NDArray[np.int64]

PROBE_BITS = 41  # each entry of u and v is one of 2**41 integers
ERROR_EXPONENT = 1 - PROBE_BITS  # a wrong matrix passes with probability at most 2**-40
_PROBE_BLOCK = 1024


def probes(seed: int, indices: range) -> Integers:
    """(u, v) at some indices, uniform in [-2**40, 2**40), from SHAKE-128 of the seed."""
    blocks = range(indices.start // _PROBE_BLOCK, (indices.stop - 1) // _PROBE_BLOCK + 1)
    data = b"".join(
        hashlib.shake_128(f"{seed} {k}".encode()).digest(16 * _PROBE_BLOCK) for k in blocks
    )
    skip = indices.start % _PROBE_BLOCK
    words = np.frombuffer(data, "<i8").reshape(-1, 2)[skip : skip + len(indices)]
    return np.asarray(words >> 64 - PROBE_BITS, np.int64)


class _Rows(NamedTuple):
    """What some columns add to the sums of some rows."""

    sums: NDArray[np.int32]  # [symbol, row, re or im]


class _Columns(NamedTuple):
    """What some rows add to a strip of columns. y and z are 2**32 high + low."""

    sums: NDArray[np.int32]  # [symbol, column, re or im]
    counts: Integers  # of the entries that hold each symbol
    low: Integers  # [symbol, column, the parts of y and z]
    high: Integers | None = None  # none while `low` cannot wrap: at most 2**22 rows


class _Strip(NamedTuple):
    """A strip of whole columns, finished."""

    sums: NDArray[np.int32]
    counts: Integers
    z: Integers
    products: list[list[list[int]]]


def _products(vectors: Integers, low: Integers, high: Integers) -> list[list[list[int]]]:
    """Each of u, y_1, y_2, ... times the conjugate of each of v, z_1, z_2, ..., as (re, im).

    The numbers are cut into four limbs below 2**20, so that no sum over a strip wraps.
    """
    first = np.zeros((1, len(vectors), 4), np.int64)
    first[0, :, ::2] = vectors
    low = np.concatenate([first, low])
    high = np.concatenate([0 * first, high]) + (low >> 32)
    limbs = np.stack([low & 0xFFFF, low >> 16 & 0xFFFF, high & 0xFFFF, high >> 16])
    left, right = (np.ascontiguousarray(x.transpose(1, 3, 0, 2)) for x in np.split(limbs, 2, 3))
    sums = np.einsum("apij,bqkj->abpqik", left, right).astype(object)
    weights = np.array([1 << 16 * k for k in range(4)], object)
    x = sums @ weights @ weights
    parts = [x[..., 0, 0] + x[..., 1, 1], x[..., 1, 0] - x[..., 0, 1]]
    return np.stack(parts, -1).tolist()  # type: ignore[no-any-return]


@dataclass
class _Pass:
    """Windows are summed. Trees combine their sums along each row of windows, and down each
    strip, whose inner products are then closed."""

    node: Node
    seed: int

    def graph(self, units: range, tasks: int) -> list[Step]:
        """Its outputs are the sums of the rows, from the top, then the strips, from the left."""
        down, across = windows.grid(self.node, units, tasks)
        cells = [[Step("sum_window", rows, columns) for columns in across] for rows in down]
        strips = zip(across, zip(*cells, strict=True), strict=True)
        return [Step("add_rows", inputs=tree("add_rows", row, FAN)) for row in cells] + [
            Step("close_strip", columns, inputs=tree("add_columns", list(strip), FAN))
            for columns, strip in strips
        ]

    def sum_window(self, rows: range, columns: range) -> tuple[_Rows, _Columns]:
        sums = window_sums.of(self.node, rows, columns, probes(self.seed, rows))
        across, down = sums.rows.astype(np.int32), sums.columns.astype(np.int32)
        return _Rows(across), _Columns(down, sums.counts, sums.products)

    def add_rows(self, parts: list[tuple[_Rows, Any]]) -> tuple[_Rows, None]:
        return _Rows(reduce(np.add, (rows.sums for rows, _ in parts))), None

    def add_columns(self, parts: list[tuple[Any, _Columns]]) -> tuple[None, _Columns]:
        sums, counts, low = map(np.zeros_like, parts[0][1][:3])
        high = np.zeros_like(low)
        for _, part in parts:
            sums += part.sums
            counts += part.counts
            low += part.low & 2**32 - 1
            high += part.low >> 32
            high += 0 if part.high is None else part.high
        return None, _Columns(sums, counts, low, high)

    def close_strip(self, columns: range, parts: list[tuple[Any, _Columns]]) -> _Strip:
        sums, counts, low, high = self.add_columns(parts)[1]
        high = np.asarray(high)
        z = (high[..., 2:] << 32) + low[..., 2:]
        return _Strip(sums, counts, z, _products(probes(self.seed, columns), low, high))


@dataclass
class Measured:
    """The outcome of the pass. Symbols are counted by their place in `symbols`."""

    symbols: list[int]
    row_sums: NDArray[np.int32]  # [symbol, row, re or im]
    column_sums: NDArray[np.int32]
    counts: list[int]  # of the entries that hold each symbol
    z: Integers  # v'A modulo 2**64, [symbol, column, re or im], for finding a witness
    products: list[list[list[int]]]  # as `_products` says

    @classmethod
    def of_nothing(cls, node: Node) -> Measured:
        used = windows.symbols(node)
        shape, products = (len(used), node.order, 2), np.zeros((len(used) + 1,) * 2 + (2,), int)
        rows, columns, z = (
            np.zeros(shape, np.int32),
            np.zeros(shape, np.int32),
            np.zeros(shape, np.int64),
        )
        return cls(used, rows, columns, [0] * len(used), z, products.tolist())

    def add(self, column: int, outputs: list[Any]) -> None:
        """Take in a round, whose first strip starts at this column."""
        row = 0
        for each in outputs:
            if isinstance(each, _Strip):
                strip = slice(column, column := column + each.sums.shape[1])
                self.column_sums[:, strip], self.z[:, strip] = each.sums, each.z
                self.counts = (each.counts + self.counts).tolist()
                self.products = np.array([self.products, each.products], object).sum(0).tolist()
            else:
                self.row_sums[:, row : (row := row + each[0].sums.shape[1])] += each[0].sums

    def _product(self, left: int | None, right: int | None) -> Sum:
        """Of one symbol's y, or else u, and the conjugate of one symbol's z, or else v."""
        k, m = (0 if side is None else side + 1 for side in (left, right))
        return gaussian(*self.products[k][m])

    def failing_symbols(self) -> tuple[int, ...] | None:
        """One symbol, or two, whose A or A + A' the test shows not to be a weighing matrix."""
        order, places = self.row_sums.shape[1], range(len(self.symbols))
        for k in places:
            if self._product(k, k) * order != self._product(None, None) * self.counts[k]:
                return (k,)
        for k, m in itertools.combinations(places, 2):
            if self._product(k, m) + self._product(m, k) != 0:
                return k, m
        return None

    def symmetries(self) -> dict[str, bool]:
        """By u'Av and v'Au. A False is certain."""
        pairs = [
            (self._product(k, None), conjugate(self._product(None, k)))
            for k in range(len(self.symbols))
        ]
        skew = pairs[0][0] + conjugate(pairs[0][1]) == self._product(None, None) * 2
        rest = all(one == -conjugate(other) for one, other in pairs[1:])  # as in I + bQ
        return {
            "skew": skew and rest and self.symbols[0] == codes.ONE,
            "symmetric": all(one == other for one, other in pairs),
            "antisymmetric": all(one == -other for one, other in pairs),
        }


def measure(node: Node, seed: int, checkpoint: Checkpoint, label: str = "sums") -> Measured:
    measured, job = checkpoint.record(label, Measured.of_nothing(node)), _Pass(node, seed)
    stage = windows.stage(label, node, job, job.graph)
    stage.run(checkpoint, lambda units, outputs: measured.add(units.start * node.tile, outputs))
    return measured
