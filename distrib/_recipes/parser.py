"""From the tree of a recipe, or from its text, to its matrix."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from typing import Any

from distrib._base.errors import InputError, did_you_mean, shorten
from distrib._matrices import codes
from distrib._recipes import tree as trees
from distrib._recipes.registry import RECIPES
from distrib._recipes.term import Term
from distrib._recipes.tree import Call, Name, Tree

OpenFile = Callable[[str, Any, Any], Term]
"""Opens a `file(...)`, given its path, `entries` and `pick`."""

_NAMES: dict[str, Any] = {"i": 1j, "j": -1j, "a": "a", "b": "b", "c": "c", "d": "d"}
# Another language's true or false, and a number such as 1,000. Quoted text is left alone.
_SLIP = re.compile(
    rf"{trees.QUOTED}|\b(?P<truth>true|false|TRUE|FALSE)\b"
    r"|(?<![\w.])(?P<number>[1-9]\d{0,2}(?:,\d{3})++)(?!\d)",
    re.DOTALL,
)


def looks_like_recipe(text: str) -> bool:
    return bool(re.match(r"\s*\w+\s*\(", text)) or text.strip() in RECIPES


def names_in(text: str) -> set[str]:
    """Every bare name in a recipe."""
    return {part.name for part in trees.walk(trees.read(text)) if isinstance(part, Name)}


class _Interpreter:
    """Works out the value of each part of one recipe."""

    def __init__(self, whole: Tree, file: OpenFile | None, names: Mapping[str, Any]) -> None:
        self._whole = whole
        self._file = file
        self.known = {**_NAMES, **names}
        # In the keywords of `evaluate` any variable may be named. Elsewhere p and q are parameters.
        self._settings = {name: name for name in codes.VARIABLES} | self.known

    def value(self, tree: Tree, scope: Mapping[str, Any]) -> Any:
        """The value of any part. `scope` has the values of bare names."""
        if isinstance(tree, Call):
            return self._call(tree)
        if isinstance(tree, Name):
            return self._named(tree, scope)
        if isinstance(tree, tuple):
            return [self.value(item, self.known) for item in tree]
        return tree

    def _named(self, tree: Name, scope: Mapping[str, Any]) -> Any:
        name = tree.name
        if name in RECIPES and name not in scope:
            raise InputError(f"{name} needs its arguments, as in {RECIPES[name].example}.")
        if name not in scope:
            raise InputError(
                f"{shorten(name)} has no value in {shorten(trees.printed(self._whole))!r}. Write "
                "a number there, or list its values under `sweep` in a job file. A path needs "
                "quotes."
            )
        value = scope[name]
        if not tree.is_negated:
            return value
        return -value if isinstance(value, int | float | complex) else f"-{value}"

    def _call(self, tree: Call) -> Term:
        if tree.name not in RECIPES and tree.name != "file":
            raise InputError(
                f"There is no recipe named {shorten(tree.name)}. "
                f"{did_you_mean(tree.name, [*RECIPES, 'file'])} `distrib list` shows them all."
            )
        arguments = [self.value(each, self.known) for each in tree.arguments]
        scope = self._settings if tree.name == "evaluate" else self.known
        keywords = {key: self.value(each, scope) for key, each in tree.keywords}
        if len(keywords) < len(tree.keywords):
            raise InputError(f"{tree.name} is given one argument twice.")
        if tree.name == "file":
            return self._opened(arguments, keywords)
        return RECIPES[tree.name].function(*arguments, **keywords)

    def _opened(self, arguments: list[Any], options: dict[str, Any]) -> Term:
        if list(map(type, arguments)) != [str] or options.keys() - {"entries", "pick"}:
            raise InputError(
                'Write a file as file("path"), or file("path", entries="values", pick=2).'
            )
        if self._file is None:
            raise InputError("This recipe cannot name a file.")
        return self._file(arguments[0], options.get("entries"), options.get("pick"))


def matrix_of(
    tree: Tree, file: OpenFile | None = None, names: Mapping[str, Any] | None = None
) -> Term:
    """The matrix of a tree. `names` gives values to parameters."""
    interpreter = _Interpreter(tree, file, names or {})
    result = interpreter.value(tree, interpreter.known)
    if not isinstance(result, Term):
        raise InputError(f"{shorten(trees.printed(tree))!r} is not a recipe. {trees.EXAMPLE}")
    return result


def _corrected(found: re.Match[str]) -> str:
    """A slip as Python writes it: True or False, and a number without commas."""
    if found["truth"]:
        return found["truth"].capitalize()
    return found["number"].replace(",", "") if found["number"] else found.group()


def parse(text: str, file: OpenFile | None = None, names: Mapping[str, Any] | None = None) -> Term:
    """The matrix of a recipe's text. A common slip is refused with its correction."""
    try:
        return matrix_of(trees.read(text), file, names)
    except InputError as error:
        corrected = _SLIP.sub(_corrected, text)
        if corrected == text:
            raise
        try:
            matrix_of(trees.read(corrected), file, names)
        except InputError:
            raise error from None
        raise InputError(
            f"Cannot read the recipe {shorten(text)!r}. Did you mean {shorten(corrected, 200)}?"
        ) from None
