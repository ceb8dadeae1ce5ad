"""Tasks for tests of the engine. Workers import them by name, so they need a module."""

import time
from pathlib import Path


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
