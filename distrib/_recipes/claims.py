"""What a recipe's theorem says about it. A check compares these with the entries."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

from distrib._matrices import codes
from distrib._recipes import sums
from distrib._recipes.sums import Sum, Tally

MOST_SUMS = 1000  # a longer tally is not claimed


@dataclass(frozen=True)
class Claims:
    """What is claimed of a matrix. Each field is None where nothing is claimed."""

    weights: Mapping[int, int] | None = None  # XX* = (sum of weight * symbol**2) I
    skew: bool | None = None  # X + X* = 2I
    symmetry: int | None = None  # the transpose is X (1) or -X (-1)
    row_sums: Tally | None = None
    column_sums: Tally | None = None
    excess: Sum | None = None
    credits: tuple[str, ...] = ()  # whose constructions it uses, beyond the paper's
    stands_for: str | None = None  # the recipe behind `hadamard(n)`
    is_users: bool = False  # whether they rest on a `claim(...)`, and so nothing may rely on them
    further: tuple[tuple[str, Any], ...] = ()  # by a report's names. No operation keeps these.

    def __post_init__(self) -> None:
        lines = self.row_sums or self.column_sums
        if self.excess is None and lines:
            object.__setattr__(self, "excess", sums.total(lines))

    def with_sums(self, rule: Callable[[Sum], list[Sum]], copies: int = 1) -> Claims:
        """The same claims, after each row and column becomes `copies` of each of the rule's.

        The rule must be linear, so that it gives the excess too.
        """
        rows = sums.spread(self.row_sums, rule, copies)
        columns = sums.spread(self.column_sums, rule, copies)
        excess = None if self.excess is None else copies * sum(rule(self.excess), Sum())
        return replace(self, row_sums=rows, column_sums=columns, excess=excess)

    def over(self, derived: Claims) -> Claims:
        """These claims, and the derived ones wherever these say nothing."""
        ours = {field.name: getattr(self, field.name) for field in fields(self)}
        return replace(derived, **{key: value for key, value in ours.items() if value is not None})

    def construction(self) -> dict[str, Any] | None:
        """What a user would cite, where there is more to say than the recipe does."""
        said = {"recipe": self.stands_for, "credits": list(self.credits)}
        return said if self.stands_for or self.credits else None

    def stated(self) -> dict[str, Any]:
        """The claims that are made, by the names that a report uses."""
        weights = sorted((self.weights or {}).items())
        found: dict[str, Any] = {
            "orthogonal": None if self.weights is None else True,
            "type": {codes.name(symbol): weight for symbol, weight in weights} or None,
            "skew": self.skew,
            "symmetric": True if self.symmetry == 1 else None,
            "antisymmetric": True if self.symmetry == -1 else None,
            "row_sums": self.row_sums,
            "column_sums": self.column_sums,
            "excess": self.excess,
            **dict(self.further),
        }
        return {name: value for name, value in found.items() if value is not None}


def hadamard(order: int, *row_sums: Sum, skew: bool | None = None) -> Claims:
    """A Hadamard matrix, with the given row sums in equal shares."""
    return design({codes.ONE: order}, order, *row_sums, skew=skew)


def design(
    weights: Mapping[int, int], order: int, *row_sums: Sum, skew: bool | None = None
) -> Claims:
    """An orthogonal design. If it is regular, its columns have the sum of its rows."""
    rows = sums.evenly(order, *row_sums) if row_sums else None
    is_regular = rows is not None and len(rows) == 1
    return Claims(weights, skew=skew, row_sums=rows, column_sums=rows if is_regular else None)


def product(left: Claims, right: Claims) -> Claims:
    """The claims of a Kronecker product."""

    def tallies(ours: Tally | None, theirs: Tally | None) -> Tally | None:
        if ours is None or theirs is None or len(ours) * len(theirs) > MOST_SUMS:
            return None
        return sums.tally((x * y, m * n) for x, m in ours.items() for y, n in theirs.items())

    weights = None
    if left.weights and right.weights:
        weights = {s + t: v * w for s, v in left.weights.items() for t, w in right.weights.items()}
    symmetry = left.symmetry * right.symmetry if left.symmetry and right.symmetry else None
    return Claims(
        weights,
        symmetry=symmetry,
        row_sums=tallies(left.row_sums, right.row_sums),
        column_sums=tallies(left.column_sums, right.column_sums),
        excess=None if left.excess is None or right.excess is None else left.excess * right.excess,
    )
