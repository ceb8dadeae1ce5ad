"""Stores with shared chunks: as plain ones to every reader, and sound against forgery."""

import functools
import http.server
import json
import shutil
import threading
from pathlib import Path

import google_crc32c
import numpy as np
import pytest
import tensorstore
import xarray
import zarr
from helpers import cli, dense, shards, snapshot
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numcodecs import blosc
from recipes_at_random import PRODUCTS, opened

import distrib
from distrib._compute.check.shared import products, sweep, terms
from distrib._matrices import codes
from distrib._stores import codec, line_sums, sides
from distrib._stores.layout import Layout, legend_of

RECIPE = "regular(3, 2)"
VARYING = {"seconds", "date", "entries_read", "store", "recipe", "notes", "readings"}


def build_shared(recipe, store, chunk, per_shard):
    """A store of format 2 with these sides, whether or not that pays."""

    def choose(node, *_, **__):
        side = min(chunk, node.order)
        return Layout(node.order, side, side * per_shard, legend_of(node.alphabet), shared=True)

    shutil.rmtree(store, ignore_errors=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sides, "choose", choose)
        return distrib.build(recipe, store)


def findings(target, **options):
    report = distrib.check(target, seed=5, **options).to_json()
    return {key: value for key, value in report.items() if key not in VARYING}


def values(store):
    return zarr.open_array(Path(store, "matrix"), mode="r")[:]


def assert_checked_as_plain(store, *, exact):
    """Its report and its sums are those of the same values in a store without sharing."""
    recipe = json.loads(Path(store, "zarr.json").read_text())["attributes"]["recipe"]
    shutil.rmtree("plain", ignore_errors=True)
    distrib.build(recipe, "plain", share=False)
    if not np.array_equal(values("plain"), values(store)):
        zarr.open_array("plain/matrix")[:] = values(store)
    found = findings(store, exact=exact)
    assert found == findings("plain", exact=exact)
    for name in ("row_sums", "column_sums"):
        np.testing.assert_array_equal(
            *(zarr.open_array(Path(x, name))[:] for x in (store, "plain"))
        )
    return found


@settings(max_examples=60)
@given(PRODUCTS, st.sampled_from([9, 10, 16, 27, 50, 81]), st.integers(2, 7), st.data())
def test_a_shared_store_is_as_a_plain_one(recipe, chunk, per_shard, data):
    matrix = opened(recipe, 14 * chunk)
    assume(matrix.order > chunk)
    stored = build_shared(matrix, "s", chunk, per_shard)
    np.testing.assert_array_equal(stored._term.node.whole(), matrix._term.node.whole())
    storing = stored._term.node.layout.storing
    np.testing.assert_array_equal(values("s"), storing[matrix._term.node.whole()].view(np.int8))
    if data.draw(st.booleans()):
        i, j = (data.draw(st.integers(0, matrix.order - 1)) for _ in range(2))
        array = zarr.open_array("s/matrix")
        array[i, j] = int(data.draw(st.sampled_from(sorted(array.attrs["legend"]))))
    with pytest.MonkeyPatch.context() as patch:
        if data.draw(st.booleans()):  # as a large store has them: many batches, and many bands
            patch.setattr(terms, "BATCH", 4)
            patch.setattr(sweep, "BATCH", 4)
            patch.setattr(terms, "_BAND_LINES", 2 * chunk)
        assert_checked_as_plain("s", exact=data.draw(st.booleans()))


@pytest.mark.parametrize(
    "recipe", [RECIPE, "cod(3, 2)", "sylvester(9)", "kron(paley1(11), paley1(43))"]
)
@pytest.mark.parametrize("chunk", [27, 44, 81])
def test_a_proof_from_shared_blocks(recipe, chunk):
    build_shared(recipe, "s", chunk, 4)
    assert assert_checked_as_plain("s", exact=True)["proof"] == "blocks"


@pytest.mark.parametrize(
    ("recipe", "symmetry"),
    [("skew_double(skew_double(paley1(19)))", "skew"), ("sylvester(7)", "symmetric")],
)
def test_a_symmetry_is_confirmed_entry_by_entry(recipe, symmetry, monkeypatch):
    """The randomised test is made to miss the fault, so that only the exact one can find it."""
    monkeypatch.setattr(
        sweep.Measured,
        "symmetries",
        lambda _: {"skew": True, "symmetric": True, "antisymmetric": True},
    )
    monkeypatch.setattr("distrib._compute.check.structure.guess", lambda _: None)
    build_shared(recipe, "s", 10, 3)
    assert findings("s", exact=True)[symmetry]
    array = zarr.open_array("s/matrix")
    array[70, 3] = -array[70, 3] if symmetry == "symmetric" else array[70, 3] ^ 2
    assert not findings("s", exact=True)[symmetry]


def test_a_row_of_the_wrong_weight_is_paired_with_itself():
    build_shared("kron(identity(9), sylvester(3))", "s", 16, 2)
    zarr.open_array("s/matrix")[41] = 0
    assert assert_checked_as_plain("s", exact=False)["witness"]["rows"] == [41, 41]


def test_inner_products_are_exact_at_the_largest_sizes():
    left = np.array([[2**60 - 1] * 8192, [-(2**60)] * 8192])
    wanted = left.astype(object) @ left.astype(object).T
    assert products.inner_products(left, left).tolist() == wanted.tolist()
    rng = np.random.default_rng(0)
    extremes = [2**55 - 1, -(2**55), 2**55 - 2**20]
    factors = [[rng.choice(extremes, x) for x in [(2, 5, 64), (2, 5, 2, 2048)]] for _ in range(2)]
    summands = [
        products.Summands(k, outer >> 4, inner >> 4) for k, (outer, inner) in enumerate(factors)
    ]
    by_entries = products.by_entries(summands, 2, 64, 2048)
    assert by_entries.tolist() == products.by_pairs(summands, 2).tolist()


def test_sharing_is_chosen_where_it_pays():
    def info(*arguments):
        cli("build", *arguments)
        return cli("info", arguments[1], "--json").json

    shared, plain = info("regular(3, 3)", "s"), info("regular(3, 3)", "p", "--no-share")
    assert (shared["format_version"], plain["format_version"]) == (2, 1)
    assert 10 * shared["bytes"] < plain["bytes"]
    assert distrib.check("p").entries_read == 7290**2 > 10 * distrib.check("s").entries_read
    assert info("skew_regular(47)", "none")["format_version"] == 1
    assert "with shared chunks" in cli("build", "regular(3, 3)", "s", "--no-share", status=2).err
    assert info("regular(3, 3)", "s", "--no-share", "--overwrite")["bytes"] == plain["bytes"]
    distrib.run({"matrix": [{"recipe": "regular(3, 3)", "store": "job", "share": False}]})
    assert cli("info", "job", "--json").json["format_version"] == 1


def test_order_six_million_is_built_proved_and_refuted():
    (plan,) = distrib.plan("regular(7, 3)", "s")
    built = cli("build", "regular(7, 3)", "s", "--json").json
    assert plan["shared"]
    assert plan["disk_bytes"] / 2 < built["bytes"] < min(400e6, 2 * plan["disk_bytes"])
    report = distrib.check("s", exact=True, workers=2)
    assert (report.ok, report.proof, report.row_sums) == (True, "blocks", {2401 - 343j: 5882450})
    assert zarr.open_array("s/row_sums")[-1] == 2401 - 343j
    window = np.s_[5_000_000:5_000_003, 4_802:4_805]
    stored = zarr.open_array("s/matrix")[window]
    np.testing.assert_array_equal(codes.UNITS[stored], distrib.regular(7, 3)[window])

    shard = Shard("s", 3, 7)
    shard.index[5, 0] = next(x for x in shard.index.reshape(-1, 2) if x[0] != shard.index[5, 0, 0])
    shard.save()
    witness = distrib.check("s").witness
    assert (3 * len(shard.index) + 5) in {row // 2401 for row in witness.rows}
    assert witness.inner_product != 0


def test_a_long_check_of_a_recipe_points_to_a_store(monkeypatch):
    def stop(*_, **__):
        raise distrib.InputError("That will do.")

    monkeypatch.setattr("distrib._compute.check._examine", stop)
    monkeypatch.setattr("distrib._engine.runner.Runner.prepare", lambda *_: None)
    assert "`distrib build` and a check" in cli("check", "regular(7, 3)", status=2).err
    assert "`distrib build`" not in cli("check", "skew_regular(2003)", status=2).err


def test_a_shared_store_is_a_factor_that_stays_small():
    distrib.build("regular(3, 3)", "s")
    built = distrib.build('kron(sylvester(2), transpose(file("s")))', "product")
    assert distrib.check(built, exact=True).ok
    assert sum(map(len, snapshot("product").values())) < 10**6
    wanted = distrib.kron(distrib.sylvester(2), distrib.regular(3, 3).T)
    np.testing.assert_array_equal(built[20_000], wanted[20_000])


def test_a_build_keeps_the_shards_that_are_right():
    build_shared(RECIPE, "s", 81, 4)
    before = snapshot("s")
    shards("s")[1].unlink()
    shards("s")[2].write_bytes(shards("s")[3].read_bytes())
    zarr.open_array("s/matrix")[800, 800] ^= 2
    assert cli("build", RECIPE, "s", "--json").json["shards_written"] == 3
    assert snapshot("s") == before


@pytest.mark.parametrize("exact", [False, True])
def test_an_interrupted_check_resumes(exact, monkeypatch):
    build_shared(RECIPE, "s", 81, 2)
    wanted = findings("s", exact=exact)
    measure_bands = sweep._Sweep.measure_bands

    def interrupted(self, units):
        if units.start > 1:
            raise KeyboardInterrupt
        return measure_bands(self, units)

    with monkeypatch.context() as patch:
        patch.setattr(sweep._Sweep, "measure_bands", interrupted)
        patch.setattr("distrib._engine.pace.Pace._round_size", lambda *_: 1)
        with pytest.raises(KeyboardInterrupt):
            findings("s", exact=exact)
    assert findings("s", exact=exact) == wanted | {"resumed": True}


def test_other_commands_read_a_shared_store():
    stored = build_shared("regular(3, 1)", "s", 9, 4)
    x = dense("regular(3, 1)")
    np.testing.assert_array_equal(stored @ np.arange(90), x @ np.arange(90))
    distrib.export(stored, "x.npy")
    np.testing.assert_array_equal(np.load("x.npy"), x)
    assert distrib.maximize(stored, time=0.1).proved
    assert distrib.gram(stored).off_diagonal == {0: 90 * 89}


# Other readers


def test_other_programs_read_it():
    build_shared(RECIPE, "s", 100, 4)
    distrib.check("s")
    spec = {"driver": "zarr3", "kvstore": {"driver": "file", "path": "s/matrix"}}
    dataset = xarray.open_zarr("s", consolidated=True)
    for read in (values("s"), dataset["matrix"], tensorstore.open(spec).result().read().result()):
        np.testing.assert_array_equal(codes.UNITS[np.asarray(read)], dense(RECIPE))
    np.testing.assert_array_equal(dataset["row_sums"], dense(RECIPE).sum(axis=1))


class Files(http.server.SimpleHTTPRequestHandler):
    """A static server, with no listings."""

    def list_directory(self, _):
        self.send_error(404)

    def log_message(self, *_):
        pass


def test_a_published_store_shows_its_arrays():
    obstore = pytest.importorskip("obstore.store")
    distrib.check(distrib.build(RECIPE, "s", chunk=81))
    handler = functools.partial(Files, directory=Path.cwd())
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"http://127.0.0.1:{server.server_port}/s"
        remote = obstore.HTTPStore.from_url(url, client_options={"allow_http": True})
        try:
            dataset = xarray.open_zarr(zarr.storage.ObjectStore(remote, read_only=True))
            assert set(dataset) == {"matrix", "row_sums", "column_sums"}
            assert dataset["row_sums"].values[0] == dense(RECIPE)[0].sum()
        finally:
            server.shutdown()


def test_consolidated_metadata_is_never_stale():
    def members(**options):
        found = zarr.open_group("s", mode="r", **options).members(max_depth=None)
        return {path: getattr(each, "shape", None) for path, each in found}

    def assert_members(*paths):
        assert members(use_consolidated=True) == members(use_consolidated=False)
        assert set(members()) == set(paths)

    np.save("h.npy", dense("paley1(3)"))
    distrib.build('kron(file("h.npy"), sylvester(3))', "s")
    assert_members("matrix", "factors", "factors/0")
    zarr.create_array("s/mine", shape=(3,), dtype=int)
    distrib.check("s")
    assert_members("matrix", "factors", "factors/0", "mine", "row_sums", "column_sums")
    distrib.build("paley1(7)", "s", overwrite=True)
    assert_members("matrix", "mine")


@pytest.mark.parametrize("recipe", ["paley1(43)", "regular(3, 1)", "cod(3, 1)"])
def test_sums_are_saved_in_pieces(recipe, monkeypatch):
    whole = distrib.build(recipe, "whole")
    distrib.check(whole)
    monkeypatch.setattr(line_sums, "_CHUNK", 16)
    pieces = distrib.build(recipe, "pieces")
    distrib.check(pieces)
    assert zarr.open_array("pieces/row_sums").nchunks > 2
    np.testing.assert_array_equal(pieces.row_sums, whole.row_sums)


# Attempts to fool the check


class Shard:
    """The bytes and the index of a shard, to be changed and saved with a right checksum."""

    def __init__(self, store, i, j):
        self.path = Path(store, f"matrix/c/{i}/{j}")
        layout = distrib.open(store)._term.node.layout
        data = self.path.read_bytes()[: -codec.CHECKSUM]
        self.body = bytearray(data[: -layout.index_bytes])
        index = np.frombuffer(data[-layout.index_bytes :], "<u8")
        self.index = index.reshape(layout.per_shard, -1, 2).copy()

    def chunk(self, i, j):
        start, length = self.index[i, j].tolist()
        return bytes(self.body[start : start + length])

    def put(self, i, j, data):
        self.index[i, j] = len(self.body), len(data)
        self.body += data

    def save(self):
        self.path.write_bytes(self.body + codec.with_checksum(self.index.tobytes()))


@pytest.fixture
def shard():
    distrib.check(build_shared(RECIPE, "s", 81, 5))
    return Shard("s", 0, 1)


def assert_refuted():
    assert cli("info", "s", "--json").json["report"] is None
    for exact in (False, True):
        assert not assert_checked_as_plain("s", exact=exact)["orthogonal"]
    assert "1 of the 4 shards" in distrib.check("s").notes[0]


def test_a_bit_flipped_in_a_shared_chunk_is_damage(shard):
    shard.body[int(shard.index[2, 2, 0]) + 40] ^= 1
    shard.save()
    assert "block matrix/c/0/1" in cli("check", "s", status=3).err


def test_an_index_entry_that_names_another_chunk(shard):
    shard.index[4, 4] = next(x for x in shard.index.reshape(-1, 2) if x[0] != shard.index[4, 4, 0])
    shard.save()
    assert_refuted()


@pytest.mark.parametrize("change", [(1, -1), (0, -1), (0, 4), (4, 0)])
def test_ranges_that_overlap_in_part_are_damage(shard, change):
    shard.index[4, 4] = shard.index[4, 4].astype(int) + change
    shard.save()
    assert "rows 324:405, columns 729:810" in cli("check", "s", status=3).err


def test_a_chunk_that_the_index_lacks_is_damage(shard):
    shard.index[1, 2] = 2**64 - 1
    shard.save()
    assert "(rows 81:162, columns 567:648) is missing" in cli("check", "s", status=3).err


def with_the_same_checksum(chunk):
    """Two frames of one length and one CRC: of a chunk's values, and of some that differ.

    A CRC is linear, so among any 33 changes some together leave it as it is.
    """

    def frame(changes):
        flips = [2 * (changes >> k & 1) for k in range(33)]
        changed = chunk ^ np.pad(flips, (0, len(chunk) - 33)).astype(np.uint8)
        return blosc.compress(changed, b"lz4", 0, blosc.NOSHUFFLE)

    basis = {}  # by its highest bit: a difference of checksums, and the changes that give it
    for k in range(33):
        changes = 1 << k
        difference = google_crc32c.value(frame(changes)) ^ google_crc32c.value(frame(0))
        while difference.bit_length() in basis:
            other, its_changes = basis[difference.bit_length()]
            difference, changes = difference ^ other, changes ^ its_changes
        if not difference:
            return codec.with_checksum(frame(0)), codec.with_checksum(frame(changes))
        basis[difference.bit_length()] = difference, changes
    raise AssertionError


def test_two_chunks_with_one_checksum_are_told_apart(shard):
    chunk = np.frombuffer(blosc.decompress(shard.chunk(4, 4)[: -codec.CHECKSUM]), np.uint8)
    right, wrong = with_the_same_checksum(chunk)
    assert (len(right), right[-codec.CHECKSUM :]) == (len(wrong), wrong[-codec.CHECKSUM :])
    *alike, last = np.argwhere((shard.index == shard.index[4, 4]).all(axis=-1))
    assert alike
    for place in alike:
        shard.put(*place, right)
    shard.put(*last, wrong)
    shard.save()
    assert_refuted()


@pytest.mark.usefixtures("shard")
def test_one_entry_edited_by_zarr():
    before = distrib.check("s").entries_read
    zarr.open_array("s/matrix")[100, 700] ^= 2
    assert (codes.UNITS[values("s")] != dense(RECIPE)).sum() == 1
    assert_refuted()
    assert before < distrib.check("s").entries_read <= 2 * before + 81**2


@pytest.mark.usefixtures("shard")
def test_a_value_outside_the_legend_is_damage():
    zarr.open_array("s/matrix")[100, 700] = 9
    assert "invalid code 9 at (100, 700)" in cli("check", "s", status=3).err
