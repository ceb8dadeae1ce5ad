"""Regular matrices, and the families of the largest excess, against dense NumPy."""

import hashlib
import json
import pickle

import numpy as np
import pytest
import reference
from helpers import DATA, cli

import distrib
from distrib._families import orders
from distrib._matrices import bush

PINNED = json.loads((DATA / "orders.json").read_text())


def multiplied_out(matrix):
    """Its entries, once they have passed as Hadamard, in windows and in products too."""
    x, rng = matrix.astype("f4" if matrix.dtype.kind == "i" else "c8"), np.random.default_rng(0)
    assert np.array_equal(x @ x.conj().T, len(x) * np.eye(len(x))) and (abs(x) == 1).all()
    flipped = pickle.loads(pickle.dumps(matrix)).T
    (r0, r1), (c0, c1) = np.sort(rng.integers(0, len(x) + 1, (2, 2)))
    np.testing.assert_array_equal(flipped[r0:r1, c0:c1], x.T[r0:r1, c0:c1])
    v = rng.integers(-9, 9, (len(x), 2))
    np.testing.assert_array_equal(matrix @ v, x @ v)
    return x


@pytest.mark.parametrize("m", range(1, 51))
def test_every_regular_order_up_to_10_000(m):
    matrix = distrib.hadamard(4 * m * m, regular=True)
    if m <= 16:
        x = multiplied_out(matrix)
        assert {*x.sum(axis=0), *x.sum(axis=1)} == {2 * m}
    report = distrib.check(matrix)
    assert (report.ok, report.weight, report.real) == (True, 4 * m * m, True)
    assert report.row_sums == report.column_sums == {2 * m: 4 * m * m}


@pytest.mark.parametrize("keeps_its_factor", [False, True])
def test_bush_is_its_definition(monkeypatch, keeps_its_factor):
    monkeypatch.setattr(bush, "TILE", 2048 if keeps_its_factor else 1)
    h = reference.paley1(11).astype(int)
    wanted = np.einsum("ia,ib,ja,jb->iajb", h, h, h, h).reshape(144, 144)
    matrix = distrib.bush(distrib.paley1(11))
    np.testing.assert_array_equal(matrix, wanted)
    np.testing.assert_array_equal(matrix[9:14, 70:77], wanted[9:14, 70:77])


def test_a_regular_matrix_is_lazy_at_any_order():
    matrix = distrib.hadamard(2**60, regular=True)
    assert abs(matrix[2**59 + 5 : 2**59 + 8, -3:]).tolist() == [[1] * 3] * 3


@pytest.mark.parametrize("order", [2, 8, 10, 20, 36, 50, 52, 90, 260])
def test_quaternary_regular_matrices(order):
    x = multiplied_out(distrib.hadamard(order, real=False, regular=True))
    assert len(x) == order and len({*x.sum(axis=0), *x.sum(axis=1)}) == 1


def regular_choices():
    found = [
        [orders._regular_recipe(n, True, False) for n in (4 * m * m for m in range(1, 400))],
        [orders._regular_recipe(n, False, False) for n in range(2, 3000, 2)],
    ]
    found = [[tree and str(tree) for tree in trees] for trees in found]
    return hashlib.sha256(repr(found).encode()).hexdigest()


def test_an_orders_regular_matrix_never_changes():
    assert regular_choices() == PINNED["regular"]


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        ("hadamard(12, regular=True)", "square of its row sum"),
        ("hadamard(10, regular=True)", "square of its row sum"),
        ("hadamard(12, real=False, regular=True)", "sum of two squares"),
        ("hadamard(16, skew=True, regular=True)", "real part 1"),
        ("hadamard(20164, regular=True)", "no construction here"),
        ("regular_lines(71)", "not 7 mod 8"),
        ("regular_product(3, 7)", "w 3 or"),
        ("bush(skew_regular(3))", "must be real"),
        ("excess_blocks(22)", "m = 22"),
        ("excess_paley(4)", "odd"),
    ],
)
def test_refusals(recipe, words):
    with pytest.raises(distrib.InputError, match=words):
        distrib.open(recipe)


LARGEST = {  # OEIS A004118 up to order 56, and then the bound of Kounias and Farmakis
    "excess_paley(3)": 36,
    "excess_paley(5)": 140,
    "excess_paley(7)": 364,
    "excess_paley(9)": 756,
    "excess_paley(11)": 1364,
    "excess_paley(13)": 2236,
    "excess_blocks(4)": 324,
    "excess_blocks(6)": 1300,
    "excess_blocks(8)": 3332,
    "excess_blocks(10)": 6804,
    "excess_blocks(16)": 29700,
}


@pytest.mark.parametrize("recipe", LARGEST)
def test_the_largest_excess(recipe):
    matrix = distrib.open(recipe)
    assert multiplied_out(matrix).sum() == LARGEST[recipe]
    report = distrib.check(matrix)
    assert (report.ok, report.bounds["kounias_farmakis"]) == (True, LARGEST[recipe])
    best, *others = cli("find", matrix.order, "--real", "--json").objects
    assert (best["recipe"], best["meets_bound"]) == (recipe, True)
    assert not others[-1]["meets_bound"]
