"""The list of the recipe language's functions, made public: they take and return a `Matrix`."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, get_type_hints, overload

from distrib._families import RECIPES, arrays, catalogue, classical, largest, orders, paper
from distrib._families import conference as conferences
from distrib._families import regular as regulars
from distrib._formats import rows
from distrib._recipes import algebra, operations
from distrib._recipes.matrix import Matrix, term_of
from distrib._recipes.term import Term

_Rest = ParamSpec("_Rest")
_LIST_DEPTH = 2  # a list of rows of blocks


@overload
def _public(
    function: Callable[Concatenate[Term, Term, _Rest], Term],
) -> Callable[Concatenate[Matrix, Matrix, _Rest], Matrix]: ...
@overload
def _public(
    function: Callable[Concatenate[Term, _Rest], Term],
) -> Callable[Concatenate[Matrix, _Rest], Matrix]: ...
@overload
def _public(function: Callable[_Rest, Term]) -> Callable[_Rest, Matrix]: ...
def _public(function: Callable[..., Term]) -> Callable[..., Matrix]:
    """The same function, with a `Matrix` wherever it takes or returns a `Term`."""

    def inner(value: Any, depth: int = 0) -> Any:
        if isinstance(value, list | tuple) and depth < _LIST_DEPTH:
            return [inner(each, depth + 1) for each in value]
        if isinstance(value, os.PathLike) and RECIPES[function.__name__].takes_rows:
            return rows.read(os.fspath(value), None)
        return term_of(value) if isinstance(value, Matrix) else value

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Matrix:
        named = {name: inner(each) for name, each in options.items()}
        return Matrix(function(*map(inner, arguments), **named))

    # So that `help` and pickle see the public function, and not the one behind it.
    types = get_type_hints(function)
    parameters = [
        each.replace(annotation="Matrix") if types[name] is Term else each
        for name, each in inspect.signature(function).parameters.items()
    ]
    vars(call)["__signature__"] = inspect.Signature(parameters, return_annotation="Matrix")
    call.__module__ = "distrib"
    return call


kron: Callable[..., Matrix] = _public(operations.kron)
conj = _public(operations.conj)
evaluate = _public(operations.evaluate)
negate = _public(operations.negate)
normalize = _public(operations.normalize)
randomize = _public(operations.randomize)
recurse = _public(operations.recurse)
signed = _public(operations.signed)
skew_core = _public(operations.skew_core)
skew_design = _public(operations.skew_design)
skew_double = _public(operations.skew_double)
switch = _public(operations.switch)
to_real = _public(operations.to_real)
transpose = _public(operations.transpose)

add: Callable[..., Matrix] = _public(algebra.add)
block = _public(algebra.block)
claim = _public(algebra.claim)
flip = _public(algebra.flip)
matrix = _public(algebra.matrix)
ones = _public(algebra.ones)
scale = _public(algebra.scale)
submatrix = _public(algebra.submatrix)
substitute = _public(algebra.substitute)

appendix = _public(paper.appendix)
biregular = _public(paper.biregular)
biregular_cod = _public(paper.biregular_cod)
cod = _public(paper.cod)
cod4 = _public(paper.cod4)
high_excess = _public(paper.high_excess)
product_excess = _public(paper.product_excess)
regular = _public(paper.regular)
regular_double = _public(paper.regular_double)
regular_real = _public(paper.regular_real)
skew_biregular = _public(paper.skew_biregular)
skew_regular = _public(paper.skew_regular)
twin_excess = _public(paper.twin_excess)

conference = _public(conferences.conference)
identity = _public(classical.identity)
paley1 = _public(classical.paley1)
paley2 = _public(classical.paley2)
paley_conference = _public(classical.paley_conference)
sylvester = _public(classical.sylvester)
walsh = _public(classical.walsh)

border = _public(arrays.border)
circulant = _public(arrays.circulant)
goethals_seidel = _public(arrays.goethals_seidel)
williamson = _public(arrays.williamson)

amicable = _public(catalogue.amicable)
cooper_wallis = _public(catalogue.cooper_wallis)
doubling = _public(catalogue.doubling)
half_paley = _public(catalogue.half_paley)
miyamoto = _public(catalogue.miyamoto)
paley_blocks = _public(catalogue.paley_blocks)
published = _public(catalogue.published)
skew_conference = _public(catalogue.skew_conference)
szekeres = _public(catalogue.szekeres)
szollosi = _public(catalogue.szollosi)
wallis_whiteman = _public(catalogue.wallis_whiteman)
yamada = _public(catalogue.yamada)

bush = _public(regulars.bush)
regular_lines = _public(regulars.regular_lines)
regular_product = _public(regulars.regular_product)
excess_blocks = _public(largest.excess_blocks)
excess_paley = _public(largest.excess_paley)

hadamard = _public(orders.hadamard)
