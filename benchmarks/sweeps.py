"""Sweeps of small matrices, on local workers and through a real Slurm."""

import contextlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

from benchmarks.measure import Row, agree, command, peak_memory

sys.path.append(str(Path(__file__).parent.parent / "tests"))

import slurm

SWEEPS = {
    "orders 12 to 172": ([12, 20, 44, 92, 172], False),
    "orders 428 to 1,244, exactly": ([428, 668, 892, 1024, 1244], True),
}
CLUSTER = '[cluster]\nkind = "slurm"\njobs = 2\ninterface = "lo"'


def _write_job(orders, exact, count):
    Path("job.toml").write_text(
        f'[[matrix]]\nrecipe = "randomize(hadamard(n), seed)"\nexact = {json.dumps(exact)}\n'
        f'sweep = {{ n = {orders}, seed = "1..{count // len(orders)}" }}\n{CLUSTER}'
    )


def _local(workers, count):
    """The seconds of a whole run, and its driver's peak memory."""
    words = "-m", "distrib", "run", "job.toml", "--local", "--json", "--workers", str(workers)
    started, memory = time.monotonic(), 0
    with open("out", "w") as out:
        process = subprocess.Popen([sys.executable, *words], stdout=out, stderr=subprocess.DEVNULL)
        while process.poll() is None:
            memory = max(memory, peak_memory(process))
            time.sleep(0.05)
    seconds = time.monotonic() - started
    lines = Path("out").read_text().splitlines()
    agree(sum(json.loads(line)["ok"] for line in lines) == count, "the verdicts")
    return seconds, memory


def _submitted(count):
    """The seconds from `submit` to the end of the run, and those that it predicted."""
    started = time.monotonic()
    _, queued = command("submit", "job.toml", "--json")
    state = Path(queued["logs"], "state.json")
    while json.loads(state.read_text())["exit_status"] is None:
        time.sleep(0.1)
    seconds = time.monotonic() - started
    _, status = command("status", "--json")
    agree(sum(result["ok"] for result in status["results"]) == count, "the verdicts")
    return seconds, queued["seconds"]


def sweeps(folder):
    if missing := slurm.why_not():
        raise SystemExit(missing)
    count = 5000
    with (
        contextlib.chdir(folder),
        mock.patch.dict(os.environ),
        slurm.running(os.environ.__setitem__),
    ):
        for name, (orders, exact) in SWEEPS.items():
            _write_job(orders, exact, 200)
            _local(1, 200)  # which compiles the kernels
            _write_job(orders, exact, count)
            (one, _), (two, _) = _local(1, count), _local(2, count)
            batch, predicted = _submitted(count)
            work = f"{count:,} matrices of {name}"
            yield Row(
                f"{work}, on two workers", f"{two:.1f} s", f"one: {one:.1f} s", one / two, "≥ 1.7"
            )
            yield Row("the same through Slurm", f"{batch:.1f} s", "locally", batch / two, "≤ 1.5")
            error = max(batch / predicted, predicted / batch)
            yield Row("its estimate", f"{predicted:.1f} s", "the time taken", error, "≤ 3")
        orders, _ = SWEEPS["orders 12 to 172"]
        peaks = []
        for size in (100, 10_000):
            _write_job(orders, False, size)
            peaks.append(_local(2, size)[1])
        few, many = (f"{peak / 1e6:.0f} MB" for peak in peaks)
        yield Row("the driver's memory for 10,000", many, f"for 100: {few}", peaks[1] / peaks[0])
