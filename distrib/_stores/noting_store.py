"""Zarr's store for a local folder, whose reads are noted as our own are. It is slow to import."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from zarr.storage import LocalStore

from distrib._stores.confirmed import note_read


@contextlib.contextmanager
def _noted(path: Path) -> Iterator[None]:
    """Note the file at a path before and after Zarr reads it."""
    note_read(path)
    yield
    note_read(path)


class NotingStore(LocalStore):
    """A local store that notes each read, even of a missing chunk, which Zarr fills in."""

    async def get(self, key: str, *arguments: Any, **keywords: Any) -> Any:
        with _noted(self.root / key):
            return await super().get(key, *arguments, **keywords)

    def get_sync(self, key: str, **keywords: Any) -> Any:
        with _noted(self.root / key):
            return super().get_sync(key, **keywords)
