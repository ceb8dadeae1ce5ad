"""Which entries of some matrices of one order stand in the same place.

That decides which entries a sum or a part has. It is read from the distinct tiles, if those are
few enough. So it never takes long, but it may fail.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from distrib._matrices import codes, grid, repeats
from distrib._matrices.node import TILE, Node

Place = tuple[int, int]
Meeting = tuple[int, ...]  # a code of each matrix
Keys = NDArray[np.unsignedinteger]

_MOST_READ = 2**29  # entries of each matrix
_MOST_TILES = 256  # along a side
_FEW_KEYS = 32  # that are sought one by one, and not by sorting


def keys_of(nodes: Sequence[Node], *window: int) -> tuple[Keys, list[Meeting]]:
    """A number for each place of a window, and the codes that each number stands for."""
    keys: Keys = np.zeros((), np.uint8)
    meetings: list[Meeting] = [()]
    for node in nodes:
        alphabet = sorted(node.alphabet)
        if len(meetings) * len(alphabet) > codes.COUNT:  # drop the numbers that do not occur
            used, places = repeats.numbered(keys)
            keys = places.astype(np.uint32)
            meetings = [meetings[key] for key in used.tolist()]
        digit_of = np.zeros(codes.COUNT, np.uint8)
        digit_of[alphabet] = range(len(alphabet))
        digits = node.window(*window)
        codes.recode(digits, digits, digit_of, alphabet[-1])
        meetings = [(*earlier, code) for earlier in meetings for code in alphabet]
        keys = keys.astype(np.min_scalar_type(len(meetings)), copy=False) * len(alphabet) + digits
    return keys, meetings


def _first_places(keys: Keys, wanted: Sequence[int]) -> Iterator[tuple[int, int]]:
    """Each wanted key that occurs, and where it first does in the flat array."""
    if len(wanted) > _FEW_KEYS:
        found, places = np.unique(keys, return_index=True)
        yield from zip(found.tolist(), places.tolist(), strict=True)
        return
    for key in wanted:
        place = int((keys == key).argmax())
        if keys.flat[place] == key:
            yield key, place


def of(nodes: Sequence[Node]) -> dict[Meeting, Place] | None:
    """Each meeting of codes that occurs, with one of its places. None if it would take long."""
    if all(len(node.alphabet) == 1 for node in nodes):
        return {tuple(min(node.alphabet) for node in nodes): (0, 0)}
    lines = range(nodes[0].order)
    if len(lines) > _MOST_TILES * TILE:
        return None
    rows = grid.cut(nodes, lines[:TILE], lines, TILE)  # a first row of tiles may be too much
    if len(rows.labels) * TILE**2 > _MOST_READ:
        return None
    tiles = grid.cut(nodes, lines, lines, TILE).labels
    if sum(tile.height * tile.width for tile in tiles) > _MOST_READ:
        return None
    found: dict[Meeting, Place] = {}
    for tile in sorted(tiles, key=lambda tile: (tile.row, tile.column)):
        keys, meetings = keys_of(nodes, tile.row, tile.column, tile.height, tile.width)
        wanted = [key for key, meeting in enumerate(meetings) if meeting not in found]
        for key, place in _first_places(keys, wanted):
            i, j = divmod(place, tile.width)
            found.setdefault(meetings[key], (tile.row + i, tile.column + j))
    return found
