"""Files and stores, as the factors of a recipe."""

import hashlib
from collections.abc import Iterable
from typing import Any

from distrib._errors import InputError
from distrib._matrices.node import Node


class Source:
    """Where entries come from, when they do not come from a formula."""

    call: str  # how a recipe names it
    node: Node
    recipe: str | None = None  # of a store
    location: str | None = None

    def reading(self) -> str | None:
        """How its contents were understood."""
        return None

    def departures(self) -> list[str]:
        """The ways in which its entries were not taken as written."""
        return []

    def fingerprint(self) -> str:
        """Text that changes whenever the data is rewritten."""
        raise NotImplementedError

    def digest(self) -> str:
        """A hash of the entries."""
        digest = hashlib.sha256()
        whole = range(self.node.order)
        for _, _, tile in self.node.tiles(whole, whole):
            digest.update(tile.tobytes())
        return digest.hexdigest()

    def saved(self, name: str) -> Any:
        """What the last check left there under this name."""
        return None


def distinct(sources: Iterable[Source]) -> tuple[Source, ...]:
    """The sources without repeats. Two of one name must have the same contents."""
    found: dict[str, Source] = {}
    for source in sources:
        first = found.setdefault(source.call, source)
        if first is not source and first.fingerprint() != source.fingerprint():
            raise InputError(
                f"{source.call} was opened twice, with different contents. Use two names."
            )
    return tuple(found.values())
