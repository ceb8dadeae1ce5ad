"""The tables of a job file: their keys, and the tasks that each stands for."""

from __future__ import annotations

import itertools
import math
import re
from abc import abstractmethod
from typing import Annotated, Any

from pydantic import Field

from distrib import _targets as targets
from distrib._base.errors import InputError, shorten
from distrib._base.units import parse_duration
from distrib._clusters.settings import Table
from distrib._compute.check import choose_seed
from distrib._jobs import searches, tasks
from distrib._recipes import parser
from distrib._searches.switch import wanted

Values = dict[str, Any]  # one for each name of a sweep


def _fill_in(key: str, template: str | None, values: Values) -> str | None:
    """The path that a table gives under `key`, with each {name} replaced by the sweep's value."""

    def value(found: re.Match[str]) -> str:
        name = found["name"]
        if name not in values:
            raise InputError(
                f"The {key} names {shorten(found.group())}, which is not a parameter of the sweep."
            )
        return str(values[name])

    if template is None:
        return None
    return re.sub(r"\{(?P<name>[^{}]*)\}", value, template)


class TaskTable(Table):
    """A table that stands for tasks: one for each combination of its sweep's values."""

    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)

    @abstractmethod
    def _recipes(self) -> list[str]: ...

    @abstractmethod
    def _task(self, values: Values) -> tasks.Task: ...

    @property
    def size(self) -> int:
        """How many tasks the table stands for."""
        return math.prod(map(len, self.sweep.values()))

    def expand(self) -> list[tasks.Task]:
        """A task for each combination of the sweep."""
        used = (name for recipe in self._recipes() for name in parser.names_in(recipe))
        if unused := self.sweep.keys() - set(used):
            raise InputError(
                f"The sweep sets {shorten(min(unused))}, which the recipe does not use."
            )
        choices = itertools.product(*self.sweep.values())
        return [self._task(dict(zip(self.sweep, choice, strict=True))) for choice in choices]


class _OfRecipe(TaskTable):
    """A table with one recipe."""

    recipe: str

    def _recipes(self) -> list[str]:
        return [self.recipe]


class _Timed(TaskTable):
    """A table with a limit on its time."""

    time: str | None = None

    @property
    def seconds(self) -> float | None:
        return None if self.time is None else parse_duration(self.time)


class _Search(_OfRecipe, _Timed):
    """A table that asks for a search, and may name an output for what is found."""

    seed: int | None = None
    output: str | None = None

    def _shared(self, values: Values) -> dict[str, Any]:
        """The fields that the task of every search has."""
        return {
            "matrices": (targets.parse(self.recipe, values),),
            "path": _fill_in("output", self.output, values),
            "seconds": self.seconds,
            "seed": None if self.seed is None else choose_seed(self.seed),
        }


class MatrixTable(_OfRecipe):
    """A [[matrix]] table: a matrix to check, and perhaps to store first."""

    store: str | None = None
    exact: bool = False
    chunk: int | None = None

    def _task(self, values: Values) -> tasks.Task:
        if self.chunk is not None and self.store is None:
            raise InputError("chunk applies to a store. Add one, or leave chunk out.")
        store = _fill_in("store", self.store, values)
        matrix = targets.parse(self.recipe, values, store)
        return tasks.Check((matrix,), store, self.exact, self.chunk)


class ClassifyTable(_Timed):
    """A [[classify]] table: matrices to sort into equivalence classes."""

    targets: Annotated[list[str], Field(min_length=1)]

    def _recipes(self) -> list[str]:
        return list(filter(targets.is_recipe, self.targets))

    def _task(self, values: Values) -> tasks.Task:
        matrices = []
        for target in self.targets:
            if targets.is_recipe(target):
                matrices.append(targets.parse(target, values))
            else:
                matrices.extend(targets.open_all(target))
        return tasks.Classify(tuple(matrices), path=None, seconds=self.seconds)


class SwitchTable(_Search):
    """A [[switch]] table: a search for a switching with given row sums."""

    row_sums: str

    def _task(self, values: Values) -> tasks.Task:
        return searches.Switch(row_sums=wanted.read(self.row_sums), **self._shared(values))


class MaximizeTable(_Search):
    """A [[maximize]] table: a search for the largest excess."""

    exact: bool = False
    units: int | None = None

    def _task(self, values: Values) -> tasks.Task:
        return searches.Maximize(exact=self.exact, units=self.units, **self._shared(values))


TABLES: dict[str, type[TaskTable]] = {
    "matrix": MatrixTable,
    "classify": ClassifyTable,
    "switch": SwitchTable,
    "maximize": MaximizeTable,
}
"""The kinds of table, in the order in which their tasks run."""
