"""Results as text. Everything is drawn from the JSON data, so the two cannot disagree."""

from __future__ import annotations

import contextlib
import json
import os
import sys
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from distrib._recipes.sums import gaussian

Data = dict[str, Any]

_MOST_SUMS = 4
_JOINT = "\N{BRAILLE PATTERN BLANK}"  # a space until it is printed; rich breaks at a no-break one


def console() -> Console:
    """In a pipe or a log nothing is wrapped, unless COLUMNS says so."""
    has_width = sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit()
    return Console(markup=False, highlight=False, emoji=False, width=None if has_width else 10_000)


def whole(text: str) -> str:
    """Text that `say` keeps on one line, if it fits on one."""
    return text.replace(" ", _JOINT) if len(text) <= 60 else text


def named(data: Data, width: int = 60) -> str:
    """The recipe of a result. A long one loses its middle, since a file's `pick` is at the end."""
    text, half = data["recipe"], (width - 3) // 2
    return whole(text if len(text) <= width else f"{text[:half]}...{text[-half:]}")


def say(text: str | Text | Table, indent: int = 0) -> None:
    """A sentence or a table. A terminal gets it wrapped between words."""
    with (out := console()).capture() as captured:
        out.print(Padding.indent(text, indent) if indent else text)
    print(
        "\n".join(line.rstrip() for line in captured.get().replace(_JOINT, " ").splitlines()),
        flush=True,
    )


def print_json(data: Data) -> None:
    print(json.dumps(data), flush=True)


def _natural_widths(rows: Iterable[Sequence[str | Text]]) -> list[int]:
    columns = zip(*rows, strict=True)
    return [max(len(line) for cell in each for line in str(cell).split("\n")) for each in columns]


def fits(rows: Iterable[Sequence[str | Text]]) -> bool:
    """Whether a table of these rows needs no wrapping."""
    widths = _natural_widths(rows)
    return sum(widths) + 3 * (len(widths) - 1) <= console().width


def _widths(rows: list[Sequence[str | Text]], room: int, gap: int) -> list[int]:
    """Column widths that fit. The widest column wraps first, and words are cut last.

    A word that no column could hold, such as a long row of signs, is cut in any case.
    """
    widths = _natural_widths(rows)
    words = [
        max((len(x) for cell in column for x in str(cell).split() if len(x) < room - 20), default=0)
        for column in zip(*rows, strict=True)
    ]
    for _ in range(sum(widths) + gap * (len(widths) - 1) - room):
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
    widths = _widths([names, *cells], console().width, 3 if headings else 2)
    for heading, width in zip(names, widths, strict=True):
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
        shown = [whole(f"{value(each)} (×{each['count']:,})") for each in data[:_MOST_SUMS]]
        return between.join(
            shown + [f"and {len(data) - _MOST_SUMS:,} more"] * (len(data) > _MOST_SUMS)
        )
    if "re" in data:
        return whole(str(data.get("text") or gaussian(data["re"], data["im"])))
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
