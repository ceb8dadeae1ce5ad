"""Equivalence, against brute force and published group orders."""

import itertools
import sys
from pathlib import Path

import numpy as np
import pytest
import reference
from helpers import cli, scrambled

import distrib
from distrib._searches.classify import forms, moves
from distrib._searches.symmetry import bliss

UNITS = [1, -1, 1j, -1j]


def classes(*matrices, **options):
    """The class of each, after every map is multiplied out."""
    found, firsts = distrib.classify(matrices, **options), {}
    for matrix, each in zip(matrices, found, strict=True):
        x, m = np.asarray(distrib.open(matrix)), each.map
        moved = np.array(m.row_units)[:, None] * x[np.ix_(m.rows, m.columns)] * m.column_units
        np.testing.assert_array_equal(moved, firsts.setdefault(each.class_, x))
    return [each.class_ for each in found], [each.automorphisms for each in found]


def order_16():
    """Its five classes are among the [[H, K], [H, -K]] with the rows of K in some order."""
    rng, h = np.random.default_rng(0), reference.sylvester(3)
    doubled = [np.block([[h, k], [h, -k]]) for k in (h, *(rng.permutation(h) for _ in range(60)))]
    return doubled + [x.T for x in doubled]


@pytest.mark.parametrize(
    ("recipe", "count"),
    [
        ("paley1(11)", 190_080),
        ("paley1(23)", 12_144),
        ("skew_regular(3)", 2_880),
        ("skew_regular(5)", 62_400),
        ("skew_regular(7)", 470_400),
        ("high_excess(5)", 499_200),
    ],
)
def test_published_group_orders(recipe, count):
    assert classes(recipe, scrambled(distrib.open(recipe), 1)) == ([1, 1], [count, count])


def test_the_five_classes_of_order_16():
    numbers, counts = classes(*order_16())
    by_class = dict(zip(numbers, counts, strict=True))
    assert sorted(by_class.values()) == [49_152, 86_016, 86_016, 294_912, 10_321_920]
    assert list(by_class) == [1, 2, 3, 4, 5]
    # The two with 86,016 are each other's transposes.
    k = counts.index(86_016)
    assert counts[k + 61] == 86_016
    assert numbers[k + 61] != numbers[k]


@pytest.mark.parametrize(
    ("values", "order"), [([1, -1], 4), ([0, 1, -1], 4), (UNITS, 3), ([0, 0, *UNITS], 3)]
)
def test_against_brute_force(values, order):
    units, rng = [u for u in values if u], np.random.default_rng(order)
    matrices = list(rng.choice(values, (5, order, order)))
    matrices += [matrices[0].T, matrices[1].conj(), scrambled(matrices[2], 0)]
    numbers, counts = classes(*matrices)
    for (j, x), (k, y) in itertools.combinations_with_replacement(enumerate(matrices), 2):
        ways = reference.equivalences(x, y, units)
        assert (numbers[j] == numbers[k]) == (ways > 0)
        assert ways in (0, counts[j])


def test_conjugation_is_no_equivalence():
    """The 4-profile cannot tell a matrix from its conjugate, so it is their graphs that do."""
    top = np.asarray(distrib.szollosi(5))
    turned = np.array([1j] * 3 + [1] * 4 + [-1] * 3)[:, None] * top
    h = np.block([[top, turned], [top, -turned]])

    assert distrib.check(h).ok
    ours, same, other = map(reference.refined_colours, (h, scrambled(h, 1), h.conj()))
    assert ours == same != other
    assert classes(h, h.conj(), scrambled(h, 0))[0] == [1, 2, 1]


def test_a_real_matrix_in_quaternary_disguise():
    x = np.asarray(distrib.paley1(11))
    assert classes(x, scrambled(x + 0j, 0)) == ([1, 1], [190_080, 380_160])


def test_few_automorphisms_and_a_first_try_without_the_profile(monkeypatch):
    x, y = (np.asarray(distrib.open(r)) for r in ("published(92)", "cooper_wallis(1, 23)"))
    wanted = classes(x, y, scrambled(y, 0), scrambled(x, 0))
    assert wanted[0] == [1, 2, 2, 1]
    monkeypatch.setattr(forms, "_QUICK_PROFILE", 0)
    assert classes(x, y, scrambled(y, 0), scrambled(x, 0)) == wanted
    monkeypatch.setattr(forms.profile, "core_seconds", lambda *_: 590)
    monkeypatch.setattr(forms.profile, "checksums", None)
    monkeypatch.setattr(forms.Runner, "prepare", lambda *_: None)
    assert classes("paley1(31)", "sylvester(5)", scrambled(distrib.paley1(31), 0))[0] == [1, 2, 1]


def test_any_mix_of_targets_on_workers():
    distrib.build("paley2(5)", "s.zarr")
    blocks = (scrambled(distrib.open(r), 2) for r in ("paley1(11)", "paley_conference(11)"))
    Path("two.txt").write_text("\n\n".join(str(x.tolist()) for x in blocks))
    targets = "paley1(11)", "regular_double(3)", "skew_biregular(3)", "s.zarr", "two.txt"
    found = cli("classify", *targets, "paley_conference(11)", "--workers", 2, "--json").objects
    assert [each["class"] for each in found] == [1, 2, 3, 1, 1, 4, 4]
    m, x = found[3]["map"], reference.paley2(5)
    moved = np.array(m["row_units"])[:, None] * x[np.ix_(m["rows"], m["columns"])]
    np.testing.assert_array_equal(moved * m["column_units"], reference.paley1(11))
    assert found[1]["map"]["row_units"][0] == {"re": 1, "im": 0}
    assert "6 matrices in 4 classes" in cli("classify", *targets).out


def test_a_search_that_runs_out_of_time_decides_nothing(monkeypatch):
    monkeypatch.setattr(bliss.Bliss, "ask", lambda *_: {})
    targets = "paley1(11)", "paley2(5)", "paley1(11)", "sylvester(2)"
    found = cli("classify", *targets, "--json", status=3).objects
    assert [each["class"] for each in found] == [1, None, 1, 2]
    assert (found[1]["map"], found[1]["automorphisms"]) == (None, None)
    assert "undecided" in cli("classify", *targets, status=3).out


def test_a_wrong_map_is_never_printed(monkeypatch):
    monkeypatch.setattr(moves.Move, "inverse", property(lambda self: self))
    done = cli("classify", "paley1(11)", "paley2(5)", status=3)
    assert (done.out, "fails on the entries" in done.err) == ("", True)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["regular(3, 4)"], "would take about"),
        (["sylvester(11)", "--time", "1s"], "Allow more with --time"),
        (["cod(3, 0)"], "evaluate("),
        (["paley1(3)", "missing.txt"], "no file or store named missing.txt"),
    ],
)
def test_refusals(arguments, words):
    assert words in cli("classify", *arguments, status=2).err


def test_without_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "igraph", None)
    assert "pip install '.[symmetry]'" in cli("classify", "paley1(3)", status=2).err
    out = cli("maximize", "paley1(19)", "--time", "0.1").out
    assert "pip install '.[symmetry]'" in out
    assert cli("switch", "paley1(3)", "--row-sums", "2, -2", "--json").json["found"]
