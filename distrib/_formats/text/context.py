"""What the text around a matrix says about its entries, in code or in prose."""

from __future__ import annotations

import bisect
import math
import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter

from distrib._formats.text.cells import UNIT_LETTERS, indexed
from distrib._formats.text.syntax.tokens import LineCounter

_REACH = 80  # characters on either side of an equals sign
_TITLE = re.compile(r"BH ?\((\d{1,6}), ?(\d{1,6})\)")
_LINE_WITH_PI = re.compile(r"(?im)^.{0,200}?(?<![a-z])pi\b.{0,80}")
_UNIT_OF_PHASE = re.compile(  # "in units of pi/2", or such a factor alone, without its layout
    r"(?:(?:units?|multiples)of|phases?|^(?=[^a-z]*pi[\d/]*$))(?:[dt]?frac)?"
    r"(?P<times>\d{1,3}(?:\.\d{1,9})?)?pi(?:/(?P<parts>[1-9]\d{0,2}))?"
)
_EQUALS = re.compile(r"(?::?=|<-)(?<![=!<>~]=)(?!=)")
_DECLARES_VARIABLE = re.compile(
    r"(?i)indeterminate|\b(?:x|var|sym|symbols?)\(|ring\(|\.gens?\(|\w\.\d++$|\w\[\]|functionfield"
)
_IMAGINARY_UNIT = re.compile(
    r" *+-?(?:1?(?:im|[ijI])\b|E\(4\)|(?:\w++\.)?[sS]qrt ?[(\[{]?-1\b|complex\(0, ?1\)"
    r"|CyclotomicField\(4\)|QuadraticField\(-1\)|ComplexField|NumberField\(\w\^2 ?\+ ?1)"
)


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
    whole: Context | None = None  # for a matrix whose lines are not those of the text

    @cached_property
    def _roots(self) -> dict[int, list[tuple[int, int]]]:
        """For each order, the line and the root of each title such as BH(6, 4)."""
        lines = LineCounter(self.text)
        roots = defaultdict(list)
        for title in _TITLE.finditer(self.text):
            sizes = [int(size) for size in title.groups()]
            for order, root in sizes[::-1], sizes:  # both BH(q, n) and BH(n, q) are in use
                roots[order].append((lines.line_at(title.start()), root))
        return roots

    def root(self, order: int, line: int) -> int | None:
        """The root of unity that the last title above a line names for this order."""
        above = bisect.bisect_right(self._roots[order], line, key=itemgetter(0))
        return self._roots[order][above - 1][1] if above else None

    @cached_property
    def units_of_phase(self) -> dict[int, float]:
        """The angle that each line names as a unit, by the line's number."""
        lines = LineCounter(self.text)
        angles = {}
        for line in _LINE_WITH_PI.finditer(
            self.text if "p" in self.text or "P" in self.text else ""
        ):
            bare = re.sub(r"[\s$\\{()*×]", "", line[0].lower()).replace("}", "/")
            if unit := _UNIT_OF_PHASE.search(bare):
                share = float(unit["times"] or 1) / int(unit["parts"] or 1)
                angles[lines.line_at(line.start())] = share * math.pi
        return angles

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
