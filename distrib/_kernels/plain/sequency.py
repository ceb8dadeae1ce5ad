"""The fallback of the kernel for sequency order."""

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.plain import butterflies

Bytes = NDArray[np.uint8]

_VECTOR = 64  # bytes


def sources(order: int) -> NDArray[np.intp]:
    """For each row in sequency order, its place in Sylvester's matrix."""
    places = np.zeros(1, np.intp)
    while len(places) < order:  # a Gray code is reflected, and its new bit is the lowest here
        places = np.concatenate([2 * places, 2 * places[::-1] + 1])
    return places


def transform(
    out: Bytes, source: Bytes, spare: Bytes, size: int, nearest: int, scale: int, width: int
) -> None:
    butterflies.transform(out, source, size, _VECTOR, scale, width)
    spare[:] = out[-size:]  # as the kernel leaves it
    one = np.ones(8 // width, f"f{width}").view(np.int64)[0]
    butterflies.transform(out, out, _VECTOR, nearest, one, width)
    rows = out.reshape(-1, size // nearest, nearest)
    rows[:] = rows[:, sources(size // nearest)]
