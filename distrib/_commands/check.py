"""`check`: measure a matrix from its entries, and test its claims."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from distrib._commands.base.command import as_function
from distrib._commands.base.computation import Computation
from distrib._commands.base.display import Data
from distrib._commands.base.options import Option, Seed
from distrib._commands.base.target import OnMatrix

if TYPE_CHECKING:
    from distrib._compute.check.report import Report
    from distrib._engine.runner import Runner
    from distrib._recipes.term import Term


@dataclass(kw_only=True)
class CheckOptions:
    """The options that choose a check's method. `plan` and [[matrix]] tables have them too."""

    exact: Annotated[
        bool,
        Option("Prove the verdict: from the matrix's structure, or else from all pairs of rows."),
    ] = False

    def report(
        self,
        matrix: "Term",
        runner: "Runner",
        *,
        seed: int | None,
        save: bool | None = None,
        labels: dict[str, Any] | None = None,
    ) -> "Report":
        from distrib._compute import check

        return check.check(matrix, runner, exactly=self.exact, seed=seed, save=save, labels=labels)


@dataclass
class Check(CheckOptions, OnMatrix, Computation["Report"]):
    """Measure sums, excess and orthogonality, and test the claims.

    A wrong matrix passes with probability at most `2**-40`, and never with `exact`. That is much
    slower for a large matrix without structure. The report of a store is also saved in it.

    Returns
    -------
    Report
        The measurements. It is true only if the matrix is orthogonal and as its recipe claims.

    Examples
    --------
    >>> report = check(regular(3, 1))
    >>> report.orthogonal, report.row_sums
    (True, {9 - 3i: 90})
    """

    name: ClassVar[str] = "check"

    _: KW_ONLY
    seed: Seed = None

    @property
    def resumes(self) -> bool:
        return True

    def work(self, runner: "Runner") -> Iterator["Report"]:
        yield self.report(self.term, runner, seed=self.seed)

    @staticmethod
    def exit_status(data: Data) -> int:
        return 0 if data["ok"] else 1

    @staticmethod
    def show(data: Data) -> None:
        from distrib._commands.base import reports

        reports.report(data)


check = as_function(Check)
