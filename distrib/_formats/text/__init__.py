"""The reader of matrices in text. docs/files.md says what it accepts, and has its grammar.

`kinds` decides what a text is, and hands it to the reader of that kind. Each reader gives
*candidates*: whatever looks like a matrix, with its cells or with its fault. `entries` says what
the cells mean, and `selection` which candidates are checked, named as skipped, or refused.
"""

from __future__ import annotations

import re
from pathlib import PurePath

from distrib._base import limits
from distrib._base.errors import InputError
from distrib._formats import meanings
from distrib._formats.decoding import simplified
from distrib._formats.meanings import SMALLER_FORMATS, Found, Sheets
from distrib._formats.text import kinds
from distrib._formats.text.cells import Vocabulary
from distrib._formats.text.context import Context
from distrib._formats.text.faults import LineError
from distrib._formats.text.selection import select
from distrib._formats.text.tables import lines, pages

_DECLARED_READING = re.compile(
    rf"entries:(?:(?<=[#%/]entries:)|(?<=[#%/] entries:)) ?({'|'.join(meanings.READINGS)}) *+(?!.)"
)
_SPARSEST = 20  # characters for each sign or digit, in a text that is mostly a matrix


def _screen_head(head: str) -> None:
    """Refuse a long text by its start, if that is prose or one endless line."""
    entries = sum(map(head.count, ["-", "+", "0", "1", "ue"]))  # "ue" is the end of True
    if _SPARSEST * entries < len(head):
        vocabulary = Vocabulary(lambda _: True)
        pages.filled(lines.of_text(*line, vocabulary) for line in pages.numbered(head))
    elif not any(opener in head for opener in "[{(<"):
        list(pages.numbered(head))  # which refuses a line that is too long


def _screen(name: str, text: str) -> None:
    """Refuse a long text that cannot be a matrix, before any step has to go through all of it."""
    is_json = kinds.starts_as_json(text)  # which is quick to parse, however it is laid out
    if len(text) > 2 * limits.TEXT_LINE and not is_json:
        _screen_head(text[: 2 * limits.TEXT_LINE])
    most = limits.TEXT_FILE_LINES
    counted = "[{" if is_json else "\n[{"
    if any(sign in text and text.count(sign) > most for sign in counted):
        raise InputError(f"{name} has more than {most:,} lines or lists. {SMALLER_FORMATS}")
    if "<" in text and text.count("<") > limits.TEXT_TAGS:
        raise InputError(f"{name} has more than {limits.TEXT_TAGS:,} tags. {SMALLER_FORMATS}")


def _declared_reading(text: str) -> str | None:
    """The reading that a comment such as `# entries: exponents` asks for."""
    declared = _DECLARED_READING.search(text) if ":" in text else None
    return declared[1] if declared else None


def _from_text(name: str, text: str, entries: str | None) -> list[Found]:
    """Every matrix in the text of a file. `entries` is the reading that the user asks for."""
    reader = kinds.Reader(entries or _declared_reading(text))
    try:
        _screen(name, text)
        candidates = reader.read(PurePath(name).suffix.lower(), text)
    except LineError as error:
        raise InputError(f"{name}, {reader.unit} {error.number}: {error.problem}") from None
    return select(name, candidates, Context(reader.code or text, reader.reading), reader.unit)


def _from_sheets(name: str, sheets: Sheets, entries: str | None) -> list[Found]:
    """Every matrix among the cells of a workbook."""
    try:
        candidates = kinds.Reader(entries).read_sheets(sheets)
    except LineError as error:
        raise InputError(f"{name}: {error.problem}") from None
    words = {x for rows in sheets.values() for row in rows for x in row if isinstance(x, str)}
    return select(name, candidates, Context(simplified("\n".join(words)), entries), "row")


def read(name: str, contents: str | Sheets, entries: str | None) -> list[Found]:
    """Every matrix in a text or in the cells of a workbook. Nothing else here is used outside."""
    if isinstance(contents, str):
        return _from_text(name, contents, entries)
    return _from_sheets(name, contents, entries)
