"""Users' arrays as matrices: `.npy` files, plain Zarr arrays, and arrays in memory."""

from __future__ import annotations

import contextlib
import math
import os
import re
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._base.errors import ChangedError, IncompleteError, InputError
from distrib._base.waits import waiting_for
from distrib._formats import meanings
from distrib._formats.meanings import DIGIT, NUMBER
from distrib._matrices import codes
from distrib._matrices.codes import MINUS_I, MINUS_ONE, ONE, ZERO, Alphabet, Codes, I
from distrib._matrices.node import TILE, Node, spans
from distrib._stores.folders import FileInfo, Folder
from distrib._stores.on_file import NOT_DAMAGE, FileNode, ZarrNode
from distrib._stores.snapshot import ZARR_METADATA, Snapshot

# The meaning of the integer k is at k + 1, in a table of the 32 bytes that the kernel takes.
_WHOLE = np.array([MINUS_ONE, *range(DIGIT, DIGIT + 4), *[NUMBER] * 27], np.uint8)
# The meaning of a + bi, for a and b from -1 to 1, is at 3a + b + 4.
_GAUSSIAN = np.array([NUMBER, MINUS_ONE, NUMBER, MINUS_I, ZERO, I, NUMBER, ONE, NUMBER], np.uint8)
_CHUNK_KEY = re.compile(r"(?:c[./])?\d+[./]\d+")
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


def _are_other_integers(values: NDArray[Any], scale: complex) -> NDArray[np.bool_]:
    """Where a number is whole, and not exactly 0 or a unit times a whole scale."""
    if values.dtype.kind in "iu":
        return np.asarray((values != 0) & (np.abs(values) != round(scale.real)))
    multiples = np.append(codes.UNITS * scale, 0)
    return np.asarray((values == values.round()) & ~np.isin(values, multiples))


def _write_meanings(out: Codes, values: NDArray[Any], scale: complex) -> None:
    """Write the meaning of each number, once it is divided by the scale."""
    for start, length in spans(0, len(out), max(1, _STRIP // out.shape[1])):
        part, to = values[start : start + length], out[start : start + length]
        written = part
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
        if scale != 1 and meanings.are_whole(scale):
            bad |= _are_other_integers(written, scale)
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
            reading = (
                self.entries
                or plain
                or meanings.choose(frozenset(first), is_square=self.width == self.order)
            )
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
        rows = self._numbers(0, 0, min(self.order, _CORNER_ROWS), self.width).astype(complex)
        if kind := meanings.other_kind(rows):
            return InputError(f"{where}: {value} {kind}. {meanings.ONLY_UNITS}.")
        return InputError(f"{where}: {value} {meanings.complaint(reading, self._scale)}.")

    def departures(self) -> list[str]:
        """The ways in which the entries are not taken as written."""
        return self._departures()

    def _departures(self) -> list[str]:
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
            raise ChangedError.of(self.name)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_survey": self._survey}


class InMemory(Array):
    """A NumPy array."""

    def __init__(self, values: NDArray[Any], entries: str | None, name: str = "The array") -> None:
        super().__init__(name, values.shape, values.dtype, entries)
        self.values = values

    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[Any]:
        return self.values[row : row + height, column : column + width]


class NpyFile(Array, FileNode):
    """An .npy file. It is not mapped, since mapped pages would count as the process's memory."""

    def __init__(self, snapshot: Snapshot, entries: str | None) -> None:
        name = snapshot.folder.name
        self.hold_to(snapshot)
        try:
            mapped = np.load(snapshot.address, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError, SyntaxError, OverflowError) as error:
            raise InputError(f"{name} is not a whole .npy file of numbers: {error}.") from None
        super().__init__(name, mapped.shape, mapped.dtype, entries)
        self.start = mapped.offset
        self.by_columns = not mapped.flags.c_contiguous
        self.reads_whole_tiles = self.by_columns

    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[Any]:
        stride = self.order if self.by_columns else self.width
        if self.by_columns:
            row, column, height, width = column, row, width, height
        out = np.empty((height, width), self.dtype)
        is_whole = True
        with self._opened() as descriptor:
            for i, line in enumerate(out.view(np.uint8), row):
                start = self.start + (i * stride + column) * out.itemsize
                is_whole &= os.preadv(descriptor, [line.data], start) == len(line)
        if not is_whole:
            raise ChangedError.of(self.name)
        return out.T if self.by_columns else out

    @contextlib.contextmanager
    def _opened(self) -> Iterator[int]:
        """A descriptor of the file, which must be the recorded one once it has been read."""
        try:
            descriptor = os.open(self.snapshot.address, os.O_RDONLY)
        except (FileNotFoundError, NotADirectoryError):
            self.snapshot.require_file("", None)
            raise
        try:
            yield descriptor
            self.snapshot.require_file("", FileInfo.of(os.fstat(descriptor)))
        finally:
            os.close(descriptor)


def _no_zarr(name: str, reason: str) -> InputError:
    return InputError(
        f"{name} is neither a distrib store nor a Zarr array that can be opened ({reason}). "
        "Name a store, a matrix file or a recipe."
    )


class PlainZarr(Array, ZarrNode):
    """A Zarr array that is not one of our stores."""

    def __init__(self, folder: Folder, entries: str | None) -> None:
        if not any(map(folder.describe, ZARR_METADATA)):  # any other folder may be huge
            raise _no_zarr(folder.name, "it has no zarr.json")
        self.hold_to(Snapshot.take(folder))
        self._require_array(folder.name)
        array = self._cached_array
        super().__init__(folder.name, array.shape, array.dtype, entries)
        side = max(array.chunks)
        if side <= 2 * TILE:  # then a tile is made of whole chunks
            self.tile = side * max(1, TILE // side)
        self.memory = self.dtype.itemsize * (2 * self.tile**2 + 4 * int(np.prod(array.chunks)))

    def _require_array(self, name: str) -> None:
        try:
            found = self._cached_array
        except NOT_DAMAGE:
            raise
        except Exception as error:  # noqa: BLE001 - broken metadata raises many kinds
            raise _no_zarr(name, type(error).__name__) from None
        if hasattr(found, "array_keys"):
            inside = ", ".join(f"{name}/{key}" for key in sorted(found.array_keys()))
            raise InputError(
                f"{name} is a Zarr group that distrib did not write. "
                f"Name one of its arrays: {inside or 'it has none'}."
            )

    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[Any]:
        try:
            return self._stored(slice(row, row + height), slice(column, column + width))
        except NOT_DAMAGE:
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
        return wanted - sum(bool(_CHUNK_KEY.fullmatch(key)) for key in self.snapshot.listing)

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
