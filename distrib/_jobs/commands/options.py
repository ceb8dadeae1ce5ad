"""The argument that names a job."""

import os
from collections.abc import Mapping
from typing import Annotated, Any

from distrib._commands.base.options import Option

JobSource = str | os.PathLike[str] | Mapping[str, Any]

TableFile = Annotated[
    str | os.PathLike[str] | None,
    Option("Also write a row for each result into a .csv or .tex file.", "FILE"),
]
JobFile = Annotated[
    JobSource,
    Option(
        "A job file.",
        "JOB.toml",
        "A dict of its tables will do too.",
        is_argument=True,
        name="job_file",
    ),
]
Submitted = Annotated[
    JobSource | None,
    Option(
        "A job that was submitted from this folder.",
        "JOB.toml",
        "It is the path or the dict that `submit` was given.",
        is_argument=True,
        name="job_file",
    ),
]
