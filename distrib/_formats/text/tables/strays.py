"""Lines that are no sound row: what is wrong with them, or whether they can be passed over."""

from __future__ import annotations

import bisect
import re
from dataclasses import dataclass

from distrib._errors import shorten
from distrib._formats.text.candidates import Grid
from distrib._formats.text.cells import EMPTY, OTHER, PACKED_SIGNS, WORD, Vocabulary, split
from distrib._formats.text.faults import LineError
from distrib._formats.text.tables.columns import Columns, counts
from distrib._formats.text.tables.lines import Line

_TOTAL = re.compile(r"(?i)\W*+(?:\w++ )?(?:total|sum)s?\b")
_FEW_NUMBERS = re.compile(r"[0-9]{1,6}[.:]?(?: [0-9]{1,6}){0,2}|[-+]1?")
_LONGEST_LABEL = 40  # characters in which "total" is sought
_NEARBY = 3  # rows whose symbols are taken for those of the whole table
_TELLING = 4  # entries in a line, which make it look like a row of any table
_SHARE_OF_SIGNS = 0.7  # in a packed row that is damaged


@dataclass
class Table:
    """The lines that hold a matrix, and its cells."""

    lines: list[Line]
    columns: Columns
    grid: Grid


def not_an_entry(number: int, token: str) -> LineError:
    """The fault of a row with this token in it."""
    token = token.strip()
    if not token:
        return LineError(number, "this row has an empty cell. Write 0 for a zero.")
    if token in ("...", "..", "\\cdots", "\\ldots", "\\dots"):
        return LineError(number, "the matrix is printed with '...' in it. Print it whole.")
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


def _resembles_row(line: Line, table: Table) -> bool:
    """Whether a line outside a table is more likely one of its rows, damaged."""
    vocabulary = table.grid.vocabulary
    width = table.columns.width
    tokens = _tokens(line)
    marks = vocabulary.read(tokens)
    model_length = len(_tokens(table.lines[0]))
    touches = line.number in (table.lines[0].number - 1, table.lines[-1].number + 1)
    if is_total(line) or counts(marks.strip(WORD), vocabulary):
        return False
    if "NA" in tokens and touches and len(tokens) >= width:
        return True
    used = set("".join(table.grid.rows[:_NEARBY]) + vocabulary.read(["1", "-1"]))
    foreign = set(marks.strip(WORD)) - vocabulary.usual - used
    if foreign and WORD not in foreign:  # other numbers: sums, perhaps
        return touches and len(marks) == model_length > 2
    if table.lines[0].is_packed and _resembles_packed_row("".join(tokens), table):
        return True
    entries = sum(mark in used for mark in marks)
    room = width if abs(len(tokens) - model_length) <= 1 else len(marks)  # beside its labels
    has_enough = entries >= _TELLING or (entries >= 2 and 2 * entries >= width)
    return "..." in tokens[1:-1] or (has_enough and 2 * entries > room)


def _tokens(line: Line) -> list[str]:
    if line.given is not None:
        return [field for field in line.fields() if field]
    return split(line.text)


def require_unlike(line: Line, table: Table) -> None:
    """Refuse a line outside a table that is more likely one of its rows, damaged."""
    if _resembles_row(line, table):
        raise wrong_row(line, table.lines[0], table.columns, table.grid.vocabulary)


def _side(line: Line) -> tuple[int, set[str]]:
    """How many symbols a line has, if they may be a row in an unknown notation, and which."""
    tokens = _tokens(line)
    symbols = list(tokens[0]) if len(tokens) == 1 else [token.lstrip("-") for token in tokens]
    distinct = set(symbols)
    repeats = len(distinct) <= max(2, len(symbols) / 2) < len(symbols)
    is_terse = len(tokens) > 1 and not re.search(r"[=:]|[^\W\d]{3}", " ".join(tokens))
    return (len(symbols) if repeats or is_terse else 0), distinct


def unread_square(lines: list[Line], vocabulary: Vocabulary) -> LineError | None:
    """The fault of lines that form a square of symbols: a matrix, though none of it can be read."""
    start = 0  # of the lines so far that have one length
    side = 0  # that length
    previous: set[str] = set()  # the symbols of the line above
    for k, line in enumerate(lines):
        size, symbols = (0, set()) if "=" in line.name else _side(line)
        if size != side or (size <= 2 and not symbols & previous):
            start = k
        side = size
        previous = symbols
        if size > 1 and k + 1 - start == size:
            tokens = _tokens(lines[start])
            tokens = list(tokens[0]) if len(tokens) == 1 else tokens
            token = next((x for x in tokens if vocabulary[x] not in vocabulary.usual), tokens[0])
            return not_an_entry(lines[start].number, token)
    return None


def _is_caption(numbers: list[int], tables: list[Table], k: int) -> bool:
    """Whether some numbers above the k-th table are its order, its number or a header."""
    if k == len(tables):
        return max(numbers) > 3  # a result, such as a determinant
    is_header = numbers in ([0, 1], [1, 2], [0, 1, 2], [1, 2, 3])
    is_count = numbers in ([k], [k + 1], [len(tables)])
    return is_header or is_count or len(tables[k].lines) in numbers[:2]


def require_explained(lines: list[Line], tables: list[Table]) -> None:
    """Hold each line that is outside the tables against the one before it and the one after."""
    if not tables:
        return
    starts = [table.lines[0].number for table in tables]
    for line in lines:
        following = bisect.bisect_left(starts, line.number)
        text = " ".join(_tokens(line)[:4])
        if _FEW_NUMBERS.fullmatch(text) and not line.name:
            numbers = [int(digits) for digits in re.findall(r"(?<![-+])\d+", text)]
            if not (numbers and _is_caption(numbers, tables, following)):
                problem = f"{text!r} is neither a whole row nor the order of a matrix below it."
                raise LineError(line.number, problem)
        else:
            for table in tables[max(following - 1, 0) : following + 1]:
                require_unlike(line, table)
