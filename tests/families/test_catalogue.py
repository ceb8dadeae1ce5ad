"""The catalogue and `hadamard`, against dense NumPy."""

import hashlib
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from helpers import UNRELEASED, cli

import distrib
from distrib._families import RECIPES, orders, sequences
from distrib._jobs import jobfile
from distrib._recipes.tree import call

ROOT = Path(__file__).parents[2]
PINNED = json.loads((ROOT / "tests" / "data" / "orders.json").read_text())
KINDS = {
    "real": (4, {"real": True, "skew": False}),
    "real skew": (4, {"real": True, "skew": True}),
    "quaternary": (2, {"real": False, "skew": False}),
    "quaternary skew": (2, {"real": False, "skew": True}),
}


def assert_hadamard(matrix):
    x = np.asarray(matrix)
    x = x.astype(np.complex64 if np.iscomplexobj(x) else np.float32)
    assert (np.abs(x) == 1).all()
    assert np.array_equal(x @ x.conj().T, len(x) * np.eye(len(x))), matrix.recipe
    if matrix.claims.get("skew"):
        assert np.array_equal(x + x.conj().T, 2 * np.eye(len(x))), matrix.recipe
    assert matrix.claims.get("excess", x.sum(dtype=complex)) == complex(x.sum(dtype=complex))
    return x


def answers(kind, top, edition=orders._first):
    start, options = KINDS[kind]
    found = {n: edition(n, **options) for n in range(start, top + 1, 4)}
    return {n: str(tree) for n, tree in found.items() if tree}


def entries(kind):
    """A hash of every matrix up to order 1,200, each of which is tested on the way."""
    digest, options = hashlib.sha256(), KINDS[kind][1]
    for n in answers(kind, 1200):
        matrix = distrib.hadamard(n, **options)
        assert matrix.order == n and matrix.claims["orthogonal"]
        assert matrix.claims.get("skew") or not options["skew"]
        x = assert_hadamard(matrix)
        assert not (options["real"] and np.iscomplexobj(x))
        digest.update((x.real + 2 * x.imag).astype(np.int8).tobytes())
    return digest.hexdigest()


def choices(kind):
    """A hash of the recipes up to order 12,000, and of some far larger ones."""
    options = KINDS[kind][1]
    large = [(3 ** (k % 9) * 35 ** (k % 4) * (2 * k**4 + 1)) << 20 for k in range(1, 25)]
    trees = (orders._first(n, **options) for n in large)
    found = answers(kind, 12000), [tree and str(tree) for tree in trees]
    return hashlib.sha256(repr(found).encode()).hexdigest()


@pytest.mark.parametrize("kind", KINDS)
def test_every_order_is_orthogonal_and_never_changes(kind):
    assert [entries(kind), choices(kind)] == PINNED[kind]


@pytest.mark.parametrize(
    ("kind", "counts"),
    [("real", [300, 990, 2781]), ("real skew", [274, 734, 1871]), ("quaternary", [197, 551, 1430])],
)
def test_coverage(kind, counts):
    found = answers(kind, 12000, orders._recipe)
    for top, count in zip([1200, 4000, 12000], counts, strict=True):
        assert sum(n <= top for n in found) == count


def test_a_later_edition_can_only_add_orders(monkeypatch):
    before = distrib.hadamard(92)[:, :]
    monkeypatch.setattr(orders, "_EDITIONS", [*orders._EDITIONS, lambda *_: call("paley1", 3)])
    np.testing.assert_array_equal(distrib.hadamard(92), before)
    assert orders.chosen(2396, real=True, skew=False).recipe == "paley1(3)"


def test_sylvesters_factor_is_as_large_as_can_be():
    for n in (1, 2, 64):
        np.testing.assert_array_equal(distrib.hadamard(n), scipy.linalg.hadamard(n))
    wanted = np.kron(distrib.hadamard(668)[:3, :3], scipy.linalg.hadamard(2))
    np.testing.assert_array_equal(distrib.hadamard(1336)[:6, :6], wanted)
    corner = distrib.hadamard(668 * 2**30)[2**30 : 2**30 + 4, :4]
    np.testing.assert_array_equal(corner, distrib.hadamard(668)[1, 0] * scipy.linalg.hadamard(4))


MEMBERS = [
    *("published(1588)", "published(1100)", "cooper_wallis(27, 5)", "cooper_wallis(3, 61)"),
    *(
        "cooper_wallis(262, 1)",
        "cooper_wallis(13, 23)",
        "paley_blocks(5, 243)",
        "paley_blocks(46, 11)",
    ),
    *("paley_blocks(3, 343)", "miyamoto(hadamard(360))", "miyamoto(paley1(3))", "szekeres(125)"),
    *(
        "szekeres(841)",
        "wallis_whiteman(9)",
        "wallis_whiteman(361)",
        "doubling(skew_regular(3), 7)",
    ),
    *("amicable(hadamard(36, skew=True), 27)", "amicable(skew_conference(5), 199)"),
    *(
        "skew_conference(729)",
        "half_paley(2187)",
        "half_paley(3)",
        "half_paley(47)",
        "szollosi(365)",
    ),
    *("yamada(skew_conference(37))", "yamada(hadamard(92, skew=True))", "to_real(szollosi(23))"),
    "evaluate(recurse(skew_design(szekeres(5)), szekeres(5), 2), a=1, b=-1)",
]


@pytest.mark.parametrize("recipe", MEMBERS)
def test_members_with_their_windows_and_products(recipe):
    matrix, rng = distrib.open(recipe), np.random.default_rng(0)
    x, flipped = assert_hadamard(matrix), distrib.transpose(pickle.loads(pickle.dumps(matrix)))
    for _ in range(8):
        (r0, r1), (c0, c1) = np.sort(rng.integers(0, len(x) + 1, (2, 2)))
        np.testing.assert_array_equal(matrix[r0:r1, c0:c1], x[r0:r1, c0:c1])
        np.testing.assert_array_equal(flipped[r0:r1, c0:c1], x.T[r0:r1, c0:c1])
    v = rng.integers(-9, 9, (len(x), 2))
    np.testing.assert_array_equal(matrix @ v, x @ v)
    np.testing.assert_array_equal(v.T @ matrix, v.T @ x)


def test_every_published_row_is_right():
    for row in (row for rows in sequences.table().values() for row in rows):
        if row.kind in ("wide", "conference"):
            continue  # the next test multiplies them out
        axes = tuple(range(1, len(row.group) + 1))
        power = (np.abs(np.fft.fftn(row.rows.reshape(4, *row.group), axes=axes)) ** 2).sum(axis=0)
        np.testing.assert_allclose(power.ravel()[1:], row.order)
        assert row.credit


def added(kind):
    """The answers of the second edition."""
    first = answers(kind, 12000)
    return {n: text for n, text in answers(kind, 12000, orders._recipe).items() if n not in first}


def second_edition():
    """A hash of its choices, and of its real matrices up to order 4,000, which are tested."""
    digest = hashlib.sha256(repr([added(kind) for kind in KINDS]).encode())
    for n in (n for n in added("real") if n <= 4000):
        matrix, v = distrib.hadamard(n), np.arange(n) % 7
        x = assert_hadamard(matrix)
        np.testing.assert_array_equal(v @ matrix, v @ x)
        digest.update(x.astype(np.int8).tobytes())
    return digest.hexdigest()


def test_the_second_edition_is_orthogonal_and_never_changes():
    assert second_edition() == PINNED["second edition"]
    assert min(set(range(4, 4000, 4)) - answers("real", 4000, orders._recipe).keys()) == 2396
    assert distrib.check(distrib.hadamard(3052, skew=True)).skew


def test_the_arrays_are_those_of_their_definitions():
    rows = np.random.default_rng(1).choice([1, -1], (4, 7))
    a, b, c, d = (scipy.linalg.circulant(row).T for row in rows)
    np.testing.assert_array_equal(distrib.circulant(rows[0]), a)
    wanted = np.block([[a, b, c, d], [-b, a, -d, c], [-c, d, a, -b], [-d, -c, b, a]])
    np.testing.assert_array_equal(distrib.williamson(*rows), wanted)
    r = np.eye(7)[::-1]
    wanted = [
        [a, b @ r, c @ r, d @ r],
        [-b @ r, a, d.T @ r, -c.T @ r],
        [-c @ r, -d.T @ r, a, b.T @ r],
        [-d @ r, c.T @ r, -b.T @ r, a],
    ]
    np.testing.assert_array_equal(distrib.goethals_seidel(*rows), np.block(wanted))


@pytest.mark.parametrize(
    ("recipe", "status"),
    [
        ('williamson("+++", "+--", [1, -1, -1], "+--")', 0),
        ('williamson("+++", "+--", "+--", "++-")', 1),
        ('border(circulant("1110100"))', 0),
        ('border(circulant("+++-+--"))', 0),
        ('border(circulant("---+-++"))', 0),
        ('border(circulant("1111000"))', 1),
        ("border(skew_core(skew_regular(3)))", 0),
        ("skew_design(hadamard(16, skew=True))", 0),
    ],
)
def test_ones_own_sequences(recipe, status):
    assert cli("check", recipe, "--exact", "--json", status=status).json["orthogonal"] != status


@pytest.mark.parametrize(
    ("recipe", "words"),
    [
        ("hadamard(6)", "cannot exist.*real=False"),
        ("hadamard(404, skew=True)", "open problem"),
        ("hadamard(2676)", "no construction here"),
        ("hadamard(0)", "1 or more"),
        ("hadamard(12, skew=1)", "True or False"),
        ('williamson("+", "+", "+", "++")', "one length"),
        ('circulant("+x")', "entry 1"),
        ('circulant("")', "empty"),
        ("border(cod(3, 0))", "evaluate"),
        ("cooper_wallis(3, 35)", "no Williamson matrices of order 35"),
        ("miyamoto(skew_double(skew_regular(1)))", "must be real"),
        ("szekeres(9)", "q = 9 must be"),
        ("yamada(sylvester(3))", "not skew"),
    ],
)
def test_refusals(recipe, words):
    with pytest.raises(distrib.InputError, match=words):
        distrib.open(recipe)


def test_info_and_the_report_say_what_an_order_stands_for():
    assert distrib.hadamard(6, False, False).recipe == "hadamard(6, real=False)"
    distrib.build("hadamard(1336)", "s")
    for command, target in [("info", "hadamard(1336)"), ("info", "s"), ("check", "s")]:
        said = cli(command, target, "--json").json["construction"]
        assert said["recipe"] == "kron(published(668), sylvester(1))"
        assert "Alpöge" in said["credits"][0]
        assert "published(668)" in cli(command, target).out
    assert cli("info", "negate(hadamard(12))", "--json").json["construction"]["recipe"] is None


def test_the_catalogues_job_has_every_construction_and_workers_can_run_them():
    items = jobfile.load(str(ROOT / "jobs" / "catalogue.toml")).steps
    small = {x.terms[0].recipe.partition("(")[0]: x.terms[0] for x in items[::-1]}
    catalogue = {name for name, each in RECIPES.items() if each.group == "catalogue"}
    assert catalogue - UNRELEASED <= small.keys()
    Path("job.toml").write_text(
        "".join(f'[[matrix]]\nrecipe = "{x.recipe}"\n' for x in small.values())
    )
    assert all(each["ok"] for each in cli("run", "job.toml", "--workers", 1, "--json").objects)


def test_the_excess_job_has_every_order_up_to_200():
    searched = {x.terms[0].order for x in jobfile.load(str(ROOT / "jobs" / "excess.toml")).steps}
    assert searched == {n for n in range(1, 201) if orders.chosen(n, real=False, skew=False)}
