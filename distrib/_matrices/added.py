"""Sums of matrices, whose terms may overlap and cancel.

A sum of substitutions of one size is a substitution again: I ⊗ A + Q ⊗ B has a block for each way
in which the entries of I and Q meet. Any other sum is worked out entry by entry.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

from distrib._base.errors import InputError
from distrib._matrices import codes, meetings, repeats
from distrib._matrices.codes import Alphabet, Codes
from distrib._matrices.entrywise import Recoded
from distrib._matrices.meetings import Meeting, Place
from distrib._matrices.node import Constant, Node
from distrib._matrices.repeats import Kind, Repeats, Strips
from distrib._matrices.substitution import Substitution

_KEPT_SUMS = 2**14
_TERM_SECONDS = 3e-10  # for each entry of each term
_SAMPLED = 64  # the side of the windows that are tried, in a sum that is too large to be read
_ZEROS = np.full(codes.COUNT, codes.ZERO, np.uint8)  # the table that makes every code zero


class NoEntryError(InputError):
    """The terms of a sum add up to something that is no entry."""

    place: Place
    meeting: Meeting

    @classmethod
    def at(cls, place: Place, meeting: Meeting) -> NoEntryError:
        counts = Counter(_uncancelled(meeting))
        parts = [_multiple(count, codes.name(code)) for code, count in sorted(counts.items())]
        value = " + ".join(parts).replace("+ -", "- ")
        error = cls(
            f"The terms of a sum add up to {value} at ({place[0]}, {place[1]}). An entry must be "
            "0, a unit, or a unit times a variable."
        )
        error.place = place
        error.meeting = meeting
        return error


def _multiple(count: int, entry: str) -> str:
    sign, name = ("-", entry[1:]) if entry.startswith("-") else ("", entry)
    if count == 1:
        return entry
    return f"{sign}{count}{'' if name == '1' else name}"


def _uncancelled(meeting: Meeting) -> list[int]:
    """The codes of a sum, without zeros and without those that cancel."""
    left: list[int] = []
    for code in meeting:
        opposite = codes.turn(code, codes.MINUS_ONE)
        if opposite in left:
            left.remove(opposite)
        elif code != codes.ZERO:
            left.append(code)
    return left


@lru_cache(_KEPT_SUMS)
def _total(meeting: Meeting) -> int:
    """The code of a sum, which is INVALID if that is no entry."""
    left = _uncancelled(meeting)
    if len(left) > 1:
        return codes.INVALID
    return left[0] if left else codes.ZERO


class _Entrywise(Node):
    """Each entry follows from those of some nodes in its place: by a table, or as their sum."""

    kept = ()

    def __init__(
        self, nodes: Sequence[Node], alphabet: Alphabet, table: Mapping[Meeting, int] | None = None
    ) -> None:
        self.children = tuple(nodes)
        self.order = nodes[0].order
        self.tile = max(node.tile for node in nodes)
        self.memory = 4 * min(self.tile, self.order) ** 2
        self.seconds_per_entry = _TERM_SECONDS * len(nodes)
        self._alphabet = alphabet
        self._table = table

    @property
    def alphabet(self) -> Alphabet:
        return self._alphabet

    def _code(self, meeting: Meeting) -> int:
        return _total(meeting) if self._table is None else self._table.get(meeting, codes.INVALID)

    def fill(self, out: Codes, row: int, column: int) -> None:
        keys, found = meetings.keys_of(self.children, row, column, *out.shape)
        table = np.zeros(max(codes.COUNT, len(found)), np.uint8)
        table[: len(found)] = list(map(self._code, found))
        if keys.dtype == np.uint8:
            largest = codes.recode(out, keys, table, len(found) - 1)
        else:
            largest = int(table.take(keys, out=out).max())
        if largest == codes.INVALID:
            i, j = divmod(int(out.argmax()), out.shape[1])
            raise NoEntryError.at((row + i, column + j), found[keys[i, j]])

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        parts = (child.repeats(rows, columns) for child in self.children)
        return self._as_kinds(repeats.joint(*parts))

    def _transpose(self) -> Node:
        transposes = [child.transposed for child in self.children]
        return _Entrywise(transposes, self._alphabet, self._table)


class Added(Node):
    """A sum. Its entries come from one node, and its products with vectors from its terms."""

    kept = ()

    def __init__(self, terms: Sequence[Node], entries: Node) -> None:
        self.terms = list(terms)
        self.entries = entries
        self.children = (entries, *terms)
        self.order = entries.order
        self.tile = entries.tile

    @property
    def alphabet(self) -> Alphabet:
        return self.entries.alphabet

    def fill(self, out: Codes, row: int, column: int) -> None:
        self.entries.fill(out, row, column)

    def fill_as(self, out: Codes, row: int, column: int, table: Codes) -> None:
        self.entries.fill_as(out, row, column, table)

    def _repeats(self, rows: Strips, columns: Strips) -> Repeats[Kind]:
        return self.entries.repeats(rows, columns)

    def _transpose(self) -> Node:
        return Added([term.transposed for term in self.terms], self.entries.transposed)


def _as_substitution(node: Node) -> Substitution | None:
    """The node as a substitution, if it is one behind any sums and changes of its codes."""
    if isinstance(node, Added):
        return _as_substitution(node.entries)
    if isinstance(node, Recoded) and (inner := _as_substitution(node.child)):
        return inner.recoded(node.table)
    return node if isinstance(node, Substitution) else None


def _without_unit(blocks: list[tuple[Node, int]]) -> tuple[tuple[tuple[Node, int], ...], int]:
    """Some blocks with their exponents of i, divided by the first one's; and that exponent."""
    _, first = blocks[0]
    return tuple((block, (exponent - first) % 4) for block, exponent in blocks), first


def _by_blocks(parts: list[Substitution]) -> Node | None:
    """The sum of some substitutions of one size, if their outer entries meet in few ways."""
    outers = [part.outer for part in parts]
    found = meetings.of(outers)
    if found is None or len(found) >= len(codes.SYMBOLS):
        return None
    size = parts[0].size
    symbols: dict[tuple[tuple[Node, int], ...], int] = {}
    terms = []
    table = dict.fromkeys(found, codes.ZERO)
    for meeting, (top, left) in found.items():
        met = (part.block_at(code) for part, code in zip(parts, meeting, strict=True))
        blocks = [block for block in met if block]
        if not blocks:
            continue
        kind, exponent = _without_unit(blocks)
        if kind not in symbols:
            symbols[kind] = list(codes.SYMBOLS.values())[len(symbols)]
            try:
                block = added([Recoded(block, codes.TURNS[e]) for block, e in blocks])
            except NoEntryError as error:
                i, j = error.place
                raise NoEntryError.at((top * size + i, left * size + j), error.meeting) from None
            terms.append((codes.selecting(symbols[kind]), Recoded(block, codes.TURNS[-exponent])))
        table[meeting] = symbols[kind] + exponent
    if not terms:
        return Recoded(Constant(parts[0].order), _ZEROS)
    return Substitution(_Entrywise(outers, frozenset(table.values()), table), terms)


def _by_entries(terms: Sequence[Node]) -> Node:
    found = meetings.of(terms)
    if found is None:  # Then any entry may occur, and a wrong sum shows when it is made.
        used = frozenset().union(*(term.alphabet for term in terms))
        unseen = _Entrywise(terms, used | {codes.ZERO})
        side = min(_SAMPLED, unseen.order)
        starts = 0, (unseen.order - side) // 2, unseen.order - side
        for row, column in itertools.product(starts, starts):
            unseen.window(row, column, side, side)  # which refuses most wrong sums now
        return unseen
    for meeting, place in sorted(found.items(), key=lambda item: item[1]):
        if _total(meeting) == codes.INVALID:
            raise NoEntryError.at(place, meeting)
    return _Entrywise(terms, frozenset(map(_total, found)))


def added(terms: Sequence[Node]) -> Node:
    """The sum of some nodes of one order."""
    if len(terms) == 1:
        return terms[0]
    parts = [part for part in map(_as_substitution, terms) if part]
    entries = None
    if len(parts) == len(terms) and len({part.size for part in parts}) == 1:
        entries = _by_blocks(parts)
    return Added(terms, entries or _by_entries(terms))
