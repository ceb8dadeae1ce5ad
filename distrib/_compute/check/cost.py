"""What a check will need."""

from __future__ import annotations

from distrib._compute.check import exact, windows
from distrib._compute.estimates import PROCESS_MEMORY, Estimate, Work, reading_cost, require_order
from distrib._engine.runner import Runner
from distrib._matrices.node import Node

_COLUMN_BYTES = 1100  # for each column of a window: the sums of the windows that a task combines


def panels(node: Node, runner: Runner) -> exact.Panels:
    """The fastest panels that fit a worker's memory, or else the leanest."""
    choices, room = exact.Panels.choices(node), (runner.memory or 2**62) - reading_cost(node)[0]
    return next((choice for choice in choices if choice.memory <= room), choices[-1])


def of_check(node: Node, runner: Runner, *, exactly: bool) -> Estimate:
    require_order(node)
    memory, symbols = reading_cost(node)[0], len(windows.symbols(node))
    widest = min(node.order, windows.widest(node) * node.block)
    estimate = Estimate(
        (Work(windows.blocks(node) ** 2, windows.core_seconds(node)),),
        memory + _COLUMN_BYTES * symbols * widest,
        PROCESS_MEMORY + 100 * 10**6 + 100 * symbols * node.order,
    )
    if exactly:
        chosen = panels(node, runner)
        estimate += Estimate((Work(chosen.count, chosen.core_seconds),), memory + chosen.memory)
    return estimate
