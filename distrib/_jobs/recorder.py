"""Keeping a batch run's progress and results on record."""

from __future__ import annotations

import contextlib
import time
from collections.abc import Iterator
from typing import Any

from distrib._clusters.schedulers.base import RUNNING
from distrib._engine.progress import Progress
from distrib._errors import DistribError, IncompleteError
from distrib._jobs.record import Record
from distrib._jobs.tasks import Outcome


class Recorder(Progress):
    """Passes progress on, and keeps the state of the run on record for `status`."""

    def __init__(self, record: Record, shown: Progress) -> None:
        self._record, self._shown, self._due = record, shown, 0.0
        self._state: dict[str, Any] = {
            "state": RUNNING,
            "exit_status": None,
            "progress": None,
            "message": None,
        }
        self._results: list[Any] = []
        self._subject = ""

    def _save(self, *, now: bool = True) -> None:
        if now or time.monotonic() > self._due:
            self._due = time.monotonic() + 1
            with contextlib.suppress(OSError):  # a full disk is reported by the work itself
                self._record.write("state", {**self._state, "results": self._results})

    def announce(self, subject: str) -> None:
        self._subject = subject
        self._shown.announce(subject)

    def begin(self, label: str, total: int, done: int, unit: str) -> None:
        self._state["progress"] = {
            "matrix": self._subject,
            "stage": label,
            "done": done,
            "total": total,
        }
        self._shown.begin(label, total, done, unit)
        self._save(now=False)

    def advance(self, amount: int) -> None:
        self._state["progress"]["done"] += amount
        self._shown.advance(amount)
        self._save(now=False)

    def end(self) -> None:
        self._shown.end()

    def show(self, text: str) -> None:
        self._state["message"] = text
        self._shown.show(text)
        self._save()

    def add(self, outcome: Outcome) -> None:
        self._results.append(outcome.data)
        self._state["exit_status"] = max(self._state["exit_status"] or 0, outcome.exit_status)
        self._save(now=False)

    @contextlib.contextmanager
    def kept(self) -> Iterator[None]:
        """Record how the run ends."""
        ending: dict[str, Any] = {"state": "failed", "exit_status": IncompleteError.exit_status}
        self._save()
        try:
            yield
            incomplete = self._state["exit_status"] == IncompleteError.exit_status
            ending = {
                "state": "failed" if incomplete else "finished",
                "progress": None,
                "message": None,
            }
        except DistribError as error:
            ending |= {"exit_status": error.exit_status, "message": str(error)}
            raise
        except KeyboardInterrupt:
            ending |= {"state": "stopped", "message": None}
            raise
        finally:
            self._state |= ending
            self._save()
