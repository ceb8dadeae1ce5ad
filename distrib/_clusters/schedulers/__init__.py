"""The batch schedulers, a file for each."""

from distrib._clusters.schedulers.base import Scheduler
from distrib._clusters.schedulers.htcondor import HtCondor
from distrib._clusters.schedulers.lsf import Lsf
from distrib._clusters.schedulers.pbs import Pbs
from distrib._clusters.schedulers.sge import Sge
from distrib._clusters.schedulers.slurm import Slurm
from distrib._clusters.settings import ClusterTable

_KINDS = {"slurm": Slurm, "pbs": Pbs, "sge": Sge, "lsf": Lsf, "htcondor": HtCondor}


def scheduler_for(table: ClusterTable) -> Scheduler:
    return _KINDS[table.kind](table)
