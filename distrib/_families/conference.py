"""Conference matrices: a zero diagonal, signs elsewhere, and CCᵀ = (n - 1)I."""

from __future__ import annotations

import math

from distrib._base import limits
from distrib._base.errors import InputError
from distrib._families import orders
from distrib._families.classical import identity, paley_conference, recipe
from distrib._families.existence import is_sum_of_two_squares
from distrib._matrices.codes import ONE
from distrib._matrices.primes import odd_prime_power
from distrib._recipes import requirements as require
from distrib._recipes.algebra import add, block, matrix, ones, submatrix
from distrib._recipes.claims import Claims
from distrib._recipes.operations import kron, negate, skew_core
from distrib._recipes.term import Term

_TURYN = "Turyn 1971"


def _without_diagonal(skew: Term) -> Term:
    """Q, from I + Q."""
    return add(skew, negate(identity(skew.order)))


def _core(q: int) -> Term | None:
    """A core W of order q, for which WJ = 0 and WWᵀ = qI - J."""
    if q % 4 == 3:
        skew = orders.chosen(q + 1, real=True, skew=True)
        return _without_diagonal(skew_core(skew)) if skew else None
    symmetric = _construction(q + 1)  # whose first row and column hold ones
    return submatrix(symmetric, 1, 1, q) if symmetric else None


def _turyn_square(w: Term) -> Term:
    """W ⊗ W + I ⊗ J - J ⊗ I, with a border of ones."""
    i, j = identity(w.order), ones(w.order)
    return block([[0, 1], [1, add(kron(w, w), kron(i, j), negate(kron(j, i)))]])


def _construction(n: int) -> Term | None:
    """The first construction that gives the order. THIS CHOICE NEVER CHANGES."""
    if n == 2:
        return matrix("0 1; 1 0")
    if n - 1 <= limits.FIELD_SIZE and odd_prime_power(n - 1):
        return paley_conference(n - 1)
    if n % 4 == 0:
        skew = orders.chosen(n, real=True, skew=True)
        return _without_diagonal(skew) if skew else None
    q = math.isqrt(n - 1)
    core = _core(q) if q * q == n - 1 else None
    return _turyn_square(core) if core else None


def _absence(n: int) -> str:
    what = f"A conference matrix of order {n:,}"
    if n % 2:
        return f"{what} cannot exist: the order must be even."
    if n % 4 == 2 and n <= limits.FIND_ORDER and not is_sum_of_two_squares(n - 1):
        return f"{what} cannot exist: {n - 1:,} would have to be a sum of two squares."
    source = "a real skew Hadamard matrix of that order"
    if n % 4:
        source = f"{n - 1:,} to be the square of the order of a known core"
    return (
        f"{what} may exist, but there is no construction here. Paley's needs a field of "
        f"{n - 1:,} elements, and the other needs {source}."
    )


@recipe(
    order="n",
    claims="real, zero diagonal, weight n - 1",
    example="conference(226)",
)
def conference(n: int) -> Term:
    """A conference matrix: symmetric for n ≡ 2, and antisymmetric for n ≡ 0 (mod 4).

    It is Paley's if n - 1 is a prime power. Otherwise it is a real skew Hadamard matrix without its
    diagonal, or Turyn's square of a smaller one.

    Parameters
    ----------
    n : int
        The order.

    Returns
    -------
    Matrix
        A weighing matrix of weight n - 1, with zeros on its diagonal.

    Raises
    ------
    InputError
        If there is no such matrix, or no construction of one here. The message says which.

    Examples
    --------
    >>> conference(226).claims
    {'orthogonal': True, 'type': {'1': 225}, 'symmetric': True}
    """
    if n < 2:
        raise InputError(f"The order must be 2 or more, not {n}.")
    require.order(n)
    found = None if n % 2 else _construction(n)
    if found is None:
        raise InputError(_absence(n))
    credit = (_TURYN,) if found.tree.name == "block" else ()
    stated = Claims(
        {ONE: n - 1},
        symmetry=1 if n % 4 else -1,
        credits=credit + found.claims.credits,
        stands_for=found.call,
    )
    return Term(found.node, stated)
