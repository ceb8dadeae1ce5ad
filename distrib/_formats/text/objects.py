"""JSON, and the notebooks that are written in it."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from distrib._base.errors import shorten
from distrib._formats.text import tables
from distrib._formats.text.candidates import (
    SAMPLE_ROWS,
    SHORTEST_SUSPECT,
    Candidate,
    Formula,
    Grid,
    InnerReader,
    Likeness,
    commonest_length,
    likeness,
    may_hold_matrix,
    unlikely,
)
from distrib._formats.text.cells import EMPTY, OTHER, WORD, Vocabulary, split
from distrib._formats.text.faults import LineError
from distrib._formats.text.tables import damage

_MATRIX_KEYS = ("matrix", "data")  # whatever these hold is meant for a matrix
_SIZE_KEYS = ("shape", "dims", "dim", "size", "n", "order", "rows", "nrow", "nrows")
_TIMING_MAGIC = re.compile(r"(?m)^( *+)%time(?:it)? ++(?=\w)")
_MAGIC = re.compile(r"(?m)^( *+)(?:%%?[a-zA-Z]|!(?!=)).*")
_COMMENT_MARKS = ("#", "//", "/*", "%")
_PARTS = [("re", "im"), ("real", "imag")]
_LONGEST_KEY = 40  # characters that a message quotes


class _Rows(NamedTuple):
    """Something in a document that has rows."""

    place: str
    rows: list[list[Any]]
    is_meant: bool = False  # its key says that it is a matrix
    is_table: bool = False  # it is made of objects, whose members may be labels and notes
    problem: str = ""
    text: str = ""  # of a string, which is read as a text of its own


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """An object with all of its lists. Python would keep only the last under a repeated key."""
    members = dict(pairs)
    if len(members) < len(pairs):
        for number, (key, value) in enumerate(pairs, 1):
            if value is not members[key] and isinstance(value, list | dict):
                members[f"{key} (member {number})"] = value
    return members


def documents(text: str) -> list[Any] | None:
    """The values of a text, one or several. None if it is no JSON and does not pretend to be."""
    found = []
    decoder = json.JSONDecoder(object_pairs_hook=_object)
    position = 0
    try:
        while start := re.compile(r"[^\s,]").search(text, position):
            document, position = decoder.raw_decode(text, start.start())
            found.append(document)
    except json.JSONDecodeError as error:
        if re.search(r'"(?:re|real|im|imag|matrix|data|cells)"', text):
            problem = f"the JSON is broken: {error.msg}."
            if text.startswith(_COMMENT_MARKS, error.pos):
                problem = "this is a comment, and JSON has none. Delete it."
            elif "```" in text or "~~~" in text:
                problem = "this is a Markdown fence around JSON. Delete it, and any other text."
            raise LineError(error.lineno, problem) from None
        return None  # it may be a Python dictionary
    except (ValueError, RecursionError):
        raise LineError(1, "this JSON is nested too deeply, or has too long a number.") from None
    return found if all(isinstance(document, list | dict) for document in found) else None


def _is_flat(value: Any) -> bool:
    """Whether a value is a list that holds no list or object."""
    return isinstance(value, list) and not {list, dict} & set(map(type, value))


def _is_packed(value: Any) -> bool:
    """Whether a value is a string that may be a whole row, such as "++-+"."""
    return isinstance(value, str) and bool(re.fullmatch(r"[-+\d.ij ,]{2,}+", value))


def _place(key: str) -> str:
    return f"JSON key {key[:_LONGEST_KEY]}" if key else "JSON list"


def _of_flat_list(members: list[Any], key: str, sizes: list[Any]) -> Iterator[_Rows]:
    """The rows of a list of entries. `sizes` are the values of the size keys beside it."""
    order = math.isqrt(len(members))
    if order < 2 or order**2 != len(members):
        return
    if "F" in sizes:  # NumPy's "order": "F"
        rows = [members[start::order] for start in range(order)]
    else:
        rows = [members[start : start + order] for start in range(0, len(members), order)]
    if order in sizes or [order, order] in sizes:
        yield _Rows(_place(key), rows, is_meant=key in _MATRIX_KEYS)
    elif len(members) >= SHORTEST_SUSPECT:
        problem = f"this flat list has {len(members)} entries, and no key gives its shape."
        yield _Rows(_place(key), rows, problem=problem)


def _of_list(members: list[Any], key: str, sizes: list[Any]) -> Iterator[_Rows]:
    """The rows of a list: its strings, its entries, its lists or its objects."""
    place = _place(key)
    is_meant = key in _MATRIX_KEYS or not key
    has_strings = all(_is_packed(member) for member in members[:SAMPLE_ROWS])
    if _is_flat(members) and has_strings and not all(x in ("-1", "+1", "-i") for x in members):
        yield _Rows(place, [[member] for member in members], is_meant)
    elif _is_flat(members):
        yield from _of_flat_list(members, key, sizes)
        if isinstance(members[0], str):
            yield from (rows for member in members for rows in _find(member, key, []))
    elif 2 * sum(map(_is_flat, members)) >= len(members) and _is_flat(members[0]):
        rows = [x if _is_flat(x) else [shorten(json.dumps(x))] for x in members]
        yield _Rows(place, rows, is_meant)
    elif records := _records(members):
        yield _Rows(f"{place}, each object as a row", records, is_table=True)
    else:
        for member in members:
            yield from _find(member, key, [])


def _records(members: list[Any]) -> list[list[Any]] | None:
    """The values of objects that all have the same keys, and hold nothing deeper."""
    if len(members) < 2 or not all(isinstance(member, dict) for member in members):
        return None
    keys = list(members[0])
    rows = [list(member.values()) for member in members]
    is_table = all(list(member) == keys for member in members) and all(map(_is_flat, rows))
    return rows if is_table else None


def _joined_parts(real: Any, imaginary: Any) -> list[list[Any]]:
    """Rows of complex numbers, as text, from the rows of their two parts."""
    try:
        rows = zip(real, imaginary, strict=True)
        return [[f"{x}+{y}j" for x, y in zip(*pair, strict=True)] for pair in rows]
    except (TypeError, ValueError):
        raise LineError(1, "the real and imaginary parts in this JSON do not match.") from None


def _of_object(members: dict[str, Any]) -> Iterator[_Rows]:
    """The rows of an object: its real and imaginary parts, its members, or what they hold."""
    members = dict(members)
    for real, imaginary in _PARTS:
        parts = [members.get(real), members.get(imaginary)]
        if any(isinstance(part, list) and part and _is_flat(part[0]) for part in parts):
            yield _Rows(f"JSON keys {real} and {imaginary}", _joined_parts(*parts), is_meant=True)
            del members[real], members[imaginary]
    values = list(members.values())
    if records := _records(values):  # as pandas writes by default
        rows = [list(row) for row in zip(*records, strict=True)]
        yield _Rows("each JSON object as a column", rows, is_table=True)
    elif len(values) > 2 and all(_is_flat(x) and abs(len(x) - len(values)) <= 1 for x in values):
        rows = [[f"key {key}", *members[key]] for key in members]
        yield _Rows("each JSON key as a row", rows, is_table=True)
    else:
        sizes = [members.get(key) for key in _SIZE_KEYS]
        for key, value in members.items():
            yield from _find(value, key, sizes)


def _find(value: Any, key: str, sizes: list[Any]) -> Iterator[_Rows]:
    """Everything in a value that has rows, under its nearest key."""
    if isinstance(value, dict):
        yield from _of_object(value)
    elif isinstance(value, list) and value:
        yield from _of_list(value, key, sizes)
    elif isinstance(value, str) and may_hold_matrix(value):
        yield _Rows(_place(key), [], text=value)


def _marks(row: list[Any], vocabulary: Vocabulary) -> str:
    """The marks of a row, which may be one string."""
    if len(row) == 1 and isinstance(row[0], str):
        tokens = split(row[0])
        return vocabulary.read_packed(tokens) or vocabulary.read(tokens)
    return vocabulary.read(row)


def _of_lists(found: _Rows, vocabulary: Vocabulary, alike: Likeness) -> Candidate:
    """The candidate of a list of rows. Every value in it is an entry, and none is a label."""
    rows = [_marks(row, vocabulary) for row in found.rows]
    width = commonest_length(rows)
    for number, (values, row) in enumerate(zip(found.rows, rows, strict=True), 1):
        if WORD in row or OTHER in row or EMPTY in row:
            value = next((x for x in values if vocabulary[x] in (WORD, OTHER, EMPTY)), values[0])
            return Candidate(1, alike, fault=damage.not_an_entry(number, str(value or "")))
        if len(row) != width or not row:
            return Candidate(1, alike, fault=damage.wrong_length(number, len(row), width))
    lines = list(range(1, len(rows) + 1))
    return Candidate(1, alike, Grid(rows, lines, vocabulary, formula=Formula()))


def _candidates(found: _Rows, vocabulary: Vocabulary, read_inner: InnerReader) -> list[Candidate]:
    """The matrices in some rows, unless they look like other data and no key says otherwise."""
    if found.text:
        return unlikely(read_inner(found.text))
    sample = [_marks(row, vocabulary) for row in found.rows[:SAMPLE_ROWS]]
    alike = likeness(sample, len(found.rows), vocabulary)
    if alike is None and not found.is_meant:
        return []
    if found.problem:
        return [Candidate(1, Likeness.UNLIKELY, fault=LineError(1, found.problem))]
    are_levels = set("".join(sample)) == {WORD}
    if found.is_table or are_levels:
        return tables.of_fields(list(enumerate(found.rows, 1)))
    return [_of_lists(found, vocabulary, alike or Likeness.POSSIBLE)]


def read(values: list[Any], read_inner: InnerReader) -> list[Candidate]:
    """Every list of rows in some JSON values."""
    vocabulary = Vocabulary(lambda _: True)
    candidates = []
    try:
        for found in (rows for value in values for rows in _find(value, "", [])):
            for candidate in _candidates(found, vocabulary, read_inner):
                candidate.place = found.place
                candidate.is_main = found.is_meant
                candidates.append(candidate)
    except RecursionError:
        raise LineError(1, "this JSON is nested too deeply.") from None
    return candidates


class Notebook(NamedTuple):
    """The texts of a Jupyter notebook."""

    suffix: str  # of a file in its language
    code: str  # of all its code cells, one after another
    others: dict[int, str]  # the prose or the output of each cell, by its number


def _joined(source: Any) -> str:
    """A text of a notebook, which may be kept as a list of lines."""
    return "".join(map(str, source)) if isinstance(source, list) else str(source or "")


def _without_magics(source: str) -> str:
    """A cell without IPython's own commands, but with the code that they time."""
    return _MAGIC.sub(r"\1pass", _TIMING_MAGIC.sub(r"\1", source))


def _member(value: Any, *keys: str) -> Any:
    """What lies under some keys, one within another, or None."""
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def notebook(values: list[Any]) -> Notebook | None:
    """The notebook that some JSON values are, if they are one."""
    cells = _member(values[0], "cells") if len(values) == 1 else None
    if not isinstance(cells, list) or not all(_member(cell, "cell_type") for cell in cells):
        return None
    code = []
    others = {}
    for number, cell in enumerate(cells, 1):
        source = _joined(cell.get("source"))
        if cell["cell_type"] == "code":
            code.append(_without_magics(source).removesuffix("\n"))
            outputs = cell.get("outputs") if isinstance(cell.get("outputs"), list) else []
            texts = [_member(x, "text") or _member(x, "data", "text/plain") for x in outputs]
            source = "\n\n".join(map(_joined, texts))
        others[number] = source
    suffix = _member(values[0], "metadata", "language_info", "file_extension") or ".py"
    return Notebook(str(suffix).lower(), "\n".join(code), others)
