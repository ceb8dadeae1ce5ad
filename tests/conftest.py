import gc
import os
import signal
import subprocess

import helpers
import hypothesis
import numpy as np  # noqa: F401 - loads the BLAS that is limited below
import pytest
import threadpoolctl

from distrib._kernels import fallbacks

hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(hypothesis.HealthCheck),
)
hypothesis.settings.load_profile("seeded")
# A shell's background job ignores Ctrl-C, and so would the commands that the tests interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
# Idle BLAS threads spin on the cores that the other tests need, and this heap is slow to collect.
threadpoolctl.threadpool_limits(1)
gc.set_threshold(100_000)
# Here the kernels take even small work. Commands that the tests start leave it to the fallbacks.
fallbacks.ALLOWANCE = 0


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, tmp_path_factory, monkeypatch):
    """Each test works in its own folder, with its own checkpoints and no cloud credentials."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("DISTRIB_CHECKPOINTS", str(tmp_path / "checkpoints"))
    monkeypatch.setenv("DASK_CONFIG", str(tmp_path_factory.getbasetemp() / "dask"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path_factory.getbasetemp() / "ipython"))
    for name in list(os.environ):
        if name.startswith(("AWS_", "FORCE_COLOR", "DISTRIB_TIMEOUT_", "SLURM_JOB", "OMPI_COMM")):
            monkeypatch.delenv(name)
    monkeypatch.setenv("SGE_ROOT", str(tmp_path / "none"))  # an installed qstat asks no server
    monkeypatch.setenv("COLUMNS", "")  # importing readline sets it, out of Python's sight
    for name in ("AWS_SHARED_CREDENTIALS_FILE", "AWS_CONFIG_FILE"):
        monkeypatch.setenv(name, str(tmp_path / name))


@pytest.fixture(autouse=True)
def _no_command_outlives_its_test():
    yield
    while helpers.SPAWNED:
        with helpers.SPAWNED.pop() as process:
            process.kill()


@pytest.fixture
def small_disk(tmp_path):
    (path := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=30m", "tmpfs", path]
    if subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("a full disk is tested on a small tmpfs, which only root can mount")
    yield path
    subprocess.run(["umount", path], check=True)
