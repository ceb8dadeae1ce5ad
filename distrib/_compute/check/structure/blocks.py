"""Matrices that consist of a few blocks, each repeated with units, and those blocks likewise."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from distrib._base.machine import PROCESS_MEMORY
from distrib._compute.check import exact, windows
from distrib._compute.check.structure import levels, squares
from distrib._compute.check.structure.base import Guess, Structure, as_text, digest_of, read_rows
from distrib._compute.check.structure.levels import WHOLE, Level
from distrib._compute.check.structure.sorting import (
    HELD_COLUMNS,
    KINDS,
    SAMPLED_ROWS,
    Sorter,
    sort_row,
)
from distrib._compute.estimates import Estimate, Work
from distrib._engine.checkpoint import Checkpoint
from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._matrices.node import Node
from distrib._matrices.primes import divisors

_MOST_ENTRIES = squares.LARGEST_ORDER**2  # of all patterns, which every worker holds
_COPIES = 5  # of those on a worker: Dask's, the payload's, and the model's tables
_TABLE_BYTES = 50 * 10**6  # of the model's small blocks
_SLOWER = 24  # times a product of entries in BLAS, against one in the comparison of all pairs
_GLANCED_BLOCKS = 16
_GLANCED_COLUMNS = 2**14  # of each of those


class _Size(NamedTuple):
    """The size of a level."""

    order: int
    patterns: int
    terms: int


def _sizes(sides: Sequence[int], kinds: Sequence[int]) -> list[_Size]:
    """The size of each level, from the side of its blocks and the number of their kinds."""
    orders = (outer // inner for outer, inner in itertools.pairwise([*sides, 1]))
    terms = (outer * inner for outer, inner in itertools.pairwise([*kinds, 1]))
    return list(map(_Size, orders, kinds, terms))


def _entries(sizes: Sequence[_Size]) -> int:
    return sum(size.patterns * size.order**2 for size in sizes)


def _is_worthwhile(sizes: Sequence[_Size], order: int) -> bool:
    """Whether some levels fit a worker, and are quicker to prove than all pairs of rows."""
    products = sum(size.terms**2 * size.order**3 for size in sizes)
    return _entries(sizes) <= _MOST_ENTRIES and _SLOWER * products <= order**3


def _proving(sizes: Sequence[_Size], selections: int) -> Estimate:
    """The cost of multiplying the patterns. Those of the last level take part in each selection."""
    *upper, last = (squares.work(size.order, size.terms) for size in sizes)
    parts = upper + [last] * selections
    work = Work(sum(x.pieces for x in parts), sum(x.core_seconds for x in parts))
    multiplying = max(squares.memory(size.order, size.terms) for size in sizes)
    return Estimate((work,), PROCESS_MEMORY + multiplying)


def estimate_for(chain: Sequence[Level]) -> Estimate:
    """The cost of proving a chain that is at hand."""
    sizes = [_Size(x.order, len(x.patterns), max(1, len(x.terms))) for x in chain]
    symbols = sorted({term.symbol for term in chain[-1].terms})
    proving = _proving(sizes, len(exact.selections(symbols)) or 1)
    held = _COPIES * _entries(sizes)
    return Estimate(proving.stages, proving.memory + held, PROCESS_MEMORY + held)


class BlockModel(Structure):
    """The model that a chain of levels defines."""

    name = "blocks"

    def __init__(self, chain: list[Level]) -> None:
        self.chain = chain
        self.model = levels.matrix_of(chain)
        description = [(level.order, list(level.patterns)) for level in chain]
        self.digest = digest_of(description, (x for each in chain for x in each.patterns.values()))

    def failing_selection(
        self, counts: dict[int, int], checkpoint: Checkpoint
    ) -> tuple[int, ...] | None:
        """One or two symbols for which the model is not orthogonal, going by the norm of XX*.

        Its trace is the number N of entries of X that are not zero. So by Cauchy and Schwarz, XX*
        is a multiple of I exactly if n ‖XX*‖² = N².
        """
        selections = exact.selections(list(counts))
        norms = squares.squared_norms(self.chain, selections, checkpoint)
        for selected, norm in zip(selections, norms, strict=True):
            nonzero = sum(counts[symbol] for symbol in selected)
            if self.model.order * norm != nonzero**2:
                return selected
        return None

    def is_orthogonal(self, counts: dict[int, int], checkpoint: Checkpoint) -> bool:
        return self.failing_selection(counts, checkpoint) is None

    def has_symmetry(self, name: str) -> bool:
        """Test a symmetry by a norm: each one says that some sum of matrices is zero."""
        chain = self.chain
        norm = levels.inner_product(chain, chain).re
        if name == "skew":  # ‖X + X* - 2I‖²
            mirrored = levels.inner_product(chain, levels.adjoint(chain)).re
            trace = levels.inner_product(chain, levels.identity(chain)).re
            return 2 * norm + 2 * mirrored - 8 * trace + 4 * self.model.order == 0
        sign = {"symmetric": 1, "antisymmetric": -1}[name]
        return levels.inner_product(chain, levels.transposed(chain)).re == sign * norm

    def certificate(self) -> dict[str, Any]:
        def rows_of(level: Level) -> dict[str, list[str]]:
            return {codes.name(x): list(map(as_text, rows)) for x, rows in level.patterns.items()}

        return {"levels": list(map(rows_of, self.chain))}


@dataclass
class _BlockGuess(Guess):
    """The guess: the sides at which a sample's blocks repeat."""

    name: ClassVar[str] = "blocks"
    sides: list[int]  # of the blocks at each level, from the whole matrix down
    kinds: list[int]  # how many the sample has at each

    @property
    def model_memory(self) -> int:
        tables = min(self.sides[0] ** 2, _TABLE_BYTES)
        return _COPIES * _entries(_sizes(self.sides, self.kinds)) + tables

    def estimate(self, node: Node) -> Estimate:
        sizes = _sizes(self.sides, self.kinds)
        sorter = Sorter([node], self.sides[1])
        proving = _proving(sizes, len(exact.selections(windows.symbols(node))))
        sorting = Estimate((Work(sorter.units, sorter.core_seconds),))
        return sorting + replace(proving, memory=proving.memory + self.model_memory)

    def complete(self, node: Node, checkpoint: Checkpoint) -> Structure | None:
        """Sort all blocks. A side at which they are of too many kinds is left out."""
        blocks = {WHOLE: node}
        chain: list[Level] = []
        sides = [node.order]
        kinds = [1]
        for side in self.sides[1:]:
            if len(blocks) * (sides[-1] // side) ** 2 > _MOST_ENTRIES:
                break
            sorter = Sorter(list(blocks.values()), side)
            found = sorter.sort_all(checkpoint)
            if found.has_too_many or not found.examples:
                continue
            patterns = np.split(found.pattern, len(blocks))
            chain.append(Level(dict(zip(blocks, patterns, strict=True))))
            blocks = dict(zip(KINDS, sorter.examples(found), strict=False))
            sides.append(side)
            kinds.append(len(blocks))
        if not _is_worthwhile(_sizes(sides, kinds), node.order):
            return None
        return BlockModel([*chain, Level({kind: block.whole() for kind, block in blocks.items()})])


def _repeat(kinds: int, blocks: int) -> bool:
    """Whether some blocks are of few kinds. Four blocks of four kinds show nothing."""
    return kinds <= len(KINDS) and 2 * kinds <= blocks


def _start_alike(matrix: Node, top: Codes, side: int) -> bool:
    """Whether the corners of a matrix's first blocks repeat. That rules most sides out.

    `top` is the start of its first rows, and mostly spares any reading.
    """
    count = min(matrix.order // side, _GLANCED_BLOCKS)
    height = min(side, len(top))
    width = min(side, _GLANCED_COLUMNS)
    corners = []
    for column in range(0, count * side, side):
        if column + width <= top.shape[1]:
            corners.append(top[:height, column : column + width])
        else:
            corners.append(matrix.window(0, column, height, width))
    return _repeat(len(sort_row(np.hstack(corners), width).examples), count)


def _finer_blocks(blocks: list[Node], order: int) -> list[Node]:
    """A block of each kind, for the largest side at which some blocks repeat; or none."""
    side = blocks[0].order
    rows = range(min(side, SAMPLED_ROWS))
    top = np.array(list(read_rows(blocks[0], rows, range(min(side, HELD_COLUMNS)))))
    for finer in reversed(divisors(side)[1:-1]):
        count = side // finer
        if not _is_worthwhile([_Size(count, len(blocks), 1)], order):
            break
        if not _start_alike(blocks[0], top, finer):
            continue
        sorter = Sorter(blocks, finer)
        found = sorter.sort_sample()
        if found.examples and _repeat(len(found.examples), found.pattern.size):
            return sorter.examples(found)
    return []


def guess(node: Node) -> Guess | None:
    """Cut the matrix into the largest blocks that repeat, and those again, as long as it goes."""
    if node.alphabet == {codes.ZERO}:
        return None
    blocks = [node]
    found = _BlockGuess([], [])
    while blocks:
        found.sides.append(blocks[0].order)
        found.kinds.append(len(blocks))
        blocks = _finer_blocks(blocks, node.order)
    return found if _is_worthwhile(_sizes(found.sides, found.kinds), node.order) else None
