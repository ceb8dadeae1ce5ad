"""Recipes for a Hadamard matrix of a given order."""

from __future__ import annotations

import itertools
import math
import operator
import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from distrib import _limits as limits
from distrib._errors import InputError, shorten
from distrib._families import classical, largest, orders, paper
from distrib._families.existence import Wanted, obstruction
from distrib._matrices.primes import divisors, odd_prime_power
from distrib._recipes import sums
from distrib._recipes.operations import conj, kron, negate, normalize, skew_double, to_real
from distrib._recipes.registry import WORDS
from distrib._recipes.term import Term

_BEAM = 12  # products kept for each divisor
_SQUARES = 500  # on either side of an order, among which a regular real matrix is sought
_BRANCHES = 10  # first factors that are followed, of those that lead anywhere

_ORDERS: dict[Callable[..., Term], Callable[[int], int]] = {
    paper.skew_regular: lambda p: 1 + p * p,
    paper.regular_double: lambda p: 2 + 2 * p * p,
    paper.skew_biregular: lambda p: 2 + 2 * p * p,
    paper.high_excess: lambda p: 4 + 4 * p * p,
    paper.twin_excess: lambda p: 4 * (1 + p * p) * (1 + (p + 2) ** 2),
    paper.regular_real: lambda p: 4 * (1 + p * p) ** 2,
}
_RECURSIONS: dict[Callable[..., Term], Callable[[int], int]] = {  # the order of the core
    paper.regular: lambda p: p * p,
    paper.biregular: lambda p: 1 + 2 * p * p,
}

Call = tuple[Callable[..., Term], tuple[int, ...]]


@cache
def _paper_calls() -> dict[int, list[Call]]:
    """Every member of the paper's families, by order."""
    calls: dict[int, list[Call]] = defaultdict(list)
    for p in [1, *filter(odd_prime_power, range(math.isqrt(limits.FIELD_SIZE) + 1))]:
        for family, order in _ORDERS.items():
            if family is not paper.twin_excess or odd_prime_power(p + 2):
                calls[order(p)].append((family, (p,)))
        for family, core in _RECURSIONS.items():
            for k in range(1, limits.STEPS if core(p) > 1 else 0):
                if (n := (core(p) + 1) * core(p) ** k) > 4 * limits.FIND_ORDER:
                    break
                calls[n].append((family, (p, k)))
    return dict(calls)


@lru_cache(maxsize=2**14)
def _members(order: int) -> list[Term]:
    """The members of families that have this order."""
    calls = list(_paper_calls().get(order, []))
    if order & order - 1 == 0:
        calls.append((classical.sylvester, (order.bit_length() - 1,)))
    for family, q, residue in [
        (classical.paley1, order - 1, 3),
        (classical.paley2, order // 2 - 1, 1),
    ]:
        if order % 4 == 0 and q % 4 == residue and q <= limits.FIELD_SIZE and odd_prime_power(q):
            calls.append((family, (q,)))
    if m := largest.blocks_parameter(order):
        calls.append((largest.excess_blocks, (m,)))
    if a := largest.paley_parameter(order):
        calls.append((largest.excess_paley, (a,)))
    members = [family(*arguments) for family, arguments in calls]
    if order > 1 and (regular := orders.chosen(order, real=True, skew=False, regular=True)):
        members.append(regular)
    return members


def excess(matrix: Term) -> sums.Sum:
    return matrix.claims.excess or sums.Sum()


def is_regular(matrix: Term) -> bool:
    return len(matrix.claims.row_sums or ()) == 1


@dataclass(frozen=True)
class _Product:
    factors: tuple[Term, ...]
    quality: complex  # the excess, as a share of n sqrt(n)

    def rank(self) -> tuple[float, int]:
        return -round(abs(self.quality), 12), len(self.factors)

    def matrix(self) -> Term:
        return kron(*self.factors) if len(self.factors) > 1 else self.factors[0]


def _products(order: int, allowed: Callable[[Term], bool]) -> list[Term]:
    """Kronecker products of this order.

    A factor of the largest excess may leave a poor rest, and crowd better products out of the
    search. So it is run once more without such factors.
    """

    def is_plain(matrix: Term) -> bool:
        return WORDS[matrix.call.partition("(")[0]].group in ("paper", "classical")

    found = _searched_products(order, allowed)
    return found + _searched_products(order, lambda matrix: allowed(matrix) and is_plain(matrix))


def _searched_products(order: int, allowed: Callable[[Term], bool]) -> list[Term]:
    """Kronecker products of this order, by backtracking over its divisors, large excess first."""
    members = [m for d in divisors(order) if d % 2 == 0 for m in _members(d) if allowed(m)]
    members += [conj(m) for m in members if is_regular(m) and not m.is_real]
    atoms = [_Product((m,), complex(excess(m)) / m.order**1.5) for m in members]
    atoms.sort(key=lambda atom: (atom.rank(), -atom.factors[0].order))
    sizes = np.array([atom.factors[0].order for atom in atoms], np.int64)

    @cache
    def best(n: int) -> list[_Product]:
        if n == 1:
            return [_Product((), 1)]
        found: list[_Product] = []
        branches = 0
        for k in np.flatnonzero(n % sizes == 0).tolist():
            atom, whole = atoms[k], sizes[k] == n
            if branches < _BRANCHES or whole:
                rest = best(n // int(sizes[k]))
                found += [
                    _Product(atom.factors + r.factors, atom.quality * r.quality) for r in rest
                ]
                branches += bool(rest)
        distinct: dict[tuple[float, float], _Product] = {}
        for each in sorted(found, key=_Product.rank):
            distinct.setdefault((round(each.quality.real, 9), round(each.quality.imag, 9)), each)
        return list(distinct.values())[:_BEAM]

    return [product.matrix() for product in best(order) if product.factors]


def _made_real(x: Term) -> Term:
    """`to_real`, turned so that both parts of the excess count."""
    return to_real(conj(x) if excess(x).re * excess(x).im < 0 else x)


def _skew(order: int) -> list[Term]:
    halves = _skew(order // 2) if order % 4 == 0 else []
    return [m for m in _members(order) if m.claims.skew] + [skew_double(m) for m in halves[:1]]


def _norm(matrix: Term) -> int:
    return sums.norm(excess(matrix))


def _choices(*, is_required: bool) -> list[bool]:
    """With a property first, and then without it if that is allowed."""
    return [True] if is_required else [True, False]


def _distinct(ranked: list[Term]) -> Iterator[Term]:
    """The first of the recipes with the same factors, whatever their order, signs and conjugates.

    A compound recipe must also offer something that no earlier one does.
    """
    seen: set[object] = set()
    for m in ranked:
        kind = m.is_real, bool(m.claims.skew), is_regular(m)
        factors = kind, *sorted(re.findall(r"\w+\(\d[\d, ]*\)", m.recipe))
        if factors not in seen and (m.calls == 1 or (kind, _norm(m)) not in seen):
            yield m
        seen |= {factors, (kind, _norm(m))}


def find(order: int, wanted: Wanted) -> list[Term]:
    """Recipes of this order: the real ones first, by excess, and then the others."""
    if isinstance(order, bool) or not hasattr(order, "__index__"):
        raise InputError(f"The order must be a whole number, not {shorten(repr(order))}.")
    order = operator.index(order)
    if not 1 <= order <= limits.FIND_ORDER:
        raise InputError(f"The order must be from 1 to {limits.FIND_ORDER:,}, not {order}.")

    def usable(matrix: Term) -> bool:
        return is_regular(matrix) or not wanted.regular

    found = _skew(order) + _members(order)
    if not wanted.skew:
        found += _products(order, lambda m: usable(m) and m.is_real)
        if order % 4 == 0:
            found += [_made_real(x) for x in _products(order // 2, usable) if not x.is_real]
        if not wanted.real:
            found += _products(order, usable)
        found = [negate(m) if m.is_real and excess(m).re < 0 else m for m in found]
    for real in [] if wanted.regular else _choices(is_required=wanted.real):
        for skew in _choices(is_required=wanted.skew):
            # The catalogue only fills gaps. Where its excess is unknown, normalising makes it n.
            is_met = any(m.is_real >= real and (m.claims.skew or not skew) for m in found)
            if not is_met and (m := orders.chosen(order, real=real, skew=skew)):
                found.append(normalize(m) if m.claims.excess is None else m)
    fitting = {
        m.recipe: m
        for m in found
        if usable(m) and (m.is_real or not wanted.real) and (m.claims.skew or not wanted.skew)
    }
    ranked = sorted(fitting.values(), key=lambda m: (not m.is_real, -_norm(m), m.calls))
    return list(_distinct(ranked))


def every_real(order: int) -> list[Term]:
    """The real matrices of `find`, and those of the catalogue that it lists only to fill a gap."""
    found = find(order, Wanted(real=True)) + orders.constructions(order)
    if order % 8 == 0:
        found += [kron(half, classical.sylvester(1)) for half in orders.constructions(order // 2)]
    return list({matrix.recipe: matrix for matrix in found}.values())


def _regular_orders(limit: int) -> NDArray[np.int64]:
    """Every order up to the limit that is a product of the regular quaternary families."""
    kinds = (paper.skew_regular, paper.regular)
    found = [growing := np.ones(1, np.int64)]
    for n, calls in sorted(_paper_calls().items()):
        if any(family in kinds for family, _ in calls):
            grown = [growing[growing <= limit // n]]
            while grown[-1].size:
                grown.append(grown[-1][grown[-1] <= limit // n] * n)
            found += grown[1:]
            growing = np.concatenate(grown)
    return np.sort(np.concatenate(found))


def _candidates(order: int, wanted: Wanted) -> list[Iterable[int]]:
    """Orders worth trying: those below this one and those above, the closest first."""
    if wanted.regular:
        if wanted.skew:
            sparse = np.append(1, 1 + np.arange(1, math.isqrt(limits.FIELD_SIZE), 2) ** 2)
        else:
            sparse = _regular_orders(min(order + order // 8 + 100, limits.FIND_ORDER))
        if not wanted.skew:
            nearby = np.arange(-_SQUARES, _SQUARES) + math.isqrt(order) // 2
            squares = np.append(1, 4 * nearby[nearby > 0] ** 2)
            squares = squares[squares <= limits.FIND_ORDER]
            sparse = squares if wanted.real else np.union1d(sparse, squares)
        return [map(int, sparse[sparse < order][::-1]), map(int, sparse[sparse > order])]
    # Beyond the largest field, a skew matrix is a smaller one doubled several times.
    step = 2 << (order // limits.FIELD_SIZE).bit_length() * wanted.skew
    below = range((order - 1) // step * step, 0, -step)
    return [below, range((order // step + 1) * step, limits.FIND_ORDER + 1, step)]


def nearest(order: int, wanted: Wanted) -> list[int]:
    """The closest order below and the closest above for which `find` has a recipe."""
    found: list[int] = []
    for side in _candidates(order, wanted):
        possible = (n for n in itertools.islice(side, 5000) if not obstruction(n, wanted))
        found += itertools.islice((n for n in possible if find(n, wanted)), 1)
    return found
