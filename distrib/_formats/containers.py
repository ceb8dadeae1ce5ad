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
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from distrib._base.errors import DistribError, InputError, shorten
from distrib._formats.arrays import Array, InMemory, has_matrix_shape
from distrib._matrices.numeric import require_memory
from distrib._stores.on_file import FileNode
from distrib._stores.snapshot import Snapshot

_ADVICE = "Save it as .npy or Zarr, which are read in parts."
_NUMERIC = "biufc"  # NumPy's kinds of number


class Member(NamedTuple):
    """One array of a file, before it is read."""

    key: str
    shape: tuple[int, ...]  # () if it holds no numbers
    read: Callable[[str], list[Array]]  # given a name for messages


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
    """Turn whatever a library raises for a broken file into an InputError."""
    try:
        yield
    except DistribError:
        raise
    except Exception as error:  # noqa: BLE001
        cause = shorten(" ".join(str(error).split()) or type(error).__name__, 150)
        raise InputError(f"{name} is not a whole {kind}: {cause.rstrip('.')}.") from None


def _matrices(name: str, members: Iterable[Member]) -> list[Array]:
    """The members that have the shape of a matrix, or of a stack of them."""
    found = []
    others = []
    for key, shape, read in members:
        if len(shape) in (2, 3) and has_matrix_shape(shape[-2:]):
            for k, array in enumerate(read(f"{name}, array {key}")):
                layer = f"[{k}]" if len(shape) == 3 else ""
                array.place = (f"array {key}{layer}",)
                found.append(array)
        else:
            others.append(f"{key} {shape or '(no array of numbers)'}")
    skipped = shorten(", ".join(others), 120)
    if not found:
        raise InputError(f"{name} holds no square matrix. It has {skipped or 'nothing'}.")
    if others:
        for array in found:
            array.place += (f"passing over {skipped}",)
    return found


def _in_memory(values: Any, entries: str | None, name: str) -> list[Array]:
    """The matrices of a dense or sparse array, which may be a stack of them."""
    if hasattr(values, "toarray"):  # what a sparse matrix leaves out is zero, and never -1
        require_memory(math.prod(values.shape) * values.dtype.itemsize, name, _ADVICE)
        values = values.toarray()
        entries = entries or "values"
    return [InMemory(each, entries, name) for each in values.reshape(-1, *values.shape[-2:])]


def npz(name: str, path: Path, entries: str | None) -> list[Array]:
    """The matrices of an .npz file."""

    def read(item: zipfile.ZipInfo, place: str) -> list[Array]:
        require_memory(item.file_size, place, _ADVICE)
        with archive.open(item) as file:
            return _in_memory(npy.read_array(file, allow_pickle=False), entries, place)

    def member(item: zipfile.ZipInfo) -> Member:
        with archive.open(item) as file:
            if npy.read_magic(file) == (1, 0):
                shape, _, dtype = npy.read_array_header_1_0(file)
            else:
                shape, _, dtype = npy.read_array_header_2_0(file)
        key = item.filename.removesuffix(".npy")
        return Member(key, shape if dtype.kind in _NUMERIC else (), partial(read, item))

    with refusing(name, ".npz file"), zipfile.ZipFile(path) as archive:
        return _matrices(name, map(member, archive.infolist()))


class _Tensor(Array, FileNode):
    """One matrix of a .safetensors file, read window by window."""

    def __init__(
        self, name: str, snapshot: Snapshot, key: str, layer: int | None, entries: str | None
    ) -> None:
        self.hold_to(snapshot)
        self.name = name
        self.key = key
        self.layer = layer  # in a stack of matrices
        shape = tuple(self._cached_slice.get_shape())
        super().__init__(name, shape[-2:], self._numbers(0, 0, 1, 1).dtype, entries)

    @cached_property
    def _cached_slice(self) -> Any:
        library("ml_dtypes", self.name)  # teaches NumPy bfloat16
        file = library("safetensors", self.name).safe_open(self.address, "numpy")
        return file.get_slice(self.key)

    def _require_recorded_file(self) -> None:
        self.snapshot.require_file("", self.snapshot.folder.describe(""))

    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[Any]:
        window = slice(row, row + height), slice(column, column + width)
        self._require_recorded_file()  # it is mapped, so a shorter one would end the process
        part = self._cached_slice[window if self.layer is None else (self.layer, *window)]
        self._require_recorded_file()
        return np.asarray(part, part.dtype if part.dtype.kind in _NUMERIC else np.float32)


def safetensors(snapshot: Snapshot, entries: str | None) -> list[Array]:
    """The matrices of a .safetensors file."""

    def read(key: str, place: str) -> list[Array]:
        layers = range(shapes[key][0]) if len(shapes[key]) == 3 else [None]
        return [_Tensor(place, snapshot, key, layer, entries or declared) for layer in layers]

    name = snapshot.folder.name
    opener = library("safetensors", name).safe_open
    with refusing(name, ".safetensors file"), opener(snapshot.address, "numpy") as file:
        declared = "values" if (file.metadata() or {}).get("entries") == "values" else None
        shapes = {key: tuple(file.get_slice(key).get_shape()) for key in file.offset_keys()}
        return _matrices(name, (Member(key, shapes[key], partial(read, key)) for key in shapes))


def _hdf5_variables(name: str, path: Path) -> dict[str, Any]:
    """The variables of a MATLAB 7.3 file, which is HDF5 with the axes reversed."""
    found: dict[str, Any] = {}
    with library("h5py", name).File(path, "r") as file:
        for key in (key for key in file if not key.startswith("#")):
            kind = file[key].attrs.get("MATLAB_class")
            found[key] = None  # unless it holds numbers
            if "MATLAB_sparse" in file[key].attrs:
                raise InputError(f"{name}: save the sparse {key} with -v7, or as full({key}).")
            if hasattr(file[key], "dtype") and kind not in (b"char", b"cell"):
                require_memory(2 * file[key].nbytes, f"{name}, array {key}", _ADVICE)
                values = file[key][()].T
                found[key] = values["real"] + 1j * values["imag"] if values.dtype.names else values
    return found


def mat(name: str, path: Path, entries: str | None) -> list[Array]:
    """The matrices of a MATLAB file, with those in its cell arrays."""

    def members(key: str, values: Any) -> Iterator[Member]:
        kind = values.dtype.kind if hasattr(values, "dtype") else ""
        if kind == "O":  # a cell array
            for k, each in enumerate(values.ravel("F"), 1):
                yield from members(f"{key}{{{k}}}", each)
        elif not kind or kind not in _NUMERIC or math.prod(values.shape) == 1:  # scalars are 1 x 1
            yield Member(key, (), lambda _: [])
        else:
            stack = np.moveaxis(values, 2, 0) if values.ndim == 3 else values
            yield Member(key, stack.shape, partial(_in_memory, stack, entries))

    with refusing(name, ".mat file"), path.open("rb") as file:
        if file.read(10) == b"MATLAB 7.3":
            variables = _hdf5_variables(name, path)
        else:
            variables = library("scipy.io", name).loadmat(file, spmatrix=False)
        named = [key for key in variables if not key.startswith("__")]
        return _matrices(name, (member for key in named for member in members(key, variables[key])))


def _require_entries(name: str, path: Path, count: int, layout: str, field: str) -> None:
    """Refuse a Matrix Market file unless it has so many lines, each with one well-formed entry.

    SciPy takes 1x for 1, passes over the rest of a line, and fills up a short triangle.
    """
    width = {"pattern": 0, "complex": 2}.get(field, 1)  # the numbers on a line
    if layout == "coordinate":
        width += 2  # the row and the column
    strange = rb"[^-+\d\s]" if field in ("integer", "pattern") else rb"[^-+.eE\d\s]"
    missing = count
    with path.open("rb") as file:
        lines = (
            (number, line)
            for number, line in enumerate(file, 1)
            if line.strip() and not line.startswith(b"%")
        )
        next(lines)  # the sizes
        for number, line in lines:
            missing -= 1
            if re.search(strange + rb"|[\d.][-+]", line) or len(line.split()) != width:
                raise InputError(f"{name}, line {number}: this is not one {field} entry.")
    if missing:
        fault = "too few" if missing > 0 else "too many"
        raise InputError(f"{name} has {abs(missing)} entries {fault}.")


def matrix_market(name: str, path: Path, entries: str | None) -> list[Array]:
    """The matrix of a Matrix Market file."""
    with refusing(name, "Matrix Market file"):
        io = library("scipy.io", name)
        rows, columns, count, layout, field, symmetry = io.mminfo(path)
        require_memory(np.dtype(complex).itemsize * rows * columns, name, _ADVICE)
        if layout == "array" and symmetry != "general":  # only one triangle is written
            count = rows * (rows - 1) // 2
            if symmetry != "skew-symmetric":
                count += rows  # the diagonal
        _require_entries(name, path, count, layout, field)
        return _in_memory(io.mmread(path, spmatrix=False), entries, name)
