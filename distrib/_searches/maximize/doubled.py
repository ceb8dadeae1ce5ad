"""Recognising a real Hadamard matrix of the form [[A, B], [A, -B]], however it is scrambled."""

from __future__ import annotations

import numpy as np

from distrib._matrices.codes import Codes


def _has_paired_rows(entries: Codes) -> bool:
    """Whether the product with some one row, other than the first, permutes the rows.

    That row is then 1 on the columns of A and -1 on those of B. Signs play no part, since the
    first row and column are made all ones. The product of two signs is their exclusive or.
    """
    normal = entries ^ entries[0] ^ entries[:, :1] ^ entries[0, 0]
    rows = [int.from_bytes(row.tobytes()) for row in np.packbits(normal != 0, axis=1)]
    present = set(rows)
    return any(all(row ^ signs in present for row in rows) for signs in rows[1:])


def is_doubled(entries: Codes) -> bool:
    """Whether a real Hadamard matrix, or its transpose, is equivalent to [[A, B], [A, -B]]."""
    return _has_paired_rows(entries) or _has_paired_rows(entries.T)
