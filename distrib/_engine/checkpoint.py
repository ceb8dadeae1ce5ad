"""The records of a long computation, and the file that lets a killed one resume."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import time
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from distrib._base import machine
from distrib._base.errors import ChangedError, InputError
from distrib._base.log import log
from distrib._base.version import __version__
from distrib._engine.runner import Runner
from distrib._stores.lease import BusyError, Lease, Say
from distrib._stores.local import LocalFolder, replacing

Record = TypeVar("Record")
Fields = dict[str, Any]
Name = tuple[object, ...]  # of a computation: all that its result depends on

_INTERVAL = 1.0  # seconds between saves, at the least
_PLACES = 64  # for runs of one computation at the same time
_PATIENCE = 100  # The time between two saves is at least so many times that of one.
_RETRY_SECONDS = 600  # after a save has failed


def stem_of(name: Name) -> str:
    """How the names of a computation's files start."""
    return hashlib.sha256(ascii(name).encode()).hexdigest()[:32]


def _file(folder: Path, name: Name, place: int) -> Path:
    """The file of a checkpoint. Runs of one computation at the same time differ in `place`."""
    return folder / f"{stem_of(name)}-{place}.npz"


def cannot_save(folder: Path, error: OSError) -> str:
    return (
        f"Cannot save a checkpoint in {folder} ({error.strerror}); carrying on. "
        f"{machine.CHECKPOINTS_VARIABLE} names another folder."
    )


class Checkpoint:
    """The state of one computation. Without a path, it is never written.

    A saved state is taken up only if its `fingerprint`, which stands for the input, is the same.
    """

    def __init__(
        self, runner: Runner, path: Path | None = None, fingerprint: Sequence[str] = ()
    ) -> None:
        self.runner = runner
        self.path = path
        self._fingerprint = [__version__, *fingerprint]
        self._records = self._read(self.path) if self.path else {}
        self.resumed = bool(self._records)
        self.has_saved = False  # in this run
        self._due = time.monotonic() + _INTERVAL
        self._is_worth_saving = False  # whether the records are whole, and hold unsaved work

    @contextlib.contextmanager
    def updating(self) -> Iterator[None]:
        """Change the records. If that is interrupted, they are never saved."""
        self._is_worth_saving = False
        yield
        self._is_worth_saving = True

    def record(self, name: str, fresh: Record) -> Record:
        """A dataclass that is saved from now on: `fresh`, with the saved fields if there are any.

        Its fields are arrays, or what JSON holds unchanged.
        """
        vars(fresh).update(self._records.get(name, {}))
        self._records[name] = vars(fresh)
        return fresh

    def _read(self, path: Path) -> dict[str, Fields]:
        """The saved records, or none if they fail the archive's checksums or the fingerprint."""
        try:
            with open(path, "rb") as file, np.load(file) as archive:
                saved = json.loads(archive["records"].tobytes())
                if saved["fingerprint"] != self._fingerprint:
                    return {}
                records: dict[str, Fields] = saved["records"]
                for k, (name, field) in enumerate(saved["arrays"]):
                    records[name][field] = archive[str(k)]
        except (OSError, ValueError, LookupError, EOFError, RuntimeError, zipfile.BadZipFile):
            return {}
        return records

    def _contents(self) -> dict[str, Any]:
        """The members of the archive: the records as JSON, and their arrays by number."""
        plain = {name: dict(fields) for name, fields in self._records.items()}
        arrays: dict[str, Any] = {}
        places: list[list[str]] = []  # the record and the field of each array
        for name, fields in self._records.items():
            for field, value in fields.items():
                if isinstance(value, np.ndarray):
                    arrays[str(len(places))] = plain[name].pop(field)
                    places.append([name, field])
        text = json.dumps({"fingerprint": self._fingerprint, "records": plain, "arrays": places})
        return {"records": np.frombuffer(text.encode(), np.uint8), **arrays}

    def save(self, *, now: bool = False) -> None:
        """Write the records if they hold new work, and a save is due or wanted `now`."""
        started = time.monotonic()
        if self.path is None or not self._is_worth_saving or (started < self._due and not now):
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            self._remove(f"{self.path.name}.*")
            with replacing(self.path, mode=0o600) as file:
                np.savez(file, allow_pickle=False, **self._contents())
        except OSError as error:
            self.runner.progress.say(cannot_save(self.path.parent, error))
            self._due = time.monotonic() + _RETRY_SECONDS
            return
        log.debug("Saved the checkpoint %s.", self.path)
        self.has_saved = True
        self._is_worth_saving = False
        self._due = time.monotonic() + max(_INTERVAL, _PATIENCE * (time.monotonic() - started))

    def _remove(self, pattern: str) -> None:
        if self.path is None:
            return
        with contextlib.suppress(OSError):
            for path in self.path.parent.glob(pattern):
                path.unlink()

    def finish(self) -> None:
        """Delete the checkpoint, so that a finished computation leaves nothing to replay."""
        self._is_worth_saving = False
        if self.path is not None:
            self._remove(f"{self.path.name}*")


def _claim_place(stack: contextlib.ExitStack, folder: Path, name: Name, say: Say) -> Path:
    """Take a file that no live run has. One in which a dead run left work comes first."""
    places = [_file(folder, name, place) for place in range(_PLACES)]
    left = filter(os.path.exists, places)
    for path in dict.fromkeys([*left, *places]):
        lease = Lease(LocalFolder(str(path.parent)), f"{path.stem}.lease")
        try:
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            stack.enter_context(lease.held(say))
        except BusyError as error:
            log.info("Leaving the checkpoint %s alone: %s.", path, error)
            continue
        except OSError:
            pass  # no checkpoint can be written there either, and saving will say so
        return path
    raise InputError(f"{_PLACES} runs of this very computation are at work. Wait for one of them.")


@contextlib.contextmanager
def resuming(runner: Runner, name: Name, fingerprint: Sequence[str] = ()) -> Iterator[Checkpoint]:
    """A checkpoint that is this run's alone. Whatever fails inside, finished work is kept."""
    with contextlib.ExitStack() as stack:
        path = None
        if runner.checkpoint_folder:
            path = _claim_place(stack, runner.checkpoint_folder(), name, runner.progress.say)
        checkpoint = Checkpoint(runner, path, fingerprint)
        if checkpoint.resumed:
            log.info("Resuming from the checkpoint %s.", checkpoint.path)
        try:
            yield checkpoint
        except ChangedError:  # the work was on data that is no longer there
            checkpoint.finish()
            raise
        except BaseException:
            checkpoint.save(now=True)
            runner.has_saved_work |= checkpoint.has_saved  # A finished one leaves nothing behind.
            raise
        checkpoint.finish()
