"""Exact sums of entries: linear forms in the variables, over the Gaussian integers."""

from __future__ import annotations

import math
import numbers
import operator
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from distrib._matrices import codes


def _plain(value: Any) -> Any:
    """A Sum as Python's number, and anything else as it is."""
    return value._number() if isinstance(value, Sum) else value


def _exact(value: Any) -> Sum | None:
    """A Sum or an integer as a Sum, and None for anything else."""
    if isinstance(value, Sum):
        return value
    return gaussian(int(value)) if isinstance(value, numbers.Integral) else None


def _boxed(value: Any) -> Any:
    """A Sum in an array of objects, so that NumPy uses its own arithmetic."""
    if not isinstance(value, Sum):
        return value
    box = np.empty((), object)
    box.fill(value)
    return box


def _as_number(function: Callable[..., Any]) -> Any:
    """A method that does what Python's number of the same value would."""
    return lambda *values: function(*map(_plain, values))


def _reflected(function: Callable[..., Any]) -> Any:
    """The same as `_as_number`, for a Sum on the right of the operator."""
    return _as_number(lambda ours, other: function(other, ours))


@dataclass(frozen=True)
class Sum:
    """An exact sum of entries: a Gaussian integer, or for a design a linear form.

    Row sums and the excess have this type, in claims and in reports. Without variables it is a
    number: it stays exact under `+`, `-` and `*` with integers, and otherwise acts as the int or
    the complex of its value.

    Attributes
    ----------
    re, im : int
        The real and the imaginary part of the constant term.
    real, imag : int or Sum
        The real and the imaginary part of the whole. With variables, each is a linear form.

    Examples
    --------
    >>> excess = skew_regular(3).claims["excess"]
    >>> excess, excess.re, excess.im
    (10 - 30i, 10, -30)
    >>> excess * excess.conjugate() == 1000
    True
    >>> cod(3, 0).claims["excess"]
    10a - 30bi
    """

    _terms: tuple[tuple[int, int, int], ...] = ()  # (symbol, re, im), sorted, without zeros

    @property
    def re(self) -> int:
        """The real part of the constant term."""
        re, _ = self._part(codes.ONE)
        return re

    @property
    def im(self) -> int:
        """The imaginary part of the constant term."""
        _, im = self._part(codes.ONE)
        return im

    def coefficient(self, variable: str) -> Sum:
        """The coefficient of a variable.

        Parameters
        ----------
        variable : str
            Its name, such as `"a"`.

        Returns
        -------
        Sum
            A Gaussian integer, which is 0 if the variable does not occur.

        Examples
        --------
        >>> cod(3, 0).claims["excess"].coefficient("b")
        -30i
        """
        return gaussian(*self._part(codes.SYMBOLS[variable]))

    def _part(self, symbol: int) -> tuple[int, int]:
        """The real and the imaginary part of a symbol's coefficient."""
        return next(((re, im) for each, re, im in self._terms if each == symbol), (0, 0))

    def _number(self) -> Any:
        """An int if it is real, and else a complex."""
        if has_variables(self):
            raise TypeError(f"{self} has variables, so it is not a number")
        return complex(self.re, self.im) if self.im else self.re

    @property
    def real(self) -> int | Sum:
        """The real part: an int, or with variables a linear form."""
        if not has_variables(self):
            return self.re
        real, _ = parts(self)
        return real

    @property
    def imag(self) -> int | Sum:
        """The imaginary part: an int, or with variables a linear form."""
        if not has_variables(self):
            return self.im
        _, imaginary = parts(self)
        return imaginary

    def conjugate(self) -> Sum:
        """The complex conjugate. Variables are real.

        Returns
        -------
        Sum
            The sum with its imaginary part negated.

        Examples
        --------
        >>> skew_regular(3).claims["excess"].conjugate()
        10 + 30i
        """
        return conjugate(self)

    def __add__(self, other: Any) -> Any:
        if (right := _exact(other)) is None:
            return self._number() + other
        return form([*self._terms, *right._terms])

    def __mul__(self, other: Any) -> Any:
        if (right := _exact(other)) is None:
            return self._number() * other
        if has_variables(self) and has_variables(right):
            raise TypeError(f"the product of {self} and {right} is not linear")
        # One of the symbols s and t is that of the constant, which is 0, so s + t is the other.
        return form(
            (s + t, a * c - b * d, a * d + b * c)
            for s, a, b in self._terms
            for t, c, d in right._terms
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __pos__(self) -> Sum:
        return self

    def __neg__(self) -> Sum:
        return form((symbol, -re, -im) for symbol, re, im in self._terms)

    def __sub__(self, other: Any) -> Any:
        if (right := _exact(other)) is None:
            return self._number() - other
        return self + -right

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __pow__(self, exponent: Any) -> Any:
        if isinstance(exponent, int | np.integer) and exponent >= 0:
            return math.prod([self] * exponent, start=gaussian(1))
        return self._number() ** _plain(exponent)

    __truediv__, __rtruediv__ = _as_number(operator.truediv), _reflected(operator.truediv)
    __floordiv__, __rfloordiv__ = _as_number(operator.floordiv), _reflected(operator.floordiv)
    __mod__, __rmod__ = _as_number(operator.mod), _reflected(operator.mod)
    __divmod__, __rdivmod__ = _as_number(divmod), _reflected(divmod)
    __rpow__ = _reflected(operator.pow)
    __round__ = _as_number(round)
    __lt__, __le__ = _as_number(operator.lt), _as_number(operator.le)
    __gt__, __ge__ = _as_number(operator.gt), _as_number(operator.ge)
    __abs__ = _as_number(abs)
    __index__ = _as_number(operator.index)
    __int__, __float__, __complex__ = _as_number(int), _as_number(float), _as_number(complex)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        """Its number, for functions such as `numpy.angle` that convert their argument."""
        if has_variables(self) or (dtype is not None and np.dtype(dtype) == np.dtype(object)):
            return _boxed(self)
        return np.array(self._number(), dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        """NumPy gets Python's number, unless this class can give the exact answer."""
        is_ours = ufunc in (np.add, np.subtract, np.multiply) and all(
            _exact(x) is not None for x in inputs
        )
        as_operand = _boxed if is_ours or has_variables(self) else _plain
        return getattr(ufunc, method)(*map(as_operand, inputs), **options)

    def __bool__(self) -> bool:
        return bool(self._terms)

    def __format__(self, spec: str) -> str:
        return format(self._number(), spec) if spec else repr(self)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, numbers.Complex) and not isinstance(other, Sum):
            return not has_variables(self) and (self.re, self.im) == (other.real, other.imag)
        return self._terms == other._terms if isinstance(other, Sum) else NotImplemented

    def __hash__(self) -> int:
        match self._terms:
            case ():
                return hash(0)
            case ((codes.ONE, re, im),):
                return hash(complex(re, im) if im else re)
        return hash(self._terms)

    def __repr__(self) -> str:
        text = ""
        for symbol, re, im in self._terms:
            variable = "" if symbol == codes.ONE else codes.name(symbol)
            for number, suffix in [(re, variable), (im, variable + "i")]:
                if number:
                    digits = "" if abs(number) == 1 and suffix else str(abs(number))
                    text += f" {'-' if number < 0 else '+'} {digits}{suffix}"
        if not text:
            return "0"
        if text.startswith(" - "):
            return "-" + text.removeprefix(" - ")
        return text.removeprefix(" + ")


Tally = Mapping[Sum, int]
"""How many rows, or columns, have each sum."""


def form(terms: Iterable[tuple[int, int, int]]) -> Sum:
    """The sum of (symbol, re, im) terms."""
    parts: dict[int, tuple[int, int]] = {}
    for symbol, re, im in terms:
        re_so_far, im_so_far = parts.get(symbol, (0, 0))
        parts[symbol] = (re_so_far + re, im_so_far + im)
    return Sum(tuple((s, *part) for s, part in sorted(parts.items()) if any(part)))


def gaussian(re: int, im: int = 0) -> Sum:
    """The Gaussian integer re + im i."""
    return form([(codes.ONE, re, im)])


def entry(code: int) -> Sum:
    """The value of the entry that has this code."""
    if code == codes.ZERO:
        return Sum()
    exponent = code % 4
    symbol = code - exponent
    unit = codes.UNITS[exponent]
    return form([(symbol, int(unit.real), int(unit.imag))])


def has_variables(value: Sum) -> bool:
    return any(symbol != codes.ONE for symbol, _, _ in value._terms)


def variables_of(value: Sum) -> list[str]:
    return [codes.name(symbol) for symbol, _, _ in value._terms if symbol != codes.ONE]


def norm(value: Sum) -> int:
    """The square of the modulus of the constant part."""
    return value.re**2 + value.im**2


def conjugate(value: Sum) -> Sum:
    return form((symbol, re, -im) for symbol, re, im in value._terms)


def replace(value: Sum, symbols: Mapping[int, Sum]) -> Sum:
    """Put a sum in place of each given symbol."""
    parts = (gaussian(re, im) * symbols.get(s, entry(s)) for s, re, im in value._terms)
    return sum(parts, Sum())


def parts(value: Sum) -> tuple[Sum, Sum]:
    """The real and the imaginary part."""
    terms = value._terms
    return form((s, re, 0) for s, re, _ in terms), form((s, im, 0) for s, _, im in terms)


def tally(pairs: Iterable[tuple[Sum, int]]) -> Tally:
    """The tally of (sum, count) pairs, with the largest sum first."""
    counts: Counter[Sum] = Counter()
    for value, count in pairs:
        counts[value] += count
    symbols = sorted({symbol for value in counts for symbol, _, _ in value._terms})

    def largest_first(value: Sum) -> list[int]:
        return [-x for symbol in symbols for x in value._part(symbol)]

    ordered = sorted(counts, key=largest_first)
    return {value: counts[value] for value in ordered if counts[value] > 0}


def from_parts(symbols: list[int], lines: list[list[list[int]]], counts: Iterable[int]) -> Tally:
    """The tally of sums that are given as [line, symbol, re or im], each with its count."""
    terms = (zip(symbols, line, strict=True) for line in lines)
    forms = (form((symbol, re, im) for symbol, (re, im) in line) for line in terms)
    return tally(zip(forms, counts, strict=True))


def evenly(order: int, *values: Sum) -> Tally:
    """The given sums, each on an equal share of the rows."""
    return tally((value, order // len(values)) for value in values)


def spread(
    sums: Tally | None, rule: Callable[[Sum], Iterable[Sum]], copies: int = 1
) -> Tally | None:
    """The tally after each row becomes `copies` rows for every sum that the rule gives."""
    if sums is None:
        return None
    return tally((new, count * copies) for value, count in sums.items() for new in rule(value))


def total(sums: Tally) -> Sum:
    """The sum of all the rows of a tally, which is the excess."""
    return form(
        (symbol, re * count, im * count)
        for value, count in sums.items()
        for symbol, re, im in value._terms
    )


def to_json(value: Sum, variables: list[int]) -> dict[str, Any]:
    """The constant part as `re` and `im`; for a design, also each variable's coefficient."""
    found: dict[str, Any] = {"re": value.re, "im": value.im}
    if variables:
        found["coefficients"] = {
            codes.name(s): to_json(gaussian(*value._part(s)), []) for s in variables
        }
        found["text"] = str(value)
    return found
