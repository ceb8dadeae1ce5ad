"""Exact inner products of vectors that are sums of Kronecker products.

A *term* is an outer factor, with a number for each line of chunks, times an inner factor, with one
for each column of a chunk. There is a term for the probe itself, and one for each chunk and symbol.
The numbers pass 2**64, so they are cut into limbs that BLAS multiplies without rounding.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._compute.check.shared.terms import U, V
from distrib._matrices.repeats import Integers

Exact = NDArray[Any]  # of Python's integers

_LIMB = 20  # bits. A sum of 2**13 products of two limbs stays below 2**53.
_MASK = 2**_LIMB - 1
_LIMBS = 3  # of a factor, which is below 2**60
_RE, _IM = 0, 1


class Summands(NamedTuple):
    """Some terms of one vector on the side of u, and of its counterpart on the side of v."""

    vector: int  # 0 for the probes, and then the place of a symbol, plus 1
    outer: Integers  # [u or v, term, line]
    inner: Integers  # [u or v, term, re or im, column]


def _limbs(numbers: Integers) -> NDArray[np.float64]:
    """The limbs of some factors, the lowest first, along a new first axis."""
    return np.array([numbers & _MASK, (numbers >> _LIMB) & _MASK, numbers >> 2 * _LIMB], np.float64)


def inner_products(left: Integers, right: Integers) -> Exact:
    """Each row of one array times each row of another, exactly. A row has up to 2**13 numbers."""
    total = np.zeros((len(left), len(right)), object)
    ours, theirs = _limbs(left), _limbs(right)
    for k, m in itertools.product(range(_LIMBS), repeat=2):
        total += (ours[k] @ theirs[m].T).astype(np.int64).astype(object) << _LIMB * (k + m)
    return total


def _complex(parts: Exact) -> Exact:
    """Each left times the conjugate of each right, from products by [left, part, right, part]."""
    real = parts[:, _RE, :, _RE] + parts[:, _IM, :, _IM]
    imaginary = parts[:, _IM, :, _RE] - parts[:, _RE, :, _IM]
    return np.stack([real, imaginary], axis=-1)


def by_pairs(summands: Sequence[Summands], vectors: int) -> Exact:
    """Each vector of u's side times each of v's, by [left, right, re or im], for a few terms.

    The product of two terms is that of their outer factors times that of their inner ones.
    """
    outer = np.concatenate([each.outer for each in summands], axis=1)
    inner = np.concatenate([each.inner for each in summands], axis=1)
    _, count, _, width = inner.shape
    weights = inner_products(outer[U], outer[V])
    parts = inner_products(inner[U].reshape(-1, width), inner[V].reshape(-1, width))
    terms = weights[..., None] * _complex(parts.reshape(count, 2, count, 2))
    owners = [each.vector for each in summands for _ in each.outer[U]]
    total = np.zeros((vectors, vectors, 2), object)
    np.add.at(total, np.ix_(owners, owners), terms)
    return total


def by_entries(summands: Iterable[Summands], vectors: int, lines: int, width: int) -> Exact:
    """As `by_pairs`, for many terms. It adds them up into whole vectors, of up to 2**20 entries."""
    # The entries are indexed [u or v, vector, re or im, limb, line, column].
    entries = np.zeros((2, vectors, 2, 2 * _LIMBS, lines, width), np.int64)
    for each in summands:
        for side in (U, V):
            outer, inner = _limbs(each.outer[side]), _limbs(each.inner[side])
            for k, m, part in itertools.product(range(_LIMBS), range(_LIMBS), (_RE, _IM)):
                product = outer[k].T @ np.ascontiguousarray(inner[m, :, part])
                entries[side, each.vector, part, k + m] += product.astype(np.int64)
    for limb in range(2 * _LIMBS - 1):  # carry, so that a sum of products of limbs cannot wrap
        entries[:, :, :, limb + 1] += entries[:, :, :, limb] >> _LIMB
        entries[:, :, :, limb] &= _MASK
    left, right = entries.reshape(2, -1, lines * width)
    sums = np.einsum("aj,bj->ab", left, right).astype(object)
    sums = sums.reshape(vectors, 2, 2 * _LIMBS, vectors, 2, 2 * _LIMBS)
    weights = np.array([1 << _LIMB * limb for limb in range(2 * _LIMBS)], object)
    return _complex(np.moveaxis(sums, 2, -2) @ weights @ weights)
