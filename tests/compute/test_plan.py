"""What `plan` predicts, against what then happens."""

import ipaddress
import signal
import subprocess
import sys
from pathlib import Path

import psutil
import pytest
from helpers import cli, finish, listening, snapshot, spawn, workers_of

import distrib
from distrib._compute.check.exact import Panels


def test_files_and_worker_memory_stay_bounded():
    small, large = (cli("plan", f"regular(3, {k})", "--no-share", "--json").json for k in (4, 7))
    assert large["files"] <= 128**2 + 2
    assert large["worker_memory_bytes"] < 1.3 * small["worker_memory_bytes"]
    assert "It does not fit" in cli("plan", "regular(3, 7)", "--no-share").out
    shared = cli("plan", "regular(3, 7)", "--json").json
    assert shared["files"] <= 128**2 + 2
    assert shared["worker_memory_bytes"] < 10**9


def test_more_workers_than_one_driver_can_feed_gain_nothing():
    def plan(workers):
        return cli("plan", "regular(3, 6)", "--workers", workers, "--json").json["stages"]["stream"]

    few, many, more = map(plan, [50, 2000, 20000])
    assert few["tasks"] < 5000
    assert 500 < many["useful_workers"] < 2000
    assert few["seconds"] > 10 * many["seconds"] == 10 * more["seconds"]
    assert "workers would" in cli("plan", "regular(3, 6)", "--workers", 2000).out


def watch(process, least):
    """The peak memory of a command's workers, and every address that it listened on.

    It watches until the workers have computed for a while and taken `least` bytes. That goes by
    their processor time, so they get as far on a busy machine as on a quiet one.
    """
    peak = 0
    hosts = set()
    seconds = {}  # of each worker
    while process.poll() is None and (sum(seconds.values()) < 12 or peak <= least):
        try:
            hosts |= {address.ip for address in listening([psutil.Process(process.pid)])}
            for each in workers_of(process):
                status = Path(f"/proc/{each.pid}/status").read_text()
                peak = max(peak, 1024 * int(status.split("VmHWM:")[1].split()[0]))
                seconds[each.pid] = each.cpu_times().user
            process.wait(0.1)
        except (psutil.Error, OSError, IndexError, subprocess.TimeoutExpired):
            continue
    process.terminate()
    assert finish(process, None).status in (0, 3, -signal.SIGTERM)  # it may have been exiting
    return peak, hosts


@pytest.mark.skipif(sys.platform != "linux", reason="reads peak memory from /proc")
@pytest.mark.parametrize(
    ("command", "stage"),
    [
        (["build", "regular(5, 2)", "s", "--no-share"], "build"),
        (["check", "cod(3, 4)"], "stream"),
        (["check", "paley1(32771)", "--exact"], "stream"),
    ],
)
def test_workers_keep_to_the_predicted_memory_and_to_loopback(command, stage):
    predicted = cli("plan", *command[1:], "--json").json["stages"][stage]["worker_memory_bytes"]
    peak, hosts = watch(spawn(*command, "--workers", 2), predicted / 2)
    assert predicted / 2 < peak < predicted
    assert hosts
    assert all(ipaddress.ip_address(host).is_loopback for host in hosts)


def test_less_memory_means_shorter_panels_until_nothing_fits():
    def plan(*options):
        return cli("plan", "half_paley(131251)", "--exact", "--json", *options).json

    roomy = plan()
    tight = plan("--memory", roomy["worker_memory_bytes"] - 10**8)
    assert tight["fits"]
    assert tight["useful_workers"] >= roomy["useful_workers"]
    assert tight["worker_memory_bytes"] < roomy["worker_memory_bytes"]
    assert tight["seconds"] > roomy["seconds"]
    for command in [("check", "regular(3, 4)"), ("build", "regular(3, 4)", "s")]:
        assert "would fit with --memory" in cli(*command, "--memory", "50MB", status=2).err
    assert not snapshot(".")


def test_a_middling_order_has_enough_pairs_of_panels_for_workers_to_end_together():
    def fastest(recipe):
        return Panels.choices(distrib.open(recipe)._term.node)[0]

    middling, large = fastest("half_paley(32251)"), fastest("half_paley(131251)")
    assert middling.count > 30
    assert large.height == 2 * middling.height
