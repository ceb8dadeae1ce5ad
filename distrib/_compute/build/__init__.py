"""Building a store: keep the shards that are right, and write the others."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from distrib._compute.build import cost
from distrib._engine.checkpoint import Checkpoint, Stage
from distrib._engine.runner import Runner
from distrib._errors import IncompleteError
from distrib._matrices.node import Node
from distrib._stores.destination import Destination
from distrib._stores.layout import Position
from distrib._stores.shards import StoredArray
from distrib._stores.site import Site, held, write_shard
from distrib._stores.store import Store

Work = list[tuple[StoredArray, list[Position]]]
Batch = tuple[int, Sequence[Position]]  # which array, and some of its shards


@dataclass
class _Verify:
    arrays: list[StoredArray]
    strict: bool
    test: Callable[[StoredArray, Position], bool]

    def __call__(self, batch: Batch) -> list[Position]:
        sound = []
        for shard in batch[1]:
            try:
                sound += [shard] * self.test(self.arrays[batch[0]], shard)
            except IncompleteError:
                if self.strict:
                    raise
        return sound


@dataclass
class _Write:
    arrays: list[StoredArray]
    nodes: list[Node]

    def __call__(self, batch: Batch) -> None:
        for shard in batch[1]:
            write_shard(self.arrays[batch[0]], self.nodes[batch[0]], shard)


def _stage(label: str, job: Any, work: Work, nodes: list[Node]) -> Stage[Batch, Any]:
    def entries(batch: Batch) -> int:
        return sum(map(work[batch[0]][0].layout.entries, batch[1]))

    tasks = [
        (k, b) for k, (array, shards) in enumerate(work) for b in cost.batches(array.layout, shards)
    ]
    needs = [a for node in [*nodes, *(array for array, _ in work)] for a in node.addresses()]
    return Stage(label, job, tasks, entries, needs)


def survey(work: Work, runner: Runner, *, strict: bool, whole: bool = True) -> list[set[Position]]:
    """The shards, of those given, that the recipe wrote. With `strict`, damage raises.

    Unless they are read `whole`, only their seals are tested, and not their checksums.
    """
    label, test = ("checksums", StoredArray.verify) if whole else ("seals", StoredArray.is_own)
    sound: list[set[Position]] = [set() for _ in work]
    stage = _stage(label, _Verify([array for array, _ in work], strict, test), work, [])
    stage.run(Checkpoint(runner), lambda batch, found: sound[batch[0]].update(found))
    return sound


@dataclass(frozen=True)
class Built:
    store: Store
    written: int  # shards
    kept: int
    seconds: float

    def to_json(self) -> dict[str, Any]:
        size, order = (
            sum(self.store.node.chunk_sizes(self.store.listing()).values()),
            self.store.node.order,
        )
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


def _missing(site: Site, runner: Runner) -> Work:
    present: Work = []
    for array in site.arrays:
        keys = site.folder.list(f"{array.path}/c") if site.resumes else {}
        present.append(
            (array, [shard for shard in array.layout.shards if array.key(shard) in keys])
        )
    sound = survey(present, runner, strict=False)
    return [
        (array, [shard for shard in array.layout.shards if shard not in kept])
        for array, kept in zip(site.arrays, sound, strict=True)
    ]


def build(destination: Destination, runner: Runner, *, planned: bool = False) -> Built:
    """`planned` says that the caller has found room for it, as a job does for all its stores."""

    def approve(site: Site) -> None:
        estimate = cost.of_build(site)
        if not planned:
            estimate.require_fit(runner)
            cost.require_disk([site])
        # Reading checksums takes about a fifth of the time of writing.
        runner.prepare(estimate.core_seconds / (5 if site.resumes else 1))

    started = time.monotonic()
    destination.require_same_sources(written=False)
    with held(destination, approve) as site:
        work, nodes = _missing(site, runner), list(destination.nodes.values())
        missing = sum(len(shards) for _, shards in work)
        total = sum(len(array.layout.shards) for array in site.arrays)
        if missing or not site.is_finished():
            if missing < total:
                runner.progress.say(
                    f"Keeping {total - missing:,} of {total:,} shards, which are right."
                )
            runner.prepare(cost.of_build(site).core_seconds * missing / total)
            site.begin()
            stage = _stage("building", _Write(site.arrays, nodes), work, nodes)
            stage.run(Checkpoint(runner), lambda *_: None)
            site.finish()
    store = Store(destination.folder, site.attributes or {})
    return Built(store, missing, total - missing, time.monotonic() - started)
