"""From the options that every computing command takes to a runner."""

from __future__ import annotations

import contextlib
import operator
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from distrib._base import machine
from distrib._base.errors import InputError
from distrib._base.units import format_size, parse_size
from distrib._clusters import allocation, existing, hosted, local, ranks, spread
from distrib._engine.cluster import Cluster
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner

_OVERBOOKING = 2  # times as many workers as a machine holds may be asked for


def _callers_client() -> Any:
    if "distributed" in sys.modules:
        with contextlib.suppress(ValueError):
            return sys.modules["distributed"].default_client()
    return None


@dataclass(frozen=True)
class Resources:
    """The workers, memory and cluster that the user has asked for."""

    workers: int | None = None
    memory: str | int | None = None  # for each worker
    scheduler: str | None = None
    dashboard: bool = False
    progress: Progress = field(default_factory=Progress)
    nodes: spread.Nodes | None = field(default_factory=spread.Nodes)  # None keeps to this machine

    def __post_init__(self) -> None:
        if self.workers is not None and not 1 <= operator.index(self.workers) <= 10**6:
            raise InputError(
                f"The number of workers must be from 1 to 1,000,000, not {self.workers}."
            )
        if self.scheduler and (self.workers or self.dashboard):
            raise InputError(
                "A running scheduler has its own workers and dashboard: give --scheduler alone."
            )
        if self.dashboard:
            hosted.require_dashboard()

    @property
    def memory_bytes(self) -> int | None:
        return None if self.memory is None else parse_size(self.memory)

    def runner(self) -> Runner:
        """The runner for these options. It starts nothing until there is work."""
        progress = self.progress
        memory = self.memory_bytes

        def on_running(connect: Callable[[], Cluster]) -> Runner:
            return Runner(connect, memory=memory, always=True, progress=progress)

        if (where := self.scheduler) is not None:
            return on_running(lambda: existing.Existing(where, progress))
        if self.workers is None and (client := _callers_client()):
            return on_running(lambda: existing.Borrowed(client, progress))

        start, count = self._own_cluster()
        is_asked_for = bool(self.workers or self.dashboard)
        return Runner(start, count, memory, always=is_asked_for, progress=progress)

    def _workers_here(self) -> int:
        """How many workers this process is to keep."""
        return self.workers or allocation.fair_workers()

    def _start_local(self) -> Cluster:
        workers = self._workers_here()
        most = max(1, _OVERBOOKING * machine.memory() // allocation.WORKER_MEMORY)
        if workers > most:
            raise InputError(
                f"{workers} workers do not fit in {format_size(machine.memory())} of memory. "
                f"Use at most --workers {most}."
            )
        return local.Local(workers, self.progress, dashboard=self.dashboard)

    def _own_cluster(self) -> tuple[Callable[[], Cluster], Callable[[], int]]:
        """How to start a cluster on all that this process has been given, and to count it."""
        nodes = self.nodes or spread.Nodes()
        if driven := ranks.driven():
            workers = self._workers_here()
            start = partial(spread.OfRanks, driven, nodes, workers, self.progress)
            return partial(start, dashboard=self.dashboard), lambda: workers * driven.arrived()
        if self.nodes and self.workers is None and nodes.workers():
            launch = partial(spread.Launched, nodes, self.progress, dashboard=self.dashboard)
            return launch, nodes.workers
        return self._start_local, self._workers_here
