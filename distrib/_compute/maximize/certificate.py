"""The result of a search for the largest excess."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from distrib._compute.check.report import as_json, units_as_json
from distrib._recipes.matrix import Matrix
from distrib._recipes.sums import Sum


@dataclass(frozen=True)
class Certificate:
    """Signs that attain an excess, and whether it is proved to be the largest.

    `excess` is the sum of the entries of `matrix`, which is diag(row_signs) X
    diag(column_signs). For a quaternary X the signs are units, and it is the modulus of the
    excess that is maximised.
    """

    recipe: str
    order: int
    real: bool
    excess: Sum
    original_excess: Sum
    upper_bound: float
    bound: str  # "doubled", "kounias_farmakis", "n_sqrt_n", "n_sqrt_w" or "nonzero_entries"
    proof: str | None  # "bound" or "exhaustive"
    kind: str  # what the check that justifies the bound found
    verified_exactly: bool
    seed: int
    seconds: float
    row_signs: list[complex] = field(repr=False)
    column_signs: list[complex] = field(repr=False)
    matrix: Matrix = field(repr=False)
    readings: Mapping[str, str] = field(repr=False)
    symmetry: str | None = None  # what came of the matrix's group, if it was looked for

    @property
    def proved(self) -> bool:
        return self.proof is not None

    @property
    def maximum_excess(self) -> float:
        """The largest found: an integer for a real matrix, and else a modulus."""
        return self.excess.re if self.real else abs(complex(self.excess))

    def to_json(self) -> dict[str, Any]:
        """The certificate as `distrib maximize --json` prints it."""
        found = {name: as_json(value) for name, value in vars(self).items() if name != "matrix"}
        for name in ("row_signs", "column_signs"):
            found[name] = units_as_json(found[name], real=self.real)
        headline = {"maximum_excess": self.maximum_excess, "proved": self.proved}
        return {**headline, **found, "seconds": round(self.seconds, 3)}
