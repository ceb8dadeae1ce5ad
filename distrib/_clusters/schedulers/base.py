"""What batch schedulers have in common: scripts, and commands to submit, list and cancel jobs.

dask-jobqueue writes each script's directives, from the job file and the user's Dask
configuration. The body is written here, because it needs quoting that dask-jobqueue lacks.
"""

from __future__ import annotations

import getpass
import os
import re
import shlex
import shutil
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import dask

from distrib._clusters.folder import write_private
from distrib._clusters.schedulers.shell import call, quote
from distrib._clusters.settings import ClusterTable, walltime_seconds
from distrib._engine.cluster import Cluster
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._errors import InputError
from distrib._units import parse_size

QUEUED, RUNNING = "queued", "running"
STUCK, ENDED = "stuck", "ended"  # a stuck job is in the queue, and will never start by itself
LAG = 20.0  # seconds for which a listing may leave out a job that is alive
_ELSEWHERE = "Use the cluster's login node, or `distrib run --local` for this machine alone."
SHEBANG = "#!/usr/bin/env bash"


def clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


class Listed(NamedTuple):
    state: str
    reason: str = ""


@dataclass(frozen=True)
class Script:
    """The files of one batch job, by name. The last one is handed to the scheduler."""

    files: dict[str, str]
    command: list[str]
    on_stdin: bool = False


class Scheduler:
    """One kind of batch system, as a job file and Dask's configuration describe it.

    Jobs are followed by their ids. One that a listing leaves out may still be alive.
    """

    job_class: ClassVar[Any]  # dask-jobqueue's
    account_option = "account"  # its name there
    bare_walltime = 60  # the seconds in a walltime of "1"
    submitted = r"(\d+)"  # finds a new job's id in what the submitting command prints
    listing: ClassVar[str]  # the command that lists the user's jobs
    line: ClassVar[str]  # a pattern for one line of its output
    patterns: ClassVar[dict[str, str]]  # of its states; a job in any other is running

    def __init__(self, table: ClusterTable) -> None:
        self.table, self.kind = table, table.kind
        self.jobs: int = table.jobs or 1
        self.cores: int = table.cores or self.setting("cores") or 1
        self.processes: int = min(self.cores, self.setting("processes") or self.cores)
        self.memory = parse_size(table.memory or self.setting("memory") or self.cores * 10**9)
        self.interface: str | None = table.interface or self.setting("interface")
        configured = self.full_walltime(str(self.setting("walltime") or "00:30:00"))
        self.walltime = walltime_seconds(table.walltime or configured)
        self.python: str | None = self.setting("python")

    @property
    def margin(self) -> float:
        """How long before its walltime a worker retires."""
        return min(300, self.walltime / 4)

    def runner(self, start: Callable[[], Cluster] | None, progress: Progress) -> Runner:
        workers, memory = self.jobs * self.cores, self.memory // self.cores
        return Runner(
            start, lambda: workers, memory, True, progress, lifetime=self.walltime - self.margin
        )

    def setting(self, key: str) -> Any:
        return dask.config.get(f"jobqueue.{self.kind}.{key}", None)

    def logs(self, folder: Path) -> Path:
        configured = self.setting("log-directory")
        return Path(configured).expanduser().absolute() if configured else folder

    def full_walltime(self, text: str) -> str:
        """The scheduler's own short form of a walltime, with hours, minutes and seconds."""
        if re.fullmatch(r"\d+-[\d:]+", text):
            return text + ":00" * (2 - text.count(":"))
        if found := re.fullmatch(r"(\d+):(\d\d)", text):
            return clock(60 * int(found[1]) + int(found[2]))
        return clock(self.bare_walltime * int(text)) if text.isdecimal() else text

    def job_options(self, walltime: int) -> dict[str, Any]:
        """What dask-jobqueue needs, beside a job's name and size, to write its directives."""
        configured = self.setting("job-extra-directives") or []
        return {
            "job_extra_directives": [*configured, *self.table.directives],
            "queue": self.table.queue,
            self.account_option: self.table.account,
            "walltime": clock(walltime),
        }

    def package(self, name: str, job: Any, body: str) -> Script:
        """The files for a job of dask-jobqueue's, with our own body."""
        text = f"{job.shebang or SHEBANG}\n\n{job.job_header}\n\n{body}"
        return Script({f"{name}.sh": text}, shlex.split(job.submit_command))

    def ignored(self) -> tuple[str, ...]:
        """How the names start of the variables that its commands must not inherit."""
        return ()

    def submit_options(self, folder: Path, name: str) -> list[str]:
        """What the submitting command needs for a script of this name in this folder."""
        return []

    def script(self, name: str, command: str, shape: tuple[int, int, int]) -> Script:
        """A job of (cores, memory, walltime) that runs a command in the current folder."""
        cores, memory, walltime = shape
        job = self.job_class(
            name=name,
            job_name=name,
            cores=cores,
            processes=1,
            memory=memory,
            log_directory=".",  # jobs are submitted from the folder of the logs
            **self.job_options(walltime),
        )
        prologue = [*(self.setting("job-script-prologue") or []), *self.table.prologue]
        enter = f"cd {quote(os.getcwd())} || exit 3"  # again after a prologue, which may move
        body = "\n".join([enter, *prologue, *[enter] * bool(prologue), command, ""])
        return self.package(name, job, body)

    def require_commands(self, advice: str = _ELSEWHERE) -> None:
        if not shutil.which(command := self.job_class.submit_command):
            raise InputError(
                f'There is no {command} here, which kind = "{self.kind}" needs. {advice}'
            )

    def submit(self, script: Script, folder: Path) -> str:
        """Queue a job, with its files and logs in a folder, and return its id."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in script.files.items():
            write_private(folder / name, text, 0o700)
        command = [*script.command, *self.submit_options(folder, name)]
        command += [] if script.on_stdin else [name]
        done = call(command, self.ignored(), cwd=folder, input=text if script.on_stdin else "")
        if done.returncode or not (found := re.search(self.submitted, done.stdout)):
            words = " ".join((done.stderr + done.stdout).split())
            raise InputError(
                f"{command[0]} rejected the job: {words}\nIts script is {folder / name}"
            )
        return "@".join(filter(None, found.groups()))

    def state(self, job: dict[str, str]) -> Listed:
        """From the fields of a job's line in the listing."""
        known = (x for x, pattern in self.patterns.items() if re.fullmatch(pattern, job["state"]))
        return Listed(next(known, RUNNING), job.get("reason") or "")

    def lines(self, options: Iterable[str] = ()) -> list[dict[str, str]] | None:
        """The fields of each job's line. None if there is no answer."""
        command = shlex.split(self.listing.format(user=shlex.quote(getpass.getuser())))
        done = call([*command, *options], self.ignored())
        if done.returncode and "No unfinished job" not in done.stderr:
            return None
        return [x.groupdict() for x in re.finditer(f"(?m)^(?:{self.line})$", done.stdout)]

    def states(self, ids: Collection[str], tag: str) -> dict[str, Listed] | None:
        """Those of some jobs, of the run with this tag, that are listed. None without an answer."""
        if (lines := self.lines()) is None:
            return None
        return {job["id"]: self.state(job) for job in lines if job["id"] in ids}

    def cancel(self, ids: Collection[str]) -> None:
        for each in ids:  # some commands stop at the first id that they do not know
            call([self.job_class.cancel_command, each], self.ignored())
