"""The report of one check, and the summary of many, as text."""

from __future__ import annotations

import math
from collections.abc import Iterator

from rich.text import Text

from distrib._cli.display import Data, console, number, table, value
from distrib._errors import shorten
from distrib._units import format_duration

BOUNDS = {
    "n_sqrt_n": "n√n",
    "n_sqrt_w": "n√w",
    "kounias_farmakis": "Kounias-Farmakis",
    "nonzero_entries": "the number of nonzero entries",
}


def _claim(report: Data, name: str) -> Text:
    if name not in report["claims"]:
        return Text()
    claim = report["claims"][name]
    return (
        Text(value(claim["claimed"]))
        if claim["holds"]
        else Text(value(claim["claimed"]) + "  FALSE", "bold red")
    )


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
        return "exact" if report["witness"] else "exact: every inner product of two rows"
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
            yield [label, value(data[name]), _claim(data, name)]
    yield [
        "regularity",
        next((k for k in ("regular", "biregular") if data[k]), "more than two row sums"),
        "",
    ]
    yield ["excess", value(data["excess"]), _claim(data, "excess")]
    if data["bounds"] and data["excess_modulus"] != data["excess"]["re"]:
        yield ["|excess|", number(data["excess_modulus"]), ""]
    for name, bound in data["bounds"].items():
        yield [
            f"bound {BOUNDS[name]}",
            f"{number(bound['value'])} (gap {number(bound['gap'])})",
            "",
        ]


def report(data: Data) -> None:
    """One check, in full."""
    out, stored = console(), f" in {data['store']}" if data["store"] else ""
    out.print(
        Text(f"{shorten(data['recipe'], 200)}{stored}, order {data['order']:,}", "bold"),
        soft_wrap=True,
    )
    for label, text in construction(data):
        out.print(Text(f"{label.capitalize()} {text}."), soft_wrap=True)
    for call, reading in data["readings"].items():
        out.print(
            f"Read {'' if call == data['recipe'] else call + ' '}from: {reading}", soft_wrap=True
        )
    width = 3 if data["claims"] else 2
    table(["", "measured", "claimed"][:width], [row[:width] for row in _measurements(data)])
    if data["witness"]:
        conclusion = witness(data["witness"])
    else:
        false = [
            name.replace("_", " ") for name, claim in data["claims"].items() if not claim["holds"]
        ]
        claims = (
            f", but not as claimed: {', '.join(false)}"
            if false
            else "; every claim holds" * bool(data["claims"])
        )
        conclusion = f"{data['kind']}{claims}"
    out.print(verdict(data) + Text(f": {conclusion}{notes(data)}."), soft_wrap=True)
    out.print(f"Checked in {format_duration(data['seconds'])}, {method(data)}.")


def summary(results: list[Data], count: int) -> None:
    """Many checks, claimed against measured."""
    rows: list[list[str | Text]] = []
    for each in results:
        row: list[str | Text] = [shorten(each["recipe"]), f"{each['order']:,}"]
        if "error" in each:
            rows.append([*row, "", "", "", "", verdict(each)])
            continue
        facts = [name for name in ("skew", "symmetric", "antisymmetric") if each[name]]
        kind = ", ".join([each["kind"].replace(" matrix", ""), *facts])
        claimed, measured = _claim(each, "row_sums"), value(each["row_sums"])
        if each["real"] and not each["variables"]:
            measured += f"\nexcess {value(each['excess'])}"
            if "excess" in each["claims"]:
                claimed += Text("\nexcess ") + _claim(each, "excess")
        rows.append(
            [*row, kind, claimed, measured, "exact" if each["exact"] else "random", verdict(each)]
        )
    table(
        [
            "matrix",
            "order",
            "found to be",
            "row sums claimed",
            "row sums measured",
            "test",
            "result",
        ],
        rows,
    )
    for each in results:
        if problem := each.get("error") or (each["witness"] and witness(each["witness"])):
            print(f"{shorten(each['recipe'])}: {problem}")
        elif not each["ok"]:
            false = [name for name, claim in each["claims"].items() if not claim["holds"]]
            print(f"{shorten(each['recipe'])}: false claims: {', '.join(false)}")
        if each.get("notes"):
            print(f"{shorten(each['recipe'])}: {verdict(each)}{notes(each)}.")
    passed = [each for each in results if each["ok"]]
    claims = sum(len(each["claims"]) for each in passed)
    print(
        f"{len(passed)} of {count} matrices are orthogonal and as claimed ({claims} claims "
        "measured)."
    )
    if random := next((each for each in passed if not each["exact"]), None):
        odds = round(math.log2(random["error_probability"]))
        print(f"A wrong matrix passes the random test with probability at most 2^{odds}.")
