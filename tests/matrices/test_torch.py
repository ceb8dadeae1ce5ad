"""Tensors of the real PyTorch, where it is installed."""

import numpy as np
import pytest
import reference

import distrib

torch = pytest.importorskip("torch")

VIEWS = {
    "lazy minus": lambda z: z.conj().imag,
    "lazy conjugate": lambda z: z.conj(),
    "both": lambda z: torch._neg_view(z.conj()),
    "adjoint": lambda z: z.mH,
    "lazy minus in bfloat16": lambda z: torch._neg_view(z.imag.bfloat16()),
    "strided": lambda z: z.real.T,
}


def values(tensor):
    """Its numbers, by way of Python's own."""
    return np.array(tensor.tolist())


@pytest.mark.parametrize("view", VIEWS.values(), ids=VIEWS)
def test_a_view_is_transformed_as_the_numbers_that_it_shows(view):
    rng = np.random.default_rng(0)
    x = view(torch.tensor(rng.integers(-5, 5, (12, 12)) + 1j * rng.integers(-5, 5, (12, 12))))
    m, h = distrib.paley1(11), reference.paley1(11)
    np.testing.assert_allclose(m.transform(x).astype(complex), values(x) @ h.T, atol=1e-9)
    np.testing.assert_allclose(m @ x, h @ values(x), atol=1e-9)
    np.testing.assert_allclose(m @ list(x), h @ values(x), atol=1e-9)


def test_a_view_is_checked_as_the_numbers_that_it_shows():
    z = torch.tensor(1j * reference.paley1(11))
    assert distrib.check(z.conj().imag).excess == -12
    assert distrib.check(z.conj()).excess == -12j
