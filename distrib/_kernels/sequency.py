"""The Walsh-Hadamard transform in sequency order.

Place k of the result takes the number at the bit reversal of k's Gray code. Write k as (top,
middle, bottom), where top and bottom each count the lanes of a vector. The reversal exchanges
those two, so it transposes square tiles, and each cache line is read and written once. The Gray
code adds only this: a row with an odd top goes, reversed, to the opposite middle, and an odd middle
exchanges the rows of its tile in pairs.

The butterflies within a vector are left until its tile is transposed, when they need no shuffles.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.butterflies import First, fill, transform_row
from distrib._kernels.fallbacks import small_work_by
from distrib._kernels.jit import INT, inline, kernel, reads, writes
from distrib._kernels.plain import sequency as plain
from distrib._kernels.simd import address, tile_finisher

Bytes = NDArray[np.uint8]

VECTOR = 64  # bytes


def _finisher(size: int, width: int) -> Any:
    return tile_finisher(size, width, plain.sources(VECTOR // size).tolist())


_one_float, _two_floats, _four_floats = (_finisher(size, 4) for size in (4, 8, 16))
_one_double, _two_doubles = (_finisher(size, 8) for size in (8, 16))


@inline
def _source(middle: int, middles: int) -> int:
    """The bit reversal of a Gray code."""
    code = middle ^ (middle >> 1)
    place = 0
    while middles > 1:
        place = 2 * place + (code & 1)
        code >>= 1
        middles >>= 1
    return place


@inline
def _finish(out: int, source: int, size: int, nearest: int, width: int) -> None:
    """Reorder a row, and do the butterflies within its vectors."""
    stride = size * nearest // VECTOR  # from one top to the next
    middles = stride // VECTOR
    for middle in range(middles):
        tile = source + VECTOR * _source(middle, middles)
        here = out + VECTOR * middle
        opposite = out + VECTOR * (middles - 1 - middle)
        parity = middle % 2
        if width == 8 and nearest == 8:
            _one_double(here, opposite, tile, stride, parity)
        elif width == 8:
            _two_doubles(here, opposite, tile, stride, parity)
        elif nearest == 4:
            _one_float(here, opposite, tile, stride, parity)
        elif nearest == 8:
            _two_floats(here, opposite, tile, stride, parity)
        else:
            _four_floats(here, opposite, tile, stride, parity)


@small_work_by(plain.transform)
@kernel(writes("uint8", 1), reads("uint8", 1), writes("uint8", 1), INT, INT, INT, INT)
def transform(
    out: Bytes, source: Bytes, spare: Bytes, size: int, nearest: int, scale: int, width: int
) -> None:
    """`butterflies.transform` in sequency order, with a `spare` row that stays in cache.

    What is reordered has `nearest` bytes: 4, 8 or 16. A row holds two tiles or more.
    """
    first = First(VECTOR, fill(scale), False, 0)
    for start in range(0, len(out), size):
        transform_row(address(spare), address(source) + start, size, first, width)
        _finish(address(out) + start, address(spare), size, nearest, width)
