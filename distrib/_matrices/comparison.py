"""Whether two matrices have the same entries, decided tile by tile."""

from __future__ import annotations

import random
from collections.abc import Iterator
from typing import Any

import numpy as np

from distrib._base.errors import InputError
from distrib._base.units import format_duration
from distrib._matrices import numeric
from distrib._matrices.node import Node

_SAMPLE_SIDE = 64
_SAMPLES = 6  # windows at random places, beside those in the corners
_SECONDS_PER_ENTRY = 3e-10  # to make the entries of one matrix and compare them
_LONGEST_SECONDS = 600.0


def _sampled_places(order: int, side: int) -> Iterator[tuple[int, int]]:
    last = order - side
    yield from {(0, 0), (0, last), (last, 0), (last, last)}
    rng = random.Random(order)  # noqa: S311 - the same places each time
    for _ in range(_SAMPLES if last else 0):
        yield rng.randint(0, last), rng.randint(0, last)


def sample_agrees(x: Node, y: Node) -> bool:
    """Whether two matrices have one order, and the same entries in a few small windows."""
    if x.order != y.order:
        return False
    side = min(x.order, _SAMPLE_SIDE)
    return all(
        np.array_equal(x.window(*place, side, side), y.window(*place, side, side))
        for place in _sampled_places(x.order, side)
    )


def _require_brief(*nodes: Node) -> None:
    """Refuse to visit all the entries of some matrices, if that would take very long."""
    reading = (max(each.seconds_per_entry for each in node.walk()) for node in nodes)
    seconds = nodes[0].order ** 2 * sum(_SECONDS_PER_ENTRY + each for each in reading)
    if seconds > _LONGEST_SECONDS:
        raise InputError(
            f"Comparing all the entries at order {nodes[0].order:,} would take about "
            f"{format_duration(seconds)}. Compare windows, as in m[:1000, :1000]."
        )


def are_equal(x: Node, y: Node) -> bool:
    """Whether two matrices, or two designs, have the same entries."""
    if not sample_agrees(x, y):
        return False
    _require_brief(x, y)
    whole = range(x.order)
    return all(
        np.array_equal(tile, y.window(row, column, *tile.shape))
        for row, column, tile in x.tiles(whole, whole)
    )


def equals_array(x: Node, array: Any) -> bool:
    """Whether a matrix of numbers has the entries of a NumPy or Dask array of its shape."""
    numbers = numeric.numbers(x)
    whole = range(x.order)
    for row, column, tile in x.tiles(whole, whole):
        height, width = tile.shape
        part = np.asarray(array[row : row + height, column : column + width])
        if not np.array_equal(numbers[tile], part):
            return False
        _require_brief(x)  # only now, so that an early difference is an answer at any order
    return True
