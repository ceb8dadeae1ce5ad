"""The syntax tree that Python's parser and ours both lead to."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Enum, auto

JUXTAPOSED = " "  # the operator between two things that stand side by side


class Role(Enum):
    """What a node is. The comment gives its `text`, and then its children."""

    NOTHING = auto()  # where an operand is missing
    NUMBER = auto()  # its digits
    NAME = auto()  # the name
    STRING = auto()  # the string, without its quotes
    LIST = auto()  # the list's place among those that were lifted out
    PREFIX = auto()  # the operator; the operand
    POSTFIX = auto()  # the operator; the operand
    BINARY = auto()  # the operator; both operands
    ATTRIBUTE = auto()  # its name; the object
    CALL = auto()  # the function, and then the arguments
    INDEX = auto()  # the opening bracket; the object, and then the indices
    KEYWORD = auto()  # an argument's name; its value
    COLLECTION = auto()  # the opening bracket, and ";" if that separates them; the members
    ASSIGNMENT = auto()  # the operator; the target and the value
    STATEMENT = auto()  # its keyword; parts that have no bearing on each other
    OTHER = auto()  # what to call it in a message; its parts


@dataclass(eq=False, slots=True)
class Syntax:
    """One node of a syntax tree."""

    role: Role
    text: str
    line: int
    children: list[Syntax] = field(default_factory=list)
    scope: int = 0  # of a name in Python: which function it is local to, or 0
    last_line: int = 0  # of a whole statement
    parent: Syntax | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        for child in self.children:
            child.parent = self

    @property
    def first(self) -> Syntax:
        return self.children[0]

    @property
    def last(self) -> Syntax:
        return self.children[-1]

    @property
    def arguments(self) -> list[Syntax]:
        """The arguments of a call, or the indices of an index."""
        return self.children[1:]

    @property
    def callee(self) -> str:
        """The last name in what a call calls: `array` in `np.array(x)` and in `array{T}(x)`."""
        function = self.first
        if function.role is Role.INDEX:
            function = function.first
        return function.text if function.role in (Role.NAME, Role.ATTRIBUTE) else ""

    def is_binary(self, *operators: str) -> bool:
        return self.role is Role.BINARY and self.text in operators

    def beside(self, child: Syntax) -> Syntax:
        """The other operand of a binary operator."""
        return self.last if child is self.first else self.first

    def walk(self) -> Iterator[Syntax]:
        """Every node, each after its children. A value comes before what it is assigned to."""
        stack = [(self, False)]
        while stack:
            node, is_expanded = stack.pop()
            if is_expanded or not node.children:
                yield node
                continue
            stack.append((node, True))
            children = node.children if node.role is Role.ASSIGNMENT else node.children[::-1]
            stack += [(child, False) for child in children]
