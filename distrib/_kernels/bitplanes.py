"""Blosc's bit shuffle for single bytes: each block becomes its eight planes of bits.

The sizes of the array and of a block must be multiples of 64. The last block may be short.
"""

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.fallbacks import small_work_by
from distrib._kernels.jit import INT, kernel, reads, writes
from distrib._kernels.plain import bits as plain
from distrib._kernels.simd import (
    address,
    fill_bytes,
    filler,
    load_bytes,
    nonzero_bits,
    peek_word,
    store,
    where_bits,
)

Bytes = NDArray[np.uint8]

_RUN = 1024  # bytes of a plane that are written before the next plane's

_word = filler(64, 1)


@small_work_by(plain.shuffle)
@kernel(writes("uint8", 1), reads("uint8", 1), INT)
def shuffle(out: Bytes, source: Bytes, block: int) -> None:
    """Write each block of `source` as its eight planes, lowest bit first."""
    for start in range(0, len(source), block):
        plane = min(block, len(source) - start) >> 3
        # A run of each plane at a time: the planes would otherwise evict each other.
        for run in range(0, plane, _RUN):
            for bit in range(8):
                to = address(out) + start + bit * plane
                mask = fill_bytes(1 << bit)
                for k in range(run, min(run + _RUN, plane), 8):
                    values = load_bytes(address(source) + start + 8 * k)
                    store(to + k, _word(nonzero_bits(values & mask)))


@small_work_by(plain.unshuffle)
@kernel(writes("uint8", 1), reads("uint8", 1), INT)
def unshuffle(out: Bytes, source: Bytes, block: int) -> None:
    """Undo `shuffle`."""
    for start in range(0, len(source), block):
        plane = min(block, len(source) - start) >> 3
        for k in range(0, plane, 8):
            values = fill_bytes(0)
            for bit in range(8):
                bits = peek_word(address(source) + start + bit * plane + k)
                values = values | where_bits(bits, fill_bytes(1 << bit))
            store(address(out) + start + 8 * k, values)
