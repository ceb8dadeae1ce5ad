"""The part of the engine that runs on a worker."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import pickle
import socket
import sys
import threading
import time
import traceback
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from distrib._base import compiling
from distrib._base.errors import DistribError, machine_failure
from distrib._base.version import __version__
from distrib._base.waits import Wait, waits_of_this_thread
from distrib._engine.graph import Call
from distrib._stores.folders import UnavailableError
from distrib._stores.lease import Lease
from distrib._stores.snapshot import OtherDataError, Snapshot

# A worker forgets a payload after so long, since its driver may have been killed
_IDLE_SECONDS = 30.0
_KEPT_PAYLOADS = 2
COMPILING = "distrib-compiling"  # the topic of an event of Dask's


@dataclass
class Parcel:
    """A payload and the data that it uses, as they are pickled for the workers."""

    payload: Any
    reads: Sequence[Snapshot] = ()  # the very objects through which the payload reads
    writes: Lease | None = None  # of the store that it writes
    # The name keeps a worker from reusing an equal payload of an earlier run, with stale listings.
    name: str = field(default_factory=lambda: uuid.uuid4().hex)


class _PayloadCache:
    """The last payloads, unpickled once, so that their tables serve all of their tasks."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._parcels: dict[bytes, Parcel] = {}  # from the least recently used on
        self._used = 0.0

    def open(self, pickled: bytes) -> Parcel:
        with self._lock:
            was_empty = not self._parcels
            parcel = self._parcels.pop(pickled, None)
            if parcel is None:
                parcel = pickle.loads(pickled)  # noqa: S301 - from this run's own driver
            self._parcels[pickled] = parcel
            if len(self._parcels) > _KEPT_PAYLOADS:
                del self._parcels[next(iter(self._parcels))]
            self._used = time.monotonic()
            if was_empty:
                threading.Thread(target=self._clear_when_idle, daemon=True).start()
            return parcel

    def _clear_when_idle(self) -> None:
        while True:
            time.sleep(_IDLE_SECONDS)
            with self._lock:
                if time.monotonic() > self._used + _IDLE_SECONDS:
                    self._parcels.clear()
                    return


_payloads = _PayloadCache()
_task_waits: dict[int, list[Wait]] = {}  # of each thread that runs a task


def _report_compiling() -> None:
    with contextlib.suppress(ValueError):  # in a thread that no worker has started
        sys.modules["distributed"].get_worker().log_event(COMPILING, socket.gethostname())


def _require_leased_store(lease: Lease) -> None:
    """Raise OtherDataError unless this host sees the store that the driver has leased."""
    address = lease.folder.address
    if not lease.folder.names():
        raise OtherDataError.at(lease.folder, address, f"cannot see {address}")
    if not lease.is_ours():
        problem = f"has another copy of {address} than the one that is being built"
        raise OtherDataError.at(lease.folder, address, problem)


def _run(parcel: Parcel, call: Call, inputs: list[Any]) -> Any:
    """The result of a call, made while this host saw the driver's data."""
    for snapshot in parcel.reads:
        snapshot.confirm()
    try:
        with compiling.reported_to(_report_compiling):
            return call(parcel.payload, inputs)
    except UnavailableError:  # S3 is down, so reading the lease would fail too.
        raise
    except Exception:
        if parcel.writes:
            _require_leased_store(parcel.writes)
        raise


def perform(pickled: bytes, call: bytes, *inputs: Any) -> Any:
    """Run one task. An error is returned and not raised, so that Dask does not log it too."""
    for result in inputs:
        if isinstance(result, Exception):
            return result
    _task_waits[threading.get_ident()] = waits_of_this_thread()
    try:
        return _run(_payloads.open(pickled), pickle.loads(call), list(inputs))  # noqa: S301
    except DistribError as error:
        return error
    except (OSError, MemoryError) as error:
        return machine_failure(error, socket.gethostname())
    except BaseException:  # noqa: BLE001 - Some errors cannot be pickled, or hang Dask's client.
        return RuntimeError(f"A task failed on {socket.gethostname()}:\n{traceback.format_exc()}")
    finally:
        del _task_waits[threading.get_ident()]


# A worker starts from this text, so that it can report that it has no distrib, or another one.
# A function would travel as bytecode, which crashes a worker of another Python version.
_INSTALLED = """(
    "distrib " + getattr(__import__("distrib"), "__version__", "of no version")
    if __import__("importlib.util").util.find_spec("distrib") else "no distrib")"""
_PERFORM = f'__import__("importlib").import_module({__name__!r}).perform(*arguments)'
_REFUSE = f'ImportError("The worker on " + __import__("platform").node() + " has " + {_INSTALLED})'
ENTRY_POINT = functools.partial(
    eval, f'{_PERFORM} if {_INSTALLED} == "distrib {__version__}" else {_REFUSE}'
)


def is_abandoned() -> bool:
    """Whether this thread runs a Dask task that nobody waits for any more."""
    if "distributed" not in sys.modules:
        return False
    try:
        worker = sys.modules["distributed"].get_worker()
        task = worker.state.tasks.get(worker.get_current_task())
    except (ValueError, KeyError):  # it runs no task
        return False
    return task is None or task.state == "cancelled"


class Reply(NamedTuple):
    """A worker's answer to a health check."""

    host: str
    unreached: list[str]  # of the peers that it was to try
    wait: str | None  # what one of its tasks is waiting for


def _innermost_wait() -> str | None:
    innermost = (wait.what for waits in _task_waits.copy().values() for wait in waits[-1:])
    return next(innermost, None)


async def answer_health_check(peers: list[str], patience: float, dask_worker: Any) -> Reply:
    """Try to reach some peers, and report. It needs no thread."""

    async def reaches(peer: str) -> bool:
        try:
            await asyncio.wait_for(dask_worker.rpc(peer).ping(), patience)
        except OSError:  # A timeout is an OSError too.
            return False
        return True

    reached = await asyncio.gather(*map(reaches, peers))
    unreached = [peer for peer, ok in zip(peers, reached, strict=True) if not ok]
    return Reply(socket.gethostname(), unreached, _innermost_wait())
