"""The report of one check, as text."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rich.text import Text

from distrib._cli.display import Data, named, number, say, table, value, whole
from distrib._units import format_duration

BOUNDS = {
    "doubled": "for the form [[A, B], [A, -B]]",
    "n_sqrt_n": "n√n",
    "n_sqrt_w": "n√w",
    "kounias_farmakis": "Kounias-Farmakis",
    "nonzero_entries": "the number of nonzero entries",
}
PROOFS = {
    "pairs": "every inner product of two rows",
    "blocks": "proved from repeated blocks, with every entry compared",
    "translations": "proved from translations, with every entry compared",
}


def false_claims(report: Data) -> list[str]:
    return [name for name, each in report["claims"].items() if not each["holds"]]


def claim(report: Data, name: str) -> Text:
    if name not in report["claims"]:
        return Text()
    text = value(report["claims"][name]["claimed"])
    return Text(f"{text}  FALSE", "bold red") if name in false_claims(report) else Text(text)


def witness(found: Data) -> str:
    (i, j), at = found["rows"], found.get("at")
    where = " at " + ", ".join(f"{name} = {x}" for name, x in at.items()) if at else ""
    rows = f"row {i} has with itself the" if i == j else f"rows {i} and {j} have"
    return f"{rows} inner product {value(found['inner_product'])}{where}, not {found['expected']}"


def verdict(report: Data) -> Text:
    if "error" in report:
        return Text("NOT FINISHED", "bold yellow")
    if not report["orthogonal"]:
        return Text("NOT ORTHOGONAL", "bold red")
    return Text("ok", "green") if report["ok"] else Text("CLAIM FALSE", "bold red")


def construction(data: Data) -> list[tuple[str, str]]:
    """What a recipe stands for, and whose it is."""
    said = data.get("construction") or {"recipe": None, "credits": ()}
    rows = [("stands for", said["recipe"]), ("due to", "; ".join(said["credits"]))]
    return [(label, text) for label, text in rows if text]


def notes(report: Data) -> str:
    """What goes on the line of a verdict. Reports that release 1.0 saved have none."""
    return "".join(f"; {note}" for note in report.get("notes", ()))


def method(report: Data) -> str:
    if report["exact"]:
        return "exact" if report["witness"] else f"exact: {PROOFS[report.get('proof', 'pairs')]}"
    odds = f"2^{round(math.log2(report['error_probability']))}"
    if report["witness"]:
        return f"randomised (error at most {odds}), seed {report['seed']}; the witness is exact"
    return (
        f"randomised: a wrong matrix passes with probability at most {odds}; seed {report['seed']}"
    )


def _measurements(data: Data) -> Iterator[list[str | Text]]:
    """The rows of a report: what, its measured value, and its claimed one."""
    design = bool(data["variables"])
    for name in (
        "orthogonal",
        "type",
        "skew",
        "symmetric",
        "antisymmetric",
        "row_sums",
        "column_sums",
    ):
        if (
            data[name]
            or name in data["claims"]
            or name == "orthogonal"
            or (name == "skew" and not design)
        ):
            label = "weight" if name == "type" and not design else name.replace("_", " ")
            yield [label, value(data[name]), claim(data, name)]
    yield [
        "regularity",
        next((k for k in ("regular", "biregular") if data[k]), "more than two row sums"),
        "",
    ]
    yield ["excess", value(data["excess"]), claim(data, "excess")]
    if data["bounds"] and data["excess_modulus"] != data["excess"]["re"]:
        yield ["|excess|", number(data["excess_modulus"]), ""]
    for name, bound in data["bounds"].items():
        yield [
            f"bound {BOUNDS[name]}",
            f"{number(bound['value'])} (gap {number(bound['gap'])})",
            "",
        ]


def conclusion(data: Data) -> Text:
    """The verdict, and what it means."""
    if data["witness"]:
        meaning = witness(data["witness"])
    elif false := false_claims(data):
        meaning = f"{data['kind']}, but not as claimed: {', '.join(false).replace('_', ' ')}"
    else:
        meaning = data["kind"] + ("; every claim holds" if data["claims"] else "")
    return verdict(data) + Text(f": {meaning}{notes(data)}")


def report(data: Data) -> None:
    """One check, in full."""
    stored = f" in {data['store']}" if data["store"] else ""
    say(Text(f"{named(data, 200)}{stored}, order {data['order']:,}", "bold"))
    for label, text in construction(data):
        say(f"{label.capitalize()} {text}.")
    for call, reading in data["readings"].items():
        say(f"Read {'' if call == data['recipe'] else call + ' '}from: {reading}")
    width = 3 if data["claims"] else 2
    table(["", "measured", "claimed"][:width], [row[:width] for row in _measurements(data)])
    say(conclusion(data) + Text("."))
    say(f"Checked in {whole(format_duration(data['seconds']))}, {method(data)}.")
