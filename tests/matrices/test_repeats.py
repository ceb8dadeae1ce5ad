"""What nodes say of their equal windows, against the windows themselves."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from recipes_at_random import PRODUCTS, opened

import distrib
from distrib._matrices import grid
from distrib._matrices.blocks import Part, framed
from distrib._matrices.node import _Flipped
from distrib._matrices.repeats import Strips


def wrapped(node, how):
    if how == "flipped":
        return _Flipped(node)
    if how == "part" and node.order > 3:
        return Part(node, 1, 2, node.order - 2)
    if how == "framed":
        lines = np.random.default_rng(0).integers(0, 2, (2, node.order + 2), np.uint8)
        return framed(node, lines, lines[:, 2:].T)
    return node


@settings(max_examples=300)
@given(PRODUCTS, st.sampled_from(["", "flipped", "part", "framed"]), st.data())
def test_windows_of_one_kind_are_equal(recipe, how, data):
    """It asks twice, since a kind must mean the same in every answer."""
    node = wrapped(opened(recipe, 1500)._term.node, how)
    whole = node.whole()
    lengths = st.integers(1, min(node.order, 40))
    if sides := sorted(side for side in node.block_sides if side <= node.order):
        lengths |= st.sampled_from(sides)
    height, width = data.draw(lengths), data.draw(lengths)

    def strips(length):
        last = node.order - length
        starts = st.integers(0, last) | st.integers(0, last // length).map(length.__mul__)
        return Strips(np.array(data.draw(st.lists(starts, min_size=1, max_size=12))), length)

    seen = {}
    for _ in range(2):
        rows, columns = strips(height), strips(width)
        found = node.repeats(rows, columns)
        assert sorted(set(found.pattern.ravel())) == list(range(len(set(found.labels))))
        for (i, j), number in np.ndenumerate(found.pattern):
            window = whole[rows.starts[i] :, columns.starts[j] :][:height, :width].tobytes()
            assert seen.setdefault(found.labels[number], window) == window


@settings(max_examples=50)
@given(PRODUCTS, st.integers(5, 60))
def test_the_distinct_windows_make_up_the_matrix(recipe, side):
    node = opened(recipe, 600)._term.node
    assume(node.order > side)
    lines = range(node.order)
    found = grid.cut([node], lines, lines, side)
    windows = [window.of(node) for window in found.labels]
    joined = np.block([[windows[number] for number in line] for line in found.pattern])
    np.testing.assert_array_equal(joined, node.whole())


@pytest.mark.parametrize(
    ("recipe", "side", "most"),
    [
        ("regular(7, 3)", 2401, 8),
        ("regular(67, 1)", 4489, 8),
        ("cod(7, 3)", 2401, 8),
        ("transpose(conj(negate(regular(7, 3))))", 2401, 8),
        ("sylvester(26)", 2048, 2),
        ("to_real(regular(7, 3))", 4802, 8),
        ("normalize(kron(paley1(499), paley1(503)))", 504, 16),
        ("kron(identity(100), sylvester(14))", 1024, 4),
        ("skew_double(skew_double(paley1(1019)))", 1020, 16),
    ],
)
def test_a_product_has_few_kinds(recipe, side, most):
    node = distrib.open(recipe)._term.node
    lines = range(min(node.order, 100 * side))
    assert len(grid.cut([node], lines, lines, side).labels) <= most
