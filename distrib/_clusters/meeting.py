"""A private folder in which the processes of one allocation find their driver.

The driver holds a lease there, and leaves an invitation with the run's TLS key. Every other process
is a *helper*: it keeps some workers at that run until the driver closes the meeting, or is gone.
"""

from __future__ import annotations

import contextlib
import os
import shutil
import stat
import time
from collections.abc import Iterator
from pathlib import Path

from distrib._base import machine
from distrib._base.errors import ClusterError
from distrib._base.timeouts import timeouts
from distrib._clusters.folder import read_json, write_json
from distrib._clusters.processes import Invitation, Processes
from distrib._stores.lease import Lease
from distrib._stores.local import LocalFolder

_INVITATION = "tls-invitation.json"  # The janitor knows it by the start of its name.
_CLOSED = "closed"
_FIRST_PAUSE = 0.05  # seconds between two looks at the folder, at first
_LAST_PAUSE = 1.0  # and in a long run, to spare the file system
_SLOWING = 1.05  # of each pause, against the one before
_PATIENCE = 2  # times a lease's expiry, for which the driver may give no sign of life
_WELL_SECONDS = 20  # Workers that last so long count as well.


def home() -> Path:
    """The folder that holds the meetings."""
    if found := machine.writable(machine.shared_folders(), "meetings"):
        return found
    raise ClusterError("The nodes have no folder to meet in. Run this in one that they share.")


class Meeting:
    """The folder of one run."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.lease = Lease(LocalFolder(str(folder)), "driver.lease")

    @classmethod
    def made(cls, folder: Path) -> Meeting:
        """The meeting in a folder, which may be new. Whoever can write there can run code as us."""
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        found = folder.lstat()
        if found.st_uid != os.getuid() or found.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            raise ClusterError(f"{folder} is not private, so no key is kept there. Remove it.")
        return cls(folder)

    def invite(self, invitation: Invitation) -> None:
        write_json(self.folder / _INVITATION, invitation)

    def withdraw_invitation(self) -> None:
        (self.folder / _INVITATION).unlink(missing_ok=True)

    def close(self) -> None:
        """Tell the helpers that no worker is needed any more."""
        with contextlib.suppress(OSError):  # They then find that the driver has gone.
            (self.folder / _CLOSED).touch()

    def is_closed(self) -> bool:
        return _CLOSED in self.names()

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def names(self) -> list[str]:
        """The files that are there. A listing makes a network file system look afresh."""
        return os.listdir(self.folder)

    def looks(self) -> Iterator[float]:
        """Pause again and again for as long as the driver lives, and yield the seconds so far.

        It adds up its pauses and asks no clock, since a job may be suspended and clocks may differ.
        """
        patience = _PATIENCE * timeouts().lease
        pause = _FIRST_PAUSE
        waited = heard_at = 0.0
        holder = None
        while waited < heard_at + patience:
            yield waited
            time.sleep(pause)
            waited += pause
            pause = min(pause * _SLOWING, _LAST_PAUSE)
            earlier, holder = holder, self.lease.holder()
            is_alive = holder.is_alive() if holder else None
            if is_alive is False:
                break
            if is_alive or holder != earlier:
                heard_at = waited
        yield waited  # It may have finished just now.

    def serve(self, workers: int) -> None:
        """Keep workers at the run from when there is an invitation. Return when it is over."""
        with contextlib.ExitStack() as stack:
            stack.enter_context(contextlib.suppress(FileNotFoundError))  # The folder has gone.
            processes = None
            started = 0.0
            for now in self.looks():
                if self.is_closed():
                    return
                if processes is None and (invitation := read_json(self.folder / _INVITATION)):
                    processes = stack.enter_context(contextlib.closing(Processes(workers)))
                    processes.introduce(Invitation(*invitation))
                    started = now
                if processes and processes.replace_ended(are_well=now > started + _WELL_SECONDS):
                    started = now
