"""The timed searches of a job. A finished one is kept until the whole job is finished."""

from __future__ import annotations

import contextlib
from abc import abstractmethod
from dataclasses import dataclass, field
from typing import Any, ClassVar

from distrib import _targets as targets
from distrib._base.errors import DistribError
from distrib._compute.estimates import Estimate
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.runner import Runner
from distrib._jobs.tasks import Outcome, Planned, Task
from distrib._recipes.matrix import Matrix, term_of
from distrib._recipes.sums import Sum
from distrib._searches import maximize, switch
from distrib._searches.output import Output
from distrib._stores.places import folder_at


@dataclass
class _Kept:
    """The outcome of a finished search, as its checkpoint holds it."""

    data: dict[str, Any] = field(default_factory=dict)
    exit_status: int = 0


@dataclass(frozen=True)
class _Search(Task):
    """A task that searches for some time, and may write the matrix that it finds."""

    seconds: float | None
    seed: int | None

    @abstractmethod
    def _estimate(self, runner: Runner) -> Estimate: ...

    @abstractmethod
    def _search(self, runner: Runner) -> tuple[Outcome, Matrix | None]: ...

    def _checkpoint(self, runner: Runner) -> Checkpoint:
        """Where the outcome is kept. It is void once the matrix or the output has changed."""
        settings = {key: x for key, x in vars(self).items() if key not in ("matrices", "path")}
        place = self.path
        files = list(self.matrix.fingerprint())
        if self.path:
            place = folder_at(self.path).address
            with contextlib.suppress(DistribError):  # the output may not be there yet
                files += targets.open_one(self.path).fingerprint()
        return Checkpoint(runner, (self.name, self.matrix.identity(), settings, place), files)

    def plan(self, runner: Runner, *, overwrite: bool) -> Planned:
        estimate = self._estimate(runner)
        earlier = self._checkpoint(runner)

        def recall() -> list[Outcome]:
            runner.progress.say("This search is kept from a run that did not finish.")
            kept = earlier.record("outcome", _Kept())
            return [Outcome(kept.data, kept.exit_status)]

        if earlier.resumed:
            return Planned(estimate, recall, forget=earlier.finish)
        output = Output(self.path, self.matrix, overwrite=overwrite) if self.path else None

        def perform() -> list[Outcome]:
            outcome, found = self._search(runner)
            if output and found is not None:
                output.write(term_of(found), runner)
            checkpoint = self._checkpoint(runner)  # anew, since the output has changed
            with checkpoint.updating():
                checkpoint.record("outcome", _Kept(*outcome))
            checkpoint.save(now=True)
            return [outcome]

        return Planned(estimate, perform, forget=earlier.finish)


@dataclass(frozen=True)
class Maximize(_Search):
    """A search for the largest excess of one matrix."""

    name: ClassVar[str] = "maximize"
    exact: bool
    units: int | None

    def _estimate(self, runner: Runner) -> Estimate:
        return maximize.estimate(
            self.matrix, runner, exactly=self.exact, units=self.units, seconds=self.seconds
        )

    def _search(self, runner: Runner) -> tuple[Outcome, Matrix | None]:
        found = maximize.maximize(
            self.matrix,
            runner,
            exactly=self.exact,
            units=self.units,
            seconds=self.seconds,
            seed=self.seed,
        )
        return Outcome(found.to_json(), 0), found.matrix


@dataclass(frozen=True)
class Switch(_Search):
    """A search for a switching of one matrix that has the given row sums."""

    name: ClassVar[str] = "switch"
    row_sums: list[Sum]

    def _estimate(self, runner: Runner) -> Estimate:
        switch.require_possible(self.matrix, self.row_sums, runner, self.seconds)
        return switch.estimate(self.matrix, runner, self.seconds)

    def _search(self, runner: Runner) -> tuple[Outcome, Matrix | None]:
        found = switch.find_switch(
            self.matrix, self.row_sums, runner, seconds=self.seconds, seed=self.seed
        )
        return Outcome(found.to_json(), 0 if found else 1), found.matrix
