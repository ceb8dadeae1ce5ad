"""Workbooks and HTML tables. Their cells go through the rules for a table in text."""

from __future__ import annotations

import re
import warnings
import zipfile
from html.parser import HTMLParser
from pathlib import Path
from typing import Any

from distrib import _limits as limits
from distrib._errors import InputError
from distrib._formats import text
from distrib._formats.containers import library, refusing
from distrib._formats.meanings import Found
from distrib._formats.text.decoding import simplified

_TABLE = re.compile(r"(?is)<table\b.*?(?:</table\s*>|\Z)")


def _found(name: str, sheets: dict[str, list[list[Any]]], entries: str | None) -> list[Found]:
    found = []
    for place, rows in sheets.items():
        cells = [
            [" ".join(simplified(x).split()) if isinstance(x, str) else x for x in row]
            for row in rows
        ]
        found += text.from_sheet(name, place, cells, entries)
    return found


def xlsx(name: str, path: Path, entries: str | None) -> list[Found]:
    """Each sheet in turn. A formula stands for the value that was saved with it."""
    load, sheets = library("openpyxl", name).load_workbook, {}
    with refusing(name, "workbook"), path.open("rb") as file, zipfile.ZipFile(file) as archive:
        if sum(item.file_size for item in archive.infolist()) > 4 * limits.TEXT_FILE_BYTES:
            raise InputError(f"{name} is too large. {text.ADVICE}")
        with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
            for sheet in load(file, read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()  # some programs record them wrongly
                sheets[f"sheet {sheet.title}"] = list(map(list, sheet.iter_rows(values_only=True)))
    return _found(name, sheets, entries)


class _Tables(HTMLParser):
    """The text of each cell of each table. A table inside a cell is one of its own."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: dict[str, list[list[str]]] = {}
        self._open: list[list[list[str]]] = []
        self._in_cell = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        options = dict(attrs)
        if tag == "table":
            self._open.append(self.tables.setdefault(f"table {len(self.tables) + 1}", []))
        elif tag == "tr" and self._open:
            self._open[-1].append([])
        elif tag in ("td", "th") and self._open:
            rows = self._open[-1]
            rows += [] if rows else [[]]
            merged = {options.get("colspan", "1"), options.get("rowspan", "1")} != {"1"}
            rows[-1].append("merged " * merged)  # a word, and so never an entry
        self._in_cell = tag in ("td", "th") or (self._in_cell and tag not in ("table", "tr"))
        self.handle_data({"sub": "_", "sup": "^", "br": " ", "s": "struck "}.get(tag, ""))
        if "overline" in (options.get("style") or ""):
            self.handle_data("-")

    def handle_endtag(self, tag: str) -> None:
        self._in_cell &= tag not in ("td", "th", "tr", "table")
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._in_cell and self._open:
            self._open[-1][-1][-1] += data


def has_html_table(contents: str) -> bool:
    return "<" in contents and bool(re.search(r"<(?:table|TABLE|Table)\b", contents))


def html(name: str, contents: str, entries: str | None) -> list[Found]:
    """The tables of a page, and then whatever its other text holds."""
    parser = _Tables()
    with refusing(name, "HTML page"):
        parser.feed(contents)
    rest = _TABLE.sub(lambda table: "table" + "\n" * table[0].count("\n"), contents)
    others = text.from_text(name, rest, entries) if re.search("(?i)<pre", rest) else []
    return _found(name, parser.tables, entries) + others
