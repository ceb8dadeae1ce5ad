"""What a computation will need, worked out before it starts.

The rates are for one core of the faster machine in docs/performance.md, rounded down.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

from distrib._base import limits, machine
from distrib._base.errors import InputError
from distrib._base.machine import PROCESS_MEMORY
from distrib._base.units import format_count, format_duration, format_size
from distrib._engine import pace
from distrib._engine.runner import SMALL_WORK, Runner
from distrib._matrices.node import Node

_GENERATE = 1 / 10e9  # seconds an entry
_START = 2.0  # seconds, for workers
_ADVISED_MEGABYTES = 50  # advice on memory is rounded up to a multiple of this
_HARMLESS_TASK = 60  # seconds; a task up to this long is never refused
_HARMLESS_MEMORY = 1.5 * PROCESS_MEMORY  # a driver that needs no more is never refused


class Work(NamedTuple):
    """The size of one stage of a computation."""

    pieces: int  # the most tasks that it can be cut into
    core_seconds: float

    @property
    def ceiling(self) -> int:
        """The most workers that it keeps busy."""
        return min(self.pieces, pace.useful_workers(self.core_seconds))

    def tasks(self, runner: Runner) -> int:
        """About how many tasks it takes, without those that only combine results."""
        seconds = pace.usual_seconds(self.core_seconds, runner.workers, runner.lifetime)
        wanted = max(runner.workers, math.ceil(self.core_seconds / seconds))
        return min(self.pieces, wanted)


@dataclass(frozen=True)
class Estimate:
    """The stages and the peak memory of a computation. A sum runs one after the other."""

    stages: tuple[Work, ...] = ()
    memory: int = 0  # of a worker
    driver_memory: int = 0

    def __add__(self, later: Estimate) -> Estimate:
        return Estimate(
            self.stages + later.stages,
            max(self.memory, later.memory),
            max(self.driver_memory, later.driver_memory),
        )

    @property
    def core_seconds(self) -> float:
        return sum(stage.core_seconds for stage in self.stages)

    @property
    def task_seconds(self) -> float:
        """The time of the longest piece that cannot be cut."""
        return max((stage.core_seconds / stage.pieces for stage in self.stages), default=0)

    def seconds(self, runner: Runner) -> float:
        """The time by the clock, with the start of the workers if they are needed."""
        if self.core_seconds <= SMALL_WORK and not runner.always:
            return self.core_seconds
        return _START + sum(
            stage.core_seconds / min(runner.workers, stage.ceiling) for stage in self.stages
        )

    def fits(self, runner: Runner) -> bool:
        """Whether a worker has the memory for it."""
        return runner.memory is None or self.memory <= runner.memory

    def require_fit(self, runner: Runner) -> None:
        """Refuse a computation that exceeds the memory, or the lifetime of a worker."""
        if runner.memory is not None and not self.fits(runner):
            enough = -(-self.memory // (_ADVISED_MEGABYTES * 10**6)) * _ADVISED_MEGABYTES
            raise InputError(
                f"Each worker needs about {format_size(self.memory)} of memory, and is allowed "
                f"{format_size(runner.memory)}. It would fit with --memory {enough}MB."
            )
        if self.task_seconds > max(_HARMLESS_TASK, runner.lifetime / 2):
            raise InputError(
                f"One task takes about {format_duration(self.task_seconds)}, and workers retire "
                f"after {format_duration(runner.lifetime)}. It would fit a walltime of "
                f"{format_duration(3 * self.task_seconds)}."
            )
        if self.driver_memory > _HARMLESS_MEMORY and self.driver_memory > machine.memory():
            raise InputError(
                f"The sums need about {format_size(self.driver_memory)} of memory in this "
                f"process, and the machine has {format_size(machine.memory())}. "
                "Use a larger machine."
            )


def require_order(node: Node) -> None:
    """Refuse a matrix that has too many entries to visit."""
    if node.order > limits.PASS_ORDER:
        raise InputError(
            f"Order {node.order:,} has {format_count(node.order**2)} entries, too many to visit "
            f"on any disk or cluster. Orders up to {limits.PASS_ORDER:,} would fit; of a larger "
            "matrix, `distrib show`, `export` and `plot` can take a window. `distrib check "
            "--symbolic` proves a product of small factors at any order."
        )


class ReadingCost(NamedTuple):
    """What it takes to read the tiles of a node."""

    memory: int  # of a worker, in bytes
    seconds_per_entry: float


def reading_cost(node: Node) -> ReadingCost:
    """The cost of making or decoding a node's entries, whatever is done with them."""
    nodes = node.walk()
    tile_memory = 4 * min(node.tile, node.order) ** 2
    memory = PROCESS_MEMORY + sum(each.memory for each in nodes) + tile_memory
    return ReadingCost(memory, _GENERATE + max(each.seconds_per_entry for each in nodes))
