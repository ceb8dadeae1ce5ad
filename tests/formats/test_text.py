"""The text reader. Every sample here is generated or written for this file."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reference
from helpers import cli, scrambled
from hypothesis import given, settings
from hypothesis import strategies as st

import distrib
from distrib import _targets as targets

REAL = scrambled(reference.paley1(11), 0).astype(int)
COMPLEX = reference.skew_regular(3) * reference.skew_regular(3)[3]
WEIGHING = reference.paley_conference(7)


def read(text, **options):
    Path("m.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return [np.asarray(distrib.Matrix(term)) for term in targets.open_all("m.txt", **options)]


def cells(x, words="1 -1 i -i 0"):
    names = dict(zip([1, -1, 1j, -1j, 0], words.split("/" if "/" in words else None), strict=False))
    return [[names[entry] for entry in row] for row in x.tolist()]


def grid(x, between=" ", words="1 -1 i -i 0", row="{}", end="\n"):
    return end.join(row.format(between.join(line), k) for k, line in enumerate(cells(x, words), 1))


def nested(x, words="1 -1 i -i 0", brackets="[]", end=",\n "):
    row = "{}".join(
        brackets.replace("{", "{{").replace("}", "}}").replace("{{}}", "{{ }}").split(" ")
        if brackets == "{}"
        else brackets
    )
    return brackets[0] + grid(x, ", ", words, row, end) + brackets[1]


def flat(x, words="1 -1 i -i 0"):
    return grid(x, ", ", words, end=",\n  ")


def saved(x, **options):
    np.savetxt(out := io.StringIO(), x, **options)
    return out.getvalue()


def in_blocks(x, width, header, **options):
    starts = range(0, len(x), width)
    return "\n".join(
        header(k + 1, min(k + width, len(x))) + grid(x[:, k : k + width], **options) for k in starts
    )


def r_header(first, last):
    return "     " + " ".join(f"[,{k}]" for k in range(first, last + 1)) + "\n"


def matlab_header(first, last):
    return f"\n  Column {first}\n\n" if first == last else f"\n  Columns {first} through {last}\n\n"


def wrapped(text, width=30):
    return re.sub(rf"(.{{{width},}}?,) ", "\\1\n    ", text)


def frame(x, **options):
    return pd.DataFrame(x, **options)


def names(x, prefix):
    return [f"{prefix}{k}" for k in range(1, len(x) + 1)]


ANY = {
    "spaces": grid,
    "tabs": lambda x: grid(x, "\t", row="{}\t"),
    "commas": lambda x: grid(x, ","),
    "semicolons": lambda x: grid(x, ";", row="{};;"),
    "quoted": lambda x: grid(x, '","', row='"{}"'),
    "unicode minus": lambda x: grid(x).replace("-", "\N{MINUS SIGN}"),
    "no-break spaces": lambda x: grid(x, "\N{NO-BREAK SPACE}"),
    "paper": lambda x: grid(x, " ", "1 - i j 0"),
    "paper, compact": lambda x: grid(x, "", "1 - i j 0"),
    "signs": lambda x: grid(x, "", "+ - i j 0"),
    "spaced signs": lambda x: grid(x, " ", "+ - i j ."),
    "signs in a list": lambda x: json.dumps(grid(x, "", "+ - i j 0").split()),
    "signs with labels": lambda x: grid(x, "", "+ - i j 0", "{1}: {0}"),
    "signs in groups": lambda x: re.sub(r"(\S{4})", r"\1 ", grid(x, "", "+ - i j .")),
    "plus one": lambda x: grid(x, " ", "+1 -1 +i -i 0"),
    "double spaced": lambda x: grid(x, end="\n\n"),
    "numbered rows": lambda x: grid(x, row="row {1}: {0}"),
    "markdown": lambda x: frame(cells(x)).to_csv(sep="|").replace("\n", "|\n|---|:---:|\n", 1),
    "savetxt": saved,
    "savetxt, commas": lambda x: saved(x, delimiter=",", header="made by\nnumpy"),
    "numpy str": lambda x: np.array2string(x, max_line_width=30),
    "numpy repr": lambda x: (
        f">>> h\n{x.astype(np.complex64 if x.dtype.kind == 'c' else np.int8)!r}"
    ),
    "numpy floats": lambda x: str(x + 0.0),
    "numpy scalars": lambda x: str([list(row) for row in x]),
    "python list": lambda x: f"H = {x.tolist()}",
    "python tuples": lambda x: str(tuple(map(tuple, x.tolist()))),
    "json, indented": lambda x: json.dumps({"name": "H [1]", "rows": cells(x)}, indent=1),
    "pandas csv": lambda x: frame(x).to_csv(),
    "pandas csv, no index": lambda x: frame(x).to_csv(index=False),
    "pandas csv, no header": lambda x: frame(x).to_csv(header=False),
    "pandas csv, names": lambda x: frame(x, index=names(x, "r"), columns=names(x, "V")).to_csv(
        index_label="id"
    ),
    "pandas csv, letters": lambda x: frame(
        x, index=[*"abcdefghijkl"[: len(x)]], columns=[*"ABCDEFGHIJKL"[: len(x)]]
    ).to_csv(),
    "pandas print": lambda x: f"{frame(x).to_string()}\n\n[{len(x)} rows x {len(x)} columns]",
    "pandas wrapped": lambda x: frame(x).to_string(line_width=28),
    "pandas json": lambda x: frame(cells(x)).to_json(),
    "pandas json, split": lambda x: frame(cells(x)).to_json(orient="split"),
    "pandas json, records": lambda x: frame(cells(x)).to_json(orient="records"),
    "sage print": lambda x: (
        "sage: H = hadamard_matrix(12); H\n" + grid(x, "  ", "1 -1 I -I 0", "[{}]")
    ),
    "sage literal": lambda x: f"H = matrix(ZZ, {len(x)}, {len(x)}, {nested(x, '1 -1 I -I 0')})",
    "sage flat": lambda x: (
        f"H = matrix(CyclotomicField(4), {len(x)}, [{flat(x, '1 -1 zeta4 -zeta4 0')}])"
    ),
    "gap": lambda x: (
        "gap> H := HadamardMat(12);\n" + wrapped(nested(x, "1 -1 E(4) -E(4) 0", end=", ")) + ";"
    ),
    "magma print": lambda x: "> H;\n" + grid(x, row="[{}]"),
    "magma flat": lambda x: (
        f"K<i> := QuadraticField(-1);\nH := Matrix(K, {len(x)}, {len(x)}, [\n{flat(x)}\n]);"
    ),
    "magma coercion": lambda x: f"H := MatrixAlgebra(Integers(), {len(x)})![{flat(x)}];",
    "maple": lambda x: (
        f"H := Matrix({len(x)}, {len(x)}, {nested(x, '1 -1 I -I 0')}, datatype = anything);"
    ),
    "maple print": lambda x: grid(x, "   ", "1 -1 I -I 0", "     [{}]", "\n     [      ]\n"),
    "maple lprint": lambda x: (
        f"Matrix({len(x)},{len(x)},{{"
        + ", ".join(
            f"({i + 1}, {j + 1}) = {c}"
            for i, row in enumerate(cells(x, "1 -1 I -I 0"))
            for j, c in enumerate(row)
            if c != "0"
        )
        + "},datatype = anything,storage = rectangular,shape = [])"
    ),
    "mathematica": lambda x: (
        "(* by hand *)\nOut[3]= " + wrapped(nested(x, "1 -1 I -I 0", "{}", ", "))
    ),
    "mathematica floats": lambda x: nested(x, "1./-1./0. + 1. I/0. - 1. I/0.", "{}"),
    "matlab literal": lambda x: (
        f"% order {len(x)}\nH = [{grid(x, ' ', '1 -1 1i -1i 0', end='; ')}];"
    ),
    "matlab lines": lambda x: f"H = [ ...\n{grid(x, ', ', '1 -1 1i -1i 0')}\n];",
    "matlab continued": lambda x: (
        "H = [" + grid(x, ", ", end=";\n").replace(", -1, ", ", -1, ...\n") + "];"
    ),
    "matlab print": lambda x: (
        "H =\n\n"
        + grid(x, "   ", "1.0000 + 0.0000i/-1.0000 + 0.0000i/0.0000 + 1.0000i/-0.0000 - 1.0000i/0")
    ),
    "matlab blocks": lambda x: "ans =\n" + in_blocks(x, 7, matlab_header),
    "matlab narrow blocks": lambda x: "ans =\n" + in_blocks(x, 3, matlab_header),
    "r print": lambda x: in_blocks(
        x, 99, r_header, words="1+0i -1+0i 0+1i 0-1i 0+0i", row=" [{1},] {0}"
    ),
    "r blocks": lambda x: "> H\n" + in_blocks(x, 7, r_header, row="[{1},] {0}"),
    "r knitted": lambda x: re.sub("(?m)^", "## ", in_blocks(x, 99, r_header, row="[{1},] {0}")),
    "r csv": lambda x: frame(x, index=names(x, ""), columns=names(x, "V")).to_csv(quoting=2),
    "r matrix": lambda x: f"H <- matrix(c({flat(x.T, '1 -1 1i -1i 0')}), nrow = {len(x)})",
    "r by rows": lambda x: (
        f"H <- matrix(c({flat(x, '1 -1 1i -1i 0')}), {len(x)}, {len(x)}, byrow = TRUE)"
    ),
    "r dput": lambda x: (
        f"structure(c({flat(x.T, '1L -1L 0+1i 0-1i 0L')}), dim = c({len(x)}L, {len(x)}L))"
    ),
    "r rbind": lambda x: "rbind(" + grid(x, ", ", row="c({})", end=",\n") + ")",
    "r cbind": lambda x: "H <- cbind(" + grid(x.T, ",", row="c({})", end=",") + ")",
    "maple rows": lambda x: "H := <" + grid(x, "|", row="<{}>", end=", ") + ">;",
    "maple columns": lambda x: "H := <" + grid(x.T, ", ", row="<{}>", end="|") + ">;",
    "maple name": lambda x: grid(x, row="     [{}]").replace("\n     ", "\nH := ", 1),
    "mathematica form": lambda x: "Out[2]//MatrixForm= " + grid(x),
    "pari": lambda x: f"%1 = [{grid(x, ', ', end='; ')}]",
    "octave save": lambda x: (
        "# type: complex matrix\n" + grid(x, " ", "(1,0) (-1,0) (0,1) (-0,-1) (0,0)")
    ),
    "json parts": lambda x: json.dumps({"re": x.real.tolist(), "im": x.imag.tolist()}),
    "html": lambda x: f"<pre>{grid(x)}</pre>",
    "hex-like header": lambda x: ",".join(names(x, "A")) + "\n" + grid(x, ","),
    "julia": lambda x: (
        f"{len(x)}×{len(x)} Matrix{{Int64}}:\n" + grid(x, "  ", "1+0im -1+0im 0+1im 0-1im 0")
    ),
    "latex": lambda x: (
        "Let $n = 12$ and \\[ H = \\begin{pmatrix}\n"
        + grid(x, " & ", "\\phantom{-}1 -1 \\mathrm{i} -\\mathrm{i} 0", end=" \\\\\n")
        + "\\end{pmatrix}. \\]"
    ),
    "latex array": lambda x: (
        "\\left[\\begin{array}{r|*{11}{r}}"
        + grid(x, "&", "1 - i j 0", end="\\\\ \\hline ")
        + "\\\\\n\\end{array}\\right]"
    ),
    "latex rows alone": lambda x: grid(x, " & ", end=" \\\\\n"),
    "c": lambda x: f"static const int h[{len(x)}][{len(x)}] = {nested(x, brackets='{}')}; // end",
}
ONLY_REAL = {
    "decimal commas": lambda x: grid(x, ";", "1,0 -1,0"),
    "binary": lambda x: grid(x, " ", "1 0"),
    "booleans": lambda x: repr(x > 0),
    "gap over GF(2)": lambda x: grid(x, " ", "1 ."),
    "numbered signs": lambda x: grid(x, "", "+ -", "{1} {0}"),
    "binary, compact": lambda x: grid(x, "", "1 0"),
    "binary with pandas labels": lambda x: frame((x > 0).astype(int)).to_csv(),
    "hex lines": lambda x: "\n".join(f"{int(row, 2):03x}" for row in grid(x, "", "1 0").split()),
    "hex words": lambda x: " ".join(f"{int(row, 2):03X}" for row in grid(x, "", "1 0").split()),
    "butson line": lambda x: "BH1<<2" + grid(x, "", "0 1", end=""),
    "subdivided": lambda x: grid(x, " | ", row="[{}]", end="\n[---+---+---]\n"),
}
ONLY_COMPLEX = {
    "exponents": lambda x: grid(x, " ", "0 2 1 3"),
    "exponents, compact": lambda x: grid(x, "", "0 2 1 3"),
    "exponents with labels": lambda x: frame(cells(x, "0 2 1 3")).to_string(),
    "butson line, q = 4": lambda x: "BH1::4" + grid(x, "", "0 2 1 3", end=""),
    "engineers' j": lambda x: grid(x, " ", "1 -1 j -j"),
    "rounding errors": lambda x: saved(np.exp(1j * np.angle(x))),
}
SAMPLES = {
    **{
        f"{name}/{kind}": (write, x)
        for name, write in ANY.items()
        for kind, x in [("real", REAL), ("complex", COMPLEX), ("zeros", WEIGHING)]
    },
    **{name: (write, REAL) for name, write in ONLY_REAL.items()},
    **{name: (write, COMPLEX) for name, write in ONLY_COMPLEX.items()},
}
TITLES = [
    "Hadamard matrix of order {n}",
    "Matrix 1:",
    "# {n} x {n}",
    "{n}",
    "{n} {n}",
    "H({n}), entries (+1, -1)",
    "Größe {n} – 2024-01-05",
    "A title\n=======",
    "Title\n-----\n",
    "n = {n}",
    "W({n},4) no. 3 [Turyn]",
    "/* 1 1\n1 -1 */",
    "Table 1",
    "n = {n}\nk = 3\nm = 4",
]
TRAILERS = [
    "",
    "\n\n",
    "\nAutomorphism group has order 190080",
    "\n\nEnd of file; 1 matrix.",
    "\n\x1a",
    "\nsage: H.det()\n2985984",
    "\ngap> IsHadamard(H);\ntrue",
    "\n> all(H == t(H))\n[1] TRUE",
    "\nRow sums: 1 1 1 1 1 1 1 1 1 1 1 1",
    "\nRow sums\n12 0 0 0 0 0",
    "\nGenerators\n(1,2)(3,4)",
]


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


@settings(max_examples=1500)
@given(st.sampled_from(list(SAMPLES)), st.randoms(use_true_random=True), st.booleans())
def test_damage_never_loses_a_row_or_a_matrix(name, rng, twice):
    """After one slip the reader refuses, or finds the same shapes with only that entry changed."""
    write, x = SAMPLES[name]
    twice &= "json" not in name
    text = f"{write(x)}\n\nNext\n{write(x)}" if twice else write(x)
    at = rng.choice([found.start() for found in re.finditer(r"[-+01iT]", text)])
    damaged = text[:at] + rng.choice(["", "x", "?", "7", " ", "\n", "1 1", "'"]) + text[at + 1 :]
    try:
        found = read(damaged)
    except distrib.InputError:
        return
    assert [each.shape for each in found] == [x.shape] * (1 + twice), damaged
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
        (grid(np.vstack([REAL, REAL])), "line 13: .* not square"),
        ("16\n" + grid(REAL), "line 1"),
        ("1 1 x 1 1 1 1 1 1 1 1 1\n" + grid(REAL), "line 1: 'x'"),
        (grid(REAL, "", "+ -") + "\n++++++o+++++", "line 13: 'o'"),
        (grid(REAL) + "\n\n" + grid(REAL, " ", "1 w"), "'w'"),
        (grid(REAL, " ", "0.2887 -0.2887"), "0.2887' is not 0, ±1 or ±i"),
        ("0 0 0\n0 1 2\n0 2 1", "cube roots.*--entries exponents"),
        ("BH1333000012021", "cube roots of unity"),
        ("BH12220001\nBX14420000010100110110", "line 2: .* damaged start"),
        (grid(REAL, ",").replace("1\n", "#DIV/0!\n", 1), "line 1: '#DIV/0!'"),
        (grid(REAL, "", "+ -") + "\n\n" + grid(REAL, "", "+ x"), "line 14: 'x'"),
        (grid(REAL) + "\n\nx y\n-y x", "line 14: .* variables a to d"),
        (grid(REAL) + "\n\n-", "line 14"),
        (grid(REAL).replace("-", "'", 1), "line 1"),
        ("BH(4,8)\n0 0 0 0\n0 1 2 3\n0 2 0 2\n0 3 2 1", "root of unity of order 8"),
        ("# BH(2,4)\n0 0\n0 1", "--entries exponents or --entries binary"),
        ("H = eye(2) + [0 1; -1 0]", "nothing is evaluated"),
        ("H = -matrix([[1, 1], [1, -1]])", "nothing is evaluated"),
        ("H = [1 1; -1 1]';", "nothing is evaluated"),
        ("0 0\n0 5", "line 2: '5'"),
        ("1 j\nj 1", r"--entries paper \(j = -i\) or --entries values"),
        (str(np.ones((40, 40), int)), "Print it whole"),
        ("Matrix(2, 8, [" + "1, " * 15 + "1])", "not a square matrix"),
        (grid(REAL) + "\n/* " + grid(REAL), "line 13: this comment is never closed"),
        ("", "holds no matrix"),
        ("Just words.", "holds no matrix"),
        (b"PK\x03\x04\x14\x00\x06\x00\x08\x01\x02\x03\x21\x07", "not a text file"),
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
