"""The results of a job as a file, with a row for each: CSV, or a table for LaTeX."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable
from pathlib import PurePath
from typing import Any

from distrib._base.errors import InputError, printable, shorten
from distrib._commands.base.display import Data
from distrib._compute.check.wording import sum_text
from distrib._formats import export

Rows = list[list[Any]]

# The keys of results that get a column, if some result has them.
_COLUMNS = (
    *("task", "recipe", "other", "order", "ok", "kind", "skew", "symmetric", "row_sums", "excess"),
    *("exact", "proof", "diagonal", "off_diagonal", "unbiased", "amicable", "anti_amicable"),
    *("class", "found", "maximum_excess", "determinant", "proved", "store", "notes", "error"),
)
# What a spreadsheet takes for a formula, or for a number, a date or a time.
_NOT_TAKEN_AS_TEXT = re.compile(r"\s*([-=+@]|[\d.][-+\d.,:/eE% ]*$)")
_IN_LATEX = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    | {character: f"{{{character}}}" for character in "[]*`"}  # which join what is before them
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "×": r"$\times$"}
    | {'"': r"\texttt{\char34}", "-": "{-}"}  # two hyphens would become a dash
)


def _cell(value: Any) -> Any:
    """A value of a result as a number, or as text on one line."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return value
    if isinstance(value, list):
        return "; ".join(str(_cell(each)) for each in value)
    if isinstance(value, dict) and "count" in value:
        return f"{sum_text(value)} (×{value['count']})"
    if isinstance(value, dict) and "re" in value:
        return sum_text(value) if value["im"] or "text" in value else value["re"]
    return "" if value is None else printable(str(value))


def _rows(results: list[Data]) -> Rows:
    """The headings, and then a row for each result. The parameters come first."""
    swept = [each.get("parameters", {}) for each in results]
    names = list(dict.fromkeys(name for values in swept for name in values))
    keys = [key for key in _COLUMNS if any(each.get(key) not in (None, []) for each in results)]
    keys = keys or ["recipe"]  # An empty table has a heading too.
    rows = [[*names, *(f"{key} (result)" if key in names else key for key in keys)]]
    for values, each in zip(swept, results, strict=True):
        rows.append([*map(values.get, names), *map(each.get, keys)])
    return [list(map(_cell, row)) for row in rows]


def _as_csv(rows: Rows) -> str:
    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and _NOT_TAKEN_AS_TEXT.match(cell) else cell

    out = io.StringIO()
    csv.writer(out).writerows(map(as_text, row) for row in rows)
    return out.getvalue()


def _as_latex(rows: Rows) -> str:
    heading, *body = (" & ".join(str(x).translate(_IN_LATEX) for x in row) + r" \\" for row in rows)
    start = f"\\begin{{tabular}}{{{'l' * len(rows[0])}}}"
    return "\n".join([start, heading, r"\hline", *body, r"\end{tabular}", ""])


_FORMATS: dict[str, Callable[[Rows], str]] = {".csv": _as_csv, ".tex": _as_latex}


def require_writable(name: str, *, overwrite: bool) -> None:
    """Refuse, before any work, a name that has no format or that may not be written."""
    if PurePath(name).suffix.lower() not in _FORMATS:
        raise InputError(f"{shorten(name)} names no format of table. End it in .csv or .tex.")
    export.require_free(name, 0, overwrite=overwrite)


def write(name: str, results: list[Data], *, overwrite: bool) -> None:
    require_writable(name, overwrite=overwrite)
    text = _FORMATS[PurePath(name).suffix.lower()](_rows(results))
    export.write_file(name, [text.encode()])
