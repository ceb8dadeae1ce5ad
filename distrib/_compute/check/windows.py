"""A round of a pass over a matrix: some strips of whole columns, cut into a grid of windows."""

from __future__ import annotations

import math
from typing import Any

from distrib._compute.estimates import reading_cost
from distrib._engine.graph import Result, cut
from distrib._engine.stage import Graph, Stage
from distrib._matrices import codes
from distrib._matrices.node import Node

Window = tuple[range, range]

FAN = 8  # partial sums that one task combines
_ASPECT = 4  # a column's partial sums take about as many bytes as those of four rows
_ONE_PASS = {True: 1 / 7e9, False: 1 / 3e9}  # seconds an entry and a symbol, if real or not
_COMPARISON = 1 / 8e9  # seconds an entry, to make a model's and compare it


def symbols(node: Node) -> list[int]:
    return codes.symbols_of(node.alphabet) or [codes.ONE]


def blocks(node: Node) -> int:
    """Along a side. A column of them is a pass's unit of work."""
    return -(-node.order // node.block)


def widest(node: Node) -> int:
    """The most blocks across a window. They bound the sums that a worker holds."""
    return max(1, 2**16 // len(symbols(node)) // node.block)


def core_seconds(node: Node, *, compared: bool = False) -> float:
    """Of a pass, in which the entries may be `compared` with a model's."""
    kernel = len(symbols(node)) * _ONE_PASS[codes.is_real(node.alphabet)]
    if compared:
        kernel += _COMPARISON
    return node.order**2 * (reading_cost(node)[1] + kernel)


def grid(node: Node, units: range, tasks: int) -> tuple[list[range], list[range]]:
    """The rows and the columns of about `tasks` windows, shaped so that their sums are small."""
    side, most = blocks(node), widest(node)
    across = round(math.sqrt(_ASPECT * tasks * len(units) / side))
    across = max(min(across, tasks, len(units)), -(-len(units) // most))
    down = max(-(-tasks // across), -(-side // (_ASPECT * most)))

    def lines(part: range) -> range:
        return range(part.start * node.block, min(part.stop * node.block, node.order))

    return [*map(lines, cut(range(side), down))], [*map(lines, cut(units, across))]


def stage(
    label: str, node: Node, job: Any, graph: Graph[Result], model: Node | None = None
) -> Stage[Result]:
    seconds = core_seconds(node, compared=model is not None)
    side, size = blocks(node), node.order**2
    return Stage(label, job, graph, side, seconds, size, node.addresses(), grain=side)


def part(indices: range) -> slice:
    return slice(indices.start, indices.stop)
