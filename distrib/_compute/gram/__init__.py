"""The entries of XY*, tallied exactly by the kernel for pairs of rows, and never held whole."""

from __future__ import annotations

import math
import time

import numpy as np

from distrib._base.errors import InputError, shorten
from distrib._base.machine import PROCESS_MEMORY
from distrib._compute import estimates
from distrib._compute.check import exact, one_pass
from distrib._compute.estimates import Estimate, Work, reading_cost
from distrib._compute.gram.panels import Counted, Products, Tallied
from distrib._compute.gram.result import Gram
from distrib._engine.checkpoint import Checkpoint, resuming
from distrib._engine.runner import Runner
from distrib._engine.stage import Stage, batches
from distrib._matrices import codes
from distrib._matrices.node import Node
from distrib._recipes import sums
from distrib._recipes.sums import Tally, gaussian
from distrib._recipes.term import Term
from distrib._stores.on_file import snapshots_of


def _panels(x: Term, y: Term | None, runner: Runner) -> Products:
    """The fastest panels that fit a worker's memory, or else the leanest."""
    if y and y.order != x.order:
        raise InputError(
            f"{shorten(x.recipe)} has order {x.order:,}, and {shorten(y.recipe)} has order "
            f"{y.order:,}. They must have one order."
        )
    estimates.require_order(x.node)
    choices = Products.of(x.numbers(), y.numbers() if y else None)
    room = runner.memory or math.inf
    return next((each for each in choices if _estimate(each).memory <= room), choices[-1])


def _estimate(panels: Products) -> Estimate:
    nodes = panels.nodes
    reading = sum(reading_cost(node).memory - PROCESS_MEMORY for node in nodes)
    work = Work(panels.count, panels.core_seconds)
    return Estimate((work,), PROCESS_MEMORY + reading + panels.memory, PROCESS_MEMORY)


def estimate(x: Term, y: Term | None, runner: Runner) -> Estimate:
    return _estimate(_panels(x, y, runner))


def _tally(counted: Counted) -> Tally:
    return sums.tally((gaussian(re, im), count) for re, im, count in counted.tolist())


def _nonzero_entries(node: Node, checkpoint: Checkpoint, label: str) -> int:
    if codes.ZERO not in node.alphabet:
        return node.order**2
    return sum(one_pass.measure(node, 0, checkpoint, label).counts)


def _is_unbiased(found: Tallied, nodes: list[Node], checkpoint: Checkpoint) -> bool:
    """Whether each entry has the squared modulus vw/n, with v and w the weights of the matrices."""
    values = np.concatenate([found.diagonal, found.off_diagonal])
    norm, *others = {re * re + im * im for re, im, _ in values.tolist()}
    if others or not norm:
        return False
    counts = [_nonzero_entries(x, checkpoint, f"weight {k + 1}") for k, x in enumerate(nodes)]
    return bool(norm * nodes[0].order ** 3 == counts[0] * counts[-1])


def _tallied(panels: Products, checkpoint: Checkpoint) -> Tallied:
    panels.height = exact.kept_height(panels.height, checkpoint)
    label = f"products of panels of {panels.height:,} rows"
    found = checkpoint.record(label, Tallied())

    def absorb(_: range, parts: list[Tallied]) -> None:
        vars(found).update(vars(panels.join([found, *parts])))

    graph = batches(Products.tally_panels, Products.join)
    work = panels.count, panels.core_seconds, panels.node.order**2
    Stage(label, panels, graph, *work, snapshots_of(*panels.nodes)).run(checkpoint, absorb)
    return found


def gram(x: Term, y: Term | None, runner: Runner) -> Gram:
    """Tally XY*, or XX* if there is no second matrix."""
    started = time.monotonic()
    terms = [x, y] if y else [x]
    panels = _panels(x, y, runner)
    needs = _estimate(panels)
    needs.require_fit(runner)
    runner.prepare(needs.core_seconds)
    name = "gram", *(term.identity() for term in terms)
    fingerprint = [text for term in terms for text in term.fingerprint()]
    with resuming(runner, name, fingerprint) as checkpoint:
        if checkpoint.resumed:
            runner.progress.say("Resuming an unfinished tally.")
        found = _tallied(panels, checkpoint)
        is_unbiased = _is_unbiased(found, panels.nodes, checkpoint)
        for term in terms:
            term.require_unchanged()
    return Gram(
        recipe=x.recipe,
        other=y.recipe if y else None,
        order=x.order,
        diagonal=_tally(found.diagonal),
        off_diagonal=_tally(found.off_diagonal),
        unbiased=is_unbiased,
        amicable=found.is_hermitian,
        anti_amicable=found.is_skew_hermitian,
        resumed=checkpoint.resumed,
        seconds=time.monotonic() - started,
        notes=tuple(note for term in terms for note in term.departures()),
    )
