"""The library, and the commands that look at a matrix."""

import io

import matplotlib.image
import numpy as np
import pytest
import reference
import zarr
from helpers import DATA, cli, shards
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from scipy.sparse.linalg import aslinearoperator, lsqr

import distrib
from distrib._families import WORDS, find
from distrib._stores.shards import StoredArray

H = reference.regular(3, 1)
AXIS = st.one_of(
    st.integers(-90, 89),
    st.slices(90),
    st.lists(st.integers(-90, 89), min_size=3, max_size=3),
    hnp.arrays(int, (2, 1), elements=st.integers(0, 89)),
)


@given(
    st.tuples(AXIS, AXIS)
    | AXIS
    | st.tuples(st.just(...), AXIS)
    | hnp.arrays(bool, 90)
    | st.just(...)
)
def test_indexing_is_numpys(key):
    matrix = distrib.regular(3, 1)
    matrix._term.node.tile = 16
    found = matrix[key]
    assert type(found) is type(H[key])
    np.testing.assert_array_equal(found, H[key], strict=True)


@pytest.mark.parametrize(
    "key", [90, (0, -91), (1, 2, 3), 1.5, "a", [0, 90], ([1, 2], [1, 2, 3]), 10**30]
)
def test_bad_indices(key):
    with pytest.raises(IndexError):
        distrib.regular(3, 1)[key]


def test_indexing_reads_only_the_chunks_that_it_needs(monkeypatch):
    stored, read, frame = distrib.build("regular(3, 1)", "s", chunk=10), [], StoredArray._frame
    monkeypatch.setattr(StoredArray, "_frame", lambda *args: read.append(args[2:]) or frame(*args))
    for key, chunks in [
        ((slice(12, 25), 33), 2),
        (([1, 85], [2, 77]), 2),
        ((slice(None, None, 40), 0), 3),
    ]:
        read.clear()
        np.testing.assert_array_equal(stored[key], H[key])
        assert len(read) == chunks


def test_what_cannot_be_an_array_says_why():
    with pytest.raises(distrib.InputError, match="to_dask"):
        np.asarray(distrib.regular(3, 6))
    with pytest.raises(distrib.InputError, match=r"evaluate\(m, a=1, b=1\)"):
        np.asarray(distrib.cod(3, 0))
    with pytest.raises(distrib.InputError, match="chunks="):
        distrib.regular(3, 15).to_dask()
    with pytest.raises(distrib.InputError, match="90 numbers"):
        distrib.regular(3, 1) @ np.ones(89)


def test_real_entries_do_not_wrap():
    h = np.asarray(distrib.sylvester(8))
    np.testing.assert_array_equal(h @ h.T, 256 * np.eye(256))


def test_products_use_the_structure():
    matrix = distrib.regular(3, 5)  # 3.5e11 entries: visiting them would take minutes
    x = np.random.default_rng(0).integers(-9, 9, matrix.order)
    y = matrix @ x
    for row in (0, 314_159):
        assert y[row] == matrix[row] @ x
    np.testing.assert_array_equal(matrix.rmatvec(y), matrix.order * x)


def test_products_of_large_integers_are_exact():
    x = np.random.default_rng(0).integers(-(2**54), 2**54, 244)
    np.testing.assert_array_equal(
        distrib.paley1(243) @ x, reference.paley1(243).astype(int) @ x, strict=True
    )


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("columns", [1, 7])
def test_linear_operator_and_dask(stored, columns):
    matrix = distrib.build("regular(3, 2)", "s", chunk=300) if stored else distrib.regular(3, 2)
    h, x = reference.regular(3, 2), np.random.default_rng(0).normal(size=(810, columns))
    operator = aslinearoperator(matrix)
    np.testing.assert_allclose(operator @ x, h @ x)
    np.testing.assert_allclose(operator.H @ x, h.conj().T @ x)
    np.testing.assert_allclose(lsqr(operator, h @ x[:, 0])[0], x[:, 0])
    np.testing.assert_array_equal(matrix.to_dask(256)[100:700].compute(), h[100:700])
    np.testing.assert_array_equal(matrix.T, h.T)


def test_repr_and_the_public_names():
    assert (
        repr(distrib.build("cod(3, 0)", "s"))
        == "<distrib.Matrix cod(3, 0): order 10, quaternary in the variables a, b, in s>"
    )
    assert set(WORDS) < set(distrib.__all__)
    assert all(getattr(distrib, name).__doc__ for name in distrib.__all__)


def test_info_reads_no_entries():
    distrib.check(distrib.build("regular(3, 1)", "s"))
    shards("s")[0].write_bytes(bytes(shards("s")[0].stat().st_size))
    info = cli("info", "s", "--json").json
    assert (info["order"], info["report"]["ok"]) == (90, True)
    assert "last check" in cli("info", "s").out
    np.save("x.npy", np.full((3, 3), 7))
    assert "int64 array" in cli("info", "x.npy").out
    assert "2,058,911,320,946,490" in cli("info", "regular(3, 15)").out


def test_show_is_in_the_papers_notation():
    path = DATA / "appendix" / "order26_S.txt"
    assert cli("show", path).out == path.read_text()
    assert cli("show", "cod4(1)", "--rows", "0:2").out == " a -b jc jd\n b  a jd ic\n"
    assert len(cli("show", "regular(3, 15)", "--rows", "-3:").out.split()) == 3 * 32


@pytest.mark.parametrize(
    "arguments",
    [
        ["skew_regular(3)"],
        ["regular(3, 15)", "--rows", "0:900", "--columns", "-900:"],
        ["regular(3, 4)"],
    ],
)
def test_plot_shows_the_four_units(arguments):
    cli("plot", arguments[0], "p.png", *arguments[1:])
    with open("p.png", "rb") as file:
        pixels = (255 * matplotlib.image.imread(io.BytesIO(file.read()))[..., :3]).round()
    for colour in ["F0E442", "D55E00", "0072B2", "56B4E9"]:
        assert (pixels == list(bytes.fromhex(colour))).all(axis=2).mean() > 0.02
    assert "exists" in cli("plot", arguments[0], "p.png", status=2).err


@pytest.mark.parametrize("dtype", ["i1", "u1", ">i4", "f2", "f8", "c8", "c16", "?"])
@pytest.mark.parametrize("container", ["npy", "fortran", 2, 3])
def test_plain_arrays(dtype, container):
    wanted = H if dtype[0] == "c" else reference.paley1(43)
    values = (wanted > 0 if dtype in ("u1", "?") else wanted).astype(dtype)
    if isinstance(container, int):
        zarr.create_array(name := "x.zarr", data=values, chunks=(20, 7), zarr_format=container)
    else:
        np.save(name := "x.npy", np.asfortranarray(values) if container == "fortran" else values)
    np.testing.assert_array_equal(distrib.open(name)[3:, 5:], wanted[3:, 5:])
    report = cli("check", name, "--json").json
    assert ("1 → +1 and 0 → -1" in str(report["readings"])) == (dtype in ("u1", "?"))


def test_a_plain_array_is_checked_on_workers():
    np.save("x.npy", np.exp(0.5j * np.pi * np.angle(H) / (np.pi / 2)))
    assert distrib.check("x.npy", exact=True, workers=1).row_sums == {9 - 3j: 90}


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (np.ones((3, 4)), "square"),
        (np.ones(4), "square"),
        ([[1, 1], [1, 0.5]], r"\(1, 1\): 0.5"),
        ([[1, np.nan], [1, -1]], "nan"),
        ([[1, 1], [1, -1.001]], "-1.001"),
        ([[1, 1], [1, 255]], "255"),
        ([[1, 257], [1, -1]], "257"),
        ([[1, 1j], [1 + 1j, 1]], r"\(1, 0\)"),
        ([[1, 2], [1, -1]], r"\(0, 1\)"),
        ([[0, 1], [2, 0]], "--entries exponents"),
        ([["a", "b"], ["c", "d"]], "numbers are needed"),
    ],
)
def test_arrays_that_are_not_matrices(values, words):
    np.save("x.npy", values)
    with pytest.raises(distrib.InputError, match=words):
        distrib.check("x.npy")


def test_list_gives_examples_that_work():
    for word in cli("list", "--json").objects:
        assert not distrib.check(word["example"]).false_claims
    assert "skew_regular(p)" in cli("list").out


@pytest.mark.parametrize("order", [1, 2, 52, 100, 344, 1040, 1200, 3584, 29568])
def test_find_gives_real_matrices_by_excess(order):
    found = cli("find", order, "--real", "--json").objects
    excesses = [each["excess"]["re"] for each in found]
    assert excesses == sorted(excesses, reverse=True)
    for each in (found[0], found[-1]):
        report = distrib.check(each["recipe"])
        assert (report.ok, report.real, report.order, report.excess) == (
            True,
            True,
            order,
            each["excess"]["re"],
        )


@pytest.mark.parametrize(
    "wanted",
    [
        {"skew": True},
        {"regular": True},
        {"real": True, "regular": True},
        {"real": True, "skew": True},
        {},
    ],
)
def test_all_that_find_gives_is_as_asked(wanted):
    found = {order: distrib.find(order, **wanted) for order in range(1, 105)}
    assert sum(map(bool, found.values())) >= 4
    for order, matrices in found.items():
        assert not (matrices and find.obstruction(order, find.Wanted(**wanted)))
        for matrix in matrices[:2] + matrices[-1:]:
            report = distrib.check(matrix)
            assert (report.ok, report.order, report.weight) == (True, order, order)
            assert all(getattr(report, name) for name in wanted)


def test_find_backtracks_and_reaches_large_orders():
    assert any(m.recipe.startswith("kron(") for m in distrib.find(1200, real=True))
    for order in (10**12, 963_761_198_400):
        assert distrib.find(order)[0].order == order


def test_find_tells_impossible_from_unknown():
    impossible, unknown = (cli("find", n, "--real", status=1).out for n in (6, 668))
    assert "cannot exist" in impossible
    assert "4 and 8" in impossible
    assert "no construction here" in unknown
    assert "664 and 672" in unknown
    assert cli("find", 12, "--regular", "--json", status=1).json["nearest"] == [10, 16]


def test_an_array_in_memory_means_its_numbers():
    assert distrib.check(np.eye(4)).weight == 1
    assert distrib.check(reference.paley1(3) > 0).weight == 4
