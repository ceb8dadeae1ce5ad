"""Running the graphs of a stage, in this process or on Dask workers."""

from __future__ import annotations

import contextlib
import math
import socket
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from distrib._base import compiling, machine
from distrib._base.waits import waiting_for, watching
from distrib._engine import graph, remote
from distrib._engine.cluster import Cluster
from distrib._engine.feed import Rounds, Tag
from distrib._engine.on_worker import Parcel
from distrib._engine.progress import Progress
from distrib._stores.lease import Lease
from distrib._stores.snapshot import Snapshot

SMALL_WORK = 3.0  # seconds of one core; starting workers takes about half of that


@dataclass
class Runner:
    """Where tasks run. The cluster starts with the first stage that is worth it."""

    start: Callable[[], Cluster] | None = None
    count: Callable[[], int] | None = None  # of the workers; finding out can take a slow import
    memory: int | None = None  # allowed to each worker
    always: bool = False  # use the cluster for small work too
    progress: Progress = field(default_factory=Progress)
    cluster: Cluster | None = None
    lifetime: float = math.inf  # of a worker, in seconds
    checkpoint_folder: Callable[[], Path] | None = machine.checkpoint_folder  # None to keep none
    has_saved_work: bool = False  # whether it has done any that a later run need not repeat
    waited: float = 0  # seconds, for the queued workers of clusters that it has closed

    @property
    def workers(self) -> int:
        """The number of workers that are expected, or of those that are there if it is larger."""
        present = self.cluster.threads() if self.cluster else 1
        return max(present, self.count() if self.count else 1)

    def workers_at_hand(self) -> int:
        """As `workers`, but a running cluster is reached first: only then is its size known."""
        if self.count is None:
            self.prepare(0)
        return self.workers

    def prepare(self, seconds: float) -> None:
        """Start the cluster if work of this many core-seconds is to come."""
        if self.cluster is None and self.start and (self.always or seconds > SMALL_WORK):
            self.cluster = self.start()

    def run(
        self,
        payload: Any,
        next_round: Rounds[Tag],
        reads: Sequence[Snapshot] = (),
        writes: Lease | None = None,
    ) -> Generator[tuple[Tag, list[Any]], None, None]:
        """Yield each round's tag and outputs, in order.

        The payload `reads` through some snapshots, and `writes` into the store of a lease.
        """
        if self.cluster is not None:
            yield from remote.results(self.cluster, Parcel(payload, reads, writes), next_round)
            return
        awaited = f"this process on {socket.gethostname()}"
        addresses = [snapshot.address for snapshot in reads]
        if writes:
            addresses.append(writes.folder.address)
        if addresses:
            awaited += f", which uses {', '.join(addresses)}"
        while each := next_round(1):
            with waiting_for(awaited):
                outputs = graph.evaluate(payload, each.outputs)
            yield each.tag, outputs

    @contextlib.contextmanager
    def watched(self) -> Iterator[None]:
        """Do some work, saying so whenever it stands still, and close the cluster afterwards."""
        with (
            compiling.reported_to(lambda: compiling.say_once(self.progress.say)),
            watching(self.progress.stalled),
            contextlib.closing(self),
        ):
            yield

    def close(self) -> None:
        if self.cluster is not None:
            cluster = self.cluster
            self.cluster = None
            self.waited += cluster.waited
            cluster.close()
