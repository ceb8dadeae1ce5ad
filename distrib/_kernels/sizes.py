"""Sizes that kernels share with their callers, who need them without loading Numba."""

from typing import NamedTuple

GROUP = 32  # rows whose inner products `gram` takes at once
LOW = 9  # columns whose 512 sign patterns `search` tries at once, one in each lane
FOURTH_ROWS = 32  # rows that the 4-profile takes at once as the last of four


class Slab(NamedTuple):
    """Some columns of two panels of rows, for the exact kernels. They take it as an array."""

    height: int  # rows on the left
    width: int  # rows on the right
    words: int  # of each row, in this slab
    order: int
    weight: int  # that a row should have
    is_same: int  # whether the left and the right are one panel
    is_first: int  # of the slabs
    is_last: int


# The positions of a slab's fields in the array `state` that the kernels take.
HEIGHT, WIDTH, WORDS, ORDER, WEIGHT, IS_SAME, IS_FIRST, IS_LAST = range(len(Slab._fields))
