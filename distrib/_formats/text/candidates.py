"""What the readers find: grids of cells, and things that looked like a matrix and were none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto

from distrib._formats.text.cells import EMPTY, OTHER, WORD, Vocabulary
from distrib._formats.text.faults import LineError

Numbered = tuple[int, str]  # a line's number, and its text

SAMPLE_ROWS = 8
SAMPLE_CELLS = 500  # of a row
FEWEST_ENTRIES = 4  # those of a matrix of order 2
SHORTEST_SUSPECT = 9  # A flat list from this length on is named as skipped, if it could be square.

_LEAST_SQUARE = 4  # a smaller square of signs may well be other data
_CLEAN_ORDER = 6  # and so may a smaller square with many zeros


@dataclass(frozen=True)
class Formula:
    """What an expression makes of an entry x: `factor * x`, or `factor * exp(exponent * x)`."""

    factor: complex = 1
    exponent: complex | None = None

    @property
    def is_identity(self) -> bool:
        return self.factor == 1 and self.exponent is None


@dataclass(frozen=True)
class Cast:
    """A type or a ring that is named around a list, and the formula of what it is applied to."""

    word: str
    formula: Formula


@dataclass
class Grid:
    """The cells of one matrix, as they are written."""

    rows: list[str]  # of marks
    lines: list[int]  # the number of each row's line
    vocabulary: Vocabulary
    remarks: list[str] = field(default_factory=list)  # on its layout
    notes: list[str] = field(default_factory=list)  # which a verdict must repeat
    doubt: str = ""  # why a row or a column of it may have been lost
    is_labelled: bool = False
    formula: Formula | None = None  # every list has one; a table only inside an expression
    casts: tuple[Cast, ...] = ()
    reading: str | None = None  # where the notation says how its entries are meant

    @property
    def is_signed(self) -> bool:
        """Whether a cell of its first rows has a sign or an imaginary unit."""
        marks = set("".join(self.rows[:SAMPLE_ROWS]))
        return not all(self.vocabulary.cells[mark].is_plain for mark in marks)

    def not_square(self, advice: str = "") -> LineError:
        """The fault of this grid, if it has the wrong shape."""
        rows = "1 row" if len(self.rows) == 1 else f"{len(self.rows)} rows"
        shape = f"it has {rows} of {len(self.rows[0])} entries."
        problem = f"the matrix that starts on line {self.lines[0]} is not square: {shape}"
        return LineError(self.lines[-1], f"{problem} {advice}".rstrip())


class Likeness(Enum):
    """How much something looks like a matrix, from the most. It decides what a fault leads to."""

    SQUARE = auto()  # a square of signs, in which damage refuses the file
    POSSIBLE = auto()  # with a fault it is named as skipped, if the file has another matrix
    UNLIKELY = auto()  # it is named as skipped if the file has another matrix
    ASIDE = auto()  # it stands in a comment or the like, and is always named as skipped


@dataclass
class Candidate:
    """Something that looks like a matrix. It is sound if it has a grid and no fault."""

    line: int
    likeness: Likeness
    grid: Grid | None = None
    fault: LineError | None = None
    place: str = ""  # a sheet, a key or a cell, in which its lines are rows
    is_main: bool = False  # its key says that it is the matrix of the file

    def quoted_at(self, line: int) -> Candidate:
        """Move it to the line of the text within which its own text starts, and demote it."""
        lines = line - 1
        self.demote()
        self.line += lines
        if self.grid:
            self.grid.lines = [line + lines for line in self.grid.lines]
        if self.fault:
            self.fault.number += lines
        return self

    def demote(self) -> None:
        """Keep its faults from refusing a file that has another matrix."""
        if self.likeness is Likeness.SQUARE:
            self.likeness = Likeness.POSSIBLE


InnerReader = Callable[[str], list[Candidate]]  # of a text within a text, such as a string


def may_hold_matrix(text: str, openers: str = "[{") -> bool:
    """Whether a string, a comment or a cell has enough signs or digits, and lines or an opener."""
    has_layout = "\n" in text.strip() or any(opener in text for opener in openers)
    return has_layout and sum(map(text.count, "+-01")) >= FEWEST_ENTRIES


def unlikely(found: list[Candidate]) -> list[Candidate]:
    """The grids among some candidates, to be read only if the file has no other matrix."""
    grids = [candidate for candidate in found if candidate.grid]
    for candidate in grids:
        candidate.likeness = Likeness.UNLIKELY
    return grids


def commonest_length(rows: list[str]) -> int:
    """The width of a matrix, some of whose rows may be too long or too short."""
    ((width, _),) = Counter(map(len, rows)).most_common(1)
    return width


def _is_of_signs(sample: str, vocabulary: Vocabulary) -> bool:
    """Whether over three quarters of some cells are units, or two entries each fill 30%."""
    counts = {mark: sample.count(mark) for mark in vocabulary.entry_marks(sample)}
    numbers = {x: n for x, n in counts.items() if not vocabulary.cells[x].is_variable}
    units = sum(n for mark, n in numbers.items() if vocabulary.cells[mark].is_unit)
    return 4 * units > 3 * len(sample) or sum(n >= 0.3 * len(sample) for n in numbers.values()) > 1


def likeness(rows: list[str], height: int, vocabulary: Vocabulary) -> Likeness | None:
    """How much something with these rows, or first rows, looks like a matrix. None for data."""
    width = commonest_length(rows)
    sample = "".join(row[:SAMPLE_CELLS] for row in rows[:SAMPLE_ROWS])
    is_mostly_words = 2 * sample.count(WORD) > len(sample)
    if height < 2 or max(map(len, rows)) < 2 or is_mostly_words:
        return None
    entries = sum(map(sample.count, vocabulary.entry_marks(sample)))
    is_mostly_entries = 2 * entries > len(sample)
    if not is_mostly_entries and not (height == width and entries):
        return None

    marks = set(sample) - {WORD, EMPTY, OTHER}
    cells = [vocabulary.cells[mark] for mark in marks]
    numbers = [mark for mark in marks if not vocabulary.cells[mark].is_variable]
    is_unsigned = all(cell.is_plain for cell in cells)
    if not numbers and is_unsigned:  # such as [(x, y), (y, x)]
        return Likeness.UNLIKELY if all(cell.name <= "d" for cell in cells) else None
    sizes = {cell.value.real for cell in cells}
    if height == 2 and is_unsigned and min(sizes) > 0 and max(sizes) > 1:
        return Likeness.UNLIKELY  # such as the dimensions [[2, 2], [2, 2]]

    is_ragged = len(set(map(len, rows))) > 1
    has_shape = height == width or (is_ragged and abs(height - width) <= 1)
    is_full = height >= _LEAST_SQUARE and _is_of_signs(sample, vocabulary)
    is_clean = height >= _CLEAN_ORDER and 10 * entries >= 9 * len(sample)
    if has_shape and (is_full or is_clean):
        return Likeness.SQUARE
    return Likeness.POSSIBLE
