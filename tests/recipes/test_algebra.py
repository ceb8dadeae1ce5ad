"""Users' own constructions, against dense NumPy."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import reference
from helpers import ROOT, cli, coefficients, measured, tally
from hypothesis import given, settings
from hypothesis import strategies as st

import distrib
from distrib._matrices import grid, meetings

UNITS = {"": 1, "-": -1, "i": 1j, "-i": -1j}
RECURSION = """substitute(cod(p, 0), a=scale(ones(p*p), b), times=k, b=add(scale(identity(p*p), a),
    scale(add(skew_core(skew_regular(p)), negate(identity(p*p))), b)))"""


class Composer:
    """Makes random recipes, each with its matrix as an array by [1, a or b, row, column]."""

    def __init__(self, rng):
        self.rng = rng

    def entry(self, symbols="1ab", *, zero=True):
        value = np.zeros(3, complex)
        if zero and self.rng.random() < 0.3:
            return "0", value
        unit, symbol = self.rng.choice(list(UNITS)), self.rng.choice(symbols)
        value["1ab".index(symbol)] = UNITS[unit]
        return (unit + symbol).replace("i1", "i"), value

    def leaf(self, n, symbols):
        kind = self.rng.choice(["matrix", "circulant", "ones", "identity"])
        x = np.zeros((3, n, n), complex)
        if kind in ("ones", "identity"):
            x[0] = np.eye(n) if kind == "identity" else 1
            return f"{kind}({n})", x
        names, values = zip(*(self.entry(symbols) for _ in range(n * n)), strict=True)
        x = np.transpose(values).reshape(3, n, n)
        if kind == "circulant":
            x = np.stack([np.roll(x[:, 0], k, axis=1) for k in range(n)], axis=1)
            return f"circulant([{', '.join(names[:n])}])", x
        return f'matrix("{"; ".join(" ".join(names[k * n :][:n]) for k in range(n))}")', x

    def scale(self, n, symbols, depth):
        name, c = self.entry(symbols, zero=False)
        text, x = self.make(n, symbols if c[0] else "1", depth)
        return f"scale({text}, {name})", x * c[0] if c[0] else c[:, None, None] * x[0]

    def unary(self, n, symbols, depth):
        text, x = self.make(n, symbols, depth)
        results = {
            "flip": x[..., ::-1],
            "transpose": x.swapaxes(1, 2),
            "conj": x.conj(),
            "negate": -x,
        }
        name = self.rng.choice(list(results))
        return f"{name}({text})", results[name]

    def add(self, n, symbols, depth):
        """Terms that cancel, and sometimes a further one, which mostly makes no entry."""
        (first, x), (second, y) = (self.make(n, symbols, depth) for _ in range(2))
        if self.rng.random() < 0.2:
            return f"add({first}, {second})", require_entries(x + y)
        return f"add({second}, {first}, negate({second}))", x

    def kron_sum(self, n, symbols, depth):
        """I ⊗ X + (J - I) ⊗ Y."""
        m = self.divisor(n)
        (first, x), (second, y) = (self.make(n // m, symbols, depth) for _ in range(2))
        rest = f"add(ones({m}), negate(identity({m})))"
        text = f"add(kron(identity({m}), {first}), kron({rest}, {second}))"
        return text, np.kron(np.eye(m)[None], x) + np.kron(1 - np.eye(m)[None], y)

    def block(self, n, symbols, depth):
        if n == 1:
            return self.leaf(n, symbols)
        m = self.rng.randrange(1, n)
        (first, x), (second, y) = (self.make(side, symbols, depth) for side in (m, n - m))
        (c, u), (d, v) = self.entry(symbols), self.entry(symbols)
        upper = np.broadcast_to(u[:, None, None], (3, m, n - m))
        lower = np.broadcast_to(v[:, None, None], (3, n - m, m))
        if self.rng.random() < 0.5:
            return f"block([[{first}, {c}], [{d}, {second}]])", np.block([[x, upper], [lower, y]])
        return f"block([[{c}, {first}], [{second}, {d}]])", np.block([[upper, x], [y, lower]])

    def submatrix(self, n, symbols, depth):
        text, x = self.make(n + 3, symbols, depth)
        i, j = self.rng.randrange(4), self.rng.randrange(4)
        return f"submatrix({text}, {i}, {j}, {n})", x[:, i : i + n, j : j + n]

    def substitute(self, n, symbols, depth):
        size = self.divisor(n)
        times = 2 if n % size**2 == 0 and symbols == "1ab" else 1
        text, x = self.make(n // size**times, "1ab", depth)
        blocks = {name: self.make(size, symbols, depth) for name in "ab"}
        named = [name for k, name in enumerate("ab", 1) if x[k].any()]
        if not named:
            return self.leaf(n, symbols)
        parts = [np.eye(3)[k][:, None, None] * np.eye(size) for k in range(3)]
        for name in named:
            parts["1ab".index(name)] = blocks[name][1]
        for _ in range(times):
            x = sum(
                np.kron(coefficient[None], part) for coefficient, part in zip(x, parts, strict=True)
            )
        given = ", ".join(f"{name}={blocks[name][0]}" for name in named)
        return f"substitute({text}, {given}, times={times})", x

    def divisor(self, n):
        return self.rng.choice([d for d in range(1, n + 1) if n % d == 0])

    def make(self, n, symbols, depth):
        if not depth:
            return self.leaf(n, symbols)
        ways = self.scale, self.unary, self.add, self.kron_sum, self.block, self.submatrix
        return self.rng.choice([*ways, self.substitute])(n, symbols, depth - 1)


def require_entries(x):
    if (np.abs(x.real) + np.abs(x.imag)).sum(axis=0).max() > 1:
        raise ArithmeticError
    return x


def parts_of(matrix):
    found = coefficients(matrix) if matrix.variables else {"1": np.asarray(matrix)}
    return np.array([found.get(name, np.zeros(matrix.shape)) for name in "1ab"])


def is_orthogonal(x):
    grams = np.einsum("sij,tkj->stik", x, x.conj())
    both = grams + grams.swapaxes(0, 1)
    wanted = np.eye(3)[..., None, None] * both[..., :1, :1] * np.eye(x.shape[1])
    return bool(x.any()) and np.array_equal(both, wanted)


@settings(max_examples=250)
@given(st.randoms(use_true_random=True), st.sampled_from([1, 2, 4, 6, 12, 20]), st.booleans())
def test_random_compositions(rng, order, is_design):
    try:
        text, x = Composer(rng).make(order, "1ab" if is_design else "1", rng.randrange(1, 4))
    except ArithmeticError:
        return
    matrix = pickle.loads(pickle.dumps(distrib.open(text)))
    np.testing.assert_array_equal(parts_of(matrix), x, text)
    np.testing.assert_array_equal(parts_of(distrib.open(matrix.recipe).T), x.swapaxes(1, 2), text)
    assert distrib.open(matrix.recipe).recipe == matrix.recipe

    node = matrix._term.node
    chunks = grid.cut([node], range(order), range(order), 9)
    joined = np.block([[chunks.labels[k].of(node) for k in line] for line in chunks.pattern])
    np.testing.assert_array_equal(joined, node.whole(), text)

    report = distrib.check(matrix, exact=rng.random() < 0.5)
    assert (report.orthogonal, report.false_claims) == (is_orthogonal(x), []), text
    if matrix.variables:
        matrix = distrib.evaluate(matrix, **dict.fromkeys(matrix.variables, 1))
    numbers = x.sum(axis=0)
    assert measured(distrib.check(matrix).row_sums) == tally(numbers.sum(axis=1))
    vectors = np.arange(2 * order).reshape(order, 2) - 5
    np.testing.assert_array_equal(matrix @ vectors, numbers @ vectors, text)
    np.testing.assert_allclose(matrix.transform(vectors.T * 1.0), vectors.T @ numbers.T, atol=1e-9)


@pytest.mark.parametrize(("p", "k"), [(3, 0), (3, 1), (3, 2), (5, 1)])
def test_the_papers_recursion(p, k):
    text = RECURSION.replace("p*p", f"{p}**2").replace("(p", f"({p}").replace("=k", f"={k}")
    ours = distrib.evaluate(distrib.open(text), a=1, b=1)
    np.testing.assert_array_equal(ours, reference.regular(p, k))
    assert distrib.check(ours, exact=True).ok


def test_python_spells_it_as_a_recipe_does():
    h = distrib.paley1(3)
    made = distrib.block([[distrib.scale(h, "-ib"), "x_1"], [1j, distrib.flip(h)]])
    made = distrib.claim(distrib.substitute(made, times=2, b=h), row_sum=9 - 3j, type=(1, 2))
    assert made.recipe == (
        "claim(substitute(block([[scale(paley1(3), -ib), x_1], [i, flip(paley1(3))]]), "
        'b=paley1(3), times=2), type=[1, 2], row_sum="9 - 3i")'
    )
    assert distrib.open(made.recipe.replace('"9 - 3i"', "3*(3 - 1i)")).recipe == made.recipe


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2**3 - -1", 9),
        ("-7 // 2 + 9", 5),
        ("(1+i)**4 * -1", 4),
        ("(3+4i) // (2+i) - i", 2),
        ("i**(2**100)", 1),
    ],
)
def test_arithmetic_is_worked_out(text, value):
    assert distrib.open(f"ones({text})").recipe == f"ones({value})"


def test_it_is_lazy_at_any_order():
    big = "sylvester(50)"
    text = f"add(kron(identity(4), {big}), kron(conference(4), flip({big})))"
    text = f"add(ones(2**52), {text}, negate(ones(2**52)))"
    wanted = distrib.sylvester(50)[5, -1:-5:-1]
    np.testing.assert_array_equal(distrib.open(text)[5, 2**50 : 2**50 + 4], wanted)
    window = distrib.submatrix(distrib.open(text), 0, 0, 32)
    np.testing.assert_array_equal(window @ np.ones(32), np.asarray(window).sum(axis=1))


@pytest.fixture
def _sums_are_unseen(monkeypatch):
    monkeypatch.setattr(meetings, "_MOST_READ", 0)
    monkeypatch.setattr("distrib._matrices.added._SAMPLED", 0)


@pytest.mark.usefixtures("_sums_are_unseen")
@pytest.mark.parametrize("exact", [False, True])
def test_a_verdict_does_not_depend_on_spare_zeros_or_variables(exact):
    h = "add(identity(12), paley_conference(11), scale(ones(12), a), scale(ones(12), -a))"
    assert distrib.open(h).variables == ("a",)
    for target in (h, distrib.build(h, "s")):
        report = distrib.check(target, exact=exact)
        assert (report.kind, report.skew, report.type) == ("Hadamard matrix", True, {"1": 12})


@pytest.mark.usefixtures("_sums_are_unseen")
def test_a_wrong_sum_that_was_unseen_is_refused_when_it_is_made():
    wrong = "add(paley1(11), block([[0, 0], [0, identity(11)]]))"
    assert distrib.open(wrong)[0, 0] == 1
    for command in [("check", wrong), ("check", wrong, "--workers", 1), ("build", wrong, "s")]:
        assert "add up to 2 at (1, 1)" in cli(*command, status=2).err


def test_claims_are_tested():
    def false_claims(text):
        return distrib.check(text).false_claims

    h = "add(conference(12), identity(12))"
    assert not false_claims(f"claim({h}, weight=12, skew=True, symmetric=False, excess=12)")
    assert false_claims(f"claim({h}, weight=11, skew=False)") == ["type", "skew"]
    assert false_claims(f"kron(claim({h}, symmetric=True), sylvester(1))") == ["symmetric"]
    assert not false_claims('claim(cod(3, 0), type=[1, 9], row_sum="a - 3bi")')
    design = 'matrix("a b; -b a")'
    assert false_claims(f"claim({design}, weight=3)") == ["weight"]
    assert "3  FALSE" in cli("check", f"claim({design}, weight=3)", status=1).out
    assert not false_claims(f"to_real(claim({design}, weight=2))")
    assert distrib.check(distrib.build(f"claim({h}, excess=2)", "s")).false_claims == ["excess"]


def test_a_claim_gives_no_inverse():
    x = np.arange(8.0)
    wrong = distrib.kron(distrib.claim(distrib.ones(4), weight=4), distrib.sylvester(1))
    with pytest.raises(distrib.InputError, match="is not orthogonal"):
        wrong.transform(x, inverse=True)
    right = distrib.claim(distrib.add(distrib.conference(8), distrib.identity(8)), weight=8)
    np.testing.assert_allclose(right.transform(right @ x, inverse=True), x, atol=1e-12)


@pytest.mark.parametrize(
    "text", ["++-0", "1 1 -1 0", "row = [1, 1, -1, 0]", "# mine\n1\n1\n-1\n0", "1.0,1.0,-1.0,0.0"]
)
def test_a_row_from_a_file(text):
    Path("row.txt").write_text(text)
    assert distrib.open('circulant(file("row.txt"))').recipe == 'circulant("++-0")'
    assert distrib.circulant(Path("row.txt")).recipe == 'circulant("++-0")'


def test_rows_with_variables_and_several_in_a_file():
    Path("rows.txt").write_text("a b b\nb -b -b\n1 2 3\n")
    assert "line 3: '2' is no entry" in cli("check", 'circulant(file("rows.txt"))', status=2).err
    Path("rows.txt").write_text("a 0 0\nb 0 0\nc 0 0\nd 0 0")
    assert "holds 4 rows" in cli("check", 'circulant(file("rows.txt"))', status=2).err
    rows = ", ".join(f'file("rows.txt", pick={k})' for k in range(1, 5))
    for array in ("williamson", "goethals_seidel"):
        assert distrib.check(f"{array}({rows})").kind == "OD(12; 1, 1, 1, 1)"
    np.save("row.npy", [1, -1j])
    assert distrib.open('circulant(file("row.npy"))').recipe == 'circulant("+j")'


@pytest.mark.parametrize("n", [2, 4, 6, 16, 26, 36, 226])
def test_conference_matrices(n):
    c = np.asarray(distrib.conference(n))
    np.testing.assert_array_equal(c @ c.T, (n - 1) * np.eye(n))
    np.testing.assert_array_equal(c.T, c if n % 4 else -c)
    assert not c.diagonal().any()
    assert distrib.check(f"conference({n})").ok


def test_turyns_square_of_turyns_square():
    assert distrib.check("conference(225**2 + 1)").ok


def run(text, status=0):
    Path("job.toml").write_text(text)
    return cli("run", "job.toml", "--json", status=status)


def test_definitions_and_sweeps_of_recipes_and_files():
    for q in (3, 7):
        distrib.export(distrib.paley1(q), f"h{q}.csv")
    done = run("""
        [define]
        n = "q + 1"
        H = 'file("h{q}.csv")'
        twice = "kron(X, claim(H, weight=n))"
        [[matrix]]
        recipe = "twice"
        sweep = { q = [3, 7], X = ["sylvester(1)", "paley1(q)"] }
    """)
    assert [each["order"] for each in done.objects] == [8, 16, 16, 64]
    assert done.objects[3]["recipe"] == 'kron(paley1(7), claim(file("h7.csv"), weight=8))'


DOUBLING = "".join(f'A{k + 1} = "kron(A{k}, A{k})"\n' for k in range(30))


@pytest.mark.parametrize(
    ("definitions", "message"),
    [
        ('A = "conj(B)"\nB = "conj(A)"', "A uses B uses A"),
        ('A = "ones("', "the value of A: Cannot read"),
        ('A = "ones(1)"\nkron = 3', "'kron' cannot be a name"),
        ("A = 1.5", "a whole number, or a recipe"),
        (f'A = "A30"\nA0 = "ones(1)"\n{DOUBLING}', "256 calls"),
    ],
)
def test_bad_definitions(definitions, message):
    assert message in run(f'[define]\n{definitions}\n[[matrix]]\nrecipe = "A"', status=2).err


def test_a_job_without_claims_does_not_say_as_claimed():
    Path("job.toml").write_text("""[[matrix]]\nrecipe = 'circulant("-+++")'""")
    assert "1 of 1 matrix is orthogonal.\n" in cli("run", "job.toml").out


def test_the_shipped_job_proves_its_store():
    (report,) = distrib.run(ROOT / "jobs" / "construction.toml")
    assert (report["ok"], report["proof"]) == (True, "blocks")
    assert report["order"] > 50_000
    attributes = json.loads(Path(report["store"], "zarr.json").read_text())["attributes"]
    assert np.array_equal(distrib.open(attributes["recipe"])[7], distrib.open(report["store"])[7])


@pytest.mark.parametrize("text", ["1,1-,1", "1,,1", "1 10 1", "1,1,", "1,(1),1", "1,#N/A,1"])
def test_a_doubtful_row_is_refused(text):
    Path("row.txt").write_text(text)
    assert "is no entry" in cli("check", 'circulant(file("row.txt"))', status=2).err
    assert "is no entry" in cli("check", f'matrix("{text}; 1 1 1; 1 1 1")', status=2).err


def test_arrays_and_pythons_own_numbers_are_rows():
    assert distrib.matrix(np.array([[1, 1j], [0, -1]])).recipe == 'matrix("1 i; 0 -1")'
    Path("row.txt").write_text("[1, 1j, -1, -1j]")
    assert distrib.circulant(Path("row.txt")).recipe == 'circulant("+i-j")'
