"""A row of entries in a file, as the first row of a circulant."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np

from distrib._base import limits
from distrib._base.errors import InputError, shorten
from distrib._formats import decoding
from distrib._matrices import codes
from distrib._recipes.requirements import (
    cells_of,
    code_of_cell,
    code_of_entry,
    entry_codes,
    row_text,
)

_NPY = b"\x93NUMPY"
_BRACKETED = re.compile(r"(?:\w+ *(?::?=|<-) *c?)?[\[({](?P<inside>[^\[\](){}]*)[\])}][,;]?")
_COMMENT = re.compile(r"(?:^|\s)#(?:\s.*)?$")
_ADVICE = 'Write a row on one line, as "++-", "1 1 -1" or "a b -b".'


def _number(token: str) -> int | None:
    """The code of a number as NumPy or Python writes it, such as -1.0e+00 or 1j."""
    try:
        return code_of_entry(complex(token)) if re.search("[.eE]|1j", token) else None
    except ValueError:
        return None


def _line(name: str, number: int, text: str) -> list[int]:
    """The codes on one line."""
    if found := _BRACKETED.fullmatch(text):
        text = found["inside"].strip()
    text = re.sub("['\"]", "", text).replace(";", ",")
    row = []
    for cell in [text] if text in codes.CODES else cells_of(text):
        code = code_of_cell(cell)
        if code is None:
            code = _number(cell)
        if code is None:
            raise InputError(f"{name}, line {number}: {shorten(cell)!r} is no entry. {_ADVICE}")
        row.append(code)
    return row


def _of_text(name: str, path: Path) -> list[list[int]]:
    """The rows of a text. With one entry on each line, it holds one row."""
    text = decoding.read_text(name, path, limits.TEXT_FILE_BYTES, "", tolerant=True)
    lines = (_COMMENT.sub("", line).strip() for line in text.splitlines())
    rows = [_line(name, number, line) for number, line in enumerate(lines, 1) if line]
    if len(rows) > 1 and all(len(row) == 1 for row in rows):
        return [[code for (code,) in rows]]
    return rows


def _of_array(name: str, path: Path) -> list[list[int]]:
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError, SyntaxError, OverflowError) as error:
        raise InputError(f"{name} is not a whole .npy file of numbers: {error}.") from None
    if array.ndim not in (1, 2) or array.dtype.kind not in "iufc" or array.size > limits.SEQUENCE:
        raise InputError(f"{name} holds {array.dtype} in the shape {array.shape}, which is no row.")
    rows = [entry_codes(row) for row in np.atleast_2d(array).tolist()]
    for i, row in enumerate(rows):
        if None in row:
            raise InputError(f"{name}: entry {row.index(None)} of row {i} is not 0, ±1 or ±i.")
    return [[code for code in row if code is not None] for row in rows]


def read(name: str, pick: Any) -> str:
    """The only row of a file, or the one that is picked, as a recipe would write it."""
    path = Path(name).expanduser()
    try:
        with path.open("rb") as file:
            is_array = file.read(len(_NPY)) == _NPY
        rows = _of_array(name, path) if is_array else _of_text(name, path)
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", error)
        raise InputError(f"Cannot read a row from {shorten(name, 200)}: {reason}.") from None
    if not rows or not all(rows):
        raise InputError(f"{name} holds no row. {_ADVICE}")
    if pick is None and len(rows) > 1:
        raise InputError(
            f'{name} holds {len(rows)} rows. Choose one, as in file("{name}", pick=1).'
        )
    if pick is not None and (type(pick) is not int or not 1 <= pick <= len(rows)):
        raise InputError(f"Cannot pick row {pick!r}: {name} holds {len(rows)}, counted from 1.")
    return row_text(rows[(pick or 1) - 1])
