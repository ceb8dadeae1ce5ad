"""Finding two rows that prove a matrix wrong, once the randomised test has shown that it is.

The search may use arithmetic that wraps, because it only points at two rows. Their inner
product is then computed from their entries alone.
"""

from __future__ import annotations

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

_PARTS = np.stack([codes.NUMBERS.real, codes.NUMBERS.imag]).astype(np.int8)


def _row(node: Node, row: int) -> Integers:
    """The real and the imaginary parts of a row."""
    pieces = [
        node.window(row, c, 1, length)[0] for c, length in spans(0, node.order, 16 * node.tile)
    ]
    return _PARTS[:, np.concatenate(pieces)].astype(np.int64)


def inner_product(node: Node, i: int, j: int) -> Sum:
    """The sum of row i times the conjugate of row j."""
    (a, b), (c, d) = _row(node, i), _row(node, j)
    return gaussian(int(a @ c + b @ d), int(b @ c - a @ d))


@dataclass
class _TimesVector:
    """The payload that multiplies a matrix by a vector, a window at a time."""

    node: Node

    def share_vector(self, x: Integers) -> Integers:
        return x

    def multiply_window(self, inputs: list[Integers], rows: range, columns: range) -> Integers:
        out = np.zeros((2, len(rows)), np.int64)
        for row, column, tile in self.node.tiles(rows, columns):
            i = row - rows.start
            j = column - columns.start
            factors = inputs[0][:, j : j + tile.shape[1]]
            part = np.pad(factors, ((0, 0), (0, kernels.products.PADDING)))
            kernels.products.integers(out[:, i : i + len(tile)], tile, np.ascontiguousarray(part))
        return out

    def add_products(self, parts: list[Integers]) -> Integers:
        return reduce(np.add, parts)


@dataclass
class _Vector:
    """The product so far, as the checkpoint keeps it."""

    parts: Integers  # real and imaginary


def _times_conjugate(node: Node, x: Integers, checkpoint: Checkpoint, label: str) -> Integers:
    """The matrix times the conjugate of x, modulo 2**64."""
    x = x * np.array([[1], [-1]])
    total = checkpoint.record(label, _Vector(np.zeros_like(x)))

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
    products = _times_conjugate(node, _row(node, i), checkpoint, "witness, second row")
    meeting = np.flatnonzero(products.any(axis=0))
    j = next((int(j) for j in meeting if j != i), i)  # with no other, row i has the wrong weight
    return min(i, j), max(i, j)
