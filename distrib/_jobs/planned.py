"""One step of a job: what is known of it beforehand, and doing it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

from distrib._base.errors import ClusterError, DistribError, resumable
from distrib._commands.base.display import Data
from distrib._commands.base.step import Step
from distrib._compute.estimates import Estimate
from distrib._engine.runner import SMALL_WORK, Runner
from distrib._jobs.kept import Kept, stamp_of
from distrib._stores.places import folder_at
from distrib._stores.target import BuildTarget


class Outcome(NamedTuple):
    """What has come of a step."""

    results: list[Data]
    stamp: str | None  # under which they are to be kept; None if they are not


def perform(step: Step[Any], output: str | None, runner: Runner) -> Outcome:
    """Do a step. If it fails, each of its matrices gets the error as its result."""
    try:
        with resumable():
            results = [result.to_json() for result in step.work(runner)]
            return Outcome(results, stamp_of(step, output))
    except ClusterError:
        raise
    except DistribError as error:
        failure = {"ok": False, "store": step.path, "error": str(error)}
        return Outcome(
            [{"recipe": x.recipe, "order": x.order, **failure} for x in step.terms], None
        )


def has_same_data(step: Step[Any]) -> bool:
    """Whether the files of a step's matrices are still as they were when it opened them."""
    try:
        for term in step.terms:
            term.require_unchanged()
    except (DistribError, OSError):
        return False
    return True


@dataclass
class PlannedStep:
    """A step that is finished already, or is known to fit and to overwrite nothing."""

    step: Step[Any]
    output: str | None  # the address of what it writes
    kept_as: str | None = None  # its stamp, if an earlier run has finished it
    estimate: Estimate = Estimate()  # noqa: RUF009 - it is frozen
    is_small: bool = False  # whether it suits one worker; the estimate is then only a bound
    build_target: BuildTarget | None = None

    @classmethod
    def of(cls, step: Step[Any], kept: Kept, runner: Runner) -> PlannedStep:
        output = folder_at(step.path).address if step.path else None
        if stamp := kept.has(step, output):
            return cls(step, output, stamp)
        bound = step.bound(runner)
        if bound and bound.core_seconds <= SMALL_WORK and bound.fits(runner):
            return cls(step, output, None, bound, is_small=True, build_target=step.prepare())
        estimate = step.estimate(runner)
        build_target = step.prepare()
        estimate.require_fit(runner)
        return cls(step, output, None, estimate, build_target=build_target)
