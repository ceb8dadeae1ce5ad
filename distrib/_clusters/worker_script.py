"""The script of a batch job of workers."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from distrib._clusters import credentials
from distrib._clusters.hosted import LOOPBACK
from distrib._clusters.ledger import Ledger
from distrib._clusters.processes import WORKER_ENVIRONMENT
from distrib._clusters.schedulers.base import Scheduler, Shape
from distrib._clusters.schedulers.queue import Script
from distrib._clusters.shell import quote


def _command(scheduler: Scheduler, name: str, address: str) -> str:
    """The shell command that starts a job's workers, whose names start with the job's."""
    options: dict[str, Any] = {
        "name": name,
        "nworkers": scheduler.processes,
        "nthreads": scheduler.cores // scheduler.processes,
        "memory-limit": scheduler.memory // scheduler.processes,
        "death-timeout": scheduler.setting("death-timeout") or 60,
        "lifetime": f"{scheduler.lifetime:g}s",
        "lifetime-stagger": f"{scheduler.margin / 4:g}s",
        "dashboard-address": f"{LOOPBACK}:0",
        "interface": scheduler.interface,
        "protocol": "tls" if scheduler.table.tls else None,
    }
    arguments = [
        f"--{key} {quote(str(value))}" for key, value in options.items() if value is not None
    ]
    if scratch := scheduler.setting("local-directory"):
        # The folder is the user's own shell text, such as $TMPDIR.
        arguments.append(f"--local-directory {scratch}")
    arguments += ["--no-dashboard", *map(str, scheduler.setting("worker-extra-args") or [])]
    module = scheduler.setting("worker-command") or "distributed.cli.dask_worker"
    return " \\\n    ".join(
        [f"exec {scheduler.python} -P -m {module} {quote(address)}", *arguments]
    )


def worker_script(scheduler: Scheduler, ledger: Ledger, folder: Path, address: str) -> Script:
    """The script of a new job, whose workers join the Dask scheduler at an address."""
    base = scheduler.setting("name")
    name = ledger.new_name("distrib-worker" if base == "dask-worker" else base)
    lines = [f"export {key}={quote(value)}" for key, value in WORKER_ENVIRONMENT.items()]
    if scheduler.table.tls:
        lines += credentials.shell_lines(folder, name)
    lines.append(_command(scheduler, name, address))
    shape = Shape(scheduler.cores, scheduler.memory, scheduler.walltime)
    return scheduler.script(name, "\n".join(lines), shape)
