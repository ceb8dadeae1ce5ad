"""The base of the commands that a job can ask for."""

import json
from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar, cast

from distrib._base.errors import concerning
from distrib._commands.base.command import COMMANDS, Returned
from distrib._commands.base.computation import Computation
from distrib._commands.base.display import Data
from distrib._commands.base.options import declared

if TYPE_CHECKING:
    from distrib._compute.estimates import Estimate
    from distrib._engine.runner import Runner
    from distrib._stores.target import BuildTarget


@dataclass
class Step(Computation[Returned]):
    """A computation that has a table in job files, with a key for each of its options."""

    table: ClassVar[str]

    # A job sets these. They are no options, so they are no fields.
    number = 1  # its place among all the steps of its job
    parameters = cast("Mapping[str, Any]", MappingProxyType({}))  # the values of its sweep

    @property
    def labels(self) -> Data:
        """What a job adds to each of its results, and so to a report that a store keeps."""
        as_json = json.dumps(dict(self.parameters), default=str)  # TOML also has dates
        return {"parameters": json.loads(as_json)}

    def recipes(self) -> list[str]:
        """The recipes among its options, in which the names of a sweep may stand."""
        return []

    def open_with(self, values: Mapping[str, Any]) -> None:
        """Open its matrices, with the values of a sweep for the names in its recipes."""

    @property
    def path(self) -> str | None:
        """The store or file that it writes."""
        for each in declared(type(self)):
            if each.option.is_written:
                return cast(str | None, getattr(self, each.field))
        return None

    @abstractmethod
    def estimate(self, runner: "Runner") -> "Estimate":
        """What the work will cost. It refuses what the work would refuse."""

    def bound(self, runner: "Runner") -> "Estimate | None":
        """The most that the work costs in one process, if that can be told at a glance.

        A job runs many steps side by side, if their bounds are small.
        """
        return None

    def prepare(self) -> "BuildTarget | None":
        """Refuse to overwrite anything. Return the store that it builds, if any."""
        return None

    def forecast(self, runner: "Runner") -> Data:
        """Its object in `distrib plan --json`."""
        from distrib._compute.plan import predict_search

        with concerning(self.terms[0].recipe):
            estimate = self.estimate(runner)
            self.prepare()
        return predict_search(self.table, self.terms, estimate, runner)

    @classmethod
    def summarize(cls, results: list[Data], total: int) -> None:
        """Print its results in a job, which has `total` steps of this kind."""
        for data in results:
            cls.show(data)


def with_tables() -> dict[str, type[Step[Any]]]:
    """The commands that a job can ask for, by the names of their tables."""
    return {each.table: each for each in COMMANDS if issubclass(each, Step)}
