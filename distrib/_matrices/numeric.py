"""A node seen as numbers: NumPy's indexing, products, and Dask arrays."""

from __future__ import annotations

import operator
import uuid
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil
from numpy.typing import NDArray

from distrib import _machine as machine
from distrib._errors import InputError
from distrib._matrices import codes
from distrib._matrices.node import Node
from distrib._units import format_size

if TYPE_CHECKING:
    import dask.array

Indices = NDArray[np.int64]

_EXACT_FLOAT = 2**44  # sums below this survive the rounding errors of an FFT
_MOST_BLOCKS = 2**20
_IN_PARTS = (
    "Take a window with m[:1000, :1000], work in blocks with m.to_dask(), "
    "or write a file with distrib.export."
)


def dtype(node: Node) -> np.dtype[Any]:
    """Not int8 for real entries: `h @ h.T` would wrap without a word."""
    return np.dtype(np.int64 if codes.is_real(node.alphabet) else np.complex128)


def numbers(node: Node) -> NDArray[Any]:
    """The number for each code."""
    return codes.NUMBERS.real.astype(np.int64) if codes.is_real(node.alphabet) else codes.NUMBERS


def require_memory(size: int, what: str, advice: str = _IN_PARTS) -> None:
    if size > 2**27 and size > (free := min(psutil.virtual_memory().available, machine.memory())):
        raise InputError(
            f"{what} would take {format_size(size)}, and {format_size(free)} of memory is free. "
            + advice
        )


def _axis(key: Any, order: int) -> range | Indices:
    """One index as a range (a slice) or an array (anything else, as in NumPy)."""
    if isinstance(key, slice):
        return range(*key.indices(order))
    if isinstance(key, int) and not -order <= key < order:
        raise IndexError(f"index {key} is out of bounds for order {order}")
    array = np.asarray(key)
    if array.dtype == bool and array.shape == (order,):
        return np.flatnonzero(array)
    if array.dtype.kind not in "iu" and array.size:
        raise IndexError(f"index with integers, slices, integer arrays or {order} booleans")
    if array.size and not -order <= int(array.min()) <= int(array.max()) < order:
        raise IndexError(f"an index is out of bounds for order {order}")
    return np.asarray(array.astype(np.int64) % order)


def _groups(indices: Indices, tile: int) -> list[Indices]:
    """The positions of the indices, grouped by the tile that each falls in."""
    order = np.argsort(indices // tile, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(indices[order] // tile)) + 1)


def gather(node: Node, rows: Indices, columns: Indices, *, paired: bool = False) -> codes.Codes:
    """The codes at each row and column, or at each pair. Only blocks in use are read."""
    out = np.empty(len(rows) if paired else (len(rows), len(columns)), np.uint8)
    across = [] if paired else _groups(columns, node.grain)
    for i in _groups(rows, node.grain) if out.size else []:
        for j in [i[k] for k in _groups(columns[i], node.grain)] if paired else across:
            r, c = rows[j if paired else i], columns[j]
            top, left = int(r.min()), int(c.min())
            window = node.window(top, left, int(r.max()) - top + 1, int(c.max()) - left + 1)
            if paired:
                out[j] = window[r - top, c - left]
            else:
                out[np.ix_(i, j)] = window[np.ix_(r - top, c - left)]
    return out


def _two_axes(key: Any) -> list[Any]:
    keys = list(key) if isinstance(key, tuple) else [key]
    dots = next((k for k, each in enumerate(keys) if each is Ellipsis), len(keys))
    before, after = keys[:dots], keys[dots + 1 :]
    if len(before) + len(after) > 2:
        raise IndexError("a matrix takes two indices")
    return [*before, *[slice(None)] * (2 - len(before) - len(after)), *after]


def index(node: Node, key: Any) -> Any:
    """`array[key]` for the array that a node stands for."""
    rows, columns = (_axis(each, node.order) for each in _two_axes(key))
    values = numbers(node)
    shapes = [(len(axis),) if isinstance(axis, range) else axis.shape for axis in (rows, columns)]
    paired = not isinstance(rows, range) and not isinstance(columns, range)
    try:
        shape = np.broadcast_shapes(*shapes) if paired else shapes[0] + shapes[1]
    except ValueError as error:
        raise IndexError(f"the index arrays do not match: {error}") from None
    size = np.prod(shape, dtype=object) * (values.itemsize + 1)
    require_memory(size, f"An array of {' x '.join(map(str, shape))} entries")
    if isinstance(rows, range) and isinstance(columns, range) and rows.step == columns.step == 1:
        out = np.empty(shape, values.dtype)
        for row, column, tile in node.tiles(rows, columns) if out.size else []:
            i, j = row - rows.start, column - columns.start
            out[i : i + tile.shape[0], j : j + tile.shape[1]] = values[tile]
        return out
    arrays = [
        np.arange(a.start, a.stop, a.step) if isinstance(a, range) else a for a in (rows, columns)
    ]
    r, c = (array.ravel() for array in (np.broadcast_arrays(*arrays) if paired else arrays))
    return values[gather(node, r, c, paired=paired).reshape(shape)]


def product(node: Node, x: NDArray[Any]) -> NDArray[Any]:
    """`array @ x`, exact for integers as long as the result fits its type."""
    if x.ndim not in (1, 2) or len(x) != node.order or x.dtype.kind not in "biufc":
        raise InputError(
            f"A matrix of order {node.order} multiplies a vector of {node.order} numbers, or "
            f"columns of that length; this has shape {x.shape} and type {x.dtype}."
        )
    kind = np.result_type(dtype(node), x.dtype)
    if not x.size:
        return np.zeros(x.shape, kind)
    require_memory(x.size * 128, "This product")
    columns = x.reshape(node.order, -1).astype(complex)
    reach = np.abs(columns).max() * node.order
    if x.dtype.kind in "iu" and reach > _EXACT_FLOAT and np.abs(columns).max() > 2**16:
        return np.asarray(product(node, x >> 16) * 2**16 + product(node, x & 2**16 - 1), kind)
    result = node.multiply(columns, codes.NUMBERS).reshape(x.shape)
    if np.array_equal(columns, columns.round()):
        result = result.round()
    return np.asarray(result if kind.kind == "c" else result.real, kind)


class _Blocks:
    """The face of a node that `dask.array.from_array` reads."""

    ndim = 2

    def __init__(self, node: Node) -> None:
        self.node, self.shape, self.dtype = node, (node.order, node.order), dtype(node)

    def __getitem__(self, key: Any) -> Any:
        return index(self.node, key)


def to_dask(node: Node, chunks: int | None) -> dask.array.Array:
    import dask.array  # noqa: PLC0415 - slow to import

    side = node.tile if chunks is None else operator.index(chunks)
    if side < 1 or (node.order // side) ** 2 > _MOST_BLOCKS:
        raise InputError(
            f"Blocks of side {side} do not suit order {node.order}: a Dask array may have "
            f"{_MOST_BLOCKS:,} of them. Pass chunks={node.order // 1024 + 1} or more, or take "
            "windows with m[r0:r1, c0:c1]."
        )
    meta, name = np.empty((0, 0), dtype(node)), f"distrib-{uuid.uuid4().hex}"
    array: dask.array.Array = dask.array.from_array(
        _Blocks(node), chunks=side, name=name, meta=meta
    )
    return array
