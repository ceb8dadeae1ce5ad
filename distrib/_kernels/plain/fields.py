"""Plain NumPy versions of the kernels on finite fields."""

import numpy as np
from numpy.typing import NDArray

Integers = NDArray[np.int64]


def powers(out: NDArray[np.int32], reduction: Integers, prime: int) -> None:
    """Double the known powers at each step, by multiplying them all by the next one."""
    degree = len(reduction)
    times_next = np.vstack([np.eye(degree - 1, degree, 1, np.int64), reduction])
    digits = np.eye(1, degree, dtype=np.int64)
    while len(digits) < len(out):
        missing = len(out) - len(digits)
        digits = np.vstack([digits, digits[:missing] @ times_next % prime])
        times_next = times_next @ times_next % prime
    out[:] = digits @ prime ** np.arange(degree)


def differences(out: NDArray[np.int32], left: Integers, right: Integers, moduli: Integers) -> None:
    out[:] = 0
    place = 1
    for modulus in reversed(moduli.tolist()):
        out += (left[:, None] // place - right // place) % modulus * place
        place *= modulus
