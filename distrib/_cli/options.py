"""Arguments and options that several commands share."""

import re
from typing import Annotated

from typer import Argument, Option

from distrib._errors import InputError, shorten

Target = Annotated[str, Argument(metavar="TARGET", help="A recipe, a store or a matrix file.")]
JobFile = Annotated[str, Argument(metavar="JOB.toml", help="A job file.")]
Json = Annotated[
    bool, Option("--json", help="Print one JSON object for each matrix, one to a line.")
]
Workers = Annotated[
    int | None,
    Option(
        metavar="N",
        help="Worker processes. By default one for each core, and none for a small job.",
    ),
]
Memory = Annotated[
    str | None, Option(metavar="SIZE", help="The memory of each worker, such as 1GB.")
]
Scheduler = Annotated[
    str | None,
    Option(metavar="ADDRESS", help="Use a running Dask cluster: its address or scheduler file."),
]
Dashboard = Annotated[bool, Option("--dashboard", help="Serve Dask's dashboard, on loopback.")]
Chunk = Annotated[
    int | None, Option(metavar="N", help="The side of a chunk. By default about 2048.")
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace a store of another recipe, or a file.")
]
Exact = Annotated[bool, Option("--exact", help="Compute every inner product of two rows.")]
Seed = Annotated[
    int | None, Option(metavar="N", help="Repeat a run. By default the seed is fresh.")
]
Entries = Annotated[
    str | None,
    Option(
        metavar="KIND",
        help="How a file's entries are meant: values, paper, binary, parity, exponents or hex.",
    ),
]
Pick = Annotated[
    int | None, Option(metavar="N", help="Which of a file's matrices, counted from 1.")
]
Rows = Annotated[str | None, Option(metavar="START:STOP", help="A window's rows, counted from 0.")]
Columns = Annotated[
    str | None, Option("--columns", "--cols", metavar="START:STOP", help="A window's columns.")
]


def span(text: str | None) -> slice | None:
    """START:STOP as in Python, or one index."""
    if text is None:
        return None
    if not (found := re.fullmatch(r"(-?\d{1,30})?(:)?(-?\d{1,30})?", text.strip())) or not found[0]:
        raise InputError(f"{shorten(text)!r} is not a range. Write START:STOP, such as 0:20.")
    start, stop = (None if part is None else int(part) for part in (found[1], found[3]))
    return slice(start, stop if found[2] else (start or 0) + 1 or None)
