"""Telling the user, once, that kernels are being compiled, here or on a worker."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Callable, Iterator

NOTICE = "Compiling distrib's kernels for this kind of work. They are kept for later runs."

_listeners: list[Callable[[], None]] = []
_first_notice = threading.Lock()  # never released


def say_once(say: Callable[[str], None]) -> None:
    """Give the notice, unless this process has given it already."""
    if _first_notice.acquire(blocking=False):
        say(NOTICE)


@contextlib.contextmanager
def reported_to(listener: Callable[[], None]) -> Iterator[None]:
    """Meanwhile, call a function in place of writing to standard error."""
    _listeners.append(listener)
    try:
        yield
    finally:
        _listeners.remove(listener)


def has_begun() -> None:
    """Report that a kernel which no cache holds is being compiled."""
    listeners = _listeners.copy()  # which another thread may change
    if listeners:
        listeners[-1]()
    elif sys.stderr is not None:
        say_once(lambda text: print(text, file=sys.stderr, flush=True))
