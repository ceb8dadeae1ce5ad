"""Grouping the lines of a page into tables, without their headers, labels and notes."""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Callable, Iterable

from distrib._formats.text import misfits, page
from distrib._formats.text.lines import Line, LineError, Numbered, Table
from distrib._formats.text.tokens import EMPTY, WORD, Vocabulary, split


def _is_row(line: Line) -> bool:
    return len(line.numbers) > 1 and not (line.text[:1] not in "+-01" and misfits.is_total(line))


def _alike(one: Line, other: Line) -> bool:
    same = len(one.cells) == len(other.cells) or len(one.numbers) == len(other.numbers)
    return same and _is_row(other) and one.compact == other.compact


def _block(lines: list[Line], start: int, vocabulary: Vocabulary) -> list[Line]:
    """The first rows of the table that starts here, if one does. The second may be damaged."""
    first, after = lines[start], lines[start + 1 : start + 3]
    if not (_is_row(first) and any(_alike(first, x) and _is_row(after[0]) for x in after)):
        return []
    width, rest = len(first.numbers), lines[start + 1 : start + len(first.numbers) + 3]
    block = [first, *itertools.takewhile(lambda x: _is_row(x) and x.gap <= after[0].gap, rest)]
    spare = len(block) == width + 1 or (len(block) == width + 2 and width % 4 == 3)
    is_order = spare and first.text.split() == ["2", "2"]
    is_header = misfits.counts(first.numbers, vocabulary, small=spare)
    return [] if is_order or is_header else block[:width]


def _entry_columns(block: list[Line], vocabulary: Vocabulary) -> tuple[range, int]:
    """The columns between the labels and the notes, and how many of the notes may be numbers."""
    usual, sample = vocabulary.usual, "".join(line.numbers for line in block[:4])
    if not usual.issuperset(marks := set(sample) - {WORD, EMPTY}):  # the commonest size is a scale
        sizes = {mark: f"{abs(vocabulary.cells[mark].value):.3g}" for mark in marks}
        ((scale, _),) = Counter(sizes[x] for x in sample if sizes.get(x, "0") != "0").most_common(1)
        usual = usual | {mark for mark in marks if sizes[mark] == scale}

    def is_margin(k: int) -> bool:
        column = "".join(line.cells[k : k + 1] or WORD for line in block)
        fits = len(block) == stop - start - 1 or vocabulary["-1"] in sample  # and so no exponents
        names_rows = misfits.counts(column, vocabulary, small=fits)
        return names_rows or 2 * sum(map(usual.__contains__, column)) < len(block)

    ((end, _),) = Counter(len(line.cells.rstrip(WORD)) for line in block).most_common(1)
    start, stop = 0, end
    while start < stop and is_margin(start):
        start += 1
    while start < stop and is_margin(stop - 1):
        stop -= 1
    noted = 2 * sum(line.cells.endswith(WORD) for line in block) > len(block)
    return range(start, stop), max(end - stop, noted)


def _table(
    lines: list[Line], start: int, block: list[Line], vocabulary: Vocabulary
) -> Table | None:
    columns, notes = _entry_columns(block, vocabulary)
    empty = columns if EMPTY in block[0].cells else ()
    spacers = [k for k in empty if all(line.cells[k : k + 1] == EMPTY for line in block)]
    width, table = len(columns) - len(spacers), Table([], [], vocabulary)
    for line in lines[start : start + width + 2] if width > 1 else ():
        if len(table.rows) >= width:  # another matrix must be set off more than these rows are
            if not _alike(table.lines[-1], line) or line.gap > max(x.gap for x in table.lines[1:]):
                break
            if len(table.rows) > width or width % 4 != 3:  # a screening design has one row more
                raise misfits.not_square(table, line)
        elif not _is_row(line) or misfits.counts(line.numbers, vocabulary, small=False):
            break
        entries, rest = line.cells[columns.start : columns.stop], line.cells[columns.stop :]
        if spacers and all(line.cells[k : k + 1] == EMPTY for k in spacers):
            entries = entries.replace(EMPTY, "", len(spacers))
        too_long = len(rest.rstrip(WORD)) > notes or (rest[1:] and rest[0] in vocabulary.usual)
        if WORD in entries or EMPTY in entries or len(entries) != width or too_long:
            raise misfits.wrong_row(line, entries + rest, width, vocabulary)
        table.lines.append(line)
        table.rows.append(entries)
    if columns.start and any(line.cells[0] != EMPTY for line in table.lines):
        table.notes.append("first column taken as row labels")
    if any(len(line.cells) > columns.stop for line in table.lines):
        table.notes.append("what follows the entries taken as notes")
    return table if table.rows else None


def _find(lines: list[Line], vocabulary: Vocabulary, listed: list[Table]) -> list[Table]:
    tables, outside, k = list(listed), list[Line](), 0
    while k < len(lines):
        block = _block(lines, k, vocabulary)
        if not block or not (table := _table(lines, k, block, vocabulary)):
            outside += block or [lines[k]]
            k += len(block) or 1
            continue
        k += len(table.rows)
        if len(table.rows) < len(table.rows[0]):  # the likeliest cause is a damaged row beside them
            for line in lines[k : k + 1] + outside[:-3:-1]:
                misfits.require_unlike(line, table)
            raise misfits.not_square(table)
        tables.append(table)
    if not tables and sum("=" not in line.text for line in outside) <= 3:  # a title, at the most
        lone = [(x, vocabulary.read(split(x.text))) for x in outside]
        if len(lone := [(x, mark) for x, mark in lone if mark in vocabulary.usual]) == 1:
            return [Table([lone[0][0]], [lone[0][1]], vocabulary)]  # order 1
    tables.sort(key=lambda table: table.lines[0].number)
    misfits.require_explained(outside, tables, vocabulary)
    return tables


def read(texts: Callable[[], Iterable[Numbered]], listed: Iterable[Table] = ()) -> list[Table]:
    """The tables of a page, in order with those that were `listed` in its statements.

    A name without a sign, such as x1, is a label, unless the page cannot be read that way.
    """
    errors = []
    for vocabulary in (Vocabulary(lambda cell: not cell.plain), Vocabulary(lambda _: True)):
        try:
            if found := _find(page.lines(texts(), vocabulary), vocabulary, list(listed)):
                return found
        except LineError as error:
            errors.append(error)
        if not vocabulary.variables:
            break
    if errors:
        raise errors[0 if all(cell.plain for cell in vocabulary.variables) else -1]
    return []
