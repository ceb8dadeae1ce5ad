"""Recipes for a Hadamard matrix of a given order."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from distrib._base import limits
from distrib._base.errors import InputError, shorten
from distrib._families import classical, orders, paper
from distrib._families.existence import Wanted, obstruction
from distrib._matrices.primes import divisors
from distrib._recipes import sums
from distrib._recipes.operations import conj, kron, negate, normalize, skew_double, to_real
from distrib._recipes.registry import RECIPES
from distrib._recipes.term import Term
from distrib._recipes.tree import Call, walk

_BEAM = 12  # products kept for each divisor
_SQUARES = 500  # on either side of an order, among which a regular real matrix is sought
_BRANCHES = 10  # first factors that are followed, of those that lead anywhere
_MOST_TRIED = 5000  # orders on either side, in the search for the nearest


@lru_cache(maxsize=2**14)
def _members(order: int) -> list[Term]:
    """The members of families that have this order. Of two that tie, the earlier is offered."""
    found = [
        (family.heading.place, arguments, family.function)
        for family in RECIPES.values()
        if family.members
        for arguments in family.members(order)
    ]
    found.sort(key=lambda each: each[:2])  # by section, and then the smallest parameters first
    members = [function(*arguments) for _, arguments, function in found]
    regular = orders.chosen(order, real=True, skew=False, regular=True) if order > 1 else None
    if regular:
        members.append(regular)
    return members


def excess(matrix: Term) -> sums.Sum:
    """The excess that is claimed, or 0 if none is."""
    return matrix.claims.excess or sums.Sum()


def is_regular(matrix: Term) -> bool:
    return len(matrix.claims.row_sums or ()) == 1


@dataclass(frozen=True)
class _Factors:
    """The factors of a Kronecker product that the search is weighing."""

    factors: tuple[Term, ...]
    quality: complex  # the excess, as a share of n sqrt(n)

    def rank(self) -> tuple[float, int]:
        """A key that sorts the best first: the largest excess, and then the fewest factors."""
        return -round(abs(self.quality), 12), len(self.factors)

    def matrix(self) -> Term:
        return kron(*self.factors) if len(self.factors) > 1 else self.factors[0]


def _products(order: int, allowed: Callable[[Term], bool]) -> list[Term]:
    """Kronecker products of this order.

    A factor of the largest excess may leave a poor rest, and crowd better products out of the
    search. So it is run once more without such factors.
    """

    def is_plain(matrix: Term) -> bool:
        return RECIPES[matrix.tree.name].group in ("paper", "classical")

    found = _searched_products(order, allowed)
    return found + _searched_products(order, lambda matrix: allowed(matrix) and is_plain(matrix))


def _searched_products(order: int, allowed: Callable[[Term], bool]) -> list[Term]:
    """Kronecker products of this order, by backtracking over its divisors, large excess first."""
    members = [m for d in divisors(order) if d % 2 == 0 for m in _members(d) if allowed(m)]
    members += [conj(m) for m in members if is_regular(m) and not m.is_real]
    atoms = [_Factors((m,), complex(excess(m)) / m.order**1.5) for m in members]
    atoms.sort(key=lambda atom: (atom.rank(), -atom.factors[0].order))
    sizes = np.array([atom.factors[0].order for atom in atoms], np.int64)

    @cache
    def best(n: int) -> list[_Factors]:
        if n == 1:
            return [_Factors((), 1)]
        found: list[_Factors] = []
        branches = 0
        for k in np.flatnonzero(n % sizes == 0).tolist():
            atom = atoms[k]
            is_whole = sizes[k] == n
            if branches < _BRANCHES or is_whole:
                rest = best(n // int(sizes[k]))
                found += [
                    _Factors(atom.factors + r.factors, atom.quality * r.quality) for r in rest
                ]
                if rest:
                    branches += 1
        distinct: dict[tuple[float, float], _Factors] = {}
        for each in sorted(found, key=_Factors.rank):
            distinct.setdefault((round(each.quality.real, 9), round(each.quality.imag, 9)), each)
        return list(distinct.values())[:_BEAM]

    return [product.matrix() for product in best(order) if product.factors]


def _made_real(x: Term) -> Term:
    """`to_real`, turned so that both parts of the excess count."""
    return to_real(conj(x) if excess(x).re * excess(x).im < 0 else x)


def _skew(order: int) -> list[Term]:
    """The skew members of this order, and the double of one of half the order."""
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
        factors = (
            kind,
            *sorted(str(x) for x in walk(m.tree) if isinstance(x, Call) and x.calls == 1),
        )
        if factors not in seen and (m.tree.calls == 1 or (kind, _norm(m)) not in seen):
            yield m
        seen |= {factors, (kind, _norm(m))}


def _compounds(order: int, wanted: Wanted) -> list[Term]:
    """Kronecker products of this order, and the real forms of those of half the order."""

    def usable(matrix: Term) -> bool:
        return is_regular(matrix) or not wanted.regular

    found = _products(order, lambda m: usable(m) and m.is_real)
    if order % 4 == 0:
        found += [_made_real(x) for x in _products(order // 2, usable) if not x.is_real]
    if not wanted.real:
        found += _products(order, usable)
    return found


def _fits(matrix: Term, wanted: Wanted) -> bool:
    """Whether a matrix claims every property that is wanted."""
    if wanted.real and not matrix.is_real:
        return False
    if wanted.skew and not matrix.claims.skew:
        return False
    return is_regular(matrix) or not wanted.regular


def _fill_gaps(found: list[Term], order: int, wanted: Wanted) -> None:
    """Add the catalogue's matrix for each kind, real or not and skew or not, that is missing."""
    for real in _choices(is_required=wanted.real):
        for skew in _choices(is_required=wanted.skew):
            kind = Wanted(real=real, skew=skew)
            if any(_fits(m, kind) for m in found):
                continue
            if m := orders.chosen(order, real=real, skew=skew):
                # Where its excess is unknown, normalising makes it n.
                found.append(normalize(m) if m.claims.excess is None else m)


def find(order: int, wanted: Wanted) -> list[Term]:
    """Recipes of this order: the real ones first, by excess, and then the others."""
    if isinstance(order, bool) or not hasattr(order, "__index__"):
        raise InputError(f"The order must be a whole number, not {shorten(repr(order))}.")
    order = operator.index(order)
    if not 1 <= order <= limits.FIND_ORDER:
        raise InputError(f"The order must be from 1 to {limits.FIND_ORDER:,}, not {order}.")

    found = _skew(order) + _members(order)
    if not wanted.skew:
        found += _compounds(order, wanted)
        found = [negate(m) if m.is_real and excess(m).re < 0 else m for m in found]
    if not wanted.regular:
        _fill_gaps(found, order, wanted)
    fitting = {m.recipe: m for m in found if _fits(m, wanted)}
    ranked = sorted(fitting.values(), key=lambda m: (not m.is_real, -_norm(m), m.tree.calls))
    return list(_distinct(ranked))


def every_real(order: int) -> list[Term]:
    """The real matrices of `find`, and those of the catalogue that it lists only to fill a gap."""
    found = find(order, Wanted(real=True)) + orders.constructions(order)
    if order % 8 == 0:
        found += [kron(half, classical.sylvester(1)) for half in orders.constructions(order // 2)]
    return list({matrix.recipe: matrix for matrix in found}.values())


def _regular_orders(limit: int) -> NDArray[np.int64]:
    """Every order up to the limit that is a product of the regular quaternary families."""
    growing = np.ones(1, np.int64)  # the products so far that may take another factor
    found = [growing]
    for n in paper.regular_orders():
        grown = [growing[growing <= limit // n]]
        while grown[-1].size:
            grown.append(grown[-1][grown[-1] <= limit // n] * n)
        found += grown[1:]
        growing = np.concatenate(grown)
    return np.sort(np.concatenate(found))


def _regular_candidates(order: int, wanted: Wanted) -> NDArray[np.int64]:
    """The orders around this one that a regular matrix here may have, from the least."""
    if wanted.skew:
        odd = np.arange(1, math.isqrt(limits.FIELD_SIZE), 2)
        return np.append(1, 1 + odd**2)
    nearby = np.arange(-_SQUARES, _SQUARES) + math.isqrt(order) // 2
    squares = np.append(1, 4 * nearby[nearby > 0] ** 2)
    squares = squares[squares <= limits.FIND_ORDER]
    if wanted.real:
        return squares
    reach = order + order // 8 + 100  # a margin above, in which to meet the next product
    return np.union1d(_regular_orders(min(reach, limits.FIND_ORDER)), squares)


def _candidates(order: int, wanted: Wanted) -> list[Iterable[int]]:
    """Orders worth trying: those below this one and those above, the closest first."""
    if wanted.regular:
        sparse = _regular_candidates(order, wanted)
        return [map(int, sparse[sparse < order][::-1]), map(int, sparse[sparse > order])]
    step = 2
    if wanted.skew:
        # Beyond the largest field, a skew matrix is a smaller one doubled several times.
        doublings = (order // limits.FIELD_SIZE).bit_length()
        step *= 2**doublings
    below = range((order - 1) // step * step, 0, -step)
    return [below, range((order // step + 1) * step, limits.FIND_ORDER + 1, step)]


def nearest(order: int, wanted: Wanted) -> list[int]:
    """The closest order below and the closest above for which `find` has a recipe."""
    found: list[int] = []
    for side in _candidates(order, wanted):
        possible = (n for n in itertools.islice(side, _MOST_TRIED) if not obstruction(n, wanted))
        found += itertools.islice((n for n in possible if find(n, wanted)), 1)
    return found
