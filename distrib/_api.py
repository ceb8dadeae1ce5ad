"""The functions of the library that mirror the commands."""

from __future__ import annotations

import contextlib
import os
from collections.abc import Iterator

from distrib._compute import build as building
from distrib._compute import check as checking
from distrib._compute import maximize as maximizing
from distrib._compute import plan
from distrib._compute.maximize import Certificate
from distrib._compute.report import Report
from distrib._engine.progress import Progress
from distrib._engine.runner import Runner
from distrib._errors import resumable
from distrib._families import find as finding
from distrib._formats import export as exporting
from distrib._jobs.resources import Resources
from distrib._recipes.matrix import Matrix
from distrib._stores.places import folder_at
from distrib._stores.writing import Destination
from distrib._targets import Target, open_for, open_one
from distrib._units import parse_duration


@contextlib.contextmanager
def running(resources: Resources, progress: Progress | None = None) -> Iterator[Runner]:
    with resumable(), contextlib.closing(resources.runner(progress or Progress())) as runner:
        yield runner


def destination(
    matrix: Matrix, store: str | os.PathLike[str], chunk: int | None, *, overwrite: bool
) -> Destination:
    plan.require_order(matrix._node)
    return Destination(matrix, folder_at(store), chunk, overwrite)


def build(
    matrix: Target,
    store: str | os.PathLike[str],
    *,
    chunk: int | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
) -> Matrix:
    """Write a matrix into a Zarr store, or finish and repair an earlier attempt, and open it.

    A store of another recipe is replaced only with `overwrite`. Work runs on the caller's
    Dask client if there is one, and else on local processes; small jobs start none.
    """
    with running(Resources(workers, memory, scheduler)) as runner:
        place = destination(open_for(os.fspath(store), matrix), store, chunk, overwrite=overwrite)
        return building.build(place, runner).store.matrix()


def check(
    matrix: Target,
    *,
    exact: bool = False,
    seed: int | None = None,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
) -> Report:
    """Measure the sums, excess, symmetries and orthogonality of a matrix, from its entries.

    A wrong matrix passes with probability at most 2**-40, and never with `exact`.

    >>> report = check(regular(3, 1))
    >>> report.orthogonal, report.row_sums
    (True, {9 - 3i: 90})
    """
    with running(Resources(workers, memory, scheduler)) as runner:
        return checking.check(open_one(matrix), runner, exactly=exact, seed=seed)


def maximize(
    matrix: Target,
    *,
    exact: bool = False,
    time: float | str | None = None,
    seed: int | None = None,
    workers: int | None = None,
    memory: str | int | None = None,
    scheduler: str | None = None,
) -> Certificate:
    """Find the largest excess under row and column negations, searching for `time` seconds.

    With `exact`, every choice of signs is tried, unless that would take longer than `time`.

    >>> found = maximize(paley1(11))
    >>> found.maximum_excess, found.proved
    (36, True)
    """
    with running(Resources(workers, memory, scheduler)) as runner:
        seconds = parse_duration(time) if isinstance(time, str) else time
        return maximizing.maximize(
            open_one(matrix), runner, exactly=exact, seconds=seconds, seed=seed
        )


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

    The formats are npy, csv, signs, butson, latex, sage, magma, gap and matlab. Without
    `format`, the suffix of the path decides.
    """
    node = open_one(matrix)._node
    with resumable():
        part = exporting.window(node.order, rows, columns)
        exporting.to_file(os.fspath(path), format, node, part, overwrite=overwrite)


def find(
    order: int, *, real: bool = False, skew: bool = False, regular: bool = False
) -> list[Matrix]:
    """Hadamard matrices of an order: the real ones first, by excess. Empty if none is known here.

    >>> find(40, real=True)[0].recipe
    'high_excess(3)'
    """
    return finding.find(order, finding.Wanted(real, skew, regular))
