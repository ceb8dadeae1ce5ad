"""`find`: the recipes of an order."""

from collections.abc import Generator, Iterable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar

from distrib._commands.base.command import Reporting, as_function
from distrib._commands.base.display import Data, fits, say, table, value
from distrib._commands.base.options import Option

if TYPE_CHECKING:
    from distrib._families.existence import Wanted
    from distrib._recipes.matrix import Matrix

_MOST_CANDIDATES = 5  # of the real recipes, and of the quaternary ones, that are printed


def _row(data: Data) -> list[str]:
    facts = ["real" if data["real"] else "quaternary"]
    facts += [name for name in ("skew", "regular") if data[name]]
    if data["meets_bound"]:
        facts.append("meets the bound")
    return [data["recipe"], ", ".join(facts), value(data["excess"]), str(data["upper_bound"])]


def _show_best(found: list[Data]) -> None:
    """Print the best few of the real recipes, and of the quaternary ones."""
    real = [each for each in found if each["real"]]
    quaternary = [each for each in found if not each["real"]]
    rows = [_row(each) for each in real[:_MOST_CANDIDATES] + quaternary[:_MOST_CANDIDATES]]
    headings = ["recipe", "kind", "claimed excess", "bound"]
    if fits([headings, *rows]):
        table(headings, rows)
    else:
        for recipe, kind, excess, bound in rows:
            print(recipe)  # on one line however long it is, so that it can be copied
            say(f"{kind}; claimed excess {excess}, bound {bound}", indent=2)
    if len(rows) < len(found):
        say(f"--json lists {len(found) - len(rows)} more.")


@dataclass
class Find(Reporting["list[Matrix]"]):
    """Find recipes for a Hadamard matrix of an order.

    Returns
    -------
    list of Matrix
        The real ones first, from the largest excess down. Empty if there is no recipe.

    Examples
    --------
    >>> find(40, real=True)[0].recipe
    'high_excess(3)'
    """

    name: ClassVar[str] = "find"

    order: Annotated[int, Option("The order that is wanted.", "ORDER", is_argument=True)]
    _: KW_ONLY
    real: Annotated[bool, Option("Only matrices of 1 and -1.")] = False
    skew: Annotated[bool, Option("Only skew matrices.")] = False
    regular: Annotated[bool, Option("Only matrices with one row sum.")] = False

    @property
    def _wanted(self) -> "Wanted":
        from distrib._families.existence import Wanted

        return Wanted(self.real, self.skew, self.regular)

    def call(self) -> "list[Matrix]":
        from distrib._families import find
        from distrib._recipes.matrix import Matrix

        return list(map(Matrix, find.find(self.order, self._wanted)))

    def results(self) -> Generator[Data, None, None]:
        """The recipes; or else one object, without a recipe, that says why there is none."""
        from distrib._compute import describe
        from distrib._families import existence, find

        if found := find.find(self.order, self._wanted):
            yield from map(describe.of_candidate, found)
            return
        reason = existence.obstruction(self.order, self._wanted)
        yield {
            "order": self.order,
            "recipe": None,
            "cannot_exist": bool(reason),
            "reason": reason,
            "open_problem": existence.is_open(self.order, self._wanted),
            "nearest": find.nearest(self.order, self._wanted),
        }

    @staticmethod
    def exit_status(data: Data) -> int:
        return 0 if data["recipe"] else 1

    def _show_absence(self, nearest: list[int]) -> None:
        """Print why there is no recipe, and what might serve instead."""
        from distrib._families import existence, orders

        say(existence.absence(self.order, self._wanted))
        if nearest:
            say(f"Nearest orders with a recipe: {' and '.join(map(str, nearest))}.")
        blocks_are_of_use = not (self.skew or self.regular)
        if blocks_are_of_use and (advice := orders.block_advice(self.order, real=self.real)):
            say(advice)

    def show_all(self, results: Iterable[Data]) -> None:
        found = list(results)
        if found[0]["recipe"]:
            _show_best(found)
        else:
            self._show_absence(found[0]["nearest"])


find = as_function(Find)
