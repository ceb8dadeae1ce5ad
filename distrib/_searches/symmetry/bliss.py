"""Questions for igraph's bliss. It has no time limit and holds the GIL, so it gets a process."""

from __future__ import annotations

import importlib.util
import json
import os
import socket
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator, Sequence
from multiprocessing.connection import Connection, Pipe
from typing import Any, Literal

from distrib._base.errors import IncompleteError, InputError
from distrib._searches.symmetry.graph import Graph

Question = Literal["count", "generators", "labelling"]
"""The group's order; its generators; or igraph's version, and the vertices in canonical order."""

EXTRA = "the extra `symmetry`, with igraph: pip install '.[symmetry]' in a clone"

_IDLE_SECONDS = 1.0  # for which a process is kept
_POLL_SECONDS = 0.05  # between two looks at `stop`
_PROGRAM = (
    "import json, sys; sys.path[:], arguments = json.loads(sys.argv[1]); "
    "from distrib._searches.symmetry.bliss_process import main; main(*arguments)"
)


def is_installed() -> bool:
    return importlib.util.find_spec("igraph") is not None


def require() -> None:
    if not is_installed():
        raise InputError(f"Deciding equivalence needs {EXTRA}.")


def after(seconds: float) -> Callable[[], bool]:
    """A `stop` that becomes true so many seconds from now."""
    end = time.monotonic() + seconds
    return lambda: time.monotonic() >= end


def _end(process: subprocess.Popen[bytes], connection: Connection) -> None:
    process.kill()
    process.wait()
    connection.close()


class _Process:
    """A child process that runs bliss. It is ended when this object is dropped."""

    def __init__(self) -> None:
        self.connection, theirs = Pipe()
        with theirs:
            setting = json.dumps([list(map(str, sys.path)), [theirs.fileno(), os.getpid()]])
            process = subprocess.Popen(  # noqa: S603
                [sys.executable, "-P", "-c", _PROGRAM, setting],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for its parent
            )
        self.end = weakref.finalize(self, _end, process, self.connection)

    def answers(
        self, graph: Graph, questions: Sequence[Question], stop: Callable[[], bool]
    ) -> Iterator[Any]:
        self.connection.send((graph.colours.tolist(), graph.directed, questions))
        for ends in graph.edges:
            self.connection.send_bytes(ends.tobytes())
        for _ in questions:
            while not self.connection.poll(_POLL_SECONDS):
                if stop():
                    return
            yield self.connection.recv()


class Bliss:
    """Asks bliss, and keeps its processes a moment for the next graph. Threads may share it.

    A worker holds on to a payload, and may be someone else's: no process must stay with it.
    """

    def __init__(self) -> None:
        self._idle: list[_Process] = []
        self._ending: threading.Timer | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Bliss, ()

    def _keep(self, process: _Process) -> None:
        if self._ending is not None:
            self._ending.cancel()
        self._idle.append(process)
        self._ending = threading.Timer(_IDLE_SECONDS, self._idle.clear)
        self._ending.daemon = True
        self._ending.start()

    def ask(
        self, graph: Graph, questions: Sequence[Question], stop: Callable[[], bool]
    ) -> dict[Question, Any]:
        """The answers that came, in turn, before `stop` was true."""
        try:
            process = self._idle.pop()
        except IndexError:
            process = _Process()
        found: dict[Question, Any] = {}
        try:
            found.update(zip(questions, process.answers(graph, questions, stop), strict=False))
        except (EOFError, OSError):
            cause = "It may lack memory" if is_installed() else f"It needs {EXTRA}"
            raise IncompleteError(
                f"The graph search on {socket.gethostname()} ended without an answer. {cause}."
            ) from None
        finally:
            if len(found) == len(questions):
                self._keep(process)
            else:
                process.end()
        return found
