"""What a function must declare to become a word of the recipe language."""

import inspect
import re
import subprocess
import sys

import pytest
from helpers import cli

import distrib
from distrib._families import WORDS
from distrib._recipes import registry, requirements, term


def test_arguments_are_read_by_their_types_however_those_are_spelt(monkeypatch):
    monkeypatch.setattr(registry, "WORDS", {})

    @registry.Heading("trials", place=9).recipe(order="n", claims="", example="")
    def trial(x: term.Term, row: "requirements.Row", k: int) -> term.Term:
        return x

    one = WORDS["identity"].function(1)
    assert trial(one, [1, 0], 2).call == 'trial(identity(1), "+0", 2)'
    assert registry.WORDS["trial"].usage == "trial(X, row, k)"
    with pytest.raises(distrib.InputError, match="k must be a whole number"):
        trial(one, "+", 2.5)


def test_the_list_shows_every_word_under_its_heading():
    sections = cli("list").out.split("\n\n")[:-1]
    headings = [re.split(r"\s\s+", section.strip())[0] for section in sections]
    assert headings == [
        "by order",
        "the paper's",
        "classical",
        "the catalogue",
        "regular",
        "largest excess",
        "your own rows",
        "operations",
    ]
    for word in WORDS.values():
        assert word.usage in sections[headings.index(word.heading.text)]


def test_a_public_recipe_shows_matrices_in_its_signature():
    assert inspect.signature(distrib.recurse).parameters["x"].annotation == "Matrix"


def test_importing_the_package_loads_no_recipe():
    code = "import sys, distrib; distrib.__version__; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
