"""The Walsh-Hadamard kernel against SciPy's matrix. Small integers keep every float exact."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import hadamard

import distrib


@settings(max_examples=100)
@given(
    st.integers(0, 10),
    st.sampled_from([1, 2, 3, 4, 8, 12, 16, 48]),
    st.sampled_from(["f4", "f8", "c8", "c16", "i8"]),
)
def test_every_stride_and_precision(m, columns, dtype):
    re, im = np.random.default_rng(m).integers(-9, 9, (2, 2, 2**m, columns))
    x = (re + 1j * im if dtype.startswith("c") else re).astype(dtype)
    wanted = (hadamard(2**m, float) @ x).astype(dtype)
    np.testing.assert_array_equal(distrib.sylvester(m).transform(x, 1), wanted, strict=True)


def test_beyond_the_cache():
    x = np.random.default_rng(0).integers(-3, 4, (2**10, 2**9)).astype("f4")
    wanted = hadamard(2**10, "f4") @ x @ hadamard(2**9, "f4")
    np.testing.assert_array_equal(distrib.sylvester(19).transform(x.ravel()), wanted.ravel())


@pytest.mark.parametrize("dtype", ["f4", "f8", "c8", "c16"])
@pytest.mark.parametrize("m", [4, 5, 6, 7, 8, 9, 10, 11])
def test_sequency_order_and_signs(m, dtype):
    re, im = np.random.default_rng(m).integers(-9, 9, (2, 3, 2**m))
    x = (re + 1j * im if dtype.startswith("c") else re).astype(dtype)
    natural = hadamard(2**m, float)
    by_changes = natural[np.argsort((natural[:, 1:] != natural[:, :-1]).sum(axis=1))]
    np.testing.assert_array_equal(distrib.walsh(m).transform(x), x @ by_changes.T)
    signed = distrib.randomize(distrib.sylvester(m), 3)
    np.testing.assert_array_equal(signed.transform(x), (x * signed[0]) @ natural)
