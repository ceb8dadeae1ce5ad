"""`cancel`: end a submitted job."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, ClassVar

from distrib._base.errors import InputError
from distrib._base.waits import watching
from distrib._commands.base.command import Reporting, as_function
from distrib._commands.base.display import Data, say
from distrib._jobs.commands.options import Submitted


@dataclass
class Cancel(Reporting[dict[str, Any]]):
    """End a submitted job's driver and its workers. Finished work is kept.

    Returns
    -------
    dict
        What `distrib cancel --json` prints: the ids of the batch jobs that were `cancelled`.

    Examples
    --------
    >>> submit("job.toml")["driver"]  # doctest: +SKIP
    '4711'
    >>> cancel("job.toml")  # doctest: +SKIP
    {'cancelled': ['4711']}
    """

    name: ClassVar[str] = "cancel"

    job: Submitted = None

    def call(self) -> Data:
        from distrib._jobs import status

        with watching(self.progress_display().stalled):
            found = list(status.statuses(self.job))
            live = [each for each in found if each.is_live or each.workers]
            if len(live) > 1:
                raise InputError(
                    f"{len(live)} jobs from this folder are in the queue. Name the job file to "
                    "cancel."
                )
            return {"cancelled": [job for each in live or found for job in status.cancel(each)]}

    def results(self) -> Generator[Data, None, None]:
        yield self.call()

    @staticmethod
    def show(data: Data) -> None:
        if data["cancelled"]:
            say(f"Cancelled batch jobs {', '.join(data['cancelled'])}. Submit again to resume.")
        else:
            say("Nothing of this job is in the queue.")


cancel = as_function(Cancel)
