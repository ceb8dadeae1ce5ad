"""Results as text. Everything is drawn from the JSON data, so the two cannot disagree."""

from __future__ import annotations

import contextlib
import json
import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from distrib._recipes.sums import gaussian

Data = dict[str, Any]

_MOST_SUMS = 4


def console() -> Console:
    """In a pipe or a log nothing is wrapped, so that each result stays on one line."""
    return Console(
        markup=False, highlight=False, emoji=False, width=None if sys.stdout.isatty() else 10_000
    )


def say(text: str | Text | Table) -> None:
    """A sentence or a table. A terminal gets it wrapped between words."""
    with (out := console()).capture() as captured:
        out.print(text)
    print("\n".join(line.rstrip() for line in captured.get().splitlines()), flush=True)


def print_json(data: Data) -> None:
    print(json.dumps(data), flush=True)


def _widths(rows: list[Sequence[str | Text]], room: int) -> list[int]:
    """Column widths that fit the terminal, and cut a word only as a last resort."""
    texts = [[str(cell) for cell in column] for column in zip(*rows, strict=True)]
    widths = [max(len(line) for cell in column for line in cell.split("\n")) for column in texts]
    words = [max(map(len, " ".join(column).split()), default=0) for column in texts]
    for _ in range(sum(widths) + 3 * (len(widths) - 1) - room):
        k = max(range(len(widths)), key=lambda k: (widths[k] > words[k], widths[k]))
        widths[k] = max(1, widths[k] - 1)
    return widths


def table(headings: Sequence[str] | None, rows: Iterable[Sequence[str | Text]]) -> None:
    grid = Table(
        box=box.SIMPLE_HEAD if headings else None,
        show_header=bool(headings),
        show_edge=False,
        pad_edge=False,
    )
    cells = [list(row) for row in rows]
    names = headings or ("", "")
    for heading, width in zip(names, _widths([names, *cells], console().width), strict=True):
        grid.add_column(
            heading, overflow="fold", width=width, justify="right" if heading == "order" else "left"
        )
    for row in cells:
        grid.add_row(*row)
    say(grid)


def number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:,.2f}"


def value(data: Any, between: str = "\n") -> str:
    """A claimed or measured value."""
    if isinstance(data, bool) or data is None:
        return {True: "yes", False: "no", None: "none"}[data]
    if isinstance(data, list):
        shown = [f"{value(each)} (×{each['count']:,})" for each in data[:_MOST_SUMS]]
        return between.join(
            shown + [f"and {len(data) - _MOST_SUMS:,} more"] * (len(data) > _MOST_SUMS)
        )
    if "re" in data:
        return str(data.get("text") or gaussian(data["re"], data["im"]))
    return ", ".join(f"{weight:,}" + f" {name}²" * (name != "1") for name, weight in data.items())


def results(series: Iterable[Any], draw: Callable[[Data], None], *, json: bool) -> list[Data]:
    """Print each result as it comes. If printing fails, the work behind them is ended."""
    shown: list[Data] = []
    with contextlib.closing(series) if isinstance(series, Generator) else contextlib.nullcontext():
        for result in series:
            if shown and not json:
                print()
            shown.append(result if isinstance(result, dict) else result.to_json())
            (print_json if json else draw)(shown[-1])
    return shown


def together(series: list[Data], draw: Callable[[list[Data]], None], *, json: bool) -> None:
    """Print results that share one table."""
    if json:
        results(series, print_json, json=True)
    else:
        draw(series)
