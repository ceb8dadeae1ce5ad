"""Worker processes on this machine, which are replaced when they die.

They are plain subprocesses. Dask's own would import the caller's script again, which fails
without a `__main__` guard, and would each need a second process to watch them.
"""

from __future__ import annotations

import contextlib
import json
import os
import socket
import subprocess
import sys
import tempfile
from typing import IO, NamedTuple

from distrib._base.errors import ClusterError

WORKER_ENVIRONMENT = {
    "NUMBA_DISABLE_JIT": "0",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    # A worker holds few results that it could release, so a paused one might never go on.
    "DASK_DISTRIBUTED__WORKER__MEMORY__PAUSE": "False",
    # Keep freed buffers, or each new one costs a page fault for every 4 kB of it.
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}
_WORKER = (
    "import gc, json, sys; gc.set_threshold(100_000); sys.path[:] = json.loads(sys.argv[1]); "
    "from distrib._clusters.worker import main; main()"
)
_FAILED_STARTS = 5  # for each worker, with none known to be well in between


class Invitation(NamedTuple):
    """What a worker needs to join a run."""

    address: str  # of the scheduler
    key: str | None  # None without TLS
    certificate: str | None
    interface: str | None = None  # by default, the one that leads to the scheduler


def worker_name(parent: int, pid: int) -> str:
    return f"{socket.gethostname()}.{parent}-{pid}"


def parent_of(worker: str) -> str:
    """The part of a worker's name that it shares with the others of its `Processes`."""
    return worker.rpartition("-")[0]


def last_words(log: IO[bytes]) -> str:
    """The last line of a log that holds any words."""
    log.seek(0)
    lines = log.read().decode(errors="replace").splitlines()
    return next((line.strip() for line in reversed(lines) if line.strip(" -")), "")


class Processes:
    """Some workers. They import what they need, and then wait to be introduced."""

    def __init__(self, count: int) -> None:
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 - lives as long as the workers
        self._failures = 0
        self._invitation: Invitation | None = None
        self._processes: list[subprocess.Popen[bytes]] = []
        try:
            self._processes.extend(self._spawn() for _ in range(count))
        except BaseException:
            self.close()
            raise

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

    def _send_invitation(self, process: subprocess.Popen[bytes]) -> None:
        """The key goes through a pipe, which no other user can read."""
        with contextlib.suppress(BrokenPipeError):
            process.stdin.write(f"{json.dumps(self._invitation)}\n".encode())  # type: ignore[union-attr]

    def introduce(self, invitation: Invitation) -> None:
        self._invitation = invitation
        for process in self._processes:
            self._send_invitation(process)

    def replace_ended(self, *, are_well: bool) -> list[int]:
        """Start a worker for each that has ended, and return the exit statuses of those.

        Unless workers are known to be well from time to time, it gives up with ClusterError.
        """
        if are_well:
            self._failures = 0
        statuses = []
        for k, process in enumerate(self._processes):
            if process.poll() is None:
                continue
            self._failures += 1
            if self._failures > _FAILED_STARTS * len(self._processes):
                raise ClusterError(
                    f"Worker processes keep ending as they start. {last_words(self._log)}"
                )
            statuses.append(process.returncode)
            process.communicate()
            self._processes[k] = self._spawn()
            self._send_invitation(self._processes[k])
        return statuses

    def kill(self, name: str | None) -> None:
        """End the worker of this name, if it is one of these."""
        for process in self._processes:
            if worker_name(os.getpid(), process.pid) == name:
                process.kill()

    def close(self) -> None:
        for process in self._processes:
            process.kill()
        for process in self._processes:
            process.communicate()
        self._log.close()
