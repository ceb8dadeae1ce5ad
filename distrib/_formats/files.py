"""Telling a file's format from its first bytes, and reading every matrix in it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from distrib import _limits as limits
from distrib._errors import InputError
from distrib._formats import arrays, text
from distrib._formats.meanings import Found
from distrib._formats.text import decoding

Matrices = Sequence[Found | arrays.Array]


def _text(name: str, path: Path, entries: str | None) -> Matrices:
    contents = decoding.read_text(name, path, limits.TEXT_FILE_BYTES, text.ADVICE, tolerant=True)
    return text.from_text(name, contents, entries)


_READERS: dict[bytes, Callable[[str, Path, str | None], Matrices]] = {  # by how a file starts
    rb"\x93NUMPY": lambda *arguments: [arrays.NpyFile(*arguments)],
}


def read(name: str, path: Path, entries: str | None) -> Matrices:
    start = b""
    if path.is_file():  # a pipe can be read only once, so it counts as text
        with (path := path.resolve()).open("rb") as file:
            start = file.read(32)
    reader = next((x for mark, x in _READERS.items() if re.match(mark, start)), _text)
    if not (found := reader(name, path, entries)):
        advice = "Write one row to a line, with entries such as 1, -1, i and -i, or + and -."
        if name.lower().endswith(".toml"):
            advice = "For a job file, use `distrib run`."
        raise InputError(f"{name} holds no matrix that can be read. {advice}")
    return found
