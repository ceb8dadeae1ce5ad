"""Running the graphs of a job, in this process or on Dask workers."""

from __future__ import annotations

import contextlib
import math
import os
import socket
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from distrib._engine import graph, remote
from distrib._engine.progress import Progress
from distrib._engine.remote import Cluster, Rounds, Tag
from distrib._waits import Watch, waiting_for

SMALL_JOB = 3.0  # seconds of one core; starting workers takes about half of that


@dataclass
class Runner:
    """Where tasks run. The cluster starts with the first job that is worth it."""

    start: Callable[[], Cluster] | None = None
    count: Callable[[], int] | None = None  # of the workers; finding out can take a slow import
    memory: int | None = None  # allowed to each worker
    always: bool = False  # use the cluster for small jobs too
    progress: Progress = field(default_factory=Progress)
    cluster: Cluster | None = None
    lifetime: float = math.inf  # of a worker, in seconds

    @property
    def workers(self) -> int:
        """Those that are expected, or those that are there if they are more."""
        present = self.cluster.threads() if self.cluster else 1
        return max(present, self.count() if self.count else 1)

    def workers_at_hand(self) -> int:
        """As `workers`, but a running cluster is reached first: only then is its size known."""
        if self.count is None:
            self.prepare(0)
        return self.workers

    def prepare(self, seconds: float) -> None:
        """Start the cluster if work of this many core-seconds is to come."""
        if self.cluster is None and self.start and (self.always or seconds > SMALL_JOB):
            self.cluster = self.start()

    def run(
        self, job: Any, next_round: Rounds[Tag], needs: Iterable[str] = ()
    ) -> Generator[tuple[Tag, list[Any]], None, None]:
        """Yield each round's tag and outputs, in order. The job reads or writes at `needs`."""
        if self.cluster is None:
            files = "".join(f", which uses {address}" for address in needs)
            while each := next_round(1):
                with waiting_for(f"this process on {socket.gethostname()}{files}"):
                    outputs = graph.evaluate(job, each.outputs)
                yield each.tag, outputs
        else:
            paths = sorted(set(filter(os.path.isabs, needs)))
            yield from remote.results(self.cluster, job, paths, next_round)

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """Do some work, saying so whenever it stands still, and close the cluster afterwards."""
        with contextlib.closing(Watch(self.progress.stalled)), contextlib.closing(self):
            yield

    def close(self) -> None:
        if self.cluster is not None:
            cluster, self.cluster = self.cluster, None
            cluster.close()
