"""Where `classify` has put a matrix."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from distrib._compute.check.report import units_as_json


@dataclass(frozen=True)
class Equivalence:
    """first[i, j] == row_units[i] * this[rows[i], columns[j]] * column_units[j], for all i, j."""

    rows: list[int]
    columns: list[int]
    row_units: list[complex]
    column_units: list[complex]


@dataclass(frozen=True)
class Classified:
    """One matrix among those that were classified. What time did not allow is None.

    Matrices of different classes are proved not to be equivalent. `map` takes this one to the
    first of its class, and has been verified on the entries.
    """

    recipe: str
    order: int
    real: bool
    class_: int | None  # counted from 1
    automorphisms: int | None
    map: Equivalence | None = field(repr=False)
    readings: Mapping[str, str] = field(repr=False)
    notes: tuple[str, ...] = field(repr=False)

    @property
    def decided(self) -> bool:
        return self.class_ is not None and self.automorphisms is not None

    def to_json(self) -> dict[str, Any]:
        """The result as `distrib classify --json` prints it."""
        found = {name.rstrip("_"): value for name, value in vars(self).items()}
        if self.map:
            units = self.map.row_units + self.map.column_units
            real = self.real and not any(unit.imag for unit in units)
            found["map"] = vars(self.map) | {
                name: units_as_json(getattr(self.map, name), real=real)
                for name in ("row_units", "column_units")
            }
        return {**found, "notes": list(self.notes), "decided": self.decided}
