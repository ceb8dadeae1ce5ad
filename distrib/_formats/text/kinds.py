"""The kind of a text, by its name and then by its contents, and the reader of each kind."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from distrib._base import limits
from distrib._formats.decoding import simplified
from distrib._formats.text import html, latex, objects, packed, programs, sessions, tables
from distrib._formats.text.candidates import (
    Candidate,
    Likeness,
    Numbered,
    may_hold_matrix,
    unlikely,
)
from distrib._formats.text.faults import LineError
from distrib._formats.text.syntax import dialects
from distrib._formats.text.syntax.tokens import HIDDEN_LINE_END, LIST_MARK
from distrib._formats.text.tables import lines, pages

_HEAD = 2_000_000  # characters that are looked at for hex words
_START = 100_000  # characters in which a list in round brackets must begin
_SAGE_START = 1000  # characters in which a session of Sage shows its prompt
_STARTS_AS_JSON = re.compile(r'\s*+(?:\[\s*+)?\{\s*+"')
_MAY_OPEN_LIST = re.compile(
    r"\((?:\s*+c?\(|[^()]{0,200}[;\n])|[cr)]\s*+[,(]\s*+\(|\bc\(|\(['\"]|reshape"
)
_COMMENT_MARKS = " \t#%/*"


def starts_as_json(text: str) -> bool:
    """Whether a text starts with a JSON object, or a list of them."""
    return bool(_STARTS_AS_JSON.match(text))


def _may_hold_code(text: str) -> bool:
    """Whether a text has the brackets of a list, or a block comment."""
    if any(opener in text for opener in "[{<"):
        return True
    if "*" in text and re.search(r"[/(]\*", text):
        return True
    return "(" in text and bool(_MAY_OPEN_LIST.search(text, 0, _START))


def _quoted_text(text: str) -> str:
    """A text from within another, made plain. JSON can hold the signs that the tokenizer keeps."""
    return simplified(text).replace(LIST_MARK, " ").replace(HIDDEN_LINE_END, " ")


def _plain_cell(cell: object) -> object:
    return " ".join(simplified(cell).split()) if isinstance(cell, str) else cell


def _comment_lines(text: str) -> Iterator[Numbered]:
    if any(mark in text for mark in ("#", "%", "//")):
        yield from (line for line in pages.numbered(text) if lines.is_comment(line[1]))


def _other_lines(text: str, taken: list[range]) -> Iterator[Numbered]:
    """The lines of a text, with one word in place of each range of them that is taken."""
    all_lines = text.split("\n")
    done = 0
    for span in [*sorted(taken, key=lambda span: span.start), None]:
        stop = span.start - 1 if span else len(all_lines)
        between = "".join(f"{line}\n" for line in all_lines[done:stop])
        for number, line in pages.numbered(between):
            yield done + number, line
        if span and span.stop - 1 > done:
            yield span.start, "list"
            done = span.stop - 1


def _comment_blocks(comments: Iterator[Numbered]) -> list[Numbered]:
    """The comments without their marks. Those on successive lines are one text."""
    blocks: list[tuple[int, list[str]]] = []
    block: list[str] = []
    next_number = None
    for number, comment in comments:
        if number != next_number:
            block = []
            blocks.append((number, block))
        comment_lines = comment.removesuffix("*/").split("\n")
        block.extend(line.lstrip(_COMMENT_MARKS) for line in comment_lines)
        next_number = number + len(comment_lines)
    return [(number, "\n".join(block)) for number, block in blocks]


@dataclass
class Reader:
    """Reads a text of any kind, and the texts that it quotes."""

    reading: str | None
    unit: str = "line"  # what the lines of its candidates are called
    code: str = ""  # of a notebook or a page, in which those lines are counted
    is_inner: bool = False
    _inner_texts: int = 0

    def read(self, suffix: str, text: str) -> list[Candidate]:
        """What looks like a matrix in a text. Its contents decide where its name does not fit."""
        found = None
        if suffix in dialects.BY_SUFFIX and self.reading != "hex":
            found = self._program(text, dialects.BY_SUFFIX[suffix])
        elif suffix in (".json", ".jsonl", ".ipynb") or starts_as_json(text):
            found = self._json(text)
        elif suffix != ".tex" and html.has_markup(text):
            found = self._html(text)
        return self._by_contents(text) if found is None else found

    def read_sheets(self, sheets: Mapping[str, Sequence[Sequence[object]]]) -> list[Candidate]:
        """The matrices among the cells of a workbook, or of anything like one, and within them."""
        found = []
        for place, rows in sheets.items():
            plain_rows = [list(map(_plain_cell, row)) for row in rows]
            candidates = tables.of_fields(list(enumerate(plain_rows, 1)))
            for cell in dict.fromkeys(itertools.chain.from_iterable(rows)):
                if isinstance(cell, str) and may_hold_matrix(cell):
                    candidates += unlikely(self._inner(cell))
            for candidate in candidates:
                candidate.place = place
            found += candidates
        return found

    def _by_contents(self, text: str) -> list[Candidate]:
        text = sessions.plain(text)
        if latex.has_matrix(text):
            return latex.read(text, self._inner) + self._in_comments(latex.comments(text))
        if packed.has_butson_line(text):
            return packed.read_butson(text)
        if width := packed.hex_width(text[:_HEAD], is_forced=self.reading == "hex"):
            return packed.read_hex(text, width)
        if not _may_hold_code(text):
            found = tables.of_lines(lambda: pages.numbered(text))
            has_matrix = any(candidate.grid for candidate in found)
            return found + self._in_comments(_comment_lines(text)) if has_matrix else found
        program = programs.read(text, dialects.UNKNOWN, self._inner)
        return self._with_tables(text, program)

    def _program(self, text: str, dialect: dialects.Dialect) -> list[Candidate] | None:
        """The candidates in a program of a known language, or None if it has no list."""
        if dialect is not dialects.PYTHON or "sage:" in text[:_SAGE_START]:
            text = sessions.plain(text)
        program = programs.read(text, dialect, self._inner)
        return self._with_tables(text, program) if program.candidates else None

    def _with_tables(self, text: str, program: programs.Program) -> list[Candidate]:
        """The lists of a program, and the tables on its other lines."""
        printed = []
        if not program.is_python:
            printed = tables.of_lines(lambda: _other_lines(text, program.taken))
        if program.candidates or program.vectors:
            printed = [table for table in printed if table.likeness is not Likeness.UNLIKELY]
        in_tables = {line for table in printed if table.grid for line in table.grid.lines}
        vectors = [vector for vector in program.vectors if vector.line not in in_tables]
        found = sorted(program.candidates + vectors + printed, key=lambda x: x.line)
        return found + self._in_comments(iter(program.comments)) if found else found

    def _in_comments(self, comments: Iterator[Numbered]) -> list[Candidate]:
        """The matrices that have been commented out."""
        found = []
        most = limits.TEXT_QUOTES // 2  # the other half is left for strings
        for number, block in _comment_blocks(comments)[:most]:
            starts = [x.line for x in self._inner(block) if x.grid]
            found += [Candidate(number + start - 1, Likeness.ASIDE) for start in starts]
        return found

    def _inner(self, text: str) -> list[Candidate]:
        """What looks like a matrix in a string, a comment or a cell."""
        if self.is_inner or not may_hold_matrix(text, openers="[{(\\"):
            return []
        text = _quoted_text(text)
        self._inner_texts += 1
        if self._inner_texts > limits.TEXT_QUOTES:
            raise LineError(1, f"more than {limits.TEXT_QUOTES:,} strings may hold a matrix.")
        try:
            found = Reader(self.reading, is_inner=True)._by_contents(text)
        except LineError:
            return []
        return [
            x for x in found if x.likeness is Likeness.SQUARE or (x.grid and len(x.grid.rows) > 1)
        ]

    def _json(self, text: str) -> list[Candidate] | None:
        """The candidates in JSON or in a notebook, or None if the text is no JSON."""
        values = objects.documents(text)
        if not values:
            return None
        notebook = objects.notebook(values)
        if notebook is None:
            return objects.read(values, self._inner)
        self.unit = "code line"
        dialect = dialects.BY_SUFFIX.get(notebook.suffix, dialects.UNKNOWN)
        self.code = _quoted_text(notebook.code)
        program = programs.read(self.code, dialect, self._inner)
        found = program.candidates + program.vectors + self._in_comments(iter(program.comments))
        for number, other in notebook.others.items():
            if any(x.grid for x in self._inner(other)):
                found.append(Candidate(1, Likeness.ASIDE, place=f"cell {number}"))
        return found

    def _html(self, text: str) -> list[Candidate]:
        """The candidates in a page's tables, in the text around them, and in its comments."""
        try:
            page = html.Page(text)
            hidden = [(line, html.Page(comment)) for line, comment in page.comments]
        except (AssertionError, ValueError):  # as HTMLParser says that markup is broken
            raise LineError(1, "this HTML is broken.") from None
        self.code = page.text
        found = self.read_sheets(page.tables)
        others = self._by_contents(page.text)
        if found and "<pre" not in text.lower():
            others = [x for x in others if x.grid and x.likeness is not Likeness.UNLIKELY]
        for line, comment in hidden:
            if any(x.grid for x in self.read_sheets(comment.tables) + self._inner(comment.text)):
                others.append(Candidate(line, Likeness.ASIDE))
        return found + others
