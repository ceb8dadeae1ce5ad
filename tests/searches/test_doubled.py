"""The bound for [[A, B], [A, -B]], against exhaustive search and a general linear programme."""

import numpy as np
import pytest
import reference
import scipy.optimize
from helpers import entries_of, scrambled

import distrib
from distrib._recipes import bounds
from distrib._searches.maximize import doubled


def of_two(order, seed):
    a, b = (scrambled(distrib.hadamard(order // 2), 2 * seed + k) for k in (0, 1))
    return scrambled(np.block([[a, b], [a, -b]]), seed)


def by_linear_programme(order):
    m, best = order // 2, 0
    for first, second in [(0, 0), (0, 2), (2, 2)]:
        s, t = (x.ravel() for x in np.mgrid[first : m + 1 : 4, second : m + 1 : 4])
        found = scipy.optimize.linprog(
            -2 * np.maximum(s, t), A_eq=[s**0, s**2, t**2], b_eq=[m, m * m, m * m]
        )
        best = max(best, -found.fun)
    return 4 * int(best / 4 + 1e-9)


@pytest.mark.parametrize("order", range(8, 209, 8))
def test_the_bound_is_that_of_the_linear_programme(order):
    assert bounds.doubled(order) == by_linear_programme(order)


def test_the_bound_is_the_papers_value():
    for p in range(3, 46, 2):
        assert bounds.doubled(4 + 4 * p * p) == 8 * p * (1 + p * p)


@pytest.mark.parametrize("order", [8, 16, 24, 32])
def test_no_signs_pass_the_bound(order, monkeypatch):
    """The search is not told of it."""
    monkeypatch.setattr(doubled, "is_doubled", lambda _: False)
    for seed in range(3):
        x = of_two(order, seed)
        found = (
            reference.maximum_excess(x) if order <= 16 else distrib.maximize(x, exact=True).excess
        )
        assert found <= bounds.doubled(order)


@pytest.mark.parametrize("order", [8, 24, 40, 56])
def test_the_form_is_recognised_however_it_is_scrambled(order):
    x = of_two(order, 1)
    assert doubled.is_doubled(entries_of(x)) and doubled.is_doubled(entries_of(x.T))


def test_the_bound_is_not_used_without_the_form():
    assert not doubled.is_doubled(entries_of("paley1(23)"))
    found = distrib.maximize(scrambled(distrib.paley1(31), 1), time=60, seed=1)
    assert found.maximum_excess == 172 > bounds.doubled(32)
    half = np.ones((20, 20), int)  # it has the form, and is no Hadamard matrix
    assert distrib.maximize(np.block([[half, half], [half, -half]]), time=0.1).bound != "doubled"


@pytest.mark.parametrize("p", [3, 5, 7])
def test_the_papers_maximum_is_proved_on_a_scrambled_copy(p):
    found = distrib.maximize(scrambled(distrib.high_excess(p), p), time=240, seed=p)
    assert (found.maximum_excess, found.proof, found.bound) == (
        8 * p * (1 + p * p),
        "bound",
        "doubled",
    )
