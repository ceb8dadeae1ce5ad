"""Tasks for tests of the engine. Workers import them by name, so they need a module."""

import time
from pathlib import Path

import numpy as np


def nap(_, seconds):
    time.sleep(seconds)


def time_out(_):
    raise TimeoutError("as a network file system does")


def hang_the_first_time(_, mark):
    try:
        Path(mark).touch(exist_ok=False)
    except FileExistsError:
        return "second"
    time.sleep(600)
    return "first"


def hang_twice(_, mark):
    if hang_the_first_time(_, f"{mark}-1") == "second":
        hang_the_first_time(_, f"{mark}-2")
    return "third"


def hold_on(_, slow_name, folder):
    """On one local worker, it waits to be released. It returns its worker's name."""
    from distributed import get_worker

    name = get_worker().name
    while name == slow_name and not Path(folder, "released").exists():
        Path(folder, "trial").touch()
        time.sleep(0.02)
    return name


def zeros(_, length):
    return np.zeros(length)
