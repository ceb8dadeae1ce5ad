"""A snapshot as a store that Zarr can read. This module is slow to import."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator, Iterable, Sequence
from typing import Any

import zarr
from zarr.abc.store import ByteRequest, OffsetByteRequest, RangeByteRequest, Store
from zarr.core.buffer import Buffer, BufferPrototype, default_buffer_prototype

from distrib._base.waits import waiting_for
from distrib._stores.snapshot import Snapshot


def _span(wanted: ByteRequest | None) -> tuple[int, int | None]:
    """A start and a length, as `Folder.fetch` takes them."""
    if wanted is None:
        return 0, None
    if isinstance(wanted, RangeByteRequest):
        return wanted.start, wanted.end - wanted.start
    if isinstance(wanted, OffsetByteRequest):
        return wanted.offset, None
    return -wanted.suffix, None


class _SnapshotStore(Store):
    """The files of a snapshot, by their names below its prefix."""

    supports_writes = False
    supports_deletes = False
    supports_listing = True

    def __init__(self, snapshot: Snapshot) -> None:
        super().__init__(read_only=True)
        self._snapshot = snapshot

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def get_sync(
        self,
        key: str,
        *,
        prototype: BufferPrototype | None = None,
        byte_range: ByteRequest | None = None,
    ) -> Buffer | None:
        try:
            data = self._snapshot.read(self._snapshot.key(key), *_span(byte_range))
        except FileNotFoundError:
            return None
        return (prototype or default_buffer_prototype()).buffer.from_bytes(data)

    async def get(
        self, key: str, prototype: BufferPrototype, byte_range: ByteRequest | None = None
    ) -> Buffer | None:
        return await asyncio.to_thread(
            self.get_sync, key, prototype=prototype, byte_range=byte_range
        )

    async def get_partial_values(
        self, prototype: BufferPrototype, key_ranges: Iterable[tuple[str, ByteRequest | None]]
    ) -> list[Buffer | None]:
        return [await self.get(key, prototype, wanted) for key, wanted in key_ranges]

    async def exists(self, key: str) -> bool:
        return self._snapshot.key(key) in self._snapshot.listing

    async def set(self, key: str, value: Buffer) -> None:
        self._check_writable()

    async def delete(self, key: str) -> None:
        self._check_writable()

    def _names(self, prefix: str) -> Sequence[str]:
        names = (key.removeprefix(self._snapshot.key("")) for key in self._snapshot.listing)
        return [name for name in names if name.startswith(prefix)]

    async def list_prefix(self, prefix: str) -> AsyncIterator[str]:
        for name in self._names(prefix):
            yield name

    async def list_dir(self, prefix: str) -> AsyncIterator[str]:
        start = f"{prefix.rstrip('/')}/" if prefix else ""
        below = (name.removeprefix(start) for name in self._names(start))
        for name in sorted({name.partition("/")[0] for name in below}):
            yield name

    def list(self) -> AsyncIterator[str]:
        return self.list_prefix("")


def open_zarr(snapshot: Snapshot) -> Any:
    """The array or the group of a snapshot."""
    with waiting_for(f"the metadata of {snapshot.folder.name}"):
        return zarr.open(_SnapshotStore(snapshot), mode="r")
