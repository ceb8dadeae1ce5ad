"""The folder in which a batch run keeps its scripts, logs, credentials and state."""

import contextlib
import json
import math
import time
from pathlib import Path
from typing import Any

from distrib._stores.local import replacing


def write_private(path: Path, text: str, mode: int = 0o600) -> None:
    with replacing(path, durable=True, mode=mode) as file:
        file.write(text.encode(errors="surrogateescape"))


class RunFolder:
    """Each file in it has one writer: `submit` its own, and the driver the others."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        self.tag = self.folder.name.rpartition("-")[2]  # part of the name of each batch job

    def read(self, name: str) -> Any:
        try:
            return json.loads((self.folder / f"{name}.json").read_text())
        except (OSError, ValueError):
            return None

    def write(self, name: str, value: Any) -> None:
        write_private(self.folder / f"{name}.json", json.dumps(value))

    def age(self, *names: str) -> float:
        """Seconds since the last of these was written."""
        times = [-math.inf]
        for name in names:
            with contextlib.suppress(OSError):
                times.append((self.folder / f"{name}.json").stat().st_mtime)
        return time.time() - max(times)

    def remove(self, pattern: str) -> None:
        for path in self.folder.glob(pattern):
            path.unlink(missing_ok=True)
