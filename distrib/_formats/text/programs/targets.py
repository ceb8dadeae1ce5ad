"""Where a name stands in its statement: what indexes it, and what assigns to it."""

from __future__ import annotations

from typing import NamedTuple

from distrib._formats.text.syntax.tree import JUXTAPOSED, Role, Syntax

MOST_STEPS = 50  # along a tree, so that an absurd expression costs little

_CONTROL_WORDS = {"then", "do", "else", "begin", "try", "loop", "repeat"}
_DECLARING_WORDS = {"let", "const", "var", "val", "def", "static", "mut", "abbrev"}
_WHOLE_AXES = {"Ellipsis", "None", "newaxis", "All", ".."}  # indices that pick no one place
_TYPE_ENDINGS = (JUXTAPOSED, "*", "&", ">", ">>")  # between a type and the name that it declares


class Target(NamedTuple):
    """A name on the left of an assignment."""

    name: Syntax
    indices: list[Syntax]
    words: list[str]  # that declare it, such as `const int`


def path_of(node: Syntax) -> str:
    """A name with what it belongs to, as in self.H."""
    parts = [node.text]
    while node.role is Role.ATTRIBUTE and len(parts) < MOST_STEPS:
        node = node.first
        parts.append(node.text)
    return ".".join(reversed(parts))


def is_slice(node: Syntax) -> bool:
    """Whether an index is a range, such as `:` or `1:4`."""
    return node.text in (":", "::") and node.role in (Role.BINARY, Role.OTHER, Role.PREFIX)


def with_indices(name: Syntax) -> tuple[Syntax, list[Syntax]]:
    """A name with all the indices and attributes that follow it, and those indices."""
    node = name
    indices = []
    for _ in range(MOST_STEPS):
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


def _is_assigned_with(parent: Syntax, node: Syntax) -> bool:
    """Whether to assign to a parent is to assign to this child, as in `(a, b) = ...`."""
    if parent.role is Role.CALL and node is not parent.first:  # R's diag(H) <- 0
        replaces = parent.parent is not None and parent.parent.text in ("<-", "<<-")
        return replaces and not parent.callee.endswith(("names", "dim", "attr"))
    if parent.role is Role.BINARY and node is parent.last:
        return parent.text in (JUXTAPOSED, ":") or node.is_binary(JUXTAPOSED)
    return parent.role is Role.COLLECTION or (parent.role is Role.PREFIX and parent.text == "(")


def assignment_to(node: Syntax) -> Syntax | None:
    """The statement that assigns to a node, if one does."""
    for _ in range(MOST_STEPS):
        parent = node.parent
        if parent is None:
            break
        if parent.role is Role.ASSIGNMENT:
            return parent if node is parent.first else None
        if parent.text in ("++", "--") and parent.role in (Role.PREFIX, Role.POSTFIX):
            return parent
        if parent.is_binary("->", "->>") and node is parent.last:  # R's, or else a pointer's field
            is_statement = parent.parent is not None and parent.parent.role is Role.STATEMENT
            return parent if is_statement else None
        if not _is_assigned_with(parent, node):
            break
        node = parent
    return None


def targets(node: Syntax) -> list[Target]:
    """Each name on the left of an assignment, with its indices and the words that declare it."""
    if node.role is Role.COLLECTION:
        return [Target(each, [], []) for each in node.children if each.role is Role.NAME]
    if node.is_binary(":"):  # a type, or else the name after a title
        declared = _target(node.first)
        if declared and _DECLARING_WORDS.intersection(declared[0].words):
            return declared
        if node.first.role is Role.NAME:
            return declared + _target(node.last)
        return _target(node.last)
    return _target(node)


def _target(node: Syntax) -> list[Target]:
    """The one name in something like `const int *h[4][4]`, or none."""
    words: list[str] = []
    indices: list[Syntax] = []
    if node.is_binary(*_TYPE_ENDINGS):
        words = [each.text for each in node.first.walk() if each.role is Role.NAME]
        if _CONTROL_WORDS.intersection(words) or node.first.role is Role.CALL:
            words = []  # as in `if (x) h[0][0] = 1`, which declares nothing
        node = node.last
    while node.role is Role.PREFIX and node.text in _TYPE_ENDINGS:
        node = node.first
    while node.role in (Role.INDEX, Role.CALL):
        indices = node.arguments + indices
        node = node.first
    return [Target(node, indices, words)] if node.role in (Role.NAME, Role.ATTRIBUTE) else []


def picks_one(index: Syntax) -> bool:
    """Whether an index can be the number of one row or column."""
    is_many = index.role in (Role.COLLECTION, Role.LIST) or is_slice(index)
    return not is_many and index.role is not Role.STRING and index.text not in _WHOLE_AXES


def may_be_written(node: Syntax) -> bool:
    """Whether its address is taken, or it ends the left of an assignment: `x ? H[0][0] = 1`."""
    for _ in range(MOST_STEPS):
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
