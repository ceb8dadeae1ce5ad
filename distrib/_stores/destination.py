"""What is to be built, and where."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from distrib._errors import IncompleteError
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

    def __post_init__(self) -> None:
        self.recipe = self.matrix.call
        self.nodes = {MATRIX: self.matrix.node}  # by the path of each array in the store
        self._fingerprints = [source.fingerprint() for source in self.matrix.sources]
        self.factors: list[dict[str, Any]] = []
        for k, source in enumerate(self.matrix.sources):
            path = MATRIX if source is self.matrix.origin else f"{FACTORS}/{k}"
            self.nodes[path] = source.node
            described = {"call": source.call, "path": path, "recipe": _plain_recipe(source)}
            self.factors.append({**described, "digest": source.digest()})
        self.identity = identity_of(self.recipe, self.factors)

    def require_same_sources(self, *, written: bool) -> None:
        """Raise IncompleteError if a file of the recipe has changed.

        Any shards that were `written` are then removed, since they bear the old file's seal.
        """
        if [source.fingerprint() for source in self.matrix.sources] == self._fingerprints:
            return
        if written:
            for path, node in self.nodes.items():
                if not self.folder.holds(node.address or ""):
                    self.folder.clear(f"{path}/c")
        raise IncompleteError(
            "A file of the recipe has changed since this run began. Run it again."
        )
