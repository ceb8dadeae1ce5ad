"""Nodes and diagonals whose entries follow from their places alone."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from distrib._matrices import codes, repeats
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import Node
from distrib._matrices.repeats import Kind, Repeats, Strips

_LOW_BITS = 8  # of a column's number, which a table covers
_RUN = 2**_LOW_BITS
_SIGNS_PER_HASH = 256


class Identity(Node):
    """The identity matrix."""

    def __init__(self, order: int) -> None:
        self.order = order

    @property
    def alphabet(self) -> Alphabet:
        return frozenset({codes.ONE, codes.ZERO} if self.order > 1 else {codes.ONE})

    def fill(self, out: Codes, row: int, column: int) -> None:
        out[:] = codes.ZERO
        first = max(row, column)
        np.fill_diagonal(out[first - row :, first - column :], codes.ONE)

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        return self._as_kinds(repeats.of_diagonal(rows, columns))

    def _transpose(self) -> Node:
        return self


def _signs(rows: NDArray[np.int64], columns: NDArray[np.int64]) -> Codes:
    """The codes of Sylvester's matrix at these rows and columns."""
    is_negative = np.bitwise_count(rows[:, None] & columns) & 1
    return np.asarray(is_negative * codes.MINUS_ONE, np.uint8)


@cache
def _first_run() -> Codes:
    return _signs(np.arange(_RUN), np.arange(_RUN))


class Walsh(Node):
    """Sylvester's matrix of order 2**steps, with its rows sorted by their changes of sign."""

    def __init__(self, steps: int) -> None:
        self.steps = steps
        self.order = 2**steps

    @property
    def alphabet(self) -> Alphabet:
        return frozenset({codes.ONE, codes.MINUS_ONE} if self.steps else {codes.ONE})

    def _sylvester_rows(self, start: int, length: int) -> NDArray[np.int64]:
        """The bit reversal of the Gray code of each row's number."""
        numbers = np.arange(start, start + length)
        gray = numbers ^ (numbers >> 1)
        bits = np.arange(self.steps)
        return np.asarray(((gray[:, None] >> bits) & 1) @ (1 << bits[::-1]))

    def fill(self, out: Codes, row: int, column: int) -> None:
        height, width = out.shape
        rows = self._sylvester_rows(row, height)
        runs = np.arange(column // _RUN, (column + width - 1) // _RUN + 1)
        low = _first_run()[rows % _RUN]
        high = _signs(rows >> _LOW_BITS, runs)
        whole_runs = (high[:, :, None] ^ low[:, None, :]).reshape(height, -1)
        out[:] = whole_runs[:, column % _RUN :][:, :width]

    def _transpose(self) -> Node:
        return self


@dataclass(eq=False)
class RandomSigns:
    """A diagonal of signs that a seed fixes. THESE SIGNS NEVER CHANGE.

    Sign 256 b + k is -1 if bit k of the SHA-256 hash of the text "seed:b" is set, where each
    byte's highest bit comes first.
    """

    seed: int

    def __call__(self, start: int, length: int) -> Codes:
        blocks = range(start // _SIGNS_PER_HASH, (start + length - 1) // _SIGNS_PER_HASH + 1)
        hashes = b"".join(hashlib.sha256(f"{self.seed}:{b}".encode()).digest() for b in blocks)
        bits = np.unpackbits(np.frombuffer(hashes, np.uint8))
        return bits[start % _SIGNS_PER_HASH :][:length] * np.uint8(codes.MINUS_ONE)
