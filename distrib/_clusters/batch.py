"""A cluster whose workers are batch jobs, kept at strength and watched for the usual failures."""

from __future__ import annotations

import contextlib
import itertools
import os
import sys
import time
from dataclasses import dataclass
from typing import Any

import psutil

from distrib._clusters.folder import RunFolder, write_private
from distrib._clusters.hosted import LOOPBACK, WORKER_ENVIRONMENT, Hosted, require_dashboard
from distrib._clusters.schedulers.base import (
    ENDED,
    LAG,
    QUEUED,
    RUNNING,
    STUCK,
    Listed,
    Scheduler,
    Script,
)
from distrib._clusters.schedulers.shell import quote
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._errors import ClusterError, InputError

_KEY, _CERTIFICATE = "tls-key.pem", "tls-certificate.pem"
UNLISTED = "not listed"
_SETTINGS = "DASK_DISTRIBUTED__COMM__"


def python(scheduler: Scheduler) -> str:
    """Dask's `python` setting is shell text, as in dask-jobqueue."""
    return scheduler.python or quote(sys.executable)


def worker_script(scheduler: Scheduler, record: RunFolder, address: str, number: int) -> Script:
    base = scheduler.setting("name")
    name = f"{'distrib-worker' if base == 'dask-worker' else base}-{record.tag}-{number}"
    options: dict[str, Any] = {
        "name": f"job{number}",
        "nworkers": scheduler.processes,
        "nthreads": scheduler.cores // scheduler.processes,
        "memory-limit": scheduler.memory // scheduler.processes,
        "death-timeout": scheduler.setting("death-timeout") or 60,
        "lifetime": f"{scheduler.walltime - scheduler.margin:g}s",
        "lifetime-stagger": f"{scheduler.margin / 4:g}s",
        "dashboard-address": f"{LOOPBACK}:0",
        "interface": scheduler.interface,
    }
    environment = dict(WORKER_ENVIRONMENT)
    if scheduler.table.tls:
        # Relative, and not as options, which Dask makes absolute: it takes a path with a
        # newline in it for the certificate itself.
        files = {"CA_FILE": _CERTIFICATE, "WORKER__CERT": _CERTIFICATE, "WORKER__KEY": _KEY}
        for setting, file in files.items():
            environment[f"{_SETTINGS}TLS__{setting}"] = os.path.relpath(record.folder / file)
        environment[f"{_SETTINGS}REQUIRE_ENCRYPTION"], options["protocol"] = "True", "tls"
    words = [f"--{key} {quote(str(value))}" for key, value in options.items() if value is not None]
    if scratch := scheduler.setting("local-directory"):
        words.append(f"--local-directory {scratch}")  # the user's own shell text, such as $TMPDIR
    words += ["--no-dashboard", *map(str, scheduler.setting("worker-extra-args") or [])]
    exports = "".join(f"export {key}={quote(value)}\n" for key, value in environment.items())
    module = scheduler.setting("worker-command") or "distributed.cli.dask_worker"
    start = f"{exports}exec {python(scheduler)} -P -m {module} {quote(address)}"
    shape = scheduler.cores, scheduler.memory, scheduler.walltime
    return scheduler.script(name, " \\\n    ".join([start, *words]), shape)


def _temporary_security(record: RunFolder) -> Any:
    from distributed import Security  # noqa: PLC0415 - slow to import

    security: Any = Security.temporary()
    write_private(record.folder / _KEY, security.tls_worker_key)
    write_private(record.folder / _CERTIFICATE, security.tls_worker_cert)
    return security


def alive(scheduler: Scheduler, record: RunFolder, ids: list[str]) -> dict[str, Listed]:
    """Those of a run's jobs that may be alive. A listing may lag, but not behind an old record."""
    states = scheduler.states(ids, record.tag) if ids else {}
    doubtful = states is None or record.age("workers", "submission") < LAG
    unlisted = {each: Listed(QUEUED, UNLISTED) for each in ids if doubtful}
    return {k: x for k, x in (unlisted | (states or {})).items() if x.state != ENDED}


def cancel_workers(scheduler: Scheduler, record: RunFolder) -> None:
    """Cancel the worker jobs that are on record and still alive, and void their credentials."""
    scheduler.cancel(alive(scheduler, record, list(record.read("workers") or {})))
    record.remove("tls-*")


@dataclass
class _Job:
    name: str  # of its Dask workers
    seen: float  # when it was last known to be alive
    state: str = QUEUED
    started: float = 0
    connected: bool = False


class Batch(Hosted):
    def __init__(self, scheduler: Scheduler, record: RunFolder, progress: Progress) -> None:
        self._scheduler, self._record, self._progress = scheduler, record, progress
        self._jobs: dict[str, _Job] = {}
        self._numbers, self._silent, self._said = itertools.count(1), 0, ""
        self._began = self._due = time.monotonic()
        options = dict(scheduler.setting("scheduler-options") or {})
        if scheduler.interface and not options.keys() & {"host", "interface"}:
            if scheduler.interface not in (known := psutil.net_if_addrs()):
                raise InputError(
                    f"This machine has no interface {scheduler.interface}. Set `interface` in "
                    f"[cluster] to one of {', '.join(known)}."
                )
            options["interface"] = scheduler.interface
        cancel_workers(scheduler, record)  # of a driver that was killed
        if scheduler.table.tls:
            options |= {"protocol": "tls", "security": _temporary_security(record)}
        super().__init__(options, progress, dashboard=scheduler.table.dashboard)
        try:
            self._refill()
        except BaseException:
            self.close()
            raise

    def _save(self) -> None:
        self._record.write("workers", {number: job.state for number, job in self._jobs.items()})

    def _refill(self) -> None:
        logs = self._scheduler.logs(self._record.folder)
        while len(self._jobs) < self._scheduler.jobs:
            number = next(self._numbers)
            script = worker_script(self._scheduler, self._record, self.address, number)
            self._jobs[self._scheduler.submit(script, logs)] = _Job(
                f"job{number}", time.monotonic()
            )
            self._save()

    def _diagnosis(self, number: str, what: str) -> ClusterError:
        folder = self._scheduler.logs(self._record.folder)
        logs = [
            path
            for path in folder.glob("*")
            if number.partition("@")[0] in path.name.replace(self._record.tag, "")
            and path.suffix not in (".sh", ".sub", ".json", ".partial")
        ]
        advice = f"It left no log in {folder}: check that the nodes can see that folder."
        if logs:
            log = max(logs, key=lambda path: path.stat().st_size)
            last = log.read_text(errors="replace").strip().splitlines()[-1:]
            advice = f"Its log is {log}" + "".join(f", and ends: {line[:300]}" for line in last)
        return ClusterError(
            f"Worker job {number} {what} without connecting to {self.address}. Set `interface` "
            f"in [cluster] (now {self._scheduler.interface or 'unset'}) to a network that all "
            f"nodes share, and check that `prologue` sets Python up.\n{advice}"
        )

    def _give_up(self, number: str, *, working: bool, reason: str = "") -> None:
        """Whatever the listing says, cancel a job before forgetting it."""
        self._scheduler.cancel([number])
        self._silent += not self._jobs.pop(number).connected
        if reason and not working:
            raise ClusterError(f"Worker job {number} cannot start: {reason.rstrip('.')}.")
        if self._silent > self._scheduler.jobs + 1 and not working:
            raise self._diagnosis(number, "ended")
        what = f"cannot start ({reason})" if reason else "has ended"
        self._progress.say(f"Worker job {number} {what}; submitting another.")

    def _review(self, states: dict[str, Listed], now: float, names: set[str]) -> None:
        working, timeout = bool(names), self._scheduler.table.connect_timeout
        for number, job in list(self._jobs.items()):
            state, reason = states.get(number) or (RUNNING if job.name in names else UNLISTED, "")
            if state in (QUEUED, RUNNING):
                job.state, job.seen = state, now
                job.started = (job.started or now) if state == RUNNING else 0
                if not job.connected and job.started and now - job.started >= timeout:
                    if not working:
                        raise self._diagnosis(number, f"ran for {now - job.started:.0f} s")
                    self._give_up(number, working=working)
            elif state == STUCK:
                self._give_up(number, working=working, reason=reason)
            elif state == ENDED or job.connected or now - job.seen > LAG:
                self._give_up(number, working=working)

    def keep_up(self) -> None:
        names, now = (
            {name.partition("-")[0] for name in self.connected().values()},
            time.monotonic(),
        )
        for job in self._jobs.values():
            if job.name in names and not job.connected:
                job.connected, self._silent = True, 0
        if now < self._due:
            return
        self._due = now + min(30, 1 + (now - self._began) / 60)  # spare a busy scheduler
        if (states := self._scheduler.states(self._jobs, self._record.tag)) is None:
            self._say(f"{self._scheduler.kind} does not answer; trying again.")
            return
        self._review(states, now, names)
        try:
            self._refill()
        except InputError as error:
            if not self._jobs:
                raise ClusterError(str(error)) from None
            self._say(str(error))
        self._save()
        if queued := [
            number for number, job in self._jobs.items() if job.state == QUEUED and number in states
        ]:
            reasons = ", ".join(sorted({states[number][1] for number in queued} - {""}))
            self._say(
                f"Waiting in the queue: {len(queued)} of {self._scheduler.jobs} worker jobs"
                + (f" ({reasons})." if reasons else ".")
            )
        elif len(names) == self._scheduler.jobs:
            self._say("All worker jobs are connected.")

    def _say(self, text: str) -> None:
        if text != self._said:
            self._progress.say(text)
        self._said = text

    def close(self) -> None:
        self._scheduler.cancel(self._jobs)
        with contextlib.suppress(OSError):
            self._record.remove("tls-*")
        super().close()


def runner(scheduler: Scheduler, record: RunFolder, progress: Progress) -> Runner:
    if scheduler.table.dashboard:
        require_dashboard()
    return scheduler.runner(lambda: Batch(scheduler, record, progress), progress)
