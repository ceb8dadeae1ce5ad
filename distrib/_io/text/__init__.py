"""One tolerant reader for matrices in text.

It works in stages, each linear in the size of the text:

1. `decoding` turns bytes into text.
2. `markup` rewrites comments, LaTeX, JSON and the like as plain lists, line for line.
3. `brackets` cuts the text into lines, one for each row of a list.
4. `lines` sorts each line into a row of entries, a column header or prose.
5. `page` undoes the layout: rules, captions, and wide matrices printed in blocks.
6. `assembly` groups rows into square matrices. Every row must end up in one, and prose
   that resembles a row is an error, so a damaged row is never dropped.
"""

from __future__ import annotations

from pathlib import Path
from typing import NamedTuple

import numpy as np

from distrib import _limits as limits
from distrib._errors import InputError, shorten
from distrib._io import meanings
from distrib._io.text import assembly, brackets, decoding, lines, markup
from distrib._io.text.lines import Line, LineError
from distrib._matrices import codes
from distrib._matrices.codes import Codes


class Found(NamedTuple):
    entries: Codes
    reading: str  # for the report


def _interpret(rows: list[Line], reading: str | None, notes: list[str]) -> Found:
    found = np.frombuffer(b"".join(row.cells for row in rows), np.uint8).reshape(len(rows), -1)
    present = codes.present(found)
    try:
        if not reading and not present & {meanings.NUMBER, meanings.WORD}:
            reading = meanings.choose(present)
    except meanings.UndecidedError as error:
        raise LineError(rows[0].number, str(error)) from None
    entries = meanings.table(reading := reading or "values")[found]
    if entries.max() == codes.INVALID:
        worst = found if found.max() >= meanings.NUMBER else entries
        i, j = divmod(int(worst.argmax()), len(rows))
        problem = f"{shorten(rows[i].token(j), 20)!r} {meanings.complaint(reading)}."
        raise LineError(rows[i].number, problem)
    where = f"lines {rows[0].number} to {rows[-1].number}"
    if rows[0].number == rows[-1].number:
        where = f"line {rows[0].number}"
    return Found(entries, "; ".join([where, meanings.describe(reading, present), *notes]))


def read(name: str, path: Path, entries: str | None) -> list[Found]:
    """Every matrix in a text file."""
    advice = "Save a larger matrix as .npy or Zarr."
    text = decoding.read_text(name, path, limits.TEXT_FILE_BYTES, advice)
    try:
        plain = markup.flatten(decoding.simplify(text))
        classified, is_hex = lines.classify(brackets.cut(plain.text), force_hex=entries == "hex")
        reading = "hex" if is_hex else entries or plain.reading
        found = [
            _interpret(rows, reading, plain.notes + notes)
            for rows, notes in assembly.matrices(classified)
        ]
    except LineError as error:
        raise InputError(f"{name}, line {error.number}: {error.problem}") from None
    if not found:
        raise InputError(
            f"{name} holds no matrix that can be read. Write one row to a line, with entries "
            "such as 1, -1, i and -i, or + and -."
        )
    return found
