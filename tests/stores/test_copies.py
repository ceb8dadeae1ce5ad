"""Stores that other programs have copied or edited, and the verdicts saved in them."""

import json
import shutil
import warnings
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import pytest
import reference
import xarray
import zarr
from helpers import DATA, cli, shards, snapshot
from zarr.codecs import BloscCodec, Crc32cCodec, ZstdCodec

import distrib
from distrib._compute.build import build
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._stores.destination import Destination
from distrib._stores.local import LocalFolder

RECIPE, H = "regular(3, 1)", reference.regular(3, 1)
OURS = {"chunks": (30, 30), "compressors": [BloscCodec(cname="lz4"), Crc32cCodec()]}


def rewrite(**encoding):
    old = zarr.open_array("s/matrix")
    values, attributes = old[:], dict(old.attrs)
    options = {"attributes": attributes, "fill_value": -128, "overwrite": True, **encoding}
    zarr.create_array("s/matrix", data=values, **options)


def through_xarray(**options):
    dataset = xarray.open_zarr("s", consolidated=False).load().drop_encoding()
    shutil.rmtree("s")
    with warnings.catch_warnings(action="ignore"):
        dataset.chunk({"row": 25, "column": 40}).to_zarr("s", **options)


ENCODINGS = {
    "index first": lambda: rewrite(shards={"shape": (60, 60), "index_location": "start"}, **OURS),
    "dots": lambda: rewrite(
        shards=(60, 60), chunk_key_encoding={"name": "default", "separator": "."}, **OURS
    ),
    "zstd": lambda: rewrite(shards=(60, 60), chunks=(30, 30), compressors=ZstdCodec()),
    "raw": lambda: rewrite(chunks=(90, 90), compressors=None),
    "like ours": lambda: rewrite(shards=(60, 60), **OURS),
    "xarray": through_xarray,
}


@pytest.fixture(autouse=True)
def _store(_own_folder):
    distrib.check(distrib.build(RECIPE, "s", chunk=30))


def negate_one_entry():
    array = zarr.open_array("s/matrix")
    array[40, 50] = (array[40, 50] + 2) % 4


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_any_encoding_is_read_and_its_verdict_follows_its_entries(encoding):
    ENCODINGS[encoding]()
    np.testing.assert_array_equal(distrib.open("s"), H)
    assert cli("info", "s", "--json").json["state"] == "finished"
    verdict = cli("check", "s", "--exact").out.splitlines()[-2]
    assert verdict.startswith("ok: ")
    assert "not those that its recipe wrote" in verdict
    copy = distrib.open(shutil.copytree("s", "copy"))
    assert (copy.report["ok"], set(copy.row_sums)) == (True, {9 - 3j})
    stored = distrib.open("s")
    negate_one_entry()
    assert (stored.report, stored.row_sums, cli("info", "s", "--json").json["report"]) == (
        None,
    ) * 3
    cli("check", "s", status=1)
    assert distrib.check(distrib.build(RECIPE, "s", overwrite=True)).notes == ()
    assert len([key for key in snapshot("s/matrix") if key != "zarr.json"]) == len(shards("s"))


def test_a_copy_in_zarrs_older_format_is_read_and_not_written():
    through_xarray(zarr_format=2)
    before = snapshot("s")
    assert "not saved" in cli("check", "s", "--workers", 1).err
    assert "--overwrite" in cli("build", RECIPE, "s", status=2).err
    assert snapshot("s") == before
    assert distrib.check(distrib.build(RECIPE, "s", overwrite=True)).ok
    assert not list(Path("s").rglob(".z*"))


@pytest.mark.parametrize("damage", [Path.unlink, lambda path: path.write_bytes(b"rubbish")])
def test_a_damaged_copy_gets_no_verdict(damage):
    ENCODINGS["zstd"]()
    damage(shards("s")[1])
    assert "is damaged" in cli("check", "s", status=3).err


def test_check_counts_the_shards_that_the_recipe_did_not_write():
    assert cli("check", "s", "--json").json["notes"] == []
    shutil.copy("s/matrix/c/0/0", "s/matrix/c/1/1")  # sealed, but for another place
    zarr.open_array("s/matrix")[89, 89] = zarr.open_array("s/matrix")[89, 89]
    assert "2 of the 9 shards" in cli("check", "s", status=1).out.splitlines()[-2]


def test_a_verdict_is_dated_and_its_sums_cannot_be_swapped():
    date = datetime.fromisoformat(distrib.open("s").report["date"])
    assert 0 <= (datetime.now(UTC) - date).total_seconds() < 3600
    assert date.isoformat() in cli("info", "s").out
    zarr.open_array("s/row_sums")[3] = 7
    with pytest.raises(distrib.IncompleteError, match="row_sums"):
        _ = distrib.open("s").row_sums


def test_a_report_of_release_1_0_opens_while_its_shards_are_sealed():
    old = shutil.copytree(DATA / "format-1/quaternary.zarr", "old")
    assert distrib.open(old).report["version"] == "1.0.0"
    assert "did not record" in cli("info", old).out
    ENCODINGS["like ours"]()
    distrib.check("s")
    root = json.loads(Path("s/zarr.json").read_text())
    del root["attributes"]["report"]["date"], root["attributes"]["checked_contents"]
    Path("s/zarr.json").write_text(json.dumps(root))
    assert distrib.open("s").report is None


def test_a_store_is_not_finished_until_every_shard_is_seen():
    class Thief(Progress):
        def end(self):
            Path("new/matrix/c/0/0").unlink()

    place = Destination(distrib.open(RECIPE)._term, LocalFolder("new"), 30)
    with pytest.raises(distrib.IncompleteError, match="c/0/0 of new has gone"):
        build(place, Runner(progress=Thief()))
    assert "unfinished" in cli("info", "new", status=3).out
