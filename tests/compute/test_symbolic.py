"""Proofs from the construction. Dense NumPy, or the check of all entries, is the judge."""

import hashlib
from pathlib import Path

import numpy as np
import pytest
from helpers import cli, coefficients, measured, tally
from hypothesis import given
from hypothesis import strategies as st
from structured import SYMMETRIES, UNITS, is_orthogonal, symmetries

import distrib
from distrib._compute.check.construction import cutting, following, products
from distrib._compute.check.structure import levels
from distrib._matrices import codes

RECURSION = """substitute(cod(3, 0), a=scale(ones(9), b), times={k}, b=add(scale(identity(9), a),
    scale(add(skew_core(skew_regular(3)), negate(identity(9))), b)))"""
MEASURES = "orthogonal", "type", "row_sums", "column_sums", "excess", *SYMMETRIES


def symbolic(recipe):
    return distrib.check(recipe, symbolic=True)


def require_true_witness(matrix, found):
    matrix = distrib.evaluate(matrix, **found.at) if found.at else matrix
    first, second = (matrix[row] for row in found.rows)
    assert found.inner_product == np.vdot(second, first) != found.expected


def require_as_by_entries(recipe):
    matrix = distrib.open(recipe)
    chain = following.chain_of(matrix._term)
    np.testing.assert_array_equal(levels.matrix_of(chain).whole(), matrix._term.node.whole())
    report, wanted = symbolic(matrix), distrib.check(matrix, exact=True)
    assert [getattr(report, x) for x in MEASURES] == [getattr(wanted, x) for x in MEASURES]
    if report.witness:
        require_true_witness(matrix, report.witness)


@pytest.fixture
def small_factors(monkeypatch):
    """Orders above 32 must be followed, as those above 8,192 otherwise are."""
    for module in (products, cutting):
        monkeypatch.setattr(module, "LARGEST_ORDER", 32)
    monkeypatch.setattr(products, "_SMALL_SUM", 0)


@pytest.mark.usefixtures("small_factors")
@pytest.mark.parametrize(
    "recipe",
    [
        *("sylvester(0)", "regular(3, 2)", "cod(3, 2)", "biregular_cod(3, 1)", "twin_excess(3)"),
        *("to_real(to_real(regular(3, 1)))", "transpose(flip(conj(cod(3, 1))))", "cod4(5)"),
        *("identity(210)", "ones(64)", "evaluate(cod(3, 1), a=0, b=0)", RECURSION.format(k=2)),
        "skew_design(skew_double(skew_double(skew_double(skew_regular(3)))))",
        "add(skew_double(skew_double(skew_regular(5))), negate(identity(104)))",
        "add(kron(sylvester(6), matrix('a 0; 0 a')), kron(sylvester(6), matrix('0 b; -b 0')))",
        "add(kron(sylvester(6), matrix('a 0; 0 a')), kron(sylvester(6), matrix('0 b; b 0')))",
        "add(sylvester(7), negate(sylvester(7)), identity(128))",
        "block([[sylvester(6), sylvester(6)], [0, negate(sylvester(6))]])",
        "substitute(matrix('a b; -b a'), a=kron(paley1(3), paley1(11)), b=kron(ones(12), ones(4)))",
        "kron(matrix('0 0; 0 1'), sylvester(5))",
        "flip(kron(identity(70), skew_regular(1)))",
        "kron(matrix('1 0 0; 0 1 1; 0 1 -1'), sylvester(5))",
    ],
)
def test_constructions_give_what_their_entries_give(recipe):
    require_as_by_entries(" ".join(recipe.split()))


@given(st.integers(0, 2**32))
def test_products_of_sound_and_spoilt_files_against_numpy(seed):
    rng, factors = np.random.default_rng(seed), []
    for k in range(rng.integers(1, 4)):
        x = np.array(
            distrib.open(rng.choice(["paley1(3)", "skew_regular(1)", "conference(6)"])), complex
        )
        if rng.random() < 0.4:
            x[tuple(rng.integers(len(x), size=2))] = rng.choice([0, *UNITS])
        factors.append(distrib.open(x * rng.choice(UNITS, len(x)) ** k, entries="values"))
    matrix = distrib.kron(distrib.sylvester(1), *factors)
    matrix = distrib.to_real(matrix) if rng.integers(2) else matrix
    x, report = coefficients(matrix), symbolic(matrix)
    assert report.orthogonal == is_orthogonal(x)
    assert [getattr(report, name) for name in SYMMETRIES] == symmetries(x)
    assert measured(report.row_sums) == tally(x.sum(axis=1))
    assert measured(report.column_sums) == tally(x.sum(axis=0))
    if report.witness:
        require_true_witness(matrix, report.witness)


@pytest.mark.parametrize(
    "recipe",
    ["regular(3, 15)", "biregular(3, 13)", "cod(5, 12)", "sylvester(62)", "to_real(regular(7, 9))"],
)
def test_the_theorems_hold_at_any_order(recipe):
    report = symbolic(recipe)
    assert (report.ok, report.exact, report.proof) == (True, True, "construction")
    assert {"row_sums", "excess", "type"} <= report.claims.keys()
    assert report.entries_read < 10**6 < 10**12 < report.order


def test_a_users_recursion_and_claims():
    recipe = " ".join(RECURSION.format(k=15).split())
    report = symbolic(f"claim({recipe}, type=[{9**15}, {9**16}], excess=0)")
    assert (report.orthogonal, report.false_claims) == (True, ["excess"])
    assert report.row_sums == distrib.cod(3, 15).claims["row_sums"]


def test_a_claim_is_not_believed_and_two_rows_are_found_at_any_order():
    x = np.asarray(distrib.paley1(11)).copy()
    x[7, 3] *= -1
    np.savetxt("h.txt", x)
    recipe = 'kron(sylvester(20), claim(file("h.txt"), weight=12), sylvester(30))'
    found = cli("check", recipe, "--symbolic", "--json", status=1).json["witness"]
    (a, i, b), (c, j, d) = (np.unravel_index(row, (2**20, 12, 2**30)) for row in found["rows"])
    assert (a, b, found["inner_product"]["re"]) == (c, d, 2**50 * int(x[i] @ x[j]))
    assert 7 in (i, j)


def test_the_report_says_what_it_trusted():
    assert "not every entry was visited" in cli("check", "regular(3, 15)", "--symbolic").out
    assert "not every entry was visited" in repr(symbolic("regular(3, 15)"))
    Path("job.toml").write_text(
        '[[matrix]]\nrecipe = "regular(3, k)"\nsweep.k = "9..14"\nsymbolic = true'
    )
    assert "not every entry was visited" in cli("run", "job.toml", "--workers", 1).out
    assert {x["proof"] for x in distrib.plan("job.toml")} == {"construction"}


def test_a_chain_that_is_not_the_matrix_gives_no_verdict(monkeypatch):
    wrong = following.chain_of(distrib.sylvester(40)._term)
    wrong[-1].patterns[levels.WHOLE][:] = codes.TURNS[2][wrong[-1].patterns[levels.WHOLE]]
    monkeypatch.setattr(following, "chain_of", lambda _: wrong)
    with pytest.raises(distrib.IncompleteError, match="departs from the construction"):
        symbolic("sylvester(40)")


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        ("kron(paley1(3), conj(paley1(8219)))", ": paley1(8219) has a part of order 8,220"),
        ("to_real(normalize(regular(3, 9)))", ": normalize(regular(3, 9)) has a part of order"),
        ("kron(randomize(sylvester(30), 1), sylvester(1))", ": randomize(sylvester(30), 1) has"),
        ("identity(10007)", "no factor up to order 8,192"),
    ],
)
def test_a_recipe_that_cannot_be_followed_names_its_call(recipe, words):
    assert words in cli("check", recipe, "--symbolic", status=2).err


def test_long_checks_point_to_it():
    assert "--symbolic" in cli("check", "regular(3, 15)", status=2).err
    assert "--symbolic" in cli("plan", "regular(3, 7)").out
    assert "--symbolic" not in cli("plan", "skew_regular(5003)").out


def test_an_exact_check_of_a_file_reports_its_hash():
    for name in ("h.npy", "h.tex"):
        cli("export", "paley1(11)", name)
        wanted = hashlib.sha256(Path(name).read_bytes()).hexdigest()
        assert wanted in cli("check", name, "--exact").out
        assert (distrib.check(name, exact=True).sha256, symbolic(name).sha256) == (wanted, wanted)
    distrib.build("h.npy", "s")
    others = [distrib.check(x, exact=True) for x in ("s", 'conj(file("h.npy"))', "paley1(3)")]
    assert [x.to_json()["sha256"] for x in [distrib.check("h.npy"), *others]] == [None] * 4


@pytest.mark.parametrize("method", [[], ["--exact"], ["--symbolic"]])
def test_a_witness_says_that_it_leaves_out_the_constants(method):
    out = cli("check", "matrix('1 a a; a 1 a; a a 1')", *method, status=1).out
    assert "inner product 1 at each constant entry = 0, a = 1" in out
