"""Runs inside one allocation, and runs that outlast their walltime, on a Slurm of three nodes."""

import json
import os
import re
import signal
from pathlib import Path

import hosts
import pytest
from helpers import finish, snapshot, wait_for

from distrib._jobs.record import Record

pytestmark = [pytest.mark.hosts, pytest.mark.parametrize("cluster", ["slurm"], indirect=True)]

NODES = {hosts.address(k) for k in (1, 2, 3)}
STARTED = "job.toml on n"  # in the log, for each driver
MPIRUN = "mpirun --allow-run-as-root --bind-to none"
ENDLESS = '[[determinant]]\norder = 101\ntime = "10m"\n'  # which saves no work
SWEEP = '[[matrix]]\nrecipe = "randomize(hadamard(44), s)"\nsweep.s = "1..{count}"\n'
# For a worker to load. It holds each small step up while the file `hold` exists, from a seed on.
HOLD = """
import os, time
from distrib._jobs import side_by_side

def held(step, *others, perform=side_by_side.perform):
    while step.parameters["s"] > 100 and os.path.exists("hold"):
        time.sleep(0.1)
    return perform(step, *others)

side_by_side.perform = held
"""


def job(work, *lines):
    cluster = ["[cluster]", 'kind = "slurm"', *lines] if lines else []
    Path("job.toml").write_text("\n".join([work, *cluster]))
    return "job.toml"


def holding(variables=""):
    """A line of [cluster] that has each worker load HOLD."""
    Path("holding.py").write_text(HOLD)
    Path("hold").touch()
    preload = "DASK_DISTRIBUTED__WORKER__PRELOAD='[\"holding.py\"]'"
    return f"prologue = '''export {preload} {variables} '''"


def log():
    path = Record.of("job.toml").log
    return path.read_text() if path.exists() else ""


def hosts_that_joined(text):
    return set(re.findall(r"worker at tls://([\d.]+):\d+ has joined", text))


def printed(name="out"):
    return [json.loads(line) for line in Path(name).read_text().splitlines()]


def status(cluster):
    return finish(cluster.distrib("status", "--json")).json


def ending(cluster):
    wait_for(lambda: "The run has" in log(), 240)
    return status(cluster)


def leaves_no_key():
    return not any(b"PRIVATE KEY" in text for text in snapshot(".distrib").values())


@pytest.mark.parametrize("launcher", ["", "srun", MPIRUN])
def test_a_command_uses_all_the_nodes_of_its_allocation(cluster, launcher):
    """Its search is far too long, so the test can wait for every node and then end it."""
    job(ENDLESS)
    batch_job = cluster.in_allocation(f"{launcher} $distrib run job.toml --json -v")
    wait_for(lambda: Path("err").exists() and hosts_that_joined(Path("err").read_text()) == NODES)
    wait_for(leaves_no_key)
    cluster.clear()
    batch_job.kill()
    err = Path("err").read_text()
    assert err.count("The Dask scheduler listens at tls://10.77") == 1
    assert "Warning" not in err  # These hosts have no route out.
    wait_for(lambda: not any(cluster.processes(k, "distrib") for k in (1, 2, 3)))


def test_ranks_join_only_for_the_same_command_and_share_its_exit_status(cluster):
    job(SWEEP.format(count=20))
    script = """
        srun $distrib run job.toml --json --workers 1 >one
        srun bash -c "$distrib check --json sylvester\\(\\$SLURM_PROCID\\)" >each
        wrong="$distrib check --json 'ones(4)'; echo \\$? >>codes"
        srun bash -c "$wrong; $wrong" >twice
        $distrib check --json -v --workers 1 'paley1(7)' >alone
    """
    finish(cluster.in_allocation(script))
    assert [x["parameters"]["s"] for x in printed("one")] == list(range(1, 21))
    assert sorted(x["order"] for x in printed("each")) == [1, 2, 4]
    assert [x["orthogonal"] for x in printed("twice")] == [False, False]
    assert Path("codes").read_text().split() == ["1"] * 6
    assert "listens at tls://127.0.0.1" in Path("err").read_text()
    assert printed("alone")[0]["ok"]


def test_one_job_holds_everything_and_survives_a_lost_node(cluster):
    stored = '[[matrix]]\nrecipe = "regular(3, 3)"\nstore = "s"\nchunk = 64\nshare = false'
    process = cluster.distrib("run", job(stored, "nodes = 3"), "--json")
    wait_for(lambda: hosts_that_joined(log()) == NODES or "The run has" in log())
    cluster.signal(cluster.processes(3, "_clusters"), signal.SIGKILL)
    assert finish(process).json["row_sums"] == [{"re": 81, "im": -27, "count": 7290}]
    assert log().count("Submitted") == 1
    assert leaves_no_key()
    assert not os.listdir(".distrib/meetings")


def test_a_node_with_a_mount_of_its_own_builds_no_store_there(cluster):
    for folder in ("out/a", "out/b", "other"):
        Path(folder).mkdir(parents=True)
    for host in (2, 3):
        cluster.mount(host, "--bind", os.path.abspath("other"), os.path.abspath("out/a"))
    sweeps = (f'{SWEEP.format(count=40)}store = "out/{x}/{{s}}"\n' for x in "ab")
    finish(cluster.distrib("run", job("".join(sweeps), "nodes = 3")))
    assert [len(os.listdir(x)) for x in ("out/a", "out/b", "other")] == [40, 40, 0]


def test_a_launcher_that_fails_is_quoted(cluster):
    work = job(SWEEP.format(count=5), "nodes = 2", 'launcher = "srun --no-such-option"')
    assert "srun last said" in finish(cluster.distrib("run", work), 3).err


def test_a_warned_job_goes_on_from_a_node_that_may_not_submit(cluster, monkeypatch):
    """Its launcher is mpirun, and its results are kept where the job was submitted."""
    monkeypatch.delenv("DISTRIB_CHECKPOINTS")
    Path("bin").mkdir()
    Path("bin/sbatch").write_text("#!/bin/sh\necho Access/permission denied >&2; exit 1")
    Path("bin/sbatch").chmod(0o755)
    prologue = holding("HOME=/nowhere PATH=$PWD/bin:$PATH")
    job(SWEEP.format(count=400), "nodes = 2", f'launcher = "{MPIRUN}"', prologue)
    driver = finish(cluster.distrib("submit", "job.toml", "--json")).json["driver"]
    wait_for(lambda: Record.of("job.toml").state().results)
    cluster.call(0, "scancel", "--batch", "--signal=USR1", driver)
    wait_for(lambda: (now := status(cluster))["state"] == "queued" or now["exit_status"])
    first = status(cluster)["results"]
    assert "of 400 matrices are orthogonal" in finish(cluster.distrib("status")).out
    Path("hold").unlink()
    cluster.call(0, "scontrol", "update", f"jobid={driver}", "starttime=now")
    end = ending(cluster)
    assert (end["state"], end["driver"], len(end["results"])) == ("finished", driver, 400)
    assert first == end["results"][: len(first)]


def test_a_driver_takes_turns_and_works_while_its_workers_wait(cluster):
    """The workers' job needs a whole node, and another job has a core of each."""
    other = cluster.in_allocation("sleep 600")
    wait_for(Path("out").exists)
    work = job(SWEEP.format(count=400), "cores = 2", 'walltime = "00:00:24"', holding())
    first = finish(cluster.distrib("submit", work, "--json")).json["driver"]
    wait_for(lambda: "The work goes on in batch job" in log() or "The run has" in log())
    between = status(cluster)
    Path("hold").unlink()
    end = ending(cluster)
    cluster.clear()
    other.kill()
    assert (between["exit_status"], between["driver"] != first) == (None, True)
    assert (end["state"], len(end["results"])) == ("finished", 400), log()
    assert between["results"] == end["results"][: len(between["results"])]
    assert "The driver works by itself" in log()


def test_a_driver_stops_after_fruitless_turns_or_when_it_is_cancelled(cluster):
    def warn(turn):
        wait_for(lambda: log().count(STARTED) == turn)
        cluster.call(0, "scancel", "--batch", "--signal=TERM", status(cluster)["driver"])

    job(ENDLESS, "nodes = 1")
    finish(cluster.distrib("submit", "job.toml"))
    warn(1)
    warn(2)
    assert "before they could save any work" in ending(cluster)["message"]
    driver = finish(cluster.distrib("submit", "job.toml", "--json")).json["driver"]
    wait_for(lambda: log().count(STARTED) == 3)
    cluster.call(0, "scancel", driver)
    wait_for(lambda: not cluster.queue())
    assert log().count("Submitted") == 3
