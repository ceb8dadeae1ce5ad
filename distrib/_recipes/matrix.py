"""The lazy matrix that users hold."""

from __future__ import annotations

import base64
import contextlib
import html
import operator
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_index, normalize_axis_tuple
from numpy.typing import ArrayLike, DTypeLike, NDArray

from distrib._base.errors import (
    ChangedError,
    ComparisonWarning,
    DistribError,
    IncompleteError,
    InputError,
    shorten,
    warn,
)
from distrib._matrices import colours, comparison, foreign, numeric
from distrib._matrices.linear import apply
from distrib._matrices.node import Node
from distrib._recipes import operations, reopening
from distrib._recipes.numpy_functions import Overrides
from distrib._recipes.sources import Look
from distrib._recipes.term import Term

if TYPE_CHECKING:
    import dask.array

# For each kind of product, as NumPy's letter, the kinds of array that can hold it.
_HOLDING_KINDS = {"i": "iufc", "f": "fc", "c": "c"}
_SUM_BYTES = 48  # of memory for each line that `sum` adds up


def _entrywise(function: Callable[..., Any], *, reflected: bool = False) -> Any:
    """A method that does what the array of all the entries would."""

    def method(*values: Any) -> Any:
        arrays = [x[:, :] if isinstance(x, Matrix) else x for x in values]
        return function(*(reversed(arrays) if reflected else arrays))

    return method


def _as_array(x: Any) -> NDArray[Any]:
    array = foreign.as_array(x)
    if array.dtype == object and not array.ndim:
        raise InputError(f"A matrix multiplies dense arrays, and this is a {type(x).__name__}.")
    return array


def _kind(dtype: np.dtype[Any]) -> str:
    """NumPy's letter for a kind of number, with bfloat16 among the floats."""
    return "f" if foreign.is_bfloat16(dtype) else dtype.kind


def _require_room(out: Any, x: Any, dtype: np.dtype[Any]) -> None:
    """Refuse an `out` that cannot take the product of `x`, which has this type."""
    if not isinstance(x, np.ndarray):
        raise InputError("A Dask array stays lazy, so it takes no `out`. Store the result instead.")
    if not isinstance(out, np.ndarray) or isinstance(out, np.ma.MaskedArray):
        raise InputError(f"`out` must be a plain NumPy array, and this is a {type(out).__name__}.")
    if not out.flags.writeable:
        raise InputError("`out` is read-only.")
    if out.shape != x.shape:
        raise InputError(f"`out` has shape {out.shape}, and the product has shape {x.shape}.")
    if _kind(out.dtype) not in _HOLDING_KINDS[_kind(dtype)]:
        raise InputError(f"`out` has type {out.dtype}, which cannot hold a product of {dtype}.")


def _array_equal(a1: Any, a2: Any, equal_nan: bool = False) -> bool:
    """`numpy.array_equal`, whose own code says False for whatever it cannot hold in memory."""
    matrix, other = (a1, a2) if isinstance(a1, Matrix) else (a2, a1)
    x = term_for_verdict(matrix)
    if isinstance(other, Matrix):
        y = term_for_verdict(other)
        return x.has_entries_of(y) or comparison.are_equal(x.node, y.node)
    if _shape(other) != matrix.shape:
        return False
    if not foreign.is_lazy(other):
        other = np.asarray(other) if isinstance(other, np.ndarray) else foreign.as_array(other)
    if x.variables and other.dtype.kind in "biufc":
        return False
    return comparison.equals_array(matrix._numbers(), other)


def _shape(x: Any) -> tuple[int, ...] | None:
    """The shape that NumPy would give something, or None for ragged lists."""
    try:
        return tuple(np.shape(x))
    except ValueError:
        return None


def _array_equiv(a1: Any, a2: Any) -> bool:
    """`numpy.array_equiv`: whether two things are equal once they are broadcast."""
    if _shape(a1) == _shape(a2):
        return _array_equal(a1, a2)
    try:
        shape = np.broadcast_shapes(np.shape(a1), np.shape(a2))
    except ValueError:
        return False

    def spread(x: Any) -> Any:
        return x if np.shape(x) == shape else np.broadcast_to(np.asarray(x), shape)

    return bool(np.array_equal(spread(a1), spread(a2)))


def _warn_if_alike(x: Term, y: Term) -> None:
    """Warn of two matrices that are unequal by their recipes, and perhaps not by their entries."""
    with contextlib.suppress(DistribError, OSError):  # the answer does not need the entries
        if not comparison.sample_agrees(x.node, y.node):
            return
        warn(
            f"{shorten(x.recipe)} and {shorten(y.recipe)} are unequal, since == compares recipes. "
            "But a sample of their entries agrees: np.array_equal compares them all.",
            ComparisonWarning,
        )


class Matrix:
    """A lazy square matrix. Get one from `distrib.open` or from any recipe function.

    Index it like a NumPy array, convert it with `numpy.asarray`, or apply it with `@` or
    `transform`. Entries are int64 if the matrix is real, and complex128 otherwise.

    Examples
    --------
    >>> m = sylvester(2)
    >>> m.shape
    (4, 4)
    >>> m[1]
    array([ 1, -1,  1, -1])
    >>> m @ [1, 2, 3, 4]
    array([10, -2, -4,  0])
    >>> sylvester(40)[-1, -4:]
    array([ 1, -1, -1,  1])
    """

    ndim = 2
    __array_priority__ = 20  # so that `array @ matrix` reaches __rmatmul__
    __array_function__ = Overrides({np.array_equal: _array_equal, np.array_equiv: _array_equiv})

    def __init__(self, _term: Term) -> None:
        self._term = _term

    def _current(self, look: Look = Look.KNOWN_FILES) -> Term:
        """Its term, which is made anew if a file has been edited. It may raise ChangedError."""
        if self._term.sources:
            self._term = reopening.current(self._term, look)
        return self._term

    def _latest(self, look: Look = Look.METADATA) -> Term:
        """As `_current`, but a change that cannot be followed is left to a use of the entries."""
        with contextlib.suppress(IncompleteError):
            self._current(look)
        return self._term

    def _numbers(self, look: Look = Look.KNOWN_FILES) -> Node:
        """The node, for a use of its entries."""
        term = self._current(look)
        node = term.numbers()
        term.warn()
        return node

    def _adjoint(self) -> Node:
        """The conjugate transpose, for a use of its entries."""
        self._numbers()  # for its refusals and warnings
        return self._term.adjoint

    def _saved(self, name: str) -> Any:
        if self._term.origin is None:
            return None
        try:
            origin = self._current(Look.ALL_FILES).origin
        except IncompleteError:
            return None
        return origin.saved(name) if origin else None

    @property
    def recipe(self) -> str:
        """The recipe that gives these entries."""
        return self._term.recipe

    @property
    def order(self) -> int:
        """The number of rows, which is also the number of columns."""
        return self._term.node.order

    @property
    def shape(self) -> tuple[int, int]:
        """The pair `(order, order)`."""
        return self.order, self.order

    @property
    def size(self) -> int:
        """The number of entries."""
        return self.order**2

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables of a design. It has numbers for entries only after `evaluate`."""
        return self._latest().variables

    @property
    def dtype(self) -> np.dtype[Any]:
        """The type of the entries: int64 if the matrix is real, and complex128 otherwise."""
        return numeric.dtype(self._latest().node)

    @property
    def claims(self) -> dict[str, Any]:
        """What the recipe's theorem states. Nothing in it is measured: `check` does that."""
        return self._term.claims.stated()

    @property
    def row_sums(self) -> NDArray[Any] | None:
        """The row sums that the last check saved in this store, or None."""
        return self._saved("row_sums")  # type: ignore[no-any-return]

    @property
    def column_sums(self) -> NDArray[Any] | None:
        """The column sums that the last check saved in this store, or None."""
        return self._saved("column_sums")  # type: ignore[no-any-return]

    @property
    def report(self) -> dict[str, Any] | None:
        """The report that the last check saved in this store, as JSON data, or None."""
        return self._saved("report")  # type: ignore[no-any-return]

    @property
    def T(self) -> Matrix:  # noqa: N802
        """The transpose."""
        return Matrix(operations.transpose(self._latest()))

    @property
    def H(self) -> Matrix:  # noqa: N802
        """The conjugate transpose."""
        return self.T.conj()

    def conj(self) -> Matrix:
        """The complex conjugate, which for a real matrix is itself.

        Returns
        -------
        Matrix
            A lazy matrix with i and -i exchanged.

        Examples
        --------
        >>> skew_regular(3).conj().claims["row_sums"]
        {1 + 3i: 10}
        """
        term = self._latest()
        return self if term.is_real else Matrix(operations.conj(term))

    def __neg__(self) -> Matrix:
        return Matrix(operations.negate(self._latest()))

    __add__, __radd__ = _entrywise(operator.add), _entrywise(operator.add, reflected=True)
    __sub__, __rsub__ = _entrywise(operator.sub), _entrywise(operator.sub, reflected=True)
    __mul__, __rmul__ = _entrywise(operator.mul), _entrywise(operator.mul, reflected=True)
    __truediv__ = _entrywise(operator.truediv)
    __abs__ = _entrywise(abs)
    __lt__, __le__ = _entrywise(operator.lt), _entrywise(operator.le)
    __gt__, __ge__ = _entrywise(operator.gt), _entrywise(operator.ge)

    def __eq__(self, other: object) -> Any:
        """Two matrices are equal if their recipes are. With an array, the entries are compared."""
        if isinstance(other, Matrix):
            x, y = term_of(self), term_of(other)
            is_same = x.is_same(y)
            if not is_same:
                _warn_if_alike(x, y)
            return is_same
        is_numeric = isinstance(other, int | float | complex | list | tuple)
        if not is_numeric and not hasattr(other, "__array__"):
            return NotImplemented
        return self.astype(np.int8 if self._current().is_real else np.complex64) == other

    def __ne__(self, other: object) -> Any:
        equal = self.__eq__(other)
        if equal is NotImplemented:
            return equal
        return not equal if isinstance(equal, bool) else ~equal

    def __hash__(self) -> int:
        return hash(self._term.essence)

    def __len__(self) -> int:
        return self.order

    def __getitem__(self, key: Any) -> Any:
        try:
            return numeric.index(self._numbers(Look.METADATA), key)
        except ChangedError:  # a read has met an edit that the quick look missed
            return numeric.index(self._numbers(Look.ALL_FILES), key)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("A lazy matrix has no array to share; it can only make a new one.")
        return np.asarray(self[:, :], dtype)

    def astype(self, dtype: DTypeLike) -> NDArray[Any]:
        """All the entries, as an array of a type that holds them. No wider array is made first.

        Parameters
        ----------
        dtype : data-type
            The type of the array. It must hold every entry, so it is complex if any entry is.

        Returns
        -------
        numpy.ndarray
            The whole matrix, in memory.

        Examples
        --------
        >>> sylvester(1).astype(np.int8)
        array([[ 1,  1],
               [ 1, -1]], dtype=int8)
        """
        node = self._numbers()
        return np.asarray(numeric.index(node, ..., numeric.holding_type(node, dtype)))

    def sum(
        self,
        axis: int | tuple[int, ...] | None = None,
        dtype: DTypeLike | None = None,
        out: NDArray[Any] | None = None,
        keepdims: bool = False,
    ) -> Any:
        """The sum of the entries, as `numpy.sum` gives it.

        It is computed exactly, as a product with a vector of ones. No claim plays a part in it.

        Parameters
        ----------
        axis : int or tuple of int, optional
            1 for the sum of each row, and 0 for that of each column. By default, all entries.
        dtype : data-type, optional
            The type of the result.
        out : numpy.ndarray, optional
            Where to put the result.
        keepdims : bool, default False
            Keep each summed axis, with length 1.

        Returns
        -------
        number or numpy.ndarray
            The sum, or the sums.

        Examples
        --------
        >>> paley1(3).sum(axis=1)
        array([4, 0, 0, 0])
        """
        axes = normalize_axis_tuple((0, 1) if axis is None else axis, 2)
        if not axes:
            return self[:, :].sum(axes, dtype, out, keepdims=keepdims)
        numeric.require_memory(
            _SUM_BYTES * self.order, "A sum for each line", "Sum a window of it."
        )
        ones = np.broadcast_to(np.int8(1), self.order)
        lines: Any = (self @ ones)[:, None] if 1 in axes else (ones @ self)[None]
        return lines.sum(axes, dtype, out, keepdims=keepdims)

    def _require_vectors(self, x: Any, axis: int, where: str) -> int:
        """Refuse an `x` without vectors of this order on the axis. Return the axis, from 0."""
        if x.dtype.kind not in "biufc" and not foreign.is_bfloat16(x.dtype):
            raise InputError(
                f"A matrix multiplies NumPy's own types of numbers, and this has type {x.dtype}."
            )
        if not isinstance(axis, int | np.integer):
            raise InputError(f"The axis must be a whole number, not {shorten(repr(axis))}.")
        if not -x.ndim <= axis < x.ndim or x.shape[axis] != self.order:
            raise InputError(
                f"A matrix of order {self.order} multiplies vectors of {self.order} numbers"
                f"{where}, and this has shape {x.shape}."
            )
        return normalize_axis_index(axis, x.ndim)

    def _product(self, node: Node, x: ArrayLike, *, by_rows: bool = False) -> NDArray[Any]:
        if isinstance(x, Matrix):
            raise InputError(
                "The product of two lazy matrices is dense. distrib.gram(m, x.H) tallies its "
                "entries at any size, and m @ numpy.asarray(x) gives them if they fit in memory."
            )
        x = _as_array(x)
        if x.ndim <= 1:
            axis = 0
            where = ""
        elif by_rows:
            axis = -1
            where = " in rows"
        else:
            axis = -2
            where = " in columns"
        return apply.product(node, x, self._require_vectors(x, axis, where))

    def __matmul__(self, x: ArrayLike) -> NDArray[Any]:
        return self._product(self._numbers(), x)

    def __rmatmul__(self, x: ArrayLike) -> NDArray[Any]:
        return self._product(self._numbers().transposed, x, by_rows=True)

    def transform(
        self,
        x: Any,
        axis: int = -1,
        *,
        inverse: bool = False,
        normalize: bool = False,
        out: NDArray[Any] | None = None,
    ) -> Any:
        """Apply the matrix, or its inverse, to every vector along an axis of `x`.

        Floats keep their precision, and a Dask array stays lazy.

        Parameters
        ----------
        x : array_like or dask.array.Array
            The vectors. Their length is the order of the matrix.
        axis : int, default -1
            The axis of `x` along which they lie.
        inverse : bool, default False
            Apply the inverse. The matrix must be known to be orthogonal.
        normalize : bool, default False
            Divide the matrix by the root of its weight, which makes an orthogonal one orthonormal.
        out : numpy.ndarray, optional
            Where to put the result. It may be `x` itself.

        Returns
        -------
        numpy.ndarray or dask.array.Array
            The transformed vectors, in the shape of `x`.

        Examples
        --------
        >>> sylvester(2).transform(np.float32([1, 0, 0, 0]), normalize=True)
        array([0.5, 0.5, 0.5, 0.5], dtype=float32)
        """
        node = self._adjoint() if inverse else self._numbers()
        is_lazy = foreign.is_lazy(x)
        foreign.require_unmasked(x)
        x = x if is_lazy else _as_array(x)
        axis = self._require_vectors(x, axis, f" along axis {axis}")
        dtype = apply.result_type(node, x.dtype, scaled=inverse or normalize)
        if out is not None:
            _require_room(out, x, dtype)
        scale = self._scale(inverse=inverse, normalize=normalize)
        if is_lazy:
            return apply.lazily(node, x, axis, scale, dtype)
        return apply.along(node, x, axis, scale, dtype, out)

    def _scale(self, *, inverse: bool, normalize: bool) -> apply.Scale:
        """The power of the weight by which `transform` divides."""
        if inverse:
            return apply.Scale(self._term.orthogonal_weight(), 0.5 if normalize else 1)
        if normalize:
            return apply.Scale(self._term.weight(), 0.5)
        return apply.Scale()

    def matvec(self, x: ArrayLike) -> NDArray[Any]:
        """`m @ x`, under the name that SciPy's `aslinearoperator` looks for.

        Parameters
        ----------
        x : array_like
            A vector, or vectors in columns.

        Returns
        -------
        numpy.ndarray
            The product, in the shape of `x`.

        Examples
        --------
        >>> sylvester(1).matvec([3, 1])
        array([4, 2])
        """
        return self @ x

    def rmatvec(self, x: ArrayLike) -> NDArray[Any]:
        """The conjugate transpose times `x`.

        Parameters
        ----------
        x : array_like
            A vector, or vectors in columns.

        Returns
        -------
        numpy.ndarray
            The product `m.H @ x`, in the shape of `x`.

        Examples
        --------
        >>> paley1(3).rmatvec([1, 0, 0, 0])
        array([1, 1, 1, 1])
        """
        return self._product(self._adjoint(), x)

    rmatmat = rmatvec

    def to_dask(
        self, chunks: int | str | tuple[Any, ...] | None = None, dtype: DTypeLike | None = None
    ) -> dask.array.Array:
        """A Dask array of the entries. Each chunk is made only when it is needed.

        Parameters
        ----------
        chunks : int, tuple or str, optional
            As in Dask: a side, a pair, or `"auto"`. By default, the matrix's own tiles.
        dtype : data-type, optional
            Any type that holds the entries, such as `int8`. By default, that of the matrix.

        Returns
        -------
        dask.array.Array
            A lazy array of shape `(order, order)`.

        Examples
        --------
        >>> sylvester(4).to_dask(chunks=8).numblocks
        (2, 2)
        """
        return numeric.to_dask(self._numbers(Look.ALL_FILES), chunks, dtype)

    def __repr__(self) -> str:
        return repr(self._latest())

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        """For a notebook: the text, over a small picture."""
        try:
            png = base64.b64encode(colours.thumbnail(self._current().node)).decode()
        except (DistribError, OSError):  # a damaged store says so when it is used
            return {}
        side = colours.THUMBNAIL
        caption = f"its top left {side} × {side}" if self.order > side else ""
        picture = f'<img src="data:image/png;base64,{png}" alt="its entries"><br>{caption}'
        text = html.escape(shorten(repr(self), 300))
        return {"text/html": f"<code>{text}</code><br>{picture}", "image/png": png}


def term_of(matrix: Matrix) -> Term:
    """The term behind a matrix, to make another matrix from it."""
    return matrix._latest(Look.ALL_FILES)


def term_for_verdict(matrix: Matrix) -> Term:
    """The term behind a matrix, for a computation on the data as it is now."""
    matrix._term = reopening.for_verdict(matrix._term)
    return matrix._term
