"""Slurm."""

from pathlib import Path

from distrib._clusters.schedulers.base import Scheduler
from distrib._clusters.schedulers.jobqueue import SLURMJob


class Slurm(Scheduler):
    job_class = SLURMJob
    submitted = r"batch job (\d+)"
    listing = "squeue --noheader --all --format %i|%T|%r|%j --user {user}"
    line = r"(?P<id>\d+)\|(?P<state>\w+)\|(?P<reason>[^|]*)\|(?P<name>.*)"
    queued = "PENDING|CONFIGURING|SUSPENDED|REQUEUE.*"
    ended = "$^"

    def submit_options(self, folder: Path, name: str) -> list[str]:
        """Slurm would expand a % in the path of the logs."""
        if "%" not in str(folder):
            return []
        log = f"{str(folder).replace('%', '%%')}/{Path(name).stem}-%J"
        return [f"--output={log}.out", f"--error={log}.err"]
