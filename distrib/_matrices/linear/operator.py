"""A matrix as something to apply, in slabs that stay in cache and keep temporaries small."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""Of shape (a, order, b): the vectors lie along the middle axis."""

PASS = 0.5  # the cost of reading and writing each number once
_LINE = 16  # numbers of single precision in a cache line


def complex_type(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """The complex type of the same precision."""
    return np.result_type(dtype, np.complex64)


def as_reals(x: Array) -> Array:
    """Complex vectors as twice as many real ones, without a copy."""
    return x.view(x.real.dtype)


def _slabs(shape: tuple[int, ...], room: int) -> Iterator[tuple[slice, ...]]:
    """Whole vectors, about `room` numbers at a time."""
    a, order, b = shape
    narrowest = min(_LINE, b // 8)  # a narrower cut would waste cache lines
    fitting = max(room // order, narrowest, 1)  # vectors in a slab
    power_of_two = 1 << (fitting.bit_length() - 1)
    width = b if fitting >= b else power_of_two
    height = max(1, fitting // b)
    for i in range(0, a, height):
        for j in range(0, b, width):
            yield slice(i, i + height), slice(None), slice(j, j + width)


class Operator(ABC):
    """A square matrix that can multiply vectors. `room` is about how many numbers a slab holds."""

    order: int
    cost: float  # roughly, in nanoseconds for each float32 of a batch
    real = True  # whether it can work in real arithmetic
    in_place = False  # whether `_apply` may be given one array as both of its own
    least = 0  # the fewest numbers that are worth taking at once

    @abstractmethod
    def _apply(self, x: Array, out: Array, room: int) -> None:
        """Multiply one slab.

        Both arrays are contiguous. `out` has the working type, and `x` any that converts to it.
        """

    def apply(self, x: Array, out: Array, room: int, *, add: bool = False) -> None:
        """Write the product into `out`, which may be `x`, or add it to what is there.

        If `out` is real, the matrix must be, though its factors need not. If it has half
        precision, each slab is computed in single.
        """
        dtype = np.result_type(out.dtype, np.float32 if self.real else np.complex64)
        for part in _slabs(out.shape, max(room, self.least)):
            source, target = np.ascontiguousarray(x[part]), out[part]
            is_free = self.in_place or not np.may_share_memory(source, target)
            if is_free and not add and target.flags.c_contiguous and dtype == out.dtype:
                self._apply(source, target, room)
                continue
            result = np.empty(target.shape, dtype)
            self._apply(source, result, room)
            if out.dtype.kind != "c":
                result = result.real
            if add:
                target += result
            else:
                target[...] = result
