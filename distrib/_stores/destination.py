"""What is to be built, and where."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from distrib._recipes.sources import Source
from distrib._recipes.term import Term
from distrib._stores.folders import Folder
from distrib._stores.store import FACTORS, MATRIX, Store, identity_of


def _plain_recipe(source: Source) -> str | None:
    """The recipe of a factor that is itself a store, unless that names further files."""
    return None if isinstance(source, Store) and source.attributes["factors"] else source.recipe


@dataclass
class Destination:
    """A matrix and the folder that is to hold it. Making one touches no store."""

    matrix: Term
    folder: Folder
    chunk: int | None = None
    overwrite: bool = False
    share: bool = True  # whether equal chunks may be stored once

    def __post_init__(self) -> None:
        self.recipe = self.matrix.call
        self.nodes = {MATRIX: self.matrix.node}  # by the path of each array in the store
        self.factors: list[dict[str, Any]] = []
        for k, source in enumerate(self.matrix.sources):
            path = MATRIX if source is self.matrix.origin else f"{FACTORS}/{k}"
            self.nodes[path] = source.node
            described = {"call": source.call, "path": path, "recipe": _plain_recipe(source)}
            self.factors.append({**described, "digest": source.digest()})
        self.identity = identity_of(self.recipe, self.factors)
