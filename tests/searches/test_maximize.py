"""The maximum excess, against brute force and published values."""

import itertools
import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import reference
from helpers import cli, scrambled, shards, snapshot, wait_for

import distrib
from distrib._searches.maximize import signs, tabu
from distrib._searches.symmetry import bliss


@pytest.fixture
def steady_clock(monkeypatch):
    """Time passes only as a search looks at it, so a busy machine does as much as a quiet one."""
    ticks = itertools.count(step=0.05)
    clock = SimpleNamespace(monotonic=lambda: next(ticks))
    monkeypatch.setattr("distrib._searches.maximize.time", clock)
    monkeypatch.setattr("distrib._searches.search.time", clock)


def assert_certifies(found, x):
    signed = np.array(found.row_signs)[:, None] * x * np.array(found.column_signs)
    np.testing.assert_array_equal(found.matrix, signed)
    assert found.excess == complex(signed.sum())
    assert abs(x.sum()) <= found.maximum_excess <= found.upper_bound


@pytest.mark.parametrize(
    ("recipe", "maximum", "bound"),
    [
        ("sylvester(1)", 2, 2),
        ("sylvester(2)", 8, 8),
        ("sylvester(3)", 20, 20),
        ("paley1(11)", 36, 36),
        ("paley1(19)", 80, 84),
        ("paley2(13)", 140, 140),
    ],
)
def test_published_maxima(steady_clock, recipe, maximum, bound):
    x = scrambled(distrib.open(recipe), 1)
    searched, exact = distrib.maximize(x, time=0.1, seed=1), distrib.maximize(x, exact=True)
    assert (searched.maximum_excess, searched.upper_bound, searched.proved) == (
        maximum,
        bound,
        maximum == bound,
    )
    assert (exact.maximum_excess, exact.proof) == (
        maximum,
        "bound" if maximum == bound else "exhaustive",
    )
    assert_certifies(searched, x)
    assert_certifies(exact, x)


@pytest.mark.parametrize("values", [[1, -1], [1, 1, 1, 1, -1], [1, 0, -1]])
def test_hadamard_bounds_are_not_applied_to_other_matrices(values):
    x = np.random.default_rng(3).choice(values, (12, 12))
    found = distrib.maximize(x, exact=True)
    assert (found.maximum_excess, found.proved) == (reference.maximum_excess(x), True)
    assert (found.bound, found.upper_bound) == ("nonzero_entries", np.count_nonzero(x))
    assert not distrib.maximize(x, time=0.1).proved


def test_an_exhaustive_search_on_workers(steady_clock, monkeypatch):
    x = np.random.default_rng(4).choice([1, -1], (33, 33))  # four tasks
    searched = distrib.maximize(x, time=0.1, seed=0)
    monkeypatch.setattr(
        "distrib._searches.maximize._search",
        lambda *_: (signs.Signing(-1, *np.zeros((2, 33), np.uint8)), None),
    )
    found = distrib.maximize(x, exact=True, workers=2)
    assert (found.maximum_excess, found.proof) == (searched.maximum_excess, "exhaustive")
    assert_certifies(found, x)


def test_a_search_that_would_take_too_long_is_refused():
    assert "would take about" in cli("maximize", "paley1(103)", "--exact", status=2).err
    assert distrib.maximize("regular_real(3)", exact=True).proof == "bound"


@pytest.mark.parametrize("seed", range(4))
def test_quaternary_matrices_against_brute_force(steady_clock, seed):
    units = np.array([1, 1j, -1, -1j])
    x = np.random.default_rng(seed).choice(units, (5, 5))
    vectors = np.array([(1, *rest) for rest in itertools.product(units, repeat=4)])
    found = distrib.maximize(x, time=0.1, seed=seed)
    assert found.maximum_excess == pytest.approx(np.abs(vectors @ x @ vectors.T).max())
    assert_certifies(found, x)


@pytest.mark.parametrize(
    ("recipe", "bound"), [("paley2(49)", 1000), ("paley1(83)", 756), ("skew_regular(13)", 170**1.5)]
)
def test_symmetry_meets_bounds_that_the_plain_search_does_not(recipe, bound):
    x = scrambled(distrib.open(recipe), 0)
    found = distrib.maximize(x, time="5m", seed=0)
    assert (found.maximum_excess, found.proof) == (pytest.approx(bound), "bound")
    assert found.symmetry == "used"
    assert_certifies(found, x)


def test_the_plain_search_goes_on_while_the_group_is_sought(steady_clock, monkeypatch):
    tries, plain = [], tabu.Tabu.plain

    def never(_, __, ___, stop):
        wait_for(stop)
        return {}

    monkeypatch.setattr(bliss.Bliss, "ask", never)
    monkeypatch.setattr(tabu.Tabu, "plain", lambda job, k: tries.append(k) or plain(job, k))
    found = distrib.maximize(scrambled(distrib.paley1(19), 2), time=0.2, seed=2)
    assert (found.maximum_excess, found.symmetry) == (80, "not found in time")
    assert tries == list(range(max(2, len(tries))))


def test_a_switched_regular_matrix_meets_its_bound_again():
    found = distrib.maximize("normalize(skew_regular(5))", time="5m", seed=0)
    assert (found.maximum_excess, found.proved) == (pytest.approx(26**1.5), True)


@pytest.mark.parametrize("recipe", ["paley1(103)", "normalize(regular(3, 1))"])
def test_streamed_passes(steady_clock, monkeypatch, recipe):
    monkeypatch.setattr(tabu, "MOST_COLUMNS", 0)
    x = np.asarray(stored := distrib.build(recipe, "s", chunk=32))
    found = distrib.maximize(stored, time=1, seed=0)
    assert found.maximum_excess > 0.8 * len(x) ** 1.5 > 5 * abs(x.sum())
    assert_certifies(found, x)


@pytest.mark.parametrize("output", ["signed.zarr", "signed.txt", "signed.npy"])
def test_the_certificate_and_the_signed_matrix(output):
    found = cli("maximize", "paley1(11)", "--seed", 0, "--json", "--output", output).json
    assert (found["maximum_excess"], found["proved"], found["upper_bound"]) == (36, True, 36)
    assert found["row_signs"] @ reference.paley1(11) @ found["column_signs"] == 36
    assert distrib.check(output).excess == 36
    assert "--overwrite" in cli("maximize", "paley1(11)", "--output", output, status=2).err
    assert "meets the upper bound" in cli("maximize", output).out


@pytest.mark.parametrize("target", ["paley1(11)", "normalize(skew_regular(3))", "h.txt"])
def test_a_stored_result_is_repaired_from_its_recipe(target):
    distrib.export("paley1(19)", "h.txt")
    cli("maximize", target, "--output", "x.zarr", "--time", "0.1")
    right, recipe = snapshot("x.zarr"), distrib.open("x.zarr").recipe
    np.testing.assert_array_equal(distrib.open(recipe), distrib.open("x.zarr"))
    os.remove("h.txt")
    shards("x.zarr")[0].unlink()
    cli("build", recipe, "x.zarr")
    assert snapshot("x.zarr") == right


def test_signs_of_any_length_fit_in_a_recipe():
    rows, columns = np.random.default_rng(0).choice([1, -1, 1j], (2, 2**16))
    matrix = distrib.open(distrib.signed(distrib.sylvester(16), rows, columns).recipe)
    wanted = reference.signed(distrib.sylvester(16)[-9:, :9], rows[-9:], columns[:9])
    np.testing.assert_array_equal(matrix[-9:, :9], wanted)


def test_one_class_has_one_maximum_for_the_same_units(steady_clock):
    x = reference.sylvester(3) + 0j
    x[2] *= 1j
    results = [distrib.maximize(each, units=4, seed=0) for each in ("sylvester(3)", x)]
    assert [(each.units, each.proved) for each in results] == [(4, True), (4, True)]
    assert [each.maximum_excess for each in results] == pytest.approx([8**1.5] * 2)
    assert [distrib.maximize(each).units for each in ("sylvester(3)", x)] == [2, 4]


@pytest.mark.parametrize("streamed", [False, True])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("entries", "units"), [(2, 4), (4, 2)])
def test_other_units_against_brute_force(steady_clock, monkeypatch, entries, units, seed, streamed):
    if streamed:
        monkeypatch.setattr(tabu, "MOST_COLUMNS", 0)
    powers = np.array([1, -1, 1j, -1j])
    x = np.random.default_rng(seed).choice(powers[:entries], (5, 5))
    vectors = np.array([(1, *rest) for rest in itertools.product(powers[:units], repeat=4)])
    found = distrib.maximize(x, units=units, time=10 if streamed else 0.1, seed=seed)
    assert found.maximum_excess == pytest.approx(np.abs(vectors @ x @ vectors.T).max())
    assert {*found.row_signs, *found.column_signs} <= set(powers[:units])
    assert_certifies(found, x)


def test_the_result_says_which_units_it_is_about():
    assert "1, i, -1, -i" in cli("maximize", "sylvester(3)", "--units", 4).out
    Path("job.toml").write_text('[[maximize]]\nrecipe = "sylvester(3)"\nunits = 4')
    assert cli("run", "job.toml", "--json").json["units"] == 4
    assert "must be 2" in cli("maximize", "sylvester(3)", "--units", 3, status=2).err


@pytest.mark.parametrize("arguments", [["skew_regular(3)"], ["sylvester(3)", "--units", 4]])
def test_exact_is_refused_with_advice_that_works(arguments):
    assert "Drop --exact" in cli("maximize", *arguments, "--exact", status=2).err
    assert cli("maximize", *arguments, "--json").json["proved"]
