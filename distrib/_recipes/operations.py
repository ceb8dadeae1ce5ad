"""Operations on matrices. Each derives its claims from those of its arguments."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import replace

import numpy as np

from distrib._errors import InputError, shorten
from distrib._matrices import codes
from distrib._matrices.blocks import Part, adjoint
from distrib._matrices.codes import ONE, ZERO, A, B, I
from distrib._matrices.entrywise import (
    FirstRow,
    Inverse,
    Recoded,
    Repeating,
    Scaled,
    SkewDesign,
    switched,
)
from distrib._matrices.formulas import RandomSigns
from distrib._matrices.node import Constant, Dense, Node
from distrib._matrices.substitution import RealForm, kronecker, substitute
from distrib._recipes import claims, sums
from distrib._recipes import requirements as require
from distrib._recipes.claims import Claims
from distrib._recipes.registry import recipe
from distrib._recipes.requirements import Setting, Units
from distrib._recipes.sums import Sum, entry, gaussian
from distrib._recipes.term import Term


def _product(factors: tuple[Term, ...]) -> Term:
    if len(factors) == 1:
        return factors[0]
    left, right = _product(factors[: len(factors) // 2]), _product(factors[len(factors) // 2 :])
    return Term(kronecker(left.node, right.node), claims.product(left.claims, right.claims))


@recipe(
    order="product",
    claims="Kronecker product; row sums multiply",
    example="kron(skew_regular(3), paley1(3))",
)
def kron(*factors: Term) -> Term:
    """The Kronecker product, in NumPy's order. At most one factor may have variables.

    >>> kron(skew_regular(3), skew_regular(5)).claims["row_sums"]
    {-14 - 8i: 260}
    """
    if len(factors) < 2:
        raise InputError("Give two or more matrices, as in kron(skew_regular(3), paley1(3)).")
    if sum(bool(factor.variables) for factor in factors) > 1:
        raise InputError("Only one factor may have variables. Use evaluate on the others.")
    require.order(math.prod(factor.order for factor in factors))
    return _product(factors)


@recipe(order="same", claims="complex conjugate", example="conj(skew_regular(3))")
def conj(x: Term, /) -> Term:
    """The complex conjugate. Variables are real."""
    stated = x.claims.with_sums(lambda value: [sums.conjugate(value)])
    return Term(Recoded(x.node, codes.CONJUGATE), stated)


@recipe(order="same", claims="row and column sums swap", example="transpose(paley1(7))")
def transpose(x: Term, /) -> Term:
    """The transpose, without conjugation."""
    was = x.claims
    return Term(x.node.transposed, replace(was, row_sums=was.column_sums, column_sums=was.row_sums))


@recipe(order="same", claims="every sum negated", example="negate(sylvester(3))")
def negate(x: Term, /) -> Term:
    """-X."""
    stated = replace(x.claims.with_sums(lambda value: [-value]), skew=None)
    return Term(Recoded(x.node, codes.TURNS[2]), stated)


@recipe(
    order="same",
    claims="diag(v) X diag(v)*; stays orthogonal and skew",
    example="switch(paley1(3), [1, i, -1, -i])",
)
def switch(x: Term, /, v: Units) -> Term:
    """diag(v) X diag(v)*, where v lists units, or spells them as the paper does: "1 i - j"."""
    exponents = require.diagonal("v", v, x)
    node = switched(x.node, Repeating(exponents), real=not ((exponents ^ exponents[0]) & 1).any())
    return Term(node, Claims(x.claims.weights, x.claims.skew))


@recipe(
    order="same",
    claims="diag(rows) X diag(columns); stays orthogonal",
    example='signed(paley1(3), "1-11", "11ij")',
)
def signed(x: Term, /, rows: Units, columns: Units) -> Term:
    """diag(rows) X diag(columns), with units written as for `switch`."""
    left, right = require.diagonal("rows", rows, x), require.diagonal("columns", columns, x)
    real = not (left & 1).any() and not (right & 1).any()
    node = Scaled(x.node, Repeating(left), Repeating(right), real=real)
    return Term(node, Claims(x.claims.weights))


@recipe(
    order="same",
    claims="X diag(s), with seeded random signs s",
    example="randomize(sylvester(4), 7)",
)
def randomize(x: Term, /, seed: int) -> Term:
    """X diag(s), the randomised Hadamard rotation. The seed fixes the signs s for ever.

    >>> randomize(sylvester(3), 0)[0]
    array([-1,  1, -1,  1, -1, -1,  1,  1])
    """
    if seed < 0:
        raise InputError(f"The seed must be 0 or more, not {seed}.")
    ones = Repeating(np.zeros(1, np.uint8))
    return Term(Scaled(x.node, ones, RandomSigns(seed), real=True), Claims(x.claims.weights))


@recipe(order="same", claims="first row and column all ones", example="normalize(skew_regular(3))")
def normalize(x: Term, /) -> Term:
    """Multiply rows and columns by units, so that the first row and column are all ones."""
    require.units_only(x)
    rows, columns = Inverse(FirstRow(x.node.transposed)), Inverse(FirstRow(x.node, True))
    node = Scaled(x.node, rows, columns, real=x.is_real)
    if x.claims.weights is None:
        return Term(node)
    lines = sums.tally([(gaussian(x.order), 1), (Sum(), x.order - 1)])
    return Term(node, Claims(x.claims.weights, row_sums=lines, column_sums=lines))


@recipe(
    order="n - 1",
    claims="I + Q of a skew X; row sum 1, not orthogonal",
    example="skew_core(skew_regular(3))",
)
def skew_core(x: Term, /) -> Term:
    """Switch a skew X until its first row is all ones, and drop the border.

    For a Hadamard X the result is I + Q with Q* = -Q, QJ = 0 and QQ* = qI - J,
    so any two of its rows have inner product -1.
    """
    require.skew(x)
    if x.order < 2:
        raise InputError("A matrix of order 1 has no core.")
    node = Part(switched(x.node, FirstRow(x.node), real=x.is_real), 1, 1, x.order - 1)
    lines = sums.evenly(node.order, gaussian(1)) if x.claims.weights else None
    return Term(node, Claims(skew=True, row_sums=lines, column_sums=lines))


@recipe(
    order="2n",
    claims="[[X, iX], [iX*, X*]]; stays orthogonal and skew",
    example="skew_double(paley1(7))",
)
def skew_double(x: Term, /) -> Term:
    """[[X, iX], [iX*, X*]], which is skew when X is."""
    require.order(2 * x.order)
    node = substitute(Dense([[A, A + I], [B + I, B]]), {A: x.node, B: adjoint(x.node)})
    was, rows, columns = x.claims, None, None
    if was.row_sums and was.column_sums:
        starred = [(sums.conjugate(value), count) for value, count in was.column_sums.items()]
        both = sums.tally([*was.row_sums.items(), *starred])
        rows = sums.spread(both, lambda value: [value * gaussian(1, 1)])
        if len(was.row_sums) == 1:  # else it matters which row meets which column
            below = sums.conjugate(*was.row_sums)
            columns = sums.spread(
                was.column_sums, lambda above: [above + entry(I) * below, entry(I) * above + below]
            )
    weights = was.weights and {symbol: 2 * weight for symbol, weight in was.weights.items()}
    return Term(node, Claims(weights, was.skew, None, rows, columns))


@recipe(order="same", claims="aI + bQ of a skew X = I + Q", example="skew_design(paley1(7))")
def skew_design(x: Term, /) -> Term:
    """aI + bQ, where X = I + Q is skew. For a Hadamard X it is a design of type (1, n - 1)."""
    require.skew(x)
    weights = {A: 1, B: x.order - 1} if x.order > 1 else {A: 1}
    return Term(SkewDesign(x.node), Claims(x.claims.weights and weights))


@recipe(
    order="n q^k",
    claims="k times b → aI + bQ, a → bJ; Q from skew_core(X)",
    example="recurse(cod(3, 0), skew_regular(3), 2)",
)
def recurse(design: Term, x: Term, /, k: int) -> Term:
    """Replace b with aI + bQ and a with bJ, k times over, where I + Q is the skew core of X.

    With a core of order q, a design of type (s, qs) becomes one of type (qs, q²s).
    The design's two variables act as a and b in alphabetical order.
    """
    symbols = codes.symbols_of(design.node.alphabet)
    if len(symbols) != 2 or ONE in symbols:
        raise InputError(
            f"The first argument must be a design in two variables, such as cod(3, 0), but "
            f"{shorten(design.recipe)} is {codes.describe(design.node.alphabet)}."
        )
    (a, b), core, stated = symbols, skew_core(x), design.claims
    q = core.order
    require.steps("k", k, design.order, q)
    if stated.weights and stated.weights[b] != q * stated.weights[a]:
        raise InputError(
            f"A core of order {q} needs a design of type (s, {q}s), but this one has type "
            f"({stated.weights[a]}, {stated.weights[b]}). "
            "Pair skew_design(X) with X, or cod(p, k) with skew_regular(p)."
        )
    pattern = SkewDesign(core.node)
    for_a: Node = Dense([[a]])
    for_b: Node = Dense([[b]])
    for _ in range(k if q > 1 else k % 2):
        for_a, for_b = kronecker(Constant(q), for_b), substitute(pattern, {A: for_a, B: for_b})
        stated = replace(
            stated.with_sums(
                lambda value: [sums.replace(value, {a: q * entry(b), b: entry(a)})], q
            ),
            weights=stated.weights and {symbol: q * w for symbol, w in stated.weights.items()},
            symmetry=None,
        )
    node = substitute(design.node, {a: for_a, b: for_b}) if k else design.node
    return Term(node, stated if x.claims.weights else Claims())


@recipe(
    order="same",
    claims="variables set to 0, ±1 or a variable",
    example="evaluate(cod(3, 1), a=0, b=1)",
)
def evaluate(design: Term, /, **values: Setting) -> Term:
    """Set variables, all at once, to 0, 1, -1 or a variable such as "b" or "-b".

    >>> evaluate(cod(3, 0), a=0, b=1).claims["type"]
    {'1': 9}
    """
    if not design.variables:
        raise InputError(
            f"{shorten(design.recipe)} has no variables. Designs do, such as cod(3, 0)."
        )
    if not values or set(values) - set(design.variables):
        raise InputError(
            f"Name some of the variables {', '.join(design.variables)}, as in "
            f"{design.variables[0]}=1"
            + (f"; this names {shorten(', '.join(values))}." if values else ".")
        )
    new = {codes.SYMBOLS[name]: require.code_of(value) for name, value in values.items()}
    forms = {symbol: entry(code) for symbol, code in new.items()}
    weights: Counter[int] = Counter()
    for symbol, weight in (design.claims.weights or {}).items():
        weights[new.get(symbol, symbol) & ~3] += weight
    del weights[ZERO]
    stated = design.claims.with_sums(lambda value: [sums.replace(value, forms)])
    node = Recoded(design.node, codes.replacing(new))
    return Term(node, replace(stated, weights=dict(weights) or None))


@recipe(
    order="2n",
    claims="real; a row sum x + yi becomes 2y and 2x",
    example="to_real(skew_regular(3))",
)
def to_real(x: Term, /) -> Term:
    """A ⊗ [[-1, 1], [1, 1]] + B ⊗ [[1, 1], [1, -1]], where X = A + iB (Cohn).

    >>> to_real(skew_regular(3)).claims["row_sums"]
    {2: 10, -6: 10}
    """
    require.order(2 * x.order)
    was = x.claims
    stated = was.with_sums(lambda value: [2 * part for part in sums.parts(value)])
    weights = was.weights and {symbol: 2 * weight for symbol, weight in was.weights.items()}
    return Term(RealForm(x.node), replace(stated, weights=weights, skew=None))
