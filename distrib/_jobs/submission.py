"""Submitting a job whose driver is itself a batch job."""

from __future__ import annotations

import contextlib
import os

from distrib._base.errors import InputError
from distrib._base.units import parse_size
from distrib._clusters import batch
from distrib._clusters.ledger import DRIVER
from distrib._clusters.schedulers import require_commands, scheduler_for
from distrib._clusters.schedulers.base import Scheduler, Shape
from distrib._clusters.schedulers.queue import NoAnswerError, Script
from distrib._clusters.schedulers.shell import quote
from distrib._clusters.settings import ClusterTable, walltime_seconds
from distrib._clusters.worker_script import worker_script
from distrib._engine.progress import Progress
from distrib._jobs.jobfile import Job
from distrib._jobs.record import Origin, Record
from distrib._jobs.run import PlannedJob
from distrib._jobs.status import require_idle

_LEAST_DRIVER_MEMORY = 10**9
_SPARE_MINUTES = 10  # of the driver's walltime, beyond twice the estimate


def begin_run(record: Record, job: Job, scheduler: Scheduler) -> None:
    """Start the record of a new run, and end any jobs that the last one has left."""
    logs = str(scheduler.logs(record.folder))
    record.begin(Origin(os.path.abspath(job.name), logs, scheduler.kind), job.text)
    with contextlib.suppress(NoAnswerError):  # they stay in the ledger
        record.ledger.end(record.ledger.jobs())


def _driver_memory(table: ClusterTable, estimated: int) -> int:
    """The bytes to ask for: what the table says, or else the estimate and a quarter more."""
    if table.driver_memory:
        return parse_size(table.driver_memory)
    return max(_LEAST_DRIVER_MEMORY, estimated + estimated // 4)


def _driver_walltime(table: ClusterTable, estimated: float, of_workers: int) -> int:
    """The seconds to ask for: what the table says, or else ample time and no less than a worker."""
    if table.driver_walltime:
        return walltime_seconds(table.driver_walltime)
    minutes = _SPARE_MINUTES + int(2 * estimated / 60)
    return max(of_workers, 60 * minutes)


class Submission:
    """A validated and planned job, ready for the queue."""

    def __init__(self, job: Job, *, overwrite: bool) -> None:
        table = job.cluster
        if table is None or table.kind == "local":
            raise InputError(
                f"{job.name} names no batch cluster. Add a [cluster] table with "
                'kind = "slurm" or another, or use `distrib run`.'
            )
        self._job = job
        self._overwrite = overwrite
        self._scheduler = scheduler_for(table)
        self._record = Record.of(job.name)
        self.logs = self._scheduler.logs(self._record.folder)
        runner = batch.runner(self._scheduler, self._record.ledger, self._record.folder, Progress())
        estimate = PlannedJob(job, runner).estimate
        self.seconds = estimate.seconds(runner)
        memory = _driver_memory(table, estimate.driver_memory)
        walltime = _driver_walltime(table, self.seconds, self._scheduler.walltime)
        self.driver = Shape(cores=1, memory=memory, walltime=walltime)

    def _driver_script(self) -> Script:
        arguments = ["run", str(self._record.snapshot), "--record", str(self._record.folder)]
        if self._overwrite:
            arguments.append("--overwrite")
        command = f"exec {self._scheduler.python} -P -m distrib {' '.join(map(quote, arguments))}"
        name = self._record.ledger.new_name("distrib-driver")
        return self._scheduler.script(name, command, self.driver, is_driver=True)

    def scripts(self) -> dict[str, str]:
        """The files of the driver's job and of a worker job, by name."""
        record = self._record
        worker = worker_script(self._scheduler, record.ledger, record.folder, "SCHEDULER-ADDRESS")
        return self._driver_script().files | worker.files

    def submit(self, progress: Progress) -> str:
        """Queue the driver, and return its job's id."""
        record = self._record
        require_commands(self._scheduler.kind)
        script = self._driver_script()
        with record.held("submitter", progress.say):
            require_idle(record)
            begin_run(record, self._job, self._scheduler)
            try:
                return record.ledger.submit(self._scheduler, script, DRIVER, self.logs).label
            except InputError:
                record.abandon()
                raise
