"""Job files, plans, and the clusters that need no batch system."""

import ipaddress
import json
import subprocess
import sys
import time
from pathlib import Path

import distributed
import psutil
import pytest
from helpers import ROOT, cli, finish, snapshot, spawn, wait_for

import distrib
from distrib._clusters import local
from distrib._engine import remote
from distrib._jobs import jobfile

SWEEP = """
[[matrix]]
recipe = "regular(p, k)"
sweep = { p = [3, 5], k = [0, 1] }
store = "results/regular-{p}-{k}.zarr"
"""


def job(text):
    Path("job.toml").write_text(text)
    return "job.toml"


def test_a_sweep_saves_its_sums_and_reports(monkeypatch):
    monkeypatch.delattr(local, "Local")  # a small job starts no cluster
    reports = cli("run", job(SWEEP), "--json").objects
    assert [report["order"] for report in reports] == [10, 90, 26, 650]
    stored = distrib.open("results/regular-5-1.zarr")
    assert stored.report == reports[-1]
    assert set(stored.row_sums) == set(stored.column_sums) == {25 - 5j}
    assert "4 of 4 matrices" in cli("run", "job.toml").out


def test_a_failing_matrix_does_not_stop_the_others():
    distrib.build("paley1(7)", "broken")
    Path("broken/matrix/c/0/0").write_bytes(b"")
    tables = [
        f"[[matrix]]\nrecipe = '{recipe}'\n"
        for recipe in ("skew_core(paley1(7))", "paley1(3)", 'file("broken")')
    ]
    assert "rows 0 and 1" in cli("run", job("".join(tables[:2])), status=1).out
    reports = cli("run", job("".join(tables[::-1])), "--json", status=3).objects
    assert [report["ok"] for report in reports] == [False, True, False]
    assert "is empty" in reports[0]["error"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_job_files_from_windows(encoding):
    Path("job.toml").write_bytes(("# größer" + SWEEP).replace("\n", "\r\n").encode(encoding))
    assert len(jobfile.load("job.toml").items) == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[matrix]]\nrecipe = "regular(15, 1)"', "[[matrix]] 2: regular(15, 1): p = 15"),
        ('[[matrix]]\nrecipee = "paley1(3)"', "unknown key recipee. Did you mean recipe?"),
        ('[[matrices]]\nrecipe = "paley1(3)"', "Did you mean matrix?"),
        (
            '[[matrix]]\nrecipe = "paley1(3)"\nexact = "yes"',
            "exact: Input should be a valid boolean",
        ),
        ('[[matrix]]\nrecipe = "paley1(q)"', "q has no value"),
        ('[[matrix]]\nrecipe = "paley1(3)"\nsweep = { q = [3] }', "does not use"),
        ('[[matrix]]\nrecipe = "paley1(q)"\nsweep = { q = [] }', "at least 1 item"),
        ('[[matrix]]\nrecipe = "paley1(q)"\nsweep = { q = [3, 7] }\nstore = "s"', "Two matrices"),
        ('[[matrix]]\nrecipe = "paley1(3)"\nstore = "{q.__class__}"', "not a parameter"),
        ('[[matrix]]\nrecipe = "paley1(3)"\nstore = "results"', "inside the store"),
        ('[[matrix]]\nrecipe = "paley1(3)"\nstore = "."', "inside the store"),
        ('[[matrix]]\nrecipe = "regular(3, 15)"', "too many to visit"),
        ('[[matrix]]\nrecipe = "regular(3, 7)"\nstore = "huge"', "would fit"),
        (
            f'[[matrix]]\nrecipe = "regular(p, k)"\nsweep = {{ p = {[3] * 999}, k = {[1] * 999} }}',
            "10,000 matrices",
        ),
        ("[[matrix]\n", "line 7"),
        ('[cluster]\nkind = "slurn"', "'slurm'"),
        ('[cluster]\nkind = "slurm"\nwalltme = "1"', "Did you mean walltime?"),
        ('[cluster]\nkind = "slurm"\nwalltime = "30"', "not a walltime"),
        ('[cluster]\nkind = "slurm"\nqueue = "a\\nrm x"', "queue"),
        ('[cluster]\nkind = "local"\nmemory = "10MB"', "would fit with --memory"),
    ],
    ids=lambda value: value[-20:],
)
def test_the_whole_file_is_validated_before_any_work(text, words):
    result = cli("run", job(f"{SWEEP}\n{text}"), status=2)
    assert words in result.err
    assert list(snapshot(".")) == ["job.toml"]


@pytest.mark.parametrize("path", sorted((ROOT / "jobs").glob("*.toml")), ids=lambda path: path.name)
def test_shipped_jobs_are_valid(path):
    assert jobfile.load(str(path)).items


def test_plan_predicts_a_store_and_writes_nothing():
    plan = cli("plan", "regular(3, 3)", "s", "--json").json
    assert not snapshot(".")
    distrib.build("regular(3, 3)", "s")
    files = snapshot("s")
    assert plan["files"] == len(files)
    assert 0.8 < plan["disk_bytes"] / sum(map(len, files.values())) < 1.25
    assert len(cli("plan", job(SWEEP), "--json").objects) == 4


def test_tasks_files_and_worker_memory_stay_bounded():
    small, large = (cli("plan", f"regular(3, {k})", "--json").json for k in (4, 7))
    assert large["files"] <= 128**2 + 2
    assert all(stage["tasks"] <= 128**2 for stage in large["stages"].values())
    assert large["worker_memory_bytes"] < 1.3 * small["worker_memory_bytes"]
    assert "It does not fit" in cli("plan", "regular(3, 7)").out


def watch(process):
    """The peak memory of a command's workers, and every address that it listened on."""
    peak, hosts, deadline = 0, set(), time.monotonic() + 12
    while process.poll() is None and (time.monotonic() < deadline or peak < 2 * 10**8):
        try:
            workers = psutil.Process(process.pid).children()
            for each in [psutil.Process(process.pid), *workers]:
                hosts |= {c.laddr.ip for c in each.net_connections() if c.status == "LISTEN"}
            for each in workers:
                status = Path(f"/proc/{each.pid}/status").read_text()
                peak = max(peak, 1024 * int(status.split("VmHWM:")[1].split()[0]))
            process.wait(0.1)
        except (psutil.Error, OSError, IndexError, subprocess.TimeoutExpired):
            continue
    process.terminate()
    assert finish(process, None).status in (0, 3)
    return peak, hosts


@pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory from /proc")
@pytest.mark.parametrize(
    ("command", "stage"),
    [
        (["build", "regular(5, 2)", "s"], "build"),
        (["check", "cod(3, 4)"], "stream"),
        (["check", "paley1(32771)", "--exact"], "stream"),
    ],
)
def test_workers_keep_to_the_predicted_memory_and_to_loopback(command, stage):
    predicted = cli("plan", *command[1:], "--json").json["stages"][stage]["worker_memory_bytes"]
    peak, hosts = watch(spawn(*command, "--workers", 2))
    assert predicted / 2 < peak < predicted
    assert hosts
    assert all(ipaddress.ip_address(host).is_loopback for host in hosts)


def test_less_memory_means_shorter_panels_until_nothing_fits():
    def plan(*options):
        return cli("plan", "regular(3, 4)", "--exact", "--json", *options).json

    roomy = plan()
    tight = plan("--memory", roomy["worker_memory_bytes"] - 10**8)
    assert tight["fits"]
    assert tight["tasks"] > roomy["tasks"]
    for command in [("check", "regular(3, 4)"), ("build", "regular(3, 4)", "s")]:
        assert "would fit with --memory" in cli(*command, "--memory", "50MB", status=2).err
    assert not snapshot(".")


def test_the_largest_stream_starts_at_once():
    process = spawn("check", "regular(3, 6)", "--workers", 2)
    wait_for(lambda: list(Path("checkpoints").glob("*.npz")) or process.poll() is not None)
    process.terminate()
    assert "Interrupted" in finish(process, 3).err


def test_a_script_needs_no_main_guard():
    Path("script.py").write_text(
        "import asyncio, distrib\n"
        "print('once')\n"
        "async def notebook():\n"
        "    return distrib.check(distrib.skew_regular(263), workers=2).row_sums\n"
        "print(asyncio.run(notebook()))\n"
    )
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr) == ("once\n{1 - 263i: 69170}\n", "")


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


def test_a_job_may_not_read_a_store_that_it_builds():
    distrib.build("paley1(3)", "s")
    job("[[matrix]]\nrecipe = 'paley1(7)'\nstore = 's'\n[[matrix]]\nrecipe = 'conj(file(\"s\"))'")
    assert "both builds s and reads it" in cli("run", "job.toml", "--overwrite", status=2).err


def test_tasks_must_fit_the_life_of_a_worker():
    job('[[matrix]]\nrecipe = "regular(3, 6)"\nexact = true\n[cluster]\nkind = "slurm"')
    assert "It would fit a walltime" in cli("submit", "job.toml", "--dry-run", status=2).err
