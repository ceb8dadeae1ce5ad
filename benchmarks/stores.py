"""Building and checking against plain Dask, and against only writing or only reading."""

import shutil
from functools import partial

import dask.array
import numpy as np
import zarr

import distrib
from benchmarks.measure import Row, agree, command, cores, timed
from distrib._compute.build import build
from distrib._compute.check import check
from distrib._engine.runner import Runner
from distrib._matrices.node import Dense, Node
from distrib._stores.destination import Destination
from distrib._stores.lease import Lease
from distrib._stores.local import LocalFolder
from distrib._stores.target import write_shard

FAMILIES = [
    "skew_regular(199)",
    "skew_regular(243)",
    "regular(13, 1)",
    "regular(3, 4)",
    "cod(13, 1)",
    "cod4(139)",
    "skew_biregular(139)",
    "regular_double(139)",
    "biregular_cod(9, 1)",
    "biregular(9, 1)",
    "product_excess(5, 27)",
    "high_excess(101)",
    "twin_excess(9)",
    "regular_real(9)",
    "paley_conference(40009)",
    "paley1(40031)",
    "paley2(19997)",
    "sylvester(15)",
    "to_real(skew_regular(139))",
]


def _rate(order, seconds):
    return f"{order**2 / seconds / 1e9:.3g} G/s"


def _plain_dask(store):
    """What one would write without distrib: order 17,000, in blocks of 1,700."""
    outer, inner = (
        np.asarray(distrib.open(x), np.complex64)
        for x in ("kron(skew_regular(3), skew_regular(3))", "skew_regular(13)")
    )
    blocks = dask.array.from_array(outer, chunks=10).map_blocks(
        np.kron, inner, chunks=(1700, 1700), dtype=np.complex64
    )
    blocks.to_zarr(store)
    return dask.array.from_zarr(store).sum(axis=1).compute(num_workers=2)


def against_dask(folder):
    with cores(2):
        theirs, sums = timed(lambda: _plain_dask(str(folder / "plain")))
        building, _ = command("build", "regular(7, 2)", folder / "s", "--no-share")
        checking, report = command("check", folder / "s", "--json")
    same = distrib.check("kron(skew_regular(3), skew_regular(3), skew_regular(13))")
    agree(report["ok"] and same.row_sums == {complex(x): len(sums) for x in set(sums)}, "row sums")
    n, m, ours = report["order"], len(sums), building + checking
    yield Row(
        "`build` then `check`, order 120,050, whole commands",
        _rate(n, ours),
        f"plain Dask at order {m:,}: {_rate(m, theirs)}",
        n**2 / ours / (m**2 / theirs),
        "≥ 10",
    )


class _ReadyMade(Dense):
    """One shard's entries, wherever the shard lies."""

    def __init__(self, node: Node, rows, columns):
        super().__init__(node.window(rows.start, columns.start, len(rows), len(columns)))
        self.corner = rows.start, columns.start

    def fill(self, out, row, column):
        super().fill(out, row - self.corner[0], column - self.corner[1])


def _writing_times(node, array, copy):
    """The times that Zarr and distrib take to write all shards, given their entries."""
    by_zarr = 0
    by_ours = 0
    lease = Lease(array.folder, "lease")
    with lease.held(print):
        for shard in array.layout.shards:
            rows, columns = map(array.layout.extent, shard)
            block = _ReadyMade(node, rows, columns)
            where = slice(rows.start, rows.stop), slice(columns.start, columns.stop)
            by_zarr += timed(partial(copy.__setitem__, where, block.entries.view(np.int8)))[0]
            by_ours += timed(partial(write_shard, array, block, shard, lease))[0]
    return by_zarr, by_ours


def writing(folder):
    matrix = distrib.regular(3, 4)
    with cores(1):
        destination = Destination(matrix._term, LocalFolder(str(folder / "s")), share=False)
        ours, built = timed(lambda: build(destination, Runner()))
        shutil.copytree(folder / "s", folder / "copy", ignore=shutil.ignore_patterns("c"))
        copy = zarr.open_array(folder / "copy/matrix")
        by_zarr, by_ours = _writing_times(matrix._term.node, built.store.node, copy)
    agree(distrib.check(folder / "copy").ok, "the copy")
    work = "`build`, order 65,610, one core"
    yield Row(
        work,
        f"{ours:.1f} s",
        f"Zarr writing ready-made blocks {by_zarr:.1f} s",
        ours / by_zarr,
        "≤ 1.3",
    )
    yield Row(
        work,
        f"{ours:.1f} s",
        f"distrib's own writer on them {by_ours:.1f} s",
        ours / by_ours,
        "≤ 1.3",
    )


def _readings(store):
    """The times of only reading a store: with Zarr, and with distrib's own reader."""
    array, node = zarr.open_array(store / "matrix", mode="r"), distrib.open(store)._term.node
    whole, side = range(node.order), node.layout.shard
    corners = [(i, j) for i in whole[::side] for j in whole[::side]]
    by_zarr, _ = timed(lambda: [array[i : i + side, j : j + side].size for i, j in corners])
    return by_zarr, timed(lambda: [tile.size for _, _, tile in node.tiles(whole, whole)], 2)[0]


def _check(matrix):
    seconds, report = timed(
        lambda: check(matrix._term, Runner(), exactly=False, seed=None, save=False), 2
    )
    agree(report.ok, matrix.recipe)
    return seconds, report


def reading(folder):
    stored = distrib.build("regular(3, 4)", folder / "s", share=False)
    with cores(1):
        (by_zarr, by_ours), (ours, _) = _readings(folder / "s"), _check(stored)
    work = "`check` of a store, order 65,610, one core"
    yield Row(work, f"{ours:.1f} s", f"Zarr reading it {by_zarr:.1f} s", ours / by_zarr, "≤ 1.5")
    yield Row(
        work, f"{ours:.1f} s", f"distrib's own reader {by_ours:.1f} s", ours / by_ours, "≤ 1.5"
    )


def families(folder):
    for recipe in FAMILIES:
        matrix = distrib.open(recipe)
        stored = distrib.build(matrix, folder / "s", overwrite=True, share=False)
        with cores(1):
            (by_zarr, by_ours), (ours, report) = _readings(folder / "s"), _check(matrix)
        agree(distrib.check(stored).column_sums == report.column_sums, recipe)
        baseline = f"Zarr {_rate(matrix.order, by_zarr)}; own reader {_rate(matrix.order, by_ours)}"
        yield Row(
            f"`check` of `{recipe}`, one core",
            _rate(matrix.order, ours),
            baseline,
            ours / by_zarr,
            "≤ 1",
        )


def designs(_):
    for recipe in ("cod(13, 1)", "cod4(139)", "biregular_cod(9, 1)", "cod(3, 4)"):
        design = distrib.open(recipe)
        evaluated = distrib.evaluate(design, **dict.fromkeys(design.variables, 1))
        with cores(1):
            ours, theirs = _check(design)[0], _check(evaluated)[0]
        work = f"One pass over `{recipe}`, one core"
        yield Row(work, f"{ours:.2f} s", f"evaluated {theirs:.2f} s", ours / theirs, "≤ 1.5")


CATALOGUE = [
    *(
        "hadamard(42752)",
        "cooper_wallis(101, 99)",
        "cooper_wallis(2049, 5)",
        "paley_blocks(3, 13331)",
    ),
    *(
        "miyamoto(hadamard(10008))",
        "szekeres(20021)",
        "wallis_whiteman(10009)",
        "half_paley(80039)",
    ),
    *("doubling(published(92), 9)", "amicable(published(92), 431)", "skew_conference(40009)"),
    *("yamada(doubling(skew_conference(625), 4))", "szollosi(20005)"),
]


def catalogue(_):
    def rate(recipe):
        matrix = distrib.open(recipe)
        with cores(1):
            return matrix.order**2 / _check(matrix)[0]

    paper = {True: "high_excess(101)", False: "skew_regular(199)"}
    rates = {real: rate(recipe) for real, recipe in paper.items()}
    for recipe in CATALOGUE:
        ours, real = rate(recipe), distrib.open(recipe)._term.is_real
        baseline = f"`{paper[real]}` {rates[real] / 1e9:.2f} G/s"
        yield Row(
            f"`check` of `{recipe}`", f"{ours / 1e9:.2f} G/s", baseline, ours / rates[real], "≥ 0.5"
        )
