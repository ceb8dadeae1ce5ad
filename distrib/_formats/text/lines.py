"""A line as a string of cells, and a table as the lines that hold a matrix."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass, field

from distrib._errors import shorten
from distrib._formats.text.expressions import Value
from distrib._formats.text.tokens import EMPTY, OTHER, WORD, Vocabulary, split

Numbered = tuple[int, str]  # a line's number, and its text

_CODE = re.compile(
    r'[^"=(,;\t]*+(?:=[^"\t]*[\[({]|(?<=\w)\()(?:[^\])}]*[,;]|[^\])}]*\d [-+\d]|\s*$)'
)
_NAME = re.compile(  # as in "row 3:", with entries behind it
    r'[^,;\t:="]{0,60}[:=](?!\d\d?[,;:\t])'
    r"(?= *[-+\[(]*(?:[\d.](?![\d.]* [^\W\d_ijI])|.?[ ,]|[-+.ij]{2}))"
)


class LineError(Exception):
    def __init__(self, number: int, problem: str) -> None:
        super().__init__(number, problem)
        self.number, self.problem = number, problem


@dataclass(slots=True)
class Line:
    number: int
    text: str
    cells: str  # a label in words is one WORD in front, and a note one WORD behind
    compact: bool = False  # its entries have nothing between them
    gap: int = 0  # the blank and ruled lines before it

    @property
    def numbers(self) -> str:
        return self.cells.strip(WORD + EMPTY)

    def refusal(self, mark: str, vocabulary: Vocabulary, problem: str) -> LineError:
        """Of the token that has this mark and is nearest to the middle, away from any labels."""
        tokens = split(self.text)
        tokens = list("".join(tokens)) if self.compact or len(tokens) == 1 else tokens
        places = [k for k, token in enumerate(tokens) if vocabulary[token] == mark]
        nearest = min(places, key=lambda k: abs(2 * k - len(tokens)), default=None)
        token = self.text.strip() if nearest is None else tokens[nearest]
        return LineError(self.number, f"{shorten(token, 24)!r} {problem}.")


@dataclass
class Table:
    lines: list[Line]
    rows: list[str]  # the entries of each line
    vocabulary: Vocabulary
    notes: list[str] = field(default_factory=list)  # on what was skipped
    value: Value | None = None  # of the expression around a list
    reading: str | None = None  # where the notation says how its entries are meant


def _fields(text: str, vocabulary: Vocabulary) -> list[str] | None:
    """The cells of a line of CSV, if one delimiter sets all its entries apart."""

    def holds_entries(word: str) -> bool:
        cells = "" if f'"{word}"' in text else vocabulary.read(split(word))
        return len(cells) > 1 and WORD not in cells

    for delimiter in filter(text.__contains__, "\t;,|&"):
        try:
            found = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return None
        found = [x for x in map(str.strip, found) if x or delimiter != "\t"]
        words = {x for x in set(found) if vocabulary[x] == WORD}
        entries = len(found) - sum(map(found.count, ["", *words]))
        if entries > 1 and not any(map(holds_entries, words)):
            return found
    return None


def _without_asides(cells: str, tokens: list[str] | None) -> str:
    """The longest run of cells without a word, and one WORD for the text on either side."""
    if not (run := max((part.strip(EMPTY) for part in cells.split(WORD)), key=len)):
        return WORD
    before, _, after = cells.partition(run)
    is_operator = tokens and after and not re.match(r'[\w("<]|--', tokens[len(before + run)])
    if is_operator:
        return WORD * (WORD in before) + run + OTHER + after
    if len(after.replace(WORD, "").replace(EMPTY, "")) < len(run):
        after = WORD * (WORD in after)
    return WORD * (WORD in before) + run + after


def of_page(number: int, text: str, vocabulary: Vocabulary) -> Line:
    """A line outside any list."""
    name = _NAME.match(text)
    rest = text[name.end() :] if name else text
    tokens = split(rest)
    if compact := vocabulary.read_compact(tokens) or vocabulary.read_compact(
        tokens[1:], labelled=True
    ):
        return Line(number, text, compact, compact=True)
    cells, fields = vocabulary.read(tokens), None
    spare = max(map(rest.strip(",;|& ").count, ",;|&")) + 1 - len(tokens)  # delimiters: empty cells
    decimal = "," in rest and ",-" not in rest and any(map(rest.__contains__, ';\t"'))
    if spare > 0 or decimal or (WORD in cells and (spare or " " in rest or "\t" in rest)):
        cells = vocabulary.read(fields) if (fields := _fields(rest, vocabulary)) else cells
    if ("(" in text or "=" in text) and _CODE.match(text[:200]):
        return Line(number, text, WORD)
    cells = (
        _without_asides(cells, tokens if spare and not fields else None) if WORD in cells else cells
    ).strip(EMPTY)
    if cells and cells[0] != WORD and rest.startswith((",", ";", '"",', '"";')):
        cells = EMPTY + cells  # in place of a label
    return Line(number, text, cells or WORD * bool(name))
