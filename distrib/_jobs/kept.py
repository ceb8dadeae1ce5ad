"""The results of a job's finished steps, which are kept until the whole job has finished.

They are the lines of one file, which only grows. A line has a step's *stamp*, a checksum, and the
results. The stamp is a hash of all that they depend on, so a changed step finds no line.
"""

from __future__ import annotations

import contextlib
import hashlib
import json
import os
from pathlib import Path
from typing import Any

from distrib import _targets as targets
from distrib._base.errors import DistribError
from distrib._base.version import __version__
from distrib._commands.base.display import Data
from distrib._commands.base.step import Step
from distrib._engine.checkpoint import Name, cannot_save, stem_of
from distrib._engine.runner import Runner
from distrib._jobs.tables import keys_of


def stamp_of(step: Step[Any], output: str | None) -> str:
    """A hash of a step's options, its matrices and their data, and its output as it is now."""
    options = keys_of(type(step)).values()
    settings = {each.field: getattr(step, each.field) for each in options}
    matrices = [(term.identity(), term.fingerprint()) for term in step.terms]
    written = None
    if output:
        with contextlib.suppress(DistribError, OSError):  # it may not be there yet
            written = targets.file(output).fingerprint()
    return stem_of((__version__, step.table, settings, matrices, output, written))


def _checksum(stamp: bytes, text: bytes) -> bytes:
    return hashlib.sha256(stamp + text).hexdigest().encode()


class Kept:
    """The file of one job's results."""

    def __init__(self, job: Name, runner: Runner) -> None:
        self._runner = runner
        folder = runner.checkpoint_folder() if runner.checkpoint_folder else Path(os.devnull)
        self._path = folder / f"{stem_of(job)}.results"
        self._has_complained = False
        self._earlier: dict[str, bytes] = {}  # the results of earlier runs in JSON, by their stamps
        with contextlib.suppress(OSError), open(self._path, "rb") as file:
            for line in file:
                self._take(line.rstrip())

    def _take(self, line: bytes) -> None:
        """Take in a line, unless a kill has cut it short or the disk has spoilt it."""
        stamp, _, rest = line.partition(b" ")
        checksum, _, text = rest.partition(b" ")
        if checksum == _checksum(stamp, text):
            self._earlier[stamp.decode()] = text

    def has(self, step: Step[Any], output: str | None) -> str | None:
        """The stamp of a step, if an earlier run has finished it."""
        if self._earlier and (stamp := stamp_of(step, output)) in self._earlier:
            return stamp
        return None

    def results(self, stamp: str) -> list[Data]:
        results: list[Data] = json.loads(self._earlier[stamp])
        return results

    def add(self, stamp: str, results: list[Data]) -> None:
        text = json.dumps(results).encode()
        line = b" ".join([stamp.encode(), _checksum(stamp.encode(), text), text])
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            with open(self._path, "ab") as file:
                file.write(b"\n" + line)  # The last line may be one that was cut short.
        except OSError as error:
            if not self._has_complained:
                self._runner.progress.say(cannot_save(self._path.parent, error))
            self._has_complained = True
        else:
            self._runner.has_saved_work = True

    def forget(self) -> None:
        """Delete the results, so that a finished job leaves nothing to replay."""
        with contextlib.suppress(OSError):
            self._path.unlink()
