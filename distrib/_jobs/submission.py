"""Submitting a job whose driver is itself a batch job."""

from __future__ import annotations

import contextlib
import os
from dataclasses import replace

from distrib._base.errors import InputError
from distrib._base.units import format_duration, parse_size
from distrib._clusters.ledger import DRIVER, BatchJob
from distrib._clusters.schedulers import require_commands, scheduler_for
from distrib._clusters.schedulers.advice import advice_on, with_advice
from distrib._clusters.schedulers.base import Scheduler, Shape, clock, margin_of
from distrib._clusters.schedulers.queue import STUCK, NoAnswerError, Script
from distrib._clusters.settings import ClusterTable, walltime_seconds
from distrib._clusters.shell import quote
from distrib._clusters.worker_script import worker_script
from distrib._compute.estimates import Estimate
from distrib._engine.progress import Progress
from distrib._jobs import turn
from distrib._jobs.jobfile import Job
from distrib._jobs.record import Origin, Record, Relay, RunState
from distrib._jobs.run import PlannedJob
from distrib._jobs.status import require_idle

_LEAST_DRIVER_MEMORY = 10**9
_SPARE_SECONDS = 600  # of a walltime, beyond a step that must not be interrupted


def begin_run(record: Record, job: Job, scheduler: Scheduler) -> None:
    """Start the record of a new run, and end any jobs that the last one has left."""
    logs = str(scheduler.logs(record.folder))
    record.begin(Origin(os.path.abspath(job.name), logs, scheduler.kind), job.text)
    with contextlib.suppress(NoAnswerError):  # they stay in the ledger
        record.ledger.end(record.ledger.jobs())


def driver_memory(table: ClusterTable, estimate: Estimate) -> int:
    """The bytes to ask for: what the table says, or else the estimate and a quarter more."""
    if table.driver_memory:
        return parse_size(table.driver_memory)
    return max(_LEAST_DRIVER_MEMORY, estimate.driver_memory + estimate.driver_memory // 4)


def a_worker_script(scheduler: Scheduler, record: Record) -> Script:
    return worker_script(scheduler, record.ledger, record.folder, "SCHEDULER-ADDRESS")


def require_workers_within_limit(scheduler: Scheduler, record: Record) -> None:
    script = a_worker_script(scheduler, record)
    scheduler.require_within_limit(script, scheduler.walltime, "walltime")


def _shape(scheduler: Scheduler, planned: PlannedJob) -> Shape:
    """What the driver's job asks for.

    It takes turns of the user's `walltime`. Only a step that cannot resume needs a longer one.
    """
    table = scheduler.table
    walltime = scheduler.walltime
    unbroken = planned.unbroken_seconds
    ample = 60 * round((unbroken + _SPARE_SECONDS) / 60)
    if table.nodes:
        if unbroken > scheduler.lifetime:
            raise InputError(
                f"One step takes about {format_duration(unbroken)} and cannot resume, so it would "
                f'never finish. Set walltime = "{clock(ample)}" in [cluster].'
            )
        memory = scheduler.memory
        if not table.memory and not scheduler.setting("memory"):  # The first node has the driver.
            memory += planned.estimate.driver_memory
        return Shape(scheduler.cores, memory, walltime, table.nodes)
    if table.driver_walltime:
        walltime = walltime_seconds(table.driver_walltime)
    elif unbroken > scheduler.lifetime:
        walltime = ample
    return Shape(1, driver_memory(table, planned.estimate), walltime)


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
        self._table = table
        self._overwrite = overwrite
        self._scheduler = scheduler_for(table)
        self.record = Record.of(job.name)
        self.logs = self._scheduler.logs(self.record.folder)
        runner = self._scheduler.runner(None, Progress())
        self._planned = PlannedJob(replace(job, identity=self.record.identity), runner)
        self.seconds = self._planned.estimate.seconds(runner)
        self._shape = _shape(self._scheduler, self._planned)

    @property
    def takes_turns(self) -> bool:
        """Whether the work is expected to outlast the first driver."""
        walltime = self._shape.walltime
        return self._scheduler.has_time_limit and self.seconds > walltime - margin_of(walltime)

    def _driver_script(self) -> Script:
        table = self._table
        arguments = ["run", str(self.record.snapshot), "--record", str(self.record.folder)]
        if self._overwrite:
            arguments.append("--overwrite")
        is_timed = self._scheduler.has_time_limit or table.driver_walltime
        lines = turn.shell_lines(self._shape.walltime if is_timed else None)
        if table.launcher or (table.kind == "slurm" and self._shape.nodes > 1):
            lines.append(f"# The driver starts its workers with: {table.launcher or 'srun'}")
        elif table.nodes:  # Each node that runs this script keeps its own workers.
            arguments += ["--workers", str(self._shape.cores)]
        lines.append(
            f"exec {self._scheduler.python} -P -m distrib {' '.join(map(quote, arguments))}"
        )
        name = self.record.ledger.new_name(turn.SCRIPT_NAME)
        return self._scheduler.script(
            name, "\n".join(lines), self._shape, is_driver=not table.nodes
        )

    def scripts(self) -> dict[str, str]:
        """The files of the driver's job, and of a worker job if there are any, by name."""
        files = self._driver_script().files
        if not self._table.nodes:
            files |= a_worker_script(self._scheduler, self.record).files
        return files

    def _require_within_limits(self, script: Script) -> None:
        if self._table.nodes:
            self._scheduler.require_within_limit(script, self._shape.walltime, "walltime")
            return
        require_workers_within_limit(self._scheduler, self.record)
        if self._shape.walltime > self._scheduler.walltime:
            self._scheduler.require_within_limit(script, self._shape.walltime, "driver_walltime")

    def _save_start(self, script: Script) -> None:
        """Put on record what `status` and the driver will want."""
        self.record.save_state(RunState(steps=self._job.totals))
        self.record.save_relay(Relay(script))
        with contextlib.closing(self.record.new_results()) as results:
            for result in self._planned.kept_results():
                results.add(result)

    def _require_startable(self, job: BatchJob) -> None:
        """Take a job back if the scheduler can tell at once that it is over some limit."""
        ledger = self.record.ledger
        with contextlib.suppress(NoAnswerError):
            (sighting,) = ledger.survey([job])
            if sighting.state == STUCK and advice_on(sighting.reason) and ledger.cancel([job]):
                ledger.forget(job)
                raise InputError(f"The job would never start: {with_advice(sighting.reason)}")

    def submit(self, progress: Progress) -> str:
        """Queue the driver, and return its job's id."""
        record = self.record
        require_commands(self._scheduler.kind)
        script = self._driver_script()
        self._require_within_limits(script)
        with record.held("submitter", progress.say):
            require_idle(record)
            with record.undone_if_refused():
                begin_run(record, self._job, self._scheduler)
                self._save_start(script)
                destination = self._scheduler.destination(record.folder)
                job = record.ledger.submit(destination, script, DRIVER)
                self._require_startable(job)
        return job.label
