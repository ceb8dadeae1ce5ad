"""`check`: measure a matrix from its entries, and test its claims."""

import os
from collections.abc import Iterable, Iterator
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from distrib._base.errors import InputError
from distrib._commands.base.command import as_function
from distrib._commands.base.computation import Computation
from distrib._commands.base.display import Data
from distrib._commands.base.options import Option, Seed
from distrib._commands.base.target import OnMatrix

if TYPE_CHECKING:
    from distrib._compute.check import Certify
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
    symbolic: Annotated[
        bool,
        Option("Prove it from the recipe's small factors, at any order, without every entry."),
    ] = False

    def report(
        self,
        matrix: "Term",
        runner: "Runner",
        *,
        seed: int | None,
        save: bool | None = None,
        labels: dict[str, Any] | None = None,
        certify: "Certify | None" = None,
    ) -> "Report":
        from distrib._compute import check

        return check.check(
            matrix,
            runner,
            exactly=self.exact,
            symbolic=self.symbolic,
            seed=seed,
            save=save,
            labels=labels,
            certify=certify,
        )


@dataclass
class Check(CheckOptions, OnMatrix, Computation["Report"]):
    """Measure sums, excess and orthogonality, and test the claims.

    A wrong matrix passes with probability at most `2**-40`, and never with `exact`. That is much
    slower for a large matrix without structure. `symbolic` is exact too, and multiplies only the
    factors of a recipe. The report of a store is also saved in it.

    Returns
    -------
    Report
        The measurements. It is true only if the matrix is orthogonal and as its recipe claims.

    Examples
    --------
    >>> report = check(regular(3, 1))
    >>> report.orthogonal, report.row_sums
    (True, {9 - 3i: 90})
    >>> check(regular(3, 15), symbolic=True).proof
    'construction'
    """

    name: ClassVar[str] = "check"

    _: KW_ONLY
    seed: Seed = None
    certificate: Annotated[
        str | os.PathLike[str] | None,
        Option("With `exact` or `symbolic`, write what the proof rests on, as JSON.", "FILE"),
    ] = None
    overwrite: Annotated[bool, Option("Replace the file of `certificate`.")] = False

    @property
    def resumes(self) -> bool:
        return True

    def before_several(self, runner: "Runner") -> None:
        if self.certificate is not None:
            raise InputError("A certificate is of one matrix. Choose one with --pick N.")

    def _certify(self) -> "Certify | None":
        """What writes the certificate, once it is known that it may."""
        if self.certificate is None:
            return None
        from distrib._formats import export
        from distrib._stores.places import folder_at

        if not self.exact and not self.symbolic:
            raise InputError("A randomised check has no certificate. Add --exact or --symbolic.")
        name = os.fspath(self.certificate)
        address = folder_at(name).address
        for source in self.term.sources:
            if source.location and folder_at(source.location).holds(address):
                raise InputError(f"{name} is part of the matrix. Name another file.")
        export.require_free(name, 0, overwrite=self.overwrite)

        def write(contents: Iterable[bytes]) -> None:
            export.require_free(name, 0, overwrite=self.overwrite)
            export.write_file(name, contents)

        return write

    def work(self, runner: "Runner") -> Iterator["Report"]:
        yield self.report(self.term, runner, seed=self.seed, certify=self._certify())

    @staticmethod
    def exit_status(data: Data) -> int:
        return 0 if data["ok"] else 1

    @staticmethod
    def show(data: Data) -> None:
        from distrib._commands.base import reports

        reports.report(data)


check = as_function(Check)
