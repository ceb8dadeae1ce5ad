"""Graphs on Dask workers, fed to the scheduler a few rounds at a time.

A round's outputs are handed back together, and exactly once, however often Dask has had to
run their tasks. What lies between its first tasks and its outputs stays on the workers.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import pickle
import queue
import socket
import traceback
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Generic, TypeVar

from distrib._engine import graph
from distrib._engine.graph import Step
from distrib._engine.pace import OPEN_ROUNDS
from distrib._errors import ClusterError, DistribError, IncompleteError
from distrib._version import __version__

Tag = TypeVar("Tag")

_INLINE_BYTES = 2**16  # a larger job is a node of the graph, and not a part of every task
_ATTEMPTS = 5  # of Dask's own series of attempts
_LOST, _LATE = object(), object()


@dataclass
class Round(Generic[Tag]):
    tag: Tag  # stays with the driver
    outputs: Sequence[Step[Any]]


Rounds = Callable[[int], Round[Tag] | None]
"""The next round, for so many workers as are there; None from the end on."""


class Cluster:
    """A Dask client, and whatever keeps its workers alive."""

    def __init__(self, client: Any) -> None:
        self.client = client

    def threads(self) -> int:
        """Of the workers that are there now."""
        return sum(self.client.nthreads().values())

    def tend(self) -> None:
        """Called often while tasks run. Replace lost workers, or raise a diagnosis."""

    def close(self) -> None:
        pass


@lru_cache(maxsize=2)
def _load(payload: bytes) -> Any:
    """Unpickle a job once for each worker, so that its tables serve all of its tasks."""
    needs, job, _ = pickle.loads(payload)  # noqa: S301 - from this run's own driver
    for path in needs:
        if not os.path.exists(path):
            raise IncompleteError(
                f"The worker on {socket.gethostname()} cannot see {path}. Put stores and files "
                "on a file system that all nodes share, or on S3."
            )
    return job


def perform(payload: bytes, call: bytes, *inputs: Any) -> Any:
    """One task on a worker. An error is returned, so that Dask does not log it too."""
    if errors := [x for x in inputs if isinstance(x, Exception)]:
        return errors[0]
    try:
        return pickle.loads(call)(_load(payload), list(inputs))  # noqa: S301
    except (DistribError, OSError, MemoryError) as error:
        return error
    except BaseException:  # noqa: BLE001 - not all survive pickling, and some hang Dask's client
        return RuntimeError(f"A task failed on {socket.gethostname()}:\n{traceback.format_exc()}")


# A worker starts from this text, so that it can report that it has no distrib, or another one.
# A function would travel as bytecode, which crashes a worker of another Python version.
_ENTRY_POINT = functools.partial(
    eval,
    f"""(
    __import__("importlib").import_module({__name__!r}).perform(*arguments)
    if (theirs := "distrib " + getattr(__import__("distrib"), "__version__", "of no version")
        if __import__("importlib.util").util.find_spec("distrib") else "no distrib"
    ) == "distrib {__version__}"
    else ImportError("The worker on " + __import__("platform").node() + " has " + theirs))""",
)


def _outcome(future: Any, patience: float) -> Any:
    """The result of a task. It is _LOST if its workers kept dying, and _LATE if it is slow to
    fetch, or its worker died with it and Dask is running it again."""
    from distributed import KilledWorker  # noqa: PLC0415 - slow to import

    try:
        result = future.result(timeout=patience)
    except KilledWorker:
        return _LOST
    except TimeoutError:
        return _LATE
    except Exception as error:  # Dask's own, of many kinds
        raise ClusterError(f"Dask could not run a task: {error!r}. Run again to resume.") from error
    if isinstance(result, ImportError):
        raise ClusterError(
            f"{result}, and the driver has distrib {__version__}. Install the same "
            "version everywhere, or load it in the cluster's `prologue`."
        )
    if isinstance(result, Exception):
        raise result
    return result


@dataclass
class _Open(Generic[Tag]):
    """A round that has been submitted."""

    round: Round[Tag]
    number: int
    attempts: int = 0
    pending: dict[Any, int] = field(default_factory=dict)  # each future's place in the outputs
    values: dict[int, Any] = field(default_factory=dict)


class _Feed:
    """Submits the rounds of one job, and collects their outputs as they finish."""

    def __init__(self, client: Any, job: Any, needs: list[str]) -> None:
        self._client, self._name, self._numbers = client, uuid.uuid4().hex, itertools.count()
        self._finished: queue.SimpleQueue[tuple[_Open[Any], Any, float]] = queue.SimpleQueue()
        self._job = pickle.dumps((needs, job, self._name))
        if len(self._job) > _INLINE_BYTES:
            with warnings.catch_warnings(action="ignore"):  # Dask warns of a large graph
                self._job = client.submit(bytes, self._job, key=f"job-{self._name}")

    def submit(self, each: _Open[Any]) -> None:
        from dask.task_spec import List, Task, TaskRef  # noqa: PLC0415 - slow to import

        keys, tasks = {}, {}
        for step in graph.ordered(each.round.outputs):
            key = keys[step] = (f"{step.name}-{self._name}", next(self._numbers))
            call = pickle.dumps(step.call)
            arguments = List(self._job, call, *(TaskRef(keys[x]) for x in step.inputs))
            tasks[key] = Task(key, _ENTRY_POINT, Task(None, dict, arguments=arguments))
        wanted = [keys[step] for step in each.round.outputs]
        with warnings.catch_warnings(action="ignore"):
            futures = self._client.get(tasks, wanted, sync=False, priority=-each.number)
        each.attempts, each.values = each.attempts + 1, {}
        each.pending = {future: k for k, future in enumerate(futures)}
        for future in futures:
            future.add_done_callback(lambda done: self._finished.put((each, done, 2)))

    def collect(self) -> None:
        """Wait briefly for an output. A round whose workers kept dying starts again."""
        try:
            each, future, patience = self._finished.get(timeout=0.2)
        except queue.Empty:
            return
        if future not in each.pending:  # of an earlier attempt
            return
        if (result := _outcome(future, patience)) is _LATE:
            self._finished.put((each, future, min(2 * patience, 300)))
        elif result is not _LOST:
            each.values[each.pending.pop(future)] = result
            future.release()
        elif each.attempts < _ATTEMPTS:
            self.cancel(each)
            self.submit(each)
        else:
            raise IncompleteError(
                "Workers keep dying on one task. They may lack memory: see `distrib plan`."
            )

    def cancel(self, each: _Open[Any]) -> None:
        if each.pending and self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.cancel(list(each.pending))


def results(
    cluster: Cluster, job: Any, needs: list[str], next_round: Rounds[Tag]
) -> Generator[tuple[Tag, list[Any]], None, None]:
    """Yield each round's tag and outputs, in order. The workers must see the paths in `needs`."""
    feed, numbers = _Feed(cluster.client, job, needs), itertools.count()
    rounds: deque[_Open[Tag]] = deque()
    try:
        while True:
            if cluster.client.status != "running":
                raise ClusterError("The Dask scheduler has gone. Run again to resume.")
            cluster.tend()
            while len(rounds) < OPEN_ROUNDS and (new := next_round(cluster.threads())):
                rounds.append(_Open(new, next(numbers)))
                feed.submit(rounds[-1])
            if not rounds:
                return
            if rounds[0].pending:
                feed.collect()
            else:
                first = rounds.popleft()
                yield first.round.tag, [first.values.pop(k) for k in sorted(first.values)]
    finally:
        for each in rounds:
            feed.cancel(each)
