"""What the environment says of the allocation that this process runs in, and of its launcher."""

from __future__ import annotations

import os
import re
import signal
from typing import NamedTuple

from distrib._base import machine

WORKER_MEMORY = 500 * 10**6  # assumed in choosing how many workers a machine holds
# The signals by which schedulers say that a job's time is nearly up.
WARNINGS = signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU, signal.SIGURG

_MEBIBYTE = 2**20
_MOST_IN_RUN = 10**6  # nodes in one part of a list of Slurm's

# The variables in which a launcher gives a rank's number, the count of all ranks, and the count
# on its node. MPI comes first, since its ranks may inherit Slurm's variables from its daemons.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_LOCAL_SIZE"),
    ("PMI_RANK", "PMI_SIZE", "MPI_LOCALNRANKS"),  # MPICH and Intel MPI
)
# Those that tell one launch from another, as far as each launcher has any.
_MPI_LAUNCH = "PMIX_NAMESPACE", "OMPI_MCA_ess_base_jobid"
_SLURM_LAUNCH = "SLURM_JOB_ID", "SLURM_RESTART_COUNT", "SLURM_STEP_ID"


class Rank(NamedTuple):
    """One of the processes that a launcher such as `srun` or `mpirun` has started together."""

    number: int
    total: int
    on_its_node: int
    launch: str


def _number(variable: str) -> int | None:
    text = os.environ.get(variable, "")
    return int(text) if re.fullmatch(r"[0-9]{1,12}", text) else None


def _for_each_node(variable: str) -> list[int]:
    """The numbers in a list of Slurm's, such as "8(x3),4"."""
    numbers: list[int] = []
    for number, times in re.findall(r"([0-9]+)(?:\(x([0-9]+)\))?", os.environ.get(variable, "")):
        numbers += [int(number)] * min(int(times or 1), _MOST_IN_RUN)
    return numbers


def _values(variables: tuple[str, ...]) -> str:
    return " ".join(os.environ.get(name, "") for name in variables)


def _slurm_rank() -> Rank | None:
    number, total = _number("SLURM_PROCID"), _number("SLURM_STEP_NUM_TASKS")
    if number is None or not total or "SLURM_PTY_PORT" in os.environ:  # That one is a shell.
        return None
    tasks = _for_each_node("SLURM_STEP_TASKS_PER_NODE")
    node = _number("SLURM_NODEID") or 0
    return Rank(number, total, tasks[node] if node < len(tasks) else 1, _values(_SLURM_LAUNCH))


def this_rank() -> Rank | None:
    """This process's rank, or None if no launcher has started it."""
    for variables in _LAUNCHERS:
        number, total, on_its_node = map(_number, variables)
        if number is not None and total and on_its_node:
            return Rank(number, total, on_its_node, _values(_MPI_LAUNCH))
    number, total = _number("_CONDOR_PROCNO"), _number("_CONDOR_NPROCS")
    if number is not None and total:
        return Rank(number, total, 1, "")
    return _slurm_rank()


def slurm_cores() -> list[int]:
    """The cores on each node of the Slurm allocation that this process may spread over.

    There is none if it has only one node, or if a launcher has given this process its place.
    """
    cores = _for_each_node("SLURM_JOB_CPUS_PER_NODE")
    if "SLURM_JOB_ID" not in os.environ or len(cores) == 1 or this_rank():
        return []
    return cores


def fair_workers() -> int:
    """This process's share of its node: a worker for each core, as far as the memory holds them."""
    rank = this_rank()
    sharers = rank.on_its_node if rank else 1
    cores, memory = machine.cores(), machine.memory()
    if rank:
        on_node = _number("SLURM_CPUS_ON_NODE") or os.cpu_count() or 1
        cores = min(cores, on_node // sharers)
        mebibytes = _number("SLURM_MEM_PER_NODE") or on_node * (_number("SLURM_MEM_PER_CPU") or 0)
        memory = min(memory, mebibytes * _MEBIBYTE or memory)
    return max(1, min(cores, memory // sharers // WORKER_MEMORY))
