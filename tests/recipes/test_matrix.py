"""A lazy matrix, used as an array."""

import base64
import io

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from matplotlib.image import imread
from scipy.sparse.linalg import aslinearoperator, lsqr

import distrib
from distrib._families import RECIPES
from distrib._stores.shards import StoredArray

H = reference.regular(3, 1)
AXIS = st.one_of(
    st.integers(-90, 89),
    st.slices(90),
    st.lists(st.integers(-90, 89), min_size=3, max_size=3),
    hnp.arrays(int, (2, 1), elements=st.integers(0, 89)),
)


@given(
    st.tuples(AXIS, AXIS)
    | AXIS
    | st.tuples(st.just(...), AXIS)
    | hnp.arrays(bool, 90)
    | st.just(...)
)
def test_indexing_is_numpys(key):
    matrix = distrib.regular(3, 1)
    matrix._term.node.tile = 16
    found = matrix[key]
    assert type(found) is type(H[key])
    np.testing.assert_array_equal(found, H[key], strict=True)


@pytest.mark.parametrize(
    "key", [90, (0, -91), (1, 2, 3), 1.5, "a", [0, 90], ([1, 2], [1, 2, 3]), 10**30]
)
def test_bad_indices(key):
    with pytest.raises(IndexError):
        distrib.regular(3, 1)[key]


def test_indexing_reads_only_the_chunks_that_it_needs(monkeypatch):
    stored, read, frame = distrib.build("regular(3, 1)", "s", chunk=10), [], StoredArray._frame
    monkeypatch.setattr(StoredArray, "_frame", lambda *args: read.append(args[2:]) or frame(*args))
    for key, chunks in [
        ((slice(12, 25), 33), 2),
        (([1, 85], [2, 77]), 2),
        ((slice(None, None, 40), 0), 3),
    ]:
        read.clear()
        np.testing.assert_array_equal(stored[key], H[key])
        assert len(read) == chunks


def test_what_cannot_be_an_array_says_why():
    with pytest.raises(distrib.InputError, match="to_dask"):
        np.asarray(distrib.regular(3, 6))
    with pytest.raises(distrib.InputError, match=r"evaluate\(cod\(3, 0\), a=1, b=1\)"):
        np.asarray(distrib.cod(3, 0))
    with pytest.raises(distrib.InputError, match="chunks="):
        distrib.regular(3, 15).to_dask()
    with pytest.raises(distrib.InputError, match="90 numbers"):
        distrib.regular(3, 1) @ np.ones(89)


def test_real_entries_do_not_wrap():
    h = np.asarray(distrib.sylvester(8))
    np.testing.assert_array_equal(h @ h.T, 256 * np.eye(256))


def test_products_use_the_structure():
    matrix = distrib.regular(3, 5)  # 3.5e11 entries: visiting them would take minutes
    x = np.random.default_rng(0).integers(-9, 9, matrix.order)
    y = matrix @ x
    for row in (0, 314_159):
        assert y[row] == matrix[row] @ x
    np.testing.assert_array_equal(matrix.rmatvec(y), matrix.order * x)


def test_products_of_large_integers_are_exact():
    x = np.random.default_rng(0).integers(-(2**54), 2**54, 244)
    np.testing.assert_array_equal(
        distrib.paley1(243) @ x, reference.paley1(243).astype(int) @ x, strict=True
    )


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("columns", [1, 7])
def test_linear_operator_and_dask(stored, columns):
    matrix = distrib.build("regular(3, 2)", "s", chunk=300) if stored else distrib.regular(3, 2)
    h, x = reference.regular(3, 2), np.random.default_rng(0).normal(size=(810, columns))
    operator = aslinearoperator(matrix)
    np.testing.assert_allclose(operator @ x, h @ x)
    np.testing.assert_allclose(operator.H @ x, h.conj().T @ x)
    np.testing.assert_allclose(lsqr(operator, h @ x[:, 0])[0], x[:, 0])
    np.testing.assert_array_equal(matrix.to_dask(256)[100:700].compute(), h[100:700])
    np.testing.assert_array_equal(matrix.T, h.T)


@pytest.mark.parametrize("shape", [(90,), (90, 90), (3, 90, 90), (2, 1, 90, 90)])
def test_products_take_batches(shape):
    x, matrix = np.random.default_rng(0).integers(-9, 9, shape), distrib.regular(3, 1)
    np.testing.assert_array_equal(matrix @ x, H @ x, strict=True)
    np.testing.assert_array_equal(x @ matrix, x @ H, strict=True)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: np.ones((4, 12)) @ m, "4 numbers in rows, and this has shape (4, 12)"),
        (lambda m: m @ np.ones((4, 3, 4)), "in columns, and this has shape (4, 3, 4)"),
        (lambda m: m @ 2, "shape ()"),
        (lambda m: m @ list("abcd"), "type <U1"),
        (lambda m: m.transform(np.ones((4, 3))), "along axis -1, and this has shape (4, 3)"),
        (lambda m: m.transform(np.ones(4), 1), "along axis 1, and this has shape (4,)"),
        (lambda m: m.transform(np.ones(4), None), "a whole number, not None"),
        (lambda m: m.transform(np.ma.masked_less(np.arange(4), 1)), "masked"),
        (lambda m: m @ {1, 2, 3, 4}, "this is a set"),
        (lambda m: distrib.sylvester(60).sum(), "A sum for each line would take"),
        (lambda m: m.astype(np.uint8), "uint8 cannot hold -1"),
        (lambda m: distrib.skew_double(m).astype(float), "float64 cannot hold i"),
        (lambda m: m.to_dask((2, 2, 2)), "chunks=(2, 2, 2)"),
        (lambda m: m.to_dask((0, 2)), "Chunks of (0, 2) would be empty"),
        (lambda m: distrib.sylvester(60).to_dask("auto"), "Pass chunks="),
    ],
)
def test_errors_name_what_was_passed(call, words):
    with pytest.raises(distrib.InputError) as caught:
        call(distrib.paley1(3))
    assert words in str(caught.value)


@pytest.mark.parametrize("recipe", ["biregular(3, 1)", "paley1(43)"])
def test_what_a_numpy_user_reaches_for(recipe):
    matrix = distrib.open(recipe)
    h = np.asarray(matrix)
    for found, wanted in [(matrix.H, h.conj().T), (matrix.conj(), h.conj()), (-matrix, -h)]:
        assert isinstance(found, distrib.Matrix)
        np.testing.assert_array_equal(found, wanted)
    for axis in (None, 0, 1, -1, (0, 1)):
        np.testing.assert_array_equal(matrix.sum(axis), h.sum(axis), strict=True)
        kept = np.sum(matrix, axis, keepdims=True)
        np.testing.assert_array_equal(kept, h.sum(axis, keepdims=True), strict=True)
    np.testing.assert_array_equal(matrix.astype("c8"), h.astype("c8"), strict=True)
    for function in (abs, np.size, lambda m: (1 - h + m) * m / 2, lambda m: m[h == 1]):
        np.testing.assert_array_equal(function(matrix), function(h), strict=True)
    np.testing.assert_array_equal((2 - matrix, matrix > 0, h > matrix.T), (2 - h, h > 0, h > h.T))
    assert matrix.to_dask((30, -1)).chunksize == (30, len(h))
    np.testing.assert_array_equal(matrix.to_dask("auto"), h)


def test_comparisons():
    matrix, h = distrib.paley1(7), reference.paley1(7)
    same = [distrib.open("paley1( 7 )"), distrib.build(matrix, "s"), -(-matrix.H).H]
    assert all(matrix == other and not matrix != other for other in same)  # noqa: SIM202
    assert len({matrix, *same, matrix.T, -matrix}) == 3
    assert matrix not in (None, "paley1(7)")
    for found, wanted in [
        (matrix == h.T, h == h.T),
        (matrix != h.T, h != h.T),
        (matrix == 1, h == 1),
    ]:
        np.testing.assert_array_equal(found, wanted, strict=True)
    distrib.export(matrix, "h.txt")
    before = distrib.open("h.txt")
    assert before == distrib.open("h.txt")
    distrib.export(-matrix, "h.txt", overwrite=True)
    assert before != distrib.open("h.txt")


def test_the_picture_in_a_notebook():
    shown = distrib.paley1(7)._repr_mimebundle_()
    pixels = imread(io.BytesIO(base64.b64decode(shown["image/png"])))[::32, ::32]
    np.testing.assert_array_equal((pixels == pixels[0, 0]).all(axis=2), reference.paley1(7) == 1)
    assert "&lt;distrib.Matrix paley1(7)" in shown["text/html"]
    assert "top left 256 × 256" in distrib.cod(3, 15)._repr_mimebundle_()["text/html"]


def test_repr_and_the_public_names():
    assert (
        repr(distrib.build("cod(3, 0)", "s"))
        == "<distrib.Matrix cod(3, 0): order 10, quaternary in the variables a, b, in s>"
    )
    assert set(RECIPES) < set(distrib.__all__)
    assert all(getattr(distrib, name).__doc__ for name in distrib.__all__)
