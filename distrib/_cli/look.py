"""The commands that describe, print, draw and convert matrices."""

import sys
from typing import Annotated

from typer import Argument, Option

from distrib._cli import options as o
from distrib._errors import IncompleteError, InputError

_SHOWN_WHOLE, _SHOWN_CORNER, _MOST_SHOWN = 64, 32, 10**7


def info(
    target: o.Target, entries: o.Entries = None, pick: o.Pick = None, json: o.Json = False
) -> int:
    """Describe a target, without reading its entries."""
    from distrib._cli import display, views
    from distrib._compute.describe import describe

    described = describe(target, entries, pick)
    for data in described:
        display.result(data, views.description, json=json, first=data is described[0])
    return 0 if all(data["complete"] for data in described) else IncompleteError.exit_status


def show(
    target: o.Target,
    rows: o.Rows = None,
    columns: o.Columns = None,
    entries: o.Entries = None,
    pick: o.Pick = None,
) -> None:
    """Print a window in the paper's notation: - is -1, and j is -i."""
    from distrib._formats.export import paper_name, window
    from distrib._targets import open_one

    matrix = open_one(target, entries=entries, pick=pick)
    corner = slice(None if matrix.order <= _SHOWN_WHOLE else _SHOWN_CORNER)
    down, across = window(matrix.order, o.span(rows) or corner, o.span(columns) or corner)
    if len(down) * len(across) > _MOST_SHOWN:
        raise InputError(
            f"A window may show {_MOST_SHOWN:,} entries. Use `distrib export` for more."
        )
    names = {code: paper_name(code) for code in matrix.node.alphabet}
    width = max(map(len, names.values()))
    for line in matrix.node.window(down.start, across.start, len(down), len(across)):
        print(" ".join(names[code].rjust(width) for code in line.tolist()))
    if len(down) * len(across) < matrix.order**2:
        sys.stdout.flush()
        where = f"--rows {down.start}:{down.stop} --columns {across.start}:{across.stop}"
        print(f"({where} of order {matrix.order:,})", file=sys.stderr)


def plot(
    target: o.Target,
    output: Annotated[str, Argument(metavar="FILE.png", help="The picture to write.")],
    rows: o.Rows = None,
    columns: o.Columns = None,
    overwrite: o.Overwrite = False,
    entries: o.Entries = None,
    pick: o.Pick = None,
) -> None:
    """Draw a window, or an even sample of a huge matrix, as a PNG."""
    from distrib._formats import export
    from distrib._targets import open_one

    matrix = open_one(target, entries=entries, pick=pick)
    window = export.window(matrix.order, o.span(rows), o.span(columns))
    if not output.lower().endswith(".png"):
        raise InputError(f"The picture is a PNG, so its name must end in .png, unlike {output}.")
    export.require_free(output, 0, overwrite=overwrite)
    from distrib._formats.picture import draw

    export.write_file(output, [draw(matrix.node, *window, matrix.recipe)])
    print(f"Wrote {output}.")


def export(
    target: o.Target,
    output: Annotated[
        str, Argument(metavar="FILE", help="The file to write, or - for standard output.")
    ],
    format: Annotated[  # noqa: A002
        str | None,
        Option(
            metavar="NAME",
            help="npy, csv, signs, butson, latex, sage, magma, gap or matlab. By default, that "
            "of the suffix.",
        ),
    ] = None,
    rows: o.Rows = None,
    columns: o.Columns = None,
    overwrite: o.Overwrite = False,
    entries: o.Entries = None,
    pick: o.Pick = None,
) -> None:
    """Write a matrix, or a window of it, in another format."""
    from distrib._formats import export
    from distrib._targets import open_one

    node = open_one(target, entries=entries, pick=pick).node
    window = export.window(node.order, o.span(rows), o.span(columns))
    if output == "-":
        sys.stdout.buffer.writelines(
            export.pieces(node, *window, export.choose_format("", format, node.alphabet))
        )
    else:
        print(
            f"Wrote {output} as "
            f"{export.to_file(output, format, node, window, overwrite=overwrite)}."
        )


def list_(json: o.Json = False) -> None:
    """List the families and the operations."""
    from distrib._cli import display
    from distrib._families import WORDS

    words = [
        {
            "name": name,
            "usage": w.usage,
            "family": w.is_family,
            "order": w.order,
            "claims": w.claims,
            "example": w.example,
        }
        for name, w in WORDS.items()
    ]
    if json:
        for word in words:
            display.print_json(word)
        return
    for heading, family in [("family", True), ("operation", False)]:
        rows = [
            [str(w[key]) for key in ("usage", "order", "claims", "example")]
            for w in words
            if w["family"] == family
        ]
        display.table([heading, "order n", "claims", "example"], rows)
        print()
    print('p and q are odd prime powers, and p may be 1.\nfile("path") is a matrix of your own.')


def find(
    order: Annotated[int, Argument(metavar="ORDER", help="The order that is wanted.")],
    real: Annotated[bool, Option("--real", help="Only matrices of 1 and -1.")] = False,
    skew: Annotated[bool, Option("--skew", help="Only skew matrices.")] = False,
    regular: Annotated[bool, Option("--regular", help="Only matrices with one row sum.")] = False,
    json: o.Json = False,
) -> int:
    """Find recipes for a Hadamard matrix of an order."""
    from distrib._cli import display, views
    from distrib._compute.describe import candidate
    from distrib._families import find

    wanted = find.Wanted(real, skew, regular)
    if found := [candidate(matrix) for matrix in find.find(order, wanted)]:
        if json:
            for data in found:
                display.print_json(data)
        else:
            views.candidates(found)
        return 0
    reason, nearest = find.obstruction(order, wanted), find.nearest(order, wanted)
    if json:
        display.print_json(
            {
                "order": order,
                "recipe": None,
                "cannot_exist": bool(reason),
                "reason": reason,
                "nearest": nearest,
            }
        )
    elif reason:
        print(f"A {wanted} of order {order} cannot exist: {reason}.")
    else:
        print(
            f"There is no construction here for a {wanted} of order {order}, though one may exist."
        )
    if nearest and not json:
        print(f"Nearest orders with a recipe: {' and '.join(map(str, nearest))}.")
    return 1
