"""Lazy matrices against the dense reference."""

import pickle

import numpy as np
import pytest
import reference
from helpers import coefficients, dense
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import distrib
from distrib._matrices import codes, conway, fields, substitution

FAMILIES = [
    *(f"skew_regular({p})" for p in (1, 3, 5, 7, 9, 11, 13)),
    *("cod(3, 0)", "cod(3, 2)", "cod(5, 1)", "regular(3, 1)", "regular(3, 2)", "regular(1, 3)"),
    *("cod4(3)", "cod4(9)", "skew_biregular(5)", "regular_double(9)", "biregular_cod(3, 1)"),
    *("biregular(3, 0)", "biregular(3, 1)", "biregular(1, 3)", "product_excess(1, 3)"),
    *(
        "product_excess(3, 5)",
        "high_excess(1)",
        "high_excess(9)",
        "twin_excess(3)",
        "regular_real(3)",
    ),
    *(f"paley_conference({q})" for q in (3, 5, 9, 27, 49, 121, 125)),
    *("paley1(7)", "paley1(243)", "paley2(5)", "paley2(81)", "sylvester(0)", "sylvester(8)"),
    *("walsh(0)", "walsh(3)", "walsh(10)", "identity(1)", "identity(300)"),
    *("randomize(sylvester(9), 5)", "randomize(skew_regular(3), 12345678901234567890123)"),
]

SKEW = st.sampled_from(
    ["skew_regular(1)", "skew_regular(3)", "paley1(3)", "paley1(7)", "skew_biregular(1)"]
)
UNITS = st.recursive(
    SKEW
    | st.sampled_from(["sylvester(1)", "paley2(5)", "regular(3, 1)", "high_excess(3)"])
    | st.sampled_from(["walsh(2)", "walsh(9)"]),
    lambda inner: st.one_of(
        st.builds(
            "{}({})".format,
            st.sampled_from(["conj", "transpose", "negate", "normalize", "to_real", "skew_double"]),
            inner,
        ),
        st.builds("kron({}, {})".format, inner, inner),
        st.builds("randomize({}, {})".format, inner, st.integers(0, 9)),
        st.builds("skew_core(transpose(conj(skew_double({}))))".format, SKEW),
    ),
    max_leaves=4,
)
DESIGNS = st.sampled_from(
    [
        "cod(3, 0)",
        "cod(3, 1)",
        "cod4(3)",
        "biregular_cod(1, 2)",
        "recurse(cod(3, 0), conj(skew_regular(3)), 1)",
        "evaluate(cod4(1), a=1, c='-d')",
    ]
)
RECIPES = st.one_of(
    UNITS,
    st.builds("kron({}, paley_conference(5))".format, UNITS),
    st.builds(
        "{}(kron({}, {}))".format,
        st.sampled_from(["conj", "to_real", "skew_double"]),
        DESIGNS,
        UNITS,
    ),
    st.builds("kron(identity({}), {})".format, st.integers(1, 20), UNITS),
    st.builds("transpose(kron({}, {}))".format, UNITS, DESIGNS),
    st.builds("to_real(evaluate({}, b={}))".format, DESIGNS, st.sampled_from([0, 1, -1])),
)


def assert_same(found, wanted):
    if isinstance(found, dict):
        assert {x for x in wanted if np.any(wanted[x])} <= found.keys()
        for name in found:
            np.testing.assert_array_equal(found[name], wanted[name])
    else:
        np.testing.assert_array_equal(found, wanted)


@pytest.mark.parametrize("recipe", FAMILIES)
def test_family_has_the_entries_of_its_definition(recipe):
    assert_same(coefficients(distrib.open(recipe)), dense(recipe))


@settings(max_examples=150)
@given(RECIPES, st.integers(0, 2**32), st.sampled_from([0, 100, 2**22]))
def test_random_windows_of_random_recipes(recipe, seed, table_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(substitution, "_TABLE_BYTES", table_bytes)  # so that both paths run
        patch.setattr(substitution, "_FUSED", 4 if seed % 2 else 256)
        patch.setattr(substitution, "_SMALL_OUTER", 0 if seed % 3 else 200)
        matrix, rng = distrib.open(recipe), np.random.default_rng(seed)
        assume(matrix.order <= (700 if table_bytes else 100))
        wanted, values = dense(recipe), {x: int(rng.choice([-1, 0, 1])) for x in matrix.variables}
        if values:
            wanted = sum(values.get(name, 1) * part for name, part in wanted.items())
            matrix = distrib.evaluate(matrix, **values)
        for _ in range(4):
            (r0, r1), (c0, c1) = np.sort(rng.integers(0, matrix.order + 1, (2, 2)))
            np.testing.assert_array_equal(matrix[r0:r1, c0:c1], wanted[r0:r1, c0:c1])
        x = rng.integers(-99, 99, (matrix.order, 2)) + 1j * rng.integers(-99, 99, (matrix.order, 2))
        np.testing.assert_array_equal(matrix @ x, wanted @ x)
        np.testing.assert_array_equal(x.T @ matrix, x.T @ wanted)


@settings(max_examples=100)
@given(RECIPES)
def test_claims_compose_and_the_recipe_reads_back(recipe):
    matrix = distrib.open(recipe)
    assume(matrix.order <= 1500)
    report = distrib.check(matrix, exact=True)
    assert not report.false_claims
    if "skew_core" not in recipe:
        assert matrix.claims["orthogonal"]
    assert distrib.open(matrix.recipe).recipe == matrix.recipe


def test_sums_follow_through_the_operations():
    claims = distrib.open(
        "to_real(kron(conj(skew_regular(3)), negate(transpose(skew_regular(5)))))"
    ).claims
    assert claims["row_sums"] == {-32: 260, 4: 260}  # from -(1 + 3i)(1 - 5i) = -16 + 2i


@pytest.mark.parametrize(
    "v", ["[1, i, -1, -i]", '"1 i - j"', '"1i-j"', '"1, i, -1, -i"', "(1, 1j, -1, j)"]
)
def test_switch(v):
    wanted = reference.switch(reference.paley1(3), [1, 1j, -1, -1j])
    np.testing.assert_array_equal(distrib.open(f"switch(paley1(3), {v})"), wanted)


def test_a_window_of_an_astronomical_order():
    """Each entry is followed down the recursion, one digit at a time."""
    h, k, row, column = reference.skew_regular(3), 15, 1_234_567_890_123_456, 987_654_321_098_765
    core = reference.skew_core(h)

    def entry(i, j):
        value, is_a = h[i // 9**k, j // 9**k], i // 9**k == j // 9**k
        for place in (9**e for e in reversed(range(k))):
            r, c = i // place % 9, j // place % 9
            value, is_a = (value, False) if is_a else (value * core[r, c], r == c)
        return value

    for top, left in [(row, column), (row, row), (9**14 - 10, 9**15 - 10)]:
        wanted = [[entry(top + i, left + j) for j in range(20)] for i in range(20)]
        np.testing.assert_array_equal(
            distrib.regular(3, k)[top : top + 20, left : left + 20], wanted
        )


@pytest.mark.parametrize("p", [1009, 729])
def test_two_rows_over_a_large_field(p):
    matrix = distrib.skew_regular(p)
    first, second = matrix[123_456], matrix[500_001]
    assert first.sum() == second.sum() == 1 - p * 1j
    assert np.vdot(first, second) == 0


@pytest.mark.parametrize("q", [7, 9, 25, 27, 81, 343, 1331])
def test_character_agrees_with_galois(q):
    np.testing.assert_array_equal(
        np.array([0, 1, -1])[fields.field(q).character], reference.character(q)
    )


def test_deep_nesting_stays_cheap_and_travels():
    matrix = distrib.open("normalize(transpose(" * 15 + "regular(3, 8)" + "))" * 15)
    travelled = pickle.loads(pickle.dumps(matrix._term.node))
    assert (travelled.window(0, 10**6, 1, 50) == codes.ONE).all()
    assert (
        pickle.loads(pickle.dumps(distrib.sylvester(62)._term.node)).window(2**61, 2**61, 1, 1) == 2
    )


@pytest.mark.parametrize(("prime", "degree"), [(3, 2), (3, 15), (7, 5), (5791, 2)])
def test_the_table_of_conway_polynomials_is_read_as_galois_reads_it(prime, degree):
    assert conway.from_table(prime, degree) == conway.from_galois(prime, degree)


@pytest.mark.parametrize("inner", ["paley1(3)", "skew_regular(3)", "paley_conference(5)"])
def test_a_large_window_of_small_blocks_is_recoded_in_their_table(inner):
    expected = -np.kron(reference.skew_regular(5), dense(inner)).conj()
    matrix = distrib.open(f"negate(conj(kron(skew_regular(5), {inner})))")
    np.testing.assert_array_equal(matrix[1:, 2:-1], expected[1:, 2:-1])


def test_a_field_of_the_users_own_keeps_its_mode():
    import galois

    theirs = galois.GF(11**2, compile="python-calculate")
    conway.from_galois(11, 2)
    distrib.paley2(121)[:2, :2]
    assert theirs.ufunc_mode == "python-calculate"
