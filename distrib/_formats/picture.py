"""Drawing a window of a matrix, or a sample of a huge one."""

from __future__ import annotations

import io
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from distrib._base.errors import printable, shorten
from distrib._matrices import codes, numeric
from distrib._matrices.codes import Codes
from distrib._matrices.colours import paint
from distrib._matrices.node import Node

_SIDE = 1024  # the most entries drawn along one side
_VISITS = 192  # the most tiles visited along one side, for a sample
_MOST_ASPECT = 8  # a window that is longer than this, for its width, is stretched
_LONG_LABELS = 10**8  # indices from here on leave room for fewer ticks
_LEGEND_ROWS = 34


def _sample(indices: range, tile: int) -> np.ndarray[tuple[int], np.dtype[np.int64]]:
    """Evenly spread indices. Where each would need a tile of its own, there are fewer."""
    most = _SIDE if len(indices) <= _VISITS * tile else _VISITS
    count = min(len(indices), most)
    return np.array([indices[(2 * k + 1) * len(indices) // (2 * count)] for k in range(count)])


def _label(start: int, position: float, _: int) -> str:
    return f"{start + int(position):,}"


def draw(node: Node, rows: range, columns: range, title: str) -> bytes:
    """A PNG with a legend."""
    entries: Codes = numeric.gather(node, _sample(rows, node.grain), _sample(columns, node.grain))
    pixels, colours = paint(entries)
    figure = Figure(figsize=(9, 8), dpi=150, layout="constrained")
    axes = figure.subplots()
    extent = (-0.5, len(columns) - 0.5, len(rows) - 0.5, -0.5)
    shorter, longer = sorted([len(rows), len(columns)])
    square = longer <= _MOST_ASPECT * shorter
    axes.imshow(
        pixels,
        extent=extent,
        interpolation="nearest",
        aspect="equal" if square else "auto",
    )
    for axis, indices, label in [(axes.xaxis, columns, "column"), (axes.yaxis, rows, "row")]:
        axis.set_major_locator(MaxNLocator(6 if indices.stop < _LONG_LABELS else 3, integer=True))
        axis.set_major_formatter(partial(_label, indices.start))
        axis.set_label_text(label)
    caption = f"{shorten(printable(title), 70)}, order {node.order:,}"
    if entries.shape != (len(rows), len(columns)):
        caption += f"\nan even sample of {entries.shape[0]} rows and {entries.shape[1]} columns"
    axes.set_title(caption, parse_math=False)
    patches = [
        Patch(
            facecolor=colour,
            edgecolor="black",
            label=codes.name(code).replace("-", "\N{MINUS SIGN}"),
        )
        for code, colour in colours.items()
    ]
    figure.legend(
        handles=patches,
        loc="outside right center",
        title="entry",
        frameon=False,
        ncols=1 + len(patches) // _LEGEND_ROWS,
    )
    png = io.BytesIO()
    # The layout alone can push a label over the edge, when the axes must stay square.
    figure.savefig(png, format="png", bbox_inches="tight", metadata={"Software": None})
    return png.getvalue()
