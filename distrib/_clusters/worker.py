"""A worker process. It reads its invitation from standard input.

It ends when that input closes, so it cannot outlive its parent, even one that is killed.
"""

import asyncio
import json
import os
import sys
import threading

import dask
from distributed import Worker
from distributed.comm.addressing import get_address_host
from distributed.utils import get_ip

from distrib import _kernels as kernels
from distrib._clusters.hosted import QUIET, raise_open_files
from distrib._clusters.processes import Invitation, worker_name
from distrib._clusters.tls import Identity

_OPEN_FILES = 2**13  # Dask keeps connections to many peers.


def _end_with_driver() -> None:
    sys.stdin.read()
    os._exit(0)


async def _serve(invitation: Invitation) -> None:
    security = None
    if invitation.key and invitation.certificate:
        security = Identity(invitation.key, invitation.certificate).security()
    # Without an interface, it listens only at the address that leads to the scheduler.
    host = None if invitation.interface else get_ip(get_address_host(invitation.address))
    async with Worker(
        invitation.address,
        name=worker_name(os.getppid(), os.getpid()),
        nthreads=1,
        memory_limit=0,  # tasks and their results are planned to fit
        host=host,
        interface=invitation.interface,
        protocol="tls" if security else "tcp",
        security=security,
        dashboard_address="127.0.0.1:0",
        dashboard=False,
        death_timeout=60,
    ) as worker:
        await worker.finished()


def main() -> None:
    kernels.tile_sums  # noqa: B018 - import Numba while the driver starts its scheduler
    if line := sys.stdin.readline():
        threading.Thread(target=_end_with_driver, daemon=True).start()
        dask.config.set(QUIET)
        raise_open_files(_OPEN_FILES)
        asyncio.run(_serve(Invitation(*json.loads(line))))
    os._exit(0)
