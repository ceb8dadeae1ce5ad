"""Results as text. Everything is drawn from the JSON data, so the two cannot disagree."""

from __future__ import annotations

import json
import os
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

from distrib._base.errors import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

Data = dict[str, Any]
Cell: TypeAlias = "str | Text"
Row = Sequence[Cell]

LONG_NAME = 200  # characters of a recipe that has a line to itself
_MOST_SUMS = 4  # that are listed
_MOST_UNITS = 2000  # of a vector, that are printed
_LETTERS = {(1, 0): "+", (-1, 0): "-", (0, 1): "i", (0, -1): "j"}  # by (re, im)
_LONGEST_WHOLE = 60  # characters that are kept together on a line
_UNLIMITED_WIDTH = 10_000
_HEADED_GAP = 3  # characters between the columns of a table with headings
_PLAIN_GAP = 2  # and of one without
_ROOM_FOR_OTHERS = 20  # characters of a line that one column must leave to the others
# Stands for a space until the text is printed, since rich breaks lines even at a no-break space.
_JOINT = "\N{BRAILLE PATTERN BLANK}"


def console() -> Console:
    """A console for standard output. It wraps nothing in a pipe or a log, unless COLUMNS is set."""
    from rich.console import Console

    has_width = sys.stdout.isatty() or os.environ.get("COLUMNS", "").isdigit()
    width = None if has_width else _UNLIMITED_WIDTH
    return Console(markup=False, highlight=False, emoji=False, width=width)


def whole(text: str) -> str:
    """Text that `say` keeps on one line, if it fits on one."""
    return text.replace(" ", _JOINT) if len(text) <= _LONGEST_WHOLE else text


def bold(text: str, colour: str = "") -> Text:
    from rich.text import Text

    return Text(text, f"bold {colour}")


def named(data: Data, width: int = 60) -> str:
    """The recipe of a result. A long one loses its middle, since a file's `pick` is at the end."""
    text = data["recipe"]
    if len(text) > width:
        half = (width - len("...")) // 2
        text = f"{text[:half]}...{text[-half:]}"
    return whole(text)


def say(text: str | Text | Table, indent: int = 0) -> None:
    """Print a sentence or a table. A terminal gets it wrapped between words."""
    from rich.padding import Padding

    out = console()
    with out.capture() as captured:
        out.print(Padding.indent(text, indent) if indent else text)
    lines = captured.get().replace(_JOINT, " ").splitlines()
    print("\n".join(line.rstrip() for line in lines), flush=True)


def escaped(data: Any) -> Any:
    """JSON data in which all text is safe to print. Every result is drawn from such a copy."""
    if isinstance(data, str):
        return printable(data)
    if isinstance(data, dict):
        return {escaped(key): escaped(each) for key, each in data.items()}
    if isinstance(data, list | tuple):
        return list(map(escaped, data))
    return data


def print_json(data: Data) -> None:
    print(json.dumps(data), flush=True)


def _natural_widths(rows: Iterable[Row]) -> list[int]:
    """The length of the longest line in each column."""
    return [
        max(len(line) for cell in column for line in str(cell).split("\n"))
        for column in zip(*rows, strict=True)
    ]


def _table_width(widths: list[int], gap: int) -> int:
    return sum(widths) + gap * (len(widths) - 1)


def fits(rows: Iterable[Row]) -> bool:
    """Whether a table of these rows needs no wrapping."""
    return _table_width(_natural_widths(rows), _HEADED_GAP) <= console().width


def _longest_word(column: Row, room: int) -> int:
    """The length of the longest word that a column could hold uncut."""
    lengths = (len(word) for cell in column for word in str(cell).split())
    return max((length for length in lengths if length < room - _ROOM_FOR_OTHERS), default=0)


def _widths(rows: list[Row], room: int, gap: int) -> list[int]:
    """Column widths that fit. The widest column wraps first, and words are cut last.

    A word that no column could hold, such as a long row of signs, is cut in any case.
    """
    widths = _natural_widths(rows)
    longest_words = [_longest_word(column, room) for column in zip(*rows, strict=True)]
    columns = range(len(widths))
    for _ in range(_table_width(widths, gap) - room):
        can_wrap = [k for k in columns if widths[k] > longest_words[k]]
        widest = max(can_wrap or columns, key=lambda k: widths[k])
        widths[widest] = max(1, widths[widest] - 1)
    return widths


def table(headings: Sequence[str] | None, rows: Iterable[Row]) -> None:
    """Print a table that fits the console. One without headings has two columns."""
    from rich import box
    from rich.table import Table

    grid = Table(
        box=box.SIMPLE_HEAD if headings else None,
        show_header=bool(headings),
        show_edge=False,
        pad_edge=False,
    )
    cells = [list(row) for row in rows]
    names = headings or ("", "")
    gap = _HEADED_GAP if headings else _PLAIN_GAP
    widths = _widths([names, *cells], console().width, gap)
    for heading, width in zip(names, widths, strict=True):
        grid.add_column(
            heading, overflow="fold", width=width, justify="right" if heading == "order" else "left"
        )
    for row in cells:
        grid.add_row(*row)
    say(grid)


def number(value: float) -> str:
    """A number, without digits that a float does not hold."""
    if isinstance(value, int):
        return f"{value:,}"
    return f"{value:,.2f}" if abs(value) < 10**13 else f"{value:.14e}"


def _tally(sums: list[Data], between: str) -> str:
    """The first few sums of rows or columns, each with its count."""
    shown = [whole(f"{value(each)} (×{each['count']:,})") for each in sums[:_MOST_SUMS]]
    if len(sums) > _MOST_SUMS:
        shown.append(f"and {len(sums) - _MOST_SUMS:,} more")
    return between.join(shown)


def _weights(weights: dict[str, int]) -> str:
    """The weight of a matrix, such as `12`, or those of a design, such as `9 a², 81 b²`."""
    return ", ".join(
        f"{weight:,}" if name == "1" else f"{weight:,} {name}²" for name, weight in weights.items()
    )


def value(data: Any, between: str = "\n") -> str:
    """A claimed or measured value: a truth value, a tally of sums, one sum, or weights."""
    if data is None:
        return "none"
    if isinstance(data, bool):
        return "yes" if data else "no"
    if isinstance(data, int):
        return f"{data:,}"
    if isinstance(data, list):
        return _tally(data, between)
    if "re" in data:
        from distrib._compute.check import wording

        return whole(wording.sum_text(data))
    return _weights(data)


def _letter(unit: int | Data) -> str:
    if isinstance(unit, dict):
        return _LETTERS[unit["re"], unit["im"]]
    return _LETTERS[unit, 0]


def letters(units: list[Any]) -> str:
    """A vector of signs, or of powers of i, with a letter for each."""
    text = "".join(map(_letter, units[:_MOST_UNITS]))
    if len(units) > _MOST_UNITS:
        text += " ... (--json has them all)"
    return text
