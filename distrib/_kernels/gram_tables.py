"""The exact kernel for CPUs that shuffle bytes in vectors, but count bits only in scalars.

It finds the counts of `gram` by table. Four bits of a row on the right take a byte of a vector:
four real entries, or two quaternary ones. Bits on the left choose a table of 16 bytes, and one
shuffle looks all of the vector up in it. A byte of the table holds two counts of four bits:
those of two real rows on the left, or X's and Y's of one quaternary row.

Counts are added in four bits for a few steps, in eight for three words, and in 16 for a slab.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._kernels import gram
from distrib._kernels.fallbacks import small_work_by
from distrib._kernels.gram import Counts, Planes
from distrib._kernels.jit import Buffers, inline, kernel, reads, scratch, with_scratch, writes
from distrib._kernels.plain import bits as plain
from distrib._kernels.simd import (
    address,
    cpu_has,
    filler,
    loader,
    peek_byte,
    resizer,
    small_lookup,
    store,
)
from distrib._kernels.sizes import GROUP, HEIGHT, IS_FIRST, IS_LAST, IS_SAME, WIDTH, WORDS, Slab

_SIDE = 16  # groups on each side of a block, whose bytes stay in the cache
_LANES = 128  # rows on the right that share the look-up of a table
_LANE_GROUPS = _LANES // GROUP  # the groups that those rows make up
_WORDS = 3  # in eight bits: 3 * 64 < 256
_STEPS = 32 * _WORDS  # in those words, at the most
_MOST_WORDS = 2**16 // 64 - 1  # in 16 bits
_FEWEST_ROWS = 4  # on the left; the tables take a whole group, however few are in it
_ROW_BYTES = 2 * 2 * _LANES  # of one left byte's two counts against those rows, in 16 bits
_LINE = 2 * 2 * _SIDE * GROUP  # bytes of one left byte's two counts against a block

# The positions of the working buffers.
_COUNTS = 0  # of one pair of groups, as `gram.verdict` takes them
_SUMS = 1  # the counts of a block, in 16 bits
_LEFTS = 2  # the left rows, as a byte for each step
_RIGHTS = 3  # the same for the right rows

_load_words = loader(64, GROUP)
_fill_words = filler(64, GROUP)
_load_lanes = loader(8, _LANES)
_fill_lanes = filler(8, _LANES)
_load_shorts = loader(16, _LANES)
_load_group = loader(16, GROUP)
_load_counts = loader(32, GROUP)
_fill_counts = filler(32, GROUP)
_to_bytes = resizer(8)
_to_shorts = resizer(16)
_to_counts = resizer(32)


def _tables() -> NDArray[np.uint8]:
    """The counts, by [depth - 1, left byte, right bits]. Quaternary bits are hh and then ll."""
    left, right = np.ogrid[:256, :16]
    real = np.bitwise_count((left & 15) ^ right) + 16 * np.bitwise_count((left >> 4) ^ right)
    low, other_low = left >> 2 & 3, right >> 2
    d = (left ^ right ^ (~low & other_low)) & 3
    return np.array([real, np.bitwise_count(d ^ low ^ other_low) + 16 * np.bitwise_count(d)], "u1")


_TABLES = _tables()


@inline
def _word(planes: Planes, group: int, word: int, words: int, plane: int) -> Any:
    """One word of each row of a group. Beyond the panel it is zero, which adds to no count."""
    if group < len(planes) and word < words:
        return _load_words(address(planes[group, word, plane]))
    return _fill_words(0)


@inline
def _groups_in_a_byte(depth: int) -> int:
    """A byte on the left holds bits of one quaternary row, or of real rows from two groups."""
    return 1 if depth == 2 else 2


@inline
def _spread(to: int, stride: int, first: Any, second: Any, depth: int, shift: int) -> None:
    """One word of a group as a byte for each row and step. `second` goes `shift` bits up."""
    bits = 4 // depth
    mask = (1 << bits) - 1
    for step in range(0, 64 // bits, 2 * depth):  # narrowing is dear, so a byte at a time
        a, b = _to_bytes(first >> bits * step), _to_bytes(second >> bits * step)
        for k in range(2 * depth):
            lower, upper = (a >> bits * k) & mask, (b >> bits * k) & mask
            store(to + stride * (step + k), lower | (upper << shift))


@inline
def _look_up(to: int, tables: int, left: int, right: int, depth: int) -> None:
    """Add the counts of one byte on the left against 128 rows, over three words."""
    both = upper = _fill_lanes(0)
    for start in range(0, 16 * _WORDS * depth, 3 * depth):
        few = _fill_lanes(0)
        for k in range(3 * depth):
            table = tables + 16 * peek_byte(left + GROUP * (start + k))
            few = few + small_lookup(table, _load_lanes(right + _LANES * (start + k)))
        both, upper = both + few, upper + (few >> 4)
    # `both` is the lower count plus 16 times the upper one, modulo 256.
    store(to, _load_shorts(to) + _to_shorts(both - (upper << 4)))
    store(to + 2 * _LANES, _load_shorts(to + 2 * _LANES) + _to_shorts(upper))


@inline
def _block(
    left: Planes,
    right: Planes,
    top: int,
    side: int,
    state: Planes,
    tables: int,
    buffers: Buffers,
    depth: int,
) -> None:
    """Count a block of groups into `sums[128 right rows, left byte, which count, right row]`."""
    height, width, words = state[HEIGHT], state[WIDTH], state[WORDS]
    same = state[IS_SAME]
    sums = address(buffers[_SUMS])
    lefts, rights = address(buffers[_LEFTS]), address(buffers[_RIGHTS])
    share = _groups_in_a_byte(depth)
    right_words = words if depth == 2 else 0  # in the second plane, which real rows lack
    steps = 16 * depth  # in a word
    down = min(_SIDE, (height + GROUP - 1) // GROUP - top)
    across = (min(_SIDE * GROUP, width - side * GROUP) + _LANES - 1) // _LANES
    buffers[_SUMS][:] = 0
    for start in range(0, words, _WORDS):
        for k in range(_WORDS):
            for g in range(0, down, share):
                first = _word(left, top + g, start + k, words, 0)
                second = _word(left, top + g + share - 1, start + k, words, depth - 1)
                to = lefts + GROUP * (g // share * _STEPS + k * steps)
                _spread(to, GROUP, first, second, depth, 4 // depth)
            for h in range(_LANE_GROUPS * across):
                first = _word(right, side + h, start + k, words, 0)
                second = _word(right, side + h, start + k, right_words, depth - 1)
                to = rights + _LANES * (h // _LANE_GROUPS * _STEPS + k * steps)
                to += GROUP * (h % _LANE_GROUPS)
                _spread(to, _LANES, first, second, depth, 2)
        for h in range(across):
            needed = min(down, side - top + _LANE_GROUPS * (h + 1)) if same else down
            for row in range((needed + share - 1) // share * GROUP):
                to = sums + _ROW_BYTES * (h * _SIDE * GROUP + row)
                at = lefts + row // GROUP * GROUP * _STEPS + row % GROUP
                _look_up(to, tables, at, rights + _LANES * _STEPS * h, depth)


@inline
def _gather(to: int, sums: int, g: int, h: int, first: int, depth: int) -> None:
    """Move the counts of a block's groups g and h to `to[row, X or Y, other row]`."""
    left_bytes = h // _LANE_GROUPS * _SIDE + g // _groups_in_a_byte(depth)
    start = sums + _ROW_BYTES * GROUP * left_bytes + 2 * GROUP * (h % _LANE_GROUPS)
    first_part = 0 if depth == 2 else 1  # real rows have only the second count, Y
    for r in range(GROUP):
        for part in range(first_part, 2):
            at = start + 2 * _LANES * (2 * r + (part if depth == 2 else g % 2))
            place = to + 4 * GROUP * (2 * r + part)
            before = _fill_counts(0) if first else _load_counts(place)
            store(place, before + _to_counts(_load_group(at)))


@inline
def _compare(
    left: Planes,
    right: Planes,
    carry: Counts,
    state: Planes,
    tables: int,
    buffers: Buffers,
    depth: int,
) -> tuple[int, int]:
    """`compare` for panels with `depth` planes, block by block."""
    same, first, last = state[IS_SAME], state[IS_FIRST], state[IS_LAST]
    lefts, rights = (state[HEIGHT] + GROUP - 1) // GROUP, (state[WIDTH] + GROUP - 1) // GROUP
    light = -1  # a row of the wrong weight
    for side in range(0, rights, _SIDE):
        for top in range(0, side + 1 if same else lefts, _SIDE):
            _block(left, right, top, side, state, tables, buffers, depth)
            for h in range(side, min(side + _SIDE, rights)):
                for g in range(top, min(top + _SIDE, h + 1 if same else lefts)):
                    to = address(buffers[_COUNTS]) if first and last else address(carry[g, h])
                    _gather(to, address(buffers[_SUMS]), g - top, h - side, first, depth)
                    i, j = gram.verdict(to, g, h, state, depth) if last else (-1, -1)
                    if i >= 0 and (i != j or not same):
                        return i, j
                    light = max(light, i)
    return light, light


_SIZES = (  # of the buffers, in bytes
    8 * GROUP**2,
    _LINE * _SIDE * GROUP,
    _SIDE * GROUP * _STEPS,
    _SIDE * GROUP * _STEPS,
)


@with_scratch(lambda *_: [((size // 8,), "int64") for size in _SIZES])
@kernel(
    reads("int64", 4),
    reads("int64", 4),
    writes("int32", 3),
    reads("int64", 1),
    reads("uint8", 2),
    scratch(*[("int64", 1)] * 4),
)
def _kernel(
    left: Planes,
    right: Planes,
    carry: Counts,
    state: Planes,
    tables: NDArray[np.uint8],
    buffers: Buffers,
) -> tuple[int, int]:
    if left.shape[2] == 1:
        return _compare(left, right, carry, state, address(tables), buffers, 1)
    return _compare(left, right, carry, state, address(tables), buffers, 2)


@small_work_by(plain.compare, gram.work)
def compare(left: Planes, right: Planes, carry: Counts, state: Planes) -> tuple[int, int]:
    """As `gram.compare`. That takes over for masks, slabs too wide for 16 bits, or few rows."""
    slab = Slab(*state.tolist())
    if left.shape[2] == 3 or slab.words > _MOST_WORDS or slab.height < _FEWEST_ROWS:
        return gram.compare(left, right, carry, state)
    return _kernel(left, right, carry, state, _TABLES[left.shape[2] - 1])


def fastest() -> Callable[[Planes, Planes, Counts, Planes], tuple[int, int]]:
    """The faster of the two `compare` kernels on this CPU."""
    return compare if cpu_has("avx2") and not cpu_has("avx512vpopcntdq") else gram.compare
