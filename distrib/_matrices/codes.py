"""Entry codes: one byte, `4 * symbol + e`, stands for i**e times a symbol.

Symbol 0 is the constant 1, so codes 0 to 3 are 1, i, -1, -i. Code 4 is zero.
The other symbols are variables: a to z without i and j, and then x_0 to x_16.
A *table* maps each code to another.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._kernels.code_bits import EXPONENT

Codes = NDArray[np.uint8]
Values = NDArray[np.complex128]
Alphabet = frozenset[int]

ONE, I, MINUS_ONE, MINUS_I, ZERO = range(5)  # noqa: E741
A, B, C, D = 8, 12, 16, 20  # the codes of the first four variables
VARIABLES = (*"abcdefghklmnopqrstuvwxyz", *(f"x_{k}" for k in range(17)))
SYMBOLS = {"1": ONE, **{name: A + 4 * k for k, name in enumerate(VARIABLES)}}
_NAMES = {symbol: name for name, symbol in SYMBOLS.items()}
VALID = (ZERO, *(symbol + e for symbol in SYMBOLS.values() for e in range(4)))
INVALID = 255
COUNT = 256  # the length of a table
NARROW = 31  # kernels look up the codes below this; larger ones take a slower path
UNITS: Values = np.array([1, 1j, -1, complex(0, -1)])


def symbol_of(code: int) -> int:
    """The code's symbol, as the code with exponent 0."""
    return code & ~EXPONENT


def turn(code: int, exponent: int) -> int:
    """The code times i**exponent."""
    if code == ZERO:
        return code
    return symbol_of(code) | ((code + exponent) & EXPONENT)


def of_unit(unit: complex) -> int:
    """The code of 1, i, -1 or -i."""
    return [1, 1j, -1, -1j].index(unit)


def table(rule: Callable[[int], int]) -> Codes:
    """The table of a rule on the codes other than zero, which stays zero."""
    result = np.full(COUNT, ZERO, np.uint8)
    for code in VALID[1:]:
        result[code] = rule(code)
    return result


IDENTITY = table(lambda code: code)
CONJUGATE = table(lambda code: symbol_of(code) | (-code & EXPONENT))
TURNS = [table(lambda code, e=e: turn(code, e)) for e in range(4)]  # type: ignore[misc]


def replacing(symbols: Mapping[int, int]) -> Codes:
    """The table that puts a code in place of each given symbol."""
    result = IDENTITY.copy()
    for symbol, code in symbols.items():
        result[symbol : symbol + 4] = [turn(code, e) for e in range(4)]
    return result


def selecting(*symbols: int) -> Codes:
    """The table that sets the given symbols to 1 and all others to 0."""
    result = np.full(COUNT, ZERO, np.uint8)
    for symbol in symbols:
        result[symbol : symbol + 4] = range(4)
    return result


def recode(out: Codes, source: Codes, table: Codes, largest: int, offset: int = 0) -> int:
    """Set `out = table[source + offset]`, and return the largest value written.

    `largest` is the largest valid value of `source`. The table must treat all beyond it alike.
    """
    if largest + offset < NARROW:
        return kernels.blocks.recode(out, source, table, offset)
    out[:] = table[source + np.uint8(offset)]
    return int(out.max())


def symbols_of(alphabet: Iterable[int]) -> list[int]:
    """The symbols in use, each as its code with exponent 0."""
    return sorted({symbol_of(code) for code in alphabet if code != ZERO})


def variables_of(alphabet: Iterable[int]) -> list[int]:
    """The symbols in use, other than the constant 1."""
    return [symbol for symbol in symbols_of(alphabet) if symbol != ONE]


def is_real(alphabet: Iterable[int]) -> bool:
    """Whether no code has an odd power of i."""
    return not any(code & 1 for code in alphabet)


def present(window: Codes) -> Alphabet:
    """The codes that occur in a window."""
    return frozenset(code for code in range(window.max(initial=0) + 1) if (window == code).any())


def name(code: int) -> str:
    """The entry as text: `0`, `-i`, `a`, `-ib`."""
    if code == ZERO:
        return "0"
    symbol = _NAMES[symbol_of(code)]
    unit = ("", "i", "-", "-i")[code & EXPONENT]
    if symbol == "1" and "i" in unit:
        return unit
    return unit + symbol


CODES = {name(code): code for code in VALID}


def valuation(weights: Mapping[int, complex], power: int = 1) -> Values:
    """The number for each code, when each symbol has a weight and i counts as i**power."""
    result = np.zeros(COUNT, complex)
    for symbol, weight in weights.items():
        result[symbol : symbol + 4] = weight * UNITS[np.arange(4) * power % 4] + 0  # no -0.0
    return result


NUMBERS = valuation({ONE: 1})


def characters(values: Values) -> Iterator[tuple[int, Values]]:
    """Split any valuation into parts that respect products, each with its power of i."""
    for power in range(4):
        dual = UNITS[-np.arange(4) * power % 4] / 4
        weights = values.reshape(-1, 4) @ dual
        if weights.any():
            by_symbol = {4 * k: weights[k] for k in np.flatnonzero(weights).tolist()}
            yield power, valuation(by_symbol, power)


def describe(alphabet: Alphabet) -> str:
    """The kind of entries, in a few words."""
    kind = "real" if is_real(alphabet) else "quaternary"
    if variables := variables_of(alphabet):
        kind += f" in the variables {', '.join(map(name, variables))}"
    return kind + (" with zeros" if ZERO in alphabet else "")


def scaled(window: Codes, rows: Codes, columns: Codes) -> Codes:
    """The window with each row and each column times a power of i."""
    result = np.array(window, order="C")
    kernels.blocks.scale(result, np.array(rows, np.uint8), np.array(columns, np.uint8))
    return result


def as_units(exponents: Codes) -> list[complex]:
    """The powers of i as Python numbers, of which 1 and -1 are integers."""
    return [(1, 1j, -1, complex(0, -1))[e] for e in exponents.tolist()]
