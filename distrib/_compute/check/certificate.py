"""The certificate of a proof from structure, which `distrib/verify.py` checks afresh."""

from __future__ import annotations

import json
from collections.abc import Iterator

from distrib._base.errors import InputError
from distrib._compute.check.report import Report
from distrib._compute.check.structure.base import Structure
from distrib._compute.check.structure.squares import LARGEST_ORDER
from distrib._matrices.node import Node

FORMAT = "distrib-certificate"
VERSION = 1


def none_for(node: Node, reason: str) -> InputError:
    """The refusal of a certificate for a matrix that only its pairs of rows can prove."""
    advice = "Leave out --certificate, and deposit the matrix itself."
    if node.order <= LARGEST_ORDER:
        advice = "With --symbolic, the certificate holds the whole matrix."
    return InputError(
        f"{reason}, so the proof would be by pairs of rows, and that has no certificate. {advice}"
    )


def contents(structure: Structure, report: Report) -> Iterator[bytes]:
    """The file's JSON, in pieces. It states only what the verifier works out."""
    sums = {str(value): count for value, count in report.row_sums.items()}
    whole = {
        "format": FORMAT,
        "version": VERSION,
        "recipe": report.recipe,
        "order": report.order,
        "proved": {"orthogonal": report.orthogonal, "type": report.type, "row_sums": sums},
        "kind": structure.name,
        **structure.certificate(),
    }
    yield from map(str.encode, json.JSONEncoder(indent=1).iterencode(whole))
    yield b"\n"
