"""The worker jobs of a batch run: kept at strength, within a bound on their number."""

from __future__ import annotations

import contextlib
import math
import os
import time
from dataclasses import dataclass
from pathlib import Path

from distrib._base.errors import ClusterError, InputError
from distrib._base.log import log
from distrib._base.units import counted
from distrib._clusters.credentials import Credentials
from distrib._clusters.hosted import PYTHON_ADVICE, Hosted, interface_advice
from distrib._clusters.job_logs import log_ending
from distrib._clusters.ledger import (
    WORKER,
    BatchJob,
    Ledger,
    RejectedError,
    Sighting,
    UnconfirmedError,
)
from distrib._clusters.processes import parent_of, worker_name
from distrib._clusters.schedulers.advice import ONE_JOB, with_advice
from distrib._clusters.schedulers.base import Scheduler
from distrib._clusters.schedulers.queue import (
    ENDED,
    ENDING,
    QUEUED,
    RUNNING,
    STUCK,
    UNLISTED,
    NoAnswerError,
)
from distrib._clusters.worker_script import worker_script

_FIRST_ALLOWANCE = 3  # submissions for each job that is wanted, before any progress
_SPARE = 2  # and so many more in all
_EARNED = 2  # for each job that is wanted, by every period of progress
_PERIOD = 600.0  # seconds, or a worker's lifetime if that is less
_FASTEST_POLL = 1.0  # seconds between listings, at the start
_POLL_SLOWING = 60  # seconds of the run that add one to that
_SLOWEST_POLL = 30.0  # seconds between listings, to spare a busy scheduler in a long run
_ANXIOUS_POLL = 5.0  # while a job has lost its workers
_NAMED_JOBS = 4  # in one message


@dataclass
class _Member:
    """A worker job that the run counts on. Times are monotonic."""

    job: BatchJob
    seen: float  # when it was last known to be alive
    standing: str = UNLISTED
    reason: str = ""
    started: float | None = None  # when it was first seen running
    heard: float | None = None  # when one of its workers was last connected


class WorkerPool:
    """Submits a run's worker jobs, follows them in the queue, and replaces those that are lost.

    After the first submissions only one thread uses it, apart from `write_off` and `awaited`.
    """

    def __init__(
        self,
        cluster: Hosted,
        scheduler: Scheduler,
        ledger: Ledger,
        folder: Path,
        credentials: Credentials | None,
    ) -> None:
        self._cluster = cluster
        self._scheduler = scheduler
        self._ledger = ledger
        self._folder = folder
        self._credentials = credentials
        self._timeouts = cluster.timeouts
        self._members: dict[str, _Member] = {}  # by name
        self._former: dict[str, BatchJob] = {}  # given up, and perhaps still in the queue
        self._written_off: set[str] = set()  # jobs with a worker that was silent for long
        self._submissions = 0
        self._unconnected = 0  # jobs in a row that have ended without connecting
        self._began = time.monotonic()
        self._polled = -math.inf
        self._retry = 0.0  # when to submit again, after a rejection
        self._rejections = 0
        self._said = ""
        self.is_ending = False

    def _say(self, text: str) -> None:
        if text != self._said:
            self._cluster.progress.say(text)
        self._said = text

    def _job_of(self, worker: str) -> str:
        """The name of a worker's job. Dask adds a number to it if the job has several workers."""
        return worker.rpartition("-")[0] if self._scheduler.processes > 1 else worker

    def write_off(self, worker: str) -> None:
        """Do not wait for this worker to come back."""
        self._written_off.add(self._job_of(worker))

    def has_workers(self) -> bool:
        """Whether a worker of some job is connected. The driver's own does not count."""
        own = parent_of(worker_name(os.getpid(), 0))
        return any(parent_of(name) != own for name in self._cluster.connected().values())

    def is_waiting_in_queue(self) -> bool:
        return all(member.standing == QUEUED for member in self._members.values())

    def awaited(self) -> str:
        """The jobs, as in "worker job 12 (queued, Priority)"."""
        described = []
        for member in list(self._members.values())[:_NAMED_JOBS]:
            state = ", ".join(filter(None, [member.standing, member.reason]))
            described.append(f"{member.job.label} ({state})")
        return f"worker job {' or '.join(described)}" if described else "a new worker job"

    def _allowance(self) -> float:
        """The submissions allowed so far. Only progress earns more, so no fault is endless."""
        progressing = (self._cluster.last_progress or self._began) - self._began
        periods = progressing / min(_PERIOD, self._scheduler.lifetime)
        return self._scheduler.jobs * (_FIRST_ALLOWANCE + _EARNED * periods) + _SPARE

    def _submit(self) -> None:
        script = worker_script(self._scheduler, self._ledger, self._folder, self._cluster.address)
        self._issue(script.name)
        try:
            job = self._ledger.submit(self._scheduler.destination(self._folder), script, WORKER)
        except UnconfirmedError as error:
            if self._cluster.last_progress is None and not self._members:
                raise
            self._say(str(error))
            (job,) = (each for each in self._ledger.jobs() if each.name == script.name)
        except InputError:
            self._revoke(script.name)
            raise
        self._submissions += 1
        self._members[job.name] = _Member(job, time.monotonic())

    def _issue(self, name: str) -> None:
        if self._credentials:
            self._credentials.issue(name)

    def _revoke(self, name: str) -> None:
        if self._credentials:
            self._credentials.revoke(name)

    def fill(self) -> None:
        """Submit jobs until there are enough, or one is rejected. It raises if none is taken."""
        try:
            self._submit_missing()
        except (RejectedError, OSError) as error:
            if not self._members:
                raise
            self._rejections += 1
            pause = min(self._timeouts.command * self._rejections, _PERIOD)
            self._retry = time.monotonic() + pause
            if self._rejections == 1:
                reason = error.reason if isinstance(error, RejectedError) else error.strerror
                self._cluster.progress.say(
                    f"Going on with {len(self._members)} of {self._scheduler.jobs} worker jobs. "
                    f"The next was rejected, and is tried again now and then: {reason}."
                )

    def _submit_missing(self) -> None:
        while len(self._members) < self._scheduler.jobs and not self.is_ending:
            if self._submissions < self._allowance():
                self._submit()
            elif self._members:
                self._say("Worker jobs keep ending, so no more are submitted for now.")
                return
            else:
                raise self._cluster.failure(
                    f"Worker jobs keep ending: {self._submissions} were submitted, for little "
                    f"progress. Their logs are in {self._scheduler.logs(self._folder)}."
                )

    def _never_connected(self, job: BatchJob, what: str) -> ClusterError:
        return ClusterError(
            f"Worker job {job.label} {what} without connecting to {self._cluster.address}. "
            f"{interface_advice(self._scheduler.interface)} {PYTHON_ADVICE} "
            f"{log_ending(job, self._scheduler.logs(self._folder))}"
        )

    def _cancel(self, job: BatchJob) -> BatchJob:
        """Ask for a job to end. Return its entry, which says whether the request was taken."""
        taken = self._ledger.cancel([job])
        return taken[0] if taken else job

    def _give_up(self, member: _Member, what: str) -> None:
        """Stop counting on a job. Whatever the listing says, cancel it, unless it has ended."""
        job = member.job
        del self._members[job.name]
        self._revoke(job.name)
        if member.standing != ENDED:
            job = self._cancel(job)
        self._former[job.name] = job
        if member.heard is None:
            self._unconnected += 1
        if not self.has_workers():
            if member.standing == STUCK:
                reason = with_advice(member.reason)
                raise ClusterError(f"Worker job {job.label} cannot start: {reason}")
            if self._unconnected > self._scheduler.jobs + 1:
                raise self._never_connected(job, "ended")
        self._cluster.progress.say(f"Worker job {job.label} {what}; submitting another.")
        self._said = ""

    def _await_start(self, member: _Member) -> None:
        """Treat a queued job as new: it may have been put back after it took its key."""
        member.started = member.heard = None
        self._written_off.discard(member.job.name)
        with contextlib.suppress(OSError):  # without its key it ends, and is replaced
            self._issue(member.job.name)

    def _review_running(self, member: _Member, now: float) -> None:
        """Give up a running job that has no worker connected, once it has had its time."""
        member.started = member.started or now
        if member.heard is not None:
            is_written_off = member.job.name in self._written_off
            if is_written_off or now - member.heard > self._timeouts.silence:
                self._give_up(member, "is listed as running, but its workers are gone")
        elif now - member.started >= self._scheduler.table.connect_timeout:
            if not self.has_workers() and self._cluster.last_progress is None:
                raise self._never_connected(member.job, f"ran for {now - member.started:.0f} s")
            self._give_up(member, "does not connect")

    def _review(self, member: _Member, sighting: Sighting, now: float, *, is_heard: bool) -> None:
        member.job = sighting.job
        member.reason = sighting.reason
        state = sighting.state
        if state == UNLISTED and is_heard:
            state = RUNNING
        if state != member.standing:
            log.info("Worker job %s is %s.", member.job.label, state)
        member.standing = state
        if state in (QUEUED, RUNNING):
            member.seen = now
        is_just_lagging = member.heard is None and now - member.seen <= self._timeouts.listing
        if state == QUEUED and not is_heard:
            self._await_start(member)
        elif state == RUNNING and not is_heard:
            self._review_running(member, now)
        elif state == STUCK:
            self._give_up(member, f"cannot start ({member.reason})")
        elif state in (ENDING, ENDED) or (state == UNLISTED and not is_just_lagging):
            self._give_up(member, "has ended")

    def _review_former(self, sighting: Sighting) -> None:
        """See to it that a job which was given up leaves the queue."""
        job = sighting.job
        if not sighting.may_be_alive:
            self._ledger.prune(sighting)
            if job.id is not None:
                del self._former[job.name]
        elif job.cancelled:
            self._ledger.force([job])
        else:
            self._former[job.name] = self._cancel(job)

    def _note_connections(self, now: float) -> set[str]:
        """The names of the jobs that have a worker connected."""
        heard = set(map(self._job_of, self._cluster.connected().values())) & self._members.keys()
        for name in heard:
            if self._members[name].heard is None:
                self._unconnected = 0
                self._revoke(name)  # a listing that lagged may have had its key issued again
            self._members[name].heard = now
        return heard

    def _is_poll_due(self, now: float, heard: set[str]) -> bool:
        interval = min(_SLOWEST_POLL, _FASTEST_POLL + (now - self._began) / _POLL_SLOWING)
        if any(x.heard and name not in heard for name, x in self._members.items()):
            interval = min(interval, _ANXIOUS_POLL)
        return now >= self._polled + interval

    def _refill(self, now: float) -> None:
        if now < self._retry and self._members:
            return
        try:
            self.fill()
        except (InputError, OSError) as error:
            raise ClusterError(str(error)) from None

    def _report(self, heard: set[str]) -> None:
        queued = [member for member in self._members.values() if member.standing == QUEUED]
        if queued:
            reasons = ", ".join(sorted({member.reason for member in queued} - {""}))
            self._say(
                f"Waiting in the queue: {len(queued)} of {self._scheduler.jobs} worker jobs"
                + (f" ({reasons})." if reasons else ".")
                + (f" {ONE_JOB}" if "MaxJobs" in reasons and not heard else "")
            )
        elif len(heard) == self._scheduler.jobs:
            self._say("All worker jobs are connected.")

    def tend(self) -> None:
        """Review the jobs if a listing is due. Raise ClusterError if no worker can come."""
        now = time.monotonic()
        if not self._is_poll_due(now, self._note_connections(now)):
            return
        followed = [*(member.job for member in self._members.values()), *self._former.values()]
        try:
            sightings = self._ledger.survey(followed)
        except NoAnswerError as error:
            self._say(f"{error} Trying again.")
            return
        finally:
            now = self._polled = time.monotonic()
        heard = self._note_connections(now)
        for sighting in sightings:
            name = sighting.job.name
            if name in self._members:
                self._review(self._members[name], sighting, now, is_heard=name in heard)
            else:
                self._review_former(sighting)
        self._refill(now)
        self._report(heard)

    def close(self) -> None:
        """Cancel every worker job, and say so if some may be left."""
        usable = self._cluster.usable()
        connected = self._cluster.connected()
        well = {self._job_of(name) for address, name in connected.items() if address in usable}
        jobs = [member.job for member in self._members.values()]
        done = {job.name for job in self._ledger.cancel(jobs)}
        self._ledger.force([job for job in jobs if job.name in done - well])
        rest = [job for job in self._ledger.jobs() if job.role == WORKER and job.name not in done]
        try:
            left = [each.job for each in self._ledger.end(rest) if not each.job.cancelled]
        except NoAnswerError:
            left = [job for job in rest if not job.cancelled]
        if left:
            self._cluster.progress.say(
                f"{counted(len(left), 'worker job')} may still be in the queue "
                f"({', '.join(job.label for job in left)}). `distrib cancel` ends them."
            )
