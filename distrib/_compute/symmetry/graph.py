"""A matrix as a coloured graph, whose isomorphisms are its equivalences (McKay).

The *lines* are the n rows and then the n columns. Each has a vertex for every unit, numbered
`line * units + e`. Vertex e of row i is joined to vertex f of column j where the entry, times
the e-th unit and divided by the f-th, is 1. A cycle ties the vertices of a line together. With
four units it is directed, or conjugation would pass as an equivalence.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._compute.symmetry import profile
from distrib._matrices import codes
from distrib._matrices.codes import Codes

Vertices = NDArray[np.int32]

EDGE_BYTES = 130  # in the worker and in bliss together
EDGE_SECONDS = 1.5e-6  # to make the graph and search it, where the search goes well


@dataclass(frozen=True)
class Graph:
    colours: Vertices
    edges: Vertices  # their tails, and their heads
    directed: bool


def unit_count(entries: Codes) -> int:
    return 4 if (entries & 1).any() else 2


def _arcs(tails: Any, heads: Any) -> Vertices:
    return np.array(np.broadcast_arrays(tails, heads), np.int32).reshape(2, -1)


def _rare_pairs(pairs: profile.Words) -> tuple[Any, Any]:
    """Up to half of the pairs of rows, chosen by their checksums alone: the rarest first."""
    first, second = np.triu_indices(len(pairs), 1)
    _, kind, counts = np.unique(pairs[first, second], return_inverse=True, return_counts=True)
    rarest, chosen = np.argsort(counts, kind="stable"), np.zeros(len(counts), bool)
    chosen[rarest] = np.cumsum(counts[rarest]) <= len(first) / 2
    return first[chosen[kind]], second[chosen[kind]]


def of_matrix(
    entries: Codes, units: int, pairs: profile.Words | None = None, *, switching: bool = False
) -> Graph:
    """With the 4-profile's `pairs` it has the same automorphisms, and they are quicker to find.

    With `switching` it has only those that move each row as they move its column.
    """
    n, turns = len(entries), np.arange(units, dtype=np.int32)[:, None]
    i, j = np.array(np.nonzero(entries != codes.ZERO), np.int32)
    every = np.arange(2 * n * units)
    tails = every if units == 4 else every[::2]
    edges = [
        _arcs(i * units + turns, (n + j) * units + (turns + entries[i, j] * units // 4) % units),
        _arcs(tails, tails - tails % units + (tails + 1) % units),
    ]
    rows = np.zeros(n, int) if pairs is None else profile.row_colours(pairs)
    colours = np.append(rows, np.full(n, n)).repeat(units)
    row_vertices, column_vertices = every.reshape(2, -1)
    if switching:
        links = len(colours) + row_vertices
        colours = np.append(colours, np.full(len(links), n + 1))
        edges += [_arcs(links, row_vertices), _arcs(links, column_vertices)]
    if pairs is not None:
        hubs, (first, second) = len(colours) + np.arange(n), _rare_pairs(pairs)
        colours = np.append(colours, np.full(n, n + 2))
        edges += [_arcs(hubs.repeat(units), row_vertices), _arcs(hubs[first], hubs[second])]
        if units == 4:
            edges.append(edges[-1][::-1])
    return Graph(colours.astype(np.int32), np.hstack(edges), units == 4)
