"""A round of a pass over a matrix: some strips of whole columns, cut into a grid of windows."""

from __future__ import annotations

import math
from typing import Any

from distrib._compute.estimates import reading_cost
from distrib._engine.graph import Result, cut
from distrib._engine.stage import Graph, Stage
from distrib._matrices import codes
from distrib._matrices.node import Node
from distrib._stores.on_file import snapshots_of

FAN = 8  # partial sums that one task combines
_ASPECT = 4  # a column's partial sums take about as many bytes as those of four rows
_MOST_COLUMN_SUMS = 2**16  # of one window: its columns times the symbols
_REAL_PASS = 1 / 7e9  # seconds for each entry and symbol
_COMPLEX_PASS = 1 / 3e9
_COMPARISON = 1 / 8e9  # seconds an entry, to make a model's and compare it


def symbols(node: Node) -> list[int]:
    """The symbols that a pass keeps sums for. The zero matrix is given the constant 1."""
    return codes.symbols_of(node.alphabet) or [codes.ONE]


def blocks(node: Node) -> int:
    """The number of blocks along a side. A column of them is a pass's unit of work."""
    return -(-node.order // node.block)


def widest(node: Node) -> int:
    """The most blocks across a window. They bound the sums that a worker holds."""
    return max(1, _MOST_COLUMN_SUMS // len(symbols(node)) // node.block)


def core_seconds(node: Node, *, compared: bool = False) -> float:
    """The estimated time of a pass, in which the entries may be `compared` with a model's."""
    each = _REAL_PASS if codes.is_real(node.alphabet) else _COMPLEX_PASS
    kernel = len(symbols(node)) * each
    if compared:
        kernel += _COMPARISON
    return node.order**2 * (reading_cost(node).seconds_per_entry + kernel)


def grid(node: Node, units: range, tasks: int) -> tuple[list[range], list[range]]:
    """The rows and the columns of about `tasks` windows, shaped so that their sums are small."""
    side = blocks(node)
    most_blocks = widest(node)
    # Windows _ASPECT times as tall as wide have the smallest sums for their area.
    across = round(math.sqrt(_ASPECT * tasks * len(units) / side))
    across = min(across, tasks, len(units))
    # There may be more windows than tasks, so that none has more sums than a worker should hold.
    fewest_across = -(-len(units) // most_blocks)
    fewest_down = -(-side // (_ASPECT * most_blocks))
    across = max(across, fewest_across)
    down = max(-(-tasks // across), fewest_down)

    def lines(part: range) -> range:
        return range(part.start * node.block, min(part.stop * node.block, node.order))

    return [*map(lines, cut(range(side), down))], [*map(lines, cut(units, across))]


def stage(
    label: str, node: Node, payload: Any, graph: Graph[Result], model: Node | None = None
) -> Stage[Result]:
    """The stage of a pass over a node."""
    seconds = core_seconds(node, compared=model is not None)
    side = blocks(node)
    size = node.order**2
    return Stage(label, payload, graph, side, seconds, size, snapshots_of(node), grain=side)


def part(indices: range) -> slice:
    return slice(indices.start, indices.stop)
