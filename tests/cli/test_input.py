"""Bad options, crashes, and the time to start."""

import subprocess
import sys
from pathlib import Path

import pytest
from helpers import cli, finish, snapshot, spawn


@pytest.mark.parametrize(
    "arguments",
    [
        "build paley1(3) s --chunk 0",
        "build paley1(3) s --workers 0",
        "build paley1(3) s --memory lots",
        "build regular(3,4) s --chunk 1",
        "check paley1(3) --seed -1",
        "check paley1(3) --pick 1",
        "check . --entries bianry",
        "check .",
        "run absent.toml",
        "find 0",
        "find 1000000000000000",
        "show paley1(3) --rows 9:12",
        "show paley1(3) --rows x",
        "show regular(3,9) --rows : --columns :",
        "plot paley1(3) p.jpg",
        "export paley1(3) x.doc",
        "export cod(3,0) x.npy",
        "export regular(3,9) x.csv",
        "export skew_regular(3) x --format signs",
        "maximize cod(3,0)",
        "maximize skew_regular(3) --exact",
        "maximize paley1(3) --time never",
        "maximize paley1(3) --output x.doc",
        "status",
        "cancel job.toml",
    ],
)
def test_bad_options(arguments):
    assert cli(*arguments.split(), status=2).err.startswith("error: ")
    assert not snapshot(".")


def test_a_crash_does_not_pass_for_a_verdict(monkeypatch):
    from typer.testing import CliRunner

    from distrib._cli import app

    monkeypatch.setattr("distrib._compute.check.one_pass.measure", lambda *_: 1 / 0)
    assert CliRunner().invoke(app, ["check", "paley1(3)"]).exit_code == 3


@pytest.mark.parametrize(
    ("arguments", "unused"),
    [
        (["--help"], "numpy"),
        (["maximize", "--help"], "numpy"),
        (["run", "--help"], "numpy"),
        (["check", "regular(15, 1)"], "numba"),
        (["info", "skew_regular(1009)"], "numba"),
        (["check", "paley1(3)"], "distributed"),
        (["check", "paley1(3)"], "distrib._formats.text"),
    ],
)
def test_quick_commands_leave_slow_imports_alone(arguments, unused):
    command = [sys.executable, "-X", "importtime", "-m", "distrib", *arguments]
    imported = {
        line.split("|")[-1].strip()
        for line in subprocess.run(
            command, capture_output=True, text=True, check=False
        ).stderr.splitlines()
    }
    assert "typer" in imported
    assert not imported & {unused, "galois", "zarr"}


@pytest.mark.parametrize("command", ["check", "build paley1(3)", "find", "export paley1(3)"])
def test_a_missing_argument_is_named(command):
    """Older releases of Typer let it through, beside a newer Click."""
    assert "Missing argument" in cli(*command.split(), status=2).err


@pytest.mark.parametrize("moment", ["start", "export"])
def test_ctrl_c_promises_no_resume_where_there_is_none(moment):
    """The signal is sent from inside: by an import, or by the first write."""
    script = f"""
import os, signal, sys
def interrupt(event, arguments):
    name = str(arguments[0]) if event in ("import", "open") else ""
    if name == "typer" if {moment == "start"} else event == "open" and "h.csv" in name:
        os.kill(os.getpid(), signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
from distrib.__main__ import main
main()
"""
    process = spawn("export", "sylvester(9)", "h.csv", command=[sys.executable, "-c", script])
    assert finish(process, 3).err == "Interrupted.\n"
    assert not Path("h.csv").exists()
