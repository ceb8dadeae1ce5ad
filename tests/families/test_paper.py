"""The paper's own results. Its numbering is not fixed, so the tests go by subject."""

import hashlib
import math
from pathlib import Path

import numpy as np
import pytest
import reference
from helpers import DATA, ROOT, UNRELEASED, cli, tally

import distrib
from distrib._families import RECIPES
from distrib._jobs import jobfile
from distrib._matrices import fields
from distrib._recipes import bounds


def path_of(name):
    return (DATA if name.endswith("v") else ROOT / "distrib/_families") / f"appendix/{name}.txt"


def printed(name):
    values = {"1": 1, "-": -1, "i": 1j, "j": -1j}
    lines = path_of(name).read_text().splitlines()
    return np.squeeze([[values[x] for x in line.split()] for line in lines])


def test_order_26_switch():
    h, v = distrib.open(path_of("order26_H")), printed("order26_v")
    np.testing.assert_array_equal(h, printed("order26_H"))
    # The appendix says MHM*, and prints M*HM. Both are skew-regular.
    np.testing.assert_array_equal(distrib.switch(h, v.conj()), printed("order26_S"))
    assert not np.array_equal(distrib.switch(h, v), printed("order26_S"))
    for vector in (v, v.conj()):
        report = distrib.check(distrib.switch(h, vector), exact=True)
        assert (report.orthogonal, report.skew, report.row_sums) == (True, True, {1 - 5j: 26})


# SHA-256 of each matrix in the paper's own source: its symbols, with a line for each row.
PRINTED = {
    (26, False): "a3d893ecc7ea9e770175949e8192ebe2",
    (26, True): "d58b5359358e48194b06c514398ca141",
    (50, False): "ffad061b4386b821e7ca98305ccd8446",
    (50, True): "0c5139aa59b438008d39e4edd74bd7f2",
}


def test_the_appendices_are_as_printed():
    symbols = {1: "1", -1: "-", 1j: "i", -1j: "j"}
    for arguments, digest in PRINTED.items():
        rows = np.asarray(distrib.appendix(*arguments)).tolist()
        text = "\n".join("".join(map(symbols.get, row)) for row in rows)
        assert hashlib.sha256(text.encode()).hexdigest().startswith(digest)
    assert "orders 26 and 50" in cli("info", "appendix(10)", status=2).err


def test_order_50_switch():
    h = distrib.appendix(50)
    before = distrib.check(h, exact=True)
    assert (before.orthogonal, before.skew, before.row_sums) == (True, True, {1 - 7j: 50})
    switched = distrib.switch(h, path_of("order50_v").read_text())
    np.testing.assert_array_equal(switched, printed("order50_DHDstar"))
    after = distrib.check(switched, exact=True)
    assert (after.orthogonal, after.skew, after.biregular) == (True, True, True)
    assert after.row_sums == {5 + 5j: 30, -5 - 5j: 20}


@pytest.mark.parametrize("p", [3, 5, 7, 9, 11])
def test_character_sums_over_cosets(p):
    chi, subfield = np.array([0, 1, -1])[fields.field(p * p).character], reference.subfield(p)
    assert chi.sum() == 0
    for t in reference.field(p * p).elements:
        assert sum(chi[int(t + x)] for x in subfield) == (p - 1 if t**p == t else -1)


@pytest.mark.parametrize("recipe", ["skew_regular(3)", "skew_biregular(3)", "paley1(11)"])
def test_skew_core(recipe):
    core = np.asarray(distrib.open(f"skew_core({recipe})"))
    eye = np.eye(len(core))
    q = core - eye
    np.testing.assert_array_equal(q.conj().T, -q)
    assert not q.sum(axis=1).any()
    np.testing.assert_array_equal(q @ q.conj().T, len(q) * eye - 1)


@pytest.mark.parametrize("p", [3, 5, 9])
def test_weighing_matrices_and_their_bound(p):
    n, m = 4 + 4 * p * p, distrib.conj(distrib.skew_regular(1))
    w1, w2, w3 = (
        distrib.to_real(distrib.kron(m, distrib.evaluate(distrib.cod(p, 0), a=a, b=b)))
        for a, b in [(1, 1), (0, 1), (1, 0)]
    )
    np.testing.assert_array_equal(w1, np.asarray(w2) + np.asarray(w3))
    for matrix, weight in [(w1, n), (w2, 4 * p * p), (w3, 4)]:
        for exact in (False, True):
            report = distrib.check(matrix, exact=exact)
            assert (report.ok, report.weight) == (True, weight)
    # The excess of a W(n, k²) is at most nk, and is nk just when every row sum is k.
    assert distrib.check(w3).bounds == {"n_sqrt_w": 2 * n}
    assert (distrib.check(w3).excess, distrib.check(w3).row_sums) == (2 * n, {2: n})
    assert distrib.check(w2).row_sums == {2 * p: n // 2, -2 * p: n // 2}
    best = distrib.maximize(w2, time=1)
    assert (best.maximum_excess, best.proved) == (2 * p * n, True)
    assert tally(np.asarray(best.matrix).sum(axis=1)) == {2 * p: n}


@pytest.mark.parametrize("q", [3, 5, 7, 9, 11, 13])
def test_among_kronecker_products_p_1_comes_closest_to_the_bound(q):
    least_gap = 8 * (1 + q * q) * (math.sqrt(1 + q * q) - q)  # as the paper's inequality has it
    for p in range(1, q, 2):
        report = distrib.check(distrib.product_excess(p, q))
        gap = report.bounds["n_sqrt_n"] - report.excess.re
        assert gap == pytest.approx(least_gap) if p == 1 else gap > least_gap + 1


@pytest.mark.parametrize(
    ("recipe", "below"), [("high_excess(7)", 4), ("twin_excess(5)", 16), ("regular_real(5)", 0)]
)
def test_closed_forms_of_the_excess(recipe, below):
    report = distrib.check(recipe)
    assert report.excess.re**2 == report.order**2 * (report.order - below)


def test_kounias_farmakis_against_published_maxima():
    """The bound is the maximum at each of these orders but 20, where no matrix reaches it."""
    maxima = [20, 36, 64, 80, 112, 140, 172, 216, 244, 280, 324, 364, 408]  # OEIS A004118
    published = dict(zip(range(8, 60, 4), maxima, strict=True))
    above = {n: bounds.kounias_farmakis(n) - excess for n, excess in published.items()}
    assert {n: gap for n, gap in above.items() if gap} == {20: 4}
    best = distrib.maximize("paley1(19)", exact=True)
    assert (best.maximum_excess, best.proof) == (published[20], "exhaustive")


def test_no_construction_beats_a_bound():
    for n in range(8, 1500, 4):
        for matrix in distrib.find(n, real=True)[:1]:
            assert matrix.claims["excess"].re <= bounds.kounias_farmakis(n) <= math.isqrt(n**3)


def test_the_job_that_reproduces_the_paper():
    """Its members up to order 4,000, which take seconds and not a minute."""
    text = (ROOT / "jobs" / "paper.toml").read_text()
    checks = [
        x for x in jobfile.load(str(ROOT / "jobs" / "paper.toml")).steps if x.table == "matrix"
    ]
    tables = [
        f"[[matrix]]\nrecipe = '{x.terms[0].recipe}'\nexact = true\n"
        for x in checks
        if x.exact and x.terms[0].order <= 4000
    ]
    searches = text[text.index("[[classify]]") :].replace('"1m"', '"5m"')
    searches = searches.replace("[3, 5, 7, 9, 11, 13]", "[3, 5, 7]")
    Path("job.toml").write_text("".join(tables) + searches)
    found = cli("run", "job.toml", "--json").objects
    reports, (*classified, switching), maxima = (
        found[: len(tables)],
        found[len(tables) : -3],
        found[-3:],
    )
    assert all(r["ok"] and r["exact"] and r["claims"]["orthogonal"]["holds"] for r in reports)
    families = {
        name for name, each in RECIPES.items() if each.group in ("paper", "classical")
    } - UNRELEASED
    assert families - {"walsh", "identity"} <= {r["recipe"].partition("(")[0] for r in reports}
    assert [{"re": 1 - 5, "im": 1 + 5, "count": 52}] in [r["row_sums"] for r in reports]
    assert [each["class"] for each in classified] == [1, 1, 1, 2, 2, 2]
    assert switching["row_sums"] == reports[-1]["row_sums"]
    assert [(x["maximum_excess"], x["proved"]) for x in maxima] == [
        (240, True),
        (1040, True),
        (2800, True),
    ]
