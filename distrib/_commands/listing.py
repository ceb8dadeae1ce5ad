"""`list`: the functions of the recipe language."""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import ClassVar

from distrib._commands.base.command import Reporting
from distrib._commands.base.display import Data, say, table, whole


@dataclass
class Listing(Reporting[None]):
    """List the families and the operations."""

    name: ClassVar[str] = "list"

    def results(self) -> Generator[Data, None, None]:
        from distrib._families import RECIPES

        for name, each in RECIPES.items():
            yield {
                "name": name,
                "usage": each.usage,
                "family": each.is_family,
                "group": each.group,
                "order": each.order,
                "claims": each.claims,
                "example": each.example,
            }

    def show_all(self, results: Iterable[Data]) -> None:
        from distrib._families import RECIPES

        listed = list(results)
        headings = {each.heading for each in RECIPES.values()}
        for heading in sorted(headings, key=lambda each: each.place):
            members = [each for each in listed if RECIPES[each["name"]].heading == heading]
            rows = [[whole(each["usage"]), each["order"], each["claims"]] for each in members]
            table([heading.text, "order", "claims"], rows)
            say("")
        say("p and q are odd prime powers, and p may be 1. X is a matrix, of order n.")
        say('file("path") is a matrix of your own. --json adds an example of each.')
