"""The tally of XY*, against dense NumPy."""

import numpy as np
import pytest
from helpers import cli, measured, tally
from hypothesis import given, settings
from hypothesis import strategies as st

import distrib
from distrib._compute.check import exact
from distrib._compute.gram.panels import Products

KINDS = st.sampled_from([[1, -1], [1, -1, 1j, -1j], [0, 1], [0, 1, -1, 1j, -1j]])


def assert_as_dense(found, x, y):
    product = x @ y.conj().T
    assert measured(found.diagonal) == tally(product.diagonal())
    assert measured(found.off_diagonal) == tally(product[~np.eye(len(x), dtype=bool)])
    assert found.amicable == np.array_equal(product, product.conj().T)
    assert found.anti_amicable == np.array_equal(product, -product.conj().T)


@settings(max_examples=80)
@given(st.integers(1, 150), KINDS, KINDS, st.sampled_from(["none", "any", 1, 1j]), st.randoms())
def test_the_tally_is_that_of_the_dense_product(n, first, second, how, random):
    """Small tiles and slabs make many panels, and carry counts from slab to slab."""
    rng = np.random.default_rng(random.getrandbits(32))
    x = rng.choice(first, (n, n))
    y = rng.choice(second, (n, n)) if how == "any" else x * (1 if how == "none" else how)
    matrices = [distrib.open(x), None if how == "none" else distrib.open(y)]
    for matrix in filter(lambda each: each is not None, matrices):
        matrix._term.node.tile = random.choice([40, 64, 100])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(exact, "_SLAB", 64)
        assert_as_dense(distrib.gram(*matrices), x, y)


@pytest.mark.parametrize(
    ("pair", "wanted"),
    [
        (["sylvester(1)", 'matrix("1 i; 1 -i")'], {"unbiased"}),
        (["identity(12)", "paley1(11)"], {"unbiased"}),
        (["identity(12)", "conference(12)"], {"anti_amicable"}),
        (["ones(4)", "ones(4)"], {"amicable"}),
        (["paley1(11)", "transpose(paley1(11))"], set()),
    ],
)
def test_what_a_pair_is(pair, wanted):
    data = cli("gram", *pair, "--json").json
    assert {name for name in ("unbiased", "amicable", "anti_amicable") if data[name]} == wanted


def test_it_runs_on_workers_and_in_a_job():
    (found,) = distrib.run(
        {"gram": [{"recipe": "paley1(q)", "other": "flip(paley1(q))", "sweep": {"q": [7]}}]}
    )
    assert found["diagonal"] == distrib.gram("paley1(7)", "flip(paley1(7))").to_json()["diagonal"]
    on_workers = distrib.gram("skew_core(paley1(4507))", workers=2)
    assert (on_workers.diagonal, on_workers.off_diagonal) == ({4507: 4507}, {-1: 4507 * 4506})


def test_it_resumes(monkeypatch):
    x, y = (distrib.open(np.random.default_rng(k).choice([1, -1], (200, 200))) for k in (0, 1))
    x._term.node.tile = y._term.node.tile = 40
    tally_panels = Products.tally_panels

    def interrupted(self, units):
        if units.start:
            raise KeyboardInterrupt
        return tally_panels(self, units)

    with monkeypatch.context() as patch:
        patch.setattr(Products, "tally_panels", interrupted)
        patch.setattr("distrib._engine.pace.Pace._round_size", lambda *_: 4)
        with pytest.raises(KeyboardInterrupt):
            distrib.gram(x, y)
    found = distrib.gram(x, y)
    assert found.resumed
    assert_as_dense(found, np.asarray(x), np.asarray(y))


def test_what_it_refuses():
    assert "must have one order" in cli("gram", "ones(2)", "ones(3)", status=2).err
    assert "evaluate(cod(3, 0)" in cli("gram", "cod(3, 0)", status=2).err
    with pytest.raises(distrib.InputError, match=r"distrib\.gram"):
        distrib.sylvester(20) @ distrib.sylvester(20)
