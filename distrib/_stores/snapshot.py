"""The state of some files at one moment, to which every later read of them is held.

A matrix takes a snapshot of each file or array that it opens, and reads only through it. So all
its entries come from one state of the data, on the driver and on every worker.

A snapshot travels as a few hashes. Where it arrives, a path may lead elsewhere: to a node's own
scratch disk, or below a mount that has gone. So it lists the files again before its first read.
"""

from __future__ import annotations

import contextlib
import hashlib
import socket
import threading
import time
from collections.abc import Iterable
from typing import Any

from distrib._base.errors import ChangedError
from distrib._base.waits import waiting_for
from distrib._stores.folders import FileInfo, Folder, Listing, UnavailableError, fingerprint_of

ZARR_METADATA = ("zarr.json", ".zarray", ".zattrs", ".zgroup")
_PAUSES = (0.1, 0.5)  # seconds before each further listing, for a network file system to catch up
_PIECE = 2**24  # bytes that are hashed at a time
_LISTING_LOCK = threading.Lock()  # so that the threads of a worker share one listing


class OtherDataError(ChangedError):
    """Another process does not see at `address` what the snapshot recorded.

    With `may_be_copy`, its files have the right names and sizes, and their contents would tell.
    """

    address: str
    host: str
    problem: str  # completes the words "The worker"
    may_be_copy: bool

    @classmethod
    def at(
        cls, folder: Folder, address: str, problem: str, *, may_be_copy: bool = False
    ) -> OtherDataError:
        host = socket.gethostname()
        error = cls(
            f"{folder.name} has changed while it was open, or is not the same on {host}. "
            "Open it again, from a place that all workers share."
        )
        error.address = address
        error.host = host
        error.problem = problem
        error.may_be_copy = may_be_copy
        return error


def _stamp(listing: Listing) -> str:
    """A hash that only the very same files have: it covers inodes and times, or ETags."""
    return fingerprint_of("", listing)


def _outline(listing: Listing) -> str:
    """A hash that a copy has too: it covers names and sizes."""
    return _stamp({key: FileInfo(file.size, "") for key, file in listing.items()})


class Snapshot:
    """The files below `prefix` in a folder. The folder may also be one file, whose key is empty."""

    def __init__(self, folder: Folder, prefix: str, listing: Listing) -> None:
        self.folder = folder
        self.prefix = prefix
        self.address = f"{folder.address}/{prefix}" if prefix else folder.address
        self.fingerprint = fingerprint_of(folder.address, listing)
        self._stamp = _stamp(listing)
        self._outline = _outline(listing)
        self._digest: str | None = None
        self._listing: Listing | None = listing  # None in another process, until it has looked
        self._has_travelled = False
        self._is_outdated = False  # whether a read has met another file
        self._missed: set[str] = set()  # the keys that were read, and have no file

    @classmethod
    def take(cls, folder: Folder, prefix: str = "") -> Snapshot:
        """Record the files as they are now."""
        listing = folder.finished(prefix)
        folder.outlast_timestamps(listing)
        return cls(folder, prefix, listing)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_listing": None, "_has_travelled": True, "_missed": set()}

    def key(self, name: str) -> str:
        """The key of a file, from its name below the prefix."""
        return f"{self.prefix}/{name}" if self.prefix else name

    def confirm(self) -> Listing:
        """The recorded files, or their exact copies in a process that has its own."""
        if self._listing is None:
            with _LISTING_LOCK:
                if self._listing is None:
                    self._listing = self._confirmed_listing()
        return self._listing

    @property
    def listing(self) -> Listing:
        return self.confirm()

    # Reading

    def require_file(self, key: str, found: FileInfo | None) -> None:
        """Raise ChangedError unless what a read has found is the recorded file, or its absence."""
        if found is None:
            self._missed.add(key)
        if found == self.listing.get(key):
            return
        if not self._has_travelled:
            self._is_outdated = True
            raise ChangedError.of(self.folder.name)
        self._listing = self._confirmed_listing()
        if found != self._listing.get(key):
            problem = f"has read other files at {self.address} than the driver has"
            raise self._other_data(problem, may_be_copy=self._digest is None)

    def fetch(self, key: str, start: int = 0, length: int | None = None) -> tuple[bytes, int]:
        """Part of a recorded file, as `Folder.fetch` takes it, and the size of that file."""
        try:
            data, found = self.folder.fetch(key, start, length)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            self.require_file(key, None)
            raise FileNotFoundError(f"{self.folder.name} has no {key}") from None
        except UnavailableError:
            raise
        except OSError:
            # A range may lie past the end of a file that has been replaced.
            self.require_file(key, self.folder.describe(key))
            raise
        self.require_file(key, found)
        return data, found.size

    def read(self, key: str, start: int = 0, length: int | None = None) -> bytes:
        data, _ = self.fetch(key, start, length)
        return data

    def get(self, key: str) -> bytes | None:
        """The contents of a recorded file, or None if there is none."""
        try:
            return self.read(key)
        except FileNotFoundError:
            return None

    # Looking for changes

    def has_changed(self) -> bool:
        """Whether any file has been written, added or removed. It takes a new listing."""
        if self._is_outdated or self.folder.has_moved():
            return True
        return _stamp(self.folder.finished(self.prefix)) != self._stamp

    def require_unchanged(self) -> None:
        if self.has_changed():
            raise ChangedError.of(self.folder.name)

    def has_other_files(self) -> bool:
        """Whether one of the recorded files has changed. This needs no new listing."""
        if self.folder.has_slow_requests or not self._listing:
            return self.has_changed()
        return self._differs([*self._listing, *self._missed])

    def has_other_metadata(self) -> bool:
        """Whether an array's shape or encoding may have changed.

        On S3 it makes no request: there, only a read notices a change.
        """
        if self.folder.has_slow_requests:
            return self._is_outdated
        if not self._listing:
            return self.has_changed()
        keys = ["", *map(self.key, ZARR_METADATA)]
        return self._differs(key for key in keys if key in self._listing)

    def _differs(self, keys: Iterable[str]) -> bool:
        if self._is_outdated or self.folder.has_moved():
            return True
        listing = self.listing
        return any(self.folder.describe(key) != listing.get(key) for key in keys)

    # In another process

    def accept_copies(self) -> None:
        """Hash every byte, so that an exact copy of the files will do in another process."""
        self._digest = self.sha256()

    def sha256(self) -> str:
        """The hash of the recorded files, one after another."""
        digest = self._digest_of(self.listing)
        self.require_unchanged()
        return digest

    def _digest_of(self, listing: Listing) -> str:
        digest = hashlib.sha256()
        with waiting_for(f"the files of {self.folder.name}") as wait:
            for key, file in sorted(listing.items()):
                for start in range(0, file.size, _PIECE):
                    digest.update(self.folder.read(key, start, min(_PIECE, file.size - start)))
                    wait.moved()
        return digest.hexdigest()

    def _confirmed_listing(self) -> Listing:
        """The files as this process sees them, if they are the recorded ones or exact copies."""
        listing = self._patient_listing()
        if _stamp(listing) == self._stamp:
            return listing
        if not listing:
            raise self._other_data(f"cannot see {self.address}")
        problem = f"has other data at {self.address} than the driver has"
        if _outline(listing) != self._outline:
            raise self._other_data(problem)
        if self._digest is None:
            raise self._other_data(problem, may_be_copy=True)
        if self._digest_of(listing) != self._digest:
            raise self._other_data(problem)
        return listing

    def _patient_listing(self) -> Listing:
        """The files here, after a few more listings if they are not yet the recorded ones."""
        listing = self.folder.finished(self.prefix)
        for pause in _PAUSES:
            if _stamp(listing) == self._stamp or self._digest is not None:
                break
            time.sleep(pause)
            if not self.folder.has_slow_requests:
                for key in listing:  # opening a file makes NFS drop what it knows of its times
                    with contextlib.suppress(OSError):
                        self.folder.read(key, 0, 0)
            listing = self.folder.finished(self.prefix)
        return listing

    def _other_data(self, problem: str, *, may_be_copy: bool = False) -> OtherDataError:
        return OtherDataError.at(self.folder, self.address, problem, may_be_copy=may_be_copy)
