"""From a list, and what its expression says of it, to the grid of its cells."""

from __future__ import annotations

import math
from collections.abc import Iterator

from distrib._base.errors import shorten
from distrib._formats.text import cells, tables
from distrib._formats.text.candidates import (
    SAMPLE_ROWS,
    Candidate,
    Grid,
    Likeness,
    Numbered,
    commonest_length,
    likeness,
)
from distrib._formats.text.cells import EMPTY, OTHER, WORD, Vocabulary
from distrib._formats.text.faults import LineError
from distrib._formats.text.programs import lists
from distrib._formats.text.programs.lists import Form, Listed
from distrib._formats.text.programs.wrappings import Wrapping
from distrib._formats.text.tables import damage

_PIECE = 10**6  # characters of a row that are cut into cells at once


def _pieces(row: str) -> Iterator[str]:
    """A long row in pieces that end between two cells."""
    separator = "," if "," in row else " "
    start = 0
    while (stop := row.find(separator, start + _PIECE)) >= 0:
        yield row[start:stop]
        start = stop + 1
    yield row[start:]


class Shaper:
    """Reads the lists of one text, which share their vocabularies."""

    def __init__(self, *, is_python: bool) -> None:
        self._is_python = is_python
        self._loose = lists.new_vocabulary()
        self._by_commas = lists.new_vocabulary(by_commas=True)

    def candidates(self, listed: Listed, wrapping: Wrapping) -> list[Candidate]:
        """The matrices in a list. A vector has none."""
        if listed.form is Form.FLAT and not wrapping.sizes:
            return []
        if listed.form is Form.READ:
            found = listed.inner
        elif listed.form is Form.PRINTED:
            found = tables.of_bracketed_rows(listed.rows)
            if any(x.grid and x.grid.remarks for x in found):  # a list has no labels or notes
                found = self._of_cells(listed, wrapping)
        else:
            found = self._of_cells(listed, wrapping)
        for grid in (candidate.grid for candidate in found if candidate.grid):
            if grid.formula is None or grid.formula.is_identity:
                grid.formula = wrapping.formula
            grid.casts += wrapping.casts
        return found

    def length(self, listed: Listed) -> int:
        """How many entries a flat list has."""
        return len(self._marks(listed.first_row, self._vocabulary(listed)))

    def _vocabulary(self, listed: Listed) -> Vocabulary:
        """How a list is cut. Where commas separate, a space does not: in Python, [1 -1] is [0]."""
        has_commas = any("," in row for _, row in listed.rows[:SAMPLE_ROWS])
        if listed.form is Form.PLACES or (listed.form is Form.ROWS and has_commas):
            return self._loose if listed.opener == "<" else self._by_commas
        is_quoted = listed.first_row.startswith(('"', "'"))
        return self._by_commas if self._is_python and not is_quoted else self._loose

    def _tokens(self, row: str, vocabulary: Vocabulary) -> Iterator[list[str]]:
        for piece in _pieces(lists.unbroken(row).strip().strip(",")):
            yield piece.split(",") if vocabulary is self._by_commas else cells.split(piece)

    def _marks(self, row: str, vocabulary: Vocabulary) -> str:
        if "," not in row and len(row) < _PIECE:
            tokens = cells.split(row)
            is_number = len(tokens) == 1 and vocabulary[tokens[0]] in vocabulary.usual
            is_number = is_number and vocabulary is self._by_commas
            if not is_number and (packed := vocabulary.read_packed(tokens)):
                return packed
        return "".join(map(vocabulary.read, self._tokens(row, vocabulary)))

    def _of_cells(self, listed: Listed, wrapping: Wrapping) -> list[Candidate]:
        """The candidate of a list whose cells have yet to be read."""
        vocabulary = self._vocabulary(listed)
        sizes = [size for size in wrapping.sizes if size is not None]
        if listed.form is Form.PLACES and not lists.fill_places(listed, sizes):
            misfit = LineError(listed.line, "these entries are not a square matrix.")
            return [Candidate(listed.line, Likeness.SQUARE, fault=misfit)] if sizes else []
        rows = [self._marks(row, vocabulary) for _, row in listed.rows]
        lines = [number for number, _ in listed.rows]
        is_wrapped = listed.form is Form.LINES and listed.first_row.rstrip().endswith(",")
        is_flat = listed.form is Form.FLAT or (is_wrapped and bool(wrapping.sizes))
        fault = listed.fault or self._bad_cell(listed.rows, rows, vocabulary)
        if is_flat:
            rows = _folded("".join(rows), sizes)
            lines = lines if len(lines) == len(rows) else [listed.line] * len(rows)
        alike = likeness(rows, len(rows), vocabulary) or Likeness.POSSIBLE
        fault = fault or _misfit(rows, lines, sizes, is_flat=is_flat)
        candidate = Candidate(listed.line, alike, fault=fault)
        if listed.is_labelled or (is_wrapped and not is_flat):
            candidate.demote()
        if listed.is_labelled and len(rows) == 2:  # such as dict(x=(-1, 1), y=(-1, 1))
            candidate.likeness = Likeness.UNLIKELY
        if not fault:
            candidate.grid = Grid(rows, lines, vocabulary, is_labelled=listed.is_labelled)
            _orient(candidate.grid, listed, wrapping, is_flat=is_flat)
        return [candidate]

    def _bad_cell(
        self, texts: list[Numbered], rows: list[str], vocabulary: Vocabulary
    ) -> LineError | None:
        """The fault of the first cell that can be no entry. `rows` are the marks of `texts`."""
        for (number, text), row in zip(texts, rows, strict=True):
            if WORD in row or OTHER in row or EMPTY in row:
                tokens = (token for piece in self._tokens(text, vocabulary) for token in piece)
                token = next(x for x in tokens if vocabulary[x] in (WORD, OTHER, EMPTY))
                return damage.not_an_entry(number, token)
        return None


def _folded(marks: str, sizes: list[int]) -> list[str]:
    """The rows of a flat list: as long as its last size says, or else those of a square."""
    width = sizes[-1] if sizes else max(1, math.isqrt(len(marks)))
    return [marks[start : start + width] for start in range(0, len(marks), width)]


def _misfit(
    rows: list[str], lines: list[int], sizes: list[int], *, is_flat: bool
) -> LineError | None:
    """What is wrong with the lengths of some rows, or with the sizes that they are given."""
    width = commonest_length(rows)
    count = sum(map(len, rows))
    for number, row in zip(lines, rows, strict=True):
        if len(row) != width and not is_flat:
            return damage.wrong_length(number, len(row), width)
    while len(sizes) > 2 and sizes[0] == 1:  # a batch of one
        sizes = sizes[1:]
    fits = count == len(rows) * width and set(sizes) <= {len(rows), width} and len(sizes) <= 2
    if is_flat and len(sizes) == 2 and abs(sizes[0] - sizes[1]) > 1:
        fits = False
    if fits and (len(sizes) < 2 or math.prod(sizes) == count):
        return None
    shape = f" in the shape {shorten(' x '.join(map(str, sizes)))}" if sizes else ""
    return LineError(lines[0], f"{count} entries{shape} are not a square matrix.")


def _orient(grid: Grid, listed: Listed, wrapping: Wrapping, *, is_flat: bool) -> None:
    """Transpose a grid whose list is filled by columns."""
    by_columns = listed.by_columns and (is_flat or listed.form is Form.ROWS)
    if wrapping.by_columns is not None and (is_flat or listed.is_arguments or not wrapping.sizes):
        by_columns = wrapping.by_columns
    if listed.is_labelled:
        grid.remarks.append("each key as a row")
    if by_columns:
        grid.rows = ["".join(column) for column in zip(*grid.rows, strict=True)]
        grid.remarks.append("filled by columns")
