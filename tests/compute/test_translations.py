"""Proofs from translations in blocks, alone and in a check. Dense NumPy is the judge."""

import numpy as np
import pytest
from helpers import coefficients
from hypothesis import given
from hypothesis import strategies as st
from structured import SYMMETRIES, UNITS, at_random, is_orthogonal, symmetries

import distrib
from distrib._compute.check import exact
from distrib._compute.check.structure import normal_forms
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.runner import Runner
from distrib._matrices import codes
from distrib._matrices.interleaved import RowsFirst
from distrib._matrices.node import Dense

FAMILIES = [
    *("high_excess(5)", "high_excess(9)", "cod4(3)", "skew_biregular(7)", "regular_double(9)"),
    *("paley2(13)", "paley2(81)", "product_excess(1, 5)", "product_excess(5, 1)"),
    *("biregular_cod(5, 0)", "to_real(skew_regular(7))", "doubling(paley1(27), 1)"),
    *("kron(sylvester(1), paley1(19))", "cooper_wallis(13, 1)", "cooper_wallis(3, 7)"),
    *("hadamard(92)", 'circulant("-++0+00")'),
]


def proved_alone(x):
    """Whether the structure alone finds an array orthogonal, and its symmetries; or None."""
    node = distrib.open(x, entries="values")._term.node
    guess = normal_forms.guess(node) or normal_forms.guess_wider(node)
    found = guess and guess.complete(node, None)
    if not found or not np.array_equal(found.model.whole(), node.whole()):
        return None
    holds = found.is_orthogonal({codes.ONE: np.count_nonzero(x)}, Checkpoint(Runner()))
    return holds, list(map(found.has_symmetry, SYMMETRIES))


@pytest.mark.parametrize("recipe", FAMILIES)
def test_families_are_proved_without_pairs_from_recipes_and_files(recipe, monkeypatch):
    monkeypatch.setattr(exact.Panels, "pairs", None)
    report = distrib.check(recipe, exact=True)
    assert (report.ok, report.proof) == (True, "translations")
    if report.variables:
        distrib.build(recipe, "s", chunk=8)
        assert distrib.check("s", exact=True).proof == "translations"
        return
    x = coefficients(distrib.open(recipe))
    assert proved_alone(x) == (True, symmetries(x))
    np.save("h.npy", x)
    matrix = distrib.open("h.npy", entries="values")
    matrix._term.node.tile = 37
    assert distrib.check(matrix, exact=True).proof == "translations"


@pytest.mark.parametrize("recipe", ["high_excess(5)", "paley2(13)", "cooper_wallis(13, 1)"])
def test_one_wrong_entry_anywhere_is_found(recipe):
    sound = coefficients(distrib.open(recipe))
    for i, j in [
        (0, 0),
        (-1, -1),
        (-1, 0),
        (0, -1),
        *np.random.default_rng(0).integers(0, 28, (9, 2)),
    ]:
        x = sound.copy()
        x[i, j] *= -1
        assert not (proved_alone(x) or [False])[0]
        found = distrib.check(x, exact=True).witness
        assert found.inner_product == x[found.rows[0]] @ x[found.rows[1]] != found.expected


@given(st.integers(0, 2**32))
def test_random_normal_forms(seed):
    x = at_random(np.random.default_rng(seed))
    assert proved_alone(x) == (is_orthogonal(x), symmetries(x))


@given(st.integers(0, 2**32), st.sampled_from(["paley2(9)", "skew_biregular(3)", "high_excess(3)"]))
def test_symmetries_under_units_that_keep_or_break_them(seed, recipe):
    rng, x = np.random.default_rng(seed), coefficients(distrib.open(recipe))
    left = rng.choice(UNITS, len(x))
    right = [left, left.conj()][rng.integers(2)].copy()
    right[rng.integers(len(x))] *= rng.choice([1, -1])
    x = left[:, None] * x * right
    assert proved_alone(x) == (True, symmetries(x))


def test_the_first_row_of_each_block_does_not_decide_an_array():
    """In some of these, rows 0 and 4 are orthogonal to all others, and yet the rest are not."""
    t = np.arange(4)
    steps, sums = (t - t[:, None]) % 4, (t + t[:, None]) % 4
    found = []
    for f, g in np.random.default_rng(0).choice([0, 0, 1, -1, 1j, -1j], (4000, 2, 4)):
        x = np.block([[f[steps], g[steps]], [g[steps], -f[sums]]])
        gram = x @ x.conj().T
        is_tempting = np.array_equal(gram[[0, 4]], gram[0, 0] * np.eye(8)[[0, 4]]) and gram[0, 0]
        if is_tempting and (proved := proved_alone(x)):
            found.append(is_orthogonal(x))
            assert proved[0] == found[-1]
    assert set(found) == {True, False}


@given(st.integers(0, 2**32))
def test_rows_are_moved_to_the_top(seed):
    rng = np.random.default_rng(seed)
    entries = rng.integers(0, 5, (12, 12))
    first = sorted(rng.choice(12, rng.integers(1, 13), replace=False).tolist())
    wanted = entries[[*first, *sorted(set(range(12)) - set(first))]]
    row, height = rng.integers(6, size=2).tolist()
    found = RowsFirst(Dense(entries), first).window(row, 2, height + 2, 7)
    np.testing.assert_array_equal(found, wanted[row : row + height + 2, 2:9])
