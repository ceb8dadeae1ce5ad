"""What a check will need."""

from __future__ import annotations

from distrib._compute.check import exact, one_pass
from distrib._compute.estimates import PROCESS_MEMORY, Estimate, reading_cost, require_order
from distrib._engine.runner import Runner
from distrib._matrices.node import Node

_ONE_PASS = {1: 1 / 7e9, 2: 1 / 3e9, 3: 1 / 3e9}  # by bit planes; for each symbol
_COMPARE = {1: 1 / 650e9, 2: 1 / 250e9, 3: 1 / 130e9}  # for each entry of each pair of rows


def panels(node: Node, runner: Runner) -> exact.Panels:
    """The fastest panels that fit a worker's memory, or else the leanest."""
    choices, room = exact.Panels.choices(node), (runner.memory or 2**62) - reading_cost(node)[0]
    return next((choice for choice in choices if choice.memory <= room), choices[-1])


def of_check(node: Node, runner: Runner, *, exactly: bool) -> Estimate:
    require_order(node)
    n, (memory, reading) = node.order, reading_cost(node)
    symbols, strips, depth = one_pass.symbols(node), one_pass.strips(node), exact.depth(node)
    estimate = Estimate(
        len(strips) ** 2,
        memory + 300 * len(symbols) * len(strips[0]),
        PROCESS_MEMORY + 100 * 10**6 + 80 * len(symbols) * n,
        n * n * (reading + len(symbols) * _ONE_PASS[depth]),
    )
    if exactly:
        chosen = panels(node, runner)
        seconds = (
            len(exact.selections(symbols)) * n**3 * (_COMPARE[depth] / 2 + reading / chosen.height)
        )
        estimate += Estimate(
            tasks := len(chosen.tasks), memory + chosen.memory, 0, seconds, seconds / tasks
        )
    return estimate
