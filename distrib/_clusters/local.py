"""A cluster of processes on this machine."""

from __future__ import annotations

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time

from distrib._base.errors import ClusterError
from distrib._clusters.hosted import LOOPBACK, WORKER_ENVIRONMENT, Hosted
from distrib._clusters.tls import Identity
from distrib._engine.progress import Progress

_WORKER = (
    "import gc, json, sys; gc.set_threshold(100_000); sys.path[:] = json.loads(sys.argv[1]); "
    "from distrib._clusters.worker import main; main()"
)
_FAILED_STARTS = 5  # for each worker, with none connected in between
_PARTING_SECONDS = 2  # for the scheduler to notice that its workers have gone


class Local(Hosted):
    """Worker processes on this machine, replaced when they die.

    Any user of the machine can reach loopback, so every connection needs this run's TLS key.

    They are plain subprocesses. Dask's own would import the caller's script again, which
    fails without a `__main__` guard, and would each need a second process to watch them.
    """

    def __init__(self, workers: int, progress: Progress, *, dashboard: bool) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the cluster
        self._failures = 0
        self._processes = [self._spawn() for _ in range(workers)]
        try:
            self._identity = Identity.new()
            options = {"host": LOOPBACK, "protocol": "tls", "security": self._identity.security()}
            super().__init__(options, progress, dashboard=dashboard)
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
        """Send a worker the address and the key, through a pipe that no other user can read."""
        line = json.dumps([self.address, *self._identity])
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(f"{line}\n".encode())  # type: ignore[union-attr]

    def dismiss(self, worker: str) -> None:
        name = self.connected().get(worker)
        super().dismiss(worker)
        for process in self._processes:
            if str(process.pid) == name:
                process.kill()

    def keep_up(self) -> None:
        if self.connected():
            self._failures = 0
        for k, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            self._failures += 1
            if self._failures > _FAILED_STARTS * len(self._processes):
                self._log.seek(0)
                lines = self._log.read().decode(errors="replace").strip().splitlines()
                last = lines[-1] if lines else ""
                raise ClusterError(f"Worker processes keep ending as they start. {last}")
            self.progress.say(f"A worker ended with status {process.returncode}; starting another.")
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
        deadline = time.monotonic() + _PARTING_SECONDS
        while self.connected() and time.monotonic() < deadline:  # or it would log their loss
            time.sleep(0.005)
        super().close()
