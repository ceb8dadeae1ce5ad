"""Slurm. The id of a job on another cluster reads 12@name."""

from __future__ import annotations

import os
import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, ClassVar

from distrib._clusters.schedulers.base import Scheduler, Shape
from distrib._clusters.schedulers.directives import CORES, MEMORY, WALLTIME, Syntax, seconds_in
from distrib._clusters.schedulers.jobqueue import SLURMJob
from distrib._clusters.schedulers.queue import (
    ENDED,
    ENDING,
    QUEUED,
    RUNNING,
    STUCK,
    Queue,
    Script,
    Standing,
    table_rows,
)
from distrib._clusters.shell import Reply, call

_LISTING = "squeue", "--noheader", "--all", "--states=all", "--format", "%F|%T|%r|%j|%o"
_ROW = (  # `names` are those of the job and of its script, whose path may span lines
    r"(?P<id>\d+)\|(?P<state>\w+)\|(?:None|(?P<reason>[^|]*))\|(?P<names>.*(?:\n(?!\d+\|).+)*)"
)
_HOPELESS = re.compile(
    r"launch.failed.requeued.held|DependencyNeverSatisfied|BadConstraints"
    r"|Partition(TimeLimit|NodeLimit|Config)|MaxMemPerLimit|(QOS|Assoc)Max\w+Per(Job|Node)"
)
_PARTITION = r"(?P<name>[^|*\n]+)(?P<is_default>\*?)\|(?P<limit>\S+)"
_LIFTING = re.compile(r"-q|--qos|--reservation")  # These may lift a partition's time limit.
_TASKS = "tasks"
# Other options that multiply a job's cores. Sites may demand them, so the driver has them as 1.
_COUNTS = re.compile(r"(-N ?|--(?:nodes|mincpus|n?tasks-per-\w+)[= ])\S+")


def _on(cluster: str) -> list[str]:
    return [f"--clusters={cluster}"] if cluster else []


def _by_cluster(ids: Collection[str]) -> dict[str, dict[str, str]]:
    """For each cluster, the ids by their numbers."""
    found: dict[str, dict[str, str]] = {}
    for each in ids:
        number, _, cluster = each.partition("@")
        found.setdefault(cluster, {})[number] = each
    return found


class SlurmQueue(Queue):
    """Slurm's queue. Its server is the names of the clusters that jobs may go to."""

    submit_command = "sbatch"
    cancel_command = "scancel"
    announcements = (
        r"Submitted batch job (\d+)(?: on cluster (\S+))?\s*$",
        r"^(\d+)(?:;(\S+))?$",  # with --parsable
    )
    state_patterns: ClassVar = {
        QUEUED: "PENDING|CONFIGURING|SUSPENDED|REQUEUE.*|RESV_DEL_HOLD|SPECIAL_EXIT",
        ENDING: "COMPLETING",
        ENDED: "COMPLETED|CANCELLED|TIMEOUT|.*FAIL.*|PREEMPTED|DEADLINE|OUT_OF_MEMORY|REVOKED",
    }
    # Those that start with SLURM_ are of a job, or a step, that submits others.
    ignored = (
        *("SLURM_JOB", "SLURM_MEM", "SLURM_CPU", "SLURM_STEP", "SLURM_PTY"),
        *("SQUEUE_", "SCANCEL_", "SINFO_"),
    )

    def is_warning(self, standing: Standing) -> bool:
        """Slurm lists a job as completing before it ends it, and says if its time is up."""
        return standing.state == RUNNING or standing.reason == "TimeLimit"

    def requeue(self, job: str) -> Reply:
        number, _, cluster = job.partition("@")
        return call(["scontrol", *_on(cluster), "requeue", number], self.ignored)

    def full_id(self, announced: re.Match[str]) -> str:
        return "@".join(filter(None, announced.groups()))

    def _rows(self, cluster: str) -> list[dict[str, str]]:
        return table_rows(_ROW, self.ask(*_LISTING, "--user", str(os.getuid()), *_on(cluster)))

    def _standing(self, row: dict[str, str], tag: str) -> Standing:
        shows_script = "|/" in row["names"]  # its path, after the job's name
        if shows_script and tag not in row["names"]:
            return Standing(ENDED)  # ids are used again in time, and this is another script
        reason = row["reason"] or ""
        return Standing(STUCK if _HOPELESS.match(reason) else self.state(row["state"]), reason)

    def standings(self, ids: Collection[str], tag: str) -> dict[str, Standing]:
        found: dict[str, Standing] = {}
        for cluster, by_number in _by_cluster(ids).items():
            for row in self._rows(cluster):
                each = by_number.get(row["id"])
                if each and (each not in found or found[each].state == ENDED):
                    found[each] = self._standing(row, tag)
        return found

    def descriptions(self) -> Iterator[tuple[str, str]]:
        for cluster in self.server or [""]:
            for row in self._rows(cluster):
                job = f"{row['id']}@{cluster}" if cluster else row["id"]
                yield job, row["names"]

    def cancel(self, ids: Collection[str]) -> set[str]:
        taken: set[str] = set()
        for cluster, by_number in _by_cluster(ids).items():
            if not call([self.cancel_command, *_on(cluster), *by_number], self.ignored).status:
                taken.update(by_number.values())
        return taken

    def submit_options(self, script: Script, folder: Path) -> list[str]:
        """Name the logs if their path holds a %, which Slurm would otherwise expand."""
        if "%" not in str(folder):
            return []
        log = f"{str(folder).replace('%', '%%')}/{script.name}-%J"
        return [f"--output={log}.out", f"--error={log}.err"]


class Slurm(Scheduler):
    """The settings and script of a job for Slurm."""

    job_class = SLURMJob
    queue_class = SlurmQueue
    prefix = "#SBATCH "
    one_core = "--cpus-per-task=1"
    memory_request = r"--mem(?:-per-cpu)?[= ](\S+)"
    syntax = Syntax(
        {
            CORES: r"-c|--cpus-per-(task|gpu)",
            _TASKS: r"-n|--ntasks[= ]",
            "nodes": r"-N|--nodes",
            "tasks on a node": r"--n?tasks-per-node",
            MEMORY: r"--mem(-per-cpu|-per-gpu)?[= ]",
            WALLTIME: r"-t|--time[= ]",
            "name": r"-J|--job-name",
            "output": r"-o|--output",
            "errors": r"-e|--error",
            "queue": r"-p|--partition",
            "account": r"-A|--account",
        }
    )

    def server(self) -> list[str]:
        names = os.environ.get("SBATCH_CLUSTERS", "")
        for option in self.users_options():
            if found := re.fullmatch(r"(?:-M ?|--clusters?[= ])(\S+)", option):
                names = names or found[1]
        return names.split(",") if names else []

    def exceeded_limit(self, script: Script, walltime: int) -> int | None:
        """A site may move a long job, so Slurm is asked where this one would go."""
        if self.server() or any(map(_LIFTING.match, self.users_options())):
            return None
        ignored = SlurmQueue.ignored + script.ignored
        listing = call(["sinfo", "--noheader", "--all", "--format", "%P|%l"], ignored).out
        rows = table_rows(_PARTITION, listing)
        limits = {x["name"]: seconds_in(self.full_walltime(x["limit"])) or walltime for x in rows}
        names = self.queue_names() or [row["name"] for row in rows if row["is_default"]]
        longest = max((limits.get(name, walltime) for name in names), default=walltime)
        if longest >= walltime:
            return None
        (text,) = script.files.values()
        trial = call([*script.command, "--test-only"], ignored, text=text)
        if moved := re.search(r"in partition (\S+)", trial.message):
            longest = max(longest, limits.get(moved[1], walltime))
        return longest if longest < walltime else None

    def for_all_nodes(self, ours: list[str], shape: Shape) -> list[str]:
        others = [x for x in ours if not self.syntax.subjects(x) & {CORES, _TASKS}]
        return [*others, f"--nodes={shape.nodes}", f"--ntasks-per-node={shape.cores}", "--no-kill"]

    def for_one_core(self, option: str) -> str:
        if option == "--exclusive":
            return ""
        if _TASKS in self.syntax.subjects(option):
            return "-n 1"
        if found := _COUNTS.fullmatch(option):
            return f"{found[1]}1"
        return super().for_one_core(option)

    def in_users_form(self, option: str) -> str:
        if any(each.startswith("--mem-per-cpu") for each in self.users_options()):
            return option.replace("--mem=", "--mem-per-cpu=")  # the same, for one core
        return option

    def package(self, name: str, job: Any, directives: list[str], body: str) -> Script:
        """The script, to be submitted without the variables that would override its directives."""
        ours = ["JOB_NAME", "TIMELIMIT", "MEM", "OUTPUT", "ERROR", "WAIT", "ARRAY"]
        if self.table.queue:
            ours.append("PARTITION")
        if self.table.account:
            ours.append("ACCOUNT")
        script = super().package(name, job, directives, body)
        return replace(script, ignored=tuple(f"SBATCH_{variable}" for variable in ours))
