"""Task graphs, without Dask: what is computed from what."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any


class Step:
    """A call of one of a job's methods, whose name is also the task's name in Dask's dashboard.

    The method takes the arguments and then, if there are inputs, the list of their results.
    It must not change those: a result may go to several steps, and a step may run twice.
    """

    def __init__(self, method: str, *arguments: Any, inputs: Sequence[Step] = ()) -> None:
        self.method, self.arguments, self.inputs = method, arguments, inputs


def call(job: Any, method: str, arguments: Sequence[Any], inputs: list[Any]) -> Any:
    return getattr(job, method)(*arguments, *([inputs] if inputs else []))


def cut(units: range, count: int) -> list[range]:
    """At most so many pieces, as equal as can be."""
    count = max(1, min(count, len(units)))
    return [units[a:b] for a, b in pairwise(len(units) * k // count for k in range(count + 1))]


def tree(method: str, steps: list[Step], fan: int) -> list[Step]:
    """Combine neighbours, `fan` at the most at a time, until no more than `fan` are left."""
    while len(steps) > fan:
        groups = cut(range(len(steps)), -(-len(steps) // fan))
        steps = [Step(method, inputs=steps[group.start : group.stop]) for group in groups]
    return steps


def ordered(outputs: Sequence[Step]) -> list[Step]:
    """Every step once, each after its inputs."""
    seen: dict[Step, None] = {}

    def visit(step: Step) -> None:
        if step not in seen:
            for each in step.inputs:
                visit(each)
            seen[step] = None

    for step in outputs:
        visit(step)
    return list(seen)


def evaluate(job: Any, outputs: Sequence[Step]) -> list[Any]:
    """The results of a graph, computed in this process."""
    results: dict[Step, Any] = {}
    for step in ordered(outputs):
        results[step] = call(job, step.method, step.arguments, [results[x] for x in step.inputs])
    return [results[step] for step in outputs]
