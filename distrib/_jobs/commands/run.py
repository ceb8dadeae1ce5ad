"""`run`: do a job, and wait for it."""

import contextlib
import os
from collections.abc import Generator, Iterable
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, cast

from distrib._base.errors import resumable
from distrib._commands.base.command import as_function
from distrib._commands.base.computation import OnWorkers
from distrib._commands.base.display import Data
from distrib._commands.base.options import Option, Overwrite
from distrib._jobs import summary
from distrib._jobs.commands.options import JobFile, TableFile

if TYPE_CHECKING:
    from distrib._jobs.jobfile import Job
    from distrib._jobs.run import PlannedJob, Results

_RECORD = Option("The folder of the submitted job whose driver this is.", is_hidden=True)


def _noting(results: "Results", noted: list[Data]) -> "Results":
    """The same results, each of which is also put in a list."""
    with contextlib.closing(results):
        while True:
            try:
                noted.append(next(results))
            except StopIteration as end:
                return cast("PlannedJob | None", end.value)
            yield noted[-1]


@dataclass
class Run(OnWorkers[list[dict[str, Any]]]):
    """Do all that a job file asks for.

    A step that fails does not stop the others. Its result has `ok` false, and an `error`.

    Returns
    -------
    list of dict
        The results, as `distrib run --json` prints them.

    Examples
    --------
    >>> job = {"matrix": [{"recipe": "regular(3, k)", "sweep": {"k": [0, 1]}}]}
    >>> [(result["order"], result["ok"]) for result in run(job)]
    [(10, True), (90, True)]
    """

    name: ClassVar[str] = "run"

    job: JobFile
    _: KW_ONLY
    overwrite: Overwrite = False
    local: Annotated[bool, Option("Ignore the [cluster] table, and use this machine.")] = False
    table: TableFile = None
    part: Annotated[
        str | None,
        Option("Do only the I-th of N shares, counted from 1, as in a job array.", "I/N"),
    ] = None
    record: Annotated[str | None, _RECORD] = field(default=None, init=False)

    @property
    def resumes(self) -> bool:
        return True

    @cached_property
    def _loaded(self) -> "Job":
        from distrib._jobs import jobfile

        job = jobfile.load(self.job, overwrite=self.overwrite)
        if self.local:
            job = replace(job, cluster=None)
        return job if self.part is None else job.part(self.part)

    def results(self) -> Generator[Data, None, None]:
        from distrib._jobs import launch, result_file

        resources = self.resources()
        if self.local:
            resources = replace(resources, nodes=None)
        if self.table:
            result_file.require_writable(os.fspath(self.table), overwrite=self.overwrite)
        finished: list[Data] = []
        results = launch.results(self._loaded, resources, self.record, overwrite=self.overwrite)
        planned = yield from _noting(results, finished) if self.table else results
        if self.table:
            result_file.write(os.fspath(self.table), finished, overwrite=self.overwrite)
        if planned:
            planned.forget()

    def call(self) -> list[Data]:
        with resumable():
            return list(self.results())

    @staticmethod
    def exit_status(data: Data) -> int:
        return summary.exit_status(data)

    def show_all(self, results: Iterable[Data]) -> None:
        """Print the results at the end, even if that comes early."""
        finished: list[Data] = []
        try:
            finished.extend(results)
        finally:
            if finished:
                summary.show(finished, self._loaded.totals)


run = as_function(Run)
