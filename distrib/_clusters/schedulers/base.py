"""What batch schedulers have in common: the settings of a job, and its script.

dask-jobqueue writes our directives, from the job file and the user's Dask configuration. The body
is written here, because it needs quoting that dask-jobqueue lacks.
"""

from __future__ import annotations

import functools
import math
import os
import re
import shlex
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import dask

from distrib._base import machine, timeouts
from distrib._base.errors import InputError
from distrib._base.units import parse_size
from distrib._clusters.schedulers.directives import (
    CORES,
    MEMORY,
    WALLTIME,
    Syntax,
    bytes_in,
    seconds_in,
)
from distrib._clusters.schedulers.queue import Queue, Script
from distrib._clusters.settings import ClusterTable, walltime_seconds
from distrib._clusters.shell import quote
from distrib._engine.cluster import Cluster
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner

SHEBANG = "#!/usr/bin/env bash"
_LONGEST_MARGIN = 300  # seconds


def clock(seconds: int) -> str:
    """A time as hours, minutes and seconds, such as 02:30:00."""
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def margin_of(walltime: int) -> float:
    """How long before its walltime a worker retires, or a driver saves its work."""
    return min(_LONGEST_MARGIN, walltime / 4)


def _umask() -> int:
    mask = os.umask(0o077)
    os.umask(mask)
    return mask


class Shape(NamedTuple):
    """What a job asks for."""

    cores: int
    memory: int  # bytes
    walltime: int  # seconds
    nodes: int = 1  # each with those cores and that memory


class Destination(NamedTuple):
    """Where jobs are handed in."""

    kind: str
    server: tuple[str, ...]
    logs: Path  # the folder that gets their scripts too


class Scheduler:
    """One kind of batch system, as a job file and Dask's configuration describe it."""

    job_class: ClassVar[Any]  # dask-jobqueue's
    queue_class: ClassVar[type[Queue]]
    syntax: ClassVar[Syntax]
    prefix: ClassVar[str]  # of a directive in a script
    one_core: ClassVar[str]  # the option that asks for one core, if one is needed
    account_option = "account"  # its name in dask-jobqueue
    bare_walltime = 60  # the seconds in a walltime of "1"
    memory_request: ClassVar[str | None] = None  # a pattern for such an option, and its size

    def __init__(self, table: ClusterTable) -> None:
        self.table = table
        self.kind = table.kind
        self.jobs: int = table.nodes or table.jobs or 1  # or the nodes of the only job
        self.cores: int = table.cores or self.setting("cores") or 1
        self.processes: int = min(self.cores, self.setting("processes") or self.cores)
        self.memory = parse_size(table.memory or self.setting("memory") or self.cores * 10**9)
        self.interface: str | None = table.interface or self.setting("interface")
        configured = self.full_walltime(str(self.setting("walltime") or "00:30:00"))
        self.walltime = self._directed_walltime() or walltime_seconds(table.walltime or configured)
        self._umask = _umask()  # which is read now, while no other thread makes files

    @property
    def python(self) -> str:
        """The shell text that starts Python in a job."""
        return self.setting("python") or quote(sys.executable)

    @property
    def margin(self) -> float:
        """How long before its walltime a worker retires."""
        return margin_of(self.walltime)

    @property
    def lifetime(self) -> float:
        """The seconds for which a worker runs."""
        return self.walltime - self.margin

    def runner(self, start: Callable[[], Cluster] | None, progress: Progress) -> Runner:
        workers = self.jobs * self.cores
        memory = self.memory // self.cores
        return Runner(
            start,
            lambda: workers,
            memory,
            always=True,
            progress=progress,
            lifetime=self.lifetime,
            checkpoint_folder=functools.partial(machine.checkpoint_folder, for_batch_job=True),
        )

    def setting(self, key: str) -> Any:
        """One of Dask's `jobqueue` settings for this scheduler, or None."""
        return dask.config.get(f"jobqueue.{self.kind}.{key}", None)

    def server(self) -> list[str]:
        """The server that the settings send jobs to, as its queue wants it. Empty by default."""
        return []

    def logs(self, folder: Path) -> Path:
        configured = self.setting("log-directory")
        return Path(configured).expanduser().absolute() if configured else folder

    def destination(self, folder: Path) -> Destination:
        return Destination(self.kind, tuple(self.server()), self.logs(folder))

    def full_walltime(self, text: str) -> str:
        """Write out a walltime in the scheduler's short form as hours, minutes and seconds."""
        if re.fullmatch(r"\d+-[\d:]+", text):
            missing_fields = 2 - text.count(":")  # after the days come hours, and then the rest
            return text + ":00" * missing_fields
        if found := re.fullmatch(r"(\d+):(\d+)", text):
            return clock(60 * int(found[1]) + int(found[2]))
        return clock(self.bare_walltime * int(text)) if text.isdecimal() else text

    def _options_on(self, subject: str) -> list[str]:
        return [each for each in self.users_options() if subject in self.syntax.subjects(each)]

    @property
    def has_time_limit(self) -> bool:
        """False if a directive lifts it."""
        return not self._options_on(WALLTIME) or self._directed_walltime() is not None

    def queue_names(self) -> list[str]:
        """The queues that a job asks for; none if it leaves that to the site."""
        directed = [re.sub(r"--\w+[= ]|-\w ?", "", x, count=1) for x in self._options_on("queue")]
        names = directed[-1] if directed else self.table.queue or self.setting("queue")
        return names.split(",") if names else []

    def exceeded_limit(self, script: Script, walltime: int) -> int | None:
        """The queue's time limit, if a job of this walltime would be taken and never start."""
        return None

    def require_within_limit(self, script: Script, walltime: int, key: str) -> None:
        """Refuse a job that is over the queue's time limit. `key` is where its walltime is set."""
        limit = self.exceeded_limit(script, walltime) if self.has_time_limit else None
        if limit is None:
            return
        advice = f'Set {key} = "{clock(limit)}" in [cluster]'
        if walltime == self._directed_walltime():
            advice = f"Ask for less in the directive {self._options_on(WALLTIME)[-1]}"
        raise InputError(
            f"A job of {clock(walltime)} is over the queue's time limit of {clock(limit)}, and "
            f"would never start. {advice}, or choose another `queue`."
        )

    def _directed_walltime(self) -> int | None:
        """The seconds that the user's directives give a job, if they set a limit."""
        options = self._options_on(WALLTIME)
        found = re.search(r"[\d:][\d:-]*", options[-1]) if options else None
        return seconds_in(self.full_walltime(found[0])) if found else None

    def bare_memory(self) -> int:
        """The bytes in a memory of "1"."""
        return 2**20

    def _with_memory(self, option: str, least: int) -> str:
        """An option in its own form, raised to so many bytes if it asks for less memory."""
        found = re.match(self.memory_request, option) if self.memory_request else None
        if not found:
            return option
        unit = self.bare_memory()
        asked = bytes_in(found[1], unit)
        if asked is None or asked >= least:
            return option
        return f"{option[: found.start(1)]}{math.ceil(least / unit)}{option[found.end(1) :]}"

    def job_options(self, shape: Shape) -> dict[str, Any]:
        """What dask-jobqueue needs, beside a job's name and size, to write our directives."""
        return {
            "job_extra_directives": [],
            "queue": self.table.queue,
            self.account_option: self.table.account,
            "walltime": clock(shape.walltime),
        }

    def our_directives(self, job: Any) -> list[str]:
        """The directives that dask-jobqueue has written for a job, without their prefix."""
        return [line.removeprefix(self.prefix) for line in job.job_header.splitlines()]

    def for_all_nodes(self, ours: list[str], shape: Shape) -> list[str]:
        """Our directives for one node, changed to ask for all nodes with a place on each core."""
        return ours

    def configured_directives(self) -> list[str]:
        return list(self.setting("job-extra-directives") or [])

    def users_directives(self) -> list[str]:
        return self.syntax.overlaid(self.configured_directives(), self.table.directives)

    def users_options(self) -> list[str]:
        return self.syntax.all_options(self.users_directives())

    def for_one_core(self, option: str) -> str:
        """An option as the driver has it, which needs only one core."""
        return self.one_core if CORES in self.syntax.subjects(option) else option

    def in_users_form(self, option: str) -> str:
        """One of our options, in the form that the user's directives show this site to want."""
        return option

    def _for_driver(self, ours: list[str], directives: list[str], shape: Shape) -> list[str]:
        """The workers' directives, changed to suit the driver.

        It has one core, and the memory and walltime that the table gives it. Where the table
        gives none, it has those of its plan, unless a directive asks for more.
        """
        planned = self.syntax.all_options(ours)
        directives = self.syntax.rewritten(
            directives, lambda x: x if x in planned else self._with_memory(x, shape.memory)
        )
        is_too_short = (self._directed_walltime() or math.inf) < shape.walltime
        given = {
            MEMORY: self.table.driver_memory,
            WALLTIME: self.table.driver_walltime or is_too_short,
        }
        its_own = [
            self.in_users_form(option)
            for option in planned
            if any(given.get(subject) for subject in self.syntax.subjects(option))
        ]
        return self.syntax.rewritten(self.syntax.overlaid(directives, its_own), self.for_one_core)

    def package(self, name: str, job: Any, directives: list[str], body: str) -> Script:
        """The files for a job of dask-jobqueue's, with the final directives and our own body."""
        header = "\n".join(self.prefix + line for line in directives)
        text = f"{job.shebang or SHEBANG}\n\n{header}\n\n{body}"
        return Script(name, {f"{name}.sh": text}, shlex.split(job.submit_command))

    def _body(self, command: str) -> str:
        """Not every scheduler passes the environment on, and PBS has a umask of its own."""
        enter = f"cd {quote(os.getcwd())} || exit 3"
        lines = [enter, f"umask {self._umask:03o}"]
        variables = timeouts.settings()
        if folder := os.environ.get(machine.CHECKPOINTS_VARIABLE):
            variables[machine.CHECKPOINTS_VARIABLE] = folder
        lines += [f"export {quote(f'{name}={value}')}" for name, value in variables.items()]
        if prologue := [*(self.setting("job-script-prologue") or []), *self.table.prologue]:
            lines += [*prologue, enter]  # which may have moved
        return "\n".join([*lines, command, ""])

    def script(self, name: str, command: str, shape: Shape, *, is_driver: bool = False) -> Script:
        """A job that runs a command in the current folder. A driver's has one core."""
        job = self.job_class(
            name=name,
            job_name=name,
            cores=shape.cores,
            processes=1,
            memory=shape.memory,
            log_directory=".",  # jobs are submitted from the folder of the logs
            **self.job_options(shape),
        )
        ours = self.our_directives(job)
        if self.table.nodes:
            ours = self.for_all_nodes(ours, shape)
        skipped = self.setting("job-directives-skip") or []
        ours = [line for line in ours if not any(text in line for text in skipped)]
        directives = self.syntax.overlaid(ours, self.users_directives())
        if is_driver:
            directives = self._for_driver(ours, directives, shape)
        return self.package(name, job, directives, self._body(command))
