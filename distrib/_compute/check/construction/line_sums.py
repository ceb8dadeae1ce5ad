"""The row sums of a chain of levels, with their counts.

Each level keeps a tally, over the rows, of the sums that all its blocks have in that row. A sum is
at most the order, and so is a count. So both fit 64 bits.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import InputError
from distrib._compute.check.structure.levels import Chain, Level
from distrib._recipes import sums

Integers = NDArray[np.int64]

_MOST_NUMBERS = 2**24  # in the sums of one level, before equal ones are joined
_MOST_SUMS = 2**18  # that a report lists


class _Tally(NamedTuple):
    """Distinct arrays, and how many rows have each."""

    values: Integers
    counts: Integers

    @classmethod
    def of(cls, values: Integers, counts: Integers) -> _Tally:
        distinct, places = np.unique(values, axis=0, return_inverse=True)
        joined = np.zeros(len(distinct), np.int64)
        np.add.at(joined, places.ravel(), counts)
        return cls(distinct, joined)


def _of_patterns(level: Level, below: list[int]) -> _Tally:
    """The sums of the units at each name of `below`, as [kind of row, block, name, re or im]."""
    found = np.zeros((level.order, len(level.patterns), len(below), 2), np.int64)
    blocks = list(level.patterns)
    for block, symbol in level.terms:
        pattern = level.patterns[block]
        one, i, minus_one, minus_i = (np.sum(pattern == symbol + e, axis=1) for e in range(4))
        found[:, blocks.index(block), below.index(symbol)] = np.c_[one - minus_one, i - minus_i]
    return _Tally.of(found, np.ones(level.order, np.int64))


def _too_many() -> InputError:
    return InputError(
        "The lines of this matrix have too many different sums to list. Check its factors instead."
    )


def _lifted(outer: _Tally, inner: _Tally) -> _Tally:
    """The sums of a level's blocks, as [kind of row, block, symbol, re or im]."""
    kinds, blocks, _, _ = outer.values.shape
    if kinds * blocks * inner.values[:, 0].size > _MOST_NUMBERS:
        raise _too_many()

    def product(ours: int, theirs: int) -> Integers:
        factors = outer.values[..., ours], inner.values[..., theirs]
        return np.asarray(np.einsum("xbn,yns->xybs", *factors))

    values = np.stack([product(0, 0) - product(1, 1), product(0, 1) + product(1, 0)], axis=-1)
    counts = np.outer(outer.counts, inner.counts)
    return _Tally.of(values.reshape(-1, *values.shape[2:]), counts.ravel())


def of_rows(chain: Chain, symbols: list[int]) -> sums.Tally:
    """How many rows have each sum. `symbols` are those of the last level."""
    found = _of_patterns(chain[-1], symbols)
    for level, below in zip(chain[-2::-1], chain[:0:-1], strict=True):
        found = _lifted(_of_patterns(level, list(below.patterns)), found)
    if len(found.counts) > _MOST_SUMS:
        raise _too_many()
    return sums.from_parts(symbols, found.values[:, 0].tolist(), found.counts.tolist())
