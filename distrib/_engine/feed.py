"""Handing the rounds of one stage to Dask, and collecting their outputs.

A round may be sent again while it runs. Each output then has several *copies*, and the first to
arrive counts. What lies between a round's first tasks and its outputs stays on the workers.
"""

from __future__ import annotations

import asyncio
import concurrent.futures
import itertools
import pickle
import queue
import time
import warnings
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from distrib._engine.cluster import Cluster, Key
from distrib._engine.graph import Task, ordered
from distrib._engine.on_worker import ENTRY_POINT, Parcel
from distrib._engine.placement import Placement

Tag = TypeVar("Tag")
Fetching = concurrent.futures.Future[Any]  # of a task's result, from its worker

_INLINE_BYTES = 2**16  # a larger payload is a node of the graph, and not a part of every task
_FETCHES = 64  # at one time
_PAUSE_SECONDS = 0.2  # of a wait for an output, and before a fetch is tried again


@dataclass
class Round(Generic[Tag]):
    """A graph with about one task for each worker."""

    tag: Tag  # stays with the driver
    outputs: Sequence[Task[Any]]
    seconds: float  # that a task should take; infinite if that cannot be told


Rounds = Callable[[int], Round[Tag] | None]
"""Gives the next round for a number of workers, or None when no work is left."""


@dataclass(frozen=True)
class Failed:
    """What arrives in place of an output when Dask has given its task up."""

    error: BaseException | None  # None if the task was cancelled


@dataclass(eq=False)
class TaskCopy:
    """One attempt at an output: its task, and the fetching of its result."""

    future: Any  # Dask's
    fetching: Fetching
    sent: float  # by the cluster's clock

    def drop(self) -> None:
        self.fetching.cancel()
        self.future.release()


@dataclass(eq=False)
class Open(Generic[Tag]):
    """A round that has been sent. Outputs are counted by their places in it."""

    round: Round[Tag]
    number: int
    keys: dict[Task[Any], Key] = field(default_factory=dict)  # under which each was last sent
    tasks: dict[Key, Any] = field(default_factory=dict)  # all that were sent
    pending: dict[int, list[TaskCopy]] = field(default_factory=dict)
    values: dict[int, Any] = field(default_factory=dict)
    allowed: set[str] | None = None  # the workers that its latest tasks are confined to
    restarts: int = 0

    def latest_outputs(self) -> list[Key]:
        """The keys of the outputs that have not arrived."""
        return [self.keys[self.round.outputs[place]] for place in self.pending]

    def drop(self, *, keep: Collection[Key] = ()) -> None:
        """Cancel every copy whose key is not in `keep`."""
        for copies in self.pending.values():
            for copy in [x for x in copies if x.future.key not in keep]:
                copies.remove(copy)
                copy.drop()


@dataclass(frozen=True)
class Arrival(Generic[Tag]):
    """A copy of an output that has come in."""

    open: Open[Tag]
    place: int
    copy: TaskCopy
    value: Any  # the output, or the exception that its task returned, or Failed


class Feed(Generic[Tag]):
    """Sends the rounds of one stage."""

    def __init__(self, cluster: Cluster, parcel: Parcel) -> None:
        self._cluster = cluster
        self.parcel = parcel
        self._numbers = itertools.count()
        self._arrived: queue.SimpleQueue[tuple[Open[Tag], int, Fetching]] = queue.SimpleQueue()
        self._turn = asyncio.Semaphore(_FETCHES)
        self._payload_nodes: list[Any] = []  # Dask's future for each sending of a large payload
        self.pack()

    def pack(self) -> None:
        """Pickle the parcel as it is now, for the tasks that are sent from here on."""
        self._pickled = pickle.dumps(self.parcel)
        self._payload_argument: Any = self._pickled if len(self._pickled) <= _INLINE_BYTES else None

    def _key(self, name: str) -> Key:
        return f"{name}-{self.parcel.name}", next(self._numbers)

    def _payload_for_tasks(self, workers: list[str] | None) -> Any:
        if self._payload_argument is None:
            client = self._cluster.client
            key = self._key("payload")
            self._payload_argument = client.submit(bytes, self._pickled, key=key, workers=workers)
            self._payload_nodes.append(self._payload_argument)
        return self._payload_argument

    def avoid(self, placement: Placement, suspects: Collection[str]) -> set[Key]:
        """The keys of the tasks that do not depend on the suspect workers.

        If a large payload lies only with them, it is marked to be sent again.
        """
        safe = placement.safe_from(suspects)
        is_a_node = (
            self._payload_argument is not None and self._payload_argument is not self._pickled
        )
        if is_a_node and self._payload_argument.key not in safe:
            self._payload_argument = None
        return safe

    def inputs(self, rounds: Collection[Open[Tag]]) -> dict[Key, Collection[Key]]:
        """Every task of some rounds, with the keys of its inputs."""
        found: dict[Key, Collection[Key]] = {node.key: () for node in self._payload_nodes}
        for each in rounds:
            found |= {key: task.dependencies for key, task in each.tasks.items()}
        return found

    def _task(self, task: Task[Any], inputs: list[Key], workers: list[str] | None) -> Any:
        """Dask's task. If a large payload must be sent too, it goes to one of `workers`."""
        from dask import task_spec as spec  # noqa: PLC0415 - slow to import

        payload = self._payload_for_tasks(workers)
        arguments = spec.List(payload, pickle.dumps(task.call), *map(spec.TaskRef, inputs))
        names = spec.Task(None, dict, arguments=arguments)
        return spec.Task(self._key(task.name), ENTRY_POINT, names)

    def send_trial(self, each: Open[Tag], worker: str) -> TaskCopy:
        """Have a worker repeat a round's first task. The copy's result is the time it took."""

        async def timed() -> float:
            started = time.monotonic()
            await future.exception()
            return time.monotonic() - started

        first = ordered(each.round.outputs)[0]
        with warnings.catch_warnings(action="ignore"):  # Dask warns of a large graph
            task = self._task(first, [], sorted(self._cluster.usable()))
            graph = {task.key: task}
            (future,) = self._cluster.client.get(graph, [task.key], sync=False, workers=[worker])
        return TaskCopy(future, self._cluster.start(timed()), self._cluster.clock.now())

    def send(self, each: Open[Tag], allowed: set[str] | None, kept: Collection[Key] = ()) -> None:
        """Send a copy of each output that has not arrived, for some workers or for any.

        Each task is sent under a new key, unless its present key is among those `kept`.
        """
        workers = None if allowed is None else sorted(allowed)
        renewed: dict[Task[Any], Key] = {}

        def key_of(task: Task[Any]) -> Key:
            if task in each.keys and each.keys[task] in kept:
                return each.keys[task]
            if task not in renewed:
                sent = self._task(task, list(map(key_of, task.inputs)), workers)
                renewed[task] = sent.key
                each.tasks[sent.key] = sent
            return renewed[task]

        places = [k for k in range(len(each.round.outputs)) if k not in each.values]
        with warnings.catch_warnings(action="ignore"):  # Dask warns of a large graph
            keys = {place: key_of(each.round.outputs[place]) for place in places}
            wanted = {place: key for place, key in keys.items() if key not in kept}
            if not wanted:
                return
            futures = self._cluster.client.get(
                dict(each.tasks),
                list(wanted.values()),
                sync=False,
                priority=-each.number,
                workers=workers,
            )
        each.keys |= renewed
        each.allowed = allowed
        for place, future in zip(wanted, futures, strict=True):
            self._expect(each, place, future)

    def _expect(self, each: Open[Tag], place: int, future: Any) -> None:
        fetching = self._cluster.start(self._fetch(future))
        copy = TaskCopy(future, fetching, self._cluster.clock.now())
        each.pending.setdefault(place, []).append(copy)
        # The callback must not hold the copy. That would be a cycle, which keeps the output in
        # memory until the garbage collector runs, and large outputs do not make that run sooner.
        fetching.add_done_callback(lambda done: self._arrived.put((each, place, done)))

    async def _fetch(self, future: Any) -> Any:
        """The result of a task, however often Dask has to run it."""
        patience = self._cluster.timeouts.stall
        while True:
            error = await future.exception()
            if future.status in ("error", "cancelled"):
                return Failed(error)
            try:
                async with self._turn, asyncio.timeout(patience):
                    fetched = await self._cluster.fetch(future.key)
            except OSError:  # A timeout is an OSError too.
                fetched = {}
                patience *= 2
            if future.key in fetched:
                return fetched[future.key]
            await asyncio.sleep(_PAUSE_SECONDS)

    def collect(self) -> Arrival[Tag] | None:
        """Wait briefly for a copy of an output that is still wanted."""
        try:
            each, place, fetching = self._arrived.get(timeout=_PAUSE_SECONDS)
        except queue.Empty:
            return None
        copy = next((x for x in each.pending.get(place, ()) if x.fetching is fetching), None)
        if copy is None:
            return None
        try:
            value = fetching.result()
        except Exception as error:  # noqa: BLE001 - Dask's own, of many kinds
            value = Failed(error)
        return Arrival(each, place, copy, value)
