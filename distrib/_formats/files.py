"""Telling a file's format from its first bytes, and reading every matrix in it."""

from __future__ import annotations

import bz2
import gzip
import lzma
import re
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from distrib._base import limits
from distrib._base.errors import InputError
from distrib._formats import arrays, containers, decoding, workbooks
from distrib._formats.meanings import SMALLER_FORMATS, Found, Sheets
from distrib._recipes.sources import file_call
from distrib._stores.snapshot import Snapshot

Matrices = Sequence[Found | arrays.Array]

_ONE_ROW = re.compile(r"(?:\w++ *+(?::?=|<-) *+c?)?[\[({]*+(?:[-+01ij][ ,;\t]*+){3,}+[\])};]*+")
_R_DATA = rb"RD[ABX][23]\n|X\n\0\0\0[\2\3]"
_UNPACKERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}


def _matrices_in(name: str, contents: str | Sheets, entries: str | None) -> list[Found]:
    from distrib._formats import text  # noqa: PLC0415 - large, and most runs read no text

    return text.read(name, contents, entries)


def _workbook(name: str, path: Path, entries: str | None) -> Matrices:
    sheets, has_unsaved_formulas = workbooks.read(name, path)
    if not has_unsaved_formulas:
        return _matrices_in(name, sheets, entries)
    cause = (
        "Some formulas have no saved value: open the file in a spreadsheet program, and save it."
    )
    try:
        found = _matrices_in(name, sheets, entries)
    except InputError as error:
        raise InputError(f"{error} {cause}") from None
    if not found:
        raise InputError(f"{name} holds no matrix that can be read. {cause}")
    for matrix in found:
        matrix.departures.append("formulas without a saved value left out")
    return found


def _text(name: str, path: Path, entries: str | None) -> Matrices:
    contents = decoding.read_text(
        name, path, limits.TEXT_FILE_BYTES, SMALLER_FORMATS, tolerant=True
    )
    if re.match(r"(?i)\s*%+MatrixMarket", contents):
        raise InputError(
            f"{name} is Matrix Market, which must be a file in ASCII that starts with %%."
        )
    found = _matrices_in(name, contents, entries)
    if not found and _ONE_ROW.fullmatch(contents.strip()):
        raise InputError(
            f"{name} holds one row of units, and no matrix. For the matrix that it starts, write "
            f"a recipe such as circulant({file_call(name)})."
        )
    return found


def _refuse_compressed(name: str, path: Path, entries: str | None) -> Matrices:
    """Refuse a compressed file, or R's own format, which is usually compressed too."""
    with path.open("rb") as file:
        start = file.read(_START)
    for mark, opener in _UNPACKERS.items():
        if re.match(mark, start):
            with containers.refusing(name, "compressed file"), opener(path) as file:
                start = file.read(_START)
            break
    if re.match(_R_DATA, start):
        raise InputError(
            f"{name} is in R's own format (.rda or .rds). Load it in R, and save the matrix with "
            "write.csv."
        )
    raise InputError(f"{name} is compressed. Unpack it first.")


def _zip(name: str, path: Path, entries: str | None) -> Matrices:
    """The matrices of a zip archive, which may be a workbook or an .npz file."""
    with containers.refusing(name, "zip archive"), zipfile.ZipFile(path) as archive:
        members = archive.namelist()
    if workbooks.is_zipped_workbook(members):
        return _workbook(name, path, entries)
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
    rb"\xd0\xcf\x11\xe0": _workbook,  # .xls
    rb"MATLAB \d\.\d MAT-file": containers.mat,
    rb"%%MatrixMarket": containers.matrix_market,
    **dict.fromkeys([_R_DATA, *_UNPACKERS], _refuse_compressed),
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
