"""The one matrix that stands for each order.

People keep what `hadamard` gives, so THESE RULES NEVER CHANGE, nor do the limits and the table
rows that they consult. A new construction goes into a new function of `_EDITIONS`, which is asked
only where all the earlier ones have no answer, and which reads a table of its own.

Each order is an odd number times a power of two. The first edition finds, for the odd number,
the least such order that it can build, and doubles that.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

from distrib._base import limits
from distrib._base.errors import InputError
from distrib._families import regular_orders, sequences
from distrib._families.catalogue import is_szekeres
from distrib._families.existence import Wanted, absence
from distrib._families.sequences import is_field, listed
from distrib._matrices.primes import divisors, factorise, odd_prime_power
from distrib._recipes import requirements as require
from distrib._recipes.parser import matrix_of
from distrib._recipes.registry import Heading
from distrib._recipes.term import Term
from distrib._recipes.tree import Call, call

recipe = Heading("by order", place=1).recipe

_LARGEST = 2**26  # order of a single construction, but for the paper's recursion
_ODD_PART = 10**14  # the largest that is factorised
_ADVISED = 10**8  # the largest order for which a refusal looks for others
_FACTOR = 2**21  # the largest odd part of a product's first factor
_SPLITS = 12  # first factors that a product tries
_PALEY_FIELD = 2**25  # the largest field of Paley's matrices
_MOST_TWOS = 25  # factors of 2 in the order of a single construction
_TWOS_ALWAYS_TRIED = 4  # up to so many, even an order above `_LARGEST` is tried


class _Choice(NamedTuple):
    """A recipe, with the order of its matrix."""

    order: int
    recipe: Call


def _is_paley(q: int, residue: int) -> bool:
    return q % 4 == residue and q <= _PALEY_FIELD and bool(odd_prime_power(q))


class _Kind(NamedTuple):
    """What a matrix must be, and the edition whose tables may be used."""

    real: bool
    skew: bool
    edition: int


def _skew(n: int, kind: _Kind) -> Iterator[Call]:
    """The skew constructions of order n, from the most preferred."""
    if _is_paley(n - 1, 3):
        yield call("paley1", n - 1)
    if not kind.real and _is_paley(n - 1, 1):
        yield call("skew_conference", n - 1)
    if n % 4 == 0 and is_szekeres(n // 2 - 1):
        yield call("szekeres", n // 2 - 1)
    if n % 4 == 0 and is_field(n // 4 - 1, 9, 16):
        yield call("wallis_whiteman", n // 4 - 1)
    if n % 3 == 0 and is_field(n // 3 - 1, 3):
        yield call("paley_blocks", 3, n // 3 - 1)
    if listed(n, "skew", edition=kind.edition):
        yield call("published", n)


def _real(n: int, edition: int) -> Iterator[Call]:
    """The other real constructions of order n, from the most preferred."""
    if n % 4:
        return
    if _is_paley(n // 2 - 1, 1):
        yield call("paley2", n // 2 - 1)
    lengths = divisors(n // 4) if n // 4 <= limits.SEQUENCE else ()
    for t in lengths:
        if sequences.williamson(n // 4 // t) and sequences.t_sequences(t, edition):
            yield call("cooper_wallis", t, n // 4 // t)
        if is_field(n // t - 1, 3) and sequences.t_sequences(t, edition):
            yield call("paley_blocks", t, n // t - 1)
    if listed(n, "plain", "bordered", "wide", edition=edition):
        yield call("published", n)
    if is_field(n // 4, 1):
        smaller = _answer(n // 4 - 1, _Kind(real=True, skew=False, edition=edition))
        if smaller:
            yield call("miyamoto", smaller)


def _quaternary(n: int, edition: int) -> Iterator[Call]:
    """The other quaternary constructions of order n, from the most preferred."""
    if is_field(2 * n - 1, 3):
        yield call("half_paley", 2 * n - 1)
    if n % 4 == 2 and sequences.williamson(n // 2):
        yield call("szollosi", n // 2)
    if is_field(n // 2 - 2, 1):
        skew = _answer((n + 2) // 4, _Kind(real=False, skew=True, edition=edition))
        if skew:
            yield call("yamada", skew)
    if listed(n, "conference", edition=edition):
        yield call("published", n)


def _recursive(n: int, kind: _Kind) -> Iterator[Call]:
    """The paper's recursion takes a skew matrix of order q + 1 to the orders (q + 1) q**k."""
    for k in range(1, n.bit_length() * 2 // 3):  # q is 3 or more, so each step takes over 1.5 bits
        q = round(n ** (1 / (k + 1)) - 1 / (k + 1))
        if (q + 1) * q**k == n and q > 1:
            x = _answer(q + 1, kind._replace(skew=True))
            if x:
                yield call("evaluate", call("recurse", call("skew_design", x), x, k), a=1, b=1)


def _single(n: int, kind: _Kind) -> Iterator[Call]:
    """The constructions of an even order that are no products, from the most preferred."""
    yield from _skew(n, kind)
    if kind.skew:
        return
    yield from _real(n, kind.edition)
    if not kind.real:
        yield from _quaternary(n, kind.edition)
    yield from _recursive(n, kind)


def _fewest_twos(kind: _Kind) -> int:
    """How often 2 must divide the order."""
    return 2 if kind.real else 1


@lru_cache(maxsize=2**14)
def _least_single(odd: int, kind: _Kind) -> _Choice | None:
    """The single construction of the least order that has this odd part."""
    for twos in range(_fewest_twos(kind), _MOST_TWOS + 1):
        n = odd << twos
        if twos > _TWOS_ALWAYS_TRIED and n > _LARGEST:
            break
        for tree in _single(n, kind):
            return _Choice(n, tree)
    return None


def _amicable(first: int, second: int, kind: _Kind) -> _Choice | None:
    """A skew product with these two odd parts. The first is that of a matrix of Paley's."""
    fields = ((first << twos) - 1 for twos in range(2, _MOST_TWOS + 1))
    q = next((q for q in fields if _is_paley(q, 3)), None)
    if q is None:
        return None
    rest = _least(second, kind)
    if rest is None:
        return None
    return _Choice(rest.order * (q + 1), call("amicable", rest.recipe, q))


def _kronecker(first: int, second: int, kind: _Kind) -> _Choice | None:
    """A Kronecker product with these two odd parts. The first is that of a single construction."""
    one = _least_single(first, kind)
    if one is None:
        return None
    rest = _least(second, kind)
    if rest is None:
        return None
    return _Choice(one.order * rest.order, call("kron", one.recipe, rest.recipe))


def _products(odd: int, kind: _Kind) -> Iterator[_Choice]:
    """Products with this odd part. Unless they are skew, the first factor has its largest prime."""
    prime = 1 if kind.skew else max(factorise(odd))
    firsts = [a for a in divisors(odd)[1:-1] if a % prime == 0 and a <= _FACTOR]
    product = _amicable if kind.skew else _kronecker
    for a in reversed(firsts[-_SPLITS:]):
        if choice := product(a, odd // a, kind):
            yield choice


@lru_cache(maxsize=2**14)
def _least(odd: int, kind: _Kind) -> _Choice | None:
    """The recipe of the least order that has this odd part; of equals, the first that is found."""
    one = _least_single(odd, kind)
    found = [one] if one else []
    if not one or one.order > odd << _fewest_twos(kind):
        found += _products(odd, kind)
        if kind.real and not kind.skew:
            half = _least(odd, kind._replace(real=False))
            if half:
                found.append(_Choice(2 * half.order, call("to_real", half.recipe)))
    return min(found, key=lambda choice: choice.order, default=None)


def _answer(n: int, kind: _Kind) -> Call | None:
    """The recipe of order n: that of the least order with its odd part, doubled k times."""
    odd = n // (n & -n)  # n & -n is the largest power of two that divides n
    if odd == 1:
        base: _Choice | None = _Choice(1, call("sylvester", 0))
    else:
        base = _least(odd, kind) if odd <= _ODD_PART and odd < n else None
    if base is None or n % base.order:
        return None
    k = (n // base.order).bit_length() - 1
    if k == 0:
        return base.recipe
    if kind.skew:
        return call("doubling", base.recipe, k)
    return call("kron", base.recipe, call("sylvester", k)) if odd > 1 else call("sylvester", k)


def _first(n: int, real: bool, skew: bool) -> Call | None:
    return _answer(n, _Kind(real, skew, edition=1))


def _second(n: int, real: bool, skew: bool) -> Call | None:
    """The same rules, with the rows of the second table too."""
    return _answer(n, _Kind(real, skew, edition=2))


_EDITIONS: list[Callable[[int, bool, bool], Call | None]] = [_first, _second]


def _recipe(n: int, real: bool, skew: bool) -> Call | None:
    """The answer of the earliest edition that has one."""
    return next(filter(None, (edition(n, real, skew) for edition in _EDITIONS)), None)


def _regular_recipe(n: int, real: bool, skew: bool) -> Call | None:
    def plain(order: int) -> Call | None:
        return _first(order, real=True, skew=False) or _second(order, real=True, skew=False)

    if skew:
        return regular_orders.skew(n) if n == 1 or not real else None
    return regular_orders.real(n, plain) if real else regular_orders.quaternary(n, plain)


def chosen(n: int, *, real: bool, skew: bool, regular: bool = False) -> Term | None:
    """The matrix of `hadamard`, under the name of its construction."""
    tree = _regular_recipe(n, real, skew) if regular else _recipe(n, real, skew)
    return matrix_of(tree) if tree else None


def constructions(n: int) -> list[Term]:
    """Every real matrix of an order that a single construction of the catalogue gives."""
    kind = _Kind(real=True, skew=False, edition=sequences.LATEST)
    trees = [*_single(n, kind), _recipe(n, real=True, skew=False)]
    return [matrix_of(tree) for tree in dict.fromkeys(trees) if tree]


def block_advice(n: int, *, real: bool, skew: bool = False) -> str:
    """For an order without a matrix, a sentence on the largest block that divides it."""
    if n > _ADVISED:
        return ""
    block = next(d for d in reversed(divisors(n)) if _recipe(d, real, skew))
    if block == 1:
        return f"No block larger than 1 divides {n:,}."
    matrix = call("hadamard", block, skew=skew or None, real=None if real else False)
    blocks = call("kron", call("identity", n // block), matrix)
    return f"The largest block that divides {n:,} is {block:,}, as in {blocks}."


def _alternatives(n: int, *, real: bool, skew: bool) -> str:
    """What to do with vectors of a length that has no matrix: pad them, or cut them up."""
    if n > _ADVISED:
        return "`distrib find` names the nearest orders."
    following = next(m for m in itertools.count(n + 1) if _recipe(m, real, skew))
    return f"The next order with one is {following:,}. {block_advice(n, real=real, skew=skew)}"


@recipe(order="n", claims="any order that the catalogue reaches", example="hadamard(92)")
def hadamard(n: int, skew: bool = False, real: bool = True, regular: bool = False) -> Term:
    """A Hadamard matrix of order n. Its entries are the same in every release.

    For a power of two it is Sylvester's. Otherwise it has the largest Sylvester factor that the
    catalogue allows.

    Parameters
    ----------
    n : int
        The order.
    skew : bool, default False
        Require `H + H* = 2I`.
    real : bool, default True
        Require entries ±1. If False the matrix may be quaternary, which reaches orders 2 mod 4.
    regular : bool, default False
        Require all rows and columns to have one sum, which in a real matrix is √n.

    Returns
    -------
    Matrix
        A Hadamard matrix of order n.

    Raises
    ------
    InputError
        If there is no such matrix, or no construction of one here. The message says which.

    Examples
    --------
    >>> hadamard(13696)
    <distrib.Matrix hadamard(13696): order 13,696, real>
    """
    require.order(n)
    found = chosen(n, real=real, skew=skew, regular=regular)
    if found is None and regular:
        flags = " --skew" if skew and not real else ""
        if real:
            flags += " --real"
        advice = f"`distrib find {n} --regular{flags}` names the nearest orders."
        raise InputError(f"{absence(n, Wanted(real, skew, regular))} {advice}")
    if found is None:
        advice = _alternatives(n, real=real, skew=skew)
        if real and n % 4 == 2:
            advice += " Try real=False for a quaternary one."
        raise InputError(f"{absence(n, Wanted(real, skew))} {advice}")
    return Term(found.node, replace(found.claims, stands_for=found.call))
