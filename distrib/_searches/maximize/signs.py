"""Row and column units, and turning all of one kind so as to raise the excess.

Units are held as exponents of i, so a sign is 0 or 2.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from distrib._matrices.codes import UNITS, Codes, Values

SIGNS, POWERS_OF_I = 2, 4  # how many units there are to choose from

LineSums = Callable[[Codes, Codes], tuple[Values, Values]]
"""The row sums and the column sums of a matrix, after its rows and columns are turned."""


@dataclass
class Signing:
    """A unit for each row and each column, and the size of the excess that they give."""

    norm: int  # the square of the modulus of the excess
    rows: Codes
    columns: Codes


class Turning(NamedTuple):
    """Units for the rows alone, or for the columns alone."""

    norm: int  # of the excess that they give
    turns: Codes


def _never() -> bool:
    return False


def _norm(total: complex) -> int:
    return int(total.real) ** 2 + int(total.imag) ** 2


def best_turns(sums: Values, *, real: bool) -> Turning:
    """The units that line some sums up, and the norm of their total then."""
    total = complex(sums.sum())
    stride = 2 if real else 1  # between the exponents of i that are allowed
    directions = [total or 1, 1, 1 + 1j]
    if real:
        directions = [*directions, 1j, 1 - 1j] if sums.imag.any() else [1]
    options = []
    for direction in directions:
        reach = (sums[:, None] * UNITS[::stride] * np.conj(direction)).real
        turns = (reach.argmax(axis=1) * stride).astype(np.uint8)
        options.append(Turning(_norm(complex(UNITS[turns] @ sums)), turns))
    return max(options, key=lambda option: option.norm)


def alternate(
    line_sums: LineSums,
    rows: Codes,
    columns: Codes,
    *,
    real: bool,
    stop: Callable[[], bool] = _never,
) -> Signing:
    """Turn all the rows or all the columns, whichever gains more, until neither gains."""
    while True:
        across, down = line_sums(rows, columns)
        by_rows = best_turns(across, real=real)
        by_columns = best_turns(down, real=real)
        if by_rows.norm >= by_columns.norm:
            rows = np.bitwise_and(rows + by_rows.turns, 3)
        else:
            columns = np.bitwise_and(columns + by_columns.turns, 3)
        norm = max(by_rows.norm, by_columns.norm)
        has_gained = norm > _norm(complex(across.sum()))
        if not has_gained or stop():
            return Signing(norm, rows, columns)


def random_turns(rng: np.random.Generator, order: int, *, real: bool) -> Codes:
    return np.array(rng.choice([0, 2] if real else [0, 1, 2, 3], order), np.uint8)


def keep_best(found: Iterable[Signing]) -> Signing:
    """The first of the best."""
    return max(found, key=lambda signing: signing.norm)
