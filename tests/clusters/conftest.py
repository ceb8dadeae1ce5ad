"""A real Slurm and a real Grid Engine, each on four hosts."""

import contextlib

import hosts
import pytest
from helpers import wait_for


@contextlib.contextmanager
def started(kind):
    assert not hosts.why_not(), hosts.why_not()
    variables = {}
    with pytest.MonkeyPatch.context() as patch:

        def setenv(name, value):
            variables[name] = value
            patch.setenv(name, value)

        with contextlib.closing(kind(setenv)) as cluster:
            yield cluster, variables


@pytest.fixture(scope="module")
def _slurm():
    with started(hosts.Slurm) as found:
        yield found


@pytest.fixture(scope="module")
def _sge():
    with started(hosts.GridEngine) as found:
        yield found


@pytest.fixture(params=["slurm", "sge"], name="cluster")
def batch_cluster(request, monkeypatch):
    """One of the two, whose queue a test must leave empty."""
    running, variables = request.getfixturevalue(f"_{request.param}")
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "6")
    monkeypatch.setenv("DISTRIB_TIMEOUT_SILENCE", "6")
    running.await_nodes()
    yield running
    running.heal()
    try:
        wait_for(lambda: not running.queue(), 240)  # Slurm is slow to try a cut node again.
    finally:
        running.clear()
