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
from distrib._formats.text.syntax.parser import OVER, PLAIN_ASSIGNMENTS, POWERS, TIMES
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
_SIZE_NAMES = {"n", "N", "d", "m", "scale"}
_SCALAR_OPERATORS = {*TIMES, *OVER, *POWERS, "(", "-"}
_RESULT_NAMES = {"ans", "_"}  # which every line of a session assigns to
_WHOLE_AXES = {"Ellipsis", "None", "newaxis", "All", ".."}  # indices that pick no one place
_TYPE_ENDINGS = (JUXTAPOSED, "*", "&", ">", ">>")  # between a type and the name that it declares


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

    @property
    def depth(self) -> int:
        """How many indices it takes, at least, to reach an entry."""
        return 3 if self.is_collection else 2

    def note(self) -> str:
        lines = sorted(self.uses)
        named = ", ".join(map(str, lines[:_MOST_LINES]))
        if len(lines) == 1:
            return f"the list as written, though line {named} uses {self.path}"
        more = " and others" if len(lines) > _MOST_LINES else ""
        return f"the list as written, though lines {named}{more} use {self.path}"


def _path(node: Syntax) -> str:
    """A name with what it belongs to, as in self.H."""
    parts = [node.text]
    while node.role is Role.ATTRIBUTE and len(parts) < _MOST_STEPS:
        node = node.first
        parts.append(node.text)
    if node.owner:
        parts.append(node.owner)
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
        is_method = parent.role is Role.CALL and node.role is Role.ATTRIBUTE and node is not name
        if parent.first is not node or is_method:
            break
        arguments = parent.arguments
        if [(each.role, each.text) for each in arguments[:2]] == [(Role.COLLECTION, "[")]:
            arguments = arguments[0].children  # Mathematica's H[[1, 2]]
        indices += arguments
        node = parent
    return node, indices


def _is_declared(node: Syntax) -> bool:
    """Whether a word such as `int` or `let` stands before a node."""
    parent = node.parent
    if not (parent and parent.is_binary(JUXTAPOSED) and node is parent.last):
        return False
    word = parent.first.last if parent.first.is_binary(JUXTAPOSED) else parent.first
    return word.role is Role.NAME and word.text not in _CONTROL_WORDS


def _is_assigned_with(parent: Syntax, node: Syntax) -> bool:
    """Whether to assign to a parent is to assign to this child, as in `(a, b) = ...`."""
    if parent.role is Role.CALL and node is not parent.first:  # R's diag(H) <- 0
        replaces = parent.parent is not None and parent.parent.text in ("<-", "<<-")
        return replaces and not parent.callee.endswith(("names", "dim", "attr"))
    if parent.role is Role.BINARY and node is parent.last:
        return parent.text in (JUXTAPOSED, ":") or node.is_binary(JUXTAPOSED)
    return parent.role is Role.COLLECTION or (parent.role is Role.PREFIX and parent.text == "(")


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
            is_statement = parent.parent is not None and parent.parent.role is Role.STATEMENT
            return (parent if is_statement else None), False
        if not _is_assigned_with(parent, node):
            break
        declares = declares or _is_declared(node)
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
    if node.is_binary(*_TYPE_ENDINGS):
        words = [each.text for each in node.first.walk() if each.role is Role.NAME]
        node = node.last
    while node.role is Role.PREFIX and node.text in _TYPE_ENDINGS:
        node = node.first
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
        """Say that an assignment or an `append`, which is yet to be visited, is given a list."""
        self._assigned.setdefault(assignment, []).append((written, is_member))
        chain = assignment.parent  # as in G = H = [...]
        for _ in range(_MOST_STEPS):
            if chain is None or chain.role is not Role.ASSIGNMENT:
                break
            self._assigned.setdefault(chain, []).append((written, is_member))
            chain = chain.parent

    def visit(self, node: Syntax) -> None:
        if node.role is Role.ASSIGNMENT:
            self._learn(node)
            self._bind(node, node.first)
        elif node in self._assigned:
            self._bind(node, node.first.first)  # the owner of a method such as append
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

    def _bind(self, assignment: Syntax, target: Syntax) -> None:
        """Let the names in a target hold the lists that an assignment or an `append` is given."""
        assigned = self._assigned.pop(assignment, [])
        found = targets(target) if assigned else []
        for name, indices, words in found[:_MOST_STEPS]:
            is_indexed = assignment.role is Role.CALL or (bool(indices) and not words)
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
        if assignment and whole is name and name.text in _RESULT_NAMES:
            del self._bindings[name.scope, name.text]
            return
        if name.line == self._header_line and binding.function != self._functions:
            binding.is_shadowed = True  # a parameter
        if assignment is None:
            if not _is_entry(whole, indices, binding):
                binding.uses[name.line] = None
                self._apply(whole if binding.is_collection else name, binding)
        elif self._is_harmless(assignment, name, whole, binding, declares=declares):
            binding.uses[name.line] = None
        elif binding.change is None:
            binding.change = self._change(name, assignment)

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
        is_replaced = whole is name and assignment.text in PLAIN_ASSIGNMENTS
        if declares or (in_other_function and is_replaced):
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
            if node.role in (Role.BINARY, Role.PREFIX) and node.text in _SCALAR_OPERATORS:
                stack += node.children
            elif not self._is_scalar_operand(node, is_divisor=is_divisor):
                return False
        return True

    def _is_scalar_operand(self, node: Syntax, *, is_divisor: bool) -> bool:
        """Whether it is a number or a size. So is a lower-case divisor that holds no list."""
        if node.role is Role.CALL:
            return node.callee in _SIZE_FUNCTIONS
        if node.role is Role.INDEX:
            return node.callee == "shape"
        if node.role is Role.NAME:
            holds_list = (node.scope, node.text) in self._bindings
            return node.text in _SIZE_NAMES or (
                is_divisor and node.text.islower() and not holds_list
            )
        return node.role is Role.NUMBER

    def _unwrap(self, node: Syntax, wrapping: Wrapping) -> wrappings.Wrapped | None:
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
                is_only_shaped = wrapping.formula == written.wrapping.formula and _is_whole(top)
                if is_only_shaped:
                    binding.uses.pop(node.line, None)
                written.wrapping = replace(wrapping, formula=written.wrapping.formula)
                if assignment and top is assignment.last:
                    self.expect(assignment, written, is_member=False)
            elif exponent and not exponent.real and written.wrapping.formula.is_identity:
                if not any("-" in row for _, row in written.listed.rows):
                    written.wrapping = wrapping
            elif assignment and _path(assignment.first) == binding.path:
                written.wrapping = replace(written.wrapping, casts=wrapping.casts)


def _is_whole(expression: Syntax) -> bool:
    """Whether an expression is no part of a larger one."""
    return expression.parent is None or expression.parent.role in (Role.ASSIGNMENT, Role.STATEMENT)


def _picks_one(index: Syntax) -> bool:
    """Whether an index can be the number of one row or column."""
    is_many = index.role in (Role.COLLECTION, Role.LIST) or is_slice(index)
    return not is_many and index.role is not Role.STRING and index.text not in _WHOLE_AXES


def _may_be_written(node: Syntax) -> bool:
    """Whether its address is taken, or it ends the left of an assignment: `x ? H[0][0] = 1`."""
    for _ in range(_MOST_STEPS):
        parent = node.parent
        if parent is None:
            break
        if parent.role is Role.ASSIGNMENT:
            return node is parent.first
        if parent.role is Role.PREFIX and parent.text == "&":
            return True
        if parent.role not in (Role.PREFIX, Role.BINARY) or node is not parent.last:
            break
        node = parent
    return False


def _is_entry(whole: Syntax, indices: list[Syntax], binding: Binding) -> bool:
    """Whether an indexed name only reads one entry."""
    if len(indices) < binding.depth or any(map(is_slice, indices)):
        return False
    return all(map(_picks_one, indices[-2:])) and not _may_be_written(whole)


def _is_printout(assignment: Syntax) -> bool:
    """Whether its "value" is the first row that MATLAB prints under `H =`."""
    value = assignment.last
    if value.role is Role.ASSIGNMENT or value.line <= assignment.line:
        return False
    return any(x.is_binary(JUXTAPOSED) and x.last.role is Role.NUMBER for x in value.walk())
