"""`gram`: the entries of XY*, with their counts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from distrib._base.units import format_duration
from distrib._commands.base.command import as_function
from distrib._commands.base.display import LONG_NAME, Data, named, say, table, value
from distrib._commands.base.options import Option
from distrib._commands.base.step import Step

if TYPE_CHECKING:
    from distrib._compute.estimates import Estimate
    from distrib._compute.gram.result import Gram
    from distrib._engine.runner import Runner
    from distrib._recipes.term import Term
    from distrib._targets import Target

_FIRST = Option(
    "A recipe, a store or a matrix file.",
    "X",
    "A `Matrix` or an array will do too.",
    is_argument=True,
    key="recipe",
)
_SECOND = Option("Another of the same order. By default X itself.", "Y", is_argument=True)


@dataclass
class GramTally(Step["Gram"]):
    """Tally the entries of XY* exactly, on the diagonal and off it.

    That decides whether two matrices are unbiased or amicable, and whether one is a symmetric
    design or a core. Its time grows as the cube of the order.

    Returns
    -------
    Gram
        The values with their counts, and what they show.

    Examples
    --------
    >>> gram(sylvester(1), matrix("1 i; 1 -i")).unbiased
    True
    """

    name: ClassVar[str] = "gram"
    table: ClassVar[str] = "gram"

    matrix: Annotated["Target", _FIRST]
    other: Annotated["Target | None", _SECOND] = None

    @property
    def resumes(self) -> bool:
        return True

    @property
    def _targets(self) -> list["Target"]:
        return [self.matrix] if self.other is None else [self.matrix, self.other]

    @cached_property
    def terms(self) -> list["Term"]:
        from distrib import _targets as targets

        return list(map(targets.open_one, self._targets))

    @property
    def _pair(self) -> tuple["Term", "Term | None"]:
        return self.terms[0], None if self.other is None else self.terms[1]

    def recipes(self) -> list[str]:
        return list(map(str, self._targets))

    def open_with(self, values: Mapping[str, Any]) -> None:
        from distrib import _targets as targets

        self.terms = [targets.parse(recipe, values) for recipe in self.recipes()]

    def estimate(self, runner: "Runner") -> "Estimate":
        from distrib._compute import gram

        return gram.estimate(*self._pair, runner)

    def work(self, runner: "Runner") -> Iterator["Gram"]:
        from distrib._compute import gram

        yield gram.gram(*self._pair, runner)

    @staticmethod
    def show(data: Data) -> None:
        product = "XX*" if data["other"] is None else "XY*"
        rows = [("X", f"{named(data, LONG_NAME)}, order {data['order']:,}")]
        if data["other"] is not None:
            rows.append(("Y", named({"recipe": data["other"]}, LONG_NAME)))
        rows.append((f"diagonal of {product}", value(data["diagonal"])))
        rows.append(("off the diagonal", value(data["off_diagonal"] or None)))
        if data["other"] is not None:
            names = "unbiased", "amicable", "anti_amicable"
            rows += [(name.replace("_", "-"), value(data[name])) for name in names]
        table(None, rows + [("note", note) for note in data["notes"]])
        say(f"Tallied exactly in {format_duration(data['seconds'])}.")


gram = as_function(GramTally)
