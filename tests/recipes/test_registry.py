"""What a function must declare to become part of the recipe language."""

import inspect
import pickle
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import ROOT, cli

import distrib
from distrib._families import RECIPES
from distrib._recipes import registry, requirements, term, tree


def test_arguments_are_read_by_their_types_however_those_are_spelt(monkeypatch):
    monkeypatch.setattr(registry, "RECIPES", {})

    @registry.Heading("trials", place=9).recipe(order="n", claims="", example="")
    def trial(x: term.Term, row: "requirements.Row", k: int) -> term.Term:
        return x

    one = RECIPES["identity"].function(1)
    assert trial(one, [1, 0], 2).call == 'trial(identity(1), "+0", 2)'
    assert registry.RECIPES["trial"].usage == "trial(X, row, k)"
    with pytest.raises(distrib.InputError, match="k must be a whole number"):
        trial(one, "+", 2.5)


def test_the_list_shows_every_function_under_its_heading():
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
        "your own constructions",
    ]
    for each in RECIPES.values():
        assert each.usage in sections[headings.index(each.heading.text)]


def test_a_public_recipe_shows_matrices_in_its_signature():
    assert inspect.signature(distrib.recurse).parameters["x"].annotation == "Matrix"


def test_importing_the_package_loads_no_recipe():
    code = "import sys, distrib; distrib.__version__; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", RECIPES)
def test_the_example_of_each_function_is_as_it_claims(name):
    matrix = distrib.open(RECIPES[name].example)
    assert getattr(distrib, name).__name__ == name
    assert distrib.open(matrix.recipe)._term.tree == matrix._term.tree == tree.read(matrix.recipe)
    report = distrib.check(pickle.loads(pickle.dumps(matrix)), exact=True)
    assert not report.false_claims
    if not matrix.variables:
        x = np.asarray(matrix)
        gram = x @ x.conj().T
        assert report.orthogonal == np.array_equal(gram, gram[0, 0] * np.eye(len(x)))
        np.testing.assert_array_equal(matrix.T[1:, 1:], x.T[1:, 1:])


FAMILY = '''

@recipe(order="4^k", claims="real", example="fours(2)", members=lambda n: [(3,)] if n == 64 else [])
def fours(k: int) -> Term:
    """The k-th Kronecker power of J - 2I."""
    node = Dense([[ONE]])
    for _ in range(k):
        node = substitute(Dense(MINUS_ONE * np.eye(4)), {ONE: node})
    lines = _real_sums((2**k, 4**k))
    return Term(node, Claims({ONE: 4**k}, row_sums=lines, column_sums=lines))

import numpy as np
'''


def test_a_new_family_is_its_own_module_and_one_line():
    shutil.copytree(ROOT / "distrib", "distrib")
    with open("distrib/_families/classical.py", "a") as module:
        module.write(FAMILY)
    with open("distrib/_api/recipes.py", "a") as listed:
        listed.write("fours = _public(classical.fours)\n")
    program = "from distrib import *; print(check(fours(2)).ok, find(64)[0].recipe)"
    assert subprocess.check_output([sys.executable, "-c", program]) == b"True fours(3)\n"
    assert b"fours(k)" in subprocess.check_output([sys.executable, "-m", "distrib", "list"])
