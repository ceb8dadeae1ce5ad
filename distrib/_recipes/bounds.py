"""Upper bounds on the excess. Each holds only for the kind of matrix that it names."""

import itertools
import math
from fractions import Fraction


def weighing_bound(order: int, weight: int) -> int:
    """floor(n sqrt(w)), for a weighing matrix of weight w; n sqrt(n) for a Hadamard matrix."""
    return math.isqrt(order * order * weight)


def kounias_farmakis(order: int) -> int | None:
    """The bound of Kounias and Farmakis for a real Hadamard matrix, as in OEIS A004118."""
    if order < 8 or order % 4:
        return None
    n = order
    t = n // 4
    m = math.isqrt(t) // 2
    if t <= 4 * m * m + 2 * m + 1 or t >= 4 * m * m + 6 * m + 3:
        return n * (2 * m + 1) + 8 * (t * (t - 1) // (2 * (2 * m + 1)))
    if t <= 4 * m * m + 4 * m + 1:
        eighths = 2 * n * m + 4 * (t * (t - 1) // (2 * m)) - (n + 4)
    else:
        eighths = 2 * n * m + 4 * (t * (t - 1) // (2 * (m + 1))) + (n - 4)
    return 8 * (eighths // 8) + n + 4


def _largest_mean(mean_square: Fraction, sizes: range) -> Fraction:
    """The largest mean of numbers from `sizes` whose squares have at most this mean.

    The root is concave, so it is that of a mixture of two neighbouring sizes.
    """
    if mean_square >= sizes[-1] ** 2:
        return Fraction(sizes[-1])
    low = sizes[(math.isqrt(math.floor(mean_square)) - sizes.start) // sizes.step]
    high = low + sizes.step
    return low + (mean_square - low**2) / (low + high)


def _largest_mean_of_maxima(m: int, first: range, second: range) -> Fraction:
    """The largest mean of max(s, t), for s and t from these sizes with mean squares m.

    Where one is the larger, the other is best as small as can be. So only the share on which s is
    the larger is open. The mean is piecewise linear in it, with a corner wherever the larger s, or
    the larger t, can all be of one size.
    """

    def contribution(share: Fraction, sizes: range) -> Fraction:
        if not share:
            return Fraction(0)
        left_over = m - (1 - share) * sizes.start**2
        return share * _largest_mean(left_over / share, sizes)

    def corners(sizes: range) -> list[Fraction]:
        least = sizes.start**2
        return [Fraction(m - least, size**2 - least) for size in sizes[1:] if size**2 >= m]

    shares = [Fraction(0), Fraction(1), *corners(first), *(1 - x for x in corners(second))]
    return max(contribution(x, first) + contribution(1 - x, second) for x in shares)


def doubled(order: int) -> int | None:
    """The bound for [[A, B], [A, -B]], with A and B real Hadamard. docs/excess.md has the proof."""
    if order % 8:
        return None
    m = order // 2
    classes = range(0, m + 1, 4), range(2, m + 1, 4)  # of the absolute entries of Ax and of By
    pairs = itertools.combinations_with_replacement(classes, 2)
    mean = max(_largest_mean_of_maxima(m, first, second) for first, second in pairs)
    return 4 * math.floor(order * mean / 4)
