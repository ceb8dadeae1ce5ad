"""From what a file says to entry codes, for text and for arrays alike.

A first pass gives each entry a *meaning*. Most are codes already. The others depend on
their company: a plain 0 may be zero, -1 or the exponent of 1.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from distrib._errors import InputError, did_you_mean, shorten
from distrib._matrices import codes
from distrib._matrices.codes import MINUS_I, MINUS_ONE, ONE, ZERO, Codes, I

DIGIT = 24  # plain 0, 1, 2 and 3 are DIGIT + 0 to DIGIT + 3
J, MINUS_J, NUMBER, WORD = range(28, 32)  # bare j and -j; any other number; anything else

TOLERANCE = 1e-9  # exp(iπ/2) is not quite i

_VALUES = {**{code: code for code in codes.VALID if code < DIGIT}, DIGIT: ZERO, DIGIT + 1: ONE}
_BINARY = {DIGIT: MINUS_ONE, DIGIT + 1: ONE}
READINGS: dict[str, tuple[str, Mapping[int, int]]] = {
    "values": ("entries as written", {**_VALUES, J: I, MINUS_J: MINUS_I}),
    "paper": ("entries as written, with j as -i", {**_VALUES, J: MINUS_I}),
    "binary": ("0/1 as 1 → +1 and 0 → -1", _BINARY),
    "exponents": ("0 to 3 as exponents of i", {DIGIT + e: e for e in range(4)}),
    "parity": ("0/1 as 0 → +1 and 1 → -1", {DIGIT: ONE, DIGIT + 1: MINUS_ONE}),
    "hex": ("hex rows, high bit first, as 1 → +1 and 0 → -1", _BINARY),
}


class UndecidedError(InputError):
    """The entries can be read in more than one way."""


def require_reading(entries: object) -> None:
    if entries is not None and (not isinstance(entries, str) or entries not in READINGS):
        raise InputError(
            f"Entries cannot be read as {shorten(entries)!r}. "
            f"{did_you_mean(str(entries), READINGS)}"
        )


def of_number(value: complex, *, plain: bool) -> int:
    """The meaning of a number. `plain` says that it has no sign and no imaginary part."""
    targets = {complex(k): DIGIT + k for k in range(4)} if plain else {}
    targets = {0j: ZERO, 1 + 0j: ONE, 1j: I, -1 + 0j: MINUS_ONE, -1j: MINUS_I, **targets}
    close = (
        m
        for z, m in targets.items()
        if max(abs(value.real - z.real), abs(value.imag - z.imag)) <= TOLERANCE
    )
    return next(close, NUMBER)


def choose(present: frozenset[int]) -> str:
    """The reading that the meanings in a matrix call for."""
    digits = {meaning - DIGIT for meaning in present if DIGIT <= meaning < DIGIT + 4}
    if J in present and I in present:
        return "paper"
    if J in present and MINUS_J not in present:
        raise UndecidedError(
            "j appears without i, so it may be -i, as in the paper, or i. "
            "Choose --entries paper (j = -i) or --entries values (j = i)."
        )
    if len(digits) < len(present - {NUMBER, WORD}) or digits <= {1}:
        return "values"
    if digits <= {0, 1}:
        return "binary"
    if 1 in digits and 3 not in digits:
        raise UndecidedError(
            "the entries include 1 and 2 but no 3, so they may be exponents of cube roots of "
            "unity, which distrib does not handle. If they are exponents of i, pass "
            "--entries exponents."
        )
    return "exponents"


def table(reading: str) -> Codes:
    """The code of each meaning; INVALID where the reading has none."""
    result = np.full(32, codes.INVALID, np.uint8)
    for meaning, code in READINGS[reading][1].items():
        result[meaning] = code
    return result


def describe(reading: str, present: frozenset[int]) -> str:
    return READINGS[reading][0] + (", with j as i" if reading == "values" and J in present else "")


def complaint(reading: str) -> str:
    """What to say after an entry that a reading has no code for."""
    if reading in ("values", "paper"):
        return "is not 0, ±1 or ±i. Only those, or exponents of i from 0 to 3, can be read"
    return f"does not fit the reading of {READINGS[reading][0]}; --entries chooses another"
