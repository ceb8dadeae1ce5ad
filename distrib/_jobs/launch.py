"""One run of a job file, on whatever the file, the options and the allocation ask for."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace

from distrib._base import machine
from distrib._base.units import parse_size
from distrib._clusters import allocation, ranks
from distrib._clusters.resources import Resources
from distrib._clusters.settings import ClusterTable
from distrib._commands.base.display import Data
from distrib._engine.runner import Runner
from distrib._jobs.jobfile import Job
from distrib._jobs.run import PlannedJob


def _has_allocation(table: ClusterTable, resources: Resources) -> bool:
    """Whether this process has been given the nodes for a batch job, and so is to submit none."""
    if table.nodes and machine.is_in_batch_job():
        return True
    return not resources.workers and bool(ranks.driven() or allocation.slurm_cores())


def _batch_table(job: Job, resources: Resources) -> ClusterTable | None:
    """The job's batch cluster, if it is to submit to one."""
    table = job.cluster
    if table is None or table.kind == "local" or resources.scheduler:
        return None
    return None if _has_allocation(table, resources) else table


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
    return replace(resources, workers=workers, memory=memory, dashboard=dashboard, nodes=None)


def runner_for(job: Job, resources: Resources) -> Runner:
    """The runner of a job. That of a job which is to be submitted serves only for planning."""
    if job.cluster is None or resources.scheduler:
        return resources.runner()
    if job.cluster.kind == "local":
        return _local_resources(job.cluster, resources).runner()

    from distrib._jobs import batch_run  # noqa: PLC0415 - imports Dask

    if _batch_table(job, resources):
        return batch_run.scheduler_of(job.cluster, resources).runner(None, resources.progress)
    return batch_run.in_allocation(job.cluster, resources).runner()


def results(
    job: Job, resources: Resources, folder: str | None, *, overwrite: bool = False
) -> Generator[Data, None, None]:
    """Run a job, and yield the result for each matrix.

    `folder` is given when this process is the driver of a submitted job, and holds its record.
    """
    for note in job.notes:
        resources.progress.say(note)
    table = job.cluster if folder else _batch_table(job, resources)
    if table is None:
        runner = runner_for(job, resources)
        with runner.watched():
            yield from PlannedJob(job, runner).results()
        return

    from distrib._jobs import batch_run  # noqa: PLC0415 - imports Dask

    if folder:
        yield from batch_run.Submitted(job, table, resources, folder).results()
    elif table.nodes:
        yield from batch_run.submitted_and_followed(job, resources, overwrite=overwrite)
    else:
        yield from batch_run.from_terminal(job, table, resources)
