"""Plain NumPy versions of the kernels that go through all signs, or all fours of rows."""

import itertools

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.sizes import LOW

Words = NDArray[np.uint32]

_UNITS = np.array([1, 1j, -1, -1j])


def exhaust(
    sums: NDArray[np.int8], changes: NDArray[np.int8], low: NDArray[np.uint8], _: object
) -> tuple[int, int]:
    rows = len(low)
    shares = low.astype(np.int16) - LOW
    best, where = -1, 0
    for step in range(1 << len(changes)):
        pattern = step ^ (step >> 1)  # the Gray code
        chosen = [k for k in range(len(changes)) if pattern >> k & 1]
        y = sums[:rows] - changes[chosen, :rows].sum(axis=0, dtype=np.int16)
        value = int(np.abs(shares + y[:, None]).sum(axis=0).max())
        if value > best:
            best, where = value, pattern
    return best, where


def _entries(planes: Words, order: int) -> NDArray[np.complex128]:
    """The rows, with their entries in some fixed order. Real ones are padded with ones."""
    by_rows = np.ascontiguousarray(planes[:, :, :order].swapaxes(1, 2))
    high, *others = np.unpackbits(by_rows.view(np.uint8), axis=2)
    low, used = others or (0, 1)
    return np.asarray(_UNITS[2 * high + low] * used)


def _scramble(values: NDArray[np.float64]) -> Words:
    x = (values.astype(np.uint32) + np.uint32(1)) * np.uint32(0x2C1B3C6D)
    x = (x ^ (x >> 15)) * np.uint32(0x297A2D39)
    return np.asarray(x ^ (x >> 15), np.uint32)


def add_fours(out: Words, planes: Words, first: int, step: int) -> None:
    order = len(out)
    entries = _entries(planes, order)
    is_used = np.abs(entries)
    pairs = list(itertools.combinations(range(order - 2), 2))
    for a, b in pairs[first::step]:
        later = slice(b + 1, order)
        sums = entries[later] * (entries[a] * entries[b]) @ entries[later].T
        if len(planes) == 1:
            values = (sums.real - (entries.shape[1] - order)) ** 2
        else:
            terms = is_used[later] * (is_used[a] * is_used[b]) @ is_used[later].T
            values = 2 * (sums.real**2 + sums.imag**2) + 2**16 * terms
        hashes = np.triu(_scramble(values), 1)
        of_each = (hashes + hashes.T).sum(axis=0, dtype=np.uint32)
        out[later, later] += hashes
        out[[a, b], later] += of_each
        out[a, b : b + 1] += hashes.sum(dtype=np.uint32)


def least_points(out: NDArray[np.int32], permutations: NDArray[np.int32]) -> None:
    """In a sweep, each class joins its least neighbour. So two sweeps at least halve them."""
    out[:] = np.arange(len(out))
    theirs = out[permutations]
    while (theirs != out).any():
        np.minimum.at(out, np.maximum(out, theirs).ravel(), np.minimum(out, theirs).ravel())
        lower = out[out]
        while not np.array_equal(out, lower):
            out[:] = lower
            lower = out[out]
        theirs = out[permutations]
