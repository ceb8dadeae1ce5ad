"""The arithmetic that is understood, in an entry and in the factor of a list."""

from __future__ import annotations

import cmath
import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from distrib._formats.text.syntax.parser import OVER, POWERS, SIGNS, TIMES
from distrib._formats.text.syntax.tree import JUXTAPOSED, Role, Syntax

Known = Mapping[tuple[int, str], complex]  # the numbers that names were given, by scope and name

VARIABLE = r"[a-zA-Z](?:_?\d{1,2})?"
NUMBER_TYPE = re.compile(r"(?i)(?:u?int|b?float|complexf?)\d*|single|double")

_DEEPEST = 40
_CONSTANTS: dict[str, complex] = {
    **dict.fromkeys(["pi", "Pi", "PI"], cmath.pi),
    **dict.fromkeys(["i", "I", "j", "im", "zeta4", "zeta_4"], 1j),
}
_LIBRARIES = {"sp", "sympy", "Math", "math", "cmath", "np", "numpy", "torch", "jnp"}
_FUNCTIONS: dict[str, Callable[[complex], complex]] = {
    "sqrt": cmath.sqrt,
    "Sqrt": cmath.sqrt,
    "exp": cmath.exp,
    "Exp": cmath.exp,
    "E": lambda order: cmath.exp(2j * cmath.pi / order),  # GAP's root of unity
}


class _NotArithmeticError(Exception):
    """An expression holds something that is not understood."""


class Monomial(NamedTuple):
    """A number times a variable. Without a name, just the number."""

    factor: complex
    name: str = ""


def _literal(digits: str) -> complex:
    """The value of a number as it is written, such as 1L, 1.0f or 2im."""
    digits = digits.rstrip("Lf")
    real_digits = digits.rstrip("imjI")
    if real_digits != digits:
        return complex(0, float(real_digits))
    return float(digits)


def unsigned_zero(number: complex) -> complex:
    """The number without a negative zero, for which the root of -1 would be -i."""
    return complex(number.real, number.imag + 0)


class _Evaluator:
    """Works out a syntax tree. Only if it `is_entry` may it hold a variable."""

    def __init__(self, known: Known, *, is_entry: bool) -> None:
        self._known = known
        self._is_entry = is_entry

    def value(self, node: Syntax, depth: int = 0) -> Monomial:
        if depth > _DEEPEST:
            raise _NotArithmeticError
        if node.role is Role.NUMBER:
            return Monomial(_literal(node.text))
        if node.role in (Role.NAME, Role.ATTRIBUTE):
            return self._name(node)
        if node.role is Role.PREFIX and node.text in (*SIGNS, "("):
            factor, name = self.value(node.first, depth + 1)
            return Monomial(-factor if node.text == "-" else factor, name)
        if node.role is Role.BINARY:
            left = self.value(node.first, depth + 1)
            return self._binary(node, left, self.value(node.last, depth + 1))
        if node.role in (Role.CALL, Role.INDEX) and len(node.children) == 2:
            return self._call(node.callee, self.value(node.last, depth + 1))
        raise _NotArithmeticError

    def _name(self, node: Syntax) -> Monomial:
        if node.role is Role.ATTRIBUTE:  # np.pi and sympy.I; the H.I of a matrix is its inverse
            if node.text in ("pi", "PI", "I") and node.first.text in _LIBRARIES:
                return Monomial(_CONSTANTS[node.text])
            raise _NotArithmeticError
        known = self._known.get((node.scope, node.text))
        if known is not None:
            return Monomial(known)
        if node.text in _CONSTANTS:
            return Monomial(_CONSTANTS[node.text])
        if self._is_entry and re.fullmatch(VARIABLE, node.text):
            return Monomial(1, node.text)
        raise _NotArithmeticError

    def _binary(self, node: Syntax, left: Monomial, right: Monomial) -> Monomial:
        if node.text == JUXTAPOSED and node.last.role is not Role.NUMBER and not right.name:
            return Monomial(left.factor * right.factor, left.name)
        if node.text in TIMES and not (left.name and right.name):
            return Monomial(left.factor * right.factor, left.name or right.name)
        if node.text in OVER and not right.name:
            return Monomial(left.factor / right.factor, left.name)
        if left.name or right.name:
            raise _NotArithmeticError
        if node.text in POWERS:
            return Monomial(unsigned_zero(left.factor) ** right.factor)
        # In an entry, 1 -1 is more likely two entries than their difference.
        is_one_number = not (left.factor.imag or right.factor.real)
        if node.text in SIGNS and (is_one_number or not self._is_entry):
            sign = 1 if node.text == "+" else -1
            return Monomial(left.factor + sign * right.factor)
        raise _NotArithmeticError

    def _call(self, function: str, argument: Monomial) -> Monomial:
        if argument.name:
            raise _NotArithmeticError
        if function in _FUNCTIONS:
            return Monomial(_FUNCTIONS[function](unsigned_zero(argument.factor)))
        loses_fraction = "int" in function.lower() and argument.factor.real % 1
        if NUMBER_TYPE.fullmatch(function) and not loses_fraction:
            return argument
        raise _NotArithmeticError


def _evaluated(node: Syntax, known: Known, *, is_entry: bool) -> Monomial | None:
    try:
        found = _Evaluator(known, is_entry=is_entry).value(node)
    except (_NotArithmeticError, ArithmeticError, ValueError):
        return None
    return found if cmath.isfinite(found.factor) else None


def number_of(node: Syntax, known: Known) -> complex | None:
    """The value of an expression in numbers, or None if it is anything else."""
    found = _evaluated(node, known, is_entry=False)
    return complex(found.factor) if found else None


def entry_of(node: Syntax) -> Monomial | None:
    """The value of an entry, which may hold one variable, or None if it is no entry."""
    return _evaluated(node, {}, is_entry=True)
