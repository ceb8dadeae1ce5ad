"""How a matrix is cut into chunks and shards, and the Zarr metadata that says so."""

from __future__ import annotations

import itertools
import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from distrib._base import limits
from distrib._base.errors import InputError
from distrib._matrices import codes
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import TILE, spans
from distrib._stores import codec

FILL = -128
ENTRIES_PER_BYTE = 32  # that a chunk of a product is usually compressed to
SLOT = 16  # bytes of an index for each chunk: its start and its length
_SHARED = "shared_chunks"  # the attribute that marks an array whose chunks may share their bytes
MOST_SHARDS = 128  # along one side
MOST_CHUNKS = 256  # along one side of a shard, whose index is held in memory
_FEW_SHARDS = 8  # along one side; beyond so many, shards grow
_USUAL_CHUNKS = 4  # along one side of a shard, until there are too many shards
_ALIGNMENT = 64  # entries; the side of a chunk that we choose is a multiple of it

Position = tuple[int, int]


def pieces(length: int, side: int) -> int:
    """`length / side`, rounded up."""
    return (length + side - 1) // side


def legend_of(alphabet: Alphabet) -> dict[str, str]:
    """The stored value of each entry: itself for a real matrix, and else its code.

    Variables beyond d are numbered in turn after it, so that every value fits a signed byte.
    """
    zero = [codes.ZERO] if codes.ZERO in alphabet else []
    real = codes.is_real(alphabet)
    if real and not codes.variables_of(alphabet):
        return {name: name for name in map(codes.name, [codes.MINUS_ONE, *zero, codes.ONE])}
    places = {code: code for code in zero}
    further = itertools.count(codes.D + 4, 4)  # each symbol has four codes
    exponents = (0, 2) if real else (0, 1, 2, 3)  # of i
    for symbol in codes.symbols_of(alphabet):
        place = symbol if symbol <= codes.D else next(further)
        places |= {place + e: symbol + e for e in exponents}
    return {str(value): codes.name(places[value]) for value in sorted(places)}


def _framing(metadata: Any) -> list[Any]:
    """How shards are named and indexed, with Zarr's defaults filled in."""
    keys = metadata["chunk_key_encoding"]
    sharding = metadata["codecs"][0]["configuration"]
    index = [(x["name"], x.get("configuration") or {}) for x in sharding["index_codecs"]]
    return [
        (keys["name"], keys.get("configuration", {}).get("separator", "/")),
        [each["name"] for each in metadata["codecs"]],
        (index, sharding.get("index_location", "end"), metadata.get("storage_transformers") or []),
    ]


@dataclass(frozen=True)
class Layout:
    """The sides of a stored array, of its chunks and of its shards, and what its values mean."""

    order: int
    chunk: int
    shard: int  # in entries; a multiple of `chunk`
    legend: dict[str, str]
    # Saved reports are tied to the repr of a layout, which must stay as format 1 has it.
    shared: bool = field(default=False, repr=False)  # whether equal chunks are stored once
    distinct: int = field(default=1, repr=False, compare=False)  # such chunks that a shard may have

    @classmethod
    def choose(cls, order: int, alphabet: Alphabet, chunk: int | None = None) -> Layout:
        """A plain layout, with enough shards to keep workers busy, and at most 128 x 128."""
        least = pieces(order, MOST_SHARDS * MOST_CHUNKS)
        if chunk is None:
            even = pieces(order, pieces(order, TILE))  # so little of the last chunk is padding
            chunk = max(least, pieces(even, _ALIGNMENT) * _ALIGNMENT)
        elif not least <= operator.index(chunk) <= limits.CHUNK:
            raise InputError(
                f"The chunk side must be from {least} to {limits.CHUNK} at order {order:,}, not "
                f"{chunk}. Leave it out to get about {TILE}."
            )
        chunk = min(int(chunk), order)
        chunks = pieces(order, chunk)  # along one side
        usual = min(_USUAL_CHUNKS, pieces(chunks, _FEW_SHARDS))
        per_shard = max(usual, pieces(chunks, MOST_SHARDS))
        return cls(order, chunk, chunk * per_shard, legend_of(alphabet))

    @classmethod
    def from_metadata(cls, metadata: Any) -> Layout | None:
        """The layout that some metadata describes, if it is one that this format writes."""
        try:
            inner = metadata["codecs"][0]["configuration"]
            sides = (
                metadata["shape"],
                inner["chunk_shape"],
                metadata["chunk_grid"]["configuration"]["chunk_shape"],
            )
            order, chunk, shard = (operator.index(side[0]) for side in sides)
            attributes = metadata["attributes"]
            shared = attributes.get(_SHARED) is True
            layout = cls(order, chunk, shard, dict(attributes["legend"]), shared)
            names = [each["name"] for each in codec.codecs(shared=shared)]
            ours = layout.metadata()
            sound = (
                all(list(side) == [side[0]] * 2 for side in sides)
                and all(metadata[key] == ours[key] for key in ("data_type", "fill_value"))
                and _framing(metadata) == _framing(ours)
                and [each["name"] for each in inner["codecs"]] == names
                and 0 < order <= limits.PASS_ORDER
                and 0 < chunk <= limits.CHUNK
                and shard in range(chunk, chunk * MOST_CHUNKS + 1, chunk)
                and layout.legend == legend_of(layout.alphabet)
            )
        except (LookupError, TypeError, ValueError, AttributeError):
            return None
        return layout if sound else None

    def metadata(self) -> dict[str, Any]:
        """The contents of the array's zarr.json."""
        sharding = {
            "chunk_shape": [self.chunk] * 2,
            "codecs": codec.codecs(shared=self.shared),
            "index_codecs": [
                {"name": "bytes", "configuration": {"endian": "little"}},
                {"name": "crc32c"},
            ],
            "index_location": "end",
        }
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": [self.order] * 2,
            "data_type": "int8",
            "dimension_names": ["row", "column"],
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": [self.shard] * 2}},
            "chunk_key_encoding": {"name": "default", "configuration": {"separator": "/"}},
            "fill_value": FILL,
            "codecs": [{"name": "sharding_indexed", "configuration": sharding}],
            "attributes": {"legend": self.legend} | ({_SHARED: True} if self.shared else {}),
        }

    @property
    def alphabet(self) -> Alphabet:
        return frozenset(codes.CODES[name] for name in self.legend.values())

    @cached_property
    def storing(self) -> Codes:
        """The table from codes to stored bytes."""
        table = np.full(codes.COUNT, FILL, np.int8)
        for value, name in self.legend.items():
            table[codes.CODES[name]] = int(value)
        return table.view(np.uint8)

    @cached_property
    def _loading(self) -> Codes:
        """The table from stored values, plus one, to codes."""
        table = np.full(codes.COUNT, codes.INVALID, np.uint8)
        for value, name in self.legend.items():
            table[int(value) + 1] = codes.CODES[name]
        return table

    def load(self, out: Codes, stored: Codes) -> int:
        """Turn stored bytes into codes, and return the largest: INVALID if one has no code."""
        return codes.recode(out, stored, self._loading, self._largest, offset=1)

    @cached_property
    def _largest(self) -> int:
        return max(map(int, self.legend))

    @property
    def per_shard(self) -> int:
        return self.shard // self.chunk

    @property
    def chunks_across(self) -> int:
        return pieces(self.order, self.chunk)

    @property
    def shards_across(self) -> int:
        return pieces(self.order, self.shard)

    @property
    def index_bytes(self) -> int:
        """The size of one shard's index."""
        return SLOT * self.per_shard**2

    @property
    def shards(self) -> list[Position]:
        side = range(self.shards_across)
        return [(i, j) for i in side for j in side]

    def extent(self, index: int) -> range:
        """The rows, or columns, of the shards with this index."""
        return range(index * self.shard, min((index + 1) * self.shard, self.order))

    def window(self, shard: Position) -> tuple[range, range]:
        """The rows and the columns of a shard."""
        i, j = shard
        return self.extent(i), self.extent(j)

    def entries(self, shard: Position) -> int:
        rows, columns = self.window(shard)
        return len(rows) * len(columns)

    def chunks(self, rows: range, columns: range) -> Iterator[tuple[int, int, int, int]]:
        """(row, column, height, width) of the part of each chunk inside a window."""
        for row, height in spans(rows.start, rows.stop, self.chunk):
            for column, width in spans(columns.start, columns.stop, self.chunk):
                yield row, column, height, width

    def slot(self, row: int, column: int) -> Position:
        """Where the chunk that holds an entry stands in its shard's index."""
        return row % self.shard // self.chunk, column % self.shard // self.chunk
