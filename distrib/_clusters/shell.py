"""Words for the shell, and calls of a scheduler's commands."""

from __future__ import annotations

import contextlib
import os
import shlex
import signal
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from distrib._base.errors import shorten
from distrib._base.log import log
from distrib._base.timeouts import timeouts
from distrib._base.units import format_duration
from distrib._base.waits import waiting_for

_NOT_STARTED = 127  # the shell's status for that


def quote(text: str) -> str:
    """One word for bash, on one line: some schedulers read directives anywhere in a script."""
    if text.isprintable() and "#" not in text:
        return shlex.quote(text)
    plain = frozenset(b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._- ")
    return "$'" + "".join(chr(x) if x in plain else f"\\x{x:02x}" for x in os.fsencode(text)) + "'"


@dataclass(frozen=True)
class Reply:
    """What came of a command."""

    status: int  # negative if a signal ended it, as it does when its time is up
    out: str
    err: str

    @property
    def message(self) -> str:
        """All that it printed, on one line."""
        return " ".join(f"{self.err} {self.out}".split())


def _text(file: IO[bytes]) -> str:
    file.seek(0)
    return file.read().decode(errors="replace")


def _finish(process: subprocess.Popen[bytes], text: str, seconds: float) -> bool:
    """Whether a command ends in time. If not, it is killed with all that a wrapper has started."""
    try:
        process.communicate(text.encode(errors="surrogateescape"), seconds)
    except subprocess.TimeoutExpired:
        return False
    finally:
        if process.poll() is None:
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)
    return True


def _scratch() -> IO[bytes]:
    """A file for a command's output. Unlike a pipe, it is whole however the command ends."""
    if hasattr(os, "memfd_create"):  # which a full disk does not affect
        return open(os.memfd_create("output"), "w+b")
    return tempfile.TemporaryFile()


def call(
    command: Sequence[str], ignored: tuple[str, ...], folder: Path | None = None, text: str = ""
) -> Reply:
    """Run a command with some text as its input, and without the variables that start so."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(ignored)}
    seconds = timeouts().command
    with _scratch() as out, _scratch() as err, waiting_for(f"an answer from {command[0]}"):
        try:
            process = subprocess.Popen(  # noqa: S603
                command,
                stdin=subprocess.PIPE,
                stdout=out,
                stderr=err,
                cwd=folder,
                env=environment,
                process_group=0,
            )
        except OSError as error:
            return Reply(_NOT_STARTED, "", str(error))
        with process:
            is_in_time = _finish(process, text, seconds)
        complaint = "" if is_in_time else f"It timed out after {format_duration(seconds)}.\n"
        reply = Reply(process.returncode, _text(out), complaint + _text(err))
    if reply.status:
        log.debug("`%s` has failed: %s", shorten(shlex.join(command)), shorten(reply.message, 300))
    return reply
