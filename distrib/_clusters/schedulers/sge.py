"""Grid Engine."""

import re
from typing import Any, ClassVar

from distrib._clusters.schedulers.base import ENDED, QUEUED, STUCK, Listed, Scheduler
from distrib._clusters.schedulers.jobqueue import SGEJob
from distrib._clusters.schedulers.shell import call


class Sge(Scheduler):
    job_class = SGEJob
    account_option = "project"
    bare_walltime = 1
    listing = "qstat -u {user}"
    line = r" *(?P<id>\d+)(?: +\S+){3} +(?P<state>\w+) .*"
    patterns: ClassVar = {QUEUED: "h?R?qw?|[sS]", STUCK: "E.*", ENDED: "d.*"}

    def job_options(self, walltime: int) -> dict[str, Any]:
        """Unless it is told the shell, Grid Engine may ignore a script's first line."""
        options = super().job_options(walltime)
        if not any(line.startswith("-S ") for line in options["job_extra_directives"]):
            options["job_extra_directives"].insert(0, "-S /bin/bash")
        return options

    def state(self, job: dict[str, str]) -> Listed:
        if (listed := super().state(job)).state != STUCK:
            return listed
        details = call(["qstat", "-j", job["id"]], self.ignored()).stdout
        reason = re.search(r"(?m)^error reason[ \d]*: *(.*)", details)
        return Listed(STUCK, reason[1] if reason else f"its state is {job['state']}")
