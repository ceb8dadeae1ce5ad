"""Stages of a long computation, and the file that lets a killed one resume."""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
import time
import zipfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic

import numpy as np

from distrib import _machine as machine
from distrib._engine.runner import Result, Runner, Task
from distrib._stores.local import replacing
from distrib._version import __version__

State = dict[str, Any]
"""Arrays, and anything that JSON can hold."""

_INTERVAL = 1.0  # seconds between saves, at the least
_PATIENCE = 40  # times the cost of a save, between saves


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
        self.state: State = {"fingerprint": [__version__, *fingerprint]}
        self._due = time.monotonic() + _INTERVAL
        if name:
            key = hashlib.sha256(ascii(name).encode()).hexdigest()
            self.path = directory() / f"{key[:32]}.npz"
            if (saved := self._read(self.path)).get("fingerprint") == self.state["fingerprint"]:
                self.state, self.resumed = saved, True

    @staticmethod
    def _read(path: Path) -> State:
        """The saved state, or nothing if it fails the archive's checksums."""
        try:
            with open(path, "rb") as file, np.load(file) as archive:
                state = {name: archive[name] for name in archive.files}
            plain: State = json.loads(state.pop("json").tobytes())
        except (OSError, ValueError, LookupError, EOFError, RuntimeError, zipfile.BadZipFile):
            return {}
        return state | plain if plain.pop("arrays", None) == sorted(state) else {}

    def save(self, *, now: bool = False) -> None:
        started = time.monotonic()
        if self.path is None or (started < self._due and not now):
            return
        arrays = {key: value for key, value in self.state.items() if isinstance(value, np.ndarray)}
        plain = {key: value for key, value in self.state.items() if key not in arrays}
        text = json.dumps({**plain, "arrays": sorted(arrays)}).encode()
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            self._remove(f"{self.path.name}.*")
            with replacing(self.path, mode=0o600) as file:
                np.savez(file, allow_pickle=False, json=np.frombuffer(text, np.uint8), **arrays)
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


@dataclass
class Stage(Generic[Task, Result]):
    """Tasks whose results are folded, once each, into a checkpoint's state."""

    label: str  # also the stage's key in the state
    job: Callable[[Task], Result]
    tasks: Sequence[Task]
    size: Callable[[Task], int]
    needs: Iterable[str] = ()  # the addresses that the job reads or writes
    unit: str = "entries"

    def run(self, checkpoint: Checkpoint, absorb: Callable[[Task, Result], bool | None]) -> None:
        """Run the tasks that are not done yet. `absorb` returns True to skip the rest."""
        runner, consistent = checkpoint.runner, True
        done = checkpoint.state.setdefault(f"done {self.label}", np.zeros(len(self.tasks), bool))
        left = np.flatnonzero(~done).tolist()
        if not left:
            return
        sizes = [self.size(task) for task in self.tasks]
        runner.progress.begin(
            self.label, sum(sizes), sum(sizes) - sum(sizes[k] for k in left), self.unit
        )
        results = runner.map(_Numbered(self.job), ((k, self.tasks[k]) for k in left), self.needs)
        try:
            for (k, task), result in results:
                consistent = False
                stop = absorb(task, result)
                done[slice(None) if stop else k] = True
                consistent = True
                runner.progress.advance(sizes[k])
                if stop:
                    break
                checkpoint.save()
        except BaseException:
            if consistent and done.any():
                checkpoint.save(now=True)
            raise
        finally:
            results.close()
            runner.progress.end()


@dataclass
class _Numbered(Generic[Task, Result]):
    job: Callable[[Task], Result]

    def __call__(self, numbered: tuple[int, Task]) -> Result:
        return self.job(numbered[1])
