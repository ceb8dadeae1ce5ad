"""The log, the time-outs, and saying what a run is waiting for."""

import contextlib
import logging
import queue
import socket
import threading

import numpy as np
import pytest
from helpers import cli, finish, spawn

import distrib
from distrib._base.waits import Watch, waiting_for
from distrib._formats.arrays import NpyFile


def test_a_watch_names_the_innermost_long_wait_and_then_its_end(monkeypatch):
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "0.1")
    reports = queue.SimpleQueue()

    def reported(wanted):
        return any(wanted(reports.get(timeout=60)) for _ in range(20))

    with contextlib.closing(Watch(reports.put)):
        with waiting_for("the workers"):
            assert reports.get(timeout=60).endswith(": waiting for the workers.")
            with waiting_for("sbatch"):
                assert reported(lambda text: text.endswith("waiting for sbatch."))
        assert reported(lambda text: text is None)


def test_a_read_that_hangs_is_named(monkeypatch, caplog):
    monkeypatch.setenv("DISTRIB_TIMEOUT_STALL", "0.1")
    np.save("h.npy", np.asarray(distrib.paley1(3)))
    said, fill = threading.Event(), NpyFile.fill

    def hang(*arguments):
        assert said.wait(60)
        fill(*arguments)

    def notice(record):
        text = record.getMessage()
        if f"waiting for this process on {socket.gethostname()}" in text and "h.npy" in text:
            said.set()
        return True

    monkeypatch.setattr(NpyFile, "fill", hang)
    monkeypatch.setattr(caplog.handler, "filters", [notice])
    with caplog.at_level(logging.INFO, "distrib"):
        assert distrib.check("h.npy").ok
    assert said.is_set()


def test_verbose_prints_our_log_and_no_other():
    lines = finish(spawn("check", "paley1(3)", "--workers", 1, "-v")).err.splitlines()
    assert any("Stage 'sums' starts" in line for line in lines)
    assert not any("distributed" in line for line in lines)
    assert "Stage" not in cli("check", "paley1(3)").err


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [("STAL", "5", "DISTRIB_TIMEOUT_STALL?"), ("S3", "soon", "'soon'"), ("LEASE", "0", "positive")],
)
def test_a_bad_time_out_is_refused_by_name(monkeypatch, name, value, words):
    monkeypatch.setenv(f"DISTRIB_TIMEOUT_{name}", value)
    assert words in cli("check", "paley1(3)", status=2).err


def test_a_time_out_may_be_as_good_as_endless(monkeypatch):
    for name in ("STALL", "LEASE"):
        monkeypatch.setenv(f"DISTRIB_TIMEOUT_{name}", "1e12")
    finish(spawn("build", "paley1(3)", "s"))
