"""The [[matrix]] table of job files: `check`, after `build` if it names a store."""

from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from distrib._base.errors import InputError
from distrib._commands.base.display import Data
from distrib._commands.base.options import Option, Overwrite, declared
from distrib._commands.base.step import Step
from distrib._commands.base.target import OnMatrix
from distrib._commands.build import StoreOptions
from distrib._commands.check import Check, CheckOptions

if TYPE_CHECKING:
    from distrib._compute.check.report import Report
    from distrib._compute.estimates import Estimate
    from distrib._engine.runner import Runner
    from distrib._stores.target import BuildTarget


_NO_STORE = "A symbolic check reads no store. Leave out one of the two, or use `exact`."


@dataclass
class MatrixStep(StoreOptions, CheckOptions, OnMatrix, Step["Report"]):
    """One matrix to check, and perhaps to store first."""

    name: ClassVar[str] = ""  # only jobs have it
    table: ClassVar[str] = "matrix"

    _: KW_ONLY
    store: Annotated[str | None, Option("Where to build it.", is_written=True)] = None
    overwrite: Overwrite = field(default=False, init=False)

    @property
    def resumes(self) -> bool:
        return True

    def open_with(self, values: Mapping[str, Any]) -> None:
        from distrib import _targets as targets

        for each in declared(StoreOptions):
            if self.store is None and getattr(self, each.field) != each.default:
                raise InputError(
                    f"{each.field} applies to a store. Add one, or leave {each.field} out."
                )
        if self.symbolic and self.store is not None:
            raise InputError(_NO_STORE)
        self.term = targets.parse(str(self.matrix), values, self.store)

    @cached_property
    def _build_target(self) -> "BuildTarget | None":
        from distrib._compute import estimates
        from distrib._stores.target import BuildTarget

        if self.store is None:
            return None
        estimates.require_order(self.term.node)
        return BuildTarget(self.destination(self.term, self.store, overwrite=self.overwrite))

    def prepare(self) -> "BuildTarget | None":
        return self._build_target

    def estimate(self, runner: "Runner") -> "Estimate":
        from distrib._compute.build.cost import of_build
        from distrib._compute.check import construction
        from distrib._compute.check.cost import of_check

        if self.symbolic:
            return construction.estimate(self.term)
        build_target = self._build_target
        if build_target is None:
            return of_check(self.term.node, runner, exactly=self.exact)
        stored = build_target.arrays[0]  # any others are its factors
        return of_build(build_target) + of_check(
            stored, runner, exactly=self.exact, like=self.term.node
        )

    def bound(self, runner: "Runner") -> "Estimate":
        from distrib._compute.build.cost import of_build
        from distrib._compute.check.cost import bound_of_check

        if self.symbolic:
            return self.estimate(runner)
        bound = bound_of_check(self.term.node, runner, exactly=self.exact)
        return of_build(self._build_target) + bound if self._build_target else bound

    def forecast(self, runner: "Runner", *, supposes_store: bool = False) -> Data:
        from distrib._compute import estimates
        from distrib._compute.plan import predict, predict_symbolic
        from distrib._stores import sides

        if self.symbolic:
            if self.store is not None:
                raise InputError(_NO_STORE)
            return predict_symbolic(self.term, runner)
        estimates.require_order(self.term.node)
        layout = None
        if supposes_store or self.store:
            layout = sides.choose(self.term.node, self.chunk, share=self.share)
        return predict(self.term, self.store, layout, runner, exact=self.exact)

    def work(self, runner: "Runner") -> Iterator["Report"]:
        from distrib._compute.build import build

        if self._build_target is None:
            yield self.report(self.term, runner, seed=None, labels=self.labels)
        else:
            built = build(self._build_target.destination, runner, planned=True)
            # A store that the job builds must take the report. Any other takes it if it can.
            yield self.report(
                built.store.matrix(), runner, seed=None, save=True, labels=self.labels
            )

    @staticmethod
    def exit_status(data: Data) -> int:
        return Check.exit_status(data)

    @classmethod
    def summarize(cls, results: list[Data], total: int) -> None:
        from distrib._commands.base import report_table

        report_table.checks(results, total)
