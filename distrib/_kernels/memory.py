"""Arrays for kernels to write, which their callers can make without loading Numba."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

_CACHE_LINE = 64  # bytes


def allocate(
    shape: tuple[int, ...], dtype: DTypeLike, make: Callable[..., NDArray[Any]] = np.zeros
) -> NDArray[Any]:
    """An array that starts on a cache line. NumPy's own may not, which splits each vector store."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = make(size + _CACHE_LINE - 1, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + size].view(dtype).reshape(shape)
