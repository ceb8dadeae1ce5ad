"""From the options that every computing command takes to a runner."""

from __future__ import annotations

import contextlib
import operator
import sys
from dataclasses import dataclass, field
from typing import Any

from distrib import _machine as machine
from distrib._clusters import existing, hosted, local
from distrib._engine.cluster import Cluster
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._errors import InputError
from distrib._units import format_size, parse_size

_WORKER_MEMORY = 500 * 10**6  # assumed in choosing how many workers a machine holds


def _default_workers() -> int:
    return max(1, min(machine.cores(), machine.memory() // _WORKER_MEMORY))


def _callers_client() -> Any:
    if "distributed" in sys.modules:
        with contextlib.suppress(ValueError):
            return sys.modules["distributed"].default_client()
    return None


@dataclass(frozen=True)
class Resources:
    workers: int | None = None
    memory: str | int | None = None  # for each worker
    scheduler: str | None = None
    dashboard: bool = False
    progress: Progress = field(default_factory=Progress)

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
        """Nothing starts until there is work for it."""
        progress, memory = self.progress, self.memory_bytes
        if (where := self.scheduler) is not None:
            return Runner(lambda: existing.Existing(where, progress), None, memory, True, progress)
        if self.workers is None and (client := _callers_client()):
            return Runner(lambda: existing.Borrowed(client, progress), None, memory, True, progress)

        def count() -> int:
            return self.workers or _default_workers()

        def start() -> Cluster:
            if count() > (most := max(1, 2 * machine.memory() // _WORKER_MEMORY)):
                raise InputError(
                    f"{count()} workers do not fit in {format_size(machine.memory())} of memory. "
                    f"Use at most --workers {most}."
                )
            return local.Local(count(), progress, dashboard=self.dashboard)

        return Runner(start, count, memory, bool(self.workers or self.dashboard), progress)
