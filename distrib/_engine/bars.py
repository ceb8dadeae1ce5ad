"""Progress for people: a bar in a terminal or a notebook, and a line now and then in a log."""

from __future__ import annotations

import sys
import time
from typing import Any

from distrib._base.errors import printable
from distrib._base.units import format_duration
from distrib._engine.progress import Progress

_QUIET_SECONDS = 1.0  # a shorter stage leaves no line, and shorter work in the library no bar
_LOG_SECONDS = 10.0
_WIDTH = 24  # of a bar


def _count(amount: float) -> str:
    """An amount in three digits and a prefix, such as "1.25 M"."""
    for prefix in ("", "k", "M", "G"):
        if amount < 999.5:  # which three digits do not round up to 1000
            return f"{amount:.3g} {prefix}"
        amount /= 1000
    return f"{amount:.3g} T"


class Log(Progress):
    """Progress as lines on standard error."""

    interval = _LOG_SECONDS

    def __init__(self) -> None:
        self._subject = ""

    def announce(self, subject: str) -> None:
        self._subject = printable(subject) + ": "

    def begin(self, label: str, total: int, done: int, unit: str) -> None:
        self._label = self._subject + printable(label)
        self._unit = unit
        self._total = max(total, 1)
        self._done = self._resumed_at = done
        self._steps = 0
        self._started = self._shown = time.monotonic()

    def _pace(self) -> str:
        """The share that is done, the rate and the time, as text."""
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

    def _draw(self) -> None:
        self.show(f"{self._label} {self._pace()}")

    def advance(self, amount: int) -> None:
        self._done += amount
        self._steps += 1
        if time.monotonic() >= self._shown + self.interval:
            self._shown = time.monotonic()
            self._draw()

    def end(self) -> None:
        if self._steps > 1 and time.monotonic() > self._started + _QUIET_SECONDS:
            self.show(f"{self._label} {self._pace()}")

    def show(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


class Terminal(Log):
    """A bar on standard error, from `delay` seconds after the work starts."""

    interval = 0

    def __init__(self, delay: float) -> None:
        super().__init__()
        self._due = time.monotonic() + delay
        self._bar: Any = None

    def begin(self, label: str, total: int, done: int, unit: str) -> None:
        super().begin(label, total, done, unit)
        self._draw()

    def _draw(self) -> None:
        if self._bar is None and time.monotonic() >= self._due:
            from rich import console, progress  # noqa: PLC0415 - slow to import

            self._bar = progress.Progress(
                progress.TextColumn("{task.description}", markup=False),
                progress.BarColumn(_WIDTH),
                progress.TextColumn("{task.fields[pace]}"),
                console=console.Console(stderr=True, markup=False, highlight=False, soft_wrap=True),
                transient=True,
                refresh_per_second=4,
                redirect_stdout=False,
            )
            self._task = self._bar.add_task(self._label, total=self._total, pace="")
            self._bar.start()
        if self._bar is not None:
            self._bar.update(self._task, completed=self._done, pace=self._pace())

    def end(self) -> None:
        if self._bar is not None:
            self._bar.stop()
            self._bar = None
        super().end()

    def show(self, text: str) -> None:
        bar = self._bar  # which another thread may end meanwhile
        if bar is None:
            super().show(text)
        else:
            bar.console.print(text)


class Notebook(Log):
    """One output for each long stage, which is redrawn in place. It needs no widgets."""

    interval = 0.5

    def begin(self, label: str, total: int, done: int, unit: str) -> None:
        super().begin(label, total, done, unit)
        self._output: Any = None

    def _draw(self) -> None:
        filled = min(_WIDTH, _WIDTH * self._done // self._total)
        text = {"text/plain": f"{self._label} {'█' * filled:░<{_WIDTH}} {self._pace()}"}
        if self._output is None:
            self._output = sys.modules["IPython.display"].display(text, raw=True, display_id=True)
        else:
            self._output.update(text, raw=True)

    def end(self) -> None:
        if self._output is not None:
            self._draw()


def _in_notebook() -> bool:
    if "IPython.display" not in sys.modules:
        return False
    return hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _in_terminal() -> bool:
    return sys.stderr is not None and sys.stderr.isatty()


def for_command() -> Progress:
    """The progress that a command shows: a bar in a terminal, and else lines."""
    return Terminal(0) if _in_terminal() else Log()


def for_library(wanted: bool | None) -> Progress:
    """The progress that a function shows. It writes into a pipe or a log only if `wanted`."""
    if wanted is not None and not wanted:
        return Progress()
    if _in_notebook():
        return Notebook()
    if _in_terminal():
        return Terminal(_QUIET_SECONDS)
    return Log() if wanted else Progress()
