"""The record of a job file's batch runs, in a folder under `.distrib`.

Only this module knows its files, and each has one writer at a time:

| `submission.json` | how the latest run was started | whoever started it |
| `state.json`      | how far it has come            | its driver         |
| `results.jsonl`   | its results so far             | the same           |
| `driver.json`     | how to submit the next driver  | the same           |
| `jobs/`           | its batch jobs                 | the ledger         |
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import re
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, fields, replace
from pathlib import Path
from typing import Any

from distrib._base import log
from distrib._base.errors import InputError
from distrib._base.machine import RUNS
from distrib._clusters.folder import read_json, write_json, write_private
from distrib._clusters.ledger import DRIVER, FORMER_DRIVER, WORKER, BatchJob, Ledger
from distrib._clusters.schedulers.queue import QUEUED, Script
from distrib._stores.lease import BusyError, Holder, Lease, Say
from distrib._stores.local import LocalFolder

# The states of a run that is over.
FINISHED = "finished"
FAILED = "failed"
STOPPED = "stopped"
CANCELLED = "cancelled"

# A record's folder is named STEM-TAG, after its job file and a hash of where that is.
_STEM_LENGTH = 40
_TAG_LENGTH = 8


@dataclass(frozen=True)
class Origin:
    """How a run was started."""

    job_file: str
    logs: str  # the folder of the batch system's logs
    kind: str  # of the batch system, such as "slurm"


@dataclass
class RunState:
    """How far a run has come."""

    state: str = QUEUED
    exit_status: int | None = None  # once it is over
    progress: dict[str, Any] | None = None
    message: str | None = None
    results: list[dict[str, Any]] = field(default_factory=list)
    steps: dict[str, int] = field(default_factory=dict)  # of the whole job, by their tables


@dataclass(frozen=True)
class Relay:
    """What one driver of a submitted job hands on to the next."""

    script: Script  # of its batch job
    fruitless: int = 0  # drivers in a row that have saved no work


class ResultFile:
    """The results of a run, a line each. Once `expected` are there, they replace the last."""

    def __init__(self, path: Path, expected: int) -> None:
        self._path = path
        self._new = path.with_suffix(".new")
        self._missing = expected
        self._file = open(self._new, "w")  # noqa: SIM115 - it is open for the whole run
        self._take_over()

    def _take_over(self) -> None:
        if self._missing == 0:
            self._new.replace(self._path)

    def add(self, result: dict[str, Any]) -> None:
        print(json.dumps(result), file=self._file, flush=True)
        self._missing -= 1
        self._take_over()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()


def _known_fields(kind: Any, saved: dict[str, Any]) -> dict[str, Any]:
    """The saved values that a dataclass has fields for. Another release may have saved more."""
    return {each.name: saved[each.name] for each in fields(kind) if each.name in saved}


class Record:
    """The folder that holds what is known of a job file's batch runs."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        _, _, self.tag = self.folder.name.rpartition("-")
        self.ledger = Ledger(self.folder / "jobs", self.tag)
        self.log = self.folder / "distrib.log"
        self.snapshot = self.folder / "job.toml"  # so that an edit cannot change a queued run
        self._origin = self.folder / "submission.json"
        self._state = self.folder / "state.json"
        self._results = self.folder / "results.jsonl"
        self._relay = self.folder / "driver.json"
        self.identity = "batch job", self.folder.name  # as `Job` has one

    @classmethod
    def of(cls, job_file: str) -> Record:
        """The record of a job file, when it is run from the current folder."""
        key = os.fsencode(f"{Path.cwd()}\0{os.path.realpath(job_file)}")
        stem = re.sub(r"[^\w.]", "_", Path(job_file).stem, flags=re.ASCII)[:_STEM_LENGTH]
        tag = hashlib.sha256(key).hexdigest()[:_TAG_LENGTH]
        return cls(RUNS / f"{stem}-{tag}")

    def origin(self) -> Origin | None:
        """How the latest run was started, or None if none has been."""
        saved = read_json(self._origin)
        if saved and "driver" in saved:
            self._adopt_older_jobs(saved)
        return Origin(**_known_fields(Origin, saved)) if saved else None

    def _adopt_older_jobs(self, saved: dict[str, Any]) -> None:
        """Enter the jobs of a run of release 1.1 in the ledger. Its driver may still add some."""
        roles = dict.fromkeys(read_json(self.folder / "workers.json") or {}, WORKER)
        if saved["driver"]:
            roles[saved["driver"]] = DRIVER
        entered = {job.id for job in self.ledger.jobs()}
        for number in roles.keys() - entered:
            with contextlib.suppress(OSError):
                self.ledger.enter(
                    BatchJob(f"job-{number}", roles[number], saved["kind"], id=number)
                )

    def state(self) -> RunState:
        """Up to release 1.2, the results were in the file of the state."""
        state = RunState(**_known_fields(RunState, read_json(self._state) or {}))
        with contextlib.suppress(FileNotFoundError), open(self._results, "rb") as file:
            state.results = [json.loads(line) for line in file if line.endswith(b"\n")]
        return state

    def has_had_a_driver(self) -> bool:
        saved = read_json(self._state) or {}
        return bool(saved.get("state", QUEUED) != QUEUED)

    def save_state(self, state: RunState) -> None:
        write_json(self._state, vars(state))

    def new_results(self, expected: int = 0) -> ResultFile:
        return ResultFile(self._results, expected)

    def relay(self) -> Relay | None:
        saved = read_json(self._relay)
        if not saved:
            return None
        script = Script(**saved["script"])
        return Relay(replace(script, ignored=tuple(script.ignored)), saved["fruitless"])

    def save_relay(self, relay: Relay) -> None:
        write_json(self._relay, asdict(relay))

    def begin(self, origin: Origin, job_text: str) -> None:
        """Start the record of a new run. The last one's jobs stay in the ledger."""
        for path in (self._state, self._results, self._relay):
            path.unlink(missing_ok=True)
        for job in self.ledger.jobs():
            if job.role == DRIVER:
                self.ledger.enter(replace(job, role=FORMER_DRIVER))
        write_private(self.snapshot, job_text)
        write_json(self._origin, asdict(origin))

    @contextlib.contextmanager
    def undone_if_refused(self) -> Iterator[None]:
        """Bring the last run's record back, if the block ends with a job that was not taken."""
        paths = self._origin, self._state, self._results, self._relay, self.snapshot
        earlier = {
            path: path.read_text(errors="surrogateescape") for path in paths if path.exists()
        }
        try:
            yield
        except InputError:
            for path in paths:
                if path in earlier:
                    write_private(path, earlier[path])
                else:
                    path.unlink(missing_ok=True)
            raise

    def _lease(self, role: str) -> Lease:
        return Lease(LocalFolder(str(self.folder)), f"{role}.lease")

    def driver(self) -> Holder | None:
        """The process that last drove the run, unless it has ended in good order."""
        return self._lease(DRIVER).holder()

    @contextlib.contextmanager
    def held(self, role: str, say: Say) -> Iterator[None]:
        """Hold the lease that makes this process the job's only driver or submitter, and log."""
        try:
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            raise InputError(f"Cannot keep logs in {self.folder}: {error.strerror}.") from None
        with contextlib.ExitStack() as stack:
            stack.enter_context(log.in_file(self.log))
            try:
                stack.enter_context(self._lease(role).held(say))
            except BusyError:
                raise InputError(f"This job has a {role} already. See `distrib status`.") from None
            yield


def records(job_file: str | None) -> list[Record]:
    """The record of a job file, or every record in the current folder."""
    found = [Record.of(job_file)] if job_file else [Record(path) for path in sorted(RUNS.glob("*"))]
    started = [record for record in found if record.origin()]
    if started:
        return started
    subject = f"{job_file} has not" if job_file else "No job has"
    raise InputError(
        f"{subject} been submitted from this folder. Go to the folder where `distrib submit` "
        "was run."
    )
