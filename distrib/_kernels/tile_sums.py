"""The one-pass kernel: sums of a tile, and its products with two integer vectors.

A few rows at a time are packed, column by column, into one byte. That byte picks a
ready-made sum from a table, so one 32-byte addition serves up to eight entries. The four
64-bit lanes hold the real and imaginary parts of u'A and of v'A. The first two lanes also
carry the column sum in their low 12 bits: u enters as `(u << 12) + 1`.

Nothing wraps: |u| <= 2**40, and lanes are emptied after fewer than 2**10 rows, so they
stay below 2**63.
"""

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.code_bits import EXPONENT, SYMBOL, ZERO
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
from distrib._kernels.plain import sums as plain
from distrib._kernels.simd import (
    address,
    fill_bytes,
    filler,
    if_equal,
    load_bytes,
    loader,
    nonzero_bits,
    peek_byte,
    popcount,
    store,
    trailing_zeros,
)

Integers = NDArray[np.int64]
Codes = NDArray[np.uint8]

_SUM_BITS = 12
_BATCH = 960  # rows between emptyings: whole steps of 32, 16 and 12 rows
_TABLES = 4  # that are looked up for each visit to a column's lanes
_TABLE_BYTES = 256 * 32

# A packed byte has a digit for each of a few rows. These are its radices.
_SIGNS = 2  # for 1 and -1
_UNITS = 4  # for 1, i, -1 and -i
_WITH_ZERO = 5  # for those and 0
_NO_SYMBOL = -1  # in place of a symbol, for a tile that has no variables
_NOT_A_SIGN = 0b11111101  # the bits that the codes of 1 and -1 lack

# The positions of the working buffers.
_TABLE = 0  # the tables of ready-made sums
_LANES = 1  # four for each column
_PACKED = 2  # for each table, a byte for each column
_TERMS = 3  # two vectors: what an entry 1 and an entry i add to the lanes
_PARTS = 4  # one column's lanes, while they are emptied
_PLACES = 5  # the columns where a row has a rare symbol

_load_quad = loader(64, 4)
_fill_quad = filler(64, 4)


@inline
def _extend_table(table: int, size: int, terms: Integers, u: int, v: int, radix: int) -> None:
    """Give the table one more digit, its lowest: the exponent of the entry in a new row."""
    u = (u << _SUM_BITS) + 1
    # An entry 1 adds the four lanes (u, 0, v, 0), and an entry i adds (0, u, 0, v).
    terms[0], terms[2], terms[5], terms[7] = u, v, u, v
    real, imaginary = _load_quad(address(terms)), _load_quad(address(terms) + 32)
    for k in range(size - 1, -1, -1):
        before = _load_quad(table + 32 * k)
        to = table + 32 * radix * k
        store(to, before + real)
        if radix == _SIGNS:
            store(to + 32, before - real)
        else:
            store(to + 32, before + imaginary)
            store(to + 64, before - real)
            store(to + 96, before - imaginary)
        if radix == _WITH_ZERO:
            store(to + 128, before)


@inline
def _pack_row(
    at: int, width: int, packed: int, first: bool, symbol: int, radix: int
) -> tuple[int, int, int, int]:
    """Append one row's digits to `packed`. Return its sum, its count and its invalid codes."""
    absent = odd = high = both = 0
    seen = fill_bytes(0)
    zeros = fill_bytes(ZERO)
    wanted = fill_bytes(4 * symbol)
    for j in range(0, width, 64):
        digits = load_bytes(at + j)
        if radix == _WITH_ZERO:
            digits = if_equal(digits & SYMBOL, wanted, digits & EXPONENT, zeros)
            absent += popcount(nonzero_bits(digits & ZERO))
        elif symbol >= 0:
            absent += popcount(nonzero_bits((digits & SYMBOL) ^ wanted))
            digits = digits & EXPONENT
        seen = seen | digits
        high_bits = nonzero_bits(digits & 2)
        high += popcount(high_bits)
        if radix == _SIGNS:
            digits = digits >> 1
        else:
            odd_bits = nonzero_bits(digits & 1)
            odd += popcount(odd_bits)
            both += popcount(odd_bits & high_bits)
        store(packed + j, digits if first else load_bytes(packed + j) * radix + digits)
    count = ((width + 63) & ~63) - absent if symbol >= 0 else width
    summed = count if radix == _WITH_ZERO else width
    forbidden = _NOT_A_SIGN if radix == _SIGNS else SYMBOL
    invalid = 0 if radix == _WITH_ZERO else nonzero_bits(seen & forbidden)
    real = summed - odd - 2 * (high - both)
    imaginary = odd - 2 * both
    return real, imaginary, count, invalid


@inline
def _look_up(lanes: int, table: int, packed: int, width: int) -> None:
    """Add to each column's lanes its entry of every table. Spelt out, this is twice as fast."""
    second, third, fourth = table + _TABLE_BYTES, table + 2 * _TABLE_BYTES, table + 3 * _TABLE_BYTES
    for start in range(0, width, 8):
        for k in range(8):
            at, to = packed + start + k, lanes + 32 * (start + k)
            store(
                to,
                _load_quad(to)
                + _load_quad(table + 32 * peek_byte(at))
                + _load_quad(second + 32 * peek_byte(at + width))
                + _load_quad(third + 32 * peek_byte(at + 2 * width))
                + _load_quad(fourth + 32 * peek_byte(at + 3 * width)),
            )


@inline
def _empty(lanes: int, products: Integers, column_sums: Integers, parts: Integers) -> None:
    """Move each column's lanes into its products and its sum, and set them to zero."""
    half = 1 << (_SUM_BITS - 1)
    for j in range(len(products)):
        store(address(parts), _load_quad(lanes + 32 * j))
        store(lanes + 32 * j, _fill_quad(0))
        for k in range(2):
            product = (parts[k] + half) >> _SUM_BITS
            products[j, k] += product
            products[j, k + 2] += parts[k + 2]
            column_sums[j, k] += parts[k] - (product << _SUM_BITS)


@inline
def _sum_tile(
    tile: Codes,
    probes: Integers,
    symbol: int,
    sums: tuple[Integers, Integers, Integers],
    buffers: Buffers,
    radix: int,
    depth: int,
) -> int:
    """The body of the dense kernels. A packed byte has `depth` digits in base `radix`."""
    row_sums, column_sums, products = sums
    height, width = tile.shape
    padded = (width + 63) & ~63
    table, lanes, packed = (
        address(buffers[_TABLE]),
        address(buffers[_LANES]),
        address(buffers[_PACKED]),
    )
    terms, parts = buffers[_TERMS], buffers[_PARTS]
    count = invalid = 0
    for top in range(0, height, depth * _TABLES):
        before = count
        bottom = min(top + depth * _TABLES, height)
        for i in range(top, bottom):
            t, r = divmod(i - top, depth)
            at = address(tile) + i * tile.strides[0]
            re, im, found, bad = _pack_row(at, width, packed + t * padded, r == 0, symbol, radix)
            row_sums[i, 0] += re
            row_sums[i, 1] += im
            count += found
            invalid |= bad
        if invalid:
            return -1
        if radix < _WITH_ZERO or count > before:
            for t in range(_TABLES):
                start = table + t * _TABLE_BYTES
                size = 1
                store(start, _fill_quad(0))
                for i in range(top + t * depth, min(top + (t + 1) * depth, height)):
                    _extend_table(start, size, terms, probes[i, 0], probes[i, 1], radix)
                    size *= radix
                if size == 1:
                    for j in range(0, width, 64):
                        store(packed + t * padded + j, fill_bytes(0))
            _look_up(lanes, table, packed, padded)
        if bottom == height or bottom % _BATCH == 0:
            _empty(lanes, products, column_sums, parts)
    return count


def _buffers(tile: Codes, *_: object) -> Shapes:
    """Tables, each column's lanes, packed digits, two single vectors, and places in a row."""
    padded = (tile.shape[1] + 63) & ~63
    sizes = _TABLES * _TABLE_BYTES, 32 * padded, _TABLES * padded, 64, 32, 8 * (padded + 4)
    return [((size // 8,), "int64") for size in sizes]


_ARGUMENTS = (
    reads("uint8", 2),
    reads("int64", 2),
    INT,
    *[writes("int64", 2)] * 3,
    scratch(*[("int64", 1)] * 6),
)


@small_work_by(plain.signs)
@with_scratch(_buffers)
@kernel(*_ARGUMENTS)
def signs(
    tile: Codes,
    probes: Integers,
    symbol: int,
    rows: Integers,
    columns: Integers,
    out: Integers,
    buffers: Buffers,
) -> int:
    """Sum a tile of 1 and -1, and return its number of entries, or -1 for another code.

    `probes[i]` is (u, v) for row i. Sums are added to `rows[i]` and `columns[j]` as
    (re, im), and the two products to `out[j]`. Each row of the tile must be followed by
    code 0 up to a multiple of 64 bytes.
    """
    return _sum_tile(tile, probes, _NO_SYMBOL, (rows, columns, out), buffers, _SIGNS, 8)


@small_work_by(plain.units)
@with_scratch(_buffers)
@kernel(*_ARGUMENTS)
def units(
    tile: Codes,
    probes: Integers,
    symbol: int,
    rows: Integers,
    columns: Integers,
    out: Integers,
    buffers: Buffers,
) -> int:
    """As `signs`, for a tile of 1, i, -1 and -i."""
    return _sum_tile(tile, probes, _NO_SYMBOL, (rows, columns, out), buffers, _UNITS, 4)


@small_work_by(plain.masked)
@with_scratch(_buffers)
@kernel(*_ARGUMENTS)
def masked(
    tile: Codes,
    probes: Integers,
    symbol: int,
    rows: Integers,
    columns: Integers,
    out: Integers,
    buffers: Buffers,
) -> int:
    """As `signs`, for the coefficients of one symbol in any tile. Pad rows with code 4."""
    return _sum_tile(tile, probes, symbol & 63, (rows, columns, out), buffers, _WITH_ZERO, 3)


@small_work_by(plain.merged)
@with_scratch(_buffers)
@kernel(*_ARGUMENTS)
def merged(
    tile: Codes,
    probes: Integers,
    symbol: int,
    rows: Integers,
    columns: Integers,
    out: Integers,
    buffers: Buffers,
) -> int:
    """As `masked`, but sum the tile with 1 for every symbol, and only count the one."""
    return _sum_tile(tile, probes, symbol & 63, (rows, columns, out), buffers, _UNITS, 4)


@small_work_by(plain.masked)
@with_scratch(_buffers)
@kernel(*_ARGUMENTS)
def sparse(
    tile: Codes,
    probes: Integers,
    symbol: int,
    rows: Integers,
    columns: Integers,
    out: Integers,
    buffers: Buffers,
) -> int:
    """As `masked`, but entry by entry, which is faster for a rare symbol."""
    table, lanes = address(buffers[_TABLE]), address(buffers[_LANES])
    places = buffers[_PLACES]
    wanted = fill_bytes(4 * symbol)
    height, width = tile.shape
    count = 0
    for i in range(height):
        store(table, _fill_quad(0))
        _extend_table(table, 1, buffers[_TERMS], probes[i, 0], probes[i, 1], _UNITS)
        at = address(tile) + i * tile.strides[0]
        found = 0
        for j in range(0, width, 64):
            bits = ~nonzero_bits((load_bytes(at + j) & SYMBOL) ^ wanted)
            ahead = found
            found += popcount(bits)
            while bits:  # four at a time, so that the branch is easy to predict
                for k in range(4):
                    places[ahead + k] = j + trailing_zeros(bits)
                    bits &= bits - 1
                ahead += 4
        tally = 0  # of 1, i, -1 and -i, as re + 2**32 im
        for k in range(found):
            j = places[k]
            exponent = peek_byte(at + j) & EXPONENT
            store(lanes + 32 * j, _load_quad(lanes + 32 * j) + _load_quad(table + 32 * exponent))
            # The entry's sign, shifted to its part. A branch on it could not be predicted.
            tally += (1 - (exponent & 2)) << (32 * (exponent & 1))
        im = (tally + 2**31) >> 32
        rows[i, 0] += tally - (im << 32)
        rows[i, 1] += im
        count += found
        if i + 1 == height or (i + 1) % _BATCH == 0:
            _empty(lanes, out, columns, buffers[_PARTS])
    return count
