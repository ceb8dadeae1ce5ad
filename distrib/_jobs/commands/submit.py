"""`submit`: put a job in a batch cluster's queue."""

from collections.abc import Generator, Iterable
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from distrib._base.errors import resumable
from distrib._base.units import format_duration
from distrib._base.waits import watching
from distrib._commands.base.command import Reporting, as_function
from distrib._commands.base.display import Data, say
from distrib._commands.base.options import Option, Overwrite
from distrib._jobs.commands.options import JobFile

if TYPE_CHECKING:
    from distrib._jobs.submission import Submission


@dataclass
class Submit(Reporting[dict[str, Any]]):
    """Queue a job on a batch cluster, and return. Submitting again resumes.

    Returns
    -------
    dict
        What `distrib submit --json` prints: the id of the `driver`, the folder of the `logs` and
        the predicted `seconds`; or, for a dry run, the `scripts`.

    Examples
    --------
    >>> job = {"matrix": [{"recipe": "regular(3, 2)"}], "cluster": {"kind": "slurm"}}
    >>> len(submit(job, dry_run=True)["scripts"])
    2
    """

    name: ClassVar[str] = "submit"

    job: JobFile
    _: KW_ONLY
    dry_run: Annotated[bool, Option("Give the scripts, and submit nothing.")] = False
    overwrite: Overwrite = False

    @cached_property
    def _submission(self) -> "Submission":
        from distrib._jobs import jobfile
        from distrib._jobs.submission import Submission

        return Submission(
            jobfile.load(self.job, overwrite=self.overwrite), overwrite=self.overwrite
        )

    def call(self) -> Data:
        if self.dry_run:
            return {"scripts": self._submission.scripts()}
        progress = self.progress_display()
        with resumable(), watching(progress.stalled):
            planned = self._submission
            driver = planned.submit(progress)
        return {"driver": driver, "logs": str(planned.logs), "seconds": round(planned.seconds, 3)}

    def results(self) -> Generator[Data, None, None]:
        yield self.call()

    def main(self) -> int:
        if self.json or not self.dry_run:
            return super().main()
        for name, text in self._submission.scripts().items():
            print(f"# ---- {name} ----\n{text}")  # a script is printed as it is, unescaped
        return 0

    def show_all(self, results: Iterable[Data]) -> None:
        (data,) = results
        say(f"Submitted batch job {data['driver']}, the driver. Logs are in {data['logs']}")
        say(
            f"The work should take about {format_duration(data['seconds'])} once it runs. "
            "`distrib status` follows it."
        )
        if self._submission.takes_turns:
            say("That is longer than its walltime, so it will put itself back in the queue.")


submit = as_function(Submit)
