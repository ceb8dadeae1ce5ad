"""Arguments and options that several commands share."""

import re
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from distrib._base.errors import InputError, shorten
from distrib._cli.groups import OptionGroup

if TYPE_CHECKING:
    from distrib._api import look, selection
    from distrib._clusters import resources

_SPAN = re.compile(r"(?P<start>-?\d{1,30})?(?P<colon>:)?(?P<stop>-?\d{1,30})?")

_Target = Annotated[str, Argument(metavar="TARGET", help="A recipe, a store or a matrix file.")]
_Targets = Annotated[
    list[str], Argument(metavar="TARGET", help="Recipes, stores and matrix files.")
]
_TargetOrJob = Annotated[
    str, Argument(metavar="TARGET", help="A recipe, a store, a matrix file or JOB.toml.")
]
JobFile = Annotated[str, Argument(metavar="JOB.toml", help="A job file.")]
Json = Annotated[
    bool, Option("--json", help="Print one JSON object for each result, one to a line.")
]
Verbose = Annotated[
    bool, Option("--verbose", "-v", help="Log jobs, workers, retries and checkpoints as well.")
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
    bool, Option("--overwrite", help="Replace a file, or a store of another recipe.")
]
Exact = Annotated[
    bool,
    Option(
        "--exact",
        help="Prove the verdict: from the matrix's structure, or else from all pairs of rows.",
    ),
]
Seed = Annotated[
    int | None, Option(metavar="N", help="Repeat a run. By default the seed is fresh.")
]
Output = Annotated[
    str | None,
    Option(
        metavar="PATH", help="Write the new matrix: a store if PATH ends in .zarr, else a file."
    ),
]
Entries = Annotated[
    str | None,
    Option(
        metavar="KIND",
        help="How a file's entries are meant: values, paper, binary, parity, exponents, levels "
        "or hex.",
    ),
]
Pick = Annotated[
    int | None, Option(metavar="N", help="Which of a file's matrices, counted from 1.")
]
Rows = Annotated[str | None, Option(metavar="START:STOP", help="A window's rows, counted from 0.")]
Columns = Annotated[
    str | None, Option("--columns", "--cols", metavar="START:STOP", help="A window's columns.")
]


def _span(text: str | None) -> slice | None:
    """Read START:STOP as Python does, or one index as a slice of one."""
    if text is None:
        return None
    found = _SPAN.fullmatch(text.strip())
    if not found or not found.group():
        raise InputError(f"{shorten(text)!r} is not a range. Write START:STOP, such as 0:20.")
    start, stop = (None if part is None else int(part) for part in found.group("start", "stop"))
    if found["colon"]:
        return slice(start, stop)
    if start == -1:  # a stop of 0 would leave nothing
        return slice(start, None)
    return slice(start, (start or 0) + 1)


def _target(target: _Target, entries: Entries = None, pick: Pick = None) -> "selection.Selection":
    from distrib._api.selection import Selection

    return Selection(target, entries, pick)


def _source(recipe: _Target, entries: Entries = None, pick: Pick = None) -> "selection.Selection":
    """A target under the name `recipe`, as `build` calls it."""
    return _target(recipe, entries, pick)


def _target_or_job(
    target: _TargetOrJob, entries: Entries = None, pick: Pick = None
) -> "selection.Selection":
    return _target(target, entries, pick)


def _targets(
    targets: _Targets, entries: Entries = None, pick: Pick = None
) -> "list[selection.Selection]":
    return [_target(target, entries, pick) for target in targets]


def _resources(
    workers: Workers = None,
    memory: Memory = None,
    scheduler: Scheduler = None,
    dashboard: Dashboard = False,
) -> "resources.Resources":
    """The options that say where work runs, declared here for every computing command."""
    from distrib._clusters.resources import Resources
    from distrib._engine import bars

    return Resources(
        workers=workers,
        memory=memory,
        scheduler=scheduler,
        dashboard=dashboard,
        progress=bars.for_command(),
    )


def _size(workers: Workers = None, memory: Memory = None) -> "resources.Resources":
    """The options of `_resources` that `plan` takes."""
    return _resources(workers, memory)


def _window(rows: Rows = None, columns: Columns = None) -> "look.Window":
    from distrib._api.look import Window

    return Window(_span(rows), _span(columns))


# Each of these stands for all the parameters of its function: see `groups.py`.
Target = Annotated["selection.Selection", OptionGroup(_target)]
Targets = Annotated["list[selection.Selection]", OptionGroup(_targets)]
Source = Annotated["selection.Selection", OptionGroup(_source)]
TargetOrJob = Annotated["selection.Selection", OptionGroup(_target_or_job)]
Resources = Annotated["resources.Resources", OptionGroup(_resources)]
Size = Annotated["resources.Resources", OptionGroup(_size)]
RowsAndColumns = Annotated["look.Window", OptionGroup(_window)]
