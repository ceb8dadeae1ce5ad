"""The results of the other commands, as text."""

from __future__ import annotations

from distrib._cli.display import Data, fits, named, say, table, value, whole
from distrib._cli.reports import conclusion, construction, method
from distrib._cli.summary import summary
from distrib._units import counted, format_count, format_duration, format_size

_MOST_CANDIDATES = 5


def built(data: Data) -> None:
    size = f"{format_size(data['bytes'])}, {data['bits_per_entry']:.3g} bits an entry"
    done = (
        f"{counted(data['shards_written'], 'shard')} written in {format_duration(data['seconds'])}"
    )
    say(f"{data['store']} holds {named(data, 200)}, order {data['order']:,} ({size}).")
    if not data["shards_written"]:
        done = "Every shard was there, and right"
    say(f"{done}. `distrib check` tests it.")


def forecast(data: Data) -> None:
    entries = "1 entry" if data["order"] == 1 else f"{format_count(data['entries'])} entries"
    others = f"; and {more:,} more" if (more := data.get("matrices", 1) - 1) else ""
    say(f"{named(data, 200)}, order {data['order']:,}: {entries}{others}")
    exact = " --exact" * data["exact"]
    labels = {
        "build": "build",
        "check": f"check{exact} the store",
        "stream": f"check{exact}, streamed",
    }
    rows = [
        [
            whole(label),
            f"{stage['tasks']:,}",
            *(format_size(stage[f"{who}_memory_bytes"]) for who in ("worker", "driver")),
            format_duration(stage["seconds"]),
        ]
        for name, label in (labels | {x: x for x in data["stages"] if x not in labels}).items()
        if (stage := data["stages"].get(name))
    ]
    table(
        [
            "",
            "tasks",
            "memory per worker",
            "driver memory",
            f"time on {counted(data['workers'], 'worker')}",
        ],
        rows,
    )
    if data.get("proof") not in (None, "pairs"):
        say(f"A sample suggests a proof from {data['proof']}, which these figures assume.")
    if 8 < data["workers"] > data["useful_workers"]:
        roughly = float(f"{data['useful_workers']:.2g}")
        say(f"More than about {roughly:,.0f} workers would gain nothing.")
    if data["files"]:
        say(
            f"The store takes about {format_size(data['disk_bytes'])} of disk in "
            f"{data['files']:,} files."
        )
    for problem in data["problems"]:
        say(f"It does not fit. {problem}")


def description(data: Data) -> None:
    rows = [("recipe", named(data, 2000))]
    if data["order"]:
        rows += [("order", f"{data['order']:,}"), ("entries", data["entries"])]
    rows += construction(data)
    rows += [("read from", data["reading"])] if "reading" in data else []
    rows += [
        ("claimed " + name.replace("_", " ").replace("type", "weight"), value(x))
        for name, x in data.get("claims", {}).items()
    ]
    if "store" in data:
        advice = "" if data["complete"] else ": `distrib build` with this recipe completes it"
        rows += [
            ("store", f"{data['store']}, format {data['format_version']}"),
            ("state", data["state"] + advice),
        ]
    if "shards" in data:
        rows.append(
            (
                "shards",
                f"{data['shards_present']:,} of {data['shards']:,}, of side {data['shard']:,} "
                f"in chunks of {data['chunk']:,}",
            )
        )
        rows.append(("size", format_size(data["bytes"])))
        last = data["report"]
        said = last and f"{conclusion(last)}; {method(last)}"
        rows.append(("last check", said or "none of these entries"))
        rows += (
            [("checked on", last.get("date", "a date that release 1.0 did not record"))]
            if last
            else []
        )
    table(None, rows)


def candidates(found: list[Data]) -> None:
    """The best few of the real ones and of the others."""
    rows = []
    for real in (True, False):
        for each in [each for each in found if each["real"] == real][:_MOST_CANDIDATES]:
            kind = ", ".join(
                ["real" if real else "quaternary", *(k for k in ("skew", "regular") if each[k])]
            )
            if each["meets_bound"]:
                kind += ", meets the bound"
            rows.append([each["recipe"], kind, value(each["excess"]), f"{each['upper_bound']}"])
    if fits([headings := ["recipe", "kind", "claimed excess", "bound"], *rows]):
        table(headings, rows)
    else:
        for recipe, kind, excess, bound in rows:
            print(recipe)  # on one line however long it is, so that it can be copied
            say(f"{kind}; claimed excess {excess}, bound {bound}", indent=2)
    if len(rows) < len(found):
        say(f"--json lists {len(found) - len(rows)} more.")


def no_recipe(data: Data, why: str, block: str) -> None:
    say(why)
    if data["nearest"]:
        say(f"Nearest orders with a recipe: {' and '.join(map(str, data['nearest']))}.")
    if block:
        say(block)


def words(listed: list[Data]) -> None:
    from distrib._api.look import headings

    for group, heading in headings().items():
        rows = [[whole(w["usage"]), w["order"], w["claims"]] for w in listed if w["group"] == group]
        table([heading, "order", "claims"], rows)
        say("")
    say("p and q are odd prime powers, and p may be 1. X is a matrix, of order n.")
    say('file("path") is a matrix of your own. --json adds an example of each.')


def scripts(data: Data) -> None:
    print("\n".join(f"# ---- {name} ----\n{text}" for name, text in data["scripts"].items()))


def submitted(data: Data) -> None:
    say(f"Submitted batch job {data['driver']}, the driver. Logs are in {data['logs']}")
    say(
        f"The work should take about {format_duration(data['seconds'])} once it runs. "
        "`distrib status` follows it."
    )


def cancelled(data: Data) -> None:
    if data["cancelled"]:
        say(f"Cancelled batch jobs {', '.join(data['cancelled'])}. Submit again to resume.")
    else:
        say("Nothing of this job is in the queue.")


def status(data: Data) -> None:
    again = "; submit it again to resume" * (data["exit_status"] == 3)
    rows = [("job file", data["job_file"]), ("state", data["state"] + again)]
    rows += [("driver", f"{data['kind']} job {data['driver']}")] if data["driver"] else []
    if data["workers"]:
        rows.append(
            ("workers", ", ".join(f"{number} {state}" for number, state in data["workers"].items()))
        )
    if at := data["progress"]:
        rows.append(
            (
                "progress",
                f"{at['matrix']}: {at['stage']} {100 * at['done'] // max(at['total'], 1)}%",
            )
        )
    rows += [("note", data["message"])] if data["message"] else []
    table(None, [*rows, ("logs", data["logs"]), ("driver's log", data["log"])])
    if data["results"]:
        say("")
        summary(data["results"])
