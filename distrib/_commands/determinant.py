"""`determinant`: a matrix of 1 and -1 with a large determinant."""

import math
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, ClassVar

from distrib._base.units import counted
from distrib._commands.base.command import as_function
from distrib._commands.base.computation import seconds_of
from distrib._commands.base.display import Data, Row, bold, table
from distrib._commands.base.options import Option
from distrib._commands.base.search import PROOFS, Search, search_row

if TYPE_CHECKING:
    from distrib._compute.estimates import Estimate
    from distrib._engine.runner import Runner
    from distrib._recipes.term import Term
    from distrib._searches.determinant import Determinant


def _in_factors(data: Data) -> str:
    k = data["order"] // 4  # the order is 4k + 1
    return f"2^{4 * k} · {k}^{2 * k - 1} · {data['factor']}"


def _share(data: Data) -> str:
    percent = math.floor(10_000 * data["share"]) / 100  # rounded down, so 100.00 meets the bound
    return f"{percent:.2f}%"


@dataclass
class LargeDeterminant(Search["Determinant"]):
    """Find a matrix of 1 and -1 with a large determinant.

    Returns
    -------
    Determinant
        The best matrix found, its determinant, and whether that is proved to be the largest.

    Examples
    --------
    >>> found = determinant(13)
    >>> found.determinant, found.proved
    (14929920, True)
    """

    name: ClassVar[str] = "determinant"
    table: ClassVar[str] = "determinant"

    order: Annotated[int, Option("An order 4k + 1, from 5 to 401.", "ORDER", is_argument=True)]
    _: KW_ONLY
    time: Annotated[
        float | str | None,
        Option("How long to search, in seconds or such as 5m. By default 30s.", "TIME"),
    ] = None

    def __post_init__(self) -> None:
        from distrib._searches import determinant

        super().__post_init__()
        self.starts = determinant.starts(self.order)
        self.seconds = seconds_of(self.time)

    @cached_property
    def terms(self) -> list["Term"]:
        """The matrix that the search tries first."""
        from distrib._families.arrays import border

        return [border(self.starts[0])]

    def estimate(self, runner: "Runner") -> "Estimate":
        from distrib._searches import determinant

        return determinant.estimate(self.starts, runner, self.seconds)

    def search(self, runner: "Runner") -> "Determinant":
        from distrib._searches import determinant

        return determinant.search_for(self.starts, runner, seconds=self.seconds, seed=self.seed)

    @staticmethod
    def show(data: Data) -> None:
        method = data["method"]
        if data["flips"]:
            method += f", and then {counted(data['flips'], 'flip')}"
        rows: list[Row] = [
            ("order", str(data["order"])),
            ("determinant", bold(_in_factors(data))),
            ("in full", str(data["determinant"])),
            ("of Barba's bound", _share(data)),
            ("proved", PROOFS["bound" if data["proved"] else None]),
            ("from", data["recipe"]),
            ("method", method),
            search_row(data),
        ]
        table(None, rows)

    @classmethod
    def summarize(cls, results: list[Data], total: int) -> None:
        def row(data: Data) -> Row:
            proved = "by bound" if data["proved"] else "no"
            return [str(data["order"]), _in_factors(data), _share(data), proved]

        table(["order", "determinant", "of Barba's bound", "proved"], map(row, results))


determinant = as_function(LargeDeterminant)
