"""`maximize`: the largest excess under row and column negations."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar

from distrib._commands.base.command import as_function
from distrib._commands.base.computation import seconds_of
from distrib._commands.base.display import Data, Row, bold, letters, named, number, table, value
from distrib._commands.base.options import Option
from distrib._commands.base.search import PROOFS, SearchOfMatrix, advise_symmetry, rows_around

if TYPE_CHECKING:
    from distrib._compute.estimates import Estimate
    from distrib._engine.runner import Runner
    from distrib._searches.maximize.certificate import Certificate

_UNITS = {2: "1, -1", 4: "1, i, -1, -i"}
_BRIEF_PROOFS = {"bound": "by bound", "exhaustive": "by search", None: "no"}


@dataclass
class Maximize(SearchOfMatrix["Certificate"]):
    """Find the largest excess under row and column negations.

    The excess is the sum of all entries.

    Returns
    -------
    Certificate
        The best excess found, its signs, and whether it is proved to be the maximum.

    Examples
    --------
    >>> found = maximize(paley1(11))
    >>> found.maximum_excess, found.proved
    (36, True)
    """

    name: ClassVar[str] = "maximize"
    table: ClassVar[str] = "maximize"

    _: KW_ONLY
    exact: Annotated[bool, Option("Prove the maximum of a real matrix by trying all signs.")] = (
        False
    )
    units: Annotated[
        int | None,
        Option(
            "The signs that may be used: 2 for 1 and -1, or 4 for i and -i too. By default 2 for "
            "a real matrix, and else 4.",
            "2|4",
        ),
    ] = None
    time: Annotated[
        float | str | None,
        Option(
            "How long to search, in seconds or such as 5m. By default 1s to 30s, by the order. "
            "With `exact`, the longest estimate to accept, by default 1h.",
            "TIME",
        ),
    ] = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.seconds = seconds_of(self.time)

    @property
    def resumes(self) -> bool:
        return self.exact

    def estimate(self, runner: "Runner") -> "Estimate":
        from distrib._searches import maximize

        return maximize.estimate(
            self.term, runner, exactly=self.exact, units=self.units, seconds=self.seconds
        )

    def search(self, runner: "Runner") -> "Certificate":
        from distrib._searches import maximize

        return maximize.maximize(
            self.term,
            runner,
            exactly=self.exact,
            units=self.units,
            seconds=self.seconds,
            seed=self.seed,
        )

    @staticmethod
    def show(data: Data) -> None:
        from distrib._commands.base.reports import BOUNDS

        found = number(data["maximum_excess"])
        if not data["real"] or data["units"] == 4:
            found += f" = |{value(data['excess'])}|"
        test = "exact" if data["verified_exactly"] else "randomised"
        rows: list[Row] = [
            ("found to be", f"{data['kind']} ({test} check)"),
            ("signs allowed", _UNITS[data["units"]]),
            ("own excess", value(data["original_excess"])),
            ("maximum excess" if data["proved"] else "best excess found", bold(found)),
            ("upper bound", f"{number(data['upper_bound'])} ({BOUNDS[data['bound']]})"),
            ("proved", PROOFS[data["proof"]]),
            ("row signs", letters(data["row_signs"])),
            ("column signs", letters(data["column_signs"])),
        ]
        table(None, rows_around(rows, data, succeeded=data["proved"]))

    @classmethod
    def summarize(cls, results: list[Data], total: int) -> None:
        def row(data: Data) -> Row:
            units = data.get("units", 2 if data["real"] else 4)  # release 1.2 did not record them
            figures = map(
                number, [data["order"], units, data["maximum_excess"], data["upper_bound"]]
            )
            return [named(data), *figures, _BRIEF_PROOFS[data["proof"]]]

        table(["maximize", "order", "units", "excess found", "bound", "proved"], map(row, results))
        advise_symmetry(results)


maximize = as_function(Maximize)
