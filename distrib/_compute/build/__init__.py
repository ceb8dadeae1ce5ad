"""Building a store: keep the shards that are right, and write the others."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

from distrib._base.units import counted
from distrib._compute.build import cost
from distrib._compute.build.shards import Shards, survey, write
from distrib._engine.runner import Runner
from distrib._stores.destination import Destination
from distrib._stores.store import Store
from distrib._stores.target import BuildTarget, held


@dataclass(frozen=True)
class Built:
    """A finished store, and what it took to build."""

    store: Store
    written: int  # shards
    kept: int
    seconds: float

    def to_json(self) -> dict[str, Any]:
        size = sum(self.store.node.chunk_sizes().values())
        order = self.store.node.order
        return {
            "recipe": self.store.recipe,
            "order": order,
            "store": self.store.location,
            "bytes": size,
            "bits_per_entry": 8 * size / order**2,
            "shards_written": self.written,
            "shards_kept": self.kept,
            "seconds": round(self.seconds, 3),
        }


def _missing(target: BuildTarget, runner: Runner) -> Shards:
    """The shards that must be written, because they are absent or fail their checksums."""
    present: Shards = []
    for array in target.arrays:
        found = array.reopened() if target.resumes else array
        keys = found.snapshot.listing
        shards = [shard for shard in array.layout.shards if array.key(shard) in keys]
        present.append((found, shards))
    sound = survey(present, runner, strict=False)
    return [
        (array, [shard for shard in array.layout.shards if shard not in kept])
        for array, kept in zip(target.arrays, sound, strict=True)
    ]


def build(destination: Destination, runner: Runner, *, planned: bool = False) -> Built:
    """Write what a store lacks.

    `planned` says that the caller has found room for it, as a job does for all its stores.
    """

    def approve(target: BuildTarget) -> None:
        estimate = cost.of_build(target)
        if not planned:
            estimate.require_fit(runner)
            cost.require_disk([target])
        testing = sum(map(cost.testing_seconds, target.arrays))
        runner.prepare(testing if target.resumes else estimate.core_seconds)

    started = time.monotonic()
    destination.matrix.require_unchanged()
    with held(destination, approve, runner.progress.say) as target:
        work = _missing(target, runner)
        nodes = list(destination.nodes.values())
        missing = sum(len(shards) for _, shards in work)
        total = sum(len(array.layout.shards) for array in target.arrays)
        if missing or not target.is_finished():
            if missing < total:
                runner.progress.say(
                    f"Keeping {total - missing:,} of {counted(total, 'shard')} as right."
                )
            runner.prepare(cost.of_build(target).core_seconds * missing / total)
            target.begin()
            target.finish(write(work, nodes, target.lease, runner))
    store = Store(destination.folder, target.attributes or {})
    return Built(store, missing, total - missing, time.monotonic() - started)
