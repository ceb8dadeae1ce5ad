"""A new installation: small work compiles nothing, and larger work says that it compiles."""

import sys
from pathlib import Path

import pytest
from helpers import finish, spawn

from distrib._base.compiling import NOTICE

SMALL_WORK = """
import distrib, numpy as np
assert distrib.check(distrib.build("regular(3, 2)", "s"), exact=True).ok
assert distrib.check("hadamard(668)", exact=True).ok
assert distrib.check("cod4(9)", exact=True).ok
assert not distrib.check("skew_core(paley1(7))").ok
assert distrib.maximize("paley1(19)", exact=True).proved
distrib.classify(["skew_regular(7)", "appendix(50)"])
distrib.export("hadamard(12)", "h.csv")
assert distrib.check("h.csv").ok
distrib.regular(3, 15)[10**15, :4]
distrib.hadamard(13696).transform(np.ones((3, 13696), np.float32), normalize=True)
"""


@pytest.fixture(autouse=True)
def _empty_cache(monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(Path("cache").absolute()))


def test_small_work_compiles_nothing():
    assert finish(spawn("-c", SMALL_WORK, command=[sys.executable])).err == ""
    assert not list(Path().rglob("*.nbi"))


@pytest.mark.parametrize("where", [(), ("--workers", 2)], ids=["here", "on workers"])
def test_larger_work_says_once_that_it_compiles(where):
    first, second = (finish(spawn("check", "paley1(2099)", *where)).err for _ in range(2))
    assert (first.count(NOTICE), second.count(NOTICE)) == (1, 0)


def test_the_digits_of_a_large_field_are_not_small_work():
    program = "from distrib._matrices.fields import Field; Field(3**12).powers()"
    finish(spawn("-c", program, command=[sys.executable]))
    assert list(Path().rglob("fields.powers*.nbi"))


def test_with_numba_disabled_the_command_works_and_the_library_says_why_not(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    finish(spawn("check", "regular(3, 3)", "--workers", 1))
    script = (
        "import distrib\n"
        "assert distrib.check('paley1(11)').ok\n"
        "try:\n"
        "    distrib.check('regular(3, 3)')\n"
        "except distrib.InputError as error:\n"
        "    print(error)"
    )
    assert "NUMBA_DISABLE_JIT" in finish(spawn(script, command=[sys.executable, "-c"])).out
