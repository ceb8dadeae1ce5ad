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


class WindowSums(NamedTuple):
    """Each is indexed by the symbol's place first."""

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
    """In a tile that is `full`, without zeros, the commonest symbol has the whole less the rest.

    A sample of the tile chooses the kernels. It has no bearing on their results.
    """
    sums, sample = kernels.tile_sums, tile[::29, ::31]
    shares = np.bincount(sample.ravel() >> 2, minlength=64)[np.array(used) >> 2] / sample.size
    places, left = np.argsort(-shares).tolist(), tile.size
    for k in places:
        if not left:
            break
        kernel = sums.sparse if shares[k] < _SPARSE else sums.masked
        parts = [np.zeros_like(each[k]) for each in out[:3]]
        count = (sums.merged if full and k == places[0] else kernel)(
            tile, vectors, used[k] >> 2, *parts
        )
        out.counts[k] += count
        left -= count
        for each, part in zip(out[:3], parts, strict=True):
            each[k] += part
            if full and k != places[0]:
                each[places[0]] -= part


class Comparison:
    """Holds the tiles of a window against a model's, while they are at hand."""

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
    used, plain, full = windows.symbols(node), is_plain(node), codes.ZERO not in node.alphabet
    shapes = (len(rows), 2), (len(columns), 2), (len(columns), 4), ()
    out, seen = WindowSums(*(np.zeros((len(used), *shape), np.int64) for shape in shapes)), 0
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
