"""LaTeX. Each matrix environment is a table, and the formula around it a statement."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from distrib._formats.text import cells, programs, tables
from distrib._formats.text.candidates import (
    SAMPLE_ROWS,
    Candidate,
    InnerReader,
    Likeness,
    Numbered,
    unlikely,
)
from distrib._formats.text.cells import Cell
from distrib._formats.text.faults import LineError
from distrib._formats.text.programs.lists import Form, Listed
from distrib._formats.text.syntax import dialects
from distrib._formats.text.syntax.tokens import HIDDEN_LINE_END, LIST_MARK, LineCounter
from distrib._formats.text.tables import damage

_ENVIRONMENT = re.compile(r"\\(begin|end)\{(?:\w{0,9}[mM]atrix\*?|array|tabular|longtable)\}")
_IN_BRACKETS = re.compile(r"[pbvBV](?:small)?matrix\*?")
_PLAIN_TEX_MATRIX = re.compile(r"\\p?matrix\{([^{}]*+)\}")
_VERBATIM = re.compile(r"\\(begin|end)\{(?:verbatim|lstlisting)\}")
_ALIGNMENT = re.compile(r"(?:\[\w\])?(?:\{(?:[lcr|@*\d ]|\{[^{}]{0,20}\})++\}(?!\s*+&))?")
_ROW_END = re.compile(r"\\\\(?:\[[^\]]{1,12}\])?|\\cr\b")
_COMMENT = re.compile(r"%(?<!\\%)[^\n]*+")
_TOKEN = re.compile(r"(?s)\\(?:begin|end)\{\w++\*?\}|\\[a-zA-Z]++|\\.|\$\$?|.")
_DEEPEST = 20  # braces within braces
_SAMPLE_FIELDS = 100  # of a row
_LONGEST_OPERATOR = 10  # characters
_BLOCK = re.compile(r"(?<![a-zA-Z])[A-Z](?![a-zA-Z(])")
_DOT_FOR_ZERO = re.compile(r"[\s$]*+(?:\\hline\s*+)?\\(?:bullet|cdot|centerdot)[\s$]*+")

_BREAK = "\1"  # \\ or &, which ends a statement unless an operator stands beside it
_OPERATOR = r"[-+*^]|\\(?:o(?:times|plus|dot)|circ)"
_TRANSLATIONS = {
    **dict.fromkeys([r"\cdot", r"\times"], "*"),
    **dict.fromkeys([r"\in", r"\equiv", r"\approx", r"\triangleq", r"\coloneqq"], "="),
    **dict.fromkeys([r"\\", "&", r"\quad", r"\qquad", r"\nonumber", r"\notag"], _BREAK),
    **dict.fromkeys([r"\,", r"\;", r"\:", r"\!", "\\ ", "~", r"\displaystyle", r"\rm"], " "),
    **dict.fromkeys([r"\hline", r"\hdashline", r"\toprule", r"\midrule", r"\bottomrule"], " "),
    **dict.fromkeys([r"\centering", r"\noindent", r"\caption", r"\item", r"\par"], ";"),
    **dict.fromkeys([r"\small", r"\tiny", r"\footnotesize", r"\scriptsize"], ";"),
    **dict.fromkeys(["'", '"'], "^t "),
    r"\imath": "i",
    r"\pi": " (pi) ",
    r"\{": "(",
    r"\}": ")",
    "}": "",
}
_IGNORED = re.compile(r"\\(?:[hv]?phantom|cline|[hv]space|label|tag)")  # with their argument
_FONTS = re.compile(r"\\(?:math\w\w|text\w{0,2}|boldsymbol|bm)")
_BLOCK_ADVICE = (
    "Write the matrix out, with i for the imaginary unit and small letters for variables."
)
_BARS = (r"\bar", r"\overline")
_MATH = re.compile(r"\\(begin|end)\{(?:equation|align|gather|multline|eqnarray|displaymath)\*?\}")


def has_matrix(text: str) -> bool:
    """Whether a text has one of LaTeX's or plain TeX's matrices or tables."""
    return "\\" in text and bool(_ENVIRONMENT.search(text) or _PLAIN_TEX_MATRIX.search(text))


def comments(text: str) -> Iterator[Numbered]:
    """The comments of a document, each with its line."""
    lines = LineCounter(text)
    for comment in _COMMENT.finditer(text):
        yield lines.line_at(comment.start()), comment[0]


class _Translator:
    """Rewrites LaTeX in the notation of programs."""

    def __init__(self, text: str) -> None:
        self._tokens = _TOKEN.findall(text)[::-1]  # the next one is last
        self._is_math = False

    def rest(self, depth: int = 0) -> str:
        """The translation up to the closing brace or, outside all braces, to the end."""
        pieces = []
        while self._tokens:
            token = self._tokens.pop()
            if token == "}" and depth:
                break
            pieces.append(self._say(token, depth))
        return "".join(pieces)

    def _argument(self, depth: int) -> str:
        while self._tokens and self._tokens[-1] in (" ", "*"):
            self._tokens.pop()
        return self._say(self._tokens.pop(), depth + 1) if self._tokens else ""

    def _say(self, token: str, depth: int) -> str:
        """The translation of a token, and of the arguments that it takes."""
        if token in _TRANSLATIONS:
            return _TRANSLATIONS[token]
        if token == "\n" and self._is_math:
            return HIDDEN_LINE_END
        if token in ("$", "$$"):
            self._is_math = not self._is_math
            return ";"
        if token in (r"\[", r"\]", r"\(", r"\)") or _MATH.fullmatch(token):
            self._is_math = token.startswith((r"\[", r"\(", r"\begin"))
            return ";"
        if token.startswith((r"\begin", r"\end")):
            return ";"
        if depth > _DEEPEST or not (token == "{" or token.startswith("\\")):
            return token
        return self.rest(depth + 1) if token == "{" else self._command(token, depth)

    def _command(self, command: str, depth: int) -> str:
        if command in (r"\left", r"\right"):
            self._argument(depth)  # whichever bracket it is
            return " (" if command == r"\left" else ")"
        if command in (r"\frac", r"\dfrac", r"\tfrac"):
            return f"(({self._argument(depth)})/({self._argument(depth)}))"
        if command == r"\sqrt":
            return f"sqrt({self._argument(depth)})"
        if command in _BARS:
            barred = self._argument(depth)
            return f"-{barred}" if LIST_MARK not in barred else f"bar({barred})"
        if _FONTS.fullmatch(command):
            return self._argument(depth)
        if _IGNORED.fullmatch(command):
            return HIDDEN_LINE_END * self._argument(depth).count("\n")
        return f"{command} "


def _cell(field: str) -> Cell | None:
    """What a cell stands for. A capital letter is a block, and never a variable or i."""
    if _DOT_FOR_ZERO.fullmatch(field):
        return cells.cell_of(".")
    text = "".join(_Translator(field.replace("$", "")).rest().replace(_BREAK, "").split())
    return None if not text or _BLOCK.search(text) else cells.cell_of_field(text)


def _rows(body: str, first_line: int) -> list[tuple[int, list[str]]]:
    """The line and the fields of each row in an environment."""
    alignment = _ALIGNMENT.match(body)
    rows = []
    number = first_line
    start = alignment.end() if alignment else 0
    for row in _ROW_END.split(body[start:]):
        first_cell, *others = row.split("&")
        line = number + first_cell.rstrip().count("\n")
        if "\\" in first_cell and not _Translator(first_cell).rest().strip():
            first_cell = ""  # only a rule
        if others or first_cell.strip():
            rows.append((line, [first_cell, *others]))
        number += row.count("\n")
    return rows


def _read_environment(body: str, line: int, name: str) -> list[Candidate]:
    """The tables in one environment."""
    rows = _rows(body, line)
    found = tables.of_fields(rows, _cell)
    sample = [field for _, fields in rows[:SAMPLE_ROWS] for field in fields[:_SAMPLE_FIELDS]]
    blocks = [field for field in sample if _BLOCK.search(field)]
    for each in found if _IN_BRACKETS.fullmatch(name) else ():
        if each.grid and (each.grid.remarks or len(each.grid.rows) < len(rows)):
            each.fault = LineError(line, "not all of this matrix is entries, and it has no labels.")
    is_sound = any(x.grid and not (x.fault or x.grid.vocabulary.levels) for x in found)
    is_square = any(x.likeness is Likeness.SQUARE for x in found)
    if blocks and name not in ("tabular", "longtable") and not (is_sound or is_square):
        problem = f"{blocks[0].strip()!r} is a block in LaTeX, and no entry. {_BLOCK_ADVICE}"
        found = [Candidate(line, Likeness.POSSIBLE, fault=LineError(line, problem))]
    elif not found and (roots := [field for field in sample if cells.ROOT_OF_UNITY.search(field)]):
        found = [Candidate(line, Likeness.POSSIBLE, fault=damage.not_an_entry(line, roots[0]))]
    for candidate in found:
        if candidate.grid and any(bar in body for bar in _BARS):
            candidate.grid.notes.append("a bar as a minus sign, and not as a conjugate")
    return found


@dataclass
class _Span:
    """Where an environment lies in the text, and what it holds."""

    start: int
    stop: int
    body: str
    line: int


def _innermost(text: str, marks: re.Pattern[str]) -> Iterator[_Span]:
    """The environments that hold no other."""
    lines = LineCounter(text)
    opened: list[re.Match[str]] = []
    latest = None
    for mark in marks.finditer(text):
        if mark[1] == "begin":
            opened.append(mark)
            latest = mark
            continue
        if not opened:
            raise LineError(lines.line_at(mark.start()), "this LaTeX environment has no start.")
        begin = opened.pop()
        if begin is latest:
            body = text[begin.end() : mark.start()]
            yield _Span(begin.start(), mark.end(), body, lines.line_at(begin.start()))
    if opened:
        raise LineError(
            lines.line_at(opened[-1].start()), "this LaTeX environment is never closed."
        )


def _as_statements(code: str) -> str:
    """Decide for each break whether its formula goes on."""
    blank = rf"[ {_BREAK}{HIDDEN_LINE_END}]"
    pieces = re.split(rf"({_BREAK}{blank}*+)", code)
    for k in range(1, len(pieces), 2):
        before = pieces[k - 1].rstrip(" " + HIDDEN_LINE_END)[-_LONGEST_OPERATOR:]
        after = pieces[k + 1]
        goes_on = re.search(rf"(?:{_OPERATOR}|=)\Z", before) or re.match(_OPERATOR, after)
        pieces[k] = pieces[k].replace(_BREAK, " " if goes_on else ";")
    code = "".join(pieces)
    # Outside of math too, a factor or an operator may stand on a line of its own.
    code = re.sub(
        rf"(?:(?<=\)\))|(?<=times )|(?<=plus )) *+\n(?= *+{LIST_MARK})", HIDDEN_LINE_END, code
    )
    return re.sub(rf"\n(?= *+(?:[-+*^] *+[\w({LIST_MARK}]|\\o))", HIDDEN_LINE_END, code)


def _prose(code: str) -> str:
    """A document without its verbatim parts, and with a word for each mark of a matrix."""
    spans = _innermost(code, _VERBATIM)
    prose = programs.spliced(code, ((x.start, x.stop, "\n" * x.body.count("\n")) for x in spans))
    return prose.replace(LIST_MARK, "matrix").replace(HIDDEN_LINE_END, "\n")


def read(text: str, read_inner: InnerReader) -> list[Candidate]:
    """The matrices of a document, those that it quotes verbatim, and any in its prose."""
    verbatim = _innermost(text, _VERBATIM)
    quoted = [each.quoted_at(span.line) for span in verbatim for each in read_inner(span.body)]
    text = _PLAIN_TEX_MATRIX.sub(r"\\begin{matrix}\1\\end{matrix}", _COMMENT.sub("", text))
    found = []
    for span in _innermost(text, _ENVIRONMENT):
        name = text[span.start + len(r"\begin{") : text.index("}", span.start)]
        listed = Listed(Form.READ, span.start, span.stop, span.line)
        listed.inner = _read_environment(span.body, span.line, name)
        found.append(listed)
    code = programs.lifted(text.replace(_BREAK, " "), found)
    programs.require_short(code)
    quoted += unlikely(read_inner(_prose(code)))
    code = _as_statements(_Translator(code).rest())
    if code.count(LIST_MARK) != len(found):
        raise LineError(found[0].line, "a matrix stands where LaTeX does not print it.")
    return programs.read_lifted(code, found, dialects.LATEX).candidates + quoted
