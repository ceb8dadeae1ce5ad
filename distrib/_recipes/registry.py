"""The `recipe` decorator, which makes a Python function a word of the recipe language."""

from __future__ import annotations

import functools
import inspect
import json
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, ParamSpec

import numpy as np

from distrib import _limits as limits
from distrib._errors import InputError, shorten
from distrib._recipes.sources import distinct
from distrib._recipes.term import Term

Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Word:
    """A function of the recipe language, with its line in `distrib list`."""

    function: Callable[..., Term]
    order: str
    claims: str
    example: str

    @property
    def usage(self) -> str:
        return usage(self.function)

    @property
    def group(self) -> str:
        """Its module's name, such as `paper` or `operations`."""
        return self.function.__module__.rpartition(".")[2]

    @property
    def is_family(self) -> bool:
        return "._families." in self.function.__module__


WORDS: dict[str, Word] = {}


def usage(function: Callable[..., Any]) -> str:
    """A call with its parameters, as in `regular(p, k)`."""
    names = []
    for name, parameter in inspect.signature(function).parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            names.append("X, Y, ...")
        elif parameter.kind is parameter.VAR_KEYWORD:
            names.append("a=..., b=...")
        elif parameter.default is not parameter.empty:
            names.append(f"{name}={parameter.default}")
        elif parameter.kind is not parameter.KEYWORD_ONLY:
            names.append(name.upper() if parameter.annotation == "Term" else name)
    return f"{function.__name__}({', '.join(names)})"


def quote(text: str) -> str:
    """Text as a string of the recipe language."""
    return json.dumps(text, ensure_ascii=False).encode(errors="backslashreplace").decode()


def _matrix(name: str, value: Any) -> tuple[Any, str]:
    if not isinstance(value, Term):
        raise InputError(
            f"{shorten(repr(value))} is not a matrix. Give a recipe such as skew_regular(3), "
            'or file("path"); in Python, distrib.open takes an array too.'
        )
    return value, value.call


def _integer(name: str, value: Any) -> tuple[Any, str]:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, such as 3, not {shorten(repr(value))}.")
    if abs(number := operator.index(value)) >= 2**128:
        raise InputError(f"{name} is far too large.")
    return number, str(number)


def _flag(name: str, value: Any) -> tuple[Any, str]:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {shorten(repr(value))}.")
    return bool(value), str(bool(value))


READERS: dict[str, Callable[[str, Any], tuple[Any, str]]] = {
    "Term": _matrix,
    "int": _integer,
    "bool": _flag,
}
"""By annotation: how an argument is validated, and how it is written in a recipe."""


def _read_arguments(bound: inspect.BoundArguments) -> list[str]:
    """Validate the arguments in place, and return their text."""
    texts = []
    for name, value in bound.arguments.items():
        parameter = bound.signature.parameters[name]
        read = READERS[parameter.annotation]
        if parameter.kind is parameter.VAR_KEYWORD:
            named = {key: read(key, value[key]) for key in sorted(value)}
            bound.arguments[name] = {key: pair[0] for key, pair in named.items()}
            texts += [f"{key}={pair[1]}" for key, pair in named.items()]
        elif parameter.kind is parameter.VAR_POSITIONAL:
            texts += [read(name, each)[1] for each in value]
        else:
            bound.arguments[name], text = read(name, value)
            if parameter.default is parameter.empty:
                texts.append(text)
            elif text != str(parameter.default):
                texts.append(f"{name}={text}")
    return texts


def length_of(text: str) -> int:
    """Without its vectors of units, which are as long as their matrix's order."""
    return len(re.sub(r'"[-+01ij]*"', '""', text))


def require_size(length: int, calls: int, nesting: int) -> None:
    """Whatever passes here can be written into a store and parsed again."""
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


def recipe(
    *, order: str, claims: str, example: str, credit: str = ""
) -> Callable[[Callable[Arguments, Term]], Callable[Arguments, Term]]:
    """Register a function, validate its arguments, and label its result with the call."""

    def decorate(function: Callable[Arguments, Term]) -> Callable[Arguments, Term]:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def call(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Term:
            text = function.__name__
            try:
                bound = signature.bind(*args, **kwargs)
            except TypeError as error:
                raise InputError(f"{usage(function)}: {error}. For example: {example}") from None
            inputs = [each for each in args if isinstance(each, Term)]
            calls = 1 + sum(each.calls for each in inputs)
            nesting = 1 + max((each.nesting for each in inputs), default=0)
            try:
                text = f"{function.__name__}({', '.join(_read_arguments(bound))})"
                require_size(length_of(text), calls, nesting)
                result = function(*bound.args, **bound.kwargs)
            except InputError as error:
                # A family is made of other words; the message names the one that the user wrote.
                reason = error.__cause__ if isinstance(error.__cause__, InputError) else error
                raise InputError(f"{shorten(text)}: {reason}") from reason
            sources = distinct(source for each in inputs for source in each.sources)
            inherited = (name for each in inputs for name in each.claims.credits)
            names = tuple(dict.fromkeys(filter(None, [credit, *result.claims.credits, *inherited])))
            stated = replace(result.claims, credits=names)
            stated = replace(stated, stands_for=None) if inputs else stated
            return Term(result.node, stated, text, sources, calls, nesting)

        WORDS[function.__name__] = Word(call, order, claims, example)
        return call

    return decorate
