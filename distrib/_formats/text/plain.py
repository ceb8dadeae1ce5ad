"""Text on its way to plain rows and lists, with what has been learnt from it."""

from __future__ import annotations

import bisect
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Plain:
    text: str
    reading: str | None = None  # where the file itself says how its entries are meant
    notes: list[str] = field(default_factory=list)
    titles: list[tuple[int, int, int]] = field(default_factory=list)  # line, a and b of BH(a, b)

    def root_for(self, line: int, order: int) -> int | None:
        """The root of unity that the last title above a matrix names. Both orders are in use."""
        if not (k := bisect.bisect(self.titles, (line + 1,))):
            return None
        _, first, second = self.titles[k - 1]
        return second if first == order else first if second == order else None

    def line_at(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def replace(self, pattern: re.Pattern[str] | str, rule: Callable[[re.Match[str]], str]) -> None:
        """Substitute, and make up for the line ends that a replacement lost."""

        def padded(found: re.Match[str]) -> str:
            new = rule(found)
            return new + "\n" * (found[0].count("\n") - new.count("\n"))

        self.text = re.sub(pattern, padded, self.text)

    def keep_only(self, parts: Iterable[tuple[int, int, str]]) -> None:
        """Put new text in place of each (start, stop), and blank everything else."""
        pieces, done = [], 0
        for start, stop, new in parts:
            pieces += ["\n" * self.text.count("\n", done, start), new]
            done = stop
        self.text = "".join(pieces)


def listed(rows: Iterable[Iterable[Any]]) -> str:
    return "[" + ",".join("[" + ",".join(map(str, row)) + "]" for row in rows) + "]"
