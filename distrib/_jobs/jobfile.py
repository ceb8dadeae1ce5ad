"""Job files: reading one, and refusing what is wrong with it as a whole."""

from __future__ import annotations

import itertools
import tomllib
from dataclasses import dataclass
from pathlib import Path

from pydantic import Field, ValidationError

from distrib import _limits as limits
from distrib._clusters.settings import ClusterTable, Table
from distrib._errors import DistribError, InputError, did_you_mean, shorten
from distrib._formats.text.decoding import read_text
from distrib._jobs import tables
from distrib._jobs.tasks import Check, Task
from distrib._stores.places import folder_at

_NEEDS_TABLES = 'it needs [[matrix]] tables, each with a line like recipe = "regular(3, 2)".'


class _File(Table):
    matrix: list[tables.MatrixTable] = Field(default_factory=list)
    classify: list[tables.ClassifyTable] = Field(default_factory=list)
    switch: list[tables.SwitchTable] = Field(default_factory=list)
    maximize: list[tables.MaximizeTable] = Field(default_factory=list)
    cluster: ClusterTable | None = None


@dataclass(frozen=True)
class Job:
    text: str
    tasks: list[Task]
    cluster: ClusterTable | None


def _explain(error: ValidationError) -> str:
    # An unknown key is usually a misspelt one, and the cause of a missing one.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    table, *path = problem["loc"]
    where, model = "[cluster]", tables.TABLES.get(str(table), ClusterTable)
    if path and isinstance(path[0], int):
        where, path = f"[[{table}]] {path[0] + 1}", path[1:]
    if not path and problem["type"] == "extra_forbidden":
        return f"unknown key {shorten(table)}. {did_you_mean(str(table), _File.model_fields)}"
    if not path:
        if table == "cluster":
            return "write the cluster as one [cluster] table."
        return _NEEDS_TABLES if table == "matrix" else f"write each as a [[{table}]] table."
    key = shorten(".".join(map(str, path)))
    if problem["type"] == "extra_forbidden":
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


def _require_distinct_paths(tasks: list[Task]) -> None:
    stores = [(folder_at(task.path), task.path) for task in tasks if task.path is not None]
    stores.sort(key=lambda each: (each[0].address + "/", each[1]))  # a folder, then what it holds
    for (first, name), (second, other) in itertools.pairwise(stores):
        if second.address == first.address:
            raise InputError(
                f"Two matrices would be stored in {name}. Put each parameter of the sweep in the "
                'name, as in "results/regular-{p}-{k}.zarr".'
            )
        if first.holds(second.address):
            raise InputError(f"The store {other} would lie inside the store {name}.")
    for task in tasks:
        own = task.path if isinstance(task, Check) else None  # a store keeps a copy of its files
        for address in (a for x in task.matrices if x.sources for a in x.node.addresses()):
            for folder, name in stores:
                if name != own and folder.holds(address):
                    raise InputError(f"The job both builds {name} and reads it. Use two job files.")


def load(name: str) -> Job:
    """Read a job file, and make every recipe in it. Nothing is computed or written."""
    try:
        text = read_text(
            name, Path(name), limits.JOB_FILE_BYTES, "Use a sweep, or split it.", tolerant=False
        )
        parsed = _File.model_validate(tomllib.loads(text))
    except OSError as error:
        raise InputError(
            f"Cannot read the job file {shorten(name, 200)}: {error.strerror}."
        ) from None
    except ValidationError as error:
        raise InputError(f"{name}: {_explain(error)}") from None
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}.") from None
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
    tasks = []
    for where, table in numbered:
        try:
            tasks += table.expand()
        except DistribError as error:
            raise type(error)(f"{name}, {where}: {error}") from None
    _require_distinct_paths(tasks)
    return Job(text, tasks, parsed.cluster)
