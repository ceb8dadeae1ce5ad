"""Plain NumPy versions of the kernels that work on planes of bits."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.sizes import GROUP, Slab

Bytes = NDArray[np.uint8]
Planes = NDArray[np.int64]

_UNITS = np.array([1, 1j, -1, -1j], np.complex64)


def shuffle(out: Bytes, source: Bytes, block: int) -> None:
    for start in range(0, len(source), block):
        part = slice(start, start + block)
        planes = [np.packbits(source[part] & (1 << bit), bitorder="little") for bit in range(8)]
        out[part] = np.concatenate(planes)


def unshuffle(out: Bytes, source: Bytes, block: int) -> None:
    out[:] = 0
    for start in range(0, len(source), block):
        part = slice(start, start + block)
        for bit, plane in enumerate(np.split(source[part], 8)):
            out[part] |= np.unpackbits(plane, bitorder="little") << bit


def pack(planes: Planes, tile: Bytes, row: int, word: int, symbols: int) -> None:
    groups, lanes = np.divmod(np.arange(len(tile)) + row, GROUP)
    is_chosen = np.array([(symbols >> (code // 4)) & 1 for code in range(256)], bool)
    by_plane = tile & 2, tile & 1, is_chosen[tile]  # of which a panel may have only the first ones
    for depth in range(planes.shape[2]):
        padded = np.pad(by_plane[depth], ((0, 0), (0, -tile.shape[1] % 64)))
        words = np.packbits(padded, axis=1, bitorder="little").view(np.int64)
        planes[groups, word : word + words.shape[1], depth, lanes] = words


def _entries(planes: Planes, rows: int, words: int) -> NDArray[Any]:
    """The rows of a panel as numbers. Without a mask, the bits that pad a row come out as ones."""
    by_rows = np.ascontiguousarray(planes[:, :words].transpose(2, 0, 3, 1))
    packed = by_rows.reshape(len(by_rows), -1, words)[:, :rows].view(np.uint8)
    high, *others = np.unpackbits(packed, axis=2, bitorder="little")
    if not others:
        return np.asarray(_UNITS.real[2 * high])
    low, *mask = others
    return np.asarray(_UNITS[2 * high + low] * (mask[0] if mask else 1))


def compare(left: Planes, right: Planes, _: NDArray[np.int32], state: Planes) -> tuple[int, int]:
    """`gram.compare`, but only for a slab that holds whole rows."""
    slab = Slab(*state.tolist())
    padding = 0 if left.shape[2] == 3 else 64 * slab.words - slab.order
    products = _entries(left, slab.height, slab.words) @ (
        _entries(right, slab.width, slab.words).conj().T
    )
    is_wrong = products != padding
    has_wrong_weight = np.zeros(0, bool)
    if slab.is_same:
        np.fill_diagonal(is_wrong, False)
        has_wrong_weight = products.diagonal() != padding + slab.weight
    if is_wrong.any():
        return divmod(int(is_wrong.argmax()), slab.width)
    row = int(has_wrong_weight.argmax()) if has_wrong_weight.any() else -1
    return row, row
