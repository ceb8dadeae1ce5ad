"""A matrix as the inner layers pass it around. `Matrix` is its public face."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from distrib._base.errors import ChangedError, InputError, printable, shorten, warn
from distrib._matrices import codes
from distrib._matrices.entrywise import adjoint
from distrib._matrices.linear import apply
from distrib._matrices.node import Node
from distrib._recipes.claims import Claims
from distrib._recipes.sources import Look, Source
from distrib._recipes.tree import Call, read_call, walk

# Orthogonality is tested on this many random vectors. Small entries keep every product exact.
_TEST_VECTORS = 4
_TEST_RANGE = 2**10
_LONGEST_QUOTED = 60  # a longer recipe is called X in advice
_UNNAMED = Call("")
_INVOLUTIONS = ("conj", "negate", "transpose")
_TO_KNOW = "A store is, once it passes a check: m = distrib.build(m, 'm.zarr'); distrib.check(m)."


@dataclass
class _Tested:
    """What a test of a matrix's entries has found."""

    is_orthogonal: bool | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Term:
    """A term of the recipe language: its entries, what is claimed of them, and its tree."""

    node: Node
    claimed: Claims | Callable[[], Claims] = Claims  # a store's are worked out on first use
    tree: Call = _UNNAMED  # how another recipe names it
    sources: tuple[Source, ...] = ()
    repeats: tuple[Source, ...] = ()  # further openings of those sources, with nodes of their own
    _tested: _Tested = field(default_factory=_Tested, init=False)

    @classmethod
    def of(cls, source: Source) -> Term:
        """The matrix of a file or a store."""
        return cls(source.node, source.claims, read_call(source.call), (source,))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle. Up to release 1.2 it has the text of the recipe, and no tree."""
        vars(self).update(state)
        if "tree" not in state:
            vars(self)["tree"] = read_call(state["call"])

    @property
    def call(self) -> str:
        """The text of its tree."""
        return str(self.tree)

    @cached_property
    def claims(self) -> Claims:
        return self.claimed if isinstance(self.claimed, Claims) else self.claimed()

    @property
    def openings(self) -> tuple[Source, ...]:
        """Every source through which its node reads."""
        return self.sources + self.repeats

    @property
    def origin(self) -> Source | None:
        """The file or store that this matrix is, as opposed to one that it is made from."""
        return self.sources[0] if self.tree.name == "file" else None

    @property
    def recipe(self) -> str:
        """Its call; for a store, the recipe that the store holds."""
        origin = self.origin
        return origin.recipe if origin and origin.recipe else self.call

    @property
    def order(self) -> int:
        return self.node.order

    @property
    def is_real(self) -> bool:
        return codes.is_real(self.node.alphabet)

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(codes.name(symbol) for symbol in codes.variables_of(self.node.alphabet))

    def numbers(self) -> Node:
        """The node, for work that needs its entries to be numbers."""
        if self.variables:
            example = ", ".join(f"{variable}=1" for variable in self.variables)
            name = self.recipe if len(self.recipe) <= _LONGEST_QUOTED else "X"
            raise InputError(
                f"This is a design in {', '.join(self.variables)}, so its entries are not "
                f"numbers. Give the variables values first: evaluate({name}, {example})."
            )
        return self.node

    @cached_property
    def adjoint(self) -> Node:
        """The conjugate transpose of its numbers."""
        return adjoint(self.numbers())

    def _claimed_weight(self) -> int | None:
        return sum((self.claims.weights or {}).values()) or None

    def _known_weight(self) -> int | None:
        """Its weight, if the last check of its store, or else its theorem, says it is orthogonal.

        A theorem says nothing of a store that may have been edited, and a user's claim is no
        theorem. So then the entries are tested.
        """
        if not self.sources and not self.claims.is_users:
            return self._claimed_weight()
        if report := self.origin and self.origin.saved("report"):
            return int(report["weight"]) if report["orthogonal"] else None
        claimed = self._claimed_weight()
        weight = claimed or self._likely_weight()
        if not weight:
            return None
        if self._tested.is_orthogonal is None:
            self._tested.is_orthogonal = self._passes_for_orthogonal(weight)
        if claimed and self.claims.is_users and not self._tested.is_orthogonal:
            raise InputError(
                f"{shorten(self.recipe)} is not orthogonal with the weight that is claimed. "
                "`distrib check` says more."
            )
        if claimed and not self._tested.is_orthogonal:
            raise InputError(
                f"{shorten(self.call)} is not orthogonal, though its recipe is: a store no longer "
                "holds what its recipe wrote. `distrib check` finds the rows."
            )
        return weight if self._tested.is_orthogonal else None

    def _likely_weight(self) -> int | None:
        """That of its first row, if it is made from stores that have all passed their checks."""
        reports = (source.saved("report") for source in self.sources)
        if not all(report and report["orthogonal"] for report in reports):
            return None
        return int(np.count_nonzero(self.node.window(0, 0, 1, self.order) != codes.ZERO))

    def _passes_for_orthogonal(self, weight: int) -> bool:
        """Whether X X* v = weight v for random v. A wrong X passes with probability 2**-40."""
        vectors = np.random.default_rng().integers(0, _TEST_RANGE, (self.order, _TEST_VECTORS))
        there = apply.product(self.adjoint, vectors, 0)
        if np.abs(there).max() > 2 * _TEST_RANGE * math.sqrt(weight * self.order):
            return False  # longer than an orthogonal matrix makes them
        back = apply.product(self.node, there.real.astype(np.int64), 0)
        if not self.is_real:
            back = back + 1j * apply.product(self.node, there.imag.astype(np.int64), 0)
        return np.array_equal(back, weight * vectors)

    def orthogonal_weight(self) -> int:
        """The w for which X X* = wI. A matrix that is not known to have one is refused."""
        if (weight := self._known_weight()) is None:
            raise InputError(
                f"{shorten(self.recipe)} is not known to be orthogonal, so its inverse is not "
                f"known. {_TO_KNOW}"
            )
        return weight

    def weight(self) -> int:
        """How many entries of a row are not zero."""
        if codes.ZERO not in self.node.alphabet:
            return self.order
        if (weight := self._known_weight()) is None:
            raise InputError(
                f"{shorten(self.recipe)} has zeros and is not known to be orthogonal, so it has "
                f"no known weight. {_TO_KNOW}"
            )
        return weight

    @cached_property
    def _recipe_tree(self) -> Call:
        """The tree of its `recipe`, unless a later release wrote one that cannot be read here."""
        if self.origin and self.origin.recipe:
            with contextlib.suppress(InputError):
                return read_call(self.origin.recipe)
        return self.tree

    @cached_property
    def essence(self) -> tuple[str, frozenset[str]]:
        """The recipe inside any conj, negate and transpose, and those that do not cancel."""
        tree = self._recipe_tree
        uncancelled = frozenset[str]()
        while tree.name in _INVOLUTIONS and tree.arguments and isinstance(tree.arguments[0], Call):
            uncancelled ^= {tree.name}
            tree = tree.arguments[0]
        return str(tree), uncancelled

    def is_same(self, other: Term) -> bool:
        """Whether they have one recipe, and the files that it names held the same."""

        def files(term: Term) -> list[str]:
            names = {part.name for part in walk(term._recipe_tree) if isinstance(part, Call)}
            return term.fingerprint() if "file" in names else []

        return self is other or (self.essence == other.essence and files(self) == files(other))

    def has_entries_of(self, other: Term) -> bool:
        """Whether they are one call on the same data, and so surely have the same entries."""
        return self.call == other.call and self.fingerprint() == other.fingerprint()

    def identity(self) -> tuple[str, ...]:
        """What tells it from other matrices, from any working directory."""
        return self.call, *self.node.addresses()

    def fingerprint(self) -> list[str]:
        """Text that stands for the data of its sources, as they were opened."""
        return [source.fingerprint() for source in self.sources]

    @cached_property
    def kept_sources(self) -> tuple[Source, ...]:
        """The sources of which a node may keep entries, so that it does not read them again."""
        nodes = self.node.walk()
        kept = [below for node in nodes for child in node.kept for below in child.walk()]
        read_anew = set(nodes) - set(kept)
        return tuple(source for source in self.openings if source.node not in read_anew)

    def require_unchanged(self) -> None:
        """Raise ChangedError if a source has changed, since a result would be out of date."""
        for source in self.openings:
            if source.has_changed(Look.ALL_FILES):
                raise ChangedError.of(source.name)

    def readings(self) -> dict[str, str]:
        """How each of its files was read."""
        readings = ((source.call, source.reading()) for source in self.sources)
        return {call: text for call, text in readings if text}

    def departures(self) -> list[str]:
        """A note for each file whose entries were not taken as written."""
        notes = []
        for source in self.sources:
            if changes := ", and ".join(source.departures()):
                which = "" if source is self.origin else f" {source.call}"
                notes.append(f"read{which} with {changes}")
        return notes

    def warn(self) -> None:
        """Tell whoever uses the entries what a check would note about their reading."""
        for note in self.departures():
            warn(f"{shorten(self.call, 200)}: {note}.")

    def __repr__(self) -> str:
        kind = codes.describe(self.node.alphabet)
        where = f", in {self.origin.location}" if self.origin and self.origin.recipe else ""
        return printable(f"<distrib.Matrix {self.recipe}: order {self.order:,}, {kind}{where}>")
