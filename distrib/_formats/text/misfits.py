"""Lines that are no row of a table: whether they can be passed over, and what is wrong if not."""

from __future__ import annotations

import bisect
import itertools
import re

from distrib._formats.text.lines import Line, LineError, Table
from distrib._formats.text.tokens import EMPTY, SIGNS, WORD, Vocabulary, split


def is_total(line: Line) -> bool:
    return bool(re.match(r"(?i)\W*(?:\w+ )?(?:total|sum)s?\b", line.text[:40]))


def counts(marks: str, vocabulary: Vocabulary, *, small: bool = True) -> bool:
    """Whether cells name rows or columns. Only if `small` do 0 1 2 3 and a b c d count."""
    if len(marks) < 2 or marks[0] in marks[1:] or len(set(marks)) < len(marks):
        return False
    cells = [vocabulary.cells.get(mark) for mark in marks]
    values = [cell.value.real for cell in cells if cell and cell.plain and not cell.name]
    if len(values) < len(marks):
        return small and all(not cell or (cell.plain and cell.name) for cell in cells)
    return all(b == a + 1 for a, b in itertools.pairwise(values)) and (small or values[-1] > 3)


def wrong_row(line: Line, entries: str, wanted: int, vocabulary: Vocabulary) -> LineError:
    """Why the cells from a line's first entry on are not those of a row."""
    count, ends_open = len(entries.rstrip(WORD)), line.text.rstrip(" ").endswith((",", ";", "\t"))
    if "..." in line.text:
        return LineError(line.number, "the matrix is printed with '...' in it. Print it whole.")
    has_hole = re.search(r"([,;\t]) *\1", line.text.strip(",;\t "))
    if EMPTY in entries or (count < wanted and (has_hole or (ends_open and WORD not in entries))):
        return LineError(line.number, "this row has an empty cell. Write 0 for a zero.")
    inside = vocabulary.read(split(line.text)).strip(WORD)
    if WORD in entries[:wanted] or (WORD in inside and len(inside) <= wanted + 1):
        return line.refusal(WORD, vocabulary, "is not an entry, in what looks like a row")
    if count == wanted and (foreign := [x for x in entries[:count] if x not in vocabulary.usual]):
        return line.refusal(foreign[0], vocabulary, "is not 0, ±1 or ±i, or an exponent of i")
    problem = f"this row has {count} entries, and the others have {wanted}."
    return LineError(line.number, problem if count != wanted else "this row is in no matrix.")


def not_square(table: Table, more: Line | None = None) -> LineError:
    rows = f"{'more than ' * bool(more)}{len(table.rows)} row{'s' * (len(table.rows) > 1)}"
    return LineError(
        (more or table.lines[-1]).number,
        f"the matrix that starts on line {table.lines[0].number} is not square: it has {rows} of "
        f"{len(table.rows[0])} entries.",
    )


def _resembles_row(line: Line, table: Table) -> bool:
    n, model, vocabulary = len(table.rows[0]), table.lines[0], table.vocabulary
    tokens, used = split(line.text), set("".join(table.rows[:3]) + vocabulary.read(["1", "-1"]))
    cells = vocabulary.read(tokens)
    if is_total(line) or counts(cells.strip(WORD), vocabulary):
        return False
    if "NA" in tokens and line.number == table.lines[-1].number + 1 and len(tokens) >= n:
        return True
    others = {vocabulary.cells.get(x) for x in set(cells.strip(WORD)) - vocabulary.usual - used}
    if others and None not in others:  # sums, perhaps
        touches = line.number in (model.number - 1, table.lines[-1].number + 1)
        return touches and len(cells) == len(split(model.text)) > 2
    if model.compact and max(4, n / 2) <= len(text := "".join(tokens)) <= 1.5 * n + 4:
        signs = {x for row in table.lines[:4] for x in SIGNS if x in row.text[-n:]}
        if sum(map(text.count, signs)) >= 0.7 * len(text):
            return True
    entries = sum(cell in used for cell in cells)
    room = n if abs(len(tokens) - len(split(model.text))) <= 1 else len(cells)  # beside its labels
    return "..." in tokens[1:-1] or (entries >= min(max(2, n / 2), 4) and 2 * entries > room)


def require_unlike(line: Line, table: Table) -> None:
    """Refuse a line outside a table that is more likely one of its rows, damaged."""
    if table.value is None and _resembles_row(line, table):
        labels = table.lines[0].cells.find(table.rows[0][:3])
        raise wrong_row(line, line.cells[max(labels, 0) :], len(table.rows[0]), table.vocabulary)


def _require_no_square(lines: list[Line], vocabulary: Vocabulary) -> None:
    """Lines that form a square of symbols are a matrix, even if none of it can be read."""
    start, side, symbols = 0, 0, set[str]()
    for k, line in enumerate(lines):
        tokens = split(line.text)
        cells = list(tokens[0]) if len(tokens) == 1 else [token.lstrip("-") for token in tokens]
        repeats = len(set(cells)) <= max(2, len(cells) / 2) < len(cells)
        terse = len(tokens) > 1 and not re.search(r"[=:]|[^\W\d]{3}", line.text)
        size = len(cells) if repeats or terse else 0
        follows = size == side and (size > 2 or symbols & set(cells))
        start, side, symbols = start if follows else k, size, set(cells)
        if k + 1 - start == size > 1:
            cells_read = vocabulary.read(split(lines[start].text))
            raise wrong_row(lines[start], cells_read, size, vocabulary)


def _is_caption(numbers: list[int], tables: list[Table], k: int) -> bool:
    """Whether some numbers above the k-th table are its order, its number or a header."""
    if k == len(tables):
        return max(numbers) > 3
    is_header = len(numbers) > 1 and numbers in ([0, 1], [1, 2], [0, 1, 2], [1, 2, 3])
    is_count = numbers in ([k], [k + 1], [len(tables)])
    return is_header or is_count or len(tables[k].rows) in numbers[:2]


def require_explained(lines: list[Line], tables: list[Table], vocabulary: Vocabulary) -> None:
    """Hold each line that is outside the tables against the one before it and the one after."""
    _require_no_square(lines, vocabulary)
    starts = [table.lines[0].number for table in tables]
    for line in lines if tables else ():
        k, text = bisect.bisect_left(starts, line.number), " ".join(split(line.text[:80]))
        if re.fullmatch(r"[0-9]{1,6}[.:]?(?: [0-9]{1,6}){0,2}|[-+]1?", text):
            numbers = list(map(int, re.findall(r"(?<![-+])\d+", text)))
            if not (numbers and _is_caption(numbers, tables, k)):
                problem = f"{text!r} is neither a whole row nor the order of a matrix below it."
                raise LineError(line.number, problem)
        else:
            for table in tables[max(k - 1, 0) : k + 1]:
                require_unlike(line, table)
