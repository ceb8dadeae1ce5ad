"""The row sums that a switching is asked for, and why some cannot be."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from distrib._base.errors import InputError, shorten
from distrib._base.units import counted
from distrib._matrices import codes
from distrib._matrices.codes import Codes
from distrib._recipes.sums import Sum, gaussian, has_variables, norm

RowSums = str | complex | Sum | Iterable[str | complex | Sum]

_MOST_SUMS = 64
_LARGEST = 10**9  # of either part of a sum
_MOST_TALLIES = 200_000  # that are tried one by one
_REAL = r"(?P<re>[-+]?\d{1,9})"
_IMAGINARY = r"(?P<im>[-+]?\d{0,9})\*?i"
_FORMS = [_REAL, _IMAGINARY, f"{_REAL}(?=[-+]){_IMAGINARY}", f"{_IMAGINARY}(?=[-+]){_REAL}"]
_ADVICE = 'Write whole numbers with commas between them, as in "5+5i, -5-5i".'


def _parse(text: str) -> Sum:
    tight = re.sub(r"\s*([-+])\s*", r"\1", text.strip().replace("\N{MINUS SIGN}", "-"))
    for form in _FORMS:
        if found := re.fullmatch(form, tight, re.ASCII):
            parts = {"re": "0", "im": "0"} | found.groupdict()
            digits = parts["im"] if parts["im"].strip("+-") else parts["im"] + "1"
            return gaussian(int(parts["re"]), int(digits))
    hint = "Use i: j is i in Python, but -i in the paper." if "j" in text else _ADVICE
    raise InputError(f"{shorten(text.strip())!r} is not a row sum. {hint}")


def _is_small_and_whole(value: Any) -> bool:
    """Whether both parts are small integers. NumPy's own would wrap around under `abs`."""
    number = value.item() if isinstance(value, np.number) else value
    parts = number.real, number.imag
    return all(abs(part) < _LARGEST and part % 1 == 0 for part in parts)


def _read(value: Any) -> list[Sum]:
    if isinstance(value, str):
        return list(map(_parse, value.split(",")))
    if isinstance(value, Sum) and not has_variables(value) and norm(value) < _LARGEST**2:
        return [value]
    is_number = isinstance(value, int | float | complex | np.number) and not isinstance(value, bool)
    if is_number and _is_small_and_whole(value):
        return [gaussian(int(value.real), int(value.imag))]
    raise InputError(f"{shorten(repr(value))} is not a row sum. {_ADVICE}")


def read(row_sums: RowSums) -> list[Sum]:
    """The distinct sums in a text, a number, or a list of those."""
    is_list = isinstance(row_sums, Iterable) and not isinstance(row_sums, str)
    listed: Any = row_sums if is_list else [row_sums]
    found = list(dict.fromkeys(each for value in listed for each in _read(value)))
    if not 0 < len(found) <= _MOST_SUMS:
        raise InputError(f"Give from 1 to {_MOST_SUMS} different row sums, not {len(found):,}.")
    return found


def _possible_sums(entries: Codes, wanted: list[Sum], *, real: bool) -> tuple[list[Sum], list[str]]:
    """The wanted sums that some row could have, and why the first of the others cannot be.

    A switching keeps the diagonal and the zeros, so the rest of a row is a sum of k units.
    """
    own = codes.NUMBERS[entries.diagonal()]
    others = np.count_nonzero(entries != codes.ZERO, axis=1)
    others[own != 0] -= 1
    rest = np.array([complex(each) for each in wanted])[:, None] - own
    steps = np.abs(rest.real) + np.abs(rest.imag)  # the fewest units that add up to it
    fits = (steps <= others) & ((steps - others) % 2 == 0)  # [wanted sum, row]
    is_possible = fits.any(axis=1)
    reasons = []
    if not is_possible.all():
        first = int(is_possible.argmin())
        fault = "has the wrong parity" if steps[first, 0] <= others[0] else "is too large"
        units = counted(others[0], "sign" if real else "unit")
        reasons.append(f"{wanted[first]} {fault} for a diagonal entry, which stays, and {units}")
    if not is_possible.any():
        raise _refusal(wanted, reasons)
    is_served = fits.any(axis=0)
    if not is_served.all():
        why = "its diagonal entry and its number of other entries allow none of them"
        raise _refusal(wanted, [f"for row {is_served.argmin()}, counted from 0, {why}"])
    return list(itertools.compress(wanted, is_possible)), reasons


def _refusal(wanted: list[Sum], reasons: list[str]) -> InputError:
    listed = f"sum{'s' if len(wanted) > 1 else ''} {shorten(', '.join(map(str, wanted)))}"
    return InputError(f"No switching leaves only the row {listed}: {'; and '.join(reasons)}.")


class _Law(NamedTuple):
    """Something that the row sums add up to, under every switching."""

    shares: list[int]  # of each wanted sum
    total: int
    text: str


def _laws(entries: Codes, wanted: list[Sum]) -> Iterator[_Law]:
    n = len(entries)
    trace = codes.NUMBERS[entries.diagonal()].sum()
    x = codes.NUMBERS.astype(np.complex64)[entries]  # exact, as every sum is below 2**24
    gram = x @ x.conj().T
    weight = int(gram[0, 0].real)
    if np.array_equal(gram, weight * np.eye(n, dtype=np.int32)):
        text = f"the matrix is orthogonal, so the squared moduli of its row sums average {weight:,}"
        yield _Law(list(map(norm, wanted)), n * weight, text)
    mirrored = codes.CONJUGATE[entries.T]
    off_diagonal = ~np.eye(n, dtype=bool)
    text = "the matrix is {} off its diagonal, so the {} parts of its row sums add up to {:,}"
    negated = codes.TURNS[codes.MINUS_ONE]
    if (entries == negated[mirrored])[off_diagonal].all():
        total = int(trace.real)
        yield _Law([x.re for x in wanted], total, text.format("skew", "real", total))
    if (entries == mirrored)[off_diagonal].all():
        total = int(trace.imag)
        yield _Law([x.im for x in wanted], total, text.format("Hermitian", "imaginary", total))


def _tallies(order: int, kinds: int) -> NDArray[np.int64]:
    """Every way to share the rows among the sums; none, if the ways are too many."""
    if math.comb(order + kinds - 1, kinds - 1) > _MOST_TALLIES:
        return np.zeros((0, kinds), np.int64)
    cuts = itertools.combinations_with_replacement(range(order + 1), kinds - 1)
    return np.diff([(0, *each, order) for each in cuts])


def require_reachable(entries: Codes, wanted: list[Sum], *, real: bool) -> None:
    """Refuse what counting rules out."""
    left, excluded = _possible_sums(entries, wanted, real=real)
    n = len(entries)
    tallies = _tallies(n, len(left))
    are_listed = len(tallies) > 0
    possible = np.ones(len(tallies), bool)
    reasons = []
    for law in _laws(entries, left):
        obeys = tallies @ law.shares == law.total
        is_in_range = n * min(law.shares) <= law.total <= n * max(law.shares)
        if not is_in_range or (are_listed and not obeys.any()):  # this law alone rules it out
            raise _refusal(wanted, [*excluded, law.text])
        reasons.append(law.text)
        possible &= obeys
        if are_listed and not possible.any():
            raise _refusal(wanted, [*excluded, *reasons])
