"""Grid Engine.

`qstat` takes default options from `sge_qstat` files. They change its table's columns, so it is
asked for XML. They may also hide jobs, so one that is missing is asked for by its number.
"""

from __future__ import annotations

import os
import pwd
import re
from collections.abc import Collection, Iterator
from typing import Any, ClassVar

from distrib._base.errors import InputError
from distrib._clusters.schedulers.base import Scheduler, Shape
from distrib._clusters.schedulers.directives import CORES, WALLTIME, Syntax, seconds_in
from distrib._clusters.schedulers.jobqueue import SGEJob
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
from distrib._clusters.shell import call

_ROW = r" *(?P<id>\d+)(?: +\S+){3} +(?P<state>\w+) .*"  # of a wrapper that gives only the table
_NO_SUCH_JOB = r"do(es)? not exist"
_FINISHED = r"<JAT_status>65536<|<unknown_jobs"  # the status JFINISHED, or a job that has just gone


def _user() -> str:
    """The owner of our jobs, whatever $USER says. Without a name, everyone's jobs are listed."""
    try:
        return pwd.getpwuid(os.getuid()).pw_name
    except KeyError:
        return "*"


def _field(name: str, text: str) -> str | None:
    """The value of a field in the details of a job, or None."""
    found = re.search(rf"(?m)^{name}[ \d]*: *(.*)", text)
    return found[1].strip() if found else None


class SgeQueue(Queue):
    """Grid Engine's queue."""

    submit_command = "qsub"
    cancel_command = "qdel"
    requeue_command = "qmod", "-rj"
    announcements = (
        r'^Your job(?:-array)? (\d+)\S* (?:\(".*"\) )?has been',
        r"^(\d+)$",  # with -terse
    )
    state_patterns: ClassVar = {QUEUED: "h?R?qw?|[sS]", STUCK: "E.*", ENDING: "d.*"}

    def _listed(self) -> dict[str, str]:
        """Grid Engine's state of each job that the listing shows."""
        listing = call(["qstat", "-xml", "-u", _user(), "-s", "a"], self.ignored).out
        found = {row["id"]: row["state"] for row in table_rows(_ROW, listing)}
        for job in re.findall(r"(?s)<job_list\b.*?</job_list>", listing):
            fields = dict(re.findall(r"<(JB_job_number|state)>(\w+)<", job))
            found[fields.get("JB_job_number", "")] = fields.get("state", "")
        return found

    def _details(self, jobs: str) -> dict[str, str]:
        """The text on each of some jobs, which no default option changes."""
        text = self.ask("qstat", "-j", jobs, harmless=_NO_SUCH_JOB)
        parts = re.split(r"(?m)^=+$", text)
        return {_field("job_number", part) or jobs: part for part in parts if part.strip()}

    def _standing(self, job: str, state_code: str) -> Standing:
        if self.state(state_code) != STUCK:
            return Standing(self.state(state_code))
        reason = _field("error reason", self._details(job).get(job, ""))
        return Standing(STUCK, reason or f"its state is {state_code}")

    def standings(self, ids: Collection[str], tag: str) -> dict[str, Standing]:
        listed = self._listed()
        found = {job: self._standing(job, listed[job]) for job in ids if job in listed}
        missing = [job for job in ids if job not in listed]
        if not missing:
            return found
        for job, text in self._details(",".join(missing)).items():
            if job not in missing or tag not in text:
                continue
            found[job] = self._standing_if_hidden(job, text)
        return found

    def _standing_if_hidden(self, job: str, details: str) -> Standing:
        """The standing of a job that the listing leaves out.

        One that has finished lingers until the scheduler next runs, and its details then look like
        those of one that waits. Only their XML tells the two apart.
        """
        if reason := _field("error reason", details):
            return Standing(STUCK, reason)
        if _field("usage", details) is not None:
            return Standing(RUNNING)
        xml = self.ask("qstat", "-xml", "-j", job, harmless=_NO_SUCH_JOB)
        return Standing(ENDED if re.search(_FINISHED, xml) else QUEUED)

    def descriptions(self) -> Iterator[tuple[str, str]]:
        """The jobs with our usual names, and then all, since a directive may rename ours."""
        for jobs in filter(None, ["distrib-*", ",".join(self._listed())]):
            for job, text in self._details(jobs).items():
                yield job, f"{_field('job_name', text)} {_field('script_file', text)}"

    def force(self, ids: Collection[str]) -> None:
        for job in ids:
            call([self.cancel_command, "-f", job], self.ignored)


class Sge(Scheduler):
    """The settings and script of a job for Grid Engine."""

    job_class = SGEJob
    queue_class = SgeQueue
    prefix = "#$ "
    one_core = ""
    account_option = "project"
    bare_walltime = 1
    syntax = Syntax(
        {
            CORES: r"-pe |-binding ",
            WALLTIME: r"-l h_rt=",
            "shell": r"-S ",
            "name": r"-N ",
            "output": r"-o ",
            "errors": r"-e ",
            "joining": r"-j ",
            "folder": r"-cwd|-wd ",
            "queue": r"-q ",
            "account": r"-P ",
        },
        has_resource_lists=True,
    )

    def our_directives(self, job: Any) -> list[str]:
        """Name the shell too, or Grid Engine may ignore the script's first line."""
        return [*super().our_directives(job), "-S /bin/bash"]

    def for_all_nodes(self, ours: list[str], shape: Shape) -> list[str]:
        slots = shape.nodes * shape.cores
        if slots > 1 and not any(option.startswith("-pe ") for option in self.users_options()):
            raise InputError(
                "Grid Engine gives several cores only through a parallel environment, whose name "
                f'varies by site. Add one to [cluster], as in directives = ["-pe mpi {slots}"].'
            )
        return ours

    def exceeded_limit(self, script: Script, walltime: int) -> int | None:
        names = [name.partition("@")[0] for name in self.queue_names()]
        names = names or call(["qconf", "-sql"], ()).out.split()
        if not names:
            return None
        settings = call(["qconf", "-sq", ",".join(names)], ()).out.replace("\\\n", "")
        # A queue's value may be followed by others for some hosts, as in "1:0:0,[n1=INFINITY]".
        values = ",".join(re.findall(r"(?m)^h_rt\s+(.*)", settings))
        times = (re.sub(r".*=|[]\s]", "", each) for each in values.split(","))
        longest = max(seconds_in(self.full_walltime(each)) or walltime for each in times)
        return longest if longest < walltime else None
