"""A Dask cluster as the engine sees it.

The driver's own thread never waits for an answer from Dask, since a frozen scheduler or worker
gives none. It starts coroutines on the client's event loop, and looks at them now and then.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import contextlib
import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Collection, Coroutine, Iterable
from typing import Any, TypeVar

from distrib._base.errors import ClusterError
from distrib._base.log import log
from distrib._base.timeouts import timeouts
from distrib._engine.health import Health, host_of
from distrib._engine.progress import Progress

Key = tuple[str, int]  # of a task
Answer = TypeVar("Answer")

MEMORY_ADVICE = "Start them with `--memory-limit 1GB`, or as much as `distrib plan` says."

_LONGEST_TICK = 1.0  # seconds
_LOOKUP_SECONDS = 1.0
_NAMED_HOSTS = 8  # in one message


def _our_dask() -> str:
    from distributed.versions import get_versions  # noqa: PLC0415 - slow to import

    return str(get_versions()["packages"]["distributed"])


class Clock:
    """A clock that stands still while the driver is suspended."""

    def __init__(self) -> None:
        self._read = time.monotonic()
        self._seconds = 0.0

    def now(self) -> float:
        read = time.monotonic()
        self._seconds += min(read - self._read, _LONGEST_TICK)
        self._read = read
        return self._seconds


class Cluster(ABC):
    """A Dask client, and whatever keeps its workers alive. Workers are named by their addresses."""

    network_advice = "Start the workers with `--interface` set to a network that all hosts share."

    def __init__(self, client: Any, progress: Progress) -> None:
        self.client = client
        self.progress = progress
        self.address: str = client.scheduler.address
        self.timeouts = timeouts()
        self.clock = Clock()
        self.health = Health()
        self.host_names: dict[str, str] = {}  # by the host in an address
        self.last_progress: float | None = None  # when a round last finished, in monotonic time
        self.waited = 0.0  # seconds, for workers that were in a queue
        self._known: set[str] = set()
        self._other_dask: dict[str, str] = {}  # the version on each host that has another

    @abstractmethod
    def workers(self) -> dict[str, int]:
        """The threads of each worker that is there now."""

    @abstractmethod
    async def fetch(self, key: Key) -> dict[Key, Any]:
        """The result of a finished task under its key, or nothing if it cannot be had just now."""

    @abstractmethod
    async def versions(self, workers: list[str]) -> dict[str, dict[str, Any]]:
        """Dask's record of versions, for some workers and for a scheduler that is not ours."""

    @abstractmethod
    def keep_up(self) -> None:
        """Called often while tasks run. Replace lost workers, or raise a diagnosis."""

    @abstractmethod
    def dismiss(self, worker: str) -> None:
        """Give up a worker that has long been silent, if it is ours to give up."""

    @abstractmethod
    def close(self) -> None:
        """End whatever was started for this cluster."""

    def obstacle(self) -> str | None:
        """What must be waited for before any task can run; None if nothing."""
        return None if self.workers() else f"a worker to join {self.address}"

    def usable(self) -> set[str]:
        return self.health.usable(self.workers())

    def threads(self) -> int:
        """The number of threads that the usable workers have together."""
        present = self.workers()
        return sum(present[worker] for worker in self.health.usable(present))

    def start(self, work: Coroutine[Any, Any, Answer]) -> concurrent.futures.Future[Answer]:
        """Run a coroutine on the client's event loop."""
        try:
            return asyncio.run_coroutine_threadsafe(work, self.client.loop.asyncio_loop)
        except (RuntimeError, AttributeError):  # the loop has closed
            work.close()
            raise self.gone() from None

    def tend(self) -> None:
        """Look after the cluster, or raise ClusterError. It is called often while tasks run."""
        if self.client.status != "running":
            raise self.gone()
        self.keep_up()
        self.note_arrivals()

    def note_arrivals(self) -> concurrent.futures.Future[None] | None:
        """Log who has come and gone. Return the comparison of new workers' versions with ours."""
        present = set(self.workers())
        left, joined = sorted(self._known - present), sorted(present - self._known)
        self._known = present
        for worker in left:
            log.info("The worker at %s has left.", worker)
        if left and not present and self._other_dask and self.last_progress is None:
            raise self.failure("Every worker has ended at its first task.")
        for worker in joined:
            log.info("The worker at %s has joined.", worker)
        return self.start(self._compare_versions(joined)) if joined else None

    async def _compare_versions(self, workers: list[str]) -> None:
        """Note which hosts have another Dask. It often works, but its failures are cryptic."""
        ours = _our_dask()
        found = await asyncio.wait_for(self.versions(workers), self.timeouts.stall)
        for address, versions in found.items():
            theirs = versions["packages"].get("distributed")
            if theirs == ours:
                continue
            host = await self.name_of(host_of(address))
            if host not in self._other_dask:
                self._other_dask[host] = theirs
                self.progress.say(f"{host} has Dask {theirs}, and the driver has {ours}.")

    def failure(self, text: str) -> ClusterError:
        """The error for a failure of Dask's. It names any host that has another version."""
        if not self._other_dask:
            return ClusterError(text)
        host, theirs = min(self._other_dask.copy().items())
        return ClusterError(
            f"{text} {host} has Dask {theirs}, and the driver has {_our_dask()}: install the "
            "same version everywhere."
        )

    def gone(self) -> ClusterError:
        return self.failure(f"The Dask scheduler at {self.address} has gone. Run again to resume.")

    async def name_of(self, host: str) -> str:
        """The name of the host in an address, as far as it can be found without asking it."""
        if host not in self.host_names:
            lookup = asyncio.get_running_loop().getnameinfo((host, 0), socket.NI_NAMEREQD)
            with contextlib.suppress(OSError):  # A timeout is an OSError too.
                name, _ = await asyncio.wait_for(lookup, _LOOKUP_SECONDS)
                self.host_names.setdefault(host, name)
        return self.host_names.get(host, host)

    def named(self, hosts: Iterable[str]) -> str:
        """Some hosts for a message, as in "n1 (10.0.0.1), n2 (10.0.0.2)"."""
        distinct = sorted(set(hosts))
        names = []
        for host in distinct[:_NAMED_HOSTS]:
            name = self.host_names.get(host, host)
            names.append(host if name == host else f"{name} ({host})")
        if len(distinct) > _NAMED_HOSTS:
            names.append(f"and {len(distinct) - _NAMED_HOSTS:,} more")
        return ", ".join(names)

    def hosts(self, workers: Collection[str]) -> str:
        """The hosts of some workers, for a message."""
        return self.named(map(host_of, workers))
