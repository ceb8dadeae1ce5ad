"""Files and stores, as the factors of a recipe."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from distrib._base.errors import InputError
from distrib._matrices.node import Node
from distrib._recipes.claims import Claims
from distrib._recipes.tree import call


def file_call(path: str, entries: str | None = None, pick: int | None = None) -> str:
    """The recipe for a file."""
    return str(call("file", path, entries=entries, pick=pick))


class Look(IntEnum):
    """How closely a source's files are looked at for a change. Each kind includes those before."""

    METADATA = 1  # which says how the other files are read
    KNOWN_FILES = 2  # those that were there when it was opened
    ALL_FILES = 3  # by a new listing


class Source:
    """Where entries come from, when they do not come from a formula."""

    call: str  # how a recipe names it
    node: Node
    recipe: str | None = None  # of a store
    location: str | None = None
    dtype: str | None = None  # of an array, whose kinds of entries only a scan can tell

    @property
    def name(self) -> str:
        """What a message calls it."""
        return self.location or self.call

    def claims(self) -> Claims:
        """What its recipe claims, if it has one."""
        return Claims()

    def reading(self) -> str | None:
        """How its contents were understood."""
        return None

    def departures(self) -> list[str]:
        """The ways in which its entries were not taken as written."""
        return []

    def fingerprint(self) -> str:
        """Text that stands for the data as it was when the source was opened."""
        return self.digest()

    @property
    def may_change_unseen(self) -> bool:
        """Whether its entries may change without `has_changed` noticing."""
        return self.node.address is not None

    def has_changed(self, look: Look) -> bool:
        """Whether its files are no longer as they were when it was opened."""
        return False

    def reopened(self) -> Source:
        """The source as it is now. It raises ChangedError if it cannot follow the change."""
        return self

    def digest(self) -> str:
        """A hash of the entries."""
        digest = hashlib.sha256()
        whole = range(self.node.order)
        for _, _, tile in self.node.tiles(whole, whole):
            digest.update(tile.tobytes())
        return digest.hexdigest()

    def sha256(self) -> str | None:
        """The hash of its bytes, if it is one file."""
        return None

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
