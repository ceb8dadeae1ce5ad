"""Users' arrays, in files and in memory."""

import numpy as np
import pytest
import reference
import zarr
from helpers import cli

import distrib

H = reference.regular(3, 1)


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i4", "f2", "f8", "c8", "c16", "?"])
@pytest.mark.parametrize("container", ["npy", "fortran", 2, 3])
def test_plain_arrays(dtype, container):
    wanted = H if dtype[0] == "c" else reference.paley1(43)
    values = (wanted > 0 if dtype in ("u1", "?") else wanted).astype(dtype)
    if isinstance(container, int):
        zarr.create_array(name := "x.zarr", data=values, chunks=(20, 7), zarr_format=container)
    else:
        np.save(name := "x.npy", np.asfortranarray(values) if container == "fortran" else values)
    np.testing.assert_array_equal(distrib.open(name)[3:, 5:], wanted[3:, 5:])
    report = cli("check", name, "--json").json
    assert ("1 → +1 and 0 → -1" in str(report["readings"])) == (dtype in ("u1", "?"))


def test_a_plain_array_is_checked_on_workers():
    np.save("x.npy", np.exp(0.5j * np.pi * np.angle(H) / (np.pi / 2)))
    assert distrib.check("x.npy", exact=True, workers=1).row_sums == {9 - 3j: 90}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.ones((3, 4)), "square"),
        (np.ones(4), "square"),
        ([[1, 1], [1, 0.5]], r"\(1, 1\): 0.5"),
        ([[1, np.nan], [1, -1]], "nan"),
        ([[1, 1], [1, -1.001]], "-1.001"),
        ([[1, 1], [1, 255]], "255"),
        ([[1, 257], [1, -1]], "257"),
        ([[1, 1j], [1 + 1j, 1]], r"\(1, 0\)"),
        ([[1, 2], [1, -1]], r"\(0, 1\)"),
        ([[0, 1], [2, 0]], "--entries exponents"),
        ([["a", "b"], ["c", "d"]], "numbers are needed"),
    ],
)
def test_arrays_that_are_not_matrices(values, words):
    np.save("x.npy", values)
    with pytest.raises(distrib.InputError, match=words):
        distrib.check("x.npy")


def test_an_array_in_memory_means_its_numbers():
    assert distrib.check(np.eye(4)).weight == 1
    assert distrib.check(reference.paley1(3) > 0).weight == 4
