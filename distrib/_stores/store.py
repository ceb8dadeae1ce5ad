"""Reading a store: a Zarr group with the matrix, its recipe, and the results of its last check."""

from __future__ import annotations

import hashlib
import json
from functools import cached_property
from typing import Any

from distrib._errors import IncompleteError, InputError
from distrib._families import parse
from distrib._recipes.claims import Claims
from distrib._recipes.registry import quote
from distrib._recipes.sources import Source
from distrib._recipes.term import Term
from distrib._stores.folders import PARTIAL, Folder
from distrib._stores.layout import Layout
from distrib._stores.shards import StoredArray

FORMAT = "distrib"
FORMAT_VERSION = 1
METADATA = "zarr.json"
MATRIX = "matrix"
FACTORS = "factors"
SUMS = ("row_sums", "column_sums")

_REQUIRED = {"recipe": str, "identity": str, "complete": bool, "factors": list}


def file_call(path: str, **options: str | int | None) -> str:
    """The recipe for a file."""
    given = {key: value for key, value in options.items() if value is not None}
    words = [f"{key}={quote(v) if isinstance(v, str) else v}" for key, v in given.items()]
    return f"file({', '.join([quote(path), *words])})"


def read_json(folder: Folder, key: str) -> Any:
    """The contents of a JSON file, or None if it is missing or broken."""
    try:
        return json.loads(folder.get(key) or "null")
    except (ValueError, RecursionError):
        return None


def save_group(folder: Folder, key: str, attributes: dict[str, Any], *, new: bool = False) -> None:
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    folder.save(key, json.dumps(group, indent=1).encode(), new=new)


def read_attributes(folder: Folder) -> dict[str, Any] | None:
    """The attributes of one of our stores; None for any other folder."""
    metadata = read_json(folder, METADATA)
    found = metadata.get("attributes") if isinstance(metadata, dict) else None
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        return None
    if (version := found.get("format_version")) != FORMAT_VERSION:
        raise InputError(
            f"{folder.name} has format version {version}, and this distrib knows only version "
            f"{FORMAT_VERSION}. Upgrade to a newer distrib to use it."
        )
    return found if all(isinstance(found.get(k), kind) for k, kind in _REQUIRED.items()) else None


def read_layout(folder: Folder, path: str) -> Layout | None:
    return Layout.from_metadata(read_json(folder, f"{path}/{METADATA}"))


def is_headless(folder: Folder) -> bool:
    """Whether a folder is one of our stores whose root metadata is lost."""
    return read_json(folder, METADATA) is None and read_layout(folder, MATRIX) is not None


def _claims_of(recipe: str | None) -> Claims:
    """The claims of a recipe that names no file."""

    def refuse(*_: Any, **__: Any) -> Term:
        raise InputError("A store names a file that it does not hold.")

    return parse(recipe, refuse).claims if recipe else Claims()


class Kept(Source):
    """The copy of a `file(...)` factor inside a store."""

    def __init__(self, node: StoredArray, factor: dict[str, Any]) -> None:
        self.node, self.call, self.recipe = node, factor["call"], factor["recipe"]
        self._digest: str = factor["digest"]

    def digest(self) -> str:
        return self._digest

    fingerprint = digest


class Store(Source):
    """One of our stores, finished or not."""

    recipe: str

    def __init__(self, folder: Folder, attributes: dict[str, Any]) -> None:
        self.folder, self.attributes = folder, attributes
        self.call, self.location = file_call(folder.name), folder.name
        self.recipe, self.complete = attributes["recipe"], attributes["complete"]

    def array(self, path: str) -> StoredArray:
        if (layout := read_layout(self.folder, path)) is None:
            raise IncompleteError(
                f"{self.folder.name} is damaged: {path}/{METADATA} is missing or changed. "
                "To repair it, run the same `distrib build` again."
            )
        return StoredArray(self.folder, path, layout, self.attributes["identity"])

    @cached_property
    def node(self) -> StoredArray:  # type: ignore[override]
        return self.array(MATRIX)

    def factors(self) -> list[StoredArray]:
        paths = [factor["path"] for factor in self.attributes["factors"]]
        return [self.array(path) for path in paths if path != MATRIX]

    def matrix(self) -> Term:
        if not self.complete:
            raise IncompleteError(
                f"{self.folder.name} is unfinished. Run `distrib build` with its recipe, "
                f"{self.recipe}, again to finish it."
            )
        return Term.of(self, self.claims)

    def kept(self, call: str) -> Term | None:
        """The store's own copy of a file."""
        for factor in self.attributes["factors"]:
            if factor["call"] == call:
                source = Kept(self.array(factor["path"]), factor)
                return Term.of(source, _claims_of(source.recipe))
        return None

    def claims(self) -> Claims:
        """Those of the recipe, in which each `file(...)` means the copy inside the store."""

        def file(path: str, entries: str | None = None, pick: int | None = None) -> Term:
            if (found := self.kept(file_call(path, entries=entries, pick=pick))) is None:
                raise IncompleteError(f"{self.folder.name} is damaged: it has no copy of {path}.")
            return found

        return parse(self.recipe, file).claims

    def shard_sizes(self) -> list[int]:
        listed = sorted(self.folder.list(f"{MATRIX}/c").items())
        return [file.size for key, file in listed if not key.endswith(PARTIAL)]

    @staticmethod
    def outline(sizes: list[int]) -> str:
        """A hash of the shards' sizes. Copying keeps it, and nearly any edit changes it."""
        return hashlib.sha256(repr(sizes).encode()).hexdigest()

    def current_attributes(self) -> dict[str, Any] | None:
        """The attributes as they are now, unless the store has since been replaced."""
        found = read_attributes(self.folder)
        return found if found and found["identity"] == self.attributes["identity"] else None

    def fingerprint(self) -> str:
        return self.folder.fingerprint(MATRIX)

    def digest(self) -> str:
        return self.node.digest()

    def report(self, sizes: list[int]) -> Any:
        """The saved report, if it is of shards of these sizes."""
        now = self.current_attributes() or {}
        return now.get("report") if now.get("checked") == self.outline(sizes) else None

    def saved(self, name: str) -> Any:
        if (report := self.report(self.shard_sizes())) is None or name == "report":
            return report
        import zarr  # noqa: PLC0415 - slow to import

        try:
            array = zarr.open_array(self.folder.zarr_store(), path=name, mode="r")
            if array.nchunks_initialized == array.nchunks:
                return array[...]
        except (ValueError, OSError, RuntimeError):
            pass
        raise IncompleteError(
            f"{self.folder.name} is damaged: {name} cannot be read. `distrib check` saves it again."
        )
