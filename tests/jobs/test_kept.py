"""Results that are kept until a job has finished, and small steps that run side by side."""

import contextlib
import itertools
from pathlib import Path

import numpy as np
import pytest
from helpers import cli

import distrib
from distrib._clusters.resources import Resources
from distrib._jobs import jobfile, launch, side_by_side
from distrib._jobs.commands.run import Run
from distrib._jobs.run import PlannedJob

VARYING = "seed", "seconds", "date"


def job(recipe, sweep, *lines):
    text = f"[[matrix]]\nrecipe = '{recipe}'\nsweep = {{ {sweep} }}"
    Path("job.toml").write_text("\n".join([text, *lines]))
    return "job.toml"


def stopped_after(count):
    """The first results of a run that is then interrupted."""
    with contextlib.closing(launch.results(jobfile.load("job.toml"), Resources(), None)) as results:
        return list(itertools.islice(results, count))


def reused(first, second):
    """Which results are the very same. Each new check has a fresh seed."""
    return [x == y for x, y in zip(first, second, strict=False)]


def steady(result):
    return {key: value for key, value in result.items() if key not in VARYING}


def test_finished_results_are_kept_until_the_job_has_finished():
    job("sylvester(k)", 'k = "1..8"')
    first = stopped_after(5)
    done = cli("run", "job.toml", "--json")
    assert "Keeping the results of 5 of 8 steps" in done.err
    assert done.objects[:5] == first
    assert [x["order"] for x in done.objects] == [2**k for k in range(1, 9)]
    assert not list(Path("checkpoints").iterdir())
    assert not any(reused(done.objects, distrib.run("job.toml")))


def test_no_result_is_reused_once_its_recipe_or_options_have_changed():
    job("sylvester(k)", 'k = "1..8"')
    first = stopped_after(4)
    job("negate(sylvester(k))", 'k = "1..8"')
    assert [x["excess"] for x in stopped_after(4)] != [x["excess"] for x in first]
    job("sylvester(k)", 'k = "1..8"', "exact = true")
    assert all(x["exact"] for x in stopped_after(4))
    job("sylvester(k)", 'k = "2..9"')
    assert distrib.run("job.toml")[:3] == first[1:]


@pytest.mark.parametrize("suffix", ["txt", "npy"])
def test_no_result_is_reused_once_its_file_has_changed(suffix):
    def save(k, matrix):
        (np.save if suffix == "npy" else np.savetxt)(f"h{k}.{suffix}", matrix)

    for k in range(6):
        save(k, np.asarray(distrib.paley1(7)))
    job(f'file("h{{k}}.{suffix}")', 'k = "0..5"')
    first = stopped_after(4)
    save(1, np.ones((8, 8)))
    second = distrib.run("job.toml")
    assert reused(first, second) == [True, False, True, True]
    assert [x["orthogonal"] for x in second] == [True, False, True, True, True, True]


def test_no_result_is_reused_once_its_store_has_changed():
    job("sylvester(k)", 'k = "1..6"', 'store = "out/{k}"')
    first = stopped_after(4)
    Path("out/2/matrix/c/0/0").unlink()
    assert reused(first, distrib.run("job.toml")) == [True, False, True, True]
    assert distrib.check("out/2").ok


def test_a_file_that_changes_while_the_job_runs_gets_no_kept_result():
    for k in range(3):
        np.save(f"h{k}.npy", np.asarray(distrib.paley1(7)))
    job('file("h{k}.npy")', 'k = "0..2"')
    stopped_after(2)
    results = PlannedJob(jobfile.load("job.toml"), Resources().runner()).results()
    assert next(results)["ok"]
    np.save("h1.npy", np.ones((8, 8)))
    assert "has changed" in next(results)["error"]


def test_a_spoilt_or_torn_line_is_not_believed():
    job("sylvester(k)", 'k = "1..6"')
    first = stopped_after(4)
    (path,) = Path("checkpoints").iterdir()
    path.write_text(path.read_text().replace('"order": 4,', '"order": 5,')[:-9])
    assert reused(first, stopped_after(5)) == [True, False, True, False]
    assert "5 of 6 steps" in cli("run", "job.toml").err


def test_a_batch_job_keeps_its_results_beside_the_job(monkeypatch):
    monkeypatch.delenv("DISTRIB_CHECKPOINTS")
    monkeypatch.setenv("PBS_JOBID", "12.head")
    job("sylvester(k)", 'k = "1..6"')
    first = stopped_after(2)
    assert list(Path(".distrib/checkpoints").iterdir())
    assert distrib.run("job.toml")[:2] == first


def test_workers_give_the_results_that_each_step_has_alone(monkeypatch):
    np.savetxt("wrong.txt", np.triu(np.ones((4, 4))) * 2 - 1)
    distrib.build("paley1(7)", "broken")
    Path("broken/matrix/c/0/0").write_bytes(b"")
    factors = 'X = ["paley1(3)", "skew_regular(3)", \'file("wrong.txt")\', "cod4(3)"], k = "0..3"'
    others = "[[matrix]]", "recipe = 'file(\"broken\")'", "[[matrix]]", "recipe = 'paley1(11)'"
    job("kron(sylvester(k), X)", factors, "exact = true", *others, 'store = "out/s"')
    together = cli("run", "job.toml", "--workers", 2, "--json", "-v", status=3)
    assert together.err.count("Stage 'checking' starts") == 1
    assert [path.name for path in Path("out").iterdir()] == ["s"]
    monkeypatch.setenv("DISTRIB_CHECKPOINTS", "others")
    monkeypatch.setattr(side_by_side, "FEWEST", 99)
    alone = distrib.run("job.toml")
    assert list(map(steady, together.objects)) == list(map(steady, alone))
    assert [x["ok"] for x in alone] == [True] * 8 + [False] * 4 + [True] * 4 + [False, True]


def test_results_are_kept_until_their_table_is_written():
    job("sylvester(k)", 'k = "1..6"')
    results = Run("job.toml", table="t.csv").results()
    first = list(itertools.islice(results, 6))
    Path("t.csv").touch()
    with pytest.raises(distrib.InputError, match="exists"):
        next(results)
    assert distrib.run("job.toml", table="u.csv") == first


def test_a_sweep_makes_a_common_factor_once():
    np.savetxt("h.txt", np.asarray(distrib.paley1(7)))
    steps = jobfile.load(job('randomize(file("h.txt"), s)', 's = "1..9"')).steps
    assert len({step.terms[0].sources[0] for step in steps}) == 1
