"""`switch`: a switching with given row sums."""

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, ClassVar

from distrib._commands.base.command import as_function
from distrib._commands.base.computation import seconds_of
from distrib._commands.base.display import Data, Row, bold, letters, named, table, value
from distrib._commands.base.options import Option
from distrib._commands.base.search import SearchOfMatrix, advise_symmetry, rows_around

if TYPE_CHECKING:
    from distrib._compute.estimates import Estimate
    from distrib._engine.runner import Runner
    from distrib._searches.switch import Switching
    from distrib._searches.switch.wanted import RowSums


@dataclass
class Switch(SearchOfMatrix["Switching"]):
    """Find v so that diag(v) H diag(v)* has given row sums.

    Sums that the matrix cannot have are refused.

    Returns
    -------
    Switching
        The vector and the switched matrix. It is false if none was found in time.

    Examples
    --------
    >>> find_switch(sylvester(2), [0, 4]).row_sums
    {4: 1, 0: 3}
    """

    name: ClassVar[str] = "switch"
    table: ClassVar[str] = "switch"

    row_sums: Annotated[
        "RowSums",
        Option('The row sums to allow, such as "5+5i, -5-5i".', "SUMS", "Numbers will do too."),
    ]
    _: KW_ONLY
    time: Annotated[
        float | str | None,
        Option("How long to search, in seconds or such as 5m. By default 20s.", "TIME"),
    ] = None

    def __post_init__(self) -> None:
        from distrib._searches.switch import wanted

        super().__post_init__()
        self.sums = wanted.read(self.row_sums)
        self.seconds = seconds_of(self.time)

    def before_several(self, runner: "Runner") -> None:
        self.estimate(runner)

    def estimate(self, runner: "Runner") -> "Estimate":
        from distrib._searches import switch

        switch.require_possible(self.term, self.sums, runner, self.seconds)
        return switch.estimate(self.term, runner, self.seconds)

    def search(self, runner: "Runner") -> "Switching":
        from distrib._searches import switch

        return switch.find_switch(
            self.term, self.sums, runner, seconds=self.seconds, seed=self.seed
        )

    @staticmethod
    def exit_status(data: Data) -> int:
        return 0 if data["found"] else 1

    @staticmethod
    def show(data: Data) -> None:
        rows: list[Row] = [("wanted", ", ".join(map(value, data["wanted"])))]
        if data["found"]:
            rows += [("row sums", bold(value(data["row_sums"]))), ("v", letters(data["v"]))]
        else:
            among = " among vectors of 1 and -1" if data["real"] else ""
            rows.append(("found", bold(f"none{among} in this time; one may still exist")))
        table(None, rows_around(rows, data, succeeded=data["found"]))

    @classmethod
    def summarize(cls, results: list[Data], total: int) -> None:
        def row(data: Data) -> Row:
            wanted = "\n".join(map(value, data["wanted"]))
            found = value(data["row_sums"]) if data["found"] else "none found; one may still exist"
            return [named(data), f"{data['order']:,}", wanted, found]

        table(["switch", "order", "wanted", "row sums"], map(row, results))
        advise_symmetry(results)


find_switch = as_function(Switch, "find_switch")
