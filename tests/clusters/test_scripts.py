"""What is handed to each batch scheduler, and how its answers are read. No scheduler runs here."""

import os
import shlex
import subprocess
from pathlib import Path

import dask
import pytest
from helpers import cli, snapshot
from hypothesis import given
from hypothesis import strategies as st

from distrib._clusters.schedulers import scheduler_for
from distrib._clusters.schedulers.shell import quote
from distrib._clusters.settings import ClusterTable

EXPECTED = {
    "slurm": (
        "--qos=low",
        [
            "#SBATCH -p main",
            "#SBATCH -A maths",
            "--cpus-per-task=4",
            "-t 26:00:00",
            "#SBATCH --qos=low",
        ],
    ),
    "pbs": ("-m n", ["#PBS -q main", "#PBS -A maths", "ncpus=4", "walltime=26:00:00", "#PBS -m n"]),
    "sge": (
        "-pe smp 4",
        ["#$ -q main", "#$ -P maths", "h_rt=26:00:00", "#$ -pe smp 4", "#$ -S /bin/bash"],
    ),
    "lsf": (
        "-x",
        ["#BSUB -q main", '#BSUB -P "maths"', "#BSUB -n 4", "#BSUB -W 26:00\n", "#BSUB -x"],
    ),
    "htcondor": (
        "+Site = 1",
        ["accounting_group = maths", "DaskWorkerCores = 4", "+Site = 1", "Executable = "],
    ),
}


def job(kind, *lines):
    Path("job.toml").write_text(
        "\n".join(['[[matrix]]\nrecipe = "paley1(3)"\n[cluster]', f'kind = "{kind}"', *lines])
    )
    return "job.toml"


@pytest.mark.parametrize("kind", EXPECTED)
def test_scripts_carry_the_job_files_settings(kind):
    directive, wanted = EXPECTED[kind]
    lines = [
        'cores = 4\nmemory = "8GB"\nwalltime = "1-02:00:00"\naccount = "maths"\ninterface = "ib0"',
        'prologue = ["module load python"]',
    ]
    job(kind, *lines, f'directives = ["{directive}"]', 'queue = "main"' * (kind != "htcondor"))
    scripts = cli("submit", "job.toml", "--dry-run", "--json").json["scripts"]
    worker = "".join(text for name, text in scripts.items() if "worker" in name)
    for words in [
        *wanted,
        "--interface ib0",
        "--nworkers 4",
        "--lifetime 93300s",
        "--protocol tls",
        "\nmodule load python\n",
    ]:
        assert words in worker
    for name in [name for name in scripts if name.endswith(".sh")]:
        subprocess.run(["bash", "-n"], input=scripts[name], text=True, check=True)
    assert "-m distrib run" in cli("submit", "job.toml", "--dry-run").out
    assert list(snapshot(".")) == ["job.toml"]


def test_dasks_configuration_fills_in_what_the_job_file_leaves_out():
    settings = {
        "queue": "configured",
        "account": "overridden",
        "cores": 3,
        "memory": "6GB",
        "local-directory": "$TMPDIR",
        "job-extra-directives": ["--exclusive"],
        "job-script-prologue": ["ulimit -c 0"],
        "python": "/opt/python",
    }
    with dask.config.set({f"jobqueue.slurm.{key}": value for key, value in settings.items()}):
        text = cli("submit", job("slurm", 'account = "mine"', "tls = false"), "--dry-run").out
    for words in [
        "-p configured",
        "-A mine",
        "--cpus-per-task=3",
        "--exclusive",
        "ulimit -c 0",
        "--local-directory $TMPDIR",
        "exec /opt/python",
    ]:
        assert words in text
    assert "tls" not in text.lower().replace(os.getcwd(), "")


@pytest.mark.parametrize(
    ("kind", "walltime", "seconds"),
    [
        ("slurm", "90", 5400),
        ("slurm", "90:30", 5430),
        ("slurm", "1-2", 93600),
        ("lsf", "2:30", 9000),
        ("pbs", 90, 90),
    ],
)
def test_configured_walltimes_mean_what_their_scheduler_takes(kind, walltime, seconds):
    with dask.config.set({f"jobqueue.{kind}.walltime": walltime}):
        assert scheduler_for(ClusterTable(kind=kind)).walltime == seconds


@given(
    st.text(
        st.characters(exclude_characters="\0", exclude_categories=["Cs"])
        | st.sampled_from("\n'\"$#\\` ")
    )
)
def test_any_text_stays_one_word_on_one_line(text):
    assert not {"\n", "#"} & set(quote(text))
    assert subprocess.check_output(["bash", "-c", f"printf %s {quote(text)}"]) == text.encode()


@pytest.mark.parametrize("command", ["submit", "run"])
def test_no_sbatch(command, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "There is no sbatch" in cli(command, job("slurm"), status=2).err
    assert os.listdir() == ["job.toml"]


def test_submit_needs_a_batch_cluster_and_run_can_do_without():
    assert "distrib run" in cli("submit", job("local"), status=2).err
    assert cli("run", job("pbs"), "--local", "--json").json["ok"]


LISTINGS = {
    "pbs": (
        "qstat",
        "Job id  Name  User  Time Use S Queue\n------ ----\n11.head  w  me  0 Q main\n12.head  "
        "w  me  00:01:00 R main\n13.head  w  me  0 C main",
    ),
    "sge": (
        "qstat",
        "job-ID prior name user state submit\n-----\n  11 0.0 w me qw 01/01/2026\n  12 0.5 w "
        "me r 01/01/2026\n  13 0.5 w me dr 01/01/2026",
    ),
    "lsf": ("bjobs", "JOBID USER STAT QUEUE\n11 me PEND main\n12 me RUN main\n13 me EXIT main"),
    "htcondor": ("condor_q", "11 1\n12 2\n13 4"),
}


@pytest.mark.parametrize("kind", LISTINGS)
def test_listings_are_read(kind, tmp_path, monkeypatch):
    command, listing = LISTINGS[kind]
    Path(command).write_text(f"#!/bin/sh\necho {shlex.quote(listing)}\n")
    Path(command).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert scheduler_for(ClusterTable(kind=kind)).states(["11", "12", "13", "14"], "tag") == {
        "11": ("queued", ""),
        "12": ("running", ""),
        "13": ("ended", ""),
    }
