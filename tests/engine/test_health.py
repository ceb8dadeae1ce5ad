"""Working around bad workers, on one host. `make test-hosts` does so on several."""

import contextlib
import gc
import itertools
import logging
import os
import signal
import weakref
from pathlib import Path

import pytest
import tasks
from helpers import finish, paused, shards, spawn, wait_for, workers_of

import distrib
from distrib._clusters.local import Local
from distrib._engine.feed import Round
from distrib._engine.graph import task
from distrib._engine.health import Health, HealthReport, Trouble
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner

A, B, C, D = WORKERS = tuple(f"tcp://{host}:1" for host in "abcd")


def troubles(answered=WORKERS, beating=WORKERS, broken=()):
    health = Health()
    health.take_report(
        HealthReport(*map(frozenset, [WORKERS, answered, beating, broken])), started=0
    )
    return health.troubles


def test_a_roll_call_tells_the_frozen_from_the_unreachable():
    assert troubles() == {}
    assert troubles([A, B], beating=[A, B, C]) == {C: Trouble.UNREACHABLE, D: Trouble.SILENT}


def test_broken_links_are_blamed_on_the_fewest_hosts():
    assert troubles(broken=[(A, C), (B, C), (C, D)]) == {C: Trouble.ISOLATED}
    assert troubles([A, B, C], [A, B, C], broken=[(A, D), (B, D)]) == {D: Trouble.SILENT}


def test_a_slow_worker_rests_until_a_trial_unless_it_is_the_last():
    health = Health()
    health.rest([A], delay=10, now=0)
    assert health.due_for_trial([A, B], now=20) == []
    assert health.due_for_trial([A, B], now=40) == [A]
    assert health.usable([A, B]) == {B}
    assert health.usable([A]) == {A}
    health.readmit(A)
    assert health.usable([A, B]) == {A, B}


@pytest.mark.parametrize("job", [None, bytes(2**17)], ids=["a small job", "a large job"])
def test_a_rested_worker_holds_no_round_up_until_it_passes_its_trial(monkeypatch, job):
    def next_round(workers):
        if workers == 2:
            return None
        if Path("trial").exists() and next(during_trial) == 10:
            Path("released").touch()
        return Round(None, [task(tasks.hold_on, slow_name, os.getcwd())], seconds=600)

    monkeypatch.setenv("PYTHONPATH", str(Path(tasks.__file__).parent), prepend=os.pathsep)
    during_trial = itertools.count()
    with contextlib.closing(Runner(cluster=Local(2, Progress(), dashboard=False))) as runner:
        runner.cluster.client.wait_for_workers(2)
        slow, slow_name = min(runner.cluster.connected().items())
        runner.cluster.health.rest([slow], delay=0, now=0)
        names = {name for _, (name,) in runner.run(job, next_round)}
    assert Path("released").exists()
    assert slow_name not in names


def test_the_driver_frees_each_output_without_looking_for_cycles(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(Path(tasks.__file__).parent), prepend=os.pathsep)
    rounds = iter([Round(None, [task(tasks.zeros, 10)], seconds=600) for _ in range(20)])
    with contextlib.closing(Runner(cluster=Local(1, Progress(), dashboard=False))) as runner:
        gc.disable()
        try:
            results = runner.run(None, lambda _: next(rounds, None))
            outputs = [weakref.ref(output) for _, (output,) in results]
            assert len(outputs) == 20
            assert [output() is None for output in outputs[:10]] == [True] * 10
        finally:
            gc.enable()


@pytest.mark.parametrize("job", [None, bytes(2**17)], ids=["a small job", "a large job"])
def test_a_late_task_gets_a_second_copy_and_counts_once(monkeypatch, caplog, job):
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "6")
    monkeypatch.setenv("PYTHONPATH", str(Path(tasks.__file__).parent), prepend=os.pathsep)
    caplog.set_level(logging.INFO, "distrib")
    mark = os.path.abspath("begun")
    rounds = iter([Round("only", [task(tasks.hang_the_first_time, mark)], seconds=0.1)])
    cluster = Local(2, Progress(), dashboard=False)
    with contextlib.closing(Runner(cluster=cluster)) as runner:
        cluster.client.wait_for_workers(2)
        results = list(runner.run(job, lambda _: next(rounds, None)))
    assert results == [("only", ["second"])]
    assert "Sending second copies" in caplog.text


def test_a_second_copy_that_is_stuck_too_gets_a_third(monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "6")
    monkeypatch.setenv("PYTHONPATH", str(Path(tasks.__file__).parent), prepend=os.pathsep)
    rounds = iter([Round("only", [task(tasks.hang_twice, os.path.abspath("begun"))], 0.1)])
    with contextlib.closing(Runner(cluster=Local(3, Progress(), dashboard=False))) as runner:
        runner.cluster.client.wait_for_workers(3)
        assert list(runner.run(None, lambda _: next(rounds, None))) == [("only", ["third"])]


def test_a_frozen_local_worker_does_not_hold_a_build_up(monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "6")
    process = spawn("build", "regular(3, 3)", "s", "--chunk", 64, "--workers", 2)
    wait_for(lambda: len(shards("s")) > 20)
    with paused(process):
        frozen = workers_of(process)[0]
        frozen.send_signal(signal.SIGSTOP)
    finish(process)
    assert not frozen.is_running()
    assert distrib.check("s").ok
