"""Primes and divisors, for numbers small enough for trial division."""

import itertools
import math
from collections import Counter
from functools import lru_cache

import numpy as np


@lru_cache(maxsize=2**16)
def odd_prime_power(number: int) -> tuple[int, int] | None:
    """(prime, exponent) if the number is a power of an odd prime."""
    if number < 3 or number % 2 == 0:
        return None
    prime = next((d for d in range(3, math.isqrt(number) + 1, 2) if number % d == 0), number)
    exponent = round(math.log(number, prime))
    return (prime, exponent) if prime**exponent == number else None


def factorise(number: int) -> Counter[int]:
    """Each prime factor with its exponent."""
    factors: Counter[int] = Counter()
    start = 2
    while start * start <= number:
        stop = 4 * start + 1000  # batches grow, since small factors soon shorten the search
        trials = np.arange(start, min(stop, math.isqrt(number) + 1))
        for prime in trials[number % trials == 0].tolist():
            while number % prime == 0:
                factors[prime] += 1
                number //= prime
        start = int(trials[-1]) + 1
    if number > 1:
        factors[number] += 1
    return factors


def divisors(number: int) -> list[int]:
    """All the positive divisors, in order."""
    powers = [[p**e for e in range(most + 1)] for p, most in factorise(number).items()]
    return sorted(map(math.prod, itertools.product(*powers)))
