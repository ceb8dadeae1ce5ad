"""The results of `maximize`, `switch`, `determinant` and `classify`, as text."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

from rich.text import Text

from distrib._base.units import counted, format_duration
from distrib._cli.display import LONG_NAME, Data, named, number, say, table, value
from distrib._cli.reports import BOUNDS

Rows = list[tuple[str, str | Text]]

_MOST_UNITS = 2000  # of a vector, that are printed
_MOST_MAPS = 4  # between equivalent matrices, that are printed
_LARGEST_MAPPED_ORDER = 64
_LETTERS = {(1, 0): "+", (-1, 0): "-", (0, 1): "i", (0, -1): "j"}  # by (re, im)
_PROOFS = {
    "bound": "yes: it meets the upper bound",
    "exhaustive": "yes: every choice of signs was tried",
    None: "no: it is attained, and a larger one may exist",
}
UNITS = {2: "1, -1", 4: "1, i, -1, -i"}
SYMMETRY = {
    "used": "used",
    "none": "the matrix has none to use",
    "not found in time": "not found in time; a longer --time may help",
    "not installed": "not used, and it often finds more: pip install '.[symmetry]'",
}


def _letter(unit: int | Data) -> str:
    if isinstance(unit, dict):
        return _LETTERS[unit["re"], unit["im"]]
    return _LETTERS[unit, 0]


def _units(units: list[Any]) -> str:
    """A vector of signs, or of powers of i, with a letter for each."""
    text = "".join(map(_letter, units[:_MOST_UNITS]))
    if len(units) > _MOST_UNITS:
        text += " ... (--json has them all)"
    return text


def _matrix(data: Data) -> Rows:
    """The rows that say which matrix was searched."""
    return [
        ("matrix", f"{named(data, LONG_NAME)}, order {data['order']:,}"),
        *(("read from", reading) for reading in data["readings"].values()),
    ]


def _search(data: Data, *, succeeded: bool) -> Rows:
    """The rows that say how the search ran. Symmetry is named if it might explain a shortfall."""
    rows: Rows = [("search", f"{format_duration(data['seconds'])}, seed {data['seed']}")]
    if data["symmetry"] and not succeeded:
        rows.append(("symmetry", SYMMETRY[data["symmetry"]]))
    return rows


def certificate(data: Data) -> None:
    """Print the result of `maximize`."""
    found = number(data["maximum_excess"])
    if not data["real"] or data["units"] == 4:
        found += f" = |{value(data['excess'])}|"
    test = "exact" if data["verified_exactly"] else "randomised"
    rows: Rows = [
        ("found to be", f"{data['kind']} ({test} check)"),
        ("signs allowed", UNITS[data["units"]]),
        ("own excess", value(data["original_excess"])),
        ("maximum excess" if data["proved"] else "best excess found", Text(found, "bold")),
        ("upper bound", f"{number(data['upper_bound'])} ({BOUNDS[data['bound']]})"),
        ("proved", _PROOFS[data["proof"]]),
        ("row signs", _units(data["row_signs"])),
        ("column signs", _units(data["column_signs"])),
    ]
    table(None, _matrix(data) + rows + _search(data, succeeded=data["proved"]))


def switching(data: Data) -> None:
    """Print the result of `switch`."""
    rows: Rows = [("wanted", ", ".join(map(value, data["wanted"])))]
    if data["found"]:
        rows += [("row sums", Text(value(data["row_sums"]), "bold")), ("v", _units(data["v"]))]
    else:
        among = " among vectors of 1 and -1" if data["real"] else ""
        rows.append(("found", Text(f"none{among} in this time; one may still exist", "bold")))
    table(None, _matrix(data) + rows + _search(data, succeeded=data["found"]))


def determinant(data: Data) -> None:
    """Print the result of `determinant`."""
    k = data["order"] // 4  # the order is 4k + 1
    percent = math.floor(10_000 * data["share"]) / 100  # rounded down, so 100.00 meets the bound
    method = data["method"]
    if data["flips"]:
        method += f", and then {counted(data['flips'], 'flip')}"
    rows: Rows = [
        ("order", str(data["order"])),
        ("determinant", Text(f"2^{4 * k} · {k}^{2 * k - 1} · {data['factor']}", "bold")),
        ("in full", str(data["determinant"])),
        ("of Barba's bound", f"{percent:.2f}%"),
        ("proved", _PROOFS["bound" if data["proved"] else None]),
        ("from", data["recipe"]),
        ("method", method),
        ("search", f"{format_duration(data['seconds'])}, seed {data['seed']}"),
    ]
    table(None, rows)


def _maps(results: list[Data], firsts: dict[int, Data]) -> None:
    """Print how each matrix maps to the first of its class, if the maps are few and small."""
    later = [x for x in results if x["class"] and firsts[x["class"]] is not x]
    if len(later) > _MOST_MAPS or any(each["order"] > _LARGEST_MAPPED_ORDER for each in later):
        say("Each map to the first matrix of its class holds on the entries; --json has them.")
        return
    for each in later:
        first = named(firsts[each["class"]])
        found = each["map"]
        say(f"\nTo {first} from {named(each)}, verified on the entries:")
        places = [(side, " ".join(map(str, found[side]))) for side in ("rows", "columns")]
        units = [(f"{side} units", _units(found[f"{side}_units"])) for side in ("row", "column")]
        table(None, places + units)


def _notes(results: list[Data]) -> None:
    """Print each note once, however many matrices have it."""
    noted: dict[str, list[Data]] = defaultdict(list)
    for each in results:
        if each["notes"]:
            noted["; ".join(each["notes"])].append(each)
    for note, (first, *others) in noted.items():
        subject = named(first)
        if others:
            subject += f" and {len(others):,} more"
        say(f"{subject}: {note}.")


def classes(results: list[Data], *, maps: bool = True) -> None:
    """Print the results of `classify`."""

    def known(count: int | None) -> str | Text:
        return f"{count:,}" if count else Text("undecided", "bold yellow")

    table(
        ["matrix", "order", "class", "automorphisms"],
        [
            [named(x), f"{x['order']:,}", known(x["class"]), known(x["automorphisms"])]
            for x in results
        ],
    )
    _notes(results)
    classified = [each for each in results if each["class"]]
    firsts: dict[int, Data] = {}
    for each in classified:
        firsts.setdefault(each["class"], each)
    placed = counted(len(classified), "matrix", "matrices")
    apart = ", which are proved not to be equivalent" if len(firsts) > 1 else ""
    say(f"{placed} in {counted(len(firsts), 'class', 'classes')}{apart}.")
    if not all(each["decided"] for each in results):
        say("The time ran out on what is undecided. A longer --time may settle it.")
    if maps:
        _maps(results, firsts)
