"""A matrix of ±1 and order 4k + 1 with a large determinant, from Hadamard matrices of order 4k."""

from __future__ import annotations

import math
import operator
import time
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from distrib import _targets as targets
from distrib._base.errors import IncompleteError, InputError, shorten
from distrib._compute.check import choose_seed
from distrib._compute.estimates import Estimate
from distrib._engine.runner import Runner
from distrib._engine.stage import batches
from distrib._families import find
from distrib._recipes.matrix import Matrix
from distrib._recipes.term import Term
from distrib._searches import search
from distrib._searches.determinant.exact import determinant_of
from distrib._searches.determinant.tries import Tries

_LARGEST_ORDER = 401
_SECONDS = 30.0
_ENTRY_BYTES = 32  # that the search holds for each entry of each start


@dataclass(frozen=True)
class Determinant:
    """The result of `determinant`: a matrix of ±1 with a large determinant.

    A larger one may exist, unless it is `proved`.

    Attributes
    ----------
    order : int
        The number of rows, 4k + 1.
    determinant : int
        The exact determinant, worked out from the entries. It is positive.
    bound : int
        Barba's upper bound for this order, rounded down.
    recipe : str
        The recipe of the Hadamard matrix of order 4k that it comes from.
    method : str
        How that was extended: `"border"`, `"three rows"` or `"three columns"`.
    flips : int
        The number of single entries that were negated afterwards.
    seed : int
        The seed of the search's random choices.
    seconds : float
        The time that it took.
    matrix : Matrix
        The matrix that was found.

    Examples
    --------
    >>> found = determinant(5, seed=0)
    >>> found.determinant, found.bound, found.proved
    (48, 48, True)
    """

    order: int
    determinant: int
    bound: int
    recipe: str
    method: str
    flips: int
    seed: int
    seconds: float
    matrix: Matrix = field(repr=False)

    @property
    def share(self) -> float:
        """The determinant divided by Barba's bound."""
        return math.sqrt(Fraction(self.determinant**2, _squared_bound(self.order)))

    @property
    def proved(self) -> bool:
        """Whether it meets the bound, and so is the largest."""
        return self.determinant**2 == _squared_bound(self.order)

    @property
    def factor(self) -> Fraction:
        """The c in `2**(4k) * k**(2k - 1) * c`, by which tables give such a determinant."""
        k = self.order // 4
        return Fraction(self.determinant, 2 ** (4 * k) * k ** (2 * k - 1))

    def to_json(self) -> dict[str, Any]:
        """Return the result as `distrib determinant --json` prints it.

        Returns
        -------
        dict
            Plain values, ready for `json.dumps`.
        """
        return {
            **{name: value for name, value in vars(self).items() if name != "matrix"},
            "share": self.share,
            "proved": self.proved,
            "factor": str(self.factor),
            "seconds": round(self.seconds, 3),
        }


def _squared_bound(order: int) -> int:
    """Barba's bound is the root of (2n - 1) (n - 1)**(n - 1), for an odd order n."""
    return int((2 * order - 1) * (order - 1) ** (order - 1))


def starts(order: Any) -> list[Term]:
    """The Hadamard matrices that lead to an order. An order that none leads to is refused."""
    if isinstance(order, bool) or not hasattr(order, "__index__"):
        raise InputError(f"The order must be a whole number, not {shorten(repr(order))}.")
    order = operator.index(order)
    if order % 4 == 0 and order > 0:
        raise InputError(
            f"At order {order}, a multiple of 4, the largest determinant is that of a Hadamard "
            f"matrix: see hadamard({order}). This search is for an order 4k + 1."
        )
    if order % 4 != 1 or order < 5:
        raise InputError(
            f"The order must be 4k + 1, from 5 on, and {order} is not: the search adds a row and "
            "a column to a Hadamard matrix of order 4k."
        )
    if order > _LARGEST_ORDER:
        raise InputError(
            f"The order may be {_LARGEST_ORDER} at most, not {order}: the work of trying all "
            "triples of rows grows with its fifth power."
        )
    return find.every_real(order - 1)


def estimate(matrices: list[Term], runner: Runner, seconds: float | None) -> Estimate:
    """The cost of a search that takes all of its time."""
    search.require_time(seconds)
    memory = _ENTRY_BYTES * sum(each.order**2 for each in matrices)
    return search.estimate(memory, seconds or _SECONDS, runner.workers)


def search_for(
    matrices: list[Term], runner: Runner, *, seconds: float | None, seed: int | None
) -> Determinant:
    """The best that the time allows, from some Hadamard matrices of one order."""
    started = time.monotonic()
    seed = choose_seed(seed)
    search.require_time(seconds)
    order = matrices[0].order + 1
    goal = math.log(_squared_bound(order)) / 2
    payload = Tries([each.node.whole() for each in matrices], seed, goal)
    best = payload.one(0)
    if not payload.is_enough(best):
        graph = batches(Tries.several, Tries.keep_best)
        best = search.keep_trying(payload, best, seconds or _SECONDS, runner, lambda: graph)
    signs = best.matrix.copy()
    value = determinant_of(signs)
    if not value or not math.isclose(math.log(abs(value)), best.logarithm, abs_tol=1e-6):
        raise IncompleteError("The matrix does not have the determinant that was found.")
    if value < 0:
        signs[0] = -signs[0]
    return Determinant(
        order=order,
        determinant=abs(value),
        bound=math.isqrt(_squared_bound(order)),
        recipe=matrices[best.start].recipe,
        method=best.method,
        flips=best.flips,
        seed=seed,
        seconds=time.monotonic() - started,
        matrix=Matrix(targets.open_one(signs)),
    )
