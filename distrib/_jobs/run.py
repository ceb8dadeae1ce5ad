"""Planning and running the tasks of a job."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from distrib._base.errors import (
    ClusterError,
    DistribError,
    IncompleteError,
    concerning,
    resumable,
    shorten,
)
from distrib._compute import estimates
from distrib._compute.build import cost as build_cost
from distrib._engine.runner import Runner
from distrib._jobs.tasks import Check, Outcome, Planned, Task


class PlannedTask(NamedTuple):
    """A task together with its plan."""

    task: Task
    planned: Planned


def prepare(tasks: list[Task], runner: Runner, *, overwrite: bool) -> list[PlannedTask]:
    """Plan each task, and refuse whatever cannot fit or would overwrite something."""
    steps = []
    for task in tasks:
        with concerning(task.matrix.recipe):
            planned = task.plan(runner, overwrite=overwrite)
            planned.estimate.require_fit(runner)
        steps.append(PlannedTask(task, planned))
    build_cost.require_disk([step.planned.site for step in steps if step.planned.site])
    return steps


def total(steps: list[PlannedTask]) -> estimates.Estimate:
    """The estimate for all the tasks together."""
    return sum((step.planned.estimate for step in steps), estimates.Estimate())


def _outcomes(step: PlannedTask) -> list[Outcome]:
    """Perform a task. If it fails, each of its matrices gets the error as its outcome."""
    try:
        with resumable():
            return step.planned.perform()
    except ClusterError:
        raise
    except DistribError as error:
        failure = {"ok": False, "store": step.task.path, "error": str(error)}
        return [
            Outcome({"recipe": x.recipe, "order": x.order, **failure}, IncompleteError.exit_status)
            for x in step.task.matrices
        ]


def run(steps: list[PlannedTask], runner: Runner) -> Iterator[Outcome]:
    """Perform each task. One that fails does not stop the others."""
    runner.prepare(total(steps).core_seconds)
    is_finished = True
    for number, step in enumerate(steps, 1):
        runner.progress.announce(f"[{number}/{len(steps)}] {shorten(step.task.matrix.recipe, 40)}")
        for data, status in _outcomes(step):
            # A check's data is the report that its store keeps, so it gets no further keys.
            if not isinstance(step.task, Check):
                data.update(task=step.task.name, step=number, ok=status == 0)
            if status == IncompleteError.exit_status:
                is_finished = False
            yield Outcome(data, status)
    if is_finished:
        for step in steps:
            if step.planned.forget:
                step.planned.forget()
