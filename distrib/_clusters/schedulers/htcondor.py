"""HTCondor, whose directives stand in a file of their own."""

import shlex
from typing import Any, ClassVar

from distrib._clusters.schedulers.base import (
    ENDED,
    QUEUED,
    SHEBANG,
    STUCK,
    Listed,
    Scheduler,
    Script,
)
from distrib._clusters.schedulers.jobqueue import HTCondorJob
from distrib._errors import InputError


class HtCondor(Scheduler):
    job_class = HTCondorJob
    submitted = r"submitted to cluster (\d+)"
    listing = "condor_q -autoformat ClusterId JobStatus HoldReasonCode HoldReason"
    line = r"(?P<id>\d+) (?P<state>\d)(?: (?P<code>\S+) (?:undefined|(?P<reason>.*)))?"
    patterns: ClassVar = {QUEUED: "[157]", ENDED: "[34]"}

    def state(self, job: dict[str, str]) -> Listed:
        """A job is held for good, unless its owner holds it or its input is being spooled."""
        is_stuck = job["state"] == "5" and job["code"] not in ("1", "15", "16")
        return Listed(STUCK, job["reason"] or "it is held") if is_stuck else super().state(job)

    def job_options(self, walltime: int) -> dict[str, Any]:
        pairs = [line.partition("=") for line in self.table.directives]
        if self.table.queue or not all(equals for _, equals, _ in pairs):
            raise InputError('HTCondor has no `queue`, and its directives look like "key = value".')
        directives = dict(self.setting("job-extra-directives") or {})
        directives |= {key.strip(): value.strip() for key, _, value in pairs}
        if self.table.account:
            directives["accounting_group"] = self.table.account
        return {"job_extra_directives": directives, "disk": self.setting("disk") or "1GB"}

    def package(self, name: str, job: Any, body: str) -> Script:
        header = "".join(f"{key} = {value}\n" for key, value in job.job_header_dict.items())
        files = {
            f"{name}.sh": f"{job.shebang or SHEBANG}\n\n{body}",
            f"{name}.sub": f"{header}Executable = {name}.sh\nQueue\n",
        }
        return Script(files, shlex.split(job.submit_command))
