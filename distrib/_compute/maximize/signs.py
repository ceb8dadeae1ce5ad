"""Row and column units, and turning all of one kind so as to raise the excess.

Units are held as exponents of i, so a sign is 0 or 2.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from distrib._matrices.codes import UNITS, Codes, Values

LineSums = Callable[[Codes, Codes], tuple[Values, Values]]
"""The row sums and the column sums of a matrix, after its rows and columns are turned."""


@dataclass
class Signing:
    norm: int  # the square of the modulus of the excess
    rows: Codes
    columns: Codes


def _norm(total: complex) -> int:
    return int(total.real) ** 2 + int(total.imag) ** 2


def best_turns(sums: Values, *, real: bool) -> tuple[int, Codes]:
    """The units that line some sums up, and the norm of their total then."""
    total, options = complex(sums.sum()), []
    for direction in [1] if real else [total or 1, 1, 1 + 1j]:
        reach = (sums[:, None] * UNITS[:: 1 + real] * np.conj(direction)).real
        turns = (reach.argmax(axis=1) * (1 + real)).astype(np.uint8)
        options.append((_norm(complex(UNITS[turns] @ sums)), turns))
    return max(options, key=lambda option: option[0])


def alternate(
    line_sums: LineSums, rows: Codes, columns: Codes, *, real: bool, stop: Callable[[], bool] = bool
) -> Signing:
    """Turn all the rows or all the columns, whichever gains more, until neither gains."""
    while True:
        across, down = line_sums(rows, columns)
        by_rows, by_columns = best_turns(across, real=real), best_turns(down, real=real)
        gains = max(by_rows[0], by_columns[0]) > _norm(complex(across.sum()))
        if by_rows[0] >= by_columns[0]:
            rows = np.bitwise_and(rows + by_rows[1], 3)
        else:
            columns = np.bitwise_and(columns + by_columns[1], 3)
        if not gains or stop():
            return Signing(max(by_rows[0], by_columns[0]), rows, columns)


def random_turns(rng: np.random.Generator, order: int, *, real: bool) -> Codes:
    return np.array(rng.choice([0, 2] if real else [0, 1, 2, 3], order), np.uint8)


def keep_best(found: Iterable[Signing]) -> Signing:
    """The first of the best."""
    return max(found, key=lambda signing: signing.norm)
