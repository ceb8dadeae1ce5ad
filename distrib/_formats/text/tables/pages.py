"""The lines of a page without its layout: blank and ruled lines, and blocks of columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from distrib._base import limits
from distrib._base.units import format_size
from distrib._formats.text.candidates import Numbered
from distrib._formats.text.cells import WORD
from distrib._formats.text.faults import LineError
from distrib._formats.text.tables.lines import Line

_MOST_LINES_IN_A_CELL = 10
_WIDEST_CELL = 80  # characters, on average, in a row of entries
_RULE = re.compile(r"[\s|\[]*+[+:]?(?:-{2,}+[+:|\s]*+)++\]?\s*+|[\s=_*~|]{3,}+|(?:\s*+\.){6,}+\s*+")
_SHORT_RULE = re.compile(r" *+\|?(?: *+:?-:? *+(?:\||\Z)){2,}+ *+")
_MATLAB_HEADER = re.compile(r"\s*+Columns? (\d{1,9})(?: (?:through|and|to) \d++)?:?\s*+")
_R_HEADER = re.compile(r"\s*+\[, ?(\d{1,9})\](?:\s*+\[, ?\d++\])*+\s*+")
_PANDAS_HEADER = re.compile(r"\s++(?P<first>\d{1,9})(?: ++(?P<last>\d{1,9}))*+(?P<more> ++\\)?\s*+")


def _record_end(text: str, start: int, stop: int) -> int:
    """Where a line of CSV ends whose quotes are open: a cell may hold line ends."""
    last_quote = text.rfind('"', start, stop)
    if not re.search(r'(?:\A|[,;\t])"', text[start : last_quote + 1]):
        return stop
    end = stop
    quotes = 1
    for _ in range(_MOST_LINES_IN_A_CELL):
        previous = end
        end = _line_end(text, end + 1)
        count = text.count('"', previous, end)
        if quotes == 1 and count and not re.search(r'"(?:[,;\t]|\Z)', text[previous:end]):
            break
        quotes += count
        if quotes % 2 == 0:
            return end
    return stop


def _line_end(text: str, start: int) -> int:
    stop = text.find("\n", start)
    return len(text) if stop < 0 else stop


def numbered(text: str) -> Iterator[Numbered]:
    """The lines of a text."""
    number = 1
    start = 0
    while start < len(text):
        stop = _line_end(text, start)
        if stop - start > limits.TEXT_LINE:
            raise LineError(number, f"this line is longer than {format_size(limits.TEXT_LINE)}.")
        line = text[start:stop]
        if line.count('"') % 2:
            stop = _record_end(text, start, stop)
            line = text[start:stop]
        yield number, line
        number += 1 + line.count("\n")
        start = stop + 1


class _Header(NamedTuple):
    """The line above a block of a wide matrix's columns."""

    is_first: bool
    has_labels: bool  # before each row
    promises: int | None = None  # the next block's first column, which pandas marks with a \


def _header(text: str, promised: int | None) -> _Header | None:
    """The header that a line is, if any. `promised` is the column that pandas should show next."""
    if "olumn" in text and (found := _MATLAB_HEADER.fullmatch(text)):
        return _Header(int(found[1]) <= 1, has_labels=False)
    if "[," in text and (found := _R_HEADER.fullmatch(text)):
        return _Header(int(found[1]) <= 1, has_labels=True)
    if (promised or "\\" in text) and (found := _PANDAS_HEADER.fullmatch(text)):
        first = int(found["first"])
        last = int(found["last"] or first)
        following = last + 1 if found["more"] else None
        is_promised = first == promised and (last > first or not found["last"])
        if is_promised or following:
            return _Header(not is_promised, has_labels=True, promises=following)
    return None


class _WideMatrix:
    """A matrix that MATLAB, R or pandas printed a few columns at a time."""

    def __init__(self, header: _Header) -> None:
        self.header = header  # of the current block
        self.rows: list[Numbered] = []
        self._filled: int | None = None  # the rows that a later block has added to so far

    def start_block(self, header: _Header) -> None:
        self.header = header
        self.rows = [(number, row) for number, row in self.rows if row.strip()]
        self._filled = 0

    def take(self, number: int, text: str) -> bool:
        """Add a line, unless it comes after the matrix."""
        if self._filled is None:
            self.rows.append((number, text))
            return True
        if not text.strip():
            return True
        if self._filled == len(self.rows):
            return False
        cells = text.split(maxsplit=1)[-1] if self.header.has_labels else text
        first_number, row = self.rows[self._filled]
        self.rows[self._filled] = first_number, f"{row} {cells}"
        self._filled += 1
        return True


def joined_blocks(texts: Iterable[Numbered]) -> Iterator[Numbered]:
    """The lines, with each matrix that was printed in blocks of columns put together."""
    wide: _WideMatrix | None = None
    last = 0  # the last line that was not blank
    for number, text in texts:
        header = _header(text, wide.header.promises if wide else None)
        if wide and header and not header.is_first:
            wide.start_block(header)
        elif header or not (wide and wide.take(number, text)):
            if wide:
                yield from wide.rows
                yield from [(number, "")] * (number - last - 1)
            wide = _WideMatrix(header) if header else None
            yield number, "columns" if header else text
        if text.strip():
            last = number
    if wide:
        yield from wide.rows


def _is_markdown_rule(lines: list[Line], k: int) -> bool:
    """Whether a line is |-|-|, between a header of words and a row with digits."""
    if not 0 < k < len(lines) - 1 or lines[k - 1].cells != WORD or "|" not in lines[k - 1].text:
        return False
    return bool(_SHORT_RULE.fullmatch(lines[k].text)) and any(map(str.isdigit, lines[k + 1].text))


def _without_rules(lines: list[Line]) -> Iterator[Line]:
    """The lines that are no rules. Dashes or dots are one, unless a row like them is beside."""
    gap = 0
    for k, line in enumerate(lines):
        line.gap += gap
        gap = 0
        may_be_row = line.is_packed or line.text.rstrip().endswith(".")
        beside = lines[max(k - 1, 0) : k] + lines[k + 1 : k + 2] if may_be_row else []
        is_like_row = any(len(x.cells) == len(line.cells) for x in beside)
        if (_RULE.fullmatch(line.text) and not is_like_row) or _is_markdown_rule(lines, k):
            gap = line.gap + 1
        else:
            yield line


def filled(lines: Iterable[Line]) -> list[Line]:
    """The lines that hold anything. Long prose is refused as it is met, and not read to its end."""
    found = []
    gap = 0
    idle = 0  # characters since the last two rows that could be of one matrix
    previous_width = 0
    for line in lines:
        idle += len(line.text) + 1
        if line.cells:
            width = 0 if WORD in line.run else len(line.run)
            if width > limits.TEXT_ROW:
                raise LineError(line.number, f"this row has more than {limits.TEXT_ROW:,} entries.")
            if width == previous_width and width > 1 + len(line.text) // _WIDEST_CELL:
                idle = 0
            previous_width = width
            line.gap = gap
            gap = 0
            found.append(line)
        else:
            gap += 1
        if idle > limits.TEXT_LINE:
            size = format_size(limits.TEXT_LINE)
            raise LineError(line.number, f"the last {size} of text hold no matrix.")
    return list(_without_rules(found))
