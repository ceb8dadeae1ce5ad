"""What is known of a matrix without a pass over its entries."""

from __future__ import annotations

from typing import Any

from distrib import _targets as targets
from distrib._compute.check.report import as_json
from distrib._families import find
from distrib._matrices import codes
from distrib._recipes import bounds
from distrib._recipes.term import Term
from distrib._stores import store
from distrib._stores.store import Store


def _store(found: Store) -> dict[str, Any]:
    data = {"recipe": found.recipe, "store": found.location, "format_version": store.FORMAT_VERSION}
    layout, sizes = store.read_layout(found.folder, store.MATRIX), found.shard_sizes()
    if layout is None:
        return {
            **data,
            "order": None,
            "complete": False,
            "state": "damaged" if found.complete else "unfinished",
        }
    whole = len(sizes) == len(layout.shards) and all(sizes)
    return {
        **data,
        "order": layout.order,
        "entries": codes.describe(layout.alphabet),
        "claims": as_json(found.claims().stated(), Term(found.node).variables)
        if found.complete
        else {},
        "complete": found.complete and whole,
        "state": "unfinished" if not found.complete else "finished" if whole else "damaged",
        "chunk": layout.chunk,
        "shard": layout.shard,
        "shards": len(layout.shards),
        "shards_present": len(sizes),
        "bytes": sum(sizes),
        "report": found.report(sizes),
    }


def _other(matrix: Term) -> dict[str, Any]:
    data = {"recipe": matrix.recipe, "order": matrix.order, "complete": True, "claims": {}}
    if isinstance(origin := matrix.origin, targets.ArraySource):  # its kind would take a scan
        return {**data, "entries": f"{origin.node.dtype.name} array"}
    return {
        **data,
        "entries": codes.describe(matrix.node.alphabet),
        "claims": as_json(matrix.claims.stated(), matrix.variables),
        **({"reading": origin.reading()} if origin else {}),
    }


def describe(target: str, entries: str | None, pick: int | None) -> list[dict[str, Any]]:
    if not targets.is_recipe(target) and (found := targets.store_at(target)):
        return [_store(found)]
    return list(map(_other, targets.open_all(target, entries, pick)))


def candidate(matrix: Term) -> dict[str, Any]:
    """A result of `find`. All of it is claimed, and nothing measured."""
    n, real = matrix.order, matrix.is_real
    return {
        "recipe": matrix.recipe,
        "order": n,
        "real": real,
        "skew": bool(matrix.claims.skew),
        "regular": find.is_regular(matrix),
        "excess": as_json(matrix.claims.excess),
        "upper_bound": (real and bounds.kounias_farmakis(n)) or bounds.weighing_bound(n, n),
    }
