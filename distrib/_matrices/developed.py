"""A matrix developed over a group: entry (x, y) depends only on y - x."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._matrices import repeats
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import Node
from distrib._matrices.repeats import Kind, Repeats, Strips

Shape = tuple[int, ...]

_SHORTEST_RUN = 11  # a last axis that is shorter makes blocks too small to copy quickly
_JOINED_RUN = 20  # then more axes join it, until a block has this side
_SPARE = 64  # bytes after a table, which the kernel may read


def differences(left: Any, right: Any, moduli: Shape) -> NDArray[np.int32]:
    """Each of `left` less each of `right`. Elements of a group are numbered in row-major order."""
    out = np.empty((len(left), len(right)), np.int32)
    kernels.fields.differences(out, *(np.asarray(x, np.int64) for x in (left, right, moduli)))
    return out


class Developed(Node):
    """Entry (x, y) is f(y - x), for a function f on a product of cyclic groups.

    Along each axis, x and y run up to its side, which may be less than its modulus. So a
    negacyclic or Toeplitz matrix has a modulus of twice its side. With `backwards`, the
    columns are in reverse order. The codes of f are made on first use, or before travel.

    The last axes are *low*. They make blocks that depend only on the difference of the others.
    """

    def __init__(
        self,
        make: Callable[[], Codes],
        alphabet: Alphabet,
        sides: Shape,
        moduli: Shape = (),
        *,
        backwards: bool = False,
    ) -> None:
        self._make = make
        self._alphabet = alphabet
        self.backwards = backwards
        self.sides = sides
        self.moduli = moduli or sides
        self.order = math.prod(sides)
        self.memory = 6 * math.prod(self.moduli) + 2**18  # f and its tables, and a tile's indices
        self._low = 1  # the number of low axes
        while sides[-1] < _SHORTEST_RUN and self._low < len(sides) and self._run < _JOINED_RUN:
            self._low += 1

    @property
    def alphabet(self) -> Alphabet:
        return self._alphabet

    @property
    def _run(self) -> int:
        """The side of a block."""
        return math.prod(self.sides[-self._low :])

    @cached_property
    def function(self) -> Codes:
        """The codes of f, with an axis for each cyclic group."""
        return self._make().reshape(self.moduli)

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "function": self.function, "_make": None}

    def _differences(self, rows: Any, columns: Any, axes: slice) -> NDArray[np.int32]:
        """The element y - x of the group on some axes, for each row x and column y."""
        # A trivial group in front keeps the shapes from being empty where there is no axis.
        sides, moduli = (1, *self.sides[axes]), (1, *self.moduli[axes])
        if self.backwards:
            columns = math.prod(sides) - 1 - columns

        def negated(places: Any) -> Any:
            return np.ravel_multi_index(
                np.negative(np.unravel_index(places, sides)), moduli, "wrap"
            )

        return differences(negated(rows), negated(columns), moduli)  # (-x) - (-y)

    @cached_property
    def _cached_lines(self) -> Codes:
        """With one low axis, each row of a block is a slice of one of these."""
        values = self.function.reshape(-1, self.moduli[-1])
        side = self.sides[-1]
        lines = np.hstack([values[:, values.shape[1] - side + 1 :], values[:, :side]])
        if self.backwards:
            lines = lines[:, ::-1]
        return np.append(lines, np.zeros(_SPARE, np.uint8))

    @cached_property
    def _cached_pattern(self) -> NDArray[np.intp]:
        """With several low axes, the difference on them at each place of a block."""
        low = np.arange(self._run)
        return self._differences(low, low, slice(-self._low, None)).astype(np.intp).ravel()

    def fill(self, out: Codes, row: int, column: int) -> None:
        run = self._run
        rows = np.arange(row // run, (row + out.shape[0] - 1) // run + 1)
        columns = np.arange(column // run, (column + out.shape[1] - 1) // run + 1)
        outer = self._differences(rows, columns, slice(-self._low))
        if self._low == 1:
            table = self._cached_lines
            block_step = 2 * run - 1
            origin, row_step = (0, 1) if self.backwards else (run - 1, -1)
        else:
            used, where = np.unique(outer, return_inverse=True)
            values = self.function.reshape(-1, math.prod(self.moduli[-self._low :]))
            blocks = values[used].take(self._cached_pattern, axis=1)
            table = np.append(blocks, np.zeros(_SPARE, np.uint8))
            origin = 0
            block_step = run * run
            row_step = run
            outer = where.reshape(outer.shape).astype(np.int32)
        kernels.blocks.expand_strided(
            out, outer, table, run, row % run, column % run, origin, block_step, row_step
        )

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        """Moving a window's rows and columns alike along the first axis leaves it unchanged."""
        stride = self.order // self.sides[0]
        x, row_offsets = np.divmod(rows.starts, stride)
        y, column_offsets = np.divmod(columns.starts, stride)
        moves = y + x[:, None] if self.backwards else y - x[:, None]
        offsets = repeats.of_lines(row_offsets.tolist(), column_offsets.tolist())
        return self._as_kinds(repeats.joint(repeats.of_numbers(moves % self.moduli[0]), offsets))

    @property
    def reversed(self) -> Developed:
        shape = self.sides, self.moduli
        return Developed(lambda: self.function, self.alphabet, *shape, backwards=not self.backwards)

    @property
    def transposed(self) -> Developed:
        return self._cached_transpose  # type: ignore[return-value]

    def _transpose(self) -> Node:
        def negated() -> Codes:
            return np.roll(np.flip(self.function), 1, tuple(range(len(self.sides))))

        if self.backwards:  # which makes it symmetric
            return self
        return Developed(negated, self.alphabet, self.sides, self.moduli)
