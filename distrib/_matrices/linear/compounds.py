"""Operators that are made of others. The functions build them, and simplify as they go."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from distrib._matrices.linear.leaves import Diagonal, Scalar
from distrib._matrices.linear.operator import PASS, Array, Operator, as_reals, complex_type
from distrib._matrices.linear.walsh import Butterflies, SignedButterflies


class _Compound(Operator):
    """An operator with parts. It is real if they all are, and takes slabs that suit them all."""

    def __init__(self, order: int, parts: Sequence[Operator], cost: float) -> None:
        self.order = order
        self.cost = cost
        self.real = all(part.real for part in parts)
        self.least = max((part.least for part in parts), default=0)


class Factor(NamedTuple):
    """A factor of a product: I ⊗ operator ⊗ I, where the second identity has order `right`."""

    operator: Operator
    right: int = 1

    def apply(self, x: Array, out: Array, room: int, *, add: bool = False) -> None:
        shape = -1, self.operator.order, self.right * out.shape[2]
        self.operator.apply(x.reshape(shape), out.reshape(shape), room, add=add)


class _Chain(_Compound):
    """A product of factors, which are applied one after another."""

    in_place = True

    def __init__(self, order: int, factors: list[Factor]) -> None:
        parts = [factor.operator for factor in factors]
        super().__init__(order, parts, sum(part.cost for part in parts))
        self.factors = factors

    def apply(self, x: Array, out: Array, room: int, *, add: bool = False) -> None:
        if len(self.factors) == 1 and x.flags.c_contiguous and out.flags.c_contiguous:
            self.factors[0].apply(x, out, room, add=add)  # its vectors are shorter than ours
        else:
            super().apply(x, out, room, add=add)

    def _apply(self, x: Array, out: Array, room: int) -> None:
        """A slab goes to and fro between two arrays. Anything larger stays in `out`."""
        is_slab = out.size <= max(room, self.least)
        spare = np.empty_like(out) if is_slab else out
        targets = [out]  # of each factor, chosen from the last one backwards
        for factor in reversed(self.factors[1:]):
            target = targets[0]
            other = spare if target is out else out
            targets.insert(0, target if factor.operator.in_place else other)
        for factor, source, target in zip(self.factors, [x, *targets], targets, strict=False):
            factor.apply(source, target, room)


class _Sum(_Compound):
    """A sum of operators of one order."""

    def __init__(self, terms: list[Operator]) -> None:
        super().__init__(terms[0].order, terms, sum(term.cost + PASS for term in terms))
        self.terms = sorted(terms, key=lambda term: -term.cost)  # the first needs no temporary

    def _apply(self, x: Array, out: Array, room: int) -> None:
        for k, term in enumerate(self.terms):
            term.apply(x, out, room, add=k > 0)


class Repeated(_Compound):
    """J ⊗ inner, with J of order `count`: the blocks of a vector are added up first."""

    in_place = True

    def __init__(self, count: int, inner: Operator) -> None:
        super().__init__(count * inner.order, [inner], 2 * PASS + inner.cost / count)
        self.count = count
        self.inner = inner

    def _apply(self, x: Array, out: Array, room: int) -> None:
        shape = len(x), self.count, self.inner.order, -1
        sums = np.einsum("ijkl->ikl", x.reshape(shape), dtype=out.dtype, casting="same_kind")
        self.inner.apply(sums, sums, room)
        out.reshape(shape)[...] = sums[:, None]


class Placed(NamedTuple):
    """A block of a grid, with its place."""

    rows: slice
    columns: slice
    block: Operator | Array  # a square operator, a rectangle, or one number that fills the block


class Grid(_Compound):
    """A matrix of blocks."""

    def __init__(self, order: int, placed: list[Placed]) -> None:
        operators = [each.block for each in placed if isinstance(each.block, Operator)]
        numbers = [each.block for each in placed if not isinstance(each.block, Operator)]
        cost = sum((block.cost + 3 * PASS) * block.order for block in operators) / order
        super().__init__(order, operators, PASS + cost)
        self.placed = placed
        self.real = self.real and not any(number.imag.any() for number in numbers)

    def _apply(self, x: Array, out: Array, room: int) -> None:
        out[...] = 0
        for rows, columns, block in self.placed:
            if isinstance(block, Operator):
                block.apply(x[:, columns], out[:, rows], room, add=True)
                continue
            numbers = (block if block.imag.any() else block.real).astype(out.dtype)
            if block.ndim:
                part = x[:, columns].astype(out.dtype, copy=False)
                out[:, rows] += np.tensordot(part, numbers, (1, 1)).swapaxes(1, 2)
            else:
                out[:, rows] += numbers * x[:, columns].sum(axis=1, dtype=out.dtype, keepdims=True)


class Swap(Operator):
    """Transposes each vector, seen as a square."""

    cost = 2 * PASS

    def __init__(self, side: int) -> None:
        self.side = side
        self.order = side**2

    def _apply(self, x: Array, out: Array, room: int) -> None:
        shape = len(x), self.side, self.side, -1
        out.reshape(shape)[...] = x.reshape(shape).swapaxes(1, 2)


class Reversal(Operator):
    """Reverses each vector."""

    cost = PASS

    def __init__(self, order: int) -> None:
        self.order = order

    def _apply(self, x: Array, out: Array, room: int) -> None:
        out[...] = x[:, ::-1]


class Part(_Compound):
    """The square of some order that starts at (row, column) of a larger operator."""

    in_place = True

    def __init__(self, whole: Operator, row: int, column: int, order: int) -> None:
        super().__init__(order, [whole], (whole.cost + 2 * PASS) * whole.order / order)
        self.whole = whole
        self.row, self.column = row, column

    def _apply(self, x: Array, out: Array, room: int) -> None:
        padded = np.zeros((len(x), self.whole.order, x.shape[2]), out.dtype)
        padded[:, self.column : self.column + self.order] = x
        self.whole.apply(padded, padded, room)
        out[...] = padded[:, self.row : self.row + self.order]


class RealForm(_Compound):
    """to_real(X): a pair (u, v) goes into X as u + v + (v - u)i, and comes out as (Im, Re)."""

    in_place = True

    def __init__(self, inner: Operator) -> None:
        super().__init__(2 * inner.order, [inner], 6 * PASS + inner.cost)
        self.inner = inner
        self.real = True

    def _apply(self, x: Array, out: Array, room: int) -> None:
        if out.dtype.kind == "c":
            x, out = as_reals(x.astype(out.dtype, copy=False)), as_reals(out)
        z = np.empty(x[:, ::2].shape, complex_type(out.dtype))
        np.add(x[:, 1::2], x[:, ::2], out=z.real, dtype=out.dtype)
        np.subtract(x[:, 1::2], x[:, ::2], out=z.imag, dtype=out.dtype)
        self.inner.apply(z, z, room)
        out[:, ::2], out[:, 1::2] = z.imag, z.real


def _is_scalar(operator: Operator, value: float) -> bool:
    return isinstance(operator, Scalar) and operator.value == value


def total(order: int, terms: Iterable[Operator]) -> Operator:
    """The sum of some operators, without those that are zero."""
    kept = [term for term in terms if not _is_scalar(term, 0)]
    if not kept:
        return Scalar(order, 0)
    return kept[0] if len(kept) == 1 else _Sum(kept)


def _flattened(factors: Iterable[Factor]) -> Iterable[Factor]:
    """The factors, with those of nested products spelt out and identities left out."""
    for operator, right in factors:
        if isinstance(operator, _Chain):
            yield from (Factor(inner.operator, inner.right * right) for inner in operator.factors)
        elif not _is_scalar(operator, 1):
            yield Factor(operator, right)


def _merged(first: Factor, second: Factor) -> Factor | None:
    """Butterflies on neighbouring axes are one transform, and so are signs before butterflies."""
    a, b = first.operator, second.operator
    if isinstance(a, Diagonal) and isinstance(b, Butterflies):
        fits = a.real and first.right == second.right and a.order % b.order == 0
        return Factor(SignedButterflies(a, b), first.right) if fits else None
    if isinstance(a, Butterflies) and isinstance(b, Butterflies):
        both = Factor(Butterflies(a.order * b.order, a.scale * b.scale), first.right)
        return both if second.right == first.right * a.order else None
    return None


def product(order: int, *factors: Factor) -> Operator:
    """The product of some factors, of which the first is applied first."""
    kept: list[Factor] = []
    for factor in _flattened(factors):
        if _is_scalar(factor.operator, 0):
            return Scalar(order, 0)
        both = _merged(kept[-1], factor) if kept else None
        if both:
            kept[-1] = both
        else:
            kept.append(factor)
    if len(kept) == 1 and kept[0].operator.order == order:
        return kept[0].operator
    return _Chain(order, kept) if kept else Scalar(order, 1)


def kronecker(outer: Operator, inner: Operator) -> Operator:
    """The product outer ⊗ inner."""
    if isinstance(outer, Repeated) and not _is_scalar(inner, 0):
        return Repeated(outer.count, kronecker(outer.inner, inner))
    return product(outer.order * inner.order, Factor(inner), Factor(outer, inner.order))
