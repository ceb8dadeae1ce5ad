"""The operators that do the arithmetic: BLAS, butterflies, an FFT, or a pass over the entries."""

from __future__ import annotations

import functools
import itertools
from typing import Any

import numpy as np
from numpy.typing import NDArray

from distrib import _kernels as kernels
from distrib._matrices.codes import UNITS, Codes, Values
from distrib._matrices.developed import Developed
from distrib._matrices.linear.operator import PASS, Array, Operator, as_reals
from distrib._matrices.node import Node, spans
from distrib._matrices.primes import factorise

DType = np.dtype[Any]

_FLOP = 0.02  # the cost of a multiplication and an addition in BLAS
_ROUGH = 13  # an FFT is slow where its length has a larger prime factor
_THIN = 32  # numbers; products that are no larger go to BLAS as one, with a Kronecker product
_WIDE = 16  # vectors side by side, from which BLAS takes a stack of products well
_DENSE_VECTORS = 256  # that are worth one visit to a dense matrix
_STREAMED_VECTORS = 2048  # that are worth one reading of a node
_FEW_VECTORS = 4  # that the kernel multiplies by codes sooner than BLAS by numbers
_STRIP = 128  # rows of a tile that are turned into numbers at once
_NORM = "ortho"  # with its default, NumPy's FFT takes single precision through double


def _typed(values: Values, dtype: DType) -> NDArray[Any]:
    """The values in a type, which takes their real parts if it is real."""
    return np.asarray(values if dtype.kind == "c" else values.real, dtype)


def _is_real(node: Node, values: Values) -> bool:
    return not values[list(node.alphabet)].imag.any()


def _swapped(x: Array) -> Array:
    """A copy with the first two axes exchanged, which moves each run of the last as one item."""
    runs = x.view(f"V{x.strides[1]}") if x.shape[1] > 1 else x
    return np.ascontiguousarray(runs.transpose(1, 0, 2)).view(x.dtype)


def multiply(matrix: NDArray[Any], x: Array, out: Array) -> None:
    """Set `out = matrix @ x`, in a shape that suits BLAS, which is slow on many thin products."""
    a, order, b = x.shape
    # Zeros keep the vectors apart in a Kronecker product, but not those with a NaN or an infinity.
    if b == 1 or (order * b <= _THIN and np.isfinite(x).all()):
        wide = matrix if b == 1 else np.kron(matrix, np.eye(b, dtype=matrix.dtype))
        np.matmul(x.reshape(a, -1), wide.T, out=out.reshape(a, -1))
    elif a == 1 or b >= max(_WIDE, order // 2):
        np.matmul(matrix, x, out=out)
    else:
        product = matrix @ _swapped(x).reshape(order, -1)
        run = f"V{b * out.itemsize}"
        out.view(run)[..., 0] = product.view(run).T


class Scalar(Operator):
    """A multiple of the identity."""

    in_place = True
    cost = PASS

    def __init__(self, order: int, value: complex) -> None:
        self.order = order
        self.real = not value.imag
        self.value = float(value.real) if self.real else complex(value)

    def _apply(self, x: Array, out: Array, room: int) -> None:
        np.multiply(x, self.value, out=out, dtype=out.dtype)


class Diagonal(Operator):
    """A diagonal matrix of units."""

    in_place = True
    cost = 2 * PASS

    def __init__(self, exponents: Codes) -> None:
        self.exponents = exponents
        self.order = len(exponents)
        self.real = not (exponents & 1).any()

        @functools.lru_cache(maxsize=1)
        def factors(dtype: DType, start: int, length: int) -> NDArray[Any]:
            return _typed(UNITS, dtype)[exponents[start : start + length], None]

        self._factors = factors

    def _apply(self, x: Array, out: Array, room: int) -> None:
        for start, length in spans(0, self.order, room):
            part = slice(start, start + length)
            factors = self._factors(out.dtype, start, length)
            np.multiply(x[:, part], factors, out=out[:, part], dtype=out.dtype)


class Dense(Operator):
    """All the entries of a node, kept from their first use."""

    def __init__(self, node: Node, values: Values) -> None:
        self.order = node.order
        self.real = _is_real(node, values)
        self.least = _DENSE_VECTORS * node.order
        self.cost = PASS + _FLOP * node.order * (1 if self.real else 2)
        self._matrix = functools.cache(lambda dtype: _typed(values, dtype)[node.whole()])

    def _apply(self, x: Array, out: Array, room: int) -> None:
        x = x.astype(out.dtype, copy=False)
        if self.real and x.shape[2] > 1:
            x, out = as_reals(x), as_reals(out)
        multiply(self._matrix(out.dtype), x, out)


def _smooth(least: int) -> int:
    """The first number from this one on whose prime factors are 2, 3 and 5."""
    odd = (3**i * 5**j for i, j in itertools.product(range(8), range(5)))
    # Each odd part is doubled as often as it takes to reach `least`.
    return int(min(x << ((least - 1) // x).bit_length() for x in odd))


class Correlation(Operator):
    """A developed matrix, by an FFT over its group. A rough last axis is padded to a smooth one."""

    cost = 30.0

    def __init__(self, node: Developed, values: Values) -> None:
        self._node = node
        self._values = values
        self.order = node.order
        self.real = _is_real(node, values)
        *others, last = node.moduli
        is_rough = max(factorise(last), default=1) > _ROUGH
        if is_rough:
            last = _smooth(2 * node.sides[-1] - 1)  # room for every difference, without wrapping
        self._lengths = *others, last
        self._spectra: dict[DType, NDArray[Any]] = {}

    def _make_spectrum(self, dtype: DType) -> NDArray[Any]:
        """The Fourier transform of f(-d), over each difference d of a row and a column."""
        function = self._node.function
        for axis, (side, length) in enumerate(zip(self._node.sides, self._lengths, strict=True)):
            steps = np.arange(length, dtype=np.int32)
            steps[side:] -= length
            function = function.take(-steps, axis, mode="wrap")
        forward: Any = np.fft.fftn if dtype.kind == "c" else np.fft.rfftn
        spectrum = forward(_typed(self._values, dtype)[function], norm=_NORM)
        spectrum *= np.sqrt(function.size, dtype=spectrum.real.dtype)
        return np.asarray(spectrum)

    def _apply(self, x: Array, out: Array, room: int) -> None:
        sides = self._node.sides
        is_complex = out.dtype.kind == "c"
        forward: Any = np.fft.fftn if is_complex else np.fft.rfftn
        back: Any = np.fft.ifftn if is_complex else np.fft.irfftn
        x = x[:, ::-1] if self._node.backwards else x
        x = x.astype(out.dtype, copy=False).reshape(len(x), *sides, -1)
        axes = range(1, len(sides) + 1)
        spectrum = self._spectra.get(out.dtype)
        if spectrum is None:
            spectrum = self._spectra[out.dtype] = self._make_spectrum(out.dtype)
        product = forward(x, self._lengths, axes, _NORM)
        product *= spectrum[..., None]
        wanted = (slice(None), *map(slice, sides))
        out.reshape(x.shape)[...] = back(product, self._lengths, axes, _NORM)[wanted]


class Streamed(Operator):
    """A node without structure, such as a store. It is read once for each slab."""

    def __init__(self, node: Node, values: Values) -> None:
        self._node = node
        self._values = values[: max(node.alphabet) + 1]
        self.order = node.order
        self.real = _is_real(node, values)
        self.least = _STREAMED_VECTORS * node.order
        self.cost = 10 + 3 * _FLOP * node.order

    def _apply(self, x: Array, out: Array, room: int) -> None:
        a, _, b = x.shape
        whole = range(self.order)
        values = _typed(self._values, out.dtype)
        out[...] = 0
        for row, column, tile in self._node.tiles(whole, whole):
            part = x[:, column : column + tile.shape[1]].transpose(1, 0, 2)
            part = np.asarray(part, out.dtype).reshape(len(part), -1)
            strip = _STRIP if a * b > _FEW_VECTORS else len(tile)
            for top, height in spans(0, len(tile), strip):
                product = self._product(tile[top : top + height], values, part)
                out[:, row + top : row + top + height] += product.reshape(-1, a, b).swapaxes(0, 1)

    def _product(self, tile: Codes, values: NDArray[Any], part: NDArray[Any]) -> NDArray[Any]:
        """A tile times some vectors. A few go to the kernel, which reads codes and is in double."""
        if part.shape[1] > _FEW_VECTORS or part.dtype.char in "gG":
            return np.asarray(values[tile] @ part)
        product = np.zeros((len(tile), part.shape[1]), complex)
        for total, vector in zip(product.T, part.T, strict=True):
            kernels.products.floats(total, tile, np.outer(vector, self._values))
        return _typed(product, part.dtype)
