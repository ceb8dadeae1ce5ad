"""Timing, pinning to cores, and watching memory."""

import contextlib
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import psutil
import threadpoolctl

CORES = sorted(os.sched_getaffinity(0))


@dataclass
class Row:
    work: str
    ours: str
    baseline: str
    ratio: float
    target: str = ""  # such as "≥ 25" or "≤ 1.3"
    unit: str = "×"

    def __str__(self):
        verdict = ""
        if self.target:
            bound = float(self.target[2:])
            met = self.ratio >= bound if self.target[0] == "≥" else self.ratio <= bound
            verdict = f"{self.target}{self.unit}, {'met' if met else '**missed**'}"
        cells = self.work, self.ours, self.baseline, f"{self.ratio:.3g}{self.unit}", verdict
        return f"| {' | '.join(cells)} |"


def agree(condition, what):
    if not condition:
        raise SystemExit(f"The answers differ: {what}")


def timed(function, repeats=1):
    """The least time of some runs, and the last result."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - started)
    return min(times), result


@contextlib.contextmanager
def cores(count):
    """Keep every thread of this process, and whatever it starts, on so many cores."""

    def pin(allowed):
        for thread in psutil.Process().threads():
            with contextlib.suppress(ProcessLookupError):
                os.sched_setaffinity(thread.id, allowed)

    pin(CORES[:count])
    try:
        with threadpoolctl.threadpool_limits(count):
            yield
    finally:
        pin(CORES)


def peak_memory(process):
    with contextlib.suppress(OSError, IndexError):
        return 1024 * int(
            Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0]
        )
    return 0


def command(*arguments):
    """The time of a whole `distrib` command, and what it prints."""
    words = [sys.executable, "-m", "distrib", *map(str, arguments)]
    seconds, done = timed(lambda: subprocess.run(words, capture_output=True, text=True, check=True))
    return seconds, json.loads(done.stdout) if "--json" in arguments else done.stdout
