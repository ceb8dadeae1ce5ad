"""Finding a switching, against brute force and the paper's Appendix B."""

import itertools
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, measured, tally

import distrib
from distrib._matrices import codes
from distrib._searches.switch import wanted


def switched(x, v):
    return np.array(v)[:, None] * np.asarray(x) * np.conj(v)


def disguised(recipe, seed):
    rng, x = np.random.default_rng(seed), np.asarray(distrib.open(recipe))
    places = rng.permutation(len(x))
    return switched(x[np.ix_(places, places)], rng.choice(codes.UNITS, len(x)))


def test_appendix_b_from_scratch():
    options = "--row-sums", "5+5i, -5-5i", "--time", "5m", "--output", "b.zarr", "--json"
    found = cli("switch", "skew_regular(7)", *options).json
    x = switched(distrib.skew_regular(7), [complex(u["re"], u["im"]) for u in found["v"]])
    assert tally(x.sum(axis=1)) == {5 + 5j: 30, -5 - 5j: 20}
    assert found["row_sums"] == [{"re": 5, "im": 5, "count": 30}, {"re": -5, "im": -5, "count": 20}]
    np.testing.assert_array_equal(distrib.open("b.zarr"), x)
    assert "--overwrite" in cli("switch", "skew_regular(7)", *options, status=2).err


def test_a_regular_matrix_is_found_again():
    x = disguised("skew_regular(13)", 0)
    found = distrib.find_switch(x, 1 - 13j, time="5m", seed=0)
    assert measured(found.row_sums) == tally(switched(x, found.v).sum(axis=1)) == {1 - 13j: 170}


@pytest.mark.parametrize(
    "recipe", ["skew_conference(5)", "paley1(7)", "paley_conference(5)", 'circulant("+i0-j")']
)
def test_against_brute_force(recipe):
    """Whatever can be reached is found, and so is never refused."""
    x = np.asarray(distrib.open(recipe))
    units = [1, -1] if np.isrealobj(x) else codes.UNITS
    vectors = np.array(list(itertools.product(units, repeat=len(x))))
    reached = {frozenset(sums) for sums in (vectors * (vectors.conj() @ x.T)).tolist()}
    for sums in sorted(reached, key=lambda each: (len(each), sorted(map(str, each))))[:40]:
        found = distrib.find_switch(x, sums, time=60, seed=0)
        assert set(switched(x, found.v).sum(axis=1)) <= sums
        assert set(found.v) <= set(units)
        np.testing.assert_array_equal(found.matrix, switched(x, found.v))


def test_none_found_is_not_none_exists():
    """Counting allows 4 and 2 here, but the sums of a real Hadamard matrix agree modulo 4."""
    arguments = "switch", "paley2(5)", "--row-sums", "4, 2", "--time", 0.3
    found = cli(*arguments, "--json", "--output", "x.txt", status=1).json
    assert (found["found"], found["v"], found["row_sums"]) == (False, None, None)
    assert not Path("x.txt").exists()
    assert "one may still exist" in cli(*arguments, status=1).out
    assert not distrib.find_switch("paley2(5)", [4, 2], time=0.1)


@pytest.mark.parametrize(
    ("recipe", "sums", "words"),
    [
        ("skew_regular(7)", "5+4i", "wrong parity"),
        ("skew_regular(7)", "52, 3+3i", "52 is too large"),
        ("skew_regular(7)", "3+3i", "squared moduli of its row sums average 50"),
        ("skew_regular(7)", "5+5i", "real parts of its row sums add up to 50"),
        ("skew_regular(13)", "7+11i, -7-11i", "real parts of its row sums add up to 170"),
        ("paley2(5)", "2+2i, 4+2i", "imaginary parts of its row sums add up to 0"),
        ("paley1(11)", "0, 4", "; and the matrix is skew"),
        ("sylvester(2)", "4", "for row 1, counted from 0"),
        ("skew_regular(7)", "5+5j", "j is i in Python, but -i in the paper"),
        ("skew_regular(7)", "5 5i", "'5 5i' is not a row sum"),
        ("skew_regular(7)", "1.5", "'1.5' is not a row sum"),
        ("skew_regular(7)", "", "'' is not a row sum"),
        ("cod(3, 0)", "2", "evaluate("),
        ("regular(3, 4)", "2", "up to order 2,048"),
    ],
)
def test_refusals(recipe, sums, words):
    assert words in cli("switch", recipe, "--row-sums", sums, status=2).err


def test_one_impossible_sum_spoils_nothing_and_a_refusal_names_its_matrix():
    assert set(distrib.find_switch("paley1(11)", "12, 0, -12").row_sums) == {12, 0}
    Path("m.txt").write_text("++++\n+-+-\n++--\n+--+\n\n+++\n++-\n+-+")
    refused = cli("switch", "m.txt", "--row-sums", "2, -2", status=2)
    assert (refused.out, "pick=2" in refused.err) == ("", True)


def test_the_ways_to_write_sums():
    assert wanted.read("5 + 5i, −i, 3i-2, 7, +i, 2*i, 7") == [5 + 5j, -1j, -2 + 3j, 7, 1j, 2j]
    assert wanted.read(np.array([2.0, -2])) == wanted.read(["2", -2]) == [2, -2]
    for wrong in ([0.5], [True], [], [None], [np.nan]):
        with pytest.raises(distrib.InputError):
            wanted.read(wrong)
