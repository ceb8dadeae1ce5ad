"""Arrays at the edges of what a matrix takes: each gives the right numbers, or is refused."""

import shutil
import tracemalloc
from fractions import Fraction

import dask.array
import ml_dtypes
import numpy as np
import pytest
import reference
import zarr
from helpers import cli

import distrib

RECIPES = ["sylvester(2)", "sylvester(6)", "paley1(11)", "paley1(331)", "regular(3, 1)", "walsh(5)"]


@pytest.mark.parametrize("values", [reference.sylvester(2) / 2, reference.sylvester(2) > 0])
@pytest.mark.parametrize(
    "use", [np.asarray, lambda m: m @ np.ones(4), lambda m: (-m.T).transform([1, 2, 3, 4])]
)
def test_entries_that_are_not_as_written_warn_when_they_are_used(values, use):
    np.save("u.npy", values)
    with pytest.warns(UserWarning, match="u.npy.* with (entries divided|0/1)") as caught:
        use(distrib.open("u.npy"))
    assert caught[0].filename == __file__ or use is np.asarray
    assert cli("export", "u.npy", "h.csv").err.startswith("note: ")


@pytest.mark.parametrize("recipe", RECIPES)
@pytest.mark.parametrize("last", [1, 2, 3, 5, 16])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_a_nan_stays_in_its_vector(recipe, last, bad):
    matrix = distrib.open(recipe)
    x = np.ones((3, matrix.order, last))
    wanted = matrix.transform(x, 1)
    x[1, 0, 0] = bad
    with np.errstate(invalid="ignore"):
        found = matrix.transform(x, 1)
    assert not np.isfinite(found[1, :, 0]).any()
    found[1, :, 0] = wanted[1, :, 0]
    np.testing.assert_allclose(found, wanted, atol=1e-9)


@pytest.mark.parametrize("count", [2, 3, 10, 200])
@pytest.mark.parametrize("block", ["sylvester(1)", "paley1(3)", "skew_regular(3)", "walsh(4)"])
@pytest.mark.parametrize("form", ["{}", "randomize({}, 1)", "negate(transpose({}))"])
def test_a_nan_stays_in_its_block(count, block, form):
    matrix = distrib.open(form.format(f"kron(identity({count}), {block})"))
    side = matrix.order // count
    x = np.arange(matrix.order, dtype=float)
    wanted = np.asarray(matrix) @ x
    x[0] = np.nan
    found = matrix.transform(x)
    assert np.isnan(found[:side]).all()
    np.testing.assert_allclose(found[side:], wanted[side:], atol=1e-9)


class Variable:
    """Like a variable of netCDF, which gives a masked array, or of xarray, which has labels."""

    def __init__(self, array, **labels):
        self.array, self.labels = array, labels

    def __array__(self, dtype=None, copy=None):
        return self.array

    def __getattr__(self, name):
        if name not in self.labels:
            raise AttributeError(name)
        return self.labels[name]


def test_a_label_called_device_is_no_device():
    x = Variable(np.ones(2), device="sensor 3")
    assert distrib.sylvester(1).transform(x).tolist() == [2, 0]
    x.device = "cuda:0"
    for given in (x, [x]):
        with pytest.raises(distrib.InputError, match="on the device cuda:0"):
            distrib.sylvester(1).transform(given)


def test_lists_of_huge_integers_are_not_rounded():
    h = distrib.sylvester(1)
    assert (h @ [2**53 + 1, np.uint64(0)]).tolist() == [2**53 + 1] * 2
    assert h.transform([np.uint64([2**53 + 1, 0]), [-1, 0]]).tolist() == [[2**53 + 1] * 2, [-1] * 2]
    assert (h @ [2**60, 0.5]).dtype == float
    for x in ([2**63 + 1, 1], [2**63, -1]):
        with pytest.raises(distrib.InputError, match="fit in int64"):
            h @ x


def test_an_unsigned_out_has_its_whole_range():
    h, x = distrib.sylvester(1), np.uint64([2**63 + 2, 1])
    assert h.transform(x, out=x).tolist() == [2**63 + 3, 2**63 + 1]
    for beyond in (x, np.uint64([1, 2]), np.uint8([1, 2])):
        with pytest.raises(distrib.InputError, match="does not fit in uint"):
            h.transform(beyond, out=beyond)


def test_masked_numbers_are_refused():
    h = distrib.sylvester(2)
    masked = np.ma.masked_equal(reference.sylvester(2), -1)
    lazy = dask.array.ma.masked_less(dask.array.ones((4, 4)), 2)
    for use in (distrib.check, h.transform, h.__matmul__):
        for x in (masked, list(masked), [list(masked)], lazy, Variable(masked), [Variable(masked)]):
            with pytest.raises(distrib.InputError, match="masked"):
                use(x)


@pytest.mark.parametrize("recipe", ["sylvester(2)", "paley1(331)"])
def test_unsigned_integers_are_exact_while_they_fit(recipe):
    matrix = distrib.open(recipe)
    x = np.zeros(matrix.order, np.uint64)
    x[:3] = 2**61 + 1, 2**60 + 3, 5
    wanted = (np.asarray(matrix).astype(object) @ x.astype(object)).tolist()
    assert matrix.transform(x).tolist() == (matrix @ x).tolist() == wanted
    for too_large in (x * np.uint64(4), x.astype(np.int64) * 3):
        with pytest.raises(distrib.InputError, match="does not fit in int64"):
            matrix.transform(too_large)


@pytest.mark.parametrize("recipe", [*RECIPES[:4], "walsh(5)", "randomize(hadamard(96), 1)", "s"])
def test_long_doubles_keep_their_precision(recipe):
    distrib.build("paley1(19)", "s")
    matrix = distrib.open(recipe)
    x = np.random.default_rng(0).integers(2**62, size=matrix.order).astype(np.longdouble)
    exact = np.asarray(matrix).T.astype(object) @ np.array([int(v) for v in x], object)
    found = matrix.transform(x, inverse=True)
    errors = [
        abs(Fraction(*y.as_integer_ratio()) * len(x) - z) for y, z in zip(found, exact, strict=True)
    ]
    assert found.dtype == np.longdouble
    assert max(errors) < 50 * float(np.finfo(np.longdouble).eps) * max(abs(exact))


def test_the_inverse_of_a_store_is_right_or_refused():
    x = np.arange(12.0)
    distrib.build("paley1(11)", "s")
    sound = distrib.open(shutil.copytree("s", "sound"))
    np.testing.assert_allclose(sound.T.transform(x @ sound, inverse=True), x, atol=1e-9)
    array = zarr.open_array("s/matrix", mode="r+")
    array[0, 1] = array[1, 0]
    distrib.build('kron(file("s"), sylvester(0))', "made_from_it")
    for is_checked in (False, True):
        for path in ("s", "made_from_it"):
            edited = distrib.open(path)
            assert not (is_checked and distrib.check(edited).orthogonal)
            for matrix in (edited, edited.T, -edited):
                with pytest.raises(distrib.InputError, match="orthogonal"):
                    matrix.transform(x, inverse=True)


@pytest.mark.parametrize("view", [lambda m: m, lambda m: -m.T, lambda m: distrib.kron(m, m)])
def test_an_edit_is_noticed_by_a_matrix_that_is_already_in_use(view):
    matrix = view(distrib.build("paley1(11)", "s"))
    x = np.arange(matrix.order, dtype=float)
    wanted = matrix.transform(x, inverse=True)
    array = zarr.open_array("s/matrix", mode="r+")
    sound = array[0, 1]
    array[0, 1] = array[1, 0]
    with pytest.raises(distrib.InputError, match="not orthogonal"):
        matrix.transform(x, inverse=True, normalize=True)
    array[0, 1] = sound
    np.testing.assert_allclose(matrix.transform(x, inverse=True), wanted)


def test_what_is_made_from_a_checked_store_has_an_inverse():
    own = distrib.build(reference.sylvester(2), "s")
    with pytest.raises(distrib.InputError, match="not known to be orthogonal"):
        own.T.transform(np.ones(4), inverse=True)
    distrib.check(own)
    for matrix in (-own.T, distrib.randomize(own, 1), distrib.kron(distrib.identity(2), own)):
        x = np.arange(matrix.order)
        np.testing.assert_allclose(matrix.transform(matrix @ x, inverse=True), x, atol=1e-9)
    with pytest.raises(distrib.InputError, match="not known to be orthogonal"):
        distrib.border(own).transform(np.ones(5), inverse=True)


def test_numpys_integers_work_wherever_integers_do():
    one, four = np.int8(1), np.uint8(4)
    assert distrib.find(np.int64(12)) == distrib.find(12)
    np.savez("two.npz", reference.sylvester(1), reference.sylvester(2))
    assert distrib.open("two.npz", pick=np.int64(2)).order == 4
    stored = distrib.build(distrib.sylvester(four), "s", chunk=np.uint8(8), memory=np.int64(10**9))
    assert distrib.maximize(stored, time=one, seed=four).to_json()["seed"] == 4
    distrib.export(stored, "m.csv", rows=slice(four), columns=slice(four))
    assert distrib.open("m.csv").order == 4
    for chunks in (np.uint8(200), (np.uint8(200), np.int8(100))):
        assert distrib.sylvester(9).to_dask(chunks).chunks[0] == (200, 200, 112)
    excess = distrib.check(distrib.skew_regular(3), seed=one).excess
    assert np.angle(excess) == np.angle(10 - 30j)
    assert (excess ** np.int64(40)).re == (excess**40).re


def test_a_huge_wanted_sum_is_passed_over_or_refused():
    assert distrib.find_switch("sylvester(2)", [0, 4, 10**9 - 2, np.int8(-128)]).found
    for huge in (10**400, np.int64(-(2**63)), distrib.check("sylvester(2)").excess ** 900):
        with pytest.raises(distrib.InputError, match="is not a row sum"):
            distrib.find_switch("sylvester(2)", [0, huge])


@pytest.mark.parametrize("recipe", RECIPES)
def test_bfloat16_is_computed_in_single_precision(recipe):
    matrix = distrib.open(recipe)
    x = np.random.default_rng(0).normal(size=(5, matrix.order)).astype(ml_dtypes.bfloat16)
    single = matrix.transform(x.astype(np.float32), normalize=True)
    wanted = single if single.dtype.kind == "c" else single.astype(x.dtype)
    for given in (x, dask.array.from_array(x, (2, -1))):
        found = np.asarray(matrix.transform(given, normalize=True))
        assert found.dtype == wanted.dtype
        np.testing.assert_allclose(found.astype(complex), wanted.astype(complex), atol=2e-2)


class Tensor:
    """Another library's tensor, which offers only DLPack."""

    def __init__(self, array, device=(1, 0)):
        self.array, self.place = array, device

    def __dlpack__(self, **options):
        return self.array.__dlpack__(**options)

    def __dlpack_device__(self):
        return self.place


class BrainTensor(Tensor):
    """The same with bfloat16, whose type code NumPy neither writes nor reads."""

    def __dlpack__(self, **_):
        import ctypes

        capsule = self.array.view(np.uint16).__dlpack__()
        signature = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        start = signature(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, b"dltensor")
        ctypes.c_uint8.from_address(start + 20).value = 4
        return capsule


def test_tensors_go_in_through_dlpack():
    h, x = distrib.sylvester(2), np.float32([1, 2, 3, 4])
    assert h.transform(Tensor(x)).tolist() == [10, -2, -4, 0]
    found = h.transform(BrainTensor(x.astype(ml_dtypes.bfloat16)))
    assert (found.dtype.name, found.tolist()) == ("bfloat16", [10, -2, -4, 0])
    assert distrib.check(Tensor(reference.sylvester(2))).ok
    with pytest.raises(distrib.InputError, match=r"Tensor is on the device .* type 2"):
        h.transform(Tensor(x, (2, 0)))


@pytest.mark.parametrize("recipe", [*RECIPES, "hadamard(92)", "randomize(hadamard(96), 1)"])
@pytest.mark.parametrize("dtype", ["f2", "f4", "c16", "i8", "i4"])
@pytest.mark.parametrize("layout", ["C", "F", "strided", "shifted"])
def test_out_may_be_the_input(recipe, dtype, layout):
    matrix = distrib.open(recipe)
    numbers = np.random.default_rng(0).integers(-3, 4, (7, 2 * matrix.order)).astype(dtype)
    x = numbers[:6, ::2] if layout == "strided" else numbers[:6, : matrix.order]
    x = np.array(x, order=layout) if layout in "CF" else x
    out = numbers[1:, 1 : matrix.order + 1] if layout == "shifted" else x
    wanted = x.astype(complex) @ np.asarray(matrix).T
    if matrix.dtype.kind == "c" and dtype != "c16":
        with pytest.raises(distrib.InputError, match="cannot hold"):
            matrix.transform(x, out=out)
    else:
        assert matrix.transform(x, out=out) is out
        np.testing.assert_allclose(out, wanted, atol=1e-3)


@pytest.mark.parametrize("dtype", ["f4", "i8", ml_dtypes.bfloat16])
def test_in_place_needs_no_second_copy(dtype):
    matrix, x = distrib.hadamard(768), np.ones((2**14, 768), dtype)
    matrix.transform(x[:3000])
    tracemalloc.start()
    matrix.transform(x, out=x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 4


def test_an_out_that_cannot_take_the_product_is_left_alone():
    h, x = distrib.sylvester(2), np.int8([100, 100, 1, 1])
    for out, words in [(x, "does not fit in int8"), (np.zeros(5), "shape"), ([0] * 4, "list")]:
        with pytest.raises(distrib.InputError, match=words):
            h.transform(x, out=out)
    assert x.tolist() == [100, 100, 1, 1]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", "hadamard(12, skew=true)"], "Did you mean hadamard(12, skew=True)?"),
        (["check", "hadamard(1,024)"], "Did you mean hadamard(1024)?"),
        (["check", "kron(hadamard(1,200), sylvester(1))"], "kron(hadamard(1200), sylvester(1))?"),
        (["check", "668"], "'hadamard(668)'"),
        (["build", "sylvester(2)", "h.npy"], "`distrib export`"),
        (["check", "hadamard(226, True, False, True)"], "find 226 --regular --skew`"),
        (["check", "hadamard(150)"], "next order with one is 152"),
        (["check", "hadamard(2396)"], "kron(identity(599), hadamard(4))"),
    ],
)
def test_a_slip_gets_its_correction(arguments, words):
    assert words in cli(*arguments, status=2).err


def test_a_slip_in_python_gets_its_correction():
    with pytest.raises(distrib.InputError, match=r"hadamard\(668\)"):
        distrib.check(668)
    with pytest.raises(distrib.InputError, match="This list gives no array"):
        distrib.open([[1, 1], [1]])
