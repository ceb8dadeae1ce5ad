"""A cluster whose workers are batch jobs."""

from __future__ import annotations

import contextlib
import math
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from distrib._base.timeouts import timeouts
from distrib._base.waits import waiting_for
from distrib._clusters import hosted
from distrib._clusters.credentials import Credentials
from distrib._clusters.hosted import Hosted
from distrib._clusters.ledger import WORKER, Ledger
from distrib._clusters.pool import WorkerPool
from distrib._clusters.processes import Invitation, Processes
from distrib._clusters.schedulers.base import Scheduler
from distrib._clusters.schedulers.queue import NoAnswerError
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner

_TEND_SECONDS = 0.2


def _scheduler_options(scheduler: Scheduler) -> dict[str, Any]:
    """The options with which Dask's scheduler is started."""
    options = dict(scheduler.setting("scheduler-options") or {})
    if not options.keys() & {"host", "interface"}:
        options |= hosted.network_options(scheduler.interface)
    return options


class Batch(Hosted):
    """Workers in batch jobs. A thread tends the jobs, so a slow queue holds no work up.

    A driver that has a batch job of its own `may_work`. It then keeps one worker while all the
    others wait in the queue, so that its time is not lost, and a site may run one job at a time.
    """

    def __init__(
        self,
        scheduler: Scheduler,
        ledger: Ledger,
        folder: Path,
        progress: Progress,
        *,
        may_work: bool = False,
    ) -> None:
        options = _scheduler_options(scheduler)
        hosted.require_open_files(scheduler.jobs * scheduler.processes, "Use fewer `jobs`")
        self.network_advice = hosted.interface_advice(scheduler.interface)
        self._own_worker: Processes | None = None
        self._patience = min(timeouts().stall, scheduler.lifetime / 8) if may_work else math.inf
        self._idle_since = time.monotonic()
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
            key, certificate = credentials.identity if credentials else (None, None)
            self._invitation = Invitation(self.address, key, certificate, scheduler.interface)
            undo.callback(self._end_own_worker)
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
                self._tend_own_worker()
        except Exception as error:  # noqa: BLE001 - the driver's own thread raises it
            self._failure = error

    def _tend_own_worker(self) -> None:
        now = time.monotonic()
        if self._pool.has_workers():
            self._idle_since = now
            self._end_own_worker()
            return
        if self._own_worker:
            self._own_worker.replace_ended(are_well=bool(self.connected()))
            return
        self.waited += _TEND_SECONDS
        if now > self._idle_since + self._patience and self._pool.is_waiting_in_queue():
            self.progress.say("The driver works by itself until a worker job starts.")
            self._own_worker = Processes(1)
            self._own_worker.introduce(self._invitation)

    def _end_own_worker(self) -> None:
        if self._own_worker:
            self._own_worker.close()
            self._own_worker = None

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


def runner(
    scheduler: Scheduler,
    ledger: Ledger,
    folder: Path,
    progress: Progress,
    may_work: Callable[[], bool] = lambda: False,
) -> Runner:
    """A runner whose jobs are entered in a ledger, with their scripts and keys in a folder."""
    if scheduler.table.dashboard:
        hosted.require_dashboard()
    return scheduler.runner(
        lambda: Batch(scheduler, ledger, folder, progress, may_work=may_work()), progress
    )
