"""Real Hadamard matrices of order 4m² in which every row and column sums to 2m."""

from __future__ import annotations

from typing import Any

import numpy as np

from distrib._base import limits
from distrib._base.errors import InputError
from distrib._families.arrays import develop, goethals_seidel_array
from distrib._families.sequences import H4, Signs
from distrib._matrices.blocks import Blocks
from distrib._matrices.bush import Bush
from distrib._matrices.developed import Developed
from distrib._matrices.entrywise import minus
from distrib._matrices.fields import field
from distrib._matrices.logarithms import logarithms
from distrib._matrices.node import Node
from distrib._matrices.primes import odd_prime_power
from distrib._recipes import claims
from distrib._recipes import requirements as require
from distrib._recipes.claims import Claims
from distrib._recipes.registry import Heading
from distrib._recipes.sums import gaussian
from distrib._recipes.term import Term

recipe = Heading("regular", place=5).recipe

# Two patterns of hex digits give four functions of ±1 on GF(q²), as `_functions` says.
Patterns = tuple[str, ...]  # one alone stands for both

_ONE_MOD_FOUR = ("2814", "ebd7")
_THREE_MOD_EIGHT = ("0960c3a5", "3c5af69f")
_SPORADIC = {
    7: ("0a56900ac63cf953",),
    23: ("00a3c960ca65f359", "359a0ca6ff5c369f"),
    31: ("0f89c1c7803f069f2634063f8400b0f0e1672729edd0b0f0f8dfb0d06fdf0f2d",),
    47: ("433db65b6eb5de68a0dc6089d201a710", "5f239f762dfe58efbcc249a4914a2197"),
}
_T_OF_FIVE = ("9fac5309c3606600f930a50c",)
_WILLIAMSON_OF_THREE = ("edb7",)  # for the negatives of the functions


def _is_small_field(q: int) -> bool:
    return q * q <= limits.LOGARITHM_FIELD and bool(odd_prime_power(q))


def line_patterns(q: int) -> Patterns | None:
    """Patterns whose functions each sum to q, and whose autocorrelations add up to 0."""
    if not _is_small_field(q):
        return None
    if q % 4 == 1:
        return _ONE_MOD_FOUR
    return _THREE_MOD_EIGHT if q % 8 == 3 else _SPORADIC.get(q)


def t_patterns(t: int) -> Patterns | None:
    """Patterns whose functions are H4 times T-matrices."""
    if t == 5:
        return _T_OF_FIVE
    return line_patterns(t) if t % 8 == 3 or t in (7, 23) else None


def williamson_patterns(w: int) -> Patterns | None:
    """Patterns whose functions are Williamson matrices, up to their common sign."""
    if w == 3:
        return _WILLIAMSON_OF_THREE
    return line_patterns(w) if w % 4 == 1 else None


def _functions(q: int, patterns: Patterns) -> Signs:
    """The four functions on GF(q²) that the patterns spell.

    Function j is 1 at 0. At z**k it is -1 if bit j of the k-th digit is set.

    The digits run round the first pattern where k is even modulo the odd part of q + 1, and else
    round the second. z is the root of the Conway polynomial.
    """
    k = logarithms(q * q).of
    odd_part = (q + 1) // ((q + 1) & -(q + 1))
    first, second = patterns[0], patterns[-1]
    digits = np.array([[int(digit, 16) for digit in pattern] for pattern in (first, second)])
    chosen = digits[k % odd_part % 2, k % digits.shape[1]]
    chosen[0] = 0
    return np.array([1 - 2 * (chosen >> j & 1) for j in range(4)], np.int8)


def _regular(m: int, four: list[Developed]) -> Term:
    """The array of Goethals and Seidel, with the first quarter of its columns negated."""
    rows: Any = goethals_seidel_array(*four)
    node: Node = Blocks([[minus(first), *rest] for first, *rest in rows])
    return Term(node, claims.hadamard(4 * m * m, gaussian(2 * m)))


@recipe(
    order="n²",
    claims="real, symmetric, row sum n; from a real X",
    example="bush(paley1(3))",
    credit="Goethals, Seidel 1970; Kharaghani 1985",
)
def bush(x: Term, /) -> Term:
    """A regular matrix of Bush's type, from a real Hadamard matrix X of order n.

    Entry (ni + a, nj + b) is `X[i, a] X[i, b] X[j, a] X[j, b]`.

    Parameters
    ----------
    x : Matrix
        A real Hadamard matrix of order n.

    Returns
    -------
    Matrix
        A real symmetric Hadamard matrix of order n², with row sum n.

    Examples
    --------
    >>> bush(paley1(3)).claims["row_sums"]
    {4: 16}
    """
    require.units_only(x)
    if not x.is_real:
        raise InputError("X must be real. to_real makes it so.")
    require.order(x.order**2)
    stated = claims.hadamard(x.order**2, gaussian(x.order)) if x.claims.weights else Claims()
    return Term(Bush(x.node), Claims(symmetry=1).over(stated))


@recipe(
    order="4q²",
    claims="real, row sum 2q",
    example="regular_lines(5)",
    credit="Xia, Liu 1991; Xia, Xia 1999; Xia, Xia, Seberry 2003; Leung, Ma, Schmidt 2006",
)
def regular_lines(q: int) -> Term:
    """A regular matrix from four functions on GF(q²) that are ±1 or ±χ on each line through 0.

    Parameters
    ----------
    q : int
        7, 23, 31, 47, or an odd prime power that is not 7 mod 8.

    Returns
    -------
    Matrix
        A real Hadamard matrix of order 4q², with row sum 2q.

    Examples
    --------
    >>> regular_lines(5).claims["row_sums"]
    {10: 100}
    """
    patterns = line_patterns(q)
    if patterns is None:
        raise InputError(
            f"q = {q} must be 7, 23, 31, 47, or a prime power that is not 7 mod 8, with q² up to "
            f"{limits.LOGARITHM_FIELD:,}. hadamard(n, regular=True) chooses a construction."
        )
    return _regular(q, develop(lambda: _functions(q, patterns), 4, field(q * q).group))


@recipe(
    order="4t²w²",
    claims="real, row sum 2tw",
    example="regular_product(3, 5)",
    credit="Cooper, Wallis 1972; Xia, Xia, Seberry 2003",
)
def regular_product(t: int, w: int) -> Term:
    """A regular matrix from T-matrices on GF(t²) and Williamson matrices on GF(w²).

    Parameters
    ----------
    t : int
        5, 7, 23, or a prime power ≡ 3 (mod 8).
    w : int
        3, or a prime power ≡ 1 (mod 4).

    Returns
    -------
    Matrix
        A real Hadamard matrix of order 4t²w², with row sum 2tw.

    Examples
    --------
    >>> regular_product(3, 5).claims["row_sums"]
    {30: 900}
    """
    for_t, for_w = t_patterns(t), williamson_patterns(w)
    if for_t is None or for_w is None or (t * w) ** 2 > limits.SEQUENCE:
        raise InputError(
            "t must be 5, 7, 23 or a prime power ≡ 3 (mod 8), and w 3 or a prime power ≡ 1 "
            f"(mod 4), with (tw)² up to {limits.SEQUENCE:,}."
        )

    def make() -> Any:
        t_matrices = H4 @ _functions(t, for_t) // 4
        a, b, c, d = -_functions(w, for_w) if w == 3 else _functions(w, for_w)
        return t_matrices.T @ np.array(
            [[a, b, c, d], [b, -a, d, -c], [c, -d, -a, b], [d, c, -b, -a]]
        )

    return _regular(t * w, develop(make, 4, field(t * t).group + field(w * w).group))
