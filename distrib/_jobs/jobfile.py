"""Job files: their keys, and their expansion into a list of matrices."""

from __future__ import annotations

import itertools
import math
import re
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationError

from distrib import _limits as limits
from distrib import _targets as targets
from distrib._clusters.settings import ClusterTable, Table
from distrib._errors import DistribError, InputError, did_you_mean, shorten
from distrib._formats.text.decoding import read_text
from distrib._recipes import parser
from distrib._recipes.term import Term
from distrib._stores.places import folder_at


class MatrixTable(Table):
    recipe: str
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    store: str | None = None
    exact: bool = False
    chunk: int | None = None


class _File(Table):
    matrix: Annotated[list[MatrixTable], Field(min_length=1)]
    cluster: ClusterTable | None = None


@dataclass(frozen=True)
class Item:
    """One matrix to check, and perhaps to store first."""

    matrix: Term
    store: str | None = None
    exact: bool = False
    chunk: int | None = None


@dataclass(frozen=True)
class Job:
    text: str
    items: list[Item]
    cluster: ClusterTable | None


def _explain(error: ValidationError) -> str:
    # An unknown key is usually a misspelt one, and the cause of a missing one.
    problem = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    table, *path = problem["loc"]
    if path and isinstance(path[0], int):
        where, model, path = f"[[matrix]] {path[0] + 1}", MatrixTable, path[1:]
    else:
        where, model = "[cluster]", ClusterTable  # type: ignore[assignment]
    if not path and problem["type"] == "extra_forbidden":
        return f"unknown key {shorten(table)}. {did_you_mean(str(table), _File.model_fields)}"
    if not path:
        if table == "cluster":
            return "write the cluster as one [cluster] table."
        return 'it needs [[matrix]] tables, each with a line like recipe = "regular(3, 2)".'
    key = shorten(".".join(map(str, path)))
    if problem["type"] == "extra_forbidden":
        return f"{where}: unknown key {key}. {did_you_mean(key, model.model_fields)}"
    if problem["type"] == "string_type":
        example = f'{key} = "{shorten(problem["input"], 20)}"'
        return f"{where}, {key}: write the value in quotes, as in {example}."
    if problem["type"] == "missing":
        return f"{where}: the key {key} is missing."
    return f"{where}, {key}: {problem['msg'].removeprefix('Value error, ').rstrip('.')}."


def _fill_in(template: str, values: dict[str, Any]) -> str:
    def value(found: re.Match[str]) -> str:
        if found[1] not in values:
            raise InputError(
                f"The store names {shorten(found[0])}, which is not a parameter of the sweep."
            )
        return str(values[found[1]])

    return re.sub(r"\{([^{}]*)\}", value, template)


def _expand(table: MatrixTable) -> list[Item]:
    if unused := table.sweep.keys() - parser.names_in(table.recipe):
        raise InputError(f"The sweep sets {shorten(min(unused))}, which the recipe does not use.")
    if table.chunk is not None and table.store is None:
        raise InputError("chunk applies to a store. Add one, or leave chunk out.")
    items = []
    for choice in itertools.product(*table.sweep.values()):
        values = dict(zip(table.sweep, choice, strict=True))
        store = None if table.store is None else _fill_in(table.store, values)
        items.append(
            Item(targets.parse(table.recipe, values, store), store, table.exact, table.chunk)
        )
    return items


def _require_distinct_stores(items: list[Item]) -> None:
    stores = [(folder_at(item.store), item.store) for item in items if item.store is not None]
    stores.sort(key=lambda each: (each[0].address + "/", each[1]))  # a folder, then what it holds
    for (first, name), (second, other) in itertools.pairwise(stores):
        if second.address == first.address:
            raise InputError(
                f"Two matrices would be stored in {name}. Put each parameter of the sweep in the "
                'name, as in "results/regular-{p}-{k}.zarr".'
            )
        if first.holds(second.address):
            raise InputError(f"The store {other} would lie inside the store {name}.")
    for item in items:
        for address in item.matrix.node.addresses() if item.matrix.sources else ():
            for folder, name in stores:
                if name != item.store and folder.holds(address):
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
    if (
        sum(math.prod(map(len, table.sweep.values())) for table in parsed.matrix)
        > limits.SWEEP_SIZE
    ):
        raise InputError(
            f"{name}: a job may have {limits.SWEEP_SIZE:,} matrices, and its sweeps give more. "
            "Split it."
        )
    items = []
    for number, table in enumerate(parsed.matrix, 1):
        try:
            items += _expand(table)
        except DistribError as error:
            raise type(error)(f"{name}, [[matrix]] {number}: {error}") from None
    _require_distinct_stores(items)
    return Job(text, items, parsed.cluster)
