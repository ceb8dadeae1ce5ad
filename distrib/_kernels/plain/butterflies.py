"""The fallback of the Walsh-Hadamard kernel. It adds in the same order, and so rounds alike."""

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]


def transform(out: Bytes, source: Bytes, size: int, nearest: int, scale: int, width: int) -> None:
    numbers = out.view(f"f{width}")
    factor = np.array([scale], np.int64).view(numbers.dtype)[0]
    with np.errstate(all="ignore"):
        np.multiply(source.view(numbers.dtype), factor, out=numbers)
        distance = nearest // width
        while distance < size // width:
            first, second = numbers.reshape(-1, 2, distance).swapaxes(0, 1)
            difference = first - second
            first += second
            second[:] = difference
            distance *= 2


def signed_transform(
    out: Bytes, source: Bytes, signs: Bytes, size: int, nearest: int, scale: int, width: int
) -> None:
    flips = np.unpackbits(signs, bitorder="little").astype(np.uint32) << 31
    shape = -1, len(flips)
    np.bitwise_xor(
        source.view(np.uint32).reshape(shape), flips, out=out.view(np.uint32).reshape(shape)
    )
    transform(out, out, size, nearest, scale, width)
