"""More workers, larger orders, and the time to start."""

import contextlib
import functools
import os
import shlex
import subprocess
import sys

import psutil

import distrib
from benchmarks.measure import Row, agree, command, cores, peak_memory, timed
from distrib._clusters.resources import Resources
from distrib._compute.check import check


def workers(_):
    with cores(2):
        (one, first), (two, second) = (
            command("check", "regular(3, 5)", "--json", "--workers", n) for n in (1, 2)
        )
    agree(first["ok"] and first["row_sums"] == second["row_sums"], "one worker and two")
    yield Row(
        "Two workers, `check` of order 590,490, whole command",
        f"{two:.0f} s",
        f"one worker {one:.0f} s",
        one / two,
        "≥ 1.8",
    )


def _steady(k, repeats):
    """The time for each entry, and the peak memory, of workers that have started."""
    matrix = distrib.regular(3, k)
    with cores(2), contextlib.closing(Resources(2).runner()) as runner:
        check(distrib.regular(3, 4)._term, runner, exactly=False, seed=None)
        seconds, reports = timed(
            lambda: [check(matrix._term, runner, exactly=False, seed=None) for _ in range(repeats)]
        )
        agree(all(reports), matrix.recipe)
        return seconds / repeats / matrix.order**2, max(
            map(peak_memory, psutil.Process().children())
        )


def orders(_):
    (small, less), (large, more) = _steady(4, 10), _steady(5, 1)
    yield Row(
        "Time per entry, order 590,490",
        f"{large * 1e12:.0f} ps",
        f"order 65,610: {small * 1e12:.0f} ps",
        large / small,
        "≤ 1.2",
    )
    yield Row(
        "Worker memory, order 590,490",
        f"{more / 1e6:.0f} MB",
        f"order 65,610: {less / 1e6:.0f} MB",
        more / less,
        "≤ 1.2",
    )


def start(folder):
    distrib.export("paley1(11)", folder / "h.txt")
    command("check", folder / "h.txt")
    for work, arguments, target in [
        ("`check` of a small file, second run", ("check", folder / "h.txt"), "≤ 2"),
        ("`--help`", ("--help",), "≤ 0.4"),
    ]:
        seconds = sorted(command(*arguments)[0] for _ in range(5))[2]
        yield Row(work, "median of 5", "", seconds, target, " s")


def first_run(folder):
    """Small work with no compiled kernels, as after installing, and then again."""
    vectors = "import distrib, numpy; distrib.hadamard(13696).transform(numpy.ones((4, 13696)))"
    commands = [
        ("check", "regular(3, 2)"),
        ("check", "hadamard(668)", "--exact"),
        ("check", "cod4(9)", "--exact"),
        ("maximize", "paley1(19)", "--exact"),
        ("classify", "skew_regular(7)", "appendix(50)"),
        ("switch", "skew_regular(7)", "--row-sums", "5+5i, -5-5i"),
    ]
    runs = {f"`{shlex.join(words)}`": ["-m", "distrib", *words] for words in commands}
    runs["`transform` of four vectors"] = ["-c", vectors]
    for number, (name, words) in enumerate(runs.items()):
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(folder / str(number))}
        options = {"env": environment, "capture_output": True, "check": True}
        run = functools.partial(subprocess.run, [sys.executable, *words], **options)
        first, second = timed(run)[0], timed(run)[0]
        yield Row(
            f"First run of {name}",
            f"{first:.1f} s",
            f"second {second:.1f} s",
            first / second,
            "≤ 2",
        )
