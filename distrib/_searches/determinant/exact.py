"""The exact determinant of a matrix of signs, by elimination modulo primes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._matrices.primes import odd_prime_power

_PRIMES_BELOW = 2**26  # so that 2,000 products of two residues add up within 64 bits


def _primes() -> Iterator[int]:
    for number in range(_PRIMES_BELOW - 1, 2, -2):
        if odd_prime_power(number) == (number, 1):
            yield number


def _modulo(matrix: NDArray[Any], prime: int) -> int:
    """The determinant modulo a prime. Only each pivot's row and column are reduced."""
    rest = matrix.astype(np.int64)
    determinant = 1
    while rest.size:
        rest[:, 0] %= prime
        pivot = int(rest[:, 0].argmax())
        if rest[pivot, 0] == 0:
            return 0
        if pivot:
            rest[[0, pivot]] = rest[[pivot, 0]]
            determinant = -determinant
        determinant = determinant * int(rest[0, 0]) % prime
        multiples = rest[1:, 0] * pow(int(rest[0, 0]), -1, prime) % prime
        rest[1:, 1:] -= np.outer(multiples, rest[0, 1:] % prime)
        rest = rest[1:, 1:]
    return determinant


def determinant_of(matrix: NDArray[Any]) -> int:
    """The determinant, from its residues modulo enough primes for Hadamard's bound."""
    bound = math.isqrt(len(matrix) ** len(matrix))
    value = 0
    modulus = 1
    for prime in _primes():
        step = (_modulo(matrix, prime) - value) * pow(modulus, -1, prime) % prime
        value += step * modulus
        modulus *= prime
        if modulus > 2 * bound + 1:
            break
    return value if 2 * value < modulus else value - modulus
