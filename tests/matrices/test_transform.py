"""Applying a matrix, against the product with its entries."""

import gc
import pickle
import tracemalloc

import dask.array
import numpy as np
import pytest
import zarr

import distrib
from distrib._families import RECIPES
from distrib._matrices.linear import apply, plan
from distrib._matrices.linear.operator import Operator

RECIPES = [
    *(each.example for each in RECIPES.values()),
    *("sylvester(9)", "kron(sylvester(5), paley1(11))", "kron(paley1(19), sylvester(4))"),
    *("walsh(9)", "kron(walsh(5), paley1(3))", "kron(identity(17), walsh(5))", "identity(40)"),
    *("randomize(sylvester(9), 1)", "randomize(hadamard(384), 2)", "randomize(walsh(6), 3)"),
    *("kron(randomize(sylvester(5), 1), identity(3))", 'kron(circulant("i"), walsh(5))'),
    *("paley1(131)", "paley1(343)", "skew_regular(17)", "regular(3, 2)", "biregular(3, 1)"),
    *("paley_blocks(3, 67)", "half_paley(163)", "cooper_wallis(3, 23)", "published(188)"),
    *("to_real(to_real(skew_regular(5)))", "transpose(high_excess(5))", "hadamard(356, skew=True)"),
    'kron(circulant("i"), to_real(evaluate(cod(3, 1), a=0, b=-1)), circulant("-"))',
    'border(kron(circulant("1101000"), circulant("110")))',
    "evaluate(to_real(kron(cod4(3), sylvester(1))), a=0, b=0, c=0, d=0)",
]


def numeric(recipe):
    matrix = distrib.open(recipe)
    values = dict(zip(matrix.variables, [1, -1, 0, 1], strict=False))
    return distrib.evaluate(matrix, **values) if values else matrix


def random(shape, dtype, seed=0):
    re, im = np.random.default_rng(seed).normal(size=(2, *shape)) * 9
    return (re + 1j * im if np.dtype(dtype).kind == "c" else re).astype(dtype)


def assert_applies(found, h, x, axis):
    wanted = np.moveaxis(np.tensordot(h, x, (1, axis)), 0, axis)
    error = np.finfo(found.dtype).eps if found.dtype.kind in "fc" else 0
    np.testing.assert_allclose(found, wanted, rtol=0, atol=20 * error * np.abs(wanted).max())


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize(("largest", "tiny"), [(1, 2), (2048, 16)], ids=["structure", "arrays"])
def test_every_family_in_every_layout(monkeypatch, recipe, largest, tiny):
    monkeypatch.setattr(apply, "_LARGEST", (largest, largest))
    monkeypatch.setattr(plan, "_TINY", tiny)
    matrix = numeric(recipe)
    h, n = np.asarray(matrix), matrix.order
    for k, (shape, axis, dtype) in enumerate(
        [
            ((n,), 0, "f4"),
            ((7, n), -1, "c8"),
            ((n, 33), 0, "f8"),
            ((3, n, 2), 1, "c16"),
            ((3, n), 1, "f2"),
            ((2, n, 16), -2, "i2"),
        ]
    ):
        monkeypatch.setattr(apply, "_ROOM", [(2**13, 2**13), (n // 3 + 1,) * 2][k % 2])
        x = random(shape, dtype, k)
        before = x.copy()
        assert_applies(matrix.transform(x, axis), h, x, axis)
        np.testing.assert_array_equal(x, before)
    x = random((2, n), "f4")
    assert_applies(matrix.H.transform(x), h.conj().T, x, -1)


@pytest.mark.parametrize(
    ("given", "real", "quaternary", "scaled"),
    [
        ("f2", "f2", "c8", "f2"),
        ("f4", "f4", "c8", "f4"),
        (">f4", "f4", "c8", "f4"),
        ("f8", "f8", "c16", "f8"),
        ("c8", "c8", "c8", "c8"),
        ("i1", "i8", "c16", "f8"),
        ("?", "i8", "c16", "f8"),
    ],
)
def test_types(given, real, quaternary, scaled):
    x, (h, q) = np.arange(20).astype(given), (distrib.paley1(19), distrib.regular_double(3))
    found = h.transform(x), q.transform(x), h.transform(x, normalize=True)
    assert [each.dtype for each in found] == [real, quaternary, scaled]
    for matrix in (h, q):
        np.testing.assert_array_equal(matrix @ x, np.asarray(matrix) @ x, strict=True)
        np.testing.assert_array_equal(matrix.transform(x), matrix @ x)


@pytest.mark.parametrize("recipe", ["hadamard(668)", "regular(3, 1)", "paley_conference(27)"])
def test_the_inverse_and_the_orthonormal_scale(recipe):
    matrix = distrib.open(recipe)
    h, x = np.asarray(matrix), random((matrix.order, 3), "f8")
    root = np.sqrt(np.count_nonzero(h[0]))
    np.testing.assert_allclose(matrix.transform(x, 0, normalize=True), h @ x / root)
    np.testing.assert_allclose(matrix.transform(x, 0, inverse=True), np.linalg.solve(h, x))
    both = matrix.transform(x, 0, inverse=True, normalize=True)
    np.testing.assert_allclose(both, np.linalg.solve(h / root, x))


def test_the_inverse_needs_a_theorem_or_a_check():
    x, h = np.arange(12.0), np.asarray(distrib.paley1(11))
    wrong = h * (1 - 2 * np.eye(12, k=11, dtype=int))
    for name, entries in [("right", h), ("wrong", wrong)]:
        with pytest.raises(distrib.InputError, match="not known to be orthogonal"):
            distrib.build(entries, name).transform(x, inverse=True)
        distrib.check(name)
    np.testing.assert_allclose(distrib.open("right").transform(h @ x, inverse=True), x, atol=1e-12)
    for matrix in map(distrib.open, ["wrong", "skew_core(skew_double(paley1(11)))"]):
        with pytest.raises(distrib.InputError, match="not known to be orthogonal"):
            matrix.transform(np.ones(matrix.order), inverse=True)
    with pytest.raises(distrib.InputError, match="no known weight"):
        distrib.circulant("+0+").transform(x[:3], normalize=True)


@pytest.mark.parametrize("vectors", [1, 9])
def test_a_store_as_a_factor(vectors):
    stored = distrib.build("skew_regular(19)", "s", chunk=100)
    matrix = distrib.kron(stored, distrib.sylvester(1))
    x = random((vectors, matrix.order), "f4")
    assert_applies(matrix.transform(x), np.asarray(matrix), x, -1)
    assert_applies(matrix.T.transform(x), np.asarray(matrix).T, x, -1)


def test_views_and_empty_arrays():
    matrix, x = distrib.hadamard(48), random((96, 5, 48), "f4")
    for view, axis in [(x.T, 0), (x[::2], 0), (x[..., ::-1], 2), (x.swapaxes(1, 2), 1)]:
        assert_applies(matrix.transform(view, axis), np.asarray(matrix), view, axis)
    assert matrix.transform(x[:0]).shape == (0, 5, 48)
    assert pickle.loads(pickle.dumps(matrix)) == matrix  # without its plans


@pytest.mark.parametrize(
    "recipe",
    ["hadamard(13696)", "paley1(8191)", "regular(3, 3)", "high_excess(49)", "hadamard(2524)"],
)
@pytest.mark.parametrize(("axis", "dtype"), [(0, "f4"), (1, "f4"), (1, "f2")])
def test_three_times_the_memory_is_enough(recipe, axis, dtype):
    matrix = distrib.open(recipe)
    x = np.ones((2**21 // matrix.order, matrix.order), dtype if matrix.dtype.kind == "i" else "c8")
    x = x if axis else x.T.copy()
    distrib.open(recipe).transform(x, axis)  # so that the kernels are loaded
    tracemalloc.start()
    try:
        matrix.transform(x, axis)
        assert x.nbytes <= tracemalloc.get_traced_memory()[1] <= 3 * x.nbytes
    finally:
        tracemalloc.stop()


def test_from_one_zarr_array_to_another():
    matrix, x, calls = distrib.hadamard(48), random((100, 48), "f4"), []
    zarr.create_array("in.zarr", data=x, chunks=(25, 16))
    lazy = dask.array.from_zarr("in.zarr")
    watched = lazy.map_blocks(lambda block: calls.append(1) or block, meta=lazy._meta)
    rotated = matrix.transform(watched, normalize=True)
    assert (type(rotated), rotated.dtype, calls) == (dask.array.Array, "f4", [])
    rotated.to_zarr("out.zarr")
    assert_applies(zarr.open_array("out.zarr")[:], np.asarray(matrix) / 48**0.5, x, 1)
    by_rows = matrix.transform(dask.array.from_array(x.T, (48, 30)), 0, inverse=True)
    assert by_rows.chunks == ((48,), (30, 30, 30, 10))
    assert_applies(by_rows.compute(), np.asarray(matrix).T / 48, x.T, 0)
    unknown_length = matrix.transform(lazy[lazy[:, 0] > 0])
    assert_applies(unknown_length.compute(), np.asarray(matrix), x[x[:, 0] > 0], 1)


@pytest.mark.parametrize(
    "recipe", ["paley1(4099)", "paley1(19)", "randomize(sylvester(12), 1)", "regular(3, 3)"]
)
def test_operators_are_freed_with_their_matrix(recipe):
    def operators():
        return sum(issubclass(type(each), Operator) for each in gc.get_objects())

    # Loading a kernel leaves cycles of Numba's own, which hold the frames of the first call.
    distrib.open(recipe).transform(np.ones(distrib.open(recipe).order))
    gc.collect()
    gc.disable()
    try:
        before = operators()
        matrix = distrib.open(recipe)
        matrix.transform(np.ones(matrix.order))
        assert operators() > before
        del matrix
        assert operators() == before
    finally:
        gc.enable()
