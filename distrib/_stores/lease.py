"""Leases: one run at a time, on any number of hosts, with no help from the file system.

A lease is a small file that names its holder, who rewrites it every few seconds. On the holder's
own machine its process is looked up, so a killed run blocks nothing. From another machine the
file is watched, which needs no agreement between clocks.
"""

from __future__ import annotations

import contextlib
import json
import os
import secrets
import socket
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

from distrib._base.errors import IncompleteError
from distrib._base.log import log
from distrib._base.timeouts import timeouts
from distrib._stores.folders import Folder

Say = Callable[[str], None]
"""Shows the user a line."""

_BEATS = 6  # A lease is renewed so often within the time after which it expires.
_MISSED_BEATS = 2.5  # A lease is watched for at least so many beats.
_LOOKS = 5  # A watched lease is read so often in each beat.
_SECOND_LOOK = 0.5  # seconds; a network file system may miss a file that is being replaced
_SKEW = 4  # times a lease's expiry, by which clocks and cached files may be off
_STATE, _START_TIME = 0, 19  # fields of /proc/PID/stat, counted from after the command's name
_DEAD, _STOPPED = ("Z", "X"), ("T", "t")


class BusyError(BlockingIOError):
    """Another run holds the lease."""


def _machine() -> str:
    """Text that is the same wherever a process id means the same process."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')} {os.getuid()}"
    except OSError:
        return secrets.token_hex()


def _process(pid: int) -> tuple[str, str]:
    """The state and the start time of a process on this machine."""
    try:
        fields = Path(f"/proc/{pid}/stat").read_bytes().rpartition(b")")[2].decode().split()
    except OSError:
        return _DEAD[0], ""
    return fields[_STATE], fields[_START_TIME]


@dataclass(frozen=True)
class Holder:
    """What a lease's file says."""

    host: str = "an unknown host"
    machine: str = ""
    pid: int = 0
    started: str = ""  # tells the process from a later one with its id
    token: str = ""  # tells this lease from every other
    written: float = 0  # by the holder's clock; 0 if the file could not be understood

    @property
    def age(self) -> float:
        """Seconds since the last beat, if the clocks agree."""
        return time.time() - self.written

    def is_alive(self) -> bool | None:
        """Whether the holder is at work, or None if only watching its file can tell."""
        if (self.host, self.machine) != (socket.gethostname(), _machine()):
            return None
        state, started = _process(self.pid)
        if state in _DEAD or started != self.started:
            return False
        if state in _STOPPED or self.age < timeouts().lease:
            return True
        return None

    def seems_gone(self) -> bool:
        """Guess at once whether the holder is dead. It trusts clocks, so it is only for display."""
        is_alive = self.is_alive()
        if is_alive is not None:
            return not is_alive
        return bool(self.written) and self.age > _SKEW * timeouts().lease


class Lease:
    """The lease that is kept under a key of a folder. Workers may take a copy, to test it."""

    def __init__(self, folder: Folder, key: str) -> None:
        self.folder = folder
        self.key = key
        self._token = secrets.token_hex(8)

    def holder(self) -> Holder | None:
        data = self.folder.get(self.key)
        if data is None:
            return None
        try:
            return Holder(**json.loads(data))
        except (ValueError, TypeError):
            return Holder()

    def is_ours(self) -> bool:
        holder = self.holder()
        return holder is not None and holder.token == self._token

    def require(self) -> None:
        """Stop if the folder is not, or no longer, the one that was leased."""
        if not self.is_ours():
            time.sleep(_SECOND_LOOK)
            if not self.is_ours():
                name = self.folder.name
                raise IncompleteError(f"{name} was removed or replaced while it was being written.")

    def _write(self, *, new: bool = False) -> None:
        pid = os.getpid()
        _, started = _process(pid)
        us = Holder(socket.gethostname(), _machine(), pid, started, self._token, time.time())
        self.folder.save(self.key, json.dumps(asdict(us)).encode(), new=new)

    def _beats_again(self, holder: Holder) -> bool:
        """Watch a lease until it is renewed, given up, or has expired.

        Its age counts too, but since clocks may differ, it must be seen to miss two beats.
        """
        expiry = timeouts().lease
        age = max(0, holder.age) if holder.written else 0
        deadline = time.monotonic() + max(expiry - age, _MISSED_BEATS * expiry / _BEATS)
        while time.monotonic() < deadline:
            time.sleep(expiry / _BEATS / _LOOKS)
            now = self.holder()
            if now != holder:
                return now is not None
        return False

    def _take(self, say: Say) -> None:
        holder = self.holder()
        if holder is not None:
            is_alive = holder.is_alive()
            if is_alive is None:
                say(f"Waiting to see whether a run on {holder.host} still uses {self.folder.name}.")
                is_alive = self._beats_again(holder)
            if is_alive:
                raise BusyError(f"a run on {holder.host} is using it")
            log.info("Taking over %s from a dead run on %s.", self.folder.name, holder.host)
            if self.holder() == holder:
                self.folder.delete(self.key)
        try:
            self._write(new=True)
        except FileExistsError:
            raise BusyError("another run has just taken it") from None

    def _keep(self, released: threading.Event, interval: float) -> None:
        while not released.wait(interval):
            with contextlib.suppress(OSError):  # the work itself reports a full disk or an outage
                if self.is_ours():
                    self._write()

    @contextlib.contextmanager
    def held(self, say: Say) -> Iterator[None]:
        """Hold the lease, or raise BusyError. `say` explains a wait."""
        released = threading.Event()
        interval = timeouts().lease / _BEATS
        keeper = threading.Thread(target=self._keep, args=(released, interval), daemon=True)
        try:
            self._take(say)
            keeper.start()
            yield
        finally:
            released.set()
            if keeper.is_alive():
                keeper.join()
            with contextlib.suppress(OSError):  # it then expires
                if self.is_ours():
                    self.folder.delete(self.key)
