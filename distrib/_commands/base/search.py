"""The base of the timed searches, which may write the matrix that they find."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Self

from distrib._base.units import format_duration
from distrib._commands.base.command import Returned
from distrib._commands.base.display import LONG_NAME, Data, Row, named, say
from distrib._commands.base.options import Option, Overwrite, Seed
from distrib._commands.base.step import Step
from distrib._commands.base.target import OnMatrix

if TYPE_CHECKING:
    from distrib._engine.runner import Runner
    from distrib._searches.output import Output

PROOFS = {
    "bound": "yes: it meets the upper bound",
    "exhaustive": "yes: every choice of signs was tried",
    None: "no: it is attained, and a larger one may exist",
}
_SYMMETRY = {
    "used": "used",
    "none": "the matrix has none to use",
    "not found in time": "not found in time; a longer --time may help",
    "not installed": "not used, and it often finds more: pip install '.[symmetry]'",
}
_OUTPUT = Option(
    "Write the new matrix: a store if PATH ends in .zarr, else a file.", "PATH", is_written=True
)


@dataclass
class Search(Step[Returned]):
    """A command that searches for some time. Its result has the `matrix` that was found."""

    _: KW_ONLY
    seed: Seed = None
    output: Annotated[str | None, _OUTPUT] = field(default=None, init=False)
    overwrite: Overwrite = field(default=False, init=False)

    def __post_init__(self) -> None:
        from distrib._compute.check import choose_seed

        choose_seed(self.seed)  # which refuses a bad one

    @abstractmethod
    def search(self, runner: "Runner") -> Any:
        """Search, and return the result."""

    @cached_property
    def _output(self) -> "Output | None":
        from distrib._searches.output import Output

        if not self.output:
            return None
        return Output(self.output, self.terms[0], overwrite=self.overwrite)

    def prepare(self) -> None:
        _ = self._output

    def work(self, runner: "Runner") -> Iterator[Any]:
        from distrib._recipes.matrix import term_of

        self.terms[0].warn()
        self.prepare()
        found = self.search(runner)
        yield found  # so that it is shown even if the output cannot be written
        if self._output and found.matrix is not None:
            self._output.write(term_of(found.matrix), runner)


@dataclass
class SearchOfMatrix(OnMatrix, Search[Returned]):
    """A search that starts from each matrix of a target."""

    def split(self) -> list[Self]:
        return [self] if self.output else super().split()  # an output holds one matrix


def rows_around(rows: Sequence[Row], data: Data, *, succeeded: bool) -> list[Row]:
    """A result's rows, between those that say which matrix was searched, and how."""
    before: list[Row] = [("matrix", f"{named(data, LONG_NAME)}, order {data['order']:,}")]
    before += [("read from", reading) for reading in data["readings"].values()]
    after = [search_row(data)]
    if data["symmetry"] and not succeeded:  # it might explain the shortfall
        after.append(("symmetry", _SYMMETRY[data["symmetry"]]))
    return [*before, *rows, *after]


def search_row(data: Data) -> Row:
    return "search", f"{format_duration(data['seconds'])}, seed {data['seed']}"


def advise_symmetry(results: list[Data]) -> None:
    """Below a job's table of searches, say if they lacked the extra."""
    if any(each["symmetry"] == "not installed" for each in results):
        say(f"Symmetry was {_SYMMETRY['not installed']}")
