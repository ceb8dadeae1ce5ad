"""Tokens: how text is cut into them, and what each one stands for."""

from __future__ import annotations

import cmath
import contextlib
import re
from collections.abc import Callable, Iterable
from typing import NamedTuple

from distrib._formats.text.expressions import VARIABLE, NotUnderstoodError, evaluate

WORD, EMPTY, OTHER = "\0", "\1", "\2"  # no entry; an empty cell; a number that can be no entry
SIGNS = "+-.ij0123456789"  # that may stand with nothing between them
UNIT_LETTERS = ("i", "I", "j")

_MOST_KINDS = 50_000
_DECIMAL = r"(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][+-]?\d{1,3})?"
_DECIMAL_COMMA = r"\d+,(?:0|5|\d\d+)(?:[eE][+-]?\d+)?"
_REAL = re.compile(rf"(?P<sign>[+-]?)(\()?(?P<digits>{_DECIMAL_COMMA}|{_DECIMAL})L?(?(2)\))")
_TURNED = r"[a-hk-zA-HJ-Z](?:_?\d{1,2})?"
_LETTERS = re.compile(rf"([+-]?)(?!pi|im)(?:([ij])({_TURNED})|({_TURNED})(i)|({VARIABLE}))(')?")
_SEPARATORS = str.maketrans(dict.fromkeys(",;|&[]{}$", " "))
_GLUE = [  # what must occur in the text, then the spaces that lie inside a token
    (". I", r" (?<=\d\. )(?=I\b)", ""),
    *((f" {x} ", rf" (?<=[\d.] )(\{x}) +(?={_DECIMAL}\*?(?:im|[ijI])\b)", r"\1") for x in "+-"),
    (".j", rf" (?<=\d\. ) *+(?=[+-]{_DECIMAL}j)", ""),
    *((f" {x}", rf" (?<=\S ) *+(\{x}) *", r"\1") for x in "*/^"),
    ("( ", r"\( +", "("),
    (" )", r" (?<=\S ) *+\)", ")"),
]


class Cell(NamedTuple):
    """`value` times the variable `name`. A lone i or j keeps its letter: it may be a variable."""

    value: complex
    name: str = ""
    plain: bool = False  # a real number or a name, without a sign
    bracketed: bool = False  # as in (1), which accountants write for -1

    @property
    def is_variable(self) -> bool:
        return bool(self.name) and self.name not in UNIT_LETTERS

    @property
    def is_usual(self) -> bool:
        """Whether it can be an entry in a matrix that is not scaled."""
        size = abs(self.value)
        return min(size, abs(size - 1)) < 1e-3 or (self.plain and size in (2, 3))


_SYMBOLS = {
    "+": Cell(1),
    "-": Cell(-1),
    **dict.fromkeys([".", "False", "FALSE", "false"], Cell(0, plain=True)),
    **dict.fromkeys(["True", "TRUE", "true"], Cell(1, plain=True)),
}


def split(text: str) -> list[str]:
    for sign, pattern, new in _GLUE:
        if sign in text:
            text = re.sub(pattern, new, text)
    for quote in "\"'`":  # a lone one may be a slip for a minus sign, and i' is a conjugate
        if quote in text and text.count(quote) % 2 == 0 and re.search(rf"(?<![\w).]){quote}", text):
            text = text.replace(quote, " ")
    return text.translate(_SEPARATORS).rstrip().removesuffix("\\").removesuffix("\\").split()


def indexed(name: str) -> str:
    """x1 is x_1."""
    return re.sub(r"(?<=[a-zA-Z])(?=\d)", "_", name)


def _cell(token: str) -> Cell | None:
    if token.count("(") != token.count(")"):  # at an end of a row in round brackets
        token = token.removeprefix("(") if token[0] == "(" else token.removesuffix(")")
    if re.fullmatch(r"(?i)[-+]?(?:nan|inf)|#[\w/]+[!?]|#N/A|\d[\d.]*-", token):
        return Cell(cmath.inf)  # a broken number, which must not pass for a label
    if token in _SYMBOLS or re.search(r"(?<![\w.,])(?<![eE][+-])0\d|^[+-]{2}", token):
        return _SYMBOLS.get(token)  # 01 is two entries run together, and not one
    if found := _LETTERS.fullmatch(token):  # -a, ib, bi, x_1, i', and the paper's jb for -ib
        sign, before, *names, after, bare, conjugated = found.groups("")
        value = {"": 1, "i": 1j, "j": -1j}[before + after] * (-1 if sign == "-" else 1)
        if conjugated:  # a variable with a conjugate is complex, and ours are real
            return Cell(-value * 1j) if bare in UNIT_LETTERS else None
        return Cell(value, indexed("".join(names) + bare), plain=not sign)
    if found := _REAL.fullmatch(token):
        value = float(found["sign"] + found["digits"].replace(",", "."))
        plain = not found["sign"] or (found["sign"] == "-" and not value)
        return Cell(value, plain=plain, bracketed=token[0] == "(")
    with contextlib.suppress(ValueError):
        if token.endswith(("j", "j)")) and "_" not in token:
            return Cell(complex(token.replace("+-", "-")))
    with contextlib.suppress(NotUnderstoodError, ValueError):
        if re.search(r"[\d*/]|im$", token):  # (-E(4))*b, 0+1im, 1/sqrt(2), np.int64(1)
            (x,) = evaluate(token, {})
            return Cell(x.factor, indexed(x.name), bool(x.calls and not re.search("[-+j]", token)))
    return None


class Vocabulary(dict[str, str]):
    """From each token to one character, the mark of its cell, so that a row is a string."""

    def __init__(self, admits: Callable[[Cell], bool]) -> None:
        """`admits` says which variables are entries here. The others are words."""
        super().__init__({"": EMPTY})
        self._admits, self._marks = admits, dict[Cell, str]()
        self.cells = {OTHER: Cell(cmath.inf)}
        self.usual: set[str] = set()
        self.variables: set[Cell] = set()  # admitted or not
        self._signs = str.maketrans(SIGNS, self.read(SIGNS))

    def __missing__(self, token: str) -> str:
        """A field of a table may have spaces and brackets around its one token."""
        parts = [token] if _REAL.fullmatch(token) else split(token[:200])
        cell = _cell(parts[0]) if len(parts) == 1 and len(token) < 100 else None
        if cell and cell.is_variable:
            self.variables.add(cell)
        if cell is None or (cell.is_variable and not self._admits(cell)):
            return self.setdefault(token, WORD)
        if not cmath.isfinite(z := cell.value) or abs(z.real) + abs(z.imag) > 1e100:
            return OTHER
        if len(self.cells) > _MOST_KINDS and not cell.is_usual:
            return OTHER
        # Rounding errors must not make many kinds.
        cell = cell._replace(value=complex(round(z.real, 14), round(z.imag, 14)))
        self[token] = mark = self._marks.setdefault(cell, chr(len(self.cells) + 2))
        self.cells[mark] = cell
        if cell.is_usual:
            self.usual.add(mark)
        return mark

    def read(self, tokens: Iterable[str]) -> str:
        return "".join(map(self.__getitem__, tokens))

    def read_compact(self, tokens: list[str], *, labelled: bool = False) -> str | None:
        """Entries with nothing between them, perhaps in groups: ++-+ +--+."""
        if not tokens or len(first := tokens[0]) < 2 or first.strip(SIGNS):
            return None
        is_run = len(first) > 3 if first.isdigit() else self[first[:100]] in WORD + OTHER
        if (labelled or len(tokens) > 1) and not is_run:  # there, -1 and 12 are one token each
            return None
        text, even = "".join(tokens), len(set(map(len, tokens[:-1]))) <= 1
        if not even or text.strip(SIGNS) or first.isdigit() > text.isdigit():
            return None
        return text.translate(self._signs)
