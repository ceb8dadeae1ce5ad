"""Ranks that run the same command form one run: one of them drives, and the others help.

Ranks with different commands never meet, since a meeting's folder is named after its command.
Each rank signs in, so that a rank which gives one command twice takes part in two runs.
"""

from __future__ import annotations

import contextlib
import hashlib
import itertools
import os
import shutil
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from distrib._base.errors import ClusterError, IncompleteError
from distrib._base.log import log_said
from distrib._clusters import allocation, meeting
from distrib._clusters.allocation import Rank
from distrib._clusters.folder import read_json, write_json
from distrib._clusters.meeting import Meeting

_DRIVER = "driver"  # The rank that makes this file drives.
_STATUS = "status.json"
_ARRIVED = "arrived-"
_LEFT = "left-"
_HEAD_START = 1.0  # seconds, for rank 0, in whose output users look for the results
_KEPT_SECONDS = 7 * 86400  # after its last change, for a meeting at which some ranks never arrived


class Driven(NamedTuple):
    """The run of several ranks that this process drives."""

    meeting: Meeting
    rank: Rank

    def arrived(self) -> int:
        """How many ranks have given the command so far."""
        return sum(name.startswith(_ARRIVED) for name in self.meeting.names())


_driven: list[Driven] = []


def driven() -> Driven | None:
    return _driven[-1] if _driven else None


def _is_first_to_make(path: Path) -> bool:
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True


def _remove_old(home: Path) -> None:
    with contextlib.suppress(OSError):
        for command in home.iterdir():
            changed = max(each.stat().st_mtime for each in [command, *command.iterdir()])
            if time.time() > changed + _KEPT_SECONDS:
                shutil.rmtree(command)


def _sign_in(rank: Rank, command: str) -> Meeting:
    """Join the earliest meeting for a command that this rank has not been at, or open one."""
    home = meeting.home()
    if rank.number == 0:
        _remove_old(home)
    key = ascii((os.getuid(), rank.launch, rank.total, command))
    folder = home / hashlib.sha256(key.encode()).hexdigest()[:16]
    earliest = min((int(each.name) for each in folder.glob("[0-9]*")), default=0)
    for number in itertools.count(earliest):
        found = Meeting.made(folder / str(number))
        if _is_first_to_make(found.folder / f"{_ARRIVED}{rank.number}"):
            break
    return found


def _sign_out(rank: Rank, ours: Meeting) -> None:
    """The last of all ranks removes the folder. Until then, a late one must find the run over."""
    with contextlib.suppress(OSError):
        (ours.folder / f"{_LEFT}{rank.number}").touch()
        if sum(name.startswith(_LEFT) for name in ours.names()) == rank.total:
            ours.remove()
            ours.folder.parent.rmdir()


def _is_elected(rank: Rank, ours: Meeting) -> bool:
    deadline = time.monotonic() + (_HEAD_START if rank.number else 0)
    while time.monotonic() < deadline and _DRIVER not in ours.names():
        time.sleep(_HEAD_START / 10)
    return _is_first_to_make(ours.folder / _DRIVER)


def _drive(rank: Rank, ours: Meeting, work: Callable[[], int]) -> int:
    status = IncompleteError.exit_status
    with ours.lease.held(log_said):
        _driven.append(Driven(ours, rank))
        try:
            status = work()
        finally:
            _driven.pop()
            ours.close()
            with contextlib.suppress(OSError):  # The helpers then find that the driver has gone.
                write_json(ours.folder / _STATUS, status)
    return status


def _help(ours: Meeting, workers: int | None) -> int:
    try:
        ours.serve(workers or allocation.fair_workers())
    except ClusterError as error:
        print(f"note: this rank does no more work. {error}", file=sys.stderr)
    else:
        if not ours.is_closed():
            raise ClusterError("The rank that drives this run has gone. Run again to resume.")
    for _ in ours.looks():
        if _STATUS in ours.names():
            return int(read_json(ours.folder / _STATUS))
    return IncompleteError.exit_status


def together(rank: Rank, command: str, workers: int | None, work: Callable[[], int]) -> int:
    """Do some work on one of the ranks that give a command, and return its exit status on all."""
    ours = _sign_in(rank, command)
    try:
        if _is_elected(rank, ours):
            return _drive(rank, ours, work)
        return _help(ours, workers)
    except KeyboardInterrupt:  # The driver says what that means.
        return IncompleteError.exit_status
    finally:
        _sign_out(rank, ours)
