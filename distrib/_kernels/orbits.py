"""The orbits of a group, and tabu searches on the small integer matrices that those leave."""

from typing import Any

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
from distrib._kernels.simd import address, filler, loader, magnitude, minimum, store, total

Integers = NDArray[np.int32]

_LANES = 16
_RE, _IM = 0, 1  # the positions of the two parts of a number
_FARTHEST = 2**18  # a larger squared distance counts as this, so that their sum fits
_TIES = 2**16  # a move's key is its value times this, plus a random number below it
_SPREAD = 40503  # _TIES over the golden ratio, whose multiples lie far apart
_NO_KEY = 2**62  # above the key of every move
_LONGEST_EXTRA_WAIT = 12  # steps

_load = loader(32, _LANES)
_fill = filler(32, _LANES)


@inline
def _root(roots: Integers, point: Any) -> int:
    """The root of a point's tree in a union-find forest. The path is halved on the way."""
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


@inline
def _tabu_steps(moves: int) -> int:
    """For how many steps a move may not be undone: a random few, and more among many moves."""
    return 2 + _draw(2 + min(moves // 3, _LONGEST_EXTRA_WAIT))


@inline
def _start_climb(signs: Integers, doubled: Integers, sums: Integers, matrix: Integers) -> None:
    """Draw the signs. `doubled[i, j]` is what row i's sum loses if sign j is negated."""
    height, width = matrix.shape
    for j in range(width):
        signs[j] = 1 - 2 * _draw(2)
        for i in range(height):
            doubled[i, j] = 2 * signs[j] * matrix[i, j]
            sums[i] += signs[j] * matrix[i, j]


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
    height, width = matrix.shape
    record = -1
    doubled, sums, by_column = buffers
    signs, values, free_at = by_column[0], by_column[1], by_column[2]
    _start_climb(signs, doubled, sums, matrix)
    for step in range(steps):
        for j in range(0, width, _LANES):  # the value after each move
            after = _fill(0)
            for i in range(height):
                change = _load(address(doubled) + i * doubled.strides[0] + 4 * j)
                after = after + magnitude(change - sums[i])
            store(address(values) + 4 * j, after)
        move, top = 0, -1
        mask = _draw(_TIES)
        for j in range(width):
            key = values[j] * _TIES + (j * _SPREAD + mask) % _TIES  # ties fall at random
            if key > top and (free_at[j] <= step or values[j] > record):
                move, top = j, key
        signs[move] = -signs[move]
        free_at[move] = step + _tabu_steps(width)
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
    # Arithmetic on the exponent's bits keeps the inner loops free of branches.
    sign = 1 - (exponent & 2)
    cosine, sine = sign * (~exponent & 1), sign * (exponent & 1)
    return re * cosine - im * sine, re * sine + im * cosine


@inline
def _misses(re: Any, im: Any, wanted: Integers) -> Any:
    """The squared distance from each of some sums to the nearest one that is wanted."""
    least = _fill(_FARTHEST)
    for k in range(len(wanted)):
        x, y = re - wanted[k, _RE], im - wanted[k, _IM]
        least = minimum(least, x * x + y * y)
    return least


@inline
def _switch_row(columns: Integers, sums: Integers, own: Integers, j: int, turn: int) -> None:
    """Switch by i**turn at j. `own` is the diagonal, which `columns` leaves out."""
    for i in range(columns.shape[1]):
        re, im = _turned(columns[_RE, j, i], columns[_IM, j, i], -turn)
        sums[_RE, i] += re - columns[_RE, j, i]
        sums[_IM, i] += im - columns[_IM, j, i]
        columns[_RE, j, i], columns[_IM, j, i] = re, im
        columns[_RE, i, j], columns[_IM, i, j] = _turned(
            columns[_RE, i, j], columns[_IM, i, j], turn
        )
    re, im = _turned(sums[_RE, j] - own[_RE, j], sums[_IM, j] - own[_IM, j], turn)
    sums[_RE, j], sums[_IM, j] = re + own[_RE, j], im + own[_IM, j]


@inline
def _miss_after(
    columns: Integers, sums: Integers, own: Integers, j: int, turn: int, wanted: Integers
) -> int:
    """The total miss, if `_switch_row` were to make this move."""
    old_re, old_im = sums[_RE, j], sums[_IM, j]
    re, im = _turned(old_re - own[_RE, j], old_im - own[_IM, j], turn)
    # The loop takes row j as unchanged. This corrects it, once in every lane.
    own_after = total(_misses(_fill(re + own[_RE, j]), _fill(im + own[_IM, j]), wanted))
    own_miss = own_after - total(_misses(_fill(old_re), _fill(old_im), wanted))
    misses = _fill(0)
    for i in range(0, sums.shape[1], _LANES):
        at = address(columns) + j * columns.strides[1] + 4 * i
        line = address(sums) + 4 * i
        x, y = _load(at), _load(at + columns.strides[0])
        new_x, new_y = _turned(x, y, -turn)
        misses = misses + _misses(
            _load(line) + new_x - x, _load(line + sums.strides[0]) + new_y - y, wanted
        )
    return int(total(misses) + own_miss // _LANES)


@inline
def _start_settle(
    columns: Integers, sums: Integers, own: Integers, matrix: Integers, wanted: Integers
) -> None:
    """Split a matrix into its diagonal, its columns without that, and its row sums.

    The first axis of each of the three has the real and imaginary parts.
    """
    order = columns.shape[1]
    for part in range(2):
        for i in range(sums.shape[1]):
            sums[part, i] = wanted[0, part] if i >= order else 0  # the padding misses nothing
        for i in range(order):
            own[part, i] = matrix[i, i, part]
            for j in range(order):
                sums[part, i] += matrix[i, j, part]
                columns[part, j, i] = matrix[i, j, part]
            columns[part, i, i] = 0


def _settle_buffers(turns: Integers, *_: object) -> Shapes:
    side = len(turns) + -len(turns) % _LANES
    return [
        ((2, len(turns), side), "int32"),
        ((2, side), "int32"),
        ((2, side), "int32"),
        ((side,), "int32"),
    ]


@with_scratch(_settle_buffers)
@kernel(
    writes("int32", 1),
    reads("int32", 3),
    reads("int32", 2),
    INT,
    INT,
    INT,
    scratch(("int32", 3), ("int32", 2), ("int32", 2), ("int32", 1)),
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
    columns, sums, own, free_at = buffers  # the last has the step from which a row may move again
    order = len(turns)
    _start_settle(columns, sums, own, matrix, wanted)
    for step in range(-order, steps):  # first a random turn of each
        move = step + order
        turn = stride * _draw(4 // stride)
        least = _NO_KEY
        if step >= 0:
            move = _draw(order)  # in case every move is tabu
            mask = _draw(_TIES)
            for j in range(order):
                for each in range(stride, 4, stride):
                    miss = _miss_after(columns, sums, own, j, each, wanted)
                    key = miss * _TIES + ((4 * j + each) * _SPREAD + mask) % _TIES
                    if key < least and (free_at[j] <= step or miss == 0):
                        move, turn = j, each
                        least = key
            free_at[move] = step + _tabu_steps(order)
        _switch_row(columns, sums, own, move, turn)
        before = turns[move] if step >= 0 else 0
        turns[move] = (before + turn) % 4
        if least < _TIES:  # the move leaves no miss
            return True
    return False
