"""Clusters whose scheduler runs in this process or already runs elsewhere."""

from __future__ import annotations

import contextlib
import importlib.util
import json
import logging
import os
import subprocess
import sys
import tempfile
import time
from typing import Any

from distrib._engine.progress import Progress
from distrib._engine.remote import Cluster
from distrib._errors import ClusterError, InputError

LOOPBACK = "127.0.0.1"
WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # A worker holds no results that it could release, so a paused one would never go on.
    "DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "False",
    # Keep freed buffers, or each new one costs a page fault for every 4 kB of it.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}
_WORKER = (
    "import gc, json, sys; gc.set_threshold(100_000); sys.path[:] = json.loads(sys.argv[1]); "
    "from distrib._jobs.worker import main; main()"
)
_FAILED_STARTS = 5  # for each worker, with none connected in between
_EMPTY_SECONDS = 600


def require_dashboard() -> None:
    if importlib.util.find_spec("bokeh") is None:
        raise InputError("The dashboard needs the package bokeh: pip install bokeh")


class Hosted(Cluster):
    """A scheduler in a thread of this process. Its HTTP pages are on loopback only."""

    def __init__(self, options: dict[str, Any], progress: Progress, *, dashboard: bool) -> None:
        from distributed import Client, Scheduler, SpecCluster  # noqa: PLC0415 - slow to import

        options = {
            "dashboard_address": f"{LOOPBACK}:0",
            "dashboard": dashboard,
            "port": 0,
            **options,
        }
        security = options.get("security")
        try:
            self._cluster: Any = SpecCluster(
                scheduler={"cls": Scheduler, "options": options},
                security=security,
                silence_logs=logging.CRITICAL,
            )
        except RuntimeError as error:
            raise InputError(f"Cannot start a Dask scheduler: {error.__cause__ or error}") from None
        super().__init__(Client(self._cluster, security=security, set_as_default=False))
        self.address: str = self._cluster.scheduler_address
        if dashboard:
            progress.say(f"Dashboard: {self.client.dashboard_link}")

    def connected(self) -> list[str]:
        """The names of the workers."""
        return [str(name) for name in list(self._cluster.scheduler.aliases)]

    def close(self) -> None:
        with contextlib.suppress(OSError):
            self.client.close()
            self._cluster.close()


class Local(Hosted):
    """Worker processes on this machine, replaced when they die.

    They are plain subprocesses. Dask's own would import the caller's script again, which
    fails without a `__main__` guard, and would each need a second process to watch them.
    """

    def __init__(self, workers: int, progress: Progress, *, dashboard: bool) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the cluster
        self._progress, self._failures = progress, 0
        self._processes = [self._spawn() for _ in range(workers)]
        try:
            super().__init__({"host": LOOPBACK, "protocol": "tcp"}, progress, dashboard=dashboard)
        except BaseException:
            self._stop_workers()
            raise
        for process in self._processes:
            self._introduce(process)

    def _spawn(self) -> subprocess.Popen[bytes]:
        return subprocess.Popen(  # noqa: S603
            [sys.executable, "-P", "-c", _WORKER, json.dumps(list(map(str, sys.path)))],
            bufsize=0,
            stdin=subprocess.PIPE,
            stdout=self._log,
            stderr=self._log,
            env={**WORKER_ENVIRONMENT, **os.environ},
            start_new_session=True,  # Ctrl-C is for the driver, which then ends its workers
        )

    def _introduce(self, process: subprocess.Popen[bytes]) -> None:
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(f"{self.address}\n".encode())  # type: ignore[union-attr]

    def tend(self) -> None:
        if self.connected():
            self._failures = 0
        for k, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            self._failures += 1
            if self._failures > _FAILED_STARTS * len(self._processes):
                self._log.seek(0)
                last = self._log.read().decode(errors="replace").strip().splitlines()[-1:]
                raise ClusterError(f"Worker processes keep ending as they start. {''.join(last)}")
            self._progress.say(
                f"A worker ended with status {process.returncode}; starting another."
            )
            process.communicate()
            self._processes[k] = self._spawn()
            self._introduce(self._processes[k])

    def _stop_workers(self) -> None:
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.communicate()
        self._log.close()

    def close(self) -> None:
        self._stop_workers()
        deadline = time.monotonic() + 2
        while self.connected() and time.monotonic() < deadline:  # or it would log their loss
            time.sleep(0.005)
        super().close()


class Existing(Cluster):
    """Someone else's cluster, at an address or in a scheduler file. It is left running."""

    def __init__(self, where: str, progress: Progress) -> None:
        from distributed import Client  # noqa: PLC0415 - slow to import

        is_file = os.path.isfile(where)
        try:
            if is_file:  # Dask would wait forever for a file to become readable
                with open(where, encoding="utf-8") as file:
                    json.load(file)["address"]
            elif ":" not in where:
                raise ValueError("it is neither a scheduler file nor like tcp://host:8786")
            place = {"scheduler_file" if is_file else "address": where}
            super().__init__(Client(**place, timeout=10, set_as_default=False))
        except (OSError, ValueError, LookupError, TypeError, RuntimeError) as error:
            raise InputError(f"Cannot reach a Dask scheduler at {where}: {error}") from None
        self._where, self._progress = where, progress
        self._polled, self._empty_since = 0.0, 0.0

    def tend(self) -> None:
        if (now := time.monotonic()) < self._polled + 2 or self.client.status != "running":
            return
        self._polled = now
        if self.client.nthreads():
            self._empty_since = 0
        elif not self._empty_since:
            self._empty_since = now
            self._progress.say(f"The scheduler at {self._where} has no workers; waiting for one.")
        elif now > self._empty_since + _EMPTY_SECONDS:
            raise ClusterError(
                f"No worker joined {self._where} in ten minutes. Start some and run again."
            )

    def close(self) -> None:
        self.client.close()
