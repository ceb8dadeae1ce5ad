"""PBS, in its Professional, Open and Torque forms."""

from distrib._clusters.schedulers.base import Scheduler
from distrib._clusters.schedulers.jobqueue import PBSJob


class Pbs(Scheduler):
    job_class = PBSJob
    bare_walltime = 1
    listing = "qstat"
    line = r"(?P<id>\d+)\S*(?:\s+\S+){3}\s+(?P<state>[A-Z])\s.*"
    queued = "[QHWTS]"
    ended = "[CFX]"
