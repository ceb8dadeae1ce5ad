"""A node seen as numbers: NumPy's indexing, and Dask arrays."""

from __future__ import annotations

import uuid
from typing import TYPE_CHECKING, Any

import numpy as np
import psutil
from numpy.typing import DTypeLike, NDArray

from distrib._base import machine
from distrib._base.errors import InputError, shorten
from distrib._base.units import format_size
from distrib._matrices import codes
from distrib._matrices.node import Node

if TYPE_CHECKING:
    import dask.array

Indices = NDArray[np.int64]

_MOST_BLOCKS = 2**20  # of a Dask array
_SURELY_FREE = 2**27  # bytes that are taken without asking how much is free
_IN_PARTS = (
    "Take a window with m[:1000, :1000], work in blocks with m.to_dask(), "
    "or write a file with distrib.export."
)


def dtype(node: Node) -> np.dtype[Any]:
    """The type of a node's numbers. It is not int8, in which `h @ h.T` would silently wrap."""
    return np.dtype(np.int64 if codes.is_real(node.alphabet) else np.complex128)


def numbers(node: Node) -> NDArray[Any]:
    """The number for each code."""
    return codes.NUMBERS.real.astype(np.int64) if codes.is_real(node.alphabet) else codes.NUMBERS


def require_memory(size: int, what: str, advice: str = _IN_PARTS) -> None:
    """Refuse to take `size` bytes if they are not free."""
    if size <= _SURELY_FREE:
        return
    free = min(psutil.virtual_memory().available, machine.memory())
    if size > free:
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


def _read_around(
    node: Node, rows: Indices, columns: Indices
) -> tuple[codes.Codes, Indices, Indices]:
    """The least window that holds some rows and columns, and their places in it."""
    top, left = int(rows.min()), int(columns.min())
    window = node.window(top, left, int(rows.max()) - top + 1, int(columns.max()) - left + 1)
    return window, rows - top, columns - left


def _gather_pairs(node: Node, rows: Indices, columns: Indices) -> codes.Codes:
    out = np.empty(len(rows), np.uint8)
    if not out.size:
        return out
    for in_strip in _groups(rows, node.grain):
        for group in _groups(columns[in_strip], node.grain):
            in_block = in_strip[group]
            window, down, across = _read_around(node, rows[in_block], columns[in_block])
            out[in_block] = window[down, across]
    return out


def gather(node: Node, rows: Indices, columns: Indices, *, paired: bool = False) -> codes.Codes:
    """The codes at each row and column, or at each pair. Only blocks in use are read."""
    if paired:
        return _gather_pairs(node, rows, columns)
    out = np.empty((len(rows), len(columns)), np.uint8)
    if not out.size:
        return out
    column_groups = _groups(columns, node.grain)
    for i in _groups(rows, node.grain):
        for j in column_groups:
            window, down, across = _read_around(node, rows[i], columns[j])
            out[np.ix_(i, j)] = window[np.ix_(down, across)]
    return out


def _two_axes(key: Any, order: int) -> list[Any]:
    """Any key of NumPy's as one index for the rows and one for the columns."""
    if isinstance(key, np.ndarray) and key.dtype == bool and key.shape == (order, order):
        return list(key.nonzero())
    keys = list(key) if isinstance(key, tuple) else [key]
    dots = next((k for k, each in enumerate(keys) if each is Ellipsis), len(keys))
    before, after = keys[:dots], keys[dots + 1 :]
    if len(before) + len(after) > 2:
        raise IndexError("a matrix takes two indices")
    return [*before, *[slice(None)] * (2 - len(before) - len(after)), *after]


def _window_of_numbers(node: Node, rows: range, columns: range, values: NDArray[Any]) -> Any:
    """A window, with `values[code]` in place of each code."""
    out = np.empty((len(rows), len(columns)), values.dtype)
    if not out.size:
        return out
    for row, column, tile in node.tiles(rows, columns):
        i, j = row - rows.start, column - columns.start
        out[i : i + tile.shape[0], j : j + tile.shape[1]] = values[tile]
    return out


def index(node: Node, key: Any, as_type: np.dtype[Any] | None = None) -> Any:
    """`array[key]` for the array that a node stands for."""
    rows, columns = (_axis(each, node.order) for each in _two_axes(key, node.order))
    values = np.asarray(numbers(node), as_type)
    shapes = [(len(axis),) if isinstance(axis, range) else axis.shape for axis in (rows, columns)]
    paired = not isinstance(rows, range) and not isinstance(columns, range)
    try:
        shape = np.broadcast_shapes(*shapes) if paired else shapes[0] + shapes[1]
    except ValueError as error:
        raise IndexError(f"the index arrays do not match: {error}") from None
    size = np.prod(shape, dtype=object) * (values.itemsize + 1)  # a number and a code each
    require_memory(size, f"An array of {' x '.join(map(str, shape))} entries")
    if isinstance(rows, range) and isinstance(columns, range) and rows.step == columns.step == 1:
        return _window_of_numbers(node, rows, columns, values)
    arrays = [
        np.arange(a.start, a.stop, a.step) if isinstance(a, range) else a for a in (rows, columns)
    ]
    if paired:
        arrays = list(np.broadcast_arrays(*arrays))
    down, across = (array.ravel() for array in arrays)
    return values[gather(node, down, across, paired=paired).reshape(shape)]


def holding_type(node: Node, wanted: DTypeLike) -> np.dtype[Any]:
    """A type that a user has asked for, unless it cannot hold the node's entries."""
    found = np.dtype(wanted)
    values = codes.NUMBERS[sorted(node.alphabet)]
    if found.kind in "ub" and (values.real < 0).any():
        raise InputError(f"{found} cannot hold -1. For a mask of the ones, use m == 1.")
    if found.kind != "c" and not codes.is_real(node.alphabet):
        raise InputError(f"{found} cannot hold i. Use complex64, or to_real(m).")
    return found


class _DaskSource:
    """The face of a node that `dask.array.from_array` reads."""

    ndim = 2

    def __init__(self, node: Node, as_type: np.dtype[Any]) -> None:
        self.node = node
        self.shape = node.order, node.order
        self.dtype = as_type

    def __getitem__(self, key: Any) -> Any:
        return index(self.node, key, self.dtype)


def _chunks(node: Node, chunks: Any, as_type: np.dtype[Any]) -> Any:
    """The chunks in Dask's full form, with "auto" in whole tiles. None if they are too many."""
    from dask.array.core import normalize_chunks  # noqa: PLC0415 - slow to import

    for side in chunks if isinstance(chunks, tuple | list) else [chunks]:
        least = node.tile if isinstance(side, str) else side  # before Dask lists them all
        is_size = isinstance(least, int | np.integer) and least != -1
        if is_size and least < 1:
            raise InputError(f"Chunks of {shorten(repr(chunks))} would be empty.")
        if is_size and node.order // least > _MOST_BLOCKS:
            return None
    shape = node.order, node.order
    tiles = (min(node.tile, node.order),) * 2
    try:
        found = normalize_chunks(chunks, shape, dtype=as_type, previous_chunks=tiles)
    except (ValueError, TypeError) as error:
        raise InputError(f"Dask does not take chunks={shorten(repr(chunks))}: {error}") from None
    return found if (len(found[0]) - 1) * (len(found[1]) - 1) <= _MOST_BLOCKS else None


def _with_plain_integers(chunks: Any) -> Any:
    """NumPy's narrow integers would overflow in arithmetic with the order."""
    if isinstance(chunks, tuple | list):
        return tuple(map(_with_plain_integers, chunks))
    if isinstance(chunks, dict):
        return {axis: _with_plain_integers(side) for axis, side in chunks.items()}
    return int(chunks) if isinstance(chunks, np.integer) else chunks


def to_dask(node: Node, chunks: Any, wanted: DTypeLike | None) -> dask.array.Array:
    """The node as a Dask array. By default each chunk is a tile."""
    import dask.array  # noqa: PLC0415 - slow to import

    chunks = node.tile if chunks is None else _with_plain_integers(chunks)
    as_type = dtype(node) if wanted is None else holding_type(node, wanted)
    if as_type.kind in "SUMm":
        raise InputError(f"{as_type} is no type of number.")
    found = _chunks(node, chunks, as_type)
    if found is None:
        raise InputError(
            f"Chunks of {shorten(repr(chunks))} do not suit order {node.order}: a Dask array may "
            f"have {_MOST_BLOCKS:,} blocks. Pass chunks={node.order // 1024 + 1} or more, or take "
            "windows with m[r0:r1, c0:c1]."
        )
    meta = np.empty((0, 0), as_type)
    name = f"distrib-{uuid.uuid4().hex}"
    source = _DaskSource(node, as_type)
    array: dask.array.Array = dask.array.from_array(source, found, name=name, meta=meta)
    return array
