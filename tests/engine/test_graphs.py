"""Rounds, grids and trees: all the work once, in tasks of bounded length and size."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import distrib
from distrib._compute.check import one_pass, windows
from distrib._engine import graph, pace
from distrib._matrices import codes
from distrib._matrices.node import Dense


def rounds(units, seconds, workers, **options):
    cutter = pace.Pace(range(units), seconds / units, **options)
    return list(iter(lambda: cutter.next_round(workers), range(0)))


@pytest.fixture(autouse=True)
def no_time_passes(monkeypatch):
    monkeypatch.setattr(pace.Pace, "_unit_seconds", lambda self, _: self.estimate)


@pytest.mark.parametrize("workers", [1, 2, 64, 500])
@pytest.mark.parametrize("seconds", [1, 300, 8100, 10**5])
def test_open_work_is_under_two_minutes_and_fits_a_lifetime(workers, seconds):
    for lifetime, most in [(np.inf, 120), (60, 40)]:
        found = rounds(10**6, seconds, workers, grain=10**6, lifetime=lifetime)
        assert [x.start for x in found] + [10**6] == [0] + [x.stop for x in found]
        each = [len(x) * seconds / 10**6 / workers for x in found]
        assert np.convolve(each, [1] * pace.OPEN_ROUNDS).max() < most


def test_tasks_follow_the_workers_and_the_length_of_the_job():
    def tasks(seconds, workers):
        return workers * len(rounds(10**6, seconds, workers))

    assert tasks(300, 2) < tasks(8100, 2) < tasks(8100, 500) < 4000 < tasks(10**6, 500)


def test_slow_units_make_short_rounds(monkeypatch):
    monkeypatch.undo()
    cutter = pace.Pace(range(10**6), 1e-4)
    sizes = [len(cutter.next_round(1)) for _ in range(9)]
    cutter._clock -= 1000
    assert len(cutter.next_round(1)) < sizes[-1] / 10


@pytest.mark.parametrize("tasks", [1, 500])
def test_windows_do_not_grow_with_the_order(tasks):
    node = distrib.regular(3, 7)._term.node
    down, across = windows.grid(node, range(100, 900), tasks)
    assert max(map(len, down)) <= 2**18 and max(map(len, across)) <= 2**16
    assert sum(map(len, down)) * sum(map(len, across)) == node.order * 800 * node.tile


@settings(max_examples=12)
@given(st.integers(0, 2**32), st.integers(1, 200), st.integers(1, 25), st.booleans())
def test_any_graph_gives_the_dense_sums_even_if_each_task_runs_twice(seed, tasks, split, zeros):
    rng, a = np.random.default_rng(seed), codes.SYMBOLS["a"]
    kinds = [0, 1, 2, 3, a, a + 3, codes.ZERO][: 6 + zeros]
    node = Dense(rng.choice(kinds, (77, 77), p=rng.dirichlet([0.3] * len(kinds))).astype("u1"))
    node.tile, job, found = 3, one_pass._Pass(node, seed), one_pass.Measured.of_nothing(node)
    for units in (range(split), range(split, 26)):
        outputs, results = job.graph(units, tasks), {}
        for step in graph.ordered(outputs) * 2:
            inputs = [results[x] for x in step.inputs]
            results[step] = step.call(job, inputs)
        found.add(3 * units.start, [results[x] for x in outputs])
    u, v = one_pass.probes(seed, range(77)).T.astype(float)
    for k, symbol in enumerate(found.symbols):
        x = codes.valuation({symbol: 1})[node.entries]
        np.testing.assert_equal(found.row_sums[k] @ [1, 1j], x.sum(axis=1))
        np.testing.assert_equal(found.column_sums[k] @ [1, 1j], x.sum(axis=0))
        np.testing.assert_equal(found.z[k] @ [1, 1j], v @ x)
        assert found.counts[k] == np.count_nonzero(x)
        assert complex(*found.products[k + 1][k + 1]) == pytest.approx(np.vdot(v @ x, u @ x))
