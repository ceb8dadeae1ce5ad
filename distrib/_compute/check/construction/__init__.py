"""The proof from a recipe's construction, whose cost follows its levels and not its order.

The nodes give a chain of small patterns, and `structure` proves that as it proves one that was
found in the entries. Only samples tie the chain to the entries, and the report says so.
"""

from __future__ import annotations

from distrib._base.errors import IncompleteError
from distrib._base.units import format_duration
from distrib._compute.check import exact
from distrib._compute.check.construction import following, line_sums, witness
from distrib._compute.check.findings import Findings
from distrib._compute.check.report import CONSTRUCTION, Witness
from distrib._compute.check.structure import blocks, levels
from distrib._compute.estimates import Estimate
from distrib._engine.checkpoint import Checkpoint
from distrib._matrices import codes, comparison
from distrib._matrices.node import Node
from distrib._recipes.sums import Sum
from distrib._recipes.term import Term

_SYMMETRIES = "skew", "symmetric", "antisymmetric"
_VERY_LONG = 300  # seconds


def estimate(matrix: Term) -> Estimate:
    """The cost of the proof. It refuses a recipe that cannot be followed."""
    return blocks.estimate_for(following.chain_of(matrix))


def shortcut(node: Node, seconds: float) -> str | None:
    """A sentence that points to this proof, if a check of the entries would take very long."""
    if seconds < _VERY_LONG or following.obstacle(node):
        return None
    return (
        f"Visiting every entry takes about {format_duration(seconds)}. `--symbolic` proves this "
        "recipe from its factors instead."
    )


def _refute(
    model: blocks.BlockModel, counts: dict[int, int], seed: int, checkpoint: Checkpoint
) -> Witness | None:
    if not counts:
        return Witness((0, 0), Sum(), 1)  # the zero matrix has no weight
    selected = model.failing_selection(counts, checkpoint)
    if selected is None:
        return None
    rows, product, expected = witness.find_rows(model.chain, selected, seed)
    return Witness(rows, product, expected, exact.values_at(selected, counts))


def examine(matrix: Term, seed: int, checkpoint: Checkpoint) -> Findings:
    chain = following.chain_of(matrix)
    model = blocks.BlockModel(chain)
    if not comparison.sample_agrees(matrix.node, model.model):
        raise IncompleteError(
            "A sample of the entries departs from the construction, so no verdict is given. The "
            "data, or this machine's memory, may be faulty."
        )
    symbols = sorted({term.symbol for term in chain[-1].terms})
    counts = {symbol: levels.inner_product(chain, chain, [symbol]).re for symbol in symbols}
    return Findings(
        counts=counts,
        row_sums=line_sums.of_rows(chain, symbols or [codes.ONE]),
        column_sums=line_sums.of_rows(levels.transposed(chain), symbols or [codes.ONE]),
        entries_read=sum(x.size for level in chain for x in level.patterns.values()),
        witness=_refute(model, counts, seed, checkpoint),
        symmetries={name: model.has_symmetry(name) for name in _SYMMETRIES},
        proof=CONSTRUCTION,
        structure=model,
    )
