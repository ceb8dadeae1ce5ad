"""The batch schedulers: their scripts, and their commands to submit, list and cancel jobs.

dask-jobqueue writes each script's directives, from the job file and the user's Dask
configuration. The body is written here, because it needs quoting that dask-jobqueue lacks.
"""

from __future__ import annotations

import getpass
import os
import re
import shlex
import shutil
import signal
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dask

from distrib._engine.progress import Progress
from distrib._engine.remote import Cluster
from distrib._engine.runner import Runner
from distrib._errors import InputError
from distrib._jobs.jobfile import ClusterTable, walltime_seconds
from distrib._stores.local import replacing
from distrib._units import parse_size

# Importing dask-jobqueue makes Ctrl-C exit with status 0, which here would mean success.
_on_interrupt = signal.getsignal(signal.SIGINT)
import dask_jobqueue  # noqa: E402

signal.signal(signal.SIGINT, _on_interrupt)

QUEUED, RUNNING = "queued", "running"


@dataclass(frozen=True)
class _Dialect:
    job: Any
    listing: str  # the command that lists the user's jobs
    line: str  # a pattern for one line of its output
    queued: str  # patterns for the states
    ended: str
    submitted: str = r"(\d+)"
    account: str = "account"  # its name in dask-jobqueue


_DIALECTS = {
    "slurm": _Dialect(
        dask_jobqueue.slurm.SLURMJob,
        "squeue --noheader --all --format %i|%T|%r|%j --user {user}",
        r"(?P<id>\d+)\|(?P<state>\w+)\|(?P<reason>[^|]*)\|(?P<name>.*)",
        "PENDING|CONFIGURING|SUSPENDED|REQUEUE.*",
        "$^",
        r"batch job (\d+)",
    ),
    "pbs": _Dialect(
        dask_jobqueue.pbs.PBSJob,
        "qstat",
        r"(?P<id>\d+)\S*(?:\s+\S+){3}\s+(?P<state>[A-Z])\s.*",
        "[QHWTS]",
        "[CFX]",
    ),
    "sge": _Dialect(
        dask_jobqueue.sge.SGEJob,
        "qstat -u {user}",
        r"\s*(?P<id>\d+)(?:\s+\S+){3}\s+(?P<state>\w+)\s.*",
        "h?R?qw?|[sS]",
        "d.*|E.*",
        account="project",
    ),
    "lsf": _Dialect(
        dask_jobqueue.lsf.LSFJob,
        "bjobs -w",
        r"(?P<id>\d+)\s+\S+\s+(?P<state>\w+)\s.*",
        "PEND|.SUSP|WAIT",
        "DONE|EXIT",
        r"Job <(\d+)>",
        "project",
    ),
    "htcondor": _Dialect(
        dask_jobqueue.htcondor.HTCondorJob,
        "condor_q -autoformat ClusterId JobStatus",
        r"(?P<id>\d+) (?P<state>\d)",
        "[157]",
        "[34]",
        r"submitted to cluster (\d+)",
    ),
}


def quote(text: str) -> str:
    """One word for bash, on one line: some schedulers read directives anywhere in a script."""
    if text.isprintable() and "#" not in text:
        return shlex.quote(text)
    plain = frozenset(b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._- ")
    return "$'" + "".join(chr(x) if x in plain else f"\\x{x:02x}" for x in os.fsencode(text)) + "'"


def _full_clock(kind: str, walltime: str) -> str:
    """A scheduler's own short form of a walltime, with hours, minutes and seconds."""
    if re.fullmatch(r"\d+-[\d:]+", walltime) or (kind == "lsf" and ":" in walltime):
        return walltime + ":00" * (2 - walltime.count(":"))
    if not (found := re.fullmatch(r"(\d+)(?::(\d\d))?", walltime)):
        return walltime
    in_seconds = found[2] is None and kind in ("pbs", "sge")
    return _clock(int(found[1]) * (1 if in_seconds else 60) + int(found[2] or 0))


def _clock(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def write_private(path: Path, text: str, mode: int = 0o600) -> None:
    with replacing(path, durable=True, mode=mode) as file:
        file.write(text.encode(errors="surrogateescape"))


@dataclass(frozen=True)
class Script:
    """The files of one batch job, by name. The last one is handed to the scheduler."""

    files: dict[str, str]
    command: list[str]
    on_stdin: bool


class Scheduler:
    """One kind of batch system, as a job file and Dask's configuration describe it."""

    def __init__(self, table: ClusterTable) -> None:
        self.table, self.kind, self._dialect = table, table.kind, _DIALECTS[table.kind]
        self.jobs: int = table.jobs or 1
        self.cores: int = table.cores or self.setting("cores") or 1
        self.processes: int = min(self.cores, self.setting("processes") or self.cores)
        self.memory = parse_size(table.memory or self.setting("memory") or self.cores * 10**9)
        self.interface: str | None = table.interface or self.setting("interface")
        configured = _full_clock(self.kind, str(self.setting("walltime") or "00:30:00"))
        self.walltime = walltime_seconds(table.walltime or configured)
        self.python: str | None = self.setting("python")

    @property
    def margin(self) -> float:
        """How long before its walltime a worker retires."""
        return min(300, self.walltime / 4)

    def runner(self, start: Callable[[], Cluster] | None, progress: Progress) -> Runner:
        workers, memory = self.jobs * self.cores, self.memory // self.cores
        return Runner(start, workers, memory, True, progress, lifetime=self.walltime - self.margin)

    def setting(self, key: str) -> Any:
        return dask.config.get(f"jobqueue.{self.kind}.{key}", None)

    def logs(self, folder: Path) -> Path:
        configured = self.setting("log-directory")
        return Path(configured).expanduser().absolute() if configured else folder

    def _job(self, name: str, cores: int, memory: int, walltime: int) -> Any:
        directives, table = self.setting("job-extra-directives"), self.table
        options: dict[str, Any] = {}
        if self.kind == "htcondor":
            pairs = [line.partition("=") for line in table.directives]
            if table.queue or not all(equals for _, equals, _ in pairs):
                raise InputError(
                    'HTCondor has no `queue`, and its directives look like "key = value".'
                )
            pairs += [("accounting_group", "", table.account)] if table.account else []
            directives = {**(directives or {}), **{k.strip(): v.strip() for k, _, v in pairs}}
            options["disk"] = self.setting("disk") or "1GB"
        else:
            directives = [*(directives or []), *table.directives]
            # LSF counts in whole minutes.
            clock = _clock(walltime + 59)[:-3] if self.kind == "lsf" else _clock(walltime)
            options = {
                "queue": table.queue,
                self._dialect.account: table.account,
                "walltime": clock,
            }
        return self._dialect.job(
            name=name,
            job_name=name,
            cores=cores,
            processes=1,
            memory=memory,
            job_extra_directives=directives,
            log_directory=".",  # jobs are submitted from the folder of the logs
            **options,
        )

    def script(self, name: str, command: str, shape: tuple[int, int, int]) -> Script:
        """A job of (cores, memory, walltime) that runs a command in the current folder."""
        job = self._job(name, *shape)
        prologue = [*(self.setting("job-script-prologue") or []), *self.table.prologue]
        enter = f"cd {quote(os.getcwd())} || exit 3"  # again after a prologue, which may move
        body = "\n".join([enter, *prologue, *[enter] * bool(prologue), command, ""])
        submit, shebang = shlex.split(job.submit_command), job.shebang or "#!/usr/bin/env bash"
        if self.kind != "htcondor":
            files = {f"{name}.sh": f"{shebang}\n\n{job.job_header}\n\n{body}"}
            return Script(files, submit, self.kind == "lsf" and bool(job.use_stdin))
        header = "".join(f"{key} = {value}\n" for key, value in job.job_header_dict.items())
        description = f"{header}Executable = {name}.sh\nQueue\n"
        return Script(
            {f"{name}.sh": f"{shebang}\n\n{body}", f"{name}.sub": description}, submit, False
        )

    def require_commands(self) -> None:
        if not shutil.which(command := self._dialect.job.submit_command):
            raise InputError(
                f'There is no {command} here, which kind = "{self.kind}" needs. Use the '
                "cluster's login node, or `distrib run --local` for this machine alone."
            )

    @staticmethod
    def _call(command: list[str], **options: Any) -> subprocess.CompletedProcess[str]:
        # A job that submits others must not hand its own allocation down to them.
        environment = {
            k: v
            for k, v in os.environ.items()
            if not k.startswith(("SLURM_JOB", "SLURM_MEM", "SLURM_CPU"))
        }
        try:
            return subprocess.run(  # noqa: S603
                command,
                capture_output=True,
                text=True,
                errors="replace",
                timeout=120,
                check=False,
                env=environment,
                **options,
            )
        except (OSError, subprocess.TimeoutExpired) as error:
            return subprocess.CompletedProcess(command, 1, "", str(error))

    def submit(self, script: Script, folder: Path) -> str:
        """Queue a job, with its files and logs in a folder, and return its number."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in script.files.items():
            write_private(folder / name, text, 0o700)
        command = list(script.command)
        if self.kind == "slurm" and "%" in str(folder):  # it would expand that in the logs' path
            log = f"{str(folder).replace('%', '%%')}/{Path(name).stem}-%J"
            command += [f"--output={log}.out", f"--error={log}.err"]
        command += [] if script.on_stdin else [name]
        done = self._call(command, cwd=folder, input=text if script.on_stdin else "")
        if done.returncode or not (found := re.search(self._dialect.submitted, done.stdout)):
            words = " ".join((done.stderr + done.stdout).split())
            raise InputError(
                f"{command[0]} rejected the job: {words}\nIts script is {folder / name}"
            )
        return found[1]

    def states(self, tag: str) -> dict[str, tuple[str, str]] | None:
        """The state, and the reason for it, of each live job. None if there is no answer."""
        done = self._call(
            shlex.split(self._dialect.listing.format(user=shlex.quote(getpass.getuser())))
        )
        if done.returncode and "No unfinished job" not in done.stderr:
            return None
        states = {}
        for line in done.stdout.splitlines():
            job = found.groupdict() if (found := re.fullmatch(self._dialect.line, line)) else {}
            # Numbers are reused in time, so the name must match too where it is listed.
            if (
                job
                and tag in job.get("name", tag)
                and not re.fullmatch(self._dialect.ended, job["state"])
            ):
                state = QUEUED if re.fullmatch(self._dialect.queued, job["state"]) else RUNNING
                states[job["id"]] = state, job.get("reason", "").replace("None", "")
        return states

    def cancel(self, numbers: list[str]) -> None:
        if numbers:
            self._call([self._dialect.job.cancel_command, *numbers])
