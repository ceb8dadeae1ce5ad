"""Ranges, parts of a job, and its results as a table."""

import csv
from pathlib import Path

import pytest
from helpers import cli

import distrib
from distrib._engine.progress import Progress
from distrib._jobs import jobfile
from distrib._jobs.record import Origin, Record
from distrib._jobs.recorder import Recorder

RANGE = '[[matrix]]\nrecipe = "regular(p, k)"\nsweep = { p = "3..9", k = [0] }\n'


def run(text, *options, status=0):
    Path("job.toml").write_text(text)
    return cli("run", "job.toml", *options, status=status)


def test_a_range_passes_over_values_without_a_matrix():
    done = run(RANGE, "--json")
    assert [each["parameters"] for each in done.objects] == [{"p": p, "k": 0} for p in (3, 5, 7, 9)]
    assert "has no matrix for (p, k) = (4, 0), (6, 0), (8, 0)." in done.err
    job = {"determinant": [{"order": "n", "sweep": {"n": "4..13"}}]}
    assert len(distrib.plan(job)) == 3


@pytest.mark.parametrize(
    ("recipe", "sweep", "message"),
    [
        ("regular(p, k)", 'p = "3..9", k = [0, -1]', "k = -1 is negative"),
        ("regular(p, 0)", 'p = "14..16"', "No value of the range gives a matrix"),
        ("regular(p, 0)", "p = [3, 4]", "4 is not an odd prime power"),
        ("regular(p, 0.5)", 'p = "3..9"', "whole number"),
        ('file(\\"h{p}.csv\\")', 'p = "3..9"', "no file or store named h3.csv"),
        ("regular(p, 0)", 'p = "9..3"', "is empty"),
        ("regular(p, 0)", 'p = "3-9"', 'a range such as "3..99"'),
        ("regular(p, 0)", 'p = "1..99999999999"', "10,000 matrices"),
    ],
)
def test_what_a_range_does_not_pass_over(recipe, sweep, message):
    assert message in run(f'[[matrix]]\nrecipe = "{recipe}"\nsweep = {{ {sweep} }}', status=2).err


def test_the_parts_of_a_job_make_the_whole():
    parts = [run(RANGE, "--json", "--part", f"{k}/5").objects for k in range(1, 6)]
    assert [[each["order"] for each in part] for part in parts] == [[10], [26], [50], [82], []]
    assert "2 of 2 matrices" in run(RANGE, "--part", "2/2").out
    for part in ("0/2", "3/2", "half"):
        assert "names no part" in run(RANGE, "--part", part, status=2).err


def test_a_table_has_a_row_for_each_result():
    run(RANGE, "--table", "t.csv")
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert [(row["p"], row["order"], row["ok"]) for row in rows[:2]] == [
        ("3", "10", "yes"),
        ("5", "26", "yes"),
    ]
    assert rows[0]["row_sums"] == "1 - 3i (×10)"
    assert "t.csv exists" in run(RANGE, "--table", "t.csv", status=2).err
    assert "End it in .csv or .tex" in run(RANGE, "--table", "t.xlsx", status=2).err


def test_text_in_a_table_stays_text():
    name = "=a_b%\\input{x}.csv"
    distrib.export("paley1(3)", name)
    job = {"matrix": [{"recipe": "file(name)", "sweep": {"name": [name]}}]}
    distrib.run(job, table="t.csv")
    distrib.run(job, table="t.tex")
    assert Path("t.csv").read_text().splitlines()[1].startswith(f"'{name},")
    assert r"=a\_b\%\textbackslash{}input\{x\}.csv &" in Path("t.tex").read_text()


def test_status_counts_against_the_whole_job_and_writes_a_table():
    first, *_ = run(RANGE, "--json").objects
    record = Record.of("job.toml")
    record.folder.mkdir(parents=True)
    record.begin(Origin("job.toml", "logs", "slurm"), RANGE)
    recorder = Recorder(record, Progress(), jobfile.load("job.toml").totals)

    def stop_after_one():
        with recorder.kept():
            recorder.expect_results(0)
            recorder.add(first)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stop_after_one()
    assert "1 of 4 matrices" in cli("status", "--table", "t.csv").out
    (row,) = csv.DictReader(Path("t.csv").read_text().splitlines())
    assert (row["p"], row["order"]) == ("3", "10")
