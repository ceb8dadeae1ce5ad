"""Nodes whose entries stay in their files, and are read through a snapshot."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import ChangedError
from distrib._base.waits import waiting_for
from distrib._matrices.node import Node
from distrib._recipes.sources import Look
from distrib._stores.folders import UnavailableError
from distrib._stores.snapshot import Snapshot

NOT_DAMAGE = (ChangedError, UnavailableError)
"""The errors of a read that say nothing of whether the files are sound."""


class FileNode(Node):
    """A node that reads its entries when they are asked for."""

    snapshot: Snapshot

    def hold_to(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.address = snapshot.address


class ZarrNode(FileNode):
    """A node that reads its entries through Zarr."""

    reads_whole_tiles = True

    @cached_property
    def _cached_array(self) -> Any:
        from distrib._stores.zarr_store import open_zarr  # noqa: PLC0415 - slow to import

        return open_zarr(self.snapshot)

    def _stored(self, rows: slice, columns: slice) -> NDArray[Any]:
        with waiting_for(f"the entries of {self.snapshot.folder.name}"):
            return np.asarray(self._cached_array[rows, columns])


def snapshots_of(*nodes: Node) -> list[Snapshot]:
    """The snapshots through which some nodes, and those below them, read."""
    below = (each for node in nodes for each in node.walk())
    return list(dict.fromkeys(each.snapshot for each in below if isinstance(each, FileNode)))


def has_changed(snapshot: Snapshot | None, look: Look) -> bool:
    """Whether the files of a snapshot have changed, as far as this kind of look tells.

    A pickle from release 1.2 or earlier has no snapshot, so its files may have.
    """
    if snapshot is None:
        return True
    if look is Look.METADATA:
        return snapshot.has_other_metadata()
    if look is Look.KNOWN_FILES:
        return snapshot.has_other_files()
    return snapshot.has_changed()
