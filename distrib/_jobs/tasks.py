"""What a job can ask for. Each task is planned, and perhaps refused, before any is performed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from distrib._base.errors import IncompleteError
from distrib._compute import estimates
from distrib._compute.build import build
from distrib._compute.build import cost as build_cost
from distrib._compute.check import check
from distrib._compute.check import cost as check_cost
from distrib._engine.runner import Runner
from distrib._recipes.term import Term
from distrib._searches import classify
from distrib._searches.symmetry import bliss
from distrib._stores.destination import Destination
from distrib._stores.places import folder_at
from distrib._stores.site import Site


class Outcome(NamedTuple):
    """The result for one matrix: what its command prints with --json, and its exit status."""

    data: dict[str, Any]
    exit_status: int


class Planned(NamedTuple):
    """The plan of a task: what it will cost, and the function that does it."""

    estimate: estimates.Estimate
    perform: Callable[[], list[Outcome]]
    site: Site | None = None  # of a store that it builds
    forget: Callable[[], None] | None = None  # drops its checkpoint, once the job is finished


@dataclass(frozen=True)
class Task(ABC):
    """One piece of a job's work: a command, and the matrices that it works on."""

    name: ClassVar[str]  # of its command
    matrices: tuple[Term, ...]
    path: str | None  # of the store or file that it writes

    @property
    def matrix(self) -> Term:
        """The first of its matrices, by which messages name the task."""
        return self.matrices[0]

    @abstractmethod
    def plan(self, runner: Runner, *, overwrite: bool) -> Planned: ...


@dataclass(frozen=True)
class Check(Task):
    """One matrix to check, and perhaps to store first."""

    name: ClassVar[str] = "check"
    exact: bool
    chunk: int | None

    def plan(self, runner: Runner, *, overwrite: bool) -> Planned:
        node = self.matrix.node
        site = None
        building = estimates.Estimate()
        estimates.require_order(node)
        if self.path is not None:
            site = Site(Destination(self.matrix, folder_at(self.path), self.chunk, overwrite))
            node = site.arrays[0]  # the stored matrix; any others are its factors
            building = build_cost.of_build(site)

        def perform() -> list[Outcome]:
            matrix = self.matrix
            if site is not None:
                matrix = build(site.destination, runner, planned=True).store.matrix()
            # A store that the job builds must take the report. Any other takes it if it can.
            save = True if site else None
            report = check(matrix, runner, exactly=self.exact, seed=None, save=save)
            return [Outcome(report.to_json(), 0 if report.ok else 1)]

        checking = check_cost.of_check(node, runner, exactly=self.exact, like=self.matrix.node)
        return Planned(building + checking, perform, site)


@dataclass(frozen=True)
class Classify(Task):
    """Some matrices to sort into equivalence classes."""

    name: ClassVar[str] = "classify"
    seconds: float | None

    def plan(self, runner: Runner, *, overwrite: bool) -> Planned:
        if not bliss.is_installed():  # the job's other tasks do without it
            runner.progress.say(f"A [[classify]] table will fail without {bliss.EXTRA}.")

        def perform() -> list[Outcome]:
            return [
                Outcome(each.to_json(), 0 if each.decided else IncompleteError.exit_status)
                for each in classify.classify(self.matrices, runner, self.seconds)
            ]

        return Planned(classify.estimate(self.matrices, runner, self.seconds), perform)
