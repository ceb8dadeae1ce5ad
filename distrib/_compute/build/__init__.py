"""Building a store: keep the shards that are right, and write the others."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from distrib._compute.build import cost
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.runner import Runner
from distrib._engine.stage import Graph, Stage, batches
from distrib._errors import IncompleteError
from distrib._matrices.node import Node
from distrib._stores.destination import Destination
from distrib._stores.layout import Position
from distrib._stores.lease import Lease
from distrib._stores.shards import StoredArray
from distrib._stores.site import Site, held, write_shard
from distrib._stores.store import Store
from distrib._units import counted

Work = list[tuple[StoredArray, list[Position]]]
Shard = tuple[int, Position]  # which array, and where in it

_READING = 1 / 5  # of the time of writing, to test checksums


@dataclass
class _Shards:
    """The units of a stage are some shards of some arrays."""

    work: Work
    nodes: list[Node]  # that are written into the arrays
    strict: bool = False  # whether damage raises

    @cached_property
    def _shards(self) -> list[Shard]:
        return [(k, shard) for k, (_, shards) in enumerate(self.work) for shard in shards]

    def _passing(self, units: range, test: Callable[[StoredArray, Position], bool]) -> list[Shard]:
        sound = []
        for k, shard in self._shards[units.start : units.stop]:
            try:
                sound += [(k, shard)] * test(self.work[k][0], shard)
            except IncompleteError:
                if self.strict:
                    raise
        return sound

    def test_checksums(self, units: range) -> list[Shard]:
        return self._passing(units, StoredArray.verify)

    def test_seals(self, units: range) -> list[Shard]:
        return self._passing(units, StoredArray.is_own)

    def write_shards(self, units: range, lease: Lease) -> list[Shard]:
        for k, shard in self._shards[units.start : units.stop]:
            write_shard(self.work[k][0], self.nodes[k], shard, lease)
        return []

    def join_shards(self, parts: list[list[Shard]]) -> list[Shard]:
        return [shard for part in parts for shard in part]

    def run(
        self,
        label: str,
        graph: Graph[list[Shard]],
        runner: Runner,
        share: float,
    ) -> list[Shard]:
        """`share` is the time of the stage, against that of writing."""
        arrays, found = [array for array, _ in self.work], list[Shard]()
        sizes = [sum(map(array.layout.entries, shards)) for array, shards in self.work]
        seconds = share * sum(
            cost.writing_seconds(node, array.layout) * size / node.order**2
            for node, array, size in zip(self.nodes or arrays, arrays, sizes, strict=True)
        )
        needs = [address for node in [*self.nodes, *arrays] for address in node.addresses()]
        units = sum(len(x) for _, x in self.work)
        stage = Stage(label, self, graph, units, seconds, sum(sizes), needs)
        stage.run(Checkpoint(runner), lambda _, parts: found.extend(self.join_shards(parts)))
        return found


def survey(work: Work, runner: Runner, *, strict: bool, whole: bool = True) -> list[set[Position]]:
    """The shards, of those given, that the recipe wrote. With `strict`, damage raises.

    Unless they are read `whole`, only their seals are tested, and not their checksums.
    """
    job = _Shards(work, [], strict)
    if whole:
        sound = job.run(
            "checksums", batches(_Shards.test_checksums, _Shards.join_shards), runner, _READING
        )
    else:
        sound = job.run(
            "seals", batches(_Shards.test_seals, _Shards.join_shards), runner, _READING / 20
        )
    return [{shard for which, shard in sound if which == k} for k in range(len(work))]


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
        runner.prepare(estimate.core_seconds * (_READING if site.resumes else 1))

    started = time.monotonic()
    destination.require_same_sources(written=False)
    with held(destination, approve, runner.progress.say) as site:
        work, nodes = _missing(site, runner), list(destination.nodes.values())
        missing = sum(len(shards) for _, shards in work)
        total = sum(len(array.layout.shards) for array in site.arrays)
        if missing or not site.is_finished():
            if missing < total:
                runner.progress.say(
                    f"Keeping {total - missing:,} of {counted(total, 'shard')} as right."
                )
            runner.prepare(cost.of_build(site).core_seconds * missing / total)
            site.begin()
            graph = batches(_Shards.write_shards, _Shards.join_shards, site.lease)
            _Shards(work, nodes).run("building", graph, runner, 1)
            site.finish()
    store = Store(destination.folder, site.attributes or {})
    return Built(store, missing, total - missing, time.monotonic() - started)
