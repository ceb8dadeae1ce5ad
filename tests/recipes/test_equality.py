"""Comparing the entries of matrices, at orders that NumPy could not hold."""

import dask.array
import numpy as np
import pytest
import reference
import xarray
import zarr

import distrib


def test_matrices_too_large_for_memory(monkeypatch):
    monkeypatch.setattr("distrib._base.machine.memory", lambda: 2**27)
    s = distrib.sylvester(13)
    with pytest.raises(distrib.InputError, match="memory"):
        np.asarray(s)
    assert np.array_equal(s, s.T)
    assert np.array_equiv(s, distrib.kron(distrib.sylvester(6), distrib.sylvester(7)))
    assert np.array_equal(s.to_dask(), s)
    assert not np.array_equal(s, distrib.walsh(13))
    assert not np.array_equiv(s, 1)


def test_designs():
    d = distrib.cod(3, 1)
    assert np.array_equal(d, d)
    assert np.array_equal(d, distrib.build(d, "s"))
    assert not np.array_equal(d, distrib.evaluate(d, a="b", b="a"))
    assert not np.array_equal(d, np.ones(d.shape))
    with pytest.raises(distrib.InputError, match="design"):
        np.array_equal(d, np.full(d.shape, "a"))


@pytest.mark.parametrize("place", [(0, 0), (1500, 2049), (2499, 1000)])
def test_one_entry_makes_the_difference(place):
    m = distrib.hadamard(2500)
    stored, array = distrib.build(m, "s"), m.astype(np.int8)
    assert np.array_equal(stored, m)
    assert np.array_equal(array, m)
    array[place] *= -1
    zarr.open_array("s/matrix")[place] = array[place]
    assert not np.array_equal(stored, m)
    assert not np.array_equal(m, array)
    assert np.array_equal(array, stored)


def test_what_would_take_too_long_is_refused_and_never_false():
    s = distrib.sylvester(30)
    with pytest.raises(distrib.InputError, match="would take"):
        np.array_equal(s, s.T)
    assert np.array_equal(s, distrib.sylvester(30))
    assert not np.array_equal(s, -s)
    assert not np.array_equal(s, distrib.sylvester(29))


OTHERS = [1, -1, "a", None, [1, 1], [[1], [1]], [[1], [1, 1]], np.ones((3, 2, 2)), np.ones(3)]


@pytest.mark.parametrize("other", [*OTHERS, np.ma.array(np.ones((2, 2)), mask=np.eye(2))])
@pytest.mark.parametrize("function", [np.array_equal, np.array_equiv])
def test_other_shapes_are_as_in_numpy(function, other):
    assert function(distrib.circulant("++"), other) == function(np.ones((2, 2)), other)


def test_unequal_recipes_with_equal_entries_warn():
    m = distrib.paley2(5)
    with pytest.warns(UserWarning, match="np.array_equal") as caught:
        assert (m == m.T, m != m.T) == (False, True)
    assert caught[0].filename == __file__
    assert distrib.paley1(7) != distrib.paley1(7).T  # which any warning would fail


def test_other_functions_and_libraries_take_it_as_an_array():
    m, h = distrib.paley1(7), np.real(reference.paley1(7))
    np.testing.assert_array_equal(np.concatenate([m, h]), np.concatenate([h, h]))
    assert (np.trace(m), np.linalg.matrix_rank(m), np.shape(m)) == (8, 8, (8, 8))
    assert np.sum(distrib.sylvester(16)) == 2**16
    stacked = np.concatenate([m, dask.array.from_array(h)])
    assert isinstance(stacked, dask.array.Array)
    np.testing.assert_array_equal(stacked.compute(), np.concatenate([h, h]))
    assert isinstance(xarray.DataArray(m).data, np.ndarray)
