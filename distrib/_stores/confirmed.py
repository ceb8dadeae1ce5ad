"""Holding a worker's reads to the files that it has confirmed.

Listing a whole array after each task would cost more than the task. So each local file is
compared as it is read, in whichever thread, with the listings that are in force in this process.
"""

from __future__ import annotations

import os
import threading
import weakref
from pathlib import Path

from distrib._stores.folders import FileInfo

_lock = threading.Lock()
_in_force: weakref.WeakSet[ConfirmedFiles] = weakref.WeakSet()


class ConfirmedFiles:
    """The files below a local folder, as last confirmed. It is in force while it is referred to."""

    def __init__(self, address: str, listed: dict[str, FileInfo]) -> None:
        self._prefix = os.path.join(address, "")
        self.is_violated = False  # for good, once any other file has been read there
        self.renew(listed)
        with _lock:
            _in_force.add(self)

    def renew(self, listed: dict[str, FileInfo]) -> None:
        self._listed = {key.removeprefix("./"): file for key, file in listed.items()}

    def compare(self, path: str, found: FileInfo | None) -> None:
        if not path.startswith(self._prefix):
            return
        if found != self._listed.get(path.removeprefix(self._prefix)):
            self.is_violated = True


def note_read(path: Path, descriptor: int | None = None) -> None:
    """Compare the file that is read at a path, by its descriptor if it is open."""
    with _lock:
        listings = list(_in_force)
    if not listings:
        return
    try:
        found = FileInfo.of(os.stat(path if descriptor is None else descriptor))
    except OSError:
        found = None
    for listing in listings:
        listing.compare(str(path), found)
