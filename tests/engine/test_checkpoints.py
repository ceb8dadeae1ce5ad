"""Resuming from a checkpoint, and when not to."""

import os
import random
from pathlib import Path

import numpy as np
import pytest
import zarr
from helpers import checkpoints

import distrib
from distrib._compute import check
from distrib._compute.check import structure, verdict
from distrib._compute.check.structure import sorting
from distrib._engine.checkpoint import resuming
from distrib._engine.pace import Pace
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._searches import maximize
from distrib._searches.maximize import exhaustive, signs
from distrib._stores.store import Store


@pytest.fixture(autouse=True)
def one_unit_a_round(monkeypatch):
    def next_round(self, _):
        taken, self.left = self.left[:1], self.left[1:]
        return taken

    monkeypatch.setattr(Pace, "next_round", next_round)


class Stopper(Progress):
    """Presses Ctrl-C after some rounds, and counts them. Those of a store's shards are left out."""

    def __init__(self, after=None, action=None):
        self.after, self.action, self.count = after, action, 0

    def begin(self, label, *_):
        self.counts = label not in ("seals", "checksums")

    def advance(self, amount):
        self.count += self.counts
        if self.counts and self.count == self.after:
            if not self.action:
                raise KeyboardInterrupt
            self.action()


def run_check(progress, *, exactly=False, seed=None):
    matrix = distrib.open("s")
    matrix._term.node.tile = 128
    return check.check(matrix._term, Runner(progress=progress), exactly=exactly, seed=seed)


def interrupt(after=4, **options):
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
    for after in range(1, whole.count + 1, 2):
        interrupt(after, exactly=exactly, seed=1)
        found = run_check(rest := Stopper(), exactly=exactly, seed=1)
        assert found.resumed
        assert after + rest.count == whole.count
        for name in ("orthogonal", "witness", "skew", "row_sums", "column_sums"):
            assert getattr(found, name) == getattr(wanted, name)


@pytest.mark.parametrize("negated_row", [None, 800])
def test_a_proof_from_blocks_resumes_at_every_stage(monkeypatch, negated_row):
    monkeypatch.setattr(sorting, "_BRIEF", 0)
    distrib.build("regular(3, 2)", "s", chunk=128)
    if negated_row:
        array = zarr.open_array("s/matrix")
        array[negated_row] = (array[negated_row] + 2) % 4
    wanted = run_check(whole := Stopper(), exactly=True)
    assert (wanted.orthogonal, wanted.proof) == (True, "pairs" if negated_row else "blocks")
    for after in range(1, whole.count + 1, 2):
        interrupt(after, exactly=True)
        found = run_check(rest := Stopper(), exactly=True)
        assert (found.resumed, found.orthogonal, found.proof) == (True, True, wanted.proof)
        assert after + rest.count == whole.count


@pytest.mark.parametrize(
    ("module", "name"), [(structure, "guess"), (verdict, "_model")], ids=["recorded", "unrecorded"]
)
def test_a_pass_that_has_compared_no_model_proves_none_later(monkeypatch, module, name):
    distrib.build("regular(3, 2)", "s", chunk=128)
    with monkeypatch.context() as patch:
        patch.setattr(module, name, lambda *_, **__: None)
        interrupt(exactly=True)
    report = run_check(Progress(), exactly=True)
    assert (report.resumed, report.proof) == (True, "pairs")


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
        run_check(Stopper(4, lambda: zarr.open_array("s/matrix").__setitem__((0, 0), 3)))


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
    monkeypatch.setattr(exhaustive.Exhaustive, "_middle", 4)  # 64 tasks
    nothing = signs.Signing(-1, *np.zeros((2, 20), np.uint8))
    monkeypatch.setattr(maximize, "_search", lambda *_: (nothing, None))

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


def test_a_listing_that_fails_after_the_pass_costs_no_work(monkeypatch):
    def fail(*_):
        raise OSError("the file server is away")

    distrib.build("regular(3, 2)", "s", chunk=128)
    run_check(whole := Stopper())
    with monkeypatch.context() as patch, pytest.raises(OSError, match="is away"):
        run_check(Stopper(whole.count, lambda: patch.setattr(Store, "has_changed", fail)))
    report = run_check(rest := Stopper())
    assert (report.ok, report.resumed, rest.count) == (True, True, 0)


def test_a_second_check_leaves_a_live_checkpoint_alone():
    def second_check():
        (first,) = checkpoints()
        saved = first.read_bytes()
        assert not run_check(Progress()).resumed
        interrupt(after=5)
        assert first.read_bytes() == saved
        assert len(checkpoints()) == 2

    distrib.build("regular(3, 2)", "s", chunk=128)
    interrupt(after=2)
    assert run_check(Stopper(1, second_check)).resumed
    assert run_check(Progress()).resumed  # from the work of the second
    assert not os.listdir("checkpoints")


def test_only_a_checkpoint_that_is_left_counts_as_saved_work():
    runner = Runner()

    def work(*, is_interrupted):
        with resuming(runner, ("work",)) as checkpoint:
            with checkpoint.updating():
                pass
            checkpoint.save(now=True)
            if is_interrupted:
                raise KeyboardInterrupt

    work(is_interrupted=False)
    assert not runner.has_saved_work
    with pytest.raises(KeyboardInterrupt):
        work(is_interrupted=True)
    assert runner.has_saved_work
