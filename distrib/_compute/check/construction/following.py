"""Following a recipe down to its factors, or naming the call at which that fails."""

from __future__ import annotations

from distrib._base import limits
from distrib._base.errors import InputError, shorten
from distrib._compute.check.construction import cutting
from distrib._compute.check.construction.products import NoProductError, Products
from distrib._compute.check.structure.levels import Level
from distrib._matrices.node import Node
from distrib._recipes import parser
from distrib._recipes.sources import file_call
from distrib._recipes.term import Term
from distrib._recipes.tree import Call, calls_in

_LONGEST_CALL = 200  # characters in a message


def obstacle(node: Node) -> str | None:
    """Why a node is no product of small factors; None if it is one. No factor is read."""
    try:
        Products().value(node)
    except NoProductError as error:
        return str(error)
    return None


def _culprit(matrix: Term, call: Call, problem: str) -> str:
    """The innermost call with an obstacle, from one that has this problem on, and what that is."""
    sources = {each.call: each for each in matrix.sources}
    for inner in calls_in((*call.arguments, *(value for _, value in call.keywords))):
        term = parser.matrix_of(inner, lambda *file: Term.of(sources[file_call(*file)]))
        if found := obstacle(term.node):
            return _culprit(matrix, inner, found)
    return f"{shorten(call, _LONGEST_CALL)} {problem}"


def chain_of(matrix: Term) -> list[Level]:
    """The levels of a matrix. They are kept with its node, since a plan asks for them first."""
    kept = vars(matrix.node)
    if "_cached_chain" not in kept:
        try:
            kept["_cached_chain"] = cutting.chain_of(matrix.node)
        except NoProductError as error:
            advice = "`--exact` proves a matrix from its entries."
            if matrix.order > limits.PASS_ORDER:
                advice = "Write it as a product of smaller factors."
            if matrix.recipe != matrix.call:
                advice = f"For the recipe that it holds, check '{shorten(matrix.recipe)}' itself."
            culprit = _culprit(matrix, matrix.tree, str(error))
            raise InputError(f"--symbolic cannot follow this recipe: {culprit}. {advice}") from None
    chain: list[Level] = kept["_cached_chain"]
    return chain
