"""Undo the layout of a page: ruled lines, titles that look like rows, and blocks of columns."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

from distrib._formats.meanings import NUMBER, WORD
from distrib._formats.text.lines import Line, LineError, meaning, sequence, split

_RULE = re.compile(r"[\s|]*+[+:]?(?:-{2,}+[+:|\s]*+)++|[\s=_*~|]{3,}+")


def wrong_length(row: Line, length: int, wanted: int) -> LineError:
    return LineError(row.number, f"this row has {length} entries, and the others have {wanted}.")


def numbers_in(line: Line) -> list[int]:
    """The numbers of a line that holds one to three, and nothing else."""
    tokens = split(line.text) if len(line.text) < 10_000 else []
    if len(tokens) <= 3 and all(re.fullmatch(r"[0-9]{1,6}[.:]?", token) for token in tokens):
        return [int(token.rstrip(".:")) for token in tokens]
    return []


def _is_alone(lines: list[Line], k: int) -> bool:
    """Whether neither neighbour is a row like this one, as one is for any row of a matrix."""
    line = lines[k]
    return not any(
        (other.kind, len(other.cells)) == (line.kind, len(line.cells))
        and (line.cells[0] != WORD or other.cells[0] >= NUMBER or other.first.isalpha())
        for other in lines[max(k - 1, 0) : k] + lines[k + 1 : k + 2]
    )


def _without_rules(lines: list[Line]) -> list[Line]:
    kept, gap = [], 0
    for k, line in enumerate(lines):
        gap += line.gap
        if _RULE.fullmatch(line.text) and (line.kind != "compact" or _is_alone(lines, k)):
            gap += 1
        else:
            kept.append(replace(line, gap=gap))
            gap = 0
    return kept


def _cells(block: list[Line], width: int) -> Iterator[bytes]:
    """The entries of each row in a block of columns, without the labels that all or none have."""
    labelled = bool(sequence([row.first for row in block])) and len(block[0].cells) == width + 1
    for row in block:
        cells = row.cells[labelled:]
        if width == 1 and len(tokens := split(row.text)) == 1:  # -1 is then one entry, not two
            cells = bytes([meaning(tokens[0])])
        if not row.is_row or max(cells, default=0) >= NUMBER:
            raise LineError(row.number, "a row is damaged or missing in this block of columns.")
        if len(cells) != width:
            raise wrong_length(row, len(cells), width)
        yield cells


def _columns(line: Line, shown: range) -> range:
    """The columns that a line heads. Below 4, a number is a header only if it comes next."""
    if line.kind == "columns":
        return line.columns
    counted = sequence(split(line.text)) if line.is_row and len(line.text) < 200 else None
    if counted and (
        line.text.rstrip().endswith("\\") or (line.gap and counted.start == shown.stop > 1)
    ):
        return counted
    return range(0)


def _joined_blocks(lines: list[Line]) -> list[Line]:
    """Put together a wide matrix that was printed a few columns at a time."""
    result: list[Line] = []
    start, shown, k = 0, range(0), 0  # the open matrix: where it starts, and its columns so far
    while k < len(lines):
        line, k, height = lines[k], k + 1, len(result) - start
        wide = 0 < len(shown) < height and result[-1].is_row and result[start].is_row
        if not (columns := _columns(line, shown if wide else range(0))):
            result.append(line)
            shown = shown if line.is_row else range(0)
        elif wide and columns.start == shown.stop:
            block = lines[k : k + height]
            block += [line] * (height - len(block))
            halves = _cells(result[start:], len(shown)), _cells(block, len(columns))
            for i, (left, right) in enumerate(zip(*halves, strict=True), start):
                result[i] = replace(result[i], cells=left + right, first="", text="")
            shown, k = range(shown.start, columns.stop), k + height
            if k < len(lines) and lines[k].is_row and not lines[k].gap and len(lines[k].cells) < 3:
                raise LineError(lines[k].number, "this block of columns has a row too many.")
        else:
            result.append(replace(line, kind="columns"))
            start, shown = len(result), columns
    return result


def _title_kind(lines: list[Line], k: int) -> Literal["prose", "caption"] | None:
    """`Matrix 1` looks like a labelled row, and `12` like two entries; but they stand alone."""
    line, alone = lines[k], _is_alone(lines, k)
    if line.cells[0] == WORD and (len(line.cells) < 3 or alone):
        return "prose"
    if numbers := numbers_in(line):
        counts_up = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        is_header = len(numbers) > 1 and counts_up and numbers[0] < 2
        return "caption" if len(line.cells) == 1 or (alone and not is_header) else None
    if alone and re.fullmatch(r"[a-zA-Z]+|\d\d?(\.\d\d?)+", line.text.strip(" \t()")):
        return "prose"  # such as `true`, `(ii)` or `12.1`
    if len(line.cells) == 1:
        return "prose" if line.cells[0] == NUMBER or line.first.isalpha() else "caption"
    return None


def _with_titles(lines: list[Line]) -> list[Line]:
    return [
        replace(line, kind=kind) if line.is_row and (kind := _title_kind(lines, k)) else line
        for k, line in enumerate(lines)
    ]


def tidy(lines: list[Line]) -> list[Line]:
    rows = [
        line for line in lines if line.is_row and (line.cells[0] != WORD or len(line.cells) > 2)
    ]
    if len(rows) == 1 and len(tokens := split(rows[0].text)) == 1 and meaning(tokens[0]) < NUMBER:
        single = replace(rows[0], kind="spaced", cells=bytes([meaning(tokens[0])]))
        return [single if x is rows[0] else replace(x, kind="prose") for x in lines]  # order 1
    return _with_titles(_joined_blocks(_without_rules(lines)))
