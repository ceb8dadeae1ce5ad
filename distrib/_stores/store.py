"""Reading a store: a Zarr group with the matrix, its recipe, and the results of its last check."""

from __future__ import annotations

import contextlib
import hashlib
import json
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import ChangedError, IncompleteError, InputError, shorten
from distrib._families import parse
from distrib._recipes.claims import Claims
from distrib._recipes.sources import Look, Source, file_call
from distrib._recipes.term import Term
from distrib._stores.copies import Copy
from distrib._stores.folders import PARTIAL, Folder
from distrib._stores.layout import Layout
from distrib._stores.on_file import NOT_DAMAGE, has_changed
from distrib._stores.shards import StoredArray
from distrib._stores.shared import array_of
from distrib._stores.snapshot import Snapshot

FORMAT = "distrib"
PLAIN_FORMAT = 1  # the version of a store in which each chunk has its own bytes
SHARED_FORMAT = 2
METADATA = "zarr.json"
# Named like a killed writer's file, which every release knows and clears away.
LEASE = f"{METADATA}.lease{PARTIAL}"
MATRIX = "matrix"
FACTORS = "factors"
_ZARR_2_ATTRIBUTES = ".zattrs"
ZARR_2 = (_ZARR_2_ATTRIBUTES, ".zgroup", ".zmetadata")  # the root of a copy in the older format
SUMS = ("row_sums", "column_sums")

_REQUIRED = {"recipe": str, "identity": str, "complete": bool, "factors": list}


def read_json(folder: Folder | Snapshot, key: str) -> Any:
    """The contents of a JSON file, or None if it is missing or broken."""
    data = folder.get(key)
    try:
        return json.loads(data or "null")
    except (ValueError, RecursionError):
        return None


def group_metadata(attributes: dict[str, Any], **further: Any) -> bytes:
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    return json.dumps(group | further, indent=1).encode()


def _members(folder: Folder) -> dict[str, Any]:
    """The metadata of every array and group below the root, by its path. Users may add some."""
    found = {}
    for name in sorted(folder.names()):
        if name.startswith(METADATA):
            continue
        found[name] = read_json(folder, f"{name}/{METADATA}")
        if isinstance(found[name], dict) and found[name].get("node_type") == "group":
            keys = (key for key in sorted(folder.list(name)) if key.endswith(f"/{METADATA}"))
            found |= {key.removesuffix(f"/{METADATA}"): read_json(folder, key) for key in keys}
    return {path: x for path, x in found.items() if isinstance(x, dict) and "node_type" in x}


def save_consolidated(folder: Folder, attributes: dict[str, Any]) -> None:
    """Write the root's metadata with a copy of all the rest, for readers that cannot list files.

    Every other write of the root leaves the copy out, and comes before any change to the rest.
    """
    consolidated = {"kind": "inline", "must_understand": False, "metadata": _members(folder)}
    folder.save(METADATA, group_metadata(attributes, consolidated_metadata=consolidated))


def save_group(folder: Folder, key: str, attributes: dict[str, Any], *, new: bool = False) -> None:
    folder.save(key, group_metadata(attributes), new=new)


def read_attributes(folder: Folder) -> dict[str, Any] | None:
    """The attributes of one of our stores; None for any other folder."""
    metadata = read_json(folder, METADATA)
    found = None
    if metadata is None:
        found = read_json(folder, _ZARR_2_ATTRIBUTES)
    elif isinstance(metadata, dict):
        found = metadata.get("attributes")
    if not isinstance(found, dict) or found.get("format") != FORMAT:
        return None
    if (version := found.get("format_version")) not in (PLAIN_FORMAT, SHARED_FORMAT):
        raise InputError(
            f"{folder.name} has format version {version}, and this distrib knows only versions "
            f"{PLAIN_FORMAT} and {SHARED_FORMAT}. Upgrade to a newer distrib to use it."
        )
    return found if all(isinstance(found.get(k), kind) for k, kind in _REQUIRED.items()) else None


def identity_of(recipe: str, factors: list[dict[str, Any]]) -> str:
    """A hash of a recipe and of the contents of its files, for which shards are sealed."""
    what = " ".join([recipe, *(factor["digest"] for factor in factors)])
    return hashlib.sha256(what.encode()).hexdigest()


def hashed_form(sums: NDArray[Any]) -> memoryview:
    """The bytes by which some sums enter their hash."""
    return np.ascontiguousarray(sums + 0, "<c16").data  # adding 0 turns -0.0 into 0.0


def read_layout(folder: Folder | Snapshot, path: str) -> Layout | None:
    return Layout.from_metadata(read_json(folder, f"{path}/{METADATA}"))


def is_headless(folder: Folder) -> bool:
    """Whether a folder is one of our stores whose root metadata is lost."""
    return read_json(folder, METADATA) is None and read_layout(folder, MATRIX) is not None


class Kept(Source):
    """The copy of a `file(...)` factor inside a store."""

    def __init__(self, node: StoredArray | Copy, factor: dict[str, Any]) -> None:
        self.node = node
        self.call = factor["call"]
        self.recipe = factor["recipe"]
        self._digest: str = factor["digest"]

    def digest(self) -> str:
        return self._digest

    def claims(self) -> Claims:
        if self.recipe:
            with contextlib.suppress(InputError):  # a later release may have written the recipe
                return parse(self.recipe).claims
        return Claims()


class Store(Source):
    """One of our stores, finished or not."""

    recipe: str

    def __init__(self, folder: Folder, attributes: dict[str, Any]) -> None:
        self.folder = folder
        self.attributes = attributes
        self.call = file_call(folder.name)
        self.location = folder.name
        self.recipe = attributes["recipe"]
        self.complete = attributes["complete"]

    def array(self, path: str) -> StoredArray | Copy:
        """One of its arrays, as it is now."""
        snapshot = Snapshot.take(self.folder, path)
        if layout := read_layout(snapshot, path):
            return array_of(snapshot, layout, self.attributes["identity"])
        if (copy := Copy.open(snapshot)) is None:
            raise IncompleteError(
                f"{self.folder.name} is damaged: {path}/{METADATA} is missing or changed. "
                "To repair it, run the same `distrib build` again."
            )
        return copy

    @cached_property
    def node(self) -> StoredArray | Copy:  # type: ignore[override]
        return self.array(MATRIX)

    def has_its_recipe(self) -> bool:
        """Whether the recipe on record is the one that the shards are sealed for."""
        sealed_for: str = self.attributes["identity"]
        return sealed_for == identity_of(self.recipe, self.attributes["factors"])

    def factors(self) -> list[StoredArray | Copy]:
        paths = [factor["path"] for factor in self.attributes["factors"]]
        return [self.array(path) for path in paths if path != MATRIX]

    def matrix(self) -> Term:
        if not self.complete:
            raise IncompleteError(
                f"{self.folder.name} is unfinished. Run `distrib build` with its recipe, "
                f"{self.recipe}, again to finish it."
            )
        return Term.of(self)

    def fingerprint(self) -> str:
        return self.node.snapshot.fingerprint

    def has_changed(self, look: Look) -> bool:
        return has_changed(getattr(self.node, "snapshot", None), look)

    def reopened(self) -> Store:
        folder = self.folder.resolved_again()
        attributes = read_attributes(folder)
        if attributes is None:
            raise ChangedError.of(self.name, "There is no store now.")
        if attributes["identity"] != self.attributes["identity"]:
            raise ChangedError.of(self.name, "It now holds another matrix.")
        if not attributes["complete"]:
            raise ChangedError.of(self.name, "It is now unfinished.")
        return Store(folder, attributes)

    def kept(self, call: str) -> Term | None:
        """The store's own copy of a file."""
        for factor in self.attributes["factors"]:
            if factor["call"] == call:
                return Term.of(Kept(self.array(factor["path"]), factor))
        return None

    @cached_property
    def _claimed(self) -> Claims | InputError:
        """The claims of the recipe, in which each `file(...)` means the copy inside the store."""

        def file(path: str, entries: str | None = None, pick: int | None = None) -> Term:
            if (found := self.kept(file_call(path, entries=entries, pick=pick))) is None:
                raise IncompleteError(f"{self.folder.name} is damaged: it has no copy of {path}.")
            return found

        try:
            return parse(self.recipe, file).claims
        except InputError as error:
            return error

    def claims(self) -> Claims:
        return self._claimed if isinstance(self._claimed, Claims) else Claims()

    def notes(self) -> list[str]:
        """Say so if nothing is claimed because the recipe may be from a later release."""
        if isinstance(self._claimed, Claims):
            return []
        reason, _, _ = str(self._claimed).partition(". ")
        note = f"nothing is claimed of {self.name}, since this release does not know its recipe"
        return [f"{note} ({shorten(reason.rstrip('.'), 100)})"]

    def outline(self) -> str:
        """A hash of the shards' sizes, which is all that release 1.0 tied a report to."""
        sizes = [size for _, size in sorted(self.node.chunk_sizes().items())]
        return hashlib.sha256(repr(sizes).encode()).hexdigest()

    def contents(self) -> str:
        """A hash of the entries as they are stored. Copying the files keeps it."""
        return hashlib.sha256(f"{self.node.layout} {self.node.digest()}".encode()).hexdigest()

    def current_attributes(self) -> dict[str, Any] | None:
        """The attributes as they are now, unless the store has since been replaced."""
        found = read_attributes(self.folder)
        return found if found and found["identity"] == self.attributes["identity"] else None

    def digest(self) -> str:
        return self.node.digest()

    def _is_as_checked(self, attributes: dict[str, Any]) -> bool:
        """Whether the entries are those that the saved report is about."""
        if attributes.get("checked") != self.outline():
            return False
        tie = attributes.get("checked_contents")
        if "date" not in attributes["report"]:  # release 1.0 saved it
            return isinstance(self.node, StoredArray) and self.node.is_sealed()
        if not isinstance(tie, dict):
            return False
        untouched = tie.get("files") == self.fingerprint()
        return bool(untouched or tie.get("matrix") == self.contents())

    def checked_attributes(self) -> dict[str, Any]:
        """The attributes, if they hold a report of the entries as they were opened."""
        now = self.current_attributes() or {}
        with contextlib.suppress(IncompleteError, FileNotFoundError):
            is_of_recipe = (
                isinstance(now.get("report"), dict) and now["report"].get("recipe") == now["recipe"]
            )
            if is_of_recipe and self._is_as_checked(now):
                return now
        return {}

    def _read_sums(self, name: str) -> tuple[NDArray[Any], bool]:
        """An array of sums, and whether all of its chunks are there."""
        from distrib._stores.zarr_store import open_zarr  # noqa: PLC0415 - slow to import

        array = open_zarr(Snapshot.take(self.folder, name))
        return np.asarray(array[...]), array.nchunks_initialized == array.nchunks

    def saved(self, name: str) -> Any:
        """The report or the sums of the last check, or None if it was not of these entries."""
        now = self.checked_attributes()
        if not now:
            return None
        if name == "report":
            return now["report"]
        wanted = None  # the hash of the sums, which release 1.0 did not save
        if "date" in now["report"]:
            wanted = now["checked_contents"].get(name)
        try:
            values, is_whole = self._read_sums(name)
            is_intact = is_whole
            if wanted:
                is_intact = hashlib.sha256(hashed_form(values)).hexdigest() == wanted
            if is_intact:
                return values
        except NOT_DAMAGE:
            raise
        except (ValueError, OSError, RuntimeError):
            pass
        raise IncompleteError(
            f"{self.folder.name} is damaged: {name} is not what the last check saved. "
            "`distrib check` saves it again."
        )
