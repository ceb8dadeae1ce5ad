"""The results of the other commands, as text."""

from __future__ import annotations

from distrib._base.errors import IncompleteError
from distrib._base.units import counted, format_count, format_duration, format_size
from distrib._cli.display import LONG_NAME, Data, fits, named, say, table, value, whole
from distrib._cli.reports import conclusion, construction, method
from distrib._cli.summary import summary

_MOST_CANDIDATES = 5  # of the real recipes, and of the quaternary ones
_FEW_WORKERS = 8  # up to this many, a plan does not say that some would be idle
_LONGEST_RECIPE = 2000  # characters that `info` prints


def built(data: Data) -> None:
    """Print the result of `build`."""
    size = f"{format_size(data['bytes'])}, {data['bits_per_entry']:.3g} bits an entry"
    say(f"{data['store']} holds {named(data, LONG_NAME)}, order {data['order']:,} ({size}).")
    if data["shards_written"]:
        shards = counted(data["shards_written"], "shard")
        done = f"{shards} written in {format_duration(data['seconds'])}"
    else:
        done = "Every shard was there, and right"
    say(f"{done}. `distrib check` tests it.")


def _stages(data: Data) -> None:
    """Print the table of a plan, with a row for each stage."""
    check = "check --exact" if data["exact"] else "check"
    labels = {"build": "build", "check": f"{check} the store", "stream": f"{check}, streamed"}
    for name in data["stages"]:
        labels.setdefault(name, name)  # a search goes by its own name
    rows = []
    for name, label in labels.items():
        if stage := data["stages"].get(name):
            rows.append(
                [
                    whole(label),
                    f"{stage['tasks']:,}",
                    format_size(stage["worker_memory_bytes"]),
                    format_size(stage["driver_memory_bytes"]),
                    format_duration(stage["seconds"]),
                ]
            )
    time = f"time on {counted(data['workers'], 'worker')}"
    table(["", "tasks", "memory per worker", "driver memory", time], rows)


def forecast(data: Data) -> None:
    """Print the result of `plan`."""
    entries = "1 entry" if data["order"] == 1 else f"{format_count(data['entries'])} entries"
    heading = f"{named(data, LONG_NAME)}, order {data['order']:,}: {entries}"
    if others := data.get("matrices", 1) - 1:
        heading += f"; and {others:,} more"
    say(heading)
    _stages(data)
    if data.get("proof") not in (None, "pairs"):
        say(f"A sample suggests a proof from {data['proof']}, which these figures assume.")
    if data["workers"] > _FEW_WORKERS and data["workers"] > data["useful_workers"]:
        roughly = float(f"{data['useful_workers']:.2g}")
        say(f"More than about {roughly:,.0f} workers would gain nothing.")
    if data["files"]:
        say(
            f"The store takes about {format_size(data['disk_bytes'])} of disk in "
            f"{data['files']:,} files."
        )
    for problem in data["problems"]:
        say(f"It does not fit. {problem}")


def _contents(data: Data) -> list[tuple[str, str]]:
    """The rows on a store's shards and its last check."""
    shards = (
        f"{data['shards_present']:,} of {data['shards']:,}, of side {data['shard']:,} "
        f"in chunks of {data['chunk']:,}"
    )
    rows = [("shards", shards), ("size", format_size(data["bytes"]))]
    if report := data["report"]:
        rows.append(("last check", f"{conclusion(report)}; {method(report)}"))
        rows.append(("checked on", report.get("date", "a date that release 1.0 did not record")))
    else:
        rows.append(("last check", "none of these entries"))
    return rows


def description(data: Data) -> None:
    """Print the result of `info`."""
    rows = [("recipe", named(data, _LONGEST_RECIPE))]
    if data["order"]:
        rows += [("order", f"{data['order']:,}"), ("entries", data["entries"])]
    rows += construction(data)
    if "reading" in data:
        rows.append(("read from", data["reading"]))
    for name, claimed in data.get("claims", {}).items():
        label = "weight" if name == "type" else name.replace("_", " ")
        rows.append((f"claimed {label}", value(claimed)))
    if "store" in data:
        advice = "" if data["complete"] else ": `distrib build` with this recipe completes it"
        rows += [
            ("store", f"{data['store']}, format {data['format_version']}"),
            ("state", data["state"] + advice),
        ]
    if "shards" in data:
        rows += _contents(data)
    rows += [("note", note) for note in data.get("notes", ())]
    table(None, rows)


def _candidate(data: Data) -> list[str]:
    """A row of the table that `find` prints."""
    facts = ["real" if data["real"] else "quaternary"]
    facts += [name for name in ("skew", "regular") if data[name]]
    if data["meets_bound"]:
        facts.append("meets the bound")
    return [data["recipe"], ", ".join(facts), value(data["excess"]), str(data["upper_bound"])]


def candidates(found: list[Data]) -> None:
    """Print the best few of the real recipes that `find` gives, and of the quaternary ones."""
    real = [each for each in found if each["real"]]
    quaternary = [each for each in found if not each["real"]]
    rows = [_candidate(each) for each in real[:_MOST_CANDIDATES] + quaternary[:_MOST_CANDIDATES]]
    headings = ["recipe", "kind", "claimed excess", "bound"]
    if fits([headings, *rows]):
        table(headings, rows)
    else:
        for recipe, kind, excess, bound in rows:
            print(recipe)  # on one line however long it is, so that it can be copied
            say(f"{kind}; claimed excess {excess}, bound {bound}", indent=2)
    if len(rows) < len(found):
        say(f"--json lists {len(found) - len(rows)} more.")


def no_recipe(data: Data, why: str, block: str) -> None:
    """Print why `find` has no recipe, and what might serve instead."""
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
    """Print the state of a submitted job, and its results so far."""
    state = data["state"]
    if data["exit_status"] == IncompleteError.exit_status:
        state += "; submit it again to resume"
    rows = [("job file", data["job_file"]), ("state", state)]
    if data["driver"]:
        rows.append(("driver", f"{data['kind']} job {data['driver']}"))
    if data["workers"]:
        workers = [f"{job} {its_state}" for job, its_state in data["workers"].items()]
        rows.append(("workers", ", ".join(workers)))
    if progress := data["progress"]:
        percent = 100 * progress["done"] // max(progress["total"], 1)
        rows.append(("progress", f"{progress['matrix']}: {progress['stage']} {percent}%"))
    if data["message"]:
        rows.append(("note", data["message"]))
    rows += [("logs", data["logs"]), ("driver's log", data["log"])]
    table(None, rows)
    if data["results"]:
        say("")
        summary(data["results"])
