"""The commands that visit every entry."""

from typing import Annotated

from typer import Argument, Option

from distrib._base.errors import IncompleteError
from distrib._cli import options as o

Local = Annotated[bool, Option("--local", help="Ignore the [cluster] table, and use this machine.")]


def run(
    job_file: o.JobFile,
    resources: o.Resources,
    overwrite: o.Overwrite = False,
    local: Local = False,
    json: o.Json = False,
    record: Annotated[str | None, Option(hidden=True)] = None,
) -> int:
    """Do all that a job file asks for."""
    import contextlib

    from distrib._api import jobs
    from distrib._cli import display, summary

    checks, outcomes = jobs.run(
        job_file, resources, overwrite=overwrite, local=local, record=record
    )
    results = []
    status = 0
    try:
        with contextlib.closing(outcomes):
            for outcome in outcomes:
                results.append(outcome.data)
                status = max(status, outcome.exit_status)
                if json:
                    display.print_json(outcome.data)
    finally:
        if results and not json:
            summary.summary(display.escaped(results), checks)
    return status


def build(
    recipe: o.Source,
    resources: o.Resources,
    store: Annotated[str, Argument(metavar="STORE", help="A folder, or an s3:// URL.")],
    chunk: o.Chunk = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Write a matrix into a store, or finish and repair one."""
    from distrib._api import compute
    from distrib._cli import display, views

    built = compute.build(recipe, store, resources, chunk=chunk, overwrite=overwrite)
    display.results([built], views.built, json=json)


def check(
    target: o.Target,
    resources: o.Resources,
    exact: o.Exact = False,
    seed: o.Seed = None,
    json: o.Json = False,
) -> int:
    """Measure sums, excess and orthogonality, and test the claims."""
    from distrib._api import compute
    from distrib._cli import display, reports

    series = compute.check(target, resources, exact=exact, seed=seed)
    shown = display.results(series, reports.report, json=json)
    return 0 if all(each["ok"] for each in shown) else 1


def maximize(
    target: o.Target,
    resources: o.Resources,
    exact: Annotated[
        bool, Option("--exact", help="Prove the maximum of a real matrix by trying all signs.")
    ] = False,
    units: Annotated[
        int | None,
        Option(
            metavar="2|4",
            help="The signs that may be used: 2 for 1 and -1, or 4 for i and -i too. By default "
            "2 for a real matrix, and else 4.",
        ),
    ] = None,
    time: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="How long to search, such as 5m. By default 1s to 30s, by the order. With "
            "--exact, the longest estimate to accept, by default 1h.",
        ),
    ] = None,
    seed: o.Seed = None,
    output: o.Output = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Find the largest excess under row and column negations."""
    from distrib._api import compute
    from distrib._cli import display, searches

    series = compute.maximize(
        target,
        resources,
        exact=exact,
        units=units,
        time=time,
        seed=seed,
        output=output,
        overwrite=overwrite,
    )
    display.results(series, searches.certificate, json=json)


def switch(
    target: o.Target,
    resources: o.Resources,
    row_sums: Annotated[
        str, Option(metavar="SUMS", help='The row sums to allow, such as "5+5i, -5-5i".')
    ],
    time: Annotated[
        str | None, Option(metavar="TIME", help="How long to search, such as 5m. By default 20s.")
    ] = None,
    seed: o.Seed = None,
    output: o.Output = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> int:
    """Find v so that diag(v) H diag(v)* has given row sums."""
    from distrib._api import compute
    from distrib._cli import display, searches

    series = compute.switch(
        target, row_sums, resources, time=time, seed=seed, output=output, overwrite=overwrite
    )
    shown = display.results(series, searches.switching, json=json)
    return 0 if all(each["found"] for each in shown) else 1


def determinant(
    order: Annotated[int, Argument(metavar="ORDER", help="An order 4k + 1, from 5 to 401.")],
    resources: o.Resources,
    time: Annotated[
        str | None, Option(metavar="TIME", help="How long to search, such as 5m. By default 30s.")
    ] = None,
    seed: o.Seed = None,
    output: o.Output = None,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Find a matrix of 1 and -1 with a large determinant."""
    from distrib._api import compute
    from distrib._cli import display, searches

    series = compute.determinant(
        order, resources, time=time, seed=seed, output=output, overwrite=overwrite
    )
    display.results(series, searches.determinant, json=json)


def classify(
    targets: o.Targets,
    resources: o.Resources,
    time: Annotated[
        str | None,
        Option(metavar="TIME", help="The longest to spend on one matrix. By default 10m."),
    ] = None,
    json: o.Json = False,
) -> int:
    """Sort matrices into equivalence classes."""
    from distrib._api import compute
    from distrib._cli import display, searches

    found = compute.classify(targets, resources, time=time)
    display.together([each.to_json() for each in found], searches.classes, json=json)
    return 0 if all(each.decided for each in found) else IncompleteError.exit_status


def plan(
    target: o.TargetOrJob,
    size: o.Size,
    store: Annotated[str | None, Argument(metavar="STORE", help="Where it would be built.")] = None,
    exact: o.Exact = False,
    chunk: o.Chunk = None,
    json: o.Json = False,
) -> None:
    """Predict disk, files, tasks, memory and time."""
    from distrib._api import jobs
    from distrib._cli import display, views

    series = jobs.plan(target, store, size, exact=exact, chunk=chunk)
    display.results(series, views.forecast, json=json)
