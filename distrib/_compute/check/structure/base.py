"""What the kinds of structure have in common."""

from __future__ import annotations

import hashlib
import itertools
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar

import numpy as np

from distrib._compute.estimates import Estimate
from distrib._engine.checkpoint import Checkpoint
from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._matrices.node import Node, spans

_LONGEST_READ = 2**20  # entries of a single row
_NAMES = {code: name for name, code in codes.CODES.items()}


class Structure(ABC):
    """A model of a matrix. What it proves holds for any matrix that equals the model."""

    name: ClassVar[str]  # the report's `proof`
    model: Node
    digest: str  # the same only for the same model

    @abstractmethod
    def is_orthogonal(self, counts: dict[int, int], checkpoint: Checkpoint) -> bool:
        """Whether the model is exactly orthogonal. `counts` has each symbol's entries."""

    @abstractmethod
    def has_symmetry(self, name: str) -> bool:
        """Whether the model is exactly "skew", "symmetric" or "antisymmetric"."""

    @abstractmethod
    def certificate(self) -> dict[str, Any]:
        """The keys of a certificate that define the model. docs/certificates.md describes them."""


class Guess(ABC):
    """A structure as far as a sample shows it."""

    name: ClassVar[str]

    @property
    @abstractmethod
    def model_memory(self) -> int:
        """The bytes that the model takes on a worker."""

    @abstractmethod
    def estimate(self, node: Node) -> Estimate:
        """The cost of completing the guess for a node, and of the proof after the pass."""

    @abstractmethod
    def complete(self, node: Node, checkpoint: Checkpoint) -> Structure | None:
        """The whole model, or None if more entries show that the guess will not do."""


def digest_of(description: object, arrays: Iterable[Codes]) -> str:
    """A hash of some arrays, and of what tells their shapes and roles."""
    digest = hashlib.sha256(ascii(description).encode())
    for array in arrays:
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def as_text(row: Codes) -> str:
    """A row's entries by their names, with spaces between them."""
    return " ".join(map(_NAMES.__getitem__, row.tolist()))


def read_rows(node: Node, rows: Sequence[int], columns: range | None = None) -> Iterator[Codes]:
    """Yield some rows, given in rising order: whole, or at some columns.

    Each chunk of a store is decoded once.
    """
    if columns is None:
        columns = range(node.order)
    grain = node.row_grain
    step = _LONGEST_READ if grain == 1 else node.tile
    for _, group in itertools.groupby(rows, lambda row: row // grain):
        wanted = np.array(list(group))
        top = int(wanted[0])
        height = int(wanted[-1]) - top + 1
        found = np.empty((len(wanted), len(columns)), np.uint8)
        for column, width in spans(columns.start, columns.stop, step):
            window = node.window(top, column, height, width)
            start = column - columns.start
            found[:, start : start + width] = window[wanted - top]
        yield from found
