"""Planning and running a job's steps. All are planned, and perhaps refused, before any runs."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from distrib._base.errors import (
    ClusterError,
    DistribError,
    IncompleteError,
    concerning,
    resumable,
    shorten,
)
from distrib._commands.base.display import Data
from distrib._commands.base.step import Step
from distrib._commands.matrix import MatrixStep
from distrib._compute.build import cost as build_cost
from distrib._compute.estimates import Estimate
from distrib._engine.runner import Runner
from distrib._jobs.kept import Kept
from distrib._jobs.summary import exit_status


class PlannedStep:
    """A step that is known to fit, and to overwrite nothing."""

    def __init__(self, step: Step[Any], runner: Runner) -> None:
        self.step = step
        self.kept = Kept(step, runner) if step.is_kept else None
        self.estimate = Estimate()
        self.build_target = None  # of a store that it builds
        if not (self.kept and self.kept.results):
            self.estimate = step.estimate(runner)
            self.build_target = step.prepare()
            self.estimate.require_fit(runner)

    def _work(self, runner: Runner) -> list[Data]:
        if self.kept and self.kept.results:
            runner.progress.say("This search is kept from a run that did not finish.")
            return self.kept.results
        results = [result.to_json() for result in self.step.work(runner)]
        if self.kept:
            self.kept.save(results)
        return results

    def perform(self, runner: Runner) -> list[Data]:
        """Do the step. If it fails, each of its matrices gets the error as its result."""
        try:
            with resumable():
                return self._work(runner)
        except ClusterError:
            raise
        except DistribError as error:
            failure = {"ok": False, "store": self.step.path, "error": str(error)}
            return [{"recipe": x.recipe, "order": x.order, **failure} for x in self.step.terms]


def prepare(steps: list[Step[Any]], runner: Runner) -> list[PlannedStep]:
    """Plan each step, and refuse whatever cannot fit or would overwrite something."""
    planned = []
    for step in steps:
        with concerning(step.terms[0].recipe):
            planned.append(PlannedStep(step, runner))
    build_cost.require_disk([each.build_target for each in planned if each.build_target])
    return planned


def total(planned: list[PlannedStep]) -> Estimate:
    """The estimate for all the steps together."""
    return sum((each.estimate for each in planned), Estimate())


def run(planned: list[PlannedStep], runner: Runner) -> Iterator[Data]:
    """Perform each step. One that fails does not stop the others."""
    runner.prepare(total(planned).core_seconds)
    is_finished = True
    for number, each in enumerate(planned, 1):
        step = each.step
        runner.progress.announce(f"[{number}/{len(planned)}] {shorten(step.terms[0].recipe, 40)}")
        for data in each.perform(runner):
            data.update(step.labels)
            if not isinstance(step, MatrixStep):
                data.update(task=step.table, step=step.number)
                data["ok"] = exit_status(data) == 0
            if exit_status(data) == IncompleteError.exit_status:
                is_finished = False
            yield data
    if is_finished:
        for each in planned:
            if each.kept:
                each.kept.forget()
