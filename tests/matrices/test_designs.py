"""Designs in more than four variables, whose codes take the slower paths."""

import numpy as np
import pytest
import reference
import zarr
from helpers import cli, coefficients, design

import distrib

NAMES = {
    "letters": [*"abcdefgh"],
    "late letters": [*"dklmstyz"],
    "indices": [f"x_{k}" for k in range(9, 17)],
}


@pytest.fixture(params=NAMES)
def parts(request):
    return dict(zip(NAMES[request.param], reference.octonions(), strict=True))


@pytest.mark.parametrize("exact", [False, True])
def test_eight_variables_check_and_a_wrong_sign_does_not(parts, exact):
    report = distrib.check(design(parts), exact=exact)
    assert (report.ok, report.type) == (True, dict.fromkeys(parts, 1))
    parts[max(parts)][3] *= -1
    report = distrib.check(design(parts), exact=exact)
    assert not report.orthogonal
    assert report.witness.at[max(parts)] == 1


@pytest.mark.parametrize("operation", ["conj", "negate", "transpose", "to_real", "skew_double"])
@pytest.mark.parametrize("factor", ["skew_regular(1)", "regular(3, 1)"])
def test_operations_and_stores(parts, operation, factor):
    other = distrib.open(factor)
    matrix = getattr(distrib, operation)(distrib.kron(design(parts), other))
    wanted = getattr(reference, operation)(reference.kron(parts, np.asarray(other)))
    np.testing.assert_equal(coefficients(matrix), wanted)
    np.testing.assert_equal(coefficients(distrib.build(matrix, "s", chunk=100)), wanted)


def test_the_legend_names_the_variables_and_any_other_value_is_damage(parts):
    distrib.build(design(parts), "s")
    array = zarr.open_array("s/matrix")
    assert [array.attrs["legend"][str(x)].lstrip("-") for x in array[0]] == list(parts)
    assert cli("check", "s", "--json").json["variables"] == list(parts)
    first, last = min(parts), max(parts)
    merged = distrib.open(f'evaluate(file("s"), {last}=-{first})')
    assert distrib.check(merged).type[first] == 2
    for value in (100, -128, -1):
        array[0, 0] = value
        assert f"invalid code {value}" in cli("check", "s", status=3).err
