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
from distrib._clusters.shell import call

_ROW = r"(?P<number>\d+)\S*(?: +\S+){3} +(?P<state>[A-Z]) .*"  # its id may be cut short
_NO_SUCH_JOB = r"Unknown Job Id|Job has finished"
_HELD = "H"
_WAITING = "Q"
_HOPELESS = "Can Never Run"  # as the scheduler starts its comment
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
    requeue_command = ("qrerun",)
    announcements = (r"^(\d+(?:\[\])?\.[A-Za-z][\w.:-]*)\s*$", r"^(\d+)\s*$")
    state_patterns: ClassVar = {QUEUED: "[QHWTSUM]", ENDING: "E", ENDED: "[CFX]"}

    def _with_server(self, job: str) -> str:
        return "@".join([job, *self.server])

    def full_id(self, announced: re.Match[str]) -> str:
        return self._with_server(announced[1])

    def _full_status(self, *operands: str) -> str:
        """What `qstat -f` prints, with the lines that it has folded joined again."""
        return self.ask("qstat", "-f", *operands, harmless=_NO_SUCH_JOB).replace("\n\t", "")

    def _full_statuses(self, *operands: str) -> Iterator[tuple[str, str]]:
        """The id of each job, and its attributes."""
        for part in re.split(r"(?m)^Job Id: *", self._full_status(*operands))[1:]:
            job, _, attributes = part.partition("\n")
            yield job.strip(), attributes

    def _standing(self, state_code: str, attributes: str) -> Standing:
        """A held job is stuck if the system holds it, unless it awaits another."""
        comment = _attribute("comment", attributes)
        if state_code == _HELD:
            is_lasting = bool(_LASTING_HOLDS & set(_attribute("Hold_Types", attributes)))
            is_stuck = is_lasting and not _attribute("depend", attributes)
            return Standing(STUCK if is_stuck else QUEUED, comment or "it is held")
        return Standing(STUCK if _HOPELESS in comment else self.state(state_code), comment)

    def standings(self, ids: Collection[str], tag: str) -> dict[str, Standing]:
        by_number = {_number(job): job for job in ids}
        rows = table_rows(_ROW, self.ask("qstat", *ids, harmless=_NO_SUCH_JOB))
        codes = {x["number"]: x["state"] for x in rows if x["number"] in by_number}
        waiting = [number for number, code in codes.items() if code in (_HELD, _WAITING)]
        details = {}
        if waiting:
            statuses = self._full_statuses(*(by_number[number] for number in waiting))
            details = {_number(job): attributes for job, attributes in statuses}
        return {
            by_number[number]: self._standing(code, details.get(number, ""))
            for number, code in codes.items()
        }

    def descriptions(self) -> Iterator[tuple[str, str]]:
        for job, attributes in self._full_statuses(*(f"@{name}" for name in self.server)):
            names = (
                _attribute(name, attributes) for name in ("Job_Name", "[Ss]ubmit_arg(?:ument)?s")
            )
            yield self._with_server(job), " ".join(names)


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
        all_memory = f"mem={pbs_format_bytes_ceil(shape.nodes * shape.memory)}"
        if self._is_torque:
            return f"nodes={shape.nodes}:ppn={shape.cores},{all_memory}"
        if any(re.match(r"-l (nodes|ncpus|mem)=", option) for option in self.users_options()):
            if shape.nodes > 1:
                return f"nodes={shape.nodes}:ppn={shape.cores},{all_memory}"
            return f"ncpus={shape.cores},{memory}"
        places = f":mpiprocs={shape.cores}" if self.table.nodes else ""
        return f"select={shape.nodes}:ncpus={shape.cores}{places}:{memory}"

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
