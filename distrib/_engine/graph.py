"""Task graphs, without Dask: what is computed from what.

A task calls a function whose first argument is the *payload*: the object that all the tasks of a
stage share, and that travels to each worker once. Usually the function is a method of the payload's
class, as in `task(_Pass.sum_window, rows, columns)`, so that the type checker sees its arguments.

A task must not change its payload or its inputs: a result may go to several tasks, and a task may
run twice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar

Payload = TypeVar("Payload")
Part = TypeVar("Part")
Result = TypeVar("Result")
Result_co = TypeVar("Result_co", covariant=True)
Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class Call:
    """A function with its arguments. It is pickled by its name, and never as bytecode."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]

    def __call__(self, payload: Any, inputs: list[Any]) -> Any:
        leading = (payload, inputs) if inputs else (payload,)
        return self.function(*leading, *self.arguments, **self.keywords)


@dataclass(frozen=True, eq=False)
class Task(Generic[Result_co]):
    """A node of a graph: a call, and the tasks whose results it takes."""

    call: Call
    inputs: Sequence[Task[Any]] = ()

    @property
    def name(self) -> str:
        """What Dask's dashboard and our messages call it."""
        return self.call.function.__name__


def task(
    function: Callable[Concatenate[Payload, Arguments], Result],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> Task[Result]:
    """The task `function(payload, *arguments)`, which waits for no other."""
    return Task(Call(function, arguments, keywords))


def combine(
    function: Callable[Concatenate[Payload, list[Part], Arguments], Result],
    inputs: Sequence[Task[Part]],
    *arguments: Arguments.args,
    **keywords: Arguments.kwargs,
) -> Task[Result]:
    """The task `function(payload, results, *arguments)`, for the results of one or more tasks."""
    return Task(Call(function, arguments, keywords), inputs)


def cut(units: range, count: int) -> list[range]:
    """At most `count` pieces of a range, as equal as can be."""
    count = max(1, min(count, len(units)))
    edges = [len(units) * k // count for k in range(count + 1)]
    return [units[start:stop] for start, stop in pairwise(edges)]


def tree(
    merge: Callable[[Payload, list[Part]], Part], tasks: Sequence[Task[Part]], fan: int
) -> Sequence[Task[Part]]:
    """Merge neighbours, `fan` at the most at a time, until no more than `fan` are left."""
    while len(tasks) > fan:
        groups = cut(range(len(tasks)), math.ceil(len(tasks) / fan))
        tasks = [combine(merge, tasks[group.start : group.stop]) for group in groups]
    return tasks


def ordered(outputs: Sequence[Task[Any]]) -> list[Task[Any]]:
    """Every task once, each after its inputs."""
    seen: dict[Task[Any], None] = {}

    def visit(each: Task[Any]) -> None:
        if each not in seen:
            for source in each.inputs:
                visit(source)
            seen[each] = None

    for output in outputs:
        visit(output)
    return list(seen)


def evaluate(payload: Any, outputs: Sequence[Task[Result]]) -> list[Result]:
    """The results of a graph, computed in this process."""
    results: dict[Task[Any], Any] = {}
    for each in ordered(outputs):
        results[each] = each.call(payload, [results[source] for source in each.inputs])
    return [results[output] for output in outputs]
