"""What is known of a matrix without a pass over its entries."""

from __future__ import annotations

from typing import Any

from distrib import _targets as targets
from distrib._compute.check.report import as_json
from distrib._errors import IncompleteError
from distrib._families import find
from distrib._matrices import codes
from distrib._recipes import bounds, sums
from distrib._recipes.term import Term
from distrib._stores import store
from distrib._stores.copies import Copy
from distrib._stores.store import Store


def _store(found: Store) -> dict[str, Any]:
    data = {"recipe": found.recipe, "store": found.location, "format_version": store.FORMAT_VERSION}
    try:
        array, listed = found.node, found.listing()
    except IncompleteError:
        return {
            **data,
            "order": None,
            "complete": False,
            "state": "damaged" if found.complete else "unfinished",
        }
    layout, sizes = array.layout, list(array.chunk_sizes(listed).values())
    shards = len(sizes) if isinstance(array, Copy) else len(layout.shards)  # a copy may omit some
    whole = len(sizes) == shards and all(sizes)
    return {
        **data,
        "order": layout.order,
        "entries": codes.describe(layout.alphabet),
        "claims": as_json(found.claims().stated(), Term(found.node).variables)
        if found.complete
        else {},
        "construction": found.claims().construction() if found.complete else None,
        "complete": found.complete and whole,
        "state": "unfinished" if not found.complete else "finished" if whole else "damaged",
        "chunk": layout.chunk,
        "shard": layout.shard,
        "shards": shards,
        "shards_present": len(sizes),
        "bytes": sum(sizes),
        "report": found.checked_attributes(listed).get("report"),
    }


def _other(matrix: Term) -> dict[str, Any]:
    data = {"recipe": matrix.recipe, "order": matrix.order, "complete": True, "claims": {}}
    if isinstance(origin := matrix.origin, targets.ArraySource):  # its kind would take a scan
        return {**data, "entries": f"{origin.node.dtype.name} array"}
    return {
        **data,
        "entries": codes.describe(matrix.node.alphabet),
        "claims": as_json(matrix.claims.stated(), matrix.variables),
        "construction": matrix.claims.construction(),
        **({"reading": origin.reading()} if origin else {}),
    }


def describe(target: str, entries: str | None, pick: int | None) -> list[dict[str, Any]]:
    if not targets.is_recipe(target) and (found := targets.store_at(target)):
        return [_store(found)]
    return list(map(_other, targets.open_all(target, entries, pick)))


def candidate(matrix: Term) -> dict[str, Any]:
    """A result of `find`. All of it is claimed, and nothing measured."""
    n, real = matrix.order, matrix.is_real
    bound = (real and bounds.kounias_farmakis(n)) or bounds.weighing_bound(n, n)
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
