"""From the cells of a table to entry codes: variables, exponents and a scale."""

from __future__ import annotations

import cmath
import re

import numpy as np

from distrib import _limits as limits
from distrib._formats import meanings
from distrib._formats.arrays import has_matrix_shape
from distrib._formats.meanings import DIGIT, NUMBER, Found
from distrib._formats.text import misfits
from distrib._formats.text.context import Context
from distrib._formats.text.expressions import Value
from distrib._formats.text.lines import LineError, Table
from distrib._formats.text.tokens import Cell
from distrib._matrices import codes


class _Entries:
    """The distinct cells of a table. Each step may change them, and then says how."""

    def __init__(self, table: Table, context: Context) -> None:
        self.table, self.context, self.given = table, context, table.reading or context.reading
        self.joined, known = "".join(table.rows), table.vocabulary.cells
        marks = set(self.joined) if len(known) > 99 else filter(self.joined.__contains__, known)
        self.cells = {mark: known[mark] for mark in sorted(marks, key=self.joined.find)}
        self.departures: list[str] = []

    def _refusal(self, mark: str, problem: str) -> LineError:
        k = self.joined.index(mark) // len(self.table.rows[0])
        line = self.table.lines[min(k, len(self.table.lines) - 1)]
        return line.refusal(mark, self.table.vocabulary, problem)

    def _symbols(self) -> dict[str, int]:
        """The symbol of each variable."""
        cells, first = self.cells.values(), self.table.lines[0].number
        names = {cell.name for cell in cells if cell.is_variable}
        mixed = any(cell.value and not cell.name for cell in cells)
        if {*"abcdefgh"} <= names and not mixed and not any(cell.value.imag for cell in cells):
            names = {cell.name for cell in cells} - {""}  # the letters run on through i
        for mark, (_, name, *_) in self.cells.items():
            if name and (line := self.context.assigned.get(name, first + 1)) <= first:
                problem = f"is given a value {f'on line {line}' if line else 'in this file'}"
                raise self._refusal(mark, f"{problem}, so it is no variable. Write out its value")
            if mixed and name in names - {*"abcd"} and not self.given:
                problem = "stands among numbers, so it may be a slip or a root of unity"
                raise self._refusal(mark, f"{problem}. For a variable, pass --entries values")
        if len(names) > limits.VARIABLES:
            raise LineError(first, f"{len(names)} variables are more than {limits.VARIABLES}.")
        if names <= codes.SYMBOLS.keys():
            return {name: codes.SYMBOLS[name] for name in names}
        ordered = sorted(names, key=lambda name: (name[0], len(name), name))
        self.departures.append(f"the variables {', '.join(ordered)} as x_1 to x_{len(names)}")
        return {name: codes.SYMBOLS[f"x_{k}"] for k, name in enumerate(ordered, 1)}

    def _take_brackets_as_signs(self) -> None:
        """In a table that holds 1 and no other negative number, (1) is -1."""
        if marks := [mark for mark, cell in self.cells.items() if cell.bracketed]:
            others = [cell.value.real for cell in self.cells.values() if not cell.bracketed]
            if min(others, default=0) < 0 or max(others, default=0) == 0:
                raise self._refusal(marks[0], "may be a negative number. Write it with its sign")
            self.cells |= {mark: Cell(-self.cells[mark].value) for mark in marks}
            self.departures.append("numbers in brackets as negative")

    def _apply(self, value: Value) -> None:
        """Work the expression around a list into its cells."""
        root = f"a root of unity of order {2 * cmath.pi / abs(value.exponent or 1):.6g}"
        unsigned = re.search("(?i)uint|unsigned|bool|byte", value.calls)
        unsigned = unsigned or self.context.field_of_two(value.calls)
        whole = re.search(r"(?i)\b(?:int\d*|long)\b|(?:int|long)tensor", value.calls)
        real = whole or re.search(r"(?i)\b(?:b?float|half)|(?:=|\.|type )double", value.calls)
        for mark, cell in self.cells.items():
            number = cell.value
            if value.exponent is not None:
                turn = value.exponent * number
                number = cmath.exp(turn) if cmath.isfinite(turn) and abs(turn.real) < 1 else 0
                if cell.name or meanings.of_number(number, plain=False) >= codes.ZERO:
                    base = "a real number" if value.exponent.real else root
                    raise self._refusal(mark, f"as an exponent of {base} is not ±1 or ±i")
            number *= value.factor
            is_complex = abs(number.imag) > 1e-9 or (cell.name and not cell.is_variable)
            if (
                (unsigned and number not in (0, 1, 2, 3))
                or (whole and not cell.name and number.real % 1)
                or (real and is_complex)
            ):
                raise self._refusal(mark, f"is changed by the type in{value.calls}")
            self.cells[mark] = cell if value.is_bare else Cell(number, cell.name)
        if value.exponent is not None:
            self.departures.append(f"entries as exponents of {root}")
        if abs(value.factor - 1) > 1e-9:
            factor = f"{complex(value.factor) + 0:.6g}".removesuffix("+0j").removeprefix("0+")
            self.departures.append(f"the list times its factor {factor.replace('j', 'i')}")
        if not value.is_bare and self.given != "paper":
            self.given = "values"

    def _scale(self) -> complex:
        """Whole numbers without a sign are not scaled: they may be exponents."""
        if len(self.joined) == 1 or all(
            x.plain and not x.value.real % 1 for x in self.cells.values()
        ):
            return 1
        sample, sized = (
            self.joined[:9999],
            [x for x in self.cells if abs(self.cells[x].value) > 1e-12],
        )
        return (
            meanings.scale_of(self.cells[max(sized[:99], key=sample.count)].value) if sized else 1
        )

    def _reading(self, present: frozenset[int]) -> str:
        """The reading that the entries call for, given the root of unity that a title names."""
        first, digits = (
            self.table.lines[0].number,
            DIGIT <= min(present) <= max(present) < DIGIT + 4,
        )
        root = self.context.root(len(self.table.rows), first) if digits else None
        if root == 4 and max(present) >= DIGIT + 2:
            return "exponents"
        if root not in (None, 2):
            problem = f"a title says that these are exponents of a root of unity of order {root}."
            advice = "Choose --entries exponents or --entries binary."
            if root != 4:
                advice = "Only ±1 and ±i can be read; if the title is wrong, pass --entries."
            raise LineError(first, f"{problem} {advice}")
        try:
            return "values" if NUMBER in present else meanings.choose(present)
        except meanings.UndecidedError as error:
            raise LineError(first, str(error)) from None

    def coded(self) -> codes.Codes:
        symbols = self._symbols()
        if self.table.value:
            self._apply(self.table.value)
        else:
            self._take_brackets_as_signs()
        scale, found = self._scale(), {}
        for mark, (value, name, plain, _) in self.cells.items():
            if name == "j" and name not in symbols and value in (1, -1):
                found[mark] = meanings.J if value == 1 else meanings.MINUS_J
            else:
                unit = 1j if name and name not in symbols else 1
                found[mark] = meanings.of_number(value * unit, scale, plain=plain and not name)
        reading = self.given or self._reading(frozenset(found.values()))
        coded = {ord(mark): int(meanings.table(reading)[found[mark]]) for mark in found}
        for mark in sorted(found, key=lambda mark: found[mark] != NUMBER):
            symbol = symbols.get(self.cells[mark].name, 0)
            if coded[ord(mark)] > (codes.MINUS_I if symbol else codes.ZERO):
                raise self._refusal(mark, meanings.complaint(reading, scale))
            coded[ord(mark)] += symbol
        self.departures += meanings.departures(reading, frozenset(found.values()), scale)
        flat = np.frombuffer(self.joined.translate(coded).encode("latin-1"), np.uint8)
        return flat.reshape(len(self.table.rows), -1)


def interpret(table: Table, context: Context, where: str) -> Found:
    entries = _Entries(table, context)
    found, departures = entries.coded(), entries.departures
    if len(found) != found.shape[1]:
        if not (has_matrix_shape(found.shape) and meanings.are_balanced(found)):
            raise misfits.not_square(table)
        found, departures = np.pad(found, ((0, 0), (1, 0))), [*departures, meanings.ADDED_COLUMN]
    return Found(found, meanings.describe([where], departures, table.notes), departures)
