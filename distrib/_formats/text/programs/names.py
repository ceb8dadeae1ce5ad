"""What later statements do with the name of a list.

To assign to the name or to its entries refuses the list, unless that only scales it. To read one
entry is harmless. Every other use is noted with the verdict, since nothing here follows a program.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import cached_property

from distrib._errors import shorten
from distrib._formats.text.faults import LineError
from distrib._formats.text.programs import wrappings
from distrib._formats.text.programs.lists import Form, Listed
from distrib._formats.text.programs.wrappings import ADVICE, ChangeError, Knowledge, Wrapping
from distrib._formats.text.syntax.arithmetic import number_of
from distrib._formats.text.syntax.parser import OVER, PLAIN_ASSIGNMENTS, TIMES
from distrib._formats.text.syntax.tokens import HIDDEN_LINE_END, LIST_MARK
from distrib._formats.text.syntax.tree import JUXTAPOSED, Role, Syntax

_MOST_STEPS = 50
_MOST_LISTS = 100  # under one name, that an expression is applied to
_LONGEST_LINE = 2000  # characters in which an assignment is sought, to be quoted
_MOST_LINES = 5  # that a note names
_CONTROL_WORDS = {"then", "do", "else", "begin", "try", "loop", "repeat"}
_DECLARING_WORDS = {"let", "const", "var", "val", "def", "static", "mut", "abbrev"}
_FUNCTION_WORDS = {"def", "function", "fn", "func", "proc", "procedure", "subroutine"}
_SIZE_FUNCTIONS = {"sqrt", "Sqrt", "len", "size", "length", "nrow", "rows", "norm"}
_RESULT_NAMES = {"ans", "_"}  # which every line of a session assigns to


@dataclass
class Written:
    """A list in its statement."""

    listed: Listed
    wrapping: Wrapping
    change: LineError | None = None
    notes: list[str] = field(default_factory=list)
    bindings: list[Binding] = field(default_factory=list)

    @property
    def is_vector(self) -> bool:
        return self.listed.form is Form.FLAT and not self.wrapping.sizes


@dataclass
class Binding:
    """A name that holds a list, or several, and what has been done with it since."""

    path: str  # as it is spelt, such as self.H
    operator: str  # that assigned to it
    lists: list[Written]
    is_collection: bool
    function: int  # how many functions had been started
    is_shadowed: bool = False  # another variable may have taken its name
    uses: dict[int, None] = field(default_factory=dict)  # the lines, in order
    change: LineError | None = None

    def note(self) -> str:
        lines = sorted(self.uses)
        named = ", ".join(map(str, lines[:_MOST_LINES]))
        if len(lines) == 1:
            return f"the list as written, though line {named} uses {self.path}"
        more = " and others" if len(lines) > _MOST_LINES else ""
        return f"the list as written, though lines {named}{more} use {self.path}"


def _path(node: Syntax) -> str:
    parts = [node.text]
    while node.role is Role.ATTRIBUTE and len(parts) < _MOST_STEPS:
        node = node.first
        parts.append(node.text)
    return ".".join(reversed(parts))


def is_slice(node: Syntax) -> bool:
    return node.text in (":", "::") and node.role in (Role.BINARY, Role.OTHER, Role.PREFIX)


def _indexed(name: Syntax) -> tuple[Syntax, list[Syntax]]:
    """A name with all the indices and attributes that follow it, and those indices."""
    node, indices = name, []
    for _ in range(_MOST_STEPS):
        parent = node.parent
        if parent is None or parent.role not in (Role.INDEX, Role.CALL, Role.ATTRIBUTE):
            break
        if parent.first is not node or (
            parent.role is Role.CALL and node.role is Role.ATTRIBUTE and node is not name
        ):
            break
        arguments = parent.arguments
        if (
            len(arguments) == 1
            and arguments[0].text == "["
            and arguments[0].role is Role.COLLECTION
        ):
            arguments = arguments[0].children  # Mathematica's H[[1, 2]]
        indices += arguments
        node = parent
    return node, indices


def _last_word(node: Syntax) -> Syntax:
    return node.last if node.is_binary(JUXTAPOSED) else node


def _assignment_to(node: Syntax) -> tuple[Syntax | None, bool]:
    """The statement that assigns to a node, if one does, and whether it declares a new one."""
    declares = False
    for _ in range(_MOST_STEPS):
        parent = node.parent
        if parent is None:
            break
        if parent.role is Role.ASSIGNMENT:
            return (parent if node is parent.first else None), declares
        if parent.text in ("++", "--") and parent.role in (Role.PREFIX, Role.POSTFIX):
            return parent, False
        if parent.is_binary("->", "->>") and node is parent.last:  # R's, or else a pointer's field
            return (
                parent if parent.parent and parent.parent.role is Role.STATEMENT else None
            ), False
        if parent.is_binary(JUXTAPOSED) and node is parent.last:
            word = _last_word(parent.first)
            declares = declares or (word.role is Role.NAME and word.text not in _CONTROL_WORDS)
        elif parent.role is Role.CALL and node is not parent.first:  # R's diag(H) <- 0
            replaces = parent.parent is not None and parent.parent.text in ("<-", "<<-")
            if not replaces or parent.callee.endswith(("names", "dim", "attr")):
                break
        elif parent.role is Role.BINARY and node is parent.last:
            if parent.text != ":" and not node.is_binary(JUXTAPOSED):
                break
        elif parent.role is not Role.COLLECTION:
            break
        node = parent
    return None, False


def targets(node: Syntax) -> list[tuple[Syntax, list[Syntax], list[str]]]:
    """Each name on the left of an assignment, with its indices and the words that declare it."""
    if node.role is Role.COLLECTION:
        return [(each, [], []) for each in node.children if each.role is Role.NAME]
    if node.is_binary(":"):  # a type, or else the name after a title
        declared = _target(node.first)
        if declared and _DECLARING_WORDS.intersection(declared[0][2]):
            return declared
        return (declared if node.first.role is Role.NAME else []) + _target(node.last)
    return _target(node)


def _target(node: Syntax) -> list[tuple[Syntax, list[Syntax], list[str]]]:
    words: list[str] = []
    indices: list[Syntax] = []
    if node.is_binary(JUXTAPOSED, "*"):
        words = [each.text for each in node.first.walk() if each.role is Role.NAME]
        node = node.last
    while node.role in (Role.INDEX, Role.CALL):
        indices = node.arguments + indices
        node = node.first
    return [(node, indices, words)] if node.role in (Role.NAME, Role.ATTRIBUTE) else []


class Names:
    """Follows the names of lists, and of numbers, from one statement to the next."""

    def __init__(self, code: str, *, is_python: bool) -> None:
        self._code = code
        self.knowledge = Knowledge()
        self._is_python = is_python
        self._bindings: dict[tuple[int, str], Binding] = {}  # by scope and name
        self._assigned: dict[Syntax, list[tuple[Written, bool]]] = {}  # lists, by their assignment
        self._functions = 0
        self._header_line = 0  # of the last function

    def expect(self, assignment: Syntax, written: Written, *, is_member: bool) -> None:
        """Say that an assignment, which is yet to be visited, has a list in its value."""
        chain: Syntax | None = assignment
        for _ in range(_MOST_STEPS):
            if chain is None or chain.role is not Role.ASSIGNMENT:
                break
            self._assigned.setdefault(chain, []).append((written, is_member))
            chain = chain.parent

    def visit(self, node: Syntax) -> None:
        if node.role is Role.ASSIGNMENT:
            self._learn(node)
            self._bind(node)
        elif node.role is Role.NAME and node.text in _FUNCTION_WORDS and not self._is_python:
            self._functions += 1
            self._header_line = node.line
        elif node.role in (Role.NAME, Role.ATTRIBUTE):
            binding = self._bindings.get((node.scope, node.text))
            if binding:
                self._mention(node, binding)

    def _learn(self, assignment: Syntax) -> None:
        """Remember a name that is given a number or a ring, and forget one that is not."""
        is_plain = (
            assignment.text in PLAIN_ASSIGNMENTS and assignment.first.role is not Role.COLLECTION
        )
        number = number_of(assignment.last, self.knowledge.numbers) if is_plain else None
        for name, indices, _ in targets(assignment.first):
            self.knowledge.numbers.pop((name.scope, name.text), None)
            if number is not None and not indices and name.role is Role.NAME:
                self.knowledge.numbers[name.scope, name.text] = number
            if wrappings.is_field_of_two(assignment.last):
                self.knowledge.fields_of_two.add(name.text)

    def _bind(self, assignment: Syntax) -> None:
        assigned = self._assigned.pop(assignment, [])
        found = targets(assignment.first) if assigned else []
        for name, indices, words in found[:_MOST_STEPS]:
            if name.text in _RESULT_NAMES:
                continue
            is_indexed = bool(indices) and not words
            binding = self._bindings.get((name.scope, name.text))
            if not (binding and is_indexed and binding.is_collection):
                is_collection = is_indexed or any(is_member for _, is_member in assigned)
                binding = Binding(_path(name), assignment.text, [], is_collection, self._functions)
                self._bindings[name.scope, name.text] = binding
            for written, _ in assigned:
                binding.lists.append(written)
                written.bindings.append(binding)

    def _mention(self, name: Syntax, binding: Binding) -> None:
        whole, indices = _indexed(name)
        assignment, declares = _assignment_to(whole)
        if assignment and self._is_new_list(assignment, binding, indices, declares=declares):
            return
        if name.line == self._header_line and binding.function != self._functions:
            binding.is_shadowed = True  # a parameter
        if assignment and not self._is_harmless(
            assignment, name, whole, binding, declares=declares
        ):
            binding.change = binding.change or self._change(name, assignment)
        elif assignment or not _is_entry(whole, indices, binding):
            binding.uses[name.line] = None
            if not assignment:
                self._apply(whole if binding.is_collection else name, binding)

    @cached_property
    def _lines(self) -> list[str]:
        return self._code.replace(HIDDEN_LINE_END, "\n").split("\n")

    def _change(self, name: Syntax, assignment: Syntax) -> LineError:
        """The refusal for an assignment, which is quoted from the name to its operator."""
        line = self._lines[name.line - 1][:_LONGEST_LINE]
        operator = re.escape(assignment.text)
        found = re.search(rf"\b{name.text}\b.{{0,60}}?(?<![=<>!]){operator}(?!=)", line)
        quoted = shorten(found[0] if found else line.strip(), 40).replace(LIST_MARK, "[...]")
        return LineError(name.line, f"{quoted!r} changes the matrix that is listed above. {ADVICE}")

    def _is_new_list(
        self, assignment: Syntax, binding: Binding, indices: list[Syntax], *, declares: bool
    ) -> bool:
        """Whether the name is given another matrix, which is checked in its turn."""
        assigned = self._assigned.get(assignment)
        if not assigned or (assigned[0][0].is_vector and not binding.lists[0].is_vector):
            return False
        return not indices or declares or binding.is_collection

    def _is_harmless(
        self, assignment: Syntax, name: Syntax, whole: Syntax, binding: Binding, *, declares: bool
    ) -> bool:
        """Whether an assignment only scales the list, or may not be to the list at all."""
        _, indices = _indexed(name)
        is_direct = whole.parent is assignment or whole is name
        if whole is name and assignment.role is Role.ASSIGNMENT and self._scales(assignment, name):
            return True
        in_other_function = binding.function != self._functions
        if declares or (
            in_other_function and whole is name and assignment.text in PLAIN_ASSIGNMENTS
        ):
            binding.is_shadowed = True
        if binding.is_shadowed or _path(name) != binding.path:
            return True
        if binding.operator == ":=" and assignment.text == "=":  # a comparison, in GAP and Maple
            return True
        if whole is not name and is_direct:  # an attribute, or another member of a collection
            return len(indices) < (3 if binding.is_collection else 1)
        return assignment.role is Role.ASSIGNMENT and _is_printout(assignment)

    def _scales(self, assignment: Syntax, name: Syntax) -> bool:
        """Whether an assignment gives a name its own matrix, converted or times a number."""
        operator = assignment.text.rstrip(":=")
        if operator in (*TIMES, *OVER):
            return self._is_scalar(assignment.last, is_divisor=operator in OVER)
        if assignment.text not in PLAIN_ASSIGNMENTS or assignment.last.role is Role.ASSIGNMENT:
            return False
        value = assignment.last
        while value.is_binary(*TIMES, *OVER):
            if self._is_scalar(value.last, is_divisor=value.text in OVER):
                value = value.first
            elif value.text in TIMES and self._is_scalar(value.first, is_divisor=False):
                value = value.last
            else:
                return False
        own = next((x for x in value.walk() if x.text == name.text and x.role is name.role), None)
        step = self._unwrap(own, Wrapping()) if own else None
        if step is None:
            return False
        top: Syntax | None = value
        while top is not None and top is not step[1]:
            top = top.parent
        return top is not None

    def _is_scalar(self, node: Syntax, *, is_divisor: bool) -> bool:
        """Whether a factor is a number other than 0, though perhaps not a known one."""
        number = number_of(node, self.knowledge.numbers)
        if number is not None:
            return number != 0
        stack = [node]
        while stack:
            node = stack.pop()
            is_size = node.role is Role.CALL and node.callee in _SIZE_FUNCTIONS
            is_size = is_size or (node.role is Role.INDEX and node.callee == "shape")
            is_letter = node.role is Role.NAME and node.text in ("n", "N", "d", "m", "scale")
            is_name = node.role is Role.NAME and (node.scope, node.text) not in self._bindings
            if node.role in (Role.BINARY, Role.PREFIX) and node.text in (
                *TIMES,
                *OVER,
                "(",
                "-",
                "^",
                "**",
            ):
                stack += node.children
            elif not (
                is_size
                or is_letter
                or node.role is Role.NUMBER
                or (is_name and is_divisor and node.text.islower())
            ):
                return False
        return True

    def _unwrap(self, node: Syntax, wrapping: Wrapping) -> wrappings.Step | None:
        try:
            return wrappings.unwrap(node, wrapping, self.knowledge, is_python=self._is_python)
        except ChangeError:
            return None

    def _apply(self, node: Syntax, binding: Binding) -> None:
        """Take from a use what says how the list is meant: a shape, a root of unity or a type."""
        for written in binding.lists[:_MOST_LISTS]:
            if not (step := self._unwrap(node, written.wrapping)):
                return
            wrapping, top = step
            assignment = top.parent if top.parent and top.parent.role is Role.ASSIGNMENT else None
            exponent = wrapping.formula.exponent
            if written.is_vector and wrapping.sizes:
                written.wrapping = replace(wrapping, formula=written.wrapping.formula)
                binding.uses.pop(node.line, None)
                if assignment and top is assignment.last:
                    self.expect(assignment, written, is_member=False)
            elif exponent and not exponent.real and written.wrapping.formula.is_identity:
                if not any("-" in row for _, row in written.listed.rows):
                    written.wrapping = wrapping
            elif assignment and _path(assignment.first) == binding.path:
                written.wrapping = replace(written.wrapping, casts=wrapping.casts)


def _is_entry(whole: Syntax, indices: list[Syntax], binding: Binding) -> bool:
    """Whether an indexed name is one entry, whose address is not taken."""
    wanted = 3 if binding.is_collection else 2
    is_address = (
        whole.parent is not None and whole.parent.role is Role.PREFIX and whole.parent.text == "&"
    )
    return len(indices) >= wanted and not is_address and not any(map(is_slice, indices))


def _is_printout(assignment: Syntax) -> bool:
    """Whether its "value" is the first row that MATLAB prints under `H =`."""
    value = assignment.last
    if value.role is Role.ASSIGNMENT or value.line <= assignment.line:
        return False
    return any(x.is_binary(JUXTAPOSED) and x.last.role is Role.NUMBER for x in value.walk())
