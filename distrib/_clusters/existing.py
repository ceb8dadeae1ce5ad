"""A cluster that already runs."""

from __future__ import annotations

import concurrent.futures
import contextlib
import json
import os
import time
import warnings
from typing import Any

from distrib._base.errors import ClusterError, InputError
from distrib._base.log import log
from distrib._base.machine import PROCESS_MEMORY
from distrib._base.units import format_duration, format_size
from distrib._base.waits import waiting_for
from distrib._engine.cluster import MEMORY_ADVICE, Cluster, Key
from distrib._engine.progress import Progress

_CENSUS_SECONDS = 1.0  # between two counts of the workers
_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 3  # a frozen scheduler never says goodbye
_SCHEDULER_PATIENCE = 2  # times a worker's, since there is no other to turn to


class Borrowed(Cluster):
    """The caller's client. It is left open, with all of its workers."""

    def __init__(self, client: Any, progress: Progress) -> None:
        super().__init__(client, progress)
        self._workers: dict[str, int] = {}
        self._empty_since: float | None = None
        self._ask()
        with waiting_for(self._scheduler):
            while not self._count():
                time.sleep(0.005)
        self._require_memory()
        if comparison := self.note_arrivals():  # while the workers live: a task may kill them
            concurrent.futures.wait([comparison], _CENSUS_SECONDS)

    @property
    def _scheduler(self) -> str:
        return f"the Dask scheduler at {self.address}"

    def _ask(self) -> None:
        async def census() -> dict[str, int]:
            return dict(await self.client.scheduler.ncores(workers=None))

        self._census: concurrent.futures.Future[dict[str, int]] = self.start(census())
        self._asked = self.clock.now()

    def _count(self) -> bool:
        """Take in the scheduler's count of the workers. Return whether it has come."""
        if self._census.done():
            if self._census.cancelled() or self._census.exception():
                raise self.gone()
            self._workers = self._census.result()
            return True
        waited = self.clock.now() - self._asked
        if waited > _SCHEDULER_PATIENCE * self.timeouts.silence:
            self._census.cancel()
            raise ClusterError(
                f"The Dask scheduler at {self.address} has not answered for "
                f"{format_duration(waited)}. Restart it, and run again to resume."
            )
        return False

    def _require_memory(self) -> None:
        """Refuse workers that are all too small for a process of ours."""

        async def limits() -> list[int]:
            identity = await self.client.scheduler.identity()
            return [worker["memory_limit"] for worker in identity["workers"].values()]

        with contextlib.suppress(OSError):  # A timeout is an OSError too.
            found = self.start(limits()).result(_CONNECT_SECONDS)
            if found and all(found) and max(found) < PROCESS_MEMORY:
                raise InputError(
                    f"The workers of {self.address} have at most {format_size(max(found))} of "
                    f"memory each, and Dask would pause them. {MEMORY_ADVICE}"
                )

    def workers(self) -> dict[str, int]:
        return self._workers

    def obstacle(self) -> str | None:
        is_silent = not self._census.done() and self.clock.now() > self._asked + _CENSUS_SECONDS
        return f"{self._scheduler}, which does not answer" if is_silent else super().obstacle()

    async def fetch(self, key: Key) -> dict[Key, Any]:
        """Fetch a result through the scheduler, since the workers may be out of reach."""
        answer = await self.client.scheduler.gather(keys=[key])
        return dict(answer.get("data", {}))

    async def versions(self, workers: list[str]) -> dict[str, dict[str, Any]]:
        scheduler = self.client.scheduler
        found = await scheduler.broadcast(
            msg={"op": "versions"}, workers=workers, on_error="ignore"
        )
        return {**found, self.address: await scheduler.versions()}

    def keep_up(self) -> None:
        now = self.clock.now()
        if self._count() and now > self._asked + _CENSUS_SECONDS:
            self._ask()
        if self.usable():
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            if not self._workers:
                self.progress.say(
                    f"The scheduler at {self.address} has no workers; waiting for one."
                )
        elif now > self._empty_since + self.timeouts.workers:
            raise self.failure(
                f"{self.address} has had no worker that answers for "
                f"{format_duration(self.timeouts.workers)}. Start some and run again."
            )

    def dismiss(self, worker: str) -> None:
        log.debug("The silent worker at %s is not ours to remove.", worker)

    def close(self) -> None:
        self._census.cancel()


def _connect(where: str) -> Any:
    from distributed import Client  # noqa: PLC0415 - slow to import

    is_file = os.path.isfile(where)
    try:
        if is_file:  # Dask would wait forever for a file to become readable
            with open(where, encoding="utf-8") as file:
                json.load(file)["address"]  # which raises unless it is a scheduler file
        elif ":" not in where:
            raise ValueError("it is neither a scheduler file nor like tcp://host:8786")
        place = {"scheduler_file" if is_file else "address": where}
        with warnings.catch_warnings(action="ignore"):  # of other versions, which we report
            return Client(**place, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, LookupError, TypeError, RuntimeError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {where}: {error}") from None


def _disconnect(client: Any) -> None:
    with contextlib.suppress(OSError):
        client.close(timeout=_CLOSE_SECONDS)
    client.status = "closed"  # or Dask would try again as Python exits


class Existing(Borrowed):
    """Someone else's cluster, at an address or in a scheduler file. It is left running."""

    def __init__(self, where: str, progress: Progress) -> None:
        with waiting_for(f"the Dask scheduler at {where}"):
            client = _connect(where)
        log.info("Connected to the Dask scheduler at %s.", where)
        try:
            super().__init__(client, progress)
        except BaseException:
            _disconnect(client)
            raise

    def close(self) -> None:
        super().close()
        _disconnect(self.client)
