"""The results of a job, as text."""

from __future__ import annotations

import itertools
from operator import itemgetter
from typing import NamedTuple

from rich.text import Text

from distrib._api.reports import wording
from distrib._base.units import counted
from distrib._cli import searches
from distrib._cli.display import Data, Row, fits, named, number, say, table, value, whole
from distrib._cli.reports import claim, conclusion, verdict

_HEADINGS = (
    "matrix",
    "order",
    "found to be",
    "row sums claimed",
    "row sums measured",
    "test",
    "result",
)


def _kind(report: Data) -> str:
    return ", ".join([report["kind"].replace(" matrix", ""), *wording.symmetries(report)])


def _test(report: Data) -> str:
    return "exact" if report["exact"] else "random"


def _has_excess(report: Data) -> bool:
    """Whether the summary shows the excess, as it does for a matrix of real numbers."""
    return bool(report["real"] and not report["variables"])


def _row(report: Data) -> Row:
    row = [named(report), f"{report['order']:,}"]
    if "error" in report:
        return [*row, "", "", "", "", verdict(report)]
    claimed = claim(report, "row_sums")
    measured = value(report["row_sums"])
    if _has_excess(report):
        measured += f"\nexcess {value(report['excess'])}"
        if "excess" in report["claims"]:
            claimed += Text("\nexcess ") + claim(report, "excess")
    return [*row, _kind(report), claimed, measured, _test(report), verdict(report)]


def _against_claim(report: Data, name: str) -> str:
    """A measured value, and whether it is the claimed one."""
    measured = f"{whole(name.replace('_', ' '))} {value(report[name], ', ')}"
    stated = report["claims"].get(name)
    if not stated:
        return measured
    if stated["holds"]:
        return f"{measured}, {whole('as claimed')}"
    return f"{measured}, not {value(stated['claimed'], ', ')}"


def _paragraph(report: Data) -> None:
    """Print what a row of the table says, for a terminal that is too narrow for the table."""
    heading = Text(named(report), "bold") + Text(f", order {report['order']:,}: ") + verdict(report)
    if "error" in report:
        say(heading)
        return
    say(heading + Text(f" ({_test(report)} test)"))
    parts = [_kind(report)] if report["orthogonal"] else []
    parts.append(_against_claim(report, "row_sums"))
    if _has_excess(report):
        parts.append(_against_claim(report, "excess"))
    say("; ".join(parts), indent=2)


def _checks(reports: list[Data], count: int) -> None:
    """Print what was claimed beside what was measured, and how many of `count` matrices passed."""
    rows = [_row(report) for report in reports]
    if fits([_HEADINGS, *rows]):
        table(_HEADINGS, rows)
    else:
        for report in reports:
            _paragraph(report)
        say("")
    for each in reports:
        if "error" in each:
            say(f"{named(each)}: {each['error']}")
        elif not each["ok"] or each.get("notes"):
            say(Text(f"{named(each)}: ") + conclusion(each) + Text("."))
    passed = [each for each in reports if each["ok"]]
    claims = counted(sum(len(each["claims"]) for each in passed), "claim")
    say(
        f"{len(passed):,} of {counted(count, 'matrix is', 'matrices are')} orthogonal and as "
        f"claimed ({claims} measured)."
    )
    randomised = [each for each in passed if not each["exact"]]
    if randomised:
        odds = wording.odds(randomised[0])
        say(f"A wrong matrix passes the random test with probability at most {odds}.")


def _switchings(results: list[Data]) -> None:
    def outcome(data: Data) -> str:
        return value(data["row_sums"]) if data["found"] else "none found; one may still exist"

    rows = [
        [named(x), f"{x['order']:,}", "\n".join(map(value, x["wanted"])), outcome(x)]
        for x in results
    ]
    table(["switch", "order", "wanted", "row sums"], rows)


def _maxima(results: list[Data]) -> None:
    proofs = {"bound": "by bound", "exhaustive": "by search", None: "no"}

    def row(data: Data) -> Row:
        units = str(data.get("units", 2 if data["real"] else 4))  # release 1.2 did not record them
        figures = number(data["maximum_excess"]), number(data["upper_bound"])
        return [named(data), number(data["order"]), units, *figures, proofs[data["proof"]]]

    table(["maximize", "order", "units", "excess found", "bound", "proved"], map(row, results))


def _failures(results: list[Data]) -> None:
    """Print one line for each task that failed, however many matrices it had."""
    for _, of_task in itertools.groupby(results, itemgetter("step")):
        first = next(of_task)
        say(verdict(first) + Text(f": {first['task']} {named(first)}: {first['error']}"))


class _Section(NamedTuple):
    """Neighbouring results of one section are printed together."""

    kind: str  # the name of their task, or "failed"
    step: int = 0  # keeps classifications apart, since each numbers its own classes


def _section(data: Data) -> _Section:
    if "task" not in data:  # only a check's report has none
        return _Section("check")
    if "error" in data:
        return _Section("failed")
    if data["task"] == "classify":
        return _Section("classify", data["step"])
    return _Section(data["task"])


def summary(results: list[Data], checks: int | None = None) -> None:
    """Print the results of a job, with a table for each kind of task.

    `checks` is how many matrices the job has to check, if some may not have been reached.
    """
    for position, (section, grouped) in enumerate(itertools.groupby(results, _section)):
        members = list(grouped)
        if position > 0:
            say("")
        match section.kind:
            case "check":
                _checks(members, checks or len(members))
            case "classify":
                searches.classes(members, maps=False)
            case "switch":
                _switchings(members)
            case "maximize":
                _maxima(members)
            case _:
                _failures(members)
    if any(each.get("symmetry") == "not installed" for each in results):
        say(f"Symmetry was {searches.SYMMETRY['not installed']}")
