"""The Walsh-Hadamard kernel against SciPy's matrix. Small integers keep every float exact."""

import numpy as np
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
