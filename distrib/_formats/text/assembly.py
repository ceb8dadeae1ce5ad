"""Group rows into square matrices, accounting for every line that holds entries."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from distrib._errors import shorten
from distrib._formats.meanings import DIGIT, NUMBER, WORD
from distrib._formats.text import page
from distrib._formats.text.lines import FULL_GAP, Line, LineError, meaning, sequence, split


def _is_total(line: Line) -> bool:
    return bool(re.match(r"(?i)\W*(?:\w+ )?(?:total|sum)s?\b", line.text[:40]))


def _stray_symbol(line: Line) -> LineError:
    tokens = split(line.text)
    if "..." in tokens:
        return LineError(line.number, "the matrix is printed with '...' in it. Print it whole.")
    words = [token for token in tokens if meaning(token) == WORD] or tokens
    stray = words[-1] if len(tokens) > 1 else re.sub(r"[-+.ij0-3]", "", words[0])[:1] or words[0]
    problem = f"{shorten(stray, 20)!r} is not an entry, in what looks like a row."
    return LineError(line.number, problem)


def _resembles_row(line: Line, rows: list[Line]) -> bool:
    """Whether prose beside some rows is more likely one of them, damaged."""
    n, tokens = len(rows[0].cells), split(line.text)
    if line.kind != "prose" or not tokens or _is_total(line):
        return False
    samples = rows[0], rows[len(rows) // 2], rows[-1]
    if rows[0].kind == "compact" and max(4, n / 2) <= len(text := "".join(tokens)) <= 1.5 * n + 4:
        signs = {sign for row in samples for sign in "+-.ij0123" if sign in row.text[-n:]}
        if sum(map(text.count, signs)) >= 0.7 * len(text):
            return True
    enough = min(max(2, n / 2), 4)
    if len(line.cells) < enough:
        return False
    used = {0, 2, DIGIT + 1}.union(*(row.cells for row in samples)) - {NUMBER, WORD}
    entries = sum(cell in used for cell in line.cells)
    if entries >= enough and 2 * entries > len(line.cells):
        return True
    terse = entries > 1 and not re.search(r"[^\W\d]{3}", line.text)
    return terse and n > 4 and abs(len(line.cells) - n) <= 1


def _has_labels(rows: list[Line], *, headed: bool) -> bool:
    """Whether the first column names the rows. Among exponents, 0 1 2 could be chance."""
    firsts = [row.first for row in rows]
    if len(rows) < 2 or len(set(firsts)) < len(rows):
        return False
    if (counted := sequence(firsts)) and counted.start < 2:
        signed = any(cell < DIGIT for row in rows[:3] for cell in row.cells)
        return headed or signed or len(rows) >= 4 or rows[0].cells[0] == WORD
    return all(row.cells[0] == WORD for row in rows)


def _is_header(run: list[Line], start: int) -> bool:
    """Whether a line such as `0 1 2 3`, or `2 2`, stands above a matrix and is not in it."""
    tokens = split(run[start].text) if run[start].kind == "spaced" else []
    counted = sequence(tokens)
    if start + 2 >= len(run) or not ((counted and counted.start < 2) or tokens == ["2", "2"]):
        return False
    if len(run[start + 1].cells) == len(run[start + 2].cells) == len(tokens) + 1:
        return True  # the rows have labels
    end = start + len(tokens) + 1
    return end == len(run) or (end < len(run) and run[end].gap > run[end - 1].gap)


def _take(run: list[Line], start: int, *, headed: bool) -> tuple[int, list[Line], list[str]]:
    """The next matrix in a run of rows: where it ends, its rows, and what was skipped."""
    notes = []
    while _is_header(run, start):
        notes.append(f"line {run[start].number} taken as a header")
        start, headed = start + 1, True
    widths = [len(row.cells) for row in run[start : start + min(5, len(run[start].cells) + 1)]]
    width = max(widths, key=widths.count)  # the first row may be the damaged one
    labelled = _has_labels(run[start : start + width - 1], headed=headed)
    rows = run[start : start + width - labelled]
    for row in rows:
        if len(row.cells) != width:
            raise page.wrong_length(row, len(row.cells) - labelled, width - labelled)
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


def _too_few(rows: list[Line], neighbours: list[Line]) -> LineError:
    """Rows are missing. The likeliest cause is a damaged one beside them."""
    for line in neighbours:
        if _resembles_row(line, rows) or "..." in line.text.split():
            return _stray_symbol(line)
        if len(line.columns) == len(rows[0].cells) and min(rows[0].cells) >= DIGIT:
            return LineError(
                line.number,
                "entries above 3 may be exponents of other roots of unity, which cannot be read.",
            )
        if line.kind == "caption" and line.number > rows[-1].number and not line.gap:
            return page.wrong_length(line, len(line.cells), len(rows[0].cells))
    return _not_square(rows, rows[-1].number)


def _runs(lines: list[Line]) -> Iterator[tuple[int, int]]:
    """The stretches of rows with no prose and no end of a list between them."""
    start = 0
    for k, line in enumerate([*lines, Line(0, "", "prose")]):
        if not line.is_row or line.gap >= FULL_GAP:
            if start < k:
                yield start, k
            start = k + (not line.is_row)


def _require_explained(lines: list[Line], found: list[list[Line]]) -> None:
    """Hold each line that is outside the matrices against the one before and the one after."""
    k = 0
    for line in lines:
        while k < len(found) and found[k][-1].number < line.number:
            k += 1
        if line.kind == "caption" and found:
            numbers = page.numbers_in(line)
            is_order = k < len(found) and len(found[k]) in numbers[:2]
            is_count = k < len(found) and numbers in ([k], [k + 1], [len(found)])
            is_remark = k == len(found) and max(numbers, default=0) > 3
            if not (is_order or is_count or is_remark):
                text = shorten(line.text.strip(), 20)
                problem = f"{text!r} is neither a whole row nor the order of a matrix below it."
                raise LineError(line.number, problem)
        elif any(_resembles_row(line, rows) for rows in found[max(k - 1, 0) : k + 1]) or (
            not found and 2 * line.cells.count(WORD) < len(line.cells) > 3
        ):
            raise _stray_symbol(line)


def _require_no_table(lines: list[Line]) -> None:
    """Lines that form a square of symbols are a matrix, even if none of it can be read."""
    start, block = 0, 0
    for k, line in enumerate(lines):
        tokens = split(line.text) if line.kind == "prose" else []
        cells = list(tokens[0]) if len(tokens) == 1 else tokens
        repeats = len(set(cells)) <= max(2, len(cells) / 2)
        terse = len(tokens) > 1 and max(map(len, cells)) <= 3 and not re.search("[=:]", line.text)
        size = len(cells) if (repeats and len(cells) > 2) or terse else 0
        start, block = start if size == block else k, size
        if k + 1 - start == size:
            stray = _stray_symbol(lines[start])
            advice = " Entries are 0, ±1, ±i and the variables a to d."
            raise LineError(stray.number, stray.problem + advice)


def _is_appendix(run: list[Line], start: int) -> bool:
    """Whether the rest of a run is other numbers, too few to be a matrix: sums, or permutations."""
    rest = range(start, len(run))
    return all(NUMBER in run[k].cells for k in rest) and len(rest) < len(run[start].cells) - 1


def matrices(classified: list[Line]) -> list[tuple[list[Line], list[str]]]:
    """The rows of each matrix, without labels, and notes on what was skipped."""
    lines = page.tidy(classified)
    found: list[tuple[list[Line], list[str]]] = []
    for first, stop in _runs(lines):
        run, start = lines[first:stop], 0
        while start < len(run) and not (found and _is_appendix(run, start)):
            start, rows, notes = _take(run, start, headed=start == 0 < first and not run[0].gap)
            if len(rows) < len(rows[0].cells):
                raise _too_few(rows, lines[stop : stop + 1] + lines[max(first - 1, 0) : first])
            if start < len(run) and _is_total(run[start]):
                start += 1
            elif start < len(run) and run[start].gap <= max((r.gap for r in rows[1:]), default=0):
                # Another matrix must be set off more than the rows are from each other.
                raise _not_square(rows, run[start].number, "more than ")
            found.append((rows, notes))
    _require_no_table(lines)
    _require_explained(lines, [rows for rows, _ in found])
    return found
