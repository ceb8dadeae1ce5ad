"""Worker processes on this machine."""

import asyncio
import contextlib
import http.client
import resource
import ssl
import subprocess
import sys
from pathlib import Path

import pytest
from distributed.comm import connect
from helpers import COMMAND, finish, spawn, wait_for

from distrib._clusters.local import Local
from distrib._clusters.tls import Identity
from distrib._engine.progress import Progress


def test_the_largest_stream_starts_at_once():
    process = spawn("check", "regular(3, 6)", "--workers", 2)
    wait_for(lambda: list(Path("checkpoints").glob("*.npz")) or process.poll() is not None)
    process.terminate()
    assert "Interrupted" in finish(process, 3).err


def test_a_script_needs_no_main_guard():
    Path("script.py").write_text(
        "import asyncio, distrib\n"
        "print('once')\n"
        "async def notebook():\n"
        "    return distrib.check(distrib.skew_regular(263), workers=2).row_sums\n"
        "print(asyncio.run(notebook()))\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("once\n{1 - 263i: 69170}\n", "")


LATE_NEWS = """
import asyncio, distrib
from distributed.deploy import Cluster

async def close(cluster, close=Cluster._close):
    news = cluster.scheduler.plugins["worker-status"].bcomm
    await close(cluster)
    news.buffer.append(["remove", "a worker"])
    news.waker.set()
    await asyncio.sleep(0.2)
    print("late")

Cluster._close = close
distrib.check(distrib.skew_regular(263), workers=2)
"""


def test_dask_stays_silent_to_the_end():
    """On a busy machine, its news of a worker's end can be due after its listener has closed."""
    done = subprocess.run(
        [sys.executable, "-c", LATE_NEWS], capture_output=True, text=True, check=True
    )
    assert (done.stdout, done.stderr) == ("late\n", "")


def test_the_default_workers_keep_to_the_limits_that_dask_sees():
    """Dask takes this limit as it takes a cgroup's, which a test cannot set."""

    def limit():
        resource.setrlimit(resource.RLIMIT_RSS, (7 * 10**8,) * 2)

    assert finish(spawn("plan", "regular(3, 4)", "--json", preexec_fn=limit)).json["workers"] == 1
    refused = spawn("check", "paley1(3)", "--workers", 8, preexec_fn=limit)
    assert "do not fit in 700 MB" in finish(refused, 2).err


def test_nobody_else_can_send_work():
    """Every port of a run is tried in the clear, and with a key of another run."""

    async def ask(port, protocol, seconds=1, **options):
        comm = await connect(f"{protocol}://127.0.0.1:{port}", timeout=seconds, **options)
        try:
            await comm.write({"op": "identity"})
            return await comm.read()
        finally:
            comm.abort()

    with contextlib.closing(Local(1, Progress(), dashboard=False)) as cluster:
        (worker,) = wait_for(cluster.workers)
        own = (
            Identity(cluster.invitation.key, cluster.invitation.certificate)
            .security()
            .get_connection_args("client")
        )
        stranger = Identity.new().security().get_connection_args("client")
        stranger["ssl_context"].verify_mode = ssl.CERT_NONE
        for address in (cluster.address, worker):
            port = address.rpartition(":")[2]
            assert asyncio.run(ask(port, "tls", **own, seconds=60))["id"]
            for protocol, options in [("tcp", {}), ("tls", stranger)]:
                with pytest.raises(OSError):
                    asyncio.run(ask(port, protocol, **options))
        pages = cluster._dask_scheduler.http_server.port
        for page in ("json/identity.json", "info/main/workers.html", "metrics"):
            with contextlib.closing(http.client.HTTPConnection("127.0.0.1", pages)) as link:
                link.request("GET", f"/{page}")
                assert link.getresponse().status == 404


def test_the_soft_limit_on_open_files_is_raised_and_the_hard_one_is_named():
    def limited(option):
        return ["sh", "-c", f'ulimit {option} 30 && exec "$@"', "sh", *COMMAND]

    arguments = "check", "paley1(3)", "--workers", 4
    assert "orthogonal" in finish(spawn(*arguments, command=limited("-Sn"))).out
    assert "(`ulimit -Hn`) is 30" in finish(spawn(*arguments, command=limited("-n")), 2).err
