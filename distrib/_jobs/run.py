"""Planning and running the tasks of a job."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from distrib._compute import estimates
from distrib._compute.build import cost as build_cost
from distrib._engine.runner import Runner
from distrib._errors import (
    ClusterError,
    DistribError,
    IncompleteError,
    concerning,
    resumable,
    shorten,
)
from distrib._jobs.tasks import Check, Outcome, Planned, Task


class PlannedTask(NamedTuple):
    task: Task
    planned: Planned


def prepare(tasks: list[Task], runner: Runner, *, overwrite: bool) -> list[PlannedTask]:
    """Refuse, before any work, whatever cannot fit or would overwrite something."""
    steps = []
    for task in tasks:
        with concerning(task.matrix.recipe):
            steps.append(step := PlannedTask(task, task.plan(runner, overwrite=overwrite)))
            step.planned.estimate.require_fit(runner)
    build_cost.require_disk([step.planned.site for step in steps if step.planned.site])
    return steps


def total(steps: list[PlannedTask]) -> estimates.Estimate:
    return sum((step.planned.estimate for step in steps), estimates.Estimate())


def _outcomes(step: PlannedTask) -> list[Outcome]:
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
            if not isinstance(step.task, Check):  # whose object is the report that a store keeps
                data.update(task=step.task.name, step=number, ok=not status)
            is_finished &= status != IncompleteError.exit_status
            yield Outcome(data, status)
    for step in steps if is_finished else ():
        if step.planned.forget:
            step.planned.forget()
