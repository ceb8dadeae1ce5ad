"""One tolerant reader for matrices in text.

It works in stages, each linear in the size of the text:

1. `decoding` turns bytes into text.
2. `markup` rewrites comments, LaTeX, JSON and, through `literals`, constructors as
   plain lists, line for line.
3. `brackets` cuts the text into lines, one for each row of a list.
4. `lines` sorts each line into a row of entries, a column header or prose; `hexrows` helps.
5. `page` undoes the layout: rules, captions, and wide matrices printed in blocks.
6. `assembly` groups rows into square matrices. Every row must end up in one, and prose
   that resembles a row is an error, so a damaged row is never dropped.
"""

from __future__ import annotations

import itertools
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from distrib import _limits as limits
from distrib._errors import InputError, shorten
from distrib._formats import meanings
from distrib._formats.text import assembly, brackets, decoding, hexrows, lines, markup
from distrib._formats.text.lines import Line, LineError
from distrib._formats.text.plain import Plain
from distrib._matrices import codes
from distrib._matrices.codes import Codes


class Found(NamedTuple):
    entries: Codes
    reading: str  # for the report


def _choose(present: frozenset[int], root: int | None) -> str:
    """The reading that the entries call for, given the root of unity that a title names."""
    if root in (None, 2) or min(present) < meanings.DIGIT or max(present) > meanings.DIGIT + 3:
        return meanings.choose(present)
    if root != 4:
        raise meanings.UndecidedError(
            f"a title says that these are exponents of a root of unity of order {root}. Only ±1 "
            "and ±i can be read; if the title is wrong, pass --entries exponents."
        )
    if max(present) < meanings.DIGIT + 2:
        raise meanings.UndecidedError(
            "a title names fourth roots of unity, but the entries are only 0 and 1. "
            "Choose --entries exponents or --entries binary."
        )
    return "exponents"


def _interpret(rows: list[Line], reading: str | None, plain: Plain, notes: list[str]) -> Found:
    found = np.frombuffer(b"".join(row.cells for row in rows), np.uint8).reshape(len(rows), -1)
    present = codes.present(found)
    try:
        if not reading and not present & {meanings.NUMBER, meanings.WORD}:
            reading = _choose(present, plain.root_for(rows[0].number, len(rows)))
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
    return Found(
        entries, "; ".join([where, meanings.describe(reading, present), *plain.notes, *notes])
    )


def read(name: str, path: Path, entries: str | None) -> list[Found]:
    """Every matrix in a text file."""
    advice = "Save a larger matrix as .npy or Zarr."
    text = decoding.read_text(name, path, limits.TEXT_FILE_BYTES, advice)
    try:
        plain = markup.flatten(decoding.simplify(text))
        pieces = list(itertools.islice(brackets.cut(plain.text), limits.TEXT_FILE_LINES + 1))
        if len(pieces) > limits.TEXT_FILE_LINES:
            problem = f"a file may have {limits.TEXT_FILE_LINES:,} lines and rows. {advice}"
            raise LineError(pieces[-1].number, problem)
        width = hexrows.width_of(pieces, forced=entries == "hex")
        reading = "hex" if width else entries or plain.reading
        found = [
            _interpret(rows, reading, plain, notes)
            for rows, notes in assembly.matrices(
                lines.classify(pieces, partial(hexrows.rows, width=width))
            )
        ]
    except LineError as error:
        raise InputError(f"{name}, line {error.number}: {error.problem}") from None
    if not found:
        raise InputError(
            f"{name} holds no matrix that can be read. Write one row to a line, with entries "
            "such as 1, -1, i and -i, or + and -."
            + " For a job file, use `distrib run`."
            * name.lower().endswith(".toml")
        )
    return found
