"""Queues that lag, hold jobs or lie on another cluster, as stand-in commands play them."""

import json
import os
import sys
import time
from pathlib import Path

import pytest
from helpers import cli, finish, spawn, wait_for

from distrib._jobs.record import Record

# One script plays every command. It starts no job, and keeps its queue in a file.
STAND_IN = """#!{python} -IS
import json, os, sys, time
path, command, arguments = {path!r}, os.path.basename(sys.argv[0]), sys.argv[1:]
queue = json.load(open(path))
elsewhere = queue["cluster"] and "--clusters=other" not in arguments
if command in ("sbatch", "bsub", "qsub", "condor_submit"):
    queue["jobs"][number := str(100 + len(queue["jobs"]))] = time.time()
    print(queue["submitted"].format(number))
elif command in ("scancel", "bkill", "qdel", "condor_rm"):
    queue["cancelled"] += [] if elsewhere else [x for x in arguments if x.isdigit()]
else:
    open(path + ".listings", "a").write(".")
    if "-j" in arguments:
        print("error reason    1:  can't chdir to /nowhere")
    for number, since in [] if elsewhere else queue["jobs"].items():
        if number not in queue["cancelled"] and not queue["lagging"]:
            print(queue["line"].format(number))
    sys.exit()
json.dump(queue, open(path + ".new", "w"))
os.replace(path + ".new", path)
"""
COMMANDS = "sbatch squeue scancel bsub bjobs bkill qsub qstat qdel condor_submit condor_q condor_rm"


@pytest.fixture
def play(tmp_path, monkeypatch):
    def start(kind, submitted, line, *, cluster=False, lagging=False):
        Path("bin").mkdir()
        for name in COMMANDS.split():
            Path("bin", name).write_text(
                STAND_IN.format(python=sys.executable, path=str(tmp_path / "queue"))
            )
            Path("bin", name).chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
        options = {"submitted": submitted, "line": line, "cluster": cluster, "lagging": lagging}
        Path("queue").write_text(json.dumps({"jobs": {}, "cancelled": [], **options}))
        table = f'[cluster]\nkind = "{kind}"\ninterface = "lo"'
        Path("job.toml").write_text(f'[[matrix]]\nrecipe = "paley1(3)"\n{table}')

    return start


def submitted_and_cancelled():
    queue = json.loads(Path("queue").read_text())
    return list(queue["jobs"]), sorted(set(queue["cancelled"]))


def test_a_job_that_is_not_listed_yet_is_neither_replaced_nor_left_behind(play):
    play("lsf", "Job <{}> is submitted", "{} me PEND main", lagging=True)
    process, listings = spawn("run", "job.toml"), Path("queue.listings")
    wait_for(lambda: listings.exists() and len(listings.read_text()) > 5)
    process.terminate()
    finish(process, 3)
    jobs, cancelled = submitted_and_cancelled()
    assert jobs == cancelled
    times = list(json.loads(Path("queue").read_text())["jobs"].values())
    assert len(jobs) == 1 or times[1] - times[0] > 15  # however slow this machine is


def test_a_driver_that_is_not_listed_yet_is_queued_and_can_be_cancelled(play, monkeypatch):
    monkeypatch.setattr("distrib._clusters.batch.LAG", 3600)
    play("lsf", "Job <{}> is submitted", "{} me PEND main", lagging=True)
    cli("submit", "job.toml")
    assert cli("status", "--json").json["state"] == "queued"
    assert "already" in cli("submit", "job.toml", status=2).err
    cli("cancel")
    assert submitted_and_cancelled() == (["100"], ["100"])
    assert cli("status", "--json").json["state"] == "cancelled"


def test_a_job_on_another_cluster(play, monkeypatch):
    monkeypatch.setattr("distrib._clusters.batch.LAG", 0)
    play(
        "slurm", "Submitted batch job {} on cluster other", "{}|RUNNING|None|x|(null)", cluster=True
    )
    assert cli("submit", "job.toml", "--json").json["driver"] == "100@other"
    assert cli("status", "--json").json["state"] == "running"
    cli("cancel")
    assert submitted_and_cancelled() == (["100"], ["100"])


def test_an_id_that_another_job_has_taken_is_left_alone(play):
    play("slurm", "Submitted batch job {}", "{}|RUNNING|None|thesis|/home/me/thesis.sh")
    cli("submit", "job.toml")
    assert cli("status", "--json").json["state"] == "stopped"
    assert cli("cancel", "--json").json["cancelled"] == []


@pytest.mark.parametrize(
    ("kind", "submitted", "line", "reason"),
    [
        ("sge", "Your job {} has been", "  {} 0.5 w me Eqw 01/01/2026", "can't chdir to /nowhere"),
        ("htcondor", "1 job(s) submitted to cluster {}.", "{} 5 6 No such file", "No such file"),
    ],
)
def test_a_job_that_can_never_start_is_explained_and_deleted(play, kind, submitted, line, reason):
    play(kind, submitted, line)
    assert reason in finish(spawn("run", "job.toml"), 3).err
    assert submitted_and_cancelled() == (["100"], ["100"])
    cli("submit", "job.toml")
    assert reason in cli("status").out
    cli("cancel")
    assert submitted_and_cancelled() == (["100", "101"], ["100", "101"])


def test_a_run_on_another_login_node_is_known_by_its_heartbeat(play):
    play("slurm", "", "")
    (record := Record.of("job.toml")).create()
    record.write(
        "submission", {"job_file": "job.toml", "logs": ".", "kind": "slurm", "driver": None}
    )
    record.write("state", {"state": "running", "progress": None, "message": None, "results": []})
    record.write("heartbeat", "another-login-node")
    assert cli("status", "--json").json["state"] == "running"
    assert "already" in cli("run", "job.toml", status=2).err
    os.utime(record.folder / "heartbeat.json", (time.time() - 600,) * 2)
    assert cli("status", "--json").json["state"] == "stopped"
