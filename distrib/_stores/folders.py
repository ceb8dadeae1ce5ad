"""A folder of files that are written whole or not at all, on disk or in a bucket."""

from __future__ import annotations

import contextlib
import hashlib
import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

PARTIAL = ".partial"

Pieces = Callable[[], Iterable[bytes]]
"""Makes the bytes of a file, in order. It is called again if a write has to start over."""


class UnavailableError(OSError):
    """A server has failed for longer than is waited. That says nothing of the input."""


class FileInfo(NamedTuple):
    """What a listing says of one file."""

    size: int
    version: str  # changes whenever the file is rewritten

    @classmethod
    def of(cls, status: os.stat_result) -> FileInfo:
        """The size and version of a local file, from its status."""
        return cls(status.st_size, f"{status.st_ino} {status.st_mtime_ns} {status.st_ctime_ns}")

    @property
    def changed_at(self) -> int:
        """When a local file last changed, in nanoseconds."""
        return int(self.version.rpartition(" ")[2])


Listing = dict[str, FileInfo]
"""Some files, by their keys."""


def without_partial(listed: Listing) -> Listing:
    return {key: file for key, file in listed.items() if not key.endswith(PARTIAL)}


def fingerprint_of(address: str, listed: Listing) -> str:
    return hashlib.sha256(ascii((address, sorted(listed.items()))).encode()).hexdigest()


class Folder(ABC):
    """Files by their keys, which are relative paths. A missing one raises FileNotFoundError."""

    name: str  # as the user wrote it
    address: str  # the same from any working directory
    has_slow_requests = False  # so that a few large reads are much faster than many small ones

    @abstractmethod
    def fetch(self, key: str, start: int = 0, length: int | None = None) -> tuple[bytes, FileInfo]:
        """Some bytes of a file, and the file that they came from.

        A negative start counts from the end. Without a length, all the rest is read.
        """

    @abstractmethod
    def describe(self, key: str) -> FileInfo | None:
        """What a listing would say of one file, or None if there is none."""

    @abstractmethod
    def write(self, key: str, pieces: Pieces) -> None:
        """Write a large file, which appears only once it is whole."""

    @abstractmethod
    def save(self, key: str, data: bytes, *, new: bool = False) -> None:
        """Write a small file durably. With `new`, raise FileExistsError if there is one."""

    @abstractmethod
    def list(self, prefix: str) -> Listing:
        """The files below a subfolder, by their full keys.

        In a bucket, an empty key that only marks a folder `a/b/` is listed too, as `a/b`.
        """

    @abstractmethod
    def names(self) -> set[str]:
        """What lies directly in the folder."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove the file with exactly this key, if it is there, and nothing below it."""

    @abstractmethod
    def clear(self, prefix: str) -> None:
        """Remove a whole subfolder, if it is there."""

    def read(self, key: str, start: int = 0, length: int | None = None) -> bytes:
        data, _ = self.fetch(key, start, length)
        return data

    def finished(self, prefix: str) -> Listing:
        """The files that a reader finds below a subfolder: none that is still being written."""
        return without_partial(self.list(prefix))

    def outlast_timestamps(self, listed: Listing) -> None:  # noqa: B027 - an ETag needs no wait
        """Wait out the clock's tick, so that any later write changes these files' times."""

    def resolved_again(self) -> Folder:
        """The folder to which its name now leads, from the working directory of that time."""
        return self

    def has_moved(self) -> bool:
        """Whether its name now leads elsewhere, since a link on the way has been changed."""
        return False

    def shrink(self, key: str, text: bytes) -> None:
        """Replace a file of JSON by a shorter one, even where there is no room for a new file."""
        self.save(key, text)

    def holds(self, address: str) -> bool:
        """Whether an address is this folder's, or lies below it."""
        return f"{address}/".startswith(f"{self.address}/")

    def exists(self) -> bool:
        """Whether the folder is there. In a bucket it always is, since it needs no making."""
        return True

    def free_space(self) -> int | None:
        return None

    @contextlib.contextmanager
    def locked(self, *, create: bool = False) -> Iterator[None]:
        """Keep this host's other writers out, where that is possible, or raise BlockingIOError.

        With `create`, the folder is made first, and must be new. Nothing else ever makes it.
        """
        yield

    def get(self, key: str) -> bytes | None:
        """The contents of a file, or None if there is none."""
        try:
            return self.read(key)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None
