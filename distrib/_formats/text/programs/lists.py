"""Finding the lists in a program that may be matrices, by their brackets alone."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

from distrib._base.errors import shorten
from distrib._formats.text import cells
from distrib._formats.text.candidates import (
    FEWEST_ENTRIES,
    SAMPLE_ROWS,
    Candidate,
    InnerReader,
    Numbered,
    likeness,
)
from distrib._formats.text.cells import WORD, Vocabulary
from distrib._formats.text.faults import LineError
from distrib._formats.text.syntax import dialects
from distrib._formats.text.syntax.dialects import Dialect
from distrib._formats.text.syntax.tokens import (
    Brackets,
    Item,
    Kind,
    LineCounter,
    Token,
    follows_value,
)

_SAMPLE_LENGTH = 2000  # characters of a row
_LONGEST_GAP = 5000  # characters between two rows
_LONGEST_TYPO = 40  # characters between two rows that may be a slip, and not other code
_SPARSEST_PLACES = 10  # A list of places must name 1 in 10² of its matrix's entries.
_CONTINUATION = re.compile(r"\\\n|\.\.\. *+\n")
_BLANK = re.compile(rf"(?:\s|{_CONTINUATION.pattern})++")
_ROW_IN_LINES = re.compile(r"(?:[^\n;.\\]++|\\\n|\.\.\. *+\n|[.\\])++")
_QUOTED_ROW = re.compile(r""""([^"\n]*+)"|'([^'\n]*+)'""")
_ROW_WRAPPER = re.compile(  # what may stand before the brackets of a row
    r"(?:\w++\.)*+(?:c|array|[vV]ector|tensor|asList|of|\w*Of)|\w*+!|new \w++"
)
_ROW_LABEL = re.compile(r"""(?:"[^"]*+"|'[^']*+'|[\w.]++) *+(?::|=>|->|=)""")
_INDEXED_NAME = re.compile(r"\w(?<!Sqrt)\[")
_PLACE = re.compile(r"\((\d{1,9}),\s*+(\d{1,9})\)\s*+=\s*+([^,]*+)")  # Maple's (1, 2) = -1


class Form(Enum):
    """How a list is written."""

    ROWS = auto()  # each row in its own brackets
    LINES = auto()  # rows between semicolons, on lines or in quotes
    FLAT = auto()  # all entries in one row
    PLACES = auto()  # each entry with its place
    PRINTED = auto()  # rows in brackets, with none around them all
    READ = auto()  # a string or a LaTeX environment, which has been read already


@dataclass
class Listed:
    """A list as it is written. Its shape may depend on the expression around it."""

    form: Form
    start: int
    stop: int
    line: int
    rows: list[Numbered] = field(default_factory=list)
    opener: str = ""
    by_columns: bool = False  # unless its expression says otherwise
    is_labelled: bool = False  # as the rows of a dictionary are
    is_arguments: bool = False  # its rows are those of a call
    fault: LineError | None = None
    inner: list[Candidate] = field(default_factory=list)  # if it has been read

    @property
    def first_row(self) -> str:
        """The text of its first row. That of a flat list holds all its entries."""
        _, text = self.rows[0]
        return text


def new_vocabulary(*, by_commas: bool = False) -> Vocabulary:
    """A vocabulary for a program, in which a capital letter names a matrix and is no variable."""
    parse = cells.cell_of_member if by_commas else cells.cell_of_field
    return Vocabulary(lambda cell: cell.name.islower(), parse)


def unbroken(text: str) -> str:
    """A row without its continuation marks. GAP breaks lines even inside tokens."""
    if "\n" not in text:
        return text
    return _CONTINUATION.sub(lambda mark: "" if mark[0].startswith("\\") else " ", text)


def _unended(string: str) -> str:
    """A row in quotes, without the escaped line end that it may finish with."""
    return string[:-1].removesuffix("\\n") + string[-1]


def _contents(string: str) -> str:
    """What is between the quotes of a string, with its escaped line ends as real ones."""
    if string.startswith('"(') and string.endswith(')"'):  # raw, in C++
        return string[2:-2]
    contents = string.strip(string[0])
    return contents if "\n" in contents else contents.replace("\\n", "\n")


class Finder:
    """Goes through the brackets and strings of a text whose comments have been blanked."""

    def __init__(self, text: str, dialect: Dialect, read_inner: InnerReader) -> None:
        self._text = text
        self._dialect = dialect
        self._read_inner = read_inner
        self._lines = LineCounter(text)
        self._vocabulary = new_vocabulary()

    def lists(self, items: list[Item]) -> Iterator[Listed]:
        """The lists, in order. None lies within another."""
        for run in self._runs(items):
            if printed := self._printed(run):
                if not _has_line_for_each_row(printed):  # With a line for each, it is a table.
                    yield printed
                continue
            stack = run[::-1]
            while stack:
                item = stack.pop()
                listed = self._string(item) if isinstance(item, Token) else self._group(item)
                if listed:
                    yield listed
                elif isinstance(item, Brackets):
                    stack += item.items[::-1]

    def _new(self, form: Form, start: int, stop: int) -> Listed:
        return Listed(form, start, stop, self._lines.line_at(start), opener=self._text[start])

    def _body(self, group: Brackets) -> Numbered:
        """What stands between the brackets of a group, with its first line."""
        return self._lines.line_at(group.start), self._text[group.start + 1 : group.stop - 1]

    def _head(self, group: Brackets) -> str:
        """The start of what a group holds."""
        return self._text[group.start + 1 : min(group.stop - 1, group.start + _SAMPLE_LENGTH)]

    def _marks(self, row: str) -> str:
        tokens = cells.split(unbroken(row[:_SAMPLE_LENGTH]))
        return self._vocabulary.read_packed(tokens) or self._vocabulary.read(tokens)

    def _looks_like_matrix(self, rows: list[str], height: int) -> bool:
        marks = [self._marks(row) for row in rows[:SAMPLE_ROWS]]
        return bool(marks) and likeness(marks, height, self._vocabulary) is not None

    def _is_flat(self, item: Item) -> bool:
        """Whether a group holds no brackets but those inside its entries, as in f(1, 2) or x[0]."""
        if not isinstance(item, Brackets):
            return False
        return all(self._is_in_entry(inner) for inner in item.items if isinstance(inner, Brackets))

    def _is_in_entry(self, group: Brackets) -> bool:
        """Whether some brackets are those of a call, an index or a single term."""
        if group.items:
            return False
        if follows_value(self._text, group.start):
            return True
        return group.opener == "(" and "," not in self._head(group)

    def _are_neighbours(self, item: Item, following: Item) -> bool:
        """Whether two items are flat groups of one kind, with only separators between them."""
        if self._text[item.start] != self._text[following.start]:
            return False
        are_flat = self._is_flat(item) and self._is_flat(following)
        return are_flat and not self._text[item.stop : following.start].strip(" \t\n,;")

    def _runs(self, items: list[Item]) -> Iterator[list[Item]]:
        """The items, with neighbours kept together."""
        run: list[Item] = []
        for item in items:
            if run and not self._are_neighbours(run[-1], item):
                yield run
                run = []
            run.append(item)
        if run:
            yield run

    def _printed(self, run: list[Item]) -> Listed | None:
        """Rows that lack outer brackets."""
        groups = [item for item in run if isinstance(item, Brackets)]
        if len(groups) < 2 or follows_value(self._text, groups[0].start):
            return None
        heads = [self._head(group) for group in groups[:SAMPLE_ROWS]]
        is_cycles = groups[0].opener == "(" and groups[0].stop == groups[1].start
        is_header = heads[0].startswith(",")  # R's [,1] [,2]
        if is_cycles or is_header or any(sign in head for head in heads for sign in ";\"'"):
            return None
        first_lines = heads[0].strip().splitlines()
        height = len(first_lines)
        if height > 1 and all(len(self._marks(line)) == height for line in first_lines):
            return None  # the first is a whole matrix
        if not self._looks_like_matrix(heads, len(groups)):
            return None
        listed = self._new(Form.PRINTED, groups[0].start, groups[-1].stop)
        listed.rows = [self._body(group) for group in groups]
        return listed

    def _string(self, token: Token) -> Listed | None:
        """A string that holds a matrix, which is read as a text of its own."""
        if token.kind is not Kind.STRING:
            return None
        contents = _contents(token.text)
        if ";" in contents and "[" not in contents and "\n" not in contents.strip():
            contents = f"[{contents}]"  # as in np.matrix("1 1; 1 -1")
        inner = self._read_inner(contents)
        if not inner:
            return None
        start = token.start
        if self._text[start - 1 : start] in ("r", "R", "b", "f", "u"):  # the string's prefix
            start -= 1
        listed = self._new(Form.READ, start, token.stop)
        listed.inner = [candidate.quoted_at(listed.line) for candidate in inner]
        return listed

    def _group(self, group: Brackets) -> Listed | None:
        """The list that a pair of brackets is, in any form."""
        if group.opener == "{" and _PLACE.match(self._head(group).lstrip()):
            places = self._new(Form.PLACES, group.start, group.stop)
            places.rows = [self._body(group)]
            return places
        if listed := self._rows(group):
            return listed
        return self._single(group) if self._is_flat(group) else None

    def _row_in(self, item: Brackets, lead: str) -> Brackets | None:
        """The brackets of a row, which may lie inside a call such as array([1, 1])."""
        is_wrapped = bool(_ROW_WRAPPER.fullmatch(lead))
        if is_wrapped and item.opener == "(" and len(item.items) == 1:
            inner = item.items[0]
            if isinstance(inner, Brackets) and not self._text[item.start + 1 : inner.start].strip():
                item = inner
        elif follows_value(self._text, item.start) and lead and not is_wrapped:
            return None  # an index or a call
        return item if self._is_flat(item) and ";" not in self._head(item) else None

    def _is_call(self, group: Brackets) -> bool:
        """Whether a group holds the arguments of a call."""
        return group.opener == "(" and follows_value(self._text, group.start)

    def _is_list_and_shape(self, arguments: list[Brackets]) -> bool:
        """Whether two arguments are no rows, but as in reshape([1, 1, 1, -1], (2, 2))."""
        if len(arguments) != 2:
            return False
        entries, sizes = (len(self._marks(self._head(argument))) for argument in arguments)
        return sizes == 2 and entries >= FEWEST_ENTRIES

    def _rows(self, group: Brackets) -> Listed | None:
        """A list whose members are rows."""
        children = [item for item in group.items if isinstance(item, Brackets)]
        children = [child for child in children if child.stop - child.start > len("[]")]
        if len(children) < 2:
            return None
        rows = []
        gaps = []  # the text before each row
        leads = []  # and what is left of it without separators: a label, a slip or code
        done = group.start + 1
        for child in children:
            gap = unbroken(self._text[done : min(child.start, done + _LONGEST_GAP)])
            lead = gap.strip(" \t\n,;|").removesuffix("[]")
            row = self._row_in(child, lead)
            if not row:
                return None
            rows.append(row)
            gaps.append(gap)
            leads.append("" if _ROW_WRAPPER.fullmatch(lead) else lead)
            done = child.stop
        if not self._looks_like_matrix([self._head(row) for row in rows[:SAMPLE_ROWS]], len(rows)):
            return None
        if self._is_call(group) and self._is_list_and_shape(rows):
            return None
        tail = unbroken(self._text[done : group.stop - 1]).strip(" \t\n,;")
        listed = self._new(Form.ROWS, group.start, group.stop)
        listed.is_labelled = all(_ROW_LABEL.fullmatch(x.removesuffix("c").rstrip()) for x in leads)
        others = [tail] if listed.is_labelled else [*leads, tail]
        extras = [text for text in others if text]
        if any(len(extra) > _LONGEST_TYPO or re.search(r"=|\w\w", extra) for extra in extras):
            return None  # other code, which the parser must see
        listed.rows = [self._body(row) for row in rows]
        if extras:
            listed.fault = _no_row(extras[0], listed.line)
        self._orient(listed, gaps[1:])
        if self._is_call(group):
            listed.is_arguments = True
            listed.start += 1
            listed.stop -= 1
        return listed

    def _orient(self, listed: Listed, gaps: list[str]) -> None:
        """Let what stands between the rows say whether they are columns."""
        side_by_side = any(not gap.strip(" \t") for gap in gaps)
        if self._dialect is dialects.JULIA:
            listed.by_columns = side_by_side and "," in listed.first_row
        elif self._dialect is dialects.PYTHON and any("," not in gap for gap in gaps):
            listed.fault = LineError(
                listed.line, "a comma is missing between two rows of this list."
            )
        elif listed.opener == "<":
            listed.by_columns = "|" in gaps[0]

    def _is_vector_of_r(self, group: Brackets) -> bool:
        """Whether a group is the brackets of R's c(...)."""
        before = self._text[max(0, group.start - 2) : group.start]
        return group.opener == "(" and bool(re.search(r"\bc\Z", before))

    def _single(self, group: Brackets) -> Listed | None:
        """One pair of brackets: a flat list, rows in quotes, or rows on lines."""
        head = self._head(group)
        if len(head) < len("1 1;1") or any(sign in head for sign in "=<>:"):
            return None
        is_vector = self._is_vector_of_r(group)
        start = group.start - len("c") if is_vector else group.start
        listed = self._new(Form.LINES, start, group.stop)
        listed.by_columns = is_vector
        _, body = self._body(group)
        first_string = _QUOTED_ROW.match(head.lstrip())
        is_call = self._is_call(group) and not is_vector
        if first_string and len(self._marks(_unended(first_string[0]))) > 1 and ";" not in head:
            strings = _numbered(_QUOTED_ROW, body, listed.line)
            listed.rows = [(number, _unended(string)) for number, string in strings]
            if extra := _QUOTED_ROW.sub("", body).strip(" \t\n,"):
                listed.fault = _no_row(extra, listed.line)
        elif is_call and "," in head:
            return None
        elif group.items and isinstance(group.items[0], Token) and first_string:
            return None  # a string, which is read by itself
        else:
            listed.rows = _rows_in_lines(body, listed.line)
        texts = [row for _, row in listed.rows[:SAMPLE_ROWS]]
        if not self._looks_like_matrix(texts, len(listed.rows)) or _is_column(texts):
            return self._flat(listed, body)
        if is_call:
            listed.start += 1
            listed.stop -= 1
        return listed

    def _flat(self, listed: Listed, body: str) -> Listed | None:
        """A list of entries, which its expression may give a shape."""
        marks = self._vocabulary.read(cells.split(unbroken(body[:_SAMPLE_LENGTH])))
        entries = sum(map(marks.count, self._vocabulary.entry_marks(marks)))
        is_mostly_entries = 2 * entries > len(marks) > 2 * marks.count(WORD)
        if len(marks) < FEWEST_ENTRIES or not is_mostly_entries:
            return None
        if ";" in body or _INDEXED_NAME.search(body, 0, _SAMPLE_LENGTH):
            return None  # the indices of H[0][0] are no entries, and the parser must see its name
        if follows_value(self._text, listed.start) or (listed.opener == "(" and "," not in body):
            return None  # indices, arguments or a sum
        listed.form = Form.FLAT
        listed.rows = [(listed.line, body)]
        return listed


def _has_line_for_each_row(listed: Listed) -> bool:
    numbers = {number for number, _ in listed.rows}
    return len(numbers) == len(listed.rows) and not any("\n" in row for _, row in listed.rows)


def _no_row(text: str, line: int) -> LineError:
    return LineError(
        line, f"{shorten(text, 24)!r} stands among the rows of this list, and is none."
    )


def _is_column(rows: list[str]) -> bool:
    """Whether some lines are one flat list, with an entry and a comma on each."""
    return all(
        len(cells.split(row[:_SAMPLE_LENGTH])) == 1 and row.rstrip().endswith(",")
        for row in rows[:-1]
    )


def _numbered(pattern: re.Pattern[str], body: str, first_line: int) -> Iterator[Numbered]:
    """Each match of a pattern, with the line on which its first sign stands."""
    lines = LineCounter(body)
    for found in pattern.finditer(body):
        blank = _BLANK.match(found[0])
        start = found.start() + (blank.end() if blank else 0)
        yield first_line + lines.line_at(start) - 1, found[0]


def _rows_in_lines(body: str, first_line: int) -> list[Numbered]:
    """The rows between the line ends and semicolons of a list."""
    rows = _numbered(_ROW_IN_LINES, body, first_line)
    return [(number, row) for number, row in rows if unbroken(row).strip(" \t,")]


def fill_places(listed: Listed, sizes: list[int]) -> bool:
    """Give a list of places its rows, with the zeros that Maple leaves out, if it is square."""
    body = listed.first_row
    entries = {(int(row), int(column)): x for row, column, x in _PLACE.findall(unbroken(body))}
    order = sizes[0] if len(set(sizes)) == 1 else 0
    is_inside = all(1 <= index <= order for place in entries for index in place)
    is_dense = order <= _SPARSEST_PLACES * math.isqrt(len(entries))
    if not (is_inside and is_dense and len(entries) == body.count("=")):
        return False
    side = range(1, order + 1)
    listed.rows = [(listed.line, ",".join(entries.get((i, j), "+0") for j in side)) for i in side]
    return True
