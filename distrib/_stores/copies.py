"""An array of a store that another program has written again, in an encoding of its own."""

from __future__ import annotations

import hashlib

import numpy as np

from distrib._matrices import codes
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import TILE
from distrib._stores.layout import FILL, Layout, legend_of
from distrib._stores.on_file import NOT_DAMAGE, ZarrNode
from distrib._stores.shards import DamageError
from distrib._stores.snapshot import ZARR_METADATA, Snapshot

_PIECE = 2**26  # bytes that are hashed at a time


class Copy(ZarrNode):
    """An array that is read through Zarr, which takes a missing chunk for the fill value."""

    seconds_per_entry = 3e-9

    def __init__(self, snapshot: Snapshot) -> None:
        self.hold_to(snapshot)
        self.folder = snapshot.folder
        self.path = snapshot.prefix
        array = self._cached_array
        self.order = array.shape[0]
        side = max(array.chunks)
        shard = max(array.shards or array.chunks)
        self.layout = Layout(self.order, side, shard, dict(array.attrs["legend"]))
        if side <= 2 * TILE:
            self.tile = side * max(1, TILE // side)  # whole chunks, so that each is decoded once
        else:
            self.tile = TILE
        self.memory = array.dtype.itemsize * (3 * self.tile**2 + 4 * int(np.prod(array.chunks)))

    @classmethod
    def open(cls, snapshot: Snapshot) -> Copy | None:
        """The square array of a snapshot, if Zarr finds one there with one of our legends."""
        try:
            copy = cls(snapshot)
            is_square = copy._cached_array.shape == (copy.order,) * 2 and copy.order > 0
            is_ours = copy.layout.legend == legend_of(copy.alphabet)
        except NOT_DAMAGE:
            raise
        except Exception:  # noqa: BLE001 - broken metadata raises many kinds
            return None
        return copy if is_square and is_ours and copy._cached_array.dtype.kind in "iuf" else None

    @property
    def alphabet(self) -> Alphabet:
        return self.layout.alphabet

    def fill(self, out: Codes, row: int, column: int) -> None:
        rows, columns = slice(row, row + out.shape[0]), slice(column, column + out.shape[1])
        damaged = f"{self.folder.name} is damaged: {self.path}"
        advice = "To repair it, run `distrib build` with its recipe and --overwrite."
        try:
            values = self._stored(rows, columns)
        except NOT_DAMAGE:
            raise
        except Exception as error:  # noqa: BLE001 - each codec has its own errors
            where = f"rows {row}:{rows.stop}, columns {column}:{columns.stop}"
            message = f"{damaged} cannot be read in {where} ({error}). {advice}"
            raise DamageError(message, self.folder.address) from None
        with np.errstate(invalid="ignore"):
            stored = values.astype(np.int8, order="C")
        stored[stored != values] = FILL
        if self.layout.load(out, stored.view(np.uint8)) == codes.INVALID:
            i, j = divmod(int(out.argmax()), out.shape[1])
            problem = f"has the invalid code {values[i, j]} at ({row + i}, {column + j})"
            raise DamageError(f"{damaged} {problem}. {advice}", self.folder.address)

    def chunk_sizes(self) -> dict[str, int]:
        """The size of each file of entries."""
        sizes = ((key, file.size) for key, file in self.snapshot.listing.items())
        return {key: size for key, size in sizes if size and not key.endswith(ZARR_METADATA)}

    def digest(self) -> str:
        """A hash of its files, and of the metadata that gives them their meaning."""
        digest = hashlib.sha256()
        for key, file in sorted(self.snapshot.listing.items()):
            if file.size:
                digest.update(f"{key} {file.size} ".encode())
            for start in range(0, file.size, _PIECE):
                digest.update(self.snapshot.read(key, start, min(_PIECE, file.size - start)))
        return digest.hexdigest()
