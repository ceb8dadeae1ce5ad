"""Progress on standard error: a bar on a terminal, and a line now and then in a log."""

from __future__ import annotations

import sys
import time

from rich import progress as rich
from rich.console import Console

from distrib._engine.progress import Progress
from distrib._units import format_duration

_QUIET_SECONDS = 1.0  # a shorter stage leaves no line
_LOG_SECONDS = 10.0


def _count(amount: float) -> str:
    for prefix in ("", "k", "M", "G"):
        if amount < 999.5:
            return f"{amount:.3g} {prefix}"
        amount /= 1000
    return f"{amount:.3g} T"


class Terminal(Progress):
    def __init__(self) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._bar: rich.Progress | None = None
        self._subject = ""

    def announce(self, subject: str) -> None:
        self._subject = subject + ": "

    def begin(self, label: str, total: int, done: int, unit: str) -> None:
        self._label, self._unit = self._subject + label, unit
        self._total, self._done, self._resumed_at = max(total, 1), done, done
        self._steps = 0
        self._started = self._logged = time.monotonic()
        if self._console.is_terminal:
            text = rich.TextColumn("{task.description}", markup=False)
            pace = rich.TextColumn("{task.fields[pace]}")
            self._bar = rich.Progress(
                text,
                rich.BarColumn(24),
                pace,
                console=self._console,
                transient=True,
                refresh_per_second=4,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task(self._label, total=total, completed=done, pace="")
            self._bar.start()

    def _pace(self) -> str:
        spent = time.monotonic() - self._started
        rate = (self._done - self._resumed_at) / max(spent, 1e-9)
        parts = [f"{min(100, 100 * self._done // self._total)}%"]
        if rate and self._unit:
            parts.append(f"{_count(rate)} {self._unit}/s".replace("  ", " "))
        if rate and self._done < self._total:
            parts.append(f"{format_duration((self._total - self._done) / rate)} left")
        elif rate:
            parts.append(f"took {format_duration(spent)}")
        return ", ".join(parts)

    def advance(self, amount: int) -> None:
        self._done += amount
        self._steps += 1
        if self._bar is not None:
            self._bar.update(self._task, completed=self._done, pace=self._pace())
        elif time.monotonic() > self._logged + _LOG_SECONDS:
            self._logged = time.monotonic()
            self.say(f"{self._label} {self._pace()}")

    def end(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
        if self._steps > 1 and time.monotonic() > self._started + _QUIET_SECONDS:
            self.say(f"{self._label} {self._pace()}")

    def say(self, text: str) -> None:
        if self._bar is None:
            print(text, file=sys.stderr, flush=True)
        else:
            self._console.print(text)
