"""Group rows into square matrices, accounting for every line that holds entries."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from distrib._errors import shorten
from distrib._io.meanings import DIGIT, NUMBER, WORD
from distrib._io.text.lines import FULL_GAP, Line, LineError, meaning, sequence, split

_RULE = re.compile(r"[\s|]*+[+:]?(?:-{2,}+[+:|\s]*+)++|[\s=_*~|+]{3,}+")
_TOTALS = ("total", "totals", "sum", "sums")


def _is_alone(lines: list[Line], k: int) -> bool:
    """Whether neither neighbour is a row of the same kind and width."""
    line = lines[k]
    return not any(
        (other.kind, len(other.cells)) == (line.kind, len(line.cells))
        and (other.cells[0] >= NUMBER or line.cells[0] != WORD or sequence([other.first]))
        for other in lines[max(k - 1, 0) : k] + lines[k + 1 : k + 2]
    )


def _without_lookalikes(lines: list[Line]) -> list[Line]:
    """Drop ruled lines, and make prose of titles such as `Matrix 1`, which look like rows."""
    kept: list[Line] = []
    gap = 0
    for k, line in enumerate(lines):
        gap += line.gap
        if _RULE.fullmatch(line.text) and (line.kind != "compact" or _is_alone(lines, k)):
            if line.kind != "spaced" or WORD in line.cells or len(line.cells) < 2:
                continue
        labelled = line.is_row and line.cells[0] == WORD
        is_title = (
            labelled and (_is_alone(lines, k) or len(line.cells) < 3) and not _under_header(kept)
        )
        kept.append(replace(line, gap=gap, kind="prose" if is_title else line.kind))
        gap = 0
    return kept


def _under_header(before: list[Line]) -> bool:
    """Whether the next line is in a block of a single column, where every row is short."""
    return bool(before) and before[-1].kind == "columns" and len(before[-1].columns) == 1


def _unlabelled(row: Line, width: int) -> Line:
    if len(row.cells) not in (width, width + 1):
        raise _wrong_length(row, width)
    return replace(row, cells=row.cells[-width:], first="")


def _joined_blocks(lines: list[Line]) -> list[Line]:
    """Put together a wide matrix that was printed a few columns at a time."""
    result: list[Line] = []
    start, shown, k = 0, range(0), 0  # the open matrix: where it starts, and its columns so far
    while k < len(lines):
        line, k = lines[k], k + 1
        columns = line.columns
        wide = 0 < len(shown) < len(result) - start
        if wide and line.is_row and line.gap and split(line.text) == [str(shown.stop)]:
            columns = range(shown.stop, shown.stop + 1)
        if not columns:
            result.append(line)
        elif wide and columns.start == shown.stop:
            height = len(result) - start
            block, k = lines[k : k + height], k + height
            if len(block) < height or not all(row.is_row for row in block + result[start:]):
                bad = next((row for row in result[start:] + block if not row.is_row), line)
                raise LineError(bad.number, "a row is damaged or missing in this block of columns.")
            for i, row in enumerate(block, start):
                left = _unlabelled(result[i], len(shown))
                result[i] = replace(
                    left, cells=left.cells + _unlabelled(row, len(columns)).cells, text=""
                )
            shown = range(shown.start, columns.stop)
        else:
            result.append(line)
            start, shown = len(result), columns
    return result


def _wrong_length(row: Line, width: int) -> LineError:
    return LineError(
        row.number, f"this row has {len(row.cells)} entries, and the others have {width}."
    )


def _stray_symbol(line: Line) -> LineError:
    tokens = split(line.text)
    if "..." in tokens:
        return LineError(
            line.number, "the matrix is printed with '...' for some entries. Print it whole."
        )
    words = [token for token in tokens if meaning(token[:81]) == WORD] or tokens
    stray = words[-1] if len(tokens) > 1 else re.sub(r"[-+.ij0-3]", "", words[0])[:1] or words[0]
    return LineError(
        line.number, f"{shorten(stray, 20)!r} is not an entry, in what looks like a row."
    )


def _resembles_row(line: Line, matrix: list[Line]) -> bool:
    """Whether prose beside a matrix is more likely one of its rows, damaged."""
    n, tokens = len(matrix), split(line.text)
    if line.kind != "prose" or not tokens or tokens[0].lower().strip(":") in _TOTALS:
        return False
    used = set(matrix[0].cells + matrix[-1].cells + matrix[n // 2].cells) | {0, 2, DIGIT + 1}
    if matrix[0].kind == "compact" and len(text := "".join(tokens)) >= max(4, n / 2):
        signs = sum(map(text.count, set(matrix[-1].text + matrix[0].text) & set("+-.ij0123")))
        return signs >= 0.7 * len(text) and len(text) <= 1.5 * n
    entries = sum(cell in used for cell in line.cells)
    if entries >= max(2, n / 2) and 2 * entries > len(tokens):
        return True
    terse = entries > 1 and not re.search(r"[^\W\d]{3}", line.text)
    return terse and abs(len(tokens) - n) <= 1 < n - 2


def _is_caption(line: Line, width: int, count: int) -> bool:
    """Whether a line of numbers above a matrix gives its order, or its place in the file."""
    tokens = split(line.text[:100])
    if not 0 < len(tokens) <= 3 or not all(re.fullmatch(r"[0-9]{1,9}[.:]?", t) for t in tokens):
        return False
    numbers = [int(token.rstrip(".:")) for token in tokens]
    if len(line.cells) == width:
        return numbers == [width] * len(numbers) and width > 1 and line.kind == "spaced"
    return numbers[0] == width or (
        len(tokens) == 1 and numbers[0] in (count, count + 1) and width > 2
    )


def _has_labels(rows: list[Line], *, headed: bool) -> bool:
    firsts = [row.first for row in rows]
    if len(rows) < 2 or len(set(firsts)) < len(rows):
        return False
    counted = sequence(firsts)
    if counted and counted.start < 2:
        return headed or len(rows) >= 4 or rows[0].cells[0] == WORD
    return all(row.cells[0] == WORD for row in rows)


def _common_width(rows: list[Line]) -> int:
    widths = [len(row.cells) for row in rows[:5]]
    return max(widths, key=lambda width: (widths.count(width), width))


def _take(
    run: list[Line], start: int, count: int, *, headed: bool
) -> tuple[int, list[Line], list[str]]:
    """The next matrix in a run of rows: where it ends, its rows, and what was skipped."""
    notes, rest = [], run[start : start + 6]
    if len(rest) > 1:
        below = _common_width(rest[1:4]) if len(rest) > 3 else len(rest[1].cells)
        top = sequence(split(rest[0].text)) if rest[0].kind == "spaced" else None
        end = start + below + 1
        one_more = end == len(run) or (end < len(run) and run[end].gap > run[end - 1].gap)
        if _is_caption(rest[0], below, count) and (len(rest[0].cells) != below or one_more):
            start += 1
        elif top and top.start < 2 and (len(top) == below - 1 or (len(top) == below and one_more)):
            start, headed = start + 1, True
    width = len(run[start].cells)
    if width > 4 or len(run) - start < 2 * width:
        width = _common_width(run[start : start + min(5, max(width, 3))])
    labelled = _has_labels(run[start : start + width - 1], headed=headed)
    rows = run[start : start + width - labelled]
    for row in rows:
        if len(row.cells) != width:
            raise _wrong_length(replace(row, cells=row.cells[labelled:]), width - labelled)
    if labelled:
        rows = [replace(row, cells=row.cells[1:]) for row in rows]
        notes.append("first column taken as row labels")
    return start + len(rows), rows, notes


def _not_square(rows: list[Line], number: int, more: str = "") -> LineError:
    return LineError(
        number,
        f"the matrix that starts on line {rows[0].number} is not square: it has {more}{len(rows)} "
        f"row{'s' * (len(rows) > 1)} of {len(rows[0].cells)} entries.",
    )


def _runs(lines: list[Line]) -> Iterator[tuple[int, int]]:
    """The stretches of rows with no prose and no end of a list between them."""
    start = 0
    for k, line in enumerate([*lines, Line(0, "", "prose")]):
        if not line.is_row or line.gap >= FULL_GAP:
            if start < k:
                yield start, k
            start = k + (not line.is_row)


def matrices(lines: list[Line]) -> list[tuple[list[Line], list[str]]]:
    """The rows of each matrix, without labels, and notes on what was skipped."""
    only = [line for line in lines if line.is_row and line.cells[0] != WORD]
    if (
        len(only) == 1
        and len(tokens := split(only[0].text)) == 1
        and meaning(tokens[0][:81]) < NUMBER
    ):
        lines = [
            replace(x, kind="spaced", cells=bytes([meaning(tokens[0])])) if x is only[0] else x
            for x in lines
        ]
    lines = _joined_blocks(_without_lookalikes(lines))
    found: list[tuple[list[Line], list[str]]] = []
    for first, stop in _runs(lines):
        run, start = lines[first:stop], 0
        following = next((line for line in lines[stop : stop + 3] if line.is_row), None)
        if len(run) == 1 and following and _is_caption(run[0], len(following.cells), len(found)):
            continue
        while start < len(run):
            headed = start == 0 < first and not lines[first].gap
            start, rows, notes = _take(run, start, len(found), headed=headed)
            if len(rows) < len(rows[0].cells):
                shape = rows + rows[-1:] * (len(rows[0].cells) - len(rows))
                for line in lines[stop : stop + 1] + lines[max(first - 1, 0) : first]:
                    if _resembles_row(line, shape) or "..." in line.text.split():
                        raise _stray_symbol(line)
                raise _not_square(rows, (lines[stop] if following else rows[-1]).number)
            if start < len(run) and run[start].first.lower().strip(":") in _TOTALS:
                start += 1
            elif start < len(run) and run[start].gap <= max((r.gap for r in rows[1:]), default=0):
                if not _is_caption(
                    run[start], len(run[min(start + 1, len(run) - 1)].cells), len(found) + 1
                ):
                    raise _not_square(rows, run[start].number, "more than ")
            found.append((rows, notes))
    _require_no_damaged_rows(lines, [rows for rows, _ in found])
    return found


def _require_no_damaged_rows(lines: list[Line], found: list[list[Line]]) -> None:
    """Compare each line of prose with the matrix before it and the one after."""
    k = 0
    for line in lines:
        while k < len(found) and found[k][-1].number < line.number:
            k += 1
        if line.kind != "prose":
            continue
        if any(_resembles_row(line, rows) for rows in found[max(k - 1, 0) : k + 1]):
            raise _stray_symbol(line)
        if not found and 2 * line.cells.count(WORD) < len(line.cells) > 3:
            raise _stray_symbol(line)
