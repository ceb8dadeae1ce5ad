"""A job whose driver is itself a batch job: submitting it, asking after it, cancelling it."""

from __future__ import annotations

import os
import time
from dataclasses import dataclass
from typing import Any

from distrib._clusters import batch
from distrib._clusters.folder import write_private
from distrib._clusters.schedulers import scheduler_for
from distrib._clusters.schedulers.base import QUEUED, RUNNING, STUCK, Listed, Scheduler, Script
from distrib._clusters.schedulers.shell import quote
from distrib._clusters.settings import ClusterTable, walltime_seconds
from distrib._engine.progress import Progress
from distrib._errors import IncompleteError, InputError
from distrib._jobs import run
from distrib._jobs.jobfile import Job
from distrib._jobs.record import ROOT, Record
from distrib._units import parse_size

SNAPSHOT = "job.toml"
_CANCEL_SECONDS = 60


def describe_run(record: Record, job_file: str, scheduler: Scheduler, driver: str | None) -> None:
    where = {"job_file": os.path.abspath(job_file), "logs": str(scheduler.logs(record.folder))}
    record.write("submission", {**where, "kind": scheduler.kind, "driver": driver})


@dataclass
class Submission:
    """A validated and planned job, ready for the queue."""

    job_file: str
    job: Job
    overwrite: bool

    def __post_init__(self) -> None:
        if (table := self.job.cluster) is None or table.kind == "local":
            raise InputError(
                f"{self.job_file} names no batch cluster. Add a [cluster] table with kind = "
                '"slurm" '
                "or another, or use `distrib run`."
            )
        self.scheduler, self.record = scheduler_for(table), Record.of(self.job_file)
        runner = batch.runner(self.scheduler, self.record, Progress())
        estimate = run.total(run.prepare(self.job.tasks, runner, overwrite=self.overwrite))
        self.seconds = estimate.seconds(runner)
        self.driver_memory = max(10**9, estimate.driver_memory * 5 // 4)
        self.driver_walltime = max(self.scheduler.walltime, 60 * (10 + int(self.seconds / 30)))
        if table.driver_memory:
            self.driver_memory = parse_size(table.driver_memory)
        if table.driver_walltime:
            self.driver_walltime = walltime_seconds(table.driver_walltime)

    def driver_script(self) -> Script:
        folder = self.record.folder
        words = [
            "run",
            str(folder / SNAPSHOT),
            "--record",
            str(folder),
            *["--overwrite"] * self.overwrite,
        ]
        command = f"exec {batch.python(self.scheduler)} -P -m distrib {' '.join(map(quote, words))}"
        shape = 1, self.driver_memory, self.driver_walltime
        return self.scheduler.script(f"distrib-driver-{self.record.tag}", command, shape)

    def scripts(self) -> dict[str, str]:
        worker = batch.worker_script(self.scheduler, self.record, "SCHEDULER-ADDRESS", 1)
        return self.driver_script().files | worker.files

    def submit(self) -> str:
        """Queue the driver, and return its job number."""
        self.scheduler.require_commands()
        with self.record.held("submitter"):
            require_idle(self.record)
            # The driver reads a copy, so that editing the job file cannot change a queued run.
            write_private(self.record.folder / SNAPSHOT, self.job.text)
            batch.cancel_workers(self.scheduler, self.record)  # of a driver that was killed
            for name in ("state", "submission", "workers", "cancelled", "heartbeat"):
                self.record.remove(f"{name}.json")
            number = self.scheduler.submit(
                self.driver_script(), self.scheduler.logs(self.record.folder)
            )
            describe_run(self.record, self.job_file, self.scheduler, number)
        return number


def records(job_file: str | None) -> list[Record]:
    """The record of a job file, or every record in the current folder."""
    found = [Record.of(job_file)] if job_file else [Record(path) for path in sorted(ROOT.glob("*"))]
    if not (found := [record for record in found if record.read("submission")]):
        raise InputError(
            f"{job_file + ' has not' if job_file else 'No job has'} been submitted from this "
            "folder. "
            "Go to the folder where `distrib submit` was run."
        )
    return found


def _scheduler(submission: dict[str, Any]) -> Scheduler:
    return scheduler_for(ClusterTable(kind=submission["kind"], walltime="00:30:00"))


def _alive(record: Record, submission: dict[str, Any]) -> dict[str, Listed]:
    ids = [*filter(None, [submission["driver"]]), *(record.read("workers") or {})]
    gone = record.read("cancelled") or []
    found = batch.alive(_scheduler(submission), record, ids)
    return {k: x for k, x in found.items() if k not in gone or x.reason != batch.UNLISTED}


def status(record: Record) -> dict[str, Any]:
    """What the scheduler knows of a run, and what its driver has put on record."""
    submission = record.read("submission")
    jobs, fresh = _alive(record, submission), dict.fromkeys(["exit_status", "progress", "message"])
    saved = record.read("state") or {"state": QUEUED, **fresh, "results": []}
    driver = jobs.pop(submission["driver"], None)
    if saved["state"] in (QUEUED, RUNNING):
        saved["exit_status"] = None
        is_cancelled = submission["driver"] in (record.read("cancelled") or [])
        if driver is None and (is_cancelled or not record.has_driver()):
            saved |= {
                "state": "stopped",
                "exit_status": IncompleteError.exit_status,
                "message": None,
            }
        elif driver and driver.reason == batch.UNLISTED:
            saved["message"] = (
                f"{submission['kind']} does not list it; this is the last state on record."
            )
        elif driver and driver.state == STUCK:
            saved["message"] = (
                f"It cannot start: {driver.reason.rstrip('.')}. Cancel it, and submit again."
            )
        elif driver:
            saved["state"] = driver.state
            if driver.state == QUEUED:
                saved["message"] = f"Waiting in the queue ({driver.reason}).".replace(" ()", "")
    is_over = saved["exit_status"] is not None
    workers = {k: x.state for k, x in jobs.items() if not is_over or x.reason != batch.UNLISTED}
    return {**submission, **saved, "workers": workers}


def require_idle(record: Record) -> None:
    if record.read("submission") and (now := status(record))["state"] in (QUEUED, RUNNING):
        raise InputError(
            f"This job is {now['state']} already. See `distrib status`, or end it with "
            "`distrib cancel`."
        )


def cancel(record: Record) -> list[str]:
    """End a run's driver and then its workers, wait for them, and return their numbers."""
    submission = record.read("submission")
    scheduler, driver = _scheduler(submission), submission["driver"]
    scheduler.require_commands()
    if driver is None and record.has_driver():
        raise InputError(
            "This job runs in a terminal, from `distrib run`. Stop it there with Ctrl-C."
        )
    cancelled: list[str] = []
    deadline = time.monotonic() + _CANCEL_SECONDS
    while time.monotonic() < deadline:
        alive = list(_alive(record, submission))
        if driver and driver not in (*alive, *cancelled) and record.has_driver():
            alive.append(driver)  # whatever the listing says
        if not alive:
            record.remove("tls-*")
            if cancelled and (state := status(record))["state"] == "stopped":
                record.write("state", {**state, "state": "cancelled"})
            return cancelled
        scheduler.cancel(fresh := [number for number in alive if number not in cancelled])
        record.write("cancelled", cancelled := cancelled + fresh)
        time.sleep(0.3)
    raise IncompleteError(
        f"Jobs {', '.join(alive)} are cancelled but have not ended. Check the queue."
    )
