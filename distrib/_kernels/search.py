"""Searches for the signs x that make the sum of |Ax| large."""

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.jit import INT, kernel, reads, writes
from distrib._kernels.simd import (
    address,
    filler,
    largest,
    loader,
    magnitude,
    maximum,
    minimum,
    peek_byte,
    popcount,
    resizer,
    store,
    total,
)

LOW = 9  # columns whose 512 sign patterns are tried at once, one in each lane
_ROWS_PER_BYTE = 255 // (2 * LOW)

_load_shorts = loader(16, 32)
_fill_sums = filler(32, 32)
_to_sums = resizer(32)
_load_column = loader(8, 64)
_fill_column = filler(8, 64)
_load_lanes = loader(8, 2**LOW)
_fill_lanes = filler(8, 2**LOW)
_load_wide_lanes = loader(16, 2**LOW)
_to_shorts = resizer(16)


@kernel(writes("int8", 1), reads("int16", 2), INT, INT, INT)
def tabu(
    signs: NDArray[np.int8], columns: NDArray[np.int16], steps: int, goal: int, seed: int
) -> int:
    """Tabu search from `signs`, which it replaces with the best that it meets.

    `columns[j]` is column j, padded with zeros to a multiple of 32. Each step negates the
    best column that has not been negated lately, unless a recent one would set a record.
    """
    count, height = columns.shape
    np.random.seed(seed)  # noqa: NPY002 - Numba's own generator, one for each thread
    current, free_at = signs.copy(), np.zeros(count, np.int64)
    sums, changes = np.zeros(height, np.int16), np.empty((count, height), np.int16)
    for j in range(count):
        for i in range(height):
            sums[i] += signs[j] * columns[j, i]
            changes[j, i] = 2 * signs[j] * columns[j, i]
    best = 0
    for i in range(height):
        best += abs(sums[i])
    for step in range(steps):
        if best >= goal:
            break
        choice, top, j = 0, -1, np.random.randint(count)  # noqa: NPY002
        for _ in range(count):
            j = j + 1 if j + 1 < count else 0
            lanes, change = _fill_sums(0), address(changes) + 2 * height * j
            for at in range(0, 2 * height, 64):
                after = _load_shorts(address(sums) + at) - _load_shorts(change + at)
                lanes = lanes + _to_sums(magnitude(after))
            value = total(lanes)
            if value > top and (free_at[j] <= step or value > best):
                choice, top = j, value
        for i in range(height):
            sums[i] -= changes[choice, i]
            changes[choice, i] = -changes[choice, i]
        current[choice] = -current[choice]
        free_at[choice] = step + 2 + np.random.randint(2 + min(count // 4, 10 + count // 16))  # noqa: NPY002
        if top > best:
            best = top
            for j in range(count):
                signs[j] = current[j]
    return best


@kernel(writes("int8", 1), writes("int8", 2), reads("uint8", 2), reads("uint16", 1))
def exhaust(
    sums: NDArray[np.int8],
    changes: NDArray[np.int8],
    low: NDArray[np.uint8],
    offsets: NDArray[np.uint16],
) -> tuple[int, int]:
    """The largest sum of |y + t|, and the bit mask of the middle columns negated for it.

    y starts as `sums` and runs, in Gray-code order, through every choice of subtracting the
    rows of `changes`; both are 64 wide. t is the share of the LOW columns: `low[i, lane]` is
    t + LOW for row i, and `offsets[lane]` is the sum over the rows of LOW - t.

    With z as y clipped to [-LOW, LOW], |y + t| = 2 max(t, -z) - t + z + |y| - |z|. Only the
    maximum depends on both, and it fits in a byte.
    """
    rows, clipped = len(low), np.zeros(64, np.uint8)
    y, best, where = _load_column(address(sums)), -1, 0
    for step in range(1 << len(changes)):
        if step:
            change = address(changes) + 64 * popcount((step & -step) - 1)
            y = y - _load_column(change)
            store(change, _fill_column(0) - _load_column(change))
        shifted = minimum(maximum(y + 128, _fill_column(128 - LOW)), _fill_column(128 + LOW))
        z = shifted - 128
        store(address(clipped), _fill_column(LOW) - z)
        lanes = _load_wide_lanes(address(offsets))
        for start in range(0, rows, _ROWS_PER_BYTE):
            part = _fill_lanes(0)
            for i in range(start, min(start + _ROWS_PER_BYTE, rows)):
                bound = _fill_lanes(peek_byte(address(clipped) + i))
                part = part + maximum(_load_lanes(address(low) + (i << LOW)), bound)
            lanes = lanes + (_to_shorts(part) << 1)
        rest = total(_to_shorts(magnitude(y) - magnitude(z) + z + LOW)) - 64 * LOW
        value = largest(lanes) + rest - 3 * LOW * rows
        if value > best:
            best, where = value, step ^ step >> 1
    return best + 0 * int(clipped[0]), where  # keeps `clipped` alive
