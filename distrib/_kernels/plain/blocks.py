"""Plain NumPy versions of the kernels that write entry codes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.code_bits import EXPONENT, LAST_IN_TABLE, SYMBOL, ZERO

Codes = NDArray[np.uint8]


def recode(out: Codes, source: Codes, table: Codes, offset: int) -> int:
    out[:] = table[np.minimum(source + np.uint8(offset % 256), LAST_IN_TABLE)]
    return int(out.max(initial=0))


def scale(out: Codes, rows: Codes, columns: Codes) -> None:
    turned = (out & SYMBOL) | ((out + rows[:, None] + columns) & EXPONENT)
    np.copyto(out, turned, where=out != ZERO)


def are_equal(first: Codes, second: Codes) -> bool:
    return np.array_equal(first, second)


def expand_strided(
    out: Codes,
    outer: NDArray[Any],
    table: Codes,
    size: int,
    row: int,
    column: int,
    origin: int,
    block_step: int,
    row_step: int,
) -> None:
    block_rows, rows = np.divmod(np.arange(out.shape[0]) + row, size)
    block_columns, columns = np.divmod(np.arange(out.shape[1]) + column, size)
    places = (outer.astype(np.intp) * block_step + origin)[block_rows][:, block_columns]
    places += rows[:, None] * row_step
    places += columns
    out[:] = table[places]


def expand(out: Codes, outer: Codes, table: Codes, size: int, row: int, column: int) -> None:
    expand_strided(out, outer, table, size, row, column, 0, size * size, size)


def expand_as(
    out: Codes, outer: Codes, table: Codes, size: int, row: int, column: int, recoding: Codes
) -> None:
    expand(out, outer, table, size, row, column)
    out[:] = recoding[out]


def expand_pairs(out: Codes, outer: Codes, table: Codes, row: int, column: int) -> None:
    expand(out, outer, table.transpose(2, 0, 1).ravel(), 2, row, column)


def pick(
    out: Codes, tiles: Codes, rows: Codes, columns: Codes, side: int, row: int, column: int
) -> None:
    x = (np.arange(len(rows)) + row) // side
    y = (np.arange(len(columns)) + column) // side
    out[:] = tiles[rows[:, None], columns, x[:, None], y]
