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
        return targets.open_all(self.target, self.entries, self.pick)

    def one(self) -> Term:
        return targets.open_one(self.target, entries=self.entries, pick=self.pick)

    def for_store(self, store: str) -> Term:
        return targets.open_for(store, self.target, self.entries, self.pick)
