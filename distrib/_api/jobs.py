"""The commands that take a job file, and `plan`, which takes a target too."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from typing import Any, NamedTuple

from distrib._api.selection import Selection
from distrib._base.errors import InputError, concerning
from distrib._clusters.resources import Resources
from distrib._compute.plan import predict, predict_search
from distrib._jobs import jobfile, launch
from distrib._jobs.tasks import Check, Outcome, Task


class Run(NamedTuple):
    """A job that is ready to run."""

    checks: int  # how many matrices it has to check
    outcomes: Generator[Outcome, None, None]  # the work is done as these are taken


def run(
    job_file: str, resources: Resources, *, overwrite: bool, local: bool, record: str | None
) -> Run:
    """Load a job file to run. `record` is the folder of a submitted job, whose driver this is."""
    job = jobfile.load(job_file)
    if local:
        job = replace(job, cluster=None)
    outcomes = launch.outcomes(job_file, job, resources, overwrite=overwrite, folder=record)
    checks = [task for task in job.tasks if isinstance(task, Check)]
    return Run(len(checks), outcomes)


def plan(
    target: Selection, store: str | None, resources: Resources, *, exact: bool, chunk: int | None
) -> Generator[dict[str, Any], None, None]:
    """Predict the cost of each task of a job file, or of checking each matrix of a target."""
    name = str(target.target)
    is_job = name.lower().endswith(".toml")
    if is_job:
        if store or exact or chunk:
            raise InputError("A job file says its own store, exact and chunk. Leave them out here.")
        job = jobfile.load(name)
    else:
        checks: list[Task] = [Check((matrix,), store, exact, chunk) for matrix in target.all()]
        job = jobfile.Job(text="", tasks=checks, cluster=None)
    runner = launch.runner_for(job, resources)
    for task in job.tasks:
        if isinstance(task, Check):
            stored = bool(task.path) or not is_job
            yield predict(
                task.matrix, task.path, runner, exact=task.exact, chunk=task.chunk, stored=stored
            )
        else:
            with concerning(task.matrix.recipe):
                estimate = task.plan(runner, overwrite=True).estimate
            yield predict_search(task.name, task.matrices, estimate, runner)
