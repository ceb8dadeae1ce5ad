"""No kernel reads or writes outside its buffers."""

import importlib
import inspect
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from distrib import _kernels as kernels
from distrib._kernels.simd import cpu_has


def guarded(*arguments):
    command = [sys.executable, Path(__file__).with_name("guarded.py"), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def takes_addresses(function, functions):
    """Itself, or in a helper that it calls."""
    names = inspect.unwrap(function).__code__.co_names
    helpers = [functions[name] for name in names if hasattr(functions.get(name), "py_func")]
    return "address" in names or any(takes_addresses(each.py_func, functions) for each in helpers)


def kernels_that_take_addresses():
    for name in set(kernels.__all__) - (set() if cpu_has("avx2") else {"gram_tables"}):
        module = importlib.import_module(f"distrib._kernels.{name}")
        for key, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__ and takes_addresses(function, vars(module)):
                yield f"{name}.{key}"


@pytest.mark.parametrize("side", ["after", "before"])
def test_kernels_stay_inside_their_buffers(side):
    done = guarded(side)
    assert done.returncode == 0, done.stderr
    assert set(done.stdout.split()) == set(kernels_that_take_addresses())


def test_a_read_past_the_end_is_caught():
    assert guarded("after", "overrun").returncode in (-signal.SIGSEGV, -signal.SIGBUS)
