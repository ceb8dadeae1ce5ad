"""Permuting the lines of a matrix, and multiplying them by units."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._matrices import codes
from distrib._matrices.codes import Codes


@dataclass(frozen=True)
class Move:
    """A permutation of the rows and of the columns, with a unit for each.

    Line k of the result is line `places[k]`, times i**turns[k]. Both arrays have two halves:
    one for the rows, and then one for the columns.
    """

    places: NDArray[Any]
    turns: NDArray[Any]

    def of(self, entries: Codes) -> Codes:
        return codes.scaled(entries[np.ix_(*self.places)], *self.turns % 4)

    def then(self, later: Move) -> Move:
        places, turns = (np.take_along_axis(x, later.places, 1) for x in (self.places, self.turns))
        return Move(places, turns + later.turns)

    @property
    def inverse(self) -> Move:
        back = np.argsort(self.places)
        return Move(back, -np.take_along_axis(self.turns, back, 1))


def dephasing(entries: Codes) -> tuple[Move, int]:
    """The units that put ones on a spanning forest of the entries, and its number of trees.

    A matrix is equivalent to a real one just if they make it real.
    """
    n = len(entries)
    trees = 0
    turns = np.full((2, n), -1)  # [rows or columns, line]; negative until the line is reached
    sides = entries, entries.T
    for root in np.ndindex(2, n):
        if turns[root] >= 0:
            continue
        turns[root] = 0
        trees += 1
        waiting = [root]
        while waiting:
            side, k = waiting.pop()
            new = np.flatnonzero((sides[side][k] != codes.ZERO) & (turns[1 - side] < 0))
            turns[1 - side, new] = (-turns[side, k] - sides[side][k, new]) % 4
            waiting += [(1 - side, line) for line in new.tolist()]
    return Move(np.tile(np.arange(n), (2, 1)), turns), trees


def canonical(labelling: list[int], order: int, units: int) -> Move:
    """The move to the canonical matrix, from a canonical labelling of its graph.

    Lines are put in the order of their first vertices, and turned so that those stand for 1.
    """
    vertices = np.array(labelling)
    vertices = vertices[vertices < 2 * order * units]
    _, first_places = np.unique(vertices // units, return_index=True)
    firsts = vertices[np.sort(first_places)]
    is_row = firsts < order * units
    lines, exponents = np.divmod(np.array([firsts[is_row], firsts[~is_row]]), units)
    turns = exponents * (4 // units)
    return Move(lines % order, turns * np.array([[1], [-1]]))  # a column's unit divides
