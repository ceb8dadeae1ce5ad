"""The 4-profile, as a checksum for each pair of rows.

The value of four rows is the modulus of the sum of their product, with the number of its terms
that are not zero. No unit on a row or column changes it, since every unit has u⁴ = 1. A pair's
checksum is the sum of a hash of the values of all fours that it belongs to. So equivalent
matrices have the same checksums, in another order.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._engine.checkpoint import resuming
from distrib._engine.runner import Runner
from distrib._engine.stage import Stage, batches
from distrib._kernels.sizes import FOURTH_ROWS
from distrib._matrices import codes
from distrib._matrices.codes import Alphabet, Codes

Words = NDArray[np.uint32]
Partial = dict[int, Words]  # by the number of the matrix

_WORD_SECONDS = 5e-11  # for 32 entries of four rows of signs
_OTHER_WORDS = 3.5  # times as long, if the entries are not all signs
_HASH_WORDS = 5  # what hashing the value of four rows costs, in words
_PIECE_SECONDS = 0.02
_SIGNS = {codes.ONE, codes.MINUS_ONE}


def core_seconds(order: int, alphabet: Alphabet) -> float:
    fours = math.comb(order, 4) + FOURTH_ROWS * math.comb(order, 3)  # with the lanes that idle
    words = order / 32 + 1
    if not alphabet <= _SIGNS:
        words *= _OTHER_WORDS
    return _WORD_SECONDS * fours * (words + _HASH_WORDS)


def _planes(entries: Codes, *, signs: bool) -> Words:
    """The entries as bits, at [plane, word, row]. Signs need one plane, and others three."""
    bits = [entries & 2] if signs else [entries & 2, entries & 1, entries != codes.ZERO]
    padded = np.pad(bits, ((0, 0), (0, -len(entries) % FOURTH_ROWS), (0, -len(entries) % 32)))
    return np.packbits(padded, axis=2).view(np.uint32).transpose(0, 2, 1)


class Profiles:
    """Computes the 4-profiles of some matrices of one order, in pieces of equal work."""

    def __init__(self, matrices: Sequence[Codes]) -> None:
        self.order = len(matrices[0])
        alphabet = frozenset().union(*map(codes.present, matrices))
        self.planes = np.array([_planes(x, signs=alphabet <= _SIGNS) for x in matrices], order="C")
        each = core_seconds(self.order, alphabet)
        most_pieces = self.order**2 // 8
        wanted = min(round(each / _PIECE_SECONDS), most_pieces)
        self.pieces = max(1, wanted)  # of each matrix
        self.units = self.pieces * len(matrices)
        self.core_seconds = each * len(matrices)

    def count_fours(self, units: range) -> Partial:
        found: Partial = {}
        for number, piece in (divmod(unit, self.pieces) for unit in units):
            if number not in found:
                found[number] = np.zeros((self.order, self.planes.shape[3]), np.uint32)
            kernels.profile.add_fours(found[number], self.planes[number], piece, self.pieces)
        return {number: sums[:, : self.order] for number, sums in found.items()}

    def add_fours(self, parts: Iterable[Partial]) -> Partial:
        found: Partial = {}
        for part in parts:
            found |= {k: found[k] + sums if k in found else sums for k, sums in part.items()}
        return found


@dataclass
class _Sums:
    """The checksums so far, as the checkpoint keeps them."""

    upper: Words  # of each matrix, above the diagonal


def checksums(matrices: Sequence[Codes], runner: Runner) -> Words:
    """The symmetric array of checksums of each matrix. The work is shared out, and resumes."""
    payload = Profiles(matrices)
    runner.prepare(payload.core_seconds)
    size = len(matrices) * math.comb(payload.order, 4)
    graph = batches(Profiles.count_fours, Profiles.add_fours)
    stage = Stage(
        "4-profile", payload, graph, payload.units, payload.core_seconds, size, (), "fours"
    )
    sums = _Sums(np.zeros((len(matrices), *matrices[0].shape), np.uint32))

    def absorb(_: range, parts: list[Partial]) -> None:
        for number, part in payload.add_fours(parts).items():
            sums.upper[number] += part

    with resuming(
        runner, ("4-profile", hashlib.sha256(payload.planes.data).hexdigest())
    ) as checkpoint:
        checkpoint.record("sums", sums)
        if checkpoint.resumed:
            runner.progress.say("Resuming an unfinished 4-profile.")
        stage.run(checkpoint, absorb)
    return sums.upper + sums.upper.transpose(0, 2, 1)


def checksums_here(entries: Codes, stop: Callable[[], bool]) -> Words | None:
    """The checksums of one matrix, computed in this thread; None if it is stopped."""
    payload = Profiles([entries])
    upper = np.zeros(entries.shape, np.uint32)
    for piece in range(payload.pieces):
        if stop():
            return None
        upper += payload.count_fours(range(piece, piece + 1))[0]
    return upper + upper.T


def row_colours(pairs: Words) -> NDArray[np.intp]:
    """A rank for each row, by the checksums of its pairs. Equivalent matrices rank alike."""
    ranks: NDArray[np.intp] = np.unique(np.sort(pairs), axis=0, return_inverse=True)[1]
    return ranks.ravel()


def digest(pairs: Words) -> bytes:
    """A hash of the checksums that is the same for equivalent matrices."""
    return hashlib.sha256(np.sort(pairs)[np.argsort(row_colours(pairs))].tobytes()).digest()
