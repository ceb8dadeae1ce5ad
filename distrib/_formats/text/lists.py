"""Finding the lists in program text that may be matrices, and their rows."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import Literal, NamedTuple

from distrib._formats.text import misfits, tables
from distrib._formats.text.expressions import LIST, Value
from distrib._formats.text.lines import Line, LineError, Numbered, Table
from distrib._formats.text.tokens import WORD, Vocabulary, split

_ROUND = r"\((?![^(),;\n]*+\))(?:[^()\[\]{}]++|\([^(),]*+\))*+\)"
_SQUARE = r"\[(?!(?:, ?\d+|\d+,|[a-zA-Z]+|\d)\])"  # not R's labels, nor a citation
_GROUP = re.compile(rf"(?:{_SQUARE}|\{{)[^\[\]{{}}]*+[\]}}]|{_ROUND}")
_ROWS = {"[": _SQUARE + r"[^\[\]{};]*+\]", "{": r"\{[^\[\]{};]*+\}", "(": f"c?{_ROUND}"}
_MORE = {k: re.compile(rf"(?:(?:[\s,;]++|\\\n|\.\.\.)*+{x}(?! *=))*+") for k, x in _ROWS.items()}
_SPACE = r"(?:\s++|\\\n)*+"
_OPENS = re.compile(rf"([\[{{(]){_SPACE}c?\Z")
_CLOSES = re.compile(rf"{_SPACE}[,;]?{_SPACE}[\]}})]")
_CONSTRUCTOR = re.compile(
    r"(?:[mM]atrix\w*|structure) ?\((?:[^()\[\];]|\([^()]*\))*(?:\)\s*[!(]\s*)?\Z"
)
_CONTINUATION = r"\\\n|\.\.\. *\n"
_PIECE = re.compile(r"(?s).{1,999999}(?:[^,]{0,99},|\Z)|.{1,999999}")


class Listed(NamedTuple):
    """A list as it is written. Its shape may depend on the constructor around it."""

    form: Literal["rows", "block", "flat", "R vector", "page"]
    rows: list[Numbered]


def new_vocabulary() -> Vocabulary:
    return Vocabulary(lambda cell: cell.name.islower())  # in a program, a capital names a matrix


def _line(number: int, text: str, vocabulary: Vocabulary) -> Line:
    if "\n" in text:  # GAP breaks lines inside tokens
        text = re.sub(_CONTINUATION, lambda found: "" if found[0][0] == "\\" else " ", text)
    if len(text) > 10**6:  # too long to split at once
        cells = "".join(vocabulary.read(split(piece[0])) for piece in _PIECE.finditer(text))
        return Line(number, text[: 10**6], cells)
    compact = vocabulary.read_compact(tokens := split(text))
    return Line(number, text, compact or vocabulary.read(tokens), bool(compact))


def _numbered(parts: Iterator[re.Match[str]], number: int, done: int) -> Iterator[Numbered]:
    for part in parts:
        number, done = number + part.string.count("\n", done, part.start()), part.start()
        yield number, part[0]


def _single(text: str, group: re.Match[str], number: int) -> Listed | None:
    """One pair of brackets: a flat list, strings, or rows between semicolons or on lines."""
    body, before = group[0][1:-1], text[max(0, group.start() - 120) : group.start()]
    strings = re.match(r"""\s*["'](?![-+]?[\d.]*[ij]?["'],)[-+.\dij ]+["']|\s*["']\d\d""", body)
    if "," in body and ";" not in body and not strings and _CONSTRUCTOR.search(before):
        return Listed("R vector" if before.endswith("c") else "flat", [(number, body)])
    is_call = group[0][0] == "(" and "," in body and body[0] not in "\"'"
    if is_call or not (strings or ";" in body or "\n" in body):
        return None
    inside = r"[^\n;.\\,]" if strings else r"[^\n;.\\]"
    row = rf"(?!{_CONTINUATION}|\.{{1,2}} *\n|[\s,;])(?:{_CONTINUATION}|{inside}++|[.\\])++"
    parts = re.finditer(row, body.strip("\"'") if ";" in body else body)
    return Listed("block", list(_numbered(parts, number, 0)))


def _chain(text: str, start: int, stop: int, number: int) -> tuple[int, int, Listed | None]:
    """Rows that each have their brackets. Without outer ones, they are a printed page."""
    rows = [(n, x[1:-1]) for n, x in _numbered(_GROUP.finditer(text, start, stop), number, start)]
    opens, closes = _OPENS.search(text, max(0, start - 400), start), _CLOSES.match(text, stop)
    if opens and closes:
        kept = opens[1] == "("  # these may be a call's
        return opens.start() + kept, closes.end() - kept, Listed("rows", rows)
    if rows[0][0] == rows[-1][0] and text[start] == "(":  # as in the cycles (1,2)(3,4)
        return start, stop, None
    texts = []
    for (n, row), (later, _) in zip(rows, [*rows[1:], rows[-1]], strict=True):
        texts += [(n, row.replace("\n", " "))] + [(n, "")] * (later - n - row.count("\n") - 1)
    return start, stop, Listed("page", texts)


def _kind(listed: Listed, vocabulary: Vocabulary) -> Literal["matrix", "data", "code"]:
    """What its first rows look like."""
    texts = [text[:2000] for _, text in listed.rows[:9] if text.strip()][:4]
    rows = [_line(0, text, vocabulary).cells for text in texts]
    cells = [vocabulary.cells[mark] for row in rows for mark in row if mark != WORD]
    if 2 * len(cells) <= sum(map(len, rows)) or any(re.search("[=<>:]", x) for x in texts):
        return "code"
    flat = listed.form in ("flat", "R vector")
    if len(cells) < 4 if flat else len(rows) < 2 or all(x.plain and x.name > "d" for x in cells):
        return "code"
    is_column = max(map(len, rows)) < 2 or re.fullmatch(r"\s*[-+]?\d+,\s*", texts[0])
    usual, sizes = sum(x.is_usual for x in cells), [f"{abs(x.value):.2g}" for x in cells if x.value]
    is_scaled = 4 * sizes.count(max(sizes[:9], key=sizes.count, default="")) > 3 * len(sizes)
    is_square = len(listed.rows) == len(rows[0])
    if not is_column and (is_scaled or 2 * usual > len(cells) or (usual and is_square)):
        return "matrix"
    return "code" if listed.form == "page" else "data"


def lift(text: str) -> tuple[str, list[Listed]]:
    """The text with LIST in place of each list that may be a matrix, and those lists."""
    vocabulary, pieces, found, done, stop, number, counted = new_vocabulary(), [], [], 0, 0, 1, 0
    while group := _GROUP.search(text, stop):
        start, stop = group.span()
        number, counted = number + text.count("\n", counted, start), start
        is_index = text[start] != "(" and re.match(r"[\w\])]", text[start - 1 : start])
        more = None if is_index or ";" in group[0] else _MORE[text[start]].match(text, stop)
        if more and more[0]:
            start, stop, listed = _chain(text, start, more.end(), number)
        else:
            listed = _single(text, group, number)
        if listed and (kind := _kind(listed, vocabulary)) != "code":
            found += [listed] * (kind == "matrix")
            pieces += [text[done : start - (listed.form == "R vector")]]
            pieces += [LIST if kind == "matrix" else "[]", "\v" * text.count("\n", start, stop)]
            done = stop
    return "".join([*pieces, text[done:]]), found


def resolve(listed: Listed, value: Value, vocabulary: Vocabulary) -> list[Table]:
    """The matrices of a list, given the expression around it."""
    if listed.form == "page":
        found = tables.read(lambda: listed.rows)
        for table in found:
            table.value = value
        return found
    lines = [_line(*row, vocabulary) for row in listed.rows]
    rows, shape = [line.cells for line in lines], " x ".join(map(str, value.sizes))
    if listed.form in ("flat", "R vector"):
        if not value.sizes and not re.search(r" ([a-z])( \1)?(?!\S)", value.calls):  # nor n, n
            return []  # a vector
        if (n := math.isqrt(count := len(rows[0]))) ** 2 != count:
            raise LineError(lines[0].number, f"{count} entries are not a square matrix.")
        lines, rows = lines * n, [rows[0][k : k + n] for k in range(0, count, n)]
    widths = [len(row) for row in rows[:5]]
    width = max(widths, key=widths.count)  # the first row may be the damaged one
    for line, row in zip(lines, rows, strict=True):
        if WORD in row or len(row) != width:
            raise misfits.wrong_row(line, row, width, vocabulary)
    if set(value.sizes) - {len(rows), width}:
        problem = f"{len(rows) * width} entries in the shape {shape} are not a square matrix."
        raise LineError(lines[0].number, problem)
    by_rows = listed.form != "R vector" or re.search(r" (?:byrow=)?T(?:RUE)?\b", value.calls)
    if "cbind" not in value.calls and by_rows:
        return [Table(lines, rows, vocabulary, [], value)]
    rows = list(map("".join, zip(*rows, strict=True)))
    return [Table(lines, rows, vocabulary, ["filled by columns"], value)]
