"""The `recipe` decorator, which makes a Python function a word of the recipe language."""

from __future__ import annotations

import functools
import inspect
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple, ParamSpec, cast, get_args, get_origin

import numpy as np

from distrib._base import limits
from distrib._base.errors import InputError, shorten
from distrib._recipes.claims import Claims
from distrib._recipes.sources import distinct
from distrib._recipes.term import Term

Arguments = ParamSpec("Arguments")

TOO_LARGE = 2**128  # no whole number in a recipe reaches this


@dataclass(frozen=True)
class Heading:
    """A section of `distrib list`. Each module of recipes declares one, and uses its decorator."""

    text: str
    place: int  # among the sections, from the top

    def recipe(
        self, *, order: str, claims: str, example: str, credit: str = ""
    ) -> Callable[[Callable[Arguments, Term]], Callable[Arguments, Term]]:
        """A decorator that makes a function a word of the recipe language, under this heading."""

        def register(function: Callable[Arguments, Term]) -> Callable[Arguments, Term]:
            checked = _checked(function, example, credit)
            WORDS[function.__name__] = Word(checked, self, order, claims, example)
            return checked

        return register


@dataclass(frozen=True)
class Word:
    """A function of the recipe language, with its line in `distrib list`."""

    function: Callable[..., Term]
    heading: Heading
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
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            names.append("X, Y, ...")
        elif parameter.kind is parameter.VAR_KEYWORD:
            names.append("a=..., b=...")
        elif parameter.default is not parameter.empty:
            names.append(f"{name}={parameter.default}")
        elif parameter.kind is not parameter.KEYWORD_ONLY:
            names.append(name.upper() if parameter.annotation is Term else name)
    return f"{function.__name__}({', '.join(names)})"


class Argument(NamedTuple):
    """A valid argument: what the function is given, and how a recipe writes it."""

    value: Any
    text: str


Reader = Callable[[str, Any], Argument]
"""Takes a parameter's name and what was passed for it, and refuses what is not valid."""


def _matrix(name: str, value: Any) -> Argument:
    if not isinstance(value, Term):
        raise InputError(
            f"{shorten(repr(value))} is not a matrix. Give a recipe such as skew_regular(3), "
            'or file("path"); in Python, distrib.open takes an array too.'
        )
    return Argument(value, value.call)


def _integer(name: str, value: Any) -> Argument:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, such as 3, not {shorten(repr(value))}.")
    number = operator.index(value)
    if abs(number) >= TOO_LARGE:
        raise InputError(f"{name} is far too large.")
    return Argument(number, str(number))


def _flag(name: str, value: Any) -> Argument:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {shorten(repr(value))}.")
    return Argument(bool(value), str(bool(value)))


_READERS: dict[type, Reader] = {Term: _matrix, int: _integer, bool: _flag}


def _reader(annotation: Any) -> Reader:
    """The reader of a parameter's type. Other types bring theirs, as `Annotated[type, reader]`."""
    if get_origin(annotation) is Annotated:
        _, reader = get_args(annotation)
        return cast(Reader, reader)
    return _READERS[annotation]


def _read_arguments(bound: inspect.BoundArguments, readers: dict[str, Reader]) -> list[str]:
    """Validate the arguments in place, and return their text."""
    texts = []
    for name, value in bound.arguments.items():
        parameter = bound.signature.parameters[name]
        read = readers[name]
        if parameter.kind is parameter.VAR_KEYWORD:
            named = {key: read(key, value[key]) for key in sorted(value)}
            bound.arguments[name] = {key: argument.value for key, argument in named.items()}
            texts += [f"{key}={argument.text}" for key, argument in named.items()]
        elif parameter.kind is parameter.VAR_POSITIONAL:
            texts += [read(name, each).text for each in value]
        else:
            argument = read(name, value)
            bound.arguments[name] = argument.value
            if parameter.default is parameter.empty:
                texts.append(argument.text)
            elif argument.text != str(parameter.default):
                texts.append(f"{name}={argument.text}")
    return texts


def length_of(text: str) -> int:
    """The length of a recipe without its vectors of units, which grow with the order."""
    return len(re.sub(r'"[-+01ij]*"', '""', text))


def require_size(*, length: int = 0, calls: int = 0, nesting: int = 0) -> None:
    """Refuse a recipe that is too large to be written into a store and parsed again."""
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


def _credited(stated: Claims, credit: str, inputs: list[Term]) -> Claims:
    """The claims of a word's result, with its own credit and those of its arguments."""
    inherited = [name for each in inputs for name in each.claims.credits]
    names = [name for name in (credit, *stated.credits, *inherited) if name]
    stated = replace(stated, credits=tuple(dict.fromkeys(names)))
    if inputs:  # what is made from `hadamard(n)` no longer stands for its construction
        return replace(stated, stands_for=None)
    return stated


def _checked(
    function: Callable[Arguments, Term], example: str, credit: str
) -> Callable[Arguments, Term]:
    """The function, made to validate its arguments and to label its result with the call."""
    signature = inspect.signature(function, eval_str=True)
    readers = {name: _reader(each.annotation) for name, each in signature.parameters.items()}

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
            text = f"{function.__name__}({', '.join(_read_arguments(bound, readers))})"
            require_size(length=length_of(text), calls=calls, nesting=nesting)
            result = function(*bound.args, **bound.kwargs)
        except InputError as error:
            # A family is made of other words; the message names the one that the user wrote.
            reason = error.__cause__ if isinstance(error.__cause__, InputError) else error
            raise InputError(f"{shorten(text)}: {reason}") from reason
        openings = dict.fromkeys(source for each in inputs for source in each.openings)
        sources = distinct(openings)
        repeats = tuple(source for source in openings if source not in sources)
        stated = _credited(result.claims, credit, inputs)
        return Term(result.node, stated, text, sources, calls, nesting, repeats)

    return call
