"""Small steps, side by side: each is done whole by one worker, in one stage for all of them.

Whatever goes wrong for a step on a worker, the driver does that step again itself. So its result,
or its error, is always the one that it would have alone.
"""

from __future__ import annotations

import bisect
import contextlib
import itertools
import math
import os
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from distrib._base.errors import InputError
from distrib._commands.base.step import Step
from distrib._compute.estimates import Estimate, Work
from distrib._engine.graph import Task, cut, task
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._engine.stage import Stage
from distrib._jobs.kept import stamp_of
from distrib._jobs.planned import Outcome, PlannedStep, has_same_data, perform
from distrib._stores.lease import Lease
from distrib._stores.local import LocalFolder
from distrib._stores.places import folder_at, is_url

FEWEST = 4  # steps; fewer are done in turn, each by all the workers

# The seconds that a step takes however small its matrix is: on its worker, more for a proof and
# for a store, and on the driver, which reads its recipe, sends it and takes in its result.
_CHECK_SECONDS = 0.003
_PROOF_SECONDS = 0.012
_STORE_SECONDS = 0.02
_DRIVER_SECONDS = 0.0005

_UNIT = 0.001  # seconds of estimated work
_SAMPLED = 20  # steps, whose estimates show how loose the bounds of all are


def _overhead(planned: PlannedStep) -> float:
    seconds = _CHECK_SECONDS
    if getattr(planned.step, "exact", False):
        seconds += _PROOF_SECONDS
    if planned.output:
        seconds += _STORE_SECONDS
    return seconds


class _Notes(Progress):
    """Collects what a step says, for the driver to show."""

    def __init__(self) -> None:
        self.lines: list[str] = []

    def say(self, text: str) -> None:
        self.lines.append(text)


class _Done(NamedTuple):
    """What a worker returns for a step. It returns None for one that the driver must do."""

    outcome: Outcome
    notes: list[str]


class _Errand(NamedTuple):
    """A step as it is sent to a worker."""

    step: Step[Any]
    output: str | None
    landmark: tuple[str, int] | None  # the path and inode of the last folder on the way to that


def _landmark(output: str | None) -> tuple[str, int] | None:
    if output is None or is_url(output):
        return None
    folder = LocalFolder(output).existing_parent()
    return str(folder), folder.stat().st_ino


def _sees(landmark: tuple[str, int] | None) -> bool:
    """Whether this host has the driver's folder there, and not a mount of its own."""
    if landmark is None:
        return True
    path, inode = landmark
    try:
        return os.stat(path).st_ino == inode
    except OSError:
        return False


def _is_true_here(planned: PlannedStep, outcome: Outcome) -> bool:
    """Whether the driver sees the data that a worker has read, and the store that it has built."""
    if not has_same_data(planned.step):
        return False
    if planned.output is None or is_url(planned.output):
        return True
    with contextlib.suppress(OSError), os.scandir(os.path.dirname(planned.output)):
        pass  # Opening a folder makes a network file system look at it afresh.
    return stamp_of(planned.step, planned.output) == outcome.stamp


@dataclass
class _Alone:
    """The payload: what a process needs to do steps by itself."""

    memory: int | None
    lease: Lease | None  # of a folder that holds all the stores

    def runner(self, progress: Progress) -> Runner:
        return Runner(memory=self.memory, progress=progress, checkpoint_folder=None)

    def _do(self, errand: _Errand) -> _Done | None:
        if errand.output and self.lease:
            self.lease.require()
        if not _sees(errand.landmark):
            return None
        notes = _Notes()
        outcome = perform(errand.step, errand.output, self.runner(notes))
        return _Done(outcome, notes.lines) if outcome.stamp else None

    def small_steps(self, errands: list[_Errand]) -> list[_Done | None]:
        return list(map(self._do, errands))


class SideBySide:
    """Some small steps that follow each other in a job."""

    def __init__(self, steps: Sequence[PlannedStep], runner: Runner) -> None:
        self.steps = steps
        sample = steps[:: math.ceil(len(steps) / _SAMPLED)]
        likely = sum(each.step.estimate(runner).core_seconds for each in sample)
        share = min(1, likely / sum(each.estimate.core_seconds for each in sample))
        seconds = [share * each.estimate.core_seconds + _overhead(each) for each in steps]
        # A step belongs to the unit of work in which it starts.
        units = (math.ceil(each / _UNIT) for each in seconds)
        self._starts = list(itertools.accumulate(units, initial=0))
        self._core_seconds = sum(seconds)

    @property
    def estimate(self) -> Estimate:
        count = len(self.steps)
        stages = Work(1, _DRIVER_SECONDS * count), Work(count, self._core_seconds)
        memory = max(each.estimate.memory for each in self.steps)
        return Estimate(stages, memory, max(each.estimate.driver_memory for each in self.steps))

    def _starting_in(self, units: range) -> Sequence[PlannedStep]:
        first = bisect.bisect_left(self._starts, units.start)
        return self.steps[first : bisect.bisect_left(self._starts, units.stop)]

    def _leased(self, stack: contextlib.ExitStack, name: str, runner: Runner) -> Lease | None:
        """Hold a lease in a folder above all the stores, by which a worker knows that folder.

        It raises InputError or OSError if there can be none.
        """
        outputs = [each.output for each in self.steps if each.output]
        if not outputs or runner.cluster is None:
            return None
        above, _, _ = os.path.commonprefix(outputs).rpartition("/")  # noqa: RUF071 - also of URLs
        folder = folder_at(above)
        if isinstance(folder, LocalFolder):
            folder.path.mkdir(parents=True, exist_ok=True)
        lease = Lease(folder, f".distrib-{name}.lease")
        stack.enter_context(lease.held(runner.progress.say))
        return lease

    def _stage(self, alone: _Alone) -> Stage[list[_Done | None]]:
        def graph(units: range, tasks: int) -> list[Task[list[_Done | None]]]:
            shares = []
            for share in cut(units, tasks):
                steps = self._starting_in(share)
                errands = [_Errand(x.step, x.output, _landmark(x.output)) for x in steps]
                shares.append(task(_Alone.small_steps, errands))
            return shares

        return Stage(
            "checking",
            alone,
            graph,
            units=self._starts[-1],
            core_seconds=self._core_seconds,
            size=len(self.steps),
            counts="matrices",
            writes=alone.lease,
            is_steady=alone.lease is None,  # A second copy of a task would find its stores busy.
        )

    def _on_workers(self, alone: _Alone, runner: Runner) -> Iterator[Outcome]:
        with contextlib.closing(self._stage(alone).rounds(runner)) as rounds:
            for units, shares in rounds:
                answers = itertools.chain.from_iterable(shares)
                for planned, done in zip(self._starting_in(units), answers, strict=True):
                    if done and _is_true_here(planned, done.outcome):
                        outcome, lines = done
                    else:
                        notes = _Notes()
                        outcome = perform(planned.step, planned.output, alone.runner(notes))
                        lines = notes.lines
                    for line in lines:
                        runner.progress.say(line)
                    yield outcome

    def outcomes(self, name: str, runner: Runner) -> Generator[Outcome, None, None]:
        """Do the steps, and yield the outcome of each in order. `name` stands for their job."""
        with contextlib.ExitStack() as stack:
            try:
                lease = self._leased(stack, name, runner)
            except (InputError, OSError):
                yield from (perform(each.step, each.output, runner) for each in self.steps)
            else:
                yield from self._on_workers(_Alone(runner.memory, lease), runner)
