"""The settings of a cluster, as a job file's [cluster] table gives them."""

from __future__ import annotations

import re
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from distrib._base.errors import InputError, shorten
from distrib._base.units import parse_size


def walltime_seconds(text: str) -> int:
    """The seconds in a walltime such as 02:30:00, or 1-12:00:00 with days."""
    found = re.fullmatch(r"(?:(\d{1,3})-)?(\d{1,4}):([0-5]\d):([0-5]\d)", text)
    total = 0
    if found:
        days, hours, minutes, seconds = (int(field or 0) for field in found.groups())
        total = ((24 * days + hours) * 60 + minutes) * 60 + seconds
    if not total:
        raise InputError(f'{shorten(text)!r} is not a walltime. Write it like "02:30:00".')
    return total


def _checked(pattern: str, problem: str) -> AfterValidator:
    def validate(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(f"{shorten(text)!r} {problem}")
        return text

    return AfterValidator(validate)


def _parsed_by(parse: Any) -> AfterValidator:
    """A validator that keeps the text, once `parse` has accepted it."""
    return AfterValidator(lambda text: parse(text) and text)


_Name = Annotated[
    str, _checked(r"[\w.@:,/+=-]+", "may not hold spaces, quotes or other such signs")
]
_Line = Annotated[str, _checked(r"[^\n\r\0]+", "must be a single line")]
_Command = Annotated[str, _checked(r" *\S[^\n\r\0]*", "must be a command on one line")]
_Size = Annotated[str, _parsed_by(parse_size)]
_Walltime = Annotated[str, _parsed_by(walltime_seconds)]
_OneOrMany = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)


class Table(BaseModel):
    """A table of a job file: no unknown keys, and no conversions."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class ClusterTable(Table):
    """The [cluster] table. A key that is left out comes from Dask's settings, or a default."""

    kind: Literal["local", "slurm", "pbs", "sge", "lsf", "htcondor"]
    jobs: Annotated[int, Field(ge=1, le=10_000)] | None = None
    nodes: Annotated[int, Field(ge=1, le=10_000)] | None = None
    launcher: _Command | None = None
    cores: Annotated[int, Field(ge=1, le=4096)] | None = None
    memory: _Size | None = None
    walltime: _Walltime | None = None
    interface: _Name | None = None
    queue: _Name | None = None
    account: _Name | None = None
    prologue: Annotated[list[str], _OneOrMany] = []
    directives: Annotated[list[_Line], _OneOrMany] = []
    driver_memory: _Size | None = None
    driver_walltime: _Walltime | None = None
    connect_timeout: Annotated[float, Field(gt=0)] = 60
    tls: bool = True
    dashboard: bool = False

    @model_validator(mode="after")
    def _require_one_way_to_run(self) -> Self:
        if self.nodes is None:
            if self.launcher:
                raise ValueError("`launcher` starts the workers of one job, so it needs `nodes`")
            return self
        if self.kind == "local":
            raise ValueError("`nodes` needs a batch scheduler as its `kind`")
        for key in ("jobs", "driver_memory", "driver_walltime"):
            if getattr(self, key) is not None:
                raise ValueError(f"with `nodes` one job holds everything, so leave out `{key}`")
        if self.kind == "htcondor" and self.launcher:
            raise ValueError("HTCondor starts the job on each node itself, so leave out `launcher`")
        if self.kind not in ("slurm", "htcondor") and self.nodes > 1 and not self.launcher:
            raise ValueError(
                "`nodes` needs the command that starts a process on each core, as in "
                'launcher = "mpirun"'
            )
        return self
