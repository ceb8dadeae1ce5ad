"""Stages: work in numbered units, of which each is counted once, however often it has run."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, Concatenate, Generic

from distrib._base.log import log
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.feed import Round
from distrib._engine.graph import Arguments, Payload, Result, Task, cut, task, tree
from distrib._engine.pace import Pace
from distrib._engine.runner import Runner
from distrib._stores.lease import Lease
from distrib._stores.snapshot import Snapshot

Graph = Callable[[range, int], Sequence[Task[Result]]]
"""The outputs of a round, from its units and the number of tasks that should share them."""

_MOST_OUTPUTS = 32  # of a round of batches; more are merged on the workers


def batches(
    work: Callable[Concatenate[Payload, range, Arguments], Result],
    merge: Callable[[Payload, list[Result]], Result],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> Graph[Result]:
    """The graph in which each task takes a range of units, and has a small result."""

    def graph(units: range, tasks: int) -> Sequence[Task[Result]]:
        shares = [task(work, share, *arguments, **keywords) for share in cut(units, tasks)]
        return tree(merge, shares, _MOST_OUTPUTS)

    return graph


@dataclass
class _Done:
    """How far a stage has got, as its checkpoint records it."""

    units: int = 0  # from the first on


@dataclass
class Stage(Generic[Result]):
    """A payload and a row of numbered units of work, which are run in rounds."""

    label: str
    payload: Any  # picklable; the first argument of each task
    graph: Graph[Result]
    units: int  # of about equal work
    core_seconds: float  # an estimate
    size: int  # of the whole stage, in what the progress counts
    reads: Sequence[Snapshot] = ()  # of the files and arrays that the payload reads
    counts: str = "entries"
    grain: int = 1  # the tasks that one unit can be shared among
    writes: Lease | None = None  # of the store that the payload writes
    is_steady: bool = True  # whether its units take about as long as each other

    def run(
        self, checkpoint: Checkpoint, absorb: Callable[[range, list[Result]], bool | None]
    ) -> None:
        """Hand each round's outputs to `absorb`, in order. It returns True to skip the rest."""
        done = checkpoint.record(f"{self.label} in {self.units} units", _Done())
        if done.units == self.units:
            return
        with contextlib.closing(self.rounds(checkpoint.runner, done.units)) as rounds:
            for units, outputs in rounds:
                with checkpoint.updating():
                    stop = absorb(units, outputs)
                    done.units = self.units if stop else units.stop
                if stop:
                    break
                checkpoint.save()
        log.info("Stage %r is done.", self.label)

    def rounds(
        self, runner: Runner, first: int = 0
    ) -> Generator[tuple[range, list[Result]], None, None]:
        """Yield each round's units and outputs, in order, from the unit `first` on."""
        left = range(first, self.units)
        pace = Pace(left, self.core_seconds / self.units, self.grain, runner.lifetime)

        def next_round(workers: int) -> Round[range] | None:
            units = pace.next_round(workers)
            if not units:
                return None
            tasks = max(1, workers)
            seconds = pace.estimate * len(units) / min(tasks, len(units) * self.grain)
            if not self.is_steady:
                seconds = math.inf
            return Round(units, self.graph(units, tasks), seconds)

        def shown(units: int) -> int:
            return self.size * units // self.units

        log.info("Stage %r starts at unit %d of %d.", self.label, first, self.units)
        runner.progress.begin(self.label, self.size, shown(first), self.counts)
        try:
            results = runner.run(self.payload, next_round, self.reads, self.writes)
            with contextlib.closing(results):
                for units, outputs in results:
                    yield units, outputs
                    runner.progress.advance(shown(units.stop) - shown(units.start))
        finally:
            runner.progress.end()
