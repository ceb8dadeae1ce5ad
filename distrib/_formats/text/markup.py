"""Undoing what is peculiar to one language: comments and spellings. Lines keep their numbers."""

from __future__ import annotations

import re
from typing import Any

from distrib._formats.text.lines import LineError

_COMMENT = re.compile(
    r"/\*.*?(?:\*/|\Z)|\(\*(?![\w.]*[,)]).*?(?:\*\)|\Z)|%\{\s.*?(?:%\}|\Z)"
    r"|#(?<![\w.+-]#)(?!N/A|DIV/0|[A-Z]{3,5}[!?])[^\n]*"
    r"|%(?<![\w.+\\-]%)(?!= *[\w(])[^\n]*|//(?<![\w.:+-]//)(?!= *[\w(])[^\n]*",
    re.DOTALL,
)
# After a closing bracket, % and // may be operators. In a table, they may be part of a label.
_OPERATOR = re.compile(
    r"%\S*%.*|(?:%|//) *(?:[\d(][^a-zA-Z]*|[a-zA-Z][ ;)]*|[\w.]+\(.*)"
    r"|// *[A-Z]\w*(?:[ ;=]*|[ /\[].*[/\]].*)"
)
_HIDES = re.compile(  # as in x[k % 2] = 1, and in print("%d"); x[0] = 1
    r"[^\[(]*[\])] *(?:[-+*/:]?=(?!=)|<-)|.*[;:] *\w+ *(?:[\[(].*[\])] *)?[-+*/]?=(?!=)"
)
_LABEL = re.compile(r'.*?(?:[,;\t]"?[-+]?[\d.ij]+"?){2}(?:[,;\t]|$)')


def _indexed(found: re.Match[str]) -> str:
    """Maple's `Matrix(n, n, {(1, 1) = x, ...})`, which leaves out zeros."""
    n, items = int(found[1]), re.findall(r"\((\d{1,9}),\s*+(\d{1,9})\)\s*+=\s*+([^,]*)", found[2])
    cells = {(int(i), int(j)): value.strip() for i, j, value in items}
    sound = n * n / 100 <= len(cells) == found[2].count("=")
    if not sound or not all(0 < k <= n for at in cells for k in at):
        number = found.string.count("\n", 0, found.start()) + 1
        raise LineError(number, "these entries are not a square matrix.")
    side = range(1, n + 1)
    rows = (",".join(cells.get((i, j), "+0") for j in side) for i in side)
    return f"Matrix([[{'],['.join(rows)}]]" + "\n" * found[0].count("\n")


def _angled(found: re.Match[str]) -> str:
    """Maple's `<<a|b>, <c|d>>` by rows, and `<<a, c>|<b, d>>` by columns."""
    rows = found[1].translate(str.maketrans("<>|", "[],"))
    return f"[{rows}]" if "|" in found[1].partition(">")[0] else f"cbind({rows})"


_BEFORE_COMMENTS = [  # what must occur in the text, then a pattern and its replacement
    ("\x1b", r"\x1b\[[\d;]{0,20}m", ""),  # a terminal's colours
    ("# type: complex matrix", r"\(([^(),]{1,40}),([^(),]{1,40})\)", r"\1+\2j"),  # Octave's save
    ("[,1]", r"(?m)^#[#>](?= *+\[(?:,\d|\d+,))", ""),  # R's output, knitted
    (" = [", r"%(?<![^\n]%)(?=\d{1,9} = \[)", "r"),  # PARI's results
    *((x, r"(?m)^(?:sage:|octave:\d+>|In \[\d+\]:) ", "") for x in ("sage:", "octave:", "In [")),
    ("Form=", r"//(?:MatrixForm|TableForm)=", "="),
]
_SPELLINGS = [
    ("_{", r"_\{(\d{1,2})\}", r"_\1"),
    ("Sqrt[", r"Sqrt\[(\w+)\]", r"sqrt(\1)"),
    ("Out[", r"Out\[\d{0,9}\](?=[:=])", "Out"),
    ("<", r"(?i)</?(?:html|body|pre|p|br|tt) ?/?>", " "),
    ("<", r"<((?:\s*+<[^<>]*+>\s*+[,|]?){2,}+)\s*+>", _angled),
    ("Matrix(", r"Matrix\((\d{1,9}), ?\1,\s{0,9}\{(\s{0,9}\([^{}]*+)\}", _indexed),
    (":= [", r"(?m)^ *+\w{1,30} := (?=\[[^\[\],;\n]*+\] *+$)", ""),  # on Maple's middle row
    ("![", r"(?<![\w)])\w{1,20}!(?=\[)", ""),
    ("Matrix ", r"@[SM]Matrix ", ""),
    (": [[", r": \[\[\w+; ?\w+\]; ?\w+\](?= *=)", ""),  # Rust's type
    ("- [", r"(?m)^ *+- (?=\[[^\[\];\n,]*+,[^\[\];\n]*+\] *+$)", ""),  # YAML's rows
    ("new ", r"new \w+(?:\[[\w,]*\])+ ?", ""),
    *(
        (f"{x}([", rf"(?:np\.)?\b{x}\((\[[^\[\];]*+\])(?:, dtype=\w+)?\)", r"\1")
        for x in ("array", "vector")
    ),
]


def _comment(found: re.Match[str]) -> str:
    text, start = found.string, found.start()
    if found[0][:2] in ("/*", "(*", "%{"):
        if found[0][-2:] not in ("*/", "*)", "%}"):
            raise LineError(text.count("\n", 0, start) + 1, "this comment is never closed.")
        return " " + "\n" * found[0].count("\n")
    before, rest = text[max(0, start - 200) : start].rpartition("\n")[2], found[0][:400]
    is_operator = before.rstrip().endswith((")", "]", "}")) and _OPERATOR.fullmatch(rest)
    is_inside = (
        before.count("'") % 2 or before.count('"') % 2 or re.search(r"\w *[%/]\Z", before + rest[0])
    )
    is_operator = is_operator or (_HIDES.match(rest) if is_inside else None)
    is_quoted = before.strip() and rest.count('"') % 2 and re.search(r'[,;\t]"', before + rest)
    is_label = (
        before.strip() and not re.search(r"\d[ ,;\t]+-?\d\W*$", before) and _LABEL.match(rest)
    )
    is_label = is_label or re.search(r"(?:^|[,;\t])[\d.]{2,} %(?:[,;\t]|$)", before + rest)  # 50 %
    return (
        found[0]
        if is_operator or is_quoted or is_label or rest.startswith(("%*%", "%<>%"))
        else " "
    )


def _rewritten(text: str, rules: list[tuple[str, str, Any]]) -> str:
    for sign, pattern, new in rules:
        if (
            all(map(text.__contains__, sign)) and sign in text
        ):  # single characters are found fastest
            text = re.sub(pattern, new, text)
    return text


def plain(text: str) -> str:
    """The text without comments, and with each language's own ways of listing made common."""
    text = _rewritten(text, _BEFORE_COMMENTS)
    if any(sign in text for sign in "#%/*"):
        text = _COMMENT.sub(_comment, text)
    return _rewritten(text, _SPELLINGS)
