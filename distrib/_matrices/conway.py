"""Conway polynomials, from Frank Lübeck's table as galois ships it.

Importing galois takes a second, and compiles for two more the first time. So its table is read
directly. If a later galois keeps the table in another way, its public function is used.
"""

from __future__ import annotations

import contextlib
import importlib.util
import sqlite3
from pathlib import Path

_QUERY = "SELECT nonzero_degrees, nonzero_coeffs FROM polys WHERE characteristic=? AND degree=?"


def from_table(prime: int, degree: int) -> list[int] | None:
    """The coefficients from galois's database, lowest first. None if it cannot be read."""
    package = importlib.util.find_spec("galois")
    if package is None or package.origin is None:
        return None
    table = Path(package.origin).parent / "_databases" / "conway_polys.db"
    try:
        address = f"{table.as_uri()}?immutable=1&mode=ro"
        with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
            ((degrees, values),) = database.execute(_QUERY, (prime, degree))
        terms = dict(zip(map(int, degrees.split(",")), map(int, values.split(",")), strict=True))
    except (sqlite3.Error, ValueError, AttributeError):
        return None
    return [terms.get(power, 0) for power in range(degree + 1)]


def from_galois(prime: int, degree: int) -> list[int]:
    """The coefficients from galois's public function, lowest first."""
    import galois  # noqa: PLC0415 - slow to import

    return [int(value) for value in galois.conway_poly(prime, degree).coeffs[::-1]]


def polynomial(prime: int, degree: int) -> list[int]:
    """The coefficients, lowest first."""
    return from_table(prime, degree) or from_galois(prime, degree)
