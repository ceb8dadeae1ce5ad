"""The commands that visit every entry. Those that take several matrices yield their results."""

from __future__ import annotations

import contextlib
from collections.abc import Generator, Iterable, Iterator

from distrib._api.selection import Selection
from distrib._base.errors import concerning, resumable
from distrib._base.units import parse_duration
from distrib._clusters.resources import Resources
from distrib._compute import build as building
from distrib._compute import check as checking
from distrib._compute import estimates
from distrib._compute.check.report import Report
from distrib._engine.runner import Runner
from distrib._families.arrays import border
from distrib._formats import export
from distrib._recipes.matrix import term_of
from distrib._recipes.term import Term
from distrib._searches import classify as classifying
from distrib._searches import determinant as determinants
from distrib._searches import maximize as maximizing
from distrib._searches import switch as switching
from distrib._searches.classify.result import Classified
from distrib._searches.maximize.certificate import Certificate
from distrib._searches.output import Output
from distrib._searches.switch import wanted
from distrib._stores.destination import Destination
from distrib._stores.places import folder_at


@contextlib.contextmanager
def _running(resources: Resources) -> Iterator[Runner]:
    """A runner whose waits are reported, as are failures of the machine."""
    runner = resources.runner()
    with resumable(), runner.watched():
        yield runner


def _seconds(time: float | str | None) -> float | None:
    if time is None:
        return None
    return parse_duration(time) if isinstance(time, str) else float(time)


def _to_search(target: Selection, output: str | None) -> list[Term]:
    """The matrices of a target. An output holds one matrix, so with it there must be just one."""
    return [target.one()] if output else target.all()


def build(
    target: Selection, store: str, resources: Resources, *, chunk: int | None, overwrite: bool
) -> building.Built:
    """Write a matrix into a store, or finish and repair one."""
    with _running(resources) as runner:
        export.require_no_file_name(store)
        matrix = target.for_store(store)
        estimates.require_order(matrix.node)
        matrix.warn()
        return building.build(Destination(matrix, folder_at(store), chunk, overwrite), runner)


def check(
    target: Selection, resources: Resources, *, exact: bool, seed: int | None
) -> Generator[Report, None, None]:
    """Check each matrix of a target."""
    with _running(resources) as runner:
        for matrix in target.all():
            yield checking.check(matrix, runner, exactly=exact, seed=seed)


def maximize(
    target: Selection,
    resources: Resources,
    *,
    exact: bool,
    units: int | None,
    time: float | str | None,
    seed: int | None,
    output: str | None = None,
    overwrite: bool = False,
) -> Generator[Certificate, None, None]:
    """Find the largest excess of each matrix. An output is written after its result is taken."""
    with _running(resources) as runner:
        seconds = _seconds(time)
        for matrix in _to_search(target, output):
            matrix.warn()
            writer = Output(output, matrix, overwrite=overwrite) if output else None
            found = maximizing.maximize(
                matrix, runner, exactly=exact, seconds=seconds, seed=seed, units=units
            )
            yield found
            if writer:
                writer.write(term_of(found.matrix), runner)


def switch(
    target: Selection,
    row_sums: wanted.RowSums,
    resources: Resources,
    *,
    time: float | str | None,
    seed: int | None,
    output: str | None = None,
    overwrite: bool = False,
) -> Generator[switching.Switching, None, None]:
    """Search for a switching of each matrix. An output is written after its result is taken."""
    sums = wanted.read(row_sums)
    seconds = _seconds(time)
    with _running(resources) as runner:
        matrices = _to_search(target, output)
        if len(matrices) > 1:  # refuse impossible sums before the first search takes its time
            for matrix in matrices:
                with concerning(matrix.recipe):
                    switching.require_possible(matrix, sums, runner, seconds)
        for matrix in matrices:
            matrix.warn()
            writer = Output(output, matrix, overwrite=overwrite) if output else None
            found = switching.find_switch(matrix, sums, runner, seconds=seconds, seed=seed)
            yield found
            if writer and found.matrix is not None:
                writer.write(term_of(found.matrix), runner)


def determinant(
    order: int,
    resources: Resources,
    *,
    time: float | str | None,
    seed: int | None,
    output: str | None = None,
    overwrite: bool = False,
) -> Generator[determinants.Determinant, None, None]:
    """Search for a large determinant. An output is written after the one result is taken."""
    starts = determinants.starts(order)
    seconds = _seconds(time)
    with _running(resources) as runner:
        writer = Output(output, border(starts[0]), overwrite=overwrite) if output else None
        found = determinants.search_for(starts, runner, seconds=seconds, seed=seed)
        yield found
        if writer:
            writer.write(term_of(found.matrix), runner)


def classify(
    targets: Iterable[Selection], resources: Resources, *, time: float | str | None
) -> list[Classified]:
    """Sort all the matrices of some targets into equivalence classes."""
    with _running(resources) as runner:
        seconds = _seconds(time)
        matrices = [matrix for each in targets for matrix in each.all()]
        return classifying.classify(matrices, runner, seconds)
