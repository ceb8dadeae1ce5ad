"""What is exported reads back, here and in other tools."""

import importlib
from pathlib import Path

import numpy as np
import pytest
import reference
import safetensors.numpy
from helpers import cli, coefficients, dense, design
from hypothesis import given, settings
from hypothesis import strategies as st

import distrib
from distrib._formats.export import FORMATS

DESIGN_FORMATS = ["csv", "latex", "sage", "magma", "gap", "matlab"]


def expressible(form, x):
    real = not x.imag.any()
    return (real or form not in ("signs", "safetensors-f16", "safetensors-bf16")) and (
        form != "butson" or x.all()
    )


@settings(max_examples=400)
@given(
    st.sampled_from(FORMATS),
    st.integers(1, 9),
    st.lists(st.sampled_from([1, -1, 1j, -1j, 0]), min_size=1, unique=True),
    st.integers(0, 2**32),
)
def test_what_is_exported_reads_back(form, order, values, seed):
    x = np.random.default_rng(seed).choice(np.array(values, complex), (order + 1, order + 1))
    if expressible(form, x):
        distrib.export(
            x, "out", format=form, rows=slice(1, None), columns=slice(order), overwrite=True
        )
        np.testing.assert_array_equal(distrib.open("out"), x[1:, :order], Path("out").read_bytes())


@pytest.mark.parametrize("form", DESIGN_FORMATS)
@pytest.mark.parametrize("recipe", ["cod4(3)", "to_real(cod(3, 0))", "cod(1, 0)"])
def test_designs_read_back(form, recipe):
    Path("out").write_text(cli("export", recipe, "-", "--format", form).out)
    np.testing.assert_equal(coefficients(distrib.open("out")), dense(recipe))


def test_other_tools_read_the_exports(monkeypatch):
    monkeypatch.setattr("distrib._formats.export._STRIP_BYTES", 2**14)  # several strips
    h = reference.regular(3, 2)
    for name in ("h.npy", "h.csv", "h.txt"):
        cli("export", "regular(3, 2)", name)
    np.testing.assert_array_equal(np.load("h.npy"), h)
    np.testing.assert_array_equal(np.loadtxt("h.csv", complex, delimiter=","), h)
    np.testing.assert_allclose(1j ** np.loadtxt("h.txt"), h, atol=1e-12)
    assert "--overwrite" in cli("export", "paley1(3)", "h.csv", status=2).err


@pytest.mark.parametrize("form", DESIGN_FORMATS)
@pytest.mark.parametrize("names", ["e f g m n p s t", "x_0 x_1 x_2 x_9 x_10 x_11 x_15 x_16"])
def test_designs_in_other_variables_read_back(form, names):
    parts = dict(zip(names.split(), reference.octonions(), strict=True))
    whole = distrib.kron(design(parts), distrib.skew_regular(1))
    for matrix in (whole, distrib.evaluate(whole, **{min(parts): 1, max(parts): 0})):
        distrib.export(matrix, "out", format=form, overwrite=True)
        np.testing.assert_equal(coefficients(distrib.open("out")), coefficients(matrix))


@pytest.mark.parametrize(
    ("form", "dtype"), [("", "int8"), ("-f16", "float16"), ("-bf16", "bfloat16")]
)
def test_the_safetensors_library_reads_the_exports(form, dtype):
    importlib.import_module("ml_dtypes")
    distrib.export("paley_conference(9)", "h", format=f"safetensors{form}")
    (found,) = safetensors.numpy.load_file("h").values()
    assert found.dtype.name == dtype
    np.testing.assert_array_equal(found.astype(int), reference.paley_conference(9))
