"""Which columns of a table hold entries. Each of the others must be a label or a note."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from dataclasses import dataclass, field

from distrib._formats.text.cells import EMPTY, WORD, Vocabulary, split
from distrib._formats.text.tables.lines import Line

_BOOKKEEPING = re.compile(  # the columns that programs for experiments put beside the factors
    r"(?i)(?:std|standard|run)?[ ._]?(?:order|no\.?|number)?"
    r"|bl(?:oc)?ks?|pt[ ._]?type|cent(?:er|re)[ ._]?pt|rep(?:licate)?s?"
)
_NUMBERED_BLOCK = re.compile(r"(?i)(?:block|day|batch|rep(?:licate)?) \d++")
_LARGEST_EXPONENT = 3  # of i
_LONGEST_INDEX = 8  # digits, at the end of a column's name
_LONGEST_NAME = 24  # characters that a message quotes
_SAMPLE_ROWS = 4


def _numbers(marks: str, vocabulary: Vocabulary) -> list[float] | None:
    """The values of some marks, if all are numbers without a sign."""
    cells = [vocabulary.cells.get(mark) for mark in marks]
    values = [cell.value.real for cell in cells if cell and cell.is_plain and not cell.name]
    return values if len(values) == len(marks) else None


def counts(
    marks: str, vocabulary: Vocabulary, *, if_small: bool = True, in_order: bool = True
) -> bool:
    """Whether some cells name rows or columns: they count upwards, or are different names.

    0 1 2 3 and a b c d might be entries too, and are taken for names only with `if_small`.
    """
    if len(marks) < 2 or marks[0] in marks[1:] or len(set(marks)) < len(marks):
        return False
    values = _numbers(marks, vocabulary)
    if values is None:
        cells = map(vocabulary.cells.get, marks)
        return if_small and all(cell is None or (cell.is_plain and cell.name) for cell in cells)
    if not in_order:
        values.sort()
    is_consecutive = all(later == value + 1 for value, later in itertools.pairwise(values))
    return is_consecutive and (if_small or values[-1] > _LARGEST_EXPONENT)


def _continues(name: str, following: str) -> bool:
    """Whether two names are of one series, as C and D are, or x9 and x10."""
    if len(name) == len(following) == 1:
        return ord(following) == ord(name) + 1
    stem = name.rstrip("0123456789")
    index = name.removeprefix(stem)
    return 0 < len(index) <= _LONGEST_INDEX and following == f"{stem}{int(index) + 1}"


@dataclass
class Columns:
    """The places of the entries among the marks of a table's lines."""

    entries: range
    spacers: list[int]  # empty columns among them
    numeric_notes: int  # how many marks after the entries may be numbers
    notes: list[str] = field(default_factory=list)
    doubt: str = ""

    @property
    def width(self) -> int:
        return len(self.entries) - len(self.spacers)


class Layout:
    """Looks at the first rows of a table, and at the line above them."""

    def __init__(self, block: list[Line], header: Line | None, vocabulary: Vocabulary) -> None:
        self._block = block
        self._vocabulary = vocabulary
        self._sample = "".join(line.run for line in block[:_SAMPLE_ROWS])
        self._entries = vocabulary.usual | vocabulary.entry_marks(self._sample)
        self._is_signed = vocabulary["-1"] in self._sample or bool(vocabulary.levels)
        self._names = self._header_names(header) if header else []

    def _header_names(self, header: Line) -> list[str]:
        """The header's fields, if they can be matched with those of the rows."""
        first = self._block[0]
        if header.given is None and first.delimiter:
            header = Line(header.number, header.text, "", first.delimiter)
        names = [name.strip() for name in header.fields()]
        if first.delimiter and len(names) > 1:
            return names
        return names if len(names) == len(first.fields()) else []

    def _name(self, k: int) -> str:
        place = k + self._block[0].offset
        return self._names[place] if 0 <= place < len(self._names) else ""

    def _column(self, k: int) -> str:
        return "".join(line.cells[k : k + 1] or WORD for line in self._block)

    def _is_bookkeeping(self, k: int) -> bool:
        """Whether a column has a name such as "Run order" or "Block", and numbers that fit it."""
        values = _numbers(self._column(k), self._vocabulary)
        is_named = bool(self._name(k) and _BOOKKEEPING.fullmatch(self._name(k)))
        return is_named and values is not None and (self._is_signed or 0 not in values)

    def _is_margin(self, k: int, width: int) -> bool:
        """Whether the first or the last of `width` columns holds labels or notes."""
        column = self._column(k)
        no_exponents = self._is_signed or len(self._block) == width - 1
        if counts(column, self._vocabulary, if_small=no_exponents):
            return True
        if counts(column, self._vocabulary, if_small=self._is_signed, in_order=False):
            return True
        entries = sum(mark in self._entries for mark in column)
        return 2 * entries < len(column) or self._is_bookkeeping(k)

    def columns(self) -> Columns:
        """The columns that are left when the margins are taken off both sides."""
        ends = Counter(len(line.cells.rstrip(WORD)) for line in self._block)
        ((end, _),) = ends.most_common(1)
        start, stop = 0, end
        while start < stop and self._is_margin(start, stop - start):
            start += 1
        while start < stop and self._is_margin(stop - 1, stop - start):
            stop -= 1
        holes = (hole.start() for hole in re.finditer(EMPTY, self._block[0].cells))
        spacers = [k for k in holes if start <= k < stop and set(self._column(k)) == {EMPTY}]
        with_notes = sum(line.cells.endswith(WORD) for line in self._block)
        has_notes = 2 * with_notes > len(self._block)
        found = Columns(range(start, stop), spacers, max(end - stop, int(has_notes)))
        if start < stop:
            self._account(found, [*range(start), *range(stop, end)])
        return found

    def _account(self, found: Columns, margins: list[int]) -> None:
        """Note each column that is left out and might have been one of entries."""
        for k in margins:
            column = self._column(k)
            if counts(column, self._vocabulary, in_order=False) or set(column) <= {WORD, EMPTY}:
                continue
            found.notes.append(f"{self._title(k)} left out")
            if not self._is_bookkeeping(k) and self._may_be_entries(column):
                found.doubt = f"{self._title(k)} may be a column of damaged entries"
        first, last = found.entries[0], found.entries[-1]
        if _continues(self._name(first - 1), self._name(first)):
            found.doubt = f"{self._title(first - 1)} is named like a column of entries"
        if _continues(self._name(last), self._name(last + 1)):
            found.doubt = f"{self._title(last + 1)} is named like a column of entries"

    def _may_be_entries(self, column: str) -> bool:
        """Whether a column has few sizes or many units. Measurements have many sizes."""
        cells = [self._vocabulary.cells[mark] for mark in column if mark not in (WORD, EMPTY)]
        sizes = {cell.size for cell in cells if not cell.name} - {"0"}
        units = sum(cell.is_unit and not cell.name for cell in cells)
        return 0 < len(sizes) <= 2 or 4 * units > len(column)

    def _title(self, k: int) -> str:
        name = self._name(k)
        return (
            f"the column {name[:_LONGEST_NAME]!r}"
            if name
            else f"column {k + self._block[0].offset + 1}"
        )


def _inner_ends(block: list[Line], *, of_labels: bool) -> list[str]:
    """The token of each label, or of each note, that stands next to the entries.

    There are none unless every line has such a text, of several tokens.
    """
    ends = []
    for line in block:
        if line.cells[0 if of_labels else -1] != WORD:
            return []
        fields = line.fields()
        place = line.offset if of_labels else line.offset + len(line.cells) - 1
        tokens = split(fields[min(place, len(fields) - 1)])
        if len(tokens) < 2 or _NUMBERED_BLOCK.fullmatch(" ".join(tokens)):
            return []
        ends.append(tokens[-1 if of_labels else 0])
    return ends


def asides_hold_entries(block: list[Line], vocabulary: Vocabulary) -> bool:
    """Whether every label ends in an entry, as `r1 -1, 1, 1, 1` does, or every note starts so."""
    if not all(line.delimiter and line.given is None for line in block):
        return False
    is_square = len(block) == len(block[0].run)
    for of_labels in (True, False):
        marks = vocabulary.read(_inner_ends(block, of_labels=of_labels))
        if marks and vocabulary.usual.issuperset(marks):
            is_signed = not all(vocabulary.cells[mark].is_plain for mark in marks)
            if not counts(marks, vocabulary) and (is_signed or not is_square):
                return True
    return False
