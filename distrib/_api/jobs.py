"""The commands that take a job file, and `plan`, which takes a target too."""

from __future__ import annotations

from collections.abc import Generator
from dataclasses import replace
from typing import Any, NamedTuple

from distrib._api.selection import Selection
from distrib._clusters.resources import Resources
from distrib._compute.plan import predict, predict_search
from distrib._errors import InputError, concerning
from distrib._jobs import jobfile, launch
from distrib._jobs.tasks import Check, Outcome


class Run(NamedTuple):
    checks: int
    outcomes: Generator[Outcome, None, None]  # the work is done as these are taken


def run(
    job_file: str, resources: Resources, *, overwrite: bool, local: bool, record: str | None
) -> Run:
    job = jobfile.load(job_file)
    job = replace(job, cluster=None) if local else job
    outcomes = launch.outcomes(job_file, job, resources, overwrite=overwrite, folder=record)
    return Run(sum(isinstance(task, Check) for task in job.tasks), outcomes)


def plan(
    target: Selection, store: str | None, resources: Resources, *, exact: bool, chunk: int | None
) -> Generator[dict[str, Any], None, None]:
    name = str(target.target)
    if is_job := name.lower().endswith(".toml"):
        if store or exact or chunk:
            raise InputError("A job file says its own store, exact and chunk. Leave them out here.")
        job = jobfile.load(name)
    else:
        job = jobfile.Job("", [Check((m,), store, exact, chunk) for m in target.all()], None)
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
