"""Three ways from a Hadamard matrix of order n to a large determinant of order n + 1."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._matrices.codes import UNITS, Codes
from distrib._recipes import bounds
from distrib._searches.maximize.tabu import Tabu

Signs = NDArray[np.float32]
Triples = NDArray[np.intp]  # of rows, one triple to a line

_TRY_OPERATIONS = 4 * 10**9  # multiplications in the triples of one try
_TRY_TRIPLES = 250_000
_BATCH = 2**19  # entries of the column signs that are multiplied at once
_CLIMB_OPERATIONS = 10**8  # the cubed orders of the starts of one try add up to this
_MOST_STARTS = 60
_SHORTLIST = 0.02  # the share of the triples, with the largest sums, from which starts are drawn
_GAIN = 1 + 1e-9  # the least factor that counts as a gain, beyond rounding errors
_METHODS = "border", "three rows", "three columns"


class Attempt(NamedTuple):
    """A matrix of signs, and how it came about."""

    logarithm: float  # of its determinant's absolute value
    matrix: NDArray[np.int8]
    start: int  # which Hadamard matrix
    method: str
    flips: int


def bordered(h: Signs) -> Signs:
    """[[1, 1], [-1, H]], whose determinant grows with the excess of H."""
    matrix = np.pad(h, (1, 0), constant_values=1)
    matrix[1:, 0] = -1
    return matrix


def with_three_rows(h: Signs, triple: Iterable[int]) -> Signs:
    """The border of Orrick and Solomon, whose determinant grows with `absolute_sums`."""
    rows = list(triple)
    signed = h * -h[rows].prod(axis=0)
    all_negative = (signed[rows] < 0).all(axis=0)
    left = np.where(signed.sum(axis=1) < 0, -1, 1)
    left[rows] = -1
    signed[np.ix_(rows, all_negative)] = 1
    top = np.append(-1, np.where(all_negative, -1, 1))
    return np.vstack([top, np.column_stack([left, signed])]).astype(np.float32)


def absolute_sums(h: Signs, triples: Triples) -> Signs:
    """For each triple, the total of the absolute row sums once its product signs the columns."""
    totals = []
    step = _BATCH // len(h)
    for start in range(0, len(triples), step):
        first, second, third = triples[start : start + step].T
        sums = (h[first] * h[second] * h[third]) @ h.T
        totals.append(np.abs(sums, out=sums).sum(axis=1))
    return np.concatenate(totals)


def climbed(start: Signs) -> tuple[NDArray[np.float64], int]:
    """Flip the best entry until none gains. Return the matrix, and the number of flips."""
    matrix = start.astype(np.float64)
    inverse = np.linalg.inv(matrix)
    flips = 0
    while True:
        factors = 1 - 2 * matrix * inverse.T  # of the determinant, for each flip
        row, column = np.unravel_index(np.abs(factors).argmax(), matrix.shape)
        if abs(factors[row, column]) < _GAIN:
            return matrix, flips
        change = -2 * matrix[row, column]
        inverse -= np.outer(inverse[:, row], inverse[column]) * (change / factors[row, column])
        matrix[row, column] += change
        flips += 1


def _share_of_triples(order: int, number: int) -> Triples:
    """One of the equal shares of all triples. Successive numbers go through all of them."""
    most = min(_TRY_TRIPLES, _TRY_OPERATIONS // order**2)
    shares = math.ceil(math.comb(order, 3) / most)
    first, second = (x[number % shares :: shares] for x in np.triu_indices(order - 1, 1))
    pairs, third = np.nonzero(second[:, None] < np.arange(order))
    return np.column_stack([first[pairs], second[pairs], third])


@dataclass
class Tries:
    """Numbered tries. They take the matrices in turn, and for each the methods in turn."""

    starts: list[Codes]  # real Hadamard matrices of one order
    seed: int
    goal: float  # the logarithm of Barba's bound

    def _by_border(self, entries: Codes, number: int) -> Iterator[Signs]:
        order = len(entries)
        goal = bounds.kounias_farmakis(order) or bounds.weighing_bound(order, weight=order)
        found = Tabu(entries, real=True, seed=self.seed, goal=goal**2).plain(number)
        signed = UNITS[(entries + found.rows[:, None] + found.columns) % 4].real
        yield bordered(signed.astype(np.float32))

    def _by_triples(self, entries: Codes, number: int, rng: np.random.Generator) -> Iterator[Signs]:
        """Yield starts from the best triples, and from near ones that may climb further."""
        h = np.ascontiguousarray(UNITS[entries].real, np.float32)
        triples = _share_of_triples(len(h), number)
        sums = absolute_sums(h, triples)
        ranking = np.argsort(-(sums + rng.random(len(sums))))  # with ties in a random order
        count = min(_MOST_STARTS, math.ceil(_CLIMB_OPERATIONS / len(h) ** 3))
        shortlist = ranking[: math.ceil(_SHORTLIST * len(ranking))]
        for k in [*ranking[: count // 2 + 1], *rng.choice(shortlist, count // 2)]:
            # The signs of the rows keep the determinant, but each choice climbs in its own way.
            row_signs = rng.choice(np.array([1, -1], np.float32), (len(h), 1))
            yield with_three_rows(row_signs * h, triples[k])

    def one(self, number: int) -> Attempt:
        turn, start = divmod(number, len(self.starts))
        repeat, way = divmod(turn, len(_METHODS))
        method = _METHODS[way]
        entries = self.starts[start]
        rng = np.random.default_rng([self.seed, number])
        if method == "border":
            matrices = self._by_border(entries, repeat)
        elif method == "three rows":
            matrices = self._by_triples(entries, repeat, rng)
        else:
            matrices = self._by_triples(entries.T, repeat, rng)
        attempts = []
        for matrix, flips in map(climbed, matrices):
            _, logarithm = np.linalg.slogdet(matrix)
            attempts.append(Attempt(logarithm, matrix.astype(np.int8), start, method, flips))
        return self.keep_best(attempts)

    def several(self, numbers: range) -> Attempt:
        return self.keep_best(map(self.one, numbers))

    def keep_best(self, found: Iterable[Attempt]) -> Attempt:
        """The first of the best, up to rounding errors."""
        return max(found, key=lambda attempt: round(attempt.logarithm, 9))

    def is_enough(self, found: Attempt) -> bool:
        return found.logarithm > self.goal - math.log(_GAIN)
