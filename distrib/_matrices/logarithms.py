"""Arithmetic in GF(q) by tables of logarithms, and the characters that come from it."""

from __future__ import annotations

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._matrices.fields import Field
from distrib._matrices.primes import factorise

Integers = NDArray[np.int64]
Pair = tuple[Any, Any]  # x + yz in GF(q²)

_Z: Pair = 0, 1


class Logarithms:
    """GF(q) with a table of logarithms to the base g, the root of the Conway polynomial.

    Elements are numbered as in `fields`.
    """

    def __init__(self, q: int) -> None:
        self.q = q
        self.field = Field(q)
        self.powers = self.field.powers()
        self.of = np.zeros(q, np.int32)  # with 0 for the element 0
        self.of[self.powers] = np.arange(q - 1)
        self._minus_one = self.field.prime - 1

    def _sum(self, x: Any, y: Any) -> Any:
        p = self.field.prime
        return sum((x // p**k + y // p**k) % p * p**k for k in range(self.field.degree))

    def _product(self, x: Any, y: Any) -> Any:
        product = self.powers[(self.of[x] + self.of[y]) % (self.q - 1)]
        return np.where((x == 0) | (y == 0), 0, product)

    def _character(self, x: Any) -> NDArray[np.int8]:
        """χ(x): 1 for an even power of g, -1 for an odd one, and 0 for 0."""
        sign = 1 - 2 * (self.of[x] % 2)
        return np.asarray(np.where(x == 0, 0, sign), np.int8)

    def less_one(self, k: Integers) -> NDArray[np.int8]:
        """χ(g**k - 1)."""
        return self._character(self._sum(self.powers[k % (self.q - 1)], self._minus_one))

    def _times(self, u: Pair, v: Pair, a: int) -> Pair:
        """The product in GF(q²), where z² = az - g."""
        (u0, u1), (v0, v1) = u, v
        minus_g = self._product(self.powers[1], self._minus_one)
        top = self._product(u1, v1)  # the coefficient of z²
        middle = self._sum(self._product(u0, v1), self._product(u1, v0))
        low = self._sum(self._product(u0, v0), self._product(top, minus_g))
        return low, self._sum(middle, self._product(top, a))

    def _is_primitive(self, a: int) -> bool:
        """Whether z, the root of z² = az - g, generates the units of GF(q²).

        Its norm g is primitive, so it does exactly if z**(q+1) is its first power in GF(q).
        """

        def in_ground(k: int) -> bool:
            """Whether z**k lies in GF(q), by squaring and multiplying."""
            power: Pair = 1, 0
            for bit in f"{k:b}":
                power = self._times(power, power, a)
                if bit == "1":
                    power = self._times(power, _Z, a)
            _, of_z = power
            return not of_z

        n = self.q + 1
        return in_ground(n) and not any(in_ground(n // r) for r in factorise(n))

    @cached_property
    def _traces(self) -> NDArray[np.int8]:
        """One period of `tau`. The second half is the first negated, since z**(q+1) = g."""
        a = next(int(a) for a in self.powers if self._is_primitive(int(a)))
        powers = np.array([[1], [0]], np.int32)  # of z, one pair in each column
        step = _Z  # the first power that is missing
        while powers.shape[1] <= self.q:  # twice as many each time
            x, y = powers[:, : self.q + 1 - powers.shape[1]]
            powers = np.hstack([powers, self._times((x, y), step, a)])
            step = self._times(step, step, a)
        x, y = powers
        half = self._character(self._sum(self._sum(x, x), self._product(y, a)))  # of 2x + ay
        return np.append(half, -half)

    def tau(self, k: Integers) -> NDArray[np.int8]:
        """χ(z**k + z**(qk)), for the primitive z of norm g whose trace is the least power of g."""
        return self._traces[k % len(self._traces)]


logarithms = lru_cache(maxsize=2)(Logarithms)
