"""Lines that are no sound row: what is wrong with them, or whether they can be passed over."""

from __future__ import annotations

import bisect
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from distrib._base.errors import shorten
from distrib._formats.meanings import ONLY_UNITS, other_kind
from distrib._formats.text.candidates import (
    SAMPLE_ROWS,
    Candidate,
    Grid,
    Likeness,
    commonest_length,
    likeness,
)
from distrib._formats.text.cells import (
    EMPTY,
    OTHER,
    ROOT_OF_UNITY,
    WORD,
    Vocabulary,
    split,
)
from distrib._formats.text.faults import LineError, OtherKindError
from distrib._formats.text.tables.columns import Columns, counts
from distrib._formats.text.tables.lines import Line

# The label of a row of sums, or of the row that numbers the groups of Taguchi's columns.
_TOTAL = re.compile(r"(?i)\W*+(?:\w++ )?(?:totals?|sums?|group\W++1\W++2\W++2)\b")
_FEW_NUMBERS = re.compile(r"[0-9]{1,6}[.:]?(?: [0-9]{1,6}){0,2}|[-+]1?")
DOTS = {"...", r"\cdots", r"\ldots", r"\dots", r"\vdots", r"\ddots"}
_LONGEST_LABEL = 40  # characters in which "total" is sought
_COLUMN_NUMBERS = [[0, 1], [1, 2], [0, 1, 2], [1, 2, 3]]
_NEARBY = 3  # rows whose symbols are taken for those of the whole table
_TELLING = 4  # A line with so many entries looks like a row of any table.
_SLIPPING_WIDTH = 6  # From this width on, a table that is one row off a square is a damaged square.


@dataclass
class Table:
    """The lines that hold a matrix, and its cells."""

    lines: list[Line]
    columns: Columns
    grid: Grid
    fault: LineError | None = None
    is_cut: bool = False  # it ends at a damaged line, so its height is not known

    @property
    def widest_gap(self) -> int:
        return max((line.gap for line in self.lines[1:]), default=0)

    def candidate(self) -> Candidate:
        """The table as a candidate. Its shape and its cells say whether it is a square of signs."""
        entries = self.columns.entries
        sample = [line.cells[entries.start : entries.stop] for line in self.lines[:SAMPLE_ROWS]]
        height = len(entries) if self.is_cut else len(self.lines)
        alike = _likeness(sample, height, self.grid.vocabulary)
        return Candidate(self.lines[0].number, alike, None if self.fault else self.grid, self.fault)


def _likeness(rows: list[str], height: int, vocabulary: Vocabulary) -> Likeness:
    """Whether some rows are a square of signs. A large one may have lost or gained a row."""
    width = commonest_length(rows)
    has_slipped = width >= _SLIPPING_WIDTH and abs(height - width) == 1
    alike = likeness(rows, width if has_slipped else height, vocabulary)
    return alike if alike is Likeness.SQUARE else Likeness.POSSIBLE


def not_an_entry(number: int, token: str) -> LineError:
    """The fault of a row with this token in it."""
    token = token.strip()
    if not token:
        return LineError(number, "this row has an empty cell. Write 0 for a zero.")
    if token in DOTS:
        return OtherKindError(number, "the matrix is printed with '...' in it. Print it whole.")
    if ROOT_OF_UNITY.search(token):
        problem = f"{shorten(token, 24)!r} may be one of the other roots of unity."
        return LineError(number, f"{problem} {ONLY_UNITS}.")
    return LineError(number, f"{shorten(token, 24)!r} is not an entry, in what looks like a row.")


def wrong_length(number: int, length: int, wanted: int) -> LineError:
    """The fault of a row that is too long or too short."""
    entries = "1 entry" if length == 1 else f"{length} entries"
    return LineError(number, f"this row has {entries}, and the others have {wanted}.")


def is_total(line: Line) -> bool:
    """Whether a line is labelled as one of sums."""
    fields = " ".join(str(field) for field in (line.given or ())[:4] if field)
    return bool(_TOTAL.match(fields or line.name + line.text[:_LONGEST_LABEL]))


def _culprit(line: Line, model: Line, columns: Columns, vocabulary: Vocabulary) -> str | None:
    """The field of a line that stands where the model has an entry, and is none."""
    fields, model_fields = line.fields(), model.fields()
    if len(fields) == 1:  # perhaps packed
        fields = list(fields[0])
    first = columns.entries.start + model.offset
    if "..." in line.text or not DOTS.isdisjoint(fields):
        return "..."
    if len(fields) == len(model_fields):
        places = [k + model.offset for k in columns.entries if k not in columns.spacers]
        inside = [fields[k] for k in places if k < len(fields)]
    else:
        marks = vocabulary.read(fields)
        start = len(marks) - len(marks.lstrip(WORD + EMPTY))
        stop = len(marks.rstrip(WORD + EMPTY))
        inside = fields[start:stop] or fields[first:]
    wrong = [field for field in inside if vocabulary[field] in (WORD, EMPTY, OTHER)]
    return wrong[0] if wrong else None


def wrong_row(line: Line, model: Line, columns: Columns, vocabulary: Vocabulary) -> LineError:
    """Why a line is not a row of the table that has the model for a row."""
    culprit = _culprit(line, model, columns, vocabulary)
    if culprit is not None:
        return not_an_entry(line.number, culprit)
    length = columns.width + len(line.run) - len(model.run)
    if length < columns.width and "\t\t" in line.text.strip():
        return not_an_entry(line.number, "")
    if length != columns.width:
        return wrong_length(line.number, length, columns.width)
    foreign = [mark for mark in line.run if mark not in vocabulary.usual and mark not in model.run]
    if foreign:
        spelling = vocabulary.spellings.get(foreign[0], "")
        return LineError(line.number, f"{spelling!r} is not 0, ±1 or ±i, or an exponent of i.")
    return LineError(line.number, "this row is in no matrix.")


def _resembles_row(line: Line, table: Table, *, touches: bool) -> bool:
    """Whether a line outside a table is more likely one of its rows, damaged."""
    vocabulary = table.grid.vocabulary
    width = table.columns.width
    tokens = _tokens(line)
    if table.lines[0].is_packed and DOTS.isdisjoint(tokens):
        tokens = list("".join(tokens))
    marks = vocabulary.read(tokens)
    model_length = len(
        table.lines[0].fields() if table.lines[0].is_packed else _tokens(table.lines[0])
    )
    if is_total(line) or counts(marks.strip(WORD), vocabulary):
        return False
    used = set("".join(x.run for x in table.lines[:_NEARBY]) + vocabulary.read(["1", "-1"]))
    entries = sum(mark in used for mark in marks)
    missing = sum(token in DOTS or token == "NA" for token in tokens)
    if touches and missing:
        return 2 * (entries + missing) > len(tokens)
    foreign = set(marks.strip(WORD)) - vocabulary.usual - used
    if foreign and WORD not in foreign:  # other numbers: sums, perhaps
        return touches and len(marks) == model_length > 2 and marks.count(WORD) <= 1
    room = width if abs(len(tokens) - model_length) <= 1 else len(marks)  # beside its labels
    has_enough = entries >= _TELLING or (entries >= 2 and 2 * entries >= width)
    return has_enough and 2 * entries > room


def _tokens(line: Line) -> list[str]:
    if line.given is not None:
        return [field for field in line.fields() if field]
    return split(line.text)


def _fault_beside(line: Line, table: Table, place: int, *, touches: bool) -> LineError | None:
    """What is wrong if a line may be a part of the table beside it, which has this place."""
    text = " ".join(_tokens(line)[:4])
    if line.name or not _FEW_NUMBERS.fullmatch(text):
        if not _resembles_row(line, table, touches=touches):
            return None
        return wrong_row(line, table.lines[0], table.columns, table.grid.vocabulary)
    numbers = [int(digits) for digits in re.findall(r"(?<![-+])\d+", text)]
    captions = [[place], [place + 1], *_COLUMN_NUMBERS]  # its number, or its header
    is_below = line.number > table.lines[0].number
    is_result = is_below and max(numbers, default=0) > 1  # or the caption of the next table
    if not touches or is_result or numbers in captions or len(table.lines) in numbers[:2]:
        return None
    return LineError(line.number, f"{text!r} is neither a whole row nor the order of a matrix.")


def _symbols(line: Line) -> list[str]:
    """The symbols of a line, if they may be a row in some notation."""
    tokens = _tokens(line)
    symbols = list(tokens[0]) if len(tokens) == 1 and tokens[0] != "-1" else tokens
    repeats = len({x.lstrip("-") for x in symbols}) <= max(2, len(symbols) / 2) < len(symbols)
    is_terse = not re.search(r"[=:]|[^\W\d]{3}|[2-9]\d", " ".join(tokens))
    return (
        symbols
        if (repeats or is_terse) and "=" not in line.name and DOTS.isdisjoint(tokens)
        else []
    )


def _square_fault(rows: dict[int, list[str]], vocabulary: Vocabulary) -> LineError:
    """Why some rows of symbols, by their lines, cannot be read as one matrix."""
    marks = list(map(vocabulary.read, rows.values()))
    width = commonest_length(marks)
    for number, row in rows.items():
        if len(row) != width:
            return wrong_length(number, len(row), width)
    cells = ((number, x) for number, row in rows.items() for x in row)
    wrong = [(number, x) for number, x in cells if vocabulary[x] not in vocabulary.usual]
    if not wrong:
        return LineError(min(rows), "these rows do not make one table.")
    number, symbol = min(wrong, key=lambda cell: not ROOT_OF_UNITY.search(cell[1]))
    if kind := other_kind(vocabulary.numbers(marks[:SAMPLE_ROWS])):
        return OtherKindError(number, f"{symbol!r} {kind}. {ONLY_UNITS}.")
    return not_an_entry(number, symbol)


def _square(lines: list[Line], vocabulary: Vocabulary) -> Candidate | None:
    """The candidate of some lines, if their rows of symbols form a square."""
    rows = {line.number: symbols for line in lines if (symbols := _symbols(line))}
    marks = list(map(vocabulary.read, itertools.islice(rows.values(), SAMPLE_ROWS)))
    if len(rows) <= 2:
        return None
    alike = _likeness(marks, len(rows), vocabulary)
    if alike is not Likeness.SQUARE and set(map(len, marks)) != {len(rows)}:
        return None
    return Candidate(min(rows), alike, fault=_square_fault(rows, vocabulary))


def squares(
    outside: list[Line], tables: list[Table], vocabulary: Vocabulary
) -> Iterator[Candidate]:
    """The paragraphs that are squares, but too damaged or too strange to be taken for a table."""
    pieces = [x for x in tables if x.fault and x.candidate().likeness is not Likeness.SQUARE]
    in_tables = {id(line): line for table in pieces for line in table.lines}
    unread = enumerate(sorted([*outside, *in_tables.values()], key=lambda line: line.number))
    for _, paragraph in itertools.groupby(unread, lambda each: each[1].number - each[0]):
        lines = [line for _, line in paragraph]  # whose numbers are consecutive
        square = _square(lines, vocabulary)
        is_unread = not any(id(x) in in_tables for x in lines)  # or else a table has the fault
        is_other_kind = square and isinstance(square.fault, OtherKindError)
        if square and (is_unread or is_other_kind or square.likeness is Likeness.SQUARE):
            yield square


def explained(outside: list[Line], tables: list[Table], page: list[Line]) -> list[Candidate]:
    """Compare each line outside the tables with the table before it and the table after it.

    A line that looks like a row damages a table that it touches. If it touches none, it is named.
    """
    gaps = {(id(above), id(below)): below.gap for above, below in itertools.pairwise(page)}
    starts = [table.lines[0].number for table in tables]
    found = {}
    for line in outside:
        following = bisect.bisect_left(starts, line.number)
        for k in range(max(following - 1, 0), min(following + 1, len(tables))):
            table = tables[k]
            pair = (table.lines[-1], line) if k < following else (line, table.lines[0])
            touches = gaps.get((id(pair[0]), id(pair[1])), math.inf) <= table.widest_gap
            if len(table.lines) + 1 == table.columns.width:  # its last row may be broken in two
                touches |= line.number == table.lines[-1].number + 2
            fault = _fault_beside(line, table, k, touches=touches)
            if fault and touches and not table.is_cut:
                table.is_cut = len(table.grid.rows) == len(table.lines) <= table.columns.width
                table.fault = fault if table.is_cut else table.fault or fault
            elif fault:
                found[line.number] = Candidate(line.number, Likeness.UNLIKELY, fault=fault)
    return list(found.values())
