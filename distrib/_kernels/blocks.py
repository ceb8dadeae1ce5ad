"""Kernels that write entry codes. A code is 4 * symbol + exponent, and 4 is zero."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.code_bits import EXPONENT, LAST_IN_TABLE, SYMBOL, ZERO
from distrib._kernels.fallbacks import small_work_by
from distrib._kernels.jit import INT, inline, kernel, reads, writes
from distrib._kernels.plain import blocks as plain
from distrib._kernels.simd import (
    address,
    fill_bytes,
    if_equal,
    interleave,
    largest,
    load_bytes,
    loader,
    lookup,
    maximum,
    minimum,
    store,
)

Codes = NDArray[np.uint8]

_load32 = loader(8, 32)
_load16 = loader(8, 16)
_load1 = loader(8, 1)


@small_work_by(plain.recode)
@kernel(writes("uint8", 2), reads("uint8", 2), reads("uint8", 1), INT)
def recode(out: Codes, source: Codes, table: Codes, offset: int) -> int:
    """Set `out = table[min(source + offset, 31)]` and return the largest value written.

    The sum wraps as a byte, `table` has 32 entries, and `out` may be `source`.
    """
    height, width = out.shape
    last = fill_bytes(LAST_IN_TABLE)
    top = fill_bytes(0)
    top_alone = 0  # of the entries after a row's last whole vector
    for i in range(height):
        to, at = address(out) + i * out.strides[0], address(source) + i * source.strides[0]
        for j in range(0, width - 63, 64):
            codes = lookup(address(table), minimum(load_bytes(at + j) + offset, last))
            store(to + j, codes)
            top = maximum(top, codes)
        for j in range(width & ~63, width):
            out[i, j] = table[min((source[i, j] + offset) & 255, LAST_IN_TABLE)]
            top_alone = max(top_alone, out[i, j])
    return int(max(largest(top), top_alone))


@small_work_by(plain.scale)
@kernel(writes("uint8", 2), reads("uint8", 1), reads("uint8", 1))
def scale(out: Codes, rows: Codes, columns: Codes) -> None:
    """Multiply entry (i, j) by the unit with exponent `rows[i] + columns[j]`."""
    height, width = out.shape
    zero = fill_bytes(ZERO)
    for i in range(height):
        at = address(out) + i * out.strides[0]
        turn = rows[i]
        for j in range(0, width - 63, 64):
            codes = load_bytes(at + j)
            turned = (codes & SYMBOL) | (
                (codes + load_bytes(address(columns) + j) + turn) & EXPONENT
            )
            store(at + j, if_equal(codes, zero, zero, turned))
        for j in range(width & ~63, width):
            if out[i, j] != ZERO:
                out[i, j] = (out[i, j] & SYMBOL) | ((out[i, j] + columns[j] + turn) & EXPONENT)


@small_work_by(plain.are_equal)
@kernel(reads("uint8", 2), reads("uint8", 2))
def are_equal(first: Codes, second: Codes) -> bool:
    """Whether two windows of one shape hold the same codes."""
    height, width = first.shape
    changed = fill_bytes(0)
    changed_alone = 0  # in the entries after a row's last whole vector
    for i in range(height):
        ours = address(first) + i * first.strides[0]
        theirs = address(second) + i * second.strides[0]
        for j in range(0, width - 63, 64):
            changed = changed | (load_bytes(ours + j) ^ load_bytes(theirs + j))
        for j in range(width & ~63, width):
            changed_alone |= first[i, j] ^ second[i, j]
    return bool(largest(changed) == 0 and changed_alone == 0)


@inline
def _copy(to: int, at: int, count: int) -> None:
    """Copy bytes in the widest vectors that fit. The last may overlap the one before."""
    if count >= 64:
        for k in range(0, count - 64, 64):
            store(to + k, load_bytes(at + k))
        store(to + count - 64, load_bytes(at + count - 64))
    elif count >= 16:
        for k in range(0, count - 16, 16):
            store(to + k, _load16(at + k))
        store(to + count - 16, _load16(at + count - 16))
    else:
        for k in range(count):
            store(to + k, _load1(at + k))


@inline
def _expand(
    out: Codes,
    outer: NDArray[np.integer],
    table: Codes,
    size: int,
    steps: tuple[int, int, int],
    skip: tuple[int, int],
) -> None:
    """The body of `expand` and `expand_strided`."""
    height, width = out.shape
    origin, block_step, row_step = steps
    row, column = skip
    first = min(size - column, width)
    for i in range(height):
        blocks = outer[(i + row) // size]
        at = address(table) + origin + (i + row) % size * row_step
        to = address(out) + i * out.strides[0]
        _copy(to, at + blocks[0] * block_step + column, first)
        j, k = first, np.uint64(1)  # the next column of `out`, and its block
        # A short row is copied as one whole vector; the next copy overwrites the surplus.
        if size <= 16:
            while j + 16 <= width:
                store(to + j, _load16(at + blocks[k] * block_step))
                j, k = j + size, k + np.uint64(1)
        elif size <= 64:
            while j + 64 <= width:
                store(to + j, load_bytes(at + blocks[k] * block_step))
                j, k = j + size, k + np.uint64(1)
        while j < width:
            _copy(to + j, at + blocks[k] * block_step, min(size, width - j))
            j, k = j + size, k + np.uint64(1)


@small_work_by(plain.expand)
@kernel(writes("uint8", 2), reads("uint8", 2), reads("uint8", 1), INT, INT, INT)
def expand(out: Codes, outer: Codes, table: Codes, size: int, row: int, column: int) -> None:
    """Replace each entry k of `outer` with the k-th square block of `table`.

    `out` receives the window that starts at (row, column) of the first block.
    `table` ends with 64 spare bytes.
    """
    _expand(out, outer, table, size, (0, size * size, size), (row, column))


@small_work_by(plain.expand_as)
@kernel(writes("uint8", 2), reads("uint8", 2), reads("uint8", 1), INT, INT, INT, reads("uint8", 1))
def expand_as(
    out: Codes, outer: Codes, table: Codes, size: int, row: int, column: int, recoding: Codes
) -> None:
    """`expand` and `recode` in one visit to `out`. It pays for blocks of several vectors."""
    height, width = out.shape
    for i in range(height):
        blocks = outer[(i + row) // size]
        to = address(out) + i * out.strides[0]
        j = 0
        for k in range((column + width - 1) // size + 1):
            skip = 0 if k else column
            start = (blocks[k] * size + (i + row) % size) * size + skip
            count = min(size - skip, width - j)
            at = address(table) + start
            if count < 64:
                for m in range(count):
                    out[i, j + m] = recoding[table[start + m]]
            else:
                for m in range(0, (count + 63) & ~63, 64):
                    part = min(m, count - 64)  # the last vector overlaps the one before
                    store(to + j + part, lookup(address(recoding), load_bytes(at + part)))
            j += count


@small_work_by(plain.expand_strided)
@kernel(writes("uint8", 2), reads("int32", 2), reads("uint8", 1), *[INT] * 6)
def expand_strided(
    out: Codes,
    outer: NDArray[np.int32],
    table: Codes,
    size: int,
    row: int,
    column: int,
    origin: int,
    block_step: int,
    row_step: int,
) -> None:
    """As `expand`, with row r of block k at `origin + k * block_step + r * row_step`."""
    _expand(out, outer, table, size, (origin, block_step, row_step), (row, column))


@small_work_by(plain.expand_pairs)
@kernel(writes("uint8", 2), reads("uint8", 2), reads("uint8", 3), INT, INT)
def expand_pairs(out: Codes, outer: Codes, table: Codes, row: int, column: int) -> None:
    """As `expand` for 2 x 2 blocks, with entry (r, c) of block k at `table[r, c, k]`."""
    height, width = out.shape
    for i in range(height):
        block, r = (i + row) >> 1, (i + row) & 1
        left = address(table) + 64 * r
        to = address(out) + i * out.strides[0]
        at = address(outer) + block * outer.strides[0] + column
        out[i, 0] = table[r, column, outer[block, 0]]
        j = column
        while j + 128 <= width:
            codes = load_bytes(at + (j >> 1))
            store(to + j, interleave(lookup(left, codes), lookup(left + 32, codes)))
            j += 128
        for k in range(j, width):
            out[i, k] = table[r, (k + column) & 1, outer[block, (k + column) >> 1]]


@inline
def _repeated(at: int, times: int) -> Any:
    """A vector of 64 bytes, with each byte from an address on 1, 2 or 4 times."""
    if times == 1:
        return load_bytes(at)
    if times == 2:
        half = _load32(at)
        return interleave(half, half)
    quarter = _load16(at)
    doubled = interleave(quarter, quarter)
    return interleave(doubled, doubled)


@small_work_by(plain.pick)
@kernel(writes("uint8", 2), reads("uint8", 4), reads("uint8", 1), reads("uint8", 1), INT, INT, INT)
def pick(
    out: Codes, tiles: Codes, rows: Codes, columns: Codes, side: int, row: int, column: int
) -> None:
    """Take entry (i, j) from the tile `rows[i], columns[j]`, enlarged 1, 2 or 4 times.

    The window starts at (row, column) of the enlarged tiles, and those are below `side`.
    """
    height, width = out.shape
    first = min(width, -column % side)
    last = first + ((width - first) & ~63)
    for i in range(height):
        x = (i + row) // side
        to = address(out) + i * out.strides[0]
        at = address(tiles) + rows[i] * tiles.strides[0] + x * tiles.strides[2]
        at += (first + column) // side
        step = 64 // side
        for j in range(first, last, 64):
            wanted = load_bytes(address(columns) + j)
            found = _repeated(at, side)
            for k in range(1, tiles.shape[1]):
                other = _repeated(at + k * tiles.strides[1], side)
                found = if_equal(wanted, fill_bytes(k), other, found)
            store(to + j, found)
            at += step
        for j in range(first):
            out[i, j] = tiles[rows[i], columns[j], x, (j + column) // side]
        for j in range(last, width):
            out[i, j] = tiles[rows[i], columns[j], x, (j + column) // side]
