"""The public functions that mirror the commands."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from typing import Any

from numpy.typing import NDArray

from distrib import _targets as targets
from distrib._api import compute, look
from distrib._api.selection import Selection
from distrib._clusters.resources import Resources
from distrib._compute.check.report import Report
from distrib._engine import bars
from distrib._families import existence
from distrib._families import find as finding
from distrib._recipes.matrix import Matrix, term_for_verdict
from distrib._searches.classify.result import Classified
from distrib._searches.determinant import Determinant
from distrib._searches.maximize.certificate import Certificate
from distrib._searches.switch import Switching
from distrib._searches.switch.wanted import RowSums

Target = Matrix | str | os.PathLike[str] | NDArray[Any]


def _inner(target: Target) -> targets.Target:
    """A target as the layers below take it: with a term in place of a `Matrix`."""
    return term_for_verdict(target) if isinstance(target, Matrix) else target


def open(target: Target, *, entries: str | None = None, pick: int | None = None) -> Matrix:  # noqa: A001
    """Open a recipe, a store, a matrix file or a NumPy array as a lazy matrix.

    Parameters
    ----------
    target : Matrix, str, path or array
        A recipe such as `"regular(3, 1)"`, the path or `s3://` URL of a store, the path of a
        matrix file, or a square array.
    entries : str, optional
        How a file's entries are meant, where that cannot be told: `"values"`, `"paper"`,
        `"binary"`, `"parity"`, `"exponents"`, `"levels"` or `"hex"`.
    pick : int, optional
        Which of several matrices in a file, counted from 1.

    Returns
    -------
    Matrix
        The matrix. Those of recipes and stores give their entries only when asked.

    Examples
    --------
    >>> open("regular(3, 1)")
    <distrib.Matrix regular(3, 1): order 90, quaternary>
    """
    return Matrix(targets.open_one(_inner(target), entries=entries, pick=pick))


def file(
    path: str | os.PathLike[str], *, entries: str | None = None, pick: int | None = None
) -> Matrix:
    """Open a matrix file or a store, as `file("path")` does in a recipe.

    Parameters
    ----------
    path : str or path
        The file or the store. It is never read as a recipe.
    entries : str, optional
        How a file's entries are meant, where that cannot be told: `"values"`, `"paper"`,
        `"binary"`, `"parity"`, `"exponents"`, `"levels"` or `"hex"`.
    pick : int, optional
        Which of several matrices in a file, counted from 1.

    Returns
    -------
    Matrix
        The matrix, which can be a factor of any operation.

    Examples
    --------
    >>> export(paley1(3), "mine.csv")
    >>> kron(file("mine.csv"), sylvester(1)).order
    8
    """
    return Matrix(targets.file(path, entries=entries, pick=pick))


def _single(target: Target) -> Selection:
    """Select the only matrix of a target. The commands would take every matrix of a file."""
    return Selection(targets.open_one(_inner(target)))


def _resources(arguments: Mapping[str, Any]) -> Resources:
    """Where the work is to run, from the `locals()` of a public function.

    An argument is passed on if `Resources` has a field of its name, so a new one needs no code
    here beyond its place in the signatures.
    """
    names = {field.name for field in fields(Resources)}
    options = {name: value for name, value in arguments.items() if name in names}
    options["progress"] = bars.for_library(options["progress"])
    return Resources(**options)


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

    Work runs on the caller's Dask client if there is one, and else on local processes. Small
    jobs start none.

    Parameters
    ----------
    matrix : Matrix, str, path or array
        Anything that `open` takes.
    store : str or path
        A folder, or an `s3://` URL.
    chunk : int, optional
        The side of a chunk. By default about 2048.
    overwrite : bool, default False
        Whether to replace a store of another recipe.
    workers : int, optional
        How many local worker processes to start, however small the job. By default one for
        each core, and none for a small job.
    memory : str or int, optional
        The memory of each worker, in bytes or as text such as `"1GB"`.
    scheduler : str, optional
        The address or scheduler file of a running Dask cluster to use.
    progress : bool, optional
        Whether long work shows its progress. By default it does in a terminal or a notebook.
        With True it also writes a line now and then into a pipe or a log.

    Returns
    -------
    Matrix
        The stored matrix.

    Examples
    --------
    >>> stored = build(paley1(11), "paley.zarr")
    >>> stored.order, check(stored).ok
    (12, True)
    """
    resources = _resources(locals())
    target = Selection(_inner(matrix))
    built = compute.build(target, os.fspath(store), resources, chunk=chunk, overwrite=overwrite)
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

    A wrong matrix passes with probability at most `2**-40`, and never with `exact`. The report
    of a store is also saved in it.

    Parameters
    ----------
    matrix : Matrix, str, path or array
        Anything that `open` takes.
    exact : bool, default False
        Whether to prove the verdict. That is much slower for a large matrix without structure.
    seed : int, optional
        The seed of the random vectors, to repeat a check. By default it is fresh.
    workers, memory, scheduler, progress
        Where the work runs, and whether it shows its progress, as for `build`.

    Returns
    -------
    Report
        The measurements. It is true only if the matrix is orthogonal and as its recipe claims.

    Examples
    --------
    >>> report = check(regular(3, 1))
    >>> report.orthogonal, report.row_sums
    (True, {9 - 3i: 90})
    """
    resources = _resources(locals())
    (report,) = compute.check(_single(matrix), resources, exact=exact, seed=seed)
    return report


def maximize(
    matrix: Target,
    *,
    exact: bool = False,
    units: int | None = None,
    time: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> Certificate:
    """Find the largest excess, the sum of all entries, that negating rows and columns can give.

    Parameters
    ----------
    matrix : Matrix, str, path or array
        Anything that `open` takes.
    exact : bool, default False
        Whether to prove the maximum of a real matrix by trying every choice of signs.
    units : int, optional
        The signs that may be used: 2 for 1 and -1, or 4 for i and -i too. By default 2 for a
        real matrix, and 4 for a quaternary one.
    time : float or str, optional
        How long to search, in seconds or as text such as `"5m"`. By default 1 to 30 seconds,
        by the order. With `exact`, the longest estimate to accept, by default an hour.
    seed : int, optional
        The seed of the random choices. By default it is fresh.
    workers, memory, scheduler, progress
        Where the work runs, and whether it shows its progress, as for `build`.

    Returns
    -------
    Certificate
        The best excess found, its signs, and whether it is proved to be the maximum.

    Examples
    --------
    >>> found = maximize(paley1(11))
    >>> found.maximum_excess, found.proved
    (36, True)
    """
    resources = _resources(locals())
    (found,) = compute.maximize(
        _single(matrix), resources, exact=exact, units=units, time=time, seed=seed
    )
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
    """Search for a vector `v` so that `diag(v) X diag(v)*` has only the given row sums.

    Parameters
    ----------
    matrix : Matrix, str, path or array
        The matrix `X`, as anything that `open` takes.
    row_sums : str or numbers
        The sums to allow, as numbers or as text such as `"5+5i, -5-5i"`. Sums that the matrix
        cannot have are refused.
    time : float or str, optional
        How long to search, in seconds or as text such as `"5m"`. By default 20 seconds.
    seed : int, optional
        The seed of the random choices. By default it is fresh.
    workers, memory, scheduler, progress
        Where the work runs, and whether it shows its progress, as for `build`.

    Returns
    -------
    Switching
        The vector and the switched matrix. It is false if none was found in time.

    Examples
    --------
    >>> find_switch(sylvester(2), [0, 4]).row_sums
    {4: 1, 0: 3}
    """
    resources = _resources(locals())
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
    """Search for a matrix of 1 and -1 with a large determinant.

    Parameters
    ----------
    order : int
        The order of the matrix: a number `4k + 1` from 5 to 401.
    time : float or str, optional
        How long to search, in seconds or as text such as `"5m"`. By default 30 seconds.
    seed : int, optional
        The seed of the random choices. By default it is fresh.
    workers, memory, scheduler, progress
        Where the work runs, and whether it shows its progress, as for `build`.

    Returns
    -------
    Determinant
        The best matrix found, its determinant, and whether that is proved to be the largest.

    Examples
    --------
    >>> found = determinant(13)
    >>> found.determinant, found.proved
    (14929920, True)
    """
    resources = _resources(locals())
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
    """Sort matrices into equivalence classes.

    This needs the extra `symmetry`.

    Parameters
    ----------
    matrices : Matrix, str, path or array, or an iterable of them
        Anything that `open` takes. A file stands for all the matrices in it.
    time : float or str, optional
        The longest to spend on one matrix, in seconds or as text such as `"5m"`. By default
        10 minutes.
    workers, memory, scheduler, progress
        Where the work runs, and whether it shows its progress, as for `build`.

    Returns
    -------
    list of Classified
        The class and the number of automorphisms of each matrix, in the order given.

    Examples
    --------
    >>> [(x.class_, x.automorphisms) for x in classify([paley1(11), paley2(5), sylvester(2)])]
    [(1, 190080), (1, 190080), (2, 192)]
    """
    resources = _resources(locals())
    is_one = isinstance(matrices, Matrix | str | os.PathLike) or getattr(matrices, "ndim", 0) == 2
    listed: Any = [matrices] if is_one else matrices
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

    Parameters
    ----------
    matrix : Matrix, str, path or array
        Anything that `open` takes.
    path : str or path
        The file to write.
    format : str, optional
        One of `npy`, `safetensors`, `safetensors-f16`, `safetensors-bf16`, `csv`, `signs`,
        `butson`, `latex`, `sage`, `magma`, `gap` and `matlab`. By default the suffix of the
        path decides.
    rows : slice, optional
        The rows to write. By default all.
    columns : slice, optional
        The columns to write. By default all.
    overwrite : bool, default False
        Whether to replace a file that is there.

    Returns
    -------
    None

    Examples
    --------
    >>> export(sylvester(1), "small.npy")
    >>> np.load("small.npy").tolist()
    [[1, 1], [1, -1]]
    """
    window = look.Window(rows, columns)
    look.export(_single(matrix), os.fspath(path), format, window, overwrite=overwrite)


def find(
    order: int, *, real: bool = False, skew: bool = False, regular: bool = False
) -> list[Matrix]:
    """Find the Hadamard matrices of an order that distrib has recipes for.

    Parameters
    ----------
    order : int
        The order that is wanted.
    real : bool, default False
        Whether to give only matrices of 1 and -1.
    skew : bool, default False
        Whether to give only skew matrices.
    regular : bool, default False
        Whether to give only matrices whose rows all have the same sum.

    Returns
    -------
    list of Matrix
        The real ones first, from the largest excess down. Empty if there is no recipe.

    Examples
    --------
    >>> find(40, real=True)[0].recipe
    'high_excess(3)'
    """
    return list(map(Matrix, finding.find(order, existence.Wanted(real, skew, regular))))
