"""What a process takes from its launcher's variables, and how ranks meet on one machine."""

import os
from pathlib import Path

import pytest
from helpers import finish, spawn

from distrib._clusters import allocation

BATCH = {"SLURM_JOB_ID": "7", "SLURM_PROCID": "0", "SLURM_JOB_CPUS_PER_NODE": "8(x2),4"}
STEP = {
    **BATCH,
    "SLURM_PROCID": "4",
    "SLURM_NODEID": "2",
    "SLURM_STEP_NUM_TASKS": "5",
    "SLURM_STEP_TASKS_PER_NODE": "2(x2),1",
}


def hydra(number, total):
    return {"PMI_RANK": str(number), "PMI_SIZE": str(total), "MPI_LOCALNRANKS": str(total)}


@pytest.mark.parametrize(
    ("variables", "rank", "cores"),
    [
        ({}, None, []),
        (BATCH, None, [8, 8, 4]),
        ({**BATCH, "SLURM_JOB_CPUS_PER_NODE": "8"}, None, []),
        (STEP, (4, 5, 1), []),
        ({**STEP, "SLURM_PTY_PORT": "1"}, None, [8, 8, 4]),
        ({**STEP, **hydra(1, 3)}, (1, 3, 3), []),
        ({"_CONDOR_PROCNO": "1", "_CONDOR_NPROCS": "2"}, (1, 2, 1), []),
        ({**hydra(1, 3), "PMI_RANK": "x"}, None, []),
    ],
)
def test_ranks_and_nodes_are_read(variables, rank, cores, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    found = allocation.this_rank()
    assert (found and found[:3], allocation.slurm_cores()) == (rank, cores)


def ranked(number, *arguments):
    return spawn(*arguments, env={**os.environ, **hydra(number, 2)})


def test_a_rank_that_comes_after_the_end_gets_the_status_and_tidies_up():
    assert "NOT ORTHOGONAL" in finish(ranked(0, "check", "ones(4)"), 1).out
    assert not finish(ranked(1, "check", "ones(4)"), 1).out
    assert not os.listdir(".distrib/meetings")


def test_ranks_whose_files_differ_do_not_meet():
    Path("h.txt").write_text("++\n+-")
    finish(ranked(0, "check", "h.txt"))
    Path("h.txt").write_text("++\n++\n")
    assert "NOT ORTHOGONAL" in finish(ranked(1, "check", "h.txt"), 1).out


def test_a_helper_ends_when_its_driver_is_killed():
    arguments = "check", "regular(3, 6)", "--workers", 1, "-v"
    driver = ranked(0, *arguments)
    joined = (line for line in driver.stderr if "has joined" in line)
    assert next(joined, None)
    helper = ranked(1, *arguments)
    assert next(joined, None)
    driver.kill()
    assert "has gone" in finish(helper, 3).err


def test_a_meeting_that_others_may_write_is_refused():
    finish(ranked(0, "check", "paley1(3)"))
    (folder,) = Path(".distrib/meetings").glob("*/0")
    folder.chmod(0o777)
    assert "is not private" in finish(ranked(1, "check", "paley1(3)"), 3).err
