"""Keeping a batch run's progress and results on record."""

from __future__ import annotations

import contextlib
import threading
import time
from collections.abc import Iterator
from dataclasses import replace

from distrib._base.errors import DistribError, IncompleteError, machine_failure
from distrib._base.log import log
from distrib._clusters.schedulers.queue import RUNNING
from distrib._commands.base.display import Data
from distrib._engine.progress import Progress
from distrib._jobs.record import FAILED, FINISHED, STOPPED, Record, ResultFile, RunState
from distrib._jobs.summary import exit_status

_SAVE_SECONDS = 1.0  # between saves of mere progress


class Recorder(Progress):
    """Passes progress on to a display, and saves it as the run's state, which only it writes."""

    def __init__(self, record: Record, shown: Progress, steps: dict[str, int]) -> None:
        self._record = record
        self._shown = shown
        self._state = RunState(RUNNING, steps=steps)
        self._stall: str | None = None  # why the run waits; it hides any other message
        self._worst = 0  # the highest exit status so far
        self._subject = ""
        self._is_kept = False  # nothing is saved until this process holds the record
        self._due = 0.0  # when mere progress may next be saved
        self._saving = threading.Lock()
        self._results: ResultFile | None = None

    def _save(self, *, now: bool = True) -> None:
        if not self._is_kept or (not now and time.monotonic() < self._due):
            return
        self._due = time.monotonic() + _SAVE_SECONDS
        with self._saving, contextlib.suppress(OSError):  # the work itself reports a full disk
            message = self._stall or self._state.message
            self._record.save_state(replace(self._state, message=message))

    def announce(self, subject: str) -> None:
        self._subject = subject
        self._shown.announce(subject)

    def begin(self, label: str, total: int, done: int, unit: str) -> None:
        self._state.progress = {
            "matrix": self._subject,
            "stage": label,
            "done": done,
            "total": total,
        }
        self._shown.begin(label, total, done, unit)
        self._save(now=False)

    def advance(self, amount: int) -> None:
        if self._state.progress:
            self._state.progress["done"] += amount
        self._shown.advance(amount)
        self._save(now=False)

    def end(self) -> None:
        self._shown.end()

    def show(self, text: str) -> None:
        if text != self._stall:
            self._state.message = text
        self._shown.show(text)
        self._save()

    def stalled(self, reason: str | None) -> None:
        self._stall = reason
        super().stalled(reason)
        self._save()

    def expect_results(self, kept: int) -> None:
        """Start this run's results. Those on record stay until the `kept` ones have come again."""
        self._results = self._record.new_results(kept)

    def add(self, result: Data) -> None:
        """Put the result for one matrix on record."""
        log.info("%s: exit status %d.", result.get("recipe"), exit_status(result))
        if "error" in result:
            log.error("%s", result["error"])
        if self._results:
            self._results.add(result)
        self._worst = max(self._worst, exit_status(result))
        self._save(now=False)

    def _close_results(self) -> None:
        """Other hosts may see the last lines only after this."""
        if self._results:
            self._results.close()

    def conclude(self, state: str, exit_status: int, message: str | None) -> None:
        """Put on record how the run has ended."""
        log.info("The run has %s, with exit status %d. %s", state, exit_status, message or "")
        self._close_results()
        self._stall = None
        self._state = replace(self._state, state=state, exit_status=exit_status, message=message)
        self._save()

    @contextlib.contextmanager
    def kept(self, *, may_go_on: bool = False) -> Iterator[None]:
        """Save the run's state while the block runs, and then how it ended.

        If the run `may_go_on` in another batch job, an interrupt is left for the caller to record.
        """
        incomplete = IncompleteError.exit_status
        self._is_kept = True
        self._save()
        try:
            yield
        except DistribError as error:
            self.conclude(FAILED, error.exit_status, str(error))
            raise
        except (OSError, MemoryError) as error:
            self.conclude(FAILED, incomplete, str(machine_failure(error)))
            raise
        except (KeyboardInterrupt, GeneratorExit):
            self._close_results()
            if not may_go_on:
                self.conclude(STOPPED, incomplete, None)
            raise
        except Exception as error:
            log.exception("A fault in distrib:")
            self.conclude(FAILED, incomplete, f"A fault in distrib: {error!r}.")
            raise
        self._state.progress = None
        self.conclude(FAILED if self._worst == incomplete else FINISHED, self._worst, None)
