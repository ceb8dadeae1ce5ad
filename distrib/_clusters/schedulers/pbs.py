"""PBS, in its Professional, Open and Torque forms."""

from typing import ClassVar

from distrib._clusters.schedulers.base import ENDED, QUEUED, Scheduler
from distrib._clusters.schedulers.jobqueue import PBSJob


class Pbs(Scheduler):
    job_class = PBSJob
    bare_walltime = 1
    listing = "qstat"
    line = r"(?P<id>\d+)\S*(?: +\S+){3} +(?P<state>[A-Z]) .*"
    patterns: ClassVar = {QUEUED: "[QHWTS]", ENDED: "[CFX]"}
