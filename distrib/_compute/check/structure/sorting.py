"""Sorting the blocks of some matrices into kinds, by a few rows of each block.

Two blocks are of one kind if those rows differ only by a unit.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from distrib._compute.check.structure.base import read_rows
from distrib._compute.estimates import reading_cost
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.stage import Stage, batches
from distrib._matrices import codes, grid
from distrib._matrices.blocks import Part
from distrib._matrices.codes import Codes
from distrib._matrices.entrywise import Recoded
from distrib._matrices.grid import Window
from distrib._matrices.node import Dense, Node, spans
from distrib._matrices.repeats import Strips
from distrib._stores.on_file import snapshots_of
from distrib._stores.shared import SharedArray

KINDS = codes.A, codes.B, codes.C, codes.D  # the symbols that stand for kinds, in a pattern
SAMPLED_ROWS = 4  # of a block
HELD_COLUMNS = 2**21  # of those rows at once; longer ones are taken in pieces

_PLACES = 0, 0.382, 0.618, 1  # of those rows, from a block's first row to its last
_HELD_ENTRIES = 2**23  # an example up to this size is read once, and kept
_SORT_SECONDS = 2e-9  # for each sampled entry
_ROW_SECONDS = 2e-4  # for each sampled row
_BRIEF = 0.2  # seconds of sorting that are not worth a stage
_BAND_GRAINS = 4  # a task starts and ends inside a chunk, which its neighbour decodes again
_FEW_CHUNKS = 4  # along a side. A matrix of no more is sorted by its rows alone.
_BAND_BLOCKS = 2**20  # of shared chunks, that are sorted at a time
_BLOCK_SECONDS = 1e-7  # for each of those


@dataclass
class Sorted:
    """Some rows of blocks, sorted. Kinds are numbered as they appear, and named by a hash."""

    pattern: Codes  # for each block: a unit times the symbol of its kind, or zero
    # The first block of each kind: which matrix, its row and column, and its unit's exponent.
    examples: dict[str, list[int]] = field(default_factory=dict)

    @classmethod
    def empty(cls, width: int) -> Sorted:
        return cls(np.empty((0, width), np.uint8))

    @property
    def has_too_many(self) -> bool:
        """Whether it has more kinds than symbols. If so, the pattern means nothing."""
        return len(self.examples) > len(KINDS)

    def extend(self, later: Iterable[Sorted], axis: int = 0) -> None:
        """Append the blocks that follow: below, or with axis 1 to the right."""
        patterns = [self.pattern]
        for part in later:
            for kind, example in part.examples.items():
                self.examples.setdefault(kind, example)
            if self.has_too_many:
                return
            ours = dict(zip(self.examples, KINDS, strict=False))
            theirs = zip(KINDS, part.examples, strict=False)
            renaming = codes.replacing({symbol: ours[kind] for symbol, kind in theirs})
            patterns.append(renaming[part.pattern])
        self.pattern = np.concatenate(patterns, axis)


def sort_row(sample: Codes, side: int, matrix: int = 0, row: int = 0, column: int = 0) -> Sorted:
    """Sort the blocks that stand side by side from (row, column) on, by some of their rows."""
    count = sample.shape[1] // side
    blocks = sample.reshape(len(sample), count, side).swapaxes(0, 1).reshape(count, -1)
    leading = blocks[np.arange(count), (blocks != codes.ZERO).argmax(axis=1)]
    exponents = leading & 3
    blocks = codes.scaled(blocks, -exponents & 3, np.zeros(blocks.shape[1], np.uint8))
    found = Sorted(np.full((1, count), codes.ZERO, np.uint8))
    is_left = leading != codes.ZERO
    while is_left.any():
        first = int(is_left.argmax())
        kind = hashlib.blake2b(blocks[first].data, digest_size=16).hexdigest()
        found.examples[kind] = [matrix, row, column + first * side, int(exponents[first])]
        if found.has_too_many:
            break
        is_alike = (blocks == blocks[first]).all(axis=1)
        found.pattern[0, is_alike] = KINDS[len(found.examples) - 1] + exponents[is_alike]
        is_left &= ~is_alike
    return found


def _sort_block(pieces: Iterable[Codes], matrix: int, row: int, column: int) -> Sorted:
    """Sort a single block, from the pieces of its sampled rows."""
    digest = hashlib.sha256()
    exponent = None
    for piece in pieces:
        if exponent is None:
            leading = int(piece[(piece != codes.ZERO).argmax()])
            if leading != codes.ZERO:
                exponent = leading & 3
        if exponent:
            codes.recode(piece[None], piece[None], codes.TURNS[-exponent], int(piece.max()))
        digest.update(piece.data)
    if exponent is None:
        return Sorted(np.array([[codes.ZERO]], np.uint8))
    pattern = np.array([[KINDS[0] + exponent]], np.uint8)
    return Sorted(pattern, {digest.hexdigest(): [matrix, row, column, exponent]})


@dataclass
class Sorter:
    """Cuts some matrices of one order into blocks. A unit of its work is a band of their rows."""

    matrices: Sequence[Node]
    side: int

    @property
    def count(self) -> int:
        """The number of blocks along a side of a matrix."""
        return self.matrices[0].order // self.side

    @cached_property
    def _shared(self) -> SharedArray | None:
        """The array whose shared chunks tell which blocks are equal, if there are many chunks."""
        first = self.matrices[0]
        for node in first.walk():
            if isinstance(node, SharedArray) and node.remembers:
                return node if first.order > _FEW_CHUNKS * node.layout.chunk else None
        return None

    @cached_property
    def _bands(self) -> list[tuple[int, range]]:
        """The units of work: each is a matrix's number, and some of its rows of blocks."""
        height = -(-_BAND_GRAINS * self.matrices[0].row_grain // self.side)
        if self._shared:
            height = max(1, min(self._shared.layout.shard // self.side, _BAND_BLOCKS // self.count))
        rows = range(self.count)
        return [
            (k, rows[i : i + height]) for k in range(len(self.matrices)) for i in rows[::height]
        ]

    @property
    def units(self) -> int:
        return len(self._bands)

    @property
    def core_seconds(self) -> float:
        first = self.matrices[0]
        if self._shared:
            share = len(self.matrices) * (first.order / self._shared.order) ** 2
            return share * self._shared.testing_seconds + _BLOCK_SECONDS * self.count**2
        sampled = SAMPLED_ROWS * self.count
        rows_read = min(first.order, sampled * first.row_grain)
        reading = rows_read * reading_cost(first).seconds_per_entry
        each = first.order * (reading + sampled * _SORT_SECONDS) + sampled * _ROW_SECONDS
        return len(self.matrices) * each

    @cached_property
    def _offsets(self) -> list[int]:
        """The places of the sampled rows within a block."""
        return sorted({round(place * (self.side - 1)) for place in _PLACES})

    def _pieces(self, matrix: int, rows: list[int], columns: range) -> Iterator[Codes]:
        """Some rows at some columns, in pieces that can be held."""
        for start in range(0, len(columns), HELD_COLUMNS):
            yield from read_rows(self.matrices[matrix], rows, columns[start : start + HELD_COLUMNS])

    def _sort_pieces(self, matrix: int, row: int) -> Iterator[Sorted]:
        """Sort a long row of blocks from the left, as many at a time as can be held."""
        node = self.matrices[matrix]
        wanted = [row + offset for offset in self._offsets]
        together = max(1, HELD_COLUMNS // self.side)
        for column, width in spans(0, node.order, together * self.side):
            pieces = self._pieces(matrix, wanted, range(column, column + width))
            if self.side > HELD_COLUMNS:
                yield _sort_block(pieces, matrix, row, column)
            else:
                yield sort_row(np.array(list(pieces)), self.side, matrix, row, column)

    def _sort_one(self, matrix: int, block: Window) -> Sorted:
        wanted = [block.row + offset for offset in self._offsets]
        pieces = self._pieces(matrix, wanted, block.columns)
        return _sort_block(pieces, matrix, block.row, block.column)

    def _sort_distinct(self, matrix: int, tops: list[int]) -> Sorted:
        """Sort some rows of blocks, reading only one of those that are known to be equal."""
        down = Strips(np.array(tops), self.side)
        across = Strips(np.arange(self.count) * self.side, self.side)
        blocks = grid.windows_at([self.matrices[matrix]], down, across)
        # Kinds are numbered as they appear, however the rows are shared among tasks.
        places = [(block.row, block.column) for block in blocks.labels]
        order = sorted(range(len(places)), key=places.__getitem__)
        distinct = Sorted(np.empty((1, 0), np.uint8))
        distinct.extend((self._sort_one(matrix, blocks.labels[k]) for k in order), axis=1)
        entries = np.zeros(len(order), np.uint8)
        if not distinct.has_too_many:
            entries[order] = distinct.pattern[0]
        return Sorted(entries[blocks.pattern], distinct.examples)

    def _sort_rows(self, matrix: int, block_rows: Sequence[int]) -> Iterator[Sorted]:
        node = self.matrices[matrix]
        tops = [i * self.side for i in block_rows]
        if self._shared:
            yield self._sort_distinct(matrix, tops)
            return
        if node.order > HELD_COLUMNS:
            for top in tops:
                found = Sorted(np.empty((1, 0), np.uint8))
                found.extend(self._sort_pieces(matrix, top), axis=1)
                yield found
            return
        rows = read_rows(node, [top + offset for top in tops for offset in self._offsets])
        for top in tops:
            sample = np.array([next(rows) for _ in self._offsets])
            yield sort_row(sample, self.side, matrix, top)

    def join(self, parts: Iterable[Sorted]) -> Sorted:
        whole = Sorted.empty(self.count)
        whole.extend(parts)
        return whole

    def sort_bands(self, units: range) -> Sorted:
        bands = self._bands[units.start : units.stop]
        return self.join(row for band in bands for row in self._sort_rows(*band))

    def sort_sample(self) -> Sorted:
        """Sort the first two rows of blocks of each matrix, a middle one and the last."""
        sampled = sorted({0, 1, self.count // 2, self.count - 1})
        numbers = range(len(self.matrices))
        return self.join(row for k in numbers for row in self._sort_rows(k, sampled))

    def sort_all(self, checkpoint: Checkpoint) -> Sorted:
        """Sort every block, or stop once there are too many kinds."""
        if self.core_seconds < _BRIEF:
            return self.sort_bands(range(self.units))
        label = f"sorting blocks of side {self.side:,}"
        whole = checkpoint.record(label, Sorted.empty(self.count))

        def absorb(_: range, parts: list[Sorted]) -> bool:
            whole.extend(parts)
            return whole.has_too_many

        graph = batches(Sorter.sort_bands, Sorter.join)
        size = len(self.matrices) * self.count**2
        reads = snapshots_of(*self.matrices)
        stage = Stage(label, self, graph, self.units, self.core_seconds, size, reads, "blocks")
        stage.run(checkpoint, absorb)
        return whole

    def examples(self, found: Sorted) -> list[Node]:
        """A block of each kind, without its unit."""
        blocks: list[Node] = []
        for matrix, row, column, exponent in found.examples.values():
            part = Part(self.matrices[matrix], row, column, self.side)
            block = Recoded(part, codes.TURNS[-exponent])
            blocks.append(Dense(block.whole()) if self.side**2 <= _HELD_ENTRIES else block)
        return blocks
