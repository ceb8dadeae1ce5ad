"""Workbooks: .xlsx, .xls and .ods. Their cells go through the rules for a table in text."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from distrib import _limits as limits
from distrib._errors import InputError
from distrib._formats import text
from distrib._formats.containers import library, refusing
from distrib._formats.meanings import Found

_MOST_UNPACKED = 4 * limits.TEXT_FILE_BYTES
_MEMBERS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")  # of which a zipped one has one
_RELATIONS = "xl/_rels/workbook.xml.rels"
_ERROR_CELL = re.compile(rb'<(?:\w++:)?c (?=[^<>]*?t="e")[^<>]*?\br="([A-Z]{1,3})(\d{1,7})"')
_ERROR = "#VALUE!"  # stands for every error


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


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def _restore_errors(path: Path, sheets: text.Sheets) -> None:
    """Calamine gives a cell such as #REF! as an empty one, which hides a lost row or column."""
    if not zipfile.is_zipfile(path):
        return
    with zipfile.ZipFile(path) as archive:
        for title, member in _sheet_members(archive):
            rows = sheets.get(f"sheet {title}", [])
            xml = archive.read(member)
            for letters, digits in _ERROR_CELL.findall(xml) if b't="e"' in xml else ():
                row, column = int(digits) - 1, _column_number(letters) - 1
                if 0 <= row < len(rows) and column < len(rows[row]):
                    rows[row][column] = _ERROR


def read(name: str, path: Path, entries: str | None) -> list[Found]:
    """Each sheet in turn. A formula stands for the value that was saved with it."""
    calamine = library("python_calamine", name)
    sheets: text.Sheets = {}
    with refusing(name, "workbook"), path.open("rb") as file:
        if _unpacked_size(path) > _MOST_UNPACKED:
            raise InputError(f"{name} is too large. {text.ADVICE}")
        workbook = calamine.CalamineWorkbook.from_filelike(file)
        for title in workbook.sheet_names:
            sheet = workbook.get_sheet_by_name(title)
            sheets[f"sheet {title}"] = sheet.to_python(skip_empty_area=False)
        _restore_errors(path, sheets)
    return text.from_sheets(name, sheets, entries)
