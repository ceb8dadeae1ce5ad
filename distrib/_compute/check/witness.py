"""Finding two rows that prove a matrix wrong, once the randomised test has shown that it is.

The search may use arithmetic that wraps, because it only points at two rows. Their inner
product is then computed from their entries alone.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from distrib import _kernels as kernels
from distrib._compute.check import one_pass, windows
from distrib._compute.check.one_pass import Integers
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.graph import Task, combine, task, tree
from distrib._matrices import codes
from distrib._matrices.node import Node, spans
from distrib._recipes.sums import Sum, gaussian

_PARTS = np.stack([codes.NUMBERS.real, codes.NUMBERS.imag]).astype(np.int64)
_PIECE = 64  # tiles of a row that are held at a time


def _pieces(node: Node, row: int) -> Iterator[Integers]:
    """The real and the imaginary parts of a row, piece by piece."""
    for column, length in spans(0, node.order, _PIECE * node.tile):
        yield _PARTS.take(node.window(row, column, 1, length)[0], axis=1)


def inner_product(node: Node, i: int, j: int) -> Sum:
    """The sum of row i times the conjugate of row j."""
    re = im = 0
    for (a, b), (c, d) in zip(_pieces(node, i), _pieces(node, j), strict=True):
        re += int(a @ c + b @ d)
        im += int(b @ c - a @ d)
    return gaussian(re, im)


def conjugated(x: Integers) -> Integers:
    """The conjugate of a vector, which is indexed [re or im, place]."""
    return np.asarray(x * np.array([[1], [-1]]))


def times(node: Node, x: Integers, rows: range, columns: range) -> Integers:
    """A window times a vector, modulo 2**64."""
    out = np.zeros((2, len(rows)), np.int64)
    for row, column, tile in node.tiles(rows, columns):
        i = row - rows.start
        j = column - columns.start
        part = np.pad(x[:, j : j + tile.shape[1]], ((0, 0), (0, kernels.products.PADDING)))
        kernels.products.integers(out[:, i : i + len(tile)], tile, np.ascontiguousarray(part))
    return out


@dataclass
class _TimesVector:
    """The payload that multiplies a matrix by a vector, a window at a time."""

    node: Node

    def share_vector(self, x: Integers) -> Integers:
        return x

    def multiply_window(self, inputs: list[Integers], rows: range, columns: range) -> Integers:
        return times(self.node, inputs[0], rows, columns)

    def add_products(self, parts: list[Integers]) -> Integers:
        return reduce(np.add, parts)


@dataclass
class Vector:
    """The product so far, as the checkpoint keeps it."""

    parts: Integers  # real and imaginary


def _times_conjugate(node: Node, x: Integers, checkpoint: Checkpoint, label: str) -> Integers:
    """The matrix times the conjugate of x, modulo 2**64."""
    x = conjugated(x)
    total = checkpoint.record(label, Vector(np.zeros_like(x)))

    def graph(units: range, tasks: int) -> list[Task[Integers]]:
        down, across = windows.grid(node, units, tasks)
        shared = {c: [task(_TimesVector.share_vector, x[:, windows.part(c)])] for c in across}
        outputs = []
        for rows in down:
            products = [combine(_TimesVector.multiply_window, shared[c], rows, c) for c in across]
            merged = tree(_TimesVector.add_products, products, windows.FAN)
            outputs.append(combine(_TimesVector.add_products, merged))
        return outputs

    def absorb(_: range, outputs: list[Integers]) -> None:
        total.parts += np.concatenate(outputs, axis=1)

    windows.stage(label, node, _TimesVector(node), graph).run(checkpoint, absorb)
    return total.parts


def find_rows(node: Node, z: Integers, seed: int, checkpoint: Checkpoint) -> tuple[int, int] | None:
    """Two rows with a wrong inner product, given z = v'A for a matrix A of units and zeros.

    The first pass finds a row at which AA*v differs from wv, with w the weight of row 0.
    The second multiplies that row with all the others.
    """
    residual = _times_conjugate(node, z.T, checkpoint, "witness, first row").copy()
    _, v = one_pass.probes(seed, range(node.order)).T
    weight = inner_product(node, 0, 0).re
    residual[0] -= weight * v  # from the real parts
    if not residual.any():
        return None
    i = int(residual.any(axis=0).argmax())
    row = np.concatenate(list(_pieces(node, i)), axis=1)
    products = _times_conjugate(node, row, checkpoint, "witness, second row")
    meeting = np.flatnonzero(products.any(axis=0))
    j = next((int(j) for j in meeting if j != i), i)  # with no other, row i has the wrong weight
    return min(i, j), max(i, j)
