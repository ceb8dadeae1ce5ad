"""Words for the shell, and calls of a scheduler's commands."""

import os
import shlex
import subprocess
from typing import Any


def quote(text: str) -> str:
    """One word for bash, on one line: some schedulers read directives anywhere in a script."""
    if text.isprintable() and "#" not in text:
        return shlex.quote(text)
    plain = frozenset(b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789/._- ")
    return "$'" + "".join(chr(x) if x in plain else f"\\x{x:02x}" for x in os.fsencode(text)) + "'"


def call(
    command: list[str], ignored: tuple[str, ...], **options: Any
) -> subprocess.CompletedProcess[str]:
    """Run a command without the `ignored` variables. If it cannot start or hangs, it has failed."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith(ignored)}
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
