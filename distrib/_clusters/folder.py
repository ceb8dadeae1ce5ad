"""The folder in which a batch run keeps its scripts, logs, credentials and state."""

import json
from pathlib import Path
from typing import Any

from distrib._stores.local import replacing


def write_private(path: Path, text: str, mode: int = 0o600) -> None:
    with replacing(path, durable=True, mode=mode) as file:
        file.write(text.encode(errors="surrogateescape"))


def read_json(path: Path) -> Any:
    """The contents of a JSON file, or None if it is missing or broken."""
    try:
        return json.loads(path.read_text())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return None


def write_json(path: Path, value: Any) -> None:
    write_private(path, json.dumps(value))
