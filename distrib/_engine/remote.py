"""Tasks on Dask workers: a graph that is fed to the scheduler a few tasks at a time.

However many tasks there are, the scheduler sees a few for each worker. Each result is
handed back exactly once, however often Dask has had to run its task.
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
from collections.abc import Callable, Generator, Iterable
from functools import lru_cache
from typing import Any, TypeVar

from distrib._errors import ClusterError, DistribError, IncompleteError
from distrib._version import __version__

Task = TypeVar("Task")

_INLINE_BYTES = 2**16  # a larger job is a node of the graph, and not a part of every task
_ATTEMPTS = 5  # of Dask's own series of attempts
_LOST, _LATE = object(), object()


class Cluster:
    """A Dask client, and whatever keeps its workers alive."""

    def __init__(self, client: Any) -> None:
        self.client = client

    def tend(self) -> None:
        """Called often while tasks run. Replace lost workers, or raise a diagnosis."""

    def close(self) -> None:
        pass


@lru_cache(maxsize=2)
def _load(payload: bytes) -> Callable[[Any], Any]:
    """Unpickle a job once for each worker, so that its tables serve all of its tasks."""
    needs, job, _ = pickle.loads(payload)  # noqa: S301 - from this run's own driver
    for path in needs:
        if not os.path.exists(path):
            raise IncompleteError(
                f"The worker on {socket.gethostname()} cannot see {path}. Put stores and files "
                "on a file system that all nodes share, or on S3."
            )
    return job  # type: ignore[no-any-return]


def perform(payload: bytes, task: bytes) -> Any:
    """One task on a worker. An error is returned, so that Dask does not log it too."""
    try:
        return _load(payload)(pickle.loads(task))  # noqa: S301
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


def results(
    cluster: Cluster, job: Callable[[Task], Any], needs: list[str], tasks: Iterable[Task]
) -> Generator[tuple[Task, Any], None, None]:
    """Yield (task, result) as they come. The workers must see the paths in `needs`."""
    client, name = cluster.client, uuid.uuid4().hex
    if len(shared := pickle.dumps((needs, job, name))) > _INLINE_BYTES:
        with warnings.catch_warnings(action="ignore"):  # Dask warns of a large graph
            shared = client.submit(bytes, shared, key=f"job-{name}")
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    pending: dict[Any, tuple[Task, int]] = {}
    waiting, numbers, window = iter(tasks), itertools.count(), 0

    def submit(task: Task, attempt: int) -> None:
        key = (f"distrib-{name}", next(numbers))
        future = client.submit(_ENTRY_POINT, {"arguments": [shared, pickle.dumps(task)]}, key=key)
        pending[future] = task, attempt
        future.add_done_callback(lambda done: finished.put((done, 2)))

    try:
        for turn in itertools.count():
            if client.status != "running":
                raise ClusterError("The Dask scheduler has gone. Run again to resume.")
            cluster.tend()
            if turn % 16 == 0:
                window = 4 + 3 * sum(client.nthreads().values())
            for task in itertools.islice(waiting, max(0, window - len(pending))):
                submit(task, 1)
            if not pending:
                return
            try:
                future, patience = finished.get(timeout=0.1)
            except queue.Empty:
                continue
            if (result := _outcome(future, patience)) is _LATE:
                finished.put((future, min(2 * patience, 300)))
                continue
            task, attempt = pending.pop(future)
            if result is not _LOST:
                yield task, result
            elif attempt < _ATTEMPTS:
                submit(task, attempt + 1)
            else:
                raise IncompleteError(
                    "Workers keep dying on one task. They may lack memory: see `distrib plan`."
                )
    finally:
        if pending and client.status == "running":
            with contextlib.suppress(OSError):
                client.cancel(list(pending))
