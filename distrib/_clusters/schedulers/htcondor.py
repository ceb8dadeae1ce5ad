"""HTCondor, whose directives stand in a file of their own."""

from __future__ import annotations

import itertools
import shlex
from collections.abc import Collection, Iterator
from typing import Any, ClassVar

from distrib._base.errors import InputError
from distrib._clusters.schedulers.base import SHEBANG, Scheduler, Shape
from distrib._clusters.schedulers.directives import CORES, MEMORY, WALLTIME, Syntax
from distrib._clusters.schedulers.jobqueue import HTCondorJob
from distrib._clusters.schedulers.queue import (
    ENDED,
    QUEUED,
    STUCK,
    Queue,
    Script,
    Standing,
    table_rows,
)
from distrib._clusters.shell import Reply, call

_FIELDS = "ClusterId", "JobStatus", "HoldReasonCode", "HoldReason"
_ROW = r"(?P<id>\d+) (?P<state>\d)(?: (?P<code>\S+) (?:undefined|(?P<reason>.*)))?"
# Any other key is its own subject.
_SUBJECTS = {"requestcpus": CORES, "requestmemory": MEMORY, "my.maxruntime": WALLTIME}
# Sites that limit a job's time read it from MaxRuntime. Elsewhere this rule ends the job.
_OVERDUE = "JobStatus == 2 && time() - EnteredCurrentStatus > MaxRuntime"
_HELD = "5"
_PASSING_HOLDS = "1", "15", "16"  # by its owner, from the start, and while its input is spooled
# The options of condor_submit that choose a server, and what condor_q and condor_rm call them.
_SERVER_OPTIONS = {"-name": "-name", "-remote": "-name", "-pool": "-pool", "-addr": "-addr"}


class _Commands(Syntax):
    """HTCondor's syntax: each line sets one key, whose capitals and underscores do not count."""

    def options(self, line: str) -> list[str]:
        return [line]

    def subjects(self, option: str) -> set[str]:
        key = option.partition("=")[0].strip().lower().replace("_", "").replace("+", "my.")
        return {_SUBJECTS.get(key, key)}


class HtCondorQueue(Queue):
    """HTCondor's queue. Its server is options such as `-name`."""

    submit_command = "condor_submit"
    cancel_command = "condor_rm"
    announcements = (
        r"job\(s\) submitted to cluster (\d+)",
        r"^(\d+)\.\d+ - \d+\.\d+$",  # with -terse
    )
    state_patterns: ClassVar = {QUEUED: "[157]", ENDED: "[34]"}

    def _rows(self, pattern: str, *fields: str) -> list[dict[str, str]]:
        return table_rows(pattern, self.ask("condor_q", *self.server, "-autoformat", *fields))

    def _standing(self, row: dict[str, str]) -> Standing:
        if row["state"] == _HELD and row["code"] not in _PASSING_HOLDS:
            return Standing(STUCK, row["reason"] or "it is held")
        return Standing(self.state(row["state"]), row["reason"] or "")

    def standings(self, ids: Collection[str], tag: str) -> dict[str, Standing]:
        return {x["id"]: self._standing(x) for x in self._rows(_ROW, *_FIELDS) if x["id"] in ids}

    def descriptions(self) -> Iterator[tuple[str, str]]:
        for row in self._rows(r"(?P<id>\d+) (?P<script>.*)", "ClusterId", "Cmd"):
            yield row["id"], row["script"]

    def cancellation(self, job: str) -> list[str]:
        return [self.cancel_command, *self.server, job]

    def requeue(self, job: str) -> Reply:
        return call(["condor_vacate_job", *self.server, job], self.ignored)


class HtCondor(Scheduler):
    """The settings and files of a job for HTCondor."""

    job_class = HTCondorJob
    queue_class = HtCondorQueue
    one_core = "request_cpus = 1"
    bare_walltime = 1
    memory_request = r"(?i)request_?memory *= *(.*\S)"
    syntax = _Commands({})

    def server(self) -> list[str]:
        options = []
        for argument, value in itertools.pairwise(
            map(str, self.setting("submit-command-extra") or [])
        ):
            meant = [x for x in _SERVER_OPTIONS if len(argument) > 1 and x.startswith(argument)]
            if meant and argument != "-a":  # options may be shortened, but this one means -append
                options += [_SERVER_OPTIONS[meant[0]], value]
        return options

    def job_options(self, shape: Shape) -> dict[str, Any]:
        if self.table.queue or not all("=" in line for line in self.table.directives):
            raise InputError('HTCondor has no `queue`, and its directives look like "key = value".')
        time_limit = {"+MaxRuntime": shape.walltime, "periodic_remove": _OVERDUE}
        return {"job_extra_directives": time_limit, "disk": self.setting("disk") or "1GB"}

    def our_directives(self, job: Any) -> list[str]:
        return [f"{key} = {value}" for key, value in job.job_header_dict.items()]

    def for_all_nodes(self, ours: list[str], shape: Shape) -> list[str]:
        """In the parallel universe each node runs the script, and they join as ranks."""
        if shape.nodes == 1:
            return ours
        parallel = ["universe = parallel", f"machine_count = {shape.nodes}"]
        return self.syntax.overlaid(ours, [*parallel, '+ParallelShutdownPolicy = "WAIT_FOR_ALL"'])

    def configured_directives(self) -> list[str]:
        configured = dict(self.setting("job-extra-directives") or {})
        if self.table.account:
            configured["accounting_group"] = self.table.account
        return [f"{key} = {value}" for key, value in configured.items()]

    def package(self, name: str, job: Any, directives: list[str], body: str) -> Script:
        """A script and a file of directives. Dask's `shebang` is not meant for the script."""
        description = [*directives, f"Executable = {name}.sh", "Queue", ""]
        files = {f"{name}.sh": f"{SHEBANG}\n\n{body}", f"{name}.sub": "\n".join(description)}
        return Script(name, files, shlex.split(job.submit_command))
