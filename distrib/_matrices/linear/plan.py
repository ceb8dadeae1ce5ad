"""From a node to an operator: a rule for each kind of node, or BLAS where that is cheaper.

`values` gives the number for each code. It carries conjugations, evaluations and the scale
down to the leaves, where they cost nothing.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from functools import singledispatchmethod

import numpy as np

from distrib._matrices import codes, entrywise, formulas, substitution
from distrib._matrices.added import Added
from distrib._matrices.blocks import Blocks, Part
from distrib._matrices.bush import Bush
from distrib._matrices.codes import Values
from distrib._matrices.developed import Developed
from distrib._matrices.linear import compounds, leaves, walsh
from distrib._matrices.linear.compounds import Factor, Placed, total
from distrib._matrices.linear.leaves import Scalar
from distrib._matrices.linear.operator import Operator
from distrib._matrices.node import Constant, Node, Reversed, spans

_TINY = 16  # the order up to which the entries are looked at, in place of the structure
_SMALL_PART = 64  # A part that is this many times smaller than its matrix is read by itself.
_PIECE = 2**14  # entries of a diagonal that are read at once


def _ones(order: int, value: complex) -> Operator:
    """The matrix with one value in every entry."""
    return compounds.Repeated(order, Scalar(1, value))


def _by_entries(node: Node, values: Values) -> Operator:
    """The operator for a tiny node: a multiple of I, J or Sylvester's matrix, or else dense."""
    n = node.order
    entries = values[node.whole()]
    corner = complex(entries[0, 0])
    if np.array_equal(entries, corner * np.eye(n)):
        return Scalar(n, corner)
    if n.bit_count() == 1 and np.array_equal(entries, corner.real * walsh.sylvester(n)):
        return walsh.Butterflies(n, corner.real)
    return _ones(n, corner) if (entries == corner).all() else leaves.Dense(node, values)


def _has_separate_blocks(node: Node) -> bool:
    """Whether it is made with an identity. As one array, its zeros would spread a NaN."""
    if codes.ZERO not in node.alphabet:
        return False
    return any(isinstance(part, formulas.Identity) for part in node.walk())


def _diagonal(diagonal: entrywise.Diagonal, order: int, power: int) -> Factor:
    parts = [(diagonal(*span) * power) & 3 for span in spans(0, order, _PIECE)]
    exponents = np.concatenate(parts, dtype=np.uint8)
    return Factor(leaves.Diagonal(exponents) if exponents.any() else Scalar(order, 1))


def _of_signs(order: int, values: Values, times: Callable[[float], Operator]) -> Operator:
    """A matrix of 1 and -1 with any values for those, from its operator `times` a real number."""
    mean = (values[codes.ONE] + values[codes.MINUS_ONE]) / 2
    scale = values[codes.ONE] - mean
    if scale.imag:
        signs = compounds.product(order, Factor(times(1)), Factor(Scalar(order, scale)))
    else:
        signs = times(scale.real)
    return total(order, [signs, _ones(order, mean)]) if mean else signs


class Planner:
    """Makes the operators of nodes, once each. Up to order `largest`, one may be a dense array."""

    def __init__(self, largest: int) -> None:
        self._largest = largest
        self._known: dict[tuple[Node, bytes], Operator] = {}

    def plan(self, node: Node, values: Values) -> Operator:
        """The cheapest operator for a node whose codes stand for these values."""
        key = node, values[sorted(node.alphabet)].tobytes()
        if key not in self._known:
            self._known[key] = self._cheapest(node, values)
        return self._known[key]

    def _cheapest(self, node: Node, values: Values) -> Operator:
        if not values[list(node.alphabet)].any():
            return Scalar(node.order, 0)
        may_be_dense = node.order <= self._largest and not _has_separate_blocks(node)
        if may_be_dense and node.order <= _TINY:
            return _by_entries(node, values)
        if zero := values[codes.ZERO]:  # the rules take zeros to be zero
            shifted = values - zero
            shifted[codes.ZERO : codes.ZERO + 4] = 0  # and the three unused codes beside it
            structured = total(node.order, [self.plan(node, shifted), _ones(node.order, zero)])
        else:
            structured = self._rule(node, values)
        if not may_be_dense:
            return structured
        return min(leaves.Dense(node, values), structured, key=lambda each: each.cost)

    @singledispatchmethod
    def _rule(self, node: Node, values: Values) -> Operator:
        """The operator that follows a node's structure. A node without a rule is streamed."""
        return leaves.Streamed(node, values)

    @_rule.register
    def _constant(self, node: Constant, values: Values) -> Operator:
        return _ones(node.order, values[codes.ONE])

    @_rule.register
    def _identity(self, node: formulas.Identity, values: Values) -> Operator:
        return Scalar(node.order, values[codes.ONE])

    @_rule.register
    def _walsh(self, node: formulas.Walsh, values: Values) -> Operator:
        return _of_signs(node.order, values, lambda scale: walsh.Sequency(node.order, scale))

    @_rule.register
    def _bush(self, node: Bush, values: Values) -> Operator:
        """Between two changes of sign, H acts within each block, and its transpose across."""
        signs = _diagonal(node.flattened, node.order, 1)

        def operator(scale: float) -> Operator:
            first = self.plan(node.child, scale * codes.NUMBERS)
            second = self.plan(node.child.transposed, codes.NUMBERS)
            swap = compounds.Swap(node.child.order)
            return compounds.product(
                node.order, signs, Factor(first), Factor(swap), Factor(second), signs
            )

        return _of_signs(node.order, values, operator)

    @_rule.register
    def _conference_design(self, node: entrywise.ConferenceDesign, values: Values) -> Operator:
        whole = self.plan(node.child, values[node.TIMES_B])
        return total(node.order, [whole, Scalar(node.order, values[codes.A])])

    @_rule.register
    def _developed(self, node: Developed, values: Values) -> Operator:
        return leaves.Correlation(node, values)

    @_rule.register
    def _recoded(self, node: entrywise.Recoded, values: Values) -> Operator:
        return self.plan(node.child, values[node.table])

    @_rule.register
    def _scaled(self, node: entrywise.Scaled, values: Values) -> Operator:
        n = node.order
        terms = (
            compounds.product(
                n,
                _diagonal(node.columns, n, power),
                Factor(self.plan(node.child, part)),
                _diagonal(node.rows, n, power),
            )
            for power, part in codes.characters(values)
        )
        return total(n, terms)

    @_rule.register
    def _skew_design(self, node: entrywise.SkewDesign, values: Values) -> Operator:
        whole = self.plan(node.child, values[node.TIMES_B])
        return total(node.order, [whole, Scalar(node.order, values[codes.A] - values[codes.B])])

    @_rule.register
    def _blocks(self, node: Blocks, values: Values) -> Operator:
        down, across = (
            list(itertools.starmap(slice, itertools.pairwise(edges)))
            for edges in (node.row_edges, node.column_edges)
        )
        placed = []
        for rows, line in zip(down, node.grid, strict=True):
            for columns, block in zip(across, line, strict=True):
                if isinstance(block, Node):
                    placed.append(Placed(rows, columns, self.plan(block, values)))
                else:
                    placed.append(Placed(rows, columns, np.asarray(values[block])))
        return compounds.Grid(node.order, placed)

    @_rule.register
    def _added(self, node: Added, values: Values) -> Operator:
        """Terms may cancel, so their values add up only if -x has the opposite value of x."""
        if any(power % 2 == 0 for power, _ in codes.characters(values)):
            return self.plan(node.entries, values)
        return total(node.order, (self.plan(term, values) for term in node.terms))

    @_rule.register
    def _reversed(self, node: Reversed, values: Values) -> Operator:
        factors = [Factor(self.plan(node.child, values))]
        reversal = Factor(compounds.Reversal(node.order))
        if node.columns:
            factors.insert(0, reversal)
        if node.rows:
            factors.append(reversal)
        return compounds.product(node.order, *factors)

    @_rule.register
    def _part(self, node: Part, values: Values) -> Operator:
        if node.child.order > _SMALL_PART * node.order:
            return leaves.Streamed(node, values)
        return compounds.Part(self.plan(node.child, values), node.row, node.column, node.order)

    @_rule.register
    def _substitution(self, node: substitution.Substitution, values: Values) -> Operator:
        def terms() -> Iterator[Operator]:
            for power, part in codes.characters(values):
                units = codes.valuation({codes.ONE: 1}, power)
                for selector, block in node.terms:
                    outer = self.plan(node.outer, units[selector])
                    yield compounds.kronecker(outer, self.plan(block, part))

        return total(node.order, terms())

    @_rule.register
    def _real_form(self, node: substitution.RealForm, values: Values) -> Operator:
        weights = {symbol: values[symbol] for symbol in codes.symbols_of(node.alphabet)}
        if any(x.imag or values[symbol + codes.MINUS_ONE] != -x for symbol, x in weights.items()):
            return self._substitution(node, values)
        return compounds.RealForm(self.plan(node.outer, codes.valuation(weights)))
