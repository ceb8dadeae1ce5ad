"""What each thread is waiting for, so that a run which stands still can say why.

Code that may block wraps itself in `waiting_for`. A `Watch` looks on from another thread, and so
speaks up even while the waiting thread is stuck in a system call.
"""

from __future__ import annotations

import contextlib
import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from distrib._base.timeouts import timeouts
from distrib._base.units import format_duration

_LOOKS = 30  # of a watch, in the time after which it speaks


@dataclass
class Wait:
    """One thing that is waited for."""

    what: str  # completes the words "waiting for"
    seconds: float = 0  # without progress, as a watch has counted them

    def moved(self) -> None:
        """Note that there has been progress."""
        self.seconds = 0


class _Thread(threading.local):
    """The waits of the current thread."""

    def __init__(self) -> None:
        self.waits: list[Wait] = []  # from the outermost to the innermost


_this_thread = _Thread()


def waits_of_this_thread() -> list[Wait]:
    """This thread's waits, the innermost last, in a live list that others may read."""
    return _this_thread.waits


@contextlib.contextmanager
def waiting_for(what: str) -> Iterator[Wait]:
    """Note that the code inside may block, and on what."""
    waits = _this_thread.waits
    wait = Wait(what)
    waits.append(wait)
    try:
        yield wait
    finally:
        waits[:] = [each for each in waits if each is not wait]


class Watch:
    """Reports the long waits of the thread that makes it: a sentence, and None once it is over.

    It counts its own looks and not the clock, so a process that was suspended has not waited.
    """

    def __init__(self, report: Callable[[str | None], None]) -> None:
        self._report = report
        self._waits = _this_thread.waits
        self._stall = timeouts().stall
        self._reported: str | None = None  # what the last report was about
        self._again = 0.0  # the length of that wait at which it is reported again
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._keep_looking, daemon=True)
        self._thread.start()

    def _keep_looking(self) -> None:
        interval = self._stall / _LOOKS
        while not self._closed.wait(interval):
            waits = list(self._waits)
            for wait in waits:
                wait.seconds += interval
            overdue = [wait for wait in waits if wait.seconds + interval / 2 > self._stall]
            with contextlib.suppress(OSError):  # standard error may have closed
                self._consider(overdue[-1] if overdue else None)

    def _consider(self, wait: Wait | None) -> None:
        if wait is None:
            if self._reported is not None:
                self._reported = None
                self._report(None)
        elif wait.what != self._reported or wait.seconds >= self._again:
            self._reported = wait.what
            self._again = 2 * wait.seconds
            self._report(
                f"No progress for {format_duration(wait.seconds)}: waiting for {wait.what}."
            )

    def close(self) -> None:
        self._closed.set()
        self._thread.join()


def watching(say: Callable[[str | None], None]) -> contextlib.closing[Watch]:
    """A context in which long waits are reported."""
    return contextlib.closing(Watch(say))
