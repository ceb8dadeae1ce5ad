"""Sorting matrices into equivalence classes.

Counts of entries part them first, then the 4-profile, and then canonical forms.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from distrib._base.errors import IncompleteError, InputError, shorten
from distrib._base.machine import PROCESS_MEMORY
from distrib._base.units import counted, format_duration
from distrib._compute.estimates import Estimate, Work
from distrib._engine.runner import Runner
from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._recipes.term import Term
from distrib._searches import search
from distrib._searches.classify import forms, moves
from distrib._searches.classify.forms import Form
from distrib._searches.classify.result import Classified, Equivalence
from distrib._searches.symmetry import bliss, graph, profile

_SECONDS = 600.0  # for each matrix, unless the user allows another time
_MOST_ROWS = 4096
_HELD_BYTES = 16  # for each entry of each matrix, on the driver and on every worker


def _estimate_one(matrix: Term, runner: Runner, seconds: float) -> Estimate:
    n = matrix.numbers().order
    units = 2 if matrix.is_real else 4
    profiling = Work(n * n // 8 + 1, profile.core_seconds(n, matrix.node.alphabet))
    searching = Work(1, forms.graph_seconds(n, units))
    if profiling.core_seconds > seconds or n > _MOST_ROWS:
        needed = profiling.core_seconds / min(runner.workers_at_hand(), profiling.ceiling)
        if needed > seconds or n > _MOST_ROWS:
            why = f"{format_duration(seconds)} is allowed. Allow more with --time"
            if n > _MOST_ROWS:
                why = f"classify stops at order {_MOST_ROWS:,}"
            raise InputError(
                f"{shorten(matrix.recipe)} has order {n:,}. Its 4-profile would take about "
                f"{format_duration(needed)} on {counted(runner.workers, 'worker')}, and {why}."
            )
    return Estimate((profiling, searching), PROCESS_MEMORY + graph.EDGE_BYTES * units * n * n)


def estimate(matrices: Sequence[Term], runner: Runner, seconds: float | None) -> Estimate:
    """The cost if each matrix needs its 4-profile, and that makes its graph easy.

    What is hopeless is refused.
    """
    search.require_time(seconds)
    if not matrices:
        raise InputError("There is no matrix to classify.")
    each = [_estimate_one(matrix, runner, seconds or _SECONDS) for matrix in matrices]
    stages = (
        Work(sum(work.pieces for work in works), sum(work.core_seconds for work in works))
        for works in zip(*(x.stages for x in each), strict=True)
    )
    held = _HELD_BYTES * sum(matrix.order**2 for matrix in matrices)
    return Estimate(tuple(stages), held + max(x.memory for x in each), PROCESS_MEMORY + held)


@dataclass
class _Member:
    """A matrix that is being classified, with its entries before and after dephasing."""

    matrix: Term
    entries: Codes
    dephasing: moves.Move
    trees: int  # in the spanning forest of the dephasing
    plain: Codes  # after the dephasing

    @classmethod
    def of(cls, matrix: Term) -> _Member:
        entries = matrix.node.whole()
        dephasing, trees = moves.dephasing(entries)
        return cls(matrix, entries, dephasing, trees, dephasing.of(entries))

    @property
    def counts(self) -> Hashable:
        """Cheap invariants: whether it can be made real, its trees, and each line's zeros."""
        zeros = self.entries == codes.ZERO
        by_line = (np.sort(zeros.sum(axis=axis)).tobytes() for axis in (0, 1))
        return graph.unit_count(self.plain), self.trees, *by_line

    def automorphisms(self, of_plain: int | None) -> int | None:
        """The order of its group, from that of the dephased matrix.

        If it is a real matrix in disguise, each tree may also be multiplied by i.
        """
        scalars = graph.unit_count(self.entries) // graph.unit_count(self.plain)
        if of_plain is None:
            return None
        return int(of_plain * scalars**self.trees)


def _forms(members: list[_Member], seconds: float, runner: Runner) -> list[Form]:
    """The form of each member. Those that are the same after dephasing share one."""
    distinct = {member.plain.tobytes(): member.plain for member in members}
    found = forms.of_matrices(list(distinct.values()), seconds, runner)
    by_entries = dict(zip(distinct, found, strict=True))
    return [by_entries[member.plain.tobytes()] for member in members]


def _verified(first: _Member, this: _Member, ours: Form, theirs: Form) -> Equivalence:
    """The map from `this` to `first`, through their canonical forms, tested on the entries."""
    move = this.dephasing
    if ours.move and theirs.move:
        move = move.then(ours.move).then(theirs.move.inverse)
    move = move.then(first.dephasing.inverse)
    is_permutation = (np.sort(move.places) == np.arange(len(this.entries))).all()
    if not is_permutation or not np.array_equal(move.of(this.entries), first.entries):
        raise IncompleteError(
            f"The map from {shorten(this.matrix.recipe)} to {shorten(first.matrix.recipe)} fails "
            "on the entries, so no verdict is given. This machine's memory may be faulty."
        )
    rows, columns = move.places.tolist()
    return Equivalence(rows, columns, *map(codes.as_units, move.turns % 4))


def _classes(found: list[Form]) -> list[list[int]]:
    """Group the places of some forms by class, leaving out those whose class is not proved.

    Without a form, a matrix has a class only if no rival with its invariant has one.
    """
    rivals: dict[bytes, list[int]] = defaultdict(list)
    for k, form in enumerate(found):
        rivals[form.invariant].append(k)
    classes: dict[bytes, list[int]] = defaultdict(list)
    for numbers in rivals.values():
        for k in numbers:
            if digest := found[k].digest:
                classes[digest].append(k)
        if not any(found[k].digest for k in numbers):
            first = found[numbers[0]]
            classes[first.invariant] = [k for k in numbers if found[k] is first]
    return list(classes.values())


def classify(matrices: Sequence[Term], runner: Runner, seconds: float | None) -> list[Classified]:
    """Give each matrix its class, its number of automorphisms and a verified map."""
    bliss.require()
    estimate(matrices, runner, seconds).require_fit(runner)
    members = list(map(_Member.of, matrices))
    alike: dict[Hashable, list[int]] = defaultdict(list)
    for k, member in enumerate(members):
        alike[member.counts].append(k)
    form_of: dict[int, Form] = {}
    classes: list[list[int]] = []
    for numbers in alike.values():
        found = _forms([members[k] for k in numbers], seconds or _SECONDS, runner)
        form_of.update(zip(numbers, found, strict=True))
        classes += [[numbers[k] for k in each] for each in _classes(found)]
    place = {k: (number, each) for number, each in enumerate(sorted(classes), 1) for k in each}

    def result(k: int) -> Classified:
        member = members[k]
        number, fellows = place.get(k, (None, [k]))
        count = next(filter(None, (form_of[each].automorphisms for each in fellows)), None)
        first = fellows[0]
        return Classified(
            recipe=member.matrix.recipe,
            order=member.matrix.order,
            real=graph.unit_count(member.entries) == 2,
            class_=number,
            automorphisms=member.automorphisms(count),
            map=_verified(members[first], member, form_of[k], form_of[first]) if number else None,
            readings=member.matrix.readings(),
            notes=tuple(member.matrix.departures()),
        )

    for matrix in matrices:
        matrix.require_unchanged()
    return list(map(result, range(len(members))))
