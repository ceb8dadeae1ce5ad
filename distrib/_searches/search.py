"""Searches that go on for a given time on all workers, with symmetry once that is known."""

from __future__ import annotations

import contextlib
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Generic, Protocol, TypeVar

import numpy as np

from distrib._base.errors import InputError
from distrib._base.machine import PROCESS_MEMORY
from distrib._compute.estimates import Estimate, Work
from distrib._engine import pace
from distrib._engine.feed import Round
from distrib._engine.runner import Runner
from distrib._engine.stage import Graph, batches
from distrib._matrices.codes import Codes
from distrib._searches.symmetry.finder import GroupFinder, State
from distrib._searches.symmetry.group import Group, Orbits

Found = TypeVar("Found")

TRY_SECONDS = 0.25
_START_SECONDS = 5.0  # the most of the wait for the first result that counts as searching
_MOST_ORBITS = 256  # a subgroup with more is passed over
_DRAW_SECONDS = 2e-4  # to draw a subgroup
_COLLAPSE_SECONDS = 3e-8  # for each entry of the rows that a subgroup keeps
_STEPS_PER_ORBIT = [10, 10, 40, 200]  # one is drawn for each subgroup, so most searches are short
_SUBGROUP_SECONDS = TRY_SECONDS / 8  # the most that the search within one subgroup takes
_CYCLE = 5  # of every so many tries,
_PLAIN_TRIES = 2  # these do without the group even when it is known


@dataclass
class Search(ABC, Generic[Found]):
    """Numbered tries of about TRY_SECONDS. Each follows from the seed, its number and the group."""

    entries: Codes
    real: bool  # whether the units are 1 and -1 alone
    seed: int
    switching: ClassVar[bool] = False  # whether rows and columns share their units

    @abstractmethod
    def plain(self, number: int) -> Found:
        """A try without symmetry. Number 0 starts from the matrix as it is."""

    @abstractmethod
    def within(self, rows: Orbits, columns: Orbits, steps: int, rng: np.random.Generator) -> Found:
        """A short search among the vectors that a subgroup fixes."""

    @abstractmethod
    def step_seconds(self, orbits: int) -> float:
        """The estimated time of one step of `within`."""

    @abstractmethod
    def keep_best(self, found: Iterable[Found]) -> Found: ...

    @abstractmethod
    def is_enough(self, found: Found) -> bool: ...

    def polish(self, found: Found, rng: np.random.Generator) -> Found:
        """Try to improve, without symmetry, on the best of a try with symmetry."""
        return found

    def _in_subgroups(self, group: Group, rng: np.random.Generator) -> Iterator[Found]:
        """Search within one random subgroup after another, for the estimated time of a try."""
        subgroups = group.subgroups(rng)
        left = TRY_SECONDS
        while left > 0:
            left -= _DRAW_SECONDS
            orbits = next(subgroups)
            if orbits is None:
                continue
            rows, columns = orbits
            count = max(len(rows), len(columns))
            if count > _MOST_ORBITS:
                continue
            steps = min(
                2**count,  # there are no more vectors of signs
                count * int(rng.choice(_STEPS_PER_ORBIT)),
                math.ceil(_SUBGROUP_SECONDS / self.step_seconds(count)),
            )
            left -= steps * self.step_seconds(count) + _DRAW_SECONDS
            left -= _COLLAPSE_SECONDS * count * len(self.entries)
            found = self.within(rows, columns, steps, rng)
            yield found
            if self.is_enough(found):
                return

    def _try(self, number: int, group: Group | None) -> Found:
        rng = np.random.default_rng([self.seed, number])
        if group and number % _CYCLE >= _PLAIN_TRIES:
            found = list(self._in_subgroups(group, rng))
            if found:
                return self.polish(self.keep_best(found), rng)
        return self.plain(number)

    def try_signs(self, numbers: range, group: Group | None) -> Found:
        return self.keep_best(self._try(number, group) for number in numbers)


def require_time(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds < math.inf:
        raise InputError(f"The time must be a positive number of seconds, not {seconds}.")


def estimate(memory: int, seconds: float, workers: int) -> Estimate:
    """The cost of a search that holds `memory` bytes and takes all of its time."""
    work = Work(math.ceil(seconds * workers / TRY_SECONDS), seconds * workers)
    return Estimate((work,), PROCESS_MEMORY + memory, PROCESS_MEMORY + memory)


class Tries(Protocol[Found]):
    """What `keep_trying` needs of a payload, which must be a dataclass."""

    def keep_best(self, found: Iterable[Found]) -> Found: ...

    def is_enough(self, found: Found) -> bool: ...


def keep_trying(
    payload: Tries[Found],
    best: Found,
    seconds: float,
    runner: Runner,
    graph: Callable[[], Graph[Found]],
) -> Found:
    """Run the tries from number 1 on, until one is enough or the time is up.

    `best` is what try 0 found, and `graph` gives the tasks of the next round.
    """
    started = time.monotonic()
    shown = 0  # milliseconds, on the progress bar
    tries = 1

    def next_round(present: int) -> Round[None]:
        nonlocal tries
        workers = max(1, present)
        each = math.ceil(pace.DRIVER_SECONDS * workers / TRY_SECONDS)
        numbers = range(tries, tries + each * workers)
        tries = numbers.stop
        return Round(None, graph()(numbers, workers), each * TRY_SECONDS)

    with contextlib.ExitStack() as stack:
        runner.prepare(seconds)
        runner.progress.begin("searching", round(1000 * seconds), 0, "")
        stack.callback(runner.progress.end)
        # The copy lacks the arrays that try 0 has cached.
        copy = replace(payload)  # type: ignore[type-var]
        results = stack.enter_context(contextlib.closing(runner.run(copy, next_round)))
        for k, (_, found) in enumerate(results):
            if k == 0:  # workers that wait in a queue do not use the time up
                counted_wait = min(_START_SECONDS, seconds / 2)
                started = max(started, time.monotonic() - counted_wait)
            best = payload.keep_best([best, *found])
            spent = min(time.monotonic() - started, seconds)
            runner.progress.advance(round(1000 * spent) - shown)
            shown = round(1000 * spent)
            if payload.is_enough(best) or spent >= seconds:
                break
    return best


def run_without_group(payload: Search[Found], seconds: float, runner: Runner) -> Found:
    """Search by plain tries alone, and return the best that was found."""
    best = payload.plain(0)
    if payload.is_enough(best):
        return best
    graph = batches(type(payload).try_signs, type(payload).keep_best, None)
    return keep_trying(payload, best, seconds, runner, lambda: graph)


def run(payload: Search[Found], seconds: float, runner: Runner) -> tuple[Found, State | None]:
    """Search, and return the best that was found and what came of looking for the group.

    The group is looked for during half of the time at most.
    """
    best = payload.plain(0)
    if payload.is_enough(best):
        return best, None
    finder = GroupFinder(
        payload.entries, 2 if payload.real else 4, seconds / 2, switching=payload.switching
    )

    def graph() -> Graph[Found]:
        return batches(type(payload).try_signs, type(payload).keep_best, finder.group)

    finder.start()
    try:
        best = keep_trying(payload, best, seconds, runner, graph)
    finally:
        finder.stop()
    was_needless = payload.is_enough(best) and finder.state == "not found in time"
    return best, None if was_needless else finder.state
