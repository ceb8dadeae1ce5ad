"""What this process may use: cores, memory, and folders for caches."""

from __future__ import annotations

import contextlib
import os
import stat
import tempfile
from collections.abc import Iterator
from pathlib import Path

PROCESS_MEMORY = 270 * 10**6  # of Python, Dask and Numba, while it compiles
RUNS = Path(".distrib")  # in the current folder, which a batch cluster's nodes share
CHECKPOINTS_VARIABLE = "DISTRIB_CHECKPOINTS"

# Slurm, PBS, Grid Engine, LSF and HTCondor each set one of these variables in a job.
_OF_BATCH_JOBS = "SLURM_JOB_ID", "PBS_JOBID", "SGE_O_WORKDIR", "LSB_JOBID", "_CONDOR_JOB_AD"


def cores() -> int:
    """The number of cores, within the process's affinity and its cgroup's quota."""
    from dask.system import cpu_count  # noqa: PLC0415 - slow to import

    return int(cpu_count())


def memory() -> int:
    """The bytes of memory, within the cgroup's limit."""
    from distributed.system import memory_limit  # noqa: PLC0415 - slow to import

    return int(memory_limit())


def _private_temporary() -> Path:
    """A temporary folder that no other user can fill, since a cache holds code."""
    path = Path(tempfile.gettempdir(), f"distrib-{os.getuid()}")
    path.mkdir(0o700, exist_ok=True)
    found = path.lstat()
    others_may_write = found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    if found.st_uid != os.getuid() or not stat.S_ISDIR(found.st_mode) or others_may_write:
        raise PermissionError(f"{path} is not private")
    return path


def cache_folders() -> Iterator[Path]:
    """The user's own cache, and then a temporary one. Either may be out of reach."""
    with contextlib.suppress(RuntimeError):  # there is no home folder
        yield Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "distrib")
    with contextlib.suppress(OSError):
        yield _private_temporary()


def writable(folders: Iterator[Path], name: str = "") -> Path | None:
    """The subfolder of this name in the first folder where it can be made and written."""
    for folder in folders:
        with contextlib.suppress(OSError):
            (folder / name).mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder / name).close()
            return folder / name
    return None


def is_in_batch_job() -> bool:
    return any(name in os.environ for name in _OF_BATCH_JOBS)


def shared_folders() -> Iterator[Path]:
    """The places that other nodes may see too, the likeliest first."""
    yield RUNS.absolute()
    yield from cache_folders()


def checkpoint_folder(*, for_batch_job: bool = False) -> Path:
    """The folder of checkpoints. A batch job's must outlast its node, which may have no home."""
    if chosen := os.environ.get(CHECKPOINTS_VARIABLE):
        return Path(chosen)
    if (for_batch_job or is_in_batch_job()) and os.access(".", os.W_OK):
        return RUNS.absolute() / "checkpoints"
    return writable(cache_folders()) or Path(os.devnull)  # Saving reports that there is none.
