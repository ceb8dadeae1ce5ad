"""A plain Zarr array whose attribute `legend` says which entry each of its values stands for."""

from __future__ import annotations

import re
from functools import cached_property
from typing import Any

import numpy as np

from distrib._base.errors import InputError, shorten
from distrib._formats.arrays import PlainZarr
from distrib._matrices import codes
from distrib._matrices.codes import Alphabet, Codes
from distrib._recipes import requirements as require

_ADVICE = 'A legend looks like {"1": "a", "-1": "-a"}. With --entries it is passed over.'


def legend_in(name: str, attributes: Any) -> dict[int, int] | None:
    """The code of each value, or None if the attributes have no legend that names an entry."""
    legend = attributes.get("legend")
    if not isinstance(legend, dict):
        return None
    named = {value: require.code_of_entry(entry) for value, entry in legend.items()}
    if all(code is None for code in named.values()):
        return None
    found = {}
    for value, code in named.items():
        if code is None or not re.fullmatch(r"0|-?[1-9][0-9]{0,8}", value):
            pair = shorten(f"{value!r}: {legend[value]!r}")
            raise InputError(f"The legend of {name} has {pair}, which is not understood. {_ADVICE}")
        found[int(value)] = code
    require.few_variables(frozenset(found.values()))
    return found


class WithLegend(PlainZarr):
    """Such an array. A scan finds the entries that occur, and refuses any other value."""

    legend: dict[int, int]

    @classmethod
    def of(cls, array: PlainZarr) -> WithLegend | None:
        """The array as its legend reads it, if it has one."""
        legend = legend_in(array.name, array._cached_array.attrs)
        if legend is None:
            return None
        if array.width != array.order:
            raise InputError(f"{array.name} has a legend, and so it must be square.")
        found = cls.__new__(cls)
        vars(found).update(vars(array), legend=legend)
        return found

    @cached_property
    def _survey(self) -> tuple[str, frozenset[int]]:
        lines = range(self.order)
        tiles = (codes.present(tile) for _, _, tile in self.tiles(lines, lines))
        return "legend", frozenset().union(*tiles)

    @cached_property
    def alphabet(self) -> Alphabet:
        _, present = self._survey
        return present

    def _departures(self) -> list[str]:
        return []

    def reading(self) -> str:
        return f"{self.dtype.name} array; entries by its legend"

    def fill(self, out: Codes, row: int, column: int) -> None:
        values = self._numbers(row, column, *out.shape)
        out[:] = codes.INVALID
        for value, code in self.legend.items():
            np.copyto(out, code, where=values == value)
        if out.max() == codes.INVALID:
            i, j = divmod(int(out.argmax()), out.shape[1])
            where = f"{self.name}, entry ({row + i}, {column + j})"
            raise InputError(f"{where}: its legend does not have the value {values[i, j]}.")
