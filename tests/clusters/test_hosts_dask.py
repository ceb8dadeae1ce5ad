"""A real Dask cluster on four hosts: other copies of the data, and workers that fail."""

import contextlib
import os
import shutil
import signal
from pathlib import Path

import hosts
import numpy as np
import pytest
import reference
import zarr
from helpers import WITHOUT_FLOCK, cli, finish, scrambled, shards, snapshot, wait_for

import distrib

pytestmark = pytest.mark.hosts

LONG_CHECK = "check", "regular(3, 4)", "--json"
SUMS = [{"re": 81, "im": -243, "count": 65610}]
SLOW_BUILD = "build", "regular(3, 3)", "s", "--chunk", 64, "--no-share"
WORKERS = (1, 2, 3)


@pytest.fixture(scope="module")
def _cluster():
    assert not hosts.why_not(), hosts.why_not()
    with contextlib.closing(hosts.Dask()) as cluster:
        yield cluster


@pytest.fixture
def dask(_cluster, monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "6")
    _cluster.revive()
    yield _cluster
    _cluster.heal()


def start(dask, *arguments):
    return dask.distrib(*arguments, "--scheduler", dask.ADDRESS)


def until(process, words):
    """Read a command's log up to some words."""
    assert any(words in line for line in process.stderr), f"it never said {words!r}"


def give_workers(dask, copy, path):
    for host in WORKERS:
        dask.mount(host, "--bind", os.path.abspath(copy), os.path.abspath(path))


def spoil(store):
    array = zarr.open_array(f"{store}/matrix")
    array[5, 700] = (array[5, 700] + 1) % 4


def test_a_wrong_store_does_not_pass_on_the_workers_sound_copy(dask):
    distrib.build("regular(3, 2)", "s", chunk=128, share=False)
    shutil.copytree("s", "copy")
    spoil("s")
    give_workers(dask, "copy", "s")
    done = finish(start(dask, "check", "s"), 3)
    assert "The worker on n" in done.err
    assert "has other data at" in done.err
    assert distrib.open("s").report is None


def test_a_wrong_file_does_not_pass_on_a_copy_of_its_size_and_time(dask):
    sound = reference.paley1(11)
    np.save("copy.npy", sound)
    sound[3, 4] *= -1
    np.save("h.npy", sound)
    shutil.copystat("copy.npy", "h.npy")
    give_workers(dask, "copy.npy", "h.npy")
    assert "has other data at" in finish(start(dask, "check", "h.npy"), 3).err


def test_a_link_inside_a_store_is_followed(dask):
    distrib.build("regular(3, 2)", "s", chunk=128, share=False)
    os.rename("s/matrix/c", "scratch")
    os.symlink(os.path.abspath("scratch"), "s/matrix/c")
    shutil.copytree("scratch", "copy")
    spoil("s")
    give_workers(dask, "copy", "scratch")
    assert "has other data at" in finish(start(dask, "check", "s"), 3).err


def test_half_a_copy_does_not_make_a_store_damaged(dask):
    distrib.check(distrib.build("regular(3, 2)", "s", chunk=128, share=False))
    shutil.copytree("s", "copy")
    shutil.rmtree("copy/matrix/c/1")
    give_workers(dask, "copy", "s")
    assert "damaged" not in finish(start(dask, "check", "s"), 3).err
    assert distrib.open("s").report["ok"]


def test_an_exact_copy_will_do(dask):
    distrib.build("regular(3, 2)", "s", chunk=128, share=False)
    give_workers(dask, shutil.copytree("s", "copy"), "s")
    done = finish(start(dask, "check", "s", "--json"))
    assert done.json["ok"]
    assert "has its own copy" in done.err


@pytest.mark.parametrize("overlay", [False, True], ids=["a copy", "an overlay"])
def test_a_repair_must_reach_the_drivers_store(dask, overlay):
    """Through an overlay a worker reads the driver's store, but what it writes stays with it."""
    distrib.build("regular(3, 2)", "s", chunk=128, share=False)
    spoil("s")
    store = os.path.abspath("s")
    for host in WORKERS if overlay else ():
        (own := Path(f"own{host}").absolute()).mkdir()
        dask.mount(host, "-t", "tmpfs", "none", own)
        dask.call(host, "mkdir", own / "upper", own / "work")
        layers = f"lowerdir={store},upperdir={own}/upper,workdir={own}/work"
        dask.mount(host, "-t", "overlay", "-o", layers, "none", store)
    if not overlay:
        give_workers(dask, shutil.copytree("s", "copy"), "s")
    assert "The worker on n" in finish(start(dask, "build", "regular(3, 2)", "s"), 3).err
    assert "unfinished" in cli("info", "s", status=3).out


def test_a_build_on_another_host_is_refused_while_the_first_lives(dask, monkeypatch):
    """The first waits for its frozen workers. A lock alone would not hold on every file system."""
    monkeypatch.setattr(hosts, "COMMAND", [hosts.COMMAND[0], "-c", WITHOUT_FLOCK])
    first = start(dask, *SLOW_BUILD)
    wait_for(lambda: shards("s"))
    for host in WORKERS:
        dask.freeze(dask.processes(host, hosts.WORKERS))
    assert "Another run is writing" in finish(dask.distrib(*SLOW_BUILD, host=1), 2).err
    dask.heal()
    finish(first)
    assert distrib.check("s").ok


def test_a_frozen_worker_is_passed_over_and_spoils_nothing_later(dask):
    process = start(dask, *SLOW_BUILD)
    wait_for(lambda: len(shards("s")) > 20)
    dask.freeze(dask.processes(2, hosts.WORKERS))
    finish(process)
    built = snapshot("s/matrix")
    dask.heal()
    assert finish(start(dask, "check", "s", "--json")).json["ok"]
    wait_for(lambda: snapshot("s/matrix") == built)


def test_a_host_that_is_cut_off_is_passed_over(dask):
    process = start(dask, *LONG_CHECK, "-v")
    until(process, "'sums' starts")
    dask.cut(3)
    assert finish(process).json["row_sums"] == SUMS


def test_one_broken_link_costs_one_host(dask):
    dask.split([1, 2])
    assert finish(start(dask, *LONG_CHECK)).json["row_sums"] == SUMS


def test_workers_that_cannot_reach_each_other(dask, monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_SILENCE", "5")
    dask.split()
    message = finish(start(dask, "check", "regular(3, 6)"), 3).err.splitlines()[-1]
    assert "but not each other" in message
    assert all(words in message for words in ("n1", "n2", "n3", "--interface"))


def test_a_frozen_scheduler_is_named_and_then_given_up(dask, monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "2")
    monkeypatch.setenv("DISTRIB_TIMEOUT_SILENCE", "4")
    process = start(dask, "check", "regular(3, 6)", "-v")
    until(process, "'sums' starts")
    dask.freeze(dask.processes(0, "dask_scheduler"))
    until(process, "waiting for the Dask scheduler at tcp://n0:8786, which does not answer")
    until(process, "has not answered")
    finish(process, 3)


def test_workers_that_are_all_frozen_are_named(dask):
    process = start(dask, *LONG_CHECK, "-v")
    until(process, "'sums' starts")
    for host in WORKERS:
        dask.freeze(dask.processes(host, hosts.WORKERS))
    until(process, "No progress for 6.0 s: waiting for")
    dask.heal()
    assert finish(process).json["row_sums"] == SUMS


def test_no_graph_search_stays_on_a_worker(dask):
    def searches():
        return [x for host in WORKERS for x in dask.processes(host, "bliss_process")]

    finish(start(dask, "classify", "paley1(11)", "paley2(5)"))
    wait_for(lambda: not searches(), 20)
    np.save("h.npy", scrambled(distrib.hadamard(668), 1))
    process = start(dask, "classify", "h.npy", "hadamard(668)")
    wait_for(searches)
    process.kill()
    finish(process, -signal.SIGKILL)
    wait_for(lambda: not searches(), 20)


def test_another_version_of_dask_is_named(dask):
    record = Path("old/distributed-2020.1.dist-info")  # out of the driver's sight
    record.mkdir(parents=True)
    (record / "METADATA").write_text("Name: distributed\nVersion: 2020.1")
    dask.end(1)
    dask.serve(1, env={**os.environ, "PYTHONPATH": os.path.abspath("old")})
    dask.await_workers()
    message = finish(start(dask, *LONG_CHECK)).err
    dask.end(1)
    assert "n1 has Dask 2020.1, and the driver has" in message
    assert "Warning" not in message


def test_a_scheduler_that_is_killed_is_reported_in_plain_words(dask):
    process = start(dask, "check", "regular(3, 6)", "-v")
    until(process, "'sums' starts")
    dask.end(0)
    message = finish(process, 3).err.splitlines()[-1]
    assert message == "error: The Dask scheduler at tcp://n0:8786 has gone. Run again to resume."
