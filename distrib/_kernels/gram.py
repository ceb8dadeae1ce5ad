"""The exact kernel: every inner product between two panels of rows, by popcounts.

The unit i**e is two bits, l = e & 1 and h = e >> 1. For rows (l, h) and (l', h') of
length n, let d = h ^ h' ^ (~l & l'), Y = n - 2 popcount(d) and
X = n - 2 popcount(d ^ l ^ l'). Their inner product is (X + Y)/2 + i (Y - X)/2.
Real rows need only h, and a third plane masks the zeros.

A panel is `planes[group, word, plane, row in group]` with 32 rows to a group. One word of
a row on the left is broadcast against the same word of 32 rows on the right, so each lane
of a vector is an inner product of its own and nothing is summed across lanes.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.code_bits import SYMBOL
from distrib._kernels.fallbacks import small_work_by
from distrib._kernels.jit import INT, Buffers, inline, kernel, reads, scratch, with_scratch, writes
from distrib._kernels.plain import bits as plain
from distrib._kernels.simd import (
    address,
    fill_bytes,
    filler,
    if_equal,
    load_bytes,
    loader,
    nonzero_bits,
    peek_word,
    popcount,
    resizer,
    store,
)
from distrib._kernels.sizes import (
    GROUP,
    HEIGHT,
    IS_FIRST,
    IS_LAST,
    IS_SAME,
    ORDER,
    WEIGHT,
    WIDTH,
    WORDS,
    Slab,
)

Planes = NDArray[np.int64]
Counts = NDArray[np.int32]

_HIGH, _LOW, _MASK = range(3)  # the planes; a panel's depth is how many of them it has
_PLANE = 8 * GROUP  # bytes
_BAND_BYTES = 2**19  # of left groups that stay in the second-level cache together
_RUN = 24  # words of two groups that stay in the first-level cache together

_load_words = loader(64, GROUP)
_fill_words = filler(64, GROUP)
_load_counts = loader(32, GROUP)
_fill_counts = filler(32, GROUP)
_narrow = resizer(32)


@small_work_by(plain.pack, lambda _, tile, *__: tile.size)
@kernel(writes("int64", 4), reads("uint8", 2), INT, INT, INT)
def pack(planes: Planes, tile: NDArray[np.uint8], row: int, word: int, symbols: int) -> None:
    """Write a tile into a panel at (row, word), as planes h, l and mask, as many as it has.

    With a mask, entries whose symbol is not in the bit set `symbols` (at most two) are zero.
    Each row of the tile is padded to a multiple of 64: with code 4 if masked, else with 0.
    """
    depth = planes.shape[2]
    one = fill_bytes(4 * popcount((symbols & -symbols) - 1))
    rest = (symbols & (symbols - 1)) or symbols  # without its lowest bit, unless that is all
    other = fill_bytes(4 * popcount(rest - 1))
    for i in range(tile.shape[0]):
        group, lane = divmod(row + i, GROUP)
        for k in range((tile.shape[1] + 63) >> 6):
            codes = load_bytes(address(tile) + i * tile.strides[0] + 64 * k)
            planes[group, word + k, _HIGH, lane] = nonzero_bits(codes & 2)
            if depth > 1:
                planes[group, word + k, _LOW, lane] = nonzero_bits(codes & 1)
            if depth > 2:
                symbol = codes & SYMBOL
                strange = if_equal(symbol, one, fill_bytes(0), symbol ^ other)
                planes[group, word + k, _MASK, lane] = ~nonzero_bits(strange)


@inline
def _step(x: Any, y: Any, left: int, right: int, depth: int) -> tuple[Any, Any]:
    """Count one word of one row against 32. The counts are (n - X)/2 and (n - Y)/2."""
    high = _fill_words(peek_word(left)) ^ _load_words(right)
    if depth == 1:
        return x, y + popcount(high)
    low, other_low = _fill_words(peek_word(left + _PLANE)), _load_words(right + _PLANE)
    d = high ^ ((low ^ -1) & other_low)
    if depth == 2:
        return x + popcount(d ^ low ^ other_low), y + popcount(d)
    # With a mask the counts are X and Y themselves.
    mask = _fill_words(peek_word(left + 2 * _PLANE)) & _load_words(right + 2 * _PLANE)
    overlap = popcount(mask)
    x = x + overlap - (popcount((d ^ low ^ other_low) & mask) << 1)
    return x, y + overlap - (popcount(d & mask) << 1)


@inline
def _add(to: int, x: Any, y: Any, depth: int) -> None:
    """Add one row's counts to those at `to`. Real rows have only Y's."""
    if depth > 1:
        store(to, _load_counts(to) + _narrow(x))
    store(to + 4 * GROUP, _load_counts(to + 4 * GROUP) + _narrow(y))


@inline
def _multiply(to: int, left: int, right: int, rows: int, words: int, depth: int) -> None:
    """Add some rows of a group against another group to `to[row, X or Y, other row]`."""
    stride = depth * _PLANE
    for start in range(0, words, _RUN):
        stop = min(start + _RUN, words)
        for row in range(0, rows, 2):
            x0 = y0 = x1 = y1 = _fill_words(0)
            for at in range(start * stride, stop * stride, stride):
                x0, y0 = _step(x0, y0, left + at + 8 * row, right + at, depth)
                x1, y1 = _step(x1, y1, left + at + 8 * row + 8, right + at, depth)
            _add(to + 8 * GROUP * row, x0, y0, depth)
            _add(to + 8 * GROUP * (row + 1), x1, y1, depth)


@inline
def verdict(counts: int, g: int, h: int, state: Planes, depth: int) -> tuple[int, int]:
    """As `compare`, from the finished counts of the left group g against the right group h."""
    height, width = state[HEIGHT], state[WIDTH]
    same = state[IS_SAME]
    # A pair is orthogonal when X = Y = 0. A row meets itself in X = Y = weight.
    if depth == 3:
        apart, itself = 0, state[WEIGHT]
    elif state[ORDER] % 2 == 0:
        apart, itself = state[ORDER] // 2, 0
    else:
        apart, itself = -1, 0  # no count is -1, as no rows of odd length are orthogonal
    columns = (1 << min(GROUP, width - h * GROUP)) - 1  # a bit for each row on the right
    light = -1  # a row of the wrong weight
    for r in range(min(GROUP, height - g * GROUP)):
        y = _load_counts(counts + 4 * GROUP * (2 * r + 1))
        x = y if depth == 1 else _load_counts(counts + 8 * GROUP * r)
        wrong = nonzero_bits((x ^ apart) | (y ^ apart)) & columns
        if same and g == h:
            wrong &= ~(1 << r)
            if nonzero_bits((x ^ itself) | (y ^ itself)) >> r & 1:
                light = g * GROUP + r
        if wrong:
            return g * GROUP + r, h * GROUP + popcount((wrong & -wrong) - 1)
    return light, light


@inline
def _compare(
    left: Planes, right: Planes, carry: Counts, state: Planes, counts: Counts, depth: int
) -> tuple[int, int]:
    """`compare` for panels with `depth` planes."""
    height, width, words = state[HEIGHT], state[WIDTH], state[WORDS]
    same, first, last = state[IS_SAME], state[IS_FIRST], state[IS_LAST]
    light = -1  # a row of the wrong weight
    lefts, rights = (height + GROUP - 1) // GROUP, (width + GROUP - 1) // GROUP
    # A band of left groups stays in the second-level cache while the right ones go past.
    band = max(1, _BAND_BYTES // (words * depth * _PLANE))
    for visit in range((lefts + band - 1) // band * rights):
        top = visit // rights * band
        h = visit % rights
        end = h + 1 if same else lefts  # a panel against itself needs only one triangle
        for g in range(top, min(top + band, end)):
            to = address(counts) if first and last else address(carry[g, h])
            if first:
                for k in range(2 * GROUP):
                    store(to + 4 * GROUP * k, _fill_counts(0))
            rows = min(GROUP, height - g * GROUP)
            _multiply(to, address(left[g]), address(right[h]), rows, words, depth)
            if not last:
                continue
            i, j = verdict(to, g, h, state, depth)
            if i >= 0 and (i != j or not same):
                return i, j
            light = max(light, i)
    return light, light


def work(_: Planes, __: Planes, ___: Counts, state: Planes) -> float:
    """The work of `compare` in NumPy, where BLAS takes 1,000 products in the time of one entry."""
    slab = Slab(*state.tolist())
    if not (slab.is_first and slab.is_last):
        return math.inf
    return 64 * slab.words * (slab.height * slab.width / 1000 + (slab.height + slab.width) / 4)


@small_work_by(plain.compare, work)
@with_scratch(lambda *_: [((GROUP, 2, GROUP), "int32")])
@kernel(
    reads("int64", 4),
    reads("int64", 4),
    writes("int32", 3),
    reads("int64", 1),
    scratch(("int32", 3)),
)
def compare(
    left: Planes, right: Planes, carry: Counts, state: Planes, buffers: Buffers
) -> tuple[int, int]:
    """Find two rows, one from each panel, whose inner product is wrong; else (-1, -1).

    `state` holds a `sizes.Slab`. Counts pass from slab to slab in
    `carry[left group, right group, 2048]`, and only the last slab gives a verdict. A row of the
    wrong weight is paired with itself.
    """
    if left.shape[2] == 1:
        return _compare(left, right, carry, state, buffers[0], 1)
    if left.shape[2] == 2:
        return _compare(left, right, carry, state, buffers[0], 2)
    return _compare(left, right, carry, state, buffers[0], 3)
