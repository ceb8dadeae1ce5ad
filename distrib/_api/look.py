"""The commands that describe, print, draw and convert matrices."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

from distrib._api import describe
from distrib._api.selection import Selection
from distrib._base.errors import InputError, resumable
from distrib._families import WORDS, existence, orders
from distrib._families import find as finding
from distrib._formats import export as exporting
from distrib._recipes.term import Term

Data = dict[str, Any]

_SHOWN_WHOLE = 64  # the largest order that `show` prints whole by default
_SHOWN_CORNER = 32  # the side of the corner that it prints of a larger matrix
_MOST_SHOWN = 10**7  # entries


class Window(NamedTuple):
    """The rows and columns that the user asks for. None leaves the choice to the command."""

    rows: slice | None = None
    columns: slice | None = None


class Shown(NamedTuple):
    """The lines that `show` prints, and which part of the matrix they are."""

    lines: Iterator[str]
    rows: range
    columns: range
    order: int


def info(target: Selection) -> list[Data]:
    """Describe each matrix of a target, without reading its entries."""
    return describe.describe(str(target.target), target.entries, target.pick)


def _used(target: Selection) -> Term:
    """Open the one matrix of a target, and warn if its entries are not taken as written."""
    matrix = target.one()
    matrix.warn()
    return matrix


def show(target: Selection, window: Window) -> Shown:
    """A window as lines of text."""
    node = _used(target).node
    corner = slice(None if node.order <= _SHOWN_WHOLE else _SHOWN_CORNER)
    rows, columns = exporting.window(node.order, window.rows or corner, window.columns or corner)
    if len(rows) * len(columns) > _MOST_SHOWN:
        raise InputError(
            f"A window may show {_MOST_SHOWN:,} entries. Use `distrib export` for more."
        )
    return Shown(exporting.aligned(node, rows, columns), rows, columns, node.order)


def plot(target: Selection, path: str, window: Window, *, overwrite: bool) -> None:
    """Draw a window into a PNG file."""
    matrix = _used(target)
    part = exporting.window(matrix.order, *window)
    if not path.lower().endswith(".png"):
        raise InputError(f"The picture is a PNG, so its name must end in .png, unlike {path}.")
    exporting.require_free(path, 0, overwrite=overwrite)
    from distrib._formats.picture import draw  # noqa: PLC0415 - slow to import

    exporting.write_file(path, [draw(matrix.node, *part, matrix.recipe)])


def export(
    target: Selection, path: str, form: str | None, window: Window, *, overwrite: bool
) -> str:
    """Write a file, and return its format."""
    node = _used(target).node
    with resumable(keeps_work=False):
        part = exporting.window(node.order, *window)
        return exporting.to_file(path, form, node, part, overwrite=overwrite)


def exported(target: Selection, form: str | None, window: Window) -> Iterator[bytes]:
    """The bytes that `export` would write, piece by piece."""
    node = _used(target).node
    part = exporting.window(node.order, *window)
    return exporting.pieces(node, *part, exporting.choose_format("", form, node.alphabet))


def words() -> list[Data]:
    return [
        {
            "name": name,
            "usage": word.usage,
            "family": word.is_family,
            "group": word.group,
            "order": word.order,
            "claims": word.claims,
            "example": word.example,
        }
        for name, word in WORDS.items()
    ]


def headings() -> dict[str, str]:
    """The heading of each group of `words`, in the order in which they are shown."""
    in_order = sorted(WORDS.values(), key=lambda word: word.heading.place)
    return {word.group: word.heading.text for word in in_order}


def find(order: int, wanted: existence.Wanted) -> list[Data]:
    """The recipes of an order; or else one object, without a recipe, that says why not."""
    if found := finding.find(order, wanted):
        return list(map(describe.candidate, found))
    reason = existence.obstruction(order, wanted)
    absence = {
        "order": order,
        "recipe": None,
        "cannot_exist": bool(reason),
        "reason": reason,
        "open_problem": existence.is_open(order, wanted),
        "nearest": finding.nearest(order, wanted),
    }
    return [absence]


def block_advice(order: int, wanted: existence.Wanted) -> str:
    """A sentence on the largest block that divides an order, where blocks would be of use."""
    if wanted.skew or wanted.regular:
        return ""
    return orders.block_advice(order, real=wanted.real, skew=False)
