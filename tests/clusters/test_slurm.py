"""Jobs on a real Slurm."""

import contextlib
import os
import shutil
import signal
import stat
import time
from pathlib import Path

import psutil
import pytest
import slurm
from helpers import ROOT, cli, finish, listening, shards, snapshot, spawn, wait_for
from tasks import nap

import distrib
from distrib._clusters import batch
from distrib._clusters.schedulers import scheduler_for
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.graph import task
from distrib._engine.progress import Progress
from distrib._engine.stage import Stage
from distrib._jobs import jobfile
from distrib._jobs.record import Record

pytestmark = pytest.mark.skipif(bool(slurm.why_not()), reason=slurm.why_not() or "")

SMALL = 'recipe = "regular(3, 2)"\nstore = "s"'
# For a worker to load. While the file `hold` exists, it writes one shard and no more.
HOLD = """
import os, time
from distrib._stores.local import LocalFolder

def write_and_hold(folder, key, pieces, write=LocalFolder.write):
    write(folder, key, pieces)
    while os.path.exists("hold"):
        time.sleep(0.1)

LocalFolder.write = write_and_hold
"""


@pytest.fixture(scope="module")
def _daemons():
    with pytest.MonkeyPatch.context() as patch, slurm.running(patch.setenv):
        yield


@pytest.fixture(autouse=True)
def _no_job_outlives_its_run(_daemons):
    yield
    try:
        wait_for(lambda: not slurm.queue(), 20)
    finally:
        slurm.ask("scancel", "--partition=debug")
        wait_for(lambda: not slurm.queue())


def job(matrix=SMALL, *lines, jobs=2):
    cluster = f'kind = "slurm"\njobs = {jobs}\ncores = 1\nmemory = "2GB"\ninterface = "lo"'
    Path("job.toml").write_text("\n".join(["[[matrix]]", matrix, "[cluster]", cluster, *lines]))
    return "job.toml"


def preloading(module):
    """A line of [cluster] that has each worker import a module before it starts."""
    return f"prologue = '''export DASK_DISTRIBUTED__WORKER__PRELOAD='[\"{module}\"]' '''"


def status():
    time.sleep(0.2)
    return cli("status", "job.toml", "--json").json


def ending():
    return wait_for(lambda: (now := status())["exit_status"] is not None and now, 200)


def test_a_submitted_job_survives_a_cancelled_worker():
    Path("holding.py").write_text(HOLD)
    Path("hold").touch()  # so that the build cannot end before a worker is cancelled
    work = job(f"{SMALL}\nchunk = 64", preloading("holding.py"))
    driver = cli("submit", work, "--json").json["driver"]
    assert "already" in cli("submit", "job.toml", status=2).err
    wait_for(lambda: shards("s"))
    now = wait_for(lambda: list((now := status())["workers"].values()) == ["running"] * 2 and now)
    assert (now["state"], now["driver"], now["progress"]["stage"]) == (
        "running",
        driver,
        "building",
    )

    logs = Path(now["logs"])
    assert not logs.stat().st_mode & (stat.S_IRWXG | stat.S_IRWXO)
    wait_for(lambda: not list(logs.glob("tls-*")))  # each job has taken its key
    here = [p for p in psutil.process_iter(["cmdline", "cwd"]) if p.info["cwd"] == os.getcwd()]
    ours = [p for p in here if {"--record", "--lifetime"} & set(p.info["cmdline"] or ())]
    assert any("tls://127.0.0.1" in " ".join(p.info["cmdline"]) for p in ours)
    assert {address.ip for address in listening(ours)} == {"127.0.0.1"}

    victim = min(now["workers"])
    slurm.ask("scancel", victim)
    wait_for(lambda: f"Worker job {victim} has ended" in Path(now["log"]).read_text())
    Path("hold").unlink()
    end = ending()
    assert (end["state"], end["exit_status"]) == ("finished", 0)
    assert end["results"][0]["row_sums"] == [{"re": 9, "im": -27, "count": 810}]
    written = b"".join(snapshot(logs).values()) + Path("s/zarr.json").read_bytes()
    assert b"PRIVATE KEY" not in written
    wait_for(lambda: not slurm.queue())
    assert "9 - 27i" in cli("status").out


def test_cancel_ends_everything_and_submitting_again_resumes(monkeypatch):
    awkward = Path('it\'s a "folder" %j\n#SBATCH --bad $(touch hacked)')
    awkward.mkdir()
    monkeypatch.chdir(awkward)
    Path("holding.py").write_text(HOLD)
    Path("hold").touch()  # so that the build cannot end before it is cancelled
    cli("submit", job(f"{SMALL}\nchunk = 64", preloading("holding.py"), jobs=1))
    wait_for(lambda: shards("s"))
    assert len(cli("cancel", "--json").json["cancelled"]) == 2
    assert not slurm.queue()
    assert status()["state"] == "cancelled"
    cli("info", "s", status=3)
    Path("hold").unlink()
    cli("submit", "job.toml")
    assert ending()["exit_status"] == 0
    assert any(b"Keeping" in text for text in snapshot(".distrib").values())
    assert not list(Path("..").rglob("hacked"))


def test_work_finishes_though_its_only_worker_keeps_retiring(monkeypatch):
    """The work is sleep, so that it outlasts a worker on any machine.

    A worker imports distrib before its lifetime starts, which a busy machine would else use up.
    """
    monkeypatch.setenv("PYTHONPATH", str(ROOT / "tests"), prepend=os.pathsep)
    lines = 'walltime = "00:00:08"', preloading("distrib._engine.on_worker")
    table = jobfile.load(job(SMALL, *lines, jobs=1)).cluster
    record, counted = Record.of("job.toml"), []
    runner = batch.runner(scheduler_for(table), record.ledger, record.folder, Progress())

    def naps(units, _):
        return [task(nap, 0.1) for _ in units]

    stage = Stage("sleeping", None, naps, 80, 8, 80)
    with record.held("driver", print), contextlib.closing(runner):
        runner.prepare(8)
        stage.run(Checkpoint(runner), lambda _, outputs: counted.extend(outputs))
    assert len(counted) == 80
    logs = [text for name, text in snapshot(".distrib").items() if name.endswith(".err")]
    assert len(logs) > 1
    assert any(b"lifetime" in text for text in logs)


def test_workers_end_with_a_driver_that_is_killed():
    process = spawn("run", job('recipe = "regular(3, 5)"', jobs=1))
    next(line for line in process.stderr if "are connected" in line)
    process.kill()
    finish(process, -signal.SIGKILL)
    assert status()["state"] == "stopped"


def test_a_killed_driver_leaves_no_key_and_its_queued_jobs_can_be_cancelled():
    process = spawn("run", job(SMALL, 'directives = ["--begin=now+1hour"]'))
    assert "Waiting in the queue" in process.stderr.readline()
    keys = list(Path(".distrib").glob("*/tls-*.key"))
    assert [stat.S_IMODE(path.stat().st_mode) for path in keys] == [0o600] * 2
    process.kill()
    finish(process, -signal.SIGKILL)
    wait_for(lambda: not any(path.exists() for path in keys))
    assert len(cli("cancel", "--json").json["cancelled"]) == 2


def test_memory_for_each_cpu_may_be_asked_for():
    cli("submit", job(SMALL, 'directives = ["--mem-per-cpu=1G", "--begin=now+1hour"]'))
    assert slurm.ask("squeue", "--noheader", "--format", "%m") == ["1G"]
    cli("cancel")


def test_waiting_in_the_queue_is_shown_as_such():
    job(SMALL, 'directives = ["--begin=now+1hour"]', "connect_timeout = 0.1")
    cli("submit", "job.toml")
    assert "Waiting in the queue" in cli("status").out
    cli("cancel", "job.toml")
    process = spawn("run", "job.toml")
    assert "Waiting in the queue: 2 of 2" in process.stderr.readline()
    process.terminate()
    finish(process, 3)


@pytest.mark.parametrize("command", ["submit", "run"])
def test_a_rejected_job_shows_the_schedulers_words(command):
    message = finish(spawn(command, job(SMALL, 'queue = "absent"')), 2).err
    assert "Invalid partition name" in message
    assert "`jobqueue.slurm.job-directives-skip`" in message
    assert not os.path.exists("s")


@pytest.mark.parametrize(
    ("lines", "quoted"),
    [
        (['prologue = "echo asleep; sleep 600"', "connect_timeout = 2"], "asleep"),
        (['prologue = "echo broken; exit 1"'], "broken"),
    ],
)
def test_workers_that_never_connect(lines, quoted):
    message = finish(spawn("run", job(SMALL, *lines)), 3).err
    assert "`interface`" in message
    assert "Its log is" in message
    assert quoted in message
    assert status()["state"] == "failed"


def test_workers_with_another_version():
    Path("old/distrib").mkdir(parents=True)
    Path("old/distrib/__init__.py").write_text('__version__ = "0.0.1"')
    message = finish(
        spawn("run", job(SMALL, 'prologue = "export PYTHONPATH=$PWD/old"', jobs=1)), 3
    ).err
    assert f"has distrib 0.0.1, and the driver has distrib {distrib.__version__}" in message


def test_a_store_that_the_workers_cannot_see():
    """The worker runs with an empty file system mounted over the store's folder."""
    if slurm.ask("unshare", "--mount", "echo", "yes") != ["yes"]:
        pytest.skip("hiding a folder needs a mount namespace")
    Path("private").mkdir()
    hide = (
        '[ -n "$HIDDEN" ] && mount -t tmpfs none private || HIDDEN=1 exec unshare --mount bash "$0"'
    )
    job('recipe = "regular(3, 2)"\nstore = "private/s"', f"prologue = '{hide}'", jobs=1)
    assert "cannot see" in finish(spawn("run", "job.toml"), 3).out


def test_jobs_are_followed_whatever_their_names_and_the_users_variables(monkeypatch):
    for name, value in {
        "SQUEUE_STATES": "failed",
        "SQUEUE_PARTITION": "other",
        "SBATCH_WAIT": "1",
        "SCANCEL_NAME": "y",
    }.items():
        monkeypatch.setenv(name, value)
    asleep = """prologue = '[ "$SLURM_MEM_PER_NODE" -lt 1500 ] || sleep 600'"""  # the workers
    cli(
        "submit",
        job(SMALL, 'directives = ["--job-name=x"]', asleep, "connect_timeout = 600", jobs=1),
    )
    now = wait_for(lambda: list((now := status())["workers"].values()) == ["running"] and now)
    (worker,) = now["workers"]
    wait_for(lambda: f"Worker job {worker} is running." in Path(now["log"]).read_text())
    assert (status()["state"], status()["workers"]) == ("running", now["workers"])
    assert len(cli("cancel", "--json").json["cancelled"]) == 2
    monkeypatch.delenv("SQUEUE_STATES")
    monkeypatch.delenv("SQUEUE_PARTITION")
    assert not slurm.queue()


def test_a_submitted_job_classifies_switches_and_proves():
    tables = """
        [[classify]]
        targets = ["skew_regular(7)", "appendix(50)"]
        [[switch]]
        recipe = "skew_regular(7)"
        row_sums = "5+5i, -5-5i"
        time = "3m"
        [[maximize]]
        recipe = "paley1(19)"
        exact = true
    """
    cli("submit", job('recipe = "paley1(3)"', tables, jobs=1))
    now = ending()
    _, first, second, switching, best = now["results"]
    assert (now["exit_status"], first["class"], second["class"]) == (0, 1, 1)
    assert (switching["found"], best["maximum_excess"], best["proof"]) == (True, 80, "exhaustive")
    assert "2 matrices in 1 class." in cli("status").out


def test_python_submits_follows_and_cancels_a_dict():
    cluster = {"kind": "slurm", "jobs": 1, "cores": 1, "memory": "2GB", "interface": "lo"}
    small = {"matrix": [{"recipe": "regular(3, 2)", "store": "s"}], "cluster": cluster}
    held = {**small, "cluster": {**cluster, "directives": ["--hold"]}}
    drivers = [distrib.submit(each)["driver"] for each in (small, held)]
    assert sorted(each["driver"] for each in distrib.status()) == sorted(drivers)
    assert distrib.cancel(held) == {"cancelled": [drivers[1]]}
    wait_for(lambda: time.sleep(0.2) or distrib.status(small)[0]["exit_status"] is not None, 200)
    (end,) = distrib.status(small)
    assert (end["state"], end["results"]) == ("finished", [distrib.open("s").report])


def wrapped_sbatch(script, monkeypatch):
    Path("bin").mkdir()
    Path("bin/sbatch").write_text(f'#!/bin/sh\n{script}\nexec {shutil.which("sbatch")} "$@"\n')
    Path("bin/sbatch").chmod(0o755)
    monkeypatch.setenv("PATH", str(Path("bin").absolute()), prepend=os.pathsep)


def test_a_run_goes_on_with_the_workers_that_a_cap_allows(monkeypatch):
    cap = '[ "$(squeue -h | wc -l)" -lt 2 ] || { echo QOSMaxSubmitJobPerUserLimit >&2; exit 1; }'
    wrapped_sbatch(cap, monkeypatch)
    assert "Going on with 2 of 3 worker jobs" in finish(spawn("run", job(jobs=3))).err


@pytest.mark.parametrize("command", ["submit", "run"])
def test_a_job_over_the_time_limit_is_refused_at_once(command):
    over = 'queue = "short"', 'walltime = "00:03:00"', 'driver_walltime = "00:01:00"'
    assert 'Set walltime = "00:02:00"' in cli(command, job(SMALL, *over), status=2).err
    assert not slurm.queue()


def test_a_job_that_asks_for_more_nodes_than_there_are_is_taken_back():
    job()
    Path("job.toml").write_text(Path("job.toml").read_text().replace("jobs = 2", "nodes = 2"))
    assert "`nodes`" in cli("submit", "job.toml", status=2).err


def test_a_rejected_job_leaves_the_last_results():
    cli("submit", job(jobs=1))
    before = ending()["results"]
    cli("submit", job(SMALL, 'queue = "absent"'), status=2)
    assert status()["results"] == before != []
