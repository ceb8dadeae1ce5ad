"""Tasks for tests of the engine. Workers import them by name, so they need a module."""

import time


def nap(_, seconds):
    time.sleep(seconds)


def time_out(_):
    raise TimeoutError("as a network file system does")
