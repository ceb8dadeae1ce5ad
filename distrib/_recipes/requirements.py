"""What the constructions require of their arguments, and what they say when it is missing."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np

from distrib._base import limits
from distrib._base.errors import InputError, shorten
from distrib._matrices import codes, mirror
from distrib._matrices.primes import odd_prime_power
from distrib._recipes import arithmetic
from distrib._recipes.registry import Argument
from distrib._recipes.sums import Sum, entry
from distrib._recipes.term import Term
from distrib._recipes.tree import read

_LETTERS = {
    "1": codes.ONE,
    "+": codes.ONE,
    "i": codes.I,
    "-": codes.MINUS_ONE,
    "j": codes.MINUS_I,
    "0": codes.ZERO,
}
_NUMBERS = {1: codes.ONE, 1j: codes.I, -1: codes.MINUS_ONE, -1j: codes.MINUS_I, 0: codes.ZERO}
_SETTINGS = {codes.name(code): code for code in codes.VALID if codes.is_real([code])}
_ENTRY_CODES = {entry(code): code for code in codes.VALID}
_TYPESET_MINUS = "\N{MINUS SIGN}"
_SKEW_CORNER = 512  # the side of the corner that is tested, where the whole matrix is too large


def _codes(value: Any) -> list[int | None]:
    """The code of each entry of a vector, or None for an entry that is not valid.

    The vector is a list, or text with one letter to an entry: the paper's 1, i, - and j.
    """
    if isinstance(value, str):
        parts = value.replace(",", " ").replace(_TYPESET_MINUS, "-").split()
        short = {"-1": "-", "-i": "j"} if len(parts) > 1 else {}
        letters = "".join(short.get(part, part) for part in parts)
        return [_LETTERS.get(letter) for letter in letters]
    if not isinstance(value, Sequence | np.ndarray):
        return [None]
    return [_code_of_number(x) for x in value]


def _code_of_number(x: Any) -> int | None:
    is_number = isinstance(x, int | float | complex | np.number)
    return _NUMBERS.get(x) if is_number else None


def code_of_entry(value: Any) -> int | None:
    """The code of 0, of a unit, or of a unit times a variable. None for anything else."""
    if isinstance(value, bool):
        return None
    code = _code_of_number(value)
    if code is not None:
        return code
    form = arithmetic.exact(value)
    return None if form is None else _ENTRY_CODES.get(form)


def entry_codes(value: Any) -> list[int | None]:
    """As `_codes`, for a vector that may have variables. Text then has spaces between entries."""
    if isinstance(value, str):
        found = _codes(value)
        if None not in found:
            return found
        cells = cells_of(value)
        is_packed = len(cells) == 1 and cells[0] not in codes.CODES
        return found if is_packed else list(map(code_of_cell, cells))
    if not isinstance(value, Sequence | np.ndarray) or getattr(value, "ndim", 1) == 0:
        return [None]
    return [code_of_entry(x) if isinstance(x, str | Sum) else _code_of_number(x) for x in value]


def cells_of(text: str) -> list[str]:
    """The entries of a row of text: split at spaces and commas, or else a letter for each.

    Only signs may be packed in groups, as in "++- -+-", since "1 10" may mean a ten.
    """
    cells = re.split(r"\s*,\s*|\s+", text.strip().replace(_TYPESET_MINUS, "-"))
    letters = set("".join(cells))
    is_packed = len(cells) == 1 and letters <= _LETTERS.keys()
    if is_packed or (letters <= {"+", "-"} and all(cells)):
        return list("".join(cells))
    return cells


def code_of_cell(cell: Any) -> int | None:
    """The code of one entry of a row, which may also be one of the paper's letters."""
    if isinstance(cell, str) and cell in _LETTERS:
        return _LETTERS[cell]
    return code_of_entry(cell)


def row_text(row: Sequence[int]) -> str:
    """The canonical form of a row: a letter for each number, or entries with spaces between."""
    if codes.variables_of(set(row)):
        return " ".join(map(codes.name, row))
    return "".join("+i-j0"[code] for code in row)


def _row(name: str, value: Any) -> Argument:
    found = entry_codes(value)
    if None in found or not found:
        fault = f"its entry {found.index(None)} is none of them" if found else "it is empty"
        raise InputError(
            f'{name} must list 0, ±1 and ±i, or variables, as in "++-", [1, 1, -1] or "a b -b", '
            f"but {fault}."
        )
    text = row_text([code for code in found if code is not None])
    return Argument(text, text)


def _units(name: str, value: Any) -> Argument:
    exponents = [None if code == codes.ZERO else code for code in _codes(value)]
    if None in exponents:
        raise InputError(
            f'{name} must list 1, i, -1 and -i, as in [1, i, -1, -i] or "1 i - j", '
            f"but its entry {exponents.index(None)} is none of them."
        )
    text = spelt(e for e in exponents if e is not None)
    return Argument(text, text)


def _setting(name: str, value: Any) -> Argument:
    text = str(value) if isinstance(value, int | str | np.integer) else ""
    text = text.replace(_TYPESET_MINUS, "-")
    if text not in _SETTINGS:
        raise InputError(
            f"{name} can be set to 0, 1, -1 or a variable such as b or x_1, not "
            f"{shorten(repr(value))}."
        )
    return Argument(text, read(text))


# Types for the parameters of recipes, each with the function that reads its arguments.
Setting = Annotated[int | str, _setting]  # the value of a variable
Units = Annotated[Sequence[complex] | str, _units]  # a vector of ±1 and ±i
Row = Annotated[Sequence[complex | str] | str, _row]  # the same, with zeros and variables too


def diagonal(name: str, units: Units, x: Term) -> codes.Codes:
    """The exponents of a unit for each row, or column, of a matrix."""
    if len(units) != x.order:
        raise InputError(f"{name} has {len(units)} entries, and needs {x.order}: one for each row.")
    return codes_of(units)


def codes_of(row: Row) -> codes.Codes:
    """The codes of a vector that has been read."""
    return np.array(entry_codes(row), np.uint8)


def spelt(exponents: Iterable[int]) -> str:
    """Powers of i, in the paper's letters."""
    return "".join("1i-j"[e] for e in exponents)


def code_of(setting: Setting) -> int:
    return _SETTINGS[str(setting)]


def _nearest(value: int, residue: int | None) -> str:
    """Advice that names the odd prime powers on either side, with this residue mod 4 if given."""

    def fits(number: int) -> bool:
        return bool(odd_prime_power(number)) and residue in (None, number % 4)

    below = next((n for n in range(value - 1, 2, -1) if fits(n)), None)
    above = next(n for n in itertools.count(max(value + 1, 3)) if fits(n))
    return f"Try {below} or {above}." if below else f"Try {above}."


def prime_power(name: str, value: int, *, squared: bool = True, residue: int | None = None) -> None:
    """An odd prime power, or 1 where the field is its square, within the field limit."""
    largest = math.isqrt(limits.FIELD_SIZE) if squared else limits.FIELD_SIZE
    if value > largest:
        raise InputError(
            f"{name} = {value} is above the limit of {largest:,}, which keeps a field within "
            f"{limits.FIELD_SIZE:,} elements. Reach larger orders with kron or a recursion."
        )
    if not odd_prime_power(value) and not (squared and value == 1):
        raise InputError(f"{name} = {value} is not an odd prime power. {_nearest(value, residue)}")
    if residue not in (None, value % 4):
        raise InputError(f"{name} = {value} must be {residue} mod 4. {_nearest(value, residue)}")


def twins(p: int) -> None:
    """Odd prime powers p and p + 2."""
    prime_power("p", p)
    if not odd_prime_power(p + 2):
        later = next(n for n in itertools.count(p) if odd_prime_power(n) and odd_prime_power(n + 2))
        raise InputError(f"q = p + 2 = {p + 2} is not an odd prime power. Try p = {later}.")


def steps(name: str, value: int, start: int, factor: int) -> None:
    """A number of steps, each multiplying the order by `factor`, within the order limit."""
    fitting = (k for k in range(limits.STEPS + 1) if start * factor**k <= limits.ORDER)
    most = max(fitting, default=0)
    if not 0 <= value <= most:
        why = "is negative" if value < 0 else "would pass the largest order, 2^62"
        raise InputError(f"{name} = {value} {why}. Choose {name} from 0 to {most}.")


def order(value: int) -> None:
    """An order from 1 up to the limit."""
    if value < 1:
        raise InputError(f"The order must be 1 or more, not {value}.")
    if value > limits.ORDER:
        raise InputError("The order would pass the limit of 2^62. Use smaller factors.")


def few_variables(alphabet: codes.Alphabet) -> None:
    """A design whose variables are within the limit."""
    if (count := len(codes.variables_of(alphabet))) > limits.VARIABLES:
        raise InputError(f"A design may have {limits.VARIABLES} variables, and this has {count}.")


def readable_row(x: Term) -> None:
    """A matrix that is small enough for a whole row of it to be read."""
    if x.order > limits.PASS_ORDER:
        raise InputError(
            f"This reads a whole row, so the order may be {limits.PASS_ORDER:,} at most."
        )


def units_only(x: Term) -> None:
    """A matrix without zeros or variables."""
    if codes.ZERO in x.node.alphabet or x.variables:
        advice = " Set the variables with evaluate first." if x.variables else ""
        raise InputError(
            f"This needs a matrix of 1, i, -1 and -i, but {shorten(x.recipe)} is "
            f"{codes.describe(x.node.alphabet)}.{advice}"
        )


def skew(x: Term) -> None:
    """A matrix I + Q with Q* = -Q: by its claims, or else by its entries."""
    units_only(x)
    if x.claims.skew and not x.claims.is_users:
        return
    advice = "Try hadamard(n, skew=True), skew_regular(p) or paley1(q)."
    side = range(x.order if x.order <= limits.SKEW_TEST_ORDER else _SKEW_CORNER)
    for _, row, column in mirror.breaches(x.node, side, side, ["skew"]):
        raise InputError(
            f"{shorten(x.recipe)} is not skew: X + X* differs from 2I at ({row}, {column}). "
            f"{advice}"
        )
    if x.order > limits.SKEW_TEST_ORDER:
        raise InputError(
            f"{shorten(x.recipe)} is not skew by a theorem, and above order "
            f"{limits.SKEW_TEST_ORDER:,} that is not tested here. {advice}"
        )
