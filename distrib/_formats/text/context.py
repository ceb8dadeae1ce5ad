"""What the text around a matrix says about its entries, in code or in prose."""

from __future__ import annotations

import bisect
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from distrib._formats.text.cells import UNIT_LETTERS, indexed
from distrib._formats.text.syntax.tokens import LineCounter

PHASES = -1  # stands for an order, in asking for the root that a unit of phase names
_REACH = 80  # characters on either side of an equals sign
_TITLE = re.compile(r"BH ?\((\d{1,6}), ?(\d{1,6})\)")
_UNIT_OF_PHASE = re.compile(  # "in units of pi/2", or such a factor on a line of its own
    r"(?m)(?:(?:units|multiples) of |^ *+(?=\S++ *+[*×]? *+$))"
    r"\(?(?P<twice>2\*?)?pi\b(?:/(?P<parts>[1-9]\d{0,2}))?"
)
_EQUALS = re.compile(r"(?::?=|<-)(?<![=!<>~]=)(?!=)")
_DECLARES_VARIABLE = re.compile(
    r"(?i)indeterminate|\b(?:x|var|sym|symbols?)\(|ring\(|\.gens?\(|\w\.\d++$|\w\[\]|functionfield"
)
_IMAGINARY_UNIT = re.compile(
    r" *+-?(?:1?(?:im|[ijI])\b|E\(4\)|(?:\w++\.)?[sS]qrt ?[(\[{]?-1\b|complex\(0, ?1\)"
    r"|CyclotomicField\(4\)|QuadraticField\(-1\)|ComplexField|NumberField\(\w\^2 ?\+ ?1)"
)


class _Title(NamedTuple):
    """A title such as BH(6, 4): a Butson matrix of order 6, whose entries are 4th roots of 1."""

    line: int
    root: int


def _names_before(text: str) -> list[str]:
    """The names at the end of a text, as in `a, b` and in `K<i>`."""
    names = []
    for part in reversed(text.rstrip().rstrip("])>").split(",")):
        words = re.split(r"\W", part.strip())
        names.append(words[-1])
        if len(words) > 1:
            break
    return [name for name in names if name]


@dataclass
class Context:
    """A whole text, and the reading that the user or the file asks for."""

    text: str = ""
    reading: str | None = None
    has_signed_lists: bool = False  # so that a 0 in its other lists is zero

    @cached_property
    def _titles(self) -> dict[int, list[_Title]]:
        """The titles that may be about each order."""
        lines = LineCounter(self.text)
        titles = defaultdict(list)
        for title in _TITLE.finditer(self.text):
            line = lines.line_at(title.start())
            first, second = map(int, title.groups())
            titles[second].append(_Title(line, root=first))  # both BH(q, n) and BH(n, q) are in use
            titles[first].append(_Title(line, root=second))
        for unit in _UNIT_OF_PHASE.finditer(self.text if "pi" in self.text else ""):
            root = int(unit["parts"] or 1) * (1 if unit["twice"] else 2)
            titles[PHASES].append(_Title(lines.line_at(unit.start()), root))
        return titles

    def root(self, order: int, line: int) -> int | None:
        """The root of unity that the last title above a line names for this order."""
        titles = self._titles[order]
        above = bisect.bisect_right(titles, line, key=lambda title: title.line)
        return titles[above - 1].root if above else None

    @cached_property
    def assigned(self) -> dict[str, int]:
        """The first line that gives each letter a value. A root of unity counts from line 0."""
        lines = LineCounter(self.text)
        first_lines: dict[str, int] = {}
        for sign in _EQUALS.finditer(self.text):
            before = self.text[max(0, sign.start() - _REACH) : sign.start()].rpartition("\n")[2]
            value = re.split("[;\n]", self.text[sign.end() : sign.end() + _REACH])[0]
            is_root = "exp" in value or "e^" in value
            is_comment = any(mark in before for mark in ("#", "%", "//"))
            if _DECLARES_VARIABLE.search(value) or (is_comment and not is_root):
                continue
            for name in _names_before(before):
                if name in UNIT_LETTERS and (is_comment or _IMAGINARY_UNIT.match(value)):
                    continue  # it stays the imaginary unit
                line = 0 if is_root else lines.line_at(sign.start())
                first_lines.setdefault(indexed(name), line)
        return first_lines
