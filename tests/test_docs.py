"""The examples in the docs and the docstrings, and the installed package."""

import doctest
import importlib
import inspect
import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, cli

import distrib

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def steady(text):
    """Output without what changes from run to run, or from machine to machine."""
    text = re.sub(r"seed \d+|\b[\d.,]+ (m?s|min|h|[kMGT]B|bits|entries a byte)\b|─+", "", text)
    text = re.sub(
        r"(?m)^(v|symmetry|from|method|rows|columns|(row|column) (signs|units))  .*", "", text
    )
    return text.split()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_examples_of_a_page(page):
    """Blocks marked `console` or `pycon` run, in order; `toml` ones are planned."""
    shutil.copytree(ROOT / "docs/examples", "docs/examples")
    names = {}
    for kind, block in re.findall(
        r"```(console|pycon|toml)\n(.*?)```", page.read_text(), re.DOTALL
    ):
        if kind == "pycon":
            test = doctest.DocTestParser().get_doctest(block, names, page.name, None, 0)
            assert not doctest.DocTestRunner().run(test, clear_globs=False).failed
            names = test.globs
        elif kind == "toml":
            Path("job.toml").write_text(block)
            cli("plan", "job.toml")
        else:
            for command, shown in re.findall(r"\$ distrib (.*)\n((?:(?!\$ ).*\n)*)", block):
                done = cli(*shlex.split(command), status=None)
                assert steady(done.out or done.err) == steady(shown), command


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", x).replace(" ", "-") for x in headings], name


WITH_EXAMPLES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
    for path in sorted(ROOT.glob("distrib/**/*.py"))
    if "\n    >>> " in path.read_text()
]


@pytest.mark.parametrize("module", WITH_EXAMPLES)
def test_docstrings(module):
    public = {name: getattr(distrib, name) for name in distrib.__all__} | {"np": np}
    result = doctest.testmod(importlib.import_module(module), extraglobs=public)
    assert result.attempted or module.endswith(("status", "cancel"))  # those need a scheduler
    assert not result.failed


def sections(value):
    """The sections of a NumPy-style docstring, by their titles."""
    _, *parts = re.split(r"(?m)^(\w[\w ]*)\n-{3,}\n", inspect.cleandoc(value.__doc__ or ""))
    return dict(zip(parts[::2], parts[1::2], strict=True))


def unlisted_parameters(value):
    """The public parameters that a docstring leaves out. A class may list them as attributes."""
    found = sections(value)
    text = found.get("Parameters", "") + found.get("Other Parameters", "")
    if inspect.isclass(value):
        text += found.get("Attributes", "")
        value = value.__init__
    if not inspect.isfunction(value):  # an exception's constructor is Python's own
        return []
    listed = re.findall(r"\w+", " ".join(re.findall(r"(?m)^[^\s:][^:\n]*", text)))
    names = [name for name in inspect.signature(value).parameters if not name.startswith("_")]
    return [name for name in names if name not in {"self", *listed}]


@pytest.mark.parametrize("name", [name for name in distrib.__all__ if name != "__version__"])
def test_a_public_name_has_an_example_and_lists_its_parameters(name):
    value = getattr(distrib, name)
    assert ">>> " in sections(value).get("Examples", "")
    assert not unlisted_parameters(value)


@pytest.mark.parametrize("kind", [distrib.Matrix, distrib.Sum])
def test_a_public_method_lists_its_parameters(kind):
    for name, member in vars(kind).items():
        if inspect.isfunction(member) and not name.startswith("_"):
            assert "Returns" in sections(member), name
            assert not unlisted_parameters(member), name


def test_the_wheel_runs_a_job_outside_the_checkout():
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", ROOT], check=True)
    subprocess.run(
        [*pip, "install", "--no-deps", "--no-index", "--target", "site", *Path().glob("*.whl")],
        check=True,
    )
    Path("job.toml").write_text('[[matrix]]\nrecipe = "appendix(26)"\nstore = "s"')
    environment = {**os.environ, "PYTHONPATH": os.path.abspath("site")}
    subprocess.run(["site/bin/distrib", "run", "job.toml"], env=environment, check=True)
    assert distrib.open("s").report["ok"]
    where = [sys.executable, "-c", "import distrib; print(distrib.__file__)"]
    assert b"/site/" in subprocess.check_output(where, env=environment)


def test_each_message_in_troubleshooting_is_one_that_distrib_gives():
    page = (ROOT / "docs/troubleshooting.md").read_text()
    source = " ".join(path.read_text() for path in (ROOT / "distrib").rglob("*.py"))
    joined = re.sub(r'"\s+f?"', "", source)  # a message may be written in several strings
    firsts = [line.split("|")[1] for line in page.splitlines() if line.startswith("| `")]
    quoted = [x for cell in firsts if "the shell" not in cell for x in re.findall("`(.*?)`", cell)]
    assert len(quoted) > 30
    assert [words for words in quoted if words not in joined] == ["read with"]  # has a name inside


def test_the_citation_names_this_version():
    version = distrib.__version__.removesuffix(".dev0")
    assert f"\nversion: {version}\n" in (ROOT / "CITATION.cff").read_text()
