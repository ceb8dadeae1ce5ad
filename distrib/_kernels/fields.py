"""Kernels on finite-field elements, held as integers whose base-r digits are coefficients."""

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.jit import INT, kernel, reads, writes


@kernel(writes("int32", 1), reads("int64", 1), INT)
def powers(out: NDArray[np.int32], reduction: NDArray[np.int64], prime: int) -> None:
    """Set `out[k]` to x**k, where x**degree has the coefficients `reduction`, lowest first."""
    degree = len(reduction)
    digits = np.zeros(degree, np.int64)
    digits[0] = 1
    for k in range(len(out)):
        top, element = digits[degree - 1], 0
        for d in range(degree - 1, -1, -1):
            element = element * prime + digits[d]
            digits[d] = ((digits[d - 1] if d else 0) + top * reduction[d]) % prime
        out[k] = element


@kernel(writes("int32", 2), reads("int64", 1), reads("int64", 1), INT)
def differences(
    out: NDArray[np.int32], left: NDArray[np.int64], right: NDArray[np.int64], prime: int
) -> None:
    """Set `out[i, j]` to the field element `left[i] - right[j]`."""
    out[:] = 0
    place, top = 1, max(left.max(), right.max())
    digits = np.empty(len(right), np.int32)
    while place <= top:
        for j in range(len(right)):
            digits[j] = right[j] // place % prime
        for i in range(len(left)):
            digit = left[i] // place % prime
            for j in range(len(right)):
                step = digit - digits[j]
                out[i, j] += (step + prime if step < 0 else step) * place
        place *= prime
