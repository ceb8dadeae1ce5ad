"""Rewrite what is peculiar to a source as plain rows and lists. Line numbers are kept."""

from __future__ import annotations

import contextlib
import json
import re
from collections.abc import Iterator
from typing import Any

from distrib._formats import meanings
from distrib._formats.text import literals
from distrib._formats.text.lines import LineError
from distrib._formats.text.plain import Plain, listed

_NUMBER = r"(?:\d{1,30}\.?\d{0,30}|\.\d{1,30})(?:[eE][+-]?\d{1,3})?"
_SPELLINGS = [  # what must occur in the text, then the pattern and its replacement
    ("E(4)", r"\bE\(4\)\^3", "-i"),
    ("E(4)", r"\bE\(4\)", "i"),
    ("zeta", r"\bzeta_?4\b", "i"),
    ("np.", r"\bnp\.(?:int|float|complex)\d{1,3}\(([^()\n]{1,80})\)", r"\1"),
    ("j)", rf"\( ?([+-]?{_NUMBER}(?:[+-]{{1,2}}{_NUMBER})?j)\)", r"\1"),
    (". I", r"(?<=\d\.) I\b", "I"),
    *(
        (f" {sign} ", rf"(?<=[\d.]) ([{sign}]) {{1,8}}({_NUMBER}\*?(?:im|[ijI]))\b", r"\1\2")
        for sign in "+-"
    ),
    (".j", rf"(?<=\d\.) {{1,20}}([+-]{_NUMBER}j)", r"\1"),
    ("[,", r"\[, ?(\d{1,9})\]", r"column:\1"),
    (",]", r"(?m)^ {0,9}\[(\d{1,9}),\]", r"\1"),
    ("<", r"(?i)</?(?:html|body|pre|p|br|tt) ?/?>", " "),
    (":=", r"(?m)^ *+\w{1,30} := (?=\[[^\[\]\n]*+\] *+$)", ""),  # on Maple's middle row
    (")(", r"(?:\(\d{1,6}(?:[, ] ?\d{1,6})++\)){2,}+", " cycles "),
    ("[1] ", r"(?m)^ *+\[1\] (?!\[)\S++ *+$", "a result of R"),
    ("syms", r"(?m)^syms[ a-z]{1,30}$", ""),
    ("var(", r"(?m)^var\([^()]{1,60}\)$", ""),
    ("Out[", r"\bOut\[\d{0,9}\][:=]", " "),
]
_COMMENT = re.compile(
    r"/\*.*?(?:\*/|\Z)|\(\*.*?(?:\*\)|\Z)|%\{\s.*?(?:%\}|\Z)"
    r"|(?<![\w.+-])(?:#(?!N/A|DIV/0|[A-Z]{3,5}[!?])|%|//)[^\n]*",
    re.DOTALL,
)
_ENVIRONMENT = re.compile(r"\\(begin|end)\{(?:\w{0,9}matrix\*?|array|tabular)\}")
_ALIGNMENT = re.compile(r"\A(?:\[\w\])?(?:\{(?:[lcr|@*\d ]|\{[^{}]{0,20}\})++\}(?!\s*+&))?")
_DECORATION = re.compile(
    r"\\(?:[hv]?phantom|cline|hspace)\{[^{}]{0,30}\}|\\(?:h(?:dash)?line|(?:top|mid|bottom)rule|"
    r"math\w\w|text\w{0,2}|rm|[,;:! ])|[{}$~\s]"
)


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
        return listed(digits[k : k + n] for k in range(0, n * n, n))

    plain.replace(r"(?m)^ {0,9}BH1(\S{3})(\d[^\n]*)", rewrite)
    if plain.reading and (left := re.search(r"\d{16}", plain.text)):
        raise LineError(
            plain.line_at(left.start()), "this looks like a BH1 line with a damaged start."
        )


def _json_table(whole: Any, notes: list[str]) -> str | None:
    """A matrix that is not one list of rows: pandas' tables, or real and imaginary parts."""
    for names in [("re", "im"), ("real", "imag")] if isinstance(whole, dict) else []:
        if set(names) <= whole.keys():
            notes.append(f"JSON keys {' and '.join(names)}")
            rows = zip(*(whole[name] for name in names), strict=True)
            return listed([f"{x}+{y}j" for x, y in zip(*row, strict=True)] for row in rows)
    parts = list(whole.values()) if isinstance(whole, dict) else whole
    if len(parts) > 1 and all(isinstance(p, dict) and list(p) == list(parts[0]) for p in parts):
        cells = [list(part.values()) for part in parts]
        if not any(isinstance(cell, list | dict) for row in cells for cell in row):
            by_columns = isinstance(whole, dict)  # as pandas writes by default
            notes.append(f"each JSON object as a {'column' if by_columns else 'row'}")
            return listed(zip(*cells, strict=True) if by_columns else cells)
    return None


def _json(plain: Plain) -> None:
    """Of an object, keep the key "matrix" or "data", or else every list of rows."""
    if not re.match(r'\s*(?:\[\s*)?\{\s*"', plain.text):
        return
    with contextlib.suppress(ValueError, TypeError, RecursionError):
        if table := _json_table(json.loads(plain.text), plain.notes):
            plain.text = table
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


def _titles(plain: Plain) -> None:
    line, done = 1, 0
    for found in re.finditer(r"BH ?\((\d{1,6}), ?(\d{1,6})\)", plain.text):
        line, done = line + plain.text.count("\n", done, found.start()), found.start()
        plain.titles.append((line, int(found[1]), int(found[2])))


def _comments(plain: Plain) -> None:
    if "# type: complex matrix" in plain.text:  # as Octave saves one
        plain.text = re.sub(r"\(([^(),]{1,40}),([^(),]{1,40})\)", r"\1+\2j", plain.text)
    if declared := re.search(r"(?m)^[#%] ?entries: ?(\w{1,20}) *$", plain.text):
        plain.reading = declared[1] if declared[1] in meanings.READINGS else plain.reading
    plain.text = re.sub(r"(?m)^#[#>](?= *+\[(?:,\d|\d+,))", "", plain.text)  # R's output, knitted

    def blank(found: re.Match[str]) -> str:
        if found[0][:2] in ("/*", "(*", "%{") and found[0][-2:] not in ("*/", "*)", "%}"):
            raise LineError(plain.line_at(found.start()), "this comment is never closed.")
        return " "

    if any(mark in plain.text for mark in ("#", "%", "/", "(*")):
        plain.text = re.sub(r"//(?:MatrixForm|TableForm)|(?m:^%\d{1,9}(?= = \[))", "", plain.text)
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
    """Keep the innermost matrix environments. The rest of a document is prose."""

    def bodies() -> Iterator[tuple[int, int, str]]:
        unclosed: list[int] = []
        start = None
        for mark in _ENVIRONMENT.finditer(plain.text):
            if mark[1] == "begin":
                unclosed.append(start := mark.end())
                continue
            if not unclosed:
                raise LineError(plain.line_at(mark.start()), "this LaTeX matrix has no start.")
            if unclosed.pop() == start:
                body = _ALIGNMENT.sub("", plain.text[start : mark.start()], count=1)
                yield start, mark.start(), _latex_rows(body)
        if unclosed:
            raise LineError(plain.line_at(unclosed[-1]), "this LaTeX matrix is never closed.")

    if _ENVIRONMENT.search(plain.text):
        plain.keep_only(bodies())


def flatten(text: str) -> Plain:
    plain = Plain(re.sub(r"\x1b\[[\d;]{0,20}m", "", text))  # a terminal's colours
    for step in (_butson_lines, _titles, _json, _comments, _latex):
        step(plain)
    for sign, pattern, new in _SPELLINGS:
        if sign in plain.text:
            plain.text = re.sub(pattern, new, plain.text)
    literals.rewrite(plain)
    return plain
