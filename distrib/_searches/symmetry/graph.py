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

from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._searches.symmetry import profile

Vertices = NDArray[np.int32]

EDGE_BYTES = 130  # in the worker and in bliss together
EDGE_SECONDS = 1.5e-6  # to make the graph and search it, where the search goes well


@dataclass(frozen=True)
class Graph:
    """A graph with a colour for each vertex."""

    colours: Vertices
    edges: Vertices  # their tails, and their heads
    directed: bool


def unit_count(entries: Codes) -> int:
    """The number of units that act on a matrix: 4 if an entry is imaginary, and else 2."""
    return 4 if (entries & 1).any() else 2


def _arcs(tails: Any, heads: Any) -> Vertices:
    return np.array(np.broadcast_arrays(tails, heads), np.int32).reshape(2, -1)


def _rare_pairs(pairs: profile.Words) -> tuple[Any, Any]:
    """Up to half of the pairs of rows, chosen by their checksums alone: the rarest first."""
    first, second = np.triu_indices(len(pairs), 1)
    _, kind, counts = np.unique(pairs[first, second], return_inverse=True, return_counts=True)
    rarest = np.argsort(counts, kind="stable")
    chosen = np.zeros(len(counts), bool)
    chosen[rarest] = np.cumsum(counts[rarest]) <= len(first) / 2
    return first[chosen[kind]], second[chosen[kind]]


def of_matrix(
    entries: Codes, units: int, pairs: profile.Words | None = None, *, switching: bool = False
) -> Graph:
    """The graph of a matrix.

    With the 4-profile's `pairs` it has the same automorphisms, and they are quicker to find.
    With `switching` it has only those that move each row as they move its column.
    """
    n = len(entries)
    is_directed = units == 4
    column_colour, link_colour, hub_colour = range(n, n + 3)  # the rows have those below n
    turns = np.arange(units, dtype=np.int32)[:, None]
    i, j = np.array(np.nonzero(entries != codes.ZERO), np.int32)
    column_turns = (turns + entries[i, j] * units // 4) % units
    every = np.arange(2 * n * units)
    tails = every if is_directed else every[::2]
    edges = [
        _arcs(i * units + turns, (n + j) * units + column_turns),  # the entries
        _arcs(tails, tails - tails % units + (tails + 1) % units),  # the cycle of each line
    ]
    row_colours = np.zeros(n, int) if pairs is None else profile.row_colours(pairs)
    colours = np.append(row_colours, np.full(n, column_colour)).repeat(units)
    row_vertices, column_vertices = every.reshape(2, -1)
    if switching:
        links = len(colours) + row_vertices
        colours = np.append(colours, np.full(len(links), link_colour))
        edges += [_arcs(links, row_vertices), _arcs(links, column_vertices)]
    if pairs is not None:
        hubs = len(colours) + np.arange(n)  # one for each row
        first, second = _rare_pairs(pairs)
        colours = np.append(colours, np.full(n, hub_colour))
        edges += [_arcs(hubs.repeat(units), row_vertices), _arcs(hubs[first], hubs[second])]
        if is_directed:
            edges.append(_arcs(hubs[second], hubs[first]))
    return Graph(colours.astype(np.int32), np.hstack(edges), is_directed)
