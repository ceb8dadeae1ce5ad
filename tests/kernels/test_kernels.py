"""Each kernel against plain NumPy. `make test` also runs this file on other CPU targets."""

import itertools

import numpy as np
import pytest
import reference
from hypothesis import given
from hypothesis import strategies as st
from numcodecs import Blosc

from distrib import _kernels as kernels
from distrib._compute.check import exact
from distrib._engine import graph
from distrib._kernels.simd import cpu_has
from distrib._matrices import codes
from distrib._matrices.node import Dense
from distrib._searches.maximize.exhaustive import Exhaustive
from distrib._searches.maximize.tabu import Tabu
from distrib._stores import codec

SEEDS = st.integers(0, 2**32)
ALPHABETS = {"signs": [0, 2], "units": [0, 1, 2, 3], "masked": list(codes.VALID)}


def random_codes(rng, shape, alphabet=codes.VALID):
    return rng.choice(alphabet, shape).astype(np.uint8)


@given(SEEDS, st.integers(1, 300))
def test_recode_and_scale(seed, width):
    rng = np.random.default_rng(seed)
    source, table = rng.integers(0, 256, (3, width), np.uint8), rng.integers(0, 256, 32, np.uint8)
    out = np.zeros_like(source)
    top = kernels.blocks.recode(out, source, table, 1)
    np.testing.assert_array_equal(out, table[np.minimum(source + 1, 31)])
    assert top == out.max()

    tile, rows, columns = (
        random_codes(rng, (3, width)),
        *(random_codes(rng, n, range(4)) for n in (3, width)),
    )
    wanted = [
        [codes.turn(int(tile[i, j]), int(rows[i] + columns[j])) for j in range(width)]
        for i in range(3)
    ]
    kernels.blocks.scale(tile, rows, columns)
    np.testing.assert_array_equal(tile, wanted)


@given(SEEDS, st.sampled_from([1, 2, 4]), st.integers(1, 300))
def test_pick(seed, side, width):
    rng = np.random.default_rng(seed)
    tiles = random_codes(rng, (2, 3, 6, 304 // side), range(24))
    rows, columns = random_codes(rng, 3, range(2)), random_codes(rng, width, range(3))
    row, column = rng.integers(0, side, 2).tolist()
    enlarged = tiles.repeat(side, axis=2).repeat(side, axis=3)[:, :, row:, column:]
    wanted = [[enlarged[k, m, i, j] for j, m in enumerate(columns)] for i, k in enumerate(rows)]
    for function in (kernels.blocks.pick, kernels.blocks.pick.fallback):
        out = np.zeros((3, width), np.uint8)
        function(out, tiles, rows, columns, side, row, column)
        np.testing.assert_array_equal(out, wanted)


@given(SEEDS, st.sampled_from([2, 2, 3, 4, 10, 16, 17, 32, 33, 64, 65, 200]))
def test_expand_writes_its_window_and_nothing_else(seed, size):
    rng = np.random.default_rng(seed)
    outer, blocks = (random_codes(rng, x, range(24)) for x in [(3, 600 // size), (24, size, size)])
    whole = blocks[outer].transpose(0, 2, 1, 3).reshape(3 * size, -1)
    row, column = rng.integers(0, size, 2)
    height, width = (
        rng.integers(1, len(whole) - row + 1),
        rng.integers(1, whole.shape[1] - column + 1),
    )
    frame = np.full((height + 2, width + 200), 99, np.uint8)
    wanted = frame.copy()
    wanted[1:-1, 100:-100] = whole[row : row + height, column : column + width]
    if size == 2:
        pairs = np.ascontiguousarray(np.pad(blocks, ((0, 8), (0, 0), (0, 0))).transpose(1, 2, 0))
        kernels.blocks.expand_pairs(frame[1:-1, 100:-100], outer, pairs, row, column)
    else:
        table = np.append(blocks, np.zeros(64, np.uint8))
        kernels.blocks.expand(frame[1:-1, 100:-100], outer, table, size, row, column)
    np.testing.assert_array_equal(frame, wanted)
    table, wanted[1:-1, 100:-100] = (
        np.append(blocks, np.zeros(64, np.uint8)),
        codes.CONJUGATE[wanted[1:-1, 100:-100]],
    )
    kernels.blocks.expand_as(
        frame[1:-1, 100:-100], outer, table, size, row, column, codes.CONJUGATE
    )
    np.testing.assert_array_equal(frame, wanted)


def summed(name, tile, probes, symbol):
    height, width = tile.shape
    padded = np.pad(tile, ((0, 0), (0, 64)), constant_values=4 * (name not in ("signs", "units")))
    sums = [np.zeros(shape, np.int64) for shape in [(height, 2), (width, 2), (width, 4)]]
    return getattr(kernels.tile_sums, name)(padded[:, :width], probes, symbol // 4, *sums), *sums


@pytest.mark.parametrize("name", [*ALPHABETS, "sparse", "merged"])
@given(SEEDS, st.integers(1, 40) | st.integers(1000, 2100), st.integers(1, 200), st.booleans())
def test_tile_sums(name, seed, height, width, extreme):
    rng = np.random.default_rng(seed)
    symbol = int(rng.choice([0, 8, 20, 168])) if name not in ("signs", "units") else 0
    tile, probes = (
        random_codes(rng, (height, width), ALPHABETS.get(name, ALPHABETS["masked"])),
        rng.integers(-(2**40), 2**40, (height, 2)),
    )
    if extreme:  # the largest sums that can occur
        tile[:], probes[:] = tile[0], -(2**40)
    values = codes.valuation({symbol: 1})[tile]
    wanted = np.count_nonzero(values)
    values = 1j ** (tile % 4) if name == "merged" else values
    parts = np.stack([values.real, values.imag]).astype(np.int64)
    count, rows, columns, products = summed(name, tile, probes, symbol)
    assert count == wanted
    np.testing.assert_array_equal(rows.T, parts.sum(axis=2))
    np.testing.assert_array_equal(columns.T, parts.sum(axis=1))
    np.testing.assert_array_equal(products.T, [u @ part for u in probes.T for part in parts])


@pytest.mark.parametrize(
    ("name", "code"), [("signs", 1), ("signs", 4), ("units", 4), ("units", 200)]
)
def test_tile_sums_refuses_a_code_that_it_would_misread(name, code):
    tile = np.zeros((30, 70), np.uint8)
    tile[17, 69] = code
    assert summed(name, tile, np.ones((30, 2), np.int64), 0)[0] == -1


@given(SEEDS, st.integers(1, 300))
def test_products(seed, width):
    rng = np.random.default_rng(seed)
    tile, x = (
        random_codes(rng, (5, width + 8), range(5))[:, :width],
        rng.integers(-999, 999, (2, width)),
    )
    wanted, out, numbers = (
        codes.NUMBERS[tile] @ (x[0] + 1j * x[1]),
        np.zeros((2, 5), np.int64),
        np.zeros(5, complex),
    )
    kernels.products.integers(out, tile, np.pad(x, ((0, 0), (0, 8))))
    kernels.products.floats(numbers, tile, np.outer(x[0] + 1j * x[1], codes.NUMBERS))
    np.testing.assert_array_equal(out[0] + 1j * out[1], wanted)
    np.testing.assert_array_equal(numbers, wanted)


def exact_kernel(name):
    """Without byte shuffles the tables are never chosen, and take long to compile."""
    return getattr(kernels, name if cpu_has("avx2") else "gram").compare


ORTHOGONAL = [
    reference.paley1(67),
    reference.sylvester(7),
    reference.skew_regular(9),
    reference.regular(3, 1),
    reference.paley_conference(73),
    reference.cod(3, 1)["b"],
]


@pytest.mark.parametrize("kernel", ["gram", "gram_tables"])
@given(
    SEEDS,
    st.sampled_from(range(len(ORTHOGONAL))),
    st.integers(0, 2),
    st.integers(20, 130),
    st.integers(7, 130),
)
def test_popcounts_find_just_the_wrong_panels(kernel, seed, which, changes, height, tile):
    rng, x = np.random.default_rng(seed), ORTHOGONAL[which].astype(complex)
    weight = np.count_nonzero(x[0])
    for _ in range(changes):
        x[tuple(rng.integers(0, len(x), 2))] = rng.choice(np.unique(x))
    node = Dense((x[..., None] == codes.NUMBERS[:5]).argmax(axis=2))
    node.tile, wrong = tile, x @ x.conj().T != weight * np.eye(len(x))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(kernels.gram_tables, "fastest", lambda: exact_kernel(kernel))
        patch.setattr(exact, "_SLAB", 40)  # so that counts are carried between slabs
        panels, covered = exact.Panels(node, height), np.zeros_like(wrong)
        for task in graph.cut(range(panels.count), panels.count):
            ((left, right),) = panels.pairs(task)
            covered[np.ix_(left, right)] = True
            found = list(panels.compare(task, {codes.ONE: weight}))
            assert bool(found) == wrong[np.ix_(left, right)].any()
            assert all(wrong[i, j] for i, j, _ in found)
    assert (covered | covered.T).all()


@pytest.mark.parametrize("depth", [1, 2])
@pytest.mark.parametrize(
    ("height", "width", "words"), [(33, 600, 4), (1030, 513, 7), (40, 40, 1023)]
)
def test_tables_count_as_popcounts_do(depth, height, width, words):
    rng, shape = np.random.default_rng(words), (words, depth, 32)
    left, right = (rng.integers(-(2**63), 2**63, (-(-n // 32), *shape)) for n in (height, width))
    left[0], right[0] = -1, 0  # the largest counts
    found = np.zeros((2, len(left), len(right), 2048), np.int32)
    for carry, name in zip(found, ["gram", "gram_tables"], strict=True):
        for first in (1, 0):
            exact_kernel(name)(
                left, right, carry, np.array([height, width, words, 0, 0, 0, first, 0])
            )
    by_rows = found.reshape(2, len(left), len(right), 32, 64).swapaxes(2, 3)
    counts = by_rows.reshape(2, 32 * len(left), -1)[:, :height]  # the rest only fill a group
    assert counts[0].max() == 2 * 64 * words
    np.testing.assert_array_equal(*counts)


@pytest.mark.parametrize("side", [1, 7, 90, 256, 296, 300, 576, 1024])
@pytest.mark.parametrize("values", [(0, 1, 2, 3), (255, 1), (0,), range(256)])
def test_chunks_are_ordinary_blosc_frames(side, values):
    chunk = random_codes(np.random.default_rng(side), side * side, values)
    out, scratch = np.empty((2, chunk.size), np.uint8)
    frame = codec.without_checksum(codec.encode(chunk, scratch))
    assert Blosc().decode(frame) == chunk.tobytes()
    for shuffle, block in itertools.product(
        [Blosc.BITSHUFFLE, Blosc.NOSHUFFLE], [0, 70_000, 2**17]
    ):
        out[:] = 77
        assert codec.decode(Blosc("lz4", 5, shuffle, block).encode(chunk), out, scratch)
        np.testing.assert_array_equal(out, chunk)
    assert not codec.decode(frame[:-1], out, scratch)
    assert not codec.decode(frame, out[1:], scratch[1:])


@given(SEEDS, st.integers(1, 15), st.sampled_from([(0, 2), (0, 2, 4), (0, 0, 0, 0, 0, 2)]))
def test_searches_agree_with_brute_force(seed, order, alphabet):
    entries = random_codes(np.random.default_rng(seed), (order, order), alphabet)
    x = codes.NUMBERS.real.astype(int)[entries]
    best = reference.maximum_excess(x)
    for found in [Exhaustive(entries)(0), Tabu(entries, True, seed, best**2).plain(1)]:
        assert found.norm == best**2
        assert abs(codes.UNITS[found.rows] @ x @ codes.UNITS[found.columns]) == best


def test_exhaustive_search_at_its_widest():
    """Sixty-four rows of nearly all ones give the largest sums that the bytes must hold."""
    entries = random_codes(np.random.default_rng(0), (64, 64), (0,) * 30 + (2,))
    x, search = codes.NUMBERS.real.astype(int)[entries], Exhaustive(entries)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Exhaustive, "_middle", 3)
        found = search(0)
    tried = np.array([(*head, *[1] * 52) for head in itertools.product([1, -1], repeat=12)])
    assert found.norm == np.abs(tried @ x.T).sum(axis=1).max() ** 2
