"""The regular matrix of order n² that any real Hadamard matrix of order n gives."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from distrib._matrices import codes
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import TILE, Dense, Node, spans


class Bush(Node):
    """Entry (ni + a, nj + b) is H[i, a] H[i, b] H[j, a] H[j, b], for a matrix H of signs.

    The product of two signs is the exclusive or of their codes.
    """

    def __init__(self, child: Node) -> None:
        self.child = child
        self.children = (child,)
        self.order = child.order**2
        self.memory = min(child.order, TILE) ** 2

    @property
    def alphabet(self) -> Alphabet:
        return frozenset({codes.ONE, codes.MINUS_ONE} if self.order > 1 else {codes.ONE})

    @cached_property
    def _cached_source(self) -> Node:
        return Dense(self.child.whole()) if self.child.order <= TILE else self.child

    def flattened(self, start: int, length: int) -> Codes:
        """Some entries of H, read row after row. This serves as a `Diagonal` of order n²."""
        n = self.child.order
        pieces = spans(start, start + length, n)
        return np.concatenate(
            [self._cached_source.window(k // n, k % n, 1, size)[0] for k, size in pieces]
        )

    def _rows_at(self, places: range, others: range) -> Codes:
        """The factors H[i, b], for each block i that `places` meets and each nj + b in `others`."""
        n = self.child.order
        top = places[0] // n
        height = places[-1] // n - top + 1
        if len(others) >= n:
            columns = np.arange(others.start, others.stop) % n
            return self._cached_source.window(top, 0, height, n)[:, columns]
        pieces = spans(others.start, others.stop, n)
        return np.hstack(
            [self._cached_source.window(top, k % n, height, size) for k, size in pieces]
        )

    def fill(self, out: Codes, row: int, column: int) -> None:
        n = self.child.order
        height, width = out.shape
        rows, columns = range(row, row + height), range(column, column + width)
        across = self._rows_at(rows, columns) ^ self.flattened(column, width)  # H[i, b] H[j, b]
        down = self._rows_at(columns, rows) ^ self.flattened(row, height)  # H[j, a] H[i, a]
        for signs, (start, length) in zip(across, spans(row, rows.stop, n), strict=True):
            out[start - row : start - row + length] = signs
        for signs, (start, length) in zip(down, spans(column, columns.stop, n), strict=True):
            out[:, start - column : start - column + length] ^= signs[:, None]

    def _transpose(self) -> Node:
        return self
