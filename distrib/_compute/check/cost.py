"""What a check will need."""

from __future__ import annotations

import math
from dataclasses import replace

from distrib._base.machine import PROCESS_MEMORY
from distrib._compute.check import exact, structure, windows
from distrib._compute.check.shared import terms
from distrib._compute.check.structure.base import Guess
from distrib._compute.estimates import Estimate, Work, reading_cost, require_order
from distrib._engine.runner import Runner
from distrib._matrices.node import Node
from distrib._stores.shared import SharedArray, for_one_computation

_COLUMN_BYTES = 1100  # for each column of a window: the sums of the windows that a task combines
_DRIVER_BYTES = 100 * 10**6  # for the scheduler and the open rounds
_DRIVER_ROW_BYTES = 100  # for each row and symbol: the sums, and the vectors of a witness
_DRIVER_SUM_BYTES = 24  # as those, where only the sums are held


def panels(node: Node, runner: Runner) -> exact.Panels:
    """The fastest panels that fit a worker's memory, or else the leanest."""
    choices = exact.Panels.choices(node)
    reading = reading_cost(node).memory
    room = (runner.memory or math.inf) - reading
    return next((choice for choice in choices if choice.memory <= room), choices[-1])


def _of_sweep(array: SharedArray) -> Estimate:
    """The cost of testing the seals of shared chunks, and of measuring them."""
    layout = array.layout
    seals = Work(len(layout.shards), array.testing_seconds)
    sums = Work(len(terms.bands(array)), terms.core_seconds(array))
    memory = reading_cost(array).memory + terms.memory(array)
    lines = _DRIVER_SUM_BYTES * len(windows.symbols(array)) * array.order
    return Estimate((seals, sums), memory, PROCESS_MEMORY + _DRIVER_BYTES + lines)


def of_pass(node: Node, *, compared: bool = False) -> Estimate:
    """The cost of one pass, in which the entries may be `compared` with a model's."""
    require_order(node)
    if isinstance(node, SharedArray):
        return _of_sweep(node.remembering())
    symbols = len(windows.symbols(node))
    widest = min(node.order, windows.widest(node) * node.block)
    return Estimate(
        (Work(windows.blocks(node) ** 2, windows.core_seconds(node, compared=compared)),),
        reading_cost(node).memory + _COLUMN_BYTES * symbols * widest,
        PROCESS_MEMORY + _DRIVER_BYTES + _DRIVER_ROW_BYTES * symbols * node.order,
    )


def of_pairs(node: Node, runner: Runner) -> Estimate:
    """The cost of comparing all pairs of rows."""
    chosen = panels(node, runner)
    memory = reading_cost(node).memory + chosen.memory
    return Estimate((Work(chosen.count, chosen.core_seconds),), memory)


def of_structure(node: Node, guess: Guess) -> Estimate:
    """The cost of a proof from structure, and of the pass, during which the model is held."""
    passing = of_pass(node, compared=True)
    beside = guess.model_memory
    passing = replace(
        passing, memory=passing.memory + beside, driver_memory=passing.driver_memory + beside
    )
    return passing + guess.estimate(node)


def guess_for(node: Node, runner: Runner, like: Node | None = None) -> Guess | None:
    """The structure that an exact check will try. It is dropped if only pairs fit the memory."""
    require_order(node)
    found = structure.guess(for_one_computation(like or node))
    if found and runner.memory is not None:
        room = max(runner.memory, (of_pass(node) + of_pairs(node, runner)).memory)
        return found if of_structure(node, found).memory <= room else None
    return found


def of_check(node: Node, runner: Runner, *, exactly: bool, like: Node | None = None) -> Estimate:
    """The cost of a check, if the matrix is orthogonal.

    A node that is yet to be built is `like` one that exists.
    """
    node = for_one_computation(node)
    if exactly and (found := guess_for(node, runner, like)):
        return of_structure(node, found)
    return bound_of_check(node, runner, exactly=exactly)


def bound_of_check(node: Node, runner: Runner, *, exactly: bool) -> Estimate:
    """The cost of a check that finds no structure. Unlike `of_check`, it reads no entry."""
    node = for_one_computation(node)
    return of_pass(node) + of_pairs(node, runner) if exactly else of_pass(node)
