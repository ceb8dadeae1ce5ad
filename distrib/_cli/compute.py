"""The commands that visit every entry."""

from dataclasses import replace
from typing import Annotated

from typer import Argument, Option

from distrib._cli import options as o
from distrib._errors import InputError
from distrib._units import format_duration, format_size, parse_duration

Local = Annotated[bool, Option("--local", help="Ignore the [cluster] table, and use this machine.")]


def run(
    job_file: o.JobFile,
    overwrite: o.Overwrite = False,
    local: Local = False,
    workers: o.Workers = None,
    memory: o.Memory = None,
    scheduler: o.Scheduler = None,
    dashboard: o.Dashboard = False,
    json: o.Json = False,
    record: Annotated[str | None, Option(hidden=True)] = None,
) -> int:
    """Build and check every matrix of a job file."""
    import contextlib

    from distrib._cli import display, reports
    from distrib._clusters.resources import Resources
    from distrib._engine.bars import Terminal
    from distrib._jobs import jobfile, launch

    resources, job = Resources(workers, memory, scheduler, dashboard), jobfile.load(job_file)
    job = replace(job, cluster=None) if local else job
    results, status = [], 0
    outcomes = launch.outcomes(
        job_file, job, resources, Terminal(), overwrite=overwrite, folder=record
    )
    try:
        with contextlib.closing(outcomes):
            for outcome in outcomes:
                results.append(outcome.to_json())
                status = max(status, outcome.exit_status)
                if json:
                    display.print_json(results[-1])
    finally:
        if results and not json:
            reports.summary(results, len(job.items))
    return status


def build(
    recipe: Annotated[str, Argument(metavar="RECIPE", help="A recipe, or any other target.")],
    store: Annotated[str, Argument(metavar="STORE", help="A folder, or an s3:// URL.")],
    chunk: o.Chunk = None,
    overwrite: o.Overwrite = False,
    entries: o.Entries = None,
    pick: o.Pick = None,
    workers: o.Workers = None,
    memory: o.Memory = None,
    scheduler: o.Scheduler = None,
    dashboard: o.Dashboard = False,
    json: o.Json = False,
) -> None:
    """Write a matrix into a store, or finish and repair one."""
    from distrib._api import public as _api
    from distrib._cli import display
    from distrib._clusters.resources import Resources
    from distrib._compute.build import build
    from distrib._engine.bars import Terminal
    from distrib._targets import open_for

    matrix = open_for(store, recipe, entries, pick)
    with _api.running(Resources(workers, memory, scheduler, dashboard), Terminal()) as runner:
        built = build(_api.destination(matrix, store, chunk, overwrite=overwrite), runner)
    data = built.to_json()
    if json:
        display.print_json(data)
        return
    size = f"{format_size(data['bytes'])}, {data['bits_per_entry']:.3g} bits an entry"
    done = f"{built.written:,} shards written in {format_duration(built.seconds)}"
    print(f"{store} holds {data['recipe']}, order {matrix.order:,} ({size}).")
    print(
        f"{done if built.written else 'Every shard was there, and right'}. `distrib check` "
        "tests it."
    )


def check(
    target: o.Target,
    exact: o.Exact = False,
    seed: o.Seed = None,
    entries: o.Entries = None,
    pick: o.Pick = None,
    workers: o.Workers = None,
    memory: o.Memory = None,
    scheduler: o.Scheduler = None,
    dashboard: o.Dashboard = False,
    json: o.Json = False,
) -> int:
    """Measure sums, excess and orthogonality, and test the claims."""
    from distrib._api import public as _api
    from distrib._cli import display, reports
    from distrib._clusters.resources import Resources
    from distrib._compute.check import check
    from distrib._engine.bars import Terminal
    from distrib._targets import open_all

    matrices, status = open_all(target, entries, pick), 0
    with _api.running(Resources(workers, memory, scheduler, dashboard), Terminal()) as runner:
        for matrix in matrices:
            report = check(matrix, runner, exactly=exact, seed=seed)
            status = max(status, int(not report.ok))
            display.result(report.to_json(), reports.report, json=json, first=matrix is matrices[0])
    return status


def maximize(
    target: o.Target,
    exact: Annotated[
        bool, Option("--exact", help="Prove the maximum of a real matrix by trying all signs.")
    ] = False,
    time: Annotated[
        str | None,
        Option(
            metavar="TIME",
            help="How long to search, such as 30s or 5m; with --exact, the longest estimate to "
            "accept (1h).",
        ),
    ] = None,
    seed: o.Seed = None,
    output: Annotated[
        str | None,
        Option(
            metavar="PATH",
            help="Write the signed matrix: a store if PATH ends in .zarr, else a file.",
        ),
    ] = None,
    overwrite: o.Overwrite = False,
    entries: o.Entries = None,
    pick: o.Pick = None,
    workers: o.Workers = None,
    memory: o.Memory = None,
    scheduler: o.Scheduler = None,
    dashboard: o.Dashboard = False,
    json: o.Json = False,
) -> None:
    """Find the largest excess under row and column negations."""
    from distrib._api import public as _api
    from distrib._cli import display, views
    from distrib._clusters.resources import Resources
    from distrib._compute.maximize import maximize
    from distrib._compute.maximize.output import Output
    from distrib._engine.bars import Terminal
    from distrib._recipes.matrix import term_of
    from distrib._targets import open_all, open_one

    seconds = None if time is None else parse_duration(time)
    matrices = (
        [open_one(target, entries=entries, pick=pick)]
        if output
        else open_all(target, entries, pick)
    )
    writer = Output(output, matrices[0], overwrite=overwrite) if output else None
    with _api.running(Resources(workers, memory, scheduler, dashboard), Terminal()) as runner:
        for matrix in matrices:
            found = maximize(matrix, runner, exactly=exact, seconds=seconds, seed=seed)
            display.result(
                found.to_json(), views.certificate, json=json, first=matrix is matrices[0]
            )
            if writer:
                writer.write(term_of(found.matrix), runner)


def plan(
    target: Annotated[
        str, Argument(metavar="TARGET", help="A recipe, a store, a matrix file or JOB.toml.")
    ],
    store: Annotated[
        str | None, Argument(metavar="[STORE]", help="Where it would be built.")
    ] = None,
    exact: o.Exact = False,
    chunk: o.Chunk = None,
    entries: o.Entries = None,
    pick: o.Pick = None,
    workers: o.Workers = None,
    memory: o.Memory = None,
    json: o.Json = False,
) -> None:
    """Predict disk, files, tasks, memory and time."""
    from distrib._cli import display, views
    from distrib._clusters.resources import Resources
    from distrib._compute.plan import predict
    from distrib._engine.progress import Progress
    from distrib._jobs import jobfile, launch
    from distrib._targets import open_all

    if is_job := target.lower().endswith(".toml"):
        if store or exact or chunk:
            raise InputError("A job file says its own store, exact and chunk. Leave them out here.")
        job = jobfile.load(target)
    else:
        items = [jobfile.Item(m, store, exact, chunk) for m in open_all(target, entries, pick)]
        job = jobfile.Job("", items, None)
    runner = launch.runner_for(job, Resources(workers, memory), Progress())
    for item in job.items:
        data = predict(
            item.matrix,
            item.store,
            runner,
            exact=item.exact,
            chunk=item.chunk,
            stored=bool(item.store) or not is_job,
        )
        display.result(data, views.forecast, json=json, first=item is job.items[0])
