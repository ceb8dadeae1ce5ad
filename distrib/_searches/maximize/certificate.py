"""The result of a search for the largest excess."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from distrib._compute.check.report import as_json, units_as_json
from distrib._recipes.matrix import Matrix
from distrib._recipes.sums import Sum
from distrib._searches.maximize.signs import POWERS_OF_I, SIGNS


@dataclass(frozen=True)
class Certificate:
    """The result of `maximize`: signs that attain an excess, and whether it is the largest.

    The excess of a matrix X is the sum of its entries. The signs may include i and -i, and it is
    the modulus of the excess that is maximised.

    Attributes
    ----------
    recipe : str
        The recipe of X.
    order : int
        Its number of rows.
    real : bool
        Whether all its entries are real.
    excess : Sum
        The excess of `matrix`, measured from its entries.
    original_excess : Sum
        The excess of X.
    upper_bound : float
        A value that no choice of signs can exceed.
    bound : str
        The name of that bound: `"doubled"`, `"kounias_farmakis"`, `"n_sqrt_n"`, `"n_sqrt_w"` or
        `"nonzero_entries"`.
    proof : str or None
        `"bound"` if the excess meets the bound, `"exhaustive"` if all signs were tried, and
        None if a larger excess may exist.
    kind : str
        The kind of matrix that a check found X to be. The bound rests on it.
    verified_exactly : bool
        Whether that check was exact, and not randomised.
    seed : int
        The seed of the search's random choices.
    seconds : float
        The time that it took.
    row_signs, column_signs : list of complex
        The sign, or unit, of each row and of each column.
    matrix : Matrix
        The signed matrix, `diag(row_signs) X diag(column_signs)`.
    readings : mapping of str to str
        How each file behind the matrix was read.
    symmetry : str or None
        What came of looking for the matrix's group: `"used"`, `"none"`, `"not found in time"` or
        `"not installed"`. It is None if the group was not needed.
    units : int
        Which signs the result is about: 2 for 1 and -1, or 4 for i and -i too.

    Examples
    --------
    >>> found = maximize(paley1(11), seed=0)
    >>> found.maximum_excess, found.upper_bound, found.proof
    (36, 36, 'bound')
    >>> int(np.asarray(found.matrix).sum())
    36
    """

    recipe: str
    order: int
    real: bool
    excess: Sum
    original_excess: Sum
    upper_bound: float
    bound: str
    proof: str | None
    kind: str
    verified_exactly: bool
    seed: int
    seconds: float
    row_signs: list[complex] = field(repr=False)
    column_signs: list[complex] = field(repr=False)
    matrix: Matrix = field(repr=False)
    readings: Mapping[str, str] = field(repr=False)
    symmetry: str | None = None
    units: int = SIGNS

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. Up to release 1.2, the units were always those of the matrix."""
        vars(self).update({"units": SIGNS if state["real"] else POWERS_OF_I, **state})

    @property
    def _is_all_real(self) -> bool:
        return self.real and self.units == SIGNS

    @property
    def proved(self) -> bool:
        """Whether no choice of signs gives a larger excess."""
        return self.proof is not None

    @property
    def maximum_excess(self) -> float:
        """The largest excess found: an integer if matrix and signs are real, else a modulus."""
        return self.excess.re if self._is_all_real else abs(complex(self.excess))

    def to_json(self) -> dict[str, Any]:
        """Return the result as `distrib maximize --json` prints it.

        Returns
        -------
        dict
            Plain values, ready for `json.dumps`.
        """
        found = {name: as_json(value) for name, value in vars(self).items() if name != "matrix"}
        for name in ("row_signs", "column_signs"):
            found[name] = units_as_json(found[name], real=self._is_all_real)
        headline = {"maximum_excess": self.maximum_excess, "proved": self.proved}
        return {**headline, **found, "seconds": round(self.seconds, 3)}
