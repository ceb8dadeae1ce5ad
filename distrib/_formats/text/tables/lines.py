"""Cutting a line into its fields, and telling its run of cells from the text on either side."""

from __future__ import annotations

import csv
import re
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from distrib._formats.text.cells import EMPTY, WORD, Vocabulary, split

_DELIMITERS = "\t;,|&"  # in the order in which they are tried
_REACH = 200  # characters that are looked at, at either end of a long line
_LABEL = re.compile(r'[^,;\t:="]{0,60}+(?::=?|=)(?!\d\d?[,;:\t])')  # such as "row 3:", but no time
_START_OF_ENTRIES = re.compile(
    r" *+[-+\[(]*(?:[\d.](?![\d.]*+ [^\W\d_ijI])|.?[ ,]|[-+.ij][-+.ij\d])"
)
_THREE_SIGNS = re.compile(r"\s*+(?:(?:[-+]?1|[-+])\s++){3}")
_GROUP_OF_DIGITS = re.compile(r"\s*+[0-3]{4}")  # as in 1100|1010
_SPACED_SIGNS = re.compile(r"(?: *+-?[01](?![^ ])){2,}+ *+")
_BULLET = re.compile(r" *+(?:-|[A-Za-z]{2,20}+ \d++) (?=\[)")  # YAML's dash, or "row 3"
_COMMENT_MARK = r"(?:#(?!N/A|DIV/0|[A-Z]{3,5}[!?])|%|//)"
_COMMENT_LINE = re.compile(rf"\s*+{_COMMENT_MARK}")
_COMMENT_AFTER_ROW = re.compile(rf"[\s\];]{_COMMENT_MARK}(?![,;\t]|$)")
_CALL_OR_LIST = re.compile(r'[^"=(,;\t]*+(?:(?<!:)=[^"\t\[({]*+[\[({]|(?<=\w)\()')
_INDEXING = re.compile(r'[^"\[,;\t]*+(?<=\w)\[[^:]*+\Z')
_MORE_CODE = re.compile(r"[^\])},;]*+[,;]|\s*+$|[^\])}]{0,200}?\d [-+\d]")


@dataclass(slots=True)
class Line:
    """A line of a page, or a row of a sheet."""

    number: int
    text: str
    cells: str  # its marks, in which a label is one WORD in front, and a note one WORD behind
    delimiter: str = ""  # between its fields; "" if any separator is one
    given: Sequence[Hashable] | None = None  # its fields, if it came with them
    offset: int = 0  # how many more fields than marks its label has
    is_packed: bool = False  # its entries have nothing between them
    name: str = ""  # before a colon or an equals sign, which is no part of its text
    gap: int = 0  # the blank and ruled lines before it

    @property
    def run(self) -> str:
        """The marks between its label and its note."""
        return self.cells.strip(WORD + EMPTY)

    def fields(self) -> list[str]:
        """The text of each field. It is made anew, since most lines never need it again."""
        if self.given is not None:
            return ["" if field is None else str(field).strip() for field in self.given]
        if self.delimiter:
            return _delimited(self.text, self.delimiter)
        tokens = split(self.text)
        if self.is_packed and len("".join(tokens)) != len(self.cells):  # it has a label
            return [tokens[0], *"".join(tokens[1:])]
        return list("".join(tokens)) if self.is_packed else tokens


def is_comment(text: str) -> bool:
    """Whether a whole line is a comment. A spreadsheet's #N/A starts none."""
    return bool(_COMMENT_LINE.match(text))


def _delimited(text: str, delimiter: str) -> list[str]:
    """The fields of a line of CSV. Several tabs may just be alignment, so they count as one."""
    fields = text.split(delimiter)
    if '"' in text:
        try:
            fields = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]
    if delimiter == "\t" and ("" in fields or " " in fields):
        return [field for field in fields if field.strip()]
    return fields


def _holds_entries(word: str, text: str, vocabulary: Vocabulary) -> bool:
    """Whether a field without quotes is several entries, and so was cut wrongly."""
    if f'"{word.strip()}"' in text:
        return False
    marks = vocabulary.read(split(word))
    if len(marks) > 1 and WORD not in marks:
        return True
    is_unit = [mark in vocabulary.usual and vocabulary.cells[mark].is_unit for mark in marks]
    return len(marks) > 2 and (all(is_unit[:2]) or all(is_unit[-2:]))


def _by_delimiter(text: str, vocabulary: Vocabulary) -> tuple[str, str] | None:
    """The one delimiter that sets all entries of a line apart, and the marks of its fields."""
    for delimiter in _DELIMITERS:
        if delimiter not in text:
            continue
        fields = _delimited(text, delimiter)
        marks = vocabulary.read(fields)
        if len(marks) - marks.count(WORD) - marks.count(EMPTY) < 2:
            continue
        words = {fields[found.start()] for found in re.finditer(WORD, marks)}
        if not any(_holds_entries(word, text, vocabulary) for word in words):
            return delimiter, marks
    return None


def _with_asides(line: Line, marks: str) -> Line:
    """Give a line its longest run of cells, with one mark for the text on either side."""
    if WORD not in marks and EMPTY not in marks:
        line.cells = marks
        return line
    run = max((part.strip(EMPTY) for part in marks.split(WORD)), key=len)
    if not run:
        line.cells = WORD if WORD in marks else ""
        return line
    before, _, after = marks.partition(run)
    label = WORD if WORD in before else before[:1]
    numbers_after = len(after) - after.count(WORD) - after.count(EMPTY)
    if numbers_after < len(run):  # More numbers would be the rest of a damaged row.
        after = WORD if WORD in after else ""
    line.cells = label + run + after
    line.offset = len(before) - len(label)
    return line


def _without_comment(text: str, vocabulary: Vocabulary) -> str:
    """A line without the comment after its row. Elsewhere such a mark may be part of a label."""
    if "#" not in text and "%" not in text and "//" not in text:
        return text
    mark = _COMMENT_AFTER_ROW.search(text)
    if mark is None:
        return text
    row = text[: mark.start() + 1]
    last = split(row[-_REACH:])[-2:]
    if vocabulary.read_packed(last[-1:], is_labelled=len(last) > 1):
        return row
    is_row = len(last) == 2 and all(vocabulary[token] != WORD for token in last)
    return row if is_row and not row.count('"') % 2 else text


def _name(text: str) -> str:
    """The label before some entries: up to a colon, an equals sign or a row in brackets."""
    label = _BULLET.match(text) or _LABEL.match(text)
    if not label or not _START_OF_ENTRIES.match(text, label.end()):
        return ""
    return "" if _THREE_SIGNS.match(text) else label[0]


def _is_code(text: str) -> bool:
    """Whether a line is code, as `plot(1, -1)`, `x[0] = 1` and `x = [1 -1]` are."""
    if "[" in text and _INDEXING.match(text, 0, _REACH):
        return True
    opening = _CALL_OR_LIST.match(text, 0, _REACH) if "(" in text or "=" in text else None
    return bool(opening and _MORE_CODE.match(text, opening.end()))


def _packed(tokens: list[str], vocabulary: Vocabulary) -> str | None:
    """The marks of a row of packed entries, which may have a label in front."""
    if marks := vocabulary.read_packed(tokens):
        return marks
    marks = vocabulary.read_packed(tokens[1:], is_labelled=True)
    return vocabulary[tokens[0]] + marks if marks else None


def _cut(number: int, text: str, vocabulary: Vocabulary, *, loosely: bool) -> Line:
    """Cut a line at its delimiter, or as packed entries, or else at every separator."""
    may_be_groups = _GROUP_OF_DIGITS.match(text) and vocabulary.read_packed(split(text))
    if not (loosely or may_be_groups) and (cut := _by_delimiter(text, vocabulary)):
        delimiter, marks = cut
        return _with_asides(Line(number, text, "", delimiter), marks)
    tokens = split(text)
    if packed := _packed(tokens, vocabulary):
        return Line(number, text, packed, is_packed=True)
    return _with_asides(Line(number, text, ""), vocabulary.read(tokens))


def of_text(number: int, text: str, vocabulary: Vocabulary, *, loosely: bool = False) -> Line:
    """A line of a page. If `loosely`, spaces separate cells even where there is a delimiter."""
    if _SPACED_SIGNS.fullmatch(text):  # the commonest row, which needs none of the rules below
        return Line(number, text, vocabulary.read(text.split()))
    if is_comment(text):
        return Line(number, "", "")
    if _is_code(text):
        return Line(number, text, WORD)
    text = _without_comment(text, vocabulary)
    name = _name(text)
    line = _cut(number, text.removeprefix(name), vocabulary, loosely=loosely)
    line.name = name
    return line


def of_fields(number: int, fields: Sequence[Hashable], vocabulary: Vocabulary) -> Line:
    """A row of a sheet. One text in it alone may be a whole row."""
    marks = vocabulary.read(fields)
    if len(marks.strip(EMPTY)) == 1:
        only = fields[len(marks) - len(marks.lstrip(EMPTY))]
        return of_text(number, str(only), vocabulary)
    return _with_asides(Line(number, "", "", ",", fields), marks)
