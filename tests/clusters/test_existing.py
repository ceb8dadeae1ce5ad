"""Clusters that someone else has started."""

import json
from pathlib import Path

import cloudpickle
import distributed
import numpy as np
import pytest
from helpers import cli, finish, spawn, wait_for
from tasks import time_out

import distrib
from distrib._clusters.existing import Borrowed
from distrib._clusters.resources import Resources
from distrib._compute.check import check, one_pass
from distrib._engine import remote
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.feed import Round
from distrib._engine.graph import combine, task
from distrib._engine.on_worker import Parcel
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._matrices.node import Dense


@pytest.fixture
def client():
    loopback = {"dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(
            n_workers=1,
            threads_per_worker=2,
            processes=False,
            protocol="tcp://",
            host="127.0.0.1",
            scheduler_kwargs=loopback,
            **loopback,
        ) as cluster,
        distributed.Client(cluster) as connected,
    ):
        yield connected


def tasks_run(client):
    return client.cluster.scheduler.n_tasks


def test_the_callers_client_is_used(client):
    assert distrib.check(distrib.build("regular(3, 1)", "s", chunk=30)).ok
    assert tasks_run(client) >= 5
    assert client.submit(abs, -1).result() == 1


def test_a_running_cluster_is_used_and_left_running(client):
    Path("scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    for where in (client.scheduler.address, "scheduler.json"):
        before = tasks_run(client)
        assert finish(spawn("check", "cod(3, 1)", "--exact", "--scheduler", where, "--json")).json[
            "ok"
        ]
        assert tasks_run(client) > before
    assert client.submit(abs, -1).result() == 1
    assert "Cannot reach" in cli("check", "paley1(3)", "--scheduler", "absent.json", status=2).err


def test_a_timeout_in_a_task_is_an_error_and_not_a_wait(client):
    with pytest.raises(distrib.IncompleteError, match="network file system"):
        outputs = [combine(max, [task(time_out)])]
        next(
            remote.results(
                Borrowed(client, Progress()), Parcel(None), lambda _: Round(0, outputs, 0)
            )
        )


def test_no_bytecode_travels_to_the_workers(client):
    """It would crash those of another Python version."""
    sent = []

    class Spy(distributed.SchedulerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "processing":
                sent.append(cloudpickle.dumps(client.cluster.scheduler.tasks[key].run_spec))

    client.cluster.scheduler.add_plugin(Spy())
    assert distrib.check("paley1(11)", exact=True)
    assert sent
    assert not any(b"CodeType" in each for each in sent)


def test_tasks_are_named_for_what_they_do(client):
    distrib.check(distrib.build("skew_regular(3)", "s"), exact=True)
    names = {"write_shards", "sum_window", "add_rows", "close_strip", "compare_panels"}
    assert names <= set(client.cluster.scheduler.task_prefixes)


def test_a_client_without_workers_says_so(client):
    class Joining(Progress):
        def say(self, text):
            said.append(text)
            client.cluster.scale(1)

    said = []
    client.cluster.scale(0)
    wait_for(lambda: not client.nthreads())
    runner = Resources(progress=Joining()).runner()
    assert check(distrib.paley1(3)._term, runner, exactly=False, seed=None)
    assert "has no workers" in said[0]


@pytest.mark.parametrize("recipe", ["cod(3, 1)", "skew_regular(9)", "paley_conference(81)"])
def test_trees_on_workers_give_what_one_process_does(client, monkeypatch, recipe):
    x = distrib.open(recipe)._term.node
    x = Dense(x.window(0, 0, x.order, x.order))
    wanted = one_pass.measure(x, 1, Checkpoint(Runner()))
    x.tile, cluster = 8, Borrowed(client, Progress())
    monkeypatch.setattr(cluster, "threads", lambda: 100)
    found = one_pass.measure(x, 1, Checkpoint(Runner(cluster=cluster)))
    np.testing.assert_equal(vars(found), vars(wanted))
    assert "add_columns" in client.cluster.scheduler.task_prefixes


def test_workers_with_too_little_memory_are_refused(client):
    def limit(dask_scheduler):
        for worker in dask_scheduler.workers.values():
            worker.memory_limit = 250 * 10**6

    client.run_on_scheduler(limit)
    with pytest.raises(distrib.InputError, match="at most 250 MB of memory"):
        distrib.check("paley1(7)")


def test_workers_that_dask_has_paused_are_not_waited_for(client, monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "1")
    (worker,) = client.cluster.workers.values()
    worker.memory_manager.memory_pause_fraction = 1e-9
    wait_for(lambda: worker.status.name == "paused")
    with pytest.raises(distrib.IncompleteError, match="paused every worker"):
        distrib.check("paley1(7)")
