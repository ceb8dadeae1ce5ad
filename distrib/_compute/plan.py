"""What `distrib plan` predicts for one matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from distrib._base.errors import InputError
from distrib._base.units import format_size
from distrib._compute import estimates
from distrib._compute.build import cost as build_cost
from distrib._compute.check import construction
from distrib._compute.check import cost as check_cost
from distrib._compute.check.report import CONSTRUCTION, PAIRS
from distrib._engine.runner import Runner
from distrib._recipes.term import Term
from distrib._stores.layout import Layout
from distrib._stores.places import folder_at
from distrib._stores.shared import unwritten


def predict(
    matrix: Term, store: str | None, layout: Layout | None, runner: Runner, *, exact: bool
) -> dict[str, Any]:
    """Predict a build and a check of its store if it has a layout, and else a streamed check."""
    node = matrix.node
    folder = folder_at(store or ".")
    stages = {"stream": check_cost.of_check(node, runner, exactly=exact)}
    whole = stages["stream"]
    disk = files = 0
    problems = []
    if layout:
        stages["build"] = build_cost.of_writing(node, layout)
        stages["check"] = check_cost.of_check(
            unwritten(folder, "", layout, ""), runner, exactly=exact, like=node
        )
        whole = stages["build"] + stages["check"]
        disk = build_cost.disk(node, layout)
        files = build_cost.files(layout)
        free = folder.free_space()
        if free is not None and disk > free:
            problems.append(f"The disk has only {format_size(free)} free. Streaming needs none.")
    storage: dict[str, Any] = {"store": store, "exact": exact, "disk_bytes": disk, "files": files}
    storage["shared"] = bool(layout and layout.shared)
    if exact:
        guess = check_cost.guess_for(node, runner)
        storage["proof"] = guess.name if guess else PAIRS
    shortcut = construction.shortcut(node, stages["stream"].seconds(runner))
    storage["notes"] = [shortcut] if shortcut else []
    return _prediction(matrix, whole, stages, problems, runner) | storage


def predict_symbolic(matrix: Term, runner: Runner) -> dict[str, Any]:
    """Predict a proof from the construction."""
    estimate = construction.estimate(matrix)
    found = _prediction(matrix, estimate, {"symbolic": estimate}, [], runner)
    return found | {"exact": True, "proof": CONSTRUCTION}


def predict_search(
    name: str, matrices: Sequence[Term], estimate: estimates.Estimate, runner: Runner
) -> dict[str, Any]:
    """Predict a search that a job file asks for, supposing that it takes all of its time."""
    found = _prediction(matrices[0], estimate, {name: estimate}, [], runner)
    return {**found, "matrices": len(matrices)}


def _prediction(
    matrix: Term,
    whole: estimates.Estimate,
    stages: dict[str, estimates.Estimate],
    problems: list[str],
    runner: Runner,
) -> dict[str, Any]:
    try:
        whole.require_fit(runner)
    except InputError as error:
        problems = [*problems, str(error)]
    return {
        "recipe": matrix.recipe,
        "order": matrix.order,
        "entries": matrix.order**2,
        "store": None,
        "exact": False,
        "proof": None,
        "workers": runner.workers,
        "disk_bytes": 0,
        "files": 0,
        "shared": False,
        **_figures(whole, runner),
        "stages": {name: _figures(estimate, runner) for name, estimate in stages.items()},
        "fits": not problems,
        "problems": problems,
        "notes": [],
    }


def _figures(estimate: estimates.Estimate, runner: Runner) -> dict[str, Any]:
    return {
        "tasks": sum(stage.tasks(runner) for stage in estimate.stages),
        "useful_workers": max(stage.ceiling for stage in estimate.stages),
        "worker_memory_bytes": estimate.memory,
        "driver_memory_bytes": estimate.driver_memory,
        "seconds": round(estimate.seconds(runner), 3),
    }
