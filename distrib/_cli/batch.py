"""The commands for a job that runs detached, on a batch cluster."""

from typing import Annotated

from typer import Argument, Option

from distrib._cli import options as o

Submitted = Annotated[
    str | None,
    Argument(metavar="JOB.toml", help="A job file that was submitted from this folder."),
]


def submit(
    job_file: o.JobFile,
    dry_run: Annotated[
        bool, Option("--dry-run", help="Print the scripts, and submit nothing.")
    ] = False,
    overwrite: o.Overwrite = False,
    json: o.Json = False,
) -> None:
    """Queue a job on a batch cluster, and return. Submitting again resumes."""
    from distrib._api import batch
    from distrib._cli import display, views
    from distrib._engine import bars

    if dry_run:
        scripts = batch.scripts(job_file, overwrite=overwrite)
        draw = display.print_json if json else views.scripts  # a script is printed as it is
        draw({"scripts": scripts})
        return
    submitted = batch.submit(job_file, bars.for_command(), overwrite=overwrite)
    display.results([submitted], views.submitted, json=json)
    if submitted.outlasts_driver and not json:
        print("That is longer than driver_walltime. When the driver stops, submit again to resume.")


def status(job_file: Submitted = None, json: o.Json = False) -> None:
    """Show the state, progress, results and logs of submitted jobs."""
    from distrib._api import batch
    from distrib._cli import display, views
    from distrib._engine import bars

    display.results(batch.status(job_file, bars.for_command()), views.status, json=json)


def cancel(job_file: Submitted = None, json: o.Json = False) -> None:
    """End a submitted job's driver and its workers. Finished work is kept."""
    from distrib._api import batch
    from distrib._cli import display, views
    from distrib._engine import bars

    cancelled = batch.cancel(job_file, bars.for_command())
    display.results([{"cancelled": cancelled}], views.cancelled, json=json)
