"""The base of the commands that run on workers."""

import contextlib
import os
import stat
from abc import abstractmethod
from collections.abc import Generator, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING, Annotated, Any, Self, cast

from distrib._base.errors import concerning, resumable
from distrib._base.units import parse_duration
from distrib._commands.base.command import Reporting, Returned
from distrib._commands.base.display import Data
from distrib._commands.base.options import Memory, Option, Workers, declared

if TYPE_CHECKING:
    from distrib._clusters.resources import Resources
    from distrib._engine.runner import Runner
    from distrib._recipes.term import Term

_SCHEDULER = Option(
    "Use a running Dask cluster: its address or scheduler file.", "ADDRESS", in_jobs=False
)
_DASHBOARD = Option("Serve Dask's dashboard, on loopback.", in_jobs=False)
_PROGRESS = Option(
    "Whether long work shows its progress. By default it does in a terminal or a notebook. With "
    "True it also writes a line now and then into a pipe or a log.",
    on_command_line=False,
    in_jobs=False,
)


def seconds_of(time: float | str | None) -> float | None:
    """The seconds of a `time` option, which is a number or text such as "5m"."""
    if time is None:
        return None
    return parse_duration(time) if isinstance(time, str) else float(time)


@dataclass
class OnWorkers(Reporting[Returned]):
    """A command with the options that say where work runs."""

    _: KW_ONLY
    workers: Workers = None
    memory: Memory = None
    scheduler: Annotated[str | None, _SCHEDULER] = None
    dashboard: Annotated[bool, _DASHBOARD] = field(default=False, init=False)
    progress: Annotated[bool | None, _PROGRESS] = None

    def identity(self) -> str | None:
        """Text that is the same for two processes only if they ask for the same work.

        A path may lead to another file on each node, so the size and time of the first argument's
        file count too. It is None for a pipe, which only this process can read.
        """
        options = declared(type(self))
        values = [getattr(self, each.field) for each in options]
        files = []
        for path in values[0] if isinstance(values[0], list) else values[:1]:
            with contextlib.suppress(OSError, ValueError):
                found = os.stat(str(path))
                if stat.S_ISREG(found.st_mode):
                    files.append((found.st_size, found.st_mtime_ns))
                elif not stat.S_ISDIR(found.st_mode):
                    return None
        return ascii((self.name, os.getcwd(), values, files))

    def resources(self) -> "Resources":
        from distrib._clusters.resources import Resources

        progress = self.progress_display(self.progress)
        return Resources(self.workers, self.memory, self.scheduler, self.dashboard, progress)


@dataclass
class Computation(OnWorkers[Returned]):
    """A command that computes something of its matrices."""

    @property
    @abstractmethod
    def terms(self) -> list["Term"]:
        """The matrices that it works on. Messages name it by the first."""

    @abstractmethod
    def work(self, runner: "Runner") -> Iterator[Any]:
        """Do the work, and yield each result as an object that has `to_json`."""

    def split(self) -> Sequence[Self]:
        """The commands that the command line runs for this one, in turn."""
        return [self]

    def returned(self, results: list[Any]) -> Returned:
        """What the Python function makes of all that `work` has yielded."""
        (result,) = results
        return cast(Returned, result)

    def before_several(self, runner: "Runner") -> None:
        """Refuse a matrix now, before the work on others has taken its time."""

    @contextlib.contextmanager
    def _running(self) -> Iterator["Runner"]:
        """A runner whose waits are reported, as are failures of the machine."""
        runner = self.resources().runner()
        with resumable(), runner.watched():
            yield runner

    def call(self) -> Returned:
        with self._running() as runner:
            return self.returned(list(self.work(runner)))

    def results(self) -> Generator[Data, None, None]:
        with self._running() as runner:
            parts = self.split()
            if len(parts) > 1:
                for part in parts:
                    with concerning(part.terms[0].recipe):
                        part.before_several(runner)
            for part in parts:
                for result in part.work(runner):
                    yield result.to_json()
