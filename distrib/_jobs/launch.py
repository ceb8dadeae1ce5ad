"""One run of a job file, on whatever the file and the options ask for."""

from __future__ import annotations

import math
import socket
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from distrib._base.log import log
from distrib._base.units import parse_size
from distrib._base.version import __version__
from distrib._clusters.resources import Resources
from distrib._clusters.settings import ClusterTable
from distrib._commands.base.display import Data
from distrib._engine.runner import Runner
from distrib._jobs.jobfile import Job
from distrib._jobs.run import PlannedJob

if TYPE_CHECKING:
    from distrib._clusters.schedulers.base import Scheduler

_ON_A_NODE = (
    "The driver submits its workers from a compute node. Where those may not submit jobs, use "
    "`distrib run` on a login node."
)


def _is_batch(job: Job, resources: Resources) -> bool:
    return job.cluster is not None and job.cluster.kind != "local" and not resources.scheduler


def _scheduler(table: ClusterTable, resources: Resources) -> Scheduler:
    """The job file's batch cluster. The command's options override its table."""
    from distrib._clusters.schedulers import scheduler_for  # noqa: PLC0415 - imports Dask

    scheduler = scheduler_for(
        table.model_copy(update={"dashboard": table.dashboard or resources.dashboard})
    )
    if resources.workers:
        scheduler.jobs = math.ceil(resources.workers / scheduler.cores)
    if resources.memory_bytes:
        scheduler.memory = resources.memory_bytes * scheduler.cores
    return scheduler


def _local_resources(table: ClusterTable, resources: Resources) -> Resources:
    """The command's options, with a local cluster's table filling in those that are not given."""
    cores = table.cores or 1
    workers = resources.workers
    if not workers and (table.jobs or table.cores):
        workers = (table.jobs or 1) * cores
    memory = resources.memory or None
    if not memory and table.memory:
        memory = parse_size(table.memory) // cores  # the table gives that of a whole job
    dashboard = resources.dashboard or table.dashboard
    return replace(resources, workers=workers, memory=memory, dashboard=dashboard)


def runner_for(job: Job, resources: Resources) -> Runner:
    """The runner of a job. That of a job for a batch cluster serves only for planning."""
    if job.cluster is None or resources.scheduler:
        return resources.runner()
    if _is_batch(job, resources):
        return _scheduler(job.cluster, resources).runner(None, resources.progress)
    return _local_resources(job.cluster, resources).runner()


def results(job: Job, resources: Resources, folder: str | None) -> Generator[Data, None, None]:
    """Run a job, and yield the result for each matrix.

    `folder` is given when this process is the driver of a submitted job, and holds its record.
    """
    for note in job.notes:
        resources.progress.say(note)
    if job.cluster is None or not _is_batch(job, resources):
        runner = runner_for(job, resources)
        with runner.watched():
            yield from PlannedJob(job, runner).results()
        return

    from distrib._clusters import batch  # noqa: PLC0415 - these import Dask
    from distrib._clusters.ledger import DRIVER  # noqa: PLC0415
    from distrib._clusters.schedulers import require_commands  # noqa: PLC0415
    from distrib._jobs.record import Record  # noqa: PLC0415
    from distrib._jobs.recorder import Recorder  # noqa: PLC0415
    from distrib._jobs.status import require_idle  # noqa: PLC0415
    from distrib._jobs.submission import begin_run  # noqa: PLC0415

    scheduler = _scheduler(job.cluster, resources)
    record = Record(Path(folder)) if folder else Record.of(job.name)
    recorder = Recorder(record, resources.progress, job.totals)
    runner = batch.runner(scheduler, record.ledger, record.folder, recorder)
    planned = None
    if not folder:  # bad input must leave no record behind
        require_commands(scheduler.kind)
        planned = PlannedJob(job, runner)
        require_idle(record)
    with record.held(DRIVER, recorder.say):
        log.info("distrib %s runs %s on %s.", __version__, job.name, socket.gethostname())
        if not folder:
            begin_run(record, job, scheduler)
        with recorder.kept(), runner.watched():
            if planned is None:
                require_commands(scheduler.kind, _ON_A_NODE)
                planned = PlannedJob(job, runner)
            for result in planned.results():
                recorder.add(result)
                yield result
