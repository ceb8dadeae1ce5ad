"""The text reader."""

import contextlib
import re

import numpy as np
import pytest
import reference
from helpers import cli, scrambled
from hypothesis import given, settings
from hypothesis import strategies as st
from notations import ANY, COMPLEX, ONLY_REAL, REAL, SAMPLES, TITLES, TRAILERS, grid, read

import distrib


@pytest.mark.parametrize("name", SAMPLES)
def test_what_people_publish(name):
    write, x = SAMPLES[name]
    np.testing.assert_equal(read(write(x)), [x])
    if "json" in name:
        return
    for title, trailer in zip(TITLES, TRAILERS * 3, strict=False):
        np.testing.assert_equal(read(f"{title.format(n=len(x))}\n{write(x)}{trailer}"), [x], title)
    np.testing.assert_equal(read(f"First\n{write(x)}\n\nSecond\n{write(x.T)}\n"), [x, x.T])


@pytest.mark.parametrize("order", [2, 4])
@pytest.mark.parametrize("name", ANY)
def test_tiny_matrices(name, order):
    x = scrambled(reference.sylvester(order // 2), 5)
    np.testing.assert_equal(read(ANY[name](x)), [x])


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp850", "mac-roman"],
)
@pytest.mark.parametrize("ending", ["\r\n", "\r", "\r\r\n"])
def test_encodings_and_line_ends(encoding, ending):
    np.testing.assert_equal(
        read(f"Größe zwölf\n{grid(REAL)}\n".replace("\n", ending).encode(encoding)), [REAL]
    )


def test_a_last_row_that_is_broken_in_its_label_does_not_leave_a_screening_design():
    write, x = SAMPLES["pandas print/real"]
    with pytest.raises(distrib.InputError, match="line 14"):
        read(write(x).replace("\n11 ", "\n1\n "))


@settings(max_examples=800)
@given(st.sampled_from(list(SAMPLES)), st.randoms(use_true_random=True), st.booleans())
def test_damage_never_loses_a_row_or_a_matrix(name, rng, twice):
    """After one slip the reader refuses, names what it skips, or finds just that entry changed."""
    write, x = SAMPLES[name]
    twice &= "json" not in name
    text = f"{write(x)}\n\nNext\n{write(x)}" if twice else write(x)
    at = rng.choice([found.start() for found in re.finditer(r"[-+01T]|(?<!d)i", text)])
    damaged = text[:at] + rng.choice(["", "x", "?", "7", " ", "\n", "1 1", "'"]) + text[at + 1 :]
    try:
        found = read(damaged)
    except distrib.InputError:
        return
    if len(found) <= twice:
        assert "skipped" in distrib.check("m.txt").notes[0], damaged
    assert [each.shape for each in found] in ([x.shape], [x.shape] * (1 + twice)), damaged
    if "7" not in damaged[at : at + 1] and not any(
        word in name for word in ("binary", "hex", "engineer")
    ):
        assert sum((each != x).sum() for each in found) <= 2, damaged


@pytest.mark.parametrize(
    "name",
    [
        "spaces",
        "commas",
        "signs",
        "paper",
        "pandas csv",
        "sage print",
        "r print",
        "latex",
        "hex lines",
        "matlab lines",
    ],
)
@pytest.mark.parametrize("row", [0, 5, 11])
def test_a_damaged_row_is_named_by_its_line(name, row):
    lines = ("A title\n" + {**ANY, **ONLY_REAL}[name](REAL)).splitlines()
    k = len(lines) - 12 - (name == "matlab lines") + row
    last = list(re.finditer(r"[-+]?1(\+0i)?(?=[ \\\]]|$)|[-+\w]$", lines[k]))[-1]
    for new in ["", "x", last[0] + " " + last[0]]:
        damaged = [
            *lines[:k],
            lines[k][: last.start()] + new + lines[k][last.end() :],
            *lines[k + 1 :],
        ]
        with pytest.raises(
            distrib.InputError, match=rf"line {k + 1}\b" if name != "hex lines" else r"line \d"
        ):
            read("\n".join(damaged))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (grid(REAL[:11]), "line 11: the matrix that starts on line 1 is not square"),
        (grid(REAL[:, :11]), "line 12: .* not square"),
        (grid(np.vstack([REAL, REAL])), "24 rows of 12"),
        ("16\n" + grid(REAL), "line 1"),
        ("1 1 x 1 1 1 1 1 1 1 1 1\n" + grid(REAL), "line 1: 'x'"),
        (grid(REAL, "", "+ -") + "\n++++++o+++++", "line 13: 'o'"),
        (grid(REAL) + "\n\n" + grid(REAL, " ", "1 w"), "'w'"),
        (grid(REAL, " ", "0.2887 -0.2886"), "0.288.' is not 0, ±1 or ±i times 0.288"),
        ("0 0 0\n0 1 2\n0 2 1", "cube roots.*--entries exponents"),
        ("BH1333000012021", "cube roots of unity"),
        ("BH12220001\nBX14420000010100110110", "line 2: .* damaged start"),
        (grid(REAL, ",").replace("1\n", "#DIV/0!\n", 1), "line 1: '#DIV/0!'"),
        (grid(REAL) + "\n-", "line 13"),
        (grid(REAL).replace("-", "'", 1), "line 1"),
        ("BH(4,8)\n0 0 0 0\n0 1 2 3\n0 2 0 2\n0 3 2 1", "root of unity of order 8"),
        ("# BH(2,4)\n0 0\n0 1", "--entries exponents or --entries binary"),
        ("H = eye(2) + [0 1; -1 0]", "Nothing is evaluated"),
        ("H = [1 1; -1 1]';", "Nothing is evaluated"),
        ("0 0\n0 5", "line 2: '5'"),
        ("1 j\nj 1", r"--entries paper \(j = -i\) or --entries values"),
        (str(np.ones((40, 40), int)), "Print it whole"),
        ("Matrix(2, 8, [" + "1, " * 15 + "1])", "not a square matrix"),
        (grid(REAL) + "\n/* " + grid(REAL), "line 13: this comment is never closed"),
        ("", "holds no matrix"),
        ("Just words.", "holds no matrix"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x01\x02\x03\x21\x07", "not a whole zip"),
        (b"\x89PNG\x14\x00\x06\x00\x08\x01\x02\x03\x21\x07", "not a text file"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_refusals(text, words):
    with pytest.raises(distrib.InputError, match=words):
        read(text)


def test_entries_chooses_the_reading():
    for entries, wanted in [
        (None, [[-1, 1], [1, -1]]),
        ("values", [[0, 1], [1, 0]]),
        ("parity", [[1, -1], [-1, 1]]),
        ("exponents", [[1, 1j], [1j, 1]]),
    ]:
        np.testing.assert_equal(read("0 1\n1 0", entries=entries), [wanted])
    np.testing.assert_equal(read("1 j\nj 1", entries="paper"), [reference.skew_regular(1)])
    np.testing.assert_equal(read("0 5 3 6", entries="hex"), [-reference.sylvester(2)])
    np.testing.assert_equal(read("-1"), [[[-1]]])


@pytest.mark.parametrize("between", ["\n\n", "\nMatrix 2\n", "\n12\n", "\n\n2\n", "\n-----\n"])
def test_several_matrices(between):
    read(grid(REAL) + between + grid(np.ones((12, 12))))
    assert [r["orthogonal"] for r in cli("check", "m.txt", "--json", status=1).objects] == [
        True,
        False,
    ]
    assert "lines 1 to 12; entries as written" in cli("check", "m.txt", "--pick", 1).out
    assert "--pick" in cli("show", "m.txt", status=2).err
    assert distrib.check(distrib.build('kron(file("m.txt", pick=1), paley1(3))', "s")).order == 48


@pytest.mark.parametrize(
    "unit",
    [
        "[",
        "[]",
        "[1],",
        "(",
        "(* ",
        "1",
        "1 ",
        "1\n",
        "-",
        "1.",
        "matrix(",
        "Matrix(2,2,{(",
        "\\begin{array}",
        '{"a":[[',
        "1 + ",
        " ",
        "\n",
        "Column 2\n",
        "<<1>",
        "rbind(c(1),",
        "= -",
        "(1,2)",
        "1,0;",
        "x 1 1\n",
        "1 1\n1 -1\n\n",
    ],
)
def test_hostile_text_is_read_in_linear_time(unit):
    """At this length, a quadratic step would take minutes."""
    try:
        found = read("i " + "\n" + unit * (60_000 // len(unit)))
    except distrib.InputError:
        found = []
    assert all(len(each) <= 2 for each in found)


def test_the_size_limit():
    with open("m.txt", "wb") as file:
        file.truncate(2**28 + 1)
    assert ".npy" in cli("check", "m.txt", status=2).err


@settings(max_examples=500)
@given(
    st.sampled_from(list(ANY)),
    st.integers(3, 11),
    st.sampled_from([[1, -1], [1, -1, 0], [1, -1, 1j, -1j], [1, -1, 1j, -1j, 0]]),
    st.integers(0, 2**32),
)
def test_a_random_matrix_in_a_random_notation_reads_back(name, order, values, seed):
    x = np.random.default_rng(seed).choice(values, (order, order))
    x[1, :3] = (values * 2)[1:4]  # so that it can be told from 0/1, and j from i
    np.testing.assert_equal(read(ANY[name](x)), [x], ANY[name](x))


@settings(max_examples=500)
@given(st.sampled_from(list(ANY)), st.sampled_from([REAL, COMPLEX]), st.data())
def test_a_damaged_entry_never_passes_as_the_original(name, x, data):
    """The entry is found by seeing which text changes when it is negated."""
    at, other = tuple(data.draw(st.integers(0, len(x) - 1)) for _ in range(2)), x.copy()
    other[at] *= -1
    text = ANY[name](x)
    start = next(
        k for k, pair in enumerate(zip(text, ANY[name](other), strict=False)) if len({*pair}) > 1
    )
    k = start + re.search(r"[-+](?!\})|[1ijIzE]", text[start:]).start()
    new = data.draw(st.sampled_from(["7", "?", "1/3", "2*1", "1 1 1", "#REF!", "nan", "1^^"]))
    with contextlib.suppress(distrib.InputError):
        found = read(damaged := text[:k] + new + text[k + 1 :])
        assert not any(np.array_equal(each, x) for each in found) or "0" in text[k - 1 : k + 3], (
            damaged
        )


@pytest.mark.parametrize(
    ("unit", "words"),
    [
        ("[]", "this line is longer"),
        ("[1],", "lines or lists"),
        ("1 ", "this line is longer"),
        ("Some prose with 12 words.\n", "hold no matrix"),
    ],
)
def test_what_holds_no_matrix_is_not_read_to_its_end(unit, words):
    with pytest.raises(distrib.InputError, match=words):
        read(unit * (9_000_000 // len(unit)))
