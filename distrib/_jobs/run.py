"""Planning and running a job's steps. All are planned, and perhaps refused, before any runs."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Generator, Iterator
from operator import attrgetter

from distrib._base.errors import IncompleteError, concerning, shorten
from distrib._base.units import counted
from distrib._commands.base.display import Data
from distrib._commands.matrix import MatrixStep
from distrib._compute.build import cost as build_cost
from distrib._compute.estimates import Estimate
from distrib._engine.checkpoint import stem_of
from distrib._engine.runner import Runner
from distrib._jobs import side_by_side
from distrib._jobs.jobfile import Job
from distrib._jobs.kept import Kept
from distrib._jobs.planned import Outcome, PlannedStep, has_same_data, perform
from distrib._jobs.side_by_side import SideBySide
from distrib._jobs.summary import exit_status

Results = Generator[Data, None, "PlannedJob | None"]
"""Yields a job's results. It returns the job if this process has kept them, to be forgotten."""


def _labelled(planned: PlannedStep, results: list[Data]) -> list[Data]:
    """A step's results, with what its job adds to them."""
    step = planned.step
    for data in results:
        data.update(step.labels)
        if not isinstance(step, MatrixStep):
            data.update(task=step.table, step=step.number)
            data["ok"] = exit_status(data) == 0
    return results


class PlannedJob:
    """A job whose steps all fit, and overwrite nothing."""

    def __init__(self, job: Job, runner: Runner) -> None:
        self._runner = runner
        self._name = stem_of(job.identity)
        self._kept = Kept(job.identity, runner)
        self._is_finished = False
        self._steps = []
        for step in job.steps:
            with concerning(step.terms[0].recipe):
                self._steps.append(PlannedStep.of(step, self._kept, runner))
        build_cost.require_disk([each.build_target for each in self._steps if each.build_target])
        self.kept = sum(1 for each in self._steps if each.kept_as)  # steps
        self._parts: list[PlannedStep | SideBySide] = []  # of the work that is left
        left = (each for each in self._steps if not each.kept_as)
        for is_small, neighbours in itertools.groupby(left, attrgetter("is_small")):
            self._add_parts(list(neighbours), is_small=is_small)

    def _add_parts(self, steps: list[PlannedStep], *, is_small: bool) -> None:
        if is_small and len(steps) >= side_by_side.FEWEST:
            self._parts.append(SideBySide(steps, self._runner))
            return
        for each in steps:
            if is_small:
                each.estimate = each.step.estimate(self._runner)
            self._parts.append(each)

    @property
    def estimate(self) -> Estimate:
        """The estimate for all the work that is left."""
        return sum((each.estimate for each in self._parts), Estimate())

    @property
    def unbroken_seconds(self) -> float:
        """The time of the longest step that an interruption would waste, such as a search."""
        steps = (each for each in self._steps if not each.step.resumes and not each.kept_as)
        return max((each.estimate.seconds(self._runner) for each in steps), default=0)

    def kept_results(self) -> Iterator[Data]:
        """The results of earlier runs that still hold."""
        for each in self._steps:
            if each.kept_as:
                yield from _labelled(each, self._kept.results(each.kept_as))

    def _outcomes(self) -> Generator[Outcome, None, None]:
        """Do the work that is left, and yield the outcome of each of its steps."""
        runner = self._runner
        total = len(self._steps)
        done = self.kept
        for part in self._parts:
            if isinstance(part, SideBySide):
                runner.progress.announce(
                    f"[{done + 1}-{done + len(part.steps)}/{total}] small ones"
                )
                done += len(part.steps)
                yield from part.outcomes(self._name, runner)
            else:
                done += 1
                recipe = shorten(part.step.terms[0].recipe, 40)
                runner.progress.announce(f"[{done}/{total}] {recipe}")
                yield perform(part.step, part.output, runner)

    def _reuse(self, planned: PlannedStep, stamp: str) -> Outcome:
        """The kept outcome of a step, unless its data has changed since the job was planned."""
        if has_same_data(planned.step) and self._kept.has(planned.step, planned.output) == stamp:
            return Outcome(self._kept.results(stamp), None)
        return perform(planned.step, planned.output, Runner(progress=self._runner.progress))

    def results(self) -> Generator[Data, None, None]:
        """Do each step, and yield its results. One that fails does not stop the others."""
        if self.kept:
            share = f"{self.kept:,} of {counted(len(self._steps), 'step')}"
            self._runner.progress.say(f"Keeping the results of {share} from an unfinished run.")
        if self._parts:
            self._runner.prepare(self.estimate.core_seconds)
        self._is_finished = True
        with contextlib.closing(self._outcomes()) as outcomes:
            for each in self._steps:
                outcome = self._reuse(each, each.kept_as) if each.kept_as else next(outcomes)
                if outcome.stamp:
                    self._kept.add(outcome.stamp, outcome.results)
                for data in _labelled(each, outcome.results):
                    if exit_status(data) == IncompleteError.exit_status:
                        self._is_finished = False
                    yield data

    def forget(self) -> None:
        """Drop the kept results if every step has finished. Call it once the user has them all."""
        if self._is_finished:
            self._kept.forget()
