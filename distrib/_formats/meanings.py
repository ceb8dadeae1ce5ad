"""From what a file says to entry codes, for text and for arrays alike.

A first pass gives each entry a *meaning*. Most are codes already. The others depend on
their company: a plain 0 may be zero, -1 or the exponent of 1.
"""

from __future__ import annotations

import cmath
from collections.abc import Mapping
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from distrib._base.errors import InputError, did_you_mean, shorten
from distrib._matrices import codes
from distrib._matrices.codes import MINUS_I, MINUS_ONE, ONE, ZERO, Codes, I

DIGIT = 24  # plain 0, 1, 2 and 3 are DIGIT + 0 to DIGIT + 3
J, MINUS_J, NUMBER = range(28, 31)  # bare j and -j; any other number

TOLERANCE = 1e-9  # exp(iπ/2) is not quite i
_SCALED_TOLERANCE = 1e-6  # a scale may have been worked out in single precision
NEGLIGIBLE = 1e-12  # a number below this is zero, and never a scale
_ROOT_TOLERANCE = 5e-3  # within which a scale is described as 1/√n
_LARGEST_EXPONENT = 3  # of i
SMALLER_FORMATS = "Save a larger matrix as .npy or Zarr."
ONLY_UNITS = "Only 0, ±1 and ±i, or exponents of i from 0 to 3, can be read"
ADDED_COLUMN = "a first column of ones added, as to a Plackett-Burman table"

_VALUES = {**{code: code for code in range(ZERO + 1)}, DIGIT: ZERO, DIGIT + 1: ONE}
_BINARY = {DIGIT: MINUS_ONE, DIGIT + 1: ONE}


Sheets = dict[str, list[list[object]]]  # the rows of each sheet of a workbook, by its name


class Reading(NamedTuple):
    """One way to understand a matrix's entries."""

    description: str
    code_of: Mapping[int, int]  # for each meaning that it allows


READINGS = {
    "values": Reading("entries as written", {**_VALUES, J: I, MINUS_J: MINUS_I}),
    "paper": Reading("j as -i", {**_VALUES, J: MINUS_I}),
    "binary": Reading("0/1 as 1 → +1 and 0 → -1", _BINARY),
    "exponents": Reading("0 to 3 as exponents of i", {DIGIT + e: e for e in range(4)}),
    "parity": Reading("0/1 as 0 → +1 and 1 → -1", {DIGIT: ONE, DIGIT + 1: MINUS_ONE}),
    "levels": Reading("the levels 1 as +1 and 2 as -1", {DIGIT + 1: ONE, DIGIT + 2: MINUS_ONE}),
    "hex": Reading("hex rows, high bit first, as 1 → +1 and 0 → -1", _BINARY),
}


class Found(NamedTuple):
    """A matrix that was read from a text or a workbook."""

    entries: Codes
    reading: str  # where they lie, and how they were understood
    departures: list[str]  # the part of that which a verdict must repeat


class UndecidedError(InputError):
    """The entries can be read in more than one way."""


def require_reading(entries: object) -> None:
    """Refuse a value of `entries` that is neither None nor the name of a reading."""
    if entries is not None and (not isinstance(entries, str) or entries not in READINGS):
        raise InputError(
            f"Entries cannot be read as {shorten(entries)!r}. "
            f"{did_you_mean(str(entries), READINGS)}"
        )


def scale_of(entry: complex) -> complex:
    """The constant that makes a unit of a typical entry. It lies nearest to the positive axis."""
    turned = (complex(entry) * 1j**e for e in range(4))
    scale: complex = max(turned, key=lambda x: (x.real, x.imag))
    if not cmath.isfinite(scale) or abs(scale) < NEGLIGIBLE or abs(scale - 1) <= _SCALED_TOLERANCE:
        return 1
    if abs(scale.imag) <= _SCALED_TOLERANCE * abs(scale):
        return scale.real
    # A multiple of 1 + i is taken for a scale, but no other root of unity is.
    return scale if abs(abs(scale.imag) / scale.real - 1) <= _SCALED_TOLERANCE else 1


def tolerance(scale: complex) -> float:
    """How far an entry, once divided by the scale, may lie from its exact value."""
    return TOLERANCE if scale == 1 else _SCALED_TOLERANCE


def are_whole(*numbers: complex) -> bool:
    """Whether some numbers are integers, which get no tolerance."""
    return all(x.real % 1 == 0 and x.imag % 1 == 0 for x in numbers)


def of_number(value: complex, scale: complex = 1, *, plain: bool) -> int:
    """The meaning of a number. `plain` says that it has no sign and no imaginary part."""
    targets = {0j: ZERO, 1 + 0j: ONE, 1j: I, -1 + 0j: MINUS_ONE, -1j: MINUS_I}
    if plain and scale == 1:
        targets |= {complex(k): DIGIT + k for k in range(4)}
    for target, meaning in targets.items():
        is_near = abs(value / scale - target) <= tolerance(scale)
        if is_near and (value == target * scale or not are_whole(value, scale)):
            return meaning
    return NUMBER


def are_balanced(columns: Codes) -> bool:
    """Whether these may be columns of a Plackett-Burman table: signs, as many of each.

    Some may be out of balance, so that a table with a slip still gets its verdict. None may be
    constant: such a table has its column of ones, and has lost another.
    """
    ones = (columns == ONE).sum(axis=0)
    if not codes.present(columns) <= {ONE, MINUS_ONE} or np.any(ones % len(columns) == 0):
        return False
    return bool(np.mean(2 * ones == len(columns)) > 0.5)


def choose(present: frozenset[int], *, is_square: bool) -> str:
    """The reading that the meanings in a matrix, or in a screening design, call for."""
    digits = {meaning - DIGIT for meaning in present if DIGIT <= meaning < DIGIT + 4}
    if J in present and I in present:
        return "paper"
    if J in present and MINUS_J not in present:
        raise UndecidedError(
            "j appears without i, so it may be -i, as in the paper, or i. "
            "Choose --entries paper (j = -i) or --entries values (j = i)."
        )
    has_more_than_digits = len(digits) < len(present - {NUMBER})
    if has_more_than_digits or digits <= {1}:
        return "values"
    if digits <= {0, 1}:
        return "binary"
    if digits == {1, 2} and not is_square:
        return "levels"
    if digits == {1, 2}:
        raise UndecidedError(
            "a square of 1 and 2 may hold levels, indices or exponents. For the levels of a "
            "design, pass --entries levels."
        )
    if 1 in digits and 3 not in digits:
        raise UndecidedError(
            "the entries include 1 and 2 but no 3, so they may be exponents of cube roots of "
            "unity, which distrib does not handle. If they are exponents of i, pass "
            "--entries exponents."
        )
    return "exponents"


@cache
def table(reading: str) -> Codes:
    """The code of each meaning; INVALID where the reading has none."""
    result = np.full(32, codes.INVALID, np.uint8)
    for meaning, code in READINGS[reading].code_of.items():
        result[meaning] = code
    return result


def _division(scale: complex) -> str:
    """Say that the entries were divided by a scale, and whether that looks like 1/√n."""
    text = f"entries divided by {scale:.6g}"
    square = 1 / abs(scale) ** 2
    if not scale.imag and square > 1.5 and abs(square / round(square) - 1) < _ROOT_TOLERANCE:
        text += f" (about 1/√{round(square)})"
    return text


def departures(reading: str, present: frozenset[int], scale: complex) -> list[str]:
    """The ways in which the entries are not taken as written."""
    found = [] if reading in ("values", "paper") else [READINGS[reading].description]
    if J in present or MINUS_J in present:
        found.append("j as -i" if reading == "paper" else "j as i")
    if scale != 1:
        found.append(_division(scale))
    return found


def describe(place: list[str], changes: list[str], notes: list[str]) -> str:
    """One line on where a matrix lies in its file, and how it was read."""
    return "; ".join([*place, *(changes or ["entries as written"]), *notes])


def other_kind(sample: ArrayLike) -> str | None:
    """What some rows are, if they are a whole matrix of a kind that cannot be read."""
    rows = np.asarray(sample, complex)
    if not np.isfinite(rows).all():
        return None
    sizes = np.sort(np.abs(rows), axis=1)
    nonzero = sizes[sizes > NEGLIGIBLE]
    are_integers = np.array_equal(rows, rows.real.round())
    if are_integers and rows.real.min() >= 0:
        has_many_large = np.count_nonzero(sizes > _LARGEST_EXPONENT) > 1 and sizes.min() == 0
        if has_many_large and np.ptp(nonzero) == 0:
            return "is the only number beside 0, as in a Gram matrix"
        return "may be an exponent of other roots of unity" if has_many_large else None
    has_both_signs = np.isin(-rows[rows != 0], rows).any()
    if are_integers and has_both_signs and np.ptp(nonzero) > 0 and (sizes == sizes[0]).all():
        return "seems to be the number of a variable. Write variables as letters, such as x_2"
    is_on_circle = np.ptp(nonzero) < _ROOT_TOLERANCE * nonzero.max() if nonzero.size else False
    if is_on_circle and np.abs(rows.real * rows.imag).max() > NEGLIGIBLE:
        return "is one of the other roots of unity, or another phase"
    return None


def complaint(reading: str, scale: complex = 1) -> str:
    """What to say after an entry that a reading has no code for."""
    if reading not in ("values", "paper"):
        description = READINGS[reading].description
        return f"does not fit the reading of {description}; --entries chooses another"
    if scale != 1:
        return f"is not 0, ±1 or ±i times {scale:.9g}, the size of the other entries"
    return f"is not 0, ±1 or ±i. {ONLY_UNITS}"
