"""dask-jobqueue's classes of jobs, imported without its handler for Ctrl-C.

That handler exits with status 0, which here would mean success.
"""

import signal

_on_interrupt = signal.getsignal(signal.SIGINT)

from dask_jobqueue.htcondor import HTCondorJob  # noqa: E402
from dask_jobqueue.lsf import LSFJob, lsf_detect_units  # noqa: E402
from dask_jobqueue.pbs import PBSJob, pbs_format_bytes_ceil  # noqa: E402
from dask_jobqueue.sge import SGEJob  # noqa: E402
from dask_jobqueue.slurm import SLURMJob  # noqa: E402

signal.signal(signal.SIGINT, _on_interrupt)

__all__ = [
    "HTCondorJob",
    "LSFJob",
    "PBSJob",
    "SGEJob",
    "SLURMJob",
    "lsf_detect_units",
    "pbs_format_bytes_ceil",
]
