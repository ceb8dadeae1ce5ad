"""What is known of an order for which there is no recipe."""

from __future__ import annotations

import math
from dataclasses import dataclass

from distrib._base import limits
from distrib._matrices.primes import factorise

# The state of the field in late 2026.
_FIRST_OPEN_REAL = 2396
_FIRST_OPEN_QUATERNARY = 334
_ALL_KNOWN_SKEW = 1200  # up to this order, the catalogue has every known real skew matrix


@dataclass(frozen=True)
class Wanted:
    """The properties that a Hadamard matrix is asked to have."""

    real: bool = False
    skew: bool = False
    regular: bool = False

    def __str__(self) -> str:
        kinds = [name for name in ("skew", "regular") if getattr(self, name)]
        return " ".join([*kinds, "real" if self.real else "quaternary", "Hadamard matrix"])


def is_sum_of_two_squares(number: int) -> bool:
    return not any(p % 4 == 3 and exponent % 2 for p, exponent in factorise(number).items())


def obstruction(order: int, wanted: Wanted) -> str | None:
    """Why no such matrix can exist, if a theorem says so."""

    def square(number: int) -> bool:
        return math.isqrt(number) ** 2 == number

    if order == 1:
        return None
    if wanted.regular and wanted.skew and (wanted.real or not square(order - 1)):
        return "a constant row sum s of a skew matrix has real part 1, and |s|² is the order"
    if wanted.regular and wanted.real and not square(order):
        return "the order of a regular real Hadamard matrix is the square of its row sum"
    if wanted.regular and order <= limits.FIND_ORDER and not is_sum_of_two_squares(order):
        return "the order of a regular matrix is |row sum|², a sum of two squares"
    if wanted.real and order > 2 and order % 4:
        return "the order of a real Hadamard matrix is 1, 2 or a multiple of 4"
    if order % 2:
        return "the order of a quaternary Hadamard matrix is 1 or even"
    return None


def is_open(order: int, wanted: Wanted) -> bool:
    """Whether nobody is known to have such a matrix, given that there is none here."""
    if wanted.regular or obstruction(order, wanted):
        return False
    if wanted.skew:
        return order <= _ALL_KNOWN_SKEW if wanted.real else order == _FIRST_OPEN_QUATERNARY
    return order == (_FIRST_OPEN_REAL if wanted.real else _FIRST_OPEN_QUATERNARY)


def absence(order: int, wanted: Wanted) -> str:
    """A sentence on why there is no recipe."""
    what = f"{wanted} of order {order:,}"
    if reason := obstruction(order, wanted):
        return f"A {what} cannot exist: {reason}."
    if is_open(order, wanted):
        return f"Whether a {what} exists is an open problem as of 2026."
    known = order < (_FIRST_OPEN_QUATERNARY if order % 4 else _FIRST_OPEN_REAL)
    if known and not (wanted.skew or wanted.regular):
        return f"A {what} has been announced, but there is no construction here."
    return f"A {what} may exist, but there is no construction here."
