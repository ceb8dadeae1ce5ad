"""The result of a check."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from distrib._base.errors import printable, shorten
from distrib._base.version import __version__
from distrib._compute.check import wording
from distrib._compute.check.one_pass import ERROR_EXPONENT
from distrib._matrices import codes
from distrib._recipes import bounds, sums
from distrib._recipes.sums import Sum, Tally

PAIRS = "pairs"  # the proof that needs no structure
CONSTRUCTION = "construction"  # the one that does not visit every entry
_LARGE_BOUND = 2**32
_MOST_SUMS = 4  # items in a printed list of sums, counting its "5 more"


@dataclass(frozen=True)
class Witness:
    """Two rows whose inner product shows that a matrix is not orthogonal.

    Attributes
    ----------
    rows : tuple of int
        The two rows, counted from 0. A row of the wrong weight is paired with itself.
    inner_product : Sum
        The sum of the first row's entries times the conjugates of the second's.
    expected : int
        The inner product that an orthogonal matrix would have.
    at : mapping of str to int, or None
        For a design, the values of the variables at which the product was taken. It has `"1": 0`
        if the constant entries were left out.

    Examples
    --------
    >>> witness = check(np.array([[1, 1], [1, 1]])).witness
    >>> sorted(witness.rows), witness.inner_product, witness.expected
    ([0, 1], 2, 0)
    """

    rows: tuple[int, int]
    inner_product: Sum
    expected: int
    at: Mapping[str, int] | None = None


@dataclass(frozen=True, repr=False)
class Report:
    """The result of `check`: what was measured in the entries, and what the recipe claimed.

    A report is true only if the matrix is orthogonal and every claim holds.

    Attributes
    ----------
    recipe : str
        What was checked.
    order : int
        The number of rows, and of columns.
    real : bool
        Whether the entries are real.
    variables : tuple of str
        The variables of a design. A matrix of numbers has none.
    orthogonal : bool
        Whether the rows are orthogonal to each other, and all have one positive weight.
    witness : Witness or None
        The rows that show it, if the matrix is not orthogonal.
    type : mapping of str to int, or None
        How often each variable occurs in a row, with `"1"` for the numbers that are not zero.
        None if the matrix is not orthogonal.
    skew : bool
        Whether `X + X* = 2I`, where `X*` is the conjugate transpose.
    symmetric : bool
        Whether the matrix equals its transpose.
    antisymmetric : bool
        Whether the matrix equals its negated transpose.
    row_sums : mapping of Sum to int
        How many rows have each sum.
    column_sums : mapping of Sum to int
        How many columns have each sum.
    claims : mapping
        The values that the recipe claims, by the name of the attribute that measures each.
    exact : bool
        Whether the check was exact, and not randomised.
    seed : int
        The seed of the random vectors, with which the check can be repeated.
    resumed : bool
        Whether the check went on from an unfinished one.
    seconds : float
        How long the check took.
    store : str or None
        The store that was checked, if the matrix was one.
    readings : mapping of str to str
        How the entries of each file were read.
    construction : mapping or None
        The `recipe` that this one stands for, and the `credits` of the constructions used.
    notes : tuple of str
        What qualifies the verdict, such as entries that were not taken as written.
    date : str
        When the check ended, in UTC.
    proof : str or None
        The method of an exact check: `"blocks"`, `"translations"` or `"pairs"`; or
        `"construction"` for a symbolic one, which has not visited every entry.
    entries_read : int or None
        How many entries were made or decoded for the sums: all of them, unless the matrix is
        a store with shared chunks. For a symbolic check, those of the small patterns.
    sha256 : str or None
        After an exact check of one file, its hash as `sha256sum` gives it.

    Examples
    --------
    >>> report = check(sylvester(2))
    >>> report.ok, report.kind
    (True, 'Hadamard matrix')
    >>> report.row_sums, report.excess
    ({4: 1, 0: 3}, 4)
    """

    recipe: str
    order: int
    real: bool
    variables: tuple[str, ...]
    orthogonal: bool
    witness: Witness | None
    type: Mapping[str, int] | None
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
    readings: Mapping[str, str]
    construction: Mapping[str, Any] | None = None
    notes: tuple[str, ...] = ()
    date: str = ""
    proof: str | None = None
    entries_read: int | None = None
    sha256: str | None = None

    @property
    def weight(self) -> int | None:
        """The number of nonzero entries in each row, or None if the matrix is not orthogonal."""
        return sum(self.type.values()) if self.type else None

    @property
    def excess(self) -> Sum:
        """The sum of all entries."""
        return sums.total(self.row_sums)

    @property
    def regular(self) -> bool:
        """Whether all rows have the same sum."""
        return len(self.row_sums) == 1

    @property
    def biregular(self) -> bool:
        """Whether the rows have exactly two different sums."""
        return len(self.row_sums) == 2

    @property
    def false_claims(self) -> list[str]:
        """The names of the claims that differ from what was measured."""
        return [name for name, claimed in self.claims.items() if getattr(self, name) != claimed]

    @property
    def ok(self) -> bool:
        """Whether the matrix is orthogonal and every claim holds."""
        return self.orthogonal and not self.false_claims

    def __bool__(self) -> bool:
        """The same as `ok`, so that `if distrib.check(m):` cannot pass a wrong matrix."""
        return self.ok

    @property
    def kind(self) -> str:
        """What the matrix has been shown to be, such as `"Hadamard matrix"`."""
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
        """The upper bounds on the modulus of the excess that apply to this matrix, by name."""
        if self.variables or self.weight is None:
            return {}
        is_hadamard = self.weight == self.order
        name = "n_sqrt_n" if is_hadamard else "n_sqrt_w"
        found = {name: _square_root(self.order**2 * self.weight)}
        if is_hadamard and self.real:
            sharper = bounds.kounias_farmakis(self.order)
            if sharper:
                found["kounias_farmakis"] = sharper
        return found

    @property
    def excess_modulus(self) -> float | None:
        """The absolute value of the excess, or None for a design."""
        if self.variables:
            return None
        return _square_root(sums.norm(self.excess))

    def _gap(self, name: str, bound: float) -> float:
        """A bound less the modulus of the excess. Floats would lose it in a large matrix."""
        modulus = self.excess_modulus or 0
        if isinstance(bound - modulus, int) or bound < _LARGE_BOUND:
            return bound - modulus
        square = (
            int(bound) ** 2 if name == "kounias_farmakis" else self.order**2 * (self.weight or 0)
        )
        return (square - sums.norm(self.excess)) / (bound + modulus)

    @property
    def error_probability(self) -> float:
        """An upper bound on the probability that a wrong matrix passes this check."""
        return 0 if self.exact else 2.0**ERROR_EXPONENT

    @property
    def version(self) -> str:
        """The version of distrib."""
        return __version__

    def __repr__(self) -> str:
        data = self.to_json()
        is_certain = data["exact"] or data["witness"]
        proof = self.proof
        if proof == CONSTRUCTION:
            proof = f"{proof}; {wording.TRUSTED}"
        facts = {
            "row sums": _tally_text(data["row_sums"]),
            "column sums": _tally_text(data["column_sums"]),
            "excess": wording.sum_text(data["excess"]),
            "symmetry": ", ".join(wording.symmetries(data)),
            "notes": "; ".join(data["notes"]),
            "test": "exact" if is_certain else f"random: {wording.assurance(data)}",
            "proof": "" if data["witness"] else proof,
            "sha256": self.sha256,
        }
        lines = [
            f"{shorten(data['recipe'])}, order {data['order']:,}",
            f"{wording.verdict(data)}: {wording.meaning(data, raw=True)}",
        ]
        lines += [f"  {label:<13}{text}" for label, text in facts.items() if text]
        return "\n".join(map(printable, lines))

    def to_json(self) -> dict[str, Any]:
        """Give the report as `distrib check --json` prints it.

        Returns
        -------
        dict
            Data that `json.dumps` accepts. A sum is a dict with the keys `re` and `im`.

        Examples
        --------
        >>> check(sylvester(2)).to_json()["excess"]
        {'re': 4, 'im': 0}
        """
        witness = None
        if self.witness:
            witness = as_json({key: x for key, x in vars(self.witness).items() if x is not None})
        return {
            "recipe": self.recipe,
            "order": self.order,
            "ok": self.ok,
            "orthogonal": self.orthogonal,
            "kind": self.kind,
            "real": self.real,
            "variables": list(self.variables),
            "weight": self.weight,
            "type": as_json(self.type),
            "skew": self.skew,
            "symmetric": self.symmetric,
            "antisymmetric": self.antisymmetric,
            "regular": self.regular,
            "biregular": self.biregular,
            "row_sums": as_json(self.row_sums, self.variables),
            "column_sums": as_json(self.column_sums, self.variables),
            "excess": as_json(self.excess, self.variables),
            "excess_modulus": self.excess_modulus,
            "bounds": {
                name: {"value": value, "gap": self._gap(name, value)}
                for name, value in self.bounds.items()
            },
            "witness": witness,
            "claims": {
                name: {
                    "claimed": as_json(claimed, self.variables),
                    "holds": name not in self.false_claims,
                }
                for name, claimed in self.claims.items()
            },
            "exact": self.exact,
            "proof": self.proof,
            "entries_read": self.entries_read,
            "sha256": self.sha256,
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


def _square_root(square: int) -> float:
    """The square root, as an exact integer if it is one."""
    root = math.isqrt(square)
    return root if root**2 == square else math.sqrt(square)


def _tally_text(tally: list[wording.Data]) -> str:
    """The first few sums of a tally's JSON data, each with its count."""
    shown = [f"{wording.sum_text(each)} (×{each['count']:,})" for each in tally]
    if len(shown) > _MOST_SUMS:
        kept = _MOST_SUMS - 1
        shown = [*shown[:kept], f"{len(shown) - kept:,} more"]
    return ", ".join(shown)


def as_json(value: Any, variables: tuple[str, ...] = ()) -> Any:
    """A claimed or measured value as JSON data."""
    if isinstance(value, Sum):
        return sums.to_json(value, [codes.SYMBOLS[name] for name in variables])
    if isinstance(value, Mapping) and isinstance(next(iter(value), None), Sum):  # a tally
        return [{**as_json(each, variables), "count": count} for each, count in value.items()]
    if isinstance(value, Mapping):
        return {key: as_json(each, variables) for key, each in value.items()}
    return list(value) if isinstance(value, tuple) else value


def units_as_json(units: Sequence[complex], *, real: bool) -> list[Any]:
    """Signs as plain numbers, or powers of i as their real and imaginary parts."""
    if real:
        return list(units)
    return [{"re": int(unit.real), "im": int(unit.imag)} for unit in units]
