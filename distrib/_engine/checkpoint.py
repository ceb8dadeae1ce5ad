"""The records of a long computation, and the file that lets a killed one resume."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import time
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from distrib import _machine as machine
from distrib._engine.runner import Runner
from distrib._stores.local import replacing
from distrib._version import __version__

Record = TypeVar("Record")
Fields = dict[str, Any]

_INTERVAL = 1.0  # seconds between saves, at the least
_PATIENCE = 100  # times the cost of a save, between saves


def directory() -> Path:
    if chosen := os.environ.get("DISTRIB_CHECKPOINTS"):
        return Path(chosen)
    return machine.writable(machine.cache_folders()) or Path(os.devnull)  # saving then says so


class Checkpoint:
    """The state of one computation. Without a name, it is never written.

    A saved state is taken up only if its `fingerprint`, which stands for the input, is the same.
    """

    def __init__(
        self, runner: Runner, name: tuple[object, ...] = (), fingerprint: Sequence[str] = ()
    ) -> None:
        self.runner, self.path, self.resumed = runner, None, False
        self._fingerprint = [__version__, *fingerprint]
        self._records: dict[str, Fields] = {}
        self._due = time.monotonic() + _INTERVAL
        if name:
            key = hashlib.sha256(ascii(name).encode()).hexdigest()
            self.path = directory() / f"{key[:32]}.npz"
            self._records = self._read(self.path)
            self.resumed = bool(self._records)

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
        plain = {name: dict(fields) for name, fields in self._records.items()}
        places, arrays = list[list[str]](), {}
        for name, fields in self._records.items():
            for field in (field for field, x in fields.items() if isinstance(x, np.ndarray)):
                arrays[str(len(places))] = plain[name].pop(field)
                places.append([name, field])
        text = json.dumps({"fingerprint": self._fingerprint, "records": plain, "arrays": places})
        return {"records": np.frombuffer(text.encode(), np.uint8), **arrays}

    def save(self, *, now: bool = False) -> None:
        started = time.monotonic()
        if self.path is None or (started < self._due and not now):
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            self._remove(f"{self.path.name}.*")
            with replacing(self.path, mode=0o600) as file:
                np.savez(file, allow_pickle=False, **self._contents())
        except OSError as error:
            self.runner.progress.say(
                f"Cannot save a checkpoint in {self.path.parent} ({error.strerror}); carrying on. "
                "DISTRIB_CHECKPOINTS names another folder."
            )
            self._due = time.monotonic() + 600
            return
        self._due = time.monotonic() + max(_INTERVAL, _PATIENCE * (time.monotonic() - started))

    def _remove(self, pattern: str) -> None:
        with contextlib.suppress(OSError):
            for path in self.path.parent.glob(pattern) if self.path else ():
                path.unlink()

    def finish(self) -> None:
        """A finished computation leaves nothing that could be replayed."""
        if self.path is not None:
            self._remove(f"{self.path.name}*")
