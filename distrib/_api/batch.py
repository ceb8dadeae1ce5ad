"""The commands for a job that runs detached, on a batch cluster."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, NamedTuple

from distrib._errors import InputError
from distrib._jobs import jobfile, submission


class Submitted(NamedTuple):
    driver: str  # its job's number
    logs: str
    seconds: float
    outlasts_driver: bool

    def to_json(self) -> dict[str, Any]:
        return {"driver": self.driver, "logs": self.logs, "seconds": round(self.seconds, 3)}


def scripts(job_file: str, *, overwrite: bool) -> dict[str, str]:
    """What `submit` would hand to the scheduler, by file name."""
    return submission.Submission(job_file, jobfile.load(job_file), overwrite).scripts()


def submit(job_file: str, *, overwrite: bool) -> Submitted:
    planned = submission.Submission(job_file, jobfile.load(job_file), overwrite)
    number, logs = planned.submit(), planned.scheduler.logs(planned.record.folder)
    return Submitted(number, str(logs), planned.seconds, planned.seconds > planned.driver_walltime)


def status(job_file: str | None) -> Generator[dict[str, Any], None, None]:
    for record in submission.records(job_file):
        yield submission.status(record)


def cancel(job_file: str | None) -> list[str]:
    """The numbers of the batch jobs that were cancelled."""
    records = submission.records(job_file)
    live = [
        r for r in records if (now := submission.status(r))["exit_status"] is None or now["workers"]
    ]
    if len(live) > 1:
        raise InputError(
            f"{len(live)} jobs from this folder are in the queue. Name the job file to cancel."
        )
    return submission.cancel((live or records)[0])
