"""What the clusters that we start have in common: a scheduler in this process."""

from __future__ import annotations

import contextlib
import importlib.util
import logging
from typing import Any

from distrib._engine.progress import Progress
from distrib._engine.remote import Cluster
from distrib._errors import InputError

LOOPBACK = "127.0.0.1"
QUIET = {  # what only the dashboard needs, and costs half of an idle scheduler's time
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.scheduler.active-memory-manager.start": False,
}
WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # A worker holds few results that it could release, so a paused one might never go on.
    "DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "False",
    # Keep freed buffers, or each new one costs a page fault for every 4 kB of it.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}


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
                with dask.config.set({} if dashboard else QUIET):
                    self._cluster: Any = SpecCluster(
                        scheduler={"cls": Scheduler, "options": options}, security=security
                    )
            except RuntimeError as error:
                cause = error.__cause__ or error
                raise InputError(f"Cannot start a Dask scheduler: {cause}") from None
            super().__init__(
                Client(
                    self._cluster, security=security, set_as_default=False, direct_to_workers=True
                )
            )
            self._silence = silence.pop_all()
        self.address: str = self._cluster.scheduler_address
        if dashboard:
            progress.say(f"Dashboard: {self.client.dashboard_link}")

    def threads(self) -> int:
        return int(self._cluster.scheduler.total_nthreads)

    def connected(self) -> list[str]:
        """The names of the workers."""
        return [str(name) for name in list(self._cluster.scheduler.aliases)]

    def close(self) -> None:
        with self._silence, contextlib.suppress(OSError):
            self.client.close()
            self._cluster.close()
