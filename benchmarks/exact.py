"""The exact check against BLAS."""

import numpy as np
from scipy.linalg import blas

import distrib
from benchmarks.measure import Row, agree, command, cores, timed
from distrib._compute.check.exact import Panels
from distrib._kernels.simd import cpu_has
from distrib._matrices.node import Dense

WIDE = cpu_has("avx512f")  # the targets are lower with AVX2 alone


def _entries(matrix, dtype):
    out = np.empty(matrix.shape, dtype)
    for start in range(0, matrix.order, 1024):
        out[start : start + 1024] = matrix[start : start + 1024]
    return out


def _is_scalar(gram):
    return np.count_nonzero(gram) == len(gram) and (gram.diagonal() == gram.shape[1]).all()


def _kernel(recipe, name, dtype, target):
    matrix = distrib.open(recipe)
    n, h = matrix.order, _entries(matrix, dtype)
    panels = Panels(Dense(matrix._term.node.window(0, 0, n, n)), n)
    with cores(1):
        ours, failures = timed(lambda: list(panels.compare(range(1), {0: n})), 5)
        theirs, gram = timed(lambda: getattr(blas, name)(1, h.T, trans=2), 2)
    agree(not failures and _is_scalar(gram), recipe)
    return Row(
        f"Exact kernel with packing, one core, `{recipe}`, order {n:,}",
        f"{ours:.2f} s",
        f"`{name}` {theirs:.1f} s",
        theirs / ours,
        target,
    )


def kernel(_):
    yield _kernel("regular(3, 3)", "cherk", np.complex64, "≥ 25" if WIDE else "≥ 15")
    yield _kernel("paley1(7283)", "ssyrk", np.float32, "≥ 15" if WIDE else "≥ 10")


def whole(folder):
    h = _entries(distrib.build("regular(5, 2)", folder / "s"), np.complex64)
    with cores(2):
        command("check", "regular(3, 1)", "--exact")  # compiles, if this is the first run
        ours, report = command("check", folder / "s", "--exact", "--json")
        other = h.conj().T
        tenth, gram = timed(lambda: h[: len(h) // 10] @ other)
    theirs = 10 * tenth  # every row costs the same
    agree(report["orthogonal"] and _is_scalar(gram), "order 16,250")
    yield Row(
        "`check --exact`, stored order 16,250, whole command",
        f"{ours:.1f} s",
        f"`H @ H.conj().T` {theirs:.0f} s, from a tenth of the rows",
        theirs / ours,
        "≥ 45" if WIDE else "≥ 25",
    )
