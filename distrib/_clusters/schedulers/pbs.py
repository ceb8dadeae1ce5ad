"""PBS, in its Professional, Open and Torque forms.

A job's id is kept whole, as in 12.server, since that leads qstat and qdel to its server.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from functools import cached_property
from typing import Any, ClassVar

from distrib._clusters.schedulers.base import Scheduler, Shape
from distrib._clusters.schedulers.directives import CORES, MEMORY, WALLTIME, Syntax
from distrib._clusters.schedulers.jobqueue import PBSJob, pbs_format_bytes_ceil
from distrib._clusters.schedulers.queue import (
    ENDED,
    ENDING,
    QUEUED,
    STUCK,
    Queue,
    Standing,
    table_rows,
)
from distrib._clusters.schedulers.shell import call

_ROW = r"(?P<number>\d+)\S*(?: +\S+){3} +(?P<state>[A-Z]) .*"  # its id may be cut short
_NO_SUCH_JOB = r"Unknown Job Id|Job has finished"
_HELD = "H"
_LASTING_HOLDS = {"s", "p"}  # by the system, and for a bad password


def _number(job: str) -> str:
    return re.split(r"\D", job)[0]


def _attribute(name: str, text: str) -> str:
    """The value of an attribute in the full status of a job, or ""."""
    found = re.search(rf"(?m)^\s*{name} = (.*)", text)
    return found[1].strip() if found else ""


class PbsQueue(Queue):
    """PBS's queue. Its server is the one that the `queue` names after an @."""

    submit_command = "qsub"
    cancel_command = "qdel"
    announcements = (r"^(\d+(?:\[\])?\.[A-Za-z][\w.:-]*)\s*$", r"^(\d+)\s*$")
    state_patterns: ClassVar = {QUEUED: "[QHWTSUM]", ENDING: "E", ENDED: "[CFX]"}

    def _with_server(self, job: str) -> str:
        return "@".join([job, *self.server])

    def full_id(self, announced: re.Match[str]) -> str:
        return self._with_server(announced[1])

    def _full_status(self, *operands: str) -> str:
        """What `qstat -f` prints, with the lines that it has folded joined again."""
        return self.ask("qstat", "-f", *operands, harmless=_NO_SUCH_JOB).replace("\n\t", "")

    def _held(self, job: str) -> Standing:
        """The standing of a held job: stuck if the system holds it, unless it awaits another."""
        status = self._full_status(job)
        reason = _attribute("comment", status) or "it is held"
        is_lasting = bool(_LASTING_HOLDS & set(_attribute("Hold_Types", status)))
        return Standing(
            STUCK if is_lasting and not _attribute("depend", status) else QUEUED, reason
        )

    def standings(self, ids: Collection[str], tag: str) -> dict[str, Standing]:
        by_number = {_number(job): job for job in ids}
        found = {}
        for row in table_rows(_ROW, self.ask("qstat", *ids, harmless=_NO_SUCH_JOB)):
            if job := by_number.get(row["number"]):
                is_held = row["state"] == _HELD
                found[job] = self._held(job) if is_held else Standing(self.state(row["state"]))
        return found

    def descriptions(self) -> Iterator[tuple[str, str]]:
        status = self._full_status(*(f"@{name}" for name in self.server))
        for part in re.split(r"(?m)^Job Id: *", status)[1:]:
            job, _, attributes = part.partition("\n")
            names = (
                _attribute(name, attributes) for name in ("Job_Name", "[Ss]ubmit_arg(?:ument)?s")
            )
            yield self._with_server(job.strip()), " ".join(names)


class Pbs(Scheduler):
    """The settings and script of a job for PBS."""

    job_class = PBSJob
    queue_class = PbsQueue
    prefix = "#PBS "
    bare_walltime = 1
    memory_request = r"-l (?:p?|select=\S*?:)mem=([^:+\s]+)"
    syntax = Syntax(
        {
            CORES: r"-l (select|nodes|ncpus|procs)=",
            MEMORY: r"-l (select|mem|pmem)=",
            WALLTIME: r"-l walltime=",
            "name": r"-N",
            "output": r"-o",
            "errors": r"-e",
            "queue": r"-q",
            "account": r"-A",
        },
        has_resource_lists=True,
    )

    @cached_property
    def _is_torque(self) -> bool:
        """Torque prints "Version: 6.1.2", and the others "pbs_version = 20.0.1"."""
        return bool(re.search(r"(?i)\bversion: *\d", call(["qstat", "--version"], ()).message))

    def _resources(self, shape: Shape) -> str:
        """Torque has no `select`, and the others reject it beside a request in the older style."""
        memory = f"mem={pbs_format_bytes_ceil(shape.memory)}"
        if self._is_torque:
            return f"nodes=1:ppn={shape.cores},{memory}"
        if any(re.match(r"-l (nodes|ncpus|mem)=", option) for option in self.users_options()):
            return f"ncpus={shape.cores},{memory}"
        return f"select=1:ncpus={shape.cores}:{memory}"

    def bare_memory(self) -> int:
        return 1

    def job_options(self, shape: Shape) -> dict[str, Any]:
        resources = self.setting("resource-spec") or self._resources(shape)
        return {**super().job_options(shape), "resource_spec": resources}

    def server(self) -> list[str]:
        queues = [self.table.queue or self.setting("queue") or ""]
        queues += [option for option in self.users_options() if option.startswith("-q")]
        _, _, server = queues[-1].partition("@")
        return [server] if server else []

    def for_one_core(self, option: str) -> str:
        """Set the counts in a request to 1. The rest stays, such as a site's model of node."""
        if CORES not in self.syntax.subjects(option):
            return option
        return re.sub(r"\b(select|nodes|ncpus|ppn|procs|mpiprocs|ompthreads)=\d+", r"\1=1", option)
