"""`classify`: the equivalence classes of some matrices."""

import itertools
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from operator import itemgetter
from typing import TYPE_CHECKING, Annotated, Any, ClassVar

from distrib._base.errors import IncompleteError
from distrib._base.units import counted
from distrib._commands.base.command import as_function
from distrib._commands.base.computation import seconds_of
from distrib._commands.base.display import Cell, Data, bold, letters, named, say, table
from distrib._commands.base.options import Option
from distrib._commands.base.step import Step
from distrib._commands.base.target import ReadsFiles

if TYPE_CHECKING:
    from distrib._compute.estimates import Estimate
    from distrib._engine.runner import Runner
    from distrib._recipes.term import Term
    from distrib._searches.classify.result import Classified
    from distrib._targets import Target

_MOST_MAPS = 4  # between equivalent matrices, that are printed
_LARGEST_MAPPED_ORDER = 64
_MATRICES = Option(
    "Recipes, stores and matrix files. A file stands for all the matrices in it.",
    "TARGET",
    "Each may be a `Matrix` or an array too, and a single one needs no list.",
    is_argument=True,
    name="targets",
    key="targets",
    is_list=True,
)


def _firsts(results: list[Data]) -> dict[int, Data]:
    """The first matrix of each class."""
    firsts: dict[int, Data] = {}
    for each in results:
        if each["class"]:
            firsts.setdefault(each["class"], each)
    return firsts


def _show_maps(results: list[Data]) -> None:
    """Print how each matrix maps to the first of its class, if the maps are few and small."""
    firsts = _firsts(results)
    later = [x for x in results if x["class"] and firsts[x["class"]] is not x]
    if len(later) > _MOST_MAPS or any(each["order"] > _LARGEST_MAPPED_ORDER for each in later):
        say("Each map to the first matrix of its class holds on the entries; --json has them.")
        return
    for each in later:
        first = named(firsts[each["class"]])
        found = each["map"]
        say(f"\nTo {first} from {named(each)}, verified on the entries:")
        places = [(side, " ".join(map(str, found[side]))) for side in ("rows", "columns")]
        units = [(f"{side} units", letters(found[f"{side}_units"])) for side in ("row", "column")]
        table(None, places + units)


def _show_notes(results: list[Data]) -> None:
    """Print each note once, however many matrices have it."""
    noted: dict[str, list[Data]] = defaultdict(list)
    for each in results:
        if each["notes"]:
            noted["; ".join(each["notes"])].append(each)
    for note, (first, *others) in noted.items():
        subject = named(first)
        if others:
            subject += f" and {len(others):,} more"
        say(f"{subject}: {note}.")


def _show_classes(results: list[Data]) -> None:
    def known(count: int | None) -> Cell:
        return f"{count:,}" if count else bold("undecided", "yellow")

    table(
        ["matrix", "order", "class", "automorphisms"],
        [
            [named(x), f"{x['order']:,}", known(x["class"]), known(x["automorphisms"])]
            for x in results
        ],
    )
    _show_notes(results)
    classes = len(_firsts(results))
    placed = counted(sum(1 for each in results if each["class"]), "matrix", "matrices")
    apart = ", which are proved not to be equivalent" if classes > 1 else ""
    say(f"{placed} in {counted(classes, 'class', 'classes')}{apart}.")
    if not all(each["decided"] for each in results):
        say("The time ran out on what is undecided. A longer --time may settle it.")


@dataclass
class Classify(ReadsFiles, Step["list[Classified]"]):
    """Sort matrices into equivalence classes.

    This needs the extra `symmetry`.

    Returns
    -------
    list of Classified
        The class and the number of automorphisms of each matrix, in the order given.

    Examples
    --------
    >>> [(x.class_, x.automorphisms) for x in classify([paley1(11), paley2(5), sylvester(2)])]
    [(1, 190080), (1, 190080), (2, 192)]
    """

    name: ClassVar[str] = "classify"
    table: ClassVar[str] = "classify"

    matrices: Annotated["Target | Iterable[Target]", _MATRICES]
    _: KW_ONLY
    time: Annotated[
        float | str | None,
        Option(
            "The longest to spend on one matrix, in seconds or such as 5m. By default 10m.", "TIME"
        ),
    ] = None

    def __post_init__(self) -> None:
        from distrib._recipes.matrix import Matrix

        given: Any = self.matrices
        is_one = isinstance(given, Matrix | str | os.PathLike) or getattr(given, "ndim", 0) == 2
        self.targets = [given] if is_one else list(given)
        self.seconds = seconds_of(self.time)

    @cached_property
    def terms(self) -> list["Term"]:
        return [term for target in self.targets for term in self.open_all(target)]

    def recipes(self) -> list[str]:
        from distrib import _targets as targets

        return list(filter(targets.is_recipe, self.targets))

    def open_with(self, values: Mapping[str, Any]) -> None:
        from distrib import _targets as targets

        self.terms = []
        for target in self.targets:
            if targets.is_recipe(target):
                self.terms.append(targets.parse(target, values))
            else:
                self.terms += self.open_all(target)

    def estimate(self, runner: "Runner") -> "Estimate":
        from distrib._searches import classify
        from distrib._searches.symmetry import bliss

        if not bliss.is_installed():  # the job's other steps do without it
            runner.progress.say(f"A [[classify]] table will fail without {bliss.EXTRA}.")
        return classify.estimate(self.terms, runner, self.seconds)

    def work(self, runner: "Runner") -> Iterator["Classified"]:
        from distrib._searches import classify

        yield from classify.classify(self.terms, runner, self.seconds)

    def returned(self, results: list[Any]) -> "list[Classified]":
        return results

    @staticmethod
    def exit_status(data: Data) -> int:
        return 0 if data["decided"] else IncompleteError.exit_status

    def show_all(self, results: Iterable[Data]) -> None:
        listed = list(results)
        _show_classes(listed)
        _show_maps(listed)

    @classmethod
    def summarize(cls, results: list[Data], total: int) -> None:
        """Print a table for each step, since each numbers its own classes."""
        for position, (_, of_step) in enumerate(itertools.groupby(results, itemgetter("step"))):
            if position > 0:
                say("")
            _show_classes(list(of_step))


classify = as_function(Classify)
