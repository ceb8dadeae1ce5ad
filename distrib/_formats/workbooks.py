"""Workbooks: .xlsx, .xls and .ods. Their cells go through the rules for a table in text."""

from __future__ import annotations

import json
import pickle
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from distrib._base import limits
from distrib._base.errors import InputError
from distrib._formats.containers import library, refusing
from distrib._formats.meanings import SMALLER_FORMATS, Sheets

_MOST_UNPACKED = 4 * limits.TEXT_FILE_BYTES
_MEMBERS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")  # of which a zipped one has one
_RELATIONS = "xl/_rels/workbook.xml.rels"
# Calamine gives two kinds of cell as empty ones, which would hide a lost row or column.
_ERROR = "#VALUE!"  # stands for every error, such as #REF!
_UNSAVED = "#UNSAVED!"  # a formula whose value was never worked out
_MAY_HIDE_CELLS = re.compile(rb't="e"|[<:]f[ >/]')  # in a sheet of an .xlsx file
_LOADER = Path(__file__).with_name("workbook_process.py")
_LOADER_BYTES = 2**28  # of address space, before it has read anything
_CELL_BYTES = 48  # that calamine and Python take for each cell of a sheet's extent
_BYTES_PER_BYTE = 8  # that they take for each byte of the unpacked file

Place = tuple[str, int, int]  # a sheet's title, a row and a column, counted from 0


def is_zipped_workbook(members: list[str]) -> bool:
    return any(member in members for member in _MEMBERS)


def _unpacked_size(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(item.file_size for item in archive.infolist())


def _xml(archive: zipfile.ZipFile, member: str) -> ElementTree.Element:
    """A parsed member. ElementTree fetches no entities, and Expat limits their expansion."""
    return ElementTree.fromstring(archive.read(member))  # noqa: S314


def _sheet_members(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """The title of each sheet of an .xlsx file, and the member that holds it."""
    members = set(archive.namelist())
    if not members >= {"xl/workbook.xml", _RELATIONS}:
        return
    relations = _xml(archive, _RELATIONS)
    targets = {relation.get("Id"): relation.get("Target", "") for relation in relations}
    for sheet in _xml(archive, "xl/workbook.xml").iterfind(".//{*}sheet"):
        key = next((value for name, value in sheet.items() if name.endswith("}id")), None)
        member = "xl/" + targets.get(key, "").removeprefix("/xl/")
        if member in members:
            yield sheet.get("name", ""), member


def _column_number(reference: str) -> int:
    """The column of a cell such as AA7, counted from 0."""
    number = 0
    for letter in reference.rstrip("0123456789"):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _hidden_mark(cell: ElementTree.Element) -> str | None:
    """What stands for a cell of an .xlsx file, if calamine takes it for an empty one."""
    if cell.get("t") == "e":
        return _ERROR
    value = cell.find("{*}v")
    is_saved = value is not None and (value.text or cell.get("t") == "str")
    return None if is_saved or cell.find("{*}f") is None else _UNSAVED


def _hidden_in_xlsx(archive: zipfile.ZipFile) -> Iterator[tuple[Place, str]]:
    for title, member in _sheet_members(archive):
        if not _MAY_HIDE_CELLS.search(archive.read(member)):
            continue
        row = -1
        for _, element in ElementTree.iterparse(archive.open(member)):  # noqa: S314
            if element.tag.rpartition("}")[2] != "row":
                continue
            row = int(element.get("r", row + 2)) - 1  # without a number, it follows the last
            column = -1
            for cell in element:
                column = _column_number(cell.get("r", "")) if cell.get("r") else column + 1
                if mark := _hidden_mark(cell):
                    yield (title, row, column), mark
            element.clear()


def _attribute(element: ElementTree.Element, name: str) -> str | None:
    """An attribute in any namespace."""
    return next((value for key, value in element.items() if key.endswith(f"}}{name}")), None)


def _hidden_in_ods(archive: zipfile.ZipFile) -> Iterator[tuple[Place, str]]:
    if "content.xml" not in archive.namelist() or b":formula=" not in archive.read("content.xml"):
        return
    for table in _xml(archive, "content.xml").iterfind(".//{*}table"):
        row = 0
        for cells in table.iterfind(".//{*}table-row"):
            column = 0
            for cell in cells:
                if _attribute(cell, "formula") and not _attribute(cell, "value-type"):
                    yield (_attribute(table, "name") or "", row, column), _UNSAVED
                column += int(_attribute(cell, "number-columns-repeated") or 1)
            row += int(_attribute(cells, "number-rows-repeated") or 1)


def _hidden_cells(path: Path) -> dict[Place, str]:
    """The errors and the formulas without values, in a zipped workbook."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        return dict([*_hidden_in_xlsx(archive), *_hidden_in_ods(archive)])


def _too_large(name: str) -> InputError:
    return InputError(
        f"{name} has a sheet that reaches over more than {limits.SHEET_CELLS:,} cells, from A1 to "
        f"its last row and column. Delete any stray cell far from the matrix. {SMALLER_FORMATS}"
    )


def _loaded(name: str, path: Path) -> Sheets:
    """The rows of each sheet, read by another process within a limit on its memory."""
    unpacked = _unpacked_size(path)
    if unpacked > _MOST_UNPACKED:
        raise InputError(f"{name} is too large. {SMALLER_FORMATS}")
    memory = _LOADER_BYTES + _CELL_BYTES * limits.SHEET_CELLS + _BYTES_PER_BYTE * unpacked
    order = json.dumps([str(path), limits.SHEET_CELLS, memory, list(map(str, sys.path))])
    done = subprocess.run(  # noqa: S603
        [sys.executable, "-P", _LOADER, order], capture_output=True, check=False
    )
    if done.returncode < 0 or b"limit exceeded" in done.stderr:  # it aborts without memory
        raise _too_large(name)
    if done.returncode:
        raise ValueError(done.stderr.decode(errors="replace").strip().rpartition("\n")[2])
    sheets: Sheets | None = pickle.loads(done.stdout)  # noqa: S301 - our own
    if sheets is None:
        raise _too_large(name)
    return sheets


def read(name: str, path: Path) -> tuple[Sheets, bool]:
    """The sheets, with the saved value of each formula; and whether some formulas have none."""
    library("python_calamine", name)
    with refusing(name, "workbook"):
        sheets = _loaded(name, path)
        hidden = _hidden_cells(path)
    for (title, row, column), mark in hidden.items():
        if (row + 1) * (column + 1) > limits.SHEET_CELLS:
            raise _too_large(name)
        rows = sheets.setdefault(title, [])
        rows.extend([] for _ in range(row + 1 - len(rows)))
        rows[row].extend([""] * (column + 1 - len(rows[row])))
        rows[row][column] = mark
    named = {f"sheet {title}": rows for title, rows in sheets.items()}
    return named, _UNSAVED in hidden.values()
