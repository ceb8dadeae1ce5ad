"""Recipes as text. Python's parser reads the syntax; nothing is ever evaluated as code."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from distrib._base.errors import InputError, did_you_mean, shorten
from distrib._matrices import codes
from distrib._recipes.registry import TOO_LARGE, WORDS, length_of, require_size
from distrib._recipes.term import Term

Function = Callable[..., Term]

_NAMES: dict[str, Any] = {"i": 1j, "j": -1j, "a": "a", "b": "b", "c": "c", "d": "d"}
_QUOTED = "|".join(rf"{mark}(?:\\.|(?!{mark})[^\\])*+{mark}" for mark in ('"""', "'''", '"', "'"))
# Each of these patterns first matches quoted text, so that it can be left alone.
# What a word processor puts for a minus sign or a space:
_TYPESET = re.compile(rf"{_QUOTED}|(?P<minus>\N{{MINUS SIGN}})|(?P<space>[^\S\0-\x7f])", re.DOTALL)
# Another language's true or false, and a number such as 1,000:
_SLIP = re.compile(
    rf"{_QUOTED}|\b(?P<truth>true|false|TRUE|FALSE)\b"
    r"|(?<![\w.])(?P<number>[1-9]\d{0,2}(?:,\d{3})++)(?!\d)",
    re.DOTALL,
)
_ARGUMENT_LEVELS = 2  # below the innermost call: a list, and its items
_EXAMPLE = 'A recipe looks like kron(skew_regular(3), conj(regular(5, 1))), or file("path").'


def looks_like_recipe(text: str) -> bool:
    return bool(re.match(r"\s*\w+\s*\(", text)) or text.strip() in WORDS


def _as_typed(text: str) -> str:
    """A recipe with plain minus signs and spaces outside its quotes."""

    def plain(found: re.Match[str]) -> str:
        if found["minus"]:
            return "-"
        if found["space"]:
            return " "
        return found.group()

    return text.strip() if text.isascii() else _TYPESET.sub(plain, text.strip())


def _syntax(text: str) -> ast.expr:
    """The syntax tree of a recipe that is within the limits."""
    require_size(length=length_of(text))
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(_as_typed(text), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
        problem = shorten(getattr(error, "msg", "it is nested too deeply"), 100)
        if "too many nested" in problem:
            require_size(nesting=len(text))  # Python's limit is above ours, so report ours
        raise InputError(
            f"Cannot read the recipe {shorten(text)!r}: {problem}. {_EXAMPLE}"
        ) from None
    require_size(calls=sum(isinstance(node, ast.Call) for node in ast.walk(tree)))
    return tree


def names_in(text: str) -> set[str]:
    """Every bare name in a recipe."""
    return {node.id for node in ast.walk(_syntax(text)) if isinstance(node, ast.Name)}


def _named(name: str, known: Mapping[str, Any], text: str) -> Any:
    """The value of a bare name in the recipe `text`."""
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
        if found["number"]:
            return found["number"].replace(",", "")
        return found.group()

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


class _Interpreter:
    """Works out the value of each node in the syntax tree of one recipe."""

    def __init__(self, text: str, file: Function, names: Mapping[str, Any]) -> None:
        self.text = text
        self.functions = {name: word.function for name, word in WORDS.items()} | {"file": file}
        self.known = {**_NAMES, **names}
        # In the keywords of `evaluate` any variable may be named. Elsewhere p and q are parameters.
        self.settings = {name: name for name in codes.VARIABLES} | self.known

    def value(self, node: ast.expr, depth: int, scope: Mapping[str, Any]) -> Any:
        """The value of any node. `scope` has the values of bare names."""
        require_size(nesting=depth - _ARGUMENT_LEVELS)
        match node:
            case ast.Call(func=ast.Name(id=name)):
                return self._call(node, name, depth)
            case ast.Constant(value=int(number)) if number >= TOO_LARGE:
                raise InputError(f"A number in {shorten(self.text)!r} is far too large.")
            case ast.Constant(value=constant):
                return constant
            case ast.List(elts=items) | ast.Tuple(elts=items):
                return [self.value(item, depth + 1, self.known) for item in items]
            case ast.Name(id=name):
                return _named(name, scope, self.text)
            case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
                return self._signed(node, depth, scope)
        raise self._refusal(node)

    def _call(self, node: ast.Call, name: str, depth: int) -> Term:
        if name not in self.functions:
            raise InputError(
                f"There is no recipe named {shorten(name)}. {did_you_mean(name, self.functions)} "
                "`distrib list` shows them all."
            )
        arguments = [self.value(each, depth + 1, self.known) for each in node.args]
        scope = self.settings if name == "evaluate" else self.known
        keywords = {
            str(each.arg): self.value(each.value, depth + 1, scope) for each in node.keywords
        }
        if len(keywords) < len(node.keywords):
            raise InputError(f"{name} is given one argument twice.")
        return self.functions[name](*arguments, **keywords)

    def _signed(self, node: ast.UnaryOp, depth: int, scope: Mapping[str, Any]) -> Any:
        """A number or a variable, with a sign before it."""
        inner = self.value(node.operand, depth + 1, scope)
        is_negative = isinstance(node.op, ast.USub)
        if isinstance(inner, int | float | complex):
            return -inner if is_negative else inner
        if isinstance(inner, str) and isinstance(node.operand, ast.Name):
            return f"-{inner}" if is_negative else inner
        raise self._refusal(node)

    def _refusal(self, node: ast.expr) -> InputError:
        written = ast.get_source_segment(_as_typed(self.text), node)
        return InputError(
            f"Cannot use {shorten(written)!r} in a recipe, which holds only calls, numbers, "
            f"lists and quoted text, and no arithmetic. {_EXAMPLE}"
        )


def _parse(text: str, file: Function, names: Mapping[str, Any] | None) -> Term:
    interpreter = _Interpreter(text, file, names or {})
    result = interpreter.value(_syntax(text), 1, interpreter.known)
    if not isinstance(result, Term):
        raise InputError(f"{shorten(text)!r} is not a recipe. {_EXAMPLE}")
    return result
