"""A cluster whose workers are batch jobs."""

from __future__ import annotations

import contextlib
import threading
from pathlib import Path
from typing import Any

import psutil

from distrib._base.errors import InputError
from distrib._base.waits import waiting_for
from distrib._clusters.credentials import Credentials
from distrib._clusters.hosted import Hosted, require_dashboard
from distrib._clusters.ledger import WORKER, Ledger
from distrib._clusters.pool import WorkerPool
from distrib._clusters.schedulers.base import Scheduler
from distrib._clusters.schedulers.queue import NoAnswerError
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner

_TEND_SECONDS = 0.2


def _scheduler_options(scheduler: Scheduler) -> dict[str, Any]:
    """The options with which Dask's scheduler is started."""
    options = dict(scheduler.setting("scheduler-options") or {})
    if scheduler.interface and not options.keys() & {"host", "interface"}:
        if scheduler.interface not in (known := psutil.net_if_addrs()):
            raise InputError(
                f"This machine has no interface {scheduler.interface}. Set `interface` in "
                f"[cluster] to one of {', '.join(known)}."
            )
        options["interface"] = scheduler.interface
    return options


class Batch(Hosted):
    """Workers in batch jobs. A thread tends the jobs, so a slow queue holds no work up."""

    def __init__(
        self, scheduler: Scheduler, ledger: Ledger, folder: Path, progress: Progress
    ) -> None:
        options = _scheduler_options(scheduler)
        self.network_advice = (
            f"Set `interface` in [cluster] (now {scheduler.interface or 'unset'}) to a network "
            "that all nodes share."
        )
        with contextlib.suppress(NoAnswerError):  # they stay in the ledger
            ledger.end([job for job in ledger.jobs() if job.role == WORKER])  # of a killed driver
        self._failure: Exception | None = None
        self._ending = threading.Event()
        with contextlib.ExitStack() as undo:
            credentials = Credentials(folder) if scheduler.table.tls else None
            if credentials:
                undo.callback(credentials.close)
                options |= {"protocol": "tls", "security": credentials.identity.security()}
            super().__init__(options, progress, dashboard=scheduler.table.dashboard)
            undo.callback(super().close)
            self._pool = WorkerPool(self, scheduler, ledger, folder, credentials)
            undo.callback(self._pool.close)
            self._pool.fill()
            self._thread = threading.Thread(target=self._keep_tending, daemon=True)
            self._thread.start()
            undo.callback(self._stop_tending)
            self._undo = undo.pop_all()

    def _keep_tending(self) -> None:
        try:
            while not self._ending.wait(_TEND_SECONDS):
                self._pool.tend()
        except Exception as error:  # noqa: BLE001 - the driver's own thread raises it
            self._failure = error

    def _stop_tending(self) -> None:
        self._pool.is_ending = True
        self._ending.set()
        with waiting_for("an answer from the batch system"):
            self._thread.join()

    def keep_up(self) -> None:
        if self._failure is not None:
            raise self._failure

    def obstacle(self) -> str | None:
        return None if self.workers() else self._pool.awaited()

    def dismiss(self, worker: str) -> None:
        self._pool.write_off(self.connected().get(worker, ""))
        super().dismiss(worker)

    def close(self) -> None:
        self._undo.close()


def runner(scheduler: Scheduler, ledger: Ledger, folder: Path, progress: Progress) -> Runner:
    """A runner whose jobs are entered in a ledger, with their scripts and keys in a folder."""
    if scheduler.table.dashboard:
        require_dashboard()
    return scheduler.runner(lambda: Batch(scheduler, ledger, folder, progress), progress)
