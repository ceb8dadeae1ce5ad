"""Changing a store: taking it for a build, and finishing it.

The root metadata is written first and last. Whatever happens in between, the folder is
known as ours and as unfinished.
"""

from __future__ import annotations

import contextlib
import json
import os
import socket
from collections.abc import Callable, Iterator
from typing import Any

from distrib._base.errors import IncompleteError, InputError, shorten
from distrib._matrices.node import Node
from distrib._stores import copies, shared, sides, store
from distrib._stores.destination import Destination
from distrib._stores.folders import PARTIAL, FileInfo, Folder, UnavailableError
from distrib._stores.layout import Layout, Position, legend_of
from distrib._stores.lease import Lease, Say
from distrib._stores.local import LocalFolder
from distrib._stores.results import drop_report
from distrib._stores.shards import StoredArray
from distrib._stores.snapshot import Snapshot
from distrib._stores.store import FACTORS, LEASE, MATRIX, METADATA, SUMS, Store, save_group


def _is_leftover(name: str) -> bool:
    """Whether a name is that of a lease, or of metadata that a killed writer left partial."""
    return name.startswith(METADATA) and name.endswith(PARTIAL)


class BuildTarget:
    """What a destination's folder holds, and so how a build must go about it.

    Making one surveys the folder, and writes nothing. It refuses a folder that may not be used.
    """

    def __init__(self, destination: Destination) -> None:
        self.destination = destination
        self.folder = destination.folder
        self.lease = Lease(self.folder, LEASE)
        self._survey()

    def _require_independence(self) -> None:
        """Refuse a recipe that reads this store. A resumed build may read its kept factors."""
        spared = [
            f"{self.folder.address}/{path}" for path in self.destination.nodes if path != MATRIX
        ]
        for address in self.destination.matrix.node.addresses():
            if self.folder.holds(address) and not (self.resumes and address in spared):
                raise InputError(f"{self.folder.name} is part of the recipe. Choose another store.")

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
            self.surveyed = attributes  # as they were found, to tell whether they have changed
            if attributes is None and MATRIX in names and store.is_headless(self.folder):
                attributes = self._inferred_attributes()
        except UnavailableError:
            raise
        except OSError as error:
            raise InputError(f"Cannot use {name}: {error.strerror or error}.") from None
        if attributes is None and not all(map(_is_leftover, names)):
            raise InputError(
                f"{name} holds files and is not a distrib store, so it is never written into, "
                "even with --overwrite. Choose a new folder."
            )
        return attributes

    def _inferred_attributes(self) -> dict[str, Any]:
        """Attributes for a store that has lost them. It is this matrix's if a seal says so."""
        found = Store(
            self.folder,
            {"recipe": "unknown", "identity": self.destination.identity, "complete": False},
        )
        for shard in found.node.layout.shards:
            with contextlib.suppress(IncompleteError):
                if isinstance(found.node, StoredArray) and found.node.verify(shard):
                    return found.attributes
        return {**found.attributes, "identity": "unknown"}

    def _conflict(self, found: Layout | None, chosen: Layout) -> str | None:
        """What the folder holds, for a message, if this build would have to replace it."""
        if not self.attributes:
            return None
        if self.attributes["identity"] != self.destination.identity:
            if self.attributes["recipe"] == self.destination.recipe:
                return "this recipe from files that have changed since"
            return f"another recipe, {shorten(self.attributes['recipe'])}"
        if found and self.destination.chunk is not None and found.chunk != chosen.chunk:
            return f"this recipe in chunks of {found.chunk}"
        is_shared = self.attributes.get("format_version") == store.SHARED_FORMAT
        if (is_shared or (found and found.shared)) and not self.destination.share:
            return "this recipe with shared chunks"
        if not found and copies.Copy.open(Snapshot.take(self.folder, MATRIX)):
            return "this recipe as another program has encoded it"
        return None

    def _survey(self) -> None:
        """Decide between a new store, a resumed one and a replaced one, or refuse."""
        destination = self.destination
        matrix = destination.matrix
        self.attributes = self._existing()
        is_same = bool(self.attributes and self.attributes["identity"] == destination.identity)
        chosen = Layout.choose(matrix.order, matrix.node.alphabet, destination.chunk)
        found = store.read_layout(self.folder, MATRIX) if is_same else None
        conflict = self._conflict(found, chosen)
        self.resumes = is_same and not conflict
        self._require_independence()
        if conflict and not destination.overwrite:
            raise InputError(
                f"{self.folder.name} holds {conflict}. Choose another store, or pass --overwrite "
                "to replace it."
            )
        self.arrays = [
            shared.unwritten(self.folder, path, self._layout(path), destination.identity)
            for path in destination.nodes
        ]
        self.layout = self.arrays[0].layout

    def _layout(self, path: str) -> Layout:
        """The layout of one array. A resumed store keeps its layouts, and its format."""
        node = self.destination.nodes[path]
        share = self.destination.share
        if self.resumes and self.attributes:
            found = store.read_layout(self.folder, path)
            if found and (found.order, found.legend) == (node.order, legend_of(node.alphabet)):
                return found
            share &= self.attributes.get("format_version") != store.PLAIN_FORMAT
        return sides.choose(node, self.destination.chunk if path == MATRIX else None, share=share)

    @property
    def _format_version(self) -> int:
        is_shared = any(array.layout.shared for array in self.arrays)
        return store.SHARED_FORMAT if is_shared else store.PLAIN_FORMAT

    def is_finished(self) -> bool:
        """Whether the metadata is that of a finished build of this matrix."""
        if not self.resumes or not self.attributes:
            return False
        if not self.attributes["complete"] or self.attributes["recipe"] != self.destination.recipe:
            return False
        if self.attributes["format_version"] != self._format_version:
            return False
        return all(store.read_layout(self.folder, x.path) == x.layout for x in self.arrays)

    def _mark(self, *, complete: bool) -> None:
        """Write the root metadata, with no report."""
        attributes = {
            "format": store.FORMAT,
            "format_version": self._format_version,
            "recipe": self.destination.recipe,
            "complete": complete,
            "identity": self.destination.identity,
            "legend": self.layout.legend,
            "factors": self.destination.factors,
            "report": None,
            "checked": None,
        }
        if self.resumes and self.attributes:  # keep what the user has added
            attributes = {**self.attributes, **attributes}
            attributes.pop("checked_contents", None)
        try:
            if complete:
                store.save_consolidated(self.folder, attributes)
            else:
                save_group(self.folder, METADATA, attributes, new=self.attributes is None)
        except FileExistsError:
            raise _busy(self.folder) from None
        self.attributes = attributes

    def _remove_leftovers(self) -> dict[str, FileInfo | None]:
        """Delete the partial files and old shards that killed runs have left.

        Return the file of each shard by its key, or None where there is none.
        """
        shards: dict[str, FileInfo | None] = {}
        for array in self.arrays:
            wanted = set(map(array.key, array.layout.shards))
            listed = self.folder.list(f"{array.path}/c")
            for key in listed.keys() - wanted:
                self.folder.delete(key)
            shards |= {key: listed.get(key) for key in wanted}
        return shards

    def begin(self) -> None:
        """Mark the store unfinished, and clear away what does not belong to this matrix."""
        replaced = self.attributes is not None and not self.resumes
        drop_report(self.folder, self.attributes or {})  # This works even on a full disk.
        self._mark(complete=False)
        stale = list(SUMS)
        if replaced:
            stale += [MATRIX, FACTORS]
        for name in self.folder.names():
            if name in stale:
                self.folder.clear(name)
            elif name in store.ZARR_2 or (_is_leftover(name) and not name.startswith(LEASE)):
                self.folder.delete(name)
        self._before = self._remove_leftovers()
        if len(self.arrays) > 1:
            save_group(self.folder, f"{FACTORS}/{METADATA}", {})
        for array in self.arrays:
            metadata = json.dumps(array.layout.metadata(), indent=1).encode()
            key = f"{array.path}/{METADATA}"
            if self.folder.get(key) != metadata:  # a kept factor may be open for reading
                self.folder.save(key, metadata)

    def _require_shard(self, key: str, file: FileInfo | None, writer: str | None) -> None:
        """Raise IncompleteError unless a shard is there, and new if a task has written it."""
        is_stale = writer is not None and file == self._before[key]
        if file is not None and file.size and not is_stale:
            return
        if writer in (None, socket.gethostname()):
            raise IncompleteError(
                f"Block {key} of {self.folder.name} has gone since it was written, so the "
                "store is not finished. Run the same command again."
            )
        raise IncompleteError(
            f"The worker on {writer} has written block {key}, but it is not in {self.folder.name} "
            "as the driver sees it. Put the store on a file system that all nodes share, or on "
            "S3, and run the same command again."
        )

    def finish(self, writers: dict[str, str]) -> None:
        """Mark the store complete, given the host that wrote each new shard, by its key."""
        self.lease.require()
        self.destination.matrix.require_unchanged()
        for key, file in sorted(self._remove_leftovers().items()):
            self._require_shard(key, file, writers.get(key))
        self.lease.require()
        self._mark(complete=True)


def _busy(folder: Folder) -> InputError:
    return InputError(
        f"Another run is writing {folder.name}. Wait for it, or choose another store."
    )


@contextlib.contextmanager
def held(
    destination: Destination, approve: Callable[[BuildTarget], None], say: Say
) -> Iterator[BuildTarget]:
    """Keep other writers out. `approve` may refuse the build before anything is written."""
    folder = destination.folder
    with contextlib.ExitStack() as stack:

        def enter(guard: contextlib.AbstractContextManager[None]) -> None:
            try:
                stack.enter_context(guard)
            except (BlockingIOError, FileExistsError):
                raise _busy(folder) from None

        exists = folder.exists()
        if exists:
            enter(folder.locked())
        target = BuildTarget(destination)
        approve(target)
        if not exists:
            enter(folder.locked(create=True))
        enter(target.lease.held(say))
        if store.read_attributes(folder) != target.surveyed:
            raise _busy(folder)
        yield target


def write_shard(array: StoredArray, node: Node, shard: Position, lease: Lease) -> None:
    """Write one shard whole. A task that outlives its build must not touch the store."""

    def pieces() -> Iterator[bytes]:
        lease.require()
        yield from array.pieces(node, shard)
        lease.require()

    array.folder.write(array.key(shard), pieces)
