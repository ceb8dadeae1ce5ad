"""Changing a store: taking it for a build, finishing it, and saving a check's results.

The root metadata is written first and last. Whatever happens in between, the folder is
known as ours and as unfinished.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from numpy.typing import NDArray

from distrib._errors import IncompleteError, InputError, shorten
from distrib._matrices.node import Node
from distrib._recipes.sources import Source
from distrib._recipes.term import Term
from distrib._stores import store
from distrib._stores.folders import PARTIAL, Folder
from distrib._stores.layout import Layout, Position
from distrib._stores.local import LocalFolder
from distrib._stores.shards import StoredArray
from distrib._stores.store import FACTORS, MATRIX, METADATA, SUMS, Store

_SUMS_CHUNK = 2**20


def _save_group(folder: Folder, key: str, attributes: dict[str, Any], *, new: bool = False) -> None:
    group = {"zarr_format": 3, "node_type": "group", "attributes": attributes}
    folder.save(key, json.dumps(group, indent=1).encode(), new=new)


def _is_leftover(name: str) -> bool:
    return name.startswith(METADATA) and name.endswith(PARTIAL)


def _plain_recipe(source: Source) -> str | None:
    """The recipe of a factor that is itself a store, unless that names further files."""
    return None if isinstance(source, Store) and source.attributes["factors"] else source.recipe


@dataclass
class Destination:
    """A matrix and the folder that is to hold it. Making one writes nothing."""

    matrix: Term
    folder: Folder
    chunk: int | None = None
    overwrite: bool = False

    def __post_init__(self) -> None:
        self.recipe, self.nodes = self.matrix.call, {MATRIX: self.matrix.node}
        self._fingerprints = [source.fingerprint() for source in self.matrix.sources]
        self.factors: list[dict[str, Any]] = []
        for k, source in enumerate(self.matrix.sources):
            path = MATRIX if source is self.matrix.origin else f"{FACTORS}/{k}"
            self.nodes[path] = source.node
            described = {"call": source.call, "path": path, "recipe": _plain_recipe(source)}
            self.factors.append({**described, "digest": source.digest()})
        what = " ".join([self.recipe, *(factor["digest"] for factor in self.factors)])
        self.identity = hashlib.sha256(what.encode()).hexdigest()
        self._survey()

    def _require_independence(self) -> None:
        """A build may read from its own store only the factors that a resumed one keeps."""
        spared = [f"{self.folder.address}/{path}" for path in self.nodes if path != MATRIX]
        for address in self.matrix.node.addresses():
            if self.folder.holds(address) and not (self.resumes and address in spared):
                raise InputError(f"{self.folder.name} is part of the recipe. Choose another store.")

    def require_same_sources(self, *, written: bool) -> None:
        """Shards made from a file that has changed must not stay under the old file's seal."""
        if [source.fingerprint() for source in self.matrix.sources] != self._fingerprints:
            for path in self.nodes if written else ():
                if not self.folder.holds(self.nodes[path].address or ""):
                    self.folder.delete(f"{path}/c")
            raise IncompleteError(
                "A file of the recipe has changed since this run began. Run it again."
            )

    def _existing(self) -> dict[str, Any] | None:
        """The attributes of the store that is there; None if the place is free."""
        name = self.folder.name
        try:
            if isinstance(self.folder, LocalFolder):
                parent = self.folder.existing_parent()
                if not parent.is_dir():
                    raise InputError(f"{parent} is a file, and a store needs a folder there.")
                if not os.access(parent, os.W_OK):
                    raise InputError(f"Cannot write in {parent}. Choose another place for {name}.")
            names = self.folder.names()
            attributes = store.read_attributes(self.folder) if names else None
            if attributes is None and MATRIX in names and store.is_headless(self.folder):
                attributes = self._inferred_attributes()
        except OSError as error:
            raise InputError(f"Cannot use {name}: {error.strerror or error}.") from None
        if attributes is None and not all(map(_is_leftover, names)):
            raise InputError(
                f"{name} holds files and is not a distrib store, so it is never written into, "
                "even with --overwrite. Choose a new folder."
            )
        return attributes

    def _inferred_attributes(self) -> dict[str, Any]:
        """A store that has lost its metadata is this matrix's if a seal says so."""
        found = Store(
            self.folder, {"recipe": "unknown", "identity": self.identity, "complete": False}
        )
        for shard in found.node.layout.shards:
            with contextlib.suppress(IncompleteError):
                if found.node.verify(shard):
                    return found.attributes
        return {**found.attributes, "identity": "unknown"}

    def _survey(self) -> None:
        """Decide between a new store, a resumed one and a replaced one, or refuse."""
        self.attributes = self._existing()
        self.resumes = bool(self.attributes and self.attributes["identity"] == self.identity)
        chosen = Layout.choose(self.matrix.order, self.matrix.node.alphabet, self.chunk)
        found = store.read_layout(self.folder, MATRIX) if self.resumes else None
        conflict = None
        if self.attributes and not self.resumes:
            same = self.attributes["recipe"] == self.recipe
            conflict = "this recipe from files that have changed since" if same else None
            conflict = conflict or f"another recipe, {shorten(self.attributes['recipe'])}"
        elif found and self.chunk is not None and found.chunk != chosen.chunk:
            conflict, found, self.resumes = f"this recipe in chunks of {found.chunk}", None, False
        self._require_independence()
        if conflict and not self.overwrite:
            raise InputError(
                f"{self.folder.name} holds {conflict}. Choose another store, or pass --overwrite "
                "to replace it."
            )
        layouts = {path: Layout.choose(n.order, n.alphabet) for path, n in self.nodes.items()}
        usable = found and (found.order, found.legend) == (chosen.order, chosen.legend)
        self.layout = layouts[MATRIX] = found if found and usable else chosen
        self.arrays = [StoredArray(self.folder, *item, self.identity) for item in layouts.items()]

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        """Keep other builds out, and look again at what is there."""
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(self.folder.locked())
            except BlockingIOError:
                raise InputError(self._busy()) from None
            self._survey()
            yield

    def _busy(self) -> str:
        return f"Another run is writing {self.folder.name}. Wait for it, or choose another store."

    def is_finished(self) -> bool:
        """Whether the metadata is that of a finished build of this matrix."""
        saved = self.attributes if self.resumes and self.attributes else {}
        layouts = all(store.read_layout(self.folder, a.path) == a.layout for a in self.arrays)
        return layouts and (saved.get("complete"), saved.get("recipe")) == (True, self.recipe)

    def _mark(self, *, complete: bool) -> None:
        attributes = {
            "format": store.FORMAT,
            "format_version": store.FORMAT_VERSION,
            "recipe": self.recipe,
            "complete": complete,
            "identity": self.identity,
            "legend": self.layout.legend,
            "factors": self.factors,
            "report": None,
            "checked": None,
        }
        if self.resumes and self.attributes:  # keep what the user has added
            attributes = {**self.attributes, **attributes}
        try:
            _save_group(self.folder, METADATA, attributes, new=self.attributes is None)
        except FileExistsError:
            raise InputError(self._busy()) from None
        self.attributes = attributes

    def _remove_strays(self) -> None:
        """Killed writers leave partial files, and a killed --overwrite leaves old shards."""
        for array in self.arrays:
            wanted = set(map(array.key, array.layout.shards))
            for key in self.folder.list(f"{array.path}/c").keys() - wanted:
                self.folder.delete(key)

    def begin(self) -> None:
        """Mark the store unfinished, and clear away what does not belong to this matrix."""
        replaced = self.attributes is not None and not self.resumes
        self._mark(complete=False)
        stale = [*SUMS, *([MATRIX, FACTORS] if replaced else [])]
        for name in self.folder.names():
            if name in stale or _is_leftover(name):
                self.folder.delete(name)
        self._remove_strays()
        if len(self.arrays) > 1:
            _save_group(self.folder, f"{FACTORS}/{METADATA}", {})
        for array in self.arrays:
            metadata = json.dumps(array.layout.metadata(), indent=1).encode()
            self.folder.save(f"{array.path}/{METADATA}", metadata)

    def finish(self) -> None:
        _require_identity(self.folder, self.identity)
        self.require_same_sources(written=True)
        self._remove_strays()
        self._mark(complete=True)


def _require_identity(folder: Folder, identity: str) -> None:
    """Stop if the folder is not, or no longer, the store that this build began."""
    attributes = store.read_attributes(folder)
    if attributes is None or attributes["identity"] != identity:
        raise IncompleteError(f"{folder.name} was removed or replaced while it was being built.")


def write_shard(array: StoredArray, node: Node, shard: Position) -> None:
    """Write one shard whole. A worker that outlives its build must not touch a later store."""

    def pieces() -> Iterator[bytes]:
        yield from array.pieces(node, shard)
        _require_identity(array.folder, array.identity)

    _require_identity(array.folder, array.identity)
    array.folder.write(array.key(shard), pieces())


def _encoded(values: NDArray[Any], dimension: str, symbols: list[str]) -> dict[str, bytes]:
    """The files of a plain Zarr array."""
    import zarr  # noqa: PLC0415 - slow to import
    from zarr.codecs import BloscCodec, Crc32cCodec  # noqa: PLC0415

    files: dict[str, Any] = {}
    array = zarr.create_array(
        zarr.storage.MemoryStore(files),
        shape=values.shape,
        dtype=values.dtype,
        chunks=(min(len(values), _SUMS_CHUNK), *values.shape[1:]),
        compressors=[BloscCodec(cname="lz4"), Crc32cCodec()],
        dimension_names=[dimension, "symbol"][: values.ndim],
        attributes={"symbols": list(symbols)} if values.ndim > 1 else {},
        config={"write_empty_chunks": True},
    )
    array[...] = values
    return {key: data.to_bytes() for key, data in files.items()}


def _forget_report(target: Store) -> dict[str, Any]:
    attributes = target.current_attributes()
    if not attributes or not attributes["complete"]:
        raise BlockingIOError("another run has taken it over")
    if attributes.get("report") is not None:
        _save_group(target.folder, METADATA, {**attributes, "report": None})
    return attributes


def withdraw_report(target: Store) -> None:
    """A store that is found damaged must not go on saying that it passed."""
    with contextlib.suppress(OSError), target.folder.locked():
        _forget_report(target)


def save_results(
    target: Store, report: dict[str, Any], sums: list[NDArray[Any]], symbols: list[str]
) -> None:
    """Put the row sums, the column sums and then the report beside the matrix."""
    folder = target.folder
    with folder.locked():
        attributes = _forget_report(target)
        for name, values in zip(SUMS, sums, strict=True):
            for key, data in _encoded(values, name.removesuffix("_sums"), symbols).items():
                folder.save(f"{name}/{key}", data)
        _save_group(folder, METADATA, {**attributes, "report": report, "checked": target.outline()})
