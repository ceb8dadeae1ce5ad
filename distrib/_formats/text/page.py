"""The lines of a page, without its layout: blank and ruled lines, and blocks of columns."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

from distrib import _limits as limits
from distrib._formats.text.lines import Line, LineError, Numbered, of_page
from distrib._formats.text.tokens import WORD, Vocabulary
from distrib._units import format_size

_QUOTED = r'"(?:[^"\n]++|"")*+(?:\n(?:[^"\n]++|"")*+){0,9}+"(?=[,;\t]|$)'
_RECORD = re.compile(
    rf'(?m)(?:[^"\n]*+(?:(?<![^,;\t\n]){_QUOTED}|"))*+.*'
)  # cells may hold line ends
_RULE = re.compile(r"[\s|\[]*+[+:]?(?:-{2,}+[+:|\s]*+)++\]?\s*|[\s=_*~|]{3,}+")
_COLUMNS = re.compile(
    r"\s*+(?:Columns? (\d{1,9})(?: (?:through|and|to) \d+)?:?"
    r"|\[, ?(\d{1,9})\](?:\s*\[, ?\d+\])*)\s*"
)


def numbered(text: str) -> Iterator[Numbered]:
    """The lines of a text, in which a vertical tab counts as a line end but is none."""
    number, start = 1, 0
    while start < len(text):
        stop = text.find("\n", start) % (len(text) + 1)
        if stop - start > limits.TEXT_LINE:
            raise LineError(number, f"this line is longer than {format_size(limits.TEXT_LINE)}.")
        if (line := text[start:stop]).count('"') % 2 and (record := _RECORD.match(text, start)):
            line, stop = record[0], record.end()
        yield number, line
        number, start = number + 1 + line.count("\v") + line.count("\n"), stop + 1


def _joined_blocks(texts: Iterable[Numbered]) -> Iterator[Numbered]:
    """Put together a wide matrix that MATLAB, R or pandas printed a few columns at a time."""
    rows: list[Numbered] = []  # of the matrix so far
    last = 0  # the last line of a later block
    filled = None  # how many of them the current block has added to; None in the first block
    is_open = labelled = False
    promised: int | None = (
        None  # the next block's first column, which pandas promises with a backslash
    )
    for number, text in texts:
        header = _COLUMNS.fullmatch(text) if "olumn" in text or "[," in text else None
        wraps = re.fullmatch(r"\s[\s\d]*?(\d+) +\\\s*", text) if "\\" in text else None
        is_next = promised and re.fullmatch(rf"\s+{promised}(?: +{promised + 1}\b.*)?\s*", text)
        following = int(wraps[1]) + 1 if wraps else None
        is_full = filled in (None, len(rows))
        if not text.strip() and not is_full:
            continue
        if rows and is_full and (int(header[1] or header[2]) > 1 if header else is_next):
            rows = [row for row in rows if row[1].strip()]
            filled, promised = 0, following
        elif filled is not None and not is_full:
            cells = text.split(maxsplit=1)[-1] if labelled else text
            rows[filled] = rows[filled][0], f"{rows[filled][1]} {cells}"
            filled, last = filled + 1, number
        elif (
            is_open and not header and len(rows) < limits.TEXT_ROW and not (filled and text.strip())
        ):
            rows += [] if filled else [(number, text)]
        else:
            yield from rows
            yield from [(number, "")] * bool(filled and number > last + 1)
            rows, filled, is_open, promised = [], None, bool(header or wraps), following
            labelled = not (header and header[1])  # MATLAB prints no labels
            yield number, "columns" if is_open else text
    yield from rows


def _without_rules(lines: list[Line]) -> Iterator[Line]:
    """A row of minus signs is a rule too, unless it stands beside a row like it."""
    gap = 0
    for k, line in enumerate(lines):
        line.gap, gap = line.gap + gap, 0
        beside = lines[max(k - 1, 0) : k] + lines[k + 1 : k + 2] if line.compact else []
        if _RULE.fullmatch(line.text) and all(len(x.cells) != len(line.cells) for x in beside):
            gap = line.gap + 1
        else:
            yield line


def lines(texts: Iterable[Numbered], vocabulary: Vocabulary) -> list[Line]:
    """The lines that hold anything. Long prose is refused as it is met, and not read to its end."""
    found: list[Line] = []
    gap = idle = width = 0
    for number, text in _joined_blocks(texts):
        line, idle = of_page(number, text, vocabulary), idle + len(text) + 1
        if line.cells:
            before, width = width, 0 if WORD in line.numbers else len(line.numbers)
            idle = 0 if before == width > 1 + len(text) // 80 else idle
            line.gap, gap = gap, -1
            found.append(line)
        gap += 1
        if width > limits.TEXT_ROW:
            raise LineError(number, f"this row has more than {limits.TEXT_ROW:,} entries.")
        if idle > limits.TEXT_LINE:
            problem = f"the last {format_size(limits.TEXT_LINE)} of text hold no matrix."
            raise LineError(number, problem)
    return list(_without_rules(found))
