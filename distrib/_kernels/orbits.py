"""The orbits of a group, and tabu searches on the small integer matrices that those leave."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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
from distrib._kernels.simd import address, filler, loader, magnitude, minimum, store, total
from distrib._kernels.twins import small_work_by

Integers = NDArray[np.int32]

_LANES = 16
_FARTHEST = 2**18  # a larger squared distance counts as this, so that their sum fits
_load = loader(32, _LANES)
_fill = filler(32, _LANES)


@inline
def _root(roots: Integers, point: Any) -> int:
    while roots[point] != point:
        roots[point] = roots[roots[point]]
        point = roots[point]
    return int(point)


def _sweeping(out: Integers, permutations: Integers) -> float:
    """The work of `least_points` in NumPy, whose sweeps grow as the logarithm of the points."""
    return permutations.size * len(out).bit_length()


@small_work_by(plain.least_points, _sweeping)
@kernel(writes("int32", 1), reads("int32", 2))
def least_points(out: Integers, permutations: Integers) -> None:
    """For each point, the least one of its orbit under some permutations."""
    for point in range(len(out)):
        out[point] = point
    for permutation in permutations:
        for point in range(len(out)):
            ours, theirs = _root(out, point), _root(out, np.int64(permutation[point]))
            out[max(ours, theirs)] = min(ours, theirs)
    for point in range(len(out)):
        out[point] = out[out[point]]


@inline
def _draw(below: int) -> int:
    return np.random.randint(below)  # noqa: NPY002 - Numba's own generator, one for each thread


def _climb_buffers(_: Integers, matrix: Integers, *__: int) -> Shapes:
    width = matrix.shape[1] + -matrix.shape[1] % _LANES
    return [((len(matrix), width), "int32"), ((len(matrix),), "int32"), ((3, width), "int32")]


@with_scratch(_climb_buffers)
@kernel(
    writes("int32", 1),
    reads("int32", 2),
    INT,
    INT,
    scratch(("int32", 2), ("int32", 1), ("int32", 2)),
)
def climb(best: Integers, matrix: Integers, steps: int, seed: int, buffers: Buffers) -> int:
    """Search from random signs x for a large sum of |matrix @ x|. Return it, with x in `best`.

    The moduli of all entries must add up to less than 2**29.
    """
    np.random.seed(seed)  # noqa: NPY002
    (height, width), record = matrix.shape, -1
    doubled, sums = buffers[0], buffers[1]
    signs, values, free_at = buffers[2][0], buffers[2][1], buffers[2][2]
    for j in range(width):
        signs[j] = 1 - 2 * _draw(2)
        for i in range(height):
            doubled[i, j] = 2 * signs[j] * matrix[i, j]
            sums[i] += signs[j] * matrix[i, j]
    for step in range(steps):
        for j in range(0, width, _LANES):  # the value after each move
            after = _fill(0)
            for i in range(height):
                change = _load(address(doubled) + i * doubled.strides[0] + 4 * j)
                after = after + magnitude(change - sums[i])
            store(address(values) + 4 * j, after)
        move, top, mask = 0, -1, _draw(2**16)
        for j in range(width):
            key = values[j] * 2**16 + (j * 40503 + mask) % 2**16  # ties fall at random
            if key > top and (free_at[j] <= step or values[j] > record):
                move, top = j, key
        signs[move], free_at[move] = -signs[move], step + 2 + _draw(2 + min(width // 3, 12))
        for i in range(height):
            sums[i] -= doubled[i, move]
            doubled[i, move] = -doubled[i, move]
        if values[move] > record:
            record = values[move]
            for j in range(width):
                best[j] = signs[j]
    return record


@inline
def _turned(re: Any, im: Any, exponent: int) -> tuple[Any, Any]:
    """(re + im i) times i**exponent."""
    cosine, sine = (1 - (exponent & 2)) * (~exponent & 1), (1 - (exponent & 2)) * (exponent & 1)
    return re * cosine - im * sine, re * sine + im * cosine


@inline
def _misses(re: Any, im: Any, wanted: Integers) -> Any:
    """The squared distance from each of some sums to the nearest one that is wanted."""
    least = _fill(_FARTHEST)
    for k in range(len(wanted)):
        x, y = re - wanted[k, 0], im - wanted[k, 1]
        least = minimum(least, x * x + y * y)
    return least


@inline
def _switch_row(columns: Integers, sums: Integers, own: Integers, j: int, turn: int) -> None:
    """Switch by i**turn at j. `own` is the diagonal, which `columns` leaves out."""
    for i in range(columns.shape[1]):
        re, im = _turned(columns[0, j, i], columns[1, j, i], -turn)
        sums[0, i] += re - columns[0, j, i]
        sums[1, i] += im - columns[1, j, i]
        columns[0, j, i], columns[1, j, i] = re, im
        columns[0, i, j], columns[1, i, j] = _turned(columns[0, i, j], columns[1, i, j], turn)
    re, im = _turned(sums[0, j] - own[0, j], sums[1, j] - own[1, j], turn)
    sums[0, j], sums[1, j] = re + own[0, j], im + own[1, j]


@inline
def _miss_after(
    columns: Integers, sums: Integers, own: Integers, j: int, turn: int, wanted: Integers
) -> int:
    """The total miss, if `_switch_row` were to make this move."""
    old_re, old_im, misses = sums[0, j], sums[1, j], _fill(0)
    re, im = _turned(old_re - own[0, j], old_im - own[1, j], turn)
    own_miss = total(_misses(_fill(re + own[0, j]), _fill(im + own[1, j]), wanted)) - total(
        _misses(_fill(old_re), _fill(old_im), wanted)
    )
    for i in range(0, sums.shape[1], _LANES):
        at, line = address(columns) + j * columns.strides[1] + 4 * i, address(sums) + 4 * i
        x, y = _load(at), _load(at + columns.strides[0])
        new_x, new_y = _turned(x, y, -turn)
        misses = misses + _misses(
            _load(line) + new_x - x, _load(line + sums.strides[0]) + new_y - y, wanted
        )
    return int(total(misses) + own_miss // _LANES)


def _settle_buffers(turns: Integers, *_: object) -> Shapes:
    side = len(turns) + -len(turns) % _LANES
    return [((2, len(turns), side), "int32"), ((2, side), "int32"), ((3, side), "int32")]


@with_scratch(_settle_buffers)
@kernel(
    writes("int32", 1),
    reads("int32", 3),
    reads("int32", 2),
    INT,
    INT,
    INT,
    scratch(("int32", 3), ("int32", 2), ("int32", 2)),
)
def settle(
    turns: Integers,
    matrix: Integers,
    wanted: Integers,
    stride: int,
    steps: int,
    seed: int,
    buffers: Buffers,
) -> bool:
    """Search for a switching that leaves only the wanted row sums, and say if there was one.

    The last axis of `matrix` and `wanted` has the real and imaginary parts. `turns` receives
    the exponents of i, which are multiples of `stride`.
    """
    np.random.seed(seed)  # noqa: NPY002
    (columns, sums, own), order = buffers, len(turns)
    free_at = own[2]
    for part in range(2):
        for i in range(sums.shape[1]):
            sums[part, i] = wanted[0, part] if i >= order else 0  # the padding misses nothing
        for i in range(order):
            own[part, i] = matrix[i, i, part]
            for j in range(order):
                sums[part, i] += matrix[i, j, part]
                columns[part, j, i] = matrix[i, j, part] * (i != j)
    for step in range(-order, steps):  # first a random turn of each
        move, turn, least = step + order, stride * _draw(4 // stride), 2**62
        if step >= 0:
            move, mask = _draw(order), _draw(2**16)
            for j in range(order):
                for each in range(stride, 4, stride):
                    miss = _miss_after(columns, sums, own, j, each, wanted)
                    key = miss * 2**16 + ((4 * j + each) * 40503 + mask) % 2**16
                    if key < least and (free_at[j] <= step or miss == 0):
                        move, turn, least = j, each, key
            free_at[move] = step + 2 + _draw(2 + min(order // 3, 12))
        _switch_row(columns, sums, own, move, turn)
        turns[move] = (turn + turns[move] * (step >= 0)) % 4
        if least < 2**16:
            return True
    return False
