"""`plan`: predict what a job, or the build and check of a matrix, will cost."""

import os
from collections.abc import Generator, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from distrib._base.errors import InputError
from distrib._base.units import counted, format_count, format_duration, format_size
from distrib._commands.base.command import Reporting, as_function
from distrib._commands.base.display import LONG_NAME, Data, named, say, table, whole
from distrib._commands.base.options import Memory, Option, Workers, declared
from distrib._commands.base.target import ReadsFiles
from distrib._commands.build import StoreOptions
from distrib._commands.check import CheckOptions
from distrib._commands.matrix import MatrixStep
from distrib._jobs.commands.options import JobSource

if TYPE_CHECKING:
    from distrib._clusters.resources import Resources
    from distrib._targets import Target

_FEW_WORKERS = 8  # up to this many, a plan does not say that some would be idle


def _show_stages(data: Data) -> None:
    """Print the table of a plan, with a row for each stage."""
    check = "check --exact" if data["exact"] else "check"
    labels = {"build": "build", "check": f"{check} the store", "stream": f"{check}, streamed"}
    labels["symbolic"] = "check --symbolic"
    for name in data["stages"]:
        labels.setdefault(name, name)  # a search goes by its own name
    rows = []
    for name, label in labels.items():
        if stage := data["stages"].get(name):
            rows.append(
                [
                    whole(label),
                    f"{stage['tasks']:,}",
                    format_size(stage["worker_memory_bytes"]),
                    format_size(stage["driver_memory_bytes"]),
                    format_duration(stage["seconds"]),
                ]
            )
    time = f"time on {counted(data['workers'], 'worker')}"
    table(["", "tasks", "memory per worker", "driver memory", time], rows)


@dataclass
class Plan(CheckOptions, StoreOptions, ReadsFiles, Reporting[list[dict[str, Any]]]):
    """Predict disk, files, tasks, memory and time.

    Returns
    -------
    list of dict
        A prediction for each matrix or each step of a job, as `distrib plan --json` prints it.

    Examples
    --------
    >>> (prediction,) = plan("regular(3, 2)")
    >>> prediction["order"], prediction["fits"]
    (810, True)
    """

    name: ClassVar[str] = "plan"

    target: Annotated[
        "Target | JobSource",
        Option(
            "A recipe, a store, a matrix file or JOB.toml.",
            "TARGET",
            "A `Matrix`, an array or the dict of a job will do too.",
            is_argument=True,
        ),
    ]
    store: Annotated[
        str | os.PathLike[str] | None,
        Option("Where it would be built.", "STORE", is_argument=True),
    ] = None
    _: KW_ONLY
    workers: Workers = None
    memory: Memory = None

    def _given(self) -> dict[str, Any]:
        """The options of a [[matrix]] table that it has been given."""
        given = {"store": os.fspath(self.store)} if self.store else {}
        for each in declared(CheckOptions) + declared(StoreOptions):
            if getattr(self, each.field) != each.default:
                given[each.field] = getattr(self, each.field)
        return given

    def _of_job(self, source: JobSource, resources: "Resources") -> Generator[Data, None, None]:
        from distrib._jobs import jobfile, launch

        if given := self._given():
            keys = " and ".join(f"`{key}`" for key in given)
            raise InputError(f"A job sets {keys} in its own tables. Leave that out here.")
        job = jobfile.load(source, overwrite=True)  # a job that has run may be planned again
        for note in job.notes:
            resources.progress.say(note)
        runner = launch.runner_for(job, resources)
        for step in job.steps:
            yield step.forecast(runner)

    def results(self) -> Generator[Data, None, None]:
        from distrib._clusters.resources import Resources

        resources = Resources(self.workers, self.memory, progress=self.progress_display())
        target: Any = self.target
        is_path = isinstance(target, str | os.PathLike)
        if isinstance(target, Mapping) or (is_path and os.fspath(target).lower().endswith(".toml")):
            yield from self._of_job(target, resources)
            return
        runner = resources.runner()
        for term in self.open_all(target):
            step = MatrixStep(target, **self._given())
            step.term = term
            yield step.forecast(runner, supposes_store=True)

    def call(self) -> list[Data]:
        return list(self.results())

    @staticmethod
    def show(data: Data) -> None:
        entries = "1 entry" if data["order"] == 1 else f"{format_count(data['entries'])} entries"
        heading = f"{named(data, LONG_NAME)}, order {data['order']:,}: {entries}"
        if others := data.get("matrices", 1) - 1:
            heading += f"; and {others:,} more"
        say(heading)
        _show_stages(data)
        if data.get("proof") not in (None, "pairs", "construction"):
            say(f"A sample suggests a proof from {data['proof']}, which these figures assume.")
        if data["workers"] > _FEW_WORKERS and data["workers"] > data["useful_workers"]:
            roughly = float(f"{data['useful_workers']:.2g}")
            say(f"More than about {roughly:,.0f} workers would gain nothing.")
        if data["files"]:
            how = ", with equal chunks stored once" if data["shared"] else ""
            say(
                f"The store takes about {format_size(data['disk_bytes'])} of disk in "
                f"{data['files']:,} files{how}."
            )
        for note in data["notes"]:
            say(note)
        for problem in data["problems"]:
            say(f"It does not fit. {problem}")


plan = as_function(Plan)
