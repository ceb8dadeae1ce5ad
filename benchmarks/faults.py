"""Runs on four test hosts, each with a fault. They need what `make test-hosts` needs."""

import contextlib
import json
import os
import random
import shutil
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path
from unittest import mock

from benchmarks.measure import Row, agree

sys.path.append(str(Path(__file__).parent.parent / "tests"))

import hosts
from helpers import finish, shards, wait_for

RUNS = 30
SMALL, SMALL_SUMS = "regular(3, 3)", [{"re": 81, "im": -27, "count": 7290}]
LARGE, LARGE_SUMS = "regular(7, 2)", [{"re": 49, "im": -343, "count": 120_050}]
NODES = (1, 2, 3)
QUICK = {"DISTRIB_TIMEOUT_STALL": "6", "DISTRIB_TIMEOUT_SILENCE": "8", "DISTRIB_TIMEOUT_S3": "10"}
S3_PORT = 9000
S3 = {
    "AWS_ACCESS_KEY_ID": "dummy",
    "AWS_SECRET_ACCESS_KEY": "dummy",
    "AWS_REGION": "us-east-1",
    "AWS_ENDPOINT_URL": f"http://{hosts.address(0)}:{S3_PORT}",
    "AWS_EC2_METADATA_DISABLED": "true",
}


@contextlib.contextmanager
def _started(kind, folder, variables):
    """A batch system, used from a new folder. Its jobs get the variables too."""
    if missing := hosts.why_not():
        raise SystemExit(missing)
    (own := folder / kind.KIND).mkdir()
    variables = {**variables, "DISTRIB_CHECKPOINTS": str(own / "checkpoints")}
    with (
        contextlib.chdir(own),
        mock.patch.dict(os.environ, variables),
        contextlib.closing(kind(os.environ.__setitem__)) as cluster,
    ):
        cluster.prologue = [f"export {name}={value}" for name, value in variables.items()]
        yield cluster


def _write_job(cluster, recipe, store, chunk=None):
    lines = ["[[matrix]]", f'recipe = "{recipe}"', f'store = "{store}"', "share = false"]
    if chunk:
        lines.append(f"chunk = {chunk}")
    lines += ["[cluster]", f'kind = "{cluster.KIND}"', "jobs = 3", 'interface = "eth0"']
    lines.append(f"prologue = {json.dumps(cluster.prologue)}")
    Path("job.toml").write_text("\n".join(lines))


def _is_queue_emptied(cluster):
    """Once the hosts are well again: Slurm lists a cancelled job until its node answers."""
    cluster.heal()
    deadline = time.monotonic() + 120
    while cluster.queue() and time.monotonic() < deadline:
        time.sleep(0.5)
    return not cluster.queue()


def _submitted(cluster, *, cut):
    """The seconds from `submit` to the end of the run."""
    shutil.rmtree("s", ignore_errors=True)
    shutil.rmtree(".distrib", ignore_errors=True)
    started = time.monotonic()
    finish(cluster.distrib("submit", "job.toml"))
    if cut:
        wait_for(lambda: len(shards("s")) > 110, 300)  # of 225
        busy = [host for host in NODES if cluster.processes(host, "dask_worker")]
        cluster.cut(next(x for x in busy if not cluster.processes(x, "distrib run")))
    while (status := finish(cluster.distrib("status", "--json")).json)["exit_status"] is None:
        time.sleep(3)
    seconds = time.monotonic() - started
    agree(status["results"][0]["row_sums"] == LARGE_SUMS, "the row sums")
    agree(_is_queue_emptied(cluster), "an empty queue")
    return seconds


def cut_host(folder):
    for kind in (hosts.Slurm, hosts.GridEngine):
        with _started(kind, folder, {}) as cluster:
            _write_job(cluster, LARGE, "s")
            healthy = _submitted(cluster, cut=False)
            faulty = _submitted(cluster, cut=True)
        work = f"`submit` of `{LARGE}` on {kind.KIND}, with one host cut off halfway"
        yield Row(work, f"{faulty:.0f} s", f"no fault {healthy:.0f} s", faulty / healthy)


def _busy_host(cluster, rng):
    return rng.choice([x for x in NODES if cluster.processes(x, "dask_worker")] or NODES)


def kill_workers(cluster, _, rng):
    cluster.signal(cluster.processes(_busy_host(cluster, rng), hosts.WORKERS), signal.SIGKILL)


def kill_driver(_, driver, __):
    driver.kill()


def freeze(cluster, _, rng):
    cluster.freeze(cluster.processes(_busy_host(cluster, rng), hosts.WORKERS))


def cut(cluster, _, rng):
    cluster.cut(_busy_host(cluster, rng))


def split(cluster, _, __):
    cluster.split()


def full_disk(cluster, _, __):
    cluster.call(0, "sh", "-c", "cat /dev/zero >disk/ballast", check=False)


def outage(cluster, _, rng):
    """Of S3. It may end before the run gives up, or after."""
    cluster.refuse(0, S3_PORT)
    time.sleep(rng.uniform(2, 14))
    cluster.heal()


FAULTS = kill_workers, kill_driver, freeze, cut, split, full_disk, outage


def _start_s3(cluster):
    cluster.start(0, sys.executable, "-m", "moto.server", "-H", hosts.address(0), "-p", S3_PORT)
    script = "import boto3; boto3.client('s3').create_bucket(Bucket='bucket'); print('made')"
    wait_for(lambda: "made" in cluster.call(0, sys.executable, "-c", script, check=False))


def _run_with(fault, cluster, number, rng):
    """Whether the run ended right and left no job, and whether it needed resuming."""
    if fault is outage:
        _write_job(cluster, SMALL, f"s3://bucket/{number}", chunk=128)
    else:
        _write_job(cluster, SMALL, "disk/s", chunk=64)
    driver = cluster.distrib("run", "job.toml", "--json", "--verbose")
    next(line for line in driver.stderr if "has joined" in line)
    time.sleep(rng.uniform(0, 4))
    fault(cluster, driver, rng)
    done = finish(driver, None)
    has_fair_status = done.status in (0, 3, -signal.SIGKILL)
    cluster.heal()
    Path("disk/ballast").unlink(missing_ok=True)
    is_resumed = done.status != 0
    if is_resumed:
        done = finish(cluster.distrib("run", "job.toml", "--json"))
    is_right = done.json["ok"] and done.json["row_sums"] == SMALL_SUMS
    is_tidy = _is_queue_emptied(cluster)
    cluster.await_nodes()
    shutil.rmtree("disk/s", ignore_errors=True)
    return has_fair_status and is_right and is_tidy, is_resumed


@contextlib.contextmanager
def _small_disk(path):
    """It is mounted before the hosts are made, so that all of them see it."""
    path.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=40m", "tmpfs", path], check=True)
    try:
        yield path
    finally:
        subprocess.run(["umount", path], check=True)


def faults(folder):
    rng = random.Random(0)
    runs, sound, resumed = Counter(), Counter(), Counter()
    with _small_disk(folder / "disk") as disk:
        for kind in (hosts.Slurm, hosts.GridEngine):
            with _started(kind, folder, QUICK | S3) as cluster:
                Path("disk").symlink_to(disk)
                _start_s3(cluster)
                chosen = [*FAULTS, *rng.choices(FAULTS, k=RUNS // 2 - len(FAULTS))]
                for number, fault in enumerate(chosen):
                    runs[fault] += 1
                    is_sound, is_resumed = _run_with(fault, cluster, number, rng)
                    sound[fault] += is_sound
                    resumed[fault] += is_resumed
    for fault, count in runs.items():
        work = f"Runs that end right and leave no job: {fault.__name__.replace('_', ' ')}"
        share = 100 * sound[fault] / count
        yield Row(work, f"{count} runs", f"{resumed[fault]} resumed", share, "≥ 100", "%")


def _submitted_drivers(cluster):
    return [each for host in NODES for each in cluster.processes(host, "distrib run .*--record")]


def warning(cluster, _, __):
    cluster.signal(_submitted_drivers(cluster), signal.SIGUSR1)


def kill_submitted_driver(cluster, _, __):
    cluster.signal(_submitted_drivers(cluster), signal.SIGKILL)


def kill_a_nodes_workers(cluster, _, rng):
    cluster.signal(cluster.processes(rng.choice(NODES), hosts.WORKERS), signal.SIGKILL)


def freeze_a_nodes_workers(cluster, _, rng):
    cluster.freeze(cluster.processes(rng.choice(NODES), hosts.WORKERS))


def no_fault(*_):
    pass


TURN_FAULTS = no_fault, warning, kill_submitted_driver, kill_a_nodes_workers, freeze_a_nodes_workers
SEEDS = 6000
TURN_JOB = f"""
[[matrix]]
recipe = "randomize(hadamard(428), seed)"
sweep.seed = "1..{SEEDS}"

[[matrix]]
recipe = "{SMALL}"
store = "s"
chunk = 64
share = false

[cluster]
kind = "slurm"
walltime = "00:00:20"
"""


def _ending(cluster):
    while (status := finish(cluster.distrib("status", "--json")).json)["exit_status"] is None:
        time.sleep(4)
    return status


def _turns_with(fault, cluster, way, rng):
    """Whether a job ended right and left no batch job, and how many drivers it took."""
    shutil.rmtree(".distrib", ignore_errors=True)
    shutil.rmtree("s", ignore_errors=True)
    Path("job.toml").write_text(TURN_JOB + way)
    log = Path(finish(cluster.distrib("submit", "job.toml", "--json")).json["logs"], "distrib.log")
    wait_for(lambda: "has joined" in log.read_text())
    time.sleep(rng.uniform(0, 3))
    fault(cluster, None, rng)
    end = _ending(cluster)
    cluster.heal()
    if fault is kill_submitted_driver:
        finish(cluster.distrib("submit", "job.toml"))
        end = _ending(cluster)
    results = end["results"]
    seeds = [result["parameters"].get("seed") for result in results if result["ok"]]
    is_right = seeds == [*range(1, SEEDS + 1), None] and results[-1]["row_sums"] == SMALL_SUMS
    return is_right and _is_queue_emptied(cluster), log.read_text().count("job.toml on n")


def turns(folder):
    """Submitted jobs that outlast their walltime, in either way of running, each with a fault."""
    rng = random.Random(0)
    with _started(hosts.Slurm, folder, QUICK | {"DISTRIB_TIMEOUT_LEASE": "6"}) as cluster:
        for way in ("nodes = 3", "jobs = 2"):
            runs = [_turns_with(fault, cluster, way, rng) for fault in TURN_FAULTS]
            share = 100 * sum(is_sound for is_sound, _ in runs) / len(runs)
            drivers = f"{sum(count for _, count in runs)} drivers"
            work = f"Jobs of several turns that end right and leave no job: `{way}`"
            yield Row(work, f"{len(runs)} jobs", drivers, share, "≥ 100", "%")
