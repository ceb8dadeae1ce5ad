"""Kernels on finite-field elements, held as integers whose base-r digits are coefficients."""

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.fallbacks import small_work_by
from distrib._kernels.jit import INT, kernel, reads, writes
from distrib._kernels.plain import fields as plain


@small_work_by(plain.powers, lambda out, reduction, _: out.size * reduction.size)
@kernel(writes("int32", 1), reads("int64", 1), INT)
def powers(out: NDArray[np.int32], reduction: NDArray[np.int64], prime: int) -> None:
    """Set `out[k]` to x**k, where x**degree has the coefficients `reduction`, lowest first."""
    degree = len(reduction)
    digits = np.zeros(degree, np.int64)
    digits[0] = 1
    for k in range(len(out)):
        top = digits[degree - 1]
        element = 0
        for d in range(degree - 1, -1, -1):
            element = element * prime + digits[d]
            digits[d] = ((digits[d - 1] if d else 0) + top * reduction[d]) % prime
        out[k] = element


@small_work_by(plain.differences)
@kernel(writes("int32", 2), reads("int64", 1), reads("int64", 1), reads("int64", 1))
def differences(
    out: NDArray[np.int32],
    left: NDArray[np.int64],
    right: NDArray[np.int64],
    moduli: NDArray[np.int64],
) -> None:
    """Set `out[i, j]` to `left[i] - right[j]`, digit by digit. The last modulus is the lowest."""
    out[:] = 0
    place = 1
    top = max(left.max(), right.max())
    digits = np.empty(len(right), np.int32)
    for modulus in moduli[::-1]:
        if place > top:
            break
        for j in range(len(right)):
            digits[j] = right[j] // place % modulus
        for i in range(len(left)):
            digit = left[i] // place % modulus
            for j in range(len(right)):
                step = digit - digits[j]
                out[i, j] += (step + modulus if step < 0 else step) * place
        place *= modulus
