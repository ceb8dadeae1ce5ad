"""The result of a check."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from distrib._compute.check.one_pass import ERROR_EXPONENT
from distrib._errors import shorten
from distrib._matrices import codes
from distrib._recipes import bounds, sums
from distrib._recipes.sums import Sum, Tally
from distrib._version import __version__

PAIRS = "pairs"  # the proof that needs no structure


@dataclass(frozen=True)
class Witness:
    """Two rows, counted from 0, whose inner product is not the `expected` one.

    A row of the wrong weight is paired with itself. For a design, `at` gives the values of
    the variables at which the product was taken.
    """

    rows: tuple[int, int]
    inner_product: Sum
    expected: int
    at: Mapping[str, int] | None = None


@dataclass(frozen=True, repr=False)
class Report:
    """What a check measured in the entries, and what the recipe claimed."""

    recipe: str
    order: int
    real: bool
    variables: tuple[str, ...]
    orthogonal: bool
    witness: Witness | None
    type: Mapping[str, int] | None  # the weight of each variable, and of "1", if orthogonal
    skew: bool
    symmetric: bool
    antisymmetric: bool
    row_sums: Tally
    column_sums: Tally
    claims: Mapping[str, Any]
    exact: bool
    seed: int
    resumed: bool
    seconds: float
    store: str | None
    readings: Mapping[str, str]  # how each file was read
    construction: Mapping[str, Any] | None = None  # what the recipe stands for, and whose it is
    notes: tuple[str, ...] = ()  # what qualifies the verdict, such as entries not taken as written
    date: str = ""  # when the check ended, in UTC
    proof: str | None = None  # of an exact check: "blocks", "translations" or "pairs"

    @property
    def weight(self) -> int | None:
        """The entries of a row that are not zero, if the matrix is orthogonal."""
        return sum(self.type.values()) if self.type else None

    @property
    def excess(self) -> Sum:
        return sums.total(self.row_sums)

    @property
    def regular(self) -> bool:
        return len(self.row_sums) == 1

    @property
    def biregular(self) -> bool:
        return len(self.row_sums) == 2

    @property
    def false_claims(self) -> list[str]:
        return [name for name, claimed in self.claims.items() if getattr(self, name) != claimed]

    @property
    def ok(self) -> bool:
        """Whether the matrix is orthogonal and every claim holds."""
        return self.orthogonal and not self.false_claims

    def __bool__(self) -> bool:
        """So that `if distrib.check(m):` cannot pass a wrong matrix."""
        return self.ok

    @property
    def kind(self) -> str:
        """What the matrix has been shown to be."""
        if self.type is None:
            return "not orthogonal"
        if self.variables:
            weights = ", ".join(map(str, self.type.values()))
            return f"{'OD' if self.real else 'COD'}({self.order}; {weights})"
        prefix = "" if self.real else "quaternary "
        if self.weight == self.order:
            return f"{prefix}Hadamard matrix"
        return f"{prefix}weighing matrix of weight {self.weight}"

    @property
    def bounds(self) -> dict[str, float]:
        """The upper bounds on the modulus of the excess that apply to this matrix."""
        if self.variables or self.weight is None:
            return {}
        whole, hadamard = bounds.weighing_bound(self.order, self.weight), self.weight == self.order
        is_whole = whole**2 == self.order**2 * self.weight
        found = {
            "n_sqrt_n" if hadamard else "n_sqrt_w": whole
            if is_whole
            else math.sqrt(self.order**2 * self.weight)
        }
        if hadamard and self.real and (sharper := bounds.kounias_farmakis(self.order)):
            found["kounias_farmakis"] = sharper
        return found

    @property
    def excess_modulus(self) -> float | None:
        if self.variables:
            return None
        square = sums.norm(self.excess)
        return root if (root := math.isqrt(square)) ** 2 == square else math.sqrt(square)

    @property
    def error_probability(self) -> float:
        """With which a wrong matrix passes, at the most."""
        return 0 if self.exact else 2.0**ERROR_EXPONENT

    @property
    def version(self) -> str:
        """Of distrib."""
        return __version__

    def _verdict(self) -> str:
        if found := self.witness:
            return (
                f"NOT ORTHOGONAL: rows {found.rows[0]} and {found.rows[1]} have inner product "
                f"{found.inner_product}, not {found.expected}"
            )
        if false := self.false_claims:
            return f"CLAIM FALSE: {self.kind}, but not as claimed: {', '.join(false)}"
        return f"ok: {self.kind}{'; every claim holds' if self.claims else ''}"

    def __repr__(self) -> str:
        def listed(tally: Tally) -> str:
            shown = [f"{value} (×{count:,})" for value, count in tally.items()]
            return ", ".join(shown if len(shown) <= 4 else [*shown[:3], f"{len(shown) - 3:,} more"])

        symmetries = [x for x in ("skew", "symmetric", "antisymmetric") if getattr(self, x)]
        odds = f"random: a wrong matrix passes with probability at most 2^{ERROR_EXPONENT}"
        rows = {
            "row sums": listed(self.row_sums),
            "column sums": listed(self.column_sums),
            "excess": str(self.excess),
            "symmetry": ", ".join(symmetries),
            "notes": "; ".join(self.notes),
            "test": "exact" if self.exact or self.witness else odds,
            "proof": "" if self.witness else self.proof,
        }
        lines = (f"  {label:<13}{text}" for label, text in rows.items() if text)
        return "\n".join([f"{shorten(self.recipe)}, order {self.order:,}", self._verdict(), *lines])

    def to_json(self) -> dict[str, Any]:
        """The report as `distrib check --json` prints it."""
        names = ["recipe", "order", "ok", "orthogonal", "kind", "real", "variables", "weight"]
        names += ["type", "skew", "symmetric", "antisymmetric", "regular", "biregular"]
        values = {x: getattr(self, x) for x in (*names, "row_sums", "column_sums", "excess")}
        found = self.witness
        return {
            **{name: as_json(value, self.variables) for name, value in values.items()},
            "excess_modulus": self.excess_modulus,
            "bounds": {
                name: {"value": value, "gap": value - (self.excess_modulus or 0)}
                for name, value in self.bounds.items()
            },
            "witness": found and as_json({k: v for k, v in vars(found).items() if v is not None}),
            "claims": {
                name: {
                    "claimed": as_json(claimed, self.variables),
                    "holds": name not in self.false_claims,
                }
                for name, claimed in self.claims.items()
            },
            "exact": self.exact,
            "proof": self.proof,
            "error_probability": self.error_probability,
            "seed": self.seed,
            "resumed": self.resumed,
            "seconds": round(self.seconds, 3),
            "store": self.store,
            "readings": dict(self.readings),
            "construction": self.construction,
            "notes": list(self.notes),
            "date": self.date,
            "version": self.version,
        }


def as_json(value: Any, variables: tuple[str, ...] = ()) -> Any:
    """A claimed or measured value as JSON data."""
    if isinstance(value, Sum):
        return sums.to_json(value, [codes.SYMBOLS[name] for name in variables])
    if isinstance(value, Mapping) and isinstance(next(iter(value), None), Sum):
        return [{**as_json(each, variables), "count": count} for each, count in value.items()]
    if isinstance(value, Mapping):
        return {key: as_json(each, variables) for key, each in value.items()}
    return list(value) if isinstance(value, tuple) else value


def units_as_json(units: Sequence[complex], *, real: bool) -> list[Any]:
    return list(units) if real else [{"re": int(x.real), "im": int(x.imag)} for x in units]
