"""Cells: how a row is cut into them, and what each one stands for."""

from __future__ import annotations

import cmath
import re
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import NamedTuple

from distrib._formats.text.syntax import arithmetic, parser
from distrib._formats.text.syntax.arithmetic import VARIABLE
from distrib._formats.text.syntax.dialects import LATEX
from distrib._formats.text.syntax.tree import Role

# The marks that all such cells share. Every other cell has a mark of its own.
WORD = "\0"  # text that is no entry
EMPTY = "\1"
OTHER = "\2"  # a number that can be no entry, such as NaN

PACKED_SIGNS = "+-.ij0123456789"  # that may stand with nothing between them
UNIT_LETTERS = ("i", "I", "j")
ROOT_OF_UNITY = re.compile(r"omega|zeta|[ωζ]|\b[a-z](?:\^|\*\*)[{(]?-?\d")  # in a word

_LONGEST_CELL = 100  # characters
_MOST_KINDS = 50_000  # of numbers that get a mark
_MOST_MARKS = 10**6  # This counts possible entries too. Unicode has no more characters.
_LARGEST = 1e100  # beyond this, a product of cells might overflow
_DECIMALS = 14  # that are kept, so that rounding errors do not make many kinds
_NEAR = 1e-3  # how far a printed number may lie from 0 or from a unit
_LONGEST_LABEL = 3  # digits; a longer number at the start of a row is packed entries
_DECIMAL = r"(?:\d{1,30}+(?:\.\d{0,30}+)?+|\.\d{1,30}+)(?:[eE][+-]?\d{1,3}+)?+"
_DECIMAL_COMMA = r"\d++,(?:\d\d++|0|5)(?:[eE][+-]?\d++)?"
_REAL = re.compile(rf"(?P<sign>[+-]?)(\()?(?P<digits>{_DECIMAL_COMMA}|{_DECIMAL})[Lf]?(?(2)\))")
_NOT_A_UNIT = r"[a-hk-zA-HJ-Z](?:_?\d{1,2})?"
_LETTERS = re.compile(  # -a, ib, bi, x_1, i', and the paper's jb for -ib
    rf"(?P<sign>[+-]?)(?!pi|im)(?:(?P<unit>[ij])(?P<second>{_NOT_A_UNIT})"
    rf"|(?P<first>{_NOT_A_UNIT})(?P<last_unit>i)|(?P<bare>{VARIABLE}))(?P<conjugate>')?"
)
_BROKEN_NUMBER = re.compile(r"(?i)[-+]?(?:nan|inf)|#[\w/]++[!?]|#N/A|\d[\d.]*+-")
_MAY_BE_ARITHMETIC = re.compile(r"[-\d*/]|im$|\.I$")
_RUN_TOGETHER = re.compile(r"(?<![\w.,])(?<![eE][+-])0\d|^[+-]{2}")  # 01 is two entries, not one

_SEPARATORS = str.maketrans(dict.fromkeys(",;|&[]{}$", " "))
_SEPARATORS_INSIDE_CELLS = [  # a sign that the text must hold, a pattern, and what replaces it
    (". I", r" (?<=\d\. )(?=I\b)", ""),  # 1. I
    (" + ", rf" (?<=[\d.] )\+ ++(?={_DECIMAL}\*?(?:im|[ijI])\b)", "+"),  # 0 + 1i
    (" - ", rf" (?<=[\d.] )- ++(?={_DECIMAL}\*?(?:im|[ijI])\b)", "-"),
    (".j", rf" (?<=\d\. ) *+(?=[+-]{_DECIMAL}j)", ""),  # 0. +1.j
    (" *", r" (?<=\S ) *+\* *+", "*"),
    (" /", r" (?<=\S ) *+/ *+", "/"),
    (" ^", r" (?<=\S ) *+\^ *+", "^"),
    ("_{", r"_\{(\d{1,2})\}", r"_\1"),  # x_{10}
    ("Sqrt[", r"Sqrt\[(\w++)\]", r"sqrt(\1)"),
    ("( ", r"\( ++", "("),
    (" )", r" (?<=\S ) *+\)", ")"),
]


class Cell(NamedTuple):
    """`value` times the variable `name`. A lone i or j keeps its letter: it may be a variable."""

    value: complex
    name: str = ""
    is_plain: bool = False  # a real number or a name, without a sign
    is_bracketed: bool = False  # as in (1), which accountants write for -1

    @property
    def is_variable(self) -> bool:
        return bool(self.name) and self.name not in UNIT_LETTERS

    @property
    def is_natural(self) -> bool:
        """Whether it is a whole number without a sign."""
        return self.is_plain and not self.name and self.value.real % 1 == 0

    @property
    def is_unit(self) -> bool:
        return abs(abs(self.value) - 1) < _NEAR

    @property
    def is_usual(self) -> bool:
        """Whether it can be an entry, or an exponent, in a matrix that is not scaled."""
        size = abs(self.value)
        return size < _NEAR or self.is_unit or (self.is_plain and size in (2, 3))

    @property
    def size(self) -> str:
        """Its modulus, rounded so that the entries of a scaled matrix agree."""
        return f"{abs(self.value):.3g}"


_SYMBOLS = {
    "+": Cell(1),
    "-": Cell(-1),
    **dict.fromkeys([".", "False", "FALSE", "false"], Cell(0, is_plain=True)),
    **dict.fromkeys(["True", "TRUE", "true"], Cell(1, is_plain=True)),
}


def split(text: str) -> list[str]:
    """The cells of a row, whatever separates them."""
    for sign, pattern, replacement in _SEPARATORS_INSIDE_CELLS:
        if sign in text:
            text = re.sub(pattern, replacement, text)
    for quote in "\"'`":  # a lone one may be a slip for a minus sign, and i' is a conjugate
        if quote in text and text.count(quote) % 2 == 0 and re.search(rf"(?<![\w).]){quote}", text):
            text = text.replace(quote, " ")
    text = text.translate(_SEPARATORS).rstrip()
    return text.removesuffix("\\").removesuffix("\\").split()  # LaTeX ends a row with two


def indexed(name: str) -> str:
    """The name with an underscore before its index: x1 is x_1."""
    return re.sub(r"(?<=[a-zA-Z])(?=\d)", "_", name)


def _lettered(found: re.Match[str]) -> Cell | None:
    """The cell of a match of `_LETTERS`."""
    parts = found.groupdict("")
    value: complex = {"": 1, "i": 1j, "j": -1j}[parts["unit"] or parts["last_unit"]]
    if parts["sign"] == "-":
        value = -value
    if parts["conjugate"]:  # a variable with a conjugate is complex, and ours are real
        return Cell(-value * 1j) if parts["bare"] in UNIT_LETTERS else None
    name = parts["first"] or parts["second"] or parts["bare"]
    return Cell(value, indexed(name), is_plain=not parts["sign"])


def _real(found: re.Match[str]) -> Cell:
    """The cell of a match of `_REAL`. A negative zero counts as one without a sign."""
    value = float(found["sign"] + found["digits"].replace(",", "."))
    if found["digits"].isdigit() and abs(value) != int(found["digits"]):
        return Cell(cmath.inf)  # an integer too long for a float, which would round it
    is_plain = not found["sign"] or (found["sign"] == "-" and value == 0)
    return Cell(value, is_plain=is_plain, is_bracketed=found[0].startswith("("))


def _expression(text: str) -> Cell | None:
    """The cell of an expression, such as (-E(4))*b, 0+1im, 1/sqrt(2) or np.int64(1)."""
    if text.endswith(("j", "j)")) and "_" not in text:
        try:
            return Cell(complex(text))  # a quicker way to the same value
        except ValueError:
            pass
    if not _MAY_BE_ARITHMETIC.search(text):
        return None
    statements = parser.parse(text, LATEX)
    if len(statements) != 1 or len(statements[0].children) != 1:
        return None
    expression = statements[0].first
    found = arithmetic.entry_of(expression)
    if found is None:
        return None
    is_call_of_number = expression.role is Role.CALL and expression.last.role is Role.NUMBER
    is_plain = is_call_of_number and found.factor.imag == 0 and found.factor.real >= 0
    return Cell(found.factor, indexed(found.name), is_plain)


def cell_of(token: str) -> Cell | None:
    """What one token stands for, or None if it is a word."""
    if token.count("(") != token.count(")"):  # at an end of a row in round brackets
        token = token.removeprefix("(") if token[0] == "(" else token.removesuffix(")")
    if token in _SYMBOLS:
        return _SYMBOLS[token]
    if _BROKEN_NUMBER.fullmatch(token):
        return Cell(cmath.inf)  # which must not pass for a label
    if _RUN_TOGETHER.search(token):
        return None
    if found := _LETTERS.fullmatch(token):
        return _lettered(found)
    if found := _REAL.fullmatch(token):
        return _real(found)
    return _expression(token)


def cell_of_field(field: str) -> Cell | None:
    """What a field of a table stands for. It may have spaces and brackets around its one token."""
    tokens = [field] if _REAL.fullmatch(field) else split(field)
    return cell_of(tokens[0]) if len(tokens) == 1 else None


def cell_of_member(member: str) -> Cell | None:
    """What stands between two commas of a list. Spaces mean nothing there: `- 1` is one entry."""
    if len(split(member)) > 1:
        return _expression(" ".join(member.split()))
    return None if member.lstrip().startswith(("[", "{")) else cell_of_field(member)


class Vocabulary(dict[Hashable, str]):
    """From each token to one character, the *mark* of its cell, so that a row is a short string.

    Each distinct token is parsed once. `admits` says which variables are entries; the others are
    words. `levels` gives words, in lower case, that stand for entries.
    """

    def __init__(
        self,
        admits: Callable[[Cell], bool],
        parse: Callable[[str], Cell | None] = cell_of_field,
        levels: Mapping[str, int] | None = None,
    ) -> None:
        super().__init__({"": EMPTY, None: EMPTY})
        self.cells = {OTHER: Cell(cmath.inf)}  # by mark
        self.spellings: dict[str, str] = {}  # the first token of each mark
        self.usual: set[str] = set()  # marks
        self.variables: set[Cell] = set()  # admitted or not
        self.levels = levels or {}
        self._admits = admits
        self._parse = parse
        self._marks: dict[Cell, str] = {}
        self._packed = str.maketrans(PACKED_SIGNS, self.read(PACKED_SIGNS))

    def __missing__(self, token: Hashable) -> str:
        text = str(token).strip()
        if len(text) > _LONGEST_CELL:
            return WORD
        mark = self._mark(text) if text else EMPTY
        if mark != OTHER:
            self[token] = mark
        return mark

    def _mark(self, text: str) -> str:
        """Parse a token, and give its cell a mark unless it has one."""
        level = self.levels.get(text.lower())
        cell = Cell(level) if level else self._parse(text)
        if cell and cell.is_variable:
            self.variables.add(cell)
        if cell is None or (cell.is_variable and not self._admits(cell)):
            return WORD
        value = cell.value
        if not cmath.isfinite(value) or abs(value.real) + abs(value.imag) > _LARGEST:
            return OTHER
        rounded = complex(round(value.real, _DECIMALS), round(value.imag, _DECIMALS))
        cell = cell._replace(value=rounded)
        if cell not in self._marks:
            has_reserved_room = cell.is_usual and len(self.cells) < _MOST_MARKS
            if len(self.cells) > _MOST_KINDS and not has_reserved_room:
                return OTHER
            mark = chr(len(self.cells) + ord(OTHER))
            self._marks[cell] = mark
            self.cells[mark] = cell
            self.spellings[mark] = text
            if cell.is_usual:
                self.usual.add(mark)
        return self._marks[cell]

    def read(self, tokens: Iterable[Hashable]) -> str:
        """The marks of some tokens."""
        return "".join(map(self.__getitem__, tokens))

    def read_packed(self, tokens: list[str], *, is_labelled: bool = False) -> str | None:
        """The marks of entries with nothing between them, perhaps in groups: ++-+ +--+."""
        if not tokens or len(tokens[0]) < 2 or tokens[0].strip(PACKED_SIGNS):
            return None
        first = tokens[0]
        is_run = len(first) > _LONGEST_LABEL if first.isdigit() else self[first] in (WORD, OTHER)
        if (is_labelled or len(tokens) > 1) and not is_run:  # there, -1 and 12 are one token each
            return None
        text = "".join(tokens)
        has_even_groups = len(set(map(len, tokens[:-1]))) <= 1
        is_mixed = first.isdigit() and not text.isdigit()
        if not has_even_groups or is_mixed or text.strip(PACKED_SIGNS):
            return None
        return text.translate(self._packed)

    def entry_marks(self, sample: str) -> set[str]:
        """The marks that can be entries in a matrix with this sample, which may be scaled."""
        marks = set(sample) - {WORD, EMPTY, OTHER}
        entries = marks & self.usual
        if entries != marks:
            counts: dict[str, int] = {}
            for mark in sorted(marks):
                size = self.cells[mark].size
                if size != "0":
                    counts[size] = counts.get(size, 0) + sample.count(mark)
            scale = max(counts, key=counts.__getitem__)
            if counts[scale] > 1:
                entries |= {mark for mark in marks if self.cells[mark].size == scale}
        return entries

    def numbers(self, rows: list[str]) -> list[list[complex]]:
        """The values of some rows of marks. A word is an infinite one."""
        return [[self.cells.get(x, self.cells[OTHER]).value for x in row] for row in rows]
