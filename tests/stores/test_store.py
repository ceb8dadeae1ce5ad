"""Stores: their format, other readers, damage, and what is never overwritten."""

import json
import os
import shutil
from pathlib import Path

import dask.array
import google_crc32c
import numpy as np
import pytest
import reference
import tensorstore
import xarray
import zarr
from helpers import cli, coefficients, dense, shards, snapshot

import distrib
from distrib._compute.build import build
from distrib._compute.check import check
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._stores.destination import Destination
from distrib._stores.layout import Layout
from distrib._stores.local import LocalFolder
from distrib._stores.target import BuildTarget

RECIPE = "regular(3, 2)"


@pytest.fixture
def store():
    """Order 810: 49 shards of four chunks."""
    distrib.build(RECIPE, "s", chunk=64)
    return Path("s")


def edit_json(path, change):
    metadata = json.loads(Path(path).read_text())
    change(metadata)
    Path(path).write_text(json.dumps(metadata))


@pytest.mark.parametrize("chunk", [None, 37, 256])
def test_other_libraries_read_a_store(chunk):
    distrib.check(distrib.build(RECIPE, "s", chunk=chunk))
    spec = {"driver": "zarr3", "kvstore": {"driver": "file", "path": "s/matrix"}}
    dataset = xarray.open_zarr("s", consolidated=False)
    for exponents in [
        zarr.open_group("s", mode="r")["matrix"][:],
        dask.array.from_zarr("s", component="matrix").compute(),
        dataset["matrix"].to_numpy(),
        tensorstore.open(spec).result().read().result(),
    ]:
        assert exponents.dtype == np.int8
        np.testing.assert_array_equal(
            np.array([1, 1j, -1, -1j])[exponents], reference.regular(3, 2)
        )
    assert dataset["matrix"].dims == ("row", "column")
    np.testing.assert_array_equal(dataset["row_sums"], np.full(810, 9 - 27j))
    assert dataset.attrs["report"]["orthogonal"]


@pytest.mark.parametrize(
    ("recipe", "legend"),
    [
        ("paley1(11)", {"-1": "-1", "1": "1"}),
        ("paley_conference(9)", {"-1": "-1", "0": "0", "1": "1"}),
        ("skew_regular(3)", {"0": "1", "1": "i", "2": "-1", "3": "-i"}),
        ("evaluate(cod(3, 0), a=0, b=1)", {"0": "1", "1": "i", "2": "-1", "3": "-i", "4": "0"}),
        ("to_real(cod(3, 0))", {"8": "a", "10": "-a", "12": "b", "14": "-b"}),
    ],
)
def test_the_legend_explains_every_code(recipe, legend):
    distrib.build(recipe, "s")
    array, wanted = zarr.open_array("s/matrix"), dense(recipe)
    assert array.attrs["legend"] == legend
    assert str(array.fill_value) not in legend
    numbers = {"0": 0, "1": 1, "-1": -1, "i": 1j, "-i": -1j, "a": 2, "-a": -2, "b": 3, "-b": -3}
    found = [[numbers[legend[str(code)]] for code in row] for row in array[:]]
    np.testing.assert_array_equal(
        found, 2 * wanted["a"] + 3 * wanted["b"] if "a" in legend.values() else wanted
    )


def test_a_design_is_stored_with_its_variables_and_sums():
    stored, wanted = distrib.build("cod4(3)", "s", chunk=7), reference.cod4(3)
    assert (stored.row_sums, stored.report) == (None, None)
    assert distrib.check(stored, exact=True).kind == "COD(20; 1, 1, 9, 9)"
    np.testing.assert_equal(coefficients(stored), wanted)
    np.testing.assert_array_equal(
        stored.column_sums.T, [part.sum(axis=0) for part in wanted.values()]
    )


@pytest.mark.parametrize(("values", "bits"), [([1, 1j, -1, -1j], 2.1), ([1, -1], 1.1)])
def test_even_random_entries_take_little_more_than_their_bits(values, bits):
    distrib.build(np.random.default_rng(0).choice(values, (2500, 2500)), "s")
    assert 8 * sum(map(len, snapshot("s").values())) <= bits * 2500**2


@pytest.mark.parametrize("order", [10, 65_610, 5_314_410, 2**27])
def test_the_number_of_files_is_bounded(order):
    layout = Layout.choose(order, frozenset(range(4)))
    assert len(layout.shards) <= 128**2
    assert Layout.from_metadata(layout.metadata()) == layout


def flip(path, position):
    data = bytearray(path.read_bytes())
    data[position] ^= 4
    path.write_bytes(data)


def set_code(path, code):
    zarr.open_array("s/matrix")[130, 300] = code


DAMAGE = {
    "missing": Path.unlink,
    "empty": lambda path: path.write_bytes(b""),
    "truncated": lambda path: os.truncate(path, path.stat().st_size // 2),
    "flipped chunk": lambda path: flip(path, 40),
    "flipped seal": lambda path: flip(path, -75),
    "flipped index": lambda path: flip(path, -10),
    "invalid code": lambda path: set_code(path, 7),
    "fill value": lambda path: set_code(path, -128),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_damage_is_named_and_repaired(store, damage):
    right, opened = snapshot(store), distrib.open(store)
    DAMAGE[damage](store / "matrix/c/1/2")
    for mode in ([], ["--exact"]):
        result = cli("check", store, *mode, status=3)
        assert "matrix/c/1/2" in result.err
        assert not result.out
    with pytest.raises(distrib.IncompleteError, match="matrix/c/1/2"):
        np.asarray(opened)
    np.testing.assert_array_equal(opened[:100], reference.regular(3, 2)[:100])  # other chunks
    assert cli("build", RECIPE, store, "--json").json["shards_written"] == 1
    assert snapshot(store) == right


def test_no_flipped_bit_goes_unseen():
    matrix = distrib.build("skew_regular(3)", "s", chunk=1)
    path = shards("s")[3]
    for position in range(path.stat().st_size):
        flip(path, position)
        with pytest.raises(distrib.IncompleteError):
            np.asarray(matrix)
        flip(path, position)


def test_build_also_replaces_valid_shards_that_are_not_its_own(store):
    right = snapshot(store)
    distrib.check(store)
    shutil.copy(store / "matrix/c/0/1", store / "matrix/c/3/3")
    set_code(None, (zarr.open_array("s/matrix")[130, 300] + 1) % 4)
    (store / "matrix/c/0/0.123.partial").write_bytes(b"left by a killed writer")
    cli("check", store, status=1)
    assert cli("build", RECIPE, store, "--json").json["shards_written"] == 2
    assert snapshot(store) == right  # which holds no report of the wrong entries


@pytest.mark.parametrize(
    "change", [lambda m: m.update(shape=[810, 809]), lambda m: m["attributes"].clear(), dict.clear]
)
def test_damaged_array_metadata(store, change):
    edit_json(store / "matrix/zarr.json", change)
    assert "matrix/zarr.json" in cli("check", store, status=3).err
    cli("build", RECIPE, store)
    cli("check", store)


def test_building_a_finished_store_touches_nothing(store):
    distrib.check(store)
    before = LocalFolder("s").list("")
    assert (
        cli("build", " regular(p=3,k=2)", store, "--overwrite", "--json").json["shards_written"]
        == 0
    )
    assert LocalFolder("s").list("") == before


def test_an_unfinished_store_says_so(store):
    edit_json(store / "zarr.json", lambda m: m["attributes"].update(complete=False))
    assert "unfinished" in cli("info", store, status=3).out
    for command in ("check", "show", "maximize"):
        assert "unfinished" in cli(command, store, status=3).err
    with pytest.raises(distrib.IncompleteError, match="unfinished"):
        distrib.open(store)


def test_another_recipe_needs_overwrite(store):
    (store / "notes.txt").write_text("mine")
    before = snapshot(store)
    for arguments in [("paley1(11)",), (RECIPE, "--chunk", 32)]:
        assert "--overwrite" in cli("build", arguments[0], store, *arguments[1:], status=2).err
        assert snapshot(store) == before
    cli("build", "paley1(11)", store, "--overwrite")
    assert set(snapshot(store)) == {"notes.txt", "zarr.json", "matrix/zarr.json", "matrix/c/0/0"}
    np.testing.assert_array_equal(distrib.open(store), reference.paley1(11))


@pytest.mark.parametrize("target", ["folder", "group", "array", "file", "file/below", "link"])
def test_what_is_not_a_store_is_never_touched(target):
    Path("folder/matrix").mkdir(parents=True)
    Path("folder/matrix/thesis.tex").write_text("years of work")
    Path("file").write_text("more")
    Path("link").symlink_to("folder")
    zarr.create_group("group").create_array("matrix", data=np.ones((2, 2)))
    zarr.create_array("array", data=np.ones((2, 2)))
    before = snapshot(".")
    cli("build", "paley1(3)", target, "--overwrite", status=2)
    assert snapshot(".") == before


def test_a_newer_format_is_left_alone(store):
    edit_json(store / "zarr.json", lambda m: m["attributes"].update(format_version=3))
    before = snapshot(store)
    for command in [("check",), ("info",), ("build", "--overwrite", RECIPE)]:
        assert "format version 3" in cli(*command, store, status=2).err
    assert snapshot(store) == before


def test_a_store_keeps_its_file_factors():
    distrib.export("skew_regular(3)", "h.csv")
    distrib.build("paley1(3)", "inner")
    recipe = 'kron(skew_core(file("h.csv")), file("inner"))'
    wanted = np.kron(reference.skew_core(reference.skew_regular(3)), reference.paley1(3))
    distrib.build(recipe, "s")
    assert "part of the recipe" in cli("build", recipe, "inner", "--overwrite", status=2).err
    distrib.export("conj(skew_regular(3))", "h.csv", overwrite=True)
    assert "changed since" in cli("build", recipe, "s", status=2).err
    os.remove("h.csv")
    shutil.rmtree("inner")
    os.rename("s", "moved")
    np.testing.assert_array_equal(distrib.open("moved"), wanted)
    np.testing.assert_array_equal(zarr.open_array("moved/factors/1"), reference.paley1(3))
    assert cli("check", "moved", "--json", status=1).json["recipe"] == recipe
    flip(Path("moved/factors/1/c/0/0"), 20)
    assert "factors/1/c/0/0" in cli("check", "moved", status=3).err


def test_a_store_as_a_factor_brings_its_claims():
    product = distrib.kron(distrib.build("skew_regular(3)", "inner"), distrib.skew_regular(1))
    stored = distrib.build(product, "s")
    shutil.rmtree("inner")
    assert distrib.open("s").claims["row_sums"] == {-2 - 4j: 20}
    assert distrib.check(stored).ok


def test_a_store_is_repaired_from_its_own_copy_of_a_file():
    distrib.export("paley1(3)", "h.txt")
    distrib.build(recipe := 'kron(file("h.txt"), paley1(7))', "s")
    right = snapshot("s")
    os.remove("h.txt")
    shards("s")[0].unlink()
    cli("build", recipe, "s")
    assert snapshot("s") == right


def test_a_build_never_overwrites_what_it_reads():
    distrib.export("paley1(3)", "h.txt")
    stored = distrib.build('kron(file("h.txt"), paley1(3))', "s")
    os.remove("h.txt")
    before = snapshot("s")
    for matrix in [
        stored,
        distrib.maximize(stored).matrix,
        "s/matrix",
        'conj(file("s/factors/0"))',
        'conj(file("h.txt"))',
    ]:
        with pytest.raises(distrib.InputError, match="part of the recipe"):
            distrib.build(matrix, "s", overwrite=True)
    assert snapshot("s") == before


def test_a_source_that_changes_leaves_no_shard_under_its_old_seal():
    np.save("h.npy", reference.paley1(3))
    place = Destination(distrib.open('kron(file("h.npy"), paley1(3))')._term, LocalFolder("s"))

    class Meddler(Progress):
        def begin(self, *_):
            np.save("h.npy", -reference.paley1(3))

    for progress in (Meddler(), Progress()):  # during the build, and then before it
        with pytest.raises(distrib.IncompleteError, match="has changed"):
            build(place, Runner(progress=progress))
        assert not shards("s")


def test_one_name_with_two_contents_is_refused():
    distrib.export("paley1(3)", "h.txt")
    first = distrib.open("h.txt")
    distrib.export("sylvester(2)", "h.txt", overwrite=True)
    with pytest.raises(distrib.InputError, match="opened twice"):
        distrib.kron(first, distrib.open("h.txt"))


def test_a_matrix_does_not_read_the_store_that_replaced_its_own():
    old = distrib.build("regular(3, 1)", "s")
    distrib.check(new := distrib.build("conj(regular(3, 1))", "s", overwrite=True))
    with pytest.raises(distrib.IncompleteError, match="another matrix"):
        distrib.check(old)
    assert old.report is None
    assert new.report["ok"]


def test_a_saved_report_does_not_outlive_its_entries(store):
    distrib.check(store)
    assert distrib.open(shutil.copytree(store, "copy")).report["ok"]
    zarr.open_array("copy/matrix")[0, 0] = 2
    assert cli("info", "copy", "--json").json["report"] is None
    flip(store / "matrix/c/1/2", 40)
    cli("check", store, status=3)
    assert distrib.open(store).row_sums is None


@pytest.mark.parametrize("damage", ["missing", "empty", "truncated"])
def test_lost_root_metadata_is_repaired(store, damage):
    right = snapshot(store)
    DAMAGE[damage](store / "zarr.json")
    assert "zarr.json" in cli("check", store, status=3).err
    assert "--overwrite" in cli("build", "paley1(3)", store, status=2).err
    assert cli("build", RECIPE, store, "--json").json["shards_written"] == 0
    assert snapshot(store).keys() == right.keys()
    assert distrib.check(store).ok


def test_an_edited_recipe_is_a_false_claim_and_is_repaired(store):
    edit_json(store / "zarr.json", lambda m: m["attributes"].update(recipe=f"conj({RECIPE})"))
    cli("check", store, status=1)
    assert distrib.check(distrib.build(RECIPE, store)).ok


def test_a_build_surveys_its_folder_once(store, monkeypatch):
    surveys, survey = [], BuildTarget._survey
    monkeypatch.setattr(BuildTarget, "_survey", lambda target: surveys.append(survey(target)))
    distrib.build(RECIPE, store)
    distrib.build(RECIPE, "new")
    assert len(surveys) == 2


def test_info_lists_the_shards_once(store, monkeypatch):
    distrib.check(store)
    listed, listing = [], LocalFolder.finished
    monkeypatch.setattr(
        LocalFolder, "finished", lambda *args: listed.append(args) or listing(*args)
    )
    assert cli("info", store, "--json").json["report"]["ok"]
    assert len(listed) == 1


def test_a_store_that_is_deleted_during_a_check_stays_deleted(store):
    class Deleter(Progress):
        def begin(self, *_):
            shutil.rmtree(store, ignore_errors=True)

    with pytest.raises(distrib.IncompleteError, match="has changed"):
        check(distrib.open(store)._term, Runner(progress=Deleter()), exactly=False, seed=None)
    assert not store.exists()


def test_the_checksum_is_compiled():
    """Older releases of google-crc32c fall back to pure Python."""
    assert google_crc32c.implementation == "c"
