"""A node with a border of any width, whose entries are held in memory."""

from __future__ import annotations

from functools import cached_property

from distrib._matrices import codes
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.node import Node


class Framed(Node):
    """[[corner, top], [left, child]]. `upper` is the corner and the top together."""

    def __init__(self, child: Node, upper: Codes, left: Codes) -> None:
        self.child = child
        self.children = (child,)
        self.upper = upper
        self.left = left
        self.width = len(upper)  # of the border
        self.order = self.width + child.order

    @cached_property
    def alphabet(self) -> Alphabet:
        return self.child.alphabet | codes.present(self.upper) | codes.present(self.left)

    def fill(self, out: Codes, row: int, column: int) -> None:
        height, width = out.shape
        upper = self.upper[row : row + height, column : column + width]
        out[: len(upper)] = upper
        below = out[len(upper) :]
        first = max(row - self.width, 0)
        left = self.left[first : first + len(below), column : column + width]
        below[:, : left.shape[1]] = left
        inside = below[:, left.shape[1] :]
        if inside.size:
            self.child.fill(inside, first, max(column - self.width, 0))

    def _transpose(self) -> Node:
        whole_left = self.upper.T  # the corner, and under it the top
        upper = self.window(0, 0, self.order, self.width).T
        return Framed(self.child.transposed, upper.copy(), whole_left[self.width :].copy())
