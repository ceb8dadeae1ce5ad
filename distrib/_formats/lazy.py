"""A user's Dask array as a matrix. Each window is computed when and where it is wanted."""

from __future__ import annotations

import pickle
import sys
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import InputError, shorten
from distrib._formats.arrays import Array
from distrib._matrices import foreign
from distrib._matrices.node import TILE

_LARGEST_TILE = 4 * TILE
_COPIES = 3  # of a block, that may be held while it is computed and converted
_BY_VALUE = b"cloudpickle"  # in a pickle that holds the bytecode of a function


def dask_array_in(x: Any) -> Any:
    """The Dask array that something is, or that xarray wraps, if any process can compute it."""
    if type(x).__module__.startswith("xarray."):
        x = getattr(x, "data", None)
    if not foreign.is_lazy(x) or not all(isinstance(length, int) for length in x.shape):
        return None
    distributed = sys.modules.get("distributed")
    is_persisted = distributed is not None and distributed.futures_of(x)
    return None if is_persisted else x


class DaskArray(Array):
    """A Dask array. Its graph travels with the node, and each worker computes its own windows."""

    reads_whole_tiles = True

    def __init__(self, array: Any) -> None:
        foreign.require_unmasked(array)
        if foreign.is_bfloat16(array.dtype):
            array = array.astype(np.float32)
        entries = "binary" if array.dtype == bool else "values"
        super().__init__("The Dask array", array.shape, array.dtype, entries)
        self._cached_array = array
        side = max(array.chunksize)
        if side <= _LARGEST_TILE:  # then a tile is made of whole blocks
            self.tile = side * max(1, TILE // side)
        else:
            self.tile = _LARGEST_TILE // 2
        largest = max(min(self.tile, self.order) ** 2, int(np.prod(array.chunksize)))
        self.memory = _COPIES * self.dtype.itemsize * largest

    def anew(self) -> DaskArray:
        """The same array, of whose entries nothing is known yet."""
        return DaskArray(self._cached_array)

    def __getstate__(self) -> dict[str, Any]:
        import cloudpickle  # noqa: PLC0415 - slow to import

        try:
            pickled = cloudpickle.dumps(self._cached_array)
        except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
            raise InputError(
                f"The Dask array cannot be sent to workers ({shorten(error, 100)}). Write it to "
                "Zarr with `to_zarr`, and open that."
            ) from None
        return {**super().__getstate__(), "_pickled": pickled, "_python": sys.version_info[:2]}

    @cached_property
    def _cached_array(self) -> Any:
        """The array, in a process that it has travelled to."""
        pickled, python = vars(self)["_pickled"], vars(self)["_python"]
        if python != sys.version_info[:2] and _BY_VALUE in pickled:
            theirs, ours = ("{}.{}".format(*version[:2]) for version in (python, sys.version_info))
            raise InputError(
                f"The Dask array holds a function of Python {theirs}, and a worker has Python "
                f"{ours}. Use one version, or write the array to Zarr and open that."
            )
        return pickle.loads(pickled)  # noqa: S301 - from this run's own driver

    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[Any]:
        window = self._cached_array[row : row + height, column : column + width]
        values = foreign.as_array(window.compute(scheduler="synchronous"))
        if values.shape != (height, width):
            raise InputError(
                f"The Dask array gives the shape {values.shape} for a window of {(height, width)} "
                f"at ({row}, {column}). Its blocks are not as its chunks say."
            )
        return values
