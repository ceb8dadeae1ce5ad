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
from distrib._matrices.blocks import bordered
from distrib._matrices.codes import Codes
from distrib._matrices.developed import Developed, differences
from distrib._matrices.node import Node, spans
from distrib._matrices.primes import factorise, odd_prime_power

_SQUARE, _NON_SQUARE = 1, 2  # in a table of the character, which has 0 for the element 0
_PIECE = 2**20  # elements that are squared at once


def _least_primitive_root(p: int) -> int:
    exponents = [(p - 1) // r for r in factorise(p - 1)]
    return next(g for g in range(2, p) if all(pow(g, k, p) > 1 for k in exponents))


class Field:
    """GF(size) for an odd prime power. Its tables are made on first use, or before travel."""

    def __init__(self, size: int) -> None:
        factors = odd_prime_power(size)
        if factors is None:
            raise ValueError(f"no field of odd size {size}")
        self.size = size
        self.prime, self.degree = factors
        self.group = (self.prime,) * self.degree  # under addition

    def powers(self) -> NDArray[np.int32]:
        """The powers of the Conway polynomial's root; for a prime, of the least primitive root."""
        p = self.prime
        out = np.empty(self.size - 1, np.int32)
        if self.degree > 1:
            reduction = -np.array(conway.polynomial(p, self.degree)[:-1]) % p
        else:
            reduction = np.array([_least_primitive_root(p)])
        kernels.fields.powers(out, reduction, p)
        return out

    @cached_property
    def _tables(self) -> tuple[Codes, Codes]:
        """The quadratic character, and the exponents of `switch` if the size is a square."""
        character = np.full(self.size, _NON_SQUARE, np.uint8)
        switch = np.zeros(0, np.uint8)
        if self.degree == 1:
            for start, length in spans(0, self.size // 2 + 1, _PIECE):
                character[np.arange(start, start + length) ** 2 % self.size] = _SQUARE
        else:
            powers = self.powers()
            character[powers[::2]] = _SQUARE  # the even powers, since x is primitive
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
        character, _ = self._tables
        return character

    def switch(self, start: int, length: int) -> Codes:
        """The diagonal that makes I - iC regular, for a field of square size. Index 0 is ∞."""
        _, exponents = self._tables
        return exponents[start : start + length]

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_tables": self._tables}


field = lru_cache(maxsize=4)(Field)


def conference(q: int, zero: int, plus: int, minus: int) -> Node:
    """Paley's conference matrix of order q + 1, with the given codes for its 0, 1 and -1."""
    # Entry (x, y) is χ(x - y), which is χ(-1) χ(y - x).
    ground = field(q)
    at_square, at_non_square = (plus, minus) if q % 4 == 1 else (minus, plus)
    entries = [zero, at_square, at_non_square]
    core = Developed(
        lambda: np.array(entries, np.uint8)[ground.character], frozenset(entries), ground.group
    )
    return bordered(core, zero, plus, at_square)
