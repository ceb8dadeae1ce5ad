"""One run of a job file, on whatever the file and the options ask for."""

from __future__ import annotations

import socket
from collections.abc import Generator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from distrib._clusters.resources import Resources
from distrib._clusters.settings import ClusterTable
from distrib._engine.runner import Runner
from distrib._jobs import run
from distrib._jobs.jobfile import Job
from distrib._jobs.tasks import Outcome
from distrib._log import log
from distrib._units import parse_size
from distrib._version import __version__

if TYPE_CHECKING:
    from distrib._clusters.schedulers.base import Scheduler

_ON_A_NODE = (
    "The driver submits its workers from a compute node. Where those may not submit jobs, use "
    "`distrib run` on a login node."
)


def _is_batch(job: Job, resources: Resources) -> bool:
    return job.cluster is not None and job.cluster.kind != "local" and not resources.scheduler


def _scheduler(table: ClusterTable, resources: Resources) -> Scheduler:
    """The job file's cluster, with the options laid over it."""
    from distrib._clusters.schedulers import scheduler_for  # noqa: PLC0415 - imports Dask

    scheduler = scheduler_for(
        table.model_copy(update={"dashboard": table.dashboard or resources.dashboard})
    )
    if resources.workers:
        scheduler.jobs = -(-resources.workers // scheduler.cores)
    if resources.memory_bytes:
        scheduler.memory = resources.memory_bytes * scheduler.cores
    return scheduler


def runner_for(job: Job, resources: Resources) -> Runner:
    """A runner to plan with. It also runs, unless the job is for a batch cluster."""
    if (table := job.cluster) is None or resources.scheduler:
        return resources.runner()
    if _is_batch(job, resources):
        return _scheduler(table, resources).runner(None, resources.progress)
    cores = table.cores or 1
    return replace(
        resources,
        workers=resources.workers
        or ((table.jobs or 1) * cores if table.jobs or table.cores else None),
        memory=resources.memory or (parse_size(table.memory) // cores if table.memory else None),
        dashboard=resources.dashboard or table.dashboard,
    ).runner()


def outcomes(
    job_file: str,
    job: Job,
    resources: Resources,
    *,
    overwrite: bool,
    folder: str | None,
) -> Generator[Outcome, None, None]:
    """Run a job. `folder` is the record of a submitted one, whose driver this is."""
    if job.cluster is None or not _is_batch(job, resources):
        runner = runner_for(job, resources)
        with runner.watched():
            yield from run.run(run.prepare(job.tasks, runner, overwrite=overwrite), runner)
        return

    from distrib._clusters import batch  # noqa: PLC0415 - these import Dask
    from distrib._clusters.ledger import DRIVER  # noqa: PLC0415
    from distrib._clusters.schedulers import require_commands  # noqa: PLC0415
    from distrib._jobs.record import Record  # noqa: PLC0415
    from distrib._jobs.recorder import Recorder  # noqa: PLC0415
    from distrib._jobs.status import require_idle  # noqa: PLC0415
    from distrib._jobs.submission import begin_run  # noqa: PLC0415

    scheduler = _scheduler(job.cluster, resources)
    record = Record(Path(folder)) if folder else Record.of(job_file)
    recorder = Recorder(record, resources.progress)
    runner = batch.runner(scheduler, record.ledger, record.folder, recorder)
    planned = None
    if not folder:  # bad input must leave no record behind
        require_commands(scheduler.kind)
        planned = run.prepare(job.tasks, runner, overwrite=overwrite)
        require_idle(record)
    with record.held(DRIVER, recorder.say):
        log.info("distrib %s runs %s on %s.", __version__, job_file, socket.gethostname())
        if not folder:
            begin_run(record, job_file, job, scheduler)
        with recorder.kept(), runner.watched():
            if planned is None:
                require_commands(scheduler.kind, _ON_A_NODE)
                planned = run.prepare(job.tasks, runner, overwrite=overwrite)
            for outcome in run.run(planned, runner):
                recorder.add(outcome)
                yield outcome
