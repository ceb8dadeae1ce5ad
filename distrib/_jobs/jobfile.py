"""Job files: reading one, and refusing what is wrong with it as a whole."""

from __future__ import annotations

import itertools
import os
import re
import tomllib
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from types import GenericAlias
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import ValidationError, create_model

from distrib._base import limits
from distrib._base.errors import DistribError, InputError, concerning, did_you_mean, shorten
from distrib._clusters.settings import ClusterTable, Table
from distrib._commands.base.step import Step
from distrib._commands.matrix import MatrixStep
from distrib._jobs import source, tables
from distrib._jobs.commands.options import JobSource
from distrib._recipes import parser
from distrib._stores.places import folder_at

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails

    from distrib._stores.folders import Folder

_UNKNOWN_KEY = "extra_forbidden"  # as pydantic calls it
_NEEDS_TABLES = 'it needs [[matrix]] tables, each with a line like recipe = "regular(3, 2)".'


_TABLE_FIELDS: dict[str, Any] = {
    name: (GenericAlias(list, table), []) for name, table in tables.TABLES.items()
}
_File = create_model(
    "_File",
    __base__=Table,
    **_TABLE_FIELDS,
    define=(dict[str, Any], {}),
    cluster=(ClusterTable | None, None),
)


@dataclass(frozen=True)
class Job:
    """A job that has been read: its name and text, its steps in order, and its cluster."""

    name: str
    text: str
    steps: list[Step[Any]]
    cluster: ClusterTable | None
    notes: list[str]  # on the values of its ranges that are passed over
    identity: tuple[str, ...]  # which an edit of its file leaves the same

    @property
    def totals(self) -> dict[str, int]:
        """How many steps it has of each kind of table."""
        return dict(Counter(step.table for step in self.steps))

    def part(self, which: str) -> Job:
        """One share of its steps, named as in "2/5". They are dealt out in turn."""
        found = re.fullmatch(r"([0-9]{1,9})/([0-9]{1,9})", which)
        number, count = map(int, found.groups()) if found else (0, 0)
        if not 1 <= number <= count:
            raise InputError(
                f"{shorten(which)!r} names no part. Write I/N with I from 1 to N, such as 2/5."
            )
        if self.cluster and self.cluster.kind != "local":
            raise InputError("A part runs where it is started. Add --local, to ignore [cluster].")
        identity = *self.identity, f"{number}/{count}"
        steps = self.steps[number - 1 :: count]
        notes = self.notes if steps else [*self.notes, f"Part {which} has no step of this job."]
        return replace(self, steps=steps, identity=identity, notes=notes)


def _explain_table(table: str, problem: ErrorDetails) -> str:
    """Explain a problem with a table as a whole."""
    if problem["type"] == _UNKNOWN_KEY:
        return f"unknown key {shorten(table)}. {did_you_mean(table, _File.model_fields)}"
    if problem["type"] == "value_error":
        return f"[{table}]: {problem['msg'].removeprefix('Value error, ')}."
    if table == "cluster":
        return "write the cluster as one [cluster] table."
    if table == "define":
        return "write the definitions as one [define] table."
    if table == "matrix":
        return _NEEDS_TABLES
    return f"write each as a [[{table}]] table."


def _explain_key(where: str, key: str, model: type[Table], problem: ErrorDetails) -> str:
    """Explain a problem with one key of the table at `where`."""
    if problem["type"] == _UNKNOWN_KEY:
        return f"{where}: unknown key {key}. {did_you_mean(key, model.model_fields)}"
    if problem["type"] == "string_type":
        given = problem["input"]
        text = ", ".join(map(str, given)) if isinstance(given, list) else given
        example = f'{key} = "{shorten(text, 20)}"'
        return f"{where}, {key}: write the value in quotes, as in {example}."
    if problem["type"] == "too_short":
        return f"{where}, {key}: the list needs at least 1 item."
    if problem["type"] == "missing":
        return f"{where}: the key {key} is missing."
    return f"{where}, {key}: {problem['msg'].removeprefix('Value error, ').rstrip('.')}."


def _explain(error: ValidationError) -> str:
    """Put one of pydantic's complaints in the words of a job file."""
    problems = error.errors()
    # An unknown key is usually a misspelt one, and the cause of a missing one.
    unknown = [each for each in problems if each["type"] == _UNKNOWN_KEY]
    problem = (unknown or problems)[0]
    table, *path = problem["loc"]  # such as "matrix", 0, "recipe"
    where = "[cluster]"
    if path and isinstance(path[0], int):
        index = int(path.pop(0))
        where = f"[[{table}]] {index + 1}"
    if not path:
        return _explain_table(str(table), problem)
    key = shorten(".".join(map(str, path)))
    return _explain_key(where, key, tables.TABLES.get(str(table), ClusterTable), problem)


class _Written(NamedTuple):
    """A store or a file that a step writes."""

    folder: Folder
    name: str  # as the job file gives it


def _written(steps: list[Step[Any]]) -> list[_Written]:
    """What the steps write, sorted so that a folder comes just before whatever lies inside it."""
    found = [_Written(folder_at(step.path), step.path) for step in steps if step.path is not None]
    return sorted(found, key=lambda each: (each.folder.address + "/", each.name))


def _require_apart(written: list[_Written]) -> None:
    """Refuse two stores at one place, or one inside another."""
    for first, second in itertools.pairwise(written):
        if second.folder.address == first.folder.address:
            raise InputError(
                f"Two matrices would be stored in {first.name}. Put each parameter of the sweep "
                'in the name, as in "results/regular-{p}-{k}.zarr".'
            )
        if first.folder.holds(second.folder.address):
            raise InputError(f"The store {second.name} would lie inside the store {first.name}.")


def _require_unread(written: list[_Written], step: Step[Any]) -> None:
    """Refuse a step that reads what the job writes."""
    own = step.path if isinstance(step, MatrixStep) else None  # a store keeps a copy of its files
    for matrix in step.terms:
        if not matrix.sources:
            continue
        for address in matrix.node.addresses():
            for folder, name in written:
                if name != own and folder.holds(address):
                    raise InputError(f"The job both builds {name} and reads it. Use two job files.")


def _listed(combinations: list[tables.Values]) -> str:
    """Some combinations of a sweep, as in "p = 4, 6" or "(p, k) = (4, 1), (4, 2)"."""

    def together(items: Iterable[Any]) -> str:
        text = ", ".join(map(str, items))
        return f"({text})" if len(combinations[0]) > 1 else text

    values = (together(each.values()) for each in combinations)
    return f"{together(combinations[0])} = {', '.join(values)}"


def _parsed(name: str, text: str) -> Any:
    """The tables of a job, as the attributes of a model."""
    try:
        return _File.model_validate(tomllib.loads(text))
    except ValidationError as error:
        raise InputError(f"{name}: {_explain(error)}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None


def identity_of(name: str) -> tuple[str, ...]:
    """What tells the job of this name from others. Its paths start at the current folder."""
    return "job", os.getcwd(), os.path.realpath(name)


def load(job: JobSource, *, overwrite: bool = False) -> Job:
    """Read a job, and make every recipe in it. Nothing is computed or written."""
    name = source.name_of(job)
    text = source.text_of(job)
    parsed = _parsed(name, text)
    numbered = [
        (f"[[{kind}]] {number}", table)
        for kind in tables.TABLES
        for number, table in enumerate(getattr(parsed, kind), 1)
    ]
    if not numbered:
        raise InputError(f"{name}: {_NEEDS_TABLES}")
    if sum(table.size for _, table in numbered) > limits.SWEEP_SIZE:
        raise InputError(
            f"{name}: a job may have {limits.SWEEP_SIZE:,} matrices, and its sweeps give more. "
            "Split it."
        )
    with concerning(f"{name}, [define]"):
        defined = tables.definitions(parsed.define)
    steps = []
    notes = []
    for where, table in numbered:
        try:
            with parser.sharing_calls():
                expanded = table.expanded(defined, overwrite=overwrite)
        except DistribError as error:
            raise type(error)(f"{name}, {where}: {error}") from None
        steps += expanded.steps
        if expanded.passed_over:
            notes.append(f"{where} has no matrix for {_listed(expanded.passed_over)}.")
    written = _written(steps)
    _require_apart(written)
    for number, step in enumerate(steps, 1):
        step.number = number
        _require_unread(written, step)
    return Job(name, text, steps, parsed.cluster, notes, identity_of(name))
