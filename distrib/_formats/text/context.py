"""What the text around the tables says about their entries."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from distrib._formats.text.tokens import UNIT_LETTERS, indexed

_DECLARATION = re.compile(
    r"(?i)indeterminate|\b(?:x|var|sym|symbols?|\w*ring)\(|\.gens?\(|\w\.\d+$|\w\[\]|functionfield"
)
_UNIT = re.compile(
    r" *-?(?:1?(?:im|[ijI])\b|E\(4\)|[\w.]*[sS]qrt ?[(\[{]?-1\b|complex\(0, ?1\)"
    r"|CyclotomicField\(4\)|QuadraticField\(-1\)|ComplexField|NumberField\(\w\^2 ?\+ ?1)"
)
_TWO = r"(?:GF|Zmod|Integers|FiniteField|IntegerModRing)\(2\)"


@dataclass
class Context:
    text: str = ""
    reading: str | None = None  # that the user or the file asks for

    def _found(self, pattern: str) -> Iterator[tuple[int, re.Match[str]]]:
        number, done = 1, 0
        for each in re.finditer(pattern, self.text):
            number, done = number + self.text.count("\n", done, each.start()), each.start()
            yield number, each

    @cached_property
    def _roots(self) -> dict[int, list[tuple[int, int]]]:
        roots = defaultdict(list)
        for number, title in self._found(r"BH ?\((\d{1,6}), ?(\d{1,6})\)"):
            roots[int(title[2])].append((number, int(title[1])))  # both orders are in use
            roots[int(title[1])].append((number, int(title[2])))
        return roots

    def root(self, order: int, number: int) -> int | None:
        """The root of unity that the last title BH(n, q) above a line names for this order."""
        return next((q for line, q in reversed(self._roots[order]) if line <= number), None)

    @cached_property
    def _two(self) -> str:
        names = re.findall(rf"\b(\w+) *:?= *{_TWO}", self.text) if "(2)" in self.text else []
        return "|".join([_TWO, *(rf"\b{name}\b" for name in names)])

    def field_of_two(self, calls: str) -> re.Match[str] | None:
        """Where constructors name a ring in which -1 is 1."""
        return re.search(self._two, calls) if calls else None

    @cached_property
    def assigned(self) -> dict[str, int]:
        """The first line that gives each letter a value. A root of unity counts from line 0."""
        lines: dict[str, int] = {}
        for number, sign in self._found(r"(?::?=|<-)(?<![=!<>~]=)(?!=)(?=([^;\n]{0,80}))"):
            before = self.text[max(0, sign.start() - 80) : sign.start()].rpartition("\n")[2]
            targets = re.search(r"(?:\w+ *, *)*\w+[\])>]? *\Z", before)
            is_root, is_comment = re.search(r"exp|e\^", sign[1]), re.search("[#%]|//", before)
            if targets and not _DECLARATION.search(sign[1]) and (is_root or not is_comment):
                for name in re.findall(r"\w+", targets[0]):
                    if not (name in UNIT_LETTERS and (is_comment or _UNIT.match(sign[1]))):
                        lines.setdefault(indexed(name), 0 if is_root else number)
        return lines
