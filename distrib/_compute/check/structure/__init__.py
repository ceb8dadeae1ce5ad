"""Structures that reduce an exact check to about one pass. docs/checks.md has the proofs.

Every kind goes the same way. A sample of the entries suggests a *guess*. The guess is completed to
a *model*: a matrix that has the structure by construction. The pass compares every entry with the
model's. If all agree, it remains to prove the model orthogonal, which its structure makes cheap.

So a guess can be wrong at no risk: only the comparison connects it with the verdict.
"""

from __future__ import annotations

from distrib._compute.check.structure import blocks, normal_forms
from distrib._compute.check.structure.base import Guess
from distrib._matrices.node import Node


def guess(node: Node) -> Guess | None:
    """What a few rows suggest. It is kept with the node, since plans and estimates ask again."""
    kept = vars(node)
    if "_cached_guess" not in kept:
        guesses = normal_forms.guess, blocks.guess, normal_forms.guess_wider  # the cheapest first
        kept["_cached_guess"] = next(filter(None, (each(node) for each in guesses)), None)
    found: Guess | None = kept["_cached_guess"]
    return found
