"""A check's verdict in words, for both `repr(report)` and the command line.

Everything here reads the report's JSON data, so it also serves a report that a store has saved.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from distrib._recipes.sums import gaussian

Data = dict[str, Any]

OK = "ok"
CLAIM_FALSE = "CLAIM FALSE"
NOT_ORTHOGONAL = "NOT ORTHOGONAL"
NOT_FINISHED = "NOT FINISHED"
TRUSTED = "not every entry was visited, and only samples were compared with the factors' product"


def sum_text(data: Data) -> str:
    """A sum, such as `9 - 3i`. Only that of a design comes with its text."""
    return str(data.get("text") or gaussian(data["re"], data["im"]))


def false_claims(report: Data) -> list[str]:
    """The names of the claims that do not hold."""
    return [name for name, claim in report["claims"].items() if not claim["holds"]]


def symmetries(report: Data) -> list[str]:
    """The names of the symmetries that the matrix has."""
    return [name for name in ("skew", "symmetric", "antisymmetric") if report[name]]


def odds(report: Data) -> str:
    """The most that the probability of a wrong pass can be in a randomised check, as `2^-40`."""
    return f"2^{round(math.log2(report['error_probability']))}"


def assurance(report: Data) -> str:
    """What it means to pass a randomised check."""
    return f"a wrong matrix passes with probability at most {odds(report)}"


def verdict(report: Data) -> str:
    """The verdict in a word or two."""
    if "error" in report:
        return NOT_FINISHED
    if not report["orthogonal"]:
        return NOT_ORTHOGONAL
    return OK if report["ok"] else CLAIM_FALSE


def _witness(witness: Data, product: str, *, raw: bool) -> str:
    first, second = witness["rows"]
    subject = f"rows {first} and {second} have"
    if first == second and not raw:
        subject = f"row {first} has with itself the"
    if witness.get("at") and not raw:
        names = {"1": "each constant entry"}
        settings = (f"{names.get(name, name)} = {x}" for name, x in witness["at"].items())
        product += f" at {', '.join(settings)}"
    return f"{subject} inner product {product}, not {witness['expected']}"


def meaning(report: Data, *, raw: bool = False, write_sum: Callable[[Data], str] = sum_text) -> str:
    """What follows the verdict: the witness, or else the kind of matrix and how its claims fared.

    The `raw` form is for Python. It spells claims as the attributes of a `Report`, and gives a
    witness as a plain pair of rows, without the values of any variables.
    """
    if witness := report["witness"]:
        return _witness(witness, write_sum(witness["inner_product"]), raw=raw)
    kind: str = report["kind"]
    if names := ", ".join(false_claims(report)):
        if not raw:
            names = names.replace("_", " ")
        return f"{kind}, but not as claimed: {names}"
    if report["claims"]:
        return f"{kind}; every claim holds"
    return kind
