"""The options that say which matrix a command works on, and how its file is read."""

import copy
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

from distrib._commands.base.options import Option

if TYPE_CHECKING:
    from distrib._recipes.term import Term
    from distrib._targets import Target

MATRIX = Option(
    "A recipe, a store or a matrix file.",
    "TARGET",
    "A `Matrix` or an array will do too.",
    is_argument=True,
    name="target",
    key="recipe",
)
_ENTRIES = Option(
    "How a file's entries are meant: values, paper, binary, parity, exponents, levels or hex.",
    "KIND",
    in_jobs=False,
)
_PICK = Option("Which of a file's matrices, counted from 1.", "N", in_jobs=False)


@dataclass
class ReadsFiles:
    """The part of a command that opens targets. In Python, `distrib.open` has these options."""

    _: KW_ONLY
    entries: Annotated[str | None, _ENTRIES] = field(default=None, init=False)
    pick: Annotated[int | None, _PICK] = field(default=None, init=False)

    def open_all(self, target: "Target") -> list["Term"]:
        """Every matrix of a target. A file may hold several."""
        from distrib import _targets as targets

        return targets.open_all(target, self.entries, self.pick)


@dataclass
class OnMatrix(ReadsFiles):
    """The part of a command that works on one matrix at a time."""

    matrix: Annotated["Target", MATRIX]

    @cached_property
    def term(self) -> "Term":
        """The only matrix of the target, or the one that is picked."""
        from distrib import _targets as targets

        return targets.open_one(self.matrix, entries=self.entries, pick=self.pick)

    @property
    def terms(self) -> list["Term"]:
        return [self.term]

    def split(self) -> list[Self]:
        """A copy of the command for each matrix of the target."""
        parts = []
        for term in self.open_all(self.matrix):
            part = copy.copy(self)
            part.term = term
            parts.append(part)
        return parts

    def recipes(self) -> list[str]:
        return [str(self.matrix)]

    def open_with(self, values: Mapping[str, Any]) -> None:
        from distrib import _targets as targets

        self.term = targets.parse(str(self.matrix), values)
