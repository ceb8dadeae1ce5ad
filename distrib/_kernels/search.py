"""Searches for the signs x that make the sum of |Ax| large."""

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.fallbacks import small_work_by
from distrib._kernels.jit import (
    INT,
    Buffers,
    Shapes,
    inline,
    kernel,
    reads,
    scratch,
    with_scratch,
    writes,
)
from distrib._kernels.plain import signs as plain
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
    smallest,
    store,
    total,
)
from distrib._kernels.sizes import LOW

_PLACES = 2**13  # rows and columns of the tabu search
_ROWS_PER_BYTE = 255 // (2 * LOW)  # whose terms can be added before a byte overflows
_TABU_LANES = 32  # lines that the tabu search takes in one vector
_NEVER = 2**30  # a step that no search reaches
_LARGEST_KEY = 2**31 - 1
_BYTE_BIAS = 128  # makes a signed byte unsigned, as vectors compare and widen them
_SHORT_BIAS = 2**15  # the same for 16 bits

_load_shorts = loader(16, _TABU_LANES)
_load_entries = loader(8, _TABU_LANES)
_load_ints = loader(32, _TABU_LANES)
_fill_ints = filler(32, _TABU_LANES)
_to_ints = resizer(32)
_load_column = loader(8, 64)
_fill_column = filler(8, 64)
_load_lanes = loader(8, 2**LOW)
_fill_lanes = filler(8, 2**LOW)
_load_wide_lanes = loader(16, 2**LOW)
_to_shorts = resizer(16)


def _tabu_buffers(signs: NDArray[np.int8], *_: object) -> Shapes:
    """The entries, and each line's sign, sum, step at which it is free again, and place.

    The lines are the rows and then the columns, each padded to whole vectors.
    """
    side = len(signs) + -len(signs) % _TABU_LANES
    return [
        ((2, len(signs), side), "int8"),
        *(((2 * side,), name) for name in ("int16", "int16", "int32", "int32")),
    ]


@inline
def _start_tabu(signs: NDArray[np.int8], lines: NDArray[np.int8], buffers: Buffers) -> int:
    """Fill the buffers, with the best row signs for these column signs. Return their value."""
    n = len(signs)
    entries, line_signs, sums, free_at, places = buffers
    side = entries.shape[2]
    for k in range(2 * side):
        line_signs[k] = 1
        free_at[k] = _NEVER  # which stays so for the padding
        places[k] = k
    for i in range(n):
        line_signs[side + i] = signs[i]
        free_at[i] = free_at[side + i] = 0
        for j in range(n):
            entries[0, i, j], entries[1, i, j] = lines[0, i, j], lines[1, i, j]
            sums[i] += lines[0, i, j] * signs[j]
        line_signs[i] = 1 if sums[i] >= 0 else -1
        for j in range(n):
            sums[side + j] += lines[0, i, j] * line_signs[i]
    value = 0
    for i in range(n):
        value += abs(sums[i])
    return value


@with_scratch(_tabu_buffers)
@kernel(
    writes("int8", 1),
    reads("int8", 3),
    INT,
    INT,
    INT,
    scratch(("int8", 3), *[("int16", 1)] * 2, *[("int32", 1)] * 2),
)
def tabu(
    signs: NDArray[np.int8],
    lines: NDArray[np.int8],
    steps: int,
    goal: int,
    seed: int,
    buffers: Buffers,
) -> None:
    """Tabu search from some column signs, which it replaces with the best that it meets.

    `lines[0]` is a matrix of order n <= 4096 and `lines[1]` its transpose; the sums of their
    moduli along a line fit in 15 bits. Each step negates the row or column with the least
    sum, of those that have not been negated lately.
    """
    n = len(signs)
    np.random.seed(seed)  # noqa: NPY002 - Numba's own generator, one for each thread
    entries, line_signs, sums, free_at, places = buffers
    side = entries.shape[2]
    best = value = _start_tabu(signs, lines, buffers)
    for step in range(steps):
        if best >= goal:
            break
        # A key is (1 if tabu, the line's sum, its place); a random mask breaks the ties.
        mask = np.random.randint(_PLACES)  # noqa: NPY002
        least = _fill_ints(_LARGEST_KEY)
        for k in range(0, 2 * side, _TABU_LANES):
            some_signs = _load_shorts(address(line_signs) + 2 * k)
            signed = some_signs * _load_shorts(address(sums) + 2 * k)
            # The sign bit of step - free_at, since a vector cannot branch.
            waiting = (_fill_ints(step) - _load_ints(address(free_at) + 4 * k)) >> 31
            key = ((waiting << 16) + _to_ints(signed + _SHORT_BIAS)) * _PLACES
            least = minimum(least, key + (_load_ints(address(places) + 4 * k) ^ mask))
        k = (smallest(least) % _PLACES) ^ mask
        is_column, line = divmod(k, side)
        if free_at[k] > step:  # a tiny matrix can have no line free
            continue
        value -= 2 * line_signs[k] * sums[k]
        line_signs[k] = -line_signs[k]
        # The line is tabu for a random number of steps, which grows slowly with the order.
        longest_wait = min(n, 10 + n // 64)
        free_at[k] = step + 3 + np.random.randint(longest_wait)  # noqa: NPY002
        across = address(sums) + 2 * side * (1 - is_column)  # the sums of the lines that cross it
        change = address(entries[is_column, line])
        for j in range(0, side, _TABU_LANES):
            entry = _to_shorts(_load_entries(change + j) ^ _BYTE_BIAS) - _BYTE_BIAS  # with its sign
            store(across + 2 * j, _load_shorts(across + 2 * j) + entry * (2 * line_signs[k]))
        if value > best:
            best = value
            for j in range(n):
                signs[j] = line_signs[side + j]


def _exhaust_work(
    _: object, changes: NDArray[np.int8], low: NDArray[np.uint8], __: object
) -> float:
    """The work of `exhaust` in NumPy, which adds ten short integers in the time of one entry."""
    return float(2 ** len(changes) * low.size / 10)


@small_work_by(plain.exhaust, _exhaust_work)
@with_scratch(lambda *_: [((64,), "uint8")])
@kernel(
    writes("int8", 1),
    writes("int8", 2),
    reads("uint8", 2),
    reads("uint16", 1),
    scratch(("uint8", 1)),
)
def exhaust(
    sums: NDArray[np.int8],
    changes: NDArray[np.int8],
    low: NDArray[np.uint8],
    offsets: NDArray[np.uint16],
    buffers: Buffers,
) -> tuple[int, int]:
    """The largest sum of |y + t|, and the bit mask of the middle columns negated for it.

    y starts as `sums` and runs, in Gray-code order, through every choice of subtracting the
    rows of `changes`; both are 64 wide. t is the share of the LOW columns: `low[i, lane]` is
    t + LOW for row i, and `offsets[lane]` is the sum over the rows of LOW - t.

    With z as y clipped to [-LOW, LOW], |y + t| = 2 max(t, -z) - t + z + |y| - |z|. Only the
    maximum depends on both, and it fits in a byte.
    """
    rows = len(low)
    clipped = buffers[0]
    y = _load_column(address(sums))
    best, where = -1, 0
    for step in range(1 << len(changes)):
        if step:
            flipped = popcount((step & -step) - 1)  # the bit in which the Gray code changes
            change = address(changes) + 64 * flipped
            y = y - _load_column(change)
            store(change, _fill_column(0) - _load_column(change))
        from_below = maximum(y + _BYTE_BIAS, _fill_column(_BYTE_BIAS - LOW))
        z = minimum(from_below, _fill_column(_BYTE_BIAS + LOW)) - _BYTE_BIAS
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
            best, where = value, step ^ (step >> 1)
    return best, where
