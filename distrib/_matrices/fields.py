"""Finite fields and their Paley matrices.

GF(r**d) is fixed by its Conway polynomial. Its elements are ordered as the integers whose
base-r digits are their coefficients, which is how galois numbers them.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._matrices import codes
from distrib._matrices.codes import Alphabet, Codes, Values
from distrib._matrices.entrywise import Bordered
from distrib._matrices.node import Node, spans
from distrib._matrices.primes import odd_prime_power

_SHORTEST_RUN = 11


def _conway_polynomial(prime: int, degree: int) -> NDArray[np.int64]:
    """The coefficients, lowest first."""
    import galois  # noqa: PLC0415 - takes a second, and prime fields do without it

    # In its default mode galois would compile the prime field, for seconds, only to hold them.
    ground = galois.GF(prime, compile="python-calculate")
    coefficients = [int(c) for c in galois.conway_poly(prime, degree).coeffs]
    ground.compile("auto")
    return np.array(coefficients[::-1], np.int64)


def _differences(left: Any, right: Any, prime: int) -> NDArray[np.int32]:
    out = np.empty((len(left), len(right)), np.int32)
    kernels.fields.differences(out, np.asarray(left, np.int64), np.asarray(right, np.int64), prime)
    return out


class Field:
    """GF(size) for an odd prime power. Its tables are made on first use, or before travel."""

    def __init__(self, size: int) -> None:
        factors = odd_prime_power(size)
        if factors is None:
            raise ValueError(f"no field of odd size {size}")
        self.size, (self.prime, self.degree) = size, factors

    @cached_property
    def _tables(self) -> tuple[Codes, Codes]:
        character = np.full(self.size, 2, np.uint8)
        switch = np.zeros(0, np.uint8)
        if self.degree == 1:
            for start, length in spans(0, self.size // 2 + 1, 2**20):
                character[np.arange(start, start + length) ** 2 % self.size] = 1
        else:
            powers = np.empty(self.size - 1, np.int32)
            reduction = -_conway_polynomial(self.prime, self.degree)[:-1] % self.prime
            kernels.fields.powers(powers, reduction, self.prime)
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
            coset = _differences([multiple], subfield, self.prime)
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


@dataclass(eq=False)
class Paley(Node):
    """Entry (x, y) is `entries[k]`, with k = 0, 1, 2 as x - y is zero, a square or neither.

    Split an element into its high digits and its low ones. Then the matrix is made of
    blocks that depend only on the difference of the high parts.
    """

    field: Field
    entries: tuple[int, int, int]

    def __post_init__(self) -> None:
        self.order, self.memory = self.field.size, 8 * self.field.size + 2**22

    @property
    def alphabet(self) -> Alphabet:
        return frozenset(self.entries)

    @cached_property
    def _run(self) -> int:
        """The side of a block."""
        run = self.field.prime
        while run < min(self.order, 20) and self.field.prime < _SHORTEST_RUN:
            run *= self.field.prime
        return run

    @cached_property
    def _cached_rows(self) -> Codes:
        """The first column of each block."""
        return np.array(self.entries, np.uint8)[self.field.character].reshape(-1, self._run)

    @cached_property
    def _cached_doubled(self) -> Codes:
        """With one low digit a block is circulant: each row is a slice of this."""
        backwards = self._cached_rows[:, ::-1]
        return np.append(np.hstack([backwards, backwards]), np.zeros(64, np.uint8))

    @cached_property
    def _cached_pattern(self) -> NDArray[np.intp]:
        low = np.arange(self._run)
        return _differences(low, low, self.field.prime).astype(np.intp).ravel()

    def fill(self, out: Codes, row: int, column: int) -> None:
        run = self._run
        rows = np.arange(row // run, (row + out.shape[0] - 1) // run + 1)
        columns = np.arange(column // run, (column + out.shape[1] - 1) // run + 1)
        outer = _differences(rows, columns, self.field.prime)
        if run == self.field.prime:
            table, steps = self._cached_doubled, (run - 1, 2 * run, -1)
        else:
            used, where = np.unique(outer, return_inverse=True)
            blocks = self._cached_rows[used].take(self._cached_pattern, axis=1)
            table, steps = np.append(blocks, np.zeros(64, np.uint8)), (0, run * run, run)
            outer = where.reshape(outer.shape).astype(np.int32)
        kernels.blocks.expand_strided(out, outer, table, run, row % run, column % run, *steps)

    def _transpose(self) -> Node:
        zero, square, other = self.entries
        return self if self.order % 4 == 1 else Paley(self.field, (zero, other, square))

    def _multiply(self, x: Values, values: Values) -> Values:
        """A convolution over the additive group."""
        shape, axes = (self.field.prime,) * self.field.degree, tuple(range(self.field.degree))
        spectrum = np.fft.fftn(values[self._cached_rows].reshape(*shape, 1), axes=axes)
        product = spectrum * np.fft.fftn(x.reshape(*shape, -1), axes=axes)
        return np.fft.ifftn(product, axes=axes).reshape(x.shape)


def conference(q: int, zero: int, plus: int, minus: int) -> Node:
    """Paley's conference matrix of order q + 1, with the given codes for its 0, 1 and -1."""
    return Bordered(Paley(field(q), (zero, plus, minus)), zero, plus, plus if q % 4 == 1 else minus)
