"""The words in which users write their own constructions, and state their own claims."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from distrib._base.errors import InputError, shorten
from distrib._matrices import codes, meetings
from distrib._matrices.added import added
from distrib._matrices.blocks import Blocks, Part, constant
from distrib._matrices.codes import ONE, ZERO
from distrib._matrices.entrywise import Recoded
from distrib._matrices.formulas import Identity
from distrib._matrices.node import Constant, Dense, Node
from distrib._matrices.substitution import iterated
from distrib._recipes import arithmetic, claims, sums
from distrib._recipes import requirements as require
from distrib._recipes.claims import Claims
from distrib._recipes.registry import READERS, Argument, Heading
from distrib._recipes.sums import Sum, entry, gaussian
from distrib._recipes.term import Term
from distrib._recipes.tree import read

recipe = Heading("your own constructions", place=9).recipe

_ENTRY = 'An entry is 0, 1, -1, i or -i, or one of those times a variable, such as "-ib".'


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _no_entry(name: str, value: Any) -> InputError:
    return InputError(f"{name} is {shorten(repr(value))}, which is no entry. {_ENTRY}")


def _entry(name: str, value: Any) -> Argument:
    code = require.code_of_entry(value)
    if code is None:
        raise _no_entry(name, value)
    return Argument(codes.name(code), read(codes.name(code)))


def _block(name: str, value: Any) -> Argument:
    return Argument(value, value.tree) if isinstance(value, Term) else _entry(name, value)


def _require_lengths(rows: Sequence[Sequence[Any]], wanted: int, what: str) -> None:
    for number, row in enumerate(rows):
        if len(row) != wanted:
            raise InputError(f"Row {number} has {len(row)} {what}, and needs {wanted}.")


def _row_of_matrix(i: int, row: Any) -> list[int]:
    cells = require.cells_of(row) if isinstance(row, str) else row
    if not _is_list(cells):
        raise InputError(f"Row {i} is {shorten(repr(row))}, and must be a list or text.")
    found = []
    for j, cell in enumerate(cells):
        code = require.code_of_cell(cell)
        if code is None:
            raise _no_entry(f"Entry ({i}, {j})", cell)
        found.append(code)
    return found


def _rows(name: str, value: Any) -> Argument:
    """A small matrix. Its canonical form is text, with semicolons between its rows."""
    if isinstance(value, str):
        value = [row for row in re.split(r"[;\n]", value) if row.strip()]
    if not _is_list(value) or len(value) == 0:
        raise InputError('Write the rows as "a b; -b a", or as a list of lists.')
    if len(value) == 1 and isinstance(value[0], str) and require.code_of_entry(value[0]):
        value = [value]  # "-1" is one entry here, and not two of the paper's letters
    rows = [_row_of_matrix(i, row) for i, row in enumerate(value)]
    _require_lengths(rows, len(rows), "entries")
    text = "; ".join(" ".join(codes.name(x) for x in row) for row in rows)
    return Argument(text, text)


def _grid(name: str, value: Any) -> Argument:
    if not _is_list(value) or len(value) == 0 or not all(_is_list(x) and len(x) for x in value):
        raise InputError("Write the blocks as a list of rows, as in block([[X, Y], [0, X]]).")
    _require_lengths(value, len(value[0]), "blocks")
    rows = [
        [_block(f"Block ({i}, {j})", each) for j, each in enumerate(row)]
        for i, row in enumerate(value)
    ]
    values = [[each.value for each in row] for row in rows]
    return Argument(values, tuple(tuple(each.tree for each in row) for row in rows))


def _sum(name: str, value: Any) -> Argument:
    found = arithmetic.exact(value)
    if found is None:
        raise InputError(
            f'{name} must be a sum of entries, such as 6, "9 - 3i" or "a + 3b", not '
            f"{shorten(repr(value))}."
        )
    arithmetic.require_small(found)
    return Argument(found, str(found) if found.im or sums.has_variables(found) else found.re)


def _weights(name: str, value: Any) -> Argument:
    if not _is_list(value):
        raise InputError(f"{name} must list a weight for each variable, as in [1, 9].")
    numbers = tuple(READERS[int](f"Each weight of {name}", each).value for each in value)
    return Argument(numbers, numbers)


Entry = Annotated[complex | str, _entry]
Block = Annotated[Any, _block]  # a matrix or an entry
Rows = Annotated[str | Sequence[Sequence[complex | str]], _rows]
Grid = Annotated[Sequence[Sequence[Any]], _grid]
Total = Annotated[complex | str | Sum, _sum]
Weights = Annotated[Sequence[int], _weights]


def _code(value: Any) -> int:
    """The code of an entry that has been read."""
    return codes.CODES[value]


def _design(node: Node, stated: Claims | None = None) -> Term:
    require.few_variables(node.alphabet)
    return Term(node, stated or Claims())


def _one_order(named: Iterable[tuple[str, Term]], rule: str) -> int | None:
    """The order that some matrices all have, or None if there are none."""
    order = first = None
    for name, x in named:
        if order is None:
            order, first = x.order, name
        elif x.order != order:
            raise InputError(f"{first} has order {order}, but {name} has order {x.order}. {rule}")
    return order


@recipe(
    order="its rows",
    claims="a small matrix or design, written out",
    example='matrix("a b; -b a")',
    takes_entries=True,
)
def matrix(rows: Rows) -> Term:
    """A small matrix or design, written out.

    Parameters
    ----------
    rows : str or sequence
        Text with semicolons between the rows and spaces between the entries, or a list of rows.

    Returns
    -------
    Matrix
        The matrix. Nothing is claimed of it.

    Examples
    --------
    >>> matrix([["a", "ib"], ["ib", "a"]])
    <distrib.Matrix matrix("a ib; ib a"): order 2, quaternary in the variables a, b>
    """
    return _design(Dense([list(map(_code, row.split())) for row in str(rows).split(";")]))


@recipe(order="n", claims="J, with 1 in every place", example="ones(3)")
def ones(n: int) -> Term:
    """J, the matrix with 1 in every place.

    Parameters
    ----------
    n : int
        The order, 1 or more.

    Returns
    -------
    Matrix
        The matrix of ones.

    Examples
    --------
    >>> ones(3)[0]
    array([1, 1, 1])
    """
    require.order(n)
    lines = sums.evenly(n, gaussian(n))
    return Term(Constant(n), Claims(symmetry=1, row_sums=lines, column_sums=lines))


def _refuse_product(x: Term, code: int) -> None:
    """Refuse a design times a variable, and name a place if one is found quickly."""
    places = meetings.of([x.node]) or {}
    found = [(place, each) for (each,), place in places.items() if codes.variables_of([each])]
    what = f"{x.variables[0]}, which is in it,"
    if found:
        (i, j), each = min(found)
        what = f"{codes.name(each)} at ({i}, {j})"
    raise InputError(
        f"{what} times {codes.name(code)} is a product of two variables, which is no entry. "
        "`substitute` puts blocks in place of variables."
    )


@recipe(
    order="same",
    claims="X times a unit, a variable, or both",
    example="scale(paley1(3), -ib)",
    takes_entries=True,
)
def scale(x: Term, /, c: Entry) -> Term:
    """X times a unit, a variable, or a unit times a variable.

    Parameters
    ----------
    x : Matrix
        Any matrix. It must have no variables if c has one.
    c : complex or str
        Such as `-1`, `1j`, `"a"` or `"-ib"`.

    Returns
    -------
    Matrix
        A matrix of the same order. It is orthogonal if X is.

    Examples
    --------
    >>> scale(paley1(3), "-ib").claims["type"]
    {'b': 4}
    """
    code = _code(c)
    symbol = codes.symbol_of(code)
    if code == ZERO:
        raise InputError("c must be a unit or a variable, not 0. In `block`, 0 fills a block.")
    if symbol != ONE and x.variables:
        _refuse_product(x, code)
    table = codes.TURNS[code - symbol][codes.replacing({ONE: symbol})]
    line = sums.evenly(1, entry(code))
    factor = Claims({symbol: 1}, symmetry=1, row_sums=line, column_sums=line)
    return Term(Recoded(x.node, table), claims.product(x.claims, factor))


@recipe(
    order="same",
    claims="the sum; terms may overlap and cancel",
    example="add(paley1(7), negate(identity(8)))",
)
def add(*terms: Term) -> Term:
    """The sum. Its terms may overlap and cancel, if every entry of the whole sum is an entry.

    A sum that is no entry is refused at once. Only if the terms are large, and do not consist of
    blocks of one order, is it refused when that entry is made.

    Parameters
    ----------
    *terms : Matrix
        Two or more matrices of one order.

    Returns
    -------
    Matrix
        The sum. Nothing is claimed of it.

    Examples
    --------
    >>> add(ones(3), negate(identity(3)), negate(identity(3)))[0]
    array([-1,  1,  1])
    """
    if len(terms) < 2:
        raise InputError("Give two or more matrices, as in add(ones(3), negate(identity(3))).")
    named = ((f"term {number}", term) for number, term in enumerate(terms, 1))
    _one_order(named, "The terms of a sum have one order.")
    return _design(added([term.node for term in terms]))


@recipe(
    order="sum",
    claims="a matrix of blocks; an entry fills a block",
    example="block([[paley1(3), paley1(3)], [paley1(3), negate(paley1(3))]])",
    takes_entries=True,
)
def block(rows: Grid) -> Term:
    """A matrix of blocks. 0, a unit or a variable fills a block of any shape.

    Parameters
    ----------
    rows : list of lists
        The blocks, row by row. A row without a matrix is one entry high, and such a column one
        entry wide.

    Returns
    -------
    Matrix
        The whole, which must be square. Nothing is claimed of it.

    Examples
    --------
    >>> block([[0, 1], [-1, identity(2)]])[:, :]
    array([[ 0,  1,  1],
           [-1,  1,  0],
           [-1,  0,  1]])
    """
    named = [[(f"block ({i}, {j})", x) for j, x in enumerate(row)] for i, row in enumerate(rows)]

    def length(lines: Iterable[Iterable[tuple[str, Any]]], rule: str) -> int:
        matrices = ([(name, x) for name, x in line if isinstance(x, Term)] for line in lines)
        return sum(_one_order(line, rule) or 1 for line in matrices)

    height = length(named, "The matrices in a row have one order.")
    width = length(zip(*named, strict=True), "The matrices in a column have one order.")
    if height != width:
        raise InputError(f"The blocks make {height} rows and {width} columns, which is no square.")
    require.order(height)
    grid = [[x.node if isinstance(x, Term) else constant(_code(x)) for x in row] for row in rows]
    return _design(Blocks(grid))


@recipe(order="given", claims="a square window of X", example="submatrix(paley1(7), 1, 1, 7)")
def submatrix(x: Term, /, row: int, column: int, order: int) -> Term:
    """A square window of X, which is still lazy.

    Parameters
    ----------
    x : Matrix
        Any matrix.
    row, column : int
        The place of the window's first entry, counted from 0.
    order : int
        Its side.

    Returns
    -------
    Matrix
        The window. Nothing is claimed of it.

    Examples
    --------
    >>> submatrix(sylvester(40), 2**39, 2**39, 2)[:, :]
    array([[-1, -1],
           [-1,  1]])
    """
    if order < 1 or min(row, column) < 0 or max(row, column) + order > x.order:
        raise InputError(
            f"A window of order {order} at ({row}, {column}) does not fit in order {x.order}."
        )
    node = Part(x.node, row, column, order)
    may_lack = ZERO in node.alphabet or x.variables or not x.is_real
    if may_lack and (found := meetings.of([node])):
        node.present = frozenset(code for (code,) in found)
    return Term(node)


@recipe(order="same", claims="XR: the columns in reverse order", example="flip(paley1(7))")
def flip(x: Term, /) -> Term:
    """XR, which is X with its columns in the reverse order.

    Parameters
    ----------
    x : Matrix
        Any matrix.

    Returns
    -------
    Matrix
        A matrix of the same order. It is orthogonal if X is.

    Examples
    --------
    >>> flip(circulant("+00"))[:, :]
    array([[0, 0, 1],
           [0, 1, 0],
           [1, 0, 0]])
    """
    return Term(x.node.reversed, replace(x.claims, skew=None, symmetry=None))


def _symbols_met(design: Term, blocks: dict[int, Node]) -> set[int]:
    """The symbols of a design, and of the blocks that its substitutions lead to."""
    met = set(codes.symbols_of(design.node.alphabet))
    for _ in blocks:
        met.update(*[codes.symbols_of(blocks[s].alphabet) for s in met & blocks.keys()])
    return met


@recipe(
    order="n q^times",
    claims="each variable replaced by a block of order q",
    example='substitute(matrix("a b; -b a"), a=paley1(3), b=flip(paley1(3)))',
    takes_entries=True,
)
def substitute(design: Term, /, *, times: int = 1, **blocks: Block) -> Term:
    """Replace each variable with its block, all at once, so many times over.

    A constant becomes that unit times I, and a variable that is not named becomes itself times I.

    Parameters
    ----------
    design : Matrix
        A matrix with variables, of order n.
    times : int, default 1
        How often to substitute. The variables of the blocks are replaced from the second time on.
    **blocks : Matrix, complex or str
        The block of each variable. All have one order q, and may be designs. An entry stands for
        itself times I.

    Returns
    -------
    Matrix
        A matrix of order n times q to the power `times`. Nothing is claimed of it.

    Examples
    --------
    >>> doubled = substitute(matrix("a"), a=matrix("a a; a -a"), times=3)
    >>> np.array_equal(evaluate(doubled, a=1), sylvester(3))
    True
    """
    matrices = [(name, x) for name, x in blocks.items() if isinstance(x, Term)]
    size = _one_order(matrices, "The blocks have one order.") or 1
    require.steps("times", times, design.order, size)

    def times_identity(code: int) -> Node:
        return Recoded(Identity(size), codes.replacing({ONE: code}))

    given = {
        codes.SYMBOLS[name]: x.node if isinstance(x, Term) else times_identity(_code(x))
        for name, x in blocks.items()
        if name in codes.VARIABLES
    }
    met = _symbols_met(design, given)
    variables = list(map(codes.name, codes.variables_of(met)))
    if not variables:
        raise InputError(f"{shorten(design.recipe)} has no variables. For numbers, use kron.")
    if not blocks or set(blocks) - set(variables):
        named = f"; this names {shorten(', '.join(blocks))}" if blocks else ""
        raise InputError(f"Give blocks to some of the variables {', '.join(variables)}{named}.")
    every = {symbol: given.get(symbol) or times_identity(symbol) for symbol in sorted(met)}
    return _design(iterated(design.node, every, times))


def _claimed_weights(x: Term, weight: int | None, weights: Weights | None) -> dict[int, int] | None:
    """The weight of each symbol, as far as a claim gives them."""
    symbols = codes.symbols_of(x.node.alphabet) or [ONE]
    if any(each < 1 for each in [*(weights or ()), 1 if weight is None else weight]):
        raise InputError("A weight must be 1 or more.")
    if weights is None:
        return {symbols[0]: weight} if weight and len(symbols) == 1 else None
    if len(weights) != len(symbols):
        names = ", ".join(map(codes.name, symbols))
        raise InputError(f"type needs a weight for each of {names}, and it has {len(weights)}.")
    if weight not in (None, sum(weights)):
        raise InputError(f"The weights of type add up to {sum(weights)}, and not to {weight}.")
    return dict(zip(symbols, weights, strict=True))


@recipe(
    order="same",
    claims="your own, which `check` tests",
    example='claim(circulant("-+++"), weight=4, row_sum=2, symmetric=True)',
    takes_entries=True,
)
def claim(
    x: Term,
    /,
    *,
    weight: int | None = None,
    type: Weights | None = None,  # noqa: A002 - the field's word
    row_sum: Total | None = None,
    excess: Total | None = None,
    skew: bool | None = None,
    symmetric: bool | None = None,
) -> Term:
    """X with your own claims, which `check` tests like a theorem's. Nothing else relies on them.

    Parameters
    ----------
    x : Matrix
        Any matrix. It keeps the claims that it has, wherever these say nothing.
    weight : int, optional
        That X is orthogonal, with so many nonzero entries in each row.
    type : sequence of int, optional
        That it is an orthogonal design, with these weights for its variables in their order.
    row_sum, excess : int, complex or str, optional
        The sum of every row, and of all entries, such as `6`, `9 - 3j` or `"a - 3bi"`.
    skew, symmetric : bool, optional
        Whether `X + X* = 2I`, and whether X is its own transpose.

    Returns
    -------
    Matrix
        The same entries.

    Examples
    --------
    >>> check(claim(circulant("-+++"), weight=4, row_sum=-2)).false_claims
    ['row_sums', 'excess']
    """
    weights = _claimed_weights(x, weight, type)
    row_total, total = arithmetic.exact(row_sum), arithmetic.exact(excess)
    for each in (row_total, total):
        strange = set(sums.variables_of(each or Sum())) - set(x.variables)
        if strange:
            raise InputError(f"{each} has the variable {min(strange)}, which the matrix lacks.")
    further = dict(x.claims.further)
    if weight and not weights:
        further |= {"orthogonal": True, "weight": weight}
    for name, holds in {"skew": skew, "symmetric": symmetric}.items():
        if holds is not None:
            further[name] = holds
    ours = Claims(weights, skew=skew or None, symmetry=1 if symmetric else None, excess=total)
    stated = ours.over(x.claims)
    if row_total is not None:
        stated = replace(stated, row_sums=sums.evenly(x.order, row_total))
    return Term(x.node, replace(stated, is_users=True, further=(*further.items(),)))
