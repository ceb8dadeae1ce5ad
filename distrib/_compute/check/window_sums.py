"""The sums and products of one window, by the kernel that suits each symbol."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._compute.check import windows
from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._matrices.node import Node

Integers = NDArray[np.int64]

_SPARSE = 0.06  # a symbol with a smaller share of the entries is picked out, and not looked up
_SAMPLE = np.s_[::29, ::31]  # of a tile; prime steps seldom fall in with a matrix's blocks


class WindowSums(NamedTuple):
    """The sums of a window. The first index of each array is the place of a symbol."""

    rows: Integers
    columns: Integers
    products: Integers  # at most 2**40 times the rows of a window
    counts: Integers


def is_plain(node: Node) -> bool:
    """Whether every entry is a unit, so that the kernels need no mask."""
    return max(node.alphabet) < codes.ZERO


def _add_design(
    tile: Codes, vectors: Integers, used: list[int], out: WindowSums, *, full: bool
) -> None:
    """Add the sums of a tile that has zeros or variables to `out`, a symbol at a time.

    In a tile that is `full`, without zeros, the commonest symbol gets the sums of the whole less
    those of the rest. A sample of the tile chooses the kernels, and has no bearing on results.
    """
    sample = tile[_SAMPLE]
    numbers = np.array(used) >> 2  # of the symbols, as the kernels count them
    shares = np.bincount(sample.ravel() >> 2, minlength=codes.COUNT >> 2)[numbers] / sample.size
    places = np.argsort(-shares).tolist()
    commonest = places[0]
    totals = out.rows, out.columns, out.products
    left = tile.size
    for k in places:
        if not left:
            break
        if full and k == commonest:
            kernel = kernels.tile_sums.merged
        elif shares[k] < _SPARSE:
            kernel = kernels.tile_sums.sparse
        else:
            kernel = kernels.tile_sums.masked
        parts = [np.zeros_like(total[k]) for total in totals]
        count = kernel(tile, vectors, used[k] >> 2, *parts)
        out.counts[k] += count
        left -= count
        for total, part in zip(totals, parts, strict=True):
            total[k] += part
            if full and k != commonest:
                total[commonest] -= part


class Comparison:
    """Compares the tiles of a window with a model's, while they are at hand."""

    def __init__(self, model: Node, buffer: Codes) -> None:
        self._model = model
        self._buffer = buffer
        self._has_differed = False
        self.agreed = 0  # entries, in the tiles before the first that differs

    def take(self, row: int, column: int, tile: Codes) -> None:
        if self._has_differed:
            return
        expected = self._buffer[: tile.shape[0], : tile.shape[1]]
        self._model.fill(expected, row, column)
        if kernels.blocks.are_equal(tile, expected):
            self.agreed += tile.size
        else:
            self._has_differed = True


def of(
    node: Node, rows: range, columns: range, vectors: Integers, comparison: Comparison | None
) -> WindowSums:
    """Sum a window, and multiply the probes of its rows, `vectors`, into it."""
    used = windows.symbols(node)
    plain = is_plain(node)
    full = codes.ZERO not in node.alphabet
    out = WindowSums(
        rows=np.zeros((len(used), len(rows), 2), np.int64),
        columns=np.zeros((len(used), len(columns), 2), np.int64),
        products=np.zeros((len(used), len(columns), 4), np.int64),
        counts=np.zeros(len(used), np.int64),
    )
    seen = 0
    kernel = kernels.tile_sums.signs if codes.is_real(node.alphabet) else kernels.tile_sums.units
    for top, left, tile in node.tiles(rows, columns, codes.ONE if plain else codes.ZERO):
        i = slice(top - rows.start, top - rows.start + tile.shape[0])
        j = slice(left - columns.start, left - columns.start + tile.shape[1])
        here = WindowSums(out.rows[:, i], out.columns[:, j], out.products[:, j], out.counts)
        if plain:
            out.counts[0] += kernel(
                tile, vectors[i], 0, here.rows[0], here.columns[0], here.products[0]
            )
        else:
            _add_design(tile, vectors[i], used, here, full=full)
        if comparison is not None:
            comparison.take(top, left, tile)
        seen += tile.size
        if full and out.counts.sum() != seen:
            raise RuntimeError(f"an entry near ({top}, {left}) is outside the alphabet")
    return out
