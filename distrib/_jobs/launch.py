"""One run of a job file, on whatever the file, the options and the allocation ask for."""

from __future__ import annotations

from dataclasses import replace

from distrib._base import machine
from distrib._base.units import parse_size
from distrib._clusters import allocation, ranks
from distrib._clusters.resources import Resources
from distrib._clusters.settings import ClusterTable
from distrib._engine.runner import Runner
from distrib._jobs.jobfile import Job
from distrib._jobs.run import PlannedJob, Results


def _has_allocation(table: ClusterTable, resources: Resources) -> bool:
    """Whether this process has been given the nodes for a batch job, and so is to submit none."""
    if ranks.driven() or (table.nodes and machine.is_in_batch_job()):
        return True
    return not resources.workers and bool(allocation.slurm_cores())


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


def _run_here(job: Job, resources: Resources) -> Results:
    if job.cluster and (job.cluster.nodes or 1) > 1 and not resources.scheduler:
        resources.progress.say(
            "This runs on the nodes that it has been given, whatever `nodes` says. "
            "`distrib submit` asks for a batch job of its own."
        )
    runner = runner_for(job, resources)
    with runner.watched():
        planned = PlannedJob(job, runner)
        yield from planned.results()
    return planned


def results(
    job: Job, resources: Resources, folder: str | None, *, overwrite: bool = False
) -> Results:
    """Run a job, and yield the result for each matrix.

    `folder` is given when this process is the driver of a submitted job, and holds its record.
    """
    for note in job.notes:
        resources.progress.say(note)
    table = job.cluster if folder else _batch_table(job, resources)
    if table is None:
        return _run_here(job, resources)

    from distrib._jobs import batch_run  # noqa: PLC0415 - imports Dask

    if folder:
        return batch_run.Submitted(job, table, resources, folder).results()
    if table.nodes:
        return batch_run.submitted_and_followed(job, resources, overwrite=overwrite)
    return batch_run.from_terminal(job, table, resources)
