"""Task graphs, without Dask: what is computed from what.

A task is a function whose first argument is the *job*: the object that all the tasks of a stage
share, and that travels to each worker once. Usually it is a method of the job's class, named as
in `step(_Pass.sum_window, rows, columns)`, so that the type checker follows its arguments.

A task must not change its job or its inputs: a result may go to several steps, and a step may
run twice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

Job = TypeVar("Job")
Part = TypeVar("Part")
Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)
Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Call:
    """A task with its arguments. The function is pickled by its name, and never as bytecode."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]

    def __call__(self, job: Any, inputs: list[Any]) -> Any:
        leading = (job, inputs) if inputs else (job,)
        return self.function(*leading, *self.arguments, **self.keywords)


@dataclass(frozen=True, eq=False)
class Step(Generic[Result_co]):
    """A node of a graph: a call, and the steps whose results it takes."""

    call: Call
    inputs: Sequence[Step[Any]] = ()

    @property
    def name(self) -> str:
        """What Dask's dashboard and our messages call it."""
        return self.call.function.__name__


def step(
    function: Callable[Concatenate[Job, Arguments], Result],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> Step[Result]:
    """The step `function(job, *arguments)`, which waits for no other."""
    return Step(Call(function, arguments, keywords))


def combine(
    function: Callable[Concatenate[Job, list[Part], Arguments], Result],
    inputs: Sequence[Step[Part]],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> Step[Result]:
    """The step `function(job, results, *arguments)`, for the results of one or more steps."""
    return Step(Call(function, arguments, keywords), inputs)


def cut(units: range, count: int) -> list[range]:
    """At most `count` pieces of a range, as equal as can be."""
    count = max(1, min(count, len(units)))
    edges = [len(units) * k // count for k in range(count + 1)]
    return [units[start:stop] for start, stop in pairwise(edges)]


def tree(
    merge: Callable[[Job, list[Part]], Part], steps: Sequence[Step[Part]], fan: int
) -> Sequence[Step[Part]]:
    """Merge neighbours, `fan` at the most at a time, until no more than `fan` are left."""
    while len(steps) > fan:
        groups = cut(range(len(steps)), math.ceil(len(steps) / fan))
        steps = [combine(merge, steps[group.start : group.stop]) for group in groups]
    return steps


def ordered(outputs: Sequence[Step[Any]]) -> list[Step[Any]]:
    """Every step once, each after its inputs."""
    seen: dict[Step[Any], None] = {}

    def visit(each: Step[Any]) -> None:
        if each not in seen:
            for source in each.inputs:
                visit(source)
            seen[each] = None

    for output in outputs:
        visit(output)
    return list(seen)


def evaluate(job: Any, outputs: Sequence[Step[Result]]) -> list[Result]:
    """The results of a graph, computed in this process."""
    results: dict[Step[Any], Any] = {}
    for each in ordered(outputs):
        results[each] = each.call(job, [results[source] for source in each.inputs])
    return [results[output] for output in outputs]
