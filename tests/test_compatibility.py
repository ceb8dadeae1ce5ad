"""The two promises: released stores open, and programs written for a release keep working."""

import hashlib
import inspect
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer.main
from helpers import DATA, PROMISED, UNRELEASED, cli, coefficients, dense, shards, snapshot

import distrib
from distrib._cli import app
from distrib._clusters.settings import ClusterTable
from distrib._families import RECIPES
from distrib._jobs import tables

STORES = sorted((DATA / "format-1").glob("*.zarr"))
SHARED_STORES = sorted((DATA / "format-2").glob("*.zarr"))
DIGESTS = {
    k: x for path in DATA.glob("digests*.json") for k, x in json.loads(path.read_text()).items()
}


@pytest.mark.parametrize("original", STORES, ids=lambda path: path.stem)
def test_format_1_stores_open_whole(original):
    matrix = distrib.open(shutil.copytree(original, "s"))
    np.testing.assert_equal(
        coefficients(matrix), dense(matrix.recipe.replace('file("m.csv")', "skew_regular(1)"))
    )
    if matrix.report:
        assert len(matrix.row_sums) == len(matrix.column_sums) == matrix.report["order"]
    if "file" not in matrix.recipe:
        distrib.build(matrix.recipe, "s")  # its seals are still ours
    assert snapshot("s") == snapshot(original)
    assert distrib.check(matrix, exact=True).ok


@pytest.mark.parametrize("lost", ["matrix/c/1/2", "matrix/zarr.json", "zarr.json"])
def test_a_store_of_release_1_2_is_repaired_in_format_1(lost):
    """A new store of this recipe would share its chunks."""
    original = DATA / "format-1" / "release-1.2.zarr"
    recipe = distrib.open(shutil.copytree(original, "s")).recipe
    Path("s", lost).unlink()
    cli("build", recipe, "s", "--chunk", 12)
    cli("build", recipe, "new", "--chunk", 12)
    assert [cli("info", x, "--json").json["format_version"] for x in ("s", "new")] == [1, 2]
    assert [x.read_bytes() for x in shards("s")] == [x.read_bytes() for x in shards(original)]


@pytest.mark.parametrize("original", SHARED_STORES, ids=lambda x: x.stem)
def test_format_2_stores_open_whole(original):
    matrix = distrib.open(shutil.copytree(original, "s"))
    np.testing.assert_equal(coefficients(matrix), dense(matrix.recipe))
    assert matrix.report["ok"]
    distrib.build(matrix.recipe, "s")  # its seals are still ours
    assert snapshot("s") == snapshot(original)


def test_pickles_of_release_1_2_load():
    loaded = pickle.loads((DATA / "release-1.2.pickle").read_bytes())
    *of_recipes, of_array = loaded["matrices"]
    np.testing.assert_array_equal(of_array, np.kron([[1, 1], [1, -1]], distrib.paley1(3)))
    for matrix in of_recipes:
        fresh = distrib.open(matrix.recipe)
        assert matrix == fresh
        assert np.array_equal(distrib.conj(matrix).T, distrib.conj(fresh).T)
        assert distrib.check(pickle.loads(pickle.dumps(matrix))).ok
        if not matrix.variables:
            x = np.arange(matrix.order)
            np.testing.assert_array_equal(matrix @ x, np.asarray(fresh) @ x)
    report, certificate, switching, determinant, classified, error = loaded["results"]
    assert (report.ok, certificate.maximum_excess, switching.found) == (True, 8, True)
    assert (determinant.determinant, classified.automorphisms) == (48, 192)
    assert isinstance(error, distrib.InputError)


def digest(recipe):
    """Of the codes: all of them, or two windows of a large matrix."""
    node = distrib.open(recipe)._term.node
    side = min(node.order, 1024)
    windows = (
        node.window(0, 0, side, side),
        node.window((node.order - side) // 3, node.order - side, side, side),
    )
    return hashlib.sha256(np.concatenate(windows).tobytes()).hexdigest()


@pytest.mark.parametrize("recipe", DIGESTS)
def test_a_recipe_always_means_the_same_entries(recipe):
    assert digest(recipe) == DIGESTS[recipe]


def test_a_release_pins_every_recipe():
    assert (len(STORES), len(SHARED_STORES)) == (8, 3)
    assert set(RECIPES) - UNRELEASED <= {recipe.partition("(")[0] for recipe in DIGESTS}


def interface():
    """Every public name, argument, flag and key, as a flat set."""
    found = set()
    for name in distrib.__all__:
        found.add(name)
        if inspect.isclass(value := getattr(distrib, name)):
            members = {*vars(value), *getattr(value, "__dataclass_fields__", ())}
            found |= {f"{name}.{member}" for member in members if not member.startswith("_")}
        elif callable(value):
            found |= {f"{name}({parameter})" for parameter in inspect.signature(value).parameters}
    for name, command in typer.main.get_command(app).commands.items():
        found |= {
            f"distrib {name} {flag}"
            for parameter in command.params
            for flag in [*parameter.opts, *parameter.secondary_opts]
        }
    for table, model in [*tables.TABLES.items(), ("cluster", ClusterTable)]:
        found |= {f"[{table}] {key}" for key in model.model_fields}
    for command in [
        "build paley1(3) s",
        "check s",
        "info s",
        "plan s",
        "maximize s",
        "classify s",
        "switch s --row-sums 0,4",
        "determinant 5",
        "find 4",
        "list",
    ]:
        found |= {
            f"distrib {command.split()[0]} --json {key}"
            for key in cli(*command.split(), "--json").objects[0]
        }
    return found


def test_the_interface_only_grows_and_only_on_purpose():
    now = {line for line in interface() if line.partition("(")[0] not in UNRELEASED}
    assert not PROMISED - now, "released, and so it must stay"
    assert not now - PROMISED, (
        "new: make it private, or add it to the coming release's interface file"
    )
