"""The commands for a job that runs detached, on a batch cluster."""

from __future__ import annotations

import contextlib
from collections.abc import Generator
from typing import Any, NamedTuple

from distrib._base.errors import InputError
from distrib._base.waits import Watch
from distrib._engine.progress import Progress
from distrib._jobs import jobfile
from distrib._jobs import status as runs
from distrib._jobs.record import records
from distrib._jobs.submission import Submission


class Submitted(NamedTuple):
    """A job that has been put in the queue."""

    driver: str  # the id of the driver's batch job
    logs: str  # the folder of the logs
    seconds: float  # how long the work should take
    outlasts_driver: bool  # whether that is longer than the driver's walltime

    def to_json(self) -> dict[str, Any]:
        return {"driver": self.driver, "logs": self.logs, "seconds": round(self.seconds, 3)}


def _watched(progress: Progress) -> contextlib.closing[Watch]:
    """A context in which long waits are reported."""
    return contextlib.closing(Watch(progress.stalled))


def scripts(job_file: str, *, overwrite: bool) -> dict[str, str]:
    """What `submit` would hand to the scheduler, by file name."""
    return Submission(job_file, jobfile.load(job_file), overwrite=overwrite).scripts()


def submit(job_file: str, progress: Progress, *, overwrite: bool) -> Submitted:
    """Plan a job, and queue its driver."""
    with _watched(progress):
        planned = Submission(job_file, jobfile.load(job_file), overwrite=overwrite)
        driver = planned.submit(progress)
    outlasts_driver = planned.seconds > planned.driver.walltime
    return Submitted(driver, str(planned.logs), planned.seconds, outlasts_driver)


def status(job_file: str | None, progress: Progress) -> Generator[runs.Status, None, None]:
    """The status of a job file's run, or of every run from the current folder."""
    with _watched(progress):
        for record in records(job_file):
            if found := runs.status(record):
                yield found


def cancel(job_file: str | None, progress: Progress) -> list[str]:
    """End a run, and return the ids of the batch jobs that were cancelled."""
    found = list(status(job_file, progress))
    live = [each for each in found if each.is_live or each.workers]
    if len(live) > 1:
        raise InputError(
            f"{len(live)} jobs from this folder are in the queue. Name the job file to cancel."
        )
    with _watched(progress):
        return [job for each in live or found for job in runs.cancel(each)]
