"""Rewrite the constructors of computer algebra systems as lists of rows."""

from __future__ import annotations

import math
import re

from distrib._formats.text.lines import LineError
from distrib._formats.text.plain import Plain, listed

_FLAT = re.compile(
    r"(?:\b(?:[Mm]atrix|structure)\s{0,9}\(|\b\w{0,9}Matrix(?:Algebra|Ring|Space)\()"
    r"(?P<before>[^\[\];]{0,80}?)(?P<open>\[|\bc\()(?P<body>[^\[\]();]*+)[\])]"
    r"(?P<after>(?:[^()\[\];]|\([^()]{0,40}\)){0,99}\))?"
)
_BOUND = re.compile(r"\b([rc])bind\(((?:\s*+c\([^()]*+\)\s*+,?)++)\s*+\)")
_ANGLED = re.compile(r"<((?:\s*+<[^<>]*+>\s*+[,|]?){2,}+)\s*+>")
_ARITHMETIC = [  # each starts with a fixed character, which makes the search quick
    *(
        start + r"(?:[^\n\[=]{0,60}[\w)])? ?[-+] ?(?:[\w.]{1,12}\([\w ,]{0,20})?\[\s{0,20}[-+\[\d]"
        for start in ("=", "<-")
    ),
    r"\](?<=[\d\s\]]\])\)?(?:\.?'(?:;|\s*+\Z)|\.T\b|\.transpose)",
    r"scan ?= ?col",
    r"t\((?<!\wt\()matrix\(",
]


def _flat_lists(plain: Plain) -> None:
    """A constructor with all its entries in one list. R fills by columns, the others by rows."""

    def rewrite(found: re.Match[str]) -> str:
        cells = [cell.strip() for cell in found["body"].split(",")]
        context = found["before"] + (found["after"] or "")
        sizes = re.findall(
            r"(?<![\w.])(\d{1,9})L?\b", re.sub(r"\w*(?:Field|GF)\(\d+\)", "", context)
        )
        if not sizes or len(cells) < 2:
            return found[0]
        n = math.isqrt(len(cells))
        if n * n != len(cells) or {int(size) for size in sizes} != {n}:
            problem = (
                f"{len(cells)} entries in the shape {' x '.join(sizes)} are not a square matrix."
            )
            raise LineError(plain.line_at(found.start()), problem)
        if found["open"] == "c(" and not re.search(r"byrow ?= ?T|, ?T(?:RUE)?\b", context):
            plain.notes[:] = {*plain.notes, "filled by columns, as R does"}
            return listed(cells[k::n] for k in range(n))
        return listed(cells[k : k + n] for k in range(0, n * n, n))

    if "atrix" in plain.text or "structure" in plain.text:
        plain.replace(_FLAT, rewrite)


def _indexed_entries(plain: Plain) -> None:
    """Maple's `Matrix(n, n, {(1, 1) = x, ...})`, which leaves out zeros."""

    def rewrite(found: re.Match[str]) -> str:
        n, items = (
            int(found[1]),
            re.findall(r"\((\d{1,9}),\s*+(\d{1,9})\)\s*+=\s*+([^,]*)", found[3]),
        )
        cells = {(int(i) - 1, int(j) - 1): value.strip() for i, j, value in items}
        sound = found[1] == found[2] and n <= len(cells) == found[3].count("=")
        if not sound or n * n > 100 * len(cells) or not all(0 <= k < n for at in cells for k in at):
            raise LineError(plain.line_at(found.start()), "these entries are not a square matrix.")
        return "Matrix(" + listed([cells.get((i, j), "+0") for j in range(n)] for i in range(n))

    plain.replace(r"Matrix\((\d{1,9}), ?(\d{1,9}),\s{0,9}\{(\s{0,9}\([^{}]*+)\}", rewrite)


def _vectors(plain: Plain) -> None:
    """R's `rbind(c(...), ...)` and `cbind`, and Maple's `<<a|b>, <c|d>>` and `<<a, c>|<b, d>>`."""

    def rewrite(found: re.Match[str], vectors: list[str], *, columns: bool) -> str:
        cells = [[cell.strip() for cell in re.split("[,|]", vector)] for vector in vectors]
        if {len(each) for each in cells} != {len(cells)}:
            raise LineError(plain.line_at(found.start()), "these vectors are not a square matrix.")
        return listed(zip(*cells, strict=True) if columns else cells)

    if "bind(" in plain.text:
        plain.replace(
            _BOUND, lambda x: rewrite(x, re.findall(r"c\(([^()]*)", x[2]), columns=x[1] == "c")
        )
    if "<" in plain.text:
        plain.replace(
            _ANGLED,
            lambda x: rewrite(
                x, re.findall("<([^<>]*)", x[1]), columns="|" not in x[1].partition(">")[0]
            ),
        )


def rewrite(plain: Plain) -> None:
    if found := next(filter(None, (re.search(each, plain.text) for each in _ARITHMETIC)), None):
        raise LineError(
            plain.line_at(found.start()),
            "the matrix is negated, transposed or added to here, and nothing is evaluated. "
            "Save the result, or use negate(file(...)) or transpose(file(...)) on the list alone.",
        )
    for step in (_indexed_entries, _flat_lists, _vectors):
        step(plain)
