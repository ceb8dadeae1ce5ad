"""Attempts to fool the proofs from structure. Dense NumPy is the judge."""

import itertools
import tracemalloc
from collections import Counter

import numpy as np
import pytest
import reference
import zarr
from helpers import cli, coefficients, dense, design, scrambled
from hypothesis import given
from hypothesis import strategies as st
from structured import SYMMETRIES, UNITS, developed, is_orthogonal, symmetries

import distrib
from distrib._compute.check import check, exact, one_pass, structure, verdict
from distrib._compute.check.structure import levels, normal_forms, sorting, squares
from distrib._compute.check.structure.blocks import BlockModel
from distrib._compute.check.structure.levels import WHOLE, Level
from distrib._compute.check.structure.translations import TranslationModel
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._matrices import codes
from distrib._matrices.node import Dense
from distrib._matrices.substitution import Substitution

SEEDS = st.integers(0, 2**32)


def proof_of(x, tile=None):
    """How an array was decided, once the whole report has been held against NumPy."""
    matrix = distrib.open(x, entries="values")
    matrix._term.node.tile = tile or matrix._term.node.tile
    report = distrib.check(matrix, exact=True)
    assert report.orthogonal == is_orthogonal(x)
    assert [getattr(report, name) for name in SYMMETRIES] == symmetries(x)
    if found := report.witness:
        i, j = found.rows
        assert found.inner_product == np.vdot(x[j], x[i]) != found.expected
    return report.proof


@pytest.fixture
def no_pairs(monkeypatch):
    """The cubic search fails if it is started."""
    monkeypatch.setattr(exact.Panels, "pairs", None)


@pytest.mark.usefixtures("no_pairs")
@pytest.mark.parametrize(
    ("recipe", "proof"),
    [
        ("regular(3, 2)", "blocks"),
        ("biregular(3, 1)", "blocks"),
        ("twin_excess(3)", "blocks"),
        ("to_real(regular(3, 2))", "blocks"),
        ("kron(paley_conference(13), skew_regular(3))", "blocks"),
        ("cod(3, 2)", "blocks"),
        ("kron(paley1(19), cod4(3))", "blocks"),
        ("skew_regular(3)", "translations"),
        ("conj(skew_regular(25))", "translations"),
        ("skew_regular(27)", "translations"),
        ("normalize(skew_regular(9))", "translations"),
        ("paley1(343)", "translations"),
        ("paley1(499)", "translations"),
        ("paley_conference(125)", "translations"),
        ("cod(9, 0)", "translations"),
    ],
)
def test_families_are_proved_from_their_structure(recipe, proof, monkeypatch):
    monkeypatch.setattr(exact, "confirm", None)
    report = distrib.check(recipe, exact=True)
    assert (report.ok, report.proof, report.error_probability) == (True, proof, 0)
    if not report.variables:
        assert proof_of(coefficients(distrib.open(recipe)), tile=97) == proof


def test_the_report_names_its_proof():
    assert cli("check", "regular(3, 1)", "--json").json["proof"] is None
    assert cli("check", "half_paley(83)", "--exact", "--json").json["proof"] == "pairs"
    assert "proved from repeated blocks" in cli("check", "regular(3, 1)", "--exact").out


@pytest.mark.parametrize("form", ["store", "npy", "npy by columns", "zarr"])
def test_files_are_proved_from_their_entries(form, monkeypatch):
    monkeypatch.setattr(sorting, "_BRIEF", 0)
    monkeypatch.setattr(sorting, "_HELD_ENTRIES", 0)
    x = np.kron(scrambled(reference.paley1(19), 1), scrambled(reference.skew_regular(5), 2))
    np.save("h.npy", np.asfortranarray(x) if form == "npy by columns" else x)
    if form == "store":
        distrib.build("h.npy", "h", chunk=60)
    if form == "zarr":
        zarr.create_array("h", data=x, chunks=(70, 110))
    report = distrib.check("h.npy" if "npy" in form else "h", exact=True)
    assert (report.orthogonal, report.proof) == (True, "blocks")


@pytest.mark.usefixtures("no_pairs")
@pytest.mark.parametrize("recipe", ["regular(3, 2)", "skew_regular(27)"])
@pytest.mark.parametrize("where", [(-1, -1), (-2, -70), (-1, 0), (0, -1), (0, 0), (400, 401)])
def test_one_wrong_entry_gets_a_witness_without_the_cubic_search(recipe, where):
    x = dense(recipe).copy()
    x[where] *= -1
    proof_of(x, tile=100)


@pytest.mark.parametrize("recipe", ["regular(3, 1)", "skew_regular(5)"])
def test_no_entry_escapes_the_comparison_when_the_random_test_is_blind(recipe, monkeypatch):
    monkeypatch.setattr(one_pass, "probes", lambda _, rows: np.zeros((len(rows), 2), np.int64))
    sound = dense(recipe)
    rng, outcomes = np.random.default_rng(0), Counter()
    for where in [(-1, -1), (-2, -1), *rng.integers(2, len(sound), (60, 2))]:
        x = sound.copy()
        x[tuple(where)] *= 1j
        try:
            outcomes[proof_of(x, tile=17)] += 1
        except distrib.IncompleteError:  # its block has become a kind, and the proof says no
            outcomes["disagreement"] += 1
    assert outcomes["pairs"] > outcomes["disagreement"]


@pytest.mark.usefixtures("no_pairs")
def test_every_block_wrong_alike_and_right_blocks_in_a_wrong_pattern():
    outer, inner = reference.paley1(19), reference.skew_regular(5)
    for which in (0, 1):
        factors = [outer.copy(), inner.copy()]
        factors[which][7, 11] *= -1
        assert proof_of(np.kron(*factors)) == "blocks"
    x = reference.regular(3, 2).copy()  # two kinds of blocks change places in the last row
    x[729:, 648:] = np.roll(x[729:, 648:], 81, axis=1)
    assert proof_of(x) == "blocks"


@pytest.mark.parametrize("recipe", ["regular(3, 2)", "skew_regular(27)"])
@pytest.mark.parametrize("columns", [[3, 500], [-1, -100]])
def test_an_orthogonal_matrix_with_two_columns_swapped_still_passes(recipe, columns):
    x = dense(recipe).copy()
    x[:, columns] = x[:, columns[::-1]]
    assert is_orthogonal(x)
    assert proof_of(x) == "pairs"


def test_a_structure_that_only_late_rows_lose_falls_back_to_pairs():
    x = reference.regular(3, 2).copy()
    x[700] *= -1
    assert structure.guess(distrib.open(x)._term.node).name == "blocks"
    assert proof_of(x) == "pairs"


@pytest.mark.parametrize(
    "recipe", ["normalize(regular(3, 3))", "normalize(regular(5, 2))", "normalize(twin_excess(5))"]
)
def test_a_plan_promises_the_proof_that_the_check_gives(recipe):
    planned = cli("plan", recipe, "--exact", "--json").json["proof"]
    node = distrib.open(recipe)._term.node
    found = verdict._model(node, Checkpoint(Runner()))
    assert planned == (found.name if found else "pairs")


class Events(Progress):
    def __init__(self):
        self.seen = []

    def begin(self, label, *_):
        self.seen.append(label)

    def say(self, text):
        if "Comparing all pairs" in text:
            self.seen.append("announced")


@pytest.mark.parametrize("is_sampled", [True, False])
def test_the_turn_to_pairs_is_announced_once_as_soon_as_it_is_known(is_sampled, monkeypatch):
    monkeypatch.setattr(verdict, "_LONG", 0)
    x = np.kron(scrambled(reference.paley1(19), 1), scrambled(reference.paley1(23), 2))
    # Rows 0, 9, 14 and 23 of a block tell its kind, and the guess misses these rows of blocks.
    changed = [2 * 24, 3 * 24 + 9, 4 * 24 + 14, 5 * 24 + 23] if is_sampled else [2 * 24 + 1]
    x[changed] *= -1
    events = Events()
    report = check(distrib.open(x)._term, Runner(progress=events), exactly=True, seed=None)
    assert (report.orthogonal, report.proof) == (is_orthogonal(x), "pairs")
    first = ["announced", "sums"] if is_sampled else ["sums", "announced"]
    assert events.seen == [*first, "inner products"]


@given(SEEDS, st.integers(1, 30))
def test_long_rows_are_sorted_in_pieces_as_short_ones_are_whole(seed, held):
    rng = np.random.default_rng(seed)
    kinds = rng.choice([0, 0, 0, *UNITS], (3, 4, 4))
    kinds[:, 0, :2] = 0  # so that the first pieces do not show a block's unit
    units = rng.choice([0, *UNITS], (6, 6))
    which = rng.integers(len(kinds), size=units.shape)
    x = sum(np.kron(units * (which == k), kind) for k, kind in enumerate(kinds))
    node = Dense((x[..., None] == codes.NUMBERS[:5]).argmax(axis=2))
    sorter = sorting.Sorter([node], 4)
    whole = sorter.sort_bands(range(sorter.units))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sorting, "HELD_COLUMNS", held)
        found = sorter.sort_bands(range(sorter.units))
    assert len(found.examples) == len(whole.examples)
    parts = [
        np.kron(codes.valuation({kind: 1})[found.pattern], codes.NUMBERS[block.whole()])
        for kind, block in zip(sorting.KINDS, sorter.examples(found), strict=False)
    ]
    np.testing.assert_array_equal(sum(parts), x)


def test_a_guess_holds_no_long_row():
    node = distrib.open("regular(3, 7)")._term.node
    node.window(0, 0, 1, 10**6)  # loads the kernels
    tracemalloc.start()
    try:
        assert structure.guess(node).name == "blocks"
        assert tracemalloc.get_traced_memory()[1] < node.order
    finally:
        tracemalloc.stop()


def test_translations_are_ruled_out_without_a_whole_row(monkeypatch):
    node = distrib.sylvester(20)._term.node
    widths, window = [], node.window
    monkeypatch.setattr(node, "window", lambda *x: widths.append(x[3]) or window(*x))
    assert normal_forms.guess(node) is None
    assert normal_forms.guess_wider(node) is None
    assert 0 < sum(widths) < node.order / 25


def test_a_long_row_of_a_kronecker_power_comes_from_tables(monkeypatch):
    sizes, fill = [], Substitution._fill_by_blocks
    monkeypatch.setattr(
        Substitution, "_fill_by_blocks", lambda *x: sizes.append(x[0].size) or fill(*x)
    )
    row = distrib.sylvester(16)[12345]
    odd = np.bitwise_count(np.arange(2**16) & 12345) % 2
    np.testing.assert_array_equal(row, np.where(odd, -1, 1))
    assert min(sizes) > 1000


@pytest.mark.usefixtures("no_pairs")
@pytest.mark.parametrize(("q", "group"), [(19, (19,)), (27, (3, 3, 3))])
def test_a_developed_matrix_with_a_wrong_first_row(q, group):
    x = reference.paley1(q).copy()
    function = x[1, 1:].copy()
    np.testing.assert_array_equal(developed(function.reshape(group)), x[1:, 1:])
    for i, j in itertools.combinations(range(q), 2):  # a swap keeps every sum
        changed = function.copy()
        changed[[i, j]] = changed[[j, i]]
        x[1:, 1:] = developed(changed.reshape(group))
        assert proof_of(x) == "translations"


@given(SEEDS, st.sampled_from([(3,), (4,), (2, 2), (5,), (6,), (3, 3)]), st.integers(0, 3))
def test_random_developed_matrices(seed, group, mirrored):
    rng = np.random.default_rng(seed)
    core = developed(rng.choice([1, -1, 0, 1j][: rng.integers(2, 5)], group))
    upper = np.ones((len(core) + 1,) * 2, complex)
    upper[1:, 1:], upper[0, 0] = core, rng.choice([1, -1, 0])
    if mirrored:  # keep one of each two opposite translations
        upper[1:, 0] = 0
        upper[1:, 1:] *= developed(rng.permutation(len(core)).reshape(group) < 2)
    images = [0, upper.T, -upper.T, np.eye(len(upper)) - upper.conj().T]
    x = upper + images[mirrored]
    if np.isin(x, [0, *UNITS]).all():
        units = rng.choice(UNITS, len(x))
        for left, right in [(units, units), (units, units.conj()), (units, rng.permutation(units))]:
            scaled = left[:, None] * x * right
            assert proof_of(scaled) == "translations"
            node = distrib.open(scaled, entries="values")._term.node
            found = structure.guess(node).complete(node, None)
            assert list(map(found.has_symmetry, SYMMETRIES)) == symmetries(scaled)


def random_chain(rng):
    """Levels of random orders, kinds and zeros, and the dense matrix that they stand for."""
    blocks, chain = {codes.ONE: np.ones((1, 1))}, []
    for kinds in [*rng.integers(1, 5, rng.integers(0, 3)), 1]:
        order, step = rng.integers(1, 5), rng.choice([1, 2])
        alphabet = [codes.ZERO, *(symbol + e for symbol in blocks for e in range(0, 4, step))]
        patterns = {
            x: rng.choice(alphabet, (order, order)).astype("u1") for x in sorting.KINDS[:kinds]
        }
        patterns[WHOLE][0, 0] = alphabet[-1]
        blocks = {
            kind: sum(np.kron(codes.valuation({s: 1})[pattern], b) for s, b in blocks.items())
            for kind, pattern in patterns.items()
        }
        chain.insert(0, Level(patterns))
    return chain, blocks[WHOLE]


@given(SEEDS)
def test_the_sums_over_levels_are_those_of_the_dense_matrix(seed):
    chain, x = random_chain(np.random.default_rng(seed))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(squares, "_STACKED_ROWS", 16)  # so that a level takes several windows
        (norm,) = squares.squared_norms(chain, [[codes.ONE]], Checkpoint(Runner()))
    assert norm == np.vdot(x @ x.conj().T, x @ x.conj().T).real
    np.testing.assert_array_equal(codes.NUMBERS[levels.matrix_of(chain).whole()], x)
    others = {levels.transposed: x.T, levels.adjoint: x.conj().T, levels.identity: np.eye(len(x))}
    for make, other in others.items():
        assert complex(*levels.inner_product(chain, make(chain))) == np.vdot(other, x)


@pytest.mark.parametrize(
    "recipe",
    [
        "sylvester(7)",
        "kron(paley_conference(7), paley2(5))",
        "skew_double(skew_double(skew_double(skew_regular(3))))",
        "kron(paley1(11), paley1(7))",
    ],
)
def test_symmetries_from_blocks_do_not_lean_on_the_random_test(recipe):
    node = distrib.open(recipe)._term.node
    found = structure.guess(node).complete(node, None)
    assert isinstance(found, BlockModel)
    assert list(map(found.has_symmetry, SYMMETRIES)) == symmetries(distrib.open(recipe)[:, :])


def test_sums_that_pass_64_bits():
    """At order 2³² both sides are multiples of 2⁶⁴, for J as for a Hadamard matrix."""

    def chain(last):
        upper = Level({WHOLE: np.array([[0, 0], [0, 2]], np.uint8) + WHOLE})
        return [upper] * 31 + [Level({WHOLE: np.array([[0, 0], [0, last]], np.uint8)})]

    for last, norm in [(codes.MINUS_ONE, 2**96), (codes.ONE, 2**97)]:
        assert squares.squared_norms(chain(last), [[codes.ONE]], Checkpoint(Runner())) == [norm]
        is_right = BlockModel(chain(last)).is_orthogonal({codes.ONE: 2**64}, Checkpoint(Runner()))
        assert is_right == (last == codes.MINUS_ONE)


def test_the_largest_products_of_a_level_are_exact():
    order = 2048
    pattern = np.zeros((order, order), np.uint8)
    pattern[0, 0] = codes.I
    (norm,) = squares.squared_norms([Level({WHOLE: pattern})], [[0]], Checkpoint(Runner()))
    others = order - 1
    assert norm == (others**2 + 1) * order**2 + 2 * others * (others**2 + 1)


@pytest.mark.usefixtures("no_pairs")
@pytest.mark.parametrize("first", [True, False])
def test_a_design_whose_cross_term_alone_is_wrong(first):
    parts = {"a": np.eye(10), "b": np.kron(np.eye(5), [[0, 1], [1, 0]])}
    order = 1 if first else -1
    parts = {x: np.kron(*[part, reference.paley1(19)][::order]) for x, part in parts.items()}
    report = distrib.check(design(parts), exact=True)
    assert (report.orthogonal, report.proof) == (False, "blocks")
    assert report.witness.at == {"a": 1, "b": 1}


@pytest.mark.parametrize("kind", [BlockModel, TranslationModel])
def test_a_disagreement_gives_no_verdict(kind, monkeypatch):
    sound = dense("regular(3, 1)" if kind is BlockModel else "paley1(19)")
    wrong = np.kron(np.ones((10, 10)), sound) if kind is BlockModel else np.ones((20, 20))
    for x, lie in [(sound, False), (wrong, True)]:
        monkeypatch.setattr(kind, "is_orthogonal", lambda *_, lie=lie: lie)
        with pytest.raises(distrib.IncompleteError, match="disagree, so no verdict"):
            distrib.check(x, exact=True)


def test_plans_know_of_the_structure():
    def plan(*arguments):
        return cli("plan", *arguments, "--json", "--workers", 2).json

    for recipe, proof in [("regular(11, 2)", "blocks"), ("skew_regular(1009)", "translations")]:
        for store in ([], ["s"]):
            proved = plan(recipe, *store, "--exact")
            assert proved["proof"] == proof
            assert proved["seconds"] < 2 * plan(recipe, *store)["seconds"]
            assert proved["worker_memory_bytes"] < 10**9
    assert plan("half_paley(32251)", "--exact")["proof"] == "pairs"
