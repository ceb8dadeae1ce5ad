"""One writer at a time, without the file system's locks; and reports on a full disk."""

import contextlib
import errno
import json
import os
import sys
import time
from pathlib import Path

import pytest
from helpers import WITHOUT_FLOCK, cli, finish, paused, shards, snapshot, spawn, wait_for

import distrib
from distrib._stores.lease import BusyError, Lease
from distrib._stores.local import LocalFolder
from distrib._stores.shards import StoredArray
from distrib._stores.target import write_shard


def without_flock(*arguments):
    return spawn(*arguments, command=[sys.executable, "-c", WITHOUT_FLOCK])


def test_without_flock_a_second_build_is_refused_and_the_first_lives():
    build = "build", "regular(3, 3)", "s", "--chunk", 64
    first = without_flock(*build)
    wait_for(lambda: shards("s"))
    with paused(first):
        before = snapshot("s").keys()
        assert "Another run" in finish(without_flock(*build), 2).err
        assert (
            "Another run" in finish(without_flock("build", "paley1(3)", "s", "--overwrite"), 2).err
        )
        assert {key for key in before if "matrix/c" not in key} <= snapshot("s").keys()
    finish(first)
    assert not list(Path("s").rglob("*.partial"))
    assert distrib.check("s").ok


def lease():
    return Lease(LocalFolder("."), "lease")


@contextlib.contextmanager
def on_another_host(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("distrib._stores.lease.Holder.is_alive", lambda _: None)
        yield


def test_a_live_lease_of_another_host_is_respected(monkeypatch):
    said = []
    monkeypatch.setenv("DISTRIB_TIMEOUT_LEASE", "0.3")
    with (first := lease()).held(said.append), on_another_host(monkeypatch):
        monkeypatch.setenv("DISTRIB_TIMEOUT_LEASE", "20")  # however late its next beat is
        with pytest.raises(BusyError), lease().held(said.append):
            pass
        assert first.is_ours()
    assert "Waiting to see" in said[0]
    assert not os.listdir()


@pytest.mark.parametrize("age", [-3600, 0, 3600, None])
def test_a_dead_lease_is_taken_over_whatever_its_clock_said(monkeypatch, age):
    monkeypatch.setenv("DISTRIB_TIMEOUT_LEASE", "0.2")
    text = "" if age is None else json.dumps({"host": "elsewhere", "written": time.time() - age})
    Path("lease").write_text(text)
    with (ours := lease()).held(lambda _: None):
        assert ours.is_ours()


def test_a_task_that_outlives_its_build_writes_nothing():
    stored = distrib.build("paley1(11)", "s")._term.node
    before = LocalFolder("s").list("")
    assert isinstance(stored, StoredArray)
    with pytest.raises(distrib.IncompleteError, match="removed or replaced"):
        write_shard(stored, stored, (0, 0), Lease(stored.folder, "lease"))
    assert LocalFolder("s").list("") == before


def rot(path):
    with open(path, "r+b") as file:
        file.write(b"\xff")


def test_a_report_is_withdrawn_on_a_full_disk(small_disk):
    store = small_disk / "s"
    distrib.check(distrib.build("regular(3, 2)", store))
    rot(shards(store)[0])
    with pytest.raises(OSError, match="No space"):
        (small_disk / "other").write_bytes(bytes(2**25))
    assert "is damaged" in cli("check", store, status=3).err
    assert cli("info", store, "--json").json["report"] is None


def test_a_damaged_factor_loses_its_report_too():
    distrib.check(distrib.build("regular(3, 1)", "s"))
    rot(shards("s")[0])
    cli("check", 'kron(file("s"), sylvester(1))', status=3)
    assert distrib.open("s").report is None


def test_a_report_that_cannot_be_withdrawn_is_named(monkeypatch):
    def read_only(*_, **__):
        raise OSError(errno.EROFS, "Read-only file system")

    distrib.check(distrib.build("regular(3, 1)", "s"))
    rot(shards("s")[0])
    monkeypatch.setattr(LocalFolder, "save", read_only)
    monkeypatch.setattr(LocalFolder, "shrink", read_only)
    assert "Cannot withdraw the earlier report of s: Read-only" in cli("check", "s", status=3).err


def test_a_live_lease_is_respected_though_its_clock_is_far_behind():
    def beat(_=None):
        Path("lease").write_text(json.dumps({"host": "elsewhere", "written": time.time() - 3600}))

    beat()
    with pytest.raises(BusyError), lease().held(say=beat):  # it beats once the watching starts
        pass
