"""What is known of a matrix without a pass over its entries."""

from __future__ import annotations

from typing import Any

from distrib._base.errors import IncompleteError
from distrib._compute.check.report import as_json
from distrib._families import find
from distrib._matrices import codes
from distrib._recipes import bounds, sums
from distrib._recipes.term import Term
from distrib._stores.copies import Copy
from distrib._stores.store import Store


def of_store(found: Store) -> dict[str, Any]:
    """Describe a store, which may be unfinished or damaged."""
    version = found.attributes["format_version"]
    data = {"recipe": found.recipe, "store": found.location, "format_version": version}
    try:
        array = found.node
    except IncompleteError:
        return {
            **data,
            "order": None,
            "complete": False,
            "state": "damaged" if found.complete else "unfinished",
        }
    layout = array.layout
    sizes = list(array.chunk_sizes().values())
    shards = len(sizes) if isinstance(array, Copy) else len(layout.shards)  # a copy may omit some
    claims = {}
    construction = None
    notes = []
    state = "unfinished"
    if found.complete:
        claims = as_json(found.claims().stated(), Term(found.node).variables)
        construction = found.claims().construction()
        notes = found.notes()
        is_whole = len(sizes) == shards and all(sizes)
        state = "finished" if is_whole else "damaged"
    return {
        **data,
        "order": layout.order,
        "entries": codes.describe(layout.alphabet),
        "claims": claims,
        "construction": construction,
        "complete": state == "finished",
        "state": state,
        "chunk": layout.chunk,
        "shard": layout.shard,
        "shards": shards,
        "shards_present": len(sizes),
        "bytes": sum(sizes),
        "report": found.checked_attributes().get("report"),
        "notes": notes,
    }


def of_matrix(matrix: Term) -> dict[str, Any]:
    """Describe a recipe, or a matrix from a file."""
    data = {"recipe": matrix.recipe, "order": matrix.order, "complete": True, "claims": {}}
    origin = matrix.origin
    if origin and origin.dtype:  # its kind would take a scan
        return {**data, "entries": f"{origin.dtype} array"}
    return {
        **data,
        "entries": codes.describe(matrix.node.alphabet),
        "claims": as_json(matrix.claims.stated(), matrix.variables),
        "construction": matrix.claims.construction(),
        **({"reading": origin.reading()} if origin else {}),
    }


def of_candidate(matrix: Term) -> dict[str, Any]:
    """Describe a result of `find`, by its claims alone: nothing is measured."""
    n = matrix.order
    real = matrix.is_real
    sharper = bounds.kounias_farmakis(n) if real else None
    bound = sharper or bounds.weighing_bound(n, n)
    return {
        "recipe": matrix.recipe,
        "order": n,
        "real": real,
        "skew": bool(matrix.claims.skew),
        "regular": find.is_regular(matrix),
        "excess": as_json(matrix.claims.excess),
        "upper_bound": bound,
        "meets_bound": sums.norm(find.excess(matrix)) == (bound**2 if real else n**3),
    }
