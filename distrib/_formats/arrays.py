"""Users' arrays as matrices: `.npy` files, plain Zarr arrays, and arrays in memory."""

from __future__ import annotations

import hashlib
import math
import os
import re
from abc import abstractmethod
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._errors import IncompleteError, InputError
from distrib._formats import meanings
from distrib._formats.meanings import DIGIT, NUMBER
from distrib._matrices import codes
from distrib._matrices.codes import MINUS_I, MINUS_ONE, ONE, ZERO, Alphabet, Codes, I
from distrib._matrices.node import TILE, Node, spans
from distrib._stores.folders import Folder, UnavailableError
from distrib._stores.local import describe_file
from distrib._waits import waiting_for

# The meaning of the integer k is at k + 1, in a table of the 32 bytes that the kernel takes.
_WHOLE = np.array([MINUS_ONE, *range(DIGIT, DIGIT + 4), *[NUMBER] * 27], np.uint8)
# The meaning of a + bi, for a and b from -1 to 1, is at 3a + b + 4.
_GAUSSIAN = np.array([NUMBER, MINUS_ONE, NUMBER, MINUS_I, ZERO, I, NUMBER, ONE, NUMBER], np.uint8)
_CHUNK_KEY = re.compile(r"(?:\./|c[./])*\d+[./]\d+")
_STRIP = 2**17  # entries converted at once, so that the temporaries stay in cache
_SINGLE_TOLERANCE = 1e-6  # for floats of less than double precision
_CORNER_ROWS, _CORNER_COLUMNS = 4, 2**16  # that a scale is taken from
_NOISE = 1e-6  # an entry below this part of the largest is taken for a rounded zero
_SAMPLED_COLUMNS = 255  # whose balance shows a Plackett-Burman table


def _rounded(
    part: NDArray[Any], low: int, high: int, scale: complex
) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
    """The nearest integers in a range, and where they are not near enough."""
    if part.dtype.kind != "f":
        return part.astype(np.int8), (part < low) | (part > high)
    whole = np.clip(np.rint(np.nan_to_num(part)), low, high)
    tolerance = meanings.tolerance(scale) if part.dtype.itemsize >= 8 else _SINGLE_TOLERANCE
    return whole.astype(np.int8), ~(np.abs(part - whole) <= tolerance)


def _write_meanings(out: Codes, values: NDArray[Any], scale: complex) -> None:
    """Write the meaning of each number, once it is divided by the scale."""
    for start, length in spans(0, len(out), max(1, _STRIP // out.shape[1])):
        part, to = values[start : start + length], out[start : start + length]
        if scale != 1:
            with np.errstate(all="ignore"):
                part = part / np.array(scale)
        if part.dtype.kind == "c":
            real, bad_real = _rounded(part.real, -1, 1, scale)
            imaginary, bad_imaginary = _rounded(part.imag, -1, 1, scale)
            to[:] = _GAUSSIAN[3 * real + imaginary + 4]
            bad = bad_real | bad_imaginary
        else:
            highest = 3 if scale == 1 else 1  # exponents are never scaled
            whole, bad = _rounded(part, -1, highest, scale)
            kernels.blocks.recode(to, np.ascontiguousarray(whole).view(np.uint8), _WHOLE, 1)
        to[bad] = NUMBER


def has_matrix_shape(shape: tuple[int, ...]) -> bool:
    """Whether it is square, or one column short of an order that 4 divides (a screening design)."""
    if len(shape) != 2:
        return False
    height, width = shape
    return height > 0 and (width == height or (width == height - 1 and height % 4 == 0))


class Array(Node):
    """Numbers read window by window. The first use scans them once, to choose a reading."""

    seconds_per_entry = 3e-9

    place: tuple[str, ...] = ()  # where it lies in a file of several

    def __init__(self, name: str, shape: tuple[int, ...], dtype: Any, entries: str | None) -> None:
        if not has_matrix_shape(shape):
            raise InputError(f"{name} has shape {shape}, and a square matrix is needed.")
        if np.dtype(dtype).kind not in "biufc":
            raise InputError(
                f"{name} holds {dtype}; integers, floats or complex numbers are needed."
            )
        self.name = name
        self.order, self.width = shape
        self.dtype = np.dtype(dtype)
        self.entries = entries
        self.memory = 2 * self.dtype.itemsize * TILE**2

    @abstractmethod
    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[Any]:
        """A window of the array, as it is stored."""

    @abstractmethod
    def fingerprint(self) -> str:
        """A text that changes when the entries do."""

    @cached_property
    def _scale(self) -> complex:
        """The constant that the entries are multiples of, judged by the median of a corner.

        Whole numbers without a sign are not scaled: they may be exponents.
        """
        height, width = min(self.order, _CORNER_ROWS), min(self.width, _CORNER_COLUMNS)
        corner = self._numbers(0, 0, height, width).astype(complex)
        corner = corner[np.isfinite(corner)]
        noise = _NOISE * np.abs(corner).max(initial=0)
        sized = corner[np.abs(corner) > max(meanings.NEGLIGIBLE, noise)]
        if self.order == 1 or not sized.size or np.array_equal(sized, np.abs(sized).round()):
            return 1
        median = sized[np.abs(sized).argsort()[len(sized) // 2]]
        return meanings.scale_of(complex(median))

    def _first_places(self) -> dict[int, tuple[int, int]]:
        """Where each meaning first occurs. This reads every entry."""
        first: dict[int, tuple[int, int]] = {}
        for row, height in spans(0, self.order, self.tile):
            for column, width in spans(0, self.width, self.tile):
                found = np.empty((height, width), np.uint8)
                with waiting_for(f"the entries of {self.name}"):
                    numbers = self._numbers(row, column, height, width)
                _write_meanings(found, numbers, self._scale)
                for meaning in codes.present(found) - first.keys():
                    i, j = divmod(int((found == meaning).argmax()), width)
                    first[meaning] = row + i, column + j
                if NUMBER in first:
                    raise self._bad_entry(*first[NUMBER], "values")
        return first

    @cached_property
    def _survey(self) -> tuple[str, frozenset[int]]:
        """The reading and the meanings that occur, from a scan that refuses any bad entry."""
        first = self._first_places()
        try:
            plain = "values" if self._scale != 1 else None
            reading = self.entries or plain or meanings.choose(frozenset(first))
        except meanings.UndecidedError as error:
            raise InputError(f"{self.name}: {error}") from None
        for meaning, where in first.items():
            if meanings.table(reading)[meaning] == codes.INVALID:
                raise self._bad_entry(*where, reading)
        if self.width < self.order:
            sample = np.empty((self.order, min(self.width, _SAMPLED_COLUMNS)), np.uint8)
            _write_meanings(sample, self._numbers(0, 0, *sample.shape), self._scale)
            if not meanings.are_balanced(meanings.table(reading)[sample]):
                shape = self.order, self.width
                raise InputError(f"{self.name} has shape {shape}, and a square matrix is needed.")
        return reading, frozenset(first)

    def _bad_entry(self, row: int, column: int, reading: str) -> InputError:
        value = self._numbers(row, column, 1, 1)[0, 0]
        where = f"{self.name}, entry ({row}, {column})"
        return InputError(f"{where}: {value} {meanings.complaint(reading, self._scale)}.")

    def departures(self) -> list[str]:
        """The ways in which the entries are not taken as written."""
        reading, present = self._survey
        found = meanings.departures(reading, present, self._scale)
        if self.width < self.order:
            found.append(meanings.ADDED_COLUMN)
        return found

    def reading(self) -> str:
        """One line on where the array lies, and how it was read."""
        rounding = ", up to rounding errors" if self.dtype.kind in "fc" else ""
        place = [*self.place, f"{self.dtype.name} array"]
        return meanings.describe(place, self.departures(), []) + rounding

    @cached_property
    def alphabet(self) -> Alphabet:
        reading, present = self._survey
        return frozenset(meanings.table(reading)[list(present)].tolist())

    @cached_property
    def _table(self) -> Codes:
        """The code of each meaning. It is INVALID if the survey met no such code."""
        reading, _ = self._survey
        table = meanings.table(reading)
        return np.where(np.isin(table, list(self.alphabet)), table, np.uint8(codes.INVALID))

    def fill(self, out: Codes, row: int, column: int) -> None:
        added = self.order - self.width  # 1 if a first column of ones is added, else 0
        if added and column == 0:
            out[:, 0] = ONE
            out = out[:, 1:]
            column = 1
        if not out.size:
            return
        _write_meanings(out, self._numbers(row, column - added, *out.shape), self._scale)
        if kernels.blocks.recode(out, out, self._table, 0) == codes.INVALID:
            raise IncompleteError(f"{self.name} changed while it was being read.")

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_survey": self._survey}


class InMemory(Array):
    """A NumPy array."""

    def __init__(self, values: NDArray[Any], entries: str | None, name: str = "The array") -> None:
        super().__init__(name, values.shape, values.dtype, entries)
        self.values = values

    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[Any]:
        return self.values[row : row + height, column : column + width]

    def fingerprint(self) -> str:
        return hashlib.sha256(self.whole().data).hexdigest()


class NpyFile(Array):
    """An .npy file. It is not mapped, since mapped pages would count as the process's memory."""

    def __init__(self, name: str, path: Path, entries: str | None) -> None:
        try:
            mapped = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError, SyntaxError, OverflowError) as error:
            raise InputError(f"{name} is not a whole .npy file of numbers: {error}.") from None
        super().__init__(name, mapped.shape, mapped.dtype, entries)
        self.path = path
        self.start = mapped.offset
        self.by_columns = not mapped.flags.c_contiguous
        self.address = str(path)
        self.reads_whole_tiles = self.by_columns

    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[Any]:
        stride = self.order if self.by_columns else self.width
        if self.by_columns:
            row, column, height, width = column, row, width, height
        out = np.empty((height, width), self.dtype)
        with open(self.path, "rb", buffering=0) as file:
            for i, line in enumerate(out.view(np.uint8), row):
                start = self.start + (i * stride + column) * out.itemsize
                if os.preadv(file.fileno(), [line.data], start) < len(line):
                    raise IncompleteError(f"{self.name} was cut short while it was being read.")
        return out.T if self.by_columns else out

    def fingerprint(self) -> str:
        return f"{self.path} {describe_file(self.path)}"


class PlainZarr(Array):
    """A Zarr array that is not one of our stores."""

    reads_whole_tiles = True

    def __init__(self, folder: Folder, entries: str | None) -> None:
        self.folder = folder
        self.address = folder.address
        array = self._cached_array
        super().__init__(folder.name, array.shape, array.dtype, entries)
        side = max(array.chunks)
        if side <= 2 * TILE:  # then a tile is made of whole chunks
            self.tile = side * max(1, TILE // side)
        self.memory = self.dtype.itemsize * (2 * self.tile**2 + 4 * int(np.prod(array.chunks)))

    @cached_property
    def _cached_array(self) -> Any:
        import zarr  # noqa: PLC0415 - slow to import

        store = self.folder.zarr_store()
        try:
            found = self.folder.patiently(lambda: zarr.open(store, mode="r"))
        except UnavailableError:
            raise
        except Exception as error:  # noqa: BLE001 - broken metadata raises many kinds
            raise InputError(
                f"{self.folder.name} is neither a distrib store nor a Zarr array that can be "
                f"opened ({type(error).__name__}). Name a store, a matrix file or a recipe."
            ) from None
        if isinstance(found, zarr.Group):
            inside = ", ".join(f"{self.folder.name}/{key}" for key in sorted(found.array_keys()))
            raise InputError(
                f"{self.folder.name} is a Zarr group that distrib did not write. "
                f"Name one of its arrays: {inside or 'it has none'}."
            )
        return found

    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[Any]:
        window = slice(row, row + height), slice(column, column + width)
        try:
            return np.asarray(self.folder.patiently(lambda: self._cached_array[window]))
        except UnavailableError:
            raise
        except Exception as error:  # noqa: BLE001 - each codec has its own errors
            raise IncompleteError(
                f"{self.name} is damaged in rows {row}:{row + height}, columns "
                f"{column}:{column + width}: {error}"
            ) from None

    @cached_property
    def _cached_missing(self) -> int:
        """How many of its chunks, or shards, have no file."""
        array = self._cached_array
        sides = zip(array.shape, array.shards or array.chunks, strict=True)
        wanted = math.prod(math.ceil(length / side) for length, side in sides)
        return wanted - sum(bool(_CHUNK_KEY.fullmatch(key)) for key in self.folder.finished(""))

    def departures(self) -> list[str]:
        """Also count missing chunks. Zarr omits those of the fill value, but one may be lost."""
        found = super().departures()
        if self._cached_missing > 0:
            chunks = "chunk" if self._cached_missing == 1 else "chunks"
            fill_value = self._cached_array.fill_value
            found.append(
                f"{self._cached_missing:,} missing {chunks} as the fill value {fill_value}"
            )
        return found

    def fingerprint(self) -> str:
        return self.folder.fingerprint("")
