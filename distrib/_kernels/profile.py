"""The 4-profile: what the product of each four rows sums to."""

import math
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
from distrib._kernels.simd import address, filler, loader, popcount, store, total
from distrib._kernels.sizes import FOURTH_ROWS

Words = NDArray[np.uint32]

_HIGH, _LOW, _USED = range(3)  # the planes: an exponent's two bits, and which entries are not zero

_load = loader(32, FOURTH_ROWS)
_fill = filler(32, FOURTH_ROWS)


@inline
def _real_sums(three: Words, planes: Words, d: int, order: int) -> Any:
    """The squares of the sums, for FOURTH_ROWS fourth rows of signs."""
    negative = _fill(0)
    for w in range(planes.shape[1]):
        fourth = _load(address(planes) + w * planes.strides[1] + 4 * d)
        negative = negative + popcount(fourth ^ three[_HIGH, w])
    sums = _fill(order) - (negative << 1)
    return sums * sums


@inline
def _complex_sums(three: Words, planes: Words, d: int) -> Any:
    """Twice the squares of the moduli, plus 65,536 for each term that is not zero."""
    terms = left = below = _fill(0)
    for w in range(planes.shape[1]):
        at = address(planes) + w * planes.strides[1] + 4 * d
        low = _load(at + planes.strides[0])
        used = _load(at + 2 * planes.strides[0]) & three[_USED, w]
        high = _load(at) ^ three[_HIGH, w] ^ (low & three[_LOW, w])
        terms = terms + popcount(used)
        below = below + popcount(high & used)  # where the term times 1 + i lies
        left = left + popcount((high ^ low ^ three[_LOW, w]) & used)
    x, y = terms - (left << 1), terms - (below << 1)
    return x * x + y * y + (terms << 16)


@inline
def _scramble(x: Any) -> Any:
    """A hash of each lane, by two rounds of multiplying and shifting."""
    x = (x + 1) * 0x2C1B3C6D
    x = (x ^ (x >> 15)) * 0x297A2D39
    return x ^ (x >> 15)


@inline
def _multiply(three: Words, planes: Words, a: int, b: int, c: int) -> None:
    """Set `three` to the planes of the product of three rows."""
    for w in range(planes.shape[1]):
        three[_HIGH, w] = planes[_HIGH, w, a] ^ planes[_HIGH, w, b] ^ planes[_HIGH, w, c]
        if len(planes) == 3:
            x, y, z = planes[_LOW, w, a], planes[_LOW, w, b], planes[_LOW, w, c]
            three[_HIGH, w] ^= (x & y) | ((x ^ y) & z)  # the carry from the low bits
            three[_LOW, w] = x ^ y ^ z
            three[_USED, w] = planes[_USED, w, a] & planes[_USED, w, b] & planes[_USED, w, c]


def _buffers(_: Words, planes: Words, *__: int) -> Shapes:
    return [((3, planes.shape[1]), "uint32"), ((2, planes.shape[2]), "uint32")]


def _work(out: Words, _: Words, __: int, step: int) -> float:
    """The work of `add_fours` in NumPy, where four rows take about as long as four entries."""
    return 4 * math.comb(len(out), 4) / step


@small_work_by(plain.add_fours, _work)
@with_scratch(_buffers)
@kernel(writes("uint32", 2), reads("uint32", 3), INT, INT, scratch(("uint32", 2), ("uint32", 2)))
def add_fours(out: Words, planes: Words, first: int, step: int, buffers: Buffers) -> None:
    """For rows a < b < c < d, add a hash of their value to `out` at each of their six pairs.

    This takes the pairs (a, b) numbered first, first + step, and so on. `planes[:, w, row]` has 32
    entries of a row: the high bits of their exponents, and unless all are signs, the low bits
    and which are not zero. The last axis of it and of `out` is padded to a multiple of FOURTH_ROWS.
    """
    three, by_row = buffers
    others = by_row[0]  # for each row, the sum of its hashes with the current a and b
    places = by_row[1]  # each row's number, and 0 for the padding
    order = len(out)
    for d in range(len(places)):
        places[d] = d if d < order else 0
    skip = first
    for a in range(order):
        for b in range(a + 1 + skip, order - 2, step):
            whole = 0
            for c in range(b + 1, order - 1):
                _multiply(three, planes, a, b, c)
                sums = _fill(0)
                for d in range((c + 1) & -FOURTH_ROWS, order, FOURTH_ROWS):
                    if len(planes) == 1:
                        values = _real_sums(three, planes, d, order)
                    else:
                        values = _complex_sums(three, planes, d)
                    # A vector cannot branch, so the sign bit of c - d masks the rows up to c.
                    is_later = (_fill(c) - _load(address(places) + 4 * d)) >> 31
                    hashes = _scramble(values) & (_fill(0) - is_later)
                    pairs = address(out) + c * out.strides[0]
                    fourth = address(others) + 4 * d
                    store(pairs + 4 * d, _load(pairs + 4 * d) + hashes)
                    store(fourth, _load(fourth) + hashes)
                    sums = sums + hashes
                others[c] += total(sums)
                whole += total(sums)
            out[a, b] += whole
            for d in range(b + 1, order):
                out[a, d] += others[d]
                out[b, d] += others[d]
                others[d] = 0
        pairs_with_a = max(0, order - 3 - a)
        skip = (skip - pairs_with_a) % step
