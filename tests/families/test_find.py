"""Recipes for an order."""

import pytest
from helpers import cli

import distrib
from distrib._families import existence


@pytest.mark.parametrize("order", [1, 2, 52, 100, 344, 1040, 1200, 3584, 29568])
def test_find_gives_real_matrices_by_excess(order):
    found = cli("find", order, "--real", "--json").objects
    excesses = [each["excess"]["re"] for each in found]
    assert excesses == sorted(excesses, reverse=True)
    for each in (found[0], found[-1]):
        report = distrib.check(each["recipe"])
        assert (report.ok, report.real, report.order, report.excess) == (
            True,
            True,
            order,
            each["excess"]["re"],
        )


@pytest.mark.parametrize(
    "wanted",
    [
        {"skew": True},
        {"regular": True},
        {"real": True, "regular": True},
        {"real": True, "skew": True},
        {},
    ],
)
def test_all_that_find_gives_is_as_asked(wanted):
    found = {order: distrib.find(order, **wanted) for order in range(1, 105)}
    assert sum(map(bool, found.values())) >= 4
    for order, matrices in found.items():
        assert not (matrices and existence.obstruction(order, existence.Wanted(**wanted)))
        for matrix in matrices[:2] + matrices[-1:]:
            report = distrib.check(matrix)
            assert (report.ok, report.order, report.weight) == (True, order, order)
            assert all(getattr(report, name) for name in wanted)


def test_find_backtracks_and_reaches_large_orders():
    assert any(m.recipe.startswith("kron(") for m in distrib.find(1200, real=True))
    for order in (10**12, 963_761_198_400):
        assert distrib.find(order)[0].order == order


def test_find_tells_impossible_from_unknown():
    impossible, unknown = (cli("find", n, "--real", status=1).out for n in (6, 2676))
    assert "cannot exist" in impossible
    assert "4 and 8" in impossible
    assert "no construction here" in unknown
    assert "2672 and 2680" in unknown
    for words in [(404, "--real", "--skew"), (334,)]:
        assert "an open problem as of 2026" in cli("find", *words, status=1).out
        assert cli("find", *words, "--json", status=1).json["open_problem"]
    assert cli("find", 12, "--regular", "--json", status=1).json["nearest"] == [10, 16]


def test_find_reaches_what_hadamard_does():
    for order in range(4, 700, 4):
        assert distrib.find(order, real=True)
    assert distrib.find(16, real=True, skew=True)[0].recipe == "doubling(sylvester(0), 4)"
    assert "published(668)" in cli("find", 668).out


def test_find_drops_trivial_variants():
    real = [m.recipe for m in distrib.find(40, real=True)]
    assert real[0] == "high_excess(3)"
    assert not any("skew_regular(1)" in x or "regular_double" in x for x in real)  # the same again
