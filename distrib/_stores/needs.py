"""The data that a job needs, in a form that lets a worker show that it sees the same.

A path may lead elsewhere on another host: to its own scratch disk, or below a mount that has
gone. So the driver describes what it sees, and each worker compares before and after its tasks,
and each local file again as it reads it.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import socket
import threading
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path

from distrib._errors import IncompleteError
from distrib._stores.confirmed import ConfirmedFiles
from distrib._stores.folders import FileInfo, Folder, fingerprint_of
from distrib._stores.lease import Lease
from distrib._stores.local import LocalFolder, describe_file
from distrib._stores.places import folder_at, is_url
from distrib._waits import waiting_for

_PAUSES = (0.1, 0.5)  # seconds before each further look, for a network file system to catch up
_PIECE = 2**24  # bytes that are hashed at a time
_FIRST_LISTING = threading.Lock()  # so that a worker's threads share one for each need


class OtherDataError(IncompleteError):
    """A worker does not see at `address` what the driver sees.

    With `may_be_same`, its files have the right names and sizes, and their contents would tell.
    """

    def __init__(self, message: str, address: str = "", may_be_same: bool = False) -> None:
        super().__init__(message)
        self.address = address
        self.may_be_same = may_be_same
        self.host = socket.gethostname()


def _other_data(problem: str, address: str, *, may_be_same: bool = False) -> OtherDataError:
    advice = "Put stores and files on a file system that all nodes share, or on S3."
    if is_url(address):
        advice = "Give every host the same AWS_ENDPOINT_URL and credentials."
    message = f"The worker on {socket.gethostname()} {problem}. {advice}"
    return OtherDataError(message, address, may_be_same)


class Need(ABC):
    """Data that a job's tasks use. The driver describes it, and each worker confirms it."""

    address: str

    @abstractmethod
    def confirm(self, *, afresh: bool = False) -> None:
        """On a worker: raise OtherDataError unless it sees the driver's data.

        It may go by an earlier look, unless it is to look `afresh`.
        """

    @abstractmethod
    def require_unchanged(self) -> None:
        """On the driver: raise IncompleteError if the data has changed for it too."""


@dataclass(frozen=True)
class _Files:
    """The files at an address, which is that of one file or of a folder."""

    folder: Folder
    listed: dict[str, FileInfo]

    @classmethod
    def at(cls, address: str) -> _Files:
        if is_url(address) or not os.path.isfile(address):
            folder = folder_at(address)
            return cls(folder, folder.finished(""))
        path = Path(address).resolve()
        return cls(LocalFolder(str(path.parent)), {path.name: describe_file(path)})

    def stamp(self) -> str:
        """A hash that only the very same files have: it covers inodes and times, or ETags."""
        return fingerprint_of("", self.listed)

    def outline(self) -> str:
        """A hash that a copy has too: it covers names and sizes."""
        return fingerprint_of(
            "", {key: FileInfo(file.size, "") for key, file in self.listed.items()}
        )

    def digest(self) -> str:
        """A hash of every byte."""
        digest = hashlib.sha256()
        with waiting_for(f"the files of {self.folder.name}") as wait:
            for key, file in sorted(self.listed.items()):
                for start in range(0, file.size, _PIECE):
                    digest.update(self.folder.read(key, start, min(_PIECE, file.size - start)))
                    wait.moved()
        return digest.hexdigest()

    def refresh(self) -> None:
        """Open each file, which makes NFS drop what it has cached of its size and times."""
        if isinstance(self.folder, LocalFolder):
            for key in self.listed:
                with contextlib.suppress(OSError):
                    self.folder.read(key, 0, 0)


def _mount(address: str) -> tuple[int, ...]:
    """What one system call tells of an address. It changes if another mount takes its place."""
    if is_url(address):
        return ()
    try:
        status = os.stat(address)
    except OSError:
        return (0,)
    return status.st_dev, status.st_ino, status.st_ctime_ns


@dataclass
class ReadNeed(Need):
    """A file or an array that tasks read. An exact copy of it will do, once `digest` is known."""

    address: str
    stamp: str
    outline: str
    digest: str | None = None
    _confirmed_mount: tuple[int, ...] | None = field(default=None, init=False)
    _confirmed_copy: str | None = field(default=None, init=False)  # its stamp
    _confirmed_files: ConfirmedFiles | None = field(default=None, init=False)

    @classmethod
    def of(cls, address: str) -> ReadNeed:
        files = _Files.at(address)
        return cls(address, files.stamp(), files.outline())

    def with_digest(self) -> ReadNeed:
        """On the driver: read every byte, so that a worker can compare its copy."""
        digest = _Files.at(self.address).digest()
        self.require_unchanged()
        return ReadNeed(self.address, self.stamp, self.outline, digest)

    def require_unchanged(self) -> None:
        if _Files.at(self.address).stamp() != self.stamp:
            raise IncompleteError(f"{self.address} changed while it was being read. Run again.")

    def _look(self) -> _Files:
        """The files here, after a few more looks if they are not yet the driver's."""
        files = _Files.at(self.address)
        for pause in _PAUSES:
            if files.stamp() in (self.stamp, self._confirmed_copy):
                break
            time.sleep(pause)
            files.refresh()
            files = _Files.at(self.address)
        return files

    def _confirm_copy(self, files: _Files) -> None:
        if not files.listed:
            raise _other_data(f"cannot see {self.address}", self.address)
        problem = f"has other data at {self.address} than the driver has"
        if files.outline() != self.outline:
            raise _other_data(problem, self.address)
        if self.digest is None:
            raise _other_data(problem, self.address, may_be_same=True)
        if files.digest() != self.digest:
            raise _other_data(problem, self.address)
        self._confirmed_copy = files.stamp()

    def _has_read_others(self) -> bool:
        return self._confirmed_files is not None and self._confirmed_files.is_violated

    def _hold_reads_to(self, files: _Files) -> None:
        with _FIRST_LISTING:
            if self._confirmed_files is not None:
                self._confirmed_files.renew(files.listed)
            elif isinstance(files.folder, LocalFolder):
                self._confirmed_files = ConfirmedFiles(self.address, files.listed)

    def confirm(self, *, afresh: bool = False) -> None:
        mount = _mount(self.address)
        is_in_doubt = afresh or mount != self._confirmed_mount or self._has_read_others()
        # The driver would notice a change to the shared files, but not to a worker's own copy.
        if not is_in_doubt and self._confirmed_copy is None:
            return
        files = self._look()
        if files.stamp() not in (self.stamp, self._confirmed_copy):
            self._confirm_copy(files)
        if self._has_read_others():  # though they are gone again
            problem = f"has read other files at {self.address} than the driver has"
            raise _other_data(problem, self.address, may_be_same=self.digest is None)
        self._hold_reads_to(files)
        self._confirmed_mount = mount


@dataclass
class WriteNeed(Need):
    """A store that tasks write. The build's lease lies in it, and in no earlier copy of it."""

    lease: Lease

    def __post_init__(self) -> None:
        self.address = self.lease.folder.address

    def require_unchanged(self) -> None:
        self.lease.require()

    def confirm(self, *, afresh: bool = False) -> None:
        if not afresh:
            return  # the writer of each shard looks for the lease, and fails without it
        if not self.lease.folder.names():
            raise _other_data(f"cannot see {self.address}", self.address)
        if not self.lease.is_ours():
            problem = f"has another copy of {self.address} than the one that is being built"
            raise _other_data(problem, self.address)
