"""One declaration gives a command its command line, its job table and its Python function."""

import inspect
import json
import pickle
import shutil
import subprocess
import sys
import typing
from dataclasses import make_dataclass
from pathlib import Path
from typing import Annotated

import pytest
from helpers import ROOT

import distrib
from distrib._commands.base.options import Option, declared

TRACE = '''
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, ClassVar

from distrib._commands.base.command import as_function
from distrib._commands.base.options import Option
from distrib._commands.base.step import Step
from distrib._commands.base.target import OnMatrix


@dataclass
class Total:
    value: int

    def to_json(self):
        return {"trace": self.value}


@dataclass
class Trace(OnMatrix, Step[Total]):
    """Add up the diagonal."""

    name: ClassVar[str] = "trace"
    table: ClassVar[str] = "trace"

    _: KW_ONLY
    start_at: Annotated[int, Option("The first row that counts.", "N")] = 0

    def estimate(self, runner):
        from distrib._compute.estimates import Estimate, Work

        return Estimate((Work(1, 0.1),))

    def work(self, runner):
        from distrib._matrices import codes

        diagonal = codes.NUMBERS[self.term.node.whole().diagonal()]
        yield Total(int(diagonal[self.start_at :].sum().real))

    @staticmethod
    def show(data):
        print("The trace is", data["trace"])


trace = as_function(Trace)
'''


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def test_a_new_command_is_one_file_and_one_line():
    shutil.copytree(ROOT / "distrib", "distrib")
    Path("distrib/_commands/trace.py").write_text(TRACE)
    with Path("distrib/_commands/__init__.py").open("a") as listed:
        listed.write("from distrib._commands.trace import trace as trace\n")
    Path("job.toml").write_text('[[trace]]\nrecipe = "paley1(q)"\nsweep.q = [7, 11]\nstart_at = 2')

    assert "The first row that counts." in python("-m", "distrib", "trace", "--help")
    assert python("-m", "distrib", "trace", "paley1(7)", "--start-at", "3") == "The trace is 5\n"
    assert python("-m", "distrib", "run", "job.toml") == "The trace is 6\nThe trace is 10\n"
    plans = python("-m", "distrib", "plan", "job.toml", "--json").splitlines()
    assert [list(json.loads(line)["stages"]) for line in plans] == [["trace"], ["trace"]]
    program = "from distrib import *; print(trace(paley1(7), start_at=1).value, trace.__doc__)"
    assert python("-c", program).split()[:5] == ["7", "Add", "up", "the", "diagonal."]


def test_an_option_whose_type_is_text_is_not_lost():
    with pytest.raises(TypeError, match=r"Trace\.start_at is text"):
        declared(make_dataclass("Trace", [("start_at", "Annotated[int, Option('A row.')]")]))


def test_a_fraction_stays_a_number():
    (option,) = declared(make_dataclass("Part", [("size", Annotated[float, Option("A size.")])]))
    assert option.plain_type is float


def test_a_function_is_like_one_that_is_written_out():
    assert str(inspect.signature(distrib.find)) == (
        "(order: 'int', *, real: 'bool' = False, skew: 'bool' = False, regular: 'bool' = False) "
        "-> 'list[Matrix]'"
    )
    assert typing.get_type_hints(distrib.check)["return"] is distrib.Report
    assert pickle.loads(pickle.dumps(distrib.find_switch)) is distrib.find_switch
    assert distrib.check(matrix="paley1(3)").ok
    with pytest.raises(TypeError, match=r"check\(\): too many positional"):
        distrib.check("paley1(3)", True)
    with pytest.raises(TypeError, match="unexpected keyword argument 'json'"):
        distrib.check("paley1(3)", json=True)


def test_a_type_checker_sees_the_functions():
    Path("user.py").write_text(
        "import distrib\n"
        "reveal_type(distrib.maximize(distrib.paley1(3), exact=True, workers=2))\n"
        "reveal_type(distrib.build('paley1(3)', 's', chunk=2))\n"
        "reveal_type(distrib.run({'matrix': []}))\n"
        "distrib.check('s', exact='yes')\n"
        "distrib.check('s', exactly=True)\n"
        "distrib.chek\n"
        "report: distrib.Report = distrib.check(distrib.open('s'))\n"
    )
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--config-file",
        "pyproject.toml",
        Path.cwd() / "user.py",
    ]
    done = subprocess.run(command, capture_output=True, text=True, check=False, cwd=ROOT)
    said = [
        line.partition("user.py:")[2] for line in done.stdout.splitlines() if "user.py:" in line
    ]
    expected = ["Certificate", "Matrix", "dict[", "[arg-type]", "[call-arg]", "[attr-defined]"]
    assert len(said) == len(expected), done.stdout
    for number, (line, text) in enumerate(zip(said, expected, strict=True), 2):
        assert line.startswith(f"{number}:")
        assert text in line
