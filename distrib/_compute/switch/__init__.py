"""Finding v so that diag(v) H diag(v)* has only some given row sums."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from distrib._compute import search
from distrib._compute.check import check, choose_seed
from distrib._compute.check import cost as check_cost
from distrib._compute.check.report import as_json, units_as_json
from distrib._compute.estimates import Estimate
from distrib._compute.switch.settle import Settle
from distrib._compute.switch.wanted import require_reachable
from distrib._engine.runner import Runner
from distrib._errors import IncompleteError, InputError
from distrib._matrices import codes
from distrib._recipes import operations
from distrib._recipes.matrix import Matrix
from distrib._recipes.requirements import spelt
from distrib._recipes.sums import Sum, Tally
from distrib._recipes.term import Term

_MOST_ROWS = 2048
_SECONDS = 20.0


@dataclass(frozen=True)
class Switching:
    """The result of a search for a switching. It is true if one was found.

    `matrix` is diag(v) X diag(v)*, and `row_sums` are measured from its entries. If nothing was
    found, all three are None, and a switching may still exist.
    """

    recipe: str
    order: int
    real: bool  # whether X is real, and v was sought among signs alone
    wanted: tuple[Sum, ...]
    row_sums: Tally | None
    symmetry: str | None  # what came of the matrix's group, if it was looked for
    seed: int
    seconds: float
    v: list[complex] | None = field(repr=False)
    matrix: Matrix | None = field(repr=False)
    readings: Mapping[str, str] = field(repr=False)

    @property
    def found(self) -> bool:
        return self.v is not None

    def __bool__(self) -> bool:
        return self.found

    def to_json(self) -> dict[str, Any]:
        """The result as `distrib switch --json` prints it."""
        return {
            "found": self.found,
            **{name: as_json(value) for name, value in vars(self).items() if name != "matrix"},
            "wanted": [as_json(each) for each in self.wanted],
            "v": self.v and units_as_json(self.v, real=self.real),
            "seconds": round(self.seconds, 3),
        }


def _is_real(matrix: Term, wanted: list[Sum]) -> bool:
    return matrix.is_real and not any(each.im for each in wanted)


def estimate(matrix: Term, runner: Runner, seconds: float | None) -> Estimate:
    """If nothing is found."""
    node = matrix.numbers()
    search.require_time(seconds)
    if node.order > _MOST_ROWS:
        raise InputError(
            f"A switching is searched for up to order {_MOST_ROWS:,}, and this matrix has order "
            f"{node.order:,}. The recipe switch(X, v) applies a known one at any order."
        )
    searching = search.estimate(24 * node.order**2, seconds or _SECONDS, runner.workers)
    return check_cost.of_check(node, runner, exactly=False) + searching


def require_possible(
    matrix: Term, wanted: list[Sum], runner: Runner, seconds: float | None
) -> codes.Codes:
    """Refuse a search that does not fit, and sums that counting rules out. Return the entries."""
    estimate(matrix, runner, seconds).require_fit(runner)
    entries = matrix.node.whole()
    require_reachable(entries, wanted, real=_is_real(matrix, wanted))
    return entries


def find_switch(
    matrix: Term, wanted: list[Sum], runner: Runner, *, seconds: float | None, seed: int | None
) -> Switching:
    started, seed, real = time.monotonic(), choose_seed(seed), _is_real(matrix, wanted)
    entries = require_possible(matrix, wanted, runner, seconds)
    # No row reaches the others, and their distances would overflow the search's integers.
    within_reach = [each for each in wanted if abs(each.re) + abs(each.im) <= matrix.order]
    job = Settle(entries, real, seed, np.array([complex(each) for each in within_reach]))
    turns, symmetry = search.run(job, seconds or _SECONDS, runner)
    v = switched = row_sums = None
    if turns is not None:
        turns = (turns - turns[0]) % 4
        v, switched = codes.as_units(turns), operations.switch(matrix, spelt(turns.tolist()))
        row_sums = check(switched, runner, exactly=False, seed=None, save=False).row_sums
        if not set(row_sums) <= set(wanted):
            raise IncompleteError(
                "The switching does not give the sums that were found. Has the data changed?"
            )
    return Switching(
        recipe=matrix.recipe,
        order=matrix.order,
        real=real,
        wanted=tuple(wanted),
        row_sums=row_sums,
        symmetry=symmetry,
        seed=seed,
        seconds=time.monotonic() - started,
        v=v,
        matrix=None if switched is None else Matrix(switched),
        readings=matrix.readings(),
    )
