"""The stages whose units are shards: testing them, and writing them."""

from __future__ import annotations

import socket
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from distrib._base.errors import IncompleteError
from distrib._compute.build import cost
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.runner import Runner
from distrib._engine.stage import Graph, Stage, batches
from distrib._matrices.node import Node
from distrib._stores.layout import Position
from distrib._stores.lease import Lease
from distrib._stores.on_file import snapshots_of
from distrib._stores.shards import StoredArray
from distrib._stores.target import write_shard

Shards = list[tuple[StoredArray, list[Position]]]
"""Some arrays, each with some of its shards."""

_SEALS = 1 / 20  # of the time to test checksums, to test seals alone


class _Done(NamedTuple):
    """A shard that has passed its test, or has been written."""

    array: int  # by its place in the work
    shard: Position
    host: str


@dataclass
class _ShardWork:
    """Tests or writes some shards. A unit of its work is one shard."""

    work: Shards
    sources: list[Node]  # of the entries of each array: itself, unless it is being written
    strict: bool = False  # whether damage raises
    lease: Lease | None = None  # of the store, if it is being written

    @cached_property
    def _units(self) -> list[tuple[int, Position]]:
        return [(k, shard) for k, (_, shards) in enumerate(self.work) for shard in shards]

    def _passing(self, units: range, test: Callable[[StoredArray, Position], bool]) -> list[_Done]:
        sound = []
        for k, shard in self._units[units.start : units.stop]:
            array, _ = self.work[k]
            try:
                if test(array, shard):
                    sound.append(_Done(k, shard, socket.gethostname()))
            except IncompleteError:
                if self.strict:
                    raise
        return sound

    def test_checksums(self, units: range) -> list[_Done]:
        return self._passing(units, lambda array, shard: array.verify(shard))

    def test_seals(self, units: range) -> list[_Done]:
        return self._passing(units, lambda array, shard: array.is_own(shard))

    def write_shards(self, units: range, lease: Lease) -> list[_Done]:
        written = []
        for k, shard in self._units[units.start : units.stop]:
            array, _ = self.work[k]
            write_shard(array, self.sources[k], shard, lease)
            written.append(_Done(k, shard, socket.gethostname()))
        return written

    def join_shards(self, parts: list[list[_Done]]) -> list[_Done]:
        return [done for part in parts for done in part]

    def run(
        self, label: str, graph: Graph[list[_Done]], runner: Runner, whole_seconds: list[float]
    ) -> list[_Done]:
        """Run one stage, given the time that all the shards of each array would take."""
        is_shared = any(array.layout.shared for array, _ in self.work)
        total = 0
        seconds = 0.0
        for (array, shards), whole in zip(self.work, whole_seconds, strict=True):
            entries = sum(map(array.layout.entries, shards))
            total += entries // array.layout.chunk**2 if is_shared else entries
            seconds += whole * entries / array.order**2
        units = sum(len(shards) for _, shards in self.work)
        reads = snapshots_of(*self.sources)
        counts = "chunks" if is_shared else "entries"
        stage = Stage(label, self, graph, units, seconds, total, reads, counts, writes=self.lease)
        found: list[_Done] = []

        def absorb(_: range, parts: list[list[_Done]]) -> None:
            found.extend(self.join_shards(parts))
            if self.lease:
                runner.has_saved_work = True

        stage.run(Checkpoint(runner), absorb)
        return found


def survey(
    work: Shards, runner: Runner, *, strict: bool, whole: bool = True
) -> list[set[Position]]:
    """The shards, of those given, that the recipe wrote. With `strict`, damage raises.

    Unless they are read `whole`, only their seals are tested, and not their checksums.
    """
    payload = _ShardWork(work, [array for array, _ in work], strict)
    seconds = [cost.testing_seconds(array) for array, _ in work]
    if whole:
        graph = batches(_ShardWork.test_checksums, _ShardWork.join_shards)
        sound = payload.run("checksums", graph, runner, seconds)
    else:
        graph = batches(_ShardWork.test_seals, _ShardWork.join_shards)
        sound = payload.run("seals", graph, runner, [_SEALS * each for each in seconds])
    return [{done.shard for done in sound if done.array == k} for k in range(len(work))]


def write(work: Shards, sources: list[Node], lease: Lease, runner: Runner) -> dict[str, str]:
    """Write the entries of some nodes into shards. Return the host that wrote each, by its key."""
    graph = batches(_ShardWork.write_shards, _ShardWork.join_shards, lease)
    arrays = [array for array, _ in work]
    seconds = list(map(cost.writing_seconds, sources, (array.layout for array in arrays)))
    written = _ShardWork(work, sources, lease=lease).run("building", graph, runner, seconds)
    return {arrays[done.array].key(done.shard): done.host for done in written}
