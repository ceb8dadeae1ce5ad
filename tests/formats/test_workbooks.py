"""Workbooks that would hide a row, or take all the memory."""

import resource
import zipfile

import numpy as np
import openpyxl
import pytest
from helpers import DATA, cli, finish, spawn
from notations import REAL

import distrib


def xlsx(rows, **cells):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for place, value in cells.items():
        book.active[place] = value
    book.save("m.xlsx")
    return "m.xlsx"


def ods(rows):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell table:formula="of:{value}"/>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    with zipfile.ZipFile(DATA / "faults/repeat.ods") as model, zipfile.ZipFile("m.ods", "w") as new:
        for name in model.namelist():
            text = model.read(name).decode()
            if name == "content.xml":
                start = text[: text.index("<table:table-row")]
                text = start + body + text[text.index("</table:table>") :]
            new.writestr(name, text)
    return "m.ods"


@pytest.mark.parametrize("write", [xlsx, ods])
def test_a_formula_without_a_saved_value_is_no_empty_cell(write):
    np.testing.assert_equal(np.asarray(distrib.open(write(REAL.tolist()))), REAL)
    bordered = [*([*row, "=1"] for row in REAL.tolist()), ["=1"] * 13]
    for rows in (bordered, [*REAL.tolist(), ["=1"] * 12], [["=1"] * 4] * 4):
        assert "no saved value" in cli("check", write(rows), status=2).err


def test_unsaved_totals_are_passed_over():
    rows = [[f"run {k}", *row] for k, row in enumerate(REAL.tolist())]
    path = xlsx([*rows, ["Total", *["=SUM(B1:B12)"] * 12]])
    np.testing.assert_equal(np.asarray(distrib.open(path)), REAL)


def test_a_stray_cell_within_the_limit_is_passed_over():
    np.testing.assert_equal(np.asarray(distrib.open(xlsx(REAL.tolist(), M50000="note"))), REAL)


@pytest.mark.parametrize("far", ["XFD1048576", "CQ1048576", "AH1048576", None])
def test_no_workbook_ends_the_process(far):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (3 * 2**30,) * 2)

    path = xlsx(REAL.tolist(), **{far: "x"}) if far else DATA / "faults/repeat.ods"
    assert "33,554,432 cells" in finish(spawn("check", path, preexec_fn=cap), 2).err
