"""A node times the vectors of an array: their layout, their type, and exactness for integers."""

from __future__ import annotations

import math
import uuid
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._kernels.memory import allocate
from distrib._matrices import codes, numeric
from distrib._matrices.linear.operator import Operator
from distrib._matrices.linear.plan import Planner
from distrib._matrices.node import Node

DType = np.dtype[Any]

_EXACT_FLOAT = 2**44  # sums below this survive the rounding errors of an FFT
_ROOM = 2**13, 2**18  # the fewest and the most numbers in a slab
_LARGEST = 2**8, 2**11  # likewise, the order of a factor that may be held as an array
_KEPT_PLANS = 4
_ADVICE = "Pass `transform` a Dask array, which it takes block by block."


def _operator(node: Node, scale: float, size: int) -> Operator:
    """For an array of so many numbers. A factor takes at most a quarter of its memory."""
    largest = int(np.clip(1 << math.isqrt(size).bit_length() >> 2, *_LARGEST))
    plans: dict[tuple[float, int], Operator] = vars(node).setdefault("_cached_plans", {})
    if (found := plans.get((scale, largest))) is None:
        if len(plans) >= _KEPT_PLANS:
            plans.clear()
        found = plans[scale, largest] = Planner(largest).plan(node, scale * codes.NUMBERS)
    return found


def _floats(node: Node, x: NDArray[Any], axis: int, scale: float, dtype: DType) -> NDArray[Any]:
    """In the precision of `dtype`; in double for integers, and for anything wider."""
    if x.ndim > 1 and x.flags.f_contiguous and not x.flags.c_contiguous:
        return _floats(node, x.T, x.ndim - 1 - axis, scale, dtype).T
    double = np.dtype(complex if dtype.kind == "c" else float)
    out = allocate(x.shape, dtype if dtype.char in "efF" else double, np.empty)
    shape = math.prod(x.shape[:axis]), node.order, math.prod(x.shape[axis + 1 :])
    room = int(np.clip(x.size // 16, *_ROOM))
    _operator(node, scale, x.size).apply(x.reshape(shape), out.reshape(shape), room)
    return out


def _integers(node: Node, x: NDArray[Any], axis: int, dtype: DType) -> NDArray[Any]:
    """Exact as long as the result fits its type. Large numbers go in pieces of 16 bits."""
    largest = max(int(x.max()), -int(x.min()))
    if largest * node.order > _EXACT_FLOAT and largest > 2**16:
        result = _integers(node, x >> 16, axis, dtype)
        result *= 2**16
        result += _integers(node, x & 2**16 - 1, axis, dtype)
        return result
    result = _floats(node, x, axis, 1, dtype)
    return np.asarray(np.rint(result, out=result), dtype)


def result_type(node: Node, given: DType, *, scaled: bool) -> DType:
    """Floats keep their precision. Integers stay integers unless they are scaled."""
    if given.kind in "biu":
        return np.result_type(numeric.dtype(node), given, *([float] if scaled else []))
    return np.result_type(given, *([] if codes.is_real(node.alphabet) else [np.complex64]))


def along(node: Node, x: NDArray[Any], axis: int, scale: float, dtype: DType) -> NDArray[Any]:
    """The node, times `scale`, applied to each vector along an axis that is counted from 0."""
    if not x.size:
        return np.zeros(x.shape, dtype)
    numeric.require_memory(2 * x.size * dtype.itemsize, "This product", _ADVICE)
    if x.dtype.kind in "biu" and scale == 1:
        return _integers(node, x, axis, dtype)
    return _floats(node, x, axis, scale, dtype).astype(dtype, copy=False)


def _is_whole(x: NDArray[Any]) -> bool:
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    return all(np.array_equal(part, np.rint(part)) for part in np.nditer(x, flags))


def product(node: Node, x: NDArray[Any], axis: int) -> NDArray[Any]:
    """With the type that NumPy's `@` gives. Whole numbers stay whole, even as floats."""
    result = along(node, x, axis, 1, np.result_type(numeric.dtype(node), x.dtype))
    return np.rint(result, out=result) if x.dtype.kind in "fc" and _is_whole(x) else result


@dataclass
class _Blockwise:
    """What each block of a Dask array goes through."""

    node: Node
    axis: int
    scale: float
    dtype: DType

    def __call__(self, block: NDArray[Any]) -> NDArray[Any]:
        return along(self.node, np.asarray(block), self.axis, self.scale, self.dtype)


def lazily(node: Node, x: Any, axis: int, scale: float, dtype: DType) -> Any:
    """`along` for a Dask array. If the axis is in chunks they are joined, and the others cut."""
    if x.numblocks[axis] > 1:
        others = {} if math.isnan(x.size) else dict.fromkeys(range(x.ndim), "auto")
        x = x.rechunk({**others, axis: -1})
    meta, name = np.empty((0,) * x.ndim, dtype), f"transform-{uuid.uuid4().hex}"
    return x.map_blocks(_Blockwise(node, axis, scale, dtype), meta=meta, name=name)
