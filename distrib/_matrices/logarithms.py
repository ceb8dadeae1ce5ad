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


class Logarithms:
    """Elements are numbered as in `fields`, and g is the root of the Conway polynomial."""

    def __init__(self, q: int) -> None:
        self.q, self.field = q, Field(q)
        self.powers = self.field.powers()
        self.of = np.zeros(q, np.int32)  # with 0 for the element 0
        self.of[self.powers] = np.arange(q - 1)
        self._minus_one = self.field.prime - 1

    def _sum(self, x: Any, y: Any) -> Any:
        p = self.field.prime
        return sum((x // p**k + y // p**k) % p * p**k for k in range(self.field.degree))

    def _product(self, x: Any, y: Any) -> Any:
        return self.powers[(self.of[x] + self.of[y]) % (self.q - 1)] * (x != 0) * (y != 0)

    def _character(self, x: Any) -> NDArray[np.int8]:
        return np.asarray((1 - 2 * (self.of[x] % 2)) * (x != 0), np.int8)

    def less_one(self, k: Integers) -> NDArray[np.int8]:
        """χ(g**k - 1)."""
        return self._character(self._sum(self.powers[k % (self.q - 1)], self._minus_one))

    def _times(self, u: Pair, v: Pair, a: int) -> Pair:
        """In GF(q²), where z² = az - g."""
        top, minus_g = self._product(u[1], v[1]), self._product(self.powers[1], self._minus_one)
        middle = self._sum(self._product(u[0], v[1]), self._product(u[1], v[0]))
        low = self._sum(self._product(u[0], v[0]), self._product(top, minus_g))
        return low, self._sum(middle, self._product(top, a))

    def _is_primitive(self, a: int) -> bool:
        """z is, exactly if z**(q+1) is its first power in GF(q), since its norm g is primitive."""

        def in_ground(k: int) -> bool:
            x: Pair = 1, 0
            for bit in f"{k:b}":
                x = self._times(self._times(x, x, a), (0, 1) if bit == "1" else (1, 0), a)
            return not x[1]

        n = self.q + 1
        return in_ground(n) and not any(in_ground(n // r) for r in factorise(n))

    @cached_property
    def _traces(self) -> NDArray[np.int8]:
        a = next(int(a) for a in self.powers if self._is_primitive(int(a)))
        x, step = np.array([[1], [0]], np.int32), (0, 1)
        while (count := x.shape[1]) <= self.q:  # the powers of z, twice as many each time
            more = self._times((x[0, : self.q + 1 - count], x[1, : self.q + 1 - count]), step, a)
            x, step = np.hstack([x, more]), self._times(step, step, a)
        half = self._character(self._sum(self._sum(x[0], x[0]), self._product(x[1], a)))
        return np.append(half, -half)

    def tau(self, k: Integers) -> NDArray[np.int8]:
        """χ(z**k + z**(qk)), for the primitive z of norm g whose trace is the least power of g."""
        return self._traces[k % len(self._traces)]


logarithms = lru_cache(maxsize=2)(Logarithms)
