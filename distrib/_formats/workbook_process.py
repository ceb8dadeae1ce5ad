"""A process that reads a workbook, and writes the rows of its sheets as a pickle.

Calamine makes room for every cell up to a sheet's last row and column, and aborts if it cannot.
So it runs here, within a limit on memory. This file imports nothing of distrib, and starts quickly.
"""

import contextlib
import importlib
import json
import pickle
import resource
import sys


def _limit(kind: int, most: int) -> None:
    with contextlib.suppress(ValueError, OSError):  # there is a lower limit already
        resource.setrlimit(kind, (most, most))


def _filled(row: list[object]) -> list[object]:
    """A row, or none of it if all is empty, so that a stray cell costs the reader little."""
    return [] if row.count("") == len(row) else row


def _sheets(path: str, most_cells: int) -> dict[str, list[list[object]]] | None:
    """The rows of each sheet by its title, or None if the sheets reach over too many cells."""
    calamine = importlib.import_module("python_calamine")
    with open(path, "rb") as file:
        workbook = calamine.CalamineWorkbook.from_filelike(file)
    sheets = {}
    for title in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(title)
        if sheet.height and (sheet.total_height + 1) * (sheet.total_width + 1) > most_cells:
            return None
        sheets[title] = list(map(_filled, sheet.to_python(skip_empty_area=False)))
    return sheets


def main() -> None:
    path, most_cells, memory, sys.path[:] = json.loads(sys.argv[1])
    _limit(resource.RLIMIT_CORE, 0)
    _limit(resource.RLIMIT_AS, memory)
    try:
        sheets = _sheets(path, most_cells)
    except MemoryError:
        sheets = None
    except BaseException as error:  # noqa: BLE001 - a panic in Rust is no Exception
        sys.exit(" ".join(str(error).split()) or type(error).__name__)
    pickle.dump(sheets, sys.stdout.buffer)


if __name__ == "__main__":
    main()
