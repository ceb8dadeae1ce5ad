"""The run of a job on a batch cluster, driven from a terminal or from a batch job."""

from __future__ import annotations

import contextlib
import math
import socket
import time
from dataclasses import replace
from pathlib import Path

from distrib._base import log
from distrib._base.errors import IncompleteError, InputError
from distrib._base.version import __version__
from distrib._clusters import batch
from distrib._clusters.ledger import DRIVER
from distrib._clusters.resources import Resources
from distrib._clusters.schedulers import require_commands, scheduler_for
from distrib._clusters.schedulers.base import Scheduler
from distrib._clusters.settings import ClusterTable
from distrib._clusters.spread import Nodes
from distrib._engine.progress import Progress
from distrib._jobs import status, submission
from distrib._jobs.jobfile import Job
from distrib._jobs.record import FAILED, FINISHED, STOPPED, Record
from distrib._jobs.recorder import Recorder
from distrib._jobs.run import PlannedJob, Results
from distrib._jobs.turn import Turn

_ON_A_NODE = (
    "The driver submits its workers from a compute node. Where those may not submit jobs, set "
    "`nodes` in [cluster], or use `distrib run` on a login node."
)
_FIRST_POLL = 1.0  # seconds between two looks at a job that is followed
_LAST_POLL = 30.0
_SLOWING = 1.05


def scheduler_of(table: ClusterTable, resources: Resources) -> Scheduler:
    """The job file's batch cluster. The command's options override its table."""
    scheduler = scheduler_for(
        table.model_copy(update={"dashboard": table.dashboard or resources.dashboard})
    )
    if resources.workers and not table.nodes:
        scheduler.jobs = math.ceil(resources.workers / scheduler.cores)
    if resources.memory_bytes:
        scheduler.memory = resources.memory_bytes * scheduler.cores
    return scheduler


def in_allocation(table: ClusterTable, resources: Resources) -> Resources:
    """The resources of a run on the nodes that this process has been given already."""
    scheduler = scheduler_for(table)
    nodes = Nodes(
        scheduler.interface,
        table.connect_timeout,
        table.launcher,
        scheduler.jobs * scheduler.cores,
        scheduler.python,
    )
    return replace(resources, nodes=nodes, dashboard=resources.dashboard or table.dashboard)


def _recorded(planned: PlannedJob, recorder: Recorder) -> Results:
    recorder.expect_results(planned.kept)
    with contextlib.closing(planned.results()) as results:
        for result in results:
            recorder.add(result)
            yield result
    return planned


def _log_start(job: Job) -> None:
    log.log.info("distrib %s runs %s on %s.", __version__, job.name, socket.gethostname())


def from_terminal(job: Job, table: ClusterTable, resources: Resources) -> Results:
    """Drive the job from this process, with workers in batch jobs."""
    scheduler = scheduler_of(table, resources)
    record = Record.of(job.name)
    recorder = Recorder(record, resources.progress, job.totals)
    runner = batch.runner(scheduler, record.ledger, record.folder, recorder)
    # Bad input must leave no record behind.
    require_commands(scheduler.kind)
    planned = PlannedJob(replace(job, identity=record.identity), runner)
    submission.require_workers_within_limit(scheduler, record)
    status.require_idle(record)
    with record.held(DRIVER, recorder.say):
        _log_start(job)
        submission.begin_run(record, job, scheduler)
        with recorder.kept(), runner.watched():
            return (yield from _recorded(planned, recorder))


class Submitted:
    """This process, as the driver of a submitted job."""

    def __init__(self, job: Job, table: ClusterTable, resources: Resources, folder: str) -> None:
        self._table = table
        self._record = record = Record(Path(folder))
        self._job = replace(job, identity=record.identity)
        self._recorder = recorder = Recorder(record, resources.progress, job.totals)
        self._planned: PlannedJob | None = None
        scheduler = scheduler_of(table, resources)
        if table.nodes:
            own = in_allocation(table, replace(resources, progress=recorder)).runner()
            self._runner = scheduler.runner(own.start, recorder)
        else:
            ledger = record.ledger
            self._runner = batch.runner(scheduler, ledger, record.folder, recorder, self._may_work)

    def _may_work(self) -> bool:
        """Whether the driver's job has the memory for a worker too."""
        estimate = self._planned.estimate if self._planned else None
        if estimate is None:
            return False
        room = submission.driver_memory(self._table, estimate)
        return estimate.memory + estimate.driver_memory <= room

    def _hand_on(self, turn: Turn) -> None:
        """After an interrupt, have the work go on in another job, or else record its end."""
        incomplete = IncompleteError.exit_status
        with log.in_file(self._record.log):
            try:
                successor = turn.hand_on(self._runner)
            except IncompleteError as error:
                self._recorder.conclude(STOPPED, incomplete, str(error))
                raise
            if successor is None:
                self._recorder.conclude(STOPPED, incomplete, None)
                return
            message = f"This driver's time is up. The work goes on in batch job {successor}."
            log.log.info("%s", message)
        raise IncompleteError(message)

    def results(self) -> Results:
        turn = Turn(self._record)
        recorder = self._recorder
        try:
            with (
                self._record.held(DRIVER, recorder.say),
                recorder.kept(may_go_on=True),
                self._runner.watched(),
                turn.timed(),
            ):
                _log_start(self._job)
                if not self._table.nodes:
                    require_commands(self._table.kind, _ON_A_NODE)
                self._planned = PlannedJob(self._job, self._runner)
                return (yield from _recorded(self._planned, recorder))
        except (KeyboardInterrupt, GeneratorExit):
            self._hand_on(turn)  # only now, since the next driver must find the lease free
            raise


def _follow(record: Record, progress: Progress) -> Results:
    """Wait until a submitted job is over, and yield its results."""
    pause = _FIRST_POLL
    said = None
    while now := status.status(record):
        if not now.is_live:
            yield from now.run.results
            if now.run.state == FINISHED or (now.run.state == FAILED and not now.run.message):
                return None
            is_bad_input = now.run.exit_status == InputError.exit_status
            kind = InputError if is_bad_input else IncompleteError
            raise kind(now.run.message or f"The job was {now.run.state}. Run it again to resume.")
        if now.run.message and now.run.message != said:
            said = now.run.message
            progress.say(said)
        time.sleep(pause)
        pause = min(pause * _SLOWING, _LAST_POLL)
    raise IncompleteError(f"{record.folder} was removed while its job ran.")


def submitted_and_followed(job: Job, resources: Resources, *, overwrite: bool) -> Results:
    """Put all of a job into one batch job, and wait for it. An interrupt cancels it."""
    if resources.workers or resources.memory:
        raise InputError(
            "With `nodes`, [cluster] says what the batch job gets. Leave out --workers and "
            "--memory, or add --local."
        )
    planned = submission.Submission(job, overwrite=overwrite)
    resources.progress.say(f"Submitted batch job {planned.submit(resources.progress)}.")
    try:
        return (yield from _follow(planned.record, resources.progress))
    finally:
        if (now := status.status(planned.record)) and now.is_live:
            status.cancel(now)
