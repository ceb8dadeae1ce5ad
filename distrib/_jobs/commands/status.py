"""`status`: how far submitted jobs have come."""

import os
from collections.abc import Generator
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, ClassVar

from distrib._base.errors import IncompleteError
from distrib._base.waits import watching
from distrib._commands.base.command import Reporting, as_function
from distrib._commands.base.display import Data, say, table
from distrib._commands.base.options import Option
from distrib._jobs import summary
from distrib._jobs.commands.options import Submitted, TableFile


@dataclass
class ShowStatus(Reporting[list[dict[str, Any]]]):
    """Show the state, progress, results and logs of submitted jobs.

    Returns
    -------
    list of dict
        What `distrib status --json` prints for the job, or else for each job from this folder.
        A run is over once its `exit_status` is not None.

    Examples
    --------
    >>> submit("job.toml")  # doctest: +SKIP
    >>> status("job.toml")[0]["state"]  # doctest: +SKIP
    'queued'
    """

    name: ClassVar[str] = "status"

    job: Submitted = None
    _: KW_ONLY
    table: TableFile = None
    overwrite: Annotated[bool, Option("Replace the file of `table`.")] = False

    def results(self) -> Generator[Data, None, None]:
        from distrib._jobs import result_file
        from distrib._jobs.status import statuses

        if self.table:
            result_file.require_writable(os.fspath(self.table), overwrite=self.overwrite)
        finished = []
        with watching(self.progress_display().stalled):
            for each in statuses(self.job):
                finished += each.run.results
                yield each.to_json()
        if self.table:
            result_file.write(os.fspath(self.table), finished, overwrite=self.overwrite)

    def call(self) -> list[Data]:
        return list(self.results())

    @staticmethod
    def show(data: Data) -> None:
        state = data["state"]
        if data["exit_status"] == IncompleteError.exit_status:
            state += "; submit it again to resume"
        rows = [("job file", data["job_file"]), ("state", state)]
        if data["driver"]:
            rows.append(("driver", f"{data['kind']} job {data['driver']}"))
        if data["workers"]:
            workers = [f"{job} {its_state}" for job, its_state in data["workers"].items()]
            rows.append(("workers", ", ".join(workers)))
        if progress := data["progress"]:
            percent = 100 * progress["done"] // max(progress["total"], 1)
            rows.append(("progress", f"{progress['matrix']}: {progress['stage']} {percent}%"))
        if data["message"]:
            rows.append(("note", data["message"]))
        rows += [("logs", data["logs"]), ("driver's log", data["log"])]
        table(None, rows)
        if data["results"]:
            say("")
            summary.show(data["results"], data["steps"])


status = as_function(ShowStatus)
