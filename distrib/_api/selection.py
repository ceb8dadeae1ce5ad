"""Which matrices a command is to work on."""

from dataclasses import dataclass

from distrib import _targets as targets
from distrib._recipes.term import Term


@dataclass(frozen=True)
class Selection:
    """A target, with the options that say how to read it. Nothing is opened until asked for."""

    target: targets.Target
    entries: str | None = None
    pick: int | None = None

    def all(self) -> list[Term]:
        """Every matrix of the target. A file may hold several."""
        return targets.open_all(self.target, self.entries, self.pick)

    def one(self) -> Term:
        """The only matrix of the target, or the one that is picked."""
        return targets.open_one(self.target, entries=self.entries, pick=self.pick)

    def for_store(self, store: str) -> Term:
        """The matrix that is to be built into a store."""
        return targets.open_for(store, self.target, self.entries, self.pick)
