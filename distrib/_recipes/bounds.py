"""Upper bounds on the excess. Each holds only for the kind of matrix that it names."""

import math


def weighing_bound(order: int, weight: int) -> int:
    """floor(n sqrt(w)), for a weighing matrix of weight w; n sqrt(n) for a Hadamard matrix."""
    return math.isqrt(order * order * weight)


def kounias_farmakis(order: int) -> int | None:
    """The bound of Kounias and Farmakis for a real Hadamard matrix, as in OEIS A004118."""
    if order < 8 or order % 4:
        return None
    n, t = order, order // 4
    m = math.isqrt(t) // 2
    if t <= 4 * m * m + 2 * m + 1 or t >= 4 * m * m + 6 * m + 3:
        return n * (2 * m + 1) + 8 * (t * (t - 1) // (2 * (2 * m + 1)))
    if t <= 4 * m * m + 4 * m + 1:
        eighths = 2 * n * m + 4 * (t * (t - 1) // (2 * m)) - (n + 4)
    else:
        eighths = 2 * n * m + 4 * (t * (t - 1) // (2 * (m + 1))) + (n - 4)
    return 8 * (eighths // 8) + n + 4
