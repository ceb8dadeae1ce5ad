"""A node times the vectors of an array: their layout, their type, and exactness for integers."""

from __future__ import annotations

import copy
import math
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import InputError
from distrib._kernels.memory import allocate
from distrib._matrices import codes, foreign, numeric
from distrib._matrices.linear.operator import Operator
from distrib._matrices.linear.plan import Planner
from distrib._matrices.node import Node, spans

DType = np.dtype[Any]

_EXACT_FLOAT = 2**44  # sums below this survive the rounding errors of an FFT
_ROOM = 2**13, 2**18  # the fewest and the most numbers in a slab
_LARGEST = 2**8, 2**11  # likewise, the order of a factor that may be held as an array
_KEPT_PLANS = 4  # for each node
_LOW_BITS = 16  # that are split off integers too large for floats
_SLABS = 16  # that an array is cut into, as far as _ROOM allows
_PIECE = 2**18  # numbers that are converted at once
_ADVICE = "Pass `transform` a Dask array, which it takes block by block."


class Scale(NamedTuple):
    """A division by a power of a matrix's weight: 1 for its inverse, and 1/2 to normalise it."""

    weight: int = 1
    power: float = 1

    def factor(self) -> float:
        return 1 / (self.weight if self.power == 1 else math.sqrt(self.weight))


def _operator(node: Node, scale: float, size: int) -> Operator:
    """The operator for an array of `size` numbers. A dense factor may have a quarter as many."""
    root = 1 << math.isqrt(size).bit_length()  # the power of two above the square root
    largest = int(np.clip(root // 4, *_LARGEST))
    plans: dict[tuple[float, int], Operator] = vars(node).setdefault("_cached_plans", {})
    found = plans.get((scale, largest))
    if found is None:
        if len(plans) >= _KEPT_PLANS:
            plans.clear()
        # An operator that held the node itself would form a cycle, and be freed late.
        found = Planner(largest).plan(copy.copy(node), scale * codes.NUMBERS)
        plans[scale, largest] = found
    return found


def _in_pieces(
    compute: Callable[[NDArray[Any]], NDArray[Any]], x: NDArray[Any], out: NDArray[Any], axis: int
) -> NDArray[Any]:
    """Fill `out` a few whole vectors at a time, so that no temporary is as large as it is."""
    others = [k for k in range(x.ndim) if k != axis and x.shape[k] > 1]
    if x.size <= _PIECE or not others:
        np.copyto(out, compute(x), casting="unsafe")
        return out
    outermost = max(others, key=lambda k: abs(x.strides[k]))
    count = x.shape[outermost]
    for start, length in spans(0, count, max(1, count * _PIECE // x.size)):
        part = (*[slice(None)] * outermost, slice(start, start + length))
        _in_pieces(compute, x[part], out[part], axis)
    return out


def _working_type(dtype: DType) -> DType:
    """The floats that a result of this type is computed in. Integers go through double."""
    return dtype if dtype.kind in "fc" else np.dtype(float)


def _floats(node: Node, x: NDArray[Any], axis: int, scale: Scale, out: NDArray[Any]) -> None:
    """Write the product into `out`, in its precision. It is contiguous, and may be `x`."""
    if not out.flags.c_contiguous:
        _floats(node, x.T, x.ndim - 1 - axis, scale, out.T)
        return
    shape = math.prod(x.shape[:axis]), node.order, math.prod(x.shape[axis + 1 :])
    room = int(np.clip(x.size // _SLABS, *_ROOM))
    is_long = out.dtype.char in "gG"  # the operators' own numbers are only doubles
    operator = _operator(node, 1.0 if is_long else scale.factor(), x.size)
    operator.apply(x.reshape(shape), out.reshape(shape), room)
    if is_long:
        out /= np.longdouble(scale.weight) ** scale.power


def _like(x: NDArray[Any], dtype: DType) -> NDArray[Any]:
    """A new array with the shape of `x`, in Fortran's order if `x` has that."""
    if x.flags.f_contiguous and not x.flags.c_contiguous:
        return allocate(x.shape[::-1], dtype, np.empty).T
    return allocate(x.shape, dtype, np.empty)


def _new_floats(node: Node, x: NDArray[Any], axis: int, scale: Scale, dtype: DType) -> NDArray[Any]:
    out = _like(x, _working_type(dtype))
    _floats(node, x, axis, scale, out)
    return out


def _largest(x: NDArray[Any]) -> int:
    """The largest modulus of some integers."""
    return max(int(x.max()), -int(x.min()))


def _integers(node: Node, x: NDArray[Any], axis: int, dtype: DType) -> NDArray[Any]:
    """The exact product, as long as it fits its type. Large numbers go in pieces of 16 bits."""
    largest = _largest(x)
    if largest * node.order > _EXACT_FLOAT and largest > 2**_LOW_BITS:
        result = _integers(node, x >> _LOW_BITS, axis, dtype)
        result *= 2**_LOW_BITS
        result += _integers(node, x & (2**_LOW_BITS - 1), axis, dtype)
        return result
    result = _new_floats(node, x, axis, Scale(), dtype)
    return np.asarray(np.rint(result, out=result), dtype)


def _require_fit(node: Node, x: NDArray[Any], axis: int, dtype: DType) -> None:
    """Refuse a product of integers that would wrap around in this type. Nothing is written."""
    limits = np.iinfo(dtype)
    if limits.min < 0 and _largest(x) * node.order <= limits.max:
        return

    def checked(piece: NDArray[Any]) -> NDArray[Any]:
        exact = _integers(node, piece, axis, np.dtype(np.int64))  # modulo 2**64
        if limits.min == 0:
            exact = exact.view(np.uint64)
        rough = _new_floats(node, piece, axis, Scale(), np.dtype(float))
        wraps = np.abs(rough - exact).max() > 2.0**63
        if wraps or int(exact.min()) < limits.min or int(exact.max()) > limits.max:
            raise InputError(f"The product does not fit in {dtype}. Convert the vectors to floats.")
        return np.zeros(())

    nowhere = np.lib.stride_tricks.as_strided(np.zeros(1), x.shape, (0,) * x.ndim)
    _in_pieces(checked, x, nowhere, axis)


def result_type(node: Node, given: DType, *, scaled: bool) -> DType:
    """Floats keep their precision. Integers stay integers unless they are scaled."""
    if given.kind in "biu":
        return np.result_type(numeric.dtype(node), float) if scaled else numeric.dtype(node)
    if codes.is_real(node.alphabet):
        return given if foreign.is_bfloat16(given) else np.result_type(given)
    return np.result_type(np.float32 if foreign.is_bfloat16(given) else given, np.complex64)


def _is_same_memory(x: NDArray[Any], out: NDArray[Any]) -> bool:
    return (x.ctypes.data, x.strides, x.dtype) == (out.ctypes.data, out.strides, out.dtype)


def _are_laid_out_alike(x: NDArray[Any], out: NDArray[Any]) -> bool:
    by_rows = x.flags.c_contiguous and out.flags.c_contiguous
    return out.flags.aligned and (by_rows or (x.flags.f_contiguous and out.flags.f_contiguous))


def _along_integers(
    node: Node, x: NDArray[Any], axis: int, dtype: DType, out: NDArray[Any] | None
) -> NDArray[Any]:
    """`along` for integers without a scale, whose product is exact."""
    if dtype.kind == "i":
        kept_as = out.dtype if out is not None and out.dtype.kind in "iu" else dtype
        _require_fit(node, x, axis, kept_as)
    if out is None:
        return _integers(node, x, axis, dtype)
    return _in_pieces(lambda piece: _integers(node, piece, axis, dtype), x, out, axis)


def along(
    node: Node,
    x: NDArray[Any],
    axis: int,
    scale: Scale,
    dtype: DType,
    out: NDArray[Any] | None = None,
) -> NDArray[Any]:
    """The node, times `scale`, applied to each vector along an axis that is counted from 0.

    The result is computed as `dtype`. `out` may have any type that this converts to.
    """
    if not x.size:
        return np.zeros(x.shape, dtype) if out is None else out
    if out is None:
        numeric.require_memory(2 * x.size * dtype.itemsize, "This product", _ADVICE)
    elif np.may_share_memory(x, out) and not _is_same_memory(x, out):
        x = x.copy()
    if x.dtype.kind in "biu" and scale.factor() == 1:
        return _along_integers(node, x, axis, dtype, out)
    if foreign.is_bfloat16(x.dtype):
        single = np.dtype(np.float32) if foreign.is_bfloat16(dtype) else dtype
        out = _like(x, dtype) if out is None else out
        return _in_pieces(lambda y: along(node, y.astype("f4"), axis, scale, single), x, out, axis)
    if out is None:
        return _new_floats(node, x, axis, scale, dtype)
    if out.dtype != dtype or not _are_laid_out_alike(x, out):
        return _in_pieces(lambda piece: _new_floats(node, piece, axis, scale, dtype), x, out, axis)
    _floats(node, x, axis, scale, out)
    return out


def _is_whole(x: NDArray[Any]) -> bool:
    flags: Any = ["external_loop", "buffered", "zerosize_ok"]
    return all(np.array_equal(part, np.rint(part)) for part in np.nditer(x, flags))


def product(node: Node, x: NDArray[Any], axis: int) -> NDArray[Any]:
    """The product, in the type that NumPy's `@` gives. Whole numbers stay whole, even as floats."""
    if foreign.is_bfloat16(x.dtype):
        x = x.astype(np.float32)
    given = np.int64 if x.dtype.kind == "u" else x.dtype  # NumPy would round a uint64 to double
    result = along(node, x, axis, Scale(), np.result_type(numeric.dtype(node), given))
    return np.rint(result, out=result) if x.dtype.kind in "fc" and _is_whole(x) else result


@dataclass
class _Blockwise:
    """What each block of a Dask array goes through."""

    node: Node
    axis: int
    scale: Scale
    dtype: DType

    def __call__(self, block: NDArray[Any]) -> NDArray[Any]:
        return along(self.node, foreign.as_array(block), self.axis, self.scale, self.dtype)


def lazily(node: Node, x: Any, axis: int, scale: Scale, dtype: DType) -> Any:
    """`along` for a Dask array. If the axis is in chunks they are joined, and the others cut."""
    if x.numblocks[axis] > 1:
        others = {} if math.isnan(x.size) else dict.fromkeys(range(x.ndim), "auto")
        x = x.rechunk({**others, axis: -1})
    meta = np.empty((0,) * x.ndim, dtype)
    name = f"transform-{uuid.uuid4().hex}"
    return x.map_blocks(_Blockwise(node, axis, scale, dtype), meta=meta, name=name)
