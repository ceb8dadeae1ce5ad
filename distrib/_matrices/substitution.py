"""The one move behind every product: replace each entry of a matrix with a block."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from distrib import _kernels as kernels
from distrib._matrices import codes, repeats
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.entrywise import Recoded
from distrib._matrices.node import TILE, Dense, Node, spans
from distrib._matrices.repeats import InBlocks, Kind, Repeats, Strips

_TABLE_BYTES = 6 * 2**20  # the most that a table of blocks may take
_SPARE = 64  # bytes after a table, which the kernels may read
_LEAST_SHARE = 16  # a window of one such part of a block is worth a table
_SMALL_OUTER = 200  # the order up to which the outer matrix is kept whole
_FUSED = 256  # the side from which blocks are recoded as they are copied
_SMALLER = 4  # a table is recoded in place of a window that is this many times as large


class Substitution(Node):
    """The sum of `selector(outer) ⊗ block` over some terms.

    A selector is a table that maps the outer codes to units and zeros, and no two
    selectors pick the same code. Small blocks are kept in a table and copied by a kernel;
    a window meets only a few large ones, and asks each for its part.
    """

    def __init__(self, outer: Node, terms: Sequence[tuple[Codes, Node]]) -> None:
        _, first_block = terms[0]
        self.outer = outer
        self.size = first_block.order  # the side of every block
        self.order = outer.order * self.size
        self.terms = list(terms)
        self.children = (outer, *(block for _, block in terms))

    @cached_property
    def _blocks(self) -> dict[int, tuple[Node, Codes]]:
        """For each outer code that is selected: its block, and the table of its unit."""
        return {
            code: (block, codes.TURNS[selector[code]])
            for selector, block in self.terms
            for code in self.outer.alphabet
            if selector[code] != codes.ZERO
        }

    def block_at(self, code: int) -> tuple[Node, int] | None:
        """The block that replaces an outer code, and the exponent of its unit. None for zeros."""
        for selector, block in self.terms:
            if selector[code] != codes.ZERO:
                return block, int(selector[code])
        return None

    def recoded(self, table: Codes) -> Substitution | None:
        """The same entries through a table, which must respect units or conjugate them."""
        for units in (codes.IDENTITY, codes.CONJUGATE):
            if np.array_equal(table[codes.TURNS[codes.I]], codes.TURNS[units[codes.I]][table]):
                terms = [(units[selector], Recoded(x, table)) for selector, x in self.terms]
                return Substitution(self.outer, terms)
        return None

    @cached_property
    def alphabet(self) -> Alphabet:
        found = {int(turn[c]) for block, turn in self._blocks.values() for c in block.alphabet}
        return frozenset(found | {codes.ZERO for c in self.outer.alphabet if c not in self._blocks})

    @cached_property
    def _tabulated(self) -> bool:
        return len(self.outer.alphabet) * self.size**2 <= _TABLE_BYTES

    @property
    def memory(self) -> int:  # type: ignore[override]
        table = len(self.outer.alphabet) * self.size**2
        return table + (TILE // self.size) ** 2 if self._tabulated else 0

    @property
    def kept(self) -> tuple[Node, ...]:
        outer = [self.outer] if self.outer.order <= _SMALL_OUTER else []
        blocks = [block for _, block in self.terms if self.size**2 <= _TABLE_BYTES]
        return *outer, *blocks

    @cached_property
    def _cached_table(self) -> Codes:
        # The pages of codes that never occur are never touched, and take no memory.
        count = max(self.outer.alphabet) + 1
        flat = np.empty(count * self.size**2 + _SPARE, np.uint8)
        table = flat[:-_SPARE].reshape(count, self.size, self.size)
        for code in self.outer.alphabet:
            self._fill_block(table[code], code, 0, 0, codes.IDENTITY)
        return flat

    @cached_property
    def _cached_pairs(self) -> Codes:
        """The blocks of side 2, by [row, column, outer code]."""
        pairs = np.zeros((2, 2, codes.NARROW + 1), np.uint8)
        for code in self.outer.alphabet:
            pairs[:, :, code] = self._cached_table[4 * code : 4 * code + 4].reshape(2, 2)
        return pairs

    @cached_property
    def _cached_outer(self) -> Codes:
        return self.outer.whole()

    def _fill_block(self, out: Codes, code: int, row: int, column: int, table: Codes) -> None:
        if code in self._blocks:
            block, turn = self._blocks[code]
            block.fill_as(out, row, column, table[turn])
        else:
            out[:] = codes.ZERO

    def _outer_window(self, out: Codes, row: int, column: int) -> Codes:
        """The outer codes whose blocks meet a window."""
        top, left = row // self.size, column // self.size
        bottom, right = (row + len(out) - 1) // self.size, (column + out.shape[1] - 1) // self.size
        if self.outer.order <= _SMALL_OUTER:
            return self._cached_outer[top : bottom + 1, left : right + 1]
        return self.outer.window(top, left, bottom - top + 1, right - left + 1)

    def _uses_table(self, out: Codes) -> bool:
        """A table is not worth making for a window much smaller than one block, unless it is long.

        A row of a Kronecker power meets just two blocks at each level, however long it is.
        """
        return self._tabulated and (
            max(out.shape) >= 2 * self.size
            or _LEAST_SHARE * out.size >= self.size**2
            or "_cached_table" in vars(self)
        )

    def _is_table_smaller(self, out: Codes) -> bool:
        """Whether the table is quicker to recode than the window. Pairs have their own kernel."""
        return 2 < self.size < _FUSED and _SMALLER * self._cached_table.size <= out.size

    def fill(self, out: Codes, row: int, column: int) -> None:
        if not self._uses_table(out):
            self._fill_by_blocks(out, row, column, codes.IDENTITY)
            return
        outer = self._outer_window(out, row, column)
        skip = row % self.size, column % self.size
        if self.size == 2 and max(self.outer.alphabet) < codes.NARROW:
            kernels.blocks.expand_pairs(out, outer, self._cached_pairs, *skip)
        else:
            kernels.blocks.expand(out, outer, self._cached_table, self.size, *skip)

    def fill_as(self, out: Codes, row: int, column: int, table: Codes) -> None:
        size = self.size
        if not self._uses_table(out):
            self._fill_by_blocks(out, row, column, table)
        elif self._is_table_smaller(out):
            outer = self._outer_window(out, row, column)
            recoded = np.empty_like(self._cached_table)
            codes.recode(recoded[None], self._cached_table[None], table, max(self.alphabet))
            kernels.blocks.expand(out, outer, recoded, size, row % size, column % size)
        elif self.size < _FUSED or max(self.alphabet) >= codes.NARROW:
            super().fill_as(out, row, column, table)
        else:
            outer = self._outer_window(out, row, column)
            kernels.blocks.expand_as(
                out, outer, self._cached_table, size, row % size, column % size, table
            )

    def _fill_by_blocks(self, out: Codes, row: int, column: int, table: Codes) -> None:
        outer = self._outer_window(out, row, column).tolist()
        for line, (r, height) in zip(outer, spans(row, row + len(out), self.size), strict=True):
            across = spans(column, column + out.shape[1], self.size)
            for code, (c, width) in zip(line, across, strict=True):
                part = out[r - row : r - row + height, c - column : c - column + width]
                self._fill_block(part, code, r % self.size, c % self.size, table)

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        down, across = (repeats.in_blocks(strips, self.size) for strips in (rows, columns))
        return repeats.assembled(down, across, self._repeats_of_group)

    def _repeats_of_group(self, rows: InBlocks, columns: InBlocks) -> Repeats[Kind]:
        """A window is fixed by the outer entries that it meets, and by where it starts in them.

        One that lies inside a block is a window of that block, which may know more.
        """
        outer = self.outer.repeats(rows.blocks, columns.blocks)
        if rows.blocks.length > 1 or columns.blocks.length > 1:
            offsets = repeats.of_lines(rows.within.starts.tolist(), columns.within.starts.tolist())
            return self._as_kinds(repeats.joint(outer, offsets))
        pattern = np.empty_like(outer.pattern)
        kinds: list[Kind] = []
        for number, entry in enumerate(outer.labels):
            (code,) = entry.images
            inner = self._repeats_in_block(code, rows.within, columns.within)
            np.add(inner.pattern, len(kinds), out=pattern, where=outer.pattern == number)
            kinds += inner.labels
        return Repeats.of(pattern, kinds)

    def _repeats_in_block(self, code: int, rows: Strips, columns: Strips) -> Repeats[Kind]:
        if code not in self._blocks:
            return repeats.of_constant(rows, columns, codes.ZERO)
        block, turn = self._blocks[code]
        return block.repeats(rows, columns).relabelled(lambda kind: kind.recoded(turn))

    def _own_block_sides(self) -> frozenset[int]:
        return frozenset({self.size, *(self.size * side for side in self.outer.block_sides)})

    def _transpose(self) -> Node:
        return Substitution(self.outer.transposed, [(s, b.transposed) for s, b in self.terms])

    def _reverse(self) -> Node:
        return Substitution(self.outer.reversed, [(s, b.reversed) for s, b in self.terms])


class RealForm(Substitution):
    """A ⊗ [[-1, 1], [1, 1]] + B ⊗ [[1, 1], [1, -1]], where the outer matrix is A + iB."""

    def __init__(self, outer: Node) -> None:
        terms = []
        for symbol in codes.symbols_of(outer.alphabet) or [codes.ONE]:
            plus, minus = symbol, symbol + codes.MINUS_ONE
            blocks = [[minus, plus], [plus, plus]], [[plus, plus], [plus, minus]]
            for part, block in enumerate(blocks):
                selector = np.full(codes.COUNT, codes.ZERO, np.uint8)
                selector[[plus + part, minus + part]] = codes.ONE, codes.MINUS_ONE
                terms.append((selector, Dense(block)))
        super().__init__(outer, terms)

    def _transpose(self) -> Node:
        return RealForm(self.outer.transposed)


def substitute(outer: Node, blocks: Mapping[int, Node]) -> Node:
    """Replace each symbol with its block, keeping the unit in front of it."""
    if all(block.order == 1 for block in blocks.values()):
        single = {symbol: int(block.window(0, 0, 1, 1)[0, 0]) for symbol, block in blocks.items()}
        return Recoded(outer, codes.replacing(single))
    return Substitution(outer, [(codes.selecting(s), block) for s, block in blocks.items()])


def iterated(outer: Node, blocks: Mapping[int, Node], times: int) -> Node:
    """Substitute so many times over. Every symbol that occurs must have a block.

    The blocks are substituted into each other, so that the outer matrix stays small.
    """
    if not times:
        return outer

    def into(node: Node, inner: Mapping[int, Node]) -> Node:
        used = codes.symbols_of(node.alphabet) or [next(iter(inner))]
        return substitute(node, {symbol: inner[symbol] for symbol in used})

    large = blocks
    for _ in range(times - 1):
        large = {symbol: into(block, large) for symbol, block in blocks.items()}
    return into(outer, large)


def kronecker(outer: Node, inner: Node) -> Node:
    """The product outer ⊗ inner, where at most one of the two has variables."""
    symbols = codes.symbols_of(outer.alphabet) or [codes.ONE]
    return substitute(outer, {s: Recoded(inner, codes.replacing({codes.ONE: s})) for s in symbols})
