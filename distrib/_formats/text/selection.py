"""From the candidates in a file to its matrices. Each is checked, named as skipped, or refused."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from distrib._base.errors import InputError
from distrib._formats import meanings
from distrib._formats.meanings import Found
from distrib._formats.text.candidates import Candidate, Grid, Likeness
from distrib._formats.text.context import Context
from distrib._formats.text.entries import interpret
from distrib._formats.text.faults import LineError, OtherKindError
from distrib._matrices import codes
from distrib._matrices.codes import Codes

_MOST_NAMED = 10  # of the things that are skipped


@dataclass(eq=False)
class _Outcome:
    """A candidate, with its entries or its fault."""

    candidate: Candidate
    unit: str  # what its lines are called
    entries: Codes | None = None
    departures: Sequence[str] = ()
    fault: LineError | None = None

    @property
    def refuses(self) -> bool:
        """Whether it is a damaged square of signs, which refuses the whole file."""
        is_damaged = self.fault is not None and not isinstance(self.fault, OtherKindError)
        return is_damaged and self.candidate.likeness is Likeness.SQUARE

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


def _outcome(candidate: Candidate, context: Context, unit: str) -> _Outcome:
    """The entries of a candidate, or its fault."""
    outcome = _Outcome(candidate, unit, fault=candidate.fault)
    if candidate.grid and not candidate.fault and candidate.likeness is not Likeness.ASIDE:
        if candidate.place:
            context = replace(context, text="", whole=context)
        try:
            outcome.entries, outcome.departures = interpret(candidate.grid, context)
        except LineError as fault:
            outcome.fault = fault
        except meanings.UndecidedError as error:
            outcome.fault = OtherKindError(candidate.grid.lines[0], str(error))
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
    """The matrices but for those that repeat the one under a key such as "matrix", even as 0/1."""
    main = [outcome for outcome in chosen if outcome.candidate.is_main]
    if len(main) != 1 or main[0].entries is None:
        return chosen
    entries = main[0].entries
    forms = entries, np.where(entries == codes.MINUS_ONE, codes.ZERO, entries)
    copies = {x for x in chosen for form in forms if np.array_equal(np.asarray(x.entries), form)}
    return [outcome for outcome in chosen if outcome is main[0] or outcome not in copies]


def select(name: str, candidates: list[Candidate], context: Context, unit: str) -> list[Found]:
    """The matrices of a file, each with a note of what was skipped."""
    grids = (candidate.grid for candidate in candidates if candidate.grid)
    context.has_signed_lists = any(grid.formula and grid.is_signed for grid in grids)
    outcomes = []
    for candidate in candidates:
        outcome = _outcome(candidate, context, unit)
        if outcome.refuses and outcome.fault:
            raise outcome.refusal(name, outcome.fault)
        outcomes.append(outcome)
    sound = [outcome for outcome in outcomes if outcome.entries is not None]
    chosen = [x for x in sound if x.candidate.likeness is not Likeness.UNLIKELY]
    faulty = [x for x in outcomes if x.fault and x.candidate.likeness is not Likeness.ASIDE]
    faulty.sort(key=lambda outcome: outcome.candidate.likeness.value)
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
