"""Rewrite what is peculiar to a source as plain rows and lists. Line numbers are kept."""

from __future__ import annotations

import contextlib
import json
import math
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from distrib._io import meanings
from distrib._io.text.lines import LineError

_NUMBER = r"(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][+-]?\d{1,3})?"
_SPELLINGS = [  # what must occur in the text, then the pattern and its replacement
    ("E(4)", r"\bE\(4\)\^3", "-i"),
    ("E(4)", r"\bE\(4\)", "i"),
    ("zeta", r"\bzeta_?4\b", "i"),
    ("np.", r"\bnp\.(?:int|float|complex)\d{1,3}\(([^()\n]{1,80})\)", r"\1"),
    ("j)", rf"\( ?([+-]?{_NUMBER}(?:[+-]{{1,2}}{_NUMBER})?j)\)", r"\1"),
    (". I", r"(?<=\d\.) I\b", "I"),
    ("", rf"(?<=[\d.]) ([+-]) {{1,8}}({_NUMBER}\*?(?:im|[ijI]))\b", r"\1\2"),
    (".j", rf"(?<=\d\.) {{1,20}}([+-]{_NUMBER}j)", r"\1"),
    ("[,", r"\[, ?(\d{1,9})\]", r"column:\1"),
    (",]", r"(?m)^ {0,9}\[(\d{1,9}),\]", r"\1"),
    ("syms", r"(?m)^syms[ a-z]{1,30}$", ""),
    ("Out[", r"\bOut\[\d{0,9}\](?://\w{1,30})?[:=]", " "),
]
_COMMENT = re.compile(
    r"/\*.*?(?:\*/|\Z)|\(\*.*?(?:\*\)|\Z)|(?:#(?!N/A|DIV/0|[A-Z]{3,5}[!?])|%|//)[^\n]*", re.DOTALL
)
_ENVIRONMENT = re.compile(r"\\(begin|end)\{(?:\w{0,9}matrix\*?|array|tabular)\}")
_DECORATION = re.compile(
    r"\\(?:[hv]?phantom|cline|hspace)\{[^{}]{0,30}\}|\\(?:h(?:dash)?line|(?:top|mid|bottom)rule|"
    r"math\w\w|text\w{0,2}|rm|[,;:! ])|[{}$~\s]"
)
_FLAT = re.compile(
    r"(?:\b(?:[Mm]atrix|structure)\s{0,9}\(|\b\w{0,9}Matrix(?:Algebra|Ring|Space)\()"
    r"(?P<before>[^\[\];=]{0,80}?(?:data ?= ?)?)(?P<open>\[|\bc\()(?P<body>[^\[\]();]*+)[\])]"
    r"(?P<after>(?:[^()\[\];]|\([^()]{0,40}\)){0,99}\))?"
)


@dataclass
class Plain:
    text: str
    reading: str | None = None  # where the file itself says how its entries are meant
    notes: list[str] = field(default_factory=list)

    def line_at(self, position: int) -> int:
        return self.text.count("\n", 0, position) + 1

    def replace(self, pattern: re.Pattern[str] | str, rule: Callable[[re.Match[str]], str]) -> None:
        """Substitute, and make up for the line ends that a replacement lost."""

        def padded(found: re.Match[str]) -> str:
            new = rule(found)
            return new + "\n" * (found[0].count("\n") - new.count("\n"))

        self.text = re.sub(pattern, padded, self.text)

    def keep_only(self, parts: Iterable[tuple[int, int, str]]) -> None:
        """Put new text in place of each (start, stop), and blank everything else."""
        pieces, done = [], 0
        for start, stop, new in parts:
            pieces += ["\n" * self.text.count("\n", done, start), new]
            done = stop
        self.text = "".join(pieces)


def _listed(rows: Iterable[Iterable[Any]]) -> str:
    return "[" + ",".join("[" + ",".join(map(str, row)) + "]" for row in rows) + "]"


def _butson_lines(plain: Plain) -> None:
    """The catalogue format: BH1, the order twice, the root of unity, then n * n exponents."""

    def rewrite(found: re.Match[str]) -> str:
        n, width, q = (ord(letter) - 48 for letter in found[1])
        digits, problem = found[2].strip(), None
        if q not in (2, 4):
            roots = "cube roots" if q == 3 else f"{q}-th roots"
            problem = f"the entries are {roots} of unity. Only ±1 and ±i can be read."
        elif n < 1 or n != width or len(digits) != n * n or digits.strip("0123"[:q]):
            problem = f"a BH1 line of order {n} needs {n * n} digits below {q}."
        if problem:
            raise LineError(plain.line_at(found.start()), problem)
        plain.reading = "exponents"
        digits = digits.replace("1", "2") if q == 2 else digits
        return _listed(digits[k : k + n] for k in range(0, n * n, n))

    plain.replace(r"(?m)^ {0,9}BH1(\S{3})(\d[^\n]*)", rewrite)
    if plain.reading and (left := re.search(r"\d{16}", plain.text)):
        raise LineError(
            plain.line_at(left.start()), "this looks like a BH1 line with a damaged start."
        )


def _json(plain: Plain) -> None:
    """Of an object, keep the key "matrix" or "data", or else every list of rows."""
    if not re.match(r'\s*(?:\[\s*)?\{\s*"', plain.text):
        return
    with contextlib.suppress(ValueError, RecursionError):
        whole = json.loads(plain.text)
        parts = list(whole.values()) if isinstance(whole, dict) else whole
        if len(parts) > 1 and all(isinstance(p, dict) and list(p) == list(parts[0]) for p in parts):
            rows = [list(part.values()) for part in parts]
            if not any(isinstance(cell, list | dict) for row in rows for cell in row):
                by_columns = isinstance(whole, dict)  # as pandas writes by default
                plain.notes.append(f"each JSON object as a {'column' if by_columns else 'row'}")
                plain.text = _listed(zip(*rows, strict=True) if by_columns else rows)
                return
    keys = list(
        re.finditer(r'"([^"\n]{0,200})"\s*+:\s*+(?=\[\s*+(?:\[|"[-+01.ij ]++"))', plain.text)
    )
    keys = [key for key in keys if key[1] in ("matrix", "data")] or keys

    def values() -> Iterator[tuple[int, int, str]]:
        stop = 0
        for key in keys:
            if key.start() >= stop:
                try:
                    stop = json.JSONDecoder().raw_decode(plain.text, key.end())[1]
                except (ValueError, RecursionError) as error:
                    line = getattr(error, "lineno", plain.line_at(key.end()))
                    raise LineError(line, f"the JSON list {key[1]!r} is broken.") from None
                yield key.end(), stop, f"[{plain.text[key.end() : stop]}]"

    if keys:
        plain.notes.append("JSON key " + ", ".join(sorted({key[1] for key in keys})[:5]))
    plain.keep_only(values())


def _comments(plain: Plain) -> None:
    if declared := re.search(r"(?m)^[#%] ?entries: ?(\w{1,20}) *$", plain.text):
        plain.reading = declared[1] if declared[1] in meanings.READINGS else plain.reading
    plain.text = re.sub(r"(?m)^#[#>](?= *+\[(?:,\d|\d+,))", "", plain.text)  # R's output, knitted

    def blank(found: re.Match[str]) -> str:
        if found[0][:2] in ("/*", "(*") and found[0][-2:] not in ("*/", "*)"):
            raise LineError(plain.line_at(found.start()), "this comment is never closed.")
        return " "

    if any(mark in plain.text for mark in ("#", "%", "/", "(*")):
        plain.text = re.sub(r"//(?=MatrixForm|TableForm)", " ", plain.text)
        plain.replace(_COMMENT, blank)


def _latex_rows(body: str) -> str:
    rows = []
    for written in re.split(r"\\\\(?:\[[^\]]{1,12}\])?|\\cr\b", body):
        row = re.sub(r"\\(?:bar|overline) ?\{?([1i])\}?", r"-\1", written).replace(r"\imath", "i")
        cells = [_DECORATION.sub("", cell) for cell in row.split("&")]
        lead = row.count("\n", 0, max(row.find("&"), 0))
        listed = f"[{','.join(cell or '?' for cell in cells)}]" if any(cells) else ""
        rows.append("\n" * lead + listed + "\n" * (row.count("\n") - lead))
    return f"[{''.join(rows)}]"


def _latex(plain: Plain) -> None:
    def bodies() -> Iterator[tuple[int, int, str]]:
        start = None
        for mark in _ENVIRONMENT.finditer(plain.text):
            if mark[1] == "begin":
                options = r"(?:\[\w\])?(?:\{(?:[lcr|@*\d\s]|\{[^{}]{0,20}\})++\}(?!\s*+&))?"
                start = re.compile(options).match(plain.text, mark.end()).end()  # type: ignore[union-attr]
            elif start is not None:
                yield start, mark.start(), _latex_rows(plain.text[start : mark.start()])
                start = None
        if start is not None:
            raise LineError(plain.line_at(start), "this LaTeX matrix is never closed.")

    if _ENVIRONMENT.search(plain.text):
        plain.keep_only(bodies())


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
            return _listed(cells[k::n] for k in range(n))
        return _listed(cells[k : k + n] for k in range(0, n * n, n))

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
        return "Matrix(" + _listed([cells.get((i, j), "+0") for j in range(n)] for i in range(n))

    plain.replace(r"Matrix\((\d{1,9}), ?(\d{1,9}),\s{0,9}\{(\s{0,9}\([^{}]*+)\}", rewrite)


def flatten(text: str) -> Plain:
    plain = Plain(re.sub(r"\x1b\[[\d;]{0,20}m", "", text))  # a terminal's colours
    for step in (_butson_lines, _json, _comments, _latex):
        step(plain)
    imaginary = any(letter in plain.text for letter in "ijI")
    for sign, pattern, new in _SPELLINGS:
        if sign in plain.text if sign else imaginary:
            plain.text = re.sub(pattern, new, plain.text)
    _indexed_entries(plain)
    _flat_lists(plain)
    return plain
