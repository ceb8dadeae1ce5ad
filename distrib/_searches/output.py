"""Where `--output` puts the matrix that a search finds. The place is tested beforehand."""

from __future__ import annotations

from distrib._base.errors import InputError
from distrib._compute import estimates
from distrib._compute.build import build
from distrib._compute.build import cost as build_cost
from distrib._engine.runner import Runner
from distrib._formats import export
from distrib._recipes.term import Term
from distrib._stores.destination import Destination
from distrib._stores.places import folder_at, is_url
from distrib._stores.target import BuildTarget


class Output:
    """A file or a store that is known to accept a matrix like `original`."""

    def __init__(self, name: str, original: Term, *, overwrite: bool) -> None:
        self.name = name
        self.overwrite = overwrite
        self.is_store = is_url(name) or name.rstrip("/").lower().endswith(".zarr")
        if name == "-":
            raise InputError("The output is a file or a store. Standard output has the result.")
        estimates.require_order(original.node)
        if not self.is_store:
            export.require_format(name, None, original.node, original.order**2, overwrite=overwrite)
            return
        place = BuildTarget(Destination(original, folder_at(name), overwrite=overwrite))
        if place.attributes and not overwrite:
            raise InputError(f"{name} holds a matrix. Choose another store, or pass --overwrite.")
        build_cost.require_disk([place])

    def write(self, matrix: Term, runner: Runner) -> None:
        if self.is_store:
            build(Destination(matrix, folder_at(self.name), overwrite=self.overwrite), runner)
        else:
            whole = range(matrix.order)
            export.to_file(self.name, None, matrix.node, (whole, whole), overwrite=self.overwrite)
        runner.progress.say(f"The new matrix is in {self.name}.")
