"""Planning and running the matrices of a job."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from distrib._compute import estimates
from distrib._compute.build import build
from distrib._compute.build import cost as build_cost
from distrib._compute.check import check
from distrib._compute.check import cost as check_cost
from distrib._compute.check.report import Report
from distrib._engine.runner import Runner
from distrib._errors import (
    ClusterError,
    DistribError,
    IncompleteError,
    InputError,
    resumable,
    shorten,
)
from distrib._jobs.jobfile import Item
from distrib._stores.destination import Destination
from distrib._stores.places import folder_at
from distrib._stores.site import Site


@dataclass(frozen=True)
class Step:
    item: Item
    site: Site | None
    building: estimates.Estimate
    checking: estimates.Estimate


@dataclass(frozen=True)
class Outcome:
    item: Item
    report: Report | None = None
    error: str | None = None

    @property
    def exit_status(self) -> int:
        return IncompleteError.exit_status if self.report is None else int(not self.report.ok)

    def to_json(self) -> dict[str, Any]:
        if self.report is not None:
            return self.report.to_json()
        matrix, store = self.item.matrix, self.item.store
        return {
            "recipe": matrix.recipe,
            "order": matrix.order,
            "ok": False,
            "store": store,
            "error": self.error,
        }


def step_for(item: Item, runner: Runner, *, overwrite: bool) -> Step:
    node, site, building = item.matrix.node, None, estimates.Estimate()
    estimates.require_order(node)
    if item.store is not None:
        site = Site(Destination(item.matrix, folder_at(item.store), item.chunk, overwrite))
        node, building = site.arrays[0], build_cost.of_build(site)
    return Step(item, site, building, check_cost.of_check(node, runner, exactly=item.exact))


def prepare(items: list[Item], runner: Runner, *, overwrite: bool) -> list[Step]:
    """Refuse, before any work, whatever cannot fit or would overwrite something."""
    steps = []
    for item in items:
        try:
            steps.append(step := step_for(item, runner, overwrite=overwrite))
            (step.building + step.checking).require_fit(runner)
        except InputError as error:
            raise InputError(f"{shorten(item.matrix.recipe)}: {error}") from None
    build_cost.require_disk([step.site for step in steps if step.site])
    return steps


def total(steps: list[Step]) -> estimates.Estimate:
    return sum((step.building + step.checking for step in steps), estimates.Estimate())


def _perform(step: Step, runner: Runner) -> Report:
    matrix = step.item.matrix
    with resumable():
        if step.site is not None:
            matrix = build(step.site.destination, runner, planned=True).store.matrix()
        save = True if step.site else None
        return check(matrix, runner, exactly=step.item.exact, seed=None, save=save)


def run(steps: list[Step], runner: Runner) -> Iterator[Outcome]:
    """Build and check each matrix. One that fails does not stop the others."""
    runner.prepare(total(steps).core_seconds)
    for number, step in enumerate(steps, 1):
        runner.progress.announce(f"[{number}/{len(steps)}] {shorten(step.item.matrix.recipe, 40)}")
        try:
            yield Outcome(step.item, _perform(step, runner))
        except ClusterError:
            raise
        except DistribError as error:
            yield Outcome(step.item, error=str(error))
