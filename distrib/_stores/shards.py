"""A stored array, read and written one chunk at a time.

These are Zarr's own shards: chunks, then an index. Zarr would hold a whole shard in memory
to write it, and reads a missing one as data, so this module does both itself.

Between the chunks and the index, where Zarr allows unused bytes, lies a *seal*: the store's
identity, and a hash of the shard's position and checksums. A resumed build keeps only the
shards whose seal is right, so it also replaces any that are stale, misplaced or edited.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import IncompleteError
from distrib._base.waits import waiting_for
from distrib._matrices import codes
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import TILE, Node, Tile, spans, tile_buffer
from distrib._stores import codec
from distrib._stores.layout import Layout, Position
from distrib._stores.on_file import FileNode
from distrib._stores.snapshot import Snapshot

Index = NDArray[np.uint64]  # [row, column, start or length] of each chunk of a shard
Found = TypeVar("Found")

ABSENT = 2**64 - 1  # in an index, for a chunk that the shard lacks
_LARGE_READ = 2**25  # bytes
_AT_ONCE = 16  # requests for indexes, where requests are slow
_OWNER = 8  # bytes of the store's identity
_HASH = 16  # bytes
_SEAL = _OWNER + _HASH + codec.CHECKSUM
_ROW_MULTIPLE = 64  # bytes, up to which the rows of a tile are padded


def encoded_chunks(node: Node, layout: Layout, rows: range, columns: range) -> Iterator[bytes]:
    """The stored bytes of each chunk of a window that is aligned with them."""
    chunk = np.empty((layout.chunk, layout.chunk), np.uint8)
    scratch = np.empty(chunk.size, np.uint8)
    encode = codec.encode_shared if layout.shared else codec.encode
    # Readers ignore what lies past the edge. The fill value there would cost a plane of bits.
    padding = layout.storing[min(layout.alphabet)]
    for row, column, height, width in layout.chunks(rows, columns):
        chunk[height:] = padding
        chunk[:, width:] = padding
        part = chunk[:height, :width]
        node.fill(part, row, column)
        if any(layout.storing[code] != code for code in layout.alphabet):
            codes.recode(part, part, layout.storing, max(layout.alphabet))
        yield encode(chunk.ravel(), scratch)


class Part(NamedTuple):
    """What a window has of one chunk, and where that chunk lies in its shard's file."""

    row: int
    column: int
    height: int
    width: int
    start: int
    stop: int


def _runs(parts: list[Part], most_bytes: int) -> Iterator[list[Part]]:
    """Group chunks that follow each other in a file, so that one read fetches each group."""
    run: list[Part] = []
    for part in parts:
        if run and (part.start != run[-1].stop or part.stop - run[0].start > most_bytes):
            yield run
            run = []
        run.append(part)
    if run:
        yield run


class DamageError(IncompleteError):
    """A block of the store at `address` cannot be read."""

    def __init__(self, message: str, address: str = "") -> None:
        super().__init__(message)
        self.address = address


class StoredArray(FileNode):
    """An array in a store. Damage raises IncompleteError and names the block."""

    seconds_per_entry = 4e-10
    reads_whole_tiles = True

    def __init__(self, snapshot: Snapshot, layout: Layout, identity: str) -> None:
        self.hold_to(snapshot)
        self.folder = snapshot.folder
        self.path = snapshot.prefix
        self.layout = layout
        self.identity = identity
        self.order = layout.order
        # Where requests are slow, no tile cuts a shard that one tile could hold.
        side = layout.shard if self.folder.has_slow_requests else layout.chunk
        self.tile = side * (TILE // side) if side <= TILE else layout.chunk
        # A few copies of a chunk, of an index and of a read are held at a time.
        self.memory = 3 * layout.chunk**2 + 4 * layout.index_bytes + 3 * self._read_bytes

    def reopened(self) -> Self:
        """The same array, with the files that are there now."""
        return type(self)(Snapshot.take(self.folder, self.path), self.layout, self.identity)

    @property
    def _read_bytes(self) -> int:
        """How much one request may fetch. With 0, each chunk is read by itself."""
        return _LARGE_READ if self.folder.has_slow_requests else 0

    @property
    def alphabet(self) -> Alphabet:
        return self.layout.alphabet

    @property
    def grain(self) -> int:
        return self.layout.chunk

    @property
    def block(self) -> int:
        return max(self.tile, self.layout.shard) if self._read_bytes else self.tile

    @property
    def _owner(self) -> bytes:
        return self.identity[:_OWNER].encode()

    def key(self, shard: Position) -> str:
        i, j = shard
        return f"{self.path}/c/{i}/{j}"

    def _span(self, index: int, side: int) -> str:
        """The rows, or columns, of the block of this side that holds an index, as "start:stop"."""
        start = index - index % side
        return f"{start}:{min(start + side, self.order)}"

    def _damage(self, row: int, column: int, side: int, problem: str) -> IncompleteError:
        """The error for a problem with the block of this side that holds an entry."""
        shard = row // self.layout.shard, column // self.layout.shard
        rows = self._span(row, side)
        columns = self._span(column, side)
        return DamageError(
            f"{self.folder.name} is damaged: block {self.key(shard)} (rows {rows}, columns "
            f"{columns}) {problem}. To repair it, run the same `distrib build` again.",
            self.folder.address,
        )

    def _index(self, shard: Position) -> tuple[Index, bytes | None]:
        """A shard's index, and its seal if it has one: other writers leave none."""
        i, j = shard
        side = self.layout.shard
        where = i * side, j * side, side
        length = self.layout.index_bytes + codec.CHECKSUM  # of the index
        try:
            tail, size = self.snapshot.fetch(self.key(shard), -(length + _SEAL))
        except FileNotFoundError:
            raise self._damage(*where, "is missing") from None
        body = codec.without_checksum(tail[-length:])
        if size < length or body is None:
            raise self._damage(*where, "is cut short or corrupt" if size else "is empty")
        index = np.frombuffer(body, "<u8").reshape(self.layout.per_shard, -1, 2)
        starts, lengths = np.moveaxis(index, -1, 0)
        is_there = starts != ABSENT
        if np.maximum(starts, lengths).max(where=is_there, initial=0) > size:
            raise self._damage(*where, "has an index that points outside it")
        end_of_chunks = int((starts + lengths).max(where=is_there, initial=0))
        if end_of_chunks != size - length - _SEAL:
            return index, None
        if (seal := codec.without_checksum(tail[:_SEAL])) is None:
            raise self._damage(*where, "fails its checksum")
        if not seal.startswith(self._owner):
            raise IncompleteError(
                f"Block {self.key(shard)} of {self.folder.name} belongs to another matrix. If the "
                "store was replaced, open it again; if not, `distrib build` repairs it."
            )
        return index, seal

    def _parts(self, index: Index, rows: range, columns: range) -> list[Part]:
        """The parts of the chunks in a window, which lies in the shard with this index."""
        parts = []
        for row, column, height, width in self.layout.chunks(rows, columns):
            start, length = index[self.layout.slot(row, column)].tolist()
            if start == ABSENT:
                raise self._damage(row, column, self.layout.chunk, "is missing")
            parts.append(Part(row, column, height, width, start, start + length))
        return parts

    def _chunks(self, shard: Position, parts: list[Part]) -> Iterator[tuple[Part, bytes]]:
        """The stored bytes of some chunks of a shard, each ending in its checksum."""
        for run in _runs(parts, self._read_bytes):
            first = run[0].start
            data = self.snapshot.read(self.key(shard), first, run[-1].stop - first)
            for part in run:
                yield part, data[part.start - first : part.stop - first]

    def _frame(self, part: Part, data: bytes) -> bytes:
        """A compressed chunk, once its checksum has been tested."""
        if (frame := codec.without_checksum(data)) is None:
            raise self._damage(part.row, part.column, self.layout.chunk, "fails its checksum")
        return frame

    def _decoded(self, part: Part, data: bytes, buffers: Codes) -> Codes:
        """The stored values of a whole chunk, in the first of two buffers."""
        chunk, scratch = buffers
        if not codec.decode(self._frame(part, data), chunk.ravel(), scratch.ravel()):
            raise self._damage(part.row, part.column, self.layout.chunk, "cannot be decompressed")
        return np.asarray(chunk)

    def _stored(self, rows: range, columns: range) -> Iterator[tuple[Part, Codes]]:
        """The stored values in a window, a chunk at a time and shard by shard, in one buffer.

        Chunks that share their bytes are decoded once.
        """
        side = self.layout.chunk
        shard_side = self.layout.shard
        buffers = np.empty((2, side, side), np.uint8)
        for top, height in spans(rows.start, rows.stop, shard_side):
            for left, width in spans(columns.start, columns.stop, shard_side):
                shard = top // shard_side, left // shard_side
                index, _ = self._index(shard)
                alike: dict[tuple[int, int], list[Part]] = {}
                for part in self._parts(index, range(top, top + height), range(left, left + width)):
                    alike.setdefault((part.start, part.stop), []).append(part)
                for first, data in self._chunks(shard, [parts[0] for parts in alike.values()]):
                    chunk = self._decoded(first, data, buffers)
                    for part in alike[first.start, first.stop]:
                        i, j = part.row % side, part.column % side
                        yield part, chunk[i : i + part.height, j : j + part.width]

    def _load(self, out: Codes, part: Part, stored: Codes) -> None:
        if self.layout.load(out, stored) == codes.INVALID:
            i, j = divmod(int(out.argmax()), part.width)
            where = part.row + i, part.column + j
            problem = f"has the invalid code {stored.view(np.int8)[i, j]} at {where}"
            raise self._damage(part.row, part.column, self.layout.chunk, problem)

    def fill(self, out: Codes, row: int, column: int) -> None:
        height, width = out.shape
        for part, stored in self._stored(range(row, row + height), range(column, column + width)):
            i, j = part.row - row, part.column - column
            self._load(out[i : i + part.height, j : j + part.width], part, stored)

    def tiles(self, rows: range, columns: range, pad: int = codes.ONE) -> Iterator[Tile]:
        if self.block == self.tile:
            yield from super().tiles(rows, columns, pad)
            return
        buffer = tile_buffer(self.tile, rows, columns)  # each chunk is a tile, shard by shard
        for part, stored in self._stored(rows, columns):
            self._load(buffer[: part.height, : part.width], part, stored)
            padding = -part.width % _ROW_MULTIPLE
            buffer[: part.height, part.width : part.width + padding] = pad
            yield part.row, part.column, buffer[: part.height, : part.width]

    def _seal(self, shard: Position, checksums: list[bytes]) -> bytes:
        """The seal of a shard whose chunks have these checksums."""
        layout = self.layout
        codes_used = ",".join(sorted(f"{value}={name}" for value, name in layout.legend.items()))
        what = f"{self.identity} {self.key(shard)} {layout.chunk} {layout.shard} {codes_used} "
        hashed = hashlib.blake2b(what.encode() + b"".join(checksums), digest_size=_HASH)
        return self._owner + hashed.digest()

    def _computed_seal(self, shard: Position, index: Index) -> bytes:
        """The seal that a shard should have, from reading and testing all of its chunks."""
        checksums = []
        for part, data in self._chunks(shard, self._parts(index, *self.layout.window(shard))):
            self._frame(part, data)
            checksums.append(data[-codec.CHECKSUM :])
        return self._seal(shard, checksums)

    def verify(self, shard: Position) -> bool:
        """Test a shard's checksums, without decompressing. True if its seal is right too."""
        index, seal = self._index(shard)
        return seal == self._computed_seal(shard, index)

    def is_own(self, shard: Position) -> bool:
        """Whether the recipe wrote this shard, by its seal and the last bytes of its chunks."""
        index, seal = self._index(shard)
        if seal is None:
            return False
        try:
            parts = self._parts(index, *self.layout.window(shard))
        except DamageError:  # Reading the entries will report it.
            return False
        if not self._read_bytes:  # On S3, whole chunks take far fewer requests.
            parts = [
                part._replace(start=max(part.start, part.stop - codec.CHECKSUM)) for part in parts
            ]
        checksums = [data[-codec.CHECKSUM :] for _, data in self._chunks(shard, parts)]
        return seal == self._seal(shard, checksums)

    def _of_each_shard(self, read: Callable[[Position], Found]) -> Iterator[Found]:
        """What a function reads of each shard, in order."""
        shards = self.layout.shards
        awaited = f"the seals of {self.folder.name}"
        with waiting_for(awaited) as wait, ThreadPoolExecutor(_AT_ONCE) as pool:
            apply = pool.map if self.folder.has_slow_requests else map
            for start in range(0, len(shards), _AT_ONCE):
                yield from apply(read, shards[start : start + _AT_ONCE])
                wait.moved()

    def is_sealed(self) -> bool:
        return all(seal for _, seal in self._of_each_shard(self._index))

    def chunk_sizes(self) -> dict[str, int]:
        """The size of each shard that is there."""
        listed = self.snapshot.listing
        keys = map(self.key, self.layout.shards)
        return {key: listed[key].size for key in keys if key in listed}

    def _shard_digest(self, shard: Position) -> bytes:
        """A hash of a shard's contents. A sealed one gives it without being read."""
        index, seal = self._index(shard)
        return seal or self._computed_seal(shard, index)

    def digest(self) -> str:
        """A hash of the contents."""
        return hashlib.sha256(b"".join(self._of_each_shard(self._shard_digest))).hexdigest()

    def pieces(self, node: Node, shard: Position) -> Iterator[bytes]:
        """The bytes of one shard of a node, to be written under its key."""
        side = self.layout.per_shard
        index = np.full((side, side, 2), ABSENT, "<u8")
        window = self.layout.window(shard)
        start = 0
        checksums = []
        chunks = encoded_chunks(node, self.layout, *window)
        for (row, column, _, _), data in zip(self.layout.chunks(*window), chunks, strict=True):
            index[self.layout.slot(row, column)] = start, len(data)
            start += len(data)
            checksums.append(data[-codec.CHECKSUM :])
            yield data
        yield codec.with_checksum(self._seal(shard, checksums))
        yield codec.with_checksum(index.tobytes())
