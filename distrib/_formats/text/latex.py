"""LaTeX: each matrix environment is a list, and the formula around it a statement."""

from __future__ import annotations

import re
from typing import Any

from distrib._formats.text.expressions import LIST
from distrib._formats.text.lines import LineError
from distrib._formats.text.lists import Listed

_ENVIRONMENT = re.compile(r"\\(begin|end)\{(?:\w{0,9}matrix\*?|array|tabular)\}")
_ALIGNMENT = re.compile(r"\A(?:\[\w\])?(?:\{(?:[lcr|@*\d ]|\{[^{}]{0,20}\})++\}(?!\s*+&))?")
_CELLS = str.maketrans("&", ",", "{}$ \t\n")
_EVERYWHERE = [
    (r"\\(?:bar|overline) ?\{?([1a-z](?:_\d+)?)\}?", r"-\1"),
    (r"\\imath", "i"),
    (r"\\(?:[hv]?phantom|cline|[hv]space\*?|label|tag)\{[^{}]{0,30}\}", ""),
    (r"\\(?:math\w\w|text\w{0,2}) ?\{([^{}]*)\}", r"\1"),
    (r"\\sqrt ?(?:\{([^{}]*)\}|(\w))", r"sqrt(\1\2)"),
    (r"\\[dt]?frac ?(?:\{([^{}]*)\}|(\d)) ?(?:\{([^{}]*)\}|(\d))", r"((\1\2)/(\3\4))"),
    (r"\\(?:cdot|times)\b", "*"),
    (r"\\(?:h(?:dash)?line|(?:top|mid|bottom)rule|displaystyle|rm\b|(?<!\\\\)[,;:! ])", " "),
    ("~", " "),
]


def _unbroken(found: re.Match[str]) -> str:
    return " " + "\v" * (found[0].count("\n") + found[0].count("\v"))


_BREAK = r"(?:\\\\|&|\\(?:nonumber|notag|q?quad)|\s)++"
_OPERATOR = r"(?:[-+*^]|\\(?:o(?:times|plus|dot)|circ))"
_AROUND: list[tuple[str, Any]] = [
    (r"\\left ?(?:[\[(|.]|\\\{)(\s*\0\s*)\\right ?(?:[\])|.]|\\\})", r"\1"),
    (rf"(?<=\0)\s*+{_BREAK}(?={_OPERATOR})", _unbroken),  # a formula goes on in the next row
    (rf"(?:(?<=[-+*])|(?<=otimes)|(?<=oplus))\s*+{_BREAK}(?=\0)", _unbroken),
    (r"\$|\\[\[\]()\\]|&|\\(?:begin|end)\{\w+\*?\}(?:\{[lcr| ]+\}|\[\w+!?\])?", ";"),
    (r"\\(?:q?quad|centering|small|tiny|footnotesize|scriptsize|nonumber|caption)\b", ";"),
    (r"\\left|\\right|[{}]", ""),
    (r"((?:\)\)|\\[a-z]+) *)\n(?=\s*\0)", "\\1\v"),  # a formula goes on over line ends
    (r"(\0[\v ]*)\n(?= *(?:[-+*^'] *[\w\\\0(]|\\[a-z]))", "\\1\v"),
]


def _listed(body: str, number: int) -> Listed:
    rows = []
    for row in re.split(r"\\\\(?:\[[^\]]{1,12}\])?|\\cr\b", _ALIGNMENT.sub("", body, count=1)):
        if cells := row.translate(_CELLS):
            rows.append((number + row.count("\n", 0, max(row.find("&"), 0)), cells))
        number += row.count("\n")
    return Listed("page", rows)


def lift(text: str) -> tuple[str, list[Listed]] | None:
    """As `lists.lift`, for the innermost environments. None if there are none."""
    if "\\" not in text or not _ENVIRONMENT.search(text):
        return None
    for pattern, new in _EVERYWHERE:
        text = re.sub(pattern, new, text)
    pieces, found, opened, done, number, counted, start = [], [], [], 0, 1, 0, None
    for mark in _ENVIRONMENT.finditer(text):
        number, counted = number + text.count("\n", counted, mark.start()), mark.start()
        if mark[1] == "begin":
            opened.append(start := (number, mark))
        elif not opened:
            raise LineError(number, "this LaTeX matrix has no start.")
        elif opened.pop() is start and start:
            found.append(_listed(text[start[1].end() : mark.start()], start[0]))
            pieces += [text[done : start[1].start()], LIST, "\v" * (number - start[0])]
            done = mark.end()
    if opened:
        raise LineError(opened[-1][0], "this LaTeX matrix is never closed.")
    code = "".join([*pieces, text[done:]])
    for pattern, new in _AROUND:
        code = re.sub(pattern, new, code)
    return code, found
