"""An array in which equal chunks of a shard are stored once, and the index names them often.

What it says of its equal windows comes from the stored bytes alone. Two chunks are the same if
their bytes have one SHA-256 hash, wherever they lie and whoever wrote them.
"""

from __future__ import annotations

import contextlib
import copy
import hashlib
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import IncompleteError
from distrib._matrices import grid, repeats
from distrib._matrices.codes import Codes
from distrib._matrices.grid import Window
from distrib._matrices.node import Node, spans
from distrib._matrices.repeats import InBlocks, Kind, Repeats, Strips
from distrib._stores import codec
from distrib._stores.folders import Folder
from distrib._stores.layout import ENTRIES_PER_BYTE, Layout, Position
from distrib._stores.shards import ABSENT, Index, Part, StoredArray, encoded_chunks
from distrib._stores.snapshot import Snapshot

_KEPT_INDEXES = 20  # enough for a long row, which crosses so many shards
_KEPT_PATTERNS = 256  # enough for a row and a column of shards
_FEWEST_KEPT_CHUNKS = 8  # a block with its four units, and another
_KEPT_ENTRIES = 2**25  # of decoded chunks, if that makes more of them
_ENCODED_ENTRIES = 2**29  # of the chunks that a writer keeps compressed
_MOST_COMPARED = 2**12  # chunks of a window that are compared one by one, and not by a hash
_TESTING = 3e-9  # seconds for each byte of a shard, to read and hash it and to sort its index


class _Contents(NamedTuple):
    """What a shard holds."""

    pattern: NDArray[np.uint16]  # for each chunk, the place of its hash
    hashes: list[bytes]  # of the distinct chunks, in order

    @classmethod
    def of(cls, chunks: Repeats[bytes]) -> _Contents:
        """The contents, from the hash of each chunk. Equal contents come out the same."""
        hashes = sorted(chunks.labels)
        places = {each: place for place, each in enumerate(hashes)}
        table = np.array([places[each] for each in chunks.labels], "<u2")
        return cls(table[chunks.pattern], hashes)

    @property
    def sealed(self) -> list[bytes]:
        """What the shard's seal is a hash of."""
        return [*self.hashes, hashlib.sha256(self.pattern.tobytes()).digest()]


@dataclass(frozen=True)
class _Encoded:
    """The bytes of a chunk. Its place only serves to name it if it is damaged."""

    data: bytes
    part: Part = field(compare=False)


def kept_chunks(layout: Layout) -> int:
    """How many decoded chunks a check keeps."""
    return max(_FEWEST_KEPT_CHUNKS, _KEPT_ENTRIES // layout.chunk**2)


def kept_encodings(layout: Layout) -> int:
    """How many compressed chunks a writer keeps."""
    return _ENCODED_ENTRIES // layout.chunk**2


class SharedArray(StoredArray):
    """A stored array of format 2."""

    seconds_per_entry = 1e-9
    remembers = False  # whether it keeps indexes and chunks from one read to the next

    @property
    def block(self) -> int:
        return self.tile

    @cached_property
    def distinct(self) -> int:
        """About how many distinct chunks a shard has: by one index, or as its layout foresees."""
        if self.snapshot.listing:
            with contextlib.suppress(IncompleteError):  # Reading the entries will report it.
                _, parts = self._ranges((0, self.layout.shards_across // 2))
                return len(parts)
        return self.layout.distinct

    @property
    def testing_seconds(self) -> float:
        """The time to read and hash all its shards."""
        layout = self.layout
        foreseen = layout.index_bytes + layout.distinct * layout.chunk**2 // ENTRIES_PER_BYTE
        return _TESTING * (sum(self.chunk_sizes().values()) or foreseen * len(layout.shards))

    def remembering(self) -> SharedArray:
        """The same array for one computation, in which reading a chunk again costs little."""
        if self.remembers:
            return self
        reader = copy.copy(self)  # without what it has cached
        reader.remembers = True
        reader.reads_whole_tiles = False
        layout = self.layout
        decoded = min(kept_chunks(layout), self.distinct) * layout.chunk**2
        reader.memory += decoded + min(_KEPT_INDEXES, len(layout.shards)) * layout.index_bytes
        return reader

    # Reading entries

    @cached_property
    def _cached_index(self) -> Callable[[Position], tuple[Index, bytes | None]]:
        return lru_cache(_KEPT_INDEXES if self.remembers else 0)(super()._index)

    def _index(self, shard: Position) -> tuple[Index, bytes | None]:
        return self._cached_index(shard)

    @cached_property
    def _cached_chunk(self) -> Callable[[_Encoded], Codes]:
        decoded = super()._decoded
        side = self.layout.chunk

        def decode(chunk: _Encoded) -> Codes:
            return decoded(chunk.part, chunk.data, np.empty((2, side, side), np.uint8))

        return lru_cache(kept_chunks(self.layout) if self.remembers else 0)(decode)

    def _decoded(self, part: Part, data: bytes, buffers: Codes) -> Codes:
        return self._cached_chunk(_Encoded(data, part))

    # Telling chunks apart

    def _ranges(self, shard: Position) -> tuple[Repeats[tuple[int, ...]], list[Part]]:
        """The start and length of each chunk of a shard, and the first chunk that has each."""
        side = self.layout.chunk
        rows, columns = (lines[::side] for lines in self.layout.window(shard))
        index, _ = self._index(shard)
        starts, lengths = np.moveaxis(index[: len(rows), : len(columns)], -1, 0)
        if (starts == ABSENT).any():
            i, j = np.argwhere(starts == ABSENT)[0].tolist()
            raise self._damage(rows[i], columns[j], side, "is missing")
        found = repeats.joint(*(repeats.of_numbers(x.astype(np.int64)) for x in (starts, lengths)))
        parts = [
            Part(rows[i], columns[j], side, side, start, start + length)
            for (start, length), (i, j) in zip(found.labels, found.first_places(), strict=True)
        ]
        return found, parts

    def _read_contents(self, shard: Position) -> _Contents:
        """Read each distinct range of a shard once, and test its checksum."""
        ranges, parts = self._ranges(shard)
        hashes = []
        for part, data in self._chunks(shard, parts):
            self._frame(part, data)
            hashes.append(hashlib.sha256(data).digest())
        return _Contents.of(Repeats.of(ranges.pattern, hashes))

    @cached_property
    def _cached_contents(self) -> Callable[[Position], _Contents]:
        return lru_cache(_KEPT_PATTERNS if self.remembers else 0)(self._read_contents)

    @cached_property
    def _cached_number(self) -> Callable[[bytes], int]:
        """Gives each hash a number that no other has, even if threads ask at once."""
        numbers: dict[bytes, int] = {}
        counter = itertools.count()
        return lambda each: numbers.setdefault(each, next(counter))

    def _numbers(self, row: int, column: int, height: int, width: int) -> NDArray[np.int64]:
        """A number for each chunk in a window of the grid of chunks. Equal chunks have one."""
        out = np.empty((height, width), np.int64)
        side = self.layout.per_shard
        for top, down in spans(row, row + height, side):
            for left, across in spans(column, column + width, side):
                contents = self._cached_contents((top // side, left // side))
                table = np.array([self._cached_number(each) for each in contents.hashes])
                part = contents.pattern[top % side :, left % side :][:down, :across]
                out[top - row :, left - column :][:down, :across] = table[part]
        return out

    def _hash_of_numbers(self, row: int, column: int, height: int, width: int) -> bytes:
        digest = hashlib.sha256()
        for top, down in spans(row, row + height, self.layout.per_shard):
            digest.update(self._numbers(top, column, down, width).data)
        return digest.digest()

    def _repeats_of_group(self, rows: InBlocks, columns: InBlocks) -> Repeats[Kind]:
        """A window is fixed by the chunks that it meets, and by where it starts in them."""
        down, across = rows.blocks, columns.blocks
        if down.length * across.length <= _MOST_COMPARED:
            chunks = repeats.of_contents(self._numbers, down, across)
        else:
            places = repeats.of_lines(down.starts.tolist(), across.starts.tolist())
            shape = down.length, across.length
            chunks = places.relabelled(lambda at: self._hash_of_numbers(at[0], at[1], *shape))
        offsets = repeats.of_lines(rows.within.starts.tolist(), columns.within.starts.tolist())
        return self._as_kinds(repeats.joint(chunks, offsets))

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        down, across = (repeats.in_blocks(x, self.layout.chunk) for x in (rows, columns))
        return repeats.assembled(down, across, self._repeats_of_group)

    def _own_block_sides(self) -> frozenset[int]:
        return frozenset({self.layout.chunk})

    # Seals

    def _computed_seal(self, shard: Position, index: Index) -> bytes:
        return self._seal(shard, self._cached_contents(shard).sealed)

    def is_own(self, shard: Position) -> bool:
        return self.verify(shard)

    def _shard_digest(self, shard: Position) -> bytes:
        """It never trusts the seal, since reading the whole shard costs little more."""
        return self._seal(shard, self._cached_contents(shard).sealed)

    # Writing

    @cached_property
    def _cached_encoder(self) -> Callable[[Node, Window], bytes]:
        def encode(node: Node, window: Window) -> bytes:
            (data,) = encoded_chunks(node, self.layout, window.rows, window.columns)
            return data

        return lru_cache(kept_encodings(self.layout))(encode)

    def pieces(self, node: Node, shard: Position) -> Iterator[bytes]:
        chunks = grid.cut([node], *self.layout.window(shard), self.layout.chunk)
        ranges: dict[bytes, tuple[int, int]] = {}  # the start and length of each chunk, by its hash
        hashes = []
        start = 0
        for window in chunks.labels:
            data = self._cached_encoder(node, window)
            hashes.append(hashlib.sha256(data).digest())
            if hashes[-1] not in ranges:
                ranges[hashes[-1]] = start, len(data)
                start += len(data)
                yield data
        contents = _Contents.of(Repeats.of(chunks.pattern, hashes))
        height, width = contents.pattern.shape
        slots = np.array([ranges[each] for each in contents.hashes], "<u8")
        index = np.full((self.layout.per_shard, self.layout.per_shard, 2), ABSENT, "<u8")
        index[:height, :width] = slots.take(contents.pattern, axis=0)
        yield codec.with_checksum(self._seal(shard, contents.sealed))
        yield codec.with_checksum(index.tobytes())


def array_of(snapshot: Snapshot, layout: Layout, identity: str) -> StoredArray:
    """The array that reads and writes a layout."""
    return (SharedArray if layout.shared else StoredArray)(snapshot, layout, identity)


def unwritten(folder: Folder, path: str, layout: Layout, identity: str) -> StoredArray:
    """An array that is to be written. It has recorded no files, so it can read none."""
    return array_of(Snapshot(folder, path, {}), layout, identity)


def for_one_computation(node: Node) -> Node:
    """A node with the same entries, which remembers what it reads if its chunks are shared."""
    return node.remembering() if isinstance(node, SharedArray) else node
