"""Nodes that change the single entries of one other node."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from distrib import _kernels as kernels
from distrib._matrices import codes, repeats
from distrib._matrices.blocks import Blocks
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import Node
from distrib._matrices.repeats import Kind, Repeats, Strips

Diagonal = Callable[[int, int], Codes]
"""A diagonal matrix of units: it returns the exponents for a start and a length."""

Bordered = Blocks  # as the pickles of release 1.2 name it

_REMEMBERED = 256  # pieces of a first row


class _Derived(Node):
    """A node that is made from one other."""

    def __init__(self, child: Node) -> None:
        self.child = child
        self.children = (child,)
        self.order = child.order
        self.tile = child.tile


class Recoded(_Derived):
    """Each code passed through a table: conjugation, negation, evaluation."""

    table: Codes
    kept = ()

    def __init__(self, child: Node, table: Codes) -> None:
        if isinstance(child, Recoded):
            table = table[child.table]
            child = child.child
        super().__init__(child)
        self.table = table

    @cached_property
    def alphabet(self) -> Alphabet:
        return frozenset(int(self.table[code]) for code in self.child.alphabet)

    def fill(self, out: Codes, row: int, column: int) -> None:
        self.child.fill_as(out, row, column, self.table)

    def fill_as(self, out: Codes, row: int, column: int, table: Codes) -> None:
        self.child.fill_as(out, row, column, table[self.table])

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        return self.child.repeats(rows, columns).relabelled(lambda kind: kind.recoded(self.table))

    def _transpose(self) -> Node:
        return Recoded(self.child.transposed, self.table)

    def _reverse(self) -> Node:
        return Recoded(self.child.reversed, self.table)


def times(unit: complex, node: Node) -> Node:
    """The node times 1, i, -1 or -i."""
    return node if unit == 1 else Recoded(node, codes.TURNS[codes.of_unit(unit)])


def minus(node: Node) -> Node:
    return times(-1, node)


def adjoint(node: Node) -> Node:
    """The conjugate transpose."""
    return Recoded(node.transposed, codes.CONJUGATE)


class Scaled(_Derived):
    """diag(rows) X diag(columns). `real` says that both hold only 1 and -1."""

    def __init__(self, child: Node, rows: Diagonal, columns: Diagonal, *, real: bool) -> None:
        super().__init__(child)
        self.rows, self.columns = rows, columns
        self.real = real

    @cached_property
    def alphabet(self) -> Alphabet:
        turns = range(0, 4, 2 if self.real else 1)
        return frozenset(codes.turn(code, e) for code in self.child.alphabet for e in turns)

    def fill(self, out: Codes, row: int, column: int) -> None:
        self.child.fill(out, row, column)
        across = np.ascontiguousarray(self.columns(column, out.shape[1]))
        kernels.blocks.scale(out, self.rows(row, len(out)), across)

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        def pieces(diagonal: Diagonal, strips: Strips) -> list[bytes]:
            return [diagonal(start, strips.length).tobytes() for start in strips.starts.tolist()]

        units = repeats.of_lines(pieces(self.rows, rows), pieces(self.columns, columns))
        return self._as_kinds(repeats.joint(self.child.repeats(rows, columns), units))

    def _transpose(self) -> Node:
        return Scaled(self.child.transposed, self.columns, self.rows, real=self.real)


@dataclass(eq=False)
class Repeating:
    """A diagonal that repeats the given exponents."""

    exponents: Codes

    def __call__(self, start: int, length: int) -> Codes:
        return self.exponents[np.arange(start, start + length) % len(self.exponents)]


@dataclass(eq=False)
class Inverse:
    """The conjugate of a diagonal."""

    diagonal: Diagonal

    def __call__(self, start: int, length: int) -> Codes:
        return codes.CONJUGATE[self.diagonal(start, length)]


@dataclass(eq=False)
class FirstRow:
    """The first row of a node as a diagonal; if `relative`, divided by its first entry."""

    node: Node
    relative: bool = False
    # Without this memo, each level of nested normalisations would triple the cost of a window.
    _recent: dict[tuple[int, int], Codes] = field(default_factory=dict)

    def _read(self, start: int, length: int) -> Codes:
        found = self._recent.get((start, length))
        if found is None:
            found = self.node.window(0, start, 1, length)[0]
            if len(self._recent) >= _REMEMBERED:
                self._recent.clear()
            self._recent[start, length] = found
        return found

    def __call__(self, start: int, length: int) -> Codes:
        row = self._read(start, length)
        if not self.relative:
            return row
        corner = int(self._read(0, 1)[0])
        return np.asarray(codes.TURNS[-corner][row])


def switched(node: Node, diagonal: Diagonal, *, real: bool) -> Node:
    """The node X switched by a diagonal v, which is diag(v) X diag(v)*."""
    return Scaled(node, diagonal, Inverse(diagonal), real=real)


class SkewDesign(_Derived):
    """aI + bQ, from a matrix I + Q of units."""

    TIMES_B = codes.replacing({codes.ONE: codes.B})

    @cached_property
    def alphabet(self) -> Alphabet:
        rest = (codes.B + code for code in self.child.alphabet if self.order > 1)
        return frozenset({codes.A, *rest})

    def fill(self, out: Codes, row: int, column: int) -> None:
        self.child.fill_as(out, row, column, self.TIMES_B)
        first, last = max(row, column), min(row + out.shape[0], column + out.shape[1])
        if first < last:
            np.fill_diagonal(out[first - row : last - row, first - column : last - column], codes.A)

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        diagonal = repeats.of_diagonal(rows, columns)
        return self._as_kinds(repeats.joint(self.child.repeats(rows, columns), diagonal))

    def _transpose(self) -> Node:
        return SkewDesign(self.child.transposed)


class ConferenceDesign(SkewDesign):
    """aI + bC, from a matrix C with zeros on its diagonal and units elsewhere."""

    @cached_property
    def alphabet(self) -> Alphabet:
        return frozenset(
            {codes.A, *(codes.B + code for code in self.child.alphabet - {codes.ZERO})}
        )

    def _transpose(self) -> Node:
        return ConferenceDesign(self.child.transposed)
