"""The checks, on right matrices and on wrong ones."""

import itertools

import numpy as np
import pytest
import reference
import zarr
from helpers import cli, dense, design, measured, tally
from hypothesis import given
from hypothesis import strategies as st

import distrib
from distrib._compute.check import one_pass

BOTH = pytest.mark.parametrize("exact", [False, True])


def in_tiles(x, tile):
    """A matrix that is cut into many tasks."""
    matrix = distrib.open(x, entries="values")
    matrix._term.node.tile = tile
    return matrix


def assert_refuted(report, x):
    (i, j), product = report.witness.rows, report.witness.inner_product
    assert not report.orthogonal
    assert not report
    assert product == np.vdot(x[j], x[i]) != report.witness.expected
    assert report.witness.expected == 0 or i == j
    assert not report.bounds


@BOTH
@given(
    st.integers(0, 2**32),
    st.integers(1, 70),
    st.sampled_from([[1, -1], [1, -1, 1j, -1j], [0, 1, -1], [0, 1, 1j, -1]]),
)
def test_random_matrices_against_numpy(exact, seed, order, entries):
    rng = np.random.default_rng(seed)
    x = rng.choice(entries, (order, order))
    upper = np.triu(x, 1)
    x = [
        x,
        upper + upper.T + np.eye(order),
        upper - upper.T,
        upper - upper.conj().T + np.eye(order),
    ][seed % 4]
    report, gram = (
        distrib.check(in_tiles(x, int(rng.integers(8, 64))), exact=exact, seed=seed),
        x @ x.conj().T,
    )
    assert measured(report.row_sums) == tally(x.sum(axis=1))
    assert measured(report.column_sums) == tally(x.sum(axis=0))
    assert report.excess == complex(x.sum())
    assert report.skew == np.array_equal(x + x.conj().T, 2 * np.eye(order))
    assert (report.symmetric, report.antisymmetric) == (
        np.array_equal(x, x.T),
        np.array_equal(x, -x.T),
    )
    if gram[0, 0] and np.array_equal(gram, gram[0, 0] * np.eye(order)):
        assert (report.orthogonal, report.witness) == (True, None)
    else:
        assert_refuted(report, x)


@BOTH
@pytest.mark.parametrize("recipe", ["skew_regular(3)", "paley1(7)", "paley_conference(5)"])
def test_every_change_of_one_entry_is_caught(exact, recipe):
    x = dense(recipe).astype(complex)
    assert distrib.check(x, exact=exact).orthogonal
    for i, j, value in itertools.product(range(len(x)), range(len(x)), [1, -1, 1j, 0]):
        if x[i, j] != value:
            wrong = x.copy()
            wrong[i, j] = value
            assert_refuted(distrib.check(wrong, exact=exact), wrong)


@BOTH
@pytest.mark.parametrize("where", [(0, 0), (809, 809), (63, 64), (400, 809), (809, 0)])
def test_one_entry_among_many_tiles(exact, where):
    x = reference.regular(3, 2)
    x[where] *= 1j
    assert_refuted(distrib.check(in_tiles(x, 64), exact=exact), x)


@BOTH
def test_a_change_that_keeps_every_sum(exact):
    distrib.build("regular(3, 2)", "s", chunk=100)
    x, stored = reference.regular(3, 2), zarr.open_array("s/matrix")
    i, k = 5, 700
    j = next(j for j in range(810) if x[i, j] == -x[k, j])
    m = next(m for m in range(810) if x[i, m] == -x[i, j] == -x[k, m])
    for at in itertools.product((i, k), (j, m)):
        x[at], stored[at] = -x[at], (stored[at] + 2) % 4
    report = cli("check", "s", "--json", *["--exact"] * exact, status=1).json
    assert report["row_sums"] == report["column_sums"] == [{"re": 9, "im": -27, "count": 810}]
    (a, b), product = report["witness"]["rows"], report["witness"]["inner_product"]
    assert complex(product["re"], product["im"]) == np.vdot(x[b], x[a]) != 0
    assert "NOT ORTHOGONAL: rows" in cli("check", "s", *["--exact"] * exact, status=1).out


def test_a_false_claim_exits_1_though_the_matrix_is_orthogonal():
    distrib.build("regular(3, 1)", "s")
    stored = zarr.open_array("s/matrix")
    stored[7] = (stored[7] + 2) % 4
    report = cli("check", "s", "--json", status=1).json
    assert report["orthogonal"]
    assert [name for name, claim in report["claims"].items() if not claim["holds"]] == [
        "row_sums",
        "column_sums",
        "excess",
    ]
    assert "CLAIM FALSE" in cli("check", "s", status=1).out


@BOTH
def test_orthogonal_rows_of_unequal_weight_and_the_zero_matrix(exact):
    for x in (np.array([[1, 1, 0], [1, -1, 0], [0, 0, 1]]), np.zeros((3, 3))):
        report = distrib.check(in_tiles(x, 64), exact=exact)
        assert_refuted(report, x)
        assert len(set(report.witness.rows)) == 1


@BOTH
def test_a_first_row_of_zeros_is_the_witness(exact):
    x = reference.paley_conference(13).copy()
    x[0] = 0
    report = distrib.check(in_tiles(x, 64), exact=exact)
    assert_refuted(report, x)
    assert (report.witness.rows, report.witness.expected) == ((0, 0), np.vdot(x[1], x[1]))


@BOTH
def test_designs_report_their_type_and_linear_forms(exact):
    report = cli("check", "cod(3, 1)", "--json", *["--exact"] * exact).json
    assert (report["type"], report["kind"]) == ({"a": 9, "b": 81}, "COD(90; 9, 81)")
    (row_sum,) = report["row_sums"]
    assert row_sum["coefficients"] == {"a": {"re": 0, "im": -3}, "b": {"re": 9, "im": 0}}


@BOTH
def test_designs_that_pass_at_one_and_are_still_wrong(exact):
    right = reference.cod(3, 1)
    moved = {name: part.copy() for name, part in right.items()}
    moved["b"][0, 9], moved["a"][0, 9] = moved["a"][0, 9], 0  # one a becomes b
    # Here each variable alone gives a weighing matrix, and only a cross term fails.
    crossed = reference.cod4(3)
    crossed["a"], crossed["b"] = np.eye(20), np.kron(np.eye(10), [[0, 1], [1, 0]])
    hadamard = reference.paley1(3)
    split = {"a": hadamard * (hadamard > 0), "b": hadamard * (hadamard < 0)}
    for parts, passes_at_one in [(moved, True), (split, True), (crossed, False)]:
        at_one = distrib.evaluate(design(parts), **dict.fromkeys(parts, 1))
        assert distrib.check(at_one, exact=exact).orthogonal == passes_at_one
        report = distrib.check(design(parts), exact=exact)
        assert_refuted(
            report, sum(value * parts[name] for name, value in report.witness.at.items())
        )
    assert sum(report.witness.at.values()) == 2
    assert distrib.check(design(right), exact=exact).orthogonal


def test_the_exact_check_does_not_lean_on_the_random_one(monkeypatch):
    monkeypatch.setattr(
        one_pass, "probes", lambda _, indices: np.zeros((len(indices), 2), np.int64)
    )
    x = reference.skew_regular(5).copy()
    x[3, 4] *= -1
    assert distrib.check(x).orthogonal  # the random test is blind with these vectors
    report = distrib.check(x, exact=True)
    assert_refuted(report, x)
    assert not (report.skew or report.symmetric or report.antisymmetric)


def test_products_beyond_64_bits_are_exact():
    y, z, u, v, width = 2**67 - 12345, -(2**67), 2**40 - 1, -(2**40), 2**16
    high, low = np.array([divmod(x, 2**32) for x in (y, z, z, y)]).T
    arrays = (np.tile(x, (1, width, 1)) for x in (low, high))
    products = one_pass._products(np.tile([u, v], (width, 1)), *arrays)
    wanted = [[[u * v, 0], [u * z, -u * y]], [[y * v, z * v], [2 * y * z, z * z - y * y]]]
    assert products == (width * np.array(wanted, object)).tolist()


def test_probes_fill_their_range_and_do_not_depend_on_the_cut():
    whole = one_pass.probes(7, range(5000))
    np.testing.assert_array_equal(one_pass.probes(7, range(1000, 3001)), whole[1000:3001])
    assert -(2**40) <= whole.min() < -0.99 * 2**40 < 0.99 * 2**40 < whole.max() < 2**40
    assert (
        len({*whole.ravel().tolist(), *one_pass.probes(8, range(5000)).ravel().tolist()}) == 20_000
    )


def test_the_report():
    first, second = (cli("check", "regular(3, 1)", "--json").json for _ in range(2))
    fixed = {
        "order": 90,
        "orthogonal": True,
        "skew": False,
        "witness": None,
        "row_sums": [{"re": 9, "im": -3, "count": 90}],
        "excess": {"re": 810, "im": -270},
    }
    assert fixed.items() <= first.items()
    assert first["error_probability"] == 2**-40
    assert first["seed"] != second["seed"]
    text = cli("check", "high_excess(3)", "--seed", 12).out
    assert all(
        words in text
        for words in ["2^-40", "seed 12", "244 (gap 4)", "252.98 (gap 12.98)", "biregular"]
    )


@BOTH
def test_a_design_can_be_skew(exact):
    for recipe, skew in [
        ("cod(3, 0), a=1", True),
        ("cod(3, 0), a=-1", False),
        ("cod(3, 0), b=1", False),
        ("cod4(3), a=1", True),
        ("cod4(3), b=1", False),
    ]:
        assert distrib.check(f"evaluate({recipe})", exact=exact).skew == skew, recipe
    assert not distrib.check("cod(3, 0)", exact=exact).skew
    parts = {"1": np.eye(10), "b": reference.cod(3, 0)["b"].copy()}
    parts["b"][2, 5] *= -1
    assert not distrib.check(design(parts), exact=exact).skew


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        ("regular(3, 1)", ["ok: quaternary Hadamard", "9 - 3i (×90)", "at most 2^-40"]),
        ("skew_core(paley1(7))", ["NOT ORTHOGONAL: rows", "inner product -1, not 0"]),
    ],
)
def test_a_report_prints_readably_and_has_the_keys_of_its_json(recipe, words):
    report = distrib.check(recipe)
    assert [key for key in report.to_json() if not hasattr(report, key)] == []
    assert all(each in str(report) for each in words)
    assert max(map(len, repr(report).splitlines())) <= 80
