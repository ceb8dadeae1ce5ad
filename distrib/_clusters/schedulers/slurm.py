"""Slurm."""

from collections.abc import Collection
from pathlib import Path
from typing import ClassVar

from distrib._clusters.schedulers.base import ENDED, QUEUED, Listed, Scheduler
from distrib._clusters.schedulers.jobqueue import SLURMJob
from distrib._clusters.schedulers.shell import call


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


class Slurm(Scheduler):
    job_class = SLURMJob
    submitted = r"(?m)(?:batch job |^)(\d+)(?:(?: on cluster |;)(\S+))?$"  # its id is then 12@name
    listing = "squeue --noheader --all --states=all --format %F|%T|%r|%j|%o --user {user}"
    line = (
        r"(?P<id>\d+)\|(?P<state>\w+)\|(?:None|(?P<reason>[^|]*))\|(?P<names>.*(?:\n(?!\d+\|).+)*)"
    )
    patterns: ClassVar = {
        QUEUED: "PENDING|CONFIGURING|SUSPENDED|REQUEUE.*|RESV_DEL_HOLD|SPECIAL_EXIT",
        ENDED: "COMPLETED|CANCELLED|TIMEOUT|.*FAIL.*|PREEMPTED|DEADLINE|OUT_OF_MEMORY|REVOKED",
    }

    def ignored(self) -> tuple[str, ...]:
        """Variables override a script's directives. Those that only fill gaps in them stay."""
        ours = ["JOB_NAME", "TIMELIMIT", "MEM", "OUTPUT", "ERROR", "WAIT", "ARRAY"]
        ours += ["PARTITION"] * bool(self.table.queue) + ["ACCOUNT"] * bool(self.table.account)
        allocation = "SLURM_JOB", "SLURM_MEM", "SLURM_CPU"  # of a job that submits others
        return *allocation, "SQUEUE_", "SCANCEL_", *(f"SBATCH_{name}" for name in ours)

    def states(self, ids: Collection[str], tag: str) -> dict[str, Listed] | None:
        found: dict[str, Listed] = {}
        for cluster in {each.partition("@")[2] for each in ids}:
            if (lines := self.lines(_on(cluster))) is None:
                return None
            for job in lines:
                # Ids are used again in time. Our scripts have the tag, whatever their jobs' names.
                is_anothers = tag not in job["names"] and "|/" in job["names"]
                each = f"{job['id']}@{cluster}" if cluster else job["id"]
                if each in ids and (each not in found or found[each].state == ENDED):
                    found[each] = Listed(ENDED) if is_anothers else self.state(job)
        return found

    def cancel(self, ids: Collection[str]) -> None:
        for cluster in {each.partition("@")[2] for each in ids}:
            numbers = [x.partition("@")[0] for x in ids if x.partition("@")[2] == cluster]
            call([self.job_class.cancel_command, *_on(cluster), *numbers], self.ignored())

    def submit_options(self, folder: Path, name: str) -> list[str]:
        """Slurm would expand a % in the path of the logs."""
        if "%" not in str(folder):
            return []
        log = f"{str(folder).replace('%', '%%')}/{Path(name).stem}-%J"
        return [f"--output={log}.out", f"--error={log}.err"]
