"""What a computation will need, worked out before it starts.

The rates are for one core of the machine in docs/performance.md, rounded down.
"""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import psutil

from distrib import _limits as limits
from distrib._compute import exact, one_pass
from distrib._engine.runner import SMALL_JOB, Runner
from distrib._errors import InputError
from distrib._matrices.node import Node
from distrib._stores.layout import Layout, Position
from distrib._stores.local import LocalFolder
from distrib._stores.shards import encoded_chunks
from distrib._stores.store import MATRIX
from distrib._stores.writing import Destination
from distrib._units import format_duration, format_size

_PROCESS = 270 * 10**6  # Python, Dask and Numba, while it compiles
_GENERATE, _ENCODE = 1 / 10e9, 1 / 1e9  # seconds an entry
_ONE_PASS = {1: 1 / 7e9, 2: 1 / 3e9, 3: 1 / 3e9}  # by bit planes; for each symbol
_COMPARE = {1: 1 / 650e9, 2: 1 / 250e9, 3: 1 / 130e9}  # for each entry of each pair of rows
_PER_CHUNK = 1e-4  # seconds
_START = 2.0  # seconds, for workers
_TASK_ENTRIES = 2**28
_SAMPLES = 12


@dataclass(frozen=True)
class Estimate:
    tasks: int = 0
    memory: int = 0  # of a worker
    driver_memory: int = 0
    core_seconds: float = 0
    task_seconds: float = 0  # of the longest kind of task

    def __add__(self, later: Estimate) -> Estimate:
        return Estimate(
            self.tasks + later.tasks,
            max(self.memory, later.memory),
            max(self.driver_memory, later.driver_memory),
            self.core_seconds + later.core_seconds,
            max(self.task_seconds, later.task_seconds),
        )

    def seconds(self, runner: Runner) -> float:
        if self.core_seconds <= SMALL_JOB and not runner.always:
            return self.core_seconds
        return _START + self.core_seconds / max(1, min(runner.workers, self.tasks))

    def require_fit(self, runner: Runner) -> None:
        if runner.memory is not None and self.memory > runner.memory:
            enough = -(-self.memory // (50 * 10**6)) * 50
            raise InputError(
                f"Each worker needs about {format_size(self.memory)} of memory, and is allowed "
                f"{format_size(runner.memory)}. It would fit with --memory {enough}MB."
            )
        if self.task_seconds > max(60, runner.lifetime / 2):
            raise InputError(
                f"One task takes about {format_duration(self.task_seconds)}, and workers retire "
                f"after {format_duration(runner.lifetime)}. It would fit a walltime of "
                f"{format_duration(3 * self.task_seconds)}."
            )
        if self.driver_memory > (total := psutil.virtual_memory().total):
            raise InputError(
                f"The sums need about {format_size(self.driver_memory)} of memory in this "
                f"process, and the machine has {format_size(total)}. Use a larger machine."
            )


def require_order(node: Node) -> None:
    if node.order > limits.PASS_ORDER:
        raise InputError(
            f"Order {node.order:,} has {node.order**2:.1e} entries, too many to visit on any disk "
            f"or cluster. Orders up to {limits.PASS_ORDER:,} would fit; of a larger matrix, "
            "`distrib show`, `export` and `plot` can take a window."
        )


def _reading(node: Node) -> tuple[int, float]:
    """The memory of a worker that reads tiles, and its seconds for each entry."""
    nodes = node.walk()
    memory = _PROCESS + sum(each.memory for each in nodes) + 4 * min(node.tile, node.order) ** 2
    return memory, _GENERATE + max(each.seconds_per_entry for each in nodes)


def panels(node: Node, runner: Runner) -> exact.Panels:
    """The fastest panels that fit a worker's memory, or else the leanest."""
    choices, room = exact.Panels.choices(node), (runner.memory or 2**62) - _reading(node)[0]
    return next((choice for choice in choices if choice.memory <= room), choices[-1])


def of_check(node: Node, runner: Runner, *, exactly: bool) -> Estimate:
    require_order(node)
    n, (memory, reading) = node.order, _reading(node)
    symbols, strips, depth = one_pass.symbols(node), one_pass.strips(node), exact.depth(node)
    estimate = Estimate(
        len(strips) ** 2,
        memory + 300 * len(symbols) * len(strips[0]),
        _PROCESS + 100 * 10**6 + 80 * len(symbols) * n,
        n * n * (reading + len(symbols) * _ONE_PASS[depth]),
    )
    if exactly:
        chosen = panels(node, runner)
        seconds = (
            len(exact.selections(symbols)) * n**3 * (_COMPARE[depth] / 2 + reading / chosen.height)
        )
        estimate += Estimate(
            tasks := len(chosen.tasks), memory + chosen.memory, 0, seconds, seconds / tasks
        )
    return estimate


def batches(layout: Layout, shards: Sequence[Position]) -> list[Sequence[Position]]:
    """Shards in tasks that are worth Dask's overhead, yet enough to share."""
    size = max(1, min(_TASK_ENTRIES // layout.shard**2, len(shards) // 16))
    return [shards[start : start + size] for start in range(0, len(shards), size)]


def of_writing(node: Node, layout: Layout) -> Estimate:
    memory, reading = _reading(node)
    seconds = node.order**2 * (reading + _ENCODE + _PER_CHUNK / layout.chunk**2)
    buffers = 4 * layout.chunk**2 + 40 * 10**6  # the rest is for uploads
    return Estimate(len(batches(layout, layout.shards)), memory + buffers, _PROCESS, seconds)


def of_build(destination: Destination) -> Estimate:
    parts = (of_writing(destination.nodes[a.path], a.layout) for a in destination.arrays)
    return sum(parts, Estimate())


def disk(node: Node, layout: Layout) -> int:
    """The size of a store, from a few of its chunks: structure can shrink it tenfold."""
    count = -(-node.order // layout.chunk)
    rng, size, entries = np.random.default_rng(0), 0, 0
    for number in rng.choice(count**2, min(_SAMPLES, count**2), replace=False).tolist():
        starts = (k * layout.chunk for k in divmod(number, count))
        rows, columns = (range(start, min(start + layout.chunk, node.order)) for start in starts)
        size += sum(map(len, encoded_chunks(node, layout, rows, columns))) + 16
        entries += len(rows) * len(columns)
    return size * node.order**2 // entries + 4096 * files(layout)


def files(layout: Layout) -> int:
    """The shards, and the metadata of the group and of the matrix."""
    return len(layout.shards) + 2


def require_disk(destinations: Sequence[Destination]) -> None:
    """Refuse stores that cannot all fit, counting what they hold already."""
    by_device = defaultdict(list)
    for each in destinations:
        if isinstance(each.folder, LocalFolder):
            by_device[os.stat(each.folder.existing_parent()).st_dev].append(each)
    for group in by_device.values():
        free = group[0].folder.free_space() or 0
        parts = [(each.nodes[a.path], a.layout) for each in group for a in each.arrays]
        if (
            sum(
                (node.order + layout.chunk) ** 2 * (1 + 64 / layout.chunk**2) + 10**5
                for node, layout in parts
            )
            < free
        ):
            continue  # even a byte for each entry would fit
        held = sum(file.size for each in group for file in each.folder.list(MATRIX).values())
        needed = sum(disk(*part) for part in parts)
        if needed - held > free:
            largest = max(group, key=lambda each: each.matrix.order)
            others = f" and {len(group) - 1} more" * (len(group) > 1)
            fits = int(largest.matrix.order * ((free + held) / needed) ** 0.5)
            raise InputError(
                f"{largest.folder.name}{others} would take about {format_size(needed)}, and "
                "the disk "
                f"has {format_size(free)} free. An order of about {fits:,} would fit. "
                "`distrib check RECIPE` streams a matrix and needs no disk."
            )
