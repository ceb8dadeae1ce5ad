"""What `distrib plan` predicts for one matrix."""

from __future__ import annotations

from typing import Any

from distrib._compute import plan
from distrib._engine.runner import Runner
from distrib._errors import InputError
from distrib._jobs.jobfile import Item
from distrib._stores.layout import Layout
from distrib._stores.places import folder_at
from distrib._stores.shards import StoredArray
from distrib._units import format_size


def of(item: Item, runner: Runner, *, stored: bool) -> dict[str, Any]:
    """With `stored`, the totals are for a build and a check of the store; else for streaming."""
    node, folder = item.matrix.node, folder_at(item.store or ".")
    stages = {"stream": plan.of_check(node, runner, exactly=item.exact)}
    whole, disk, files, problems = stages["stream"], 0, 0, []
    if stored:
        layout = Layout.choose(node.order, node.alphabet, item.chunk)
        stages["build"] = plan.of_writing(node, layout)
        stages["check"] = plan.of_check(
            StoredArray(folder, "", layout, ""), runner, exactly=item.exact
        )
        whole, disk, files = (
            stages["build"] + stages["check"],
            plan.disk(node, layout),
            plan.files(layout),
        )
        if (free := folder.free_space()) is not None and disk > free:
            problems.append(f"The disk has only {format_size(free)} free. Streaming needs none.")
    try:
        whole.require_fit(runner)
    except InputError as error:
        problems.append(str(error))
    return {
        "recipe": item.matrix.recipe,
        "order": node.order,
        "entries": node.order**2,
        "store": item.store,
        "exact": item.exact,
        "workers": runner.workers,
        "disk_bytes": disk,
        "files": files,
        **_figures(whole, runner),
        "stages": {name: _figures(estimate, runner) for name, estimate in stages.items()},
        "fits": not problems,
        "problems": problems,
    }


def _figures(estimate: plan.Estimate, runner: Runner) -> dict[str, Any]:
    return {
        "tasks": estimate.tasks,
        "worker_memory_bytes": estimate.memory,
        "driver_memory_bytes": estimate.driver_memory,
        "seconds": round(estimate.seconds(runner), 3),
    }
