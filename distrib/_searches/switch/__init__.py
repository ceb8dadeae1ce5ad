"""Finding v so that diag(v) H diag(v)* has only some given row sums."""

from __future__ import annotations

import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from distrib._base.errors import IncompleteError, InputError
from distrib._compute.check import check, choose_seed
from distrib._compute.check import cost as check_cost
from distrib._compute.check.report import as_json, units_as_json
from distrib._compute.estimates import Estimate
from distrib._engine.runner import Runner
from distrib._matrices import codes
from distrib._recipes import operations
from distrib._recipes.matrix import Matrix
from distrib._recipes.requirements import spelt
from distrib._recipes.sums import Sum, Tally
from distrib._recipes.term import Term
from distrib._searches import search
from distrib._searches.switch.settle import Settle
from distrib._searches.switch.wanted import require_reachable

_MOST_ROWS = 2048
_SECONDS = 20.0  # unless the user allows another time
_ENTRY_BYTES = 24  # that the search holds for each entry


@dataclass(frozen=True)
class Switching:
    """The result of `find_switch` for a matrix X. It is true if a switching was found.

    If none was found, `v`, `matrix` and `row_sums` are None, and one may still exist.

    Attributes
    ----------
    recipe : str
        The recipe of X.
    order : int
        Its number of rows.
    real : bool
        Whether X and the wanted sums are real, so that `v` was sought among signs alone.
    wanted : tuple of Sum
        The row sums that were allowed.
    row_sums : mapping of Sum to int, or None
        How many rows of `matrix` have each sum, measured from its entries.
    symmetry : str or None
        What came of looking for the matrix's group: `"used"`, `"none"`, `"not found in time"` or
        `"not installed"`. It is None if the group was not needed.
    seed : int
        The seed of the search's random choices.
    seconds : float
        The time that it took.
    v : list of complex, or None
        The unit of each row. Its column is multiplied by the conjugate.
    matrix : Matrix or None
        The switched matrix, `diag(v) X diag(v)*`.
    readings : mapping of str to str
        How each file behind the matrix was read.

    Examples
    --------
    >>> result = find_switch(np.array([[1, -1], [-1, 1]]), [2], seed=0)
    >>> result.found
    True
    >>> np.asarray(result.matrix).tolist()
    [[1, 1], [1, 1]]
    """

    recipe: str
    order: int
    real: bool
    wanted: tuple[Sum, ...]
    row_sums: Tally | None
    symmetry: str | None
    seed: int
    seconds: float
    v: list[complex] | None = field(repr=False)
    matrix: Matrix | None = field(repr=False)
    readings: Mapping[str, str] = field(repr=False)

    @property
    def found(self) -> bool:
        """Whether a switching was found."""
        return self.v is not None

    def __bool__(self) -> bool:
        return self.found

    def to_json(self) -> dict[str, Any]:
        """Return the result as `distrib switch --json` prints it.

        Returns
        -------
        dict
            Plain values, ready for `json.dumps`.
        """
        return {
            "found": self.found,
            **{name: as_json(value) for name, value in vars(self).items() if name != "matrix"},
            "wanted": [as_json(each) for each in self.wanted],
            "v": None if self.v is None else units_as_json(self.v, real=self.real),
            "seconds": round(self.seconds, 3),
        }


def _is_real(matrix: Term, wanted: list[Sum]) -> bool:
    return matrix.is_real and not any(each.im for each in wanted)


def estimate(matrix: Term, runner: Runner, seconds: float | None) -> Estimate:
    """The cost of a search that finds nothing, and so takes all of its time."""
    node = matrix.numbers()
    search.require_time(seconds)
    if node.order > _MOST_ROWS:
        raise InputError(
            f"A switching is searched for up to order {_MOST_ROWS:,}, and this matrix has order "
            f"{node.order:,}. The recipe switch(X, v) applies a known one at any order."
        )
    searching = search.estimate(_ENTRY_BYTES * node.order**2, seconds or _SECONDS, runner.workers)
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
    """Search for a switching, and measure the row sums of what is found."""
    started = time.monotonic()
    seed = choose_seed(seed)
    real = _is_real(matrix, wanted)
    entries = require_possible(matrix, wanted, runner, seconds)
    # No row reaches the others, and their distances would overflow the search's integers.
    within_reach = [each for each in wanted if abs(each.re) + abs(each.im) <= matrix.order]
    payload = Settle(entries, real, seed, np.array([complex(each) for each in within_reach]))
    turns, symmetry = search.run(payload, seconds or _SECONDS, runner)
    v = switched = row_sums = None
    if turns is not None:
        turns = (turns - turns[0]) % 4
        v = codes.as_units(turns)
        switched = operations.switch(matrix, spelt(turns.tolist()))
        row_sums = check(switched, runner, exactly=False, seed=None, save=False).row_sums
        if not set(row_sums) <= set(wanted):
            raise IncompleteError(
                "The switching does not give the sums that were found. Has the data changed?"
            )
    matrix.require_unchanged()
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
