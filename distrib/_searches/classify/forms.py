"""Canonical forms and group orders of matrices that no count of their entries tells apart."""

from __future__ import annotations

import hashlib
import itertools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from distrib._base.errors import ClusterError
from distrib._engine.checkpoint import Checkpoint
from distrib._engine.on_worker import is_abandoned
from distrib._engine.runner import Runner
from distrib._engine.stage import Stage, batches
from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._searches.classify import moves
from distrib._searches.symmetry import bliss, graph, profile

_QUICK_PROFILE = 3.0  # core-seconds, below which it is not worth trying without one
_TRIAL_DIVISOR = 3  # a trial without the 4-profile gets a third of its core-seconds at most
_ASKING_SECONDS = 0.002  # for a graph of any size


@dataclass(frozen=True)
class Form:
    """What is known of one matrix. A field is None if it was not found, or not needed."""

    invariant: bytes  # matrices that differ in it are not equivalent
    automorphisms: int | None = None
    move: moves.Move | None = None  # to the canonical matrix
    digest: bytes | None = None  # of that matrix
    version: str | None = None  # of the igraph that chose it


def graph_seconds(order: int, units: int) -> float:
    return _ASKING_SECONDS + 2 * graph.EDGE_SECONDS * units * order**2


@dataclass
class _Graphs:
    """Asks bliss about the graphs of some matrices. A unit of its work is one matrix."""

    matrices: list[Codes]
    pairs: profile.Words | None
    seconds: float  # for each
    invariants: list[bytes] = field(init=False)
    solver: bliss.Bliss = field(default_factory=bliss.Bliss)

    def __post_init__(self) -> None:
        self.invariants = [b""] * len(self.matrices)
        if self.pairs is not None:
            self.invariants = list(map(profile.digest, self.pairs))
        self._sharing = Counter(self.invariants)

    def _form(self, k: int) -> Form:
        entries = self.matrices[k]
        is_late = bliss.after(self.seconds)
        units = graph.unit_count(entries)
        invariant = self.invariants[k]
        made = graph.of_matrix(entries, units, None if self.pairs is None else self.pairs[k])
        is_alone = self._sharing[invariant] == 1
        questions: list[bliss.Question] = ["count"] if is_alone else ["labelling", "count"]
        answers = self.solver.ask(made, questions, lambda: is_late() or is_abandoned())
        form = Form(invariant, answers.get("count"))
        if "labelling" not in answers:
            return form
        version, labelling = answers["labelling"]
        move = moves.canonical(labelling, len(entries), units)
        digest = hashlib.sha256(move.of(entries).data).digest()
        return replace(form, move=move, digest=digest, version=version)

    def search_graphs(self, numbers: range) -> list[Form]:
        return [self._form(k) for k in numbers if not is_abandoned()]

    def join_forms(self, parts: Iterable[list[Form]]) -> list[Form]:
        return list(itertools.chain(*parts))


def _search(payload: _Graphs, runner: Runner, *, all_or_none: bool) -> list[Form]:
    """The form of each matrix. With `all_or_none` it stops once one runs out of time."""
    found: list[Form] = []
    count = len(payload.matrices)
    first = payload.matrices[0]
    core_seconds = count * graph_seconds(len(first), graph.unit_count(first))

    def absorb(_: range, parts: list[list[Form]]) -> bool:
        new = payload.join_forms(parts)
        found.extend(new)
        return all_or_none and any(form.automorphisms is None for form in new)

    runner.prepare(core_seconds)
    steps = batches(_Graphs.search_graphs, _Graphs.join_forms)
    stage = Stage(
        "graphs", payload, steps, count, core_seconds, count, (), "matrices", is_steady=False
    )
    stage.run(Checkpoint(runner), absorb)
    versions = {form.version for form in found if form.version}
    if len(versions) > 1:
        raise ClusterError(
            f"The workers have igraph {' and '.join(sorted(versions))}, whose canonical forms "
            "cannot be compared. Install the same version everywhere."
        )
    return found


def of_matrices(matrices: list[Codes], seconds: float, runner: Runner) -> list[Form]:
    """The form of each of some matrices of one order, with `seconds` allowed for each.

    Forms compare only if all their graphs are coloured by the 4-profile, or none is. Matrices
    with many automorphisms do without it, so where it is costly that is tried first.
    """
    cost = profile.core_seconds(len(matrices[0]), codes.present(matrices[0]))
    if cost > _QUICK_PROFILE:
        runner.prepare(cost)
        profile_seconds = cost / max(_TRIAL_DIVISOR, runner.workers)
        trial = min(seconds, profile_seconds)
        forms = _search(_Graphs(matrices, None, trial), runner, all_or_none=True)
        if all(form.automorphisms for form in forms):
            return forms
    payload = _Graphs(matrices, profile.checksums(matrices, runner), seconds)
    return _search(payload, runner, all_or_none=False)
