"""Workbooks: .xlsx, .xls and .ods. Their cells go through the rules for a table in text."""

from __future__ import annotations

import zipfile
from pathlib import Path

from distrib import _limits as limits
from distrib._errors import InputError
from distrib._formats import text
from distrib._formats.containers import library, refusing
from distrib._formats.meanings import Found

_MOST_UNPACKED = 4 * limits.TEXT_FILE_BYTES
_MEMBERS = ("xl/workbook.xml", "xl/workbook.bin", "content.xml")  # of which a zipped one has one


def is_zipped_workbook(members: list[str]) -> bool:
    return any(member in members for member in _MEMBERS)


def _unpacked_size(path: Path) -> int:
    if not zipfile.is_zipfile(path):
        return path.stat().st_size
    with zipfile.ZipFile(path) as archive:
        return sum(item.file_size for item in archive.infolist())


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
    return text.from_sheets(name, sheets, entries)
