"""Grouping the lines of a page into tables."""

from __future__ import annotations

import itertools
import re

from distrib._formats.text.candidates import Grid
from distrib._formats.text.cells import EMPTY, OTHER, WORD, Vocabulary, split
from distrib._formats.text.faults import LineError
from distrib._formats.text.tables import columns, damage, lines
from distrib._formats.text.tables.columns import Columns, counts
from distrib._formats.text.tables.damage import Table
from distrib._formats.text.tables.lines import Line

_SPARE_ROWS = 3  # A table may exceed a square by a header, a screening design's run and a slip.
_FEW_ROWS = 4  # fewer may well be sentences or statements
_BARE_NAME = re.compile(r"[\w\"']*+(?:\n#?\d++)?[.)]?")  # such as "r1" or "row 1"
_SHORT_CELLS = re.compile(r"(?:[\w .#'-]*+\n?){1,3}+")
_OPERATOR_BEFORE = re.compile(r"[*/^@]\Z")
_OPERATOR_AFTER = re.compile(r"[*/^@'`]|\.[*/^']")


def _is_row(line: Line) -> bool:
    return len(line.run) > 1 and not damage.is_total(line)


def _are_alike(one: Line, other: Line) -> bool:
    """Whether another line could be a row of the same table."""
    has_same_length = len(one.cells) == len(other.cells) or len(one.run) == len(other.run)
    return has_same_length and _is_row(other) and one.is_packed == other.is_packed


def _is_screening(height: int, width: int) -> bool:
    """Whether this is the shape of a Hadamard matrix without its column of ones."""
    return height % 4 == 0 and height == width + 1


class Grouper:
    """Goes down a page, and sorts its lines into those of tables and those outside."""

    def __init__(self, page: list[Line], vocabulary: Vocabulary) -> None:
        self._page = page
        self._vocabulary = vocabulary
        self.tables: list[Table] = []
        self.outside: list[Line] = []

    def run(self) -> None:
        """Fill `tables` and `outside`."""
        k = 0
        while k < len(self._page):
            block = self._block(k)
            if block and columns.asides_hold_entries(block, self._vocabulary):
                self._cut_loosely(k, k + len(block) + _SPARE_ROWS)
                block = self._block(k)
            if block and (table := self._table(k, block)):
                self.tables.append(table)
                k += len(table.lines)
            else:
                self.outside += block or [self._page[k]]
                k += len(block) or 1

    def _cut_loosely(self, start: int, stop: int) -> None:
        """Cut some lines anew, with spaces as separators beside their delimiter."""
        for k, line in enumerate(self._page[start:stop], start):
            self._page[k] = lines.of_text(line.number, line.text, self._vocabulary, loosely=True)
            self._page[k].gap = line.gap

    def _block(self, start: int) -> list[Line]:
        """The first rows of the table that starts here, if one does. The second may be damaged."""
        first, *following = self._page[start : start + 3]
        if not (_is_row(first) and following and _is_row(following[0])):
            return []
        if not any(_are_alike(first, line) for line in following):
            return []
        width = len(first.run)
        block = [first]
        for k in range(start + 1, min(start + width + _SPARE_ROWS, len(self._page))):
            if not _is_row(self._page[k]) or self._page[k].gap > following[0].gap:
                break
            block.append(self._page[k])
        has_spare_row = len(block) == width + 1 or _is_screening(len(block) - 1, width)
        is_order = has_spare_row and first.text.split() == ["2", "2"]
        is_signed = self._vocabulary["-1"] in "".join(line.run for line in block[1:4])
        if is_order or counts(first.run, self._vocabulary, if_small=has_spare_row or is_signed):
            return []
        return block[: width + 1] if _is_screening(len(block), width) else block[:width]

    def _header(self, start: int) -> Line | None:
        """The line above a table, unless it belongs to another."""
        above = self._page[start - 1] if start else None
        return above if self.outside and above is self.outside[-1] else None

    def _table(self, start: int, block: list[Line]) -> Table | None:
        """The table whose first rows are a block, to its last row, with its first fault."""
        header = self._header(start)
        found = columns.Layout(block, header, self._vocabulary).columns()
        rows = self._rows(start, found.width)
        if found.width < 2 or len(rows) < 2:
            return None
        grid = Grid([], [x.number for x in rows], self._vocabulary, [], found.notes, found.doubt)
        table = Table(rows, found, grid)
        try:
            self._fill(table)
            self._account(table, header)
        except LineError as fault:
            table.fault = self._row_of_units(start, rows[-1]) or fault
        return table

    def _row_of_units(self, start: int, last: Line) -> LineError | None:
        """The fault of a line under a header that has a dash, where the rows have none."""
        for header, line in itertools.pairwise(self._page[max(start - 2, 0) : start + 1]):
            has_dash = "-" in split(" ".join(line.fields())) and "-" not in last.fields()
            if has_dash and header.cells == WORD and not last.is_packed:
                return LineError(line.number, "this may be a row of units. If so, delete it.")
        return None

    def _rows(self, start: int, width: int) -> list[Line]:
        """The lines of a table. A wider gap ends it, unless it needs the rows that follow."""
        rows = [self._page[start]]
        widest_gap = 0
        for k in range(start + 1, len(self._page)):
            line = self._page[k]
            is_short = len(rows) < width
            is_alike = _are_alike(rows[-1], line)
            if line.gap > widest_gap:
                goes_on = is_short and (is_alike or len(rows) == 1) and not self._starts_table(k)
            elif is_short:
                goes_on = _is_row(line) and not counts(line.run, self._vocabulary, if_small=False)
            else:
                goes_on = is_alike
            if not goes_on:
                break
            rows.append(line)
            widest_gap = max(widest_gap, line.gap)
        return rows

    def _starts_table(self, start: int) -> bool:
        """Whether enough rows for a whole table follow a gap, and have no such gap among them."""
        first = self._page[start]
        width = len(first.run)
        height = width + 1 if _is_screening(width + 1, width) else width
        rest = self._page[start + 1 : start + height]
        return len(rest) == height - 1 and all(x.gap < first.gap and _is_row(x) for x in rest)

    def _fill(self, table: Table) -> None:
        """Put the entries of each row into the grid. A damaged row or a wrong shape is a fault."""
        found = table.columns
        model = next((x for x in table.lines if self._entries(x, found)), table.lines[0])
        for line in table.lines:
            entries = self._entries(line, found)
            if not entries:
                raise damage.wrong_row(line, model, found, self._vocabulary)
            table.grid.rows.append(entries)
        shape = len(table.lines), found.width
        if len(table.lines) != found.width and not _is_screening(max(shape), min(shape)):
            raise table.grid.not_square()

    def _entries(self, line: Line, found: Columns) -> str | None:
        """The marks of a line's entries, if it is a sound row."""
        entries = line.cells[found.entries.start : found.entries.stop]
        after = line.cells[found.entries.stop :]
        if found.spacers and all(line.cells[k : k + 1] == EMPTY for k in found.spacers):
            entries = entries.replace(EMPTY, "", len(found.spacers))
        if len(entries) != found.width or WORD in entries or EMPTY in entries or OTHER in entries:
            return None
        if len(after.rstrip(WORD)) > found.numeric_notes:
            return None
        has_extra_entry = len(after) > 1 and after[0] in self._vocabulary.usual
        return None if has_extra_entry and not found.notes else entries

    def _account(self, table: Table, header: Line | None) -> None:
        """Say what was taken as labels and notes, and where that is in doubt."""
        grid = table.grid
        entries = table.columns.entries
        if entries.start and any(line.cells[0] != EMPTY for line in table.lines):
            grid.remarks.append("first column taken as row labels")
            grid.is_labelled = True
        if any(len(line.cells) > entries.stop for line in table.lines):
            grid.remarks.append("what follows the entries taken as notes")
        if header and counts(header.run, self._vocabulary):
            grid.is_labelled = True
        self._account_for_text(table)
        if len(table.lines) < _FEW_ROWS and _may_be_prose(table):
            raise LineError(grid.lines[0], "these lines are prose or code, and no matrix.")

    def _account_for_text(self, table: Table) -> None:
        """Note the labels and notes that hold what may be an entry.

        That is a signed 1 in any of them, a lone 1 in all of them, or a 1 where others have words.
        """
        grid = table.grid
        asides = [_asides(line) for line in table.lines]
        for line, fields in zip(table.lines, asides, strict=True):
            tokens = split(" ".join(fields)) if fields else []
            if not grid.doubt and ("-1" in tokens or "+1" in tokens):
                grid.doubt = f"the text beside the entries on line {line.number} holds an entry"
                grid.notes.append(f"the text beside the entries on line {line.number} left out")
        if all("1" in map(str.strip, fields) for fields in asides):
            grid.notes.append("a 1 beside the entries of each row left out")
        stop = table.columns.entries.stop
        following = [line.cells[stop : stop + 1] for line in table.lines]
        if WORD not in following:
            return
        for mark in self._vocabulary.read(["1", "-1"]):
            if mark in following and not grid.notes:
                number = table.lines[following.index(mark)].number
                grid.notes.append(f"the number after the entries on line {number} left out")


def _asides(line: Line) -> list[str]:
    """The fields of a row's label and note. One that is an operator on the row is refused."""
    name = [line.name.rstrip(":=")] if line.name else []
    has_label, has_note = line.cells[0] == WORD, line.cells[-1] == WORD
    if not (has_label or has_note):
        return name
    is_unquoted = bool(line.delimiter) and line.given is None and '"' not in line.text
    if is_unquoted and not has_note:  # a long row need not be cut to its end
        fields = line.text.split(line.delimiter, line.offset + 1)[:-1]
    else:
        fields = line.fields()
    before = fields[: line.offset + 1] if has_label else []
    after = fields[line.offset + len(line.cells.rstrip(WORD)) :]
    is_operator = after and not line.delimiter and _OPERATOR_AFTER.match(after[0])
    if is_operator or damage.DOTS.intersection(after[:1]):
        raise damage.not_an_entry(line.number, after[0])
    if not line.delimiter and before and _OPERATOR_BEFORE.search(before[-1]):
        raise damage.not_an_entry(line.number, before[-1])
    return name + before + after


def _may_be_prose(table: Table) -> bool:
    """Whether a small table may be sentences or statements, which often hold a few numbers.

    Its rows must have different labels, and beside those only a note after signs, or some cells.
    """
    grid = table.grid
    labels = [line.fields()[0] for line in table.lines if line.cells[0] == WORD]
    numbers = [line.cells[0] for line in table.lines if table.columns.entries.start]
    are_no_names = len(set(labels)) < len(labels) or numbers[:1] == [grid.vocabulary["2"]]
    if grid.vocabulary.levels or are_no_names:
        return True
    has_variables = any(grid.vocabulary.cells[mark].is_variable for mark in "".join(grid.rows))
    has_free_notes = grid.is_signed and not (labels or has_variables or grid.doubt)
    for line in table.lines:
        if WORD in line.cells and line.given is None and not has_free_notes:
            pattern = _SHORT_CELLS if line.delimiter else _BARE_NAME
            has_brackets = any(bracket in line.text for bracket in "([{")
            is_formula = has_variables and not line.delimiter
            if has_brackets or is_formula or not pattern.fullmatch("\n".join(_asides(line))):
                return True
    return sum("=" in line.name for line in table.lines) > 1
