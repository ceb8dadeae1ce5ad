"""A sum without variables is a number."""

import math
import operator
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import distrib
from distrib._recipes.sums import gaussian, tally, total

PARTS = st.integers(-9, 9)
BINARY = "add sub mul truediv floordiv mod pow lt le gt ge eq ne".split()  # noqa: SIM905
UNARY = [abs, int, float, complex, bool, round, operator.neg, operator.pos, operator.index]
UNARY += [math.sqrt, "{:,}".format, operator.attrgetter("real", "imag"), lambda x: x.conjugate()]


def outcome(function, *values):
    try:
        return function(*values)
    except (TypeError, ValueError, ZeroDivisionError) as error:
        return type(error)


@given(PARTS, st.just(0) | PARTS, st.integers(-3, 3) | st.sampled_from([1.5, 2j, Fraction(1, 2)]))
def test_it_does_what_pythons_number_does(re, im, other):
    ours, plain = gaussian(re, im), complex(re, im) if im else re
    for function in UNARY:
        assert outcome(function, ours) == outcome(function, plain)
    for function in (getattr(operator, name) for name in BINARY):
        assert outcome(function, ours, other) == outcome(function, plain, other)
        assert outcome(function, other, ours) == outcome(function, other, plain)
        assert outcome(function, ours, gaussian(2)) == outcome(function, plain, 2)


def test_it_stays_exact():
    large = gaussian(10**20, 1)
    assert (large + np.int64(1) - large, (large * large).re, sum([large, -large])) == (
        1,
        10**40 - 1,
        0,
    )
    assert distrib.kron(distrib.paley_conference(3), distrib.paley1(3)).claims["excess"] == 0


def test_numpy_takes_it_as_a_number():
    x = np.float32([1, 2])
    for ours, plain in [(gaussian(9), 9), (gaussian(3, -4), 3 - 4j)]:
        for function in (np.sqrt, np.abs, x.__mul__, x.__eq__, lambda z: z - x):
            np.testing.assert_array_equal(function(ours), function(plain), strict=True)
    assert (np.int64(2) * gaussian(10**20, 1)).re == 2 * 10**20


def test_with_variables_it_is_a_form():
    (form,) = distrib.cod(3, 0).claims["row_sums"]
    assert (str(2 * form + 1), f"{form}", str(form.imag), bool(form - form)) == (
        "1 + 2a - 6bi",
        "a - 3bi",
        "-3b",
        False,
    )
    for function in (abs, int, complex, lambda x: x > 0, lambda x: x / 2, lambda x: x * x):
        with pytest.raises(TypeError, match="a - 3bi"):
            function(form)


@given(st.lists(st.tuples(st.integers(-2, 2), st.integers(-2, 2), st.integers(0, 3))))
def test_a_tally_is_found_by_plain_numbers_and_adds_up(lines):
    found = tally((gaussian(re, im), count) for re, im, count in lines)
    numbers = np.array([complex(re, im) for re, im, count in lines for _ in range(count)])
    values, counts = np.unique(numbers, return_counts=True)
    assert list(found) == values[::-1].tolist()
    assert [found[value] for value in values.tolist()] == counts.tolist()
    assert total(found) == complex(numbers.sum())
