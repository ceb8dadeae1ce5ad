"""The lazy matrix that users hold."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from distrib._errors import InputError
from distrib._matrices import codes, numeric
from distrib._matrices.node import Node
from distrib._recipes.claims import Claims

if TYPE_CHECKING:
    import dask.array


class Source:
    """Where entries come from, when they do not come from a formula."""

    call: str  # how a recipe names it
    node: Node
    recipe: str | None = None  # of a store
    location: str | None = None

    def reading(self) -> str | None:
        """How its contents were understood."""
        return None

    def fingerprint(self) -> str:
        """Text that changes whenever the data is rewritten."""
        raise NotImplementedError

    def digest(self) -> str:
        """A hash of the entries."""
        digest, whole = hashlib.sha256(), range(self.node.order)
        for _, _, tile in self.node.tiles(whole, whole):
            digest.update(tile.tobytes())
        return digest.hexdigest()

    def saved(self, name: str) -> Any:
        """What the last check left there under this name."""
        return None


def _distinct(sources: Sequence[Source]) -> tuple[Source, ...]:
    found: dict[str, Source] = {}
    for source in sources:
        first = found.setdefault(source.call, source)
        if first is not source and first.fingerprint() != source.fingerprint():
            raise InputError(
                f"{source.call} was opened twice, with different contents. Use two names."
            )
    return tuple(found.values())


class Matrix:
    """A lazy square matrix. Get one from `distrib.open` or from any recipe function.

    Index it like a NumPy array, convert it with `numpy.asarray`, or multiply with `@`.
    Entries are int64 if the matrix is real, and complex128 otherwise.
    """

    ndim = 2
    __array_priority__ = 20  # so that `array @ matrix` reaches __rmatmul__

    def __init__(
        self,
        _node: Node,
        _claims: Claims | Callable[[], Claims] = Claims,
        _call: str = "",
        _sources: Sequence[Source] = (),
        _size: tuple[int, int] = (1, 1),
    ) -> None:
        self._node, self._given_claims, self._call = _node, _claims, _call
        self._sources = _distinct(_sources)
        self._calls, self._nesting = _size

    @cached_property
    def _claims(self) -> Claims:
        given = self._given_claims
        return given if isinstance(given, Claims) else given()

    @property
    def _origin(self) -> Source | None:
        """The file or store that this matrix is, as opposed to one that it is made from."""
        return next((source for source in self._sources if source.call == self._call), None)

    def _fingerprint(self) -> list[str]:
        return [source.fingerprint() for source in self._sources]

    def _identity(self) -> tuple[str, ...]:
        return self._call, *self._node.addresses()

    def _saved(self, name: str) -> Any:
        return self._origin and self._origin.saved(name)

    @property
    def recipe(self) -> str:
        """The recipe that gives these entries."""
        return (self._origin and self._origin.recipe) or self._call

    @property
    def order(self) -> int:
        return self._node.order

    @property
    def shape(self) -> tuple[int, int]:
        return self.order, self.order

    @property
    def variables(self) -> tuple[str, ...]:
        """The variables of a design. It has numbers for entries only after `evaluate`."""
        return tuple(codes.name(symbol) for symbol in codes.variables_of(self._node.alphabet))

    @property
    def dtype(self) -> np.dtype[Any]:
        return numeric.dtype(self._node)

    @property
    def claims(self) -> dict[str, Any]:
        """What the recipe's theorem states. Nothing in it is measured: `check` does that."""
        return self._claims.stated()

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
        from distrib._recipes.operations import transpose  # noqa: PLC0415 - it imports this module

        return transpose(self)

    def _numbers(self) -> Node:
        if self.variables:
            example = ", ".join(f"{variable}=1" for variable in self.variables)
            raise InputError(
                f"This is a design in {', '.join(self.variables)}, so its entries are not "
                f"numbers. Give the variables values first: evaluate(m, {example})."
            )
        return self._node

    def __len__(self) -> int:
        return self.order

    def __getitem__(self, key: Any) -> Any:
        return numeric.index(self._numbers(), key)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        if copy is False:
            raise ValueError("A lazy matrix has no array to share; it can only make a new one.")
        return np.asarray(self[:, :], dtype)

    def __matmul__(self, x: ArrayLike) -> NDArray[Any]:
        if isinstance(x, Matrix):
            raise InputError("The product of two lazy matrices is dense: use m @ numpy.asarray(x).")
        return numeric.product(self._numbers(), np.asarray(x))

    def __rmatmul__(self, x: ArrayLike) -> NDArray[Any]:
        return numeric.product(self._numbers().transposed, np.asarray(x).T).T

    def matvec(self, x: ArrayLike) -> NDArray[Any]:
        """`m @ x`, under the name that SciPy's `aslinearoperator` looks for."""
        return self @ x

    def rmatvec(self, x: ArrayLike) -> NDArray[Any]:
        """The conjugate transpose times `x`."""
        return numeric.product(self._numbers().transposed, np.asarray(x).conj()).conj()

    rmatmat = rmatvec

    def to_dask(self, chunks: int | None = None) -> dask.array.Array:
        """A Dask array of the entries, in square blocks of side `chunks`."""
        return numeric.to_dask(self._numbers(), chunks)

    def __repr__(self) -> str:
        kind = codes.describe(self._node.alphabet)
        where = f", in {self._origin.location}" if self._origin and self._origin.recipe else ""
        return f"<distrib.Matrix {self.recipe}: order {self.order:,}, {kind}{where}>"
