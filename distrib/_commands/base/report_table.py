"""The reports of a job's checks, as one table."""

from __future__ import annotations

from rich.text import Text

from distrib._base.units import counted
from distrib._commands.base.display import Data, Row, fits, named, say, table, value, whole
from distrib._commands.base.reports import claim, conclusion, verdict
from distrib._compute.check import wording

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
    if report.get("proof") == "construction":
        return "symbolic"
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


def checks(reports: list[Data], count: int) -> None:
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
    found = f"{len(passed):,} of {counted(count, 'matrix is', 'matrices are')} orthogonal"
    if any(each.get("claims") for each in reports):
        claims = counted(sum(len(each["claims"]) for each in passed), "claim")
        found += f" and as claimed ({claims} measured)"
    say(f"{found}.")
    randomised = [each for each in passed if not each["exact"]]
    if randomised:
        odds = wording.odds(randomised[0])
        say(f"A wrong matrix passes the random test with probability at most {odds}.")
    if any(each.get("proof") == "construction" for each in reports):
        say(f"A symbolic test is exact, but {wording.TRUSTED}.")
