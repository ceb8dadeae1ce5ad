"""Running the rounds of a stage on Dask workers, a few at a time.

A round's outputs are handed back together, in order, and exactly once, however often their tasks
have run.
"""

from __future__ import annotations

import contextlib
import itertools
import time
from collections import deque
from collections.abc import Generator
from typing import Any, Generic

from distrib._base import compiling
from distrib._base.errors import ClusterError, IncompleteError, shorten
from distrib._base.log import log
from distrib._base.version import __version__
from distrib._base.waits import waiting_for
from distrib._engine.cluster import Cluster
from distrib._engine.feed import Arrival, Failed, Feed, Open, Rounds, Tag
from distrib._engine.on_worker import COMPILING, Parcel
from distrib._engine.pace import OPEN_ROUNDS
from distrib._engine.supervisor import Supervisor
from distrib._stores.places import is_url
from distrib._stores.snapshot import OtherDataError

_RESTARTS = 4  # of a round, each after Dask's own series of attempts


def _unshared(doubt: OtherDataError) -> IncompleteError:
    """The error for data that is unchanged for the driver, and not the same for a worker."""
    advice = "Put stores and files on a file system that all nodes share, or on S3."
    if is_url(doubt.address):
        advice = "Give every host the same AWS_ENDPOINT_URL and credentials."
    return IncompleteError(f"The worker on {doubt.host} {doubt.problem}. {advice}")


class _Run(Generic[Tag]):
    """One stage on a cluster."""

    def __init__(self, cluster: Cluster, parcel: Parcel) -> None:
        self._cluster = cluster
        self._feed: Feed[Tag] = Feed(cluster, parcel)
        self._rounds: deque[Open[Tag]] = deque()
        self._numbers = itertools.count()
        self._supervisor = Supervisor(cluster, self._feed, self._rounds)
        cluster.client.subscribe_topic(COMPILING, self._on_compiling)

    def _on_compiling(self, _: object) -> None:
        compiling.say_once(self._cluster.progress.say)

    def _send(self, each: Open[Tag]) -> None:
        """Start all of a round that has not arrived."""
        each.drop()
        each.tasks.clear()
        each.keys.clear()
        self._feed.send(each, self._supervisor.allowed())

    def _restart(self, each: Open[Tag], failed: Failed) -> None:
        """Send a round again if its workers died or it was cancelled, and else give up."""
        from distributed import KilledWorker  # noqa: PLC0415 - slow to import

        log.info("Dask has given up a task of round %d: %r.", each.number, failed.error)
        self._cluster.tend()  # This raises if the scheduler has gone.
        is_killed = isinstance(failed.error, KilledWorker)
        is_passing = is_killed or failed.error is None or isinstance(failed.error, OSError)
        if is_passing and each.restarts < _RESTARTS:
            each.restarts += 1
            self._feed.pack()  # the payload may have been lost too
            self._send(each)
        elif is_killed:
            dying = "Workers keep dying on one task. They may lack memory: see `distrib plan`."
            raise IncompleteError(str(self._cluster.failure(dying)))
        elif is_passing:
            raise self._cluster.failure(
                f"The Dask cluster at {self._cluster.address} keeps cancelling or losing tasks. "
                "Run again to resume."
            )
        else:
            message = shorten(" ".join(str(failed.error).split()).rstrip("."), 200)
            raise self._cluster.failure(
                f"Dask could not run a task: {message}. Run again to resume."
            )

    def _settle(self, doubt: OtherDataError) -> None:
        """A worker sees other files. Go on if they may be exact copies, and else give up."""
        parcel = self._feed.parcel
        if parcel.writes:
            parcel.writes.require()
        doubted = [snapshot for snapshot in parcel.reads if snapshot.address == doubt.address]
        for snapshot in doubted:
            snapshot.require_unchanged()
        if not doubt.may_be_copy or not doubted:
            raise _unshared(doubt)
        self._cluster.progress.say(
            f"{doubt.host} has its own copy of {doubt.address}; comparing the two."
        )
        for snapshot in doubted:
            snapshot.accept_copies()
        self._feed.pack()
        for each in self._rounds:
            self._send(each)

    def _receive(self, arrival: Arrival[Tag]) -> bool:
        """Take in an output, or deal with its failure. Return whether it was an output."""
        value = arrival.value
        if isinstance(value, Failed):
            self._restart(arrival.open, value)
            return False
        if isinstance(value, OtherDataError):
            self._settle(value)
            return False
        if isinstance(value, ImportError):
            raise ClusterError(
                f"{value}, and the driver has distrib {__version__}. Install the same "
                "version everywhere, or load it in the cluster's `prologue`."
            )
        if isinstance(value, Exception):
            raise value
        arrival.open.values[arrival.place] = value
        for copy in arrival.open.pending.pop(arrival.place):
            copy.drop()
        self._supervisor.note_output(arrival)
        return True

    def _await_oldest(self) -> None:
        with waiting_for(self._supervisor.awaited()) as wait:
            while self._rounds[0].pending:
                arrival = self._feed.collect()
                if arrival is not None and self._receive(arrival):
                    wait.moved()
                self._cluster.tend()
                self._supervisor.tend()
                wait.what = self._supervisor.awaited()

    def next(self, next_round: Rounds[Tag]) -> Open[Tag] | None:
        """The oldest round, once it has finished; None after the last."""
        self._cluster.tend()
        while len(self._rounds) < OPEN_ROUNDS:
            new = next_round(self._cluster.threads())
            if new is None:
                break
            self._rounds.append(Open(new, next(self._numbers)))
            self._send(self._rounds[-1])
        if not self._rounds:
            return None
        self._await_oldest()
        self._supervisor.note_round()
        self._cluster.last_progress = time.monotonic()
        return self._rounds.popleft()

    def close(self) -> None:
        self._supervisor.close()
        with contextlib.suppress(Exception):  # Dask's own, if the client has closed
            self._cluster.client.unsubscribe_topic(COMPILING)
        for each in self._rounds:
            each.drop()


def results(
    cluster: Cluster, parcel: Parcel, next_round: Rounds[Tag]
) -> Generator[tuple[Tag, list[Any]], None, None]:
    """Yield each round's tag and outputs, in order."""
    run: _Run[Tag] = _Run(cluster, parcel)
    try:
        while finished := run.next(next_round):
            values = finished.values
            yield finished.round.tag, [values.pop(place) for place in sorted(values)]
    finally:
        run.close()
