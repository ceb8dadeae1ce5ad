"""The reader of tables: rows of cells, with headers above them and labels and notes beside them.

`lines` cuts each line into cells, `grouping` finds the tables among the lines, `columns` tells
their entries from their margins, and `damage` explains every line that is left.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

from distrib._formats.text import cells
from distrib._formats.text.candidates import Candidate, Grid, Likeness, Numbered
from distrib._formats.text.cells import WORD, Cell, Vocabulary
from distrib._formats.text.faults import LineError
from distrib._formats.text.tables import damage, lines, pages
from distrib._formats.text.tables.grouping import Grouper
from distrib._formats.text.tables.lines import Line

Cutter = Callable[[Vocabulary], Iterable[Line]]  # gives the lines of a page, each time anew
Parse = Callable[[str], Cell | None]
Fields = tuple[int, Sequence[Hashable]]  # a row's number, and its fields

_LEVEL_SAMPLE = 200  # lines
_FEWEST_OF_A_LEVEL = 4  # times that each of the two words must stand in those lines
_MOST_TITLES = 2  # lines beside a matrix of order 1
_HIGH_WORDS = {"high", "hi", "h", "yes", "y", "on", "plus", "max", "up", "upper", "present", "with"}
_LOW_WORDS = {"low", "lo", "l", "no", "n", "off", "minus", "min", "down", "lower", "absent"}


def _of_order_one(outside: list[Line], vocabulary: Vocabulary) -> Grid | None:
    """The one entry on a page that holds nothing else but a title or a declaration."""
    if sum("=" not in line.name + line.text for line in outside) > 1 + _MOST_TITLES:
        return None
    marks = [(line, vocabulary.read(cells.split(line.text))) for line in outside if not line.name]
    lone = [
        Grid([mark], [line.number], vocabulary) for line, mark in marks if mark in vocabulary.usual
    ]
    return lone[0] if len(lone) == 1 else None


def _candidates(page: list[Line], vocabulary: Vocabulary) -> list[Candidate]:
    """The tables of a page, and the other lines that look like rows."""
    grouper = Grouper(page, vocabulary)
    grouper.run()
    if not grouper.tables and (single := _of_order_one(grouper.outside, vocabulary)):
        return [Candidate(single.lines[0], Likeness.UNLIKELY, single)]
    found = damage.explained(grouper.outside, grouper.tables, page)
    found += damage.squares(grouper.outside, grouper.tables, vocabulary)
    found += [table.candidate() for table in grouper.tables]
    return sorted(found, key=lambda x: x.line)


def _levels(page: list[Line], vocabulary: Vocabulary) -> dict[str, int]:
    """Two words that fill a quarter of a page, as +1 and -1. Of unknown ones, the first is +1."""
    sample = page[:_LEVEL_SAMPLE]
    tokens = [x for line in sample for x in cells.split(" ".join(line.fields()))]
    words = Counter(
        token.lower() for token in tokens if token.isalpha() and vocabulary[token] == WORD
    )
    commonest = dict(words.most_common(2))
    if len(commonest) < 2 or min(commonest.values()) < _FEWEST_OF_A_LEVEL:
        return {}
    if 4 * sum(commonest.values()) < len(tokens):
        return {}
    high, low = (word for word in words if word in commonest)
    if high in _LOW_WORDS or low in _HIGH_WORDS:
        high, low = low, high
    return {high: 1, low: -1}


def _attempt(cut: Cutter, vocabulary: Vocabulary) -> tuple[list[Candidate], list[Line]]:
    """The tables of a page when its words are taken in one way, and its lines."""
    page: list[Line] = []
    try:
        page = pages.filled(cut(vocabulary))
        return _candidates(list(page), vocabulary), page
    except LineError as fault:
        return [Candidate(fault.number, Likeness.SQUARE, fault=fault)], page


def _area(found: list[Candidate]) -> int:
    """How many cells the sound tables have."""
    return sum(len(row) for x in found if x.grid for row in x.grid.rows)


def _read(cut: Cutter, parse: Parse = cells.cell_of_field) -> list[Candidate]:
    """The tables of a page, by the first way of taking its words that makes sense of it.

    A name without a sign, such as x1, is first a label, then a variable, and last a level.
    """
    vocabulary = Vocabulary(lambda cell: not cell.is_plain, parse)
    found, page = _attempt(cut, vocabulary)
    if (found and not any(x.fault for x in found)) or not page:
        return found
    if vocabulary.variables:
        designs, _ = _attempt(cut, Vocabulary(lambda _: True, parse))
        squares = [x for x in designs if x.grid and len(x.grid.rows) == len(x.grid.rows[0])]
        is_signed = not all(cell.is_plain for cell in vocabulary.variables)
        if _area(squares) > _area(found) or (is_signed and designs and not _area(found)):
            return designs
    if not _area(found) and (levels := _levels(page, vocabulary)):
        screenings, _ = _attempt(cut, Vocabulary(lambda _: False, parse, levels))
        return screenings or found
    return found


def of_lines(texts: Callable[[], Iterable[Numbered]]) -> list[Candidate]:
    """The tables among some lines of text."""

    def cut(vocabulary: Vocabulary) -> Iterator[Line]:
        for number, text in pages.joined_blocks(texts()):
            yield lines.of_text(number, text, vocabulary)

    return _read(cut)


def of_fields(rows: Sequence[Fields], parse: Parse = cells.cell_of_field) -> list[Candidate]:
    """The tables among rows that come in fields, as those of a sheet do."""

    def cut(vocabulary: Vocabulary) -> Iterator[Line]:
        for number, fields in rows:
            yield lines.of_fields(number, fields, vocabulary)

    return _read(cut, parse)


def of_bracketed_rows(rows: list[Numbered]) -> list[Candidate]:
    """The tables among rows that stood in brackets, and may span several lines or share one."""
    texts: list[Numbered] = []
    expected = rows[0][0]  # the line after the last row
    for number, row in rows:
        texts += [(number, "")] * (number - expected)
        texts.append((number, row.replace("\\\n", "").replace("\n", " ")))
        expected = number + row.count("\n") + 1
    return of_lines(lambda: texts)
