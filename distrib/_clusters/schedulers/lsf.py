"""LSF, whose walltimes are hours and minutes."""

from dataclasses import replace
from typing import Any, ClassVar

from distrib._clusters.schedulers.base import ENDED, QUEUED, Scheduler, Script, clock
from distrib._clusters.schedulers.jobqueue import LSFJob


class Lsf(Scheduler):
    job_class = LSFJob
    account_option = "project"
    submitted = r"Job <(\d+)>"
    listing = "bjobs -w"
    line = r"(?P<id>\d+) +\S+ +(?P<state>\w+) .*"
    patterns: ClassVar = {QUEUED: "PEND|.SUSP|WAIT", ENDED: "DONE|EXIT"}

    def full_walltime(self, text: str) -> str:
        return f"{text}:00" if text.count(":") == 1 else super().full_walltime(text)

    def job_options(self, walltime: int) -> dict[str, Any]:
        return {**super().job_options(walltime), "walltime": clock(walltime + 59)[:-3]}

    def package(self, name: str, job: Any, body: str) -> Script:
        return replace(super().package(name, job, body), on_stdin=bool(job.use_stdin))
