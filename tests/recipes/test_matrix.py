"""A lazy matrix, used as an array."""

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from scipy.sparse.linalg import aslinearoperator, lsqr

import distrib
from distrib._families import WORDS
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
    with pytest.raises(distrib.InputError, match=r"evaluate\(m, a=1, b=1\)"):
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


def test_repr_and_the_public_names():
    assert (
        repr(distrib.build("cod(3, 0)", "s"))
        == "<distrib.Matrix cod(3, 0): order 10, quaternary in the variables a, b, in s>"
    )
    assert set(WORDS) < set(distrib.__all__)
    assert all(getattr(distrib, name).__doc__ for name in distrib.__all__)
