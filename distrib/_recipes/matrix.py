"""The lazy matrix that users hold."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from distrib._errors import InputError
from distrib._matrices import numeric
from distrib._recipes import operations
from distrib._recipes.term import Term

if TYPE_CHECKING:
    import dask.array


class Matrix:
    """A lazy square matrix. Get one from `distrib.open` or from any recipe function.

    Index it like a NumPy array, convert it with `numpy.asarray`, or multiply with `@`.
    Entries are int64 if the matrix is real, and complex128 otherwise.
    """

    ndim = 2
    __array_priority__ = 20  # so that `array @ matrix` reaches __rmatmul__

    def __init__(self, _term: Term) -> None:
        self._term = _term

    def _saved(self, name: str) -> Any:
        return self._term.origin and self._term.origin.saved(name)

    @property
    def recipe(self) -> str:
        """The recipe that gives these entries."""
        return self._term.recipe

    @property
    def order(self) -> int:
        return self._term.node.order

    @property
    def shape(self) -> tuple[int, int]:
        return self.order, self.order

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables of a design. It has numbers for entries only after `evaluate`."""
        return self._term.variables

    @property
    def dtype(self) -> np.dtype[Any]:
        return numeric.dtype(self._term.node)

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
        return Matrix(operations.transpose(self._term))

    def __len__(self) -> int:
        return self.order

    def __getitem__(self, key: Any) -> Any:
        return numeric.index(self._term.numbers(), key)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("A lazy matrix has no array to share; it can only make a new one.")
        return np.asarray(self[:, :], dtype)

    def __matmul__(self, x: ArrayLike) -> NDArray[Any]:
        if isinstance(x, Matrix):
            raise InputError("The product of two lazy matrices is dense: use m @ numpy.asarray(x).")
        return numeric.product(self._term.numbers(), np.asarray(x))

    def __rmatmul__(self, x: ArrayLike) -> NDArray[Any]:
        return numeric.product(self._term.numbers().transposed, np.asarray(x).T).T

    def matvec(self, x: ArrayLike) -> NDArray[Any]:
        """`m @ x`, under the name that SciPy's `aslinearoperator` looks for."""
        return self @ x

    def rmatvec(self, x: ArrayLike) -> NDArray[Any]:
        """The conjugate transpose times `x`."""
        return numeric.product(self._term.numbers().transposed, np.asarray(x).conj()).conj()

    rmatmat = rmatvec

    def to_dask(self, chunks: int | None = None) -> dask.array.Array:
        """A Dask array of the entries, in square blocks of side `chunks`."""
        return numeric.to_dask(self._term.numbers(), chunks)

    def __repr__(self) -> str:
        return repr(self._term)


def term_of(matrix: Matrix) -> Term:
    return matrix._term
