"""The Walsh-Hadamard transform: plain, after a change of signs, and in sequency order."""

from __future__ import annotations

import functools

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._kernels.memory import allocate
from distrib._kernels.plain.sequency import sources
from distrib._matrices.linear.leaves import Diagonal, multiply
from distrib._matrices.linear.operator import PASS, Array, Operator, as_reals

_VECTOR = 64  # bytes that the kernels take at once
_BLAS_SIDE = 16  # four steps of butterflies as one product


def sylvester(order: int) -> NDArray[np.int8]:
    """Sylvester's matrix, which is -1 where row and column share an odd number of bits."""
    places = np.arange(order)
    is_negative = np.bitwise_count(places[:, None] & places) & 1
    return np.where(is_negative, -1, 1).astype(np.int8)


def _bytes(x: Array) -> NDArray[np.uint8]:
    return x.reshape(-1).view(np.uint8)


def _in_type_of(x: Array, out: Array) -> Array:
    """`x`, or else `out` with its numbers in it."""
    if x.dtype == out.dtype:
        return x
    out[...] = x
    return out


class Butterflies(Operator):
    """Sylvester's matrix, times a real number."""

    in_place = True
    cost = PASS

    def __init__(self, order: int, scale: float) -> None:
        self.order = order
        self.scale = scale

    def kernel_arguments(self, x: Array) -> tuple[int, int, int, int] | None:
        """What the kernel needs to know of real vectors. None if they do not suit it."""
        nearest = x.shape[2] * x.itemsize
        size = self.order * nearest
        lines_up = size >= _VECTOR and (nearest % _VECTOR == 0 or nearest.bit_count() == 1)
        if not lines_up or x.dtype.char not in "fd":
            return None
        scale_bits = np.full(8 // x.itemsize, self.scale, x.dtype).view(np.int64)[0]
        return size, nearest, int(scale_bits), x.itemsize

    def _apply(self, x: Array, out: Array, room: int) -> None:
        x, out = as_reals(_in_type_of(x, out)), as_reals(out)
        if arguments := self.kernel_arguments(x):
            kernels.butterflies.transform(_bytes(out), _bytes(x), *arguments)
            return
        done = 1  # the order of the transform so far
        scale = self.scale
        while done < self.order:
            side = min(_BLAS_SIDE, self.order // done)
            shape = -1, side, done * out.shape[2]
            matrix = np.asarray(scale * sylvester(side), x.dtype)
            multiply(matrix, x.reshape(shape), out.reshape(shape))
            x = out
            scale = 1.0
            done *= side


def _sign_bits(signs: Diagonal, width: int, parts: int) -> NDArray[np.uint8]:
    """The signs as the kernel takes them, for numbers with so many floats of this width."""
    bits = np.zeros((signs.order, parts, width // 4), bool)
    bits[:, :, -1] = signs.exponents[:, None]  # a float's sign is in its last word
    return np.packbits(bits, bitorder="little")


class SignedButterflies(Operator):
    """(I ⊗ butterflies) diag(signs). The kernel changes the signs as it first reads the numbers."""

    in_place = True
    cost = PASS

    def __init__(self, signs: Diagonal, butterflies: Butterflies) -> None:
        self.order = signs.order
        self._signs = signs
        self._butterflies = butterflies
        self._bits = functools.cache(functools.partial(_sign_bits, signs))

    def _apply(self, x: Array, out: Array, room: int) -> None:
        blocks = -1, self._butterflies.order, out.shape[2]
        reals = as_reals(out)
        arguments = self._butterflies.kernel_arguments(reals)
        if arguments and out.shape[2] == 1:
            bits = self._bits(reals.itemsize, reals.shape[2])
            source = _bytes(_in_type_of(x, out))
            kernels.butterflies.signed_transform(_bytes(out), source, bits, *arguments)
        else:
            self._signs.apply(x, out, room)
            self._butterflies.apply(out.reshape(blocks), out.reshape(blocks), room)


class Sequency(Operator):
    """Walsh's matrix, times a real number: butterflies, and then a change of order."""

    in_place = True
    cost = 1.5 * PASS

    def __init__(self, order: int, scale: float) -> None:
        self.order = order
        self._butterflies = Butterflies(order, scale)
        self._sources = functools.cache(lambda: sources(order))

    def _apply(self, x: Array, out: Array, room: int) -> None:
        width = out.shape[2] * out.itemsize  # of what is reordered
        arguments = self._butterflies.kernel_arguments(as_reals(out))
        # The kernel reorders square tiles whose rows are vectors, and needs two of them.
        if arguments and width in (4, 8, 16) and self.order >= 2 * (_VECTOR // width) ** 2:
            spare = allocate((self.order * width,), np.uint8, np.empty)
            kernels.sequency.transform(_bytes(out), _bytes(_in_type_of(x, out)), spare, *arguments)
        else:
            natural = np.empty_like(out)
            self._butterflies.apply(x, natural, room)
            np.take(natural, self._sources(), axis=1, out=out, mode="clip")
