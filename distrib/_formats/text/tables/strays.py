"""Lines that are no sound row: what is wrong with them, or whether they can be passed over."""

from __future__ import annotations

import bisect
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass

from distrib._base.errors import shorten
from distrib._formats.meanings import ONLY_UNITS
from distrib._formats.text.candidates import SAMPLE_ROWS, Candidate, Grid, Likeness, likeness
from distrib._formats.text.cells import (
    EMPTY,
    OTHER,
    PACKED_SIGNS,
    ROOT_OF_UNITY,
    WORD,
    Vocabulary,
    split,
)
from distrib._formats.text.faults import LineError, OtherKindError
from distrib._formats.text.tables.columns import Columns, counts
from distrib._formats.text.tables.lines import Line

_TOTAL = re.compile(r"(?i)\W*+(?:\w++ )?(?:total|sum)s?\b")
_FEW_NUMBERS = re.compile(r"[0-9]{1,6}[.:]?(?: [0-9]{1,6}){0,2}|[-+]1?")
_LONGEST_LABEL = 40  # characters in which "total" is sought
_NEARBY = 3  # rows whose symbols are taken for those of the whole table
_TELLING = 4  # entries in a line, which make it look like a row of any table
_SLIPPING_WIDTH = 6  # from which a table that is one line off a square has lost or gained it
_SHARE_OF_SIGNS = 0.7  # in a packed row that is damaged


@dataclass
class Table:
    """The lines that hold a matrix, and its cells."""

    lines: list[Line]
    columns: Columns
    grid: Grid
    fault: LineError | None = None
    is_cut: bool = False  # by a damaged line, beyond which it may go on

    @property
    def widest_gap(self) -> int:
        return max((line.gap for line in self.lines[1:]), default=0)

    def candidate(self) -> Candidate:
        """The table as a candidate. Its shape and its cells say whether it is a square of signs."""
        entries = self.columns.entries
        sample = [line.cells[entries.start : entries.stop] for line in self.lines[:SAMPLE_ROWS]]
        has_slipped = abs(len(self.lines) - len(entries)) == 1 and len(entries) >= _SLIPPING_WIDTH
        height = len(entries) if self.is_cut or has_slipped else len(self.lines)
        is_plain = likeness(sample, height, self.grid.vocabulary) is Likeness.PLAIN
        alike = Likeness.PLAIN if is_plain else Likeness.POSSIBLE
        return Candidate(self.lines[0].number, alike, None if self.fault else self.grid, self.fault)


def not_an_entry(number: int, token: str) -> LineError:
    """The fault of a row with this token in it."""
    token = token.strip()
    if not token:
        return LineError(number, "this row has an empty cell. Write 0 for a zero.")
    if token in ("...", "..", "\\cdots", "\\ldots", "\\dots"):
        return OtherKindError(number, "the matrix is printed with '...' in it. Print it whole.")
    if ROOT_OF_UNITY.search(token):
        problem = f"{shorten(token, 24)!r} may be one of the other roots of unity."
        return OtherKindError(number, f"{problem} {ONLY_UNITS}.")
    return LineError(number, f"{shorten(token, 24)!r} is not an entry, in what looks like a row.")


def wrong_length(number: int, length: int, wanted: int) -> LineError:
    """The fault of a row that is too long or too short."""
    entries = "1 entry" if length == 1 else f"{length} entries"
    return LineError(number, f"this row has {entries}, and the others have {wanted}.")


def is_total(line: Line) -> bool:
    """Whether a line is labelled as one of sums."""
    if line.given is not None:
        return any(_TOTAL.match(str(field)) for field in line.given[:2])
    return bool(_TOTAL.match(line.name or line.text[:_LONGEST_LABEL]))


def _culprit(line: Line, model: Line, columns: Columns, vocabulary: Vocabulary) -> str | None:
    """The field of a line that stands where the model has an entry, and is none."""
    fields, model_fields = line.fields(), model.fields()
    if len(fields) == 1:  # perhaps packed
        fields = list(fields[0])
    first = columns.entries.start + model.offset
    if "..." in line.text:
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


def _resembles_packed_row(text: str, table: Table) -> bool:
    """Whether a text is about as long as a table's packed rows, and mostly of their signs."""
    width = table.columns.width
    shortest = max(_TELLING, width / 2)
    longest = 1.5 * width + _TELLING
    if not shortest <= len(text) <= longest:
        return False
    rows = "".join(line.text[-width:] for line in table.lines[: _NEARBY + 1])
    signs = sum(text.count(sign) for sign in PACKED_SIGNS if sign in rows)
    return signs >= _SHARE_OF_SIGNS * len(text)


def _resembles_row(line: Line, table: Table, *, touches: bool) -> bool:
    """Whether a line outside a table is more likely one of its rows, damaged."""
    vocabulary = table.grid.vocabulary
    width = table.columns.width
    tokens = _tokens(line)
    marks = vocabulary.read(tokens)
    model_length = len(_tokens(table.lines[0]))
    if is_total(line) or counts(marks.strip(WORD), vocabulary):
        return False
    used = set("".join(x.run for x in table.lines[:_NEARBY]) + vocabulary.read(["1", "-1"]))
    entries = sum(mark in used for mark in marks)
    if touches and ("NA" in tokens or "..." in tokens):
        return entries > 0
    foreign = set(marks.strip(WORD)) - vocabulary.usual - used
    if foreign and WORD not in foreign:  # other numbers: sums, perhaps
        return touches and len(marks) == model_length > 2
    if table.lines[0].is_packed and _resembles_packed_row("".join(tokens), table):
        return True
    room = width if abs(len(tokens) - model_length) <= 1 else len(marks)  # beside its labels
    has_enough = entries >= _TELLING or (entries >= 2 and 2 * entries >= width)
    return has_enough and 2 * entries > room


def _tokens(line: Line) -> list[str]:
    if line.given is not None:
        return [field for field in line.fields() if field]
    return split(line.text)


def _stray_fault(line: Line, table: Table, count: int, *, touches: bool) -> LineError | None:
    """What is wrong if a line beside a table may be a part of it. `count` tables come before."""
    text = " ".join(_tokens(line)[:4])
    if line.name or not _FEW_NUMBERS.fullmatch(text):
        if not _resembles_row(line, table, touches=touches):
            return None
        return wrong_row(line, table.lines[0], table.columns, table.grid.vocabulary)
    numbers = [int(digits) for digits in re.findall(r"(?<![-+])\d+", text)]
    captions = [[count], [count + 1], [0, 1], [1, 2], [0, 1, 2], [1, 2, 3]]  # a number or a header
    is_below = line.number > table.lines[0].number
    if not touches or numbers in captions or len(table.lines) in numbers[:2]:
        return None
    if is_below and max(numbers, default=0) > 1:  # a result, or the caption of the next
        return None
    return LineError(line.number, f"{text!r} is neither a whole row nor the order of a matrix.")


def _side(line: Line) -> int:
    """How many symbols a line has, if they may be a row in an unknown notation, and else 0."""
    tokens = _tokens(line)
    symbols = list(tokens[0]) if len(tokens) == 1 else [token.lstrip("-") for token in tokens]
    repeats = len(set(symbols)) <= max(2, len(symbols) / 2) < len(symbols)
    is_terse = len(tokens) > 2 and not re.search(r"[=:]|[^\W\d]{3}", " ".join(tokens))
    return len(symbols) if (repeats or is_terse) and "=" not in line.name else 0


def unread_squares(lines: list[Line], vocabulary: Vocabulary) -> Iterator[Candidate]:
    """The lines that form a square of symbols: a matrix, though none of it can be read."""
    for side, run in itertools.groupby(lines, _side):
        square = list(itertools.islice(run, side))
        if side and len(square) == side:
            rows = (x if len(x) > 1 else x[0] for x in map(_tokens, square))
            wrong = (x for row in rows for x in row if vocabulary[x] not in vocabulary.usual)
            fault = not_an_entry(square[0].number, next(wrong, square[0].text))
            yield Candidate(fault.number, Likeness.POSSIBLE, fault=fault)


def explained(outside: list[Line], tables: list[Table], page: list[Line]) -> list[Candidate]:
    """Hold each line that is outside the tables against the one before it and the one after.

    One that is like a row damages a table that it touches, and is else a candidate of its own.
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
            fault = _stray_fault(line, table, k, touches=touches)
            if fault and touches and not table.is_cut:
                table.is_cut = len(table.grid.rows) == len(table.lines) <= table.columns.width
                table.fault = fault if table.is_cut else table.fault or fault
            elif fault:
                found[line.number] = Candidate(line.number, Likeness.UNLIKELY, fault=fault)
    return list(found.values())
