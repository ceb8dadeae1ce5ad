"""Large determinants, against exact elimination in fractions and published values."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from helpers import cli, entries_of

import distrib
from distrib._searches.determinant import exact, starts, tries


def by_fractions(matrix):
    rows, product = [[Fraction(int(x)) for x in row] for row in matrix], 1
    while rows:
        k = next((k for k, row in enumerate(rows) if row[0]), None)
        if k is None:
            return 0
        pivot = rows.pop(k)
        product *= (-1) ** k * pivot[0]
        rows = [
            [x - row[0] / pivot[0] * y for x, y in zip(row[1:], pivot[1:], strict=True)]
            for row in rows
        ]
    return product


@pytest.mark.parametrize("order", [1, 2, 3, 4, 5, 6, 17, 40])
def test_the_determinant_is_exact(order):
    for matrix in np.random.default_rng(order).choice([1, -1], (4, order, order)):
        assert exact.determinant_of(matrix) == by_fractions(matrix)


def test_three_rows_give_the_determinant_that_their_sums_promise():
    h = distrib.paley1(19).astype("f4")
    triples = np.array([[0, 1, 2], [3, 8, 19], [4, 5, 11]])
    for triple, total in zip(triples, tries.absolute_sums(h, triples), strict=True):
        wanted = 2**20 * 5**9 * Fraction(40 + int(total), 4)
        assert abs(by_fractions(tries.with_three_rows(h, triple))) == wanted


def test_the_shares_hold_every_triple_once(monkeypatch):
    monkeypatch.setattr(tries, "_TRY_TRIPLES", 60)
    shares = np.vstack([tries._share_of_triples(12, number) for number in range(4)])
    assert sorted(map(tuple, shares.tolist())) == list(itertools.combinations(range(12), 3))


def test_a_climb_ends_where_no_flip_gains():
    start = np.random.default_rng(0).choice([1, -1], (9, 9)) + 0.0
    np.fill_diagonal(start, 1)
    top, flips = tries.climbed(start)
    assert flips and abs(by_fractions(top)) > abs(by_fractions(start))
    for place in np.ndindex(9, 9):
        other = top.copy()
        other[place] *= -1
        assert abs(by_fractions(other)) <= abs(by_fractions(top))


@pytest.mark.parametrize(
    ("order", "recipe", "factor"),
    [
        (53, "cooper_wallis(1, 13)", Fraction(1374, 13)),
        (105, "high_excess(5)", 286),
        (109, "cooper_wallis(3, 9)", 315),
    ],
)
def test_the_first_tries_reach_the_best_values(order, recipe, factor):
    assert recipe in [each.recipe for each in starts(order)]
    job, k = tries.Tries([entries_of(recipe)], 0, 0), order // 4
    wanted = 2 ** (4 * k) * k ** (2 * k - 1) * factor
    assert any(abs(exact.determinant_of(job.one(n).matrix)) >= wanted for n in range(30))


@pytest.mark.parametrize(("order", "largest"), [(5, 48), (13, 14_929_920)])  # OEIS A003433
def test_the_command_stops_at_barbas_bound_and_writes_its_matrix(order, largest):
    found = cli("determinant", order, "--json", "--time", "5m", "--output", "m.npy").json
    assert (found["determinant"], found["bound"], found["proved"]) == (largest, largest, True)
    assert by_fractions(np.load("m.npy")) == largest


def test_workers_search_until_the_time_is_up():
    found = distrib.determinant(np.int64(9), time=0.5, seed=0, workers=1)
    assert by_fractions(np.asarray(found.matrix)) == found.determinant == 14_336
    assert not found.proved and found.share == pytest.approx(14_336 / (17**0.5 * 8**4))


@pytest.mark.parametrize(
    ("order", "words"), [(12, "Hadamard"), (7, "4k + 1"), (405, "401 at most")]
)
def test_other_orders_are_refused(order, words):
    assert words in cli("determinant", order, status=2).err
