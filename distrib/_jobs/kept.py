"""The results of a finished step, which are kept until the whole job has finished."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, field
from typing import Any

from distrib import _targets as targets
from distrib._base.errors import DistribError
from distrib._commands.base.display import Data
from distrib._commands.base.step import Step
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.runner import Runner
from distrib._jobs.tables import keys_of
from distrib._stores.places import folder_at


@dataclass
class _Saved:
    """What the checkpoint holds."""

    results: list[Data] = field(default_factory=list)


class Kept:
    """The checkpoint of a step's results. It is void once a matrix or the output has changed."""

    def __init__(self, step: Step[Any], runner: Runner) -> None:
        self._step = step
        self._runner = runner
        self._earlier = self._checkpoint()
        self.results = self._earlier.record("results", _Saved()).results  # of an earlier run

    def _checkpoint(self) -> Checkpoint:
        step = self._step
        options = keys_of(type(step)).values()
        settings = {x.field: getattr(step, x.field) for x in options if not x.option.is_written}
        matrices = [term.identity() for term in step.terms]
        files = [text for term in step.terms for text in term.fingerprint()]
        place = step.path
        if step.path:
            place = folder_at(step.path).address
            with contextlib.suppress(DistribError):  # the output may not be there yet
                files += targets.open_one(step.path).fingerprint()
        return Checkpoint(self._runner, (step.table, matrices, settings, place), files)

    def save(self, results: list[Data]) -> None:
        checkpoint = self._checkpoint()  # anew, since the output has changed
        with checkpoint.updating():
            checkpoint.record("results", _Saved(results))
        checkpoint.save(now=True)

    def forget(self) -> None:
        self._earlier.finish()
