"""The reader of matrices in text. A file is read wholly, by this grammar, or refused.

    file       = JSON | { statement | table | other line }      objects; markup, latex
    statement  = [ title ":" | target "=" | "return" ] member   program
    member     = expression | "[" members "]" | "{" key ":" member, ... "}"
    expression = list | number | "(" expression ")" | "-" expression                   expressions
               | expression ("*" | "/") number | number "*" expression
               | constructor "(" expression, ring, sizes, options ")"
               | "exp(" expression ")" | number ".^" expression
    list       = "[" "[" row "]", ... "]" | "[" row ";" ... "]" | "[" '"' row '"', ... "]"   lists
               | "[" entries "]" inside a constructor that has sizes
    table      = [ header ] { [ label ] row [ note ] }          page, lines, tables; packed
    row        = entry { separator entry } | signs with nothing between them               tokens
    entry      = "+" | "-" | "." | number | [ number "*" ] variable
    number     = digits | i | pi | E(n) | sqrt(number) | exp(number) | real + imaginary | ...

The words on the right are the modules. Lists are lifted out of the text first, each with its whole
statement, and what is left is a page of tables. `entries` then says what the cells mean.
Two rules guard the other lines: none may change a listed matrix (`changes`), and none may
resemble a row (`misfits`).
"""

from __future__ import annotations

import contextlib
import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from distrib import _limits as limits
from distrib._errors import InputError
from distrib._formats import meanings
from distrib._formats.meanings import Found
from distrib._formats.text import latex, lists, markup, objects, packed, page, program, tables
from distrib._formats.text.context import Context
from distrib._formats.text.entries import interpret
from distrib._formats.text.lines import LineError, Numbered, Table
from distrib._formats.text.tokens import Vocabulary

ADVICE = "Save a larger matrix as .npy or Zarr."

_DECLARED = (
    rf"entries:(?:(?<=[#%/]entries:)|(?<=[#%/] entries:)) ?({'|'.join(meanings.READINGS)}) *(?!.)"
)


@contextlib.contextmanager
def _naming(place: str) -> Iterator[None]:
    try:
        yield
    except LineError as error:
        raise InputError(f"{place} {error.number}: {error.problem}") from None


def _span(table: Table, unit: str) -> str:
    first, last = table.lines[0].number, table.lines[-1].number
    return f"{unit} {first}" if first == last else f"{unit}s {first} to {last}"


def from_sheet(name: str, place: str, rows: list[list[Any]], entries: str | None) -> list[Found]:
    """The matrices among the cells of a spreadsheet, or of anything like one."""

    def texts() -> Iterator[Numbered]:
        for number, row in enumerate(rows, 1):
            csv.writer(line := io.StringIO(), lineterminator="").writerow(row)
            yield number, line.getvalue()

    with _naming(f"{name}, {place}, row"):
        context = Context(reading=entries)
        return [interpret(x, context, f"{place}, {_span(x, 'row')}") for x in tables.read(texts)]


def _tables(text: str, context: Context) -> list[Table]:
    text, listed = markup.plain(text), list[Table]()
    if document := latex.lift(text):
        return program.read(*document, has_equations=True)[1]  # the rest of a document is prose
    if "B" in text and "BH1" in text and re.search(r"(?m)^ *BH1\S{3}\d", text):
        rest = list(packed.butson(page.numbered(text), Vocabulary(bool), listed))
        return tables.read(lambda: rest, listed)
    if width := packed.hex_width(page.numbered(text[:2_000_000]), forced=context.reading == "hex"):
        context.reading = "hex"
        return tables.read(lambda: packed.as_bits(page.numbered(text), width))
    text, listed = program.read(*lists.lift(text))
    return tables.read(lambda: page.numbered(text), listed)


def _screen(name: str, text: str) -> None:
    """Refuse a long text that cannot be a matrix, before any step has to go through all of it."""
    if len(head := text[: 2 * limits.TEXT_LINE]) < len(text):
        if 20 * sum(map(head.count, ["-", "+", "0", "1", "ue"])) < len(head):
            page.lines(page.numbered(head), Vocabulary(lambda _: True))
        elif not any(map(head.__contains__, "[{(<")):
            list(page.numbered(head))
    if any(x in text and text.count(x) > limits.TEXT_FILE_LINES for x in "\n[{"):
        raise InputError(
            f"{name} has more than {limits.TEXT_FILE_LINES:,} lines or lists. {ADVICE}"
        )


def from_text(name: str, text: str, entries: str | None) -> list[Found]:
    """Every matrix in a text."""
    with _naming(f"{name}, line"):
        if (sheets := objects.sheets(text)) is not None:
            return [x for place, rows in sheets for x in from_sheet(name, place, rows, entries)]
        _screen(name, text)
        declared = ":" in text and re.search(_DECLARED, text) if not entries else None
        context = Context(text, declared[1] if declared else entries)
        return [interpret(x, context, _span(x, "line")) for x in _tables(text, context)]
