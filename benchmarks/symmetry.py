"""Classifying, and searching with symmetry, as whole commands on scrambled copies."""

import itertools
import json
import subprocess
import sys

import numpy as np

import distrib
from benchmarks.measure import Row, agree, command, cores, timed

RNG = np.random.default_rng(0)
KNOWN = {  # the paper's values, and bounds that are known to be met
    **{f"high_excess({p})": 8 * p * (1 + p * p) for p in (5, 7, 9, 11, 13)},
    "paley2(49)": 1000,
    "paley1(83)": 756,
    "paley1(443)": 9324,
}


def _scrambled(matrix):
    x = np.asarray(matrix, np.int8)
    rows, columns = RNG.choice(np.int8([1, -1]), (2, len(x)))
    return rows[:, None] * x[RNG.permutation(len(x))][:, RNG.permutation(len(x))] * columns


def _order_28(count):
    """Goethals and Seidel's array of random quadruples whose autocorrelations cancel."""
    rows = np.array(list(itertools.product([1, -1], repeat=7)))
    shifts = np.stack([(rows * np.roll(rows, k, 1)).sum(axis=1) for k in (1, 2, 3)], axis=1)
    fours = RNG.integers(len(rows), size=(1000 * count, 4))
    chosen = fours[~shifts[fours].sum(axis=1).any(axis=1)][:count]
    return [distrib.goethals_seidel(*rows[four]) for four in chosen]


def _classify(folder, work, matrices, allowed):
    """Each matrix is given twice, so each class must hold it and its twin."""
    path = folder / "matrices.txt"
    copies = (_scrambled(x) for x in matrices for _ in range(2))
    lines = ("\n".join("".join(row) for row in np.where(x > 0, "+", "-")) for x in copies)
    path.write_text("\n\n".join(lines))
    words = [sys.executable, "-m", "distrib", "classify", path, "--json"]
    seconds, out = timed(lambda: subprocess.check_output(words, text=True))
    classes = [json.loads(line)["class"] for line in out.splitlines()]
    agree(len(classes) == 2 * len(matrices) and classes[::2] == classes[1::2], work)
    baseline = "1 class" if max(classes) == 1 else f"{max(classes)} classes"
    return Row(f"`classify`, {work}", f"{seconds:.1f} s", baseline, seconds, f"≤ {allowed}", " s")


def classes(folder):
    with cores(2):
        command("classify", "paley1(11)", "paley2(5)")  # compiles, if this is the first run
        yield _classify(folder, "500 matrices of order 28", _order_28(250), 30)
        for order, allowed in [(428, 20), (668, 90)]:
            yield _classify(folder, f"a pair of order {order}", [distrib.hadamard(order)], allowed)


def excess(folder):
    with cores(2):
        for recipe, known in KNOWN.items():
            np.save(folder / "x.npy", _scrambled(distrib.open(recipe)))
            seconds, found = command("maximize", folder / "x.npy", "--time", "15s", "--json")
            ours = f"{found['maximum_excess']:,} in {seconds:.0f} s"
            work = f"`maximize --time 15s`, `{recipe}`"
            yield Row(work, ours, f"{known:,}", found["maximum_excess"] / known, "≥ 1")


def switchings(folder):
    """Here the copies are scrambled alike on both sides, which keeps the row sums within reach."""
    with cores(2):
        for p, sums in [(7, "5+5i, -5-5i"), (13, "1-13i")]:
            x = np.asarray(distrib.skew_regular(p))
            order, v = RNG.permutation(len(x)), RNG.choice([1, 1j, -1, -1j], len(x))
            np.save(folder / "x.npy", v[:, None] * x[order][:, order] * v.conj())
            seconds, found = command("switch", folder / "x.npy", "--row-sums", sums, "--json")
            agree(found["found"], sums)
            work = f"`switch --row-sums '{sums}'`, `skew_regular({p})`"
            yield Row(work, "found", "", seconds, "≤ 20", " s")
