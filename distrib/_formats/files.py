"""Telling a file's format from its first bytes, and reading every matrix in it."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

from distrib import _limits as limits
from distrib._errors import InputError
from distrib._formats import arrays, containers, text, workbooks
from distrib._formats.meanings import Found
from distrib._formats.text import decoding
from distrib._stores.snapshot import Snapshot

Matrices = Sequence[Found | arrays.Array]


def _text(name: str, path: Path, entries: str | None) -> Matrices:
    contents = decoding.read_text(name, path, limits.TEXT_FILE_BYTES, text.ADVICE, tolerant=True)
    if re.match(r"(?i)\s*%+MatrixMarket", contents):
        raise InputError(
            f"{name} is Matrix Market, which must be a file in ASCII that starts with %%."
        )
    return text.from_text(name, contents, entries)


def _zip(name: str, path: Path, entries: str | None) -> Matrices:
    """The matrices of a zip archive, which may be a workbook or an .npz file."""
    with containers.refusing(name, "zip archive"), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if workbooks.is_zipped_workbook(members):
        return workbooks.read(name, path, entries)
    if not all(member.endswith(".npy") for member in members):
        raise InputError(
            f"{name} is a zip archive, but neither .npz nor a workbook. Nothing is unpickled: "
            "save a PyTorch tensor as .safetensors or .npy."
        )
    return containers.npz(name, path, entries)


# The readers, by how a file starts. Some leave the entries in the file, and the others read them.
_LAZY_READERS: dict[bytes, Callable[[Snapshot, str | None], Matrices]] = {
    rb"\x93NUMPY": lambda *arguments: [arrays.NpyFile(*arguments)],
    rb"[\0-\xff]{4}\0{4}\{": containers.safetensors,  # a length in 8 bytes, and then JSON
}
_READERS: dict[bytes, Callable[[str, Path, str | None], Matrices]] = {
    rb"PK\x03\x04": _zip,
    rb"\xd0\xcf\x11\xe0": workbooks.read,  # .xls
    rb"MATLAB \d\.\d MAT-file": containers.mat,
    rb"%%MatrixMarket": containers.matrix_market,
}
_START = 32  # bytes that tell a format


def _by_format(snapshot: Snapshot, path: Path, entries: str | None) -> Matrices:
    start = b""
    if snapshot.listing:  # a pipe has none. It can be read only once, so it counts as text
        start = snapshot.read("", 0, _START)
    for mark, lazy_reader in _LAZY_READERS.items():
        if re.match(mark, start):
            return lazy_reader(snapshot, entries)
    reader = next((x for mark, x in _READERS.items() if re.match(mark, start)), _text)
    return reader(snapshot.folder.name, path, entries)


def read(snapshot: Snapshot, path: Path, entries: str | None) -> Matrices:
    """Every matrix in the file of a snapshot, which is at `path`. `entries` chooses a reading."""
    name = snapshot.folder.name
    found = _by_format(snapshot, path, entries)
    if not found:
        advice = "Write one row to a line, with entries such as 1, -1, i and -i, or + and -."
        if name.lower().endswith(".toml"):
            advice = "For a job file, use `distrib run`."
        raise InputError(f"{name} holds no matrix that can be read. {advice}")
    return found
