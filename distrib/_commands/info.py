"""`info`: what is known of a matrix without a pass over its entries."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import ClassVar

from distrib._base.errors import IncompleteError
from distrib._base.units import format_size
from distrib._commands.base.command import Reporting
from distrib._commands.base.display import Data, named, table, value
from distrib._commands.base.target import OnMatrix

_LONGEST_RECIPE = 2000  # characters that are printed


def _contents(data: Data) -> list[tuple[str, str]]:
    """The rows on a store's shards and its last check."""
    from distrib._commands.base.reports import conclusion, method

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


@dataclass
class Info(OnMatrix, Reporting[None]):
    """Describe a target, without reading its entries."""

    name: ClassVar[str] = "info"

    def results(self) -> Generator[Data, None, None]:
        from distrib import _targets as targets
        from distrib._compute import describe

        target = str(self.matrix)
        if not targets.is_recipe(target) and (store := targets.store_at(target)):
            yield describe.of_store(store)
        else:
            yield from map(describe.of_matrix, self.open_all(target))

    @staticmethod
    def exit_status(data: Data) -> int:
        return 0 if data["complete"] else IncompleteError.exit_status

    @staticmethod
    def show(data: Data) -> None:
        from distrib._commands.base.reports import construction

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
