"""Dask arrays, which stay lazy, and Zarr arrays that carry a legend."""

import pickle
import threading
from pathlib import Path

import dask.array
import numpy as np
import pytest
import reference
import xarray
import zarr

import distrib

H = reference.paley1(43).astype(np.int8)


def from_file():
    """An array whose graph is the same whatever its file holds."""

    def read(block_info=None):
        rows, columns = (slice(*ends) for ends in block_info[None]["array-location"])
        return np.load(path)[rows, columns]

    path = str(Path("h.npy").absolute())
    return dask.array.map_blocks(read, chunks=((20, 24), (11,) * 4), meta=H[:0, :0], name="h")


def test_opening_computes_nothing():
    def fail(block):
        raise ZeroDivisionError

    huge = dask.array.ones((2**20, 2**20), chunks=2**14).map_blocks(fail, meta=np.ones((0, 0)))
    assert distrib.open(huge).order == distrib.open(xarray.DataArray(huge)).order == 2**20


def test_it_is_built_checked_and_a_factor_on_workers():
    np.save("h.npy", H)
    assert distrib.check(from_file(), exact=True, workers=1).ok
    stored = distrib.build(
        distrib.kron(distrib.open(from_file()), distrib.sylvester(1)), "s", workers=1
    )
    np.testing.assert_array_equal(stored, np.kron(H, [[1, 1], [1, -1]]))


def test_a_changed_array_resumes_no_store_and_keeps_no_verdict():
    np.save("h.npy", H)
    product = distrib.kron(distrib.sylvester(1), distrib.open(from_file()))
    assert distrib.check(product).ok
    distrib.build(product, "s")
    distrib.build(product, "s")
    changed = H.copy()
    changed[30, 5] *= -1
    np.save("h.npy", changed)
    assert not distrib.check(product).orthogonal
    with pytest.raises(distrib.InputError, match="changed since"):
        distrib.build(product, "s")
    assert distrib.build(product, "s", overwrite=True)[30, 5] == changed[30, 5]


def test_a_graph_that_cannot_travel_is_refused():
    lock = threading.Lock()
    locked = dask.array.from_array(H).map_blocks(lambda x: x if lock else None, meta=H[:0, :0])
    with pytest.raises(distrib.InputError, match="cannot be sent to workers"):
        distrib.check(locked, workers=1)
    np.save("h.npy", H)
    arrived = pickle.loads(pickle.dumps(distrib.open(from_file())._term.node))
    arrived._python = 3, 0
    with pytest.raises(distrib.InputError, match=r"a function of Python 3\.0"):
        arrived.whole()


def test_an_array_with_a_legend_is_the_design_that_it_names():
    distrib.build("cod(3, 1)", "s")
    stored = zarr.open_array("s/matrix")
    zarr.create_array("copy", data=stored[:], attributes={"legend": stored.attrs["legend"]})
    for name in ("copy", "s/matrix"):
        assert distrib.check(name).kind == "COD(90; 9, 81)"


def test_to_dask_gives_any_type_that_holds_the_entries():
    array = distrib.paley1(43).to_dask(20, dtype=np.int8)
    assert array.dtype == array.blocks[1, 2].compute().dtype == np.int8
    np.testing.assert_array_equal(array, H)
    with pytest.raises(distrib.InputError, match="cannot hold i"):
        distrib.regular(3, 1).to_dask(dtype=float)


@pytest.mark.parametrize(
    ("values", "legend", "wanted"),
    [
        ([[1, 1], [1, 0]], {"0": "0", "1": "1"}, "1 1; 1 0"),
        ([[1, 1], [1, -1]], {"1": "-1", "-1": "1"}, "-1 -1; -1 1"),
        ([[8, 12], [14, 8]], {"8": "a", "12": "b", "14": "-b", "99": "c"}, "a b; -b a"),
        ([[1, 1], [1, -1]], {"1": "high", "-1": "low"}, "1 1; 1 -1"),
    ],
)
def test_any_legend_of_entries_is_followed(values, legend, wanted):
    zarr.create_array("x", data=np.int8(values), attributes={"legend": legend})
    assert np.array_equal(distrib.open("x"), distrib.matrix(wanted))
    assert distrib.check("x", workers=1).kind == distrib.check(distrib.matrix(wanted)).kind


@pytest.mark.parametrize(
    ("legend", "message"),
    [({"1": "a"}, "does not have the value 2"), ({"1": "a", "2": "2b"}, "not understood")],
)
def test_a_legend_that_does_not_fit_is_refused(legend, message):
    zarr.create_array("x", data=np.int8([[1, 1], [1, 2]]), attributes={"legend": legend})
    with pytest.raises(distrib.InputError, match=message):
        distrib.check("x")
