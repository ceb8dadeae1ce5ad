"""Whole commands at large orders: their time, and the memory of their processes."""

import contextlib
import json
import shlex
import subprocess
import sys
import time

import psutil

from benchmarks.measure import Row, agree, cores, peak_memory

_POLL = 0.1  # seconds between two looks at the processes


def watched(folder, words):
    """Run a command. Give its output, its time, and the peaks of the driver and of any worker."""
    driver_peak = 0
    worker_peak = 0
    output = folder / "output"
    started = time.perf_counter()
    with output.open("w") as file:
        driver = psutil.Popen(
            [sys.executable, "-m", "distrib", *words],
            cwd=folder,
            stdout=file,
            stderr=subprocess.DEVNULL,
        )
        while driver.poll() is None:
            driver_peak = max(driver_peak, peak_memory(driver))
            with contextlib.suppress(psutil.NoSuchProcess):
                worker_peak = max([worker_peak, *map(peak_memory, driver.children(recursive=True))])
            time.sleep(_POLL)
    seconds = time.perf_counter() - started
    agree(driver.returncode == 0, f"{shlex.join(words)} ended with {driver.returncode}")
    return output.read_text(), seconds, driver_peak, worker_peak


def _row(folder, *words):
    output, seconds, driver_peak, worker_peak = watched(folder, words)
    if "--json" in words:
        agree(json.loads(output)["orthogonal"], shlex.join(words))
    memory = f"driver {driver_peak / 1e6:.0f} MB, worker {worker_peak / 1e6:.0f} MB"
    return Row(f"`{shlex.join(words)}`", memory, "", seconds, unit=" s")


def large(folder):
    with cores(2):
        yield _row(folder, "build", "regular(7, 2)", "h.zarr", "--no-share")
        yield _row(folder, "check", "skew_regular(1009)", "--json")
        yield _row(folder, "check", "skew_regular(1009)", "--exact", "--json")
