"""Certificates, and the verifier, which NumPy's dense product judges."""

import ast
import copy
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import zarr
from helpers import ROOT, cli, coefficients, measured, tally
from hypothesis import given
from hypothesis import strategies as st
from structured import at_random, is_orthogonal

import distrib
import distrib.verify as verify
from distrib._compute.check.structure import normal_forms

SOURCE = ROOT / "distrib" / "verify.py"
UNITS = {"": 1, "i": 1j, "-": -1, "-i": -1j}


def certificate(recipe, method):
    distrib.check(recipe, certificate="c.json", overwrite=True, **{method: True})
    return json.loads(Path("c.json").read_text())


def holds(given, store=None):
    """The verifier's verdict, in this process; None for a bad file."""
    Path("d.json").write_text(json.dumps(given))
    try:
        return verify.verify(Path("d.json"), store and Path(store))
    except (ValueError, KeyError):
        return None


def alone(*arguments):
    """A copy of the verifier, in a process that can import no distrib."""
    shutil.copy(SOURCE, "referee.py")
    Path("distrib.py").write_text("raise SystemExit(9)")
    command = [sys.executable, "-E", "referee.py", *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=False, timeout=200)


def rows_of(rows, values):
    """The manual's reading of some rows of entries, given the value of each name."""
    named = {unit + name: x * value for name, value in values.items() for unit, x in UNITS.items()}
    named |= {"0": 0 * next(iter(values.values())), "i": 1j, "-i": -1j}
    return [[named[entry] for entry in row.split()] for row in rows]


def dense(given):
    """The matrix that a certificate stands for, by the manual."""
    if given["kind"] == "blocks":
        blocks = {"1": np.ones((1, 1))}
        for level in reversed(given["levels"]):
            blocks = {name: np.block(rows_of(rows, blocks)) for name, rows in level.items()}
        return next(iter(blocks.values()))
    group, size = given["group"], np.prod(given["group"])
    classes = {name: k + 1 for k, name in enumerate("abcdefgh")}
    rows, columns = rows_of([given["rows"], given["columns"]], classes)
    functions = [rows_of(row, {"1": 1}) for row in given["functions"]]
    x = np.zeros((len(rows),) * 2, complex)
    for r, c in np.ndindex(x.shape):
        j, k = int(abs(rows[r])) - 1, int(abs(columns[c])) - 1
        p, q = (z // given["width"] % (size + given["border"]) - given["border"] for z in (r, c))
        place = {(True, True): size, (True, False): size + 1, (False, True): size + 2}.get(
            (p < 0, q < 0)
        )
        if place is None:
            step = np.multiply(np.unravel_index(p, group), int(given["signs"][j][k] + "1"))
            place = np.ravel_multi_index(np.unravel_index(q, group) + step, group, "wrap")
        x[r, c] = rows[r] / (j + 1) * columns[c] / (k + 1) * functions[j][k][place]
    return x


def test_it_is_short_and_needs_only_numpy():
    assert len(SOURCE.read_text().splitlines()) <= 300
    nodes = list(ast.walk(ast.parse(SOURCE.read_text())))
    imported = {x.module for x in nodes if isinstance(x, ast.ImportFrom)}
    imported |= {name.name for x in nodes if isinstance(x, ast.Import) for name in x.names}
    assert imported - sys.stdlib_module_names == {"numpy", "zarr"}


def test_a_copy_replays_a_proof_of_order_two_quadrillion():
    cli("check", "regular(3, 15)", "--symbolic", "--certificate", "c.json")
    assert Path("c.json").stat().st_size < 20_000
    done = alone("c.json")
    assert (done.returncode, done.stderr) == (0, "")
    assert "order: 2058911320946490" in done.stdout
    assert "{'43046721 - 14348907i': 2058911320946490}" in done.stdout


@pytest.mark.parametrize(
    ("recipe", "method"),
    [
        *((x, "exact") for x in ("regular(3, 1)", "cod(3, 2)", "skew_regular(9)", "cod4(5)")),
        *((x, "exact") for x in ("high_excess(5)", "paley2(13)", "product_excess(3, 1)")),
        *((x, "exact") for x in ("cooper_wallis(5, 1)", "cooper_wallis(3, 5)", "conference(8)")),
        *((x, "symbolic") for x in ("biregular_cod(3, 1)", "hadamard(12)", "sylvester(0)")),
        ("kron(identity(3), randomize(paley1(11), 1), skew_regular(3))", "symbolic"),
    ],
)
def test_certificates_hold_and_are_of_their_matrices(recipe, method):
    given, matrix = certificate(recipe, method), distrib.open(recipe)
    distrib.build(recipe, "s", chunk=max(1, matrix.order // 5))
    assert holds(given, "s")
    if not matrix.variables:
        np.testing.assert_array_equal(dense(given), coefficients(matrix))


def single_changes(given):
    """A certificate with each of its entries in turn changed."""
    tables = [rows for level in given.get("levels", []) for rows in level.values()]
    places = [(rows, k) for rows in tables + given.get("functions", []) for k in range(len(rows))]
    places += [(given, key) for key in ("rows", "columns") if key in given]
    for holder, key in places:
        before = holder[key]
        entries = before.split()
        for k, entry in enumerate(entries):
            negated = entry[1:] if entry.startswith("-") else f"-{entry}"
            for other in {negated, "0", entries[k - 1]} - {entry, "-0"}:
                holder[key] = " ".join([*entries[:k], other, *entries[k + 1 :]])
                yield given
        holder[key] = before


@pytest.mark.parametrize(
    ("recipe", "method"),
    [
        ("recurse(skew_design(paley1(3)), paley1(3), 1)", "symbolic"),
        ("kron(skew_regular(1), conference(4))", "symbolic"),
        ("skew_regular(3)", "exact"),
        ("paley2(5)", "exact"),
        ("cooper_wallis(3, 1)", "exact"),
    ],
)
def test_every_change_of_one_entry_is_judged_as_numpy_does(recipe, method):
    matrix = distrib.open(recipe)
    matrix = distrib.evaluate(matrix, a=1, b=1) if matrix.variables else matrix
    sound = certificate(matrix, method)
    sums, verdicts = tally(dense(sound).sum(axis=1)), set()
    for changed in single_changes(copy.deepcopy(sound)):
        verdicts.add(verdict := holds(changed))
        if verdict is None:  # A line has lost its class.
            assert (changed["rows"], changed["columns"]) != (sound["rows"], sound["columns"])
            continue
        x = dense(changed)
        is_same_weight = np.count_nonzero(x) == np.count_nonzero(dense(sound))
        assert verdict == (is_orthogonal(x) and is_same_weight and tally(x.sum(axis=1)) == sums)
        if verdict != is_orthogonal(x):
            assert holds({**changed, "proved": {}})
    assert False in verdicts


@given(st.integers(0, 2**32))
def test_random_translations_against_numpy(seed):
    x = at_random(np.random.default_rng(seed))
    node = distrib.open(x, entries="values")._term.node
    guess = normal_forms.guess(node) or normal_forms.guess_wider(node)
    matrix = verify.Translations(guess.complete(node, None).certificate())
    found = {verify.as_text(key, ["1"]): count for key, count in matrix.row_sums().items()}
    report = distrib.check(distrib.open(x, entries="values"))
    assert measured(report.row_sums) == tally(x.sum(axis=1))
    assert found == {str(key): count for key, count in report.row_sums.items()}
    assert (matrix.weight(1) > 0) == is_orthogonal(x)


def test_a_design_whose_cross_term_is_wrong():
    given = certificate("matrix('a b; -b a')", "symbolic")
    assert not holds({**given, "levels": [{"X": ["a b", "b a"]}], "proved": {}})
    assert holds({**given, "levels": [{"X": ["a ib", "ib a"]}], "proved": {}})
    assert holds({**given, "levels": [{"X": ["y"]}, {"y": ["a b", "-b a"], "z": ["c c", "c c"]}]})


@pytest.mark.parametrize(
    "change",
    [
        {"order": 91},
        {"proved": {"orthogonal": False}},
        {"proved": {"type": {"1": 89}}},
        {"proved": {"row_sums": {"9 + 3i": 90}}},
        {"proved": {"row_sums": {"9 - 3i": 89}}},
    ],
)
def test_every_stated_result_is_tested(change):
    assert holds({**certificate("regular(3, 1)", "exact"), **change}) is False


def test_bad_files_are_refused_in_one_line():
    sound = certificate("sylvester(2)", "symbolic")
    huge = [{"a": ["a a", "a -a"]}] * 63 + [{"a": ["1"]}]
    twice = json.dumps(sound).replace('"order"', '"order": 668, "order"')
    changes = [
        {"version": 2},
        {"kind": "__import__('os')"},
        {"proved": {"skew": True}},
        {"excess": 4},
        {"levels": [{"a": ["1 1", "1"]}]},
        {"levels": [{"a": ["1 2", "1 1"]}]},
        {"levels": [{"a": ["ia"]}, {"ia": ["1"], "a": ["1"]}]},
        {"levels": huge},
    ]
    for text in [
        "",
        "[" * 10**5,
        "[]",
        twice,
        *(json.dumps({**sound, **each}) for each in changes),
    ]:
        Path("bad.json").write_text(text)
        done = alone("bad.json")
        assert (done.returncode, len(done.stderr.splitlines())) == (2, 1), text[:300]
    with open("large.json", "wb") as file:
        file.truncate(2**30 + 1)
    assert "1 GiB" in alone("large.json").stderr


@pytest.mark.parametrize("share", [True, False])
def test_every_stored_entry_is_compared(share):
    given = certificate("regular(3, 2)", "symbolic")
    distrib.build("regular(3, 2)", "s", chunk=27, share=share)
    assert holds(given, "s")
    array = zarr.open_array("s/matrix")
    for place in [(0, 0), (809, 809), (400, 13)]:
        before = array[place]
        array[place] = (before + 1) % 4
        assert holds(given, "s") is False
        array[place] = before
    distrib.build("conj(regular(3, 2))", "other")
    assert alone("c.json", "other").returncode == 1


@pytest.mark.parametrize("layout", [{"shards": (16, 16)}, {}, {"zarr_format": 2}])
def test_a_copy_that_leaves_out_its_zeros_is_compared_too(layout):
    recipe = "kron(identity(4), sylvester(4))"
    given = certificate(recipe, "symbolic")
    distrib.build(recipe, "s")
    ours = zarr.open_array("s/matrix")
    attributes = {"legend": ours.attrs["legend"]}
    array = zarr.create_array(
        "t/matrix", data=ours[:], chunks=(8, 8), attributes=attributes, **layout
    )
    assert holds(given, "t")
    array[48:, 48:] = 0
    assert holds(given, "t") is False


def test_each_distinct_chunk_is_read_once(monkeypatch):
    given, reads, read = certificate("regular(3, 2)", "symbolic"), [], zarr.Array.__getitem__
    distrib.build("regular(3, 2)", "s", chunk=9)
    monkeypatch.setattr(zarr.Array, "__getitem__", lambda *x: reads.append(x[1]) or read(*x))
    assert holds(given, "s")
    assert 5 <= len(reads) < 20  # of 8,100 chunks


def test_a_shared_chunk_in_the_wrong_place_is_found():
    """Each of its chunks is also one of the certificate's matrix."""
    outer = np.asarray(distrib.paley1(19))
    swapped = outer[[*range(18), 19, 18]]
    distrib.build(distrib.kron(distrib.open(swapped), distrib.paley1(23)), "s", chunk=24)
    assert zarr.open_array("s/matrix").attrs["shared_chunks"]
    assert holds(certificate("kron(paley1(19), paley1(23))", "symbolic"), "s") is False


def test_a_certificate_is_refused_before_the_work():
    def refusal(*arguments):
        return cli("check", *arguments, "--certificate", "c.json", "-v", status=2).err

    assert "--exact or --symbolic" in refusal("paley1(7)")
    by_pairs = refusal("half_paley(83)", "--exact")
    assert ("has no certificate" in by_pairs, "Stage" in by_pairs) == (True, False)
    assert (
        "No certificate"
        in cli("check", "ones(8)", "--symbolic", "--certificate", "c.json", status=1).err
    )
    Path("c.json").write_text("[[1, 1], [1, -1]]")
    assert "--overwrite" in refusal("paley1(7)", "--exact")
    assert "part of the matrix" in refusal("c.json", "--symbolic", "--overwrite")
    assert Path("c.json").read_text() == "[[1, 1], [1, -1]]"
