"""The state of a batch run, put together from its record and the queue; and ending it."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from distrib._base import log
from distrib._base.errors import IncompleteError, InputError
from distrib._base.timeouts import timeouts
from distrib._base.units import format_duration
from distrib._base.waits import waiting_for
from distrib._clusters import credentials
from distrib._clusters.hosted import PYTHON_ADVICE
from distrib._clusters.job_logs import log_ending
from distrib._clusters.ledger import DRIVER, FORMER_DRIVER, WORKER, BatchJob, Sighting
from distrib._clusters.schedulers import require_commands
from distrib._clusters.schedulers.advice import with_advice
from distrib._clusters.schedulers.queue import (
    ENDED,
    QUEUED,
    RUNNING,
    STUCK,
    UNLISTED,
    NoAnswerError,
)
from distrib._jobs import source
from distrib._jobs.commands.options import JobSource
from distrib._jobs.record import CANCELLED, STOPPED, Origin, Record, RunState, records

_POLL_SECONDS = 0.3
_BEFORE_FORCE = 1 / 6  # the share of the wait for cancelled jobs after which they are forced


@dataclass(frozen=True)
class Status:
    """What is known of a run at one moment."""

    record: Record
    origin: Origin
    run: RunState
    driver: BatchJob | None  # none if the run was started in a terminal
    workers: dict[str, str]  # the state of each worker job that may be alive

    @property
    def is_live(self) -> bool:
        return self.run.exit_status is None

    def to_json(self) -> dict[str, Any]:
        return {
            **asdict(self.origin),
            "driver": self.driver.label if self.driver else None,
            **vars(self.run),
            "workers": self.workers,
            "log": str(self.record.log),
        }


def _has_driver(record: Record, job: Sighting | None) -> bool:
    """Whether a process drives the run, going by its lease where the queue cannot tell."""
    holder = record.driver()
    if holder is None or holder.seems_gone():
        return False
    if job is None:
        return True
    if job.state == ENDED or job.job.cancelled:
        return False
    return holder.is_alive() or holder.age < timeouts().lease


def _silence(record: Record) -> str | None:
    """A message if the driver has stopped renewing its lease: it may be frozen or cut off."""
    holder = record.driver()
    if holder is None or not holder.written or holder.age < timeouts().lease:
        return None
    return (
        f"The driver on {holder.host} has given no sign of life for {format_duration(holder.age)}."
    )


def _never_began(record: Record, driver: Sighting | None) -> str | None:
    """A message if the driver's batch job has ended by itself before the driver got going."""
    origin = record.origin()
    if driver is None or driver.job.cancelled or origin is None or record.has_had_a_driver():
        return None
    ending = log_ending(driver.job, Path(origin.logs))
    return f"Its batch job ended before the driver began. {PYTHON_ADVICE} {ending}"


def _while_live(record: Record, saved: RunState, driver: Sighting | None) -> RunState:
    """The state of a run whose driver has not put an end on record."""
    if driver is None or not driver.may_be_alive:
        if _has_driver(record, driver):
            return replace(saved, message=_silence(record) or saved.message)
        message = _never_began(record, driver)
        return replace(
            saved, state=STOPPED, exit_status=IncompleteError.exit_status, message=message
        )
    if driver.state == UNLISTED:
        message = f"{driver.job.kind} does not list it; this is the last state on record."
        return replace(saved, message=message)
    if driver.state == STUCK:
        message = f"It cannot start: {with_advice(driver.reason)} Cancel it, and submit again."
        return replace(saved, message=message)
    if driver.state == QUEUED:
        reason = f" ({driver.reason})" if driver.reason else ""
        return replace(saved, state=QUEUED, message=f"Waiting in the queue{reason}.")
    return replace(saved, state=RUNNING, message=_silence(record) or saved.message)


def _next_driver(sightings: list[Sighting]) -> Sighting | None:
    """The newest job that will take up a run which is over: one put back, or one that came late."""
    drivers = [each for each in sightings if each.job.role != WORKER]
    for each in sorted(drivers, key=lambda x: x.job.submitted, reverse=True):
        is_running = each.state == RUNNING and not each.job.cancelled
        if each.is_waiting or (is_running and each.job.role == FORMER_DRIVER):
            return each
    return None


def _live_workers(sightings: list[Sighting], run: RunState) -> dict[str, str]:
    """The state of each worker job that may be alive, by its id."""
    workers = {}
    for each in sightings:
        if each.job.role != WORKER or not each.may_be_alive:
            continue
        if each.state != UNLISTED:
            workers[each.job.label] = each.state
        elif run.exit_status is None:  # the queue may not list a new job yet
            workers[each.job.label] = QUEUED
    return workers


def _without_queue(record: Record, origin: Origin, error: NoAnswerError) -> Status:
    """The status as far as the record tells it."""
    run = record.state()
    jobs = record.ledger.jobs()
    driver = next((job for job in reversed(jobs) if job.role == DRIVER), None)
    if run.exit_status is None and driver is None:
        run = _while_live(record, run, None)
    if run.exit_status is None:
        last = _silence(record) or run.message or ""
        run.message = f"{error} This is the last state on record. {last}".strip()
    workers = {job.label: UNLISTED for job in jobs if job.role == WORKER and not job.cancelled}
    return Status(record, origin, run, driver, workers)


def _survey(record: Record) -> list[Sighting]:
    """What the queue says of a run's jobs. A driver may hand on to the next one meanwhile."""
    while True:
        jobs = record.ledger.jobs()
        sightings = record.ledger.survey(jobs, doubt_old_ids=True)
        drivers = {job.name for job in record.ledger.jobs() if job.role == DRIVER}
        if drivers <= {job.name for job in jobs}:
            return sightings


def status(record: Record) -> Status | None:
    """The status of a record's latest run, or None if none has been started."""
    origin = record.origin()
    if origin is None:
        return None
    try:
        sightings = _survey(record)
    except NoAnswerError as error:
        return _without_queue(record, origin, error)
    driver = next((each for each in reversed(sightings) if each.job.role == DRIVER), None)
    run = record.state()  # read last, so that a driver which has just gone has said how
    if run.exit_status is None:
        run = _while_live(record, run, driver)
    successor = None if run.exit_status is None else _next_driver(sightings)
    if successor:
        driver = successor
        run = _while_live(record, replace(run, exit_status=None, message=None), driver)
    if run.state == STOPPED:
        credentials.remove_all(record.folder)  # which the loss of a whole node leaves behind
        if driver and driver.job.cancelled:
            run.state = CANCELLED
    workers = _live_workers(sightings, run)
    return Status(record, origin, run, driver.job if driver else None, workers)


def statuses(job: JobSource | None) -> Iterator[Status]:
    """The status of a job's run, or of every run from the current folder."""
    for record in records(None if job is None else source.name_of(job)):
        if found := status(record):
            yield found


def require_idle(record: Record) -> None:
    """Refuse to start a run while the last one is queued or running."""
    now = status(record)
    if now and now.is_live:
        raise InputError(
            f"This job is {now.run.state} already. See `distrib status`, or end it with "
            "`distrib cancel`."
        )


def _labels(jobs: list[BatchJob]) -> str:
    return ", ".join(job.label for job in jobs)


def _end_jobs(record: Record) -> list[str]:
    """Cancel jobs until none is left, since the driver may submit another until it ends."""
    ledger = record.ledger
    patience = timeouts().command
    started = time.monotonic()
    cancelled: dict[str, None] = {}  # a set that keeps its order
    while True:
        try:
            alive = [each.job for each in ledger.end(ledger.jobs())]
        except NoAnswerError as error:
            raise IncompleteError(
                f"{error} The jobs {_labels(ledger.jobs())} may still be in the queue: cancel "
                "again when it is back."
            ) from None
        cancelled |= dict.fromkeys(job.label for job in alive if job.cancelled)
        waited = time.monotonic() - started
        if not alive:
            return list(cancelled)
        if waited > patience:
            break
        if waited > _BEFORE_FORCE * patience:
            ledger.force([job for job in alive if job.cancelled])
        time.sleep(_POLL_SECONDS)
    if refused := [job for job in alive if not job.cancelled]:
        raise IncompleteError(
            f"The jobs {_labels(refused)} cannot be cancelled. {record.log} says why."
        )
    raise IncompleteError(
        f"Jobs {_labels(alive)} are cancelled but have not ended. Check the queue."
    )


def cancel(now: Status) -> list[str]:
    """End a run's driver and its workers, wait for them, and return their ids."""
    record = now.record
    require_commands(now.origin.kind)
    if now.driver is None and now.is_live:
        raise InputError(
            "This job runs in a terminal, from `distrib run`. Stop it there with Ctrl-C."
        )
    with log.in_file(record.log), waiting_for(f"{now.origin.kind} to end the jobs"):
        log.log.info("`distrib cancel` is ending the run.")
        cancelled = []
        if now.driver and now.is_live:  # first, and whatever the listing says
            cancelled = [job.label for job in record.ledger.cancel([now.driver])]
        cancelled += _end_jobs(record)
    credentials.remove_all(record.folder)
    return list(dict.fromkeys(cancelled))
