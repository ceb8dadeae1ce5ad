"""The results of a job, as text."""

from __future__ import annotations

import itertools
import math
from operator import itemgetter

from rich.text import Text

from distrib._cli import searches
from distrib._cli.display import Data, fits, named, number, say, table, value, whole
from distrib._cli.reports import claim, conclusion, verdict
from distrib._units import counted

Row = list[str | Text]

_HEADINGS = "matrix, order, found to be, row sums claimed, row sums measured, test, result"


def _kind(report: Data) -> str:
    facts = [name for name in ("skew", "symmetric", "antisymmetric") if report[name]]
    return ", ".join([report["kind"].replace(" matrix", ""), *facts])


def _has_excess(report: Data) -> bool:
    return bool(report["real"] and not report["variables"])


def _row(report: Data) -> Row:
    row: Row = [named(report), f"{report['order']:,}"]
    if "error" in report:
        return [*row, "", "", "", "", verdict(report)]
    claimed, measured = claim(report, "row_sums"), value(report["row_sums"])
    if _has_excess(report):
        measured += f"\nexcess {value(report['excess'])}"
        if "excess" in report["claims"]:
            claimed += Text("\nexcess ") + claim(report, "excess")
    test = "exact" if report["exact"] else "random"
    return [*row, _kind(report), claimed, measured, test, verdict(report)]


def _paragraph(report: Data) -> None:
    """A row of the table, for a terminal that is too narrow for one."""
    heading = Text(named(report), "bold") + Text(f", order {report['order']:,}: ") + verdict(report)
    if "error" in report:
        say(heading)
        return
    say(heading + Text(f" ({'exact' if report['exact'] else 'random'} test)"))
    parts = [_kind(report)] if report["orthogonal"] else []
    for name in ["row_sums", "excess"] if _has_excess(report) else ["row_sums"]:
        part = f"{whole(name.replace('_', ' '))} {value(report[name], ', ')}"
        if stated := report["claims"].get(name):
            instead = f"not {value(stated['claimed'], ', ')}"
            part += f", {whole('as claimed') if stated['holds'] else instead}"
        parts.append(part)
    say("; ".join(parts), indent=2)


def _checks(reports: list[Data], count: int) -> None:
    """Claimed against measured."""
    headings, rows = _HEADINGS.split(", "), list(map(_row, reports))
    if fits([headings, *rows]):
        table(headings, rows)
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
    if random := next((each for each in passed if not each["exact"]), None):
        odds = round(math.log2(random["error_probability"]))
        say(f"A wrong matrix passes the random test with probability at most 2^{odds}.")


def _classes(results: list[Data]) -> None:
    searches.classes(results, maps=False)


def _switchings(results: list[Data]) -> None:
    def outcome(data: Data) -> str:
        return value(data["row_sums"]) if data["found"] else "none found; one may still exist"

    rows = [
        [named(x), f"{x['order']:,}", "\n".join(map(value, x["wanted"])), outcome(x)]
        for x in results
    ]
    table(["switch", "order", "wanted", "row sums"], rows)


def _maxima(results: list[Data]) -> None:
    figures = "order", "maximum_excess", "upper_bound"
    proofs = {"bound": "by bound", "exhaustive": "by search", None: "no"}
    rows = [[named(x), *(number(x[key]) for key in figures), proofs[x["proof"]]] for x in results]
    table(["maximize", "order", "excess found", "bound", "proved"], rows)


def summary(results: list[Data], checks: int | None = None) -> None:
    """`checks` is how many matrices the job has to check, if some may not have been reached."""

    def section(data: Data) -> tuple[str, int]:
        task = "failed" if "task" in data and "error" in data else data.get("task", "check")
        return task, data["step"] if task == "classify" else 0

    draw = {"classify": _classes, "switch": _switchings, "maximize": _maxima}
    for k, ((task, _), members) in enumerate(itertools.groupby(results, section)):
        if k:
            say("")
        if task in draw:
            draw[task](list(members))
        elif task == "check":
            _checks(reports := list(members), checks or len(reports))
        else:
            for each in (next(step) for _, step in itertools.groupby(members, itemgetter("step"))):
                say(verdict(each) + Text(f": {each['task']} {named(each)}: {each['error']}"))
    if any(each.get("symmetry") == "not installed" for each in results):
        say(f"Symmetry was {searches.SYMMETRY['not installed']}")
