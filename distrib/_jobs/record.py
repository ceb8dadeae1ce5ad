"""The record of a job file's batch runs: where it is, and who may write it."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import socket
import threading
from collections.abc import Iterator
from pathlib import Path

from distrib._clusters.folder import RunFolder
from distrib._errors import InputError
from distrib._stores.local import LocalFolder

ROOT = Path(".distrib")
_BEAT_SECONDS = 10
_SILENT_SECONDS = 120  # NFS may cache a file's time for a minute


class Record(RunFolder):
    @classmethod
    def of(cls, job_file: str) -> Record:
        """The record of a job file, when it is run from the current folder."""
        key = os.fsencode(f"{Path.cwd()}\0{os.path.realpath(job_file)}")
        stem = re.sub(r"[^\w.]", "_", Path(job_file).stem, flags=re.ASCII)[:40]
        return cls(ROOT / f"{stem}-{hashlib.sha256(key).hexdigest()[:8]}")

    def create(self) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        except OSError as error:
            raise InputError(f"Cannot keep logs in {self.folder}: {error.strerror}.") from None

    @contextlib.contextmanager
    def held(self, role: str) -> Iterator[None]:
        """Be the only driver of this job, or its only submitter."""
        self.create()
        (self.folder / f".{role}").mkdir(exist_ok=True)
        with contextlib.ExitStack() as stack:
            try:
                stack.enter_context(LocalFolder(str(self.folder / f".{role}")).locked())
            except BlockingIOError:
                raise InputError(f"This job has a {role} already. See `distrib status`.") from None
            yield

    @contextlib.contextmanager
    def driven(self) -> Iterator[None]:
        """Be the only driver. A lock holds on one host only, so other hosts get a heartbeat."""

        def beat() -> None:
            with contextlib.suppress(OSError):  # a full disk is reported by the work itself
                self.write("heartbeat", socket.gethostname())

        def keep_beating() -> None:
            while not done.wait(_BEAT_SECONDS):
                beat()

        with self.held("driver"):
            done, thread = threading.Event(), threading.Thread(target=keep_beating, daemon=True)
            beat()
            thread.start()
            try:
                yield
            finally:
                done.set()
                thread.join()
                self.remove("heartbeat.json")

    def has_driver(self) -> bool:
        """Whether a driver is at work, on this machine or another."""
        if self.read("heartbeat") not in (None, socket.gethostname()):
            return self.age("heartbeat") < _SILENT_SECONDS
        try:
            with self.held("driver"):
                return False
        except InputError:
            return True
