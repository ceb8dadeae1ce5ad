"""Job files, and their plans and runs."""

import sys
from pathlib import Path

import pytest
from helpers import ROOT, cli, snapshot

import distrib
from distrib._clusters import local
from distrib._jobs import jobfile
from distrib._searches import maximize

SWEEP = """
[[matrix]]
recipe = "regular(p, k)"
sweep = { p = [3, 5], k = [0, 1] }
store = "results/regular-{p}-{k}.zarr"
"""


def job(text):
    Path("job.toml").write_text(text)
    return "job.toml"


def test_a_sweep_saves_its_sums_and_reports(monkeypatch):
    monkeypatch.setattr(local.Local, "__init__", None)  # a small job starts no cluster
    reports = cli("run", job(SWEEP), "--json").objects
    assert [report["order"] for report in reports] == [10, 90, 26, 650]
    stored = distrib.open("results/regular-5-1.zarr")
    assert stored.report == reports[-1]
    assert set(stored.row_sums) == set(stored.column_sums) == {25 - 5j}
    assert "4 of 4 matrices" in cli("run", "job.toml").out


def test_a_failing_matrix_does_not_stop_the_others():
    distrib.build("paley1(7)", "broken")
    Path("broken/matrix/c/0/0").write_bytes(b"")
    tables = [
        f"[[matrix]]\nrecipe = '{recipe}'\n"
        for recipe in ("skew_core(paley1(7))", "paley1(3)", 'file("broken")')
    ]
    assert "rows 0 and 1" in cli("run", job("".join(tables[:2])), status=1).out
    reports = cli("run", job("".join(tables[::-1])), "--json", status=3).objects
    assert [report["ok"] for report in reports] == [False, True, False]
    assert "is empty" in reports[0]["error"]


SEARCHES = """
[[maximize]]
recipe = "paley1(q)"
sweep = { q = [11, 19] }
exact = true
output = "best-{q}.txt"

[[switch]]
recipe = "paley2(5)"
row_sums = "4, 2"
time = "0.1s"

[[classify]]
targets = ["regular_double(p)", "skew_biregular(p)"]
sweep = { p = [1, 3] }
"""


def test_a_job_asks_for_the_other_commands():
    assert len(cli("plan", job(SEARCHES), "--json").objects) == 5
    assert "maximize" in cli("plan", "job.toml").out
    found = cli("run", "job.toml", "--json", status=1).objects
    assert [(x["task"], x["step"], x["ok"]) for x in found[3:]] == [
        ("classify", 2, True),
        ("switch", 3, False),
        ("maximize", 4, True),
        ("maximize", 5, True),
    ]
    assert [x["class"] for x in found[2:4]] == [1, 2]
    assert (found[-1]["maximum_excess"], found[-1]["proof"]) == (80, "exhaustive")
    assert distrib.check("best-19.txt").excess == 80
    assert "--overwrite" in cli("run", "job.toml", status=2).err
    out = cli("run", "job.toml", "--overwrite", status=1).out
    assert all(words in out for words in ("in 2 classes", "one may still exist", "by search"))


def test_a_job_keeps_its_finished_searches_until_it_is_finished(monkeypatch):
    job('[[maximize]]\nrecipe = "paley1(q)"\nsweep.q = [3, 7, 11]\noutput = "best-{q}.txt"')
    search = maximize.maximize

    def fails_at_12(matrix, *arguments, **options):
        if matrix.order == 12:
            raise distrib.IncompleteError("The workers are gone.")
        return search(matrix, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(maximize, "maximize", fails_at_12)
        first = cli("run", "job.toml", "--json", status=3).objects
    Path("best-3.txt").write_text("++\n+-")
    assert "best-3.txt exists" in cli("run", "job.toml", status=2).err
    Path("best-3.txt").unlink()
    second = cli("run", "job.toml", "--json").objects
    assert [x == y for x, y in zip(first, second, strict=True)] == [False, True, False]
    assert [distrib.check(f"best-{q}.txt").excess for q in (3, 7, 11)] == [8, 20, 36]
    assert not list(Path("checkpoints").iterdir())


def test_without_the_extra_a_job_does_all_but_classify(monkeypatch):
    monkeypatch.setitem(sys.modules, "igraph", None)
    assert "will fail without the extra" in cli("plan", job(SEARCHES)).err
    out = cli("run", "job.toml", status=3).out
    assert out.count("NOT FINISHED: classify") == 2
    assert "pip install '.[symmetry]'" in out
    assert distrib.check("best-11.txt").excess == 36


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_job_files_from_windows(encoding):
    Path("job.toml").write_bytes(("# größer" + SWEEP).replace("\n", "\r\n").encode(encoding))
    assert len(jobfile.load("job.toml").steps) == 4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[matrix]]\nrecipe = "regular(15, 1)"', "[[matrix]] 2: regular(15, 1): p = 15"),
        ('[[matrix]]\nrecipee = "paley1(3)"', "unknown key recipee. Did you mean recipe?"),
        ('[[matrices]]\nrecipe = "paley1(3)"', "Did you mean matrix?"),
        (
            '[[matrix]]\nrecipe = "paley1(3)"\nexact = "yes"',
            "exact: Input should be a valid boolean",
        ),
        ('[[matrix]]\nrecipe = "paley1(q)"', "q has no value"),
        ('[[matrix]]\nrecipe = "paley1(3)"\nsweep = { q = [3] }', "does not use"),
        ('[[matrix]]\nrecipe = "paley1(q)"\nsweep = { q = [] }', "at least 1 item"),
        ('[[matrix]]\nrecipe = "paley1(q)"\nsweep = { q = [3, 7] }\nstore = "s"', "Two matrices"),
        ('[[matrix]]\nrecipe = "paley1(3)"\nstore = "{q.__class__}"', "not a parameter"),
        ('[[matrix]]\nrecipe = "paley1(3)"\nstore = "results"', "inside the store"),
        ('[[matrix]]\nrecipe = "paley1(3)"\nstore = "."', "inside the store"),
        ('[[matrix]]\nrecipe = "regular(3, 15)"', "too many to visit"),
        ('[[matrix]]\nrecipe = "regular(3, 7)"\nstore = "huge"\nshare = false', "would fit"),
        (
            f'[[matrix]]\nrecipe = "regular(p, k)"\nsweep = {{ p = {[3] * 999}, k = {[1] * 999} }}',
            "10,000 matrices",
        ),
        ("[[matrix]\n", "line 7"),
        ('[[maximize]]\nrecipe = "paley1(3)"\ntme = "1s"', "[[maximize]] 1: unknown key tme. Did"),
        ('[[maximize]]\nrecipe = "paley1(3)"\ntime = 5', 'as in time = "5"'),
        ('[maximize]\nrecipe = "paley1(3)"', "write each as a [[maximize]] table"),
        ('[[maximize]]\nrecipe = "high_excess(5)"\nexact = true', "exhaustive search of order"),
        ('[[maximize]]\nrecipe = "paley1(3)"\noutput = "x.toml"', "names no format"),
        ('[[maximize]]\nrecipe = "paley1(q)"\nsweep.q = [3, 7]\noutput = "x.txt"', "Two matrices"),
        ('[[switch]]\nrecipe = "paley1(3)"', "the key row_sums is missing"),
        ('[[switch]]\nrecipe = "paley1(3)"\nrow_sums = "1"', "wrong parity"),
        ('[[classify]]\ntargets = ["regular(3, 4)"]', "4-profile would take"),
        ('[[classify]]\ntargets = ["missing.txt"]', "[[classify]] 1: There is no file"),
        ('[cluster]\nkind = "slurn"', "'slurm'"),
        ('[cluster]\nkind = "slurm"\nwalltme = "1"', "Did you mean walltime?"),
        ('[cluster]\nkind = "slurm"\nwalltime = "30"', "not a walltime"),
        ('[cluster]\nkind = "slurm"\nqueue = "a\\nrm x"', "queue"),
        ('[cluster]\nkind = "local"\nmemory = "10MB"', "would fit with --memory"),
    ],
    ids=lambda value: value[-20:],
)
def test_the_whole_file_is_validated_before_any_work(text, words):
    result = cli("run", job(f"{SWEEP}\n{text}"), status=2)
    assert words in result.err
    assert list(snapshot(".")) == ["job.toml"]


@pytest.mark.parametrize("path", sorted((ROOT / "jobs").glob("*.toml")), ids=lambda path: path.name)
def test_shipped_jobs_are_valid(path):
    assert jobfile.load(str(path)).steps


def test_plan_predicts_a_store_and_writes_nothing():
    plan = cli("plan", "regular(3, 3)", "s", "--json").json
    assert not snapshot(".")
    distrib.build("regular(3, 3)", "s")
    files = snapshot("s")
    assert plan["files"] == len(files)
    assert 0.8 < plan["disk_bytes"] / sum(map(len, files.values())) < 1.25
    assert len(cli("plan", job(SWEEP), "--json").objects) == 4


def test_a_job_may_not_read_a_store_that_it_builds():
    distrib.build("paley1(3)", "s")
    job("[[matrix]]\nrecipe = 'paley1(7)'\nstore = 's'\n[[matrix]]\nrecipe = 'conj(file(\"s\"))'")
    assert "both builds s and reads it" in cli("run", "job.toml", "--overwrite", status=2).err


def test_tasks_must_fit_the_life_of_a_worker():
    cluster = '[cluster]\nkind = "slurm"\nwalltime = "00:05:00"'
    recipe = "kron(sylvester(1), half_paley(2097143), sylvester(1))"
    job(f'[[matrix]]\nrecipe = "{recipe}"\nexact = true\n{cluster}')
    assert "It would fit a walltime" in cli("submit", "job.toml", "--dry-run", status=2).err
