"""Recipes as text. Python's parser reads the syntax; nothing is ever evaluated as code."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from distrib._errors import InputError, did_you_mean, shorten
from distrib._matrices import codes
from distrib._recipes.registry import WORDS, length_of, require_size
from distrib._recipes.term import Term

Function = Callable[..., Term]

_NAMES: dict[str, Any] = {"i": 1j, "j": -1j, "a": "a", "b": "b", "c": "c", "d": "d"}
_SLIP = re.compile(
    r""""[^"]*+"|'[^']*+'|\b(?P<truth>true|false|TRUE|FALSE)\b"""
    r"|(?<![\w.])(?P<number>[1-9]\d{0,2}(?:,\d{3})++)(?!\d)"
)
_EXAMPLE = 'A recipe looks like kron(skew_regular(3), conj(regular(5, 1))), or file("path").'


def looks_like_recipe(text: str) -> bool:
    return bool(re.match(r"\s*\w+\s*\(", text)) or text.strip() in WORDS


def _syntax(text: str) -> ast.expr:
    require_size(length_of(text), 0, 0)
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text.strip().replace("\N{MINUS SIGN}", "-"), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        problem = shorten(getattr(error, "msg", "it is nested too deeply"), 100)
        if "too many nested" in problem:
            require_size(0, 0, len(text))
        raise InputError(
            f"Cannot read the recipe {shorten(text)!r}: {problem}. {_EXAMPLE}"
        ) from None
    require_size(0, sum(isinstance(node, ast.Call) for node in ast.walk(tree)), 0)
    return tree


def names_in(text: str) -> set[str]:
    """Every bare name in a recipe."""
    return {node.id for node in ast.walk(_syntax(text)) if isinstance(node, ast.Name)}


def _named(name: str, known: Mapping[str, Any], text: str) -> Any:
    if name in known:
        return known[name]
    if name in WORDS:
        raise InputError(f"{name} needs its arguments, as in {WORDS[name].example}.")
    raise InputError(
        f"{shorten(name)} has no value in {shorten(text)!r}. Write a number there, or "
        "list its values under `sweep` in a job file. A path needs quotes."
    )


def _corrected(text: str) -> str:
    """A recipe with Python's True and False, and without commas between thousands."""

    def correct(found: re.Match[str]) -> str:
        if found["truth"]:
            return found["truth"].capitalize()
        return found["number"].replace(",", "") if found["number"] else found[0]

    return _SLIP.sub(correct, text)


def parse(text: str, file: Function, names: Mapping[str, Any] | None = None) -> Term:
    """The matrix of a recipe. `file` opens `file(...)`, and `names` gives parameters values."""
    try:
        return _parse(text, file, names)
    except InputError as error:
        corrected = _corrected(text)
        if corrected == text:
            raise
        try:
            _parse(corrected, file, names)
        except InputError:
            raise error from None
        raise InputError(
            f"Cannot read the recipe {shorten(text)!r}. Did you mean {shorten(corrected, 200)}?"
        ) from None


def _parse(text: str, file: Function, names: Mapping[str, Any] | None) -> Term:
    functions = {name: word.function for name, word in WORDS.items()} | {"file": file}
    known = {**_NAMES, **(names or {})}
    settings = {**{name: name for name in codes.VARIABLES}, **known}

    def call(node: ast.Call, name: str, depth: int) -> Term:
        if name not in functions:
            raise InputError(
                f"There is no recipe named {shorten(name)}. {did_you_mean(name, functions)} "
                "`distrib list` shows them all."
            )
        arguments = [value(each, depth + 1) for each in node.args]
        scope = settings if name == "evaluate" else known  # elsewhere, p and q are parameters
        keywords = {str(each.arg): value(each.value, depth + 1, scope) for each in node.keywords}
        if len(keywords) < len(node.keywords):
            raise InputError(f"{name} is given one argument twice.")
        return functions[name](*arguments, **keywords)

    def value(node: ast.expr, depth: int, scope: Mapping[str, Any] = known) -> Any:
        require_size(0, 0, depth - 2)
        match node:
            case ast.Call(func=ast.Name(id=name)):
                return call(node, name, depth)
            case ast.Constant(value=int(number)) if number >= 2**128:
                raise InputError(f"A number in {shorten(text)!r} is far too large.")
            case ast.Constant(value=constant):
                return constant
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [value(item, depth + 1) for item in items]
            case ast.Name(id=name):
                return _named(name, scope, text)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd() as sign, operand=operand):
                inner, negative = value(operand, depth + 1, scope), isinstance(sign, ast.USub)
                if isinstance(inner, int | float | complex):
                    return -inner if negative else inner
                if isinstance(inner, str) and isinstance(operand, ast.Name):
                    return "-" * negative + inner
        raise InputError(
            f"Cannot use {shorten(ast.get_source_segment(text.strip(), node))!r} in a recipe, "
            "which "
            f"holds only calls, numbers, lists and quoted text, and no arithmetic. {_EXAMPLE}"
        )

    result = value(_syntax(text), 1)
    if not isinstance(result, Term):
        raise InputError(f"{shorten(text)!r} is not a recipe. {_EXAMPLE}")
    return result
