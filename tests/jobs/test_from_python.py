"""Planning, running and submitting jobs from Python."""

from pathlib import Path

import numpy as np
import pytest
from helpers import cli, snapshot

import distrib
from distrib._jobs import source

TOML = """
[[matrix]]
recipe = "regular(p, k)"
sweep = { p = [3, 5], k = [0, 1] }
store = "regular-{p}-{k}.zarr"
"""
SWEEP = {"p": np.array([3, 5]), "k": range(2)}
DICT = {
    "matrix": [{"recipe": "regular(p, k)", "sweep": SWEEP, "store": Path("regular-{p}-{k}.zarr")}]
}


@pytest.mark.parametrize("job", ["job.toml", Path("job.toml"), DICT], ids=["text", "path", "dict"])
def test_a_job_is_planned_and_run(job):
    Path("job.toml").write_text(TOML)
    assert distrib.plan(job) == cli("plan", "job.toml", "--json").objects
    assert list(snapshot(".")) == ["job.toml"]
    results = distrib.run(job)
    assert [(x["order"], x["ok"]) for x in results] == [(n, True) for n in (10, 90, 26, 650)]
    assert distrib.open("regular-5-1.zarr").report == results[-1]


def test_a_matrix_is_planned():
    expected = cli("plan", "regular(3, 2)", "s", "--exact", "--workers", 3, "--json").objects
    assert distrib.plan(distrib.regular(3, 2), Path("s"), exact=True, workers=3) == expected


def test_a_wrong_matrix_is_a_result_and_no_error():
    (result,) = distrib.run({"matrix": [{"recipe": "skew_core(paley1(7))", "store": None}]})
    assert (result["ok"], result["witness"]["rows"]) == (False, [0, 1])


@pytest.mark.parametrize(
    ("job", "message"),
    [
        ({}, "it needs"),
        ({"matrix": [{"recipee": "paley1(3)"}]}, "Did you mean recipe?"),
        ({"matrix": [{"recipe": distrib.paley1(3)}]}, "Give a matrix as its recipe"),
        ({"matrix": [{"recipe": "paley1(q)", "sweep": {"q": range(10**30)}}]}, "10,000 matrices"),
        ({"determinant": [{"order": 8}]}, "a multiple of 4"),
        ({"determinant": [{"order": "n"}]}, "parameter of the sweep"),
        ({"determinant": [{"order": 5.0}]}, "whole number"),
        ({"determinant": [{"order": 5, "sweep": {"n": [5]}}]}, "does not use"),
        (7, "a path or a dict"),
    ],
)
def test_a_bad_job_is_refused(job, message):
    with pytest.raises(distrib.InputError, match=message):
        distrib.run(job)
    assert not snapshot(".")


def test_a_job_searches_for_determinants():
    Path("job.toml").write_text(
        '[[determinant]]\norder = "n"\nsweep.n = [5, 13]\nseed = 1\noutput = "d{n}.npy"'
    )
    assert [x["order"] for x in distrib.plan("job.toml")] == [5, 13]
    results = distrib.run("job.toml")
    assert [(x["task"], x["determinant"], x["ok"]) for x in results] == [
        ("determinant", 48, True),
        ("determinant", 14929920, True),
    ]
    assert round(np.linalg.det(np.load("d13.npy"))) == 14929920
    assert "2^12 · 3^5 · 15" in cli("run", "job.toml", "--overwrite").out


def test_what_has_not_been_submitted_has_no_status():
    job = {**DICT, "cluster": {"kind": "slurm"}}
    assert all("#SBATCH" in x for x in distrib.submit(job, dry_run=True)["scripts"].values())
    for command in distrib.status, distrib.cancel:
        with pytest.raises(distrib.InputError, match="has not been submitted"):
            command(job)
    assert not snapshot(".")


def test_equal_dicts_are_one_job():
    table = {"recipe": "regular(p, k)", "sweep": {"p": [1, 3], "k": [0, 1]}}
    job = {"matrix": [table], "cluster": {"kind": "slurm"}}
    reordered = {"cluster": job["cluster"], "matrix": [dict(reversed(table.items()))]}
    assert source.name_of(job) == source.name_of(reordered)
    assert [each["order"] for each in distrib.plan({"matrix": [table]})] == [2, 2, 10, 90]


def test_a_plan_refuses_an_output_of_no_format_and_accepts_one_that_exists():
    Path("best.csv").write_text("1")
    assert distrib.plan({"maximize": [{"recipe": "paley1(7)", "output": "best.csv"}]})
    with pytest.raises(distrib.InputError, match="names no format"):
        distrib.plan({"maximize": [{"recipe": "paley1(7)", "output": "best.bad"}]})
