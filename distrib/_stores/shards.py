"""A stored array, read and written one chunk at a time.

These are Zarr's own shards: chunks, then an index. Zarr would hold a whole shard in memory
to write it, and reads a missing one as data, so this module does both itself.

Between the chunks and the index, where Zarr allows unused bytes, lies a *seal*: the store's
identity, and a hash of the shard's position and checksums. A resumed build keeps only the
shards whose seal is right, so it also replaces any that are stale, misplaced or edited.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from distrib._errors import IncompleteError
from distrib._matrices import codes
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import TILE, Node
from distrib._stores import codec
from distrib._stores.folders import Folder, Listed
from distrib._stores.layout import Layout, Position

Index = NDArray[np.uint64]

_ABSENT = 2**64 - 1
_OWNER = 8  # bytes of the store's identity
_SEAL = _OWNER + 16 + 4  # then the hash, and a checksum of both


def encoded_chunks(node: Node, layout: Layout, rows: range, columns: range) -> Iterator[bytes]:
    """The stored bytes of each chunk of a window that is aligned with them."""
    chunk = np.empty((layout.chunk, layout.chunk), np.uint8)
    scratch = np.empty(chunk.size, np.uint8)
    # Readers ignore what lies past the edge. The fill value there would cost a plane of bits.
    padding = layout.storing[min(layout.alphabet)]
    for row, column, height, width in layout.chunks(rows, columns):
        chunk[height:], chunk[:, width:] = padding, padding
        part = chunk[:height, :width]
        node.fill(part, row, column)
        if any(layout.storing[code] != code for code in layout.alphabet):
            codes.recode(part, part, layout.storing, max(layout.alphabet))
        yield codec.encode(chunk.ravel(), scratch)


class DamageError(IncompleteError):
    """A block of the store at `address` cannot be read."""

    def __init__(self, message: str, address: str = "") -> None:
        super().__init__(message)
        self.address = address


class StoredArray(Node):
    """The array at `path` in a store. Damage raises IncompleteError and names the block."""

    seconds_per_entry = 4e-10

    def __init__(self, folder: Folder, path: str, layout: Layout, identity: str) -> None:
        self.folder, self.path, self.layout, self.identity = folder, path, layout, identity
        self.order, self.tile = layout.order, layout.chunk * max(1, TILE // layout.chunk)
        self.memory = 3 * layout.chunk**2 + 64 * layout.per_shard**2
        self.address = f"{folder.address}/{path}"

    @property
    def alphabet(self) -> Alphabet:
        return self.layout.alphabet

    @property
    def grain(self) -> int:
        return self.layout.chunk

    @property
    def _owner(self) -> bytes:
        return self.identity[:_OWNER].encode()

    def key(self, shard: Position) -> str:
        return f"{self.path}/c/{shard[0]}/{shard[1]}"

    def _damage(self, row: int, column: int, side: int, problem: str) -> IncompleteError:
        shard = row // self.layout.shard, column // self.layout.shard
        rows, columns = (
            f"{x - x % side}:{min(x - x % side + side, self.order)}" for x in (row, column)
        )
        return DamageError(
            f"{self.folder.name} is damaged: block {self.key(shard)} (rows {rows}, columns "
            f"{columns}) {problem}. To repair it, run the same `distrib build` again.",
            self.folder.address,
        )

    def _index(self, shard: Position) -> tuple[Index, bytes | None]:
        """A shard's index, and its seal if it has one: other writers leave none."""
        side, length = self.layout.shard, 16 * self.layout.per_shard**2 + 4
        where = shard[0] * side, shard[1] * side, side
        try:
            tail, size = self.folder.tail(self.key(shard), length + _SEAL)
        except FileNotFoundError:
            raise self._damage(*where, "is missing") from None
        if size < length or (body := codec.without_checksum(tail[-length:])) is None:
            raise self._damage(*where, "is cut short or corrupt" if size else "is empty")
        index = np.frombuffer(body, "<u8").reshape(self.layout.per_shard, -1, 2)
        used = index[index[..., 0] != _ABSENT]
        if used.size and used.max() > size:
            raise self._damage(*where, "has an index that points outside it")
        if int(used.sum(axis=1).max(initial=0)) != size - length - _SEAL:
            return index, None
        if (seal := codec.without_checksum(tail[:_SEAL])) is None:
            raise self._damage(*where, "fails its checksum")
        if not seal.startswith(self._owner):
            raise IncompleteError(
                f"Block {self.key(shard)} of {self.folder.name} belongs to another matrix. If the "
                "store was replaced, open it again; if not, `distrib build` repairs it."
            )
        return index, seal

    def _frame(self, index: Index, row: int, column: int) -> tuple[bytes, bytes]:
        """The compressed chunk that holds an entry, and its checksum."""
        start, length = index[self.layout.slot(row, column)].tolist()
        if start == _ABSENT:
            raise self._damage(row, column, self.layout.chunk, "is missing")
        key = self.key((row // self.layout.shard, column // self.layout.shard))
        data = self.folder.read(key, start, length)
        if (frame := codec.without_checksum(data)) is None:
            raise self._damage(row, column, self.layout.chunk, "fails its checksum")
        return frame, data[-4:]

    def fill(self, out: Codes, row: int, column: int) -> None:
        side, indexes = self.layout.chunk, {}
        chunk, scratch = np.empty((2, side, side), np.uint8)
        window = range(row, row + out.shape[0]), range(column, column + out.shape[1])
        for r, c, height, width in self.layout.chunks(*window):
            if (shard := (r // self.layout.shard, c // self.layout.shard)) not in indexes:
                indexes[shard] = self._index(shard)[0]
            if not codec.decode(
                self._frame(indexes[shard], r, c)[0], chunk.ravel(), scratch.ravel()
            ):
                raise self._damage(r, c, side, "cannot be decompressed")
            stored = chunk[r % side : r % side + height, c % side : c % side + width]
            part = out[r - row : r - row + height, c - column : c - column + width]
            if self.layout.load(part, stored) == codes.INVALID:
                i, j = divmod(int(part.argmax()), width)
                problem = f"has the invalid code {stored.view(np.int8)[i, j]} at ({r + i}, {c + j})"
                raise self._damage(r, c, side, problem)

    def _seal(self, shard: Position, checksums: list[bytes]) -> bytes:
        layout = self.layout
        codes_used = ",".join(sorted(f"{value}={name}" for value, name in layout.legend.items()))
        what = f"{self.identity} {self.key(shard)} {layout.chunk} {layout.shard} {codes_used} "
        return (
            self._owner
            + hashlib.blake2b(what.encode() + b"".join(checksums), digest_size=16).digest()
        )

    def _window(self, shard: Position) -> tuple[range, range]:
        return self.layout.extent(shard[0]), self.layout.extent(shard[1])

    def _computed_seal(self, shard: Position, index: Index) -> bytes:
        chunks = self.layout.chunks(*self._window(shard))
        return self._seal(shard, [self._frame(index, r, c)[1] for r, c, _, _ in chunks])

    def verify(self, shard: Position) -> bool:
        """Test a shard's checksums, without decompressing. True if its seal is right too."""
        index, seal = self._index(shard)
        return seal == self._computed_seal(shard, index)

    def is_own(self, shard: Position) -> bool:
        """Whether the recipe wrote this shard, by its seal and the last bytes of its chunks."""
        index, seal = self._index(shard)
        slots = (self.layout.slot(r, c) for r, c, _, _ in self.layout.chunks(*self._window(shard)))
        ends = [sum(index[slot].tolist()) for slot in slots]
        if seal is None or max(ends) > _ABSENT // 2:
            return False
        return seal == self._seal(
            shard, [self.folder.read(self.key(shard), x - 4, 4) for x in ends]
        )

    def is_sealed(self) -> bool:
        return all(self._index(shard)[1] for shard in self.layout.shards)

    def chunk_sizes(self, listed: dict[str, Listed]) -> dict[str, int]:
        """The size of each shard that is there, from a listing."""
        keys = map(self.key, self.layout.shards)
        return {key: listed[key].size for key in keys if key in listed}

    def digest(self) -> str:
        """A hash of the contents. Sealed shards give theirs without being read."""
        digest = hashlib.sha256()
        for shard in self.layout.shards:
            index, seal = self._index(shard)
            digest.update(seal or self._computed_seal(shard, index))
        return digest.hexdigest()

    def pieces(self, node: Node, shard: Position) -> Iterator[bytes]:
        """The bytes of one shard of a node, to be written under its key."""
        index = np.full((self.layout.per_shard,) * 2 + (2,), _ABSENT, "<u8")
        start, checksums, window = 0, [], self._window(shard)
        chunks = encoded_chunks(node, self.layout, *window)
        for (row, column, _, _), data in zip(self.layout.chunks(*window), chunks, strict=True):
            index[self.layout.slot(row, column)] = start, len(data)
            start += len(data)
            checksums.append(data[-4:])
            yield data
        yield codec.with_checksum(self._seal(shard, checksums))
        yield codec.with_checksum(index.tobytes())
