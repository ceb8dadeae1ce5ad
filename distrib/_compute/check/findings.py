"""What a method of checking has found, before it is set beside the claims."""

from __future__ import annotations

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._compute.check.one_pass import Measured
from distrib._compute.check.report import Witness
from distrib._compute.check.structure.base import Structure
from distrib._matrices import repeats
from distrib._recipes import sums
from distrib._recipes.sums import Tally

_TALLIED = 2**18  # lines at a time


def _tally(lines: NDArray[np.int32], symbols: list[int]) -> Tally:
    """Count the lines that have each sum. `lines` is indexed [symbol, line, re or im]."""
    counts: Counter[tuple[int, ...]] = Counter()
    packed = lines.view(np.int64)[..., 0]  # both parts of a sum as one number
    for start in range(0, packed.shape[1], _TALLIED):
        found = repeats.joint(*map(repeats.of_numbers, packed[:, start : start + _TALLIED]))
        counts.update(dict(zip(found.labels, np.bincount(found.pattern).tolist(), strict=True)))
    parts = np.array(list(counts), np.int64).view(np.int32).reshape(len(counts), -1, 2).tolist()
    return sums.from_parts(symbols, parts, counts.values())


class Findings(NamedTuple):
    """The measurements and the verdict."""

    counts: dict[int, int]  # of each symbol's entries
    row_sums: Tally
    column_sums: Tally
    entries_read: int
    witness: Witness | None  # if the matrix is not orthogonal
    symmetries: dict[str, bool]
    proof: str | None = None
    structure: Structure | None = None  # on which the proof rests
    measured: Measured | None = None  # with the sum of each line, if there was a pass

    @classmethod
    def of_pass(
        cls, measured: Measured, witness: Witness | None, symmetries: dict[str, bool]
    ) -> Findings:
        rows, columns = (
            _tally(x, measured.symbols) for x in (measured.row_sums, measured.column_sums)
        )
        counts = measured.count_of
        return cls(
            counts, rows, columns, measured.entries_read, witness, symmetries, measured=measured
        )
