"""Plain NumPy versions of the kernels that sum a tile, or multiply it by vectors."""

import numpy as np
from numpy.typing import NDArray

Codes = NDArray[np.uint8]
Integers = NDArray[np.int64]
Values = NDArray[np.complex128]

_PARTS = np.array([[1, 0, -1, 0, 0], [0, 1, 0, -1, 0]])  # real and imaginary, of codes 0 to 4
_ZERO = np.uint8(4)


def _add(tile: Codes, probes: Integers, rows: Integers, columns: Integers, out: Integers) -> None:
    """Add the sums of a tile of units and zeros, and its products with the probes."""
    for k, values in enumerate(_PARTS):
        part = values[tile]
        rows[:, k] += part.sum(axis=1)
        columns[:, k] += part.sum(axis=0)
        out[:, k::2] += np.einsum("ip,ij->pj", probes, part).T


def signs(tile: Codes, probes: Integers, symbol: int, *sums: Integers) -> int:
    return -1 if (tile & 1).any() else units(tile, probes, symbol, *sums)


def units(tile: Codes, probes: Integers, _: int, *sums: Integers) -> int:
    if (tile >= _ZERO).any():
        return -1
    _add(tile, probes, *sums)
    return tile.size


def masked(tile: Codes, probes: Integers, symbol: int, *sums: Integers) -> int:
    is_ours = tile >> 2 == symbol
    _add(np.where(is_ours, tile & 3, _ZERO), probes, *sums)
    return int(is_ours.sum())


def merged(tile: Codes, probes: Integers, symbol: int, *sums: Integers) -> int:
    _add(np.asarray(tile & 3, np.uint8), probes, *sums)
    return int((tile >> 2 == symbol).sum())


def integers(out: Integers, tile: Codes, x: Integers) -> None:
    real, imaginary = _PARTS[:, tile]
    re, im = x[:, : tile.shape[1]]
    out[0] += real @ re - imaginary @ im
    out[1] += real @ im + imaginary @ re


def floats(out: Values, tile: Codes, terms: Values) -> None:
    with np.errstate(all="ignore"):
        out += terms[np.arange(tile.shape[1]), tile].sum(axis=1)
