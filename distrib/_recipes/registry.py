"""The `recipe` decorator, which makes a Python function part of the recipe language."""

from __future__ import annotations

import functools
import inspect
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any, NamedTuple, ParamSpec, cast, get_args, get_origin

import numpy as np

from distrib._base.errors import InputError, shorten, undefined
from distrib._recipes.claims import Claims
from distrib._recipes.sources import distinct
from distrib._recipes.term import Term
from distrib._recipes.tree import TOO_LARGE, Call, Tree, require_size

Arguments = ParamSpec("Arguments")

Members = Callable[[int], Iterable[tuple[int, ...]]]
"""For an order, the arguments of each Hadamard matrix of that order in a family."""


@dataclass(frozen=True)
class Heading:
    """A section of `distrib list`. Each module of recipes declares one, and uses its decorator."""

    text: str
    place: int  # among the sections, from the top

    def recipe(
        self,
        *,
        order: str,
        claims: str,
        example: str,
        credit: str = "",
        members: Members | None = None,
        takes_entries: bool = False,
        takes_rows: bool = False,
    ) -> Callable[[Callable[Arguments, Term]], Callable[Arguments, Term]]:
        """A decorator that makes a function part of the recipe language, under this heading.

        With `members`, `find` offers the family's matrices, and their products. Where a function
        `takes_entries`, any variable may stand bare. Where it `takes_rows`, `file(...)` is a row.
        """

        def register(function: Callable[Arguments, Term]) -> Callable[Arguments, Term]:
            checked = _checked(function, example, credit)
            RECIPES[function.__name__] = RecipeFunction(
                checked,
                self,
                order,
                claims,
                example,
                members,
                takes_entries=takes_entries or takes_rows,
                takes_rows=takes_rows,
            )
            return checked

        return register


@dataclass(frozen=True)
class RecipeFunction:
    """A function of the recipe language, with its line in `distrib list`."""

    function: Callable[..., Term]
    heading: Heading
    order: str
    claims: str
    example: str
    members: Members | None
    takes_entries: bool
    takes_rows: bool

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


RECIPES: dict[str, RecipeFunction] = {}


def usage(function: Callable[..., Any]) -> str:
    """A call with its parameters, as in `regular(p, k)`."""
    names = []
    for name, parameter in inspect.signature(function, eval_str=True).parameters.items():
        if parameter.kind is parameter.VAR_POSITIONAL:
            names.append("X, Y, ...")
        elif parameter.kind is parameter.VAR_KEYWORD:
            names.append("a=..., b=...")
        elif parameter.default is None:
            names.append("...")
        elif parameter.default is not parameter.empty:
            names.append(f"{name}={parameter.default}")
        elif parameter.kind is not parameter.KEYWORD_ONLY:
            names.append(name.upper() if parameter.annotation is Term else name)
    return f"{function.__name__}({', '.join(dict.fromkeys(names))})"


class Argument(NamedTuple):
    """A valid argument: what the function is given, and its place in the recipe's tree."""

    value: Any
    tree: Tree


Reader = Callable[[str, Any], Argument]
"""Takes a parameter's name and what was passed for it, and refuses what is not valid."""


def _matrix(name: str, value: Any) -> Argument:
    if not isinstance(value, Term):
        raise InputError(
            f"{shorten(repr(value))} is not a matrix. Give a recipe such as skew_regular(3), "
            'or file("path"); in Python, distrib.open takes an array too.'
        )
    return Argument(value, value.tree)


def _integer(name: str, value: Any) -> Argument:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be a whole number, such as 3, not {shorten(repr(value))}.")
    number = operator.index(value)
    if abs(number) >= TOO_LARGE:
        raise InputError(f"{name} is far too large.")
    return Argument(number, number)


def _flag(name: str, value: Any) -> Argument:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {shorten(repr(value))}.")
    return Argument(bool(value), bool(value))


READERS: dict[type, Reader] = {Term: _matrix, int: _integer, bool: _flag}


def _reader(annotation: Any) -> Reader:
    """The reader of a parameter's type. Other types bring theirs, as `Annotated[type, reader]`."""
    if get_origin(annotation) is Annotated:
        _, reader = get_args(annotation)
        return cast(Reader, reader)
    if type(None) in get_args(annotation):
        (given,) = set(get_args(annotation)) - {type(None)}
        read = _reader(given)
        return lambda name, value: Argument(None, None) if value is None else read(name, value)
    return READERS[annotation]


def _read_arguments(
    function: str, bound: inspect.BoundArguments, readers: dict[str, Reader]
) -> Call:
    """Validate the arguments in place, and return the call's tree. Defaults are left out."""
    arguments = []
    keywords: list[tuple[str, Tree]] = []
    for name, value in bound.arguments.items():
        parameter = bound.signature.parameters[name]
        read = readers[name]
        if parameter.kind is parameter.VAR_KEYWORD:
            named = {key: read(key, value[key]) for key in sorted(value)}
            bound.arguments[name] = {key: argument.value for key, argument in named.items()}
            keywords[:0] = [(key, argument.tree) for key, argument in named.items()]
        elif parameter.kind is parameter.VAR_POSITIONAL:
            arguments += [read(name, each).tree for each in value]
        else:
            bound.arguments[name], tree = read(name, value)
            if parameter.default is parameter.empty:
                arguments.append(tree)
            elif tree != parameter.default:
                keywords.append((name, tree))
    return Call(function, tuple(arguments), tuple(keywords))


def _terms_in(values: Iterable[Any]) -> Iterator[Term]:
    """The matrices among some valid arguments, and in their lists and keywords."""
    for value in values:
        if isinstance(value, Term):
            yield value
        elif isinstance(value, list | tuple):
            yield from _terms_in(value)
        elif isinstance(value, dict):
            yield from _terms_in(value.values())


def _credited(stated: Claims, credit: str, inputs: list[Term]) -> Claims:
    """The claims of a function's result, with its own credit and those of its arguments."""
    inherited = [name for each in inputs for name in each.claims.credits]
    names = [name for name in (credit, *stated.credits, *inherited) if name]
    stated = replace(stated, credits=tuple(dict.fromkeys(names)))
    if inputs:  # what is made from `hadamard(n)` no longer stands for its construction
        stated = replace(stated, stands_for=None)
    if any(each.claims.is_users for each in inputs):
        stated = replace(stated, is_users=True)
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
        is_well_formed = False
        try:
            tree = _read_arguments(function.__name__, bound, readers)
            text = str(tree)
            require_size(text, calls=tree.calls, nesting=tree.nesting)
            is_well_formed = True
            result = function(*bound.args, **bound.kwargs)
        except InputError as error:
            # A family is made of other recipes; the message names the one that the user wrote.
            reason = error.__cause__ if isinstance(error.__cause__, InputError) else error
            refusal = InputError(f"{shorten(text)}: {reason}")
            raise (undefined(refusal) if is_well_formed else refusal) from reason
        inputs = list(_terms_in(bound.arguments.values()))
        openings = dict.fromkeys(source for each in inputs for source in each.openings)
        sources = distinct(openings)
        repeats = tuple(source for source in openings if source not in sources)
        stated = _credited(result.claims, credit, inputs)
        if any(stated.further is each.claims.further for each in inputs):
            stated = replace(stated, further=())
        return Term(result.node, stated, tree, sources, repeats)

    return call
