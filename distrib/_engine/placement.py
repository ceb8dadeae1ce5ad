"""Where the tasks of a stage are, and so which workers a round is waiting for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field

from distrib._engine.cluster import Cluster, Key


@dataclass(frozen=True)
class Placement:
    """Where the scheduler had tasks and results at one moment. By default, nowhere."""

    processing: Mapping[str, Collection[Key]] = field(default_factory=dict)  # anyone's, by worker
    holders: Mapping[Key, Collection[str]] = field(default_factory=dict)  # of our results
    inputs: Mapping[Key, Collection[Key]] = field(default_factory=dict)  # of our tasks

    def sources(self, key: Key, worker: str) -> set[str]:
        """The peers from which a worker must still fetch inputs, before it can run a task."""
        held = (self.holders.get(source, ()) for source in self.inputs.get(key, ()))
        return {peer for holders in held if worker not in holders for peer in holders}

    def wanted_peers(self) -> dict[str, set[str]]:
        """For each worker, all the peers from which it must fetch inputs."""
        wanted: dict[str, set[str]] = defaultdict(set)
        for worker, keys in self.processing.items():
            for key in keys:
                wanted[worker] |= self.sources(key, worker)
        return wanted

    def running(self, worker: str) -> list[Key]:
        """The tasks that a worker has, with all their inputs."""
        return [key for key in self.processing.get(worker, ()) if not self.sources(key, worker)]

    def under_way(self, tasks: Collection[Key]) -> set[tuple[str, Key]]:
        """Those of some tasks that a worker has with all their inputs, each with that worker."""
        pairs = ((worker, key) for worker in self.processing for key in self.running(worker))
        return {(worker, key) for worker, key in pairs if key in tasks}

    def blocking(self, tasks: Collection[Key], outputs: Iterable[Key]) -> set[str]:
        """The workers that have yet to finish some tasks, or to hand over inputs or outputs.

        A task that waits for an input is blocked by that input's holder, unless its own worker is
        busy.
        """
        found = {worker for key in outputs for worker in self.holders.get(key, ())}
        for worker, keys in self.processing.items():
            for key in keys:
                if key not in tasks:
                    continue
                if self.running(worker):
                    found.add(worker)
                else:
                    found |= self.sources(key, worker)
        return found

    def safe_from(self, suspects: Collection[str]) -> set[Key]:
        """The tasks that are finished or under way, and need nothing of some workers."""
        finished = {
            key
            for key, holders in self.holders.items()
            if holders and not any(worker in suspects for worker in holders)
        }
        others = (worker for worker in self.processing if worker not in suspects)
        return finished.union(*map(self.running, others))


async def find_placement(cluster: Cluster, inputs: Mapping[Key, Collection[Key]]) -> Placement:
    """Ask the scheduler about some tasks, given with their inputs."""
    scheduler = cluster.client.scheduler
    processing = await scheduler.processing(workers=None)
    return Placement(processing, await scheduler.who_has(keys=list(inputs)), inputs)
