"""The result of `gram`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from distrib._compute.check.report import as_json
from distrib._recipes.sums import Tally


@dataclass(frozen=True)
class Gram:
    """The result of `gram`: the entries of `XY*`, where `Y*` is the conjugate transpose.

    Everything in it is exact, and comes from the entries of X and Y.

    Attributes
    ----------
    recipe : str
        X.
    other : str or None
        Y, or None if that is X itself.
    order : int
        The order of both.
    diagonal, off_diagonal : mapping of Sum to int
        How often each value stands on the diagonal, and off it.
    unbiased : bool
        Whether every entry has the squared modulus vw/n, where v and w are the numbers of nonzero
        entries of X and Y, divided by n. For Hadamard matrices that is n.
    amicable : bool
        Whether `XY* = YX*`.
    anti_amicable : bool
        Whether `XY* = -YX*`.
    resumed : bool
        Whether the work went on from an unfinished run.
    seconds : float
        How long it took.
    notes : tuple of str
        What qualifies the result, such as entries that were not taken as written.

    Examples
    --------
    >>> found = gram(skew_core(paley1(7)))
    >>> found.diagonal, found.off_diagonal
    ({7: 7}, {-1: 42})
    """

    recipe: str
    other: str | None
    order: int
    diagonal: Tally
    off_diagonal: Tally
    unbiased: bool
    amicable: bool
    anti_amicable: bool
    resumed: bool
    seconds: float
    notes: tuple[str, ...]

    def to_json(self) -> dict[str, Any]:
        """Give the result as `distrib gram --json` prints it.

        Returns
        -------
        dict
            Data that `json.dumps` accepts. A tally is a list of `re`, `im` and `count`.
        """
        data = {name: as_json(value) for name, value in vars(self).items()}
        data["off_diagonal"] = data["off_diagonal"] or []  # order 1 has none
        return data | {"seconds": round(self.seconds, 3)}
