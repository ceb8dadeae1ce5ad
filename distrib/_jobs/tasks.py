"""What a job can ask for. Each task is planned, and perhaps refused, before any is performed."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from distrib._compute import classify, estimates, maximize, switch
from distrib._compute.build import build
from distrib._compute.build import cost as build_cost
from distrib._compute.check import check
from distrib._compute.check import cost as check_cost
from distrib._compute.output import Output
from distrib._engine.runner import Runner
from distrib._errors import IncompleteError
from distrib._recipes.matrix import Matrix, term_of
from distrib._recipes.sums import Sum
from distrib._recipes.term import Term
from distrib._stores.destination import Destination
from distrib._stores.places import folder_at
from distrib._stores.site import Site


class Outcome(NamedTuple):
    """Of one matrix: what its command prints with --json, and that command's exit status."""

    data: dict[str, Any]
    exit_status: int


class Planned(NamedTuple):
    estimate: estimates.Estimate
    perform: Callable[[], list[Outcome]]
    site: Site | None = None  # of a store that it builds


@dataclass(frozen=True)
class Task(ABC):
    name: ClassVar[str]  # of its command
    matrices: tuple[Term, ...]
    path: str | None  # of the store or file that it writes

    @property
    def matrix(self) -> Term:
        return self.matrices[0]

    @abstractmethod
    def plan(self, runner: Runner, *, overwrite: bool) -> Planned: ...

    def _writer(self, runner: Runner, *, overwrite: bool) -> Callable[[Matrix | None], None]:
        output = self.path and Output(self.path, self.matrix, overwrite=overwrite)

        def write(found: Matrix | None) -> None:
            if output and found is not None:
                output.write(term_of(found), runner)

        return write


@dataclass(frozen=True)
class Check(Task):
    """One matrix to check, and perhaps to store first."""

    name: ClassVar[str] = "check"
    exact: bool
    chunk: int | None

    def plan(self, runner: Runner, *, overwrite: bool) -> Planned:
        node, site, building = self.matrix.node, None, estimates.Estimate()
        estimates.require_order(node)
        if self.path is not None:
            site = Site(Destination(self.matrix, folder_at(self.path), self.chunk, overwrite))
            node, building = site.arrays[0], build_cost.of_build(site)

        def perform() -> list[Outcome]:
            matrix = self.matrix
            if site is not None:
                matrix = build(site.destination, runner, planned=True).store.matrix()
            report = check(matrix, runner, exactly=self.exact, seed=None, save=bool(site) or None)
            return [Outcome(report.to_json(), 0 if report.ok else 1)]

        checking = check_cost.of_check(node, runner, exactly=self.exact)
        return Planned(building + checking, perform, site)


@dataclass(frozen=True)
class Maximize(Task):
    name: ClassVar[str] = "maximize"
    exact: bool
    seconds: float | None
    seed: int | None

    def plan(self, runner: Runner, *, overwrite: bool) -> Planned:
        estimate = maximize.estimate(self.matrix, runner, exactly=self.exact, seconds=self.seconds)
        write = self._writer(runner, overwrite=overwrite)

        def perform() -> list[Outcome]:
            found = maximize.maximize(
                self.matrix, runner, exactly=self.exact, seconds=self.seconds, seed=self.seed
            )
            write(found.matrix)
            return [Outcome(found.to_json(), 0)]

        return Planned(estimate, perform)


@dataclass(frozen=True)
class Switch(Task):
    name: ClassVar[str] = "switch"
    row_sums: list[Sum]
    seconds: float | None
    seed: int | None

    def plan(self, runner: Runner, *, overwrite: bool) -> Planned:
        estimate = switch.estimate(self.matrix, runner, self.seconds)
        switch.require_possible(self.matrix, self.row_sums)
        write = self._writer(runner, overwrite=overwrite)

        def perform() -> list[Outcome]:
            found = switch.find_switch(
                self.matrix, self.row_sums, runner, seconds=self.seconds, seed=self.seed
            )
            write(found.matrix)
            return [Outcome(found.to_json(), 0 if found else 1)]

        return Planned(estimate, perform)


@dataclass(frozen=True)
class Classify(Task):
    name: ClassVar[str] = "classify"
    seconds: float | None

    def plan(self, runner: Runner, *, overwrite: bool) -> Planned:
        def perform() -> list[Outcome]:
            return [
                Outcome(each.to_json(), 0 if each.decided else IncompleteError.exit_status)
                for each in classify.classify(self.matrices, runner, self.seconds)
            ]

        return Planned(classify.estimate(self.matrices, runner, self.seconds), perform)
