"""Data that changes while its matrix is open: every answer is about the new data, or refused."""

import os
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import reference
import safetensors.numpy
import zarr
from helpers import cli, snapshot
from hypothesis import example, given, settings
from hypothesis import strategies as st

import distrib
from distrib._recipes.term import Term
from distrib._stores.on_file import snapshots_of
from distrib._stores.snapshot import OtherDataError

GOOD = np.real(reference.paley1(11)).astype(np.int8)
BAD = GOOD.copy()
BAD[3, 4] *= -1
CHANGED = "has changed while it was open"


def npy(entries):
    np.save("h.npy", entries)
    return "h.npy"


def tensors(entries):
    safetensors.numpy.save_file({"h": entries}, "h.safetensors")
    return "h.safetensors"


def plain_zarr(entries):
    if not os.path.exists("plain"):
        zarr.create_array("plain", shape=entries.shape, dtype="int8", chunks=(6, 6))
    array = zarr.open_array("plain")
    array.resize(entries.shape)
    array[...] = entries
    return "plain"


def store(entries):
    if not os.path.exists("store"):
        distrib.build("paley1(11)", "store", chunk=6)
    zarr.open_array("store/matrix")[...] = entries
    return "store"


def text(entries):
    np.savetxt("h.csv", entries, "%d", ",")
    return "h.csv"


def npz(entries):
    np.savez("h.npz", h=entries)
    return "h.npz"


ON_FILE = [npy, tensors, plain_zarr, store]
READ_WHOLE = [text, npz]
S2 = np.real(reference.sylvester(2))
# Each operation, and what it does to an array.
OPERATIONS = {
    "itself": (lambda m: m, lambda x: x),
    "outer": (lambda m: distrib.kron(m, distrib.sylvester(2)), lambda x: np.kron(x, S2)),
    "inner": (lambda m: distrib.kron(distrib.sylvester(2), m), lambda x: np.kron(S2, x)),
    "to_real": (distrib.to_real, reference.to_real),
    "transpose": (lambda m: m.T, lambda x: x.T),
    "negate": (lambda m: -m, lambda x: -x),
    "normalize": (distrib.normalize, lambda x: x * x[0] * x[:, :1] * x[0, 0]),
}


def exported(m):
    distrib.export(m, "out.npy", overwrite=True)
    return np.load("out.npy")


def built(m):
    return np.asarray(distrib.build(m, "out.zarr", overwrite=True))


# Each way to get all the entries.
USES = {
    "index": lambda m: m[:, :],
    "astype": lambda m: m.astype(np.int8),
    "product": lambda m: m @ np.eye(m.order),
    "from the left": lambda m: np.eye(m.order) @ m,
    "transform": lambda m: m.transform(np.eye(m.order)).T,
    "adjoint": lambda m: m.rmatvec(np.eye(m.order)).T,
    "dask": lambda m: m.to_dask().compute(scheduler="sync"),
    "export": exported,
    "build": built,
}


@settings(max_examples=100)
@given(
    st.sampled_from(ON_FILE),
    st.lists(st.sampled_from(list(OPERATIONS)), min_size=1, max_size=2),
    st.sampled_from(list(USES)),
    st.sampled_from(list(USES)),
)
@example(npy, ["outer"], "index", "build")
@example(store, ["to_real"], "transform", "transform")
def test_every_use_follows_an_edit(write, names, first, second):
    m = distrib.open(write(GOOD))
    before, after = GOOD, BAD
    for name in names:
        lazy, dense = OPERATIONS[name]
        m, before, after = lazy(m), dense(before), dense(after)
    np.testing.assert_allclose(USES[first](m), before, atol=1e-9)
    write(BAD)
    np.testing.assert_allclose(USES[second](m), after, atol=1e-9)


@pytest.mark.parametrize("write", ON_FILE)
@pytest.mark.parametrize("name", ["outer", "inner", "to_real"])
def test_a_verdict_follows_an_edit_both_ways(write, name):
    m = OPERATIONS[name][0](distrib.open(write(GOOD)))
    assert distrib.check(m, exact=True).orthogonal
    write(BAD)
    assert not distrib.check(m, exact=True).orthogonal
    assert "Hadamard" not in distrib.maximize(m, time=0.01).kind
    write(GOOD)
    assert distrib.check(m).orthogonal


def test_workers_follow_an_edit():
    m = distrib.kron(distrib.open(npy(GOOD)), distrib.sylvester(2))
    assert distrib.check(m).orthogonal
    npy(BAD)
    assert not distrib.check(m, exact=True, workers=1).orthogonal


def test_a_store_is_sealed_for_the_entries_that_it_holds():
    m = distrib.kron(distrib.open(npy(GOOD)), distrib.sylvester(2))
    m[:, :]
    npy(BAD)
    distrib.build(m, "s")
    rebuilt = cli("build", m.recipe, "s", "--json").json
    assert rebuilt["shards_written"] == 0
    np.testing.assert_array_equal(distrib.open("s")[:, :], np.kron(BAD, S2))


def test_an_edit_through_a_memory_map_reaches_the_verdict():
    mapped = np.load(npy(GOOD), mmap_mode="r+")
    mapped[3, 4] = mapped[3, 4]  # a page that is already dirty changes no time of the file
    m = distrib.kron(distrib.open("h.npy"), distrib.sylvester(2))
    assert distrib.check(m).orthogonal
    mapped[3, 4] *= -1
    assert not distrib.check(m).orthogonal


@pytest.mark.parametrize("write", [npy, tensors, plain_zarr, *READ_WHOLE])
@pytest.mark.parametrize("order", [8, 16])
def test_another_order_is_refused(write, order):
    m = distrib.open(write(GOOD))
    m[:, :]
    write(np.asarray(distrib.hadamard(order), np.int8))
    for use in [distrib.check, distrib.maximize, *USES.values()]:
        with pytest.raises(distrib.IncompleteError, match=f"{CHANGED}.* Open it again"):
            use(m)


@pytest.mark.parametrize("write", READ_WHOLE)
def test_a_file_that_was_read_whole_is_refused_once_it_holds_other_entries(write):
    m = distrib.kron(distrib.open(write(GOOD)), distrib.sylvester(1))
    write(GOOD)
    assert distrib.check(m).orthogonal
    name = write(BAD)
    with pytest.raises(distrib.IncompleteError, match=CHANGED):
        distrib.check(m)
    os.remove(name)  # as a temporary file would be
    assert distrib.check(m).orthogonal


@pytest.mark.parametrize("write", ON_FILE)
def test_entries_whose_file_has_gone_are_refused(write):
    name = write(GOOD)
    m = distrib.kron(distrib.open(name), distrib.sylvester(1))
    m[:, :]
    os.rename(name, "elsewhere")
    with pytest.raises(distrib.IncompleteError, match=CHANGED):
        m[0, 0]


def test_a_link_is_followed_to_its_new_file():
    np.save("good.npy", GOOD)
    np.save("bad.npy", BAD)
    os.symlink("good.npy", "latest.npy")
    m = distrib.open("latest.npy")
    assert distrib.check(m).orthogonal
    os.remove("latest.npy")
    os.symlink("bad.npy", "latest.npy")
    assert not distrib.check(m).orthogonal


def test_a_change_of_folder_is_no_change_of_file(monkeypatch):
    m = distrib.kron(distrib.open(npy(GOOD)), distrib.sylvester(1))
    npy(BAD)
    os.mkdir("other")
    monkeypatch.chdir("other")
    npy(GOOD)
    assert not distrib.check(m).orthogonal


def test_two_files_of_one_name_are_both_watched(monkeypatch):
    first = distrib.open(text(GOOD))
    os.mkdir("other")
    monkeypatch.chdir("other")
    m = distrib.kron(first, distrib.open(text(GOOD)))
    text(BAD)
    with pytest.raises(distrib.IncompleteError, match=CHANGED):
        distrib.check(m)


def test_a_file_that_comes_back_with_other_entries_is_refused():
    m = distrib.open(text(GOOD))
    os.remove("h.csv")
    assert m[3, 4] == GOOD[3, 4]
    text(BAD)
    with pytest.raises(distrib.IncompleteError, match=CHANGED):
        m[3, 4]


def test_saving_a_report_is_no_edit():
    m = distrib.build("paley1(11)", "s")
    lazy = m.to_dask()
    assert distrib.check(m).ok
    np.testing.assert_array_equal(lazy.compute(), GOOD)
    assert m.report["ok"]


@pytest.mark.parametrize("write", ON_FILE)
def test_a_dask_array_never_mixes_two_states(write):
    lazy = distrib.open(write(GOOD)).to_dask(6)
    write(BAD)
    with pytest.raises(distrib.IncompleteError, match=CHANGED):
        lazy.compute(scheduler="sync")


def test_an_inverse_is_not_known_after_an_edit():
    m = distrib.open(store(GOOD)).T
    m.transform(np.ones(12), inverse=True)
    store(BAD)
    with pytest.raises(distrib.InputError, match="is not orthogonal"):
        m.transform(np.ones(12), inverse=True)


@pytest.mark.parametrize("write", ON_FILE)
def test_a_pickle_follows_an_edit(write):
    pickled = pickle.dumps(distrib.kron(distrib.open(write(GOOD)), distrib.sylvester(2)))
    write(BAD)
    np.testing.assert_array_equal(pickle.loads(pickled)[:, :], np.kron(BAD, S2))


def lead_to(folder):
    """Change where the chunks lie, without touching the array's own folder."""
    os.symlink(folder, "next")
    os.replace("next", "scratch")


@pytest.mark.parametrize(("write", "array"), [(store, "store/matrix"), (plain_zarr, "plain")])
def test_a_worker_notices_other_files_below_an_array_as_it_reads_them(write, array):
    name = write(GOOD)
    os.rename(f"{array}/c", "drivers")
    shutil.copytree("drivers", "copy")
    lead_to("drivers")
    os.symlink(os.path.abspath("scratch"), f"{array}/c")
    on_worker = pickle.loads(pickle.dumps(distrib.open(name)._term.node))
    for each in snapshots_of(on_worker):
        each.confirm()
    lead_to("copy")
    with pytest.raises(OtherDataError):
        on_worker.whole()


@pytest.mark.parametrize("later", ["newer(11)", "paley1(11, newer=True)", "paley1(11) | 2"])
def test_a_store_of_an_unknown_recipe_is_measured_without_claims(later, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Term, "call", later)
        distrib.build("paley1(11)", "s")
    before = snapshot("s/matrix")
    report = cli("check", "s", "--json").json
    assert (report["orthogonal"], report["claims"]) == (True, {})
    for notes in (
        report["notes"],
        cli("info", "s", "--json").json["notes"],
        [cli("info", "s").out],
    ):
        assert any("does not know its recipe" in note for note in notes)
    assert distrib.check('kron(file("s"), sylvester(1))').orthogonal
    assert distrib.check(distrib.build('transpose(file("s"))', "t")).orthogonal
    assert snapshot("s/matrix") == before
    Path("s/matrix/c/0/0").unlink()
    cli("check", "s", status=3)
