"""The sums of all rows, or of all columns, as a plain Zarr array that is written in pieces."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numcodecs import blosc
from numpy.typing import NDArray

from distrib._stores import codec
from distrib._stores.folders import Folder
from distrib._stores.store import METADATA, hashed_form

_CHUNK = 2**20  # lines
_LEVEL = 5


@dataclass(frozen=True)
class LineSums:
    """Some measured sums, and how they are to be stored."""

    parts: NDArray[np.int32]  # [symbol, line, re or im]
    is_real: bool
    symbols: list[str]  # of a design, whose sums get an axis for them; else none

    @property
    def _dtype(self) -> np.dtype[Any]:
        return np.dtype("<i8" if self.is_real else "<c16")

    @property
    def _order(self) -> int:
        return len(self.parts[0])

    def _shape(self, lines: int) -> list[int]:
        return [lines, len(self.symbols)] if self.symbols else [lines]

    def _metadata(self, dimension: str) -> dict[str, Any]:
        chunks = self._shape(min(self._order, _CHUNK))
        compressor = {
            "typesize": self._dtype.itemsize,
            "cname": "lz4",
            "clevel": _LEVEL,
            "shuffle": "shuffle",
            "blocksize": 0,
        }
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": self._shape(self._order),
            "data_type": self._dtype.name,
            "dimension_names": [dimension, "symbol"] if self.symbols else [dimension],
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": chunks}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": 0 if self.is_real else [0.0, 0.0],
            "codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "blosc", "configuration": compressor},
                {"name": "crc32c"},
            ],
            "attributes": {"symbols": self.symbols} if self.symbols else {},
        }

    def _chunk(self, start: int) -> NDArray[Any]:
        """The whole chunk that starts at a line, by [line, symbol]. Zeros fill up the last."""
        parts = self.parts[:, start : start + _CHUNK].swapaxes(0, 1)
        chunk = np.zeros((min(self._order, _CHUNK), len(self.parts)), self._dtype)
        chunk.real[: len(parts)] = parts[..., 0]
        if not self.is_real:
            chunk.imag[: len(parts)] = parts[..., 1]
        return chunk

    def save(self, folder: Folder, path: str) -> str:
        """Replace the array at a path, and return the hash of its values."""
        folder.clear(path)
        digest = hashlib.sha256()
        for number, start in enumerate(range(0, self._order, _CHUNK)):
            chunk = self._chunk(start)
            digest.update(hashed_form(chunk[: self._order - start]))
            frame = blosc.compress(chunk.ravel(), b"lz4", _LEVEL, blosc.SHUFFLE)
            key = f"{path}/c/{number}/0" if self.symbols else f"{path}/c/{number}"
            folder.save(key, codec.with_checksum(frame))
        metadata = self._metadata(path.removesuffix("_sums"))
        folder.save(f"{path}/{METADATA}", json.dumps(metadata, indent=1).encode())
        return digest.hexdigest()
