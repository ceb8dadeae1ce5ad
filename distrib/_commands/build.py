"""`build`: write a matrix into a store."""

import os
from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

from distrib._base.units import counted, format_duration, format_size
from distrib._commands.base.command import as_function
from distrib._commands.base.computation import Computation
from distrib._commands.base.display import LONG_NAME, Data, named, say
from distrib._commands.base.options import Option, Overwrite
from distrib._commands.base.target import MATRIX, OnMatrix

if TYPE_CHECKING:
    from distrib._compute.build import Built
    from distrib._engine.runner import Runner
    from distrib._recipes.matrix import Matrix
    from distrib._recipes.term import Term
    from distrib._stores.destination import Destination
    from distrib._targets import Target

_FEW_BITS = 0.01  # an entry, below which the entries of a byte are easier to read


@dataclass(kw_only=True)
class StoreOptions:
    """The options that shape a store. `plan` and [[matrix]] tables have them too."""

    chunk: Annotated[int | None, Option("The side of a chunk. By default a good one.", "N")] = None
    share: Annotated[
        bool, Option("Store equal chunks once, where that pays. It is on by default.")
    ] = True

    def destination(self, matrix: "Term", store: str, *, overwrite: bool) -> "Destination":
        from distrib._stores.destination import Destination
        from distrib._stores.places import folder_at

        return Destination(matrix, folder_at(store), self.chunk, overwrite, self.share)


@dataclass
class Build(StoreOptions, OnMatrix, Computation["Matrix"]):
    """Write a matrix into a store, or finish and repair one.

    Work runs on the caller's Dask client if there is one, and else on local processes. Small
    jobs start none.

    Returns
    -------
    Matrix
        The stored matrix.

    Examples
    --------
    >>> stored = build(paley1(11), "paley.zarr")
    >>> stored.order, check(stored).ok
    (12, True)
    """

    name: ClassVar[str] = "build"

    matrix: Annotated["Target", replace(MATRIX, name="recipe")]
    store: Annotated[
        str | os.PathLike[str], Option("A folder, or an s3:// URL.", "STORE", is_argument=True)
    ]
    _: KW_ONLY
    overwrite: Overwrite = False

    @property
    def resumes(self) -> bool:
        return True

    @cached_property
    def term(self) -> "Term":
        from distrib import _targets as targets

        return targets.open_for(os.fspath(self.store), self.matrix, self.entries, self.pick)

    def split(self) -> list[Self]:
        return [self]  # a store holds one matrix

    def work(self, runner: "Runner") -> Iterator["Built"]:
        from distrib._compute import build, estimates
        from distrib._formats import export

        store = os.fspath(self.store)
        export.require_no_file_name(store)
        estimates.require_order(self.term.node)
        self.term.warn()
        yield build.build(self.destination(self.term, store, overwrite=self.overwrite), runner)

    def returned(self, results: list[Any]) -> "Matrix":
        from distrib._recipes.matrix import Matrix

        (built,) = results
        return Matrix(built.store.matrix())

    @staticmethod
    def show(data: Data) -> None:
        bits = data["bits_per_entry"]
        density = f"{bits:.3g} bits an entry"
        if bits < _FEW_BITS:
            density = f"{float(f'{8 / bits:.3g}'):,.0f} entries a byte"
        size = f"{format_size(data['bytes'])}, {density}"
        say(f"{data['store']} holds {named(data, LONG_NAME)}, order {data['order']:,} ({size}).")
        if data["shards_written"]:
            shards = counted(data["shards_written"], "shard")
            done = f"{shards} written in {format_duration(data['seconds'])}"
        else:
            done = "Every shard was there, and right"
        say(f"{done}. `distrib check` tests it.")


build = as_function(Build)
