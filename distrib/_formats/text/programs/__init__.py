"""The reader of programs. Its verdicts are about lists as they are written.

1. `lists` finds the lists by their brackets, and they are lifted out of the text.
2. What is left is parsed: by Python's parser if it is Python, and else by ours.
3. `wrappings` goes up from each list through its expression, and `names` follows its name.
4. `shapes` reads its cells.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

from distrib._base import limits
from distrib._base.units import format_size
from distrib._formats.text.candidates import (
    SHORTEST_SUSPECT,
    Candidate,
    InnerReader,
    Likeness,
    Numbered,
)
from distrib._formats.text.faults import LineError, OtherKindError
from distrib._formats.text.programs import wrappings
from distrib._formats.text.programs.lists import Finder, Form, Listed
from distrib._formats.text.programs.names import Names, Written
from distrib._formats.text.programs.shapes import Shaper
from distrib._formats.text.programs.targets import is_slice, targets
from distrib._formats.text.programs.wrappings import ADVICE, ChangeError, Wrapping
from distrib._formats.text.syntax import dialects, parser, python, tokens
from distrib._formats.text.syntax.arithmetic import number_of
from distrib._formats.text.syntax.dialects import Dialect
from distrib._formats.text.syntax.tokens import (
    HIDDEN_LINE_END,
    LIST_MARK,
    Brackets,
    Kind,
    LineCounter,
    Token,
)
from distrib._formats.text.syntax.tree import Role, Syntax

_ITEM_NUMBER = re.compile(rf"(?m)^ *+\d++[.)]? ++(?={LIST_MARK})")
_QUOTED_LIST = re.compile(rf"(['\"])({LIST_MARK}{HIDDEN_LINE_END}*+)\1")
_CONJUNCTION = re.compile(rf"\b(?:and|or) (?=`{LIST_MARK})")  # in prose, before inline code
_DECLARED_WITHOUT_SIGN = re.compile(  # vector<...> h {...}, int h[4][4] {...} and #define H {...}
    rf"(?:(?<=> )\w++|(?<=#define )\w++|(?<=\w )(?<!new )\w++(?:\[\w++\])++) ?(?={LIST_MARK})"
)
_RETURN_TYPE = re.compile(r"(?<=\)) *+->[^{}=\n\0]{1,200}+(?=\{)")  # of Rust, before a body
_PYTHON_STATEMENT = re.compile(r"(?m)^(?:import \w|from [\w.]++ import|def \w++\(|class \w)")


@dataclass
class Program:
    """What was found in a program."""

    candidates: list[Candidate] = field(default_factory=list)
    vectors: list[Candidate] = field(default_factory=list)  # which may also be rows of a table
    comments: list[Numbered] = field(default_factory=list)
    taken: list[range] = field(default_factory=list)  # the lines that can be no part of a table
    is_python: bool = False


def spliced(text: str, changes: Iterable[tuple[int, int, str]]) -> str:
    """The text with some spans replaced. The changes are (start, stop, new text), in order."""
    pieces = []
    done = 0
    for start, stop, new in changes:
        pieces += [text[done:start], new]
        done = stop
    return "".join([*pieces, text[done:]])


def _blanked(text: str, comments: list[Token]) -> str:
    """The text with spaces in place of its comments. Every position and line stays the same."""

    def blank(comment: Token) -> str:
        return "\n".join(" " * len(line) for line in comment.text.split("\n"))

    return spliced(text, ((each.start, each.stop, blank(each)) for each in comments))


def lifted(text: str, found: list[Listed]) -> str:
    """The text with a mark in place of each list. Every line keeps its number."""

    def mark(listed: Listed) -> str:
        return LIST_MARK + HIDDEN_LINE_END * text.count("\n", listed.start, listed.stop)

    return spliced(text, ((each.start, each.stop, mark(each)) for each in found))


def require_short(code: str) -> None:
    """Refuse more text around the lists than can be parsed in seconds."""
    if len(code) > limits.TEXT_CODE:
        size = format_size(limits.TEXT_CODE)
        raise LineError(1, f"the text around the matrices is longer than {size}.")


def _ambiguity(node: Syntax, top: Syntax, listed: Listed, dialect: Dialect) -> str | None:
    """A message, if the language may read an expression otherwise than our grammar does."""
    holder = top.parent
    is_in_brackets = holder and holder.role is Role.COLLECTION and holder.text.startswith("[")
    is_block = listed.form is Form.LINES and dialect is not dialects.JULIA
    if holder and is_in_brackets and is_block and len(holder.children) > 1:
        return "the brackets join several lists into one matrix"
    product = node.parent
    may_be_python = dialect in (dialects.PYTHON, dialects.UNKNOWN) and listed.opener in "[("
    if product and product.is_binary("*") and listed.form is Form.ROWS and may_be_python:
        times = product.beside(node).text
        if times.isdigit() and times != "1" and not (holder and holder.text == ":="):
            return "'*' may scale the list or, in Python, repeat it"
    return None


def _is_bounded_slice(index: Syntax) -> bool:
    """Whether an index is a slice such as `1:4`, and not just `:`."""
    return is_slice(index) and any(bound.role is not Role.NOTHING for bound in index.children)


def _declared(wrapping: Wrapping, assignment: Syntax) -> Wrapping:
    """The wrapping with what the left of an assignment says: `int h[4][4]`."""
    left = assignment.first
    has_annotation = left.is_binary(":")
    if has_annotation and any(map(wrappings.is_field_of_two, left.last.walk())):
        wrapping = wrapping.cast(wrappings.FIELD_OF_TWO)
    for name, indices, words in targets(left):
        if words and not has_annotation:
            sizes = [number_of(index, {}) for index in indices]
            wrapping = wrapping.cast(*words)
            if len(sizes) == 2:
                known = tuple(round(size.real) if size else None for size in sizes)
                wrapping = replace(wrapping, sizes=known)
        elif any(map(_is_bounded_slice, indices)):
            raise OtherKindError(name.line, f"the list fills only a part of {name.text}. {ADVICE}")
    return wrapping


class _Statements:
    """Goes through the statements of a text, in order."""

    def __init__(self, found: list[Listed], dialect: Dialect) -> None:
        self._dialect = dialect
        self._is_python = dialect is dialects.PYTHON
        self._names = Names(is_python=self._is_python)
        # A list is refused until its statement has been seen: stray quotes may hide it.
        self._written = [Written(x, Wrapping(), ChangeError(x.line, '"')) for x in found]
        self.lines = [range(0)] * len(found)  # of each list's statement

    def visit(self, statement: Syntax) -> None:
        """Take in the lists of a statement, and what it does with the names of earlier ones."""
        for node in statement.walk():
            if node.role is Role.LIST:
                number = int(node.text)
                self.lines[number] = range(statement.line, statement.last_line + 1)
                written = self._written[number]
                written.change = None
                try:
                    self._place(node, written)
                except LineError as change:
                    written.change = change
                    if isinstance(change, ChangeError) and change.culprit == "byrow":
                        written.wrapping = Wrapping(sizes=(None,))  # it is no vector, then
            elif self._dialect is not dialects.LATEX:  # whose equations assign nothing
                self._names.visit(node)

    def _place(self, node: Syntax, written: Written) -> None:
        """Find what the statement around a list does with it."""
        knowledge = self._names.knowledge
        written.wrapping, top = wrappings.unwrap(
            node, Wrapping(), knowledge, is_python=self._is_python
        )
        if problem := _ambiguity(node, top, written.listed, self._dialect):
            raise OtherKindError(node.line, f"{problem}. {ADVICE}")
        is_latex = self._dialect is dialects.LATEX
        try:
            assignment, written.is_member = wrappings.holder(top, allows_title=not is_latex)
        except ChangeError:
            if top is not node or written.listed.form is not Form.READ or is_latex:
                raise
            written.notes.append(f"the string as written, though line {node.line} works on it")
            return
        if assignment and not is_latex:
            if not written.is_member:
                written.wrapping = _declared(written.wrapping, assignment)
            self._names.expect(assignment, written)

    def candidates(self) -> list[list[Candidate]]:
        """The candidates in each list, with the first change that the program makes to it."""
        shaper = Shaper(is_python=self._is_python)
        found = []
        for written in self._written:
            changes = [written.change, *(binding.change for binding in written.bindings)]
            notes = [binding.note() for binding in written.bindings if binding.uses]
            candidates = shaper.candidates(written.listed, written.wrapping)
            found.append(candidates)
            for candidate in candidates:
                candidate.fault = next(filter(None, changes), candidate.fault)
                if candidate.grid:
                    candidate.grid.notes += written.notes + notes
        return found

    def vectors(self) -> list[Candidate]:
        """The flat lists without a shape that may be a matrix, or its rows."""
        shaper = Shaper(is_python=self._is_python)
        lengths = [shaper.length(x.listed) if x.is_vector else 0 for x in self._written]
        problems = {
            k: f"this flat list has {length} entries, and nothing gives it the shape of a matrix."
            for k, length in enumerate(lengths)
            if length >= SHORTEST_SUSPECT and math.isqrt(length) ** 2 == length
        }
        for k in _scattered_rows(lengths):
            problems[k] = (
                f"{lengths[k]} lists of {lengths[k]} entries may be the rows of a matrix. "
                "Write them as one list."
            )
        faults = [LineError(self._written[k].listed.line, problems[k]) for k in sorted(problems)]
        return [Candidate(fault.number, Likeness.UNLIKELY, fault=fault) for fault in faults]


def _scattered_rows(lengths: list[int]) -> Iterator[int]:
    """Where each run of vectors starts that has enough of one length to fill a square."""
    start = 0
    for length, run in itertools.groupby(lengths):
        count = len(list(run))
        if 1 < length <= count:
            yield start
        start += count


def _in_common_notation(code: str, dialect: Dialect) -> str:
    """The code without what only introduces a list, in prose or in one language."""
    code = _QUOTED_LIST.sub(r"\2", _ITEM_NUMBER.sub("", code))
    if dialect is dialects.LEAN:
        return code.replace(f"!!{LIST_MARK}", LIST_MARK).replace(f"!{LIST_MARK}", LIST_MARK)
    if dialect is dialects.C:
        return _DECLARED_WITHOUT_SIGN.sub(r"\g<0>=", _RETURN_TYPE.sub("", code))
    return _CONJUNCTION.sub(";", code)


def read_lifted(code: str, found: list[Listed], dialect: Dialect) -> Program:
    """Read the lists of a text in which marks stand for them."""
    may_be_python = dialect is dialects.UNKNOWN and _PYTHON_STATEMENT.search(code)
    trees = python.parse(code) if dialect is dialects.PYTHON or may_be_python else None
    program = Program(is_python=trees is not None)
    if trees is None:
        trees = parser.parse(_in_common_notation(code, dialect), dialect)
    statements = _Statements(found, dialects.PYTHON if program.is_python else dialect)
    for tree in trees:
        statements.visit(tree)
    for candidates, lines in zip(statements.candidates(), statements.lines, strict=True):
        program.candidates += candidates
        if any(candidate.grid or candidate.fault for candidate in candidates):
            program.taken.append(lines)
    program.vectors = statements.vectors()
    return program


def read(text: str, dialect: Dialect, read_inner: InnerReader) -> Program:
    """The lists of a program. `read_inner` finds the matrices in one of its strings."""
    marks = list(tokens.landmarks(text, dialect))
    comments = [mark for mark in marks if mark.kind is Kind.COMMENT]
    items = tokens.nested(mark for mark in marks if mark.kind not in (Kind.COMMENT, Kind.OPERATOR))
    del marks  # a large text has many, and the parser needs the memory
    code = _blanked(text, comments)
    found = list(Finder(code, dialect, read_inner).lists(items))
    program = read_lifted(lifted(code, found), found, dialect) if found else Program()
    lines = LineCounter(text)
    program.comments = [(lines.line_at(comment.start), comment.text) for comment in comments]
    for number, comment in program.comments:
        if "\n" in comment:
            program.taken.append(range(number, number + comment.count("\n") + 1))
    if not (program.candidates or program.vectors):
        return program
    for item in items:  # brackets on several lines hold other data, and no table
        if isinstance(item, Brackets) and text.find("\n", item.start, item.stop) >= 0:
            program.taken.append(range(lines.line_at(item.start), lines.line_at(item.stop) + 1))
    return program
