"""Matrices written as people and programs write them. Every sample is made for these tests."""

import io
import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import reference
from helpers import scrambled

import distrib
from distrib import _targets as targets

REAL = scrambled(reference.paley1(11), 0).astype(int)


COMPLEX = reference.skew_regular(3) * reference.skew_regular(3)[3]


WEIGHING = reference.paley_conference(7)


def read(text, **options):
    Path("m.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return [np.asarray(distrib.Matrix(term)) for term in targets.open_all("m.txt", **options)]


def cells(x, words="1 -1 i -i 0"):
    names = dict(zip([1, -1, 1j, -1j, 0], words.split("|" if "|" in words else None), strict=False))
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
    "mathematica floats": lambda x: nested(x, "1.|-1.|0. + 1. I|0. - 1. I|0.", "{}"),
    "matlab literal": lambda x: (
        f"% order {len(x)}\nH = [{grid(x, ' ', '1 -1 1i -1i 0', end='; ')}];"
    ),
    "matlab lines": lambda x: f"H = [ ...\n{grid(x, ', ', '1 -1 1i -1i 0')}\n];",
    "matlab continued": lambda x: (
        "H = [" + grid(x, ", ", end=";\n").replace(", -1, ", ", -1, ...\n") + "];"
    ),
    "matlab print": lambda x: (
        "H =\n\n"
        + grid(x, "   ", "1.0000 + 0.0000i|-1.0000 + 0.0000i|0.0000 + 1.0000i|-0.0000 - 1.0000i|0")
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
    "c": lambda x: f"static const auto h[{len(x)}][{len(x)}] = {nested(x, brackets='{}')}; // end",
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
