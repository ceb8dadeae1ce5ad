"""The ledger of a run's batch jobs, through which alone they are submitted and cancelled.

A job is entered under its script's name *before* it is handed in. So it can be found and ended
even if the submitting command hangs, prints nonsense, or is killed together with us.
"""

from __future__ import annotations

import contextlib
import secrets
import time
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import NamedTuple

from distrib._base.errors import ClusterError, InputError, shorten
from distrib._base.log import log
from distrib._base.timeouts import timeouts
from distrib._clusters.folder import read_json, write_json
from distrib._clusters.schedulers import queue_for
from distrib._clusters.schedulers.advice import on_skipping, with_advice
from distrib._clusters.schedulers.base import Destination
from distrib._clusters.schedulers.queue import (
    ENDED,
    QUEUED,
    STUCK,
    UNLISTED,
    NoAnswerError,
    Queue,
    Script,
    Standing,
)

DRIVER, WORKER = "driver", "worker"
FORMER_DRIVER = "former driver"  # of an earlier run, and perhaps still to start

_REUSE_SECONDS = 86400  # after which a scheduler may have given a job's id to another
_SERVER_KEY = "site"  # in an entry's file, which other releases read too
_SEARCHES = 10  # for a job whose id is unknown, while a listing may lag
_REMEMBERED = 10  # times a command's time-out, for which such a job is still looked for


class RejectedError(InputError):
    """The scheduler has refused to take a job."""

    def __init__(self, message: str, reason: str = "") -> None:
        super().__init__(message)
        self.reason = reason  # in the scheduler's own words


class UnconfirmedError(ClusterError):
    """A job may have been submitted, but is not in the queue so far. It stays in the ledger."""


@dataclass(frozen=True)
class BatchJob:
    """An entry of the ledger."""

    name: str  # of its script
    role: str
    kind: str  # of its scheduler
    server: tuple[str, ...] = ()
    id: str | None = None
    submitted: float = 0  # seconds since 1970; 0 if neither that nor its name is known
    cancelled: bool = False  # whether the scheduler has taken a request to end it

    @property
    def label(self) -> str:
        """What the user knows it by."""
        return self.id or self.name

    @property
    def age(self) -> float:
        return time.time() - self.submitted

    @property
    def is_old(self) -> bool:
        """Whether the scheduler may have come round to its id again."""
        return bool(self.submitted) and self.age > _REUSE_SECONDS


class Sighting(NamedTuple):
    """A job, and what the queue says of it."""

    job: BatchJob
    state: str
    reason: str = ""

    @property
    def may_be_alive(self) -> bool:
        """Whether the job is in the queue, or so new that the listing may lag behind it."""
        if self.state == UNLISTED:
            return not self.job.cancelled and self.job.age < timeouts().listing
        return self.state != ENDED

    @property
    def is_waiting(self) -> bool:
        """Whether it has yet to start. A job that has ended may be put back in the queue."""
        return self.state in (QUEUED, STUCK)


def _by_queue(jobs: Collection[BatchJob]) -> Iterator[tuple[Queue, list[BatchJob]]]:
    groups = defaultdict(list)
    for job in jobs:
        groups[job.kind, job.server].append(job)
    for (kind, server), members in groups.items():
        yield queue_for(kind, server), members


def _with_ids(queue: Queue, jobs: list[BatchJob]) -> list[BatchJob]:
    """The jobs, with any missing ids that the queue can supply from their names."""
    names = [job.name for job in jobs if job.id is None]
    ids = queue.find(names) if names else {}
    return [replace(job, id=job.id or ids.get(job.name)) for job in jobs]


def _reused_ids(queue: Queue, jobs: list[BatchJob]) -> list[str]:
    """The ids of those listed jobs whose places in the queue now belong to other scripts."""
    if not jobs:
        return []
    ours = queue.find([job.name for job in jobs]).values()
    return [job.id for job in jobs if job.id and job.id not in ours]


class Ledger:
    """A run's batch jobs, a file each, so that `submit`, the driver and `cancel` can all write."""

    def __init__(self, folder: Path, tag: str) -> None:
        self._folder = folder
        self._tag = tag  # of the run; it is part of each job's name

    def new_name(self, base: str) -> str:
        """A name for a script that no other job has."""
        return f"{base}-{self._tag}-{secrets.token_hex(3)}"

    def jobs(self) -> list[BatchJob]:
        """Every entry, from the oldest on."""
        entries = filter(None, map(read_json, self._folder.glob("*.json")))
        found = (BatchJob(server=tuple(entry.pop(_SERVER_KEY)), **entry) for entry in entries)
        return sorted(found, key=lambda job: job.submitted)

    def enter(self, job: BatchJob) -> None:
        self._folder.mkdir(exist_ok=True)
        entry = asdict(job)
        entry[_SERVER_KEY] = entry.pop("server")
        write_json(self._folder / f"{job.name}.json", entry)

    def _amend(self, job: BatchJob) -> BatchJob:
        with contextlib.suppress(OSError):  # on a full disk, the earlier entry still leads to it
            self.enter(job)
        return job

    def forget(self, job: BatchJob) -> None:
        (self._folder / f"{job.name}.json").unlink(missing_ok=True)

    def submit(self, destination: Destination, script: Script, role: str) -> BatchJob:
        """Queue a job. It raises RejectedError if that is rejected, and else UnconfirmedError."""
        kind, server, logs = destination
        queue = queue_for(kind, server)
        job = BatchJob(script.name, role, kind, server, submitted=time.time())
        self.enter(job)
        receipt = queue.submit(script, logs)
        job = self._amend(replace(job, id=receipt.id, submitted=time.time()))
        if job.id is None:
            log.info("%s has named no job: %s", queue.submit_command, shorten(receipt.message, 300))
            found = self._search(queue, job.name, 1 if receipt.is_rejection else _SEARCHES)
            job = self._amend(replace(job, id=found))
        if job.id is not None:
            log.info("Submitted %s job %s, from the script %s.", role, job.id, job.name)
            return job
        message = " ".join(receipt.message.split()).rstrip(".")
        where = f"Its script is {logs / list(script.files)[-1]}"
        if receipt.is_rejection:
            self.forget(job)
            raise RejectedError(
                f"{queue.submit_command} rejected the job: {with_advice(message)} "
                f"{on_skipping(kind)} {where}",
                message,
            )
        raise UnconfirmedError(
            f"{queue.submit_command} has not confirmed the job, and the queue does not list it: "
            f"{message or 'it printed nothing'}. If it appears after all, `distrib status` "
            f"and `distrib cancel` will find it. {where}"
        )

    @staticmethod
    def _search(queue: Queue, name: str, looks: int) -> str | None:
        """The id of a script's job, if the queue lists it within so many looks."""
        deadline = time.monotonic() + timeouts().listing
        for look in range(looks):
            if look:
                time.sleep(timeouts().listing / _SEARCHES)
            with contextlib.suppress(NoAnswerError):
                if found := queue.find([name]):
                    return found[name]
            if time.monotonic() > deadline:
                break
        return None

    def survey(self, jobs: Collection[BatchJob], *, doubt_old_ids: bool = False) -> list[Sighting]:
        """What the queue says of some jobs. It raises NoAnswerError, and writes nothing.

        Unless the jobs have been followed all along, an old id may be another job's by now.
        """
        sightings = []
        for queue, members in _by_queue(jobs):
            known = _with_ids(queue, members)
            ids = [job.id for job in known if job.id]
            standings = queue.standings(ids, self._tag) if ids else {}
            if doubt_old_ids:
                old = [job for job in known if job.id in standings and job.is_old]
                standings |= dict.fromkeys(_reused_ids(queue, old), Standing(ENDED))
            for job in known:
                state, reason = standings.get(job.id or "", Standing(UNLISTED))
                sightings.append(Sighting(job, state, reason))
        return sightings

    def cancel(self, jobs: Collection[BatchJob]) -> list[BatchJob]:
        """Ask for some jobs to end. Return those for which the request was taken."""
        done = []
        for queue, members in _by_queue(jobs):
            taken = queue.cancel([job.id for job in members if job.id])
            done += [self._amend(replace(x, cancelled=True)) for x in members if x.id in taken]
        if done:
            log.info("Cancelled the jobs %s.", ", ".join(job.label for job in done))
        return done

    def force(self, jobs: Collection[BatchJob]) -> None:
        """Take cancelled jobs out of the queue though their hosts are away, where a user may."""
        for queue, members in _by_queue(jobs):
            queue.force([job.id for job in members if job.id])

    def prune(self, sighting: Sighting) -> None:
        """Forget a job if it is over for certain."""
        job = sighting.job
        may_yet_appear = job.id is None and job.age < _REMEMBERED * timeouts().command
        if not sighting.may_be_alive and not may_yet_appear:
            self.forget(job)

    def end(self, jobs: Collection[BatchJob]) -> list[Sighting]:
        """Cancel those of some jobs that may be alive, and return them as they were sighted.

        It raises NoAnswerError: without a listing, an old id might be another job's by now.
        """
        sightings = self.survey(jobs, doubt_old_ids=True)
        alive = [each for each in sightings if each.may_be_alive]
        cancelled = self.cancel([x.job for x in alive if x.is_waiting or not x.job.cancelled])
        for each in sightings:
            if each.job.role != DRIVER:  # the driver's entry tells how the run has ended
                self.prune(each)
        amended = {job.name: job for job in cancelled}
        return [each._replace(job=amended.get(each.job.name, each.job)) for each in alive]
