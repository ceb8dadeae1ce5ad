"""The commands for a job that runs detached, on a batch cluster."""

from typing import Annotated

from typer import Argument, Option

from distrib._cli import options as o
from distrib._errors import InputError
from distrib._units import format_duration

Submitted = Annotated[
    str | None,
    Argument(metavar="[JOB.toml]", help="A job file that was submitted from this folder."),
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
    from distrib._cli import display
    from distrib._jobs import jobfile

    job = jobfile.load(job_file)
    from distrib._jobs.submission import Submission

    planned = Submission(job_file, job, overwrite)
    if dry_run:
        if json:
            display.print_json({"scripts": planned.scripts()})
        else:
            print(
                "\n".join(f"# ---- {name} ----\n{text}" for name, text in planned.scripts().items())
            )
        return
    number, logs = planned.submit(), planned.scheduler.logs(planned.record.folder)
    if json:
        display.print_json(
            {"driver": number, "logs": str(logs), "seconds": round(planned.seconds, 3)}
        )
        return
    print(f"Submitted batch job {number}, the driver. Logs are in {logs}")
    print(
        f"The work should take about {format_duration(planned.seconds)} once it runs. `distrib "
        "status` follows it."
    )
    if planned.seconds > planned.driver_walltime:
        print("That is longer than driver_walltime. When the driver stops, submit again to resume.")


def status(job_file: Submitted = None, json: o.Json = False) -> None:
    """Show the state, progress, results and logs of submitted jobs."""
    from distrib._cli import display, views
    from distrib._jobs import submission

    for k, record in enumerate(submission.records(job_file)):
        display.result(submission.status(record), views.status, json=json, first=not k)


def cancel(job_file: Submitted = None, json: o.Json = False) -> None:
    """End a submitted job's driver and its workers. Finished work is kept."""
    from distrib._cli import display
    from distrib._jobs import submission

    records = submission.records(job_file)
    live = [
        r for r in records if (now := submission.status(r))["exit_status"] is None or now["workers"]
    ]
    if len(live) > 1:
        raise InputError(
            f"{len(live)} jobs from this folder are in the queue. Name the job file to cancel."
        )
    numbers = submission.cancel((live or records)[0])
    if json:
        display.print_json({"cancelled": numbers})
    else:
        print(
            f"Cancelled batch jobs {', '.join(numbers)}. Submit again to resume."
            if numbers
            else "Nothing of this job is in the queue."
        )
