"""Sort lines into rows of entries, column headers and prose."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from distrib._formats import meanings
from distrib._formats.meanings import DIGIT, MINUS_J, NUMBER, WORD, J
from distrib._matrices import codes
from distrib._matrices.codes import MINUS_I, MINUS_ONE, ONE, I

BREAK = "\f"  # a piece that ends a matrix
FULL_GAP = 10**9

_SEPARATORS = str.maketrans(dict.fromkeys(",;|&[]{}()$", " "))
_SYMBOLS = {
    "+": ONE,
    "-": MINUS_ONE,
    ".": DIGIT,
    **dict.fromkeys(["False", "FALSE", "false"], DIGIT),
    **dict.fromkeys(["True", "TRUE", "true"], DIGIT + 1),
    "j": J,
    "+j": J,
    "-j": MINUS_J,
    **{
        sign + unit: code
        for unit in ("i", "I", "im")
        for sign, code in [("", I), ("+", I), ("-", MINUS_I)]
    },
    **{
        spelling.format(variable): codes.SYMBOLS[variable] + e
        for variable in "abcd"
        for e, spellings in enumerate(["{0} +{0}", "i{0} {0}i", "-{0}", "-i{0} -{0}i j{0}"])
        for spelling in spellings.split()
    },
}
_COMPACT = {
    "+": ONE,
    "-": MINUS_ONE,
    ".": DIGIT,
    "i": I,
    "j": J,
    **{str(k): DIGIT + k for k in range(4)},
}
COMPACT_BYTES = bytes(
    _COMPACT.get(chr(k), NUMBER if chr(k).isdigit() else WORD) for k in range(256)
)
_DECIMAL_COMMAS = re.compile(r'(?:[ "]*+[+-]?\d(?:,0++(?:[eE][+-]?0++)?)?[ "]*+(?:[;\t]++|$)){2,}+')
_COLUMNS = re.compile(r"\s*Columns? (\d{1,9})(?: (?:through|and|to) (\d{1,9}))?:?\s*")


class LineError(Exception):
    def __init__(self, number: int, problem: str) -> None:
        super().__init__(number, problem)
        self.number, self.problem = number, problem


class Piece(NamedTuple):
    number: int
    text: str
    blanks: int = 1  # the blank lines that it counts as, if it is blank


@dataclass(slots=True)
class Line:
    number: int
    text: str
    kind: Literal["spaced", "compact", "columns", "caption", "prose"]
    cells: bytes = b""  # the meaning of each token; the first may be a row's label
    first: str = ""  # the first token
    gap: int = 0  # the blank lines before it
    columns: range = range(0)  # of a header

    @property
    def is_row(self) -> bool:
        return self.kind in ("spaced", "compact")

    def token(self, k: int) -> str:
        """The text of a cell, for a message."""
        tokens = split(self.text)
        cells = "".join(tokens) if self.kind == "compact" else tokens
        return cells[k - len(self.cells)] if len(self.cells) - k <= len(cells) else "an entry"


def split(text: str) -> list[str]:
    if ("," in text and (";" in text or "\t" in text)) and _DECIMAL_COMMAS.fullmatch(text):
        text = text.replace(",", ".")
    for quote in "\"'`":  # a lone one may be a slip for a minus sign
        text = text.replace(quote, " ") if text.count(quote) % 2 == 0 else text
    return text.translate(_SEPARATORS).rstrip().removesuffix("\\").removesuffix("\\").split()


def meaning(token: str) -> int:
    return _meaning(token) if len(token) <= 80 else WORD


@lru_cache(maxsize=4096)
def _meaning(token: str) -> int:
    if (symbol := _SYMBOLS.get(re.sub(r"(?:1[ij]|[iI])\*|\*[iI]$", "i", token))) is not None:
        return symbol
    spelt = re.sub(r"\*?(?:im|[iIj])$", "j", token).replace("+-", "-").removesuffix("L")
    if not re.fullmatch(r"[-+.eEj\d]*\d[-+.eEj\d]*", spelt, re.ASCII):
        return WORD
    try:
        value = complex(spelt)
    except ValueError:
        return WORD
    if re.match(r"[+-]?0\d", spelt):
        return NUMBER  # 01 is two entries run together, not one
    plain = "j" not in spelt and spelt[0] != "+" and (spelt[0] != "-" or value != 0)
    return meanings.of_number(value, plain=plain)


def is_sign_word(token: str) -> bool:
    """Several entries with nothing between them."""
    return len(token) > 1 and not token.strip("+-.ij0123") and meaning(token) >= NUMBER


def sequence(tokens: list[str]) -> range | None:
    """The numbers that the tokens count through, if they count up: 0 1 2, or a b c."""
    if not tokens:
        return None
    if all(len(token) == 1 for token in tokens) and tokens[0] in "aA":
        values = [ord(token) - ord(tokens[0]) for token in tokens]
    elif all(re.fullmatch(r"\d{1,9}(?:\.0*|:)?", token, re.ASCII) for token in tokens):
        values = [int(float(token.removesuffix(":"))) for token in tokens]
    else:
        return None
    counted = range(values[0], values[0] + len(values))
    return counted if values == list(counted) else None


def _header(text: str, tokens: list[str]) -> range | None:
    """The columns that a header numbers, where it cannot be a row of entries."""
    if found := _COLUMNS.fullmatch(text[:200]):
        return range(int(found[1]), int(found[2] or found[1]) + 1)
    if tokens[0].startswith("column:"):
        return sequence([token.removeprefix("column:") for token in tokens])
    if len(tokens) > 1 and meaning(tokens[-1]) >= NUMBER and len(tokens[-1]) < 10:
        return sequence(tokens) or (sequence(tokens[1:]) if len(tokens) > 4 else None)
    return None


def _classify(number: int, text: str, tokens: list[str]) -> Line:
    if columns := _header(text, tokens):
        return Line(number, text, "columns", columns=columns)
    if len(tokens) > 2 and (marks := [k for k in (1, 2) if tokens[k - 1][-1] in ":="]):
        tokens = ["".join(tokens[: marks[-1]]), *tokens[marks[-1] :]]  # "row 1:" is one label
    labelled = len(tokens) > 1 and (
        not is_sign_word(tokens[0])
        or (tokens[0].isdigit() and len(tokens) == 2 and len(tokens[1]) > 2 * len(tokens[0]))
    )
    words = tokens[labelled:]
    if len(tokens) == 1 or (is_sign_word(words[0]) and not words[0].lstrip("-").isdigit()):
        cells = "".join(words).encode("ascii", "replace").translate(COMPACT_BYTES)
        if len(cells) > 1 and (max(cells) < NUMBER or words[0].isdigit()):
            return Line(number, text, "compact", bytes([WORD] * labelled) + cells, tokens[0])
    known = {token: meaning(token) for token in set(tokens)}
    cells = bytes(map(known.__getitem__, tokens))
    is_row = WORD not in cells[1:] and (len(cells) > 1 or cells[0] != WORD)
    return Line(number, text, "spaced" if is_row else "prose", cells, tokens[0])


def classify(pieces: list[Piece], hex_rows: Callable[[Piece], list[Line]]) -> list[Line]:
    """The lines that are not blank."""
    found: list[Line] = []
    gap = 0
    for piece in pieces:
        if tokens := split(piece.text):
            for line in hex_rows(piece) or [_classify(piece.number, piece.text, tokens)]:
                line.gap, gap = min(line.gap + gap, FULL_GAP), 0
                found.append(line)
        elif BREAK in piece.text or re.search(r"[\]}]", piece.text):
            gap = FULL_GAP
        else:
            gap += max(piece.blanks, 0)
    return found
