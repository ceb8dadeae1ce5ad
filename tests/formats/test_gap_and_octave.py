"""The exports inside GAP and Octave themselves, and what those print, in the reader."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from helpers import coefficients, dense

import distrib
from distrib import _targets as targets

RECIPES = ["paley1(27)", "skew_regular(5)", "paley_conference(9)"]


def run(*command, script=None):
    if not shutil.which(command[0]):
        pytest.skip(f"{command[0]} is not installed (Debian: gap-core and octave)")
    return subprocess.run(command, input=script, capture_output=True, text=True, check=True).stdout


def assert_holds(path, recipe, count):
    found = [coefficients(distrib.Matrix(term)) for term in targets.open_all(path)]
    np.testing.assert_equal(found, [dense(recipe)] * count)


@pytest.mark.parametrize("recipe", [*RECIPES, "cod(3, 0)", "to_real(cod4(3))"])
def test_gap(recipe):
    distrib.export(recipe, "h.g")
    matrix, adjoint = distrib.open(recipe), "TransposedMat(H)"
    if not matrix.variables:
        adjoint = f"ComplexConjugate({adjoint})"
    script = f"""Read("h.g"); Print(IsDiagonalMat(H * {adjoint}), "\\n");
        Display(H); Print("\\n"); PrintArray(H); Print("\\n"); Print(H, "\\n\\n"); H;
        PrintTo("saved.g", "H := ", H, ";\\n"); QUIT;"""
    printed = run("gap", "-q", "-A", "--bare", "-x", "80", script=script)
    # GAP cannot conjugate a polynomial, and a complex design times its transpose is not diagonal.
    assert printed.startswith("false" if recipe == "cod(3, 0)" else "true"), printed
    assert "\\\n" in printed or recipe == "paley_conference(9)"
    Path("printed").write_text(printed)
    assert_holds("printed", recipe, 4)
    assert_holds("saved.g", recipe, 1)


@pytest.mark.parametrize("recipe", RECIPES)
def test_octave(recipe):
    distrib.export(recipe, "h.m")
    script = """source h.m; disp(["diagonal: ", mat2str(isdiag(H * H'))]); H
        disp(mat2str(H)); S = H / sqrt(rows(H))
        format long; S
        save -text saved.txt H; save -v7 saved.mat H; csvwrite("saved.csv", H)"""
    printed = run("octave-cli", "--quiet", "--norc", "--no-history", "--eval", script)
    assert printed.startswith("diagonal: true"), printed
    Path("printed").write_text(printed)
    assert_holds("printed", recipe, 4)
    for path in ("saved.txt", "saved.mat", "saved.csv"):
        assert_holds(path, recipe, 1)
