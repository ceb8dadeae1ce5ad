"""From the candidates in a file to its matrices. Each is checked, named as skipped, or refused."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from distrib._errors import InputError
from distrib._formats import meanings
from distrib._formats.meanings import Found
from distrib._formats.text.candidates import Candidate, Grid, Likeness
from distrib._formats.text.context import Context
from distrib._formats.text.entries import interpret
from distrib._formats.text.faults import LineError
from distrib._matrices import codes
from distrib._matrices.codes import Codes

_MOST_NAMED = 10  # of the things that are skipped


@dataclass(eq=False)
class _Outcome:
    """A candidate, with its entries or its fault."""

    candidate: Candidate
    unit: str  # what its lines are called
    entries: Codes | None = None
    departures: tuple[str, ...] = ()
    fault: LineError | None = None
    refuses: bool = False  # whatever else the file holds

    def where(self, first: int, last: int | None = None) -> str:
        """What a message calls one of its lines, or a range of them."""
        unit = "row" if self.candidate.place else self.unit
        lines = f"{unit} {first}" if last in (None, first) else f"{unit}s {first} to {last}"
        return f"{self.candidate.place}, {lines}" if self.candidate.place else lines

    def refusal(self, name: str, fault: LineError) -> InputError:
        return InputError(f"{name}, {self.where(fault.number)}: {fault.problem}")

    def skip(self) -> str:
        """What is said of it when it is not checked."""
        place = self.candidate.place or self.where(self.candidate.line)
        if self.candidate.likeness is Likeness.ASIDE:
            return f"{place} (no code)" if self.candidate.place else f"{place} (a comment)"
        if self.fault is None:
            return f"{place} (taken for other data)"
        cause = self.fault.problem.split(". ")[0].rstrip(".")
        return f"{place} ({cause})"


def _is_signed_numbers(entries: Codes) -> bool:
    """Whether the entries hold no variable, and something besides 0 and 1."""
    present = codes.present(entries)
    return max(present) <= codes.ZERO and bool(present - {codes.ONE, codes.ZERO})


def _outcome(candidate: Candidate, context: Context, unit: str) -> _Outcome:
    """Interpret a candidate, and decide whether its fault refuses the file."""
    outcome = _Outcome(candidate, unit, fault=candidate.fault)
    if candidate.grid and candidate.likeness is not Likeness.ASIDE:
        if candidate.place:  # its lines are not those of the text
            context = Context(reading=context.reading)
        try:
            outcome.entries, departures = interpret(candidate.grid, context)
            outcome.departures = tuple(departures)
        except LineError as fault:
            outcome.fault = fault
    if candidate.change:  # a sound list of signs is a matrix, however small it is
        is_sound = outcome.entries is not None and _is_signed_numbers(outcome.entries)
        outcome.refuses = (
            is_sound and candidate.is_signed and candidate.likeness is Likeness.POSSIBLE
        )
        outcome.fault = candidate.change
    if outcome.fault:
        outcome.entries = None
        outcome.refuses = outcome.refuses or candidate.likeness is Likeness.PLAIN
    return outcome


def _skip_note(skipped: list[_Outcome]) -> list[str]:
    if not skipped:
        return []
    named = ", ".join(outcome.skip() for outcome in skipped[:_MOST_NAMED])
    more = f" and {len(skipped) - _MOST_NAMED} more" if len(skipped) > _MOST_NAMED else ""
    return [f"something like a matrix skipped at {named}{more}"]


def _found(outcome: _Outcome, entries: Codes, grid: Grid, skips: list[str]) -> Found:
    where = outcome.where(grid.lines[0], grid.lines[-1])
    departures = [*outcome.departures, *skips]
    return Found(entries, meanings.describe([where], departures, grid.remarks), departures)


def _without_copies(chosen: list[_Outcome]) -> list[_Outcome]:
    """The matrices without those that repeat the one under a key such as "matrix"."""
    main = [outcome for outcome in chosen if outcome.candidate.is_main]
    if len(main) != 1 or main[0].entries is None:
        return chosen
    entries = main[0].entries
    copies = {x for x in chosen if x.entries is not None and np.array_equal(x.entries, entries)}
    return [outcome for outcome in chosen if outcome is main[0] or outcome not in copies]


def select(name: str, candidates: list[Candidate], context: Context, unit: str) -> list[Found]:
    """The matrices of a file, each with a note of what was skipped."""
    outcomes = []
    for candidate in candidates:
        outcome = _outcome(candidate, context, unit)
        if outcome.refuses and outcome.fault:
            raise outcome.refusal(name, outcome.fault)
        outcomes.append(outcome)
    sound = [outcome for outcome in outcomes if outcome.entries is not None]
    chosen = [x for x in sound if x.candidate.likeness is not Likeness.UNLIKELY]
    faulty = [x for x in outcomes if x.fault and x.candidate.likeness is not Likeness.ASIDE]
    faulty.sort(key=lambda outcome: outcome.candidate.likeness is Likeness.UNLIKELY)
    if not chosen and faulty and faulty[0].fault:
        raise faulty[0].refusal(name, faulty[0].fault)
    chosen = chosen or sound
    taken = set(chosen)
    chosen = _without_copies(chosen)
    skips = _skip_note([outcome for outcome in outcomes if outcome not in taken])
    return [
        _found(outcome, outcome.entries, outcome.candidate.grid, skips)
        for outcome in chosen
        if outcome.entries is not None and outcome.candidate.grid
    ]
