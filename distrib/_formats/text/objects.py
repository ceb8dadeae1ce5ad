"""JSON objects, as sheets of rows."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from typing import Any

from distrib._formats.text.lines import LineError

Sheet = tuple[str, list[list[Any]]]  # where it lies, and its rows


def _is_rows(value: Any) -> bool:
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(first, list) or bool(
        isinstance(first, str) and re.fullmatch("[-+01.ij ]+", first)
    )


def _lists(value: Any, key: str) -> Iterator[Sheet]:
    """Every list of rows, under its nearest key."""
    if _is_rows(value) and not (_is_rows(value[0]) and isinstance(value[0][0], list)):
        yield key, [row if isinstance(row, list) else [row] for row in value]
    elif isinstance(value, dict | list):
        for name, each in value.items() if isinstance(value, dict) else ((key, x) for x in value):
            yield from _lists(each, name)


def _sheets(whole: Any) -> list[Sheet]:
    for names in [("re", "im"), ("real", "imag")] if isinstance(whole, dict) else []:
        if any(_is_rows(whole.get(name)) for name in names):
            rows = zip(whole[names[0]], whole[names[1]], strict=True)
            joined = [[f"{x}+{y}j" for x, y in zip(*row, strict=True)] for row in rows]
            return [(f"JSON keys {' and '.join(names)}", joined)]
    parts = list(whole.values()) if isinstance(whole, dict) else whole
    if len(parts) > 1 and all(isinstance(p, dict) and list(p) == list(parts[0]) for p in parts):
        cells = [list(part.values()) for part in parts]
        if not any(isinstance(cell, list | dict) for row in cells for cell in row):
            if isinstance(whole, dict):  # as pandas writes by default
                return [("each JSON object as a column", list(map(list, zip(*cells, strict=True))))]
            return [("each JSON object as a row", cells)]
    found = list(_lists(whole, ""))
    named = [sheet for sheet in found if sheet[0] in ("matrix", "data")]
    return [(f"JSON key {key[:40]}", rows) for key, rows in named or found]


def sheets(text: str) -> list[Sheet] | None:
    """The keys "matrix" or "data", or else every list of rows. None if this is not JSON."""
    if not re.match(r'\s*(?:\[\s*)?\{\s*"', text):
        return None
    found, position, decoder = [], 0, json.JSONDecoder()
    try:
        while start := re.compile(r"[^\s,]").search(text, position):
            whole, position = decoder.raw_decode(text, start.start())
            found += _sheets(whole)
    except json.JSONDecodeError as error:
        if re.search(r'"(?:re|real|im|imag|matrix|data)"', text):
            raise LineError(error.lineno, f"the JSON is broken: {error.msg}.") from None
        return None  # it may be a Python dictionary
    except (ValueError, LookupError, TypeError, RecursionError):
        raise LineError(1, "this JSON holds no table, or two parts that do not match.") from None
    return found
