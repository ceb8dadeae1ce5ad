"""What later statements do with the name of a list.

A statement *changes* the list if it assigns to its entries, or makes the name's new value from
the list by more than scaling it. To give the name another value, or to read one entry, is
harmless. Every other use is noted with the verdict, since nothing here follows a program.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field, replace

from distrib._base.errors import shorten
from distrib._formats.text.faults import LineError, OtherKindError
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
from distrib._formats.text.syntax.tree import Role, Syntax

_MOST_LISTS = 100  # A use of a name is applied to at most so many of its lists.
_MOST_NODES = 1000  # of a value, among which a name is sought
_MOST_LINES = 5  # that a note names
_FUNCTION_WORDS = {"def", "function", "fn", "func", "proc", "procedure", "subroutine"}
_SIZE_WORDS = {
    *("sqrt", "Sqrt", "len", "size", "length", "nrow", "rows", "norm", "shape"),
    *("n", "N", "d", "m", "scale"),
}
_SCALAR_OPERATORS = {*TIMES, *OVER, *POWERS, "(", "-"}


@dataclass
class Written:
    """A list in its statement."""

    listed: Listed
    wrapping: Wrapping
    change: LineError | None = None
    is_member: bool = False  # of a collection, and not the whole value that is assigned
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
    is_replaced: bool = False  # the name has been given another value, at least in some branch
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
        more = " and others" if len(lines) > _MOST_LINES else ""
        subject = f"line {named} uses" if len(lines) == 1 else f"lines {named}{more} use"
        return f"the list as written, though {subject} {self.path}"


class Names:
    """Follows the names of lists, and of numbers, from one statement to the next."""

    def __init__(self, *, is_python: bool) -> None:
        self.knowledge = Knowledge()
        self._is_python = is_python
        self._bindings: dict[tuple[int, str], Binding] = {}  # by scope and name
        self._assigned: dict[Syntax, list[Written]] = {}  # by their assignment
        self._header_line = 0  # of the last function

    def expect(self, assignment: Syntax, written: Written) -> None:
        """Say that an assignment or an `append`, which is yet to be visited, is given a list."""
        self._assigned.setdefault(assignment, []).append(written)
        chain = assignment.parent  # as in G = H = [...]
        for _ in range(MOST_STEPS):
            if chain is None or chain.role is not Role.ASSIGNMENT:
                break
            self._assigned.setdefault(chain, []).append(written)
            chain = chain.parent

    def visit(self, node: Syntax) -> None:
        """Take in one node. Its children, and the value that it is assigned, have been visited."""
        if node.role is Role.ASSIGNMENT:
            self._learn(node)
            self._bind(node, node.first)
        elif node in self._assigned:
            self._bind(node, node.first.first)  # the owner of a method such as append
        elif node.role is Role.NAME and node.text in _FUNCTION_WORDS and not self._is_python:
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
                is_collection = is_indexed or any(written.is_member for written in assigned)
                binding = Binding(path_of(name), assignment.text, [], is_collection)
                self._bindings[name.scope, name.text] = binding
            for written in assigned:
                binding.lists.append(written)
                written.bindings.append(binding)

    def _mention(self, name: Syntax, binding: Binding) -> None:
        """Record what one occurrence of a list's name does: nothing, a use or a change."""
        whole, indices = with_indices(name)
        assignment = assignment_to(whole)
        if name.line == self._header_line and name.line > binding.lists[-1].listed.line:
            binding.is_replaced = True  # by a parameter
        if assignment is None:
            is_alone = name.parent and name.parent.role is Role.STATEMENT  # as in `return H`
            if not (is_alone and binding.is_replaced) and not _is_entry(whole, indices, binding):
                binding.uses[name.line] = None
                self._apply(whole if binding.is_collection else name, binding)
        elif assignment in self._assigned and (binding.is_collection or not indices):
            return  # another list, which is checked in its turn
        elif _gives_other_value(assignment, name, whole):
            binding.is_replaced = True
        elif self._is_harmless(assignment, name, whole, binding):
            binding.uses[name.line] = None
        elif binding.change is None:
            problem = f"an assignment to {shorten(binding.path)} changes the matrix that is listed."
            binding.change = OtherKindError(name.line, f"{problem} {ADVICE}")

    def _is_harmless(
        self, assignment: Syntax, name: Syntax, whole: Syntax, binding: Binding
    ) -> bool:
        """Whether an assignment only scales the list, or may not be to the list at all."""
        if binding.is_replaced or path_of(name) != binding.path:
            return True
        if binding.operator == ":=" and assignment.text == "=":  # a comparison, in GAP and Maple
            return True
        if whole is name:
            return assignment.role is Role.ASSIGNMENT and self._scales(assignment, name)
        # It may set an attribute, or another member of a collection.
        _, indices = with_indices(name)
        is_entry = len(indices) >= binding.depth if binding.is_collection else bool(indices)
        return whole.parent is assignment and not is_entry

    def _scales(self, assignment: Syntax, name: Syntax) -> bool:
        """Whether an assignment gives a name its own matrix, converted or times a number."""
        value = assignment.last
        operator = assignment.text.rstrip(":=")
        if operator in (*TIMES, *OVER):
            return self._is_scalar(value, is_divisor=operator in OVER)
        node = _mention_in(value, name) if assignment.text in PLAIN_ASSIGNMENTS else None
        while node and (step := self._unwrap(node, Wrapping())):
            _, node = step
            above = node.parent
            if above is None or not above.is_binary(*TIMES, *OVER):
                return node is value
            is_divisor = above.text in OVER
            if not self._is_scalar(above.beside(node), is_divisor=is_divisor):
                return False
            node = None if is_divisor and node is above.last else above
        return False

    def _is_scalar(self, factor: Syntax, *, is_divisor: bool) -> bool:
        """Whether a factor is made of numbers and sizes. A divisor may be any name of no list."""
        stack = [factor]
        while stack:
            node = stack.pop()
            if node.role in (Role.BINARY, Role.PREFIX) and node.text in _SCALAR_OPERATORS:
                stack += node.children
                continue
            word = node.callee if node.role in (Role.CALL, Role.INDEX) else node.text
            is_free = node.role is Role.NAME and (node.scope, word) not in self._bindings
            is_size = word in _SIZE_WORDS or (is_divisor and is_free and word.islower())
            if not (is_size or number_of(node, self.knowledge.numbers)):
                return False
        return True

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
                    written.is_member = False
                    self.expect(assignment, written)
            elif exponent and not exponent.real and written.wrapping.formula.is_identity:
                if not any("-" in row for _, row in written.listed.rows):
                    written.wrapping = wrapping
            elif assignment and path_of(assignment.first) == binding.path:
                written.wrapping = replace(written.wrapping, casts=wrapping.casts)


def _mention_in(value: Syntax, name: Syntax) -> Syntax | None:
    """The first place where a value has this name."""
    is_chain = value.role is Role.ASSIGNMENT  # whose own assignment has been looked at
    nodes = itertools.islice(value.walk(), 0 if is_chain else _MOST_NODES)
    return next((x for x in nodes if x.text == name.text and x.role is name.role), None)


def _is_whole(expression: Syntax) -> bool:
    """Whether an expression is no part of a larger one."""
    return expression.parent is None or expression.parent.role in (Role.ASSIGNMENT, Role.STATEMENT)


def _is_entry(whole: Syntax, indices: list[Syntax], binding: Binding) -> bool:
    """Whether an indexed name only reads one entry."""
    if len(indices) < binding.depth or any(map(is_slice, indices)):
        return False
    return all(map(picks_one, indices[-2:])) and not may_be_written(whole)


def _gives_other_value(assignment: Syntax, name: Syntax, whole: Syntax) -> bool:
    """Whether an assignment gives a whole name a value that is not made from its own."""
    if assignment.text not in (*PLAIN_ASSIGNMENTS, "->", "->>"):
        return False
    is_declared = any(each.name is name and each.words for each in targets(assignment.first))
    value = assignment.first if assignment.role is Role.BINARY else assignment.last
    is_whole = whole is name and not (name.parent and name.parent.role is Role.CALL)  # diag(H) <- 0
    return is_declared or (is_whole and not _mention_in(value, name))
