"""From the cells of a grid to entry codes: variables, exponents, a scale and a column of ones."""

from __future__ import annotations

import cmath
import re
from collections import Counter

import numpy as np

from distrib._base import limits
from distrib._base.errors import shorten
from distrib._formats import meanings
from distrib._formats.arrays import has_matrix_shape
from distrib._formats.meanings import DIGIT, NUMBER
from distrib._formats.text.candidates import SAMPLE_ROWS, Cast, Formula, Grid
from distrib._formats.text.cells import Cell
from distrib._formats.text.context import Context
from distrib._formats.text.faults import LineError, OtherKindError
from distrib._formats.text.programs.wrappings import FIELD_OF_TWO
from distrib._matrices import codes
from distrib._matrices.codes import Codes

_LEAST_CAPITALS = 4  # the order below which capital letters more likely name blocks
_TITLE_LINES = 5  # above a matrix, that are surely about it
_FEW_CELLS = 100  # With so few known cells, searching the grid for each is quicker than a set.
_SCALE_SAMPLE = 10_000  # entries
_SMALLEST_SCALE = 1e-12  # anything less is a zero with a rounding error
_ROUNDING = 1e-9  # how far a computed number may lie from a whole one
_OTHER_ROOT = "one of the other roots of unity, which cannot be read"
_AS_VARIABLE = "For a variable, pass --entries values"
_UNSIGNED_TYPE = re.compile(r"(?i)uint|unsigned|bool|byte|\Au\d++\Z")
_WHOLE_TYPE = re.compile(r"(?i)\A(?:int\d*+|long|integer|i\d++)\Z|(?:int|long)tensor")
_REAL_TYPE = re.compile(r"(?i)\A(?:b?float|half|double\Z|numeric\Z|f\d++\Z)")


def _worked(formula: Formula, cell: Cell) -> complex | None:
    """What a formula makes of a cell. None if that is a power of something that is no unit."""
    if formula.exponent is None:
        return formula.factor * cell.value
    turn = formula.exponent * cell.value
    if cell.name or not cmath.isfinite(turn) or abs(turn.real) > 1:
        return None
    power = cmath.exp(turn)
    return formula.factor * power if meanings.of_number(power, plain=False) < codes.ZERO else None


def _survives(cast: Cast, cell: Cell) -> bool:
    """Whether a type holds what it is given for a cell."""
    number = _worked(cast.formula, cell) or 0
    is_complex = abs(number.imag) > meanings.TOLERANCE or (bool(cell.name) and not cell.is_variable)
    if cast.word == FIELD_OF_TWO or _UNSIGNED_TYPE.search(cast.word):
        return number in (0, 1, 2, 3)
    if _WHOLE_TYPE.search(cast.word):
        is_whole = abs(number - round(number.real)) < _ROUNDING
        return not is_complex and (bool(cell.name) or is_whole)
    return not (is_complex and _REAL_TYPE.search(cast.word))


def _root(exponent: complex) -> str:
    """What a message calls the number `exp(exponent)`."""
    if exponent.real:
        return "a real number"
    return f"a root of unity of order {2 * cmath.pi / abs(exponent or 1):.6g}"


class _Entries:
    """The distinct cells of a grid. Each step may change them, and then says how."""

    def __init__(self, grid: Grid, context: Context) -> None:
        self._grid = grid
        self._context = context
        self._given = grid.reading or context.reading
        self._joined = "".join(grid.rows)
        known = grid.vocabulary.cells
        if len(known) > _FEW_CELLS:
            marks = set(self._joined)
        else:
            marks = {mark for mark in known if mark in self._joined}
        self._cells = {mark: known[mark] for mark in sorted(marks, key=self._joined.find)}
        self.departures: list[str] = []

    def _refusal(
        self, mark: str, problem: str, kind: type[LineError] = OtherKindError
    ) -> LineError:
        """The fault of the first cell with this mark, which is quoted as it is written."""
        row = self._joined.index(mark) // len(self._grid.rows[0])
        line = self._grid.lines[min(row, len(self._grid.lines) - 1)]
        spelling = shorten(self._grid.vocabulary.spellings[mark].strip("\"'"), 24)
        return kind(line, f"{spelling!r} {problem}.")

    @property
    def _may_hold_blocks(self) -> bool:
        """Whether capital letters are in doubt: in a formula, in a tiny table, or without signs."""
        grid = self._grid
        is_design = grid.is_signed and not grid.formula and len(grid.rows) >= _LEAST_CAPITALS
        return not (is_design or self._given)

    def _variables(self) -> set[str]:
        """The names of the variables. A letter that may stand for a number is refused."""
        cells = self._cells.values()
        first_line = self._grid.lines[0]
        names = {cell.name for cell in cells if cell.is_variable}
        has_numbers = any(cell.value and not cell.name for cell in cells)
        is_real = not any(cell.value.imag for cell in cells)
        if names >= set("abcdefgh") and is_real and not has_numbers:
            names = {cell.name for cell in cells if cell.name}  # the letters run on through i
        for mark, cell in self._cells.items():
            line = self._context.assigned.get(cell.name) if cell.name else None
            if line is not None and line <= first_line:
                where = f"on line {line}" if line else "in this file"
                problem = f"is given a value {where}, so it is no variable"
                raise self._refusal(mark, f"{problem}. Write it out, unless it is {_OTHER_ROOT}")
            if has_numbers and cell.name in names - set("abcd") and not self._given:
                problem = "stands among numbers, so it may be a slip or a root of unity"
                raise self._refusal(mark, f"{problem}. {_AS_VARIABLE}", LineError)
            if cell.name in names and cell.name[0].isupper() and self._may_hold_blocks:
                raise self._refusal(mark, f"may name a block, and no entry. {_AS_VARIABLE}")
        return names

    def _symbols(self) -> dict[str, int]:
        """The symbol of each variable."""
        names = self._variables()
        if len(names) > limits.VARIABLES:
            problem = f"{len(names)} variables are more than {limits.VARIABLES}."
            raise LineError(self._grid.lines[0], problem)
        if names <= codes.SYMBOLS.keys():
            return {name: codes.SYMBOLS[name] for name in names}
        ordered = sorted(names, key=lambda name: (name[0], len(name), name))
        self.departures.append(f"the variables {', '.join(ordered)} as x_1 to x_{len(names)}")
        return {name: codes.SYMBOLS[f"x_{k}"] for k, name in enumerate(ordered, 1)}

    def _take_brackets_as_signs(self) -> None:
        """In a table that holds 1 and no other negative number, (1) is -1."""
        marks = [mark for mark, cell in self._cells.items() if cell.is_bracketed]
        if not marks:
            return
        others = [cell.value.real for cell in self._cells.values() if not cell.is_bracketed]
        if min(others, default=0) < 0 or max(others, default=0) == 0:
            raise self._refusal(
                marks[0], "may be a negative number. Write it with its sign", LineError
            )
        for mark in marks:
            self._cells[mark] = Cell(-self._cells[mark].value)
        self.departures.append("numbers in brackets as negative")

    def _unit_of_phase(self) -> float | None:
        """The angle of the last unit above. Bits that stand far below it may be another matrix."""
        line = self._grid.lines[0]
        if whole := self._context.whole:
            angles = set(whole.units_of_phase.values())
            if len(angles) > 1:
                raise OtherKindError(line, "the file names several units of phase.")
            return next(iter(angles), None)
        above = [number for number in self._context.units_of_phase if number <= line]
        if not above or (self._grid.formula and self._context.has_signed_lists):
            return None
        angle = self._context.units_of_phase[above[-1]]
        are_bits = all(cell.value in (0, 1) for cell in self._cells.values())
        is_far = line - above[-1] > _TITLE_LINES
        return None if are_bits and is_far and angle != cmath.pi else angle

    def _formula(self) -> Formula | None:
        """What is done to each cell. Whole numbers in a unit such as π/2 are phases."""
        formula = self._grid.formula
        if self._given or not all(x.is_natural for x in self._cells.values()):
            return formula
        if formula is None or formula.is_identity:
            angle = self._unit_of_phase()
            return Formula(1, 1j * angle) if angle else formula
        root_order = 2 * cmath.pi / formula.factor
        if formula.exponent is None and abs(root_order - round(root_order.real)) < _ROUNDING:
            return Formula(1, 1j * formula.factor)
        return formula

    def _apply(self, formula: Formula) -> None:
        """Work the expression around a list into its cells."""
        for mark, cell in self._cells.items():
            number = _worked(formula, cell)
            if number is None:
                base = _root(formula.exponent or 0)
                raise self._refusal(mark, f"as an exponent of {base} is not ±1 or ±i")
            for cast in self._grid.casts:
                if not _survives(cast, cell):
                    raise self._refusal(mark, f"is changed by the type {shorten(cast.word, 24)}")
            if not formula.is_identity:
                self._cells[mark] = Cell(number, cell.name)
        if formula.exponent is not None:
            self.departures.append(f"entries as exponents of {_root(formula.exponent)}")
        if abs(formula.factor - 1) > meanings.TOLERANCE:
            factor = f"{complex(formula.factor) + 0:.6g}".removesuffix("+0j").removeprefix("0+")
            self.departures.append(f"the list times its factor {factor.replace('j', 'i')}")
        if not formula.is_identity and self._given != "paper":
            self._given = "values"

    def _scale(self) -> complex:
        """The factor that all entries share. Unsigned whole numbers may be exponents: it is 1."""
        if len(self._joined) == 1 or all(x.is_natural for x in self._cells.values()):
            return 1
        for mark, _ in Counter(self._joined[:_SCALE_SAMPLE]).most_common():
            if abs(self._cells[mark].value) > _SMALLEST_SCALE:
                return meanings.scale_of(self._cells[mark].value)
        return 1

    def _reading(self, present: frozenset[int]) -> str:
        """The reading that the entries call for, given what the text around them says."""
        grid = self._grid
        line = grid.lines[0]
        is_square = len(grid.rows) == len(grid.rows[0])
        if min(present) < DIGIT or max(present) > DIGIT + 3:
            return "values" if NUMBER in present else meanings.choose(present, is_square=is_square)
        root = self._context.root(len(grid.rows), line)
        if root == 4 and max(present) >= DIGIT + 2:
            return "exponents"
        if root not in (None, 2):
            problem = f"a title says that these are exponents of a root of unity of order {root}."
            advice = "Choose --entries exponents or --entries binary."
            if root != 4:
                advice = "Only ±1 and ±i can be read; if the title is wrong, pass --entries."
            raise OtherKindError(line, f"{problem} {advice}")
        if grid.formula and self._context.has_signed_lists and DIGIT in present and not root:
            grid.remarks.append("0 as zero, since other lists have signs")
            return "values"
        if max(present) > DIGIT + 1 and _are_indices(grid):
            problem = "no row repeats a number, so these may be sets of indices."
            raise OtherKindError(line, f"{problem} For exponents of i, pass --entries exponents.")
        return meanings.choose(present, is_square=is_square)

    def _no_entry(self, mark: str, reading: str, scale: complex) -> LineError:
        """The fault of a cell that a reading has no code for."""
        sample = [[self._cells[x].value for x in row] for row in self._grid.rows[:SAMPLE_ROWS]]
        if kind := meanings.other_kind(sample):
            return self._refusal(mark, f"{kind}. {meanings.ONLY_UNITS}")
        is_damage = self._grid.is_signed or reading != "values" or not self._cells[mark].is_usual
        problem = meanings.complaint(reading, scale)
        return self._refusal(mark, problem, LineError if is_damage else OtherKindError)

    def coded(self) -> Codes:
        """The grid as entry codes, after all the steps."""
        symbols = self._symbols()
        if formula := self._formula():
            self._apply(formula)
        else:
            self._take_brackets_as_signs()
        scale = self._scale()
        meant = {mark: _meaning(cell, symbols, scale) for mark, cell in self._cells.items()}
        present = frozenset(meant.values())
        reading = self._given or self._reading(present)
        code_of = {}
        for mark in sorted(meant, key=lambda mark: meant[mark] != NUMBER):  # the worst first
            code = int(meanings.table(reading)[meant[mark]])
            symbol = symbols.get(self._cells[mark].name, 0)
            if code > (codes.MINUS_I if symbol else codes.ZERO):
                raise self._no_entry(mark, reading, scale)
            code_of[ord(mark)] = code + symbol
        self.departures += meanings.departures(reading, present, scale)
        flat = np.frombuffer(self._joined.translate(code_of).encode("latin-1"), np.uint8)
        return flat.reshape(len(self._grid.rows), -1)


def _are_indices(grid: Grid) -> bool:
    """Whether no row of digits repeats one, as in index sets and in no larger Hadamard matrix."""
    if len(grid.rows) == len(grid.rows[0]) == 2:
        (a, b), (c, d) = grid.vocabulary.numbers(grid.rows)
        if (a - b - c + d).real % 4 == 2:  # as exponents of i, they are a Hadamard matrix
            return False
    return len(grid.rows) > 1 and all(len(set(row)) == len(row) for row in grid.rows)


def _meaning(cell: Cell, symbols: dict[str, int], scale: complex) -> int:
    """A cell as one of the `meanings`, which a reading then turns into an entry."""
    is_unit_letter = bool(cell.name) and cell.name not in symbols
    if is_unit_letter and cell.name == "j" and cell.value in (1, -1):
        return meanings.J if cell.value == 1 else meanings.MINUS_J
    value = cell.value * 1j if is_unit_letter else cell.value
    return meanings.of_number(value, scale, plain=cell.is_plain and not cell.name)


def _completed(found: Codes, grid: Grid) -> tuple[Codes, list[str]]:
    """A screening design with its column of ones, and how it was made. Other shapes are refused."""
    departures = [meanings.ADDED_COLUMN]
    is_across = len(found) < found.shape[1]
    if is_across:
        found = found.T
        departures.insert(0, "its columns as the runs of a screening design")
    if not (has_matrix_shape(found.shape) and meanings.are_balanced(found)):
        raise grid.not_square()
    if grid.doubt:
        raise grid.not_square(f"No column of ones is added, since {grid.doubt}.")
    if is_across and not grid.is_labelled:
        raise grid.not_square("If its columns are the runs of a screening design, label its rows.")
    return np.pad(found, ((0, 0), (1, 0))), departures


def interpret(grid: Grid, context: Context) -> tuple[Codes, list[str]]:
    """The entries of a grid, and the ways in which they are not its cells as written."""
    entries = _Entries(grid, context)
    found = entries.coded()
    departures = entries.departures
    if levels := grid.vocabulary.levels:
        departures.append(" and ".join(f"{word!r} as {sign:+}" for word, sign in levels.items()))
    if len(found) != found.shape[1]:
        found, completion = _completed(found, grid)
        departures += completion
    return found, departures + grid.notes
