"""Each kernel against its fallback in NumPy, on the calls that real work makes."""

import inspect

import numpy as np
import pytest
import reference
from helpers import scrambled

import distrib
from distrib import _kernels as kernels
from distrib._compute.check import exact
from distrib._kernels import fallbacks
from distrib._kernels.simd import cpu_has
from distrib._matrices import codes
from distrib._matrices.fields import Field
from distrib._searches.symmetry import group, profile

RECIPES = [
    "regular(3, 2)",
    "cod(3, 1)",
    "cod4(5)",
    "paley1(243)",
    "high_excess(5)",
    "hadamard(172)",
    "paley_conference(73)",
    "negate(kron(paley1(3), sylvester(8)))",
]


def with_fallbacks():
    for name in set(kernels.__all__) - (set() if cpu_has("avx2") else {"gram_tables"}):
        module = getattr(kernels, name)
        for key, function in inspect.getmembers(module, lambda x: hasattr(x, "fallback")):
            yield module, key, function


def assert_alike(name, theirs, ours, their_arguments, our_arguments):
    if name == "compare":  # which may name any two wrong rows
        assert (theirs[0] < 0, theirs[0] == theirs[1]) == (ours[0] < 0, ours[0] == ours[1])
        return
    assert theirs == ours, name
    if name == "floats":
        np.testing.assert_allclose(their_arguments[0], our_arguments[0], atol=1e-9)
    elif name != "exhaust":  # which uses its arguments up
        np.testing.assert_array_equal(their_arguments[0], our_arguments[0], name)
    if name in ("signs", "units", "masked", "merged", "sparse"):
        np.testing.assert_equal(their_arguments, our_arguments)


@pytest.fixture
def uncalled(monkeypatch):
    """Make every call of a kernel run its fallback too. Each is struck off once it is called."""
    left = set()

    def both(key, name, kernel):
        def call(*arguments):
            copies = [np.array(x) if isinstance(x, np.ndarray) else x for x in arguments]
            ours, theirs = kernel.fallback(*copies), kernel(*arguments)
            assert_alike(name, theirs, ours, list(arguments), copies)
            left.discard(key)
            return theirs

        return call

    for module, name, kernel in with_fallbacks():
        left.add(key := f"{module.__name__}.{name}")
        monkeypatch.setattr(module, name, both(key, name, kernel))
    return left


def windows_and_checks(rng):
    for recipe in RECIPES:
        node = distrib.open(recipe)._term.node
        for _ in range(5):
            row, column = rng.integers(node.order, size=2).tolist()
            node.window(row, column, node.order - row, node.order - column)
        assert distrib.check(recipe, exact=True).ok
    assert distrib.check(distrib.build("regular(3, 2)", "s", chunk=576)).ok


def wrong_matrices(rng):
    for x in [reference.skew_regular(9), reference.paley1(67), reference.paley_conference(73)]:
        wrong = scrambled(x, 1)
        wrong[tuple(rng.integers(len(x), size=2))] *= -1
        for each in (wrong, np.diag(rng.integers(2, size=len(x))) @ x):
            node = distrib.open(each, entries="values")._term.node
            list(exact.Panels(node, 40).compare(range(3), {codes.ONE: np.count_nonzero(x[0])}))
            distrib.check(each)


def products(rng):
    for dtype, shape in [("f4", (3, 256)), ("f8", (2, 64, 8)), ("c8", (1, 4096))]:
        order = shape[1].bit_length() - 1
        distrib.sylvester(order).transform(rng.normal(size=shape).astype(dtype), 1, normalize=True)
    for dtype in ("f4", "f8", "c16"):
        distrib.walsh(10).transform(rng.normal(size=(3, 1024)).astype(dtype))
        distrib.randomize(distrib.hadamard(768), 1).transform(rng.normal(size=768).astype(dtype))
    distrib.open("s") @ rng.normal(size=810)


def searches(rng):
    for x in [reference.paley1(19), reference.skew_regular(5), reference.paley_conference(37)]:
        entries = distrib.open(scrambled(x, 2))._term.node.whole()
        job = profile.Profiles([entries])
        job.pieces = 3
        job.count_fours(range(3))
    distrib.maximize(rng.choice([1, -1], (13, 13)), exact=True)
    for size in rng.integers(2, 200, 20):
        swaps = [np.arange(size, dtype=np.int32) for _ in range(2)]
        for each in swaps:
            moved = rng.choice(size, size // 2, replace=False)
            each[moved] = rng.permutation(moved)
        group._least(swaps)


def test_fallbacks_give_what_their_kernels_do(uncalled, monkeypatch):
    rng = np.random.default_rng(0)
    for size in (7, 27, 81, 121, 125):
        Field(size).powers()
    for work in (windows_and_checks, wrong_matrices, products, searches):
        work(rng)
    for module in [kernels.gram, kernels.gram_tables] if cpu_has("avx2") else [kernels.gram]:
        monkeypatch.setattr(kernels.gram_tables, "fastest", lambda module=module: module.compare)
        wrong_matrices(rng)
    assert not uncalled


def test_a_kernel_takes_over_from_a_large_call_on_or_once_small_ones_add_up(monkeypatch):
    monkeypatch.setattr(fallbacks, "ALLOWANCE", 3 * fallbacks.LARGEST_CALL)

    def callers(*sizes):
        call = fallbacks.small_work_by(lambda _: "fallback", float)(lambda _: "kernel")
        return list(map(call, sizes))

    assert callers(10, fallbacks.LARGEST_CALL + 1, 10) == ["fallback", "kernel", "kernel"]
    assert callers(*[fallbacks.LARGEST_CALL] * 4) == ["fallback"] * 3 + ["kernel"]


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_the_orbit_of_a_long_cycle_takes_few_sweeps(is_shuffled, monkeypatch):
    size, sweeps, maximum = 2**12, [], np.maximum
    points = np.random.default_rng(0).permutation(size) if is_shuffled else np.arange(size)
    cycle, least = np.empty((2, size), np.int32)
    cycle[points] = np.roll(points, -1)
    monkeypatch.setattr(np, "maximum", lambda *x: sweeps.append(1) or maximum(*x))
    kernels.orbits.least_points.fallback(least, cycle[None])
    assert not least.any()
    assert 0 < len(sweeps) <= 2 * size.bit_length()
