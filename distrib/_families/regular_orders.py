"""The one regular matrix that stands for each order. THESE RULES NEVER CHANGE; see `orders`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache

from distrib._base import limits
from distrib._families import regular
from distrib._matrices.primes import divisors, odd_prime_power
from distrib._recipes.tree import Call, call

Chooser = Callable[[int], Call | None]  # from an order to the recipe of a real Hadamard matrix

_LARGEST_FIELD = 2**25
_LARGEST_PRODUCT = 10**14


def real(n: int, plain: Chooser) -> Call | None:
    """The recipe of a regular real matrix."""
    if n == 1:
        return call("sylvester", 0)
    m = math.isqrt(n) // 2
    if n != 4 * m * m:
        return None
    if m == 1 or m % 2 == 0:
        root = plain(2 * m)
        return call("bush", root) if root else None
    if regular.line_patterns(m):
        return call("regular_lines", m)
    if m * m > limits.SEQUENCE:
        return None
    for t in divisors(m):
        if regular.t_patterns(t) and regular.williamson_patterns(m // t):
            return call("regular_product", t, m // t)
    return None


def _is_parameter(p: int) -> bool:
    """Whether the paper's families take this p."""
    return p == 1 or (p * p <= _LARGEST_FIELD and bool(odd_prime_power(p)))


def skew(n: int) -> Call | None:
    """The recipe of a skew-regular quaternary matrix."""
    if n == 1:
        return call("sylvester", 0)
    p = math.isqrt(n - 1)
    return call("skew_regular", p) if n == 1 + p * p and _is_parameter(p) else None


def _of_paper(n: int) -> Call | None:
    """The paper's matrix of order p**2k (1 + p²)."""
    for k in range(1, n.bit_length() // 3):  # p² is 9 or more, so each step takes over 3 bits
        p = round(n ** (1 / (2 * k + 2)))
        if p > 1 and n == p ** (2 * k) * (1 + p * p) and _is_parameter(p):
            return call("regular", p, k)
    return skew(n)


def quaternary(n: int, plain: Chooser) -> Call | None:
    """The recipe of a regular matrix that may be quaternary.

    It is a real one, or one of the paper's, or else their product with the largest first factor.
    """
    whole = real(n, plain) or _of_paper(n)
    if whole or n > _LARGEST_PRODUCT:
        return whole
    singles = {d: real(d, plain) or _of_paper(d) for d in reversed(divisors(n)) if d % 2 == 0}
    factors = {d: tree for d, tree in singles.items() if tree}

    @cache
    def product(order: int) -> list[Call] | None:
        if order == 1:
            return []
        for d, tree in factors.items():
            if order % d == 0:
                rest = product(order // d)
                if rest is not None:
                    return [tree, *rest]
        return None

    found = product(n)
    return call("kron", *found) if found else None
