"""The exact check: by pairs against BLAS, and from structure against the default check."""

import subprocess
import sys
from functools import partial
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
    structure.guess(distrib.build("half_paley(4099)", folder / "warm")._term.node)  # to compile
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


FROM_BLOCKS = "regular(7, 2)", "regular(3, 5)", "biregular(3, 3)", "cod(5, 2)", "twin_excess(9)"
FROM_TRANSLATIONS = (
    *("skew_regular(317)", "high_excess(121)", "high_excess(317)", "cod4(173)"),
    *("skew_biregular(173)", "regular_double(173)", "paley2(30013)", "cooper_wallis(16385, 1)"),
)
LONG = "regular(3, 5)", "high_excess(317)"


def proofs(folder):
    store = folder / "regular(7, 2), stored"
    distrib.build("regular(7, 2)", store, share=False)
    yield from _against_default([store, *FROM_BLOCKS], "≤ 2")


def translations(_):
    yield from _against_default(FROM_TRANSLATIONS, "≤ 4")


def symbolic(folder):
    """The proof from the construction, and the verifier on each kind of certificate."""

    def least(*arguments):
        return min(command("check", *arguments)[0] for _ in range(5))

    small, huge = least("regular(3, 1)"), least("regular(3, 15)", "--symbolic")
    work = "`check --symbolic` of `regular(3, 15)`"
    yield Row(work, f"{huge:.2f} s", f"`check 'regular(3, 1)'` {small:.2f} s", huge / small, "≤ 2")
    store, certificate = folder / "s", folder / "c.json"
    distrib.build("regular(7, 3)", store)
    for target, method, *stored in [
        ("regular(3, 15)", "--symbolic"),
        ("regular(7, 3)", "--symbolic", store),
        ("high_excess(121)", "--exact"),
        ("high_excess(317)", "--exact"),
    ]:
        proving, _ = command("check", target, method, "--certificate", certificate, "--overwrite")
        words = [
            sys.executable,
            Path(distrib.__file__).with_name("verify.py"),
            certificate,
            *stored,
        ]
        seconds, _ = timed(partial(subprocess.run, words, check=True, capture_output=True))
        work = f"`verify.py` for `{target}`, from {certificate.stat().st_size:,} bytes"
        if stored:
            work += ", with its store"
        yield Row(work, f"{seconds:.1f} s", f"the check {proving:.1f} s", seconds / proving)


def _against_default(targets, bound):
    for target in targets:
        runs = [(), ("--exact",)] * (1 if target in LONG else 3)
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
            bound,
        )
