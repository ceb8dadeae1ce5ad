"""Random recipes whose matrices consist of blocks."""

from hypothesis import assume
from hypothesis import strategies as st

import distrib

_NUMBERS = st.sampled_from(
    [
        *("regular(3, 1)", "regular(3, 2)", "biregular(3, 1)", "twin_excess(3)", "regular_real(3)"),
        *("sylvester(1)", "sylvester(6)", "paley1(3)", "paley1(19)", "paley2(9)", "walsh(4)"),
        *("skew_regular(3)", "identity(5)", "identity(30)", "paley_conference(5)"),
        *("paley1(131)", "paley1(243)", "paley_conference(121)", "cooper_wallis(7, 3)"),
        "skew_double(skew_double(paley1(11)))",
    ]
)
_DESIGNS = st.sampled_from(
    ["cod(3, 0)", "cod(3, 2)", "cod(5, 1)", "cod4(5)", "biregular_cod(3, 1)"]
)
_CHANGES = st.sampled_from(["conj", "transpose", "negate", "normalize", "to_real", "border"])


def _grown(inner):
    return st.one_of(
        st.builds("{}({})".format, _CHANGES, inner),
        st.builds("kron({}, {})".format, inner, _NUMBERS),
        st.builds("kron({}, {})".format, _NUMBERS, inner),
        st.builds("randomize({}, {})".format, inner, st.integers(0, 9)),
    )


PRODUCTS = st.recursive(_NUMBERS | _DESIGNS, _grown, max_leaves=3)


def opened(recipe, largest):
    """The matrix of a recipe. One that is refused, or is too large, is passed over."""
    try:
        matrix = distrib.open(recipe)
    except distrib.InputError:
        matrix = None
    assume(matrix is not None and matrix.order <= largest)
    return matrix
