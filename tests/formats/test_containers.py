"""Files that other libraries write: archives of arrays, workbooks and HTML."""

import pickle
import sys
import zipfile
from pathlib import Path

import h5py
import ml_dtypes
import numpy as np
import openpyxl
import pandas as pd
import pytest
import reference
import safetensors.numpy
import scipy.io
import scipy.sparse
import xlwt
import zarr
from helpers import cli, snapshot
from notations import COMPLEX, REAL, WEIGHING, cells

import distrib
from distrib import _targets as targets


def everything(path, **options):
    return [np.asarray(distrib.Matrix(term)) for term in targets.open_all(path, **options)]


def mat_73(path, arrays):
    with h5py.File(path, "w", userblock_size=512, track_order=True) as file:
        for key, x in arrays.items():
            file[key] = (
                np.rec.fromarrays([x.real.T, x.imag.T], names="real,imag")
                if x.dtype.kind == "c"
                else x.T
            )
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


def workbook(path, arrays):
    book = openpyxl.Workbook()
    book.active.append(["A sheet of notes"])
    for key, x in arrays.items():
        sheet = book.create_sheet(key)
        for row in [[], [None, "Table 1"], [None, "run", *(f"f{k}" for k in range(len(x)))]]:
            sheet.append(row)
        for k, row in enumerate(cells(x) if x.dtype.kind == "c" else x.tolist()):
            sheet.append([None, f"run {k}", *row, "done, twice"])
    book.save(path)


def page(path, arrays):
    tables = [pd.DataFrame(cells(x)).to_html().replace(">-", ">&minus;") for x in arrays.values()]
    Path(path).write_text(
        f"<html><h1>Order 12</h1><script>x = [1, 2]</script>{'<p>and'.join(tables)}"
    )


def tensors(path, arrays):
    single = {k: x.astype(np.complex64) if x.dtype.kind == "c" else x for k, x in arrays.items()}
    safetensors.numpy.save_file({k: np.ascontiguousarray(x) for k, x in single.items()}, path)


WRITERS = {
    "m.npz": lambda path, arrays: np.savez_compressed(path, **arrays),
    "m.safetensors": tensors,
    "m.mat": scipy.io.savemat,
    "hdf.mat": mat_73,
    "m.xlsx": workbook,
    "m.html": page,
}


@pytest.mark.parametrize("path", WRITERS)
def test_several_matrices_work_as_in_text(path):
    wrong = REAL * np.tri(12, dtype=int)
    WRITERS[path](path, {"a": REAL, "b": WEIGHING, "c": wrong, "d": COMPLEX})
    np.testing.assert_equal(everything(path), [REAL, WEIGHING, wrong, COMPLEX])
    verdicts = [report["ok"] for report in cli("check", path, "--json", status=1).objects]
    assert verdicts == [True, True, False, True]
    assert "--pick" in cli("show", path, status=2).err
    assert distrib.check(distrib.build(f'kron(file("{path}", pick=4), paley1(3))', "s")).order == 40


@pytest.mark.parametrize("path", [path for path in WRITERS if path != "m.html"])
def test_a_broken_file_is_refused(path):
    WRITERS[path](path, {"h": REAL})
    Path(path).write_bytes(Path(path).read_bytes()[:-40])
    assert cli("check", path, status=2).err.count("\n") == 1


@pytest.mark.parametrize(
    ("path", "module"),
    [
        ("m.safetensors", "safetensors"),
        ("m.mat", "scipy.io"),
        ("hdf.mat", "h5py"),
        ("m.xlsx", "python_calamine"),
    ],
)
def test_a_missing_library_names_its_extra(path, module, monkeypatch):
    WRITERS[path](path, {"h": REAL})
    monkeypatch.setitem(sys.modules, module, None)
    assert "[files]" in cli("check", path, status=2).err


@pytest.mark.parametrize("dtype", [np.float16, ml_dtypes.bfloat16, np.float32, np.float64])
def test_scaled_tensors_in_any_precision(dtype):
    values = (REAL / 12**0.5).astype(dtype)
    tensors("m", {"bias": np.zeros(12, dtype), "rotation": values})
    report = distrib.check("m", workers=1 if dtype is np.float16 else None)
    assert (report.ok, report.excess) == (True, int(REAL.sum()))
    assert "passing over bias" in str(report.readings)
    assert "divided by 0.28" in report.notes[0]
    values[5, 7] *= 0.98
    tensors("m", {"rotation": values})
    assert "entry (5, 7)" in cli("check", "m", status=2).err


def test_stacks_cells_and_screening_designs():
    np.savez("m.npz", stack=[REAL, REAL.T])
    tensors("m", {"stack": np.array([REAL, REAL.T])})
    scipy.io.savemat("m.mat", {"n": 12, "name": "x", "stack": np.dstack([REAL, REAL.T])})
    scipy.io.savemat("cell.mat", {"H": np.array([REAL, REAL.T, "x"], object)})
    for path in ("m.npz", "m", "m.mat", "cell.mat"):
        np.testing.assert_equal(everything(path), [REAL, REAL.T])
    x = REAL * REAL[:, :1]
    for table in (x[:, 1:].copy(), np.asfortranarray(x[:, 1:]), x[:, 1:] > 0, x[:, 1:] / 2):
        np.save("x.npy", table)
        np.testing.assert_equal(everything("x.npy"), [x])
        np.testing.assert_array_equal(distrib.open("x.npy")[2:, 3:], x[2:, 3:])
    np.save("x.npy", np.ones((12, 11)))
    assert "square" in cli("check", "x.npy", status=2).err


@pytest.mark.parametrize("x", [REAL, COMPLEX, WEIGHING, np.eye(4, dtype=int)[::-1]], ids=range(4))
def test_matrix_market(x):
    scipy.io.mmwrite("sparse.mtx", scipy.sparse.coo_array(x))
    np.testing.assert_equal(everything("sparse.mtx"), [x])
    scipy.io.mmwrite("dense.mtx", x)
    np.testing.assert_equal(everything("dense.mtx", entries="values"), [x])
    for damage in ("", "1x\n", "1 1 1 1 1\n" * 2):
        lines = Path("dense.mtx").read_text().splitlines(keepends=True)
        Path("bad.mtx").write_text("".join(lines[:-1]) + damage)
        cli("check", "bad.mtx", status=2)


class Trap:
    def __reduce__(self):
        return Path("sprung").touch, ()


def test_nothing_is_unpickled():
    np.savez("m.npz", h=np.full((2, 2), Trap()))
    with zipfile.ZipFile("m.pt", "w") as archive:
        archive.writestr("m/data.pkl", pickle.dumps(Trap()))
    Path("m.pkl").write_bytes(pickle.dumps(Trap()))
    for path in ("m.npz", "m.pt", "m.pkl"):
        cli("check", path, status=2)
    assert "sprung" not in snapshot(".")


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("<td></td>", "row 2: .* empty"),
        ("<td colspan=2>1</td>", "row 2"),
        ("<td>1<sup>x</sup></td>", "row 2"),
    ],
)
def test_html_cells_that_are_no_entries(cell, words):
    rows = ["<td>1</td>" * 3, f"<td>1{cell}<td>-1", "<td>-1" * 3]
    Path("m.html").write_text("<table>" + "".join(f"<tr>{row}" for row in rows) + "</table>")
    with pytest.raises(distrib.InputError, match=words):
        distrib.open("m.html")


def test_an_ods_and_an_xls_workbook():
    pd.DataFrame(REAL).to_excel("m.ods", engine="odf")
    book = xlwt.Workbook()
    sheet = book.add_sheet("first")
    for (row, column), entry in np.ndenumerate(REAL):
        sheet.write(row + 2, column + 1, int(entry))
    book.save("m.xls")
    for path in ("m.ods", "m.xls"):
        np.testing.assert_equal(np.asarray(distrib.open(path)), REAL)


@pytest.mark.parametrize("options", [{"zarr_format": 2}, {}, {"chunks": (1, 4), "shards": (1, 8)}])
def test_a_plain_zarr_array_with_missing_chunks_gets_a_note(options):
    for name, writes_all in [("whole", True), ("holed", False)]:
        layout = {"shape": (8, 8), "chunks": (1, 8), "dtype": "i1", "fill_value": 1, **options}
        array = zarr.create_array(name, config={"write_empty_chunks": writes_all}, **layout)
        array[:] = reference.sylvester(3)  # whose first row is all ones
    assert not distrib.check("whole").notes
    assert "1 missing" in distrib.check("holed").notes[0]
