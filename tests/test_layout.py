"""What import-linter's layers leave open."""

import graphlib

import grimp
from helpers import ROOT


def test_no_files_import_each_other_in_a_cycle():
    """Imports inside functions count, and so do those made only for type checking."""
    graph = grimp.build_graph("distrib", cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    order = list(graphlib.TopologicalSorter(imports).static_order())
    assert order.index("distrib._recipes.operations") < order.index("distrib._recipes.matrix")


def test_the_tests_mirror_the_folders():
    package = {path.parent.name.lstrip("_") for path in ROOT.glob("distrib/*/__init__.py")}
    assert {path.parent.name for path in ROOT.glob("tests/*/test_*.py")} == package
