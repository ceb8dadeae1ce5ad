"""Testing symmetries, by comparing each entry with its mirror image in the diagonal."""

from collections.abc import Iterable, Iterator

import numpy as np

from distrib._matrices import codes
from distrib._matrices.node import Node

_IMAGES = {  # what each symmetry wants opposite an entry
    "skew": codes.TURNS[codes.MINUS_ONE][codes.CONJUGATE],
    "symmetric": codes.IDENTITY,
    "antisymmetric": codes.TURNS[codes.MINUS_ONE],
}


def breaches(
    node: Node, rows: range, columns: range, symmetries: Iterable[str]
) -> Iterator[tuple[str, int, int]]:
    """(symmetry, row, column) for the first entry of each tile that breaks a symmetry."""
    for row, column, tile in node.tiles(rows, columns):
        mirror = np.ascontiguousarray(node.window(column, row, *tile.shape[::-1]).T)
        wanted = np.empty_like(mirror)
        for name in symmetries:
            codes.recode(wanted, mirror, _IMAGES[name], max(node.alphabet))
            if name == "skew":
                first = max(row, column)
                np.fill_diagonal(wanted[first - row :, first - column :], codes.ONE)
            wrong = tile != wanted
            if wrong.any():
                i, j = divmod(int(wrong.argmax()), tile.shape[1])
                yield name, row + i, column + j
