"""The batch schedulers, a file for each."""

import shutil
from collections.abc import Sequence

from distrib._base.errors import InputError
from distrib._clusters.schedulers.base import Scheduler
from distrib._clusters.schedulers.htcondor import HtCondor
from distrib._clusters.schedulers.lsf import Lsf
from distrib._clusters.schedulers.pbs import Pbs
from distrib._clusters.schedulers.queue import Queue
from distrib._clusters.schedulers.sge import Sge
from distrib._clusters.schedulers.slurm import Slurm
from distrib._clusters.settings import ClusterTable

_KINDS: dict[str, type[Scheduler]] = {
    "slurm": Slurm,
    "pbs": Pbs,
    "sge": Sge,
    "lsf": Lsf,
    "htcondor": HtCondor,
}
_ELSEWHERE = "Use the cluster's login node, or `distrib run --local` for this machine alone."


def scheduler_for(table: ClusterTable) -> Scheduler:
    return _KINDS[table.kind](table)


def queue_for(kind: str, server: Sequence[str] = ()) -> Queue:
    return _KINDS[kind].queue_class(server)


def require_commands(kind: str, advice: str = _ELSEWHERE) -> None:
    command = queue_for(kind).submit_command
    if not shutil.which(command):
        raise InputError(f'There is no {command} here, which kind = "{kind}" needs. {advice}')
