"""Words for the shell, and calls of a scheduler's commands."""

import os
import shlex
import subprocess
from typing import Any

# A job that submits others must not hand its own allocation down to them.
_NOT_INHERITED = ("SLURM_JOB", "SLURM_MEM", "SLURM_CPU")


def quote(text: str) -> str:
    """One word for bash, on one line: some schedulers read directives anywhere in a script."""
    if text.isprintable() and "#" not in text:
        return shlex.quote(text)
    plain = frozenset(b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._- ")
    return "$'" + "".join(chr(x) if x in plain else f"\\x{x:02x}" for x in os.fsencode(text)) + "'"


def call(command: list[str], **options: Any) -> subprocess.CompletedProcess[str]:
    """Run a command. One that cannot start, or that hangs, has failed like any other."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(_NOT_INHERITED)}
    try:
        return subprocess.run(  # noqa: S603
            command,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=120,
            check=False,
            env=environment,
            **options,
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))
