"""Two families whose excess meets the bound of Kounias and Farmakis, and so is the largest."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from distrib._base import limits
from distrib._base.errors import InputError
from distrib._families import orders, sequences
from distrib._families.catalogue import published
from distrib._matrices import codes
from distrib._matrices.blocks import Blocks, Part
from distrib._matrices.codes import MINUS_ONE, ONE, ZERO, A, B, Codes
from distrib._matrices.developed import Developed
from distrib._matrices.entrywise import (
    ConferenceDesign,
    FirstRow,
    Recoded,
    Repeating,
    Scaled,
    SkewDesign,
    minus,
    switched,
)
from distrib._matrices.fields import conference
from distrib._matrices.linear import apply
from distrib._matrices.logarithms import logarithms
from distrib._matrices.node import Constant, Dense, Node
from distrib._matrices.primes import odd_prime_power
from distrib._matrices.substitution import substitute
from distrib._recipes import requirements as require
from distrib._recipes.claims import Claims
from distrib._recipes.registry import Heading
from distrib._recipes.sums import gaussian, tally
from distrib._recipes.term import Term

recipe = Heading("largest excess", place=6).recipe

_X = 1 - 2 * np.eye(4, dtype=int)  # J - 2I
_TURN = np.kron(np.eye(2, dtype=int), [[0, 1], [-1, 0]])


def _coded(signs: Any) -> Codes:
    """The code of -1 for each negative number, and that of 1 for the others."""
    return np.where(np.asarray(signs) < 0, MINUS_ONE, ONE).astype(np.uint8)


@dataclass(eq=False)
class _ByQuarters:
    """A diagonal with one sign on the first `head` places of each quarter, and one on the rest."""

    quarter: int
    head: int
    heads: Codes
    rests: Codes

    def __call__(self, start: int, length: int) -> Codes:
        quarters, places = np.divmod(np.arange(start, start + length), self.quarter)
        return np.where(places < self.head, self.heads[quarters], self.rests[quarters])


@dataclass(eq=False)
class _SignsOfRowSums:
    """The diagonal that leaves no row sum of a node negative.

    The signs are worked out before it is pickled, so that no worker does it again.
    """

    node: Node

    @cached_property
    def _signs(self) -> Codes:
        return _coded(apply.product(self.node, np.ones(self.node.order, np.int8), 0))

    def __call__(self, start: int, length: int) -> Codes:
        return self._signs[start : start + length]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_signs": self._signs}


def _columns_times(node: Node, signs: list[int]) -> Node:
    """The node with its columns multiplied by these signs, repeated."""
    return Scaled(node, Repeating(_coded([1])), Repeating(_coded(signs)), real=True)


def _valued(design: Node, diagonal: int) -> Node:
    """C + I or C - I, from aI + bC."""
    return Recoded(design, codes.replacing({A: diagonal, B: ONE}))


def _conference_design(m: int) -> Node | None:
    """The design aI + bC, for a conference matrix C of order m with a first row of ones."""
    if m - 1 <= limits.FIELD_SIZE and odd_prime_power(m - 1):
        return conference(m - 1, A, B, B + MINUS_ONE)
    skew = orders.chosen(m, real=True, skew=True) if m > 2 else None
    return SkewDesign(switched(skew.node, FirstRow(skew.node), real=True)) if skew else None


def _blocks_of(order: int) -> list[tuple[int]]:
    """The m for which `excess_blocks` has this order, if there is one."""
    m = (1 + math.isqrt(1 + order)) // 2
    return [(m,)] if order == 4 * m * (m - 1) and m > 2 and _conference_design(m) else []


@recipe(
    order="4m(m-1)",
    claims="real; row sums 2m ± 2; the largest excess",
    example="excess_blocks(4)",
    credit="Kharaghani 1991; Koukouvinos, Kounias, Seberry",
    members=_blocks_of,
)
def excess_blocks(m: int) -> Term:
    """XL ⊗ (I ⊗ J + C ⊗ Q) + X ⊗ C ⊗ I with signs, for a conference matrix C with core Q.

    X is J - 2I of order 4. L is I if C is antisymmetric, and else turns each of two planes.

    Parameters
    ----------
    m : int
        The order of C: an odd prime power plus 1, or the order of a real skew Hadamard matrix from
        4 on.

    Returns
    -------
    Matrix
        A real Hadamard matrix of order 4m(m - 1). Its excess, 4(m - 1)²(2m + 1), is the largest
        that this order allows.

    Examples
    --------
    >>> excess_blocks(6).claims["excess"]
    1300
    """
    require.order(4 * m * (m - 1))
    design = _conference_design(m) if m > 2 else None
    if design is None:
        raise InputError(
            f"m = {m} must be an odd prime power plus 1, or the order of a real skew Hadamard "
            "matrix from 4 on."
        )
    is_symmetric = m % 4 == 2
    turn = _TURN if is_symmetric else np.eye(4, dtype=int)
    core = Part(design, 1, 1, m - 1)
    plus, less = (
        substitute(design, {A: Constant(m - 1), B: _valued(core, x)}) for x in (ONE, MINUS_ONE)
    )
    symbols = np.where(_X @ turn == _X, A, B)  # whether the two terms have one sign
    outer = Dense(symbols + _coded(_X @ turn))  # a symbol plus a unit's code is their product
    node = substitute(outer, {A: plus, B: less} if is_symmetric else {A: plus})

    # The *head* of each quarter is its first m - 1 lines, which meet the border of C. The heads of
    # the columns get these signs. Then each row gets the sign of its sum, in a head or in the rest.
    heads = np.array([1, -1, -1, -1]) @ turn
    head_sums = (_X @ turn @ heads + _X.sum(axis=1)) * (m - 1)
    rest_sums = (_X @ turn).sum(axis=1) * (m - 1) + (_X @ heads if is_symmetric else -_X @ heads)
    rows = _ByQuarters(design.order * (m - 1), m - 1, _coded(head_sums), _coded(rest_sums))
    columns = _ByQuarters(rows.quarter, m - 1, _coded(heads), _coded([1, 1, 1, 1]))
    high = (m - 1) ** 2
    row_sums = tally([(gaussian(2 * m + 2), high), (gaussian(2 * m - 2), node.order - high)])
    stated = Claims({ONE: node.order}, row_sums=row_sums, excess=gaussian(4 * high * (2 * m + 1)))
    return Term(Scaled(node, rows, columns, real=True), stated)


def _paley_design(q: int) -> Node:
    """The design aI + bN, for the conference matrix N[j, k] = (-1)**j τ(k - j + (q + 1)/2)."""

    def make() -> Codes:
        values = logarithms(q).tau(np.arange(2 * (q + 1)) + (q + 1) // 2)
        return np.where(values == 0, ZERO, _coded(values)).astype(np.uint8)

    toeplitz = Developed(make, frozenset({ONE, MINUS_ONE, ZERO}), (q + 1,), (2 * (q + 1),))
    alternating = Repeating(_coded([1, -1]))
    return ConferenceDesign(Scaled(toeplitz, alternating, Repeating(_coded([1])), real=True))


def _almost_regular(a: int) -> Term | None:
    """A matrix of order a² + 3 whose row sums have absolute values that average a."""
    if sequences.is_field(a * a + 2, 3):
        first = _valued(_paley_design(a * a + 2), ONE)
        return Term(_columns_times(first, [1, 1, 1, 1, -1, -1, -1, -1]))
    if sequences.is_field((a * a + 1) // 2, 1):
        design = _paley_design((a * a + 1) // 2)
        plus, less = _valued(design, ONE), _valued(design, MINUS_ONE)
        halves = [(plus, less), (less, minus(plus))]
        left, right = [1, 1, -1, -1], [1, -1, -1, 1]
        return Term(
            Blocks([[_columns_times(x, left), _columns_times(y, right)] for x, y in halves])
        )
    row = sequences.listed(a * a + 3, *sequences.KINDS)
    if row is None or row.kind not in ("skew", "plain", "williamson", "t"):
        return None
    if sorted(abs(row.rows.sum(axis=1))) == [1, 1, 1, a]:
        return published(a * a + 3)
    return None


def _paley_of(order: int) -> list[tuple[int]]:
    """The a for which `excess_paley` has this order, if there is one."""
    a = math.isqrt(order)
    return [(a,)] if order == a * a + 3 and a > 1 and a % 2 == 1 and _almost_regular(a) else []


@recipe(
    order="a²+3",
    claims="real; the largest excess, na",
    example="excess_paley(5)",
    credit="Hirasaka, Momihara, Suda 2018",
    members=_paley_of,
)
def excess_paley(a: int) -> Term:
    """One of Paley's matrices, over GF(a² + 2) or GF((a² + 1)/2), with the best signs.

    Four published sequences with the sums 1, 1, 1 and a serve too.

    Parameters
    ----------
    a : int
        An odd number from 3 on, for which one of those fields or sequences exists.

    Returns
    -------
    Matrix
        A real Hadamard matrix of order n = a² + 3. Its excess, na, is the largest that this order
        allows.

    Examples
    --------
    >>> excess_paley(9).claims["excess"]
    756
    """
    found = _almost_regular(a) if a > 1 and a % 2 == 1 else None
    if found is None:
        raise InputError(
            f"a = {a} must be odd, from 3 on, and a² + 2 or (a² + 1)/2 a prime power up to "
            f"{limits.LOGARITHM_FIELD:,}."
        )
    node = Scaled(found.node, _SignsOfRowSums(found.node), Repeating(_coded([1])), real=True)
    return Term(
        node,
        Claims({ONE: node.order}, excess=gaussian(node.order * a), credits=found.claims.credits),
    )
