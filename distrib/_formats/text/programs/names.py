"""What later statements do with the name of a list.

To assign to the name or to its entries refuses the list, unless that only scales it. To read one
entry is harmless. Every other use is noted with the verdict, since nothing here follows a program.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from distrib._errors import shorten
from distrib._formats.text.faults import LineError
from distrib._formats.text.programs import wrappings
from distrib._formats.text.programs.lists import Form, Listed
from distrib._formats.text.programs.targets import (
    MOST_STEPS,
    assignment_to,
    is_slice,
    may_be_written,
    path_of,
    picks_one,
    targets,
    with_indices,
)
from distrib._formats.text.programs.wrappings import ADVICE, ChangeError, Knowledge, Wrapping
from distrib._formats.text.syntax.arithmetic import number_of
from distrib._formats.text.syntax.parser import OVER, PLAIN_ASSIGNMENTS, POWERS, TIMES
from distrib._formats.text.syntax.tokens import HIDDEN_LINE_END, LIST_MARK
from distrib._formats.text.syntax.tree import JUXTAPOSED, Role, Syntax

_MOST_LISTS = 100  # under one name, that an expression is applied to
_LONGEST_LINE = 2000  # characters in which an assignment is sought, to be quoted
_LONGEST_QUOTE = 40  # characters of that assignment
_MOST_LINES = 5  # that a note names
_FUNCTION_WORDS = {"def", "function", "fn", "func", "proc", "procedure", "subroutine"}
_SIZE_FUNCTIONS = {"sqrt", "Sqrt", "len", "size", "length", "nrow", "rows", "norm"}
_SIZE_NAMES = {"n", "N", "d", "m", "scale"}
_SCALAR_OPERATORS = {*TIMES, *OVER, *POWERS, "(", "-"}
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
        """Whether it is a flat list to which nothing has given a shape."""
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
        """What a verdict says about the later uses of the name."""
        lines = sorted(self.uses)
        named = ", ".join(map(str, lines[:_MOST_LINES]))
        if len(lines) == 1:
            return f"the list as written, though line {named} uses {self.path}"
        more = " and others" if len(lines) > _MOST_LINES else ""
        return f"the list as written, though lines {named}{more} use {self.path}"


class _Given(NamedTuple):
    """A list that an assignment is given."""

    written: Written
    is_member: bool  # of a collection, and not the whole value


class Names:
    """Follows the names of lists, and of numbers, from one statement to the next."""

    def __init__(self, code: str, *, is_python: bool) -> None:
        self._code = code
        self.knowledge = Knowledge()
        self._is_python = is_python
        self._bindings: dict[tuple[int, str], Binding] = {}  # by scope and name
        self._assigned: dict[Syntax, list[_Given]] = {}  # by their assignment
        self._functions = 0  # that have been started
        self._header_line = 0  # of the last function

    def expect(self, assignment: Syntax, written: Written, *, is_member: bool) -> None:
        """Say that an assignment or an `append`, which is yet to be visited, is given a list."""
        self._assigned.setdefault(assignment, []).append(_Given(written, is_member))
        chain = assignment.parent  # as in G = H = [...]
        for _ in range(MOST_STEPS):
            if chain is None or chain.role is not Role.ASSIGNMENT:
                break
            self._assigned.setdefault(chain, []).append(_Given(written, is_member))
            chain = chain.parent

    def visit(self, node: Syntax) -> None:
        """Take in one node. Its children, and the value that it is assigned, have been visited."""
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
        for name, indices, words in found[:MOST_STEPS]:
            is_indexed = assignment.role is Role.CALL or (bool(indices) and not words)
            binding = self._bindings.get((name.scope, name.text))
            if not (binding and is_indexed and binding.is_collection):
                is_collection = is_indexed or any(is_member for _, is_member in assigned)
                binding = Binding(
                    path_of(name), assignment.text, [], is_collection, self._functions
                )
                self._bindings[name.scope, name.text] = binding
            for written, _ in assigned:
                binding.lists.append(written)
                written.bindings.append(binding)

    def _mention(self, name: Syntax, binding: Binding) -> None:
        """Record what one occurrence of a list's name does: nothing, a use or a change."""
        whole, indices = with_indices(name)
        assignment, declares = assignment_to(whole)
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
        quoted = shorten(found[0] if found else line.strip(), _LONGEST_QUOTE).replace(
            LIST_MARK, "[...]"
        )
        return LineError(name.line, f"{quoted!r} changes the matrix that is listed above. {ADVICE}")

    def _is_new_list(
        self, assignment: Syntax, binding: Binding, indices: list[Syntax], *, declares: bool
    ) -> bool:
        """Whether the name is given another matrix, which is checked in its turn."""
        assigned = self._assigned.get(assignment)
        if not assigned or (assigned[0].written.is_vector and not binding.lists[0].is_vector):
            return False
        return not indices or declares or binding.is_collection

    def _is_harmless(
        self, assignment: Syntax, name: Syntax, whole: Syntax, binding: Binding, *, declares: bool
    ) -> bool:
        """Whether an assignment only scales the list, or may not be to the list at all."""
        _, indices = with_indices(name)
        is_direct = whole.parent is assignment or whole is name
        if whole is name and assignment.role is Role.ASSIGNMENT and self._scales(assignment, name):
            return True
        in_other_function = binding.function != self._functions
        is_replaced = whole is name and assignment.text in PLAIN_ASSIGNMENTS
        if declares or (in_other_function and is_replaced):
            binding.is_shadowed = True
        if binding.is_shadowed or path_of(name) != binding.path:
            return True
        if binding.operator == ":=" and assignment.text == "=":  # a comparison, in GAP and Maple
            return True
        if whole is not name and is_direct:  # an attribute, or another member of a collection
            return len(indices) < binding.depth if binding.is_collection else not indices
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
        _, wrapped = step
        return _lies_within(value, wrapped)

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
            may_be_scale = is_divisor and node.text.islower() and not holds_list
            return node.text in _SIZE_NAMES or may_be_scale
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
            elif assignment and path_of(assignment.first) == binding.path:
                written.wrapping = replace(written.wrapping, casts=wrapping.casts)


def _lies_within(node: Syntax, expression: Syntax) -> bool:
    """Whether a node is an expression, or a part of it."""
    above: Syntax | None = node
    while above is not None and above is not expression:
        above = above.parent
    return above is not None


def _is_whole(expression: Syntax) -> bool:
    """Whether an expression is no part of a larger one."""
    return expression.parent is None or expression.parent.role in (Role.ASSIGNMENT, Role.STATEMENT)


def _is_entry(whole: Syntax, indices: list[Syntax], binding: Binding) -> bool:
    """Whether an indexed name only reads one entry."""
    if len(indices) < binding.depth or any(map(is_slice, indices)):
        return False
    return all(map(picks_one, indices[-2:])) and not may_be_written(whole)


def _is_printout(assignment: Syntax) -> bool:
    """Whether its "value" is the first row that MATLAB prints under `H =`."""
    value = assignment.last
    if value.role is Role.ASSIGNMENT or value.line <= assignment.line:
        return False
    return any(x.is_binary(JUXTAPOSED) and x.last.role is Role.NUMBER for x in value.walk())
