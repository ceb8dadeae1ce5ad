"""Caches, where little or nothing can be written."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import ROOT

SCALE = """
import numpy as np
from distrib import _kernels as kernels
from distrib._base.machine import checkpoint_folder
from distrib._kernels import fallbacks
fallbacks.ALLOWANCE = 0
x = np.zeros((1, 1), np.uint8)
kernels.blocks.scale(x, x[0] + 1, x[0] + 2)
print(x[0, 0], checkpoint_folder())
"""


@pytest.fixture
def run():
    """A copy of the package with no cache, no home, and a file wherever a folder could go."""
    shutil.copytree(ROOT / "distrib", "distrib", ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("distrib/_kernels/__pycache__", "home"):
        Path(name).touch()
    Path("tmp").mkdir()
    drop = ("NUMBA_", "XDG_", "DISTRIB_")
    environment = {k: v for k, v in os.environ.items() if not k.startswith(drop)}
    environment |= {"HOME": os.path.abspath("home"), "TMPDIR": os.path.abspath("tmp")}

    def call(**more):
        command = [sys.executable, "-c", SCALE]
        return subprocess.check_output(command, env=environment | more, text=True).split()

    return call


def test_each_type_of_cpu_has_a_cache_of_its_own(run):
    assert (
        run()
        == run(NUMBA_CPU_NAME="generic")
        == ["3", os.path.abspath(f"tmp/distrib-{os.getuid()}")]
    )
    assert len({path.parent for path in Path("tmp").rglob("*.nbc")}) == 2
    for path in Path("tmp").rglob("*.nbc"):
        path.write_bytes(b"")
    assert run()[0] == "3"


def test_work_goes_on_without_any_cache(run):
    Path(f"tmp/distrib-{os.getuid()}").mkdir()
    Path(f"tmp/distrib-{os.getuid()}").chmod(0o777)  # anyone could have put code there
    assert run()[0] == "3"
    assert not list(Path().rglob("*.nb?"))
