"""Real processes, real signals, and disks that really fill."""

import hashlib
import os
import random
import resource
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import psutil
import pytest
import zarr
from helpers import cli, finish, is_gone, shards, snapshot, spawn, wait_for

import distrib
from distrib._compute import check, maximize
from distrib._compute.maximize import signs
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._stores.local import LocalFolder

RECIPE = "regular(3, 3)"
SLOWLY = ("--chunk", 32)  # 52,000 chunks in 3,249 shards: a few seconds
LONG_CHECK = "skew_regular(419)"


def digest(store):
    files = sorted(item for item in snapshot(store).items() if "matrix/" in item[0])
    return hashlib.sha256(repr(files).encode()).hexdigest()


def checkpoints():
    return list(Path("checkpoints").glob("*.npz"))


def workers_of(process):
    return psutil.Process(process.pid).children(recursive=True)


@pytest.fixture(scope="module")
def uninterrupted(tmp_path_factory):
    store = tmp_path_factory.mktemp("whole") / "s"
    distrib.build(RECIPE, store, chunk=SLOWLY[1])
    return digest(store)


def test_a_build_killed_at_random_points(uninterrupted):
    rng, kept = random.Random(1), {}
    for number in [signal.SIGKILL, signal.SIGINT, signal.SIGKILL, signal.SIGTERM]:
        process, goal = (
            spawn("build", RECIPE, "s", *SLOWLY, "--workers", 2),
            len(kept) + rng.randint(1, 250),
        )
        wait_for(lambda goal=goal: len(shards("s")) >= goal)
        workers = workers_of(process)
        process.send_signal(number)
        finish(process, -number if number == signal.SIGKILL else 3)
        wait_for(lambda workers=workers: all(map(is_gone, workers)), 10)
        assert "unfinished" in cli("info", "s", status=3).out
        now = {k: v for k, v in LocalFolder("s").list("matrix/c").items() if "partial" not in k}
        assert kept.items() <= now.items()  # nothing was written twice
        kept = now
    assert cli("build", RECIPE, "s", *SLOWLY, "--json").json["shards_kept"] == len(kept)
    assert digest("s") == uninterrupted


def test_a_build_killed_as_its_store_appears():
    rng = random.Random(2)
    for attempt in range(4):
        process = spawn("build", "paley1(499)", f"s{attempt}", "--chunk", 16)
        while not os.path.exists(f"s{attempt}"):
            assert process.poll() is None
        time.sleep(attempt * rng.random() / 300)
        process.kill()
        finish(process, None)
        assert distrib.check(distrib.build("paley1(499)", f"s{attempt}")).ok


def test_workers_killed_during_a_build(uninterrupted):
    process = spawn("build", RECIPE, "s", *SLOWLY, "--workers", 2)
    for goal in (50, 900):
        wait_for(lambda goal=goal: len(shards("s")) >= goal)
        workers_of(process)[0].kill()
    assert "starting another" in finish(process).err
    assert not list(Path("s").rglob("*.partial"))
    assert digest("s") == uninterrupted


def test_a_check_survives_a_lost_worker_and_then_a_lost_driver():
    process = spawn("check", LONG_CHECK, "--workers", 2)
    (path,) = wait_for(checkpoints)
    first = path.stat().st_mtime_ns
    workers_of(process)[0].kill()
    wait_for(lambda: path.stat().st_mtime_ns > first)
    process.kill()
    finish(process, -signal.SIGKILL)
    report = finish(spawn("check", LONG_CHECK, "--json")).json
    assert report["resumed"]
    assert report["row_sums"] == report["column_sums"] == [{"re": 1, "im": -419, "count": 175_562}]
    assert not checkpoints()


def test_an_interrupted_run_resumes():
    Path("job.toml").write_text(
        '[[matrix]]\nrecipe = "paley1(11)"\nstore = "first"\n'
        '[[matrix]]\nrecipe = "regular(5, 2)"\nexact = true\n'
    )
    process = spawn("run", "job.toml", "--workers", 1, "--json")
    wait_for(checkpoints)
    process.send_signal(signal.SIGINT)
    (before,), built = finish(process, 3).objects, LocalFolder("first").list("matrix")
    again, second = finish(spawn("run", "job.toml", "--json")).objects
    assert LocalFolder("first").list("matrix") == built
    assert again["seed"] != before["seed"]  # a finished check is made anew
    assert (second["resumed"], second["ok"]) == (True, True)


def test_a_file_that_cannot_grow(uninterrupted):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500))

    process = spawn("build", RECIPE, "s", *SLOWLY, "--workers", 1, preexec_fn=limit)
    assert "run the same command again" in finish(process, 3).err
    cli("build", RECIPE, "s", *SLOWLY)
    assert digest("s") == uninterrupted


@pytest.fixture
def small_disk(tmp_path):
    (path := tmp_path / "disk").mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=30m", "tmpfs", path]
    if subprocess.run(mount, capture_output=True, check=False).returncode:
        pytest.skip("a full disk is tested on a small tmpfs, which only root can mount")
    yield path
    subprocess.run(["umount", path], check=True)


def test_a_disk_that_fills(small_disk, uninterrupted):
    refusal = cli("build", "regular(3, 4)", small_disk / "big", status=2).err
    assert "would fit" in refusal
    assert not list(small_disk.iterdir())
    process = spawn("build", RECIPE, small_disk / "s", *SLOWLY, "--workers", 1)
    wait_for(lambda: shards(small_disk / "s"))
    with pytest.raises(OSError, match="No space"):
        (small_disk / "other").write_bytes(bytes(2**25))
    assert "No space left" in finish(process, 3).err
    (small_disk / "other").unlink()
    cli("build", RECIPE, small_disk / "s", *SLOWLY)
    assert digest(small_disk / "s") == uninterrupted


def test_a_second_build_is_refused_while_the_first_lives(uninterrupted):
    first = spawn("build", RECIPE, "s", *SLOWLY, "--workers", 1)
    wait_for(lambda: shards("s"))
    for recipe in (RECIPE, "paley1(3)"):
        assert "Another run" in cli("build", recipe, "s", "--overwrite", status=2).err
    finish(first)
    assert digest("s") == uninterrupted


class Stopper(Progress):
    """Presses Ctrl-C after some tasks, and counts them."""

    def __init__(self, after=None, action=None):
        self.after, self.action, self.count = after, action, 0

    def advance(self, amount):
        self.count += 1
        if self.count == self.after:
            if not self.action:
                raise KeyboardInterrupt
            self.action()


def run_check(progress, *, exactly=False, seed=None):
    matrix = distrib.open("s")
    matrix._term.node.tile = 128
    return check.check(matrix._term, Runner(progress=progress), exactly=exactly, seed=seed)


def interrupt(after=5, **options):
    with pytest.raises(KeyboardInterrupt):
        run_check(Stopper(after), **options)


@pytest.mark.parametrize("exactly", [False, True])
@pytest.mark.parametrize("wrong", [False, True])
def test_every_stage_resumes_and_no_task_runs_twice(exactly, wrong):
    distrib.build("skew_regular(27)", "s", chunk=128)
    if wrong:
        zarr.open_array("s/matrix")[700, 729] += np.int8(1) - 2 * (
            zarr.open_array("s/matrix")[700, 729] & 1
        )
    wanted = run_check(whole := Stopper(), exactly=exactly, seed=1)
    for after in range(1, whole.count + 1, 7):
        interrupt(after, exactly=exactly, seed=1)
        found = run_check(rest := Stopper(), exactly=exactly, seed=1)
        assert found.resumed
        assert after + rest.count == whole.count + 18  # the batches of checksums
        for name in ("orthogonal", "witness", "skew", "row_sums", "column_sums"):
            assert getattr(found, name) == getattr(wanted, name)


def test_a_checkpoint_is_not_trusted_for_changed_data():
    distrib.build("regular(3, 2)", "s", chunk=128)
    interrupt()
    path, array = Path("s/matrix/c/0/0"), zarr.open_array("s/matrix")
    times = path.stat()
    array[0, 0] = (array[0, 0] + 1) % 4
    os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
    report = run_check(Progress())
    assert (report.resumed, report.orthogonal) == (False, False)


def test_rot_in_a_finished_part_is_found_on_resuming(monkeypatch):
    monkeypatch.setattr("distrib._stores.store.Store.fingerprint", lambda _: "rot leaves no trace")
    distrib.build("regular(3, 2)", "s", chunk=128)
    interrupt()
    with open("s/matrix/c/0/0", "r+b") as file:
        file.write(b"\xff")
    with pytest.raises(distrib.IncompleteError, match="c/0/0"):
        run_check(Progress())


def test_data_that_changes_during_a_check_gets_no_verdict():
    distrib.build("regular(3, 2)", "s", chunk=128)
    with pytest.raises(distrib.IncompleteError, match="changed while"):
        run_check(Stopper(5, lambda: zarr.open_array("s/matrix").__setitem__((0, 0), 3)))


def test_a_damaged_checkpoint_is_ignored_and_another_seed_starts_afresh():
    distrib.build("regular(3, 2)", "s", chunk=128)
    rng = random.Random(3)
    for _ in range(20):
        interrupt()
        (path,) = checkpoints()
        data = bytearray(path.read_bytes())
        data[rng.randrange(len(data))] ^= 1 << rng.randrange(8)
        path.write_bytes(data)
        assert run_check(Progress()).ok
    interrupt(seed=1)
    assert not run_check(Progress(), seed=2).resumed


def test_an_exhaustive_search_resumes(monkeypatch):
    monkeypatch.setattr(signs.Exhaustive, "_middle", 4)  # 64 tasks
    monkeypatch.setattr(
        maximize, "_search", lambda job, *_: signs.Signing(-1, *np.zeros((2, 20), np.uint8))
    )

    def search(progress):
        return maximize.maximize(
            distrib.paley1(19)._term, Runner(progress=progress), exactly=True, seconds=None, seed=0
        )

    assert search(whole := Stopper()).maximum_excess == 80
    with pytest.raises(KeyboardInterrupt):
        search(Stopper(40))
    found = search(rest := Stopper())
    assert (found.maximum_excess, found.proof) == (80, "exhaustive")
    assert rest.count < whole.count - 30
