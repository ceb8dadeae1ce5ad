"""What the clusters that we start have in common: a scheduler in this process."""

from __future__ import annotations

import contextlib
import importlib.util
import logging
import math
import resource
import warnings
from typing import Any

import psutil

from distrib._base.errors import InputError
from distrib._base.log import log
from distrib._base.units import counted
from distrib._engine.cluster import Cluster, Key
from distrib._engine.progress import Progress

LOOPBACK = "127.0.0.1"
QUIET = {  # what only the dashboard needs, and costs half of an idle scheduler's time
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
    # Dask always listens for HTTP, without TLS. With no routes it has nothing to tell.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
}
PYTHON_ADVICE = (
    "If the nodes need another Python, such as a container's, set it up in `prologue`, or name it "
    "in Dask's setting `jobqueue.KIND.python`."
)
_FILES_FOR_EACH_WORKER = 4  # that the driver holds open: its connections, and a pipe
_SPARE_FILES = 24  # for the scheduler, stores and checkpoints
_NO_ROUTE = (
    "Couldn't detect a suitable IP address"  # Dask then uses the host's name, which will do.
)


def raise_open_files(wanted: int) -> float:
    """Allow this process so many open files, as far as it may. Return its hard limit."""
    soft, hard = (
        math.inf if limit == resource.RLIM_INFINITY else limit
        for limit in resource.getrlimit(resource.RLIMIT_NOFILE)
    )
    if soft < wanted:
        _, unchanged = resource.getrlimit(resource.RLIMIT_NOFILE)
        with contextlib.suppress(ValueError, OSError):  # macOS has a further limit
            resource.setrlimit(resource.RLIMIT_NOFILE, (int(min(wanted, hard)), unchanged))
    return hard


def open_files(workers: int) -> int:
    """How many files this process will have open as the driver of some workers."""
    return int(psutil.Process().num_fds()) + _SPARE_FILES + _FILES_FOR_EACH_WORKER * workers


def require_open_files(workers: int, advice: str) -> None:
    """Make room for the connections of some workers, or refuse them."""
    needed = open_files(workers)
    hard = raise_open_files(2 * needed)
    if needed > hard:
        most = max(0, int(hard - open_files(0)) // _FILES_FOR_EACH_WORKER)
        raise InputError(
            f"The driver of {counted(workers, 'worker')} needs about {needed:,} open files, and "
            f"its hard limit (`ulimit -Hn`) is {hard:,}, which is enough for {most:,}. {advice}, "
            "or have that limit raised."
        )


def network_options(interface: str | None) -> dict[str, Any]:
    """The options of a scheduler that other hosts are to reach."""
    if not interface:
        return {}
    if interface not in (known := psutil.net_if_addrs()):
        raise InputError(
            f"This machine has no interface {interface}. Set `interface` in [cluster] to one of "
            f"{', '.join(known)}."
        )
    return {"interface": interface}


def interface_advice(interface: str | None) -> str:
    return (
        f"Set `interface` in [cluster] (now {interface or 'unset'}) to a network that all nodes "
        "share."
    )


def require_dashboard() -> None:
    if importlib.util.find_spec("bokeh") is None:
        raise InputError("The dashboard needs the extra `dashboard`: pip install bokeh")


class Hosted(Cluster):
    """A scheduler in a thread of this process. Its HTTP pages are on loopback only."""

    def __init__(self, options: dict[str, Any], progress: Progress, *, dashboard: bool) -> None:
        import dask  # noqa: PLC0415
        from distributed import Client, Scheduler, SpecCluster  # noqa: PLC0415 - slow to import
        from distributed.utils import silence_logging_cmgr  # noqa: PLC0415

        options = {
            "dashboard_address": f"{LOOPBACK}:0",
            "dashboard": dashboard,
            "port": 0,
            **options,
        }
        security = options.get("security")
        with contextlib.ExitStack() as silence:
            # SpecCluster's own `silence_logs` ends before its last connection does.
            for library in ("distributed", "bokeh"):
                silence.enter_context(silence_logging_cmgr(logging.CRITICAL, library))
            try:
                with dask.config.set({} if dashboard else QUIET), warnings.catch_warnings():
                    warnings.filterwarnings("ignore", _NO_ROUTE)
                    self._cluster: Any = SpecCluster(
                        scheduler={"cls": Scheduler, "options": options}, security=security
                    )
            except RuntimeError as error:
                cause = error.__cause__ or error
                raise InputError(f"Cannot start a Dask scheduler: {cause}") from None
            client = Client(self._cluster, security=security, set_as_default=False)
            super().__init__(client, progress)
            self._silence = silence.pop_all()
        self._dask_scheduler: Any = self._cluster.scheduler
        log.info("The Dask scheduler listens at %s.", self.address)
        if dashboard:
            progress.say(f"Dashboard: {self.client.dashboard_link}")

    def connected(self) -> dict[str, str]:
        """The name of each worker, by its address."""
        aliases = self._dask_scheduler.aliases.copy()  # which the scheduler's thread changes
        return {address: str(name) for name, address in aliases.items()}

    def workers(self) -> dict[str, int]:
        states = map(self._dask_scheduler.workers.get, self._dask_scheduler.aliases.copy().values())
        return {state.address: state.nthreads for state in states if state is not None}

    async def fetch(self, key: Key) -> dict[Key, Any]:
        """Fetch a result straight from a worker, which spares this process a second copy."""
        from distributed.utils_comm import gather_from_workers  # noqa: PLC0415 - slow to import

        holders = self._dask_scheduler.get_who_has([key])
        found, *_ = await gather_from_workers(holders, rpc=self.client.rpc)
        return {key: found[key]} if key in found else {}

    async def versions(self, workers: list[str]) -> dict[str, dict[str, Any]]:
        states = map(self._dask_scheduler.workers.get, workers)
        return {state.address: state.versions for state in states if state is not None}

    def dismiss(self, worker: str) -> None:
        self.progress.say(f"Giving up the silent worker on {self.hosts([worker])}.")
        self.start(self._dask_scheduler.remove_worker(worker, stimulus_id="silent"))

    def close(self) -> None:
        with self._silence, contextlib.suppress(OSError):
            self.client.close()
            self._cluster.close()
