"""The logger `distrib`: what the driver does and sees."""

from __future__ import annotations

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from distrib._base.errors import printable

log = logging.getLogger("distrib")
log.addHandler(logging.NullHandler())  # a library prints no log unless its caller asks


class _OneLine(logging.Formatter):
    """A record as its time and its message, in which no name can start another line."""

    def __init__(self) -> None:
        super().__init__("%(asctime)s %(message)s", "%Y-%m-%d %H:%M:%S")

    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        return printable(super().formatMessage(record))


class _FileLog(logging.FileHandler):
    """A log file that a full disk may cut short. The work itself reports such a disk."""

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        pass


@contextlib.contextmanager
def _attached(handler: logging.Handler) -> Iterator[None]:
    level = log.level
    handler.setFormatter(_OneLine())
    log.addHandler(handler)
    log.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        log.setLevel(level)
        log.removeHandler(handler)
        with contextlib.suppress(OSError):
            handler.close()


def log_said(text: str) -> None:
    """Log a line that the user is shown anyway."""
    log.info("%s", text, extra={"said": True})


def on_standard_error() -> contextlib.AbstractContextManager[None]:
    """Print the log, without the lines that are there already."""
    handler = logging.StreamHandler()
    handler.addFilter(lambda record: not hasattr(record, "said"))
    return _attached(handler)


def in_file(path: Path) -> contextlib.AbstractContextManager[None]:
    """Append the log to a file, if one can be made."""
    try:
        return _attached(_FileLog(path, encoding="utf-8", errors="backslashreplace"))
    except OSError:
        return contextlib.nullcontext()
