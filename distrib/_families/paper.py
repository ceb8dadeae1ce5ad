"""The families of Kharaghani and Zaitsev. Each states its theorem's values itself.

Throughout, p is 1 or an odd prime power, H_p = I + Q is `skew_regular(p)`, and
M = [[1, i], [i, 1]].
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from importlib import resources

import numpy as np

from distrib._base import limits
from distrib._base.errors import InputError
from distrib._matrices.codes import MINUS_I, MINUS_ONE, ONE, A, B, C, D, I
from distrib._matrices.entrywise import Repeating, Scaled, switched
from distrib._matrices.fields import conference, field
from distrib._matrices.node import Dense, Node
from distrib._matrices.primes import odd_prime_power
from distrib._recipes import algebra
from distrib._recipes import requirements as require
from distrib._recipes.algebra import substitute
from distrib._recipes.claims import Claims, design, hadamard
from distrib._recipes.operations import (
    conj,
    evaluate,
    kron,
    negate,
    recurse,
    skew_design,
    skew_double,
    to_real,
)
from distrib._recipes.registry import Heading, Members
from distrib._recipes.sums import entry, gaussian
from distrib._recipes.term import Term

recipe = Heading("the paper's", place=2).recipe

a, b, c, d, i = map(entry, (A, B, C, D, I))


def _theorem(matrix: Term, stated: Claims) -> Term:
    """The matrix with the claims of its theorem, and with derived ones where that is silent."""
    return Term(matrix.node, stated.over(matrix.claims))


@cache
def _parameters() -> list[int]:
    """Every p."""
    return [1, *filter(odd_prime_power, range(math.isqrt(limits.FIELD_SIZE) + 1))]


def _by_order(order: Callable[[int], int | None]) -> Members:
    """The members of a family whose order is this function of p, where that is defined."""
    table = cache(lambda: {order(p): [(p,)] for p in _parameters()})
    return lambda n: table().get(n, [])


@cache
def _recursions(core: Callable[[int], int]) -> dict[int, list[tuple[int, int]]]:
    """The p and k for each order (q + 1) q**k, where q is the order of the core for p."""
    found = defaultdict(list)
    for p in _parameters():
        q = core(p)
        steps = range(1, limits.STEPS) if q > 1 else ()  # or else no step raises the order
        for k in steps:
            if (q + 1) * q**k > 4 * limits.FIND_ORDER:
                break
            found[(q + 1) * q**k].append((p, k))
    return dict(found)


def _by_core(core: Callable[[int], int]) -> Members:
    """The members of a recursion, from its first step on."""
    return lambda n: _recursions(core).get(n, [])


def regular_orders() -> list[int]:
    """The orders of `skew_regular` and `regular`, from the least."""
    return sorted({*(1 + p * p for p in _parameters()), *_recursions(_square)})


def _square(p: int) -> int:
    return p * p


def _twin_order(p: int) -> int | None:
    return 4 * (1 + p * p) * (1 + (p + 2) ** 2) if odd_prime_power(p + 2) else None


def _m() -> Term:
    """M = [[1, i], [i, 1]]."""
    return conj(skew_regular(1))


@recipe(
    order="1+p²",
    claims="skew, row sum 1 - pi",
    example="skew_regular(3)",
    members=_by_order(lambda p: 1 + p * p),
)
def skew_regular(p: int) -> Term:
    """The skew-regular quaternary Hadamard matrix H_p of order 1 + p², with row sum 1 - pi.

    It is `diag(v)(I - iC)diag(v)*`, with C the Paley conference matrix over GF(p²).

    Parameters
    ----------
    p : int
        1 or an odd prime power.

    Returns
    -------
    Matrix
        A skew quaternary Hadamard matrix of order 1 + p².

    Examples
    --------
    >>> skew_regular(3)[:, :].sum(axis=1)[:3]
    array([1.-3.j, 1.-3.j, 1.-3.j])
    """
    require.prime_power("p", p)
    node: Node = Dense([[ONE, MINUS_I], [MINUS_I, ONE]])
    if p > 1:
        node = switched(conference(p * p, ONE, MINUS_I, I), field(p * p).switch, real=False)
    return Term(node, hadamard(1 + p * p, gaussian(1, -p), skew=True))


_PRINTED = {  # by order and by whether it is switched: its name in the paper, and its row sums
    (26, False): ("H", {}),
    (26, True): ("S", {gaussian(1, -5): 26}),
    (50, False): ("H", {gaussian(1, -7): 50}),
    (50, True): ("DHDstar", {gaussian(5, 5): 30, gaussian(-5, -5): 20}),
}


@recipe(order="26 or 50", claims="skew; as printed in the paper", example="appendix(50)")
def appendix(n: int, switched: bool = False) -> Term:
    """The matrix H of Appendix A, of order 26, or of Appendix B, of order 50, as it is printed.

    Parameters
    ----------
    n : int
        The order: 26 or 50.
    switched : bool, default False
        Give the matrix that the appendix goes on to make by a switching.

    Returns
    -------
    Matrix
        A skew quaternary Hadamard matrix of order n.

    Examples
    --------
    >>> appendix(50, switched=True).claims["row_sums"]
    {5 + 5i: 30, -5 - 5i: 20}
    """
    if (n, switched) not in _PRINTED:
        raise InputError("The appendices have orders 26 and 50.")
    name, row_sums = _PRINTED[n, switched]
    text = resources.files(__package__).joinpath("appendix", f"order{n}_{name}.txt").read_text()
    node = Dense(require.codes_of("".join(text.split())).reshape(n, n))
    return Term(node, Claims({ONE: n}, skew=True, row_sums=row_sums or None))


@recipe(order="p^2k (1+p²)", claims="COD of type (p^2k, p^(2k+2))", example="cod(3, 1)")
def cod(p: int, k: int) -> Term:
    """A COD(n; p^2k, p^(2k+2)) of order n = p^2k (1 + p²): aI + bQ after k recursions.

    Parameters
    ----------
    p : int
        1 or an odd prime power.
    k : int
        The number of steps of the recursion, 0 or more.

    Returns
    -------
    Matrix
        A complex orthogonal design in the variables a and b. I + Q is `skew_regular(p)`.

    Examples
    --------
    >>> cod(3, 1).claims["row_sums"]
    {-3ai + 9b: 90}
    """
    h = skew_regular(p)
    matrix = recurse(skew_design(h), h, k)
    row_sum = p**k * (p * b - a * i if k % 2 else a - p * b * i)
    return _theorem(matrix, design({A: p ** (2 * k), B: p ** (2 * k + 2)}, matrix.order, row_sum))


@recipe(
    order="p^2k (1+p²)",
    claims="row sum p^k (1 - pi) for even k, p^k (p - i) for odd k",
    example="regular(3, 2)",
    members=_by_core(_square),
)
def regular(p: int, k: int) -> Term:
    """A regular quaternary Hadamard matrix of order p^2k (1 + p²): `cod(p, k)` at a = b = 1.

    Parameters
    ----------
    p : int
        1 or an odd prime power.
    k : int
        The number of steps of the recursion, 0 or more.

    Returns
    -------
    Matrix
        A Hadamard matrix with row sum pᵏ(1 - pi) for even k, and pᵏ(p - i) for odd k.

    Examples
    --------
    >>> regular(3, 4).claims["row_sums"]
    {81 - 243i: 65610}
    """
    matrix = evaluate(cod(p, k), a=1, b=1)
    row_sum = p**k * (gaussian(p, -1) if k % 2 else gaussian(1, -p))
    return _theorem(matrix, hadamard(matrix.order, row_sum, skew=True if k == 0 else None))


@recipe(order="2+2p²", claims="COD of type (1, 1, p², p²)", example="cod4(3)")
def cod4(p: int) -> Term:
    """I ⊗ [[a, -b], [b, a]] + Q ⊗ [[c, d], [d, -c]], a COD(2 + 2p²; 1, 1, p², p²).

    Parameters
    ----------
    p : int
        1 or an odd prime power.

    Returns
    -------
    Matrix
        A complex orthogonal design in a, b, c and d. I + Q is `skew_regular(p)`.

    Examples
    --------
    >>> cod4(3).claims["type"]
    {'a': 1, 'b': 1, 'c': 9, 'd': 9}
    """
    outer = skew_design(skew_regular(p))
    node = substitute(outer, a=algebra.matrix("a -b; b a"), b=algebra.matrix("c d; d -c")).node
    row_sums = a - b - p * (c + d) * i, a + b + p * (c - d) * i
    return Term(node, design({A: 1, B: 1, C: p * p, D: p * p}, node.order, *row_sums))


@recipe(
    order="2+2p²",
    claims="skew, row sums 1+p + (1-p)i and 1-p + (1+p)i",
    example="skew_biregular(3)",
    members=_by_order(lambda p: 2 + 2 * p * p),
)
def skew_biregular(p: int) -> Term:
    """`[[H, iH], [iH*, H*]]` for H = H_p: skew, of order 2 + 2p², with two row sums.

    Parameters
    ----------
    p : int
        1 or an odd prime power.

    Returns
    -------
    Matrix
        A skew quaternary Hadamard matrix. H_p is `skew_regular(p)`.

    Examples
    --------
    >>> skew_biregular(3).claims["row_sums"]
    {4 - 2i: 10, -2 + 4i: 10}
    """
    stated = hadamard(2 + 2 * p * p, gaussian(1 + p, 1 - p), gaussian(1 - p, 1 + p), skew=True)
    return _theorem(skew_double(skew_regular(p)), stated)


@recipe(
    order="2+2p²",
    claims="row sum 1+p + (1-p)i",
    example="regular_double(3)",
    members=_by_order(lambda p: 2 + 2 * p * p),
)
def regular_double(p: int) -> Term:
    """M ⊗ H_p, a regular quaternary Hadamard matrix of order 2 + 2p².

    Parameters
    ----------
    p : int
        1 or an odd prime power.

    Returns
    -------
    Matrix
        A Hadamard matrix with row sum 1 + p + (1 - p)i. H_p is `skew_regular(p)`, and M is `[[1,
        i], [i, 1]]`.

    Examples
    --------
    >>> regular_double(3).claims["row_sums"]
    {4 - 2i: 20}
    """
    return _theorem(kron(_m(), skew_regular(p)), hadamard(2 + 2 * p * p, gaussian(1 + p, 1 - p)))


@recipe(
    order="(r+1) r^k, r = 1+2p²",
    claims="COD of type (r^k, r^(k+1)), two row sums",
    example="biregular_cod(3, 1)",
)
def biregular_cod(p: int, k: int) -> Term:
    """A COD(n; r^k, r^(k+1)) of order n = (r + 1) r^k, with r = 1 + 2p² and two row sums.

    Parameters
    ----------
    p : int
        1 or an odd prime power.
    k : int
        The number of steps of the recursion, 0 or more.

    Returns
    -------
    Matrix
        A complex orthogonal design in the variables a and b.

    Examples
    --------
    >>> biregular_cod(3, 1).claims["type"]
    {'a': 19, 'b': 361}
    """
    matrix = recurse(evaluate(cod4(p), c="b", d="b"), skew_biregular(p), k)
    r = 1 + 2 * p * p
    even_forms = a - b - 2 * p * b * i, a + b
    odd_forms = r * b - a - 2 * p * a * i, r * b + a
    forms = odd_forms if k % 2 else even_forms
    row_sums = (r ** (k // 2) * form for form in forms)
    return _theorem(matrix, design({A: r**k, B: r ** (k + 1)}, matrix.order, *row_sums))


@recipe(
    order="(r+1) r^k, r = 1+2p²",
    claims="two row sums, half each",
    example="biregular(3, 1)",
    members=_by_core(lambda p: 1 + 2 * p * p),
)
def biregular(p: int, k: int) -> Term:
    """A biregular quaternary Hadamard matrix: `biregular_cod(p, k)` at a = b = 1.

    Parameters
    ----------
    p : int
        1 or an odd prime power.
    k : int
        The number of steps of the recursion, 0 or more.

    Returns
    -------
    Matrix
        A Hadamard matrix of order (r + 1) rᵏ, for r = 1 + 2p². Half its rows have each of two sums.

    Examples
    --------
    >>> biregular(3, 1).claims["row_sums"]
    {20: 190, 18 - 6i: 190}
    """
    return evaluate(biregular_cod(p, k), a=1, b=1)


@recipe(order="2(1+p²)(1+q²)", claims="real, excess n(pq+p+q-1)", example="product_excess(3, 5)")
def product_excess(p: int, q: int) -> Term:
    """-to_real(H_p ⊗ H_q), with row sums 2(pq - 1) and 2(p + q).

    Parameters
    ----------
    p, q : int
        Each is 1 or an odd prime power.

    Returns
    -------
    Matrix
        A real Hadamard matrix of order 2(1 + p²)(1 + q²). H_p is `skew_regular(p)`.

    Examples
    --------
    >>> product_excess(3, 5).claims["row_sums"]
    {28: 260, 16: 260}
    """
    require.prime_power("p", p)
    require.prime_power("q", q)
    matrix = negate(to_real(kron(skew_regular(p), skew_regular(q))))
    return _theorem(
        matrix, hadamard(matrix.order, gaussian(2 * (p * q - 1)), gaussian(2 * (p + q)))
    )


@recipe(
    order="4+4p²",
    claims="real, excess 8p(1+p²) = n√(n-4)",
    example="high_excess(3)",
    members=_by_order(lambda p: 4 + 4 * p * p),
)
def high_excess(p: int) -> Term:
    """to_real(M ⊗ H_p) with its negative rows negated: row sums 2p + 2 and 2p - 2.

    Parameters
    ----------
    p : int
        1 or an odd prime power.

    Returns
    -------
    Matrix
        A real Hadamard matrix of order n = 4 + 4p² and excess n√(n - 4). H_p is `skew_regular(p)`,
        and M is `[[1, i], [i, 1]]`.

    Examples
    --------
    >>> high_excess(3).claims["excess"]
    240
    """
    # Rows alternate between the sums 2 - 2p and 2 + 2p.
    rows = Repeating(np.array([MINUS_ONE if p > 1 else ONE, ONE], np.uint8))
    columns = Repeating(np.array([ONE], np.uint8))
    node = Scaled(to_real(regular_double(p)).node, rows, columns, real=True)
    return Term(node, hadamard(node.order, gaussian(2 * p + 2), gaussian(2 * p - 2)))


@recipe(
    order="4(1+p²)(1+q²), q = p+2",
    claims="real, excess 2n(1+pq) = n√(n-16)",
    example="twin_excess(3)",
    members=_by_order(_twin_order),
)
def twin_excess(p: int) -> Term:
    """to_real(H_p ⊗ conj(H_q) ⊗ M) for q = p + 2: row sums 2(pq - 1) and 2(pq + 3).

    Parameters
    ----------
    p : int
        1 or an odd prime power, such that p + 2 is a prime power too.

    Returns
    -------
    Matrix
        A real Hadamard matrix of order n = 4(1 + p²)(1 + q²) and excess n√(n - 16). H_p is
        `skew_regular(p)`, and M is `[[1, i], [i, 1]]`.

    Examples
    --------
    >>> twin_excess(3).claims["row_sums"]
    {36: 520, 28: 520}
    """
    require.twins(p)
    q = p + 2
    matrix = to_real(kron(skew_regular(p), conj(skew_regular(q)), _m()))
    stated = hadamard(matrix.order, gaussian(2 * (p * q - 1)), gaussian(2 * (p * q + 3)))
    return _theorem(matrix, stated)


@recipe(
    order="4(1+p²)²",
    claims="real, row sum 2(1+p²), excess n√n",
    example="regular_real(3)",
    members=_by_order(lambda p: 4 * (1 + p * p) ** 2),
)
def regular_real(p: int) -> Term:
    """to_real(M ⊗ H_p ⊗ conj(H_p)), a regular Hadamard matrix of order 4(1 + p²)².

    Parameters
    ----------
    p : int
        1 or an odd prime power.

    Returns
    -------
    Matrix
        A real Hadamard matrix with row sum 2(1 + p²). H_p is `skew_regular(p)`, and M is `[[1, i],
        [i, 1]]`.

    Examples
    --------
    >>> regular_real(3).claims["row_sums"]
    {20: 400}
    """
    matrix = to_real(kron(_m(), skew_regular(p), conj(skew_regular(p))))
    return _theorem(matrix, hadamard(matrix.order, gaussian(2 * (1 + p * p))))
