"""The record of a job file's batch runs: where it is, and who may write it."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
from collections.abc import Iterator
from pathlib import Path

from distrib._clusters.folder import RunFolder
from distrib._errors import InputError
from distrib._stores.local import LocalFolder

ROOT = Path(".distrib")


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

    def has_driver(self) -> bool:
        """Whether a driver on this machine is at work."""
        try:
            with self.held("driver"):
                return False
        except InputError:
            return True
