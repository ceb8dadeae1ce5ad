"""The arithmetic of recipes: exact, on Gaussian integers, and linear in the variables."""

from __future__ import annotations

import operator
import re
from typing import Any

import numpy as np

from distrib._base.errors import InputError, shorten
from distrib._matrices import codes
from distrib._recipes import sums
from distrib._recipes.sums import Sum, entry, gaussian
from distrib._recipes.tree import TOO_LARGE

_BITS = TOO_LARGE.bit_length() - 1
_EXACT_FLOAT = 2**53
_VARIABLE = "|".join(sorted(codes.VARIABLES, key=len, reverse=True))
_TERM = re.compile(  # as a Sum prints it, or with the i first
    rf"(?P<sign>[-+]?)(?P<count>[0-9]{{0,40}})(?P<i>i?)(?P<variable>{_VARIABLE})?(?P<last_i>i?)"
)
_RING = {"+": operator.add, "-": operator.sub, "*": operator.mul}


def _of_text(text: str) -> Sum | None:
    """A sum that is written as a report prints it, such as "9 - 3i" or "10a - 30bi"."""
    total = Sum()
    packed = re.sub(r" *([-+]) *", r"\1", text.strip().replace("\N{MINUS SIGN}", "-"))
    for part in re.split(r"(?<=.)(?=[-+])", packed):
        found = _TERM.fullmatch(part)
        if not found or part == found["sign"] or (found["i"] and found["last_i"]):
            return None
        exponent = codes.I if found["i"] or found["last_i"] else codes.ONE
        term = entry(codes.SYMBOLS[found["variable"] or "1"] + exponent)
        total += int(found["sign"] + (found["count"] or "1")) * term
    return total


def exact(value: Any) -> Sum | None:
    """A whole number, a Gaussian integer or a linear form as a Sum. None for anything else."""
    if isinstance(value, Sum):
        return value
    if isinstance(value, str):
        return _of_text(value)
    if isinstance(value, bool):
        return None
    if isinstance(value, int | np.integer):
        return gaussian(int(value))
    if isinstance(value, complex | np.complexfloating):
        parts = float(value.real), float(value.imag)
        if all(part.is_integer() and abs(part) < _EXACT_FLOAT for part in parts):
            return gaussian(*map(int, parts))
    return None


def _bits(value: Sum) -> int:
    """The length of its largest coefficient."""
    return max((abs(x).bit_length() for _, *parts in value._terms for x in parts), default=0)


def require_small(value: Sum) -> None:
    if _bits(value) > _BITS:
        raise InputError(f"A number in a recipe must be below 2^{_BITS}.")


def _quotient(dividend: Sum, divisor: Sum) -> Sum:
    """Whole numbers are rounded down, as in Python. Gaussian integers must divide."""
    if not divisor:
        raise InputError("It divides by zero.")
    if not dividend.im and not divisor.im:
        return gaussian(dividend.re // divisor.re)
    scaled = dividend * divisor.conjugate()
    norm = sums.norm(divisor)
    if scaled.re % norm or scaled.im % norm:
        raise InputError(f"{divisor} does not divide {dividend}.")
    return gaussian(scaled.re // norm, scaled.im // norm)


def _power(base: Sum, exponent: Sum) -> Sum:
    if exponent.im or exponent.re < 0:
        raise InputError(f"An exponent must be a whole number from 0 on, not {exponent}.")
    count = exponent.re
    if sums.norm(base) <= 1:  # the powers of 0 and of a unit repeat
        count = min(count, count % 4 + 4)
    elif count > 2 * (_BITS + 1):  # the modulus is at least the root of 2
        require_small(gaussian(TOO_LARGE))
    result: Sum = base**count
    return result


def _plain(value: Sum) -> int | complex | Sum:
    """Python's own number, where that is exact."""
    if sums.has_variables(value):
        return value
    if not value.im:
        return value.re
    return complex(value) if 2 ** _bits(value) < _EXACT_FLOAT else value


def apply(symbol: str, *operands: Any) -> int | complex | Sum:
    """The result of an operator on two values."""
    left, right = found = list(map(exact, operands))
    if left is None or right is None:
        wrong = shorten(repr(operands[found.index(None)]))
        raise InputError(
            f"Arithmetic takes whole numbers and Gaussian integers, and {wrong} is neither. "
            "Matrices have add, scale and kron."
        )
    with_variables = [sums.has_variables(left), sums.has_variables(right)]
    if symbol == "*" and all(with_variables):
        raise InputError(f"{left} times {right} is a product of two variables, which is no entry.")
    if symbol in _RING:
        result = _RING[symbol](left, right)
    elif any(with_variables):
        raise InputError(f"{symbol} takes no variables.")
    else:
        result = _quotient(left, right) if symbol == "//" else _power(left, right)
    require_small(result)
    return _plain(result)
