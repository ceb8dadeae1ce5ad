"""Finite fields and their Paley matrices.

GF(r**d) is fixed by its Conway polynomial. Its elements are ordered as the integers whose
base-r digits are their coefficients, which is how galois numbers them.
"""

from __future__ import annotations

import math
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._matrices import codes, conway
from distrib._matrices.codes import Codes
from distrib._matrices.developed import Developed, differences
from distrib._matrices.entrywise import Bordered
from distrib._matrices.node import Node, spans
from distrib._matrices.primes import factorise, odd_prime_power


class Field:
    """GF(size) for an odd prime power. Its tables are made on first use, or before travel."""

    def __init__(self, size: int) -> None:
        factors = odd_prime_power(size)
        if factors is None:
            raise ValueError(f"no field of odd size {size}")
        self.size, (self.prime, self.degree) = size, factors
        self.group = (self.prime,) * self.degree  # under addition

    def powers(self) -> NDArray[np.int32]:
        """Those of the root of the Conway polynomial; for a prime, of the least primitive root."""
        p, out = self.prime, np.empty(self.size - 1, np.int32)
        if self.degree > 1:
            reduction = -np.array(conway.polynomial(p, self.degree)[:-1]) % p
        else:
            parts = [(p - 1) // r for r in factorise(p - 1)]
            reduction = np.array(
                [next(g for g in range(2, p) if all(pow(g, k, p) > 1 for k in parts))]
            )
        kernels.fields.powers(out, reduction, p)
        return out

    @cached_property
    def _tables(self) -> tuple[Codes, Codes]:
        character = np.full(self.size, 2, np.uint8)
        switch = np.zeros(0, np.uint8)
        if self.degree == 1:
            for start, length in spans(0, self.size // 2 + 1, 2**20):
                character[np.arange(start, start + length) ** 2 % self.size] = 1
        else:
            powers = self.powers()
            character[powers[::2]] = 1  # x is primitive, so the squares are its even powers
            if self.degree % 2 == 0:
                switch = self._switch(powers)
        character[0] = 0
        return character, switch

    def _switch(self, powers: NDArray[np.int32]) -> Codes:
        """The paper's v, with t = x and w = x**(p+1): -i on the cosets of w**k t, k < (p-1)/2."""
        p = math.isqrt(self.size)
        subfield = np.append(powers[:: p + 1], 0)
        exponents = np.zeros(self.size + 1, np.uint8)
        for k, multiple in enumerate(powers[1 :: p + 1]):
            coset = differences([multiple], subfield, self.group)
            exponents[1 + coset] = codes.MINUS_I if k < p // 2 else codes.I
        return exponents

    @property
    def character(self) -> Codes:
        """For each element: 0 for zero, 1 for another square, 2 for a non-square."""
        return self._tables[0]

    def switch(self, start: int, length: int) -> Codes:
        """The diagonal that makes I - iC regular, for a field of square size. Index 0 is ∞."""
        return self._tables[1][start : start + length]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_tables": self._tables}


field = lru_cache(maxsize=4)(Field)


def conference(q: int, zero: int, plus: int, minus: int) -> Node:
    """Paley's conference matrix of order q + 1, with the given codes for its 0, 1 and -1."""
    # Entry (x, y) is χ(x - y), which is χ(-1) χ(y - x).
    ground, entries = field(q), [zero, plus, minus] if q % 4 == 1 else [zero, minus, plus]
    core = Developed(
        lambda: np.array(entries, np.uint8)[ground.character], frozenset(entries), ground.group
    )
    return Bordered(core, zero, plus, entries[1])
