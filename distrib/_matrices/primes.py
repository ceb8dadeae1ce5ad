"""Prime powers, for numbers small enough for trial division."""

import math
from functools import lru_cache


@lru_cache(maxsize=2**16)
def odd_prime_power(number: int) -> tuple[int, int] | None:
    """(prime, exponent) if the number is a power of an odd prime."""
    if number < 3 or number % 2 == 0:
        return None
    prime = next((d for d in range(3, math.isqrt(number) + 1, 2) if number % d == 0), number)
    exponent = round(math.log(number, prime))
    return (prime, exponent) if prime**exponent == number else None
