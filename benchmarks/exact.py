"""The exact check: by pairs against BLAS, and from structure against the default check."""

from pathlib import Path

import numpy as np
from scipy.linalg import blas

import distrib
from benchmarks.measure import Row, agree, command, cores, timed
from distrib._compute.check import structure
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
    """A matrix without structure, so that all pairs of rows are compared."""
    matrix = distrib.build("half_paley(32251)", folder / "s", share=False)
    looking, found = timed(lambda: structure.guess(matrix._term.node))
    h = _entries(matrix, np.complex64)
    with cores(2):
        command("check", "half_paley(4507)", "--exact")  # compiles, if this is the first run
        ours, (_, report) = timed(lambda: command("check", folder / "s", "--exact", "--json"), 3)
        other = h.conj().T
        tenth, gram = timed(lambda: h[: len(h) // 10] @ other)
    theirs = 10 * tenth  # every row costs the same
    agree(report["orthogonal"] and _is_scalar(gram), "order 16,126")
    agree(found is None and report["proof"] == "pairs", "the method")
    yield Row(
        "`check --exact` by pairs, stored `half_paley(32251)`, whole command",
        f"{ours:.1f} s",
        f"`H @ H.conj().T` {theirs:.0f} s, from a tenth of the rows",
        theirs / ours,
        "≥ 45" if WIDE else "≥ 30",
    )
    work = "Looking in vain for its structure"
    yield Row(
        work, f"{looking:.3f} s", f"the command {ours:.1f} s", 100 * looking / ours, "≤ 5", "%"
    )


def proofs(folder):
    store = folder / "regular(7, 2), stored"
    distrib.build("regular(7, 2)", store, share=False)
    recipes = "regular(7, 2)", "regular(3, 5)", "biregular(3, 3)", "cod(5, 2)", "twin_excess(9)"
    for target in [store, *recipes, "skew_regular(317)"]:
        is_developed = target == "skew_regular(317)"
        runs = [(), ("--exact",)] * (1 if target == "regular(3, 5)" else 3)
        with cores(2):
            results = [command("check", target, *flags, "--json") for flags in runs]
        plain, exact = (min(seconds for seconds, _ in results[k::2]) for k in (0, 1))
        report = results[1][1]
        agree(report["ok"] and report["proof"] != "pairs", target)
        yield Row(
            f"`check --exact` from {report['proof']}, `{Path(target).name}`",
            f"{exact:.1f} s",
            f"`check` {plain:.1f} s",
            exact / plain,
            "≤ 4" if is_developed else "≤ 2",
        )
