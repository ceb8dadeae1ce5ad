"""The one pass: all sums of a matrix, and the randomised tests, in exact integers.

A matrix is the sum of its symbols x times their coefficient matrices A. For random u and v
the pass forms y = u'A and z = v'A for each symbol, and from them the few numbers that the
tests need. docs/checks.md derives the tests and their error bound.
"""

from __future__ import annotations

import hashlib
import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._engine.checkpoint import Checkpoint, Stage
from distrib._matrices import codes
from distrib._matrices.node import Node, spans
from distrib._recipes.sums import Sum, conjugate, gaussian

Integers = NDArray[np.int64]
Window = tuple[range, range]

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


def symbols(node: Node) -> list[int]:
    return codes.symbols_of(node.alphabet) or [codes.ONE]


def is_plain(node: Node) -> bool:
    """Whether every entry is a unit, so that the kernels need no mask."""
    return max(node.alphabet) < codes.ZERO


def strips(node: Node) -> list[range]:
    """The ranges of rows or columns that tasks cover: at most 128, of whole tiles."""
    tiles = -(-node.order // node.tile)
    side = node.tile * max(-(-tiles // 128), min(16, -(-tiles // 6)))
    return [range(start, start + length) for start, length in spans(0, node.order, side)]


def windows(node: Node) -> list[Window]:
    """One strip of columns after another, so that few strips are open at a time."""
    return [(rows, columns) for columns in strips(node) for rows in strips(node)]


def area(window: Window) -> int:
    return len(window[0]) * len(window[1])


def _part(indices: range) -> slice:
    return slice(indices.start, indices.stop)


class _Partial(NamedTuple):
    """What one window adds, for each symbol."""

    row_sums: NDArray[np.int32]
    column_sums: NDArray[np.int32]
    products: Integers  # at most 2**40 times the 2**20 rows of a window
    counts: list[int]


@dataclass
class _WindowSums:
    node: Node
    seed: int

    def __call__(self, window: Window) -> _Partial:
        (rows, columns), used, plain = window, symbols(self.node), is_plain(self.node)
        kernel = kernels.tile_sums.masked
        if plain:
            kernel = (
                kernels.tile_sums.signs
                if codes.is_real(self.node.alphabet)
                else kernels.tile_sums.units
            )
        row_sums = np.zeros((len(used), len(rows), 2), np.int64)
        column_sums = np.zeros((len(used), len(columns), 2), np.int64)
        products = np.zeros((len(used), len(columns), 4), np.int64)
        counts, vectors = [0] * len(used), probes(self.seed, rows)
        for row, column, tile in self.node.tiles(rows, columns, codes.ONE if plain else codes.ZERO):
            i = slice(row - rows.start, row - rows.start + tile.shape[0])
            j = slice(column - columns.start, column - columns.start + tile.shape[1])
            for k, symbol in enumerate(used):
                count = kernel(
                    tile, vectors[i], symbol // 4, row_sums[k, i], column_sums[k, j], products[k, j]
                )
                if count < 0:
                    raise RuntimeError(f"an entry near ({row}, {column}) is outside the alphabet")
                counts[k] += count
        return _Partial(row_sums.astype(np.int32), column_sums.astype(np.int32), products, counts)


def _dot(x: NDArray[Any], y: NDArray[Any]) -> int:
    """Of Python integers, which do not wrap."""
    return int(np.dot(x, y))


@dataclass
class Measured:
    """The outcome of the pass. Symbols are counted by their place in `symbols`."""

    symbols: list[int]
    row_sums: NDArray[np.int32]  # [symbol, row, re or im]
    column_sums: NDArray[np.int32]
    counts: list[int]  # of the entries that hold each symbol
    z: Integers  # v'A modulo 2**64, [symbol, column, re or im], for finding a witness
    totals: dict[str, list[int]]

    def _total(self, name: str) -> Sum:
        return gaussian(*self.totals[name])

    def failing_symbols(self) -> tuple[int, ...] | None:
        """One symbol, or two, whose A or A + A' the test shows not to be a weighing matrix."""
        order, places = self.row_sums.shape[1], range(len(self.symbols))
        for k in places:
            if self._total(f"yz {k} {k}") * order != self._total("uv") * self.counts[k]:
                return (k,)
        for k, m in itertools.combinations(places, 2):
            if self._total(f"yz {k} {m}") + self._total(f"yz {m} {k}") != 0:
                return k, m
        return None

    def symmetries(self) -> dict[str, bool]:
        """By u'Av and v'Au. A False is certain."""
        pairs = [(self._total(f"yv {k}"), self._total(f"zu {k}")) for k in range(len(self.symbols))]
        skew = pairs[0][0] + conjugate(pairs[0][1]) == self._total("uv") * 2
        rest = all(one == -conjugate(other) for one, other in pairs[1:])  # as in I + bQ
        return {
            "skew": skew and rest and self.symbols[0] == codes.ONE,
            "symmetric": all(one == other for one, other in pairs),
            "antisymmetric": all(one == -other for one, other in pairs),
        }


def _close_strip(totals: dict[str, list[int]], halves: Integers, vectors: Integers) -> None:
    """Add a finished strip of columns to the inner products."""

    def add(name: str, re: int, im: int = 0) -> None:
        before = totals.get(name, [0, 0])
        totals[name] = [before[0] + re, before[1] + im]

    exact = (halves[0].astype(object) << 32) + halves[1].astype(object)
    u, v = vectors.T.astype(object)
    add("uv", _dot(u, v))
    for k, (y_re, y_im, z_re, z_im) in enumerate(exact.transpose(0, 2, 1)):
        add(f"yv {k}", _dot(y_re, v), _dot(y_im, v))
        add(f"zu {k}", _dot(z_re, u), _dot(z_im, u))
        for m, (_, _, re, im) in enumerate(exact.transpose(0, 2, 1)):
            add(f"yz {k} {m}", _dot(y_re, re) + _dot(y_im, im), _dot(y_im, re) - _dot(y_re, im))


def measure(node: Node, seed: int, checkpoint: Checkpoint, label: str = "sums") -> Measured:
    state, shape, per_strip = (
        checkpoint.state,
        (len(symbols(node)), node.order, 2),
        len(strips(node)),
    )
    if "totals" not in state:
        state.update(totals={}, counts=[0] * shape[0], arrived={}, z=np.zeros(shape, np.int64))
        state.update(rows=np.zeros(shape, np.int32), columns=np.zeros(shape, np.int32))

    def absorb(window: Window, partial: _Partial) -> None:
        rows, columns = window
        state["rows"][:, _part(rows)] += partial.row_sums
        state["columns"][:, _part(columns)] += partial.column_sums
        state["z"][:, _part(columns)] += partial.products[..., 2:]
        state["counts"] = [a + b for a, b in zip(state["counts"], partial.counts, strict=True)]
        # A whole column's product can pass 2**63, so its two halves are summed apart.
        strip, halves = f"strip {columns.start}", np.stack(np.divmod(partial.products, 2**32))
        state[strip] = state.get(strip, 0) + halves
        state["arrived"][strip] = state["arrived"].get(strip, 0) + 1
        if state["arrived"][strip] == per_strip:
            _close_strip(state["totals"], state.pop(strip), probes(seed, columns))

    Stage(label, _WindowSums(node, seed), windows(node), area, node.addresses()).run(
        checkpoint, absorb
    )
    return Measured(
        symbols(node), *(state[key] for key in ("rows", "columns", "counts", "z", "totals"))
    )
