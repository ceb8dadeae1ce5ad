"""Real processes, real signals, and disks that really fill."""

import hashlib
import os
import random
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from helpers import (
    checkpoints,
    cli,
    finish,
    is_gone,
    paused,
    shards,
    snapshot,
    spawn,
    wait_for,
    workers_of,
)

import distrib
from distrib._engine import pace
from distrib._stores.local import LocalFolder

RECIPE = "regular(3, 3)"
SLOWLY = ("--chunk", 64, "--no-share")  # 13,000 chunks in 841 shards: a few seconds
LONG_CHECK = "skew_regular(307)"
# The command, saving after every round and then stopping itself, so that it cannot outrun a test.
HALTING = """
import signal, distrib._cli as cli
from distrib._engine.checkpoint import Checkpoint
save = Checkpoint.save
def halt(self, now=False):
    save(self, now=True)
    if self.path and not now:
        signal.raise_signal(signal.SIGSTOP)
Checkpoint.save = halt
cli.main()
"""


def spawn_halting(*arguments):
    process = spawn(*arguments, command=[sys.executable, "-c", HALTING])
    wait_for_halt(process)
    return process


def wait_for_halt(process):
    assert os.WIFSTOPPED(os.waitpid(process.pid, os.WUNTRACED)[1]), process.stderr.read()


def one_more_round(process):
    process.send_signal(signal.SIGCONT)
    wait_for_halt(process)


def digest(store):
    files = sorted(item for item in snapshot(store).items() if "matrix/" in item[0])
    return hashlib.sha256(repr(files).encode()).hexdigest()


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
            len(kept) + rng.randint(1, 60),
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
    for goal in (15, 230):
        wait_for(lambda goal=goal: len(shards("s")) >= goal)
        workers_of(process)[0].kill()
    assert "starting another" in finish(process).err
    assert not list(Path("s").rglob("*.partial"))
    assert digest("s") == uninterrupted


def test_a_check_survives_a_lost_worker_and_then_a_lost_driver():
    process = spawn_halting("check", LONG_CHECK, "--workers", 2)
    workers_of(process)[0].kill()
    for _ in range(pace.OPEN_ROUNDS):  # those that the worker had a part in
        one_more_round(process)
    process.kill()
    finish(process, -signal.SIGKILL)
    report = finish(spawn("check", LONG_CHECK, "--json")).json
    assert report["resumed"]
    assert report["row_sums"] == report["column_sums"] == [{"re": 1, "im": -307, "count": 94_250}]
    assert not checkpoints()


def test_an_interrupted_run_resumes():
    Path("job.toml").write_text(
        '[[matrix]]\nrecipe = "paley1(11)"\nstore = "first"\n'
        '[[matrix]]\nrecipe = "regular(3, 3)"\nexact = true\n'
    )
    process = spawn_halting("run", "job.toml", "--workers", 1, "--json")
    while not (os.path.exists("first") and distrib.open("first").report):
        one_more_round(process)
    process.send_signal(signal.SIGINT)
    process.send_signal(signal.SIGCONT)
    (before,), built = finish(process, 3).objects, LocalFolder("first").list("matrix")
    again, second = finish(spawn("run", "job.toml", "--json")).objects
    assert LocalFolder("first").list("matrix") == built
    assert again == before
    assert (second["resumed"], second["ok"]) == (True, True)


def test_a_signal_that_lands_in_a_finaliser_is_not_lost():
    script = """
import signal, time, distrib._cli as cli
class Finaliser:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)
cli.options.filled = lambda *_: Finaliser() and time.sleep(60)
cli.main()
"""
    done = subprocess.run([sys.executable, "-c", script, "list"], capture_output=True, check=False)
    assert done.stderr.startswith(b"Interrupted.")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_that_lands_in_generated_code_keeps_our_exit_status(number):
    """Dataclasses and named tuples run such code whenever a module is imported."""
    Path("interrupted.py").write_text(f"""
import signal, distrib._cli as cli
cli.options.filled = lambda *_: exec("signal.raise_signal({number:d})")
cli.main()
""")
    finish(spawn("list", command=[sys.executable, "-m", "interrupted"]), 3)


def test_a_file_that_cannot_grow(uninterrupted):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2500, 2500))

    process = spawn("build", RECIPE, "s", *SLOWLY, "--workers", 1, preexec_fn=limit)
    assert "run the same command again" in finish(process, 3).err
    cli("build", RECIPE, "s", *SLOWLY)
    assert digest("s") == uninterrupted


def test_a_killed_build_of_shared_chunks_resumes():
    process = spawn("build", "regular(7, 3)", "s", "--workers", 1)
    wait_for(lambda: shards("s"))
    with paused(process):
        written = len(shards("s"))
        process.kill()
    finish(process, None)
    assert cli("build", "regular(7, 3)", "s", "--json").json["shards_kept"] >= written
    report = distrib.check("s")
    assert (report.ok, report.notes) == (True, ())


def test_a_disk_that_fills(small_disk, uninterrupted):
    refusal = cli("build", "regular(3, 4)", small_disk / "big", "--no-share", status=2).err
    assert "would fit" in refusal
    assert not list(small_disk.iterdir())
    process = spawn("build", RECIPE, small_disk / "s", *SLOWLY, "--workers", 1)
    wait_for(lambda: shards(small_disk / "s"))
    with paused(process), pytest.raises(OSError, match="No space"):
        (small_disk / "other").write_bytes(bytes(2**25))
    assert "No space left" in finish(process, 3).err
    (small_disk / "other").unlink()
    cli("build", RECIPE, small_disk / "s", *SLOWLY)
    assert digest(small_disk / "s") == uninterrupted


def test_a_second_build_is_refused_while_the_first_lives(uninterrupted):
    first = spawn("build", RECIPE, "s", *SLOWLY, "--workers", 1)
    wait_for(lambda: shards("s"))
    with paused(first):
        for recipe in (RECIPE, "paley1(3)"):
            assert "Another run" in cli("build", recipe, "s", "--overwrite", status=2).err
    finish(first)
    assert digest("s") == uninterrupted
