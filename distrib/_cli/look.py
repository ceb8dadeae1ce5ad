"""The commands that describe, print, draw and convert matrices."""

import sys
from typing import Annotated

from typer import Argument, Option

from distrib._base.errors import IncompleteError, printable
from distrib._cli import options as o


def info(target: o.Target, json: o.Json = False) -> int:
    """Describe a target, without reading its entries."""
    from distrib._api import look
    from distrib._cli import display, views

    described = display.results(look.info(target), views.description, json=json)
    return 0 if all(data["complete"] for data in described) else IncompleteError.exit_status


def show(target: o.Target, window: o.RowsAndColumns) -> None:
    """Print a window in the paper's notation: - is -1, and j is -i."""
    from distrib._api import look

    lines, rows, columns, order = look.show(target, window)
    for line in lines:
        print(line)
    if len(rows) * len(columns) < order**2:
        sys.stdout.flush()
        where = f"--rows {rows.start}:{rows.stop} --columns {columns.start}:{columns.stop}"
        print(f"({where} of order {order:,})", file=sys.stderr)


def plot(
    target: o.Target,
    window: o.RowsAndColumns,
    output: Annotated[str, Argument(metavar="FILE.png", help="The picture to write.")],
    overwrite: o.Overwrite = False,
) -> None:
    """Draw a window, or an even sample of a huge matrix, as a PNG."""
    from distrib._api import look

    look.plot(target, output, window, overwrite=overwrite)
    print(f"Wrote {printable(output)}.")


def export(
    target: o.Target,
    window: o.RowsAndColumns,
    output: Annotated[
        str, Argument(metavar="FILE", help="The file to write, or - for standard output.")
    ],
    format: Annotated[  # noqa: A002
        str | None,
        Option(
            metavar="NAME",
            help="npy, safetensors, safetensors-f16, safetensors-bf16, csv, signs, butson, latex, "
            "sage, magma, gap or matlab. By default, that of the suffix.",
        ),
    ] = None,
    overwrite: o.Overwrite = False,
) -> None:
    """Write a matrix, or a window of it, in another format."""
    from distrib._api import look

    if output == "-":
        sys.stdout.buffer.writelines(look.exported(target, format, window))
    else:
        chosen = look.export(target, output, format, window, overwrite=overwrite)
        print(f"Wrote {printable(output)} as {chosen}.")


def list_(json: o.Json = False) -> None:
    """List the families and the operations."""
    from distrib._api import look
    from distrib._cli import display, views

    display.together(look.words(), views.words, json=json)


def find(
    order: Annotated[int, Argument(metavar="ORDER", help="The order that is wanted.")],
    real: Annotated[bool, Option("--real", help="Only matrices of 1 and -1.")] = False,
    skew: Annotated[bool, Option("--skew", help="Only skew matrices.")] = False,
    regular: Annotated[bool, Option("--regular", help="Only matrices with one row sum.")] = False,
    json: o.Json = False,
) -> int:
    """Find recipes for a Hadamard matrix of an order."""
    from distrib._api import look
    from distrib._cli import display, views
    from distrib._families.existence import Wanted, absence

    wanted = Wanted(real, skew, regular)
    found = look.find(order, wanted)
    if found[0]["recipe"]:
        display.together(found, views.candidates, json=json)
        return 0
    why = absence(order, wanted)
    block = look.block_advice(order, wanted)
    display.results(found, lambda data: views.no_recipe(data, why, block), json=json)
    return 1
