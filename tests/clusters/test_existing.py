"""Clusters that someone else has started."""

import json
from pathlib import Path

import cloudpickle
import distributed
import pytest
from helpers import cli, finish, spawn

import distrib
from distrib._engine import remote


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
    assert tasks_run(client) >= 10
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


def time_out(_):
    raise TimeoutError("as a network file system does")


def test_a_timeout_in_a_task_is_an_error_and_not_a_wait(client):
    with pytest.raises(TimeoutError, match="network file system"):
        list(remote.results(remote.Cluster(client), time_out, [], [0]))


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
