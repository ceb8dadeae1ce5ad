"""The one pass: all sums of a matrix, and the randomised tests, in exact integers.

A matrix is the sum of its symbols x times their coefficient matrices A. For random u and v
the pass forms y = u'A and z = v'A for each symbol, and from them the few numbers that the
tests need. docs/checks.md derives the tests and their error bound.

Given a *model*, it also compares every entry with the model's.
"""

from __future__ import annotations

import hashlib
import itertools
from dataclasses import dataclass, field
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._compute.check import window_sums, windows
from distrib._compute.check.windows import FAN
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.graph import Task, combine, task, tree
from distrib._matrices import codes
from distrib._matrices.node import Node, tile_buffer
from distrib._recipes.sums import Sum, conjugate, gaussian

Integers = NDArray[np.int64]

PROBE_BITS = 41  # each entry of u and v is one of 2**41 integers
ERROR_EXPONENT = 1 - PROBE_BITS  # a wrong matrix passes with probability at most 2**-40
_PROBE_BLOCK = 1024
# A column has four numbers: the real and imaginary parts of y, and then those of z.
_Y_PARTS = slice(0, 2)
_Z_PARTS = slice(2, 4)


def probes(seed: int, indices: range, bits: int = PROBE_BITS) -> Integers:
    """(u, v) at some indices: uniform signed integers of so many bits, from SHAKE-128."""
    blocks = range(indices.start // _PROBE_BLOCK, (indices.stop - 1) // _PROBE_BLOCK + 1)
    data = b"".join(
        hashlib.shake_128(f"{seed} {k}".encode()).digest(16 * _PROBE_BLOCK) for k in blocks
    )
    skip = indices.start % _PROBE_BLOCK
    words = np.frombuffer(data, "<i8").reshape(-1, 2)[skip : skip + len(indices)]
    return np.asarray(words >> (64 - bits), np.int64)


class _Columns(NamedTuple):
    """What some rows add to a strip of columns. y and z are 2**32 high + low."""

    sums: NDArray[np.int32]  # [symbol, column, re or im]
    counts: Integers  # of the entries that hold each symbol
    low: Integers  # [symbol, column, the parts of y and z]
    high: Integers | None = None  # none while `low` cannot wrap: at most 2**22 rows


class _Partial(NamedTuple):
    """What some windows add to their rows and to their columns.

    A tree that merges them in one direction leaves the other half out.
    """

    rows: NDArray[np.int32] | None = None  # [symbol, row, re or im]
    columns: _Columns | None = None
    agreed: int = 0  # entries that were found to be the model's; it travels with the columns


class _Strip(NamedTuple):
    """A strip of whole columns, finished."""

    sums: NDArray[np.int32]
    counts: Integers
    z: Integers
    products: list[list[list[int]]]
    agreed: int


def _limbs(low: Integers, high: Integers) -> Integers:
    """2**32 high + low in four limbs, each 16 bits above the last, along a new first axis."""
    high = high + (low >> 32)
    return np.stack([low & 0xFFFF, (low >> 16) & 0xFFFF, high & 0xFFFF, high >> 16])


def _products(vectors: Integers, low: Integers, high: Integers) -> list[list[list[int]]]:
    """Each of u, y_1, y_2, ... times the conjugate of each of v, z_1, z_2, ..., as (re, im).

    The numbers are cut into limbs below 2**20, so that no sum over a strip wraps.
    """
    first = np.zeros((1, len(vectors), 4), np.int64)
    first[0, :, ::2] = vectors  # u and v, which are real, in the places of y and z
    limbs = _limbs(np.concatenate([first, low]), np.concatenate([np.zeros_like(first), high]))
    by_vector = limbs.transpose(1, 3, 0, 2)  # [vector, part, limb, column]
    left = np.ascontiguousarray(by_vector[:, _Y_PARTS])
    right = np.ascontiguousarray(by_vector[:, _Z_PARTS])
    # a and b are vectors, p and q their parts, i and k their limbs, and j is the column.
    sums = np.einsum("apij,bqkj->abpqik", left, right).astype(object)
    weights = np.array([1 << 16 * k for k in range(len(limbs))], object)
    x = sums @ weights @ weights  # [left vector, right vector, left's part, right's part]
    re, im = 0, 1
    parts = [x[..., re, re] + x[..., im, im], x[..., im, re] - x[..., re, im]]
    return np.stack(parts, -1).tolist()  # type: ignore[no-any-return]


def _added_columns(
    parts: list[_Partial],
) -> tuple[NDArray[np.int32], Integers, Integers, Integers]:
    """The fields of `_Columns`, added up so that `low` cannot wrap."""
    columns = [part.columns for part in parts if part.columns is not None]
    sums = np.zeros_like(columns[0].sums)
    counts = np.zeros_like(columns[0].counts)
    low = np.zeros_like(columns[0].low)
    high = np.zeros_like(low)
    for each in columns:
        sums += each.sums
        counts += each.counts
        low += each.low & (2**32 - 1)
        high += each.low >> 32
        if each.high is not None:
            high += each.high
    return sums, counts, low, high


@dataclass
class _Pass:
    """The payload of the pass, which sums windows.

    Trees combine their sums along each row of windows, and down each strip, whose inner products
    are then closed.
    """

    node: Node
    seed: int
    model: Node | None = field(default=None, kw_only=True)

    def run(self, checkpoint: Checkpoint, label: str) -> Measured:
        measured = checkpoint.record(label, Measured.of_nothing(self.node))

        def absorb(units: range, outputs: list[_Partial | _Strip]) -> None:
            measured.add(units.start * self.node.block, outputs)

        windows.stage(label, self.node, self, self.graph, self.model).run(checkpoint, absorb)
        return measured

    def graph(self, units: range, tasks: int) -> list[Task[_Partial | _Strip]]:
        """A round's tasks. They give the row sums from the top, then the strips from the left."""
        down, across = windows.grid(self.node, units, tasks)
        sum_window = type(self).sum_window
        grid = [[task(sum_window, rows, columns) for columns in across] for rows in down]
        outputs: list[Task[_Partial | _Strip]] = [
            combine(_Pass.add_rows, tree(_Pass.add_rows, row, FAN)) for row in grid
        ]
        for columns, strip in zip(across, zip(*grid, strict=True), strict=True):
            outputs.append(combine(_Pass.close_strip, tree(_Pass.add_columns, strip, FAN), columns))
        return outputs

    def sum_window(self, rows: range, columns: range) -> _Partial:
        comparison = None
        if self.model is not None:
            buffer = tile_buffer(self.node.tile, rows, columns)
            comparison = window_sums.Comparison(self.model, buffer)
        sums = window_sums.of(self.node, rows, columns, probes(self.seed, rows), comparison)
        down = _Columns(sums.columns.astype(np.int32), sums.counts, sums.products)
        return _Partial(sums.rows.astype(np.int32), down, comparison.agreed if comparison else 0)

    def add_rows(self, parts: list[_Partial]) -> _Partial:
        return _Partial(rows=reduce(np.add, (x.rows for x in parts if x.rows is not None)))

    def add_columns(self, parts: list[_Partial]) -> _Partial:
        agreed = sum(part.agreed for part in parts)
        return _Partial(columns=_Columns(*_added_columns(parts)), agreed=agreed)

    def close_strip(self, parts: list[_Partial], columns: range) -> _Strip:
        sums, counts, low, high = _added_columns(parts)
        z = (high[..., _Z_PARTS] << 32) + low[..., _Z_PARTS]
        products = _products(probes(self.seed, columns), low, high)
        return _Strip(sums, counts, z, products, sum(part.agreed for part in parts))


@dataclass
class Measured:
    """The outcome of the pass. Symbols are counted by their place in `symbols`."""

    symbols: list[int]
    row_sums: NDArray[np.int32]  # [symbol, row, re or im]
    column_sums: NDArray[np.int32]
    counts: list[int]  # of the entries that hold each symbol
    z: Integers  # v'A modulo 2**64, [symbol, column, re or im], for finding a witness
    products: list[list[list[int]]]  # as `_products` says
    entries_read: int  # made or decoded
    agreed: int = 0  # entries that were compared with a model's, and found equal

    @classmethod
    def of_nothing(cls, node: Node) -> Measured:
        """The state before the first round."""
        used = windows.symbols(node)
        shape = len(used), node.order, 2
        vectors = len(used) + 1  # a probe, and its product with each symbol's matrix
        return cls(
            symbols=used,
            row_sums=np.zeros(shape, np.int32),
            column_sums=np.zeros(shape, np.int32),
            counts=[0] * len(used),
            z=np.zeros(shape, np.int64),
            products=np.zeros((vectors, vectors, 2), int).tolist(),
            entries_read=node.order**2,
        )

    def add(self, column: int, outputs: list[_Partial | _Strip]) -> None:
        """Take in a round, whose first strip starts at this column."""
        row = 0
        for each in outputs:
            if isinstance(each, _Strip):
                strip = slice(column, column + each.sums.shape[1])
                column = strip.stop
                self.column_sums[:, strip] = each.sums
                self.z[:, strip] = each.z
                self.agreed += each.agreed
                self.counts = (each.counts + self.counts).tolist()
                self.products = np.array([self.products, each.products], object).sum(0).tolist()
            elif each.rows is not None:
                band = slice(row, row + each.rows.shape[1])
                row = band.stop
                self.row_sums[:, band] += each.rows

    @property
    def count_of(self) -> dict[int, int]:
        """The entries that hold each symbol."""
        return dict(zip(self.symbols, self.counts, strict=True))

    def _product(self, left: int | None, right: int | None) -> Sum:
        """One symbol's y (u for None) times the conjugate of one symbol's z (v for None)."""
        k, m = (0 if side is None else side + 1 for side in (left, right))
        return gaussian(*self.products[k][m])

    def failing_symbols(self) -> tuple[int, ...] | None:
        """One symbol, or two, whose A or A + A' the test shows not to be a weighing matrix."""
        order = self.row_sums.shape[1]
        places = range(len(self.symbols))
        for k in places:
            if self._product(k, k) * order != self._product(None, None) * self.counts[k]:
                return (k,)
        for k, m in itertools.combinations(places, 2):
            if self._product(k, m) + self._product(m, k) != 0:
                return k, m
        return None

    def symmetries(self) -> dict[str, bool]:
        """Which symmetries the matrix seems to have, from comparing u'Av with v'Au.

        One that fails is certainly absent. One that holds is present with high probability.
        """
        pairs = [
            (self._product(k, None), conjugate(self._product(None, k)))
            for k in range(len(self.symbols))
        ]
        (forward, backward), *later = pairs  # u'Av and v'Au, for each symbol
        skew = forward + conjugate(backward) == self._product(None, None) * 2
        rest = all(one == -conjugate(other) for one, other in later)  # as in I + bQ
        return {
            "skew": skew and rest and self.symbols[0] == codes.ONE,
            "symmetric": all(one == other for one, other in pairs),
            "antisymmetric": all(one == -other for one, other in pairs),
        }


def measure(
    node: Node, seed: int, checkpoint: Checkpoint, label: str = "sums", model: Node | None = None
) -> Measured:
    """Run the pass over a node, or finish the one that the checkpoint has under `label`."""
    return _Pass(node, seed, model=model).run(checkpoint, label)
