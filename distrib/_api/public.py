"""The public functions that mirror the commands."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from numpy.typing import NDArray

from distrib import _targets as targets
from distrib._api import compute, look
from distrib._api.selection import Selection
from distrib._clusters.resources import Resources
from distrib._compute.check.report import Report
from distrib._compute.classify.result import Classified
from distrib._compute.determinant import Determinant
from distrib._compute.maximize.certificate import Certificate
from distrib._compute.switch import Switching
from distrib._compute.switch.wanted import RowSums
from distrib._engine import bars
from distrib._families import existence
from distrib._families import find as finding
from distrib._recipes.matrix import Matrix, term_of

Target = Matrix | str | os.PathLike[str] | NDArray[Any]


def _inner(target: Target) -> targets.Target:
    return term_of(target) if isinstance(target, Matrix) else target


def open(target: Target, *, entries: str | None = None, pick: int | None = None) -> Matrix:  # noqa: A001
    """Open a recipe, a store, a matrix file or a NumPy array as a lazy matrix.

    `entries` says how a file's entries are meant, where that cannot be told: "values",
    "paper", "binary", "parity", "exponents" or "hex". `pick` chooses one of several
    matrices in a file, counted from 1.

    >>> open("regular(3, 1)")
    <distrib.Matrix regular(3, 1): order 90, quaternary>
    """
    return Matrix(targets.open_one(_inner(target), entries=entries, pick=pick))


def file(
    path: str | os.PathLike[str], *, entries: str | None = None, pick: int | None = None
) -> Matrix:
    """A matrix file or a store, to use as a factor. The options are those of `open`."""
    return Matrix(targets.file(path, entries=entries, pick=pick))


def _single(target: Target) -> Selection:
    """The commands take every matrix of a file, and these functions just one."""
    return Selection(targets.open_one(_inner(target)))


def build(
    matrix: Target,
    store: str | os.PathLike[str],
    *,
    chunk: int | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Matrix:
    """Write a matrix into a Zarr store, or finish and repair an earlier attempt, and open it.

    A store of another recipe is replaced only with `overwrite`. Work runs on the caller's
    Dask client if there is one, and else on local processes; small jobs start none.
    Long work shows its `progress` in a terminal or a notebook: always if True, never if False.
    """
    target, name = Selection(_inner(matrix)), os.fspath(store)
    resources = Resources(workers, memory, scheduler, progress=bars.for_library(progress))
    built = compute.build(target, name, resources, chunk=chunk, overwrite=overwrite)
    return Matrix(built.store.matrix())


def check(
    matrix: Target,
    *,
    exact: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Report:
    """Measure the sums, excess, symmetries and orthogonality of a matrix, from its entries.

    A wrong matrix passes with probability at most 2**-40, and never with `exact`.

    >>> report = check(regular(3, 1))
    >>> report.orthogonal, report.row_sums
    (True, {9 - 3i: 90})
    """
    resources = Resources(workers, memory, scheduler, progress=bars.for_library(progress))
    (report,) = compute.check(_single(matrix), resources, exact=exact, seed=seed)
    return report


def maximize(
    matrix: Target,
    *,
    exact: bool = False,
    time: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Certificate:
    """Find the largest excess under row and column negations, searching for `time` seconds.

    With `exact`, every choice of signs is tried, unless that would take longer than `time`.

    >>> found = maximize(paley1(11))
    >>> found.maximum_excess, found.proved
    (36, True)
    """
    resources = Resources(workers, memory, scheduler, progress=bars.for_library(progress))
    (found,) = compute.maximize(_single(matrix), resources, exact=exact, time=time, seed=seed)
    return found


def find_switch(
    matrix: Target,
    row_sums: RowSums,
    *,
    time: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Switching:
    """Search for v so that diag(v) X diag(v)* has only these row sums, for `time` seconds.

    The sums are numbers, or text such as "5+5i, -5-5i". Those that cannot be are refused.

    >>> find_switch(sylvester(2), [0, 4]).row_sums
    {4: 1, 0: 3}
    """
    resources = Resources(workers, memory, scheduler, progress=bars.for_library(progress))
    (found,) = compute.switch(_single(matrix), row_sums, resources, time=time, seed=seed)
    return found


def determinant(
    order: int,
    *,
    time: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Determinant:
    """Search for a matrix of ±1 and order 4k + 1 with a large determinant, for `time` seconds.

    >>> found = determinant(13)
    >>> found.determinant, found.proved
    (14929920, True)
    """
    resources = Resources(workers, memory, scheduler, progress=bars.for_library(progress))
    (found,) = compute.determinant(order, resources, time=time, seed=seed)
    return found


def classify(
    matrices: Target | Iterable[Target],
    *,
    time: float | str | None = None,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> list[Classified]:
    """Sort matrices into equivalence classes, spending at most `time` seconds on each.

    A file stands for all the matrices in it. This needs the extra `symmetry`.

    >>> [(x.class_, x.automorphisms) for x in classify([paley1(11), paley2(5), sylvester(2)])]
    [(1, 190080), (1, 190080), (2, 192)]
    """
    is_one = isinstance(matrices, Matrix | str | os.PathLike) or getattr(matrices, "ndim", 0) == 2
    listed: Any = [matrices] if is_one else matrices
    resources = Resources(workers, memory, scheduler, progress=bars.for_library(progress))
    return compute.classify([Selection(_inner(each)) for each in listed], resources, time=time)


def export(
    matrix: Target,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,  # noqa: A002
    rows: slice | None = None,
    columns: slice | None = None,
    overwrite: bool = False,
) -> None:
    """Write a matrix, or a window of it, to a file that `open` reads back.

    The formats are npy, safetensors (also with -f16 or -bf16), csv, signs, butson, latex, sage,
    magma, gap and matlab. Without `format`, the suffix of the path decides.
    """
    window = look.Window(rows, columns)
    look.export(_single(matrix), os.fspath(path), format, window, overwrite=overwrite)


def find(
    order: int, *, real: bool = False, skew: bool = False, regular: bool = False
) -> list[Matrix]:
    """Hadamard matrices of an order: the real ones first, by excess. Empty if none is known here.

    >>> find(40, real=True)[0].recipe
    'high_excess(3)'
    """
    return list(map(Matrix, finding.find(order, existence.Wanted(real, skew, regular))))
