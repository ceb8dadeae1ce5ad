"""Products of a tile of codes with a vector."""

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.fallbacks import small_work_by
from distrib._kernels.jit import kernel, reads, writes
from distrib._kernels.plain import sums as plain
from distrib._kernels.simd import (
    address,
    filler,
    if_equal,
    loader,
    resizer,
    total,
)

PADDING = 8  # entries that `integers` takes at once

_RUN = 256  # columns whose `terms` stay in cache

_load_codes = loader(8, 8)
_load_words = loader(64, 8)
_fill_words = filler(64, 8)
_widen = resizer(64)


def _tile_entries(_: object, tile: NDArray[np.uint8], __: object) -> float:
    return tile.size


@small_work_by(plain.integers, _tile_entries)
@kernel(writes("int64", 2), reads("uint8", 2), reads("int64", 2))
def integers(out: NDArray[np.int64], tile: NDArray[np.uint8], x: NDArray[np.int64]) -> None:
    """Add `tile @ x` to `out`, modulo 2**64, for a tile of units and zeros.

    Row 0 of `out` and `x` is the real part, and row 1 the imaginary. `x` is followed by
    zeros, and each row of the tile by any codes, up to a multiple of `PADDING` entries.
    """
    zero = _fill_words(0)
    for i in range(tile.shape[0]):
        re = im = zero
        for j in range(0, tile.shape[1], PADDING):
            codes = _widen(_load_codes(address(tile) + i * tile.strides[0] + j))
            a, b = _load_words(address(x) + 8 * j), _load_words(address(x) + x.strides[0] + 8 * j)
            # A code's bits say in turn: multiply a + bi by i, negate it, and leave it out.
            a, b = if_equal(codes & 1, zero, a, zero - b), if_equal(codes & 1, zero, b, a)
            a, b = if_equal(codes & 2, zero, a, zero - a), if_equal(codes & 2, zero, b, zero - b)
            re, im = if_equal(codes & 4, zero, re + a, re), if_equal(codes & 4, zero, im + b, im)
        out[0, i] += total(re)
        out[1, i] += total(im)


@small_work_by(plain.floats, _tile_entries)
@kernel(writes("complex128", 1), reads("uint8", 2), reads("complex128", 2))
def floats(
    out: NDArray[np.complex128], tile: NDArray[np.uint8], terms: NDArray[np.complex128]
) -> None:
    """Add `terms[j, tile[i, j]]` to `out[i]`, for every entry of the tile."""
    height, width = tile.shape
    for start in range(0, width, _RUN):
        for i in range(height):
            even = odd = 0j
            stop = min(start + _RUN, width)
            # Unsigned indices spare Numba its test for negative ones.
            for j in range(np.uint64(start), np.uint64(stop - 1), np.uint64(2)):
                even += terms[j, tile[i, j]]
                odd += terms[j + np.uint64(1), tile[i, j + np.uint64(1)]]
            if (stop - start) & 1:
                even += terms[stop - 1, tile[i, stop - 1]]
            out[i] += even + odd
