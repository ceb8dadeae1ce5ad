"""The exact check: every inner product of two rows, and every entry against its mirror image."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._compute.check import one_pass
from distrib._compute.check.one_pass import Window
from distrib._engine.checkpoint import Checkpoint, Stage
from distrib._engine.runner import MOST_TASKS
from distrib._kernels.sizes import GROUP
from distrib._matrices import codes, mirror
from distrib._matrices.node import Node, spans

LABEL = "inner products"
_SLAB = 2**15  # columns of a panel that are held at once

Failure = tuple[int, int, tuple[int, ...]]
"""Two rows, and the symbols that are 1 when their inner product is wrong."""


def depth(node: Node) -> int:
    """The bit planes of an entry."""
    return 3 if not one_pass.is_plain(node) else 1 if codes.is_real(node.alphabet) else 2


def selections(symbols: list[int]) -> list[tuple[int, ...]]:
    """A design is orthogonal exactly if it is so with any one or two variables 1, the rest 0."""
    return [*itertools.combinations(symbols, 1), *itertools.combinations(symbols, 2)]


@dataclass
class Panels:
    """The rows in panels of `height`; a task compares a range of the pairs of panels."""

    node: Node
    height: int

    @classmethod
    def choices(cls, node: Node) -> list[Panels]:
        """From the fastest to the leanest. Taller panels read each entry fewer times."""
        doubled = 4 * node.tile <= node.order + node.tile and node.tile <= 2048
        tallest = min(node.order, node.tile * (1 + doubled))
        return [cls(node, -(-tallest // part)) for part in (1, 2, 4, 8)]

    @property
    def _slab(self) -> int:
        return max(1, _SLAB // self.node.tile) * self.node.tile

    def _shapes(self) -> tuple[tuple[int, ...], tuple[int, ...]]:
        """Of the two panels' planes, and of the counts that pass from slab to slab."""
        groups, order = -(-self.height // GROUP), self.node.order
        words = sum(
            -(-width // 64) for _, width in spans(0, min(order, self._slab), self.node.tile)
        )
        carried = groups if order > self._slab else 1
        return (2, groups, words, depth(self.node), GROUP), (carried, carried, 2 * GROUP**2)

    @property
    def memory(self) -> int:
        planes, carry = self._shapes()
        return 8 * math.prod(planes) + 4 * math.prod(carry)

    @property
    def tasks(self) -> list[range]:
        count = -(-self.node.order // self.height)
        pairs = count * (count + 1) // 2
        return [range(k, k + length) for k, length in spans(0, pairs, -(-pairs // MOST_TASKS))]

    def _rows(self, index: int) -> range:
        return range(index * self.height, min((index + 1) * self.height, self.node.order))

    def pairs(self, task: range) -> Iterator[Window]:
        for number in task:
            j = (math.isqrt(8 * number + 1) - 1) // 2
            yield self._rows(number - j * (j + 1) // 2), self._rows(j)

    def size(self, task: range) -> int:
        """The pairs of rows in a task; for a long one, roughly."""
        left, right = next(self.pairs(task))
        return len(task) * (
            len(left) * (len(left) + 1) // 2 if left == right else len(left) * len(right)
        )

    def _pack(self, planes: NDArray[np.int64], rows: range, columns: range, chosen: int) -> int:
        pad, words = codes.ONE if planes.shape[2] < 3 else codes.ZERO, 0
        for row, column, tile in self.node.tiles(rows, columns, pad):
            words = words if column > columns.start else 0
            kernels.gram.pack(planes, tile, row - rows.start, words, chosen)
            words += -(-tile.shape[1] // 64)
        return words

    def compare(self, task: range, weights: dict[int, int]) -> Iterator[Failure]:
        order, (planes_shape, carry_shape) = self.node.order, self._shapes()
        planes, carry = np.zeros(planes_shape, np.int64), np.empty(carry_shape, np.int32)
        for (left, right), selected in itertools.product(
            self.pairs(task), selections(list(weights))
        ):
            chosen, same = sum(1 << s // 4 for s in selected), left == right
            for start, width in spans(0, order, self._slab):
                for side, rows in enumerate([left] if same else [left, right]):
                    words = self._pack(planes[side], rows, range(start, start + width), chosen)
                weight = sum(weights[symbol] for symbol in selected)
                state = [
                    len(left),
                    len(right),
                    words,
                    order,
                    weight,
                    same,
                    not start,
                    start + width == order,
                ]
                i, j = kernels.gram.compare(
                    planes[0], planes[0 if same else 1], carry, np.array(state)
                )
            if i >= 0:
                yield left[i], right[j], selected


@dataclass
class _Comparison:
    panels: Panels
    weights: dict[int, int]

    def __call__(self, task: range) -> Failure | None:
        """Two distinct rows if there are any; else a row of the wrong weight."""
        found = None
        for found in self.panels.compare(task, self.weights):
            if found[0] != found[1]:
                break
        return found


def find_failure(panels: Panels, weights: dict[int, int], checkpoint: Checkpoint) -> Failure | None:
    """Compare all pairs of rows, until two distinct ones fail."""
    state = checkpoint.state

    def absorb(_: range, failure: Failure | None) -> bool:
        if failure is not None:
            state["failure"] = failure
        return failure is not None and failure[0] != failure[1]

    job, needs = _Comparison(panels, weights), panels.node.addresses()
    Stage(LABEL, job, panels.tasks, panels.size, needs, "pairs").run(checkpoint, absorb)
    if "failure" not in state:
        return None
    i, j, selected = state["failure"]
    return min(i, j), max(i, j), tuple(selected)


@dataclass
class _Mirror:
    node: Node
    names: list[str]

    def __call__(self, window: Window) -> list[str]:
        """The symmetries that fail in a window."""
        return sorted({name for name, _, _ in mirror.breaches(self.node, *window, self.names)})


def confirm(node: Node, likely: dict[str, bool], checkpoint: Checkpoint) -> dict[str, bool]:
    """Test entry by entry the symmetries that the randomised test has not ruled out."""
    failed: list[str] = checkpoint.state.setdefault("asymmetries", [])
    if names := [name for name, holds in likely.items() if holds]:
        upper = [window for window in one_pass.windows(node) if window[0].start <= window[1].start]
        stage = Stage("symmetry", _Mirror(node, names), upper, one_pass.area, node.addresses())
        stage.run(checkpoint, lambda _, result: failed.extend(result))
    return {name: holds and name not in failed for name, holds in likely.items()}
