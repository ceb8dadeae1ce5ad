"""From the tree of a recipe, or from its text, to its matrix."""

from __future__ import annotations

import contextlib
import re
import sys
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

from distrib._base.errors import InputError, concerning, did_you_mean, shorten
from distrib._matrices import codes
from distrib._recipes import arithmetic
from distrib._recipes import tree as trees
from distrib._recipes.registry import RECIPES, RecipeFunction
from distrib._recipes.sums import Sum
from distrib._recipes.term import Term
from distrib._recipes.tree import Call, Name, Operation, Tree

OpenFile = Callable[[str, Any, Any], Term]
"""Opens a `file(...)`, given its path, `entries` and `pick`."""

ReadRow = Callable[[str, Any], str]
"""Reads the row in a `file(...)`, given its path and `pick`."""

_NAMES: dict[str, Any] = {"i": 1j, "j": -1j, "a": "a", "b": "b", "c": "c", "d": "d"}
# Where an entry may stand, any variable may be named. Elsewhere p and q are parameters.
_ENTRIES = {name: name for each in codes.VARIABLES for name in (each, f"i{each}")}
_IN_BRACES = re.compile(r"\{(?P<name>\w+)\}")
_MOST_ITEMS = 2**22  # of a list and the lists in it
# Another language's true or false, and a number such as 1,000. Quoted text is left alone.
_SLIP = re.compile(
    rf"{trees.QUOTED}|\b(?P<truth>true|false|TRUE|FALSE)\b"
    r"|(?<![\w.])(?P<number>[1-9]\d{0,2}(?:,\d{3})++)(?!\d)",
    re.DOTALL,
)


_made: ContextVar[dict[Hashable, Term] | None] = ContextVar("made", default=None)


@contextlib.contextmanager
def sharing_calls() -> Iterator[None]:
    """Meanwhile, equal calls give one term. So a sweep makes or reads a common factor once."""
    token = _made.set({})
    try:
        yield
    finally:
        _made.reset(token)


def shared(function: Callable[..., Term], *arguments: Any, **keywords: Any) -> Term:
    """Call a function, unless calls are being shared and this one has been made."""
    made = _made.get()
    values = [*arguments, *keywords.values()]
    if made is None or not all(type(each) in (int, str, Term, type(None)) for each in values):
        return function(*arguments, **keywords)
    key = function, arguments, *keywords.items()
    if key not in made:
        made[key] = function(*arguments, **keywords)
    return made[key]


def looks_like_recipe(text: str) -> bool:
    return bool(re.match(r"\s*\w+\s*\(", text)) or text.strip() in RECIPES


def is_call(text: str) -> bool:
    """Whether text is a call of one of the language's functions."""
    call = re.fullmatch(r"\s*(\w+)\s*\(.*\)\s*", text, re.DOTALL)
    return bool(call and call[1] in {*RECIPES, "file"})


@dataclass(frozen=True)
class Definition:
    """The value of a name, as a recipe or arithmetic that may use other names."""

    text: str


def names_in(text: str, names: Mapping[str, Any]) -> set[str]:
    """Every name that a recipe uses: bare, in a file's name, or through a definition."""
    found: set[str] = set()
    waiting = [text]
    while waiting:
        used = set()
        for part in trees.walk(trees.read(waiting.pop())):
            if isinstance(part, Name):
                used.add(part.name)
            elif isinstance(part, Call) and part.name == "file":
                used.update(_IN_BRACES.findall(str(part)))
        values = (names.get(name) for name in used - found)
        waiting += [value.text for value in values if isinstance(value, Definition)]
        found |= used
    return found


def _items(value: Any) -> int:
    """How many items a value has. Lists may be nested only as deep as a matrix's rows are."""
    if not isinstance(value, list):
        return 1
    rows = [row for row in value if isinstance(row, list)]
    count = len(value) + sum(map(len, rows))
    if count <= _MOST_ITEMS and any(isinstance(x, list) for row in rows for x in row):
        raise InputError("A list may hold lists, but those may hold no further lists.")
    return count


class _Interpreter:
    """Works out the value of each part of one recipe."""

    def __init__(
        self, whole: Tree, file: OpenFile | None, names: Mapping[str, Any], row: ReadRow | None
    ) -> None:
        self._whole = whole
        self._file = file
        self._row = row
        self._given = names
        self._known = {**_NAMES, **names}
        self._defining: list[str] = []  # the names whose definitions are being worked out

    def value(self, tree: Tree, *, takes_entries: bool = False) -> Any:
        """The value of any part."""
        if isinstance(tree, Call):
            return self._call(tree)
        if isinstance(tree, Name):
            return self._named(tree, takes_entries=takes_entries)
        if not isinstance(tree, tuple | Operation):
            return tree
        parts = tree if isinstance(tree, tuple) else tree.parts
        values = [self.value(part, takes_entries=takes_entries) for part in parts]
        if isinstance(tree, Operation):
            with concerning(str(tree)):
                return arithmetic.apply(tree.operator, *values)
        if _items(values) > _MOST_ITEMS:
            raise InputError(f"A list may have {_MOST_ITEMS:,} items.")
        return values

    def _defined(self, name: str, definition: Definition, *, takes_entries: bool) -> Any:
        if name in self._defining:
            circle = " uses ".join([*self._defining[self._defining.index(name) :], name])
            raise InputError(f"The definitions go round in a circle: {shorten(circle)}.")
        self._defining.append(name)
        trees.require_size(nesting=len(self._defining))
        self._known[name] = self.value(trees.read(definition.text), takes_entries=takes_entries)
        self._defining.pop()
        return self._known[name]

    def _named(self, tree: Name, *, takes_entries: bool) -> Any:
        name = tree.name
        if name in self._known:
            value = self._known[name]
        elif takes_entries and name in _ENTRIES:
            value = _ENTRIES[name]
        elif name in RECIPES:
            raise InputError(f"{name} needs its arguments, as in {RECIPES[name].example}.")
        else:
            raise InputError(
                f"{shorten(name)} has no value in {shorten(trees.printed(self._whole))!r}. Write "
                "a number there, or list its values under `sweep` in a job file. A path needs "
                "quotes."
            )
        if isinstance(value, Definition):
            value = self._defined(name, value, takes_entries=takes_entries)
        if not tree.is_negated:
            return value
        if isinstance(value, str):
            return value[1:] if value.startswith("-") else f"-{value}"
        if not isinstance(value, int | float | complex | Sum):
            raise InputError(f"A minus sign takes a number. For a matrix, write negate({name}).")
        return -value

    def _argument(self, tree: Tree, function: RecipeFunction) -> Any:
        if function.takes_rows and isinstance(tree, Name):
            definition = self._given.get(tree.name)
            if isinstance(definition, Definition) and not tree.is_negated:
                defined = trees.read(definition.text)
                tree = defined if _is_file(defined) else tree
        if function.takes_rows and isinstance(tree, Call) and _is_file(tree):
            path, options = self._file_arguments(tree)
            if self._row is None or "entries" in options:
                raise InputError('Write the file of a row as file("path") or file("path", pick=2).')
            return self._row(path, options.get("pick"))
        return self.value(tree, takes_entries=function.takes_entries)

    def _call(self, tree: Call) -> Term:
        if len(dict(tree.keywords)) < len(tree.keywords):
            raise InputError(f"{tree.name} is given one argument twice.")
        if _is_file(tree):
            path, options = self._file_arguments(tree)
            if self._file is None:
                raise InputError("This recipe cannot name a file.")
            return self._file(path, options.get("entries"), options.get("pick"))
        if tree.name not in RECIPES:
            raise InputError(
                f"There is no recipe named {shorten(tree.name)}. "
                f"{did_you_mean(tree.name, [*RECIPES, 'file'])} `distrib list` shows them all."
            )
        function = RECIPES[tree.name]
        arguments = [self._argument(each, function) for each in tree.arguments]
        keywords = {key: self._argument(each, function) for key, each in tree.keywords}
        return shared(function.function, *arguments, **keywords)

    def _file_arguments(self, tree: Call) -> tuple[str, dict[str, Any]]:
        """The path of a `file(...)`, with the value of each name in braces, and its options."""

        def filled_in(found: re.Match[str]) -> str:
            if found["name"] not in self._given:
                return found.group()
            value = self.value(Name(found["name"]))
            return value.call if isinstance(value, Term) else str(value)

        arguments = [self.value(each) for each in tree.arguments]
        options = {key: self.value(each) for key, each in tree.keywords}
        if list(map(type, arguments)) != [str] or options.keys() - {"entries", "pick"}:
            raise InputError(
                'Write a file as file("path"), or file("path", entries="values", pick=2).'
            )
        return _IN_BRACES.sub(filled_in, arguments[0]), options


def _is_file(tree: Tree) -> bool:
    return isinstance(tree, Call) and tree.name == "file"


def matrix_of(
    tree: Tree,
    file: OpenFile | None = None,
    names: Mapping[str, Any] | None = None,
    row: ReadRow | None = None,
) -> Term:
    """The matrix of a tree. `names` gives values, or definitions, to parameters."""
    try:
        result = _Interpreter(tree, file, names or {}, row).value(tree)
    except RecursionError:  # Each definition is within the limit, and together they are not.
        trees.require_size(nesting=sys.getrecursionlimit())
        raise
    if not isinstance(result, Term):
        raise InputError(f"{shorten(trees.printed(tree))!r} is not a recipe. {trees.EXAMPLE}")
    return result


def _corrected(found: re.Match[str]) -> str:
    """A slip as Python writes it: True or False, and a number without commas."""
    if found["truth"]:
        return found["truth"].capitalize()
    return found["number"].replace(",", "") if found["number"] else found.group()


def parse(
    text: str,
    file: OpenFile | None = None,
    names: Mapping[str, Any] | None = None,
    row: ReadRow | None = None,
) -> Term:
    """The matrix of a recipe's text. A common slip is refused with its correction."""
    try:
        return matrix_of(trees.read(text), file, names, row)
    except InputError as error:
        corrected = _SLIP.sub(_corrected, text)
        if corrected == text:
            raise
        try:
            matrix_of(trees.read(corrected), file, names, row)
        except InputError:
            raise error from None
        raise InputError(
            f"Cannot read the recipe {shorten(text)!r}. Did you mean {shorten(corrected, 200)}?"
        ) from None
