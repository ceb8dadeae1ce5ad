"""Lists in program text: the whole expression is understood, or the file is refused."""

from pathlib import Path

import numpy as np
import pytest
import reference
from helpers import cli, scrambled
from hypothesis import given, settings
from hypothesis import strategies as st
from notations import COMPLEX, REAL, flat, grid, nested, read

import distrib

H = scrambled(reference.paley1(3), 1).astype(int)
LISTS = {"L": nested(H), "M": f"[{grid(H, end='; ')}]", "B": nested(H, brackets="{}")}
LISTS |= {"E": f"[{grid(H, ' ', '0 1', end='; ')}]", "F": flat(H)}
LISTS |= {"T": "\\begin{pmatrix}" + grid(H, "&", end="\\\\\n") + "\\end{pmatrix}"}


def spelt(text):
    for key, value in LISTS.items():
        text = text.replace(f"<{key}>", value)
    return text


UNDERSTOOD = {
    "H = np.array(<L>, dtype=np.int8)": 1,
    "H = np.asarray(<L>).astype(float)": 1,
    "H: NDArray = jnp.array(<L>)": 1,
    "def f():\n    return torch.FloatTensor(\n        <L>\n    ).to(device)": 1,
    "self.h = torch.tensor(<L>, dtype=torch.float16, device='cuda:0') / 2": 1,
    "H = np.matrix('" + grid(H, end="; ") + "')": 1,
    "H = json.loads('<L>')": 1,
    "H = [" + grid(H, ", ", row="array([{}])", end=", ") + "]": 1,
    "H = -matrix(ZZ, <L>)": -1,
    "H = MatrixSpace(ZZ, 4)(<L>)": 1,
    "n = 4\nH = matrix(QQ, n, n, [<F>]) / sqrt(n)": 1,
    "H = 1j * np.array(<L>)": 1j,
    "H = np.array(<L>) * -1j / np.sqrt(4)": -1j,
    "H = 2 ** -1 * np.array(<L>)  # scaled": 1,
    "s = 1/sqrt(4);\nH = s * <M>;": 1,
    "H = 0.5*<M>;  % 4 x 4": 1,
    "H = <M> ./ 2": 1,
    "H = ...\n  int8(<M>);": 1,
    "H = Int8<M>": 1,
    "H = <L>\nH = ones(4)": 1,
    "H = <L>\nH = None\nH[0][0] = 0": 1,
    "let h = array!<L>.mapv(|v| v as f32);": 1,
    "H = tf.cast(<L>, tf.float32)": 1,
    "H = convert(Matrix{Float64}, <M>)": 1,
    "H = Float64.(<M>)": 1,
    "H = N[<B>]": 1,
    "H = torch.tensor(<L>).long()": 1,
    "H = matrix(ZZ, <L>).change_ring(QQ)": 1,
    "H = pi * <E>": 1,
    "H = im * <M>": 1j,
    "H := E(4)^3 *\n <L>;;": -1j,
    "r := rec(order := 4, mat := <L>);": 1,
    "H = 1/Sqrt[4] <B> // MatrixForm": 1,
    "H = -I <B>;": -1j,
    "MatrixForm[<B>]": 1,
    "int main() {\n  for (i = 0; i < 4; i++) { n++; }\n  int h[4][4] = <B>;\n}": 1,
    "int[][] h = new int[][] <B>;": 1,
    "let h = vec!<L>;": 1,
    "KNOWN = {4: <L>, 'sizes': [12, 20]}": 1,
    "The matrix <L> is Hadamard.": 1,
    "1. <L>": 1,
    "H = exp(1i*pi*<E>)": 1,
    "H = exp(<E> * 2*pi*j/2) / 2": 1,
    "H = (-1).^<E>": 1,
    "H = exp.(im*π*<E>)": 1,
    "L{1} = <E>;\nH = exp(2i*pi*L{k}/2);": 1,
    "H = <L>\nH = np.array(H)\nG = H @ H.T\nassert H[0, 0] == 1\nprint(H.sum())": 1,
    "H = <M>\n[m, n] = size(H);\nx = [1, -1, 1, -1];\nG = H; G(1, 1) = 0;": 1,
    "H <- rbind(" + grid(H, ",", row="c({})", end=",") + ")\nrownames(H) <- NULL": 1,
    "$H = \\frac{1}{\\sqrt{4}}\n<T>.$": 1,
    "H = torch.tensor(<L>)\nH.requires_grad_(False)\nH.flags.writeable = False": 1,
    "self.H = nn.Parameter(torch.tensor(<L>), requires_grad=False)": 1,
    'H := <L>;\nif H = TransposedMat(H) then Print("sym"); fi;': 1,
    "H = <M>; % note: H(1, 1) = 0 spoils it": 1,
    "H = @SMatrix <M>": 1,
    "const H: [[i8; 4]; 4] = <L>;": 1,
    "The matrix `<L>` is Hadamard.": 1,
    "matrix:\n" + grid(H, ", ", row="  - [{}]"): 1,
    "$H = <T> \\in \\mathbb{R}^{4\\times4}$, and $H = H^T$": 1,
    "$<T> = A \\otimes B$": 1,
    "\\begin{tabular}{cccc}A&B&C&D\\\\\\midrule\n"
    + grid(H, "&", end="\\\\\n")
    + "\\\\\\bottomrule\\end{tabular}": 1,
    "\\[ H = -\\tfrac12 <T>, \\quad n = 4 \\]": -1,
    "\\begin{equation}\nH = i\\,<T>\n\\label{h}\n\\end{equation}": 1j,
}
REFUSED = {
    "H = kron(ones(2), <M>);": "line 1: 'kron'",
    "x = 1\nH = np.kron(\n  A,\n  b=<L>)": "line 2: 'kron'",
    "H = <M>.^2": r"line 1: '\.\^'",
    "H = <M>^2": r"'\^'",
    "let h = array!<L>.mapv(|v| v as u8);": "changed by the type",
    "let h = array!<L>.mapv(|v| -v as f32);": "touches",
    "let h = array!<L>.mapv(|v| v * v);": "touches",
    "H = <L>\nif (x) H[0][0] = -1;": "changes the matrix",
    "H = 2^<E>": r"'\^'",
    "H = <M>'": '"\'"',
    "H = <M> + 1": r"'\+'",
    "H = eye(4) - <M>": "'-'",
    "H = <M> * <M>": r"'\*'",
    "H = A * <M>": r"'\*'",
    "H = 1 ./ <M>": r"'\./'",
    "H = np.array(<L>).T": r"line 4: '\.T'",
    "H = np.array(<L>) % 2": "line 4: '%'",
    "H = np.array(<L>) // 2": "line 4: '//'",
    "H = np.array(<L>) @ A": "line 4: '@'",
    "H = np.array(<L>) > 0": "line 4: '>'",
    "H = (np.array(<L>)\n  .cumsum(0))": r"line 5: '\.cumsum'",
    "H = np.array(<L>) \\\n  + 1": r"line 5: '\+'",
    "H = <M> ...\n  .* A;": r"line 2: '\.\*'",
    "H := <L>\n  * A;": r"line 5: '\*'",
    "H := A +\n  <L>;": r"line 1: '\+'",
    "H := <L> mod 3;": "'mod'",
    "H = <L>[::-1]": "touches",
    "H = <L> if flag else None": "'if'",
    "H = [[abs(x) for x in row] for row in <L>]": "touches",
    "H = 2 * <L>": "repeat it",
    "H += <L>": r"'\+='",
    "H[:4, :4] = <L>": "only a part",
    "H = [<M>, <M>]": "join several",
    "H = np.block([[<L>, <L>]])": "'block'",
    "H = np.array(<L>, dtype=np.uint8)": "changed by the type",
    "H = (np.array(<L>) / 2).astype(int)": "changed by the type",
    "H := Matrix(<L>, shape = symmetric);": "'shape'",
    "H = matrix(ZZ, 3, 3, <L>)": "not a square matrix",
    "H <- t(matrix(c(<F>), 4))": "'t'",
    "H <- matrix(c(<F>), 4) %*% A": "'%",
    "H = <B> // Transpose": "'//'",
    "H = Abs[<B>]": "'Abs'",
    "H = A . <B>": "touches",
    "H = expm(1i*pi*<E>)": "'expm'",
    "H = exp(2i*pi*<E>/3)": "order 3",
    "H = exp(<E>)": "not ±1 or ±i",
    "H = <L>\nH[0][0] *= -1": "line 5: an assignment to H",
    "H = <L>\nH %= 2": "line 5",
    "H = <L>\nH.T[0] = 1": "line 5",
    "H = <L>\nH[0] = H[1] = [1, 1, 1, 1]": "line 5",
    "H = <M>; H(1, :) = -H(1, :);": "line 1: an assignment",
    "H = <M>\nfor k = 1:4, H(k, k) = 0; end": "line 2",
    "H := <L>;\nH[1][1] := 0;": "line 5",
    "H = <B>;\nH[[1, 1]] = 0": "line 5",
    "H <- matrix(c(<F>), 4)\ndiag(H) <- 0": "line 5",
    "int h[4][4] = <B>;\nvoid f() { h[0][0]++; }": "line 5",
    "for i = 1:3\nend\nH = [1 i; i 1]": "'i' is given a value on line 1",
    "a, b = phases()\nH = [[a, b], [-b, a]]": "'a' is given a value on line 1",
    "1 1 1\n1 a b\n1 b a\nwhere a = exp(2 pi i/3)": "'a' is given a value",
    "1 1 1\n1 w v\n1 v w": "'w' stands among numbers",
    **{
        f"H = <M>\n{change}": "changes the matrix"
        for change in [
            *("fprintf('%d', 3); H(2,2) = 1;", "disp('#1'); H(2,2) = 1;", "H[k % 2, 1] = 1"),
            *("n = 4 // 2; H[1,1] = 1", "if k % 2: H[1,1] = 1", "H[x %in% y, 2] <- 1"),
            *("[H, R] = qr(H);", "H, n = np.abs(H), 2", "H = H /. -1 -> 1", "H[\n1, 1\n] = 1"),
            *(
                "1 -> H[2,2]",
                "abs(H) -> H",
                "H %<>% abs",
                "H[2,2] +:= 2;",
                "H++;",
                "f(); ++H[1][1];",
            ),
            *("H[1][1] <<= 1;", "H(H == -1) = 0;", "H *= 0", "H = H * A", "H = H'", "H = H + 1"),
        ]
    },
    "sage: H = matrix(<L>)\nsage: H[1, 1] = 1": "line 5",
    "s = 1\ns, t = 0, 1\nH = s * np.array(<L>)": "touches",
    "H = np.array(<L>)\nH = H.astype(np.uint8)": "changed by the type",
    "H = np.array([[1, 1j], [1j, 1]], dtype=float)": "changed by the type",
    "F = GF(2)\nH = matrix(F, <L>)": "changed by the type",
    "unsigned char H[4][4] = <B>;": "changed by the type",
    "int H[2][2] = {{1/2, 1/2}, {1/2, -1/2}};": "changed by the type",
    "int H[8][8] = <B>;": "shape 8 x 8",
    "K<i> := CyclotomicField(8);\nH := Matrix(K, [[1, i], [i, 1]]);": "'i' is given a value",
    "D = [a b; -b' a'];": "not an entry",
    "H = 2.^<E>": "exponent of a real number",
    "1,1\n1,-1\n1,NA": "line 3",
    "\\[ H &= <T> \\nonumber \\\\\n &\\quad + I \\]": r"'\+'",
    "\\[ H = I + \\\\\n <T> \\]": r"'\+'",
    "H = <B>.<B>": r"'\.' touches",
    "$<T> \\circ J$": "'circ' touches",
    "$<T>^2$": r"'\^'",
    "$I + <T>$": r"'\+'",
    "\\[ <T>\n\\otimes <T> \\]": "otimes",
}


@pytest.mark.parametrize("text", UNDERSTOOD)
def test_what_is_understood(text):
    np.testing.assert_equal(read(spelt(text)), [UNDERSTOOD[text] * H])


@pytest.mark.parametrize("text", REFUSED)
def test_what_is_refused_by_line_and_operator(text):
    with pytest.raises(distrib.InputError, match=REFUSED[text]):
        read(spelt(text))


USES = [
    *("H = -H", "H /= 2", "H = H / np.sqrt(n)", "H = H / len(H) ** 0.5", "H *= 1j", "H = array(H)"),
    *("H.reverse()", "H.neg_()", "np.fill_diagonal(H, 0)", "np.abs(H, out=H)", "spoil(H)"),
    *("G = H; G[0, 0] = 0", "for row in H: row[0] = 1", "x = H[0]", "x = H[:, 0]", "H.flat = 1"),
]


@pytest.mark.parametrize("use", USES)
@pytest.mark.parametrize("path", ["m.py", "m.txt"])
def test_any_other_use_of_its_name_is_noted_with_its_line(use, path):
    Path(path).write_text(f"H = {H.tolist()}\nx = H[0][1] + H[1, 0]\n{use}\n")
    np.testing.assert_equal(np.asarray(distrib.open(path)), H)
    assert distrib.check(path).notes == ("read with the list as written, though line 3 uses H",)


@pytest.mark.parametrize(
    ("code", "outcome"),
    [
        ("def f(H):\n    H[0][0] = 0", "plain"),
        ("def f():\n    H = 3\n    return H", "plain"),
        ("def f():\n    x = [H for H in range(3)]\n    H[0][0] = 0", "refused"),
        ("text = 'H[0][0] = 0'  # H = 0", "plain"),
        ("def f():\n    return H", "noted"),
        ("def f():\n    H[0][0] = 0", "refused"),
        ("def f():\n    global H\n    H = 3", "plain"),
    ],
)
@pytest.mark.parametrize("is_above", [False, True])
def test_a_name_in_python_has_its_true_scope(code, outcome, is_above):
    lines = [f"H = {H.tolist()}", code]
    Path("m.py").write_text("\n".join(lines[::-1] if is_above else lines))
    if outcome == "refused":
        assert "changes the matrix" in cli("check", "m.py", status=2).err
    else:
        assert bool(distrib.check("m.py").notes) == (outcome == "noted")


@pytest.mark.parametrize(
    ("path", "text", "by_columns"),
    [
        ("m.py", "H = np.array([<F>]).reshape(4, 4)", False),
        ("m.py", "H = np.reshape([<F>], (4, -1), order='F')", True),
        ("m.py", "v = [<F>]\nH = torch.tensor(v).view(4, 4)", False),
        ("m.m", "H = reshape([<F>], 4, 4);", True),
        ("m.R", "H <- matrix(data = c(<F>), nrow = 4)", True),
        ("m.c", "int h[4][4] = {<F>};", False),
        ("m.jl", "H = [" + grid(H, ",", row="[{}]", end=" ") + "]", True),
        ("m.json", '{"shape": [4, 4], "values": [<F>]}', False),
    ],
)
def test_a_list_is_filled_as_its_language_fills_it(path, text, by_columns):
    Path(path).write_text(spelt(text.replace("<F>", ", ".join(map(str, H.ravel())))))
    np.testing.assert_equal(np.asarray(distrib.open(path)), H.T if by_columns else H)


@pytest.mark.parametrize(
    "other",
    [
        "sobel = [[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]]",
        "steps = [(0, 1), (1, 0), (0, -1), (-1, 0)]",
        "y = np.pad(x, [[0, 1], [1, 0]])",
        "plot([-1, 1], [1, -1])",
        "dims = [[2, 2], [2, 2]]",
        "v = [1, 1, 1, 1, -1, 1, 1, 1, -1]",
        "# G = [[1, 1], [1, -1]]",
    ],
)
def test_what_is_like_a_matrix_and_is_not_checked_is_named(other):
    Path("m.py").write_text(f"H = {H.tolist()}\n{other}\n")
    (note,) = distrib.check("m.py").notes
    assert "skipped at line 2" in note


def test_a_module_of_a_dozen_matrices():
    matrices = [scrambled(reference.paley1(q), q).astype(int) for q in (3, 7, 11, 19) * 3]
    text = """import torch, math
SIZES = [
    172, 156,
    140, 108,
]
PAIRS = [(12, 11), (20, 19), (28, 27)]

def double(H):
    H = torch.cat([torch.cat([H, H], 1), torch.cat([H, -H], 1)])  # (1, 1; 1, -1)
    return np.block([[H, H], [H, -H]]) / math.sqrt(2)

def apply(x, n):
    \"\"\"Take x (any shape; 2D at least) to H x.\"\"\"
    if n % 12 == 0:
        out = x.view(-1, n // 2, 2, 1).clone()
        out[:, :, 0, :] = x[:, :, 0, :] + x[:, :, 1, :]
    for a, b in [(x, y), (y, x)]:
        out = out.permute(0, 1, 3, 2)
    return out
"""
    for k, x in enumerate(matrices):
        body = f"return torch.FloatTensor({nested(x, '+1 -1')})"
        text += f"\ndef get_{k}():\n    " + (body if k % 2 else f"H = {nested(x)}\n    return H")
        text += f"\n\ndef use_{k}(x):\n    H = x.T\n    H[0, 0] = 1\n"
    np.testing.assert_equal(read(text), matrices)


def test_a_verdict_names_what_was_not_taken_as_written():
    for text, words in [("1 1\n1 0", "0 → -1"), ("0 0\n0 2", "exponents"), ("1 1\n1 -1", "")]:
        read(text)
        verdict = cli("check", "m.txt").out.splitlines()[-2]
        assert verdict.startswith("ok: Hadamard matrix")
        assert (words in verdict, "read with" in verdict) == (True, bool(words))
    read("1 1\n1 0")
    assert "0 → -1" in cli("check", 'kron(file("m.txt"), sylvester(1))').out.splitlines()[-2]


LITERALS = [
    nested,
    lambda x: f"np.array({nested(x, '1 -1 1j -1j 0')})",
    lambda x: f"[{grid(x, end='; ')}]",
    lambda x: f"[\n{grid(x, ', ')}\n]",
    lambda x: nested(x, "1 -1 I -I 0", "{}"),
    lambda x: f"Matrix(K, {len(x)}, {len(x)}, [{flat(x)}])",
    lambda x: f"rbind({grid(x, ',', row='c({})', end=', ')})",
]
OPERATORS = [
    *(f"{name}(X)" for name in ["abs", "inv", "np.linalg.inv", "conj", "fliplr", "sign", "f"]),
    *(f"X {sign} A" for sign in ["+", "-", "*", ".*", "/", "\\", "@", "&", "|", "<", "**"]),
    *(f"A {sign} X" for sign in ["+", "-", "*", "/", "^", "@", "⊗", "×", "and", "mod", "%*%"]),
    *(
        "kron(X, A)",
        "X'",
        "X.'",
        "X.T",
        "X^2",
        "X²",
        "X + 1",
        "X == 1",
        "~X",
        "not(X)",
        "X[0]",
        "X(2:end, :)",
    ),
    *("X.dot(A)", "A.dot(X)", "[X; X]", "X**-1", "Transpose[X]", "X ./ A", "1 - X", "sqrt(X)"),
]


@settings(max_examples=600)
@given(
    st.sampled_from([H, REAL, COMPLEX]),
    st.sampled_from(LITERALS),
    st.lists(st.sampled_from(OPERATORS), min_size=1, max_size=2),
    st.sampled_from(["X", "H = X", "H := X;", "H <- X", "return X", "f = 2;\nH = (X);\ng = 3;"]),
    st.sampled_from(["X", "(X)", "array(X)", "-(X)"]),
)
def test_a_list_under_any_operator_is_refused(x, literal, operators, statement, outer):
    text = literal(x)
    np.testing.assert_equal(read(statement.replace("X", text)), [x])
    if statement == "X" and outer == "X" and " X" in operators[-1]:
        statement = "H = X"  # words before a list are its title
    for operator in [*operators, outer, statement]:
        text = operator.replace("X", text)
    with pytest.raises(distrib.InputError):
        read(text)


def test_an_order_of_filling_that_is_not_spelt_out_is_refused():
    Path("m.R").write_text("H <- matrix(c(1, 1, -1, 1), 2, 2, byrow = across)")
    assert "byrow" in cli("check", "m.R", status=2).err


@pytest.mark.parametrize("name", ["m.py", "m.m", "m.txt"])
def test_code_past_the_limit_on_tokens_is_refused(monkeypatch, name):
    monkeypatch.setattr("distrib._base.limits.TEXT_TOKENS", 1000)
    Path(name).write_text("import numpy\nH = [[1, 1], [1, -1]]\n" + "x = y + z\n" * 300)
    with pytest.raises(distrib.InputError, match="more than 1,000 words"):
        distrib.open(name)
