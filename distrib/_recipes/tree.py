"""A recipe as a tree. Its text is printed from the tree, and read back into one.

Python's parser reads the syntax; nothing is ever evaluated as code.
"""

from __future__ import annotations

import ast
import functools
import json
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

from distrib._base import limits
from distrib._base.errors import InputError, shorten

TOO_LARGE = 2**128  # no whole number in a recipe reaches this
EXAMPLE = 'A recipe looks like kron(skew_regular(3), conj(regular(5, 1))), or file("path").'
QUOTED = "|".join(rf"{mark}(?:\\.|(?!{mark})[^\\])*+{mark}" for mark in ('"""', "'''", '"', "'"))

# What a word processor puts for a minus sign or a space, and a number such as 3i. Quoted text is
# matched to be left alone.
_TYPESET = re.compile(
    rf"{QUOTED}|(?P<minus>\N{{MINUS SIGN}})|(?P<space>[^\S\0-\x7f])|\b(?P<imaginary>[0-9]++)i\b",
    re.DOTALL,
)
_LEVELS_OF_A_CALL = 4  # of the tree, that are allowed for each call with its lists and arithmetic
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.FloorDiv: "//", ast.Pow: "**"}


@dataclass(frozen=True)
class Name:
    """A bare name, with its sign: a unit, a variable or a parameter of a sweep."""

    name: str
    is_negated: bool = False

    def __str__(self) -> str:
        return f"-{self.name}" if self.is_negated else self.name


@dataclass(frozen=True)
class Operation:
    """Arithmetic on two parts. A canonical recipe has the result in its place."""

    operator: str
    left: Tree
    right: Tree

    def __str__(self) -> str:
        sides = (f"({x})" if isinstance(x, Operation) else printed(x) for x in self.parts)
        return f" {self.operator} ".join(sides)

    @property
    def parts(self) -> tuple[Tree, ...]:
        return self.left, self.right


def calls_in(parts: tuple[Tree, ...]) -> Iterator[Call]:
    """The calls among some parts, and in their lists."""
    for part in parts:
        if isinstance(part, Call):
            yield part
        elif isinstance(part, tuple):
            yield from calls_in(part)


@dataclass(frozen=True)
class Call:
    """A function of the recipe language, with its arguments."""

    name: str
    arguments: tuple[Tree, ...] = ()
    keywords: tuple[tuple[str, Tree], ...] = ()

    @property
    def parts(self) -> tuple[Tree, ...]:
        return (*self.arguments, *(value for _, value in self.keywords))

    @cached_property
    def calls(self) -> int:
        """How many calls it has, counting itself."""
        return 1 + sum(part.calls for part in calls_in(self.parts))

    @cached_property
    def nesting(self) -> int:
        """How deep its calls go."""
        return 1 + max((part.nesting for part in calls_in(self.parts)), default=0)

    @cached_property
    def _text(self) -> str:
        keywords = [f"{key}={printed(value)}" for key, value in self.keywords]
        return f"{self.name}({', '.join([*map(printed, self.arguments), *keywords])})"

    def __str__(self) -> str:
        return self._text


Tree: TypeAlias = "Call | Name | Operation | tuple[Tree, ...] | str | complex | None"
"""A call, a name, arithmetic, a list, quoted text or a number."""


def call(name: str, /, *arguments: Tree, **keywords: Tree) -> Call:
    """The tree of a call. A keyword whose value is None is left out."""
    given = tuple((key, value) for key, value in keywords.items() if value is not None)
    return Call(name, arguments, given)


def printed(tree: Tree) -> str:
    """The canonical text of a tree."""
    if isinstance(tree, str):
        return json.dumps(tree, ensure_ascii=False).encode(errors="backslashreplace").decode()
    if isinstance(tree, tuple):
        return f"[{', '.join(map(printed, tree))}]"
    return str(tree)


def walk(tree: Tree) -> Iterator[Tree]:
    """The tree and all of its parts, from left to right."""
    yield tree
    parts = tree.parts if isinstance(tree, Call | Operation) else tree
    if isinstance(parts, tuple):
        for part in parts:
            yield from walk(part)


def require_size(text: str = "", *, calls: int = 0, nesting: int = 0) -> None:
    """Refuse a recipe that is too large to be written into a store and read again."""
    length = len(re.sub(r'"[-+01ij]*"', '""', text))  # vectors of units grow with the order
    for what, size, limit in [
        ("characters", length, limits.RECIPE_LENGTH),
        ("calls", calls, limits.RECIPE_CALLS),
        ("levels of nesting", nesting, limits.RECIPE_NESTING),
    ]:
        if size > limit:
            raise InputError(
                f"A recipe may have {limit:,} {what}, and this one has more. "
                'Build a part of it into a store, and use that as file("path").'
            )


def _as_typed(text: str) -> str:
    """A recipe as Python would have it written, outside its quotes."""

    def plain(found: re.Match[str]) -> str:
        if found["minus"]:
            return "-"
        if found["space"]:
            return " "
        if found["imaginary"]:
            return f"({found['imaginary']}*i)"
        return found.group()

    return _TYPESET.sub(plain, text.strip())


def _signed(inner: Tree, *, is_negative: bool) -> Tree:
    """A number, a name or arithmetic with a sign before it, or None for anything else."""
    if isinstance(inner, Operation):
        return Operation("*", -1, inner) if is_negative else inner
    if isinstance(inner, Name):
        return Name(inner.name, inner.is_negated != is_negative)
    if isinstance(inner, int | float | complex):
        return -inner if is_negative else inner
    return None


def _converted(node: ast.expr, text: str, depth: int) -> Tree:
    """Our tree for one of Python's, which is a part of `text`."""
    require_size(nesting=depth // _LEVELS_OF_A_CALL)

    def part(each: ast.expr) -> Any:
        return _converted(each, text, depth + 1)

    match node:
        case ast.Call(ast.Name(name), arguments, keywords):
            named = tuple((str(each.arg), part(each.value)) for each in keywords)
            return Call(name, tuple(map(part, arguments)), named)
        case ast.Constant(int(number)) if number >= TOO_LARGE:
            raise InputError(f"A number in {shorten(text)!r} is far too large.")
        case ast.Constant(str() | int() | float() | complex() | None as constant):
            return constant
        case ast.List(items) | ast.Tuple(items):
            return tuple(map(part, items))
        case ast.Name(name):
            return Name(name)
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return Operation(_OPERATORS[type(operator)], part(left), part(right))
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            signed = _signed(part(operand), is_negative=isinstance(sign, ast.USub))
            if signed is not None:
                return signed
    raise InputError(
        f"Cannot use {shorten(ast.get_source_segment(text, node))!r} in a recipe, which holds "
        f"only calls, lists, quoted text, and numbers with + - * // and **. {EXAMPLE}"
    )


@functools.lru_cache(maxsize=16)  # A sweep reads one text for each of its values.
def read(text: str) -> Tree:
    """The tree of a recipe that is within the limits. Its names are not looked up."""
    require_size(text)
    typed = _as_typed(text)
    try:
        with warnings.catch_warnings(action="ignore"):
            syntax = ast.parse(typed, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        problem = shorten(getattr(error, "msg", "it is nested too deeply"), 100)
        if "too many nested" in problem:
            require_size(nesting=len(text))  # Python's limit is above ours, so report ours
        raise InputError(
            f"Cannot read the recipe {shorten(text)!r}: {problem}. {EXAMPLE}"
        ) from None
    require_size(calls=sum(isinstance(node, ast.Call) for node in ast.walk(syntax)))
    tree = _converted(syntax, typed, 1)
    require_size(nesting=max((each.nesting for each in calls_in((tree,))), default=0))
    return tree


def read_call(text: str) -> Call:
    """The tree of a canonical recipe, such as a store or a source has."""
    tree = read(text)
    if not isinstance(tree, Call):
        raise InputError(f"{shorten(text)!r} is not a recipe. {EXAMPLE}")
    return tree
