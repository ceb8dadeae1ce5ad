"""What is handed to each batch scheduler, and how its answers are read. No scheduler runs here."""

import os
import re
import shlex
import subprocess
from pathlib import Path

import dask
import pytest
from helpers import cli, snapshot
from hypothesis import given
from hypothesis import strategies as st

from distrib._clusters.schedulers import queue_for, scheduler_for
from distrib._clusters.settings import ClusterTable
from distrib._clusters.shell import quote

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
    assert queue_for(kind).standings(["11", "12", "13"], "tag") == {
        "11": ("queued", ""),
        "12": ("running", ""),
        "13": ("ending" if kind == "sge" else "ended", ""),
    }


def directives(kind, *lines):
    """Those of the driver's job and of a worker's, each as one text."""
    scripts = cli("submit", job(kind, *lines), "--dry-run", "--json").json["scripts"]
    suffix = ".sub" if kind == "htcondor" else ".sh"
    texts = [text for name, text in scripts.items() if name.endswith(suffix)]
    return [text.partition("\ncd ")[0] for text in texts]


@pytest.mark.parametrize(
    ("kind", "given", "replaced"),
    [
        ("slurm", "--mem-per-cpu=3G", "--mem="),
        ("slurm", "--qos=low --time 50 --mem-per-gpu 1G", "-t 00|--mem="),
        ("slurm", "--job-name=x", "-J "),
        ("pbs", "-l walltime=50:00,place=free", "walltime=00"),
        ("pbs", "-l mem=3gb", "select=|MB"),
        ("pbs", "-l select=1:ncpus=1:model=bro", "mem="),
        ("sge", "-l h_vmem=2G,h_rt=3000", "h_rt=00"),
        ("sge", "-S /bin/zsh", "/bin/bash"),
        ("lsf", "-M 3000000", "-M 1000"),
        ("htcondor", "request_memory = 3GB", "RequestMemory"),
    ],
)
def test_a_users_directive_replaces_ours(kind, given, replaced):
    for header in directives(kind, f'directives = ["{given}"]'):
        assert given in header
        assert not re.search(replaced, header)


def test_the_job_files_directive_replaces_one_in_dasks_configuration():
    with dask.config.set({"jobqueue.slurm.job-extra-directives": ["--mem=9G --exclusive"]}):
        _, worker = directives("slurm", 'directives = ["--mem-per-cpu=3G"]')
    assert "#SBATCH --exclusive\n" in worker
    assert "--mem=" not in worker


@pytest.mark.parametrize(
    ("kind", "given", "drivers"),
    [
        ("slurm", "-c 8 --qos=low", "--cpus-per-task=1\n#SBATCH --qos=low"),
        ("slurm", "-N 8 --ntasks-per-node=8", "-N 1\n#SBATCH --ntasks-per-node=1"),
        ("slurm", "--qos=low --exclusive --mincpus=8", "--qos=low\n#SBATCH --mincpus=1"),
        ("pbs", "-l select=1:ncpus=8:model=bro", "-l select=1:ncpus=1:model=bro"),
        ("sge", "-pe smp 8 -l h_vmem=2G", "#$ -l h_vmem=2G"),
        ("lsf", "-n 8", "-n 1"),
        ("htcondor", "request_cpus = 8", "request_cpus = 1"),
    ],
)
def test_the_driver_keeps_to_one_core(kind, given, drivers):
    driver, worker = directives(kind, f'directives = ["{given}"]')
    assert given in worker
    assert drivers in driver
    assert not re.search(r"[ =]8\b", driver)


def test_the_drivers_memory_is_asked_for_as_the_site_wants_it():
    driver, _ = directives("slurm", 'directives = ["--mem-per-cpu=1G"]', 'driver_memory = "4GB"')
    assert re.findall(r"--mem.*", driver) == ["--mem-per-cpu=4G"]


@pytest.mark.parametrize(
    ("version", "wanted"),
    [
        ("Version: 6.1.2", "-l nodes=1:ppn=4,mem="),
        ("pbs_version = 20.0.1", "-l select=1:ncpus=4:mem="),
    ],
)
def test_torque_gets_no_select(version, wanted, tmp_path, monkeypatch):
    Path("qstat").write_text(f"#!/bin/sh\necho {version} >&2\n")
    Path("qstat").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert wanted in directives("pbs", "cores = 4")[1]


def test_an_htcondor_job_runs_under_bash():
    scripts = cli("submit", job("htcondor"), "--dry-run", "--json").json["scripts"]
    firsts = {text.splitlines()[0] for name, text in scripts.items() if name.endswith(".sh")}
    assert firsts == {"#!/usr/bin/env bash"}


@pytest.mark.parametrize(
    ("kind", "given", "longer"),
    [
        ("slurm", "--time=4", "-t 00:20:00"),
        ("slurm", "-t0-0:4", "-t 00:20:00"),
        ("pbs", "-l walltime=4:00", "walltime=00:20:00"),
        ("sge", "-l h_rt=:4:", "h_rt=00:20:00"),
        ("lsf", "-W 0:4", "-W 00:20"),
        ("htcondor", "+MaxRuntime = 240", "+MaxRuntime = 1200"),
    ],
)
def test_all_jobs_keep_to_a_directives_time_unless_a_search_needs_more(kind, given, longer):
    for header in directives(kind, f'directives = ["{given}"]'):
        assert given in header
    scripts = cli("submit", "job.toml", "--dry-run").out
    assert "--lifetime 180s" in scripts
    assert "SECONDS + 180)" in scripts
    search = '[[maximize]]\nrecipe = "high_excess(5)"\ntime = "10m"'
    driver, worker = directives(kind, f'directives = ["{given}"]', search)
    assert (given in worker, given in driver, longer in driver) == (True, False, True)


def test_htcondor_gets_the_walltime():
    for header in directives("htcondor", 'walltime = "02:00:00"'):
        assert "+MaxRuntime = 7200" in header
        assert re.search("periodic_remove = .*MaxRuntime", header)


def test_a_job_gets_the_submitters_umask_and_checkpoints(monkeypatch):
    monkeypatch.setenv("DISTRIB_CHECKPOINTS", "/scratch/my own")
    before = os.umask(0o027)
    try:
        scripts = cli("submit", job("pbs"), "--dry-run", "--json").json["scripts"]
    finally:
        os.umask(before)
    for text in scripts.values():
        assert "\numask 027\n" in text
        assert "export 'DISTRIB_CHECKPOINTS=/scratch/my own'" in text


@pytest.mark.parametrize(
    ("kind", "lines", "wanted"),
    [
        ("slurm", "", ["--nodes=3", "--ntasks-per-node=4", "--mem=8G", "with: srun"]),
        ("pbs", 'launcher = "mpirun"', ["select=3:ncpus=4:mpiprocs=4:mem=", "with: mpirun"]),
        ("lsf", 'launcher = "blaunch"', ["#BSUB -n 12", "span[ptile=4]"]),
        ("sge", 'launcher = "mpirun"\ndirectives = ["-pe mpi 12"]', ["#$ -pe mpi 12"]),
        ("htcondor", "", ["universe = parallel", "machine_count = 3", "--workers 4"]),
    ],
)
def test_one_job_holds_all_the_nodes(kind, lines, wanted):
    job(kind, 'nodes = 3\ncores = 4\nmemory = "8GB"', lines)
    scripts = cli("submit", "job.toml", "--dry-run", "--json").json["scripts"]
    (script,) = (text for name, text in scripts.items() if name.endswith(".sh"))
    subprocess.run(["bash", "-n"], input=script, text=True, check=True)
    text = "".join(scripts.values())
    assert all(words in text for words in wanted), text
    assert not re.search(r"-n 1\n|hosts=1|cpus-per-task", text)


@pytest.mark.parametrize(
    ("kind", "lines", "words"),
    [
        ("slurm", "nodes = 2\njobs = 2", "leave out `jobs`"),
        ("slurm", 'launcher = "mpirun"', "needs `nodes`"),
        ("slurm", 'nodes = 2\nlauncher = " "', "a command on one line"),
        (
            "slurm",
            'nodes = 2\n[[maximize]]\nrecipe = "high_excess(5)"\ntime = "1h"',
            "never finish",
        ),
        ("pbs", "nodes = 2", 'launcher = "mpirun"'),
        ("sge", 'nodes = 2\nlauncher = "mpirun"', '"-pe mpi 2"'),
        ("local", "nodes = 2", "needs a batch scheduler"),
    ],
)
def test_nodes_that_cannot_work_are_refused(kind, lines, words):
    assert words in cli("submit", job(kind, lines), "--dry-run", status=2).err


def test_any_directive_of_ours_can_be_left_out():
    with dask.config.set({"jobqueue.slurm.job-directives-skip": ["--mem", "--no-kill"]}):
        (header,) = directives("slurm", "nodes = 2")
    assert "--nodes=2" in header
    assert not re.search("--mem|--no-kill", header)


@pytest.mark.parametrize("limit", ["0", "UNLIMITED"])
def test_a_directive_may_lift_the_time_limit(limit):
    for header in directives("slurm", f'directives = ["--time={limit}"]'):
        assert f"--time={limit}" in header


@pytest.mark.parametrize(
    ("kind", "given", "drivers"),
    [
        ("slurm", "--mem=300", "--mem=954"),
        ("slurm", "--mem-per-cpu=300M", "--mem-per-cpu=954"),
        ("pbs", "-l select=1:mem=300mb:model=bro", "select=1:mem=1000000000:model=bro"),
        ("lsf", "-M 300", "-M 1000000"),
        ("htcondor", "request_memory = 300 MB", "request_memory = 954"),
    ],
)
def test_a_small_memory_is_raised_for_the_driver_in_its_own_form(kind, given, drivers):
    driver, worker = directives(kind, f'directives = ["{given}"]')
    assert given in worker
    assert given not in driver
    assert drivers in driver
