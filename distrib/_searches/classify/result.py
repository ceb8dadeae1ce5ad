"""Where `classify` has put a matrix."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from distrib._compute.check.report import units_as_json


@dataclass(frozen=True)
class Equivalence:
    """A map that takes one matrix to the first of its class.

    For all i and j, `first[i, j] == row_units[i] * this[rows[i], columns[j]] * column_units[j]`.

    Attributes
    ----------
    rows, columns : list of int
        The row, or column, of this matrix that goes to each place, counted from 0.
    row_units, column_units : list of complex
        The unit (1, -1, i or -i) by which each row, or column, is then multiplied.

    Examples
    --------
    >>> first, this = np.asarray(sylvester(3)), np.asarray(paley1(7))
    >>> move = classify([first, this])[1].map
    >>> moved = this[np.ix_(move.rows, move.columns)] * np.outer(move.row_units, move.column_units)
    >>> np.array_equal(moved, first)
    True
    """

    rows: list[int]
    columns: list[int]
    row_units: list[complex]
    column_units: list[complex]


@dataclass(frozen=True)
class Classified:
    """The place of one matrix among those that `classify` was given.

    Matrices of different classes are proved not to be equivalent. What the time did not allow
    to be found is None.

    Attributes
    ----------
    recipe : str
        The recipe of the matrix.
    order : int
        Its number of rows.
    real : bool
        Whether all its entries are real.
    class_ : int or None
        The number of its class, counted from 1.
    automorphisms : int or None
        The order of its group of automorphisms.
    map : Equivalence or None
        The map to the first matrix of its class, which has been verified on the entries.
    readings : mapping of str to str
        How each file behind the matrix was read.
    notes : tuple of str
        A note for each file whose entries were not taken as written.

    Examples
    --------
    >>> [each.class_ for each in classify([sylvester(3), paley1(11), paley1(7)])]
    [1, 2, 1]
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
        """Whether both its class and its number of automorphisms were found."""
        return self.class_ is not None and self.automorphisms is not None

    def to_json(self) -> dict[str, Any]:
        """Return the result as `distrib classify --json` prints it.

        Returns
        -------
        dict
            Plain values, ready for `json.dumps`.
        """
        found = {name.rstrip("_"): value for name, value in vars(self).items()}
        if self.map:
            units = self.map.row_units + self.map.column_units
            real = self.real and not any(unit.imag for unit in units)
            found["map"] = vars(self.map) | {
                name: units_as_json(getattr(self.map, name), real=real)
                for name in ("row_units", "column_units")
            }
        return {**found, "notes": list(self.notes), "decided": self.decided}
