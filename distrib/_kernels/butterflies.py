"""The fast Walsh-Hadamard transform. It counts in bytes, so that it serves both precisions."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.fallbacks import small_work_by
from distrib._kernels.jit import INT, inline, kernel, reads, writes
from distrib._kernels.plain import butterflies as plain
from distrib._kernels.simd import (
    address,
    butterfly_within,
    filler,
    flip_signs,
    floating,
    loader,
    store,
)

Bytes = NDArray[np.uint8]

_BLOCK = 2**18  # bytes that go through all their passes together, while they are in cache

_SIGN_SHIFT = 5  # a byte of signs is for 32 bytes of numbers

_load, fill = loader(64, 8), filler(64, 8)
_add = floating(lambda builder, a, b: builder.fadd(a, b))
_subtract = floating(lambda builder, a, b: builder.fsub(a, b))
_times = floating(lambda builder, a, b: builder.fmul(a, b))
_within_4, _within_8, _within_16, _within_32 = map(butterfly_within, (4, 8, 16, 32))


class First(NamedTuple):
    """What is done to each number as the first pass reads it."""

    nearest: int  # bytes between the numbers of the first butterflies; 0 in a later pass
    scale: Any  # a vector
    is_signed: bool
    to_signs: int  # takes the address of a number to 32 times that of its sign


@inline
def _pair(a: Any, b: Any, double: int) -> tuple[Any, Any]:
    return _add(a, b, double), _subtract(a, b, double)


@inline
def _read(at: int, first: First, double: int) -> Any:
    """A vector. In the first pass it is scaled, and goes through the butterflies within it."""
    x = _load(at)
    if first.nearest:
        x = _times(x, first.scale, double)
        if first.is_signed:
            x = flip_signs(x, (at + first.to_signs) >> _SIGN_SHIFT)
        x = _within_4(x, x, double) if first.nearest <= 4 else x
        x = _within_8(x, x, double) if first.nearest <= 8 else x
        x = _within_16(x, x, double) if first.nearest <= 16 else x
        x = _within_32(x, x, double) if first.nearest <= 32 else x
    return x


@inline
def _four(at: int, stride: int, first: First, double: int) -> tuple[Any, ...]:
    """Four vectors that lie a stride apart, after two levels of butterflies."""
    a, b = _read(at, first, double), _read(at + stride, first, double)
    c, d = _read(at + 2 * stride, first, double), _read(at + 3 * stride, first, double)
    (a, b), (c, d) = _pair(a, b, double), _pair(c, d, double)
    (a, c), (b, d) = _pair(a, c, double), _pair(b, d, double)
    return a, b, c, d


@inline
def _store_pair(to: int, apart: int, a: Any, b: Any, double: int) -> None:
    store(to, _add(a, b, double))
    store(to + apart, _subtract(a, b, double))


@inline
def _pass(
    out: int, source: int, size: int, stride: int, ways: int, first: First, double: int
) -> None:
    """Combine each 1, 2, 4 or 8 vectors that lie a stride apart."""
    for start in range(0, size, ways * stride):
        for k in range(start, start + stride, 64):
            at, to = source + k, out + k
            if ways >= 4:
                a, b, c, d = _four(at, stride, first, double)
                if ways == 8:
                    e, f, g, h = _four(at + 4 * stride, stride, first, double)
                    _store_pair(to, 4 * stride, a, e, double)
                    _store_pair(to + stride, 4 * stride, b, f, double)
                    _store_pair(to + 2 * stride, 4 * stride, c, g, double)
                    _store_pair(to + 3 * stride, 4 * stride, d, h, double)
                else:
                    store(to, a)
                    store(to + stride, b)
                    store(to + 2 * stride, c)
                    store(to + 3 * stride, d)
            elif ways == 2:
                a, b = _read(at, first, double), _read(at + stride, first, double)
                _store_pair(to, stride, a, b, double)
            else:
                store(to, _read(at, first, double))


@inline
def _row(out: int, source: int, size: int, first: First, double: int) -> None:
    """Transform a row: the first passes block by block, in cache, and the rest over all of it."""
    shortest = block = max(first.nearest, 64)
    while block < size and (block == shortest or 8 * block <= _BLOCK):
        block = min(8 * block, size)
    # One more turn of this loop takes the whole row, so that `_pass` is inlined only once.
    stop = size + 1 if block < size else size
    for start in range(0, stop, block):
        is_block = start < size
        to, length, stride = (out + start, block, shortest) if is_block else (out, size, block)
        at, nearest = (source + start, first.nearest) if is_block else (out, 0)
        while nearest or stride < length:
            ways = min(8, length // stride)
            this_pass = First(nearest, first.scale, first.is_signed, first.to_signs)
            _pass(to, at, length, stride, ways, this_pass, double)
            at = to
            nearest = 0
            stride *= ways


@inline
def transform_row(out: int, source: int, size: int, first: First, width: int) -> None:
    """Transform one row of floats of `width` bytes. Each precision gets code of its own."""
    if width == 8:
        _row(out, source, size, first, 1)
    else:
        _row(out, source, size, first, 0)


@small_work_by(plain.transform)
@kernel(writes("uint8", 1), reads("uint8", 1), INT, INT, INT, INT)
def transform(out: Bytes, source: Bytes, size: int, nearest: int, scale: int, width: int) -> None:
    """Transform each row of `size` bytes, which is a multiple of 64. `out` may be `source`.

    The numbers are floats of `width` bytes, and `scale` has the bits of 8 bytes of them. The
    first butterflies join those `nearest` bytes apart: a power of two, or a multiple of 64.
    """
    first = First(nearest, fill(scale), False, 0)
    for start in range(0, len(out), size):
        transform_row(address(out) + start, address(source) + start, size, first, width)


@small_work_by(plain.signed_transform)
@kernel(writes("uint8", 1), reads("uint8", 1), reads("uint8", 1), INT, INT, INT, INT)
def signed_transform(
    out: Bytes, source: Bytes, signs: Bytes, size: int, nearest: int, scale: int, width: int
) -> None:
    """`transform`, after a change of signs.

    `signs` has a bit for each four bytes of some whole rows, lowest bit first, and then repeats.
    Where it is set, the top bit of those four is flipped.
    """
    for start in range(0, len(out), size):
        row = address(source) + start
        place = start % (len(signs) << _SIGN_SHIFT)
        first = First(nearest, fill(scale), True, (address(signs) << _SIGN_SHIFT) + place - row)
        transform_row(address(out) + start, row, size, first, width)
