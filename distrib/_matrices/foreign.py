"""Other libraries' arrays as NumPy's, without importing those libraries."""

from __future__ import annotations

import contextlib
import ctypes
import importlib
import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import InputError, shorten

_HOST_DEVICES = (1, 3, 11)  # DLPack's numbers for the CPU, and for its memory pinned for a GPU
_UNSIGNED, _BRAIN_FLOAT = 1, 4  # DLPack's type codes
_FAILURES = (BufferError, RuntimeError, TypeError, ValueError)  # as libraries refuse to convert
_SCALARS = (int, float, complex, np.generic)
_EXACT_DOUBLE = 2**53  # from here on, a double may be a rounded integer


def is_bfloat16(dtype: np.dtype[Any]) -> bool:
    return dtype.name == "bfloat16"


def is_lazy(x: Any) -> bool:
    """Whether something is a Dask array."""
    return hasattr(type(x), "map_blocks") and hasattr(type(x), "numblocks")


def _name(x: Any) -> str:
    library = type(x).__module__.partition(".")[0]
    return type(x).__name__ if library == "builtins" else f"{library} {type(x).__name__}"


def require_unmasked(x: Any) -> None:
    """Refuse masked numbers, which a conversion would uncover. Dask's are known by their type."""
    has_masked = isinstance(x, np.ma.MaskedArray) and np.ma.is_masked(x)
    if has_masked or isinstance(getattr(x, "_meta", None), np.ma.MaskedArray):
        raise InputError(
            "Every number is needed, and this is a masked array. Fill it first, as with "
            "x.filled(0) or dask.array.ma.filled(x, 0)."
        )


def _device(x: Any) -> Any:
    """Pandas and xarray offer the user's own labels as attributes, and those name no device."""
    return None if inspect.getattr_static(x, "device", None) is None else x.device


def _require_on_host(x: Any) -> None:
    device = _device(x)
    is_on_host = device is None or "cpu" in str(device).lower() or callable(device)
    with contextlib.suppress(AttributeError, *_FAILURES):
        kind, number = x.__dlpack_device__()
        if is_on_host:
            device = f"number {number} of DLPack's type {int(kind)}"
        is_on_host = kind in _HOST_DEVICES
    if not is_on_host:
        raise InputError(
            f"This {_name(x)} is on the device {shorten(device)}, and distrib computes on the "
            "CPU. Move it there first, as with x.cpu()."
        )


class _Header(ctypes.Structure):
    """The start of DLPack's DLTensor."""

    _fields_ = (
        ("data", ctypes.c_void_p),
        ("device", ctypes.c_int32 * 2),
        ("dimensions", ctypes.c_int32),
        ("code", ctypes.c_uint8),
        ("bits", ctypes.c_uint8),
    )


class _AsBits:
    """Offers a tensor of bfloat16 as unsigned integers, since NumPy takes no bfloat16."""

    def __init__(self, tensor: Any) -> None:
        self._tensor = tensor

    def __dlpack_device__(self) -> Any:
        return self._tensor.__dlpack_device__()

    def __dlpack__(self, **_: Any) -> Any:
        capsule = self._tensor.__dlpack__()
        signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        pointer_in = signature(("PyCapsule_GetPointer", ctypes.pythonapi))
        header = _Header.from_address(pointer_in(capsule, b"dltensor"))
        if (header.code, header.bits) != (_BRAIN_FLOAT, 16):
            raise BufferError("NumPy has no such type of number")
        header.code = _UNSIGNED
        return capsule


def _bfloat16_by_dlpack(x: Any) -> NDArray[Any]:
    bits = np.from_dlpack(_AsBits(x))
    try:
        return np.asarray(bits.view(importlib.import_module("ml_dtypes").bfloat16))
    except ImportError:  # a bfloat16 is the upper half of a float32
        return (bits.astype(np.uint32) << 16).view(np.float32)


def _with_arrays(x: Any) -> Any:
    """Nested lists, in which each array or tensor has been through `as_array`."""
    if not isinstance(x, list | tuple):
        return as_array(x) if hasattr(x, "__array__") or hasattr(x, "__dlpack__") else x
    if all(issubclass(kind, _SCALARS) for kind in set(map(type, x))):
        return x
    return [_with_arrays(part) for part in x]


def _from_lists(x: Any) -> NDArray[Any]:
    """NumPy rounds a mixture of signed and unsigned 64-bit integers to floats. This does not."""
    lists = _with_arrays(x)
    array = np.asarray(lists)
    if array.dtype != np.float64 or not (np.abs(array) >= _EXACT_DOUBLE).any():
        return array
    given = np.asarray(lists, object)
    if any(np.asarray(number).dtype.kind == "f" for number in given.flat):
        return array
    whole = [int(number) for number in given.flat]
    try:
        return np.array(whole, np.int64 if min(whole) < 0 else np.uint64).reshape(array.shape)
    except OverflowError:
        raise InputError("These integers do not fit in int64. Convert them to floats.") from None


def _resolved(x: Any) -> Any:
    """A PyTorch tensor without its lazy minus sign or conjugation, which DLPack would drop."""
    for method in ("resolve_conj", "resolve_neg"):
        if hasattr(type(x), method):
            x = getattr(x, method)()
    return x


def as_array(x: Any) -> NDArray[Any]:
    """An array, a list or a tensor on the CPU as a NumPy array, without a copy if possible."""
    require_unmasked(x)
    if isinstance(x, np.ndarray | np.generic):
        return np.asarray(x)
    _require_on_host(x)
    x = _resolved(x)
    ways: list[Callable[[Any], NDArray[Any]]] = []
    if isinstance(x, list | tuple):
        ways.append(_from_lists)
    elif hasattr(x, "__array__") or not hasattr(x, "__dlpack__"):
        ways.append(np.asanyarray)  # which keeps a mask, as a variable of netCDF has one
    if hasattr(x, "__dlpack__"):
        ways += [np.from_dlpack, _bfloat16_by_dlpack]
    errors = []
    for way in ways:
        try:
            return as_array(way(x))
        except InputError:
            raise
        except _FAILURES as error:
            errors.append(error)
    raise InputError(f"This {_name(x)} gives no array of numbers: {shorten(errors[0], 200)}")
