"""Choosing the sides of chunks and shards, so that as much as possible is stored only once.

A small chunk makes a large index, and a large one is slow to make and to read. Each shard holds
its own copy of its distinct chunks. What is written, and the work of writing it, are both about
the sum of those parts, which a few sampled shards tell.
"""

from __future__ import annotations

import math
from dataclasses import replace

from distrib._base import limits
from distrib._matrices import grid
from distrib._matrices.grid import Window
from distrib._matrices.node import TILE, Node
from distrib._matrices.primes import divisors
from distrib._stores.layout import ENTRIES_PER_BYTE, MOST_CHUNKS, MOST_SHARDS, Layout, pieces

_LEAST_GAIN = 3  # Sharing must save this factor, since its codec is slower.
_MOST_MADE = 2**33  # distinct entries of a shard, which one task makes
_SMALLEST_SIDE = 64  # that is tried
_HANDY_SIDES = 512, 3000  # A side between these two is quick to read, and has no penalty.
_MULTIPLES = 2, 3  # of each block, that are tried
_FRACTIONS = 3  # of each block, that are tried
_MOST_TRIED = 16  # sides
_GLANCED_ROWS = 8  # of chunks
_MOSTLY = 0.7  # If more than this share of those chunks are distinct, the side is given up.


def sample(node: Node, layout: Layout) -> list[list[Window]]:
    """The distinct chunks of the first shard, and of up to two others."""
    last = layout.shards_across - 1
    shards = dict.fromkeys([(0, 0), (last // 3, (2 * last + 1) // 3), (last // 2, last // 5)])
    return [list(grid.cut([node], *layout.window(x), layout.chunk).labels) for x in shards]


def _distance(side: int) -> float:
    """How far a side is from the usual one."""
    return abs(math.log(side / TILE))


def _sides(node: Node) -> list[int]:
    """The sides at which a node's blocks suggest that its windows repeat, the likeliest first."""
    smallest = max(_SMALLEST_SIDE, pieces(node.order, MOST_SHARDS * MOST_CHUNKS))
    allowed = range(smallest, min(limits.CHUNK, node.order // 2) + 1)
    whole = set()
    others = set()
    for block in node.block_sides:
        if block > node.order:
            continue
        whole.add(block)
        fractions = (side for side in divisors(block) if side in allowed)
        others.update(sorted(fractions, key=_distance)[:_FRACTIONS])
        others.update(block * multiple for multiple in _MULTIPLES)
        others.add(block * pieces(max(TILE, smallest), block))
    ranked = sorted(whole, key=_distance) + sorted(others - whole, key=_distance)
    return [side for side in ranked if side in allowed][:_MOST_TRIED]


def _cost(layout: Layout, distinct: float) -> float:
    """About the bytes of an array with so many distinct chunks in each shard, with a penalty.

    Small chunks slow the reading of a large window, and large ones the reading of one entry.
    """
    shard_bytes = layout.index_bytes + distinct * layout.chunk**2 / ENTRIES_PER_BYTE
    smallest, largest = _HANDY_SIDES
    penalty = max(1.0, smallest / layout.chunk, (layout.chunk / largest) ** 2)
    return len(layout.shards) * shard_bytes * penalty


def _is_promising(node: Node, layout: Layout, most: float) -> bool:
    """Whether a few rows of chunks allow a cost below `most`. That rules out most sides quickly."""
    if _cost(layout, 1) >= most:
        return False
    rows, columns = layout.window((0, 0))
    found = grid.cut([node], rows[: _GLANCED_ROWS * layout.chunk], columns, layout.chunk)
    distinct = len(found.labels)
    return distinct <= _MOSTLY * found.pattern.size and _cost(layout, distinct) < most


def _with_largest_shards(node: Node, layout: Layout, most: float) -> tuple[float, Layout] | None:
    """The cost and the layout with these chunks, if it costs less than `most`.

    Its shards are as large as an index and a task allow, and about equal.
    """
    across = pieces(layout.chunks_across, MOST_CHUNKS)
    while across <= min(MOST_SHARDS, layout.chunks_across):
        layout = replace(layout, shard=layout.chunk * pieces(layout.chunks_across, across))
        if not _is_promising(node, layout, most):
            return None
        counts = list(map(len, sample(node, layout)))
        cost = _cost(layout, sum(counts) / len(counts))
        if cost >= most:
            return None
        if max(counts) * layout.chunk**2 <= _MOST_MADE:
            return cost, replace(layout, distinct=max(counts))
        across *= 2
    return None


def choose(node: Node, chunk: int | None = None, *, share: bool = True) -> Layout:
    """The layout of a node: with shared chunks if that clearly pays, and else a plain one."""
    best = plain = Layout.choose(node.order, node.alphabet, chunk)
    if not share or plain.chunks_across == 1 or not node.block_sides:
        return plain
    if chunk is None:
        tried = _sides(node)
        least = node.order**2 / ENTRIES_PER_BYTE / _LEAST_GAIN
    else:
        tried = [plain.chunk]
        least = _cost(plain, plain.per_shard**2 / _LEAST_GAIN)
    for side in tried:
        if found := _with_largest_shards(node, replace(plain, chunk=side, shared=True), least):
            least, best = found
    return best
