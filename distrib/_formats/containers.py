"""Files of named arrays: .npz, .safetensors, .mat and Matrix Market. Nothing is unpickled."""

from __future__ import annotations

import contextlib
import importlib
import math
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from distrib._errors import DistribError, InputError, shorten
from distrib._formats.arrays import Array, InMemory, has_matrix_shape
from distrib._matrices.numeric import require_memory
from distrib._stores.local import describe_file

Member = tuple[str, tuple[int, ...], Callable[[str], list[Array]]]
"""An array's key; its shape, or () if it holds no numbers; and how to read it, given a name."""

_ADVICE = "Save it as .npy or Zarr, which are read in parts."


def library(module: str, name: str) -> Any:
    """A module of the `files` extra, which the file `name` needs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"Reading {name} needs the package {module.partition('.')[0]}. It comes with the "
            "extra `files`: pip install '.[files]' in a clone."
        ) from None


@contextlib.contextmanager
def refusing(name: str, kind: str) -> Iterator[None]:
    """Each library has its own errors for a broken file."""
    try:
        yield
    except DistribError:
        raise
    except Exception as error:  # noqa: BLE001
        cause = shorten(" ".join(str(error).split()) or type(error).__name__, 150)
        raise InputError(f"{name} is not a whole {kind}: {cause.rstrip('.')}.") from None


def _matrices(name: str, members: Iterable[Member]) -> list[Array]:
    """The members that have the shape of a matrix, or of a stack of them."""
    found, others = [], []
    for key, shape, read in members:
        if len(shape) in (2, 3) and has_matrix_shape(shape[-2:]):
            for k, array in enumerate(read(f"{name}, array {key}")):
                array.place = (f"array {key}" + f"[{k}]" * (len(shape) == 3),)
                found.append(array)
        else:
            others.append(f"{key} {shape or '(no array of numbers)'}")
    skipped = shorten(", ".join(others), 120)
    if not found:
        raise InputError(f"{name} holds no square matrix. It has {skipped or 'nothing'}.")
    for array in found if others else ():
        array.place += (f"passing over {skipped}",)
    return found


def _in_memory(values: Any, entries: str | None, name: str) -> list[Array]:
    if hasattr(values, "toarray"):  # what a sparse matrix leaves out is zero, and never -1
        require_memory(math.prod(values.shape) * values.dtype.itemsize, name, _ADVICE)
        values, entries = values.toarray(), entries or "values"
    return [InMemory(each, entries, name) for each in values.reshape(-1, *values.shape[-2:])]


def npz(name: str, path: Path, entries: str | None) -> list[Array]:
    def read(item: zipfile.ZipInfo, place: str) -> list[Array]:
        require_memory(item.file_size, place, _ADVICE)
        with archive.open(item) as file:
            return _in_memory(npy.read_array(file, allow_pickle=False), entries, place)

    def member(item: zipfile.ZipInfo) -> Member:
        with archive.open(item) as file:
            old = npy.read_magic(file) == (1, 0)
            shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                file
            )
        return item.filename[:-4], shape if dtype.kind in "biufc" else (), partial(read, item)

    with refusing(name, ".npz file"), zipfile.ZipFile(path) as archive:
        return _matrices(name, map(member, archive.infolist()))


class _Tensor(Array):
    """One matrix of a .safetensors file, read window by window."""

    def __init__(
        self, name: str, path: Path, key: str, layer: int | None, entries: str | None
    ) -> None:
        self.name, self.path, self.key, self.layer, self.address = name, path, key, layer, str(path)
        shape = tuple(self._cached_slice.get_shape())
        super().__init__(name, shape[-2:], self._numbers(0, 0, 1, 1).dtype, entries)

    @cached_property
    def _cached_slice(self) -> Any:
        library("ml_dtypes", self.name)  # teaches NumPy bfloat16
        return library("safetensors", self.name).safe_open(self.path, "numpy").get_slice(self.key)

    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[Any]:
        window = slice(row, row + height), slice(column, column + width)
        part = self._cached_slice[window if self.layer is None else (self.layer, *window)]
        return np.asarray(part, part.dtype if part.dtype.kind in "biufc" else np.float32)

    def fingerprint(self) -> str:
        return f"{self.path} {self.key} {self.layer} {describe_file(self.path)}"


def safetensors(name: str, path: Path, entries: str | None) -> list[Array]:
    def read(key: str, place: str) -> list[Array]:
        layers = range(shapes[key][0]) if len(shapes[key]) == 3 else [None]
        return [_Tensor(place, path, key, layer, entries or declared) for layer in layers]

    opener = library("safetensors", name).safe_open
    with refusing(name, ".safetensors file"), opener(path, "numpy") as file:
        declared = "values" if (file.metadata() or {}).get("entries") == "values" else None
        shapes = {key: tuple(file.get_slice(key).get_shape()) for key in file.offset_keys()}
        return _matrices(name, ((key, shapes[key], partial(read, key)) for key in shapes))


def _hdf5_variables(name: str, path: Path) -> dict[str, Any]:
    """MATLAB 7.3 keeps arrays in HDF5, with their axes reversed."""
    found: dict[str, Any] = {}
    with library("h5py", name).File(path, "r") as file:
        for key in (key for key in file if not key.startswith("#")):
            kind, found[key] = file[key].attrs.get("MATLAB_class"), None
            if "MATLAB_sparse" in file[key].attrs:
                raise InputError(f"{name}: save the sparse {key} with -v7, or as full({key}).")
            if hasattr(file[key], "dtype") and kind not in (b"char", b"cell"):
                require_memory(2 * file[key].nbytes, f"{name}, array {key}", _ADVICE)
                values = file[key][()].T
                found[key] = values["real"] + 1j * values["imag"] if values.dtype.names else values
    return found


def mat(name: str, path: Path, entries: str | None) -> list[Array]:
    def members(key: str, values: Any) -> Iterator[Member]:
        kind = values.dtype.kind if hasattr(values, "dtype") else ""
        if kind == "O":  # a cell array
            for k, each in enumerate(values.ravel("F"), 1):
                yield from members(f"{key}{{{k}}}", each)
        elif not kind or kind not in "biufc" or math.prod(values.shape) == 1:  # scalars are 1 x 1
            yield key, (), lambda _: []
        else:
            stack = np.moveaxis(values, 2, 0) if values.ndim == 3 else values
            yield key, stack.shape, partial(_in_memory, stack, entries)

    with refusing(name, ".mat file"), path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            variables = _hdf5_variables(name, path)
        else:
            variables = library("scipy.io", name).loadmat(file)
        named = [pair for pair in variables.items() if not pair[0].startswith("__")]
        return _matrices(name, (member for pair in named for member in members(*pair)))


def matrix_market(name: str, path: Path, entries: str | None) -> list[Array]:
    with refusing(name, "Matrix Market file"):
        rows, columns, wanted, layout, field, symmetry = (io := library("scipy.io", name)).mminfo(
            path
        )
        require_memory(16 * rows * columns, name, _ADVICE)
        # SciPy takes 1x for 1, passes over the rest of a line, and fills up a short triangle.
        width = 2 * (layout == "coordinate") + {"pattern": 0, "complex": 2}.get(field, 1)
        if layout == "array" and symmetry != "general":
            wanted = rows * (rows - 1 if symmetry == "skew-symmetric" else rows + 1) // 2
        strange = rb"[^-+\d\s]" if field in ("integer", "pattern") else rb"[^-+.eE\d\s]"
        with path.open("rb") as file:
            lines = (x for x in enumerate(file, 1) if x[1].strip() and not x[1].startswith(b"%"))
            next(lines)  # the sizes
            for number, line in lines:
                wanted -= 1
                if re.search(strange + rb"|[\d.][-+]", line) or len(line.split()) != width:
                    raise InputError(f"{name}, line {number}: this is not one {field} entry.")
        if wanted:
            raise InputError(
                f"{name} has {abs(wanted)} entries {'too few' if wanted > 0 else 'too many'}."
            )
        return _in_memory(io.mmread(path), entries, name)
