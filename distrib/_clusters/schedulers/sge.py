"""Grid Engine."""

from distrib._clusters.schedulers.base import Scheduler
from distrib._clusters.schedulers.jobqueue import SGEJob


class Sge(Scheduler):
    job_class = SGEJob
    account_option = "project"
    bare_walltime = 1
    listing = "qstat -u {user}"
    line = r"\s*(?P<id>\d+)(?:\s+\S+){3}\s+(?P<state>\w+)\s.*"
    queued = "h?R?qw?|[sS]"
    ended = "d.*|E.*"
