"""LSF, whose walltimes are hours and minutes."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any, ClassVar

from distrib._base.units import parse_size
from distrib._clusters.schedulers.base import Scheduler, Shape, clock
from distrib._clusters.schedulers.directives import CORES, MEMORY, WALLTIME, Syntax
from distrib._clusters.schedulers.jobqueue import LSFJob, lsf_detect_units
from distrib._clusters.schedulers.queue import ENDED, QUEUED, Queue, Script, Standing, table_rows

_ROW = r"(?P<id>\d+) +\S+ +(?P<state>\w+) (?P<rest>.*)"
_NO_JOBS = r"No (unfinished )?job"


class LsfQueue(Queue):
    """LSF's queue."""

    submit_command = "bsub"
    cancel_command = "bkill"
    requeue_command = ("brequeue",)
    announcements = (r"^Job <(\d+)> is submitted",)
    state_patterns: ClassVar = {QUEUED: "PEND|.SUSP|WAIT", ENDED: "DONE|EXIT"}
    ignored = ("LSB_BJOBS_FORMAT",)

    def _rows(self) -> list[dict[str, str]]:
        return table_rows(_ROW, self.ask("bjobs", "-w", harmless=_NO_JOBS))

    def standings(self, ids: Collection[str], tag: str) -> dict[str, Standing]:
        return {x["id"]: Standing(self.state(x["state"])) for x in self._rows() if x["id"] in ids}

    def descriptions(self) -> Iterator[tuple[str, str]]:
        """Each job with its name, and again in the long form, which names its script."""
        for row in self._rows():
            yield row["id"], row["rest"]
        yield from re.findall(r"(?m)^Job <(\d+)>(.*)", self.ask("bjobs", "-UF", harmless="."))


class Lsf(Scheduler):
    """The settings and script of a job for LSF."""

    job_class = LSFJob
    queue_class = LsfQueue
    prefix = "#BSUB "
    one_core = "-n 1"
    memory_request = r"-M ?([^!\s]+)"
    account_option = "project"
    syntax = Syntax(
        {
            CORES: r"-n ?\d",
            MEMORY: r"-M",
            WALLTIME: r"-W ?\d",
            "hosts": r"-R .*span\[",
            "name": r"-J ",
            "output": r"-oo? ",
            "errors": r"-eo? ",
            "queue": r"-q ",
            "account": r"-P ",
        }
    )

    def full_walltime(self, text: str) -> str:
        return f"{text}:00" if text.count(":") == 1 else super().full_walltime(text)

    def bare_memory(self) -> int:
        unit = self.setting("lsf-units") or lsf_detect_units()
        return parse_size(f"1{unit[0].upper()}B")

    def job_options(self, shape: Shape) -> dict[str, Any]:
        whole_minutes, _, _ = clock(shape.walltime + 59).rpartition(":")
        return {**super().job_options(shape), "walltime": whole_minutes}

    def for_all_nodes(self, ours: list[str], shape: Shape) -> list[str]:
        spread = [f"-n {shape.nodes * shape.cores}", f'-R "span[ptile={shape.cores}]"']
        return self.syntax.overlaid(ours, spread)

    def package(self, name: str, job: Any, directives: list[str], body: str) -> Script:
        return replace(super().package(name, job, directives, body), on_stdin=bool(job.use_stdin))
