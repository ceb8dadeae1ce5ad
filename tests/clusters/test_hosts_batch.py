"""A real Slurm and a real Grid Engine, each on four hosts."""

import os
import signal
import sys
from pathlib import Path

import hosts
import pytest
from helpers import finish, shards, snapshot, wait_for

from distrib._jobs.record import Record

pytestmark = pytest.mark.hosts

STORED = 'recipe = "regular(3, 3)"\nstore = "s"\nchunk = 64\nshare = false'
SUMS = [{"re": 81, "im": -27, "count": 7290}]
ENDLESS = 'recipe = "regular(3, 6)"'
DRIVER = r"distrib run .*--record"


def on(kind):
    return pytest.mark.parametrize("cluster", [kind], indirect=True)


def job(cluster, matrix, *lines, jobs=2):
    table = f'kind = "{cluster.KIND}"\njobs = {jobs}\ninterface = "eth0"'
    text = "\n".join(["[[matrix]]", matrix, "[cluster]", table, *lines])
    Path("job.toml").write_text(text)
    return "job.toml"


def log():
    path = Record.of("job.toml").log
    return path.read_text() if path.exists() else ""


def ending(cluster):
    wait_for(lambda: "The run has" in log(), 240)
    return finish(cluster.distrib("status", "--json")).json


def a_workers_host(cluster):
    """One with workers, and without the driver."""
    wait_for(lambda: "All worker jobs are connected" in log())
    busy = (k for k in (1, 2, 3) if cluster.processes(k, "dask_worker"))
    return next(k for k in busy if not cluster.processes(k, DRIVER))


def wrap(command, script, monkeypatch):
    """Put a site's own script before a command."""
    Path("bin").mkdir()
    Path("bin", command).write_text(f"#!/bin/sh\n{script}\n")
    Path("bin", command).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}:{os.environ['PATH']}")


def test_a_submitted_job_survives_a_host_that_is_cut_off(cluster):
    finish(cluster.distrib("submit", job(cluster, STORED, jobs=3)))
    victim = a_workers_host(cluster)
    wait_for(lambda: shards("s"))
    cluster.cut(victim)
    end = ending(cluster)
    assert (end["state"], end["results"][0]["row_sums"]) == ("finished", SUMS)
    assert f"The worker at tls://{hosts.address(victim)}" in Path(end["log"]).read_text()
    assert not any(b"PRIVATE KEY" in text for text in snapshot(".distrib").values())


@on("slurm")
def test_a_job_builds_and_proves_order_six_million(cluster):
    matrix = 'recipe = "regular(7, 3)"\nstore = "s"\nexact = true'
    finish(cluster.distrib("submit", job(cluster, matrix, jobs=3)))
    (report,) = ending(cluster)["results"]
    assert (report["ok"], report["proof"]) == (True, "blocks")
    assert report["row_sums"] == [{"re": 2401, "im": -343, "count": 5882450}]


def test_a_running_job_whose_workers_are_frozen_is_replaced(cluster):
    process = cluster.distrib("run", job(cluster, STORED, jobs=1), "--json")
    victim = a_workers_host(cluster)
    cluster.freeze(cluster.processes(victim, hosts.WORKERS))
    done = finish(process)
    assert done.json["row_sums"] == SUMS
    assert f"The worker on n{victim} ({hosts.address(victim)}) does not answer" in done.err
    assert "is listed as running, but its workers are gone" in done.err


@on("slurm")
def test_jobs_that_lose_their_workers_again_and_again_are_bounded(cluster):
    """Each worker retires at once, and its job ends with it."""
    Path("dask").mkdir()
    short = "jobqueue: {slurm: {worker-extra-args: ['--lifetime 0.5s --lifetime-stagger 0s']}}"
    Path("dask/jobqueue.yaml").write_text(short)
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DASK_CONFIG", "dask")
        finish(cluster.distrib("run", job(cluster, ENDLESS, jobs=1)), 3)
    assert log().count("Submitted worker job") <= 5


@on("slurm")
def test_a_driver_that_cannot_reach_its_workers(cluster):
    cluster.wall_off(cluster.PORT)
    process = cluster.distrib("run", job(cluster, STORED))
    wait_for(lambda: "No progress for" in (Record.of("job.toml").state().message or ""))
    message = finish(process, 3).err.splitlines()[-1]
    assert "but cannot be reached from there. Set `interface` in [cluster] (now eth0)" in message
    assert "The workers on n" in message


@on("slurm")
def test_an_sbatch_that_times_out_has_still_submitted(cluster, monkeypatch):
    wrap("sbatch", '/usr/bin/sbatch "$@" >/dev/null; sleep 600', monkeypatch)
    monkeypatch.setenv("DISTRIB_TIMEOUT_COMMAND", "4")
    waiting = 'directives = ["--begin=now+1hour", "--job-name=renamed"]'
    driver = finish(cluster.distrib("submit", job(cluster, STORED, waiting), "--json")).json[
        "driver"
    ]
    assert cluster.queue() == [driver]
    monkeypatch.delenv("DISTRIB_TIMEOUT_COMMAND")
    finish(cluster.distrib("cancel"))


@on("slurm")
def test_cancel_fails_while_the_controller_is_down(cluster, monkeypatch):
    finish(cluster.distrib("submit", job(cluster, STORED, 'directives = ["--begin=now+1hour"]')))
    with cluster.without_controller(), monkeypatch.context() as patch:
        patch.setenv("DISTRIB_TIMEOUT_COMMAND", "1")
        assert "may still be in the queue" in finish(cluster.distrib("cancel"), 3).err
    assert len(cluster.queue()) == 1
    finish(cluster.distrib("cancel"))


@on("sge")
@pytest.mark.parametrize("defaults", ["-ext -s r", "-q other.q"])
def test_a_sites_notice_and_qstat_defaults_mislead_nobody(cluster, monkeypatch, defaults):
    Path("thesis.sh").write_text("true")
    other = cluster.call(0, "qsub", "-terse", "-h", "-cwd", "thesis.sh").strip()
    wrap("qsub", f'echo "{other} days to the outage"; exec /usr/bin/qsub "$@"', monkeypatch)
    (settings := cluster.common / "sge_qstat").write_text(defaults)
    try:
        held = 'directives = ["-h", "-N renamed"]'
        process = cluster.distrib("run", job(cluster, STORED, held))
        assert "Waiting in the queue: 2 of 2" in process.stderr.readline()
        process.terminate()
        finish(process, 3)
    finally:
        settings.unlink()
    assert cluster.queue() == [other]
    cluster.clear()


@on("sge")
def test_a_job_that_has_just_finished_is_not_taken_for_a_waiting_one(cluster):
    Path("brief.sh").write_text("true")
    number = cluster.call(0, "qsub", "-terse", "-h", "-cwd", "brief.sh").strip()
    watch = f"""
from distrib._clusters.schedulers.queue import QUEUED
from distrib._clusters.schedulers.sge import SgeQueue

queue = SgeQueue()
while queue._listed().get("{number}"):
    pass
while standing := queue.standings(["{number}"], "brief").get("{number}"):
    assert standing.state != QUEUED
"""
    cluster.call(0, "qrls", number)
    cluster.call(0, sys.executable, "-c", watch)


@on("sge")
def test_a_renamed_job_is_found_without_its_id(cluster, monkeypatch):
    wrap("qsub", '/usr/bin/qsub "$@" >/dev/null', monkeypatch)
    held = 'directives = ["-h", "-N renamed"]'
    driver = finish(cluster.distrib("submit", job(cluster, STORED, held), "--json")).json["driver"]
    assert cluster.queue() == [driver]
    finish(cluster.distrib("cancel"))


@on("sge")
def test_a_killed_driver_had_one_slot_and_leaves_nothing(cluster):
    two = "cores = 2", 'directives = ["-pe smp 2"]'
    finish(cluster.distrib("submit", job(cluster, ENDLESS, *two, jobs=1)))
    wait_for(lambda: "All worker jobs are connected" in log())
    slots = [line.split()[-1] for line in cluster.call(0, "qstat").splitlines()[2:]]
    assert sorted(slots) == ["1", "2"]
    for host in (1, 2, 3):
        cluster.signal(cluster.processes(host, DRIVER), signal.SIGKILL)
    finish(cluster.distrib("cancel"))
    assert not cluster.queue()
    assert not any(b"PRIVATE KEY" in text for text in snapshot(".distrib").values())


def test_jobs_are_found_whatever_the_environment_calls_the_user(cluster, monkeypatch):
    held = {"slurm": "--hold --job-name=renamed", "sge": "-h -N renamed"}[cluster.KIND]
    command = {"slurm": "sbatch", "sge": "qsub"}[cluster.KIND]
    wrap(command, f'/usr/bin/{command} "$@" >/dev/null', monkeypatch)
    for variable in ("LOGNAME", "USER"):
        monkeypatch.setenv(variable, "nobody")
    finish(cluster.distrib("submit", job(cluster, STORED, f'directives = ["{held}"]')))
    queued = cluster.queue()
    assert finish(cluster.distrib("cancel", "--json")).json["cancelled"] == queued


@on("slurm")
def test_a_worker_job_that_is_requeued_starts_again(cluster):
    def keys():
        return list(Path(".distrib").glob("*/tls-*.key"))

    process = cluster.distrib("run", job(cluster, ENDLESS, jobs=1))
    wait_for(lambda: "All worker jobs are connected" in log())
    (worker,) = cluster.queue()
    cluster.call(0, "scontrol", "requeue", worker)
    wait_for(keys)
    cluster.call(0, "scontrol", "update", f"jobid={worker}", "starttime=now")
    wait_for(lambda: log().count("has joined") == 2)
    assert cluster.queue() == [worker]
    wait_for(lambda: not keys())
    process.terminate()
    finish(process, 3)


@on("sge")
def test_a_job_over_the_time_limit_of_every_queue_is_refused(cluster):
    cluster.call(0, "qconf", "-mattr", "queue", "h_rt", "0:10:00", "all.q")
    try:
        message = finish(cluster.distrib("submit", job(cluster, STORED)), 2).err
    finally:
        cluster.call(0, "qconf", "-mattr", "queue", "h_rt", "INFINITY", "all.q")
    assert 'Set walltime = "00:10:00"' in message
