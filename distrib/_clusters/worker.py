"""A local worker process. It reads its scheduler's address and TLS identity from standard input.

It ends when that input closes, so it cannot outlive its driver, even one that is killed.
"""

import asyncio
import json
import os
import sys
import threading

import dask
from distributed import Worker

from distrib import _kernels as kernels
from distrib._clusters.hosted import QUIET
from distrib._clusters.tls import Identity


def _end_with_driver() -> None:
    sys.stdin.read()
    os._exit(0)


async def _serve(address: str, identity: Identity) -> None:
    async with Worker(
        address,
        name=str(os.getpid()),
        nthreads=1,
        memory_limit=0,  # tasks and their results are planned to fit
        host="127.0.0.1",
        protocol="tls",
        security=identity.security(),
        dashboard_address="127.0.0.1:0",
        dashboard=False,
        death_timeout=60,
    ) as worker:
        await worker.finished()


def main() -> None:
    kernels.tile_sums  # noqa: B018 - import Numba while the driver starts its scheduler
    if line := sys.stdin.readline():
        address, key, certificate = json.loads(line)
        threading.Thread(target=_end_with_driver, daemon=True).start()
        dask.config.set(QUIET)
        asyncio.run(_serve(address, Identity(key, certificate)))
    os._exit(0)
