"""The 4-profile, bliss's process, and the subgroups that searches use."""

import itertools
import subprocess
import sys

import numpy as np
import psutil
import pytest
import reference
from helpers import entries_of, is_gone, scrambled, wait_for

import distrib
from distrib._clusters.resources import Resources
from distrib._engine.runner import Runner
from distrib._matrices import codes
from distrib._searches.symmetry import bliss, graph, profile
from distrib._searches.symmetry.finder import GroupFinder
from distrib._searches.symmetry.group import collapse

ALPHABETS = [[1, -1], [1, 1j, -1, -1j], [0, 1, -1], [0, 1, 1j, -1, -1j]]


def checksums(x):
    return profile.checksums([entries_of(x)], Runner())[0]


@pytest.mark.parametrize(
    "recipe",
    [
        "kron(paley1(3), paley_conference(5))",
        "skew_biregular(3)",
        "paley2(13)",
        "half_paley(27)",
        "hadamard(36, skew=True)",
    ],
)
def test_pairs_share_a_checksum_just_where_they_share_their_counts(recipe):
    x = scrambled(distrib.open(recipe), 0)
    counts, found = reference.four_profile(x), checksums(x)
    both = {(values, found[pair]) for pair, values in counts.items()}
    assert len(both) == len(set(counts.values())) == len({checksum for _, checksum in both}) > 1


@pytest.mark.parametrize("values", ALPHABETS)
@pytest.mark.parametrize("order", [3, 33, 70])
def test_the_profile_follows_the_rows_and_sees_one_entry(values, order):
    rng = np.random.default_rng(order)
    x, rows = rng.choice(values, (order, order)), rng.permutation(order)
    x[0, :] = x[:, 0] = 1
    left, right = rng.choice([u for u in values if u], (2, order))
    moved = left[:, None] * x[rows][:, rng.permutation(order)] * right
    np.testing.assert_array_equal(checksums(moved), checksums(x)[np.ix_(rows, rows)])
    x[0, 0] = -1
    assert (profile.digest(checksums(x)) == profile.digest(checksums(moved))) == (order < 4)


def test_the_profile_in_pieces_on_workers(monkeypatch):
    matrices = [entries_of(f"published({n})")[:90, :90] for n in (92, 116)]
    whole = [profile.checksums_here(x, lambda: False) for x in matrices]
    monkeypatch.setattr(profile, "_PIECE_SECONDS", 1e-5)
    assert profile.Profiles(matrices).pieces > 100
    runner = Resources(workers=2).runner()
    try:
        np.testing.assert_array_equal(profile.checksums(matrices, runner), whole)
    finally:
        runner.close()


def is_searcher(process):
    try:
        return "bliss_process" in " ".join(process.cmdline())
    except psutil.NoSuchProcess:
        return False


def searchers(process):
    return [x for x in process.children() if is_searcher(x)]


def test_a_search_that_is_stopped_leaves_no_process():
    hard, easy = (graph.of_matrix(entries_of(f"hadamard({n})"), 2) for n in (428, 12))
    solver = bliss.Bliss()
    assert solver.ask(hard, ["count"], bliss.after(0.5)) == {}
    assert not searchers(psutil.Process())
    assert solver.ask(easy, ["count"], lambda: False) == {"count": 190080}
    wait_for(lambda: not searchers(psutil.Process()))  # it is kept a moment for the next graph


def test_a_search_ends_with_a_parent_that_is_killed():
    program = (
        "import distrib; from distrib._searches.symmetry import bliss, graph; "
        "x = distrib.hadamard(428)._term.node.window(0, 0, 428, 428); "
        "bliss.Bliss().ask(graph.of_matrix(x, 2), ['count'], lambda: False)"
    )
    with subprocess.Popen([sys.executable, "-c", program]) as parent:
        try:
            (child,) = wait_for(lambda: searchers(psutil.Process(parent.pid)))
            wait_for(lambda: child.cpu_times().user > 1)
        finally:
            parent.kill()
    assert wait_for(lambda: is_gone(child))


@pytest.mark.parametrize("switching", [False, True])
@pytest.mark.parametrize("recipe", ["paley1(19)", "skew_regular(5)", "paley_conference(9)"])
def test_a_collapsed_matrix_has_the_row_sums_of_the_whole(recipe, switching):
    x, rng = np.asarray(distrib.open(recipe)), np.random.default_rng(0)
    entries = entries_of(x)
    finder = GroupFinder(entries, graph.unit_count(entries), 600, switching=switching)
    finder.run()
    drawn = list(filter(None, itertools.islice(finder.group.subgroups(rng), 300)))
    assert len({len(rows) for rows, _ in drawn}) > 2
    for rows, columns in drawn:
        down, across = (rng.integers(4, size=len(side)) for side in (rows, columns))
        left, right = codes.UNITS[rows.lift(down)], codes.UNITS[columns.lift(across)].conj()
        small = codes.UNITS[down] * (collapse(entries, rows, columns) @ codes.UNITS[across].conj())
        np.testing.assert_array_equal(left * (x @ right), small[rows.of])
        if switching:
            np.testing.assert_equal(vars(rows) | {"firsts": 0}, vars(columns) | {"firsts": 0})
